"""The demo's whole chain, on a smaller and quicker day."""

import pandas as pd
import xarray as xr

import ionodask


def test_the_demo_runs_twice_and_each_method_beats_the_last(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("ionodask.campaign.demo.OCCULTATIONS", 150)
    monkeypatch.setattr("ionodask.campaign.demo.IONOSPHERE", "analytic")
    folder = tmp_path / "my démo [1]"
    outcome = cli("demo", folder)
    assert outcome.code == 0, outcome.err
    assert "joint" in outcome.out and str(folder / "report.html") in outcome.out
    page = (folder / "report.html").read_text("utf-8")
    assert "Not shown" not in page and "Against every sounding" in page
    assert int(xr.load_dataset(folder / "coverage.nc")["count"].sum()) == 150
    assert set(pd.read_csv(folder / "ionosondes.csv")["profiles"]) == {"abel", "gim", "joint"}

    first = (folder / "truth.csv").read_bytes()
    shares = ionodask.demo(folder)["ne 150-700 km"]
    assert (folder / "truth.csv").read_bytes() == first
    assert shares["joint"] < shares["gim"] < shares["abel"] == 1

    store = folder / "demo.zarr"
    joint = xr.open_zarr(store, group="profiles/joint").isel(occultation=9).load()
    panel = ionodask.plot.profiles(
        store, profiles="joint", occultation=str(joint["id"].values)
    ).axes[0]
    band = panel.collections[0].get_paths()[0].vertices
    low, high = sorted(band[band[:, 1] == 300, 0] * 1e11)
    assert abs((high - low) / 2 / joint.ne_sigma.sel(altitude=300) - 1) < 1e-4
