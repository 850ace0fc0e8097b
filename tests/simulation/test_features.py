"""What `--features` plants, found again in the ionosphere and in the files."""

import tarfile
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import simpson

import ionodask
from ionodask.core.codes import Calibration
from ionodask.simulation import climates
from ionodask.simulation.arc_calibration import calibrate, has_auxiliary_arc
from ionodask.simulation.constellations import CONSTELLATIONS, Orbit, receivers
from ionodask.simulation.events import find_events, follow
from ionodask.simulation.observe import level_samples, tec_below_orbit, tec_to_transmitter
from ionodask.simulation.random_weather import weather_table
from ionodask.simulation.simulated_earth import position
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere
from ionodask.simulation.structures import STRUCTURES

MIDNIGHT = 1_420_070_400.0  # 2015-01-01
QUICK = {"ionosphere": "analytic", "start": "2015-01-01", "noise": 0}


@pytest.fixture(scope="module")
def smooth():
    climate = climates.analytic(np.datetime64("2015-01-01"), 150)
    return SimulatedIonosphere(MIDNIGHT, climate, weather_table(0, MIDNIGHT, 0))


def changed(smooth, structure):
    """Random places, and the density there with the structure over that without."""
    hour, north, east, up = (
        np.random.default_rng(0)
        .uniform([0, -90, -180, np.log(90)], [24, 90, 180, np.log(600)], (100_000, 4))
        .T
    )
    at = MIDNIGHT + 3600 * hour, position(north, east, np.exp(up))
    ratio = replace(smooth, structures=(structure,)).density_of(*at) / smooth.density_of(*at)
    return (hour + east / 15) % 24, north, np.exp(up), ratio


@pytest.mark.parametrize(
    ("structure", "latitudes", "altitudes", "ratios", "night"),
    [
        ("bubbles", (0, 30), (150, 600), (0.05, 1), True),
        ("trough", (35, 88), (130, 600), (0.3, 1), True),
        ("aurora", (50, 90), (90, 401), (1, np.inf), False),
        ("patches", (60, 90), (130, 600), (1, 3), False),
        ("sporadic-e", (0, 90), (90, 126), (1, np.inf), False),
        ("waves", (0, 90), (130, 600), (0.8, 1.2), False),
    ],
)
def test_a_structure_keeps_to_its_place(smooth, structure, latitudes, altitudes, ratios, night):
    hour, north, up, ratio = changed(smooth, structure)
    at = np.abs(ratio - 1) > 0.01
    assert at.sum() > 100
    for values, (low, high) in ((abs(north), latitudes), (up, altitudes), (ratio, ratios)):
        assert low - 1e-9 <= values[at].min() and values[at].max() <= high + 1e-9
    assert not night or (np.abs(hour[at] - 12) > 4).all()


def test_sporadic_e_favours_summer_and_shapes_have_their_stated_size(smooth):
    _, north, _, ratio = changed(smooth, "sporadic-e")
    assert (north[ratio > 1.1] < 0).mean() > 0.7
    assert np.log(changed(smooth, "shapes")[3]).std() == pytest.approx(0.12, abs=0.015)


def test_slant_tec_through_structures_equals_a_fine_sum(smooth):
    rough, orbit = replace(smooth, structures=STRUCTURES), receivers(CONSTELLATIONS["cosmic1"])[0]
    errors = []
    for event in find_events([orbit], MIDNIGHT)[::25]:
        track = follow(event, orbit, 60)
        samples = np.argsort(-track.reach)[[0, 10, 15, 50, 100, 200]]
        for sample, found in zip(samples, tec_below_orbit(track, rough, samples), strict=True):
            steps = np.linspace(0, 2 * track.reach[sample], 4001)
            points = track.receiver[sample] + steps[:, None] * track.direction[sample]
            fine = simpson(rough.density_of(track.seconds[sample], points), dx=steps[1]) / 1e13
            errors.append(abs(found / fine - 1))
    assert np.median(errors) < 1e-4 and max(errors) < 0.01


def files(folder, kind, *names):
    with tarfile.open(next(folder.glob(f"{kind}_*")), "r|gz") as tarball:
        for member in tarball:
            with netCDF4.Dataset("x", memory=tarball.extractfile(member).read()) as file:
                yield [
                    file[name][:].data if name in file.variables else getattr(file, name)
                    for name in names
                ]


def test_the_truth_records_each_fault_that_the_files_hold(tmp_path):
    options = QUICK | {"occultations": 60, "kinds": "podTec,ionPrf"}
    ionodask.simulate(tmp_path / "a", **options)
    ionodask.simulate(tmp_path / "b", **options, features="slips,frozen,gaps")
    truth = xr.load_dataset(tmp_path / "b" / "truth.nc")
    assert all(truth[name].any() for name in ("slip_tec", "frozen_seconds", "gap_seconds"))
    pairs = zip(*(files(tmp_path / x, "podTec", "time", "TEC") for x in "ab"), strict=True)
    for row, ((time, clean), (kept, tec)) in enumerate(pairs):
        planted = truth.isel(occultation=row)
        assert len(time) - len(kept) == planted.gap_seconds
        if not planted.gap_seconds:
            assert (np.diff(tec) == 0).sum() == planted.frozen_seconds
        if not planted.frozen_seconds:
            error = tec - clean[np.isin(time, kept)]
            assert error[-1] - error[0] == pytest.approx(planted.slip_tec.item(), abs=1e-4)
    sizes = np.abs(truth.slip_tec.values[truth.slip_tec != 0, None]) / [1.8115, 2.3247]
    assert (np.abs(sizes - sizes.round()).min(axis=1) < 0.01).all()


@pytest.mark.parametrize("how", [Calibration.auxiliary_arc, Calibration.one_arc])
def test_calibration_is_right_under_an_even_topside_of_its_own_scale_height(how):
    profile = 1e12 * np.exp(-np.abs(climates.ALTITUDES - 300) / 128)
    climate = np.tile(profile.astype(np.float32), (2, 3, 4, 1))
    even, orbit = (
        SimulatedIonosphere(MIDNIGHT, climate, weather_table(0, MIDNIGHT, 0)),
        Orbit(7178, 0, 0, 0),
    )
    tracks = (follow(event, orbit, 60) for event in find_events([orbit], MIDNIGHT))
    track = next(each for each in tracks if has_auxiliary_arc(each))
    at = level_samples(track)
    found = calibrate(track, tec_to_transmitter(track, even) + 77, how)[at]
    np.testing.assert_allclose(found, tec_below_orbit(track, even, at), atol=0.2)


def test_real_calibration_has_errors_and_the_files_name_it(tmp_path):
    options = QUICK | {"occultations": 30, "kinds": "ionPrf"}
    ionodask.simulate(tmp_path / "a", **options)
    ionodask.simulate(tmp_path / "b", **options, features="calibration")
    perfect, real = (list(files(tmp_path / x, "ionPrf", "TEC_cal", "icalib")) for x in "ab")
    errors = np.array([np.abs(a[0] - b[0]).max() for a, b in zip(perfect, real, strict=True)])
    assert errors.min() > 0 and np.median(errors) < 1
    arcs = xr.load_dataset(tmp_path / "b" / "truth.nc").calibration.values.tolist()
    assert arcs == [file[1] for file in real] and set(arcs) == {0, 1}


def test_the_truth_measures_structures_and_a_mistake_is_named(cli, tmp_path):
    ionodask.simulate(tmp_path, **QUICK, occultations=20, kinds="ionPrf", features="structures")
    truth = xr.load_dataset(tmp_path / "truth.nc")
    assert truth.es_tec.max() > 2 and 85 < truth.es_height.min() <= truth.es_height.max() < 121
    assert (truth.es_height.isnull() == (truth.es_tec == 0)).all()
    assert {"bubble_tec", "patch_tec"} <= set(truth) and "slip_tec" not in truth
    assert "did you mean 'bubbles'" in cli("simulate", tmp_path, "--features", "bubles").err
