"""What the figures of an ionosphere draw is the model that they were given."""

import numpy as np
import pytest

import ionodask
from tests.fields.layers import Uncertain, chapman, model


@pytest.fixture(scope="module")
def sounded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounded")
    rows = "2015-01-02T06:00,7,280,90,30,0\n2015-01-02T07:00,19,700,10,30,0\n"
    (folder / "ST001.csv").write_text("time,foF2,hmF2,cs,lat,lon\n" + rows)
    ionodask.ingest(folder / "s.zarr", folder / "ST001.csv", name="ST001")
    model().to_netcdf(folder / "layer.nc")
    return folder


def test_maps_of_the_peak_stand_beside_their_errors():
    height, error = ionodask.plot.peak(Uncertain(), quantity="hmF2").axes[:2]
    north = np.arange(-90, 91, 2.5)
    np.testing.assert_allclose(height.collections[0].get_array()[:, 7], 300 + north / 3, atol=0.6)
    np.testing.assert_allclose(error.collections[0].get_array()[:, 7], 5 + abs(north) / 10)


def test_a_regional_model_fills_its_map():
    region = model().sel(latitude=slice(-40, 0), longitude=slice(-80, -40))
    assert ionodask.plot.peak(region).axes[0].get_xlim() == (-81.25, -38.75)


def test_a_section():
    panel = ionodask.plot.section(Uncertain(), time="2015-01-02T06:00", longitude=0).axes[0]
    above_equator = panel.collections[0].get_array()[:, 90]
    np.testing.assert_allclose(above_equator, 15 * chapman(np.linspace(60, 800, 200), 1), atol=0.1)
    assert [line.get_ydata()[90] for line in panel.lines] == pytest.approx([300, 305, 295], abs=0.4)
    assert "06:00 LT" in panel.get_title()


def test_a_station_with_iri_and_its_soundings(sounded):
    panel = ionodask.plot.station(sounded / "s.zarr", ionosphere=Uncertain()).axes[1]
    fit, iri, soundings = panel.lines
    np.testing.assert_allclose(fit.get_ydata(), 310, atol=0.4)
    assert np.ptp(panel.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx(16, abs=0.1)
    assert iri.get_label() == "iri" and list(soundings.get_ydata()) == [280]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("peak iri", "give --time"),
        ("peak layer.nc --time 2016-01-01", "it runs from 2015-01-02"),
        ("section s.zarr", "retrieve --method joint"),
        ("station s.zarr", "retrieve --method joint"),
        ("station s.zarr --latitude 3", "--latitude and --longitude"),
        ("station s.zarr --ionosphere layer.nc --station X", "ST001"),
        ("station s.zarr --ionosphere layer.nc --start 2016 --end 2016-01-02", "lie outside"),
    ],
)
def test_why_nothing_is_drawn(sounded, cli, monkeypatch, arguments, said):
    monkeypatch.chdir(sounded)
    ran = cli("plot", *arguments.split(), "--out", "f.png")
    assert ran.code and said in ran.err and not (sounded / "f.png").exists()
