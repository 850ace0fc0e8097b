"""Settings files."""

from pathlib import Path

import pytest

from ionodask.core.config import read_toml
from ionodask.core.errors import IonodaskError
from ionodask.methods.settings import Settings, altitude_axis, load_settings

CONFIGS = Path(__file__).parents[2] / "configs"


def test_parms8_spells_out_the_defaults(tmp_path, monkeypatch):
    common = {"source", "gmrion", "quality", "altitude"}
    assert read_toml(CONFIGS / "parms8.toml") == Settings().model_dump(include=common)
    monkeypatch.chdir(tmp_path)
    assert load_settings("parms8") == load_settings("PARMS8")
    assert load_settings("parms8") == load_settings(CONFIGS / "parms8.toml") == Settings()


@pytest.mark.parametrize(
    "path", sorted((CONFIGS / "settings").glob("*.toml")), ids=lambda p: p.stem
)
def test_each_example_changes_something(path):
    assert load_settings(path) != Settings()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_flat_file_as_an_editor_saves_it(tmp_path, encoding):
    text = '# São José\r\nSOURCE = "PODTC2"\r\nBotLim = 120\r\n[GMRION]\r\nicalib = 0\r\n'
    (tmp_path / "parms").write_bytes(text.encode(encoding))
    expected = {"source": "podTec", "gmrion": {"botlim": 120.0, "icalib": 0}}
    assert load_settings(tmp_path / "parms") == Settings.model_validate(expected)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"gapmx": 3}, "did you mean 'gmrion.gapmax'"),
        ({"toplim": 3, "gmrion": {"toplim": 4}}, "given twice"),
        ({"fr1": 1575.42}, "fr1"),
        ({"fr1": 1227.6e6}, "must differ"),
        ({"icalib": 2}, "icalib"),
        ({"levels": 3}, "at least 20"),
        ({"samprate": 0.1}, "gapmax is shorter"),
        ({"quality": {"hmf2_min": 500}}, "below hmf2_max"),
        ({"altitude": {"step": 1e-6}}, "10,000 steps"),
        ({"altitude": {"top": 10}}, "above bottom"),
    ],
)
def test_mistakes_are_named(values, words):
    with pytest.raises(IonodaskError, match=words):
        load_settings(values)


def test_the_axis_includes_its_top():
    assert altitude_axis(Settings()).tolist() == list(range(60, 901, 2))
    assert len(altitude_axis(load_settings({"altitude": {"top": 60.3, "step": 0.1}}))) == 4
