import tempfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodask import IonodaskError
from ionodask.store import series_merging as series
from ionodask.store.pieces import stage
from ionodask.store.reader import Store
from ionodask.store.write_session import writing
from tests.samples import maps

PIECES = st.tuples(st.lists(st.integers(0, 40), max_size=12), st.integers(0, 1), st.booleans())


def add(store, *pieces):
    with writing(store, create=True) as writer:
        return series.merge(writer, [stage(writer.store, piece) for piece in pieces])


@given(st.lists(st.lists(PIECES, min_size=1, max_size=3), min_size=1, max_size=3))
@settings(max_examples=25)
def test_any_merges_equal_a_dictionary(merges):
    expected, value = {}, 0
    with tempfile.TemporaryDirectory() as store, pytest.MonkeyPatch.context() as patch:
        patch.setattr(series, "_CHUNK_BYTES", 40_000)
        patch.setattr(series, "_MAX_CHUNK_ROWS", 8)
        patch.setattr(series, "_TASK_BYTES", 100_000)
        add(store, maps([20], 0))
        expected[20] = (0, 0, False)
        for pieces in merges:
            made = []
            for hours, precedence, rms in pieces:
                value += 1
                made.append(maps(np.array(hours, int), value, precedence=precedence, rms=rms))
                for hour in hours:
                    if precedence >= expected.get(hour, (0,))[0]:
                        expected[hour] = (precedence, value, rms)
            add(store, *made)
        found = xr.open_zarr(store, group="maps/test", chunks=None).load()
        window = Store.open(store).window("maps/test", 1420070400 + 36000, 1420070400 + 108000)
    hours = np.array(sorted(expected))
    assert (found.time == np.datetime64("2015-01-01") + hours.astype("timedelta64[h]")).all()
    values = np.array([expected[hour][1] + hour / 1000 for hour in hours])
    np.testing.assert_allclose(found.vtec[:, 3, 4], values, rtol=1e-6)
    if "rms" in found:
        rms = np.where([expected[hour][2] for hour in hours], values / 10, np.nan)
        np.testing.assert_allclose(found.rms[:, 3, 4], rms, rtol=1e-6)
    xr.testing.assert_identical(window, found.isel(time=(hours >= 10) & (hours < 30)))


def test_only_new_and_changed_rows_count(store):
    assert add(store, maps([0, 1, 2], 5)) == 3
    assert add(store, maps([1, 2, 3], 5)) == 1
    assert add(store, maps([0], 6)) == 1


def test_another_grid_is_refused(store):
    add(store, maps([0], 5))
    with pytest.raises(IonodaskError, match=r"19 values.*differs.*37 values"):
        add(store, maps([1], 5, latitudes=19))
