import datetime as dt

import numpy as np

from ionodask.physics.iri import import_pyiri, iri_density
from ionodask.physics.solar_flux import typical_flux


def test_the_grid_holds_pyiri_s_own_profiles():
    pyiri, heights = import_pyiri(), np.array([110.0, 250.0, 400.0])
    grid = iri_density(dt.date(2011, 9, 21), [3, 15], [-20, 10, 50], [-45, 100], heights, 140)
    *_, expected = pyiri.main_library.IRI_density_1day(
        2011, 9, 21, np.array([3.0, 15.0]), np.array([100.0, 100, 100, -45, -45, -45]),
        np.array([-20.0, 10, 50, -20, 10, 50]), heights, 140, pyiri.coeff_dir,
    )  # fmt: skip
    np.testing.assert_allclose(grid[1, 2, 1], expected[1, :, 2], rtol=1e-6)
    np.testing.assert_allclose(grid[0, 0, 0], expected[0, :, 3], rtol=1e-6)


def test_every_kind_of_profile_is_pyiri_s():
    """Around the terminator there are F1 layers that have a density but no height."""
    pyiri, heights = import_pyiri(), np.arange(60.0, 2500, 29)
    north, east = np.arange(-87.5, 88, 2.5), np.arange(-180.0, 180, 7.5)
    grid = iri_density(dt.date(2014, 3, 21), [0, 6, 12, 18], north, east, heights, 150)
    places = (each.ravel() for each in np.meshgrid(east, north))
    _, f1, *_, expected = pyiri.main_library.IRI_density_1day(
        2014, 3, 21, np.arange(0.0, 24, 6), *places, heights, 150, pyiri.coeff_dir
    )
    assert (np.isfinite(f1["Nm"]) & np.isnan(f1["hm"])).any()
    np.testing.assert_allclose(
        grid.reshape(4, -1, len(heights)), expected.swapaxes(1, 2), 1e-6, 200
    )


def test_a_leap_day_beyond_the_model_and_the_poles_work_in_silence(recwarn, capsys):
    grid = iri_density(np.datetime64("2104-02-29"), [24], [-90, 90], [0], [300])
    assert ((grid > 1e10) & (grid < 5e12)).all()
    assert not recwarn.list and capsys.readouterr() == ("", "")


def test_the_typical_flux_follows_the_solar_cycle():
    assert typical_flux(dt.date(2008, 12, 1)) < 75 < 140 < typical_flux(dt.date(2014, 7, 1))
    days = np.arange("1950-01-01", "2100-01-01", 97, dtype="datetime64[D]")
    assert all(65 < typical_flux(day) < 200 for day in days)


def test_the_typical_flux_never_jumps():
    days = np.arange("1980-01-01", "2050-01-01", 5, dtype="datetime64[D]")
    assert np.abs(np.diff([typical_flux(day) for day in days])).max() < 1
