import numpy as np

from ionodask.physics.geomagnetic import dip_latitude
from ionodask.physics.iri import import_pyiri


def test_the_table_follows_the_field_model():
    pyiri, generator = import_pyiri(), np.random.default_rng(0)
    latitude, longitude = generator.uniform(-89.9, 89.9, 500), generator.uniform(-180, 180, 500)
    dip = pyiri.igrf_library.inclination(pyiri.coeff_dir, 2015.5, longitude, latitude, 300.0)
    expected = np.degrees(np.arctan(np.tan(np.radians(dip)) / 2))
    np.testing.assert_allclose(dip_latitude(latitude, longitude, 2015), expected, atol=0.1)


def test_jicamarca_is_on_the_dip_equator():
    assert abs(dip_latitude(-11.95, -76.87, 2015)) < 1


def test_any_longitude_any_year_and_missing_places():
    values = dip_latitude([[10], [90], [np.nan]], [-180, 180, 540, np.nan], 2100)
    assert values[0, 0] == values[0, 1] == values[0, 2]
    assert np.isfinite(values[:2, :3]).all()
    assert np.isnan(values[2]).all() and np.isnan(values[:, 3]).all()
