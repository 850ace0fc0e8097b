"""`density`, `peak` and `tec`, against closed forms, SciPy and PyIRI."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.interpolate import RegularGridInterpolator

import ionodask
from ionodask import IonodaskError, open_ionosphere
from ionodask.fields import gridded_model
from ionodask.physics.iri import import_pyiri
from ionodask.simulation.simulated_earth import place, position
from tests.fields.layers import DAY, HOUR, chapman, model, points

RADIUS = 6378.137


@pytest.mark.parametrize("run_values", [10**8, 1])
def test_density_is_scipys(monkeypatch, run_values):
    monkeypatch.setattr(gridded_model, "_RUN_VALUES", run_values)
    grid = model(altitude=np.geomspace(60, 1000, 70), hours=(0, 2, 7, 12, 18, 24))
    closed = xr.concat([grid.ne, grid.ne[..., :1].assign_coords(longitude=[180.0])], "longitude")
    axes = [(grid.time.values - DAY) / HOUR, *(closed[name].values for name in closed.dims[1:])]
    time, north, east, up = points(3000)
    wanted = RegularGridInterpolator(axes, closed.values)(((time - DAY) / HOUR, up, north, east))
    opened = pickle.loads(pickle.dumps(open_ionosphere(grid)))
    np.testing.assert_allclose(opened.density(time, north, east + 720, up), wanted, 1e-5, 1)


def test_outside_is_nan():
    opened = open_ionosphere(model(hours=(0, 1, 2, 3, 23, 24)))
    inside = DAY + HOUR, 10, 20, 300
    outside = [DAY - HOUR, DAY + 12 * HOUR, DAY + 25 * HOUR, None], [91], [np.inf], [59, 1001]
    assert opened.density(*inside) > 0 < opened.density(DAY + 24 * HOUR, 90, 180, 1000)
    for axis, values in enumerate(outside):
        assert np.isnan(opened.density(*inside[:axis], values, *inside[axis + 1 :])).all()
    assert opened.peak(DAY - HOUR, 0, 0).to_dataarray().isnull().all()
    assert np.isnan(opened.tec(DAY, [9000, -100, 0], [9000, 100, 0]))
    assert opened.density(DAY, [], [], 300).shape == opened.peak(DAY, [], []).nmf2.shape == (0,)


def test_the_peak_of_a_chapman_layer():
    peak = open_ionosphere(model()).peak("2015-01-02", [0, 10, 20], 0)
    np.testing.assert_allclose(peak.hmf2, [300, 303.33, 306.67], atol=0.4)
    np.testing.assert_allclose(peak.nmf2, 1e12, 1e-3)
    np.testing.assert_allclose(peak.fof2, 8.98, 1e-3)
    np.testing.assert_allclose(peak.vtec, 5 * np.sqrt(2 * np.pi * np.e), 2e-3)


def test_a_model_that_ends_below_its_peak_has_none():
    peak = open_ionosphere(model(altitude=np.arange(60.0, 251, 10))).peak(DAY, 0, 0)
    assert np.isnan(peak.nmf2) and peak.vtec > 0


@pytest.mark.parametrize("tangent", [-3000, 0, 199, 201, 300, 390])
def test_tec_through_a_uniform_shell(tangent):
    shell = open_ionosphere(model(lambda h: 1e12 + 0 * h, np.array([200.0, 400.0])))
    x = RADIUS + tangent
    outer, inner = (np.sqrt(max((RADIUS + h) ** 2 - x**2, 0)) for h in (400, 200))
    tec = shell.tec(DAY, [x, -26000, 0], [[x, 9000, 0], [x, 0, 0]])
    np.testing.assert_allclose(tec, [0.2 * (outer - inner), 0.1 * (outer - inner)], 1e-6)


def test_tec_along_any_line_is_the_integral():
    layer = open_ionosphere(model(chapman, np.arange(60.0, 1500, 2), (0, 24), 45))
    random = np.random.default_rng(1)
    for _ in range(12):
        north, east = random.uniform(-85, 85), random.uniform(-180, 180)
        middle = position(north, east, random.uniform(80, 700))
        along = np.cross(middle, random.normal(size=3)) + random.choice([0, 1]) * middle
        along /= np.linalg.norm(along)

        def density(s, middle=middle, along=along):
            height = place(middle + s * along)[2]
            return chapman(height) * 1e-13 if 60 < height < 1498 else 0.0

        wanted = quad(density, -3000, 20000, points=np.arange(-2500, 5000, 250), limit=200)[0]
        got = layer.tec(DAY, middle - 3000 * along, middle + 20000 * along)
        assert got == pytest.approx(wanted, rel=1e-3)


def test_arguments_broadcast_and_stay_lazy():
    opened = open_ionosphere(model())
    north = xr.DataArray(np.arange(-80.0, 81, 40), dims="y")
    east = xr.DataArray(np.arange(0.0, 360, 90), dims="x")
    ends = xr.DataArray(position(north, 0, 2000), dims=("y", "xyz"))

    def everything(north, ends):
        ne, tec = opened.density(DAY, north, east, 300), opened.tec(DAY, [0, 0, 0], ends)
        return opened.peak(DAY, north, east).assign(ne=ne, tec=tec)

    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = everything(north.chunk(2), ends.chunk(2))
        plain = opened.density(DAY, da.from_array(north.values, 2)[:, None], east.values, 300)
    eager = everything(north, ends)
    assert all(each.chunks for each in lazy.values()) and eager.ne.dims == ("y", "x")
    xr.testing.assert_identical(lazy.compute(), eager)
    np.testing.assert_array_equal(plain.compute(), eager.ne)
    np.testing.assert_allclose(eager.tec, eager.vtec[:, 0], 1e-3)
    with pytest.raises(IonodaskError, match="do not broadcast"):
        opened.density(DAY, [1, 2], [1, 2, 3], 300)
    with pytest.raises(IonodaskError, match="x, y and z"):
        opened.tec(DAY, [1, 2], [1, 2, 3])


@pytest.mark.parametrize(("between", "limit"), [(0, 1e-4), (1, 0.03)])
def test_iri_is_pyiris(between, limit):
    pyiri, heights = import_pyiri(), np.arange(90.0, 1500, 15)
    hours = np.array([1.0, 6.5, 12, 23.5]) + 0.2 * between
    north = np.array([0, 37.5, -60, 15]) + between
    east = np.array([0, 25, 175, -70]) + 2.0 * between
    f2, *_, wanted = pyiri.main_library.IRI_density_1day(
        2015, 1, 2, hours, east, north, heights, 140, pyiri.coeff_dir
    )
    iri, time = open_ionosphere("IRI", flux=140), DAY + (3600 * hours).astype("m8[s]")
    got = iri.density(time[:, None, None], north, east, heights[:, None])
    assert (np.abs(got - wanted) / f2["Nm"][:, None]).max() < 3 * limit
    peak = iri.peak(time[:, None], north, east)
    np.testing.assert_allclose(peak.nmf2, f2["Nm"], limit)
    np.testing.assert_allclose(peak.hmf2, f2["hm"], limit)


def test_a_store_without_a_fit(tmp_path):
    (tmp_path / "AT138.csv").write_text("time,foF2,lat,lon\n2015-01-01T00:00,5,38,23.5\n")
    ionodask.ingest(tmp_path / "s.zarr", tmp_path / "AT138.csv")
    with pytest.raises(IonodaskError, match="retrieve --method joint"):
        open_ionosphere(tmp_path / "s.zarr")
    with pytest.raises(IonodaskError, match="no store or model's file"):
        open_ionosphere(tmp_path / "missing.nc")


def test_degrees_taken_for_kilometres_are_warned_of(caplog):
    layer = open_ionosphere(model())
    layer.tec(DAY, [0, 0, 6357], [0, 0, 20_000])
    assert not caplog.text
    layer.tec(DAY, [38, 23, 0], [40, 23, 20_000])
    assert "start lies deep in the Earth at 1 points" in caplog.text
