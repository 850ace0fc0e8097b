"""The study's run descriptions, run on real data or on a simulated day."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import ionodask
from ionodask.campaign.description import load_description

STUDY = Path(__file__).parents[3] / "configs" / "study"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run each step in this process, with some files linked into each of the `data` folders."""
    monkeypatch.chdir(tmp_path)

    def run(name, figures=False, **folders):
        for folder, paths in folders.items():
            Path("data", folder).mkdir(parents=True)
            for path in paths:
                Path("data", folder, path.name).symlink_to(path)
        for step in load_description(STUDY / f"{name}.toml").steps:
            if not step.command.startswith("plot"):
                step()
            elif figures:
                step()
                assert Path(step.options["out"]).read_bytes().startswith(b"%PDF")

    return run


def table(name):
    return pd.read_csv(f"study/{name}.csv")


def test_grid(run, data):
    run("grid", maps=[data / "ionex/CODG2310.07I", data / "ionex/uqrg1150.19i.Z"])
    rows = table("grid").query("period == 2007 and region == 'global' and neighbours == 'diagonal'")
    assert list(rows["mae"]) == pytest.approx([0.1341, 0.1423], abs=1e-4)
    assert set(table("grid-uq6").query("weighted")["rms_offset"]) == {6}


def test_ionosonde_pairs(run, data):
    maps, stations = (data / "ionex").glob("uqrg*"), data / "ionosonde/giro_2019"
    run("ionosonde-pairs", figures=True, maps=maps, ionosondes=stations.glob("[EM]*part1.txt"))
    variants = table("ionosonde-pairs")
    assert len(variants.groupby(["station", "ratio", "clock"])) == len(variants) == 8
    plain = table("ionosonde-pairs-weeks")["count"].sum()
    assert len(table("ionosonde-pairs-soundings")) == plain
    assert 0 < table("ionosonde-pairs-filtered")["count"].sum() < plain


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A simulated day, whose maps stand in for both products."""
    folder = tmp_path_factory.mktemp("day")
    ionodask.simulate(folder, start="2011-09-21", occultations=80, ionosphere="analytic")
    maps = [folder / f"{name}2640.11i" for name in ("codg", "uqrg")]
    for path in maps:
        shutil.copy(folder / "simg2640.11i", path)
    return {
        "maps": maps,
        "occultations": list(folder.glob("ionPrf*")),
        "ionosondes": list(folder.glob("ionosondes/*")),
        "insitu": list(folder.glob("insitu/*")),
    }


def test_inversions(run, day):
    run("inversions", **day)
    codg, uqrg = table("inversions-codg"), table("inversions-uqrg")
    assert list(codg["mae"]) == list(uqrg["mae"])  # The maps are the same.
    assert set(table("inversions-codg-ranking")["profiles"]) == {"cdaac", "gim", "gim-grid", "grid"}


def test_insitu(run, day):
    run("insitu", **day)
    widest = table("insitu").query("window == 20 and height == 100 and hours == 4")
    assert len(widest) == 4 * 3  # The products and the matches of the thesis's table 12.
