import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask.core.errors import FormatError
from ionodask.formats.series import ReadOptions, find_format
from ionodask.physics.time import to_seconds
from ionodask.store.stored_indices import index_at, stored_flux

GFZ = "indices/Kp_ap_Ap_SN_F107_since_2024.txt"


def at(store, name, times):
    return index_at(name, to_seconds(np.array(times, "M8[s]")), store)


def gfz_row(day, kp, flux, state):
    numbers = f"{33602 + day} {33602 + day}.5 2596 25" + f" {kp:.3f}" * 8 + " 7" * 8
    return f"2024 01 {day:02} {numbers} 7 54 {flux:.1f} 131.2 {state}\n"


@pytest.fixture(scope="module")
def celestrak(data):
    return gzip.decompress((data / "indices/SW-All.txt.gz").read_bytes()).decode().splitlines()


@pytest.fixture(scope="module")
def indexed(data, real_store, tmp_path_factory):
    store = shutil.copytree(real_store, tmp_path_factory.mktemp("indexed") / "s.zarr")
    assert ionodask.ingest(store, data / "indices")["rejected"] == 0
    return store


def test_the_values_are_celestrak_s_own(indexed, celestrak):
    rows = celestrak[celestrak.index("BEGIN OBSERVED") + 1 : celestrak.index("END OBSERVED")]
    table = np.array([row.split() for row in rows if row[:4] != "2024"], float)
    days = pd.to_datetime(pd.DataFrame(table[:, :3], columns=["year", "month", "day"])).to_numpy()
    times = days[:, None] + np.arange(8) * np.timedelta64(3, "h")
    np.testing.assert_allclose(at(indexed, "kp", times), table[:, 5:13] / 10, atol=0.034)
    np.testing.assert_array_equal(
        at(indexed, "ap", times + np.timedelta64(179, "m")), table[:, 14:22]
    )
    np.testing.assert_allclose(at(indexed, "f107", days), table[:, 30], atol=1e-4)
    mean = at(indexed, "f107_81", days)
    np.testing.assert_allclose(mean[40:-40], table[40:-40, 31], atol=0.06)
    # The file's own last means draw on its predictions.
    assert np.isnan(mean[-40:]).all() and np.isnan(mean[:40]).all()
    for name in "kp", "ap", "f107":
        assert np.isnan(at(indexed, name, ["2025-07-21", "2030-01-01", "1950-01-01"])).all()


def test_gfz_and_omni_give_their_own_numbers(data, store):
    ionodask.ingest(store, data / GFZ, data / "indices/omni2t_2000.dat")
    table = np.loadtxt(data / GFZ)
    times = np.arange("2024-01-01", "2024-02-01", 3, dtype="M8[h]")
    np.testing.assert_allclose(at(store, "kp", times), table[:, 7:15].ravel(), rtol=1e-6)
    np.testing.assert_array_equal(at(store, "ap", times), table[:, 15:23].ravel())
    np.testing.assert_allclose(at(store, "f107", times[::8]), table[:, 25], rtol=1e-6)
    table, hours = np.loadtxt(data / "indices/omni2t_2000.dat"), np.datetime64("2000-01-01T00")
    hours += np.arange(25)
    np.testing.assert_array_equal(at(store, "dst", hours), [*table[:24, 40], np.nan])
    np.testing.assert_array_equal(at(store, "ap", hours), [*table[:24, 49], np.nan])
    # OMNI2 has 125.6, at 1 AU; CelesTrak has the observed 129.9.
    assert at(store, "f107", hours[:1]) == pytest.approx(129.9, abs=0.11)


def test_profiles_carry_and_are_selected_by_the_indices(indexed, real_store):
    profiles = ionodask.open_profiles(indexed, start="2015-01-03", end="2015-01-03")
    that_day = np.array([4.667, 3, 2.333, 3, 2.667, 1, 1.333, 0], "f4")
    np.testing.assert_array_equal(profiles.kp, that_day[profiles.time.dt.hour // 3])
    assert (profiles.f107 == np.float32(148.7)).all() and profiles.dst.isnull().all()
    quiet = ionodask.open_profiles(indexed, start="2015-01-03", end="2015-01-03", where="kp=:3")
    assert 0 < quiet.time.size == (profiles.time.dt.hour >= 3).sum()
    assert "kp" not in ionodask.open_profiles(real_store)
    with pytest.raises(ionodask.IonodaskError, match="download --indices"):
        ionodask.open_profiles(real_store, where={"kp": (None, 3)})


def test_provisional_values_are_replaced_and_never_return(store, tmp_path):
    files = {
        "first": gfz_row(1, 1, 100, 0) + gfz_row(2, 1, 100, 0),
        "second": gfz_row(1, 2, 110, 1) + gfz_row(2, 3, -1, 0) + gfz_row(3, -1, 120, 0),
        "stale": gfz_row(1, 5, 150, 0) + gfz_row(2, 5, 100, 0),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        ionodask.ingest(store, tmp_path / name)
    days = np.arange("2024-01-01", "2024-01-04", dtype="M8[D]")
    np.testing.assert_array_equal(at(store, "kp", days), [2, 3, np.nan])
    np.testing.assert_array_equal(at(store, "f107", days), [110, 100, 120])


def test_predictions_stay_out_when_the_observed_part_has_no_end(celestrak, store, tmp_path):
    end = celestrak.index("END OBSERVED")
    (tmp_path / "sw.txt").write_text(
        "\n".join(celestrak[:17] + celestrak[end - 3 : end] + celestrak[end + 1 :])
    )
    assert ionodask.ingest(store, tmp_path / "sw.txt")["rejected"] == 1
    np.testing.assert_array_equal(at(store, "ap", ["2025-07-20", "2025-07-21"]), [4, np.nan])


@given(st.data())
def test_a_damaged_file_gives_possible_values_or_an_error(data, draw):
    name = draw.draw(st.sampled_from([GFZ, "indices/omni2t_2000.dat"]))
    whole = (data / name).read_bytes()
    cut = draw.draw(st.integers(0, len(whole)))
    damaged = (
        whole[:cut]
        + draw.draw(st.binary(max_size=4))
        + whole[cut + draw.draw(st.integers(0, 400)) :]
    )
    try:
        found = find_format(whole).read(damaged, name, ReadOptions())
    except FormatError:
        return
    kp = next(each.dataset.kp for each in found if each.group == "indices/kp")
    assert ((kp >= 0) & (kp <= 9)).all()


def test_iri_s_flux_is_measured_where_it_can_be(indexed, caplog):
    flux = stored_flux(indexed)
    assert flux.of_day(np.datetime64("2015-01-02T13")) == 145.8
    assert 130 < flux.of_day(np.datetime64("2011-03-07")) < 170  # 938.6, in a radio burst
    assert not flux.warn_if_typical(["2015-01-02"]) and flux.warn_if_typical(["2031-05-06"])
    assert "typical F10.7 for 2031-05-06" in caplog.text


def test_the_model_method_follows_the_flux(data, store, caplog):
    ionodask.ingest(store, sorted((data / "cdaac/single").glob("ionPrf*"))[0])
    ionodask.retrieve(store, method="model")
    before = ionodask.open_profiles(store, "model").load()
    assert "typical F10.7" in caplog.text
    ionodask.ingest(store, data / "indices/SW-All.txt.gz")
    xr.testing.assert_equal(ionodask.open_profiles(store, "model").ne, before.ne)
    caplog.clear()
    runs = [ionodask.retrieve(store, method="model").processed.item() for _ in range(2)]
    assert runs == [1, 0] and "typical" not in caplog.text
    after, tree = ionodask.open_profiles(store, "model"), ionodask.open_store(store)
    month = tree["indices/f107"].f107.sel(time=str(after.time.values[0])[:7])
    assert tree["grids/iri"].flux.values[0] == pytest.approx(month.values.mean(), abs=0.06)
    assert not after.ne.equals(before.ne)
    np.testing.assert_array_equal(ionodask.invert(ionodask.open_rays(store), "model").ne, after.ne)
