"""The forward model and the weather, against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson

from ionodask.simulation import climates
from ionodask.simulation.constellations import CONSTELLATIONS, TRANSMITTERS, receivers
from ionodask.simulation.events import find_events, follow
from ionodask.simulation.observe import tec_below_orbit, tec_to_transmitter
from ionodask.simulation.random_weather import LATITUDES, random_field, weather_table
from ionodask.simulation.simulated_earth import place, position
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere

DAY = np.datetime64("2014-03-21")
MIDNIGHT = 1_395_360_000.0
CALM = weather_table(0, MIDNIGHT, 0)


def chapman(altitude):
    z = (altitude - 320) / 60
    return 1e12 * np.exp((1 - z - np.exp(-z)) / 2)


UNIFORM = np.tile(chapman(climates.ALTITUDES).astype(np.float32), (2, 3, 4, 1))


@pytest.fixture(scope="module")
def stormy():
    return SimulatedIonosphere(MIDNIGHT, climates.analytic(DAY, 150), weather_table(1, MIDNIGHT, 1))


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(200, 800), st.floats(-1, 25))
def test_a_tabulated_layer_has_its_closed_form(latitude, longitude, altitude, hour):
    ionosphere, seconds = SimulatedIonosphere(MIDNIGHT, UNIFORM, CALM), MIDNIGHT + 3600 * hour
    density = ionosphere.density_of(seconds, position(latitude, longitude, altitude))
    assert density == pytest.approx(chapman(altitude), abs=3e9)
    content = 1e12 * 60e3 * np.sqrt(2 * np.pi * np.e) / 1e16
    assert ionosphere.vertical_tec(seconds, latitude, longitude) == pytest.approx(content, 0.005)


def test_the_table_s_axes_are_time_latitude_and_longitude():
    climate = np.zeros((4, 3, 4, len(climates.ALTITUDES)), np.float32)
    climate[1, 1, 0] = 8.0  # 06 UT, on the equator at the date line.
    ionosphere = SimulatedIonosphere(MIDNIGHT, climate, CALM)
    points = position([0, 0, 0, 45, 0], [180, 135, -135, 180, 0], 300)
    np.testing.assert_allclose(
        ionosphere.density_of(MIDNIGHT + 6 * 3600, points), [8, 4, 4, 4, 0], atol=1e-6
    )
    assert ionosphere.density_of(MIDNIGHT + 3 * 3600, points[0]) == pytest.approx(4)


def test_weather_scales_lifts_and_stretches_the_f_layer():
    weather = np.tile(np.array([1.5, 20, 1.2], np.float32), (2, 2, 1, 1))
    heights = np.arange(270.0, 700, 10)
    density = SimulatedIonosphere(MIDNIGHT, UNIFORM, weather).density_of(
        MIDNIGHT, position(0, 0, heights)
    )
    np.testing.assert_allclose(density, 1.5 * chapman(300 + (heights - 320) / 1.2), atol=5e9)


@pytest.mark.parametrize("name", ["cosmic1", "champ"])
def test_slant_tec_equals_a_fine_sum(stormy, name):
    orbit = receivers(CONSTELLATIONS[name])[0]
    track = follow(find_events([orbit], MIDNIGHT)[100], orbit, 60)
    whole, samples = tec_to_transmitter(track, stormy), np.arange(0, len(track.seconds), 40)
    for sample, below in zip(samples, tec_below_orbit(track, stormy, samples), strict=True):
        start = track.receiver[sample]
        lengths = max(2 * track.reach[sample], 0), np.linalg.norm(track.transmitter[sample] - start)
        for length, found in zip(lengths, (below, whole[sample]), strict=True):
            steps = np.linspace(0, length, 4001)
            points = start + steps[:, None] * track.direction[sample]
            expected = simpson(stormy.density_of(track.seconds[sample], points), dx=steps[1]) / 1e13
            assert found == pytest.approx(expected, rel=2e-4, abs=0.01)


def test_events_cross_the_whole_ionosphere_in_the_direction_that_they_claim():
    orbit = receivers(CONSTELLATIONS["cosmic1"])[2]
    events = find_events([orbit], MIDNIGHT)[::20]
    assert {event.setting for event in events} == {True, False}
    for event in events:
        track = follow(event, orbit, 70)
        assert (np.diff(track.seconds) == 1).all()
        altitude = place(track.tangent[track.reach > 0])[2][:: -1 if event.setting else 1]
        assert 70 <= altitude[0] < 74 and altitude[-1] > 799


def test_orbits_keep_kepler_s_speed_and_gps_repeats_every_half_sidereal_day():
    orbit, times = receivers(CONSTELLATIONS["cosmic1"])[0], MIDNIGHT + np.array([-1.0, 0, 1])
    speeds = np.linalg.norm(orbit.velocity(times), axis=1)
    np.testing.assert_allclose(speeds, np.sqrt(398_600.4418 / 7178.137), rtol=1e-3)
    first, second = TRANSMITTERS[7].at(MIDNIGHT + np.array([0, 86_164.1 / 2]))
    assert np.linalg.norm(first - second) < 30


def test_random_fields_have_unit_variance_everywhere_and_are_smooth():
    field = random_field(3, 0, MIDNIGHT + 3600.0 * 9 * np.arange(60))
    for band in (np.abs(LATITUDES) < 20, np.abs(LATITUDES) > 60):
        assert field[:, band].var() == pytest.approx(1, abs=0.12)
    equator = field[:, 36]
    assert np.mean(equator * np.roll(equator, 1, axis=1)) / np.mean(equator**2) > 0.9
    assert abs(np.mean(equator * np.roll(equator, 24, axis=1))) < 0.15
    assert np.ptp(field[:, 0], axis=1).max() < 1e-9  # A pole is one place.


def test_the_weather_is_continuous_over_midnight_and_differs_by_seed():
    today, tomorrow = (weather_table(5, MIDNIGHT + 86400 * day, 1) for day in (0, 1))
    np.testing.assert_array_equal(today[-3:], tomorrow[:3])
    assert not np.allclose(today, weather_table(6, MIDNIGHT, 1), rtol=0.1)
