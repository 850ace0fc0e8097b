"""The study's run descriptions, run whole on real data."""

from pathlib import Path

import pandas as pd
import pytest

from ionodask.campaign.description import load_description

STUDY = Path(__file__).parents[3] / "configs" / "study"


@pytest.fixture
def run(data, tmp_path, monkeypatch):
    """Run each step in this process, with some files linked into each of the `data` folders."""
    monkeypatch.chdir(tmp_path)

    def run(name, **folders):
        for folder, patterns in folders.items():
            Path("data", folder).mkdir(parents=True)
            for path in (path for pattern in patterns for path in data.glob(pattern)):
                Path("data", folder, path.name).symlink_to(path)
        for step in load_description(STUDY / f"{name}.toml").steps:
            step()
        assert Path(f"study/{name}.pdf").read_bytes().startswith(b"%PDF")
        return pd.read_csv(f"study/{name}.csv")

    return run


def test_grid(run):
    table = run("grid", maps=["ionex/CODG2310.07I", "ionex/uqrg1150.19i.Z"])
    rows = table.query("period == 2007 and region == 'global' and neighbours == 'diagonal'")
    assert list(rows["mae"]) == pytest.approx([0.1341, 0.1423], abs=1e-4)
    assert set(pd.read_csv("study/grid-uq6.csv").query("weighted")["rms_offset"]) == {6}


def test_ionosonde_pairs(run):
    stations = ["ionosonde/giro_2019/[EM]*part1.txt"]
    table = run("ionosonde-pairs", maps=["ionex/uqrg1150.19i.Z"], ionosondes=stations)
    assert len(table.groupby(["station", "ratio", "clock"])) == len(table) == 8
