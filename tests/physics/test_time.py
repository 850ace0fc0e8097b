import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodask import IonodaskError
from ionodask.physics.time import gps_to_utc, parse_range, to_datetime, to_seconds, utc_to_gps
from tests.samples import gps_seconds


def utc(text):
    return dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC).timestamp()


@pytest.mark.parametrize(
    ("when", "ahead"),
    [
        ("2002-01-01", 13),
        ("2008-12-31T23:59:59", 14),
        ("2009-01-01", 15),
        ("2015-06-30", 16),
        ("2024-05-11", 18),
    ],
)
def test_leap_seconds(when, ahead):
    assert utc_to_gps(utc(when)) == gps_seconds(when) + ahead
    assert gps_to_utc(gps_seconds(when) + ahead) == utc(when)


@given(st.integers(0, 4 * 10**9))
def test_seconds_and_dates_agree_with_numpy(seconds):
    assert to_datetime(seconds) == np.datetime64(seconds, "s")
    assert to_seconds(np.datetime64(seconds, "s")) == seconds


@pytest.mark.parametrize(
    ("given", "end"),
    [
        ("2015-02-01", "2015-02-02"),
        ("2015.032", "2015-02-02"),
        ("2015/2/1", "2015-02-02"),
        ("20150201", "2015-02-02"),
        (dt.date(2015, 2, 1), "2015-02-02"),
        ("2015-02", "2015-03-01"),
        ("2015-02-01 03:00+03:00", "2015-02-01"),
        ("2015-02-01T00:00Z", "2015-02-01"),
    ],
)
def test_a_bare_end_date_is_included_whole(given, end):
    assert parse_range(given, None) == (utc("2015-02-01"), np.inf)
    assert parse_range(None, given) == (-np.inf, utc(end))


@pytest.mark.parametrize("given", ["01/02/2015", "2015.366", "2015-13", "today"])
def test_other_spellings_are_refused(given):
    with pytest.raises(IonodaskError, match="write it as"):
        parse_range(given, None)
