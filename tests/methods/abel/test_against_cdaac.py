"""The classic chain against what real and simulated CDAAC files say themselves."""

import tarfile

import netCDF4
import numpy as np
import pytest

from ionodask.core.codes import Calibration
from ionodask.core.records import Densities
from ionodask.formats.cdaac.cdaac_reader import read_many
from ionodask.methods.abel.bending_kernel import integrate_bending
from ionodask.methods.abel.classic_methods import invert_abel
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples
from tests.synthetic import retrieve


def members(path):
    with tarfile.open(path) as archive:
        return {each.name: archive.extractfile(each).read() for each in archive if each.isfile()}


def one_batch(files):
    (samples,) = read_many(list(files.values()), list(files), 10**9).batches
    return samples


def attributes(files):
    """Every file's attributes, by its stamp."""
    found = {}
    for content in files.values():
        with netCDF4.Dataset("-", memory=content) as file:
            found[file.fileStamp.encode()] = file.__dict__
    return found


@pytest.fixture(scope="module")
def real(data):
    """The samples, the classic rays, and a function that gives an attribute of every file."""
    files = {path.name: path.read_bytes() for path in (data / "cdaac" / "single").iterdir()}
    for path in (data / "cdaac").glob("*.tar.gz"):
        files |= members(path)
    samples, attrs = one_batch(files), attributes(files)

    def attribute(name):
        values = np.array([attrs[stamp][name] for stamp in samples.header["id"]], float)
        return np.where(values == -999, np.nan, values)

    return samples, rays_from_samples(samples, Settings()), attribute


def test_every_real_profile_is_within_a_twentieth_of_a_percent(real):
    samples, rays, _ = real
    densities = invert_abel(rays)
    status = derive_profiles(rays, densities, Settings())["status"]
    assert len(status) == 1893
    assert not status.any()
    columns = rays.altitude, densities.ne, samples.columns["ne"] * 1e6
    for altitude, ours, theirs in zip(
        *(np.split(c, rays.offsets[1:-1]) for c in columns), strict=True
    ):
        inside = (altitude >= 150) & (altitude <= altitude[-1] - 50)
        assert np.sqrt(np.mean((ours - theirs)[inside] ** 2)) <= 5e-4 * theirs[inside].max()


def test_derived_values_are_the_files_own(real):
    samples, _, attribute = real
    rays = rays_from_samples(samples, Settings(), published=True)
    ours = derive_profiles(rays, Densities(rays.published), Settings())
    assert not ours["status"].any()
    np.testing.assert_array_equal(ours["calibration"], attribute("icalib"))
    np.testing.assert_allclose(ours["smear"], attribute("smear"), rtol=1e-4)
    np.testing.assert_allclose(ours["bottom_azimuth"], attribute("botaz"), atol=1e-4)
    np.testing.assert_allclose(ours["top_azimuth"], attribute("topaz"), atol=1e-4)

    f2 = attribute("edmaxalt") > 150  # CDAAC's search starts at 80 km.
    assert f2.mean() > 0.95
    for name, theirs, tolerance in (
        ("hmf2", "edmaxalt", 1e-3),
        ("peak_latitude", "edmaxlat", 1e-4),
        ("peak_longitude", "edmaxlon", 1e-4),
        ("peak_azimuth", "edmaxaz", 1e-4),
        ("fof2", "critfreq", 1e-3),
    ):
        np.testing.assert_allclose(ours[name][f2], attribute(theirs)[f2], atol=tolerance)
    np.testing.assert_allclose(ours["nmf2"][f2], attribute("edmax")[f2] * 1e6, rtol=1e-6)
    hours = (ours["local_time"] - attribute("edmaxlct") + 12) % 24 - 12
    assert abs(hours[f2]).max() < 20 / 3600  # CDAAC's is on the GPS clock.

    leap = {2008: 14, 2013: 16, 2015: 16, 2022: 18, 2024: 18}
    utc = attribute("edmaxtime") + 315_964_800 - [leap[year] for year in attribute("year")]
    np.testing.assert_allclose(ours["time"][f2], utc[f2], rtol=0, atol=1e-3)

    assert np.quantile(abs(ours["tec0"] / attribute("tec0") - 1), 0.98) < 0.005
    assert np.nanmedian(abs(ours["tec1"] / attribute("tec1") - 1)) < 0.01
    # CDAAC extrapolates any topside that decays at all, to hundreds of TECU.
    unknown, theirs = np.isnan(ours["tec1"]), attribute("tec1")
    assert unknown[np.isnan(theirs)].mean() > 0.95 and unknown[theirs > 30].all()
    assert unknown[theirs < 2].mean() < 0.05
    assert np.median(abs(ours["edorb"] / 1e6 / attribute("edorb") - 1)) < 0.03


def test_bending_agrees_with_peeling(real):
    _, rays, _ = real
    ne = integrate_bending(rays.offsets, rays.radius, rays.tec, rays.orbit_radius)
    bent, peeled = (
        derive_profiles(rays, d, Settings()) for d in (Densities(ne), invert_abel(rays))
    )
    assert np.median(abs(bent["nmf2"] / peeled["nmf2"] - 1)) < 0.003
    assert np.nanmedian(bent["ne"][:, 300:] / peeled["ne"][:, 300:]) == pytest.approx(1, abs=0.005)


@pytest.fixture(scope="module")
def simulated_peaks(data):
    files = members(data / "simulated" / "ionPrf_sim_2011_264.tar.gz")
    wanted = {
        name.split("_")[1] for name in members(data / "simulated" / "ionPhs_sim_2011_264.tar.gz")
    }
    return attributes({name: files[name] for name in files if name.split("_")[1] in wanted})


@pytest.mark.parametrize(
    ("archive", "calibration", "tolerance"),
    [
        ("ionPhs_sim", Calibration.auxiliary_arc, 0.003),
        ("podTec_sim", Calibration.auxiliary_arc, 0.003),
        ("ionPhs_oneArc", Calibration.one_arc, 0.015),
    ],
)
def test_simulated_records_give_their_profiles(
    data, simulated_peaks, archive, calibration, tolerance
):
    samples = one_batch(members(data / "simulated" / f"{archive}_2011_264.tar.gz"))
    ours, theirs = retrieve(samples), [simulated_peaks[stamp] for stamp in samples.header["id"]]
    assert len(theirs) == 59
    assert (ours["calibration"] == calibration).all()
    assert np.median(abs(ours["nmf2"] / [each["edmax"] * 1e6 for each in theirs] - 1)) < tolerance
    for name, key in (("peak_latitude", "lat"), ("peak_longitude", "lon"), ("peak_azimuth", "az")):
        assert np.median(abs(ours[name] - [each[f"edmax{key}"] for each in theirs])) < 1e-3
    assert np.median(ours["time"] - [each["edmaxtime"] for each in theirs]) == 315_964_800 - 15
