"""Records of orbits and TEC, and ionPrf levels, sound and faulty, through the classic chain."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

import ionodask
from ionodask.core.codes import Calibration, Kind, Status
from ionodask.core.errors import IonodaskError
from ionodask.methods.settings import Settings, load_settings
from ionodask.rays.from_samples import rays_from_samples
from tests.synthetic import (
    EARTH,
    PEAK,
    START,
    batch,
    layer,
    profile_columns,
    record,
    retrieve,
    select,
    tangent,
)

RECORD = record()
HEIGHT, BELOW = tangent(RECORD)
LEVELS = profile_columns()


def near(height, below=True):
    """The sample of RECORD nearest a tangent height, in one of its arcs."""
    return int(np.argmin(np.where(below == BELOW, abs(HEIGHT - height), np.inf)))


def changed(columns, name, where, value):
    columns = select(columns, slice(None))
    columns[name][where] = value
    return columns


def without(first, count):
    return select(RECORD, np.r_[:first, first + count : len(HEIGHT)])


def outcome(columns, **gmrion):
    return Status(retrieve(batch(columns), **gmrion)["status"][0])


def assert_right(profile, tolerance=1e-3):
    assert profile["status"][0] == Status.retrieved
    assert profile["nmf2"][0] == pytest.approx(PEAK, rel=tolerance)


@pytest.mark.parametrize("kind", [Kind.ionPhs, Kind.podTec])
@pytest.mark.parametrize("orbit", [400, 540, 800])
@pytest.mark.parametrize("swing", [0, 15])
def test_two_arcs_recover_a_spherical_layer(kind, orbit, swing):
    profile = retrieve(batch(record(orbit, kind=kind, swing=swing)))
    assert_right(profile)
    assert profile["calibration"][0] == Calibration.auxiliary_arc
    altitude = np.arange(60, 901, 2)
    inside = altitude < orbit - 10
    truth = layer()(EARTH + altitude[inside])
    np.testing.assert_allclose(profile["ne"][0, inside], truth, atol=3e-3 * PEAK)
    assert np.isnan(profile["ne"][0, altitude > orbit]).all()


@pytest.mark.parametrize("orbit", [400, 540, 800])
@pytest.mark.parametrize("swing", [0, 15])
def test_one_arc_recovers_it_within_a_percent(orbit, swing):
    columns = record(orbit, swing=swing)
    profile = retrieve(batch(select(columns, tangent(columns)[1])))
    assert_right(profile, 0.01)
    assert profile["calibration"][0] == Calibration.one_arc


def test_one_arc_is_exact_for_an_exponential_topside():
    assert_right(retrieve(batch(record(density=layer(growth=0))), icalib=0))


def test_one_arc_that_stops_short_of_the_orbit():
    columns = record(density=layer(growth=0))
    assert_right(retrieve(batch(select(columns, BELOW & (HEIGHT < 770)))), 3e-3)


def test_rising_equals_setting():
    rising = select(RECORD, slice(None, None, -1)) | {"time": RECORD["time"]}
    np.testing.assert_array_equal(retrieve(batch(rising))["ne"], retrieve(batch(RECORD))["ne"])


def test_place_and_time_of_the_levels():
    rays = rays_from_samples(batch(RECORD), Settings())
    # The transmitter is over longitude 0, and the receiver east of it.
    np.testing.assert_allclose(rays.longitude, np.degrees(np.arccos(rays.radius / 26560)))
    np.testing.assert_allclose(rays.azimuth, -90)
    assert rays.time[0] == RECORD["time"][-1] + 315_964_800 - 16
    assert np.diff(rays.altitude).min() >= 1
    assert 1 <= rays.orbit_radius[0] - rays.radius[-1] < 1.2


@pytest.mark.parametrize("iproctype", [1, 2])
def test_one_frequency_needs_only_its_own_phase(iproctype):
    columns = changed(record(kind=Kind.ionPhs), f"l{3 - iproctype}", slice(None), np.nan)
    assert_right(retrieve(batch(columns), iproctype=iproctype))
    assert outcome(columns) == Status.invalid_values


def test_carriers_follow_the_transmitter():
    glonass = record(kind=Kind.ionPhs, carriers=(1602e6, 1246e6))
    assert_right(retrieve(batch(glonass, transmitter="R02")))
    galileo = batch(record(kind=Kind.ionPhs, carriers=(1575.42e6, 1176.45e6)), transmitter="E11")
    assert retrieve(galileo)["status"][0] == Status.unsuitable_source
    assert_right(retrieve(galileo, fr2=1176.45e6))
    assert_right(retrieve(batch(RECORD, transmitter="E11")))


@pytest.mark.parametrize("columns", [RECORD, LEVELS], ids=["podTec", "ionPrf"])
def test_even_levels(columns):
    rays = rays_from_samples(batch(columns), load_settings({"levels": 300}))
    assert len(rays.radius) == 300
    assert np.ptp(np.diff(rays.radius)) < 1e-9
    assert_right(retrieve(batch(columns), levels=300))


def test_other_sampling_rates():
    assert_right(retrieve(batch(record(rate=10))))
    slow = record(rate=0.1)
    assert outcome(slow) == Status.gap_in_occultation_arc
    assert_right(retrieve(batch(slow), samprate=0.1, gapmax=15), 0.02)


SLIPPED = RECORD["tec"] + 500 * (np.arange(len(HEIGHT)) > near(400))
FAULTY_RECORDS = {
    "empty": (select(RECORD, slice(0)), Status.too_few_samples),
    "ten samples": (select(RECORD, slice(-10, None)), Status.too_few_samples),
    "no TEC": (changed(RECORD, "tec", slice(None), np.nan), Status.invalid_values),
    "no orbit": (changed(RECORD, "leo_x", slice(None), np.nan), Status.invalid_values),
    "no times": (changed(RECORD, "time", slice(None), np.nan), Status.invalid_times),
    "one time": (changed(RECORD, "time", slice(None), START), Status.invalid_times),
    "repeated time": (changed(RECORD, "time", 900, RECORD["time"][899]), Status.invalid_times),
    "swapped": (
        changed(RECORD, "time", [900, 901], RECORD["time"][[901, 900]]),
        Status.invalid_times,
    ),
    "reversed times": (RECORD | {"time": RECORD["time"][::-1]}, Status.invalid_times),
    "leap": (changed(RECORD, "leo_z", 900, 300.0), Status.invalid_geometry),
    "stuck": (
        changed(RECORD, "leo_x", slice(900, 903), RECORD["leo_x"][899]),
        Status.invalid_geometry,
    ),
    "gap": (without(near(400), 30), Status.gap_in_occultation_arc),
    "hole": (changed(RECORD, "tec", abs(HEIGHT - 300) < 20, np.nan), Status.gap_in_occultation_arc),
    "slip": (RECORD | {"tec": SLIPPED}, Status.gap_in_occultation_arc),
    "no top": (select(RECORD, BELOW & (HEIGHT < 700)), Status.top_too_low),
    "no bottom": (select(RECORD, ~BELOW | (HEIGHT > 200)), Status.bottom_too_high),
    "above the horizon": (select(RECORD, ~BELOW), Status.bottom_too_high),
    "constant TEC": (changed(RECORD, "tec", slice(None), 7.0), Status.no_peak),
}


@pytest.mark.parametrize("fault", FAULTY_RECORDS)
def test_a_faulty_record_gets_its_cause_and_spares_its_neighbours(fault):
    columns, status = FAULTY_RECORDS[fault]
    profiles = retrieve(batch(RECORD, columns, RECORD))
    assert profiles["status"].tolist() == [0, status, 0]
    assert np.isnan(profiles["ne"][1]).all()
    assert np.isnan([profiles[name][1] for name in ("time", "nmf2", "hmf2", "tec0")]).all()
    np.testing.assert_array_equal(profiles["ne"][0], profiles["ne"][2])


HARMLESS = {
    "steps of 3 s": without(near(500), 2),
    "one NaN": changed(RECORD, "tec", near(500), np.nan),
    "one infinity": changed(RECORD, "gnss_y", near(500), np.inf),
    "one spike": changed(RECORD, "tec", near(500), 9999.0),
    "spike at the end": changed(RECORD, "tec", -1, -1e9),
    "a sample twice": select(RECORD, np.r_[:901, 900 : len(HEIGHT)]),
    "gap under botlim": without(near(120), 10),
    "auxiliary arc a little short": select(RECORD, slice(near(140, below=False), None)),
}


@pytest.mark.parametrize("fault", HARMLESS)
def test_a_harmless_fault_leaves_the_profile_right(fault):
    profile = retrieve(batch(HARMLESS[fault]), fallback=False)
    assert_right(profile)
    assert np.nanmin(profile["ne"]) > -2e-3 * PEAK


@pytest.mark.parametrize(
    ("columns", "status"),
    [
        (without(near(500, below=False), 30), Status.gap_in_auxiliary_arc),
        (without(near(800) - 20, 40), Status.gap_in_auxiliary_arc),
        (select(RECORD, slice(near(700, below=False), None)), Status.no_auxiliary_arc),
        (select(RECORD, BELOW), Status.no_auxiliary_arc),
    ],
)
def test_an_unfit_auxiliary_arc_falls_back_unless_told_not_to(columns, status):
    assert outcome(columns, fallback=False) == status
    profile = retrieve(batch(columns))
    assert_right(profile, 0.01)
    assert profile["calibration"][0] == Calibration.one_arc


def test_limits_are_settings():
    assert outcome(FAULTY_RECORDS["no top"][0], toplim=150) == Status.retrieved
    assert outcome(FAULTY_RECORDS["no bottom"][0], botlim=220) == Status.retrieved
    assert outcome(FAULTY_RECORDS["gap"][0], gapmax=40) == Status.retrieved


FAULTY_LEVELS = {
    "five levels": (select(LEVELS, slice(5)), Status.too_few_samples),
    "no TEC": (changed(LEVELS, "tec", slice(None), np.nan), Status.invalid_values),
    "hole": (changed(LEVELS, "tec", slice(150, 190), np.nan), Status.gap_in_occultation_arc),
    "no top": (changed(LEVELS, "tec", slice(250, None), np.nan), Status.top_too_low),
    "no bottom": (changed(LEVELS, "tec", slice(100), np.nan), Status.bottom_too_high),
    "out of order": (changed(LEVELS, "altitude", 200, 100.0), Status.invalid_geometry),
    "repeated": (
        changed(LEVELS, "altitude", 200, LEVELS["altitude"][199]),
        Status.invalid_geometry,
    ),
    "cut top": (select(LEVELS, slice(200)), Status.top_too_low),
    "cut bottom": (select(LEVELS, slice(100, None)), Status.bottom_too_high),
    "cut middle": (
        select(LEVELS, np.r_[:100, 160 : len(LEVELS["ne"])]),
        Status.gap_in_occultation_arc,
    ),
    "zero TEC": (changed(LEVELS, "tec", slice(None), 0.0), Status.no_peak),
}


@pytest.mark.parametrize("fault", FAULTY_LEVELS)
def test_faulty_levels_get_their_cause(fault):
    columns, status = FAULTY_LEVELS[fault]
    assert retrieve(batch(LEVELS, columns, LEVELS))["status"].tolist() == [0, status, 0]


@pytest.mark.parametrize(
    "columns",
    [
        LEVELS,
        select(LEVELS, slice(None, None, -1)),
        select(LEVELS, np.r_[:101, 100 : len(LEVELS["ne"])]),
        changed(LEVELS, "tec", 100, 1e30),
        changed(LEVELS, "latitude", 100, np.nan),
        changed(LEVELS, "ne", slice(None), np.nan),
        LEVELS | {"longitude": LEVELS["longitude"] % 360},
    ],
)
def test_closed_form_levels_are_recovered(columns):
    profile = retrieve(batch(columns))
    assert_right(profile)
    # They cross the date line.
    assert np.nanmin(abs(profile["longitude"])) >= 173
    assert np.nanmax(abs(profile["longitude"])) <= 180


@pytest.mark.parametrize(
    ("header", "status"),
    [
        ({"orbit_altitude": np.nan}, Status.invalid_geometry),
        ({"orbit_altitude": 500.0}, Status.invalid_geometry),
        ({"orbit_altitude": 1e9}, Status.invalid_geometry),
        ({"bottom_time": np.nan}, Status.invalid_times),
        ({"top_time": START + 1e6}, Status.invalid_times),
        ({"top_time": np.nan, "peak_time": START}, Status.retrieved),
    ],
)
def test_faulty_attributes(header, status):
    assert retrieve(batch(LEVELS, **header))["status"][0] == status


def test_what_cdaac_accepted_is_not_judged_again():
    assert outcome(select(LEVELS, slice(20, -20)), toplim=2, botlim=50) == Status.retrieved


def test_published_densities_need_neither_tec_nor_orbit():
    columns = changed(changed(LEVELS, "tec", slice(10), np.nan), "ne", 50, np.nan)
    rays = rays_from_samples(batch(columns, orbit_altitude=np.nan), Settings(), published=True)
    np.testing.assert_allclose(rays.published, np.delete(LEVELS["ne"], 50) * 1e6, rtol=1e-6)
    np.testing.assert_array_equal(rays.tec, np.delete(columns["tec"], 50))


def test_level_times_follow_the_thinning():
    rays = rays_from_samples(batch(RECORD), Settings())
    names = ("altitude", "latitude", "longitude", "azimuth", "tec")
    columns = {name: getattr(rays, name) for name in names} | {"ne": rays.tec}
    bottom, top = rays.time[[0, -1]] - 315_964_800 + 16
    again = rays_from_samples(batch(columns, bottom_time=bottom, top_time=top), Settings())
    assert abs(np.diff(rays.time)).max() > 5
    np.testing.assert_allclose(again.time, rays.time, rtol=0, atol=1)


DAMAGE = st.tuples(
    st.integers(0, 7),
    st.floats(0, 1),
    st.sampled_from([1, 2, 7, 100, 5000]),
    st.sampled_from([np.nan, np.inf, -np.inf, 0.0, -999.0, 1.0, 300.0, 7000.0, 1e30]),
)


@pytest.mark.parametrize("sound", [RECORD, select(RECORD, BELOW), LEVELS])
@given(damage=st.lists(DAMAGE, min_size=1, max_size=3), levels=st.sampled_from([0, 50]))
def test_damage_never_breaks_the_promises_of_rays(sound, damage, levels):
    columns = sound
    for column, place, length, value in damage:
        name = list(sound)[column % len(sound)]
        first = int(place * len(sound[name]))
        columns = changed(columns, name, slice(first, first + length), value)
    rays = rays_from_samples(batch(columns), load_settings({"levels": levels}))
    assert (rays.status[0] == 0) == (len(rays.radius) > 0)
    for name in ("radius", "altitude", "latitude", "longitude", "azimuth", "time", "tec"):
        assert np.isfinite(getattr(rays, name)).all()
    assert (np.diff(rays.radius) > 0).all()
    assert (rays.radius < rays.orbit_radius[0]).all()
    profile = retrieve(batch(columns), levels=levels)
    # What passes both the status and the flags is right.
    if profile["status"][0] == 0 and profile["quality"][0] == 0:
        assert_right(profile, 0.05)


def test_the_sampling_may_be_given_in_seconds():
    slow = load_settings({"samprate": "10 s", "gapmax": 15})
    assert slow == load_settings({"samprate": 0.1, "gapmax": 15})
    assert load_settings({"samprate": "50 Hz"}) == load_settings({"samprate": "0.02s"})
    for wrong in ("0 s", "10 min", "s"):
        with pytest.raises(IonodaskError, match="samprate: give a rate in Hz"):
            load_settings({"samprate": wrong})


def test_a_file_without_azimuths_publishes_its_densities_and_is_not_inverted():
    samples = batch(LEVELS, changed(LEVELS, "azimuth", slice(None), np.nan), LEVELS)
    rays = rays_from_samples(samples, Settings(), published=True)
    np.testing.assert_allclose(rays.published, np.tile(LEVELS["ne"], 3) * 1e6, rtol=1e-6)
    np.testing.assert_array_equal(rays.azimuth, samples.columns["azimuth"])
    assert retrieve(samples)["status"].tolist() == [0, Status.unsuitable_source, 0]


def test_taiwan_s_profile_and_an_eccentric_arc(data, tmp_path):
    store, [aided] = tmp_path / "store.zarr", data.glob("awkward/igaPrf_F701*")
    ionodask.ingest(store, aided, *data.glob("awkward/podTec_CNFS*"), strict=True)
    ionodask.retrieve(store)
    profile = ionodask.open_profiles(store, "cdaac-iga", mission="formosat7").load()
    with netcdf_file(aided, mmap=False) as file:
        assert profile.nmf2.item() == pytest.approx(1e6 * file.variables["ELEC_dens"][:].max())
    # The name's 00:08 is GPS time, 18 s ahead.
    assert profile.time.values[0] == np.datetime64("2022-03-31T00:07:42")
    assert ionodask.open_profiles(store, mission="cnofs").quality.values.tolist() == [0]
