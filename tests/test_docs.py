"""The manual is true: its tutorial runs, its links lead somewhere, its variables are declared."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.core.command_functions import COMMANDS
from ionodask.store.schema.__main__ import page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/tutorial.md").read_text()
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(code, {})
            continue
        for line in code.splitlines():
            outcome = cli(*shlex.split(line)[1:])
            assert outcome.code == 0, f"{line}\n{outcome.err}"
    assert ionodask.info("sim.zarr")["profiles"]["joint"] == len(pd.read_csv("peaks.csv")) == 600
    assert pd.read_csv("maps.csv").groupby("maps")["rms"].mean().idxmin() == "simg"
    # The analytic ionosphere's NmF2 goes as the flux, which is about 132 on the quiet days.
    storm = xr.load_dataset("storm.nc")
    assert storm["median"].median() == pytest.approx(90 / 132 - 1, abs=0.06)
    assert storm.occultations == 300
    assert all(
        Path(name).stat().st_size for name in ("profiles.png", "report.html", "coverage.pdf")
    )


def test_the_library_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ionodask.simulate("sim", start="2014-03-22", occultations=60, ionosphere="analytic")
    ionodask.ingest("sim.zarr", "sim")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S):
        exec(code, names)
    assert ionodask.info("sim.zarr")["profiles"]["thin_shell"] == 60
    assert ionodask.info("edited.zarr")["occultations"] == names["rough"].nmf2.count() > 0


def test_the_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ionodask.simulate("archive", occultations=60, ionosphere="analytic", kinds="ionPrf")
    (code,), names = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(), re.S), {}
    exec(code, names)
    assert names["medians"]["count"].sum() == 60 and Path("nmf2.png").stat().st_size


def test_the_gallery(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for folder in ("cdaac", "athens", "indices"):
        Path("data", folder).symlink_to(data / folder)
    names, text = {}, (ROOT / "docs/gallery.md").read_text()
    for code in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(code, names)
    assert names["nmf2"].occultations > 1800
    assert 0 < names["change"] < 0.01
    assert all(Path(name).stat().st_size for name in re.findall(r"\(images/(.*)\)", text))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", path.read_text())
    assert [link for link in links if not (path.parent / link).exists()] == []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", path.read_text()):
        headings = re.findall(r"^#+ (.*)", (path.parent / (name or path.name)).read_text(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    stand_ins = ("README.md", "index.md", "contributing.md")
    assert path.name in stand_ins or f"docs/{path.name}" in PAGES[0].read_text()


def test_the_variables_page_is_current():
    assert (ROOT / "docs/variables.md").read_text() == "\n".join(page()) + "\n"


def test_every_command_is_a_public_function(cli):
    assert cli("--help").code == 0
    commands = set(COMMANDS)
    others = {"IonodaskError", "__version__", "interpolate_vtec", "open_profiles", "open_store"}
    others |= {"invert", "open_ionosphere", "open_rays"}
    others |= {"anomaly", "irregularities", "layers"}
    assert set(ionodask.__all__) == commands | others
    assert all(callable(getattr(ionodask, name)) for name in commands)
