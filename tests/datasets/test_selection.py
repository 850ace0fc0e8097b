"""The selection, against plain arithmetic on single values."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ionodask import IonodaskError
from ionodask.campaign.steps import make_step
from ionodask.datasets.selection import Selection
from tests.analysis import made_store as made


def kept(columns, **options):
    selection = pickle.loads(pickle.dumps(Selection.of(**options)))
    rows = len(next(iter(columns.values())))
    return selection.mask(lambda name: np.asarray(columns[name]), np.ones(rows, bool)).tolist()


def test_without_conditions_everything_is_taken():
    assert Selection.of() == Selection() and Selection().variables == ()
    assert Selection().mask({"time": np.array([1.0, np.nan])}.get).tolist() == [True, True]


def test_the_variables_that_conditions_need():
    selection = Selection.of(start="2015", quality="good", where=["hmf2=:400", "day_of_year=1:2"])
    assert set(selection.variables) == {"quality", "hmf2", "time"}
    assert Selection.of(near=(0, 0, 1)).variables == ("peak_latitude", "peak_longitude")


@given(st.integers(0, 9999), st.integers(0, 9999))
def test_ends_are_included_although_values_are_float32(one, other):
    low, high = sorted((one, other))
    values = {"hmf2": (np.array([low - 1, low, high, high + 1, np.nan]) / 10).astype("f4")}
    for where in ({"hmf2": (low / 10, high / 10)}, f"hmf2={low / 10}:{high / 10}"):
        assert kept(values, where=where) == [False, True, True, False, False]


@given(st.integers(-1800, 3600), st.integers(-1800, 3600), st.sampled_from([-1800, 0]))
def test_longitudes_wrap_in_either_convention(west, east, first):
    tenths = np.arange(first, first + 3601)
    width = 3600 if east - west >= 3600 else (east - west) % 3600
    values = {"peak_longitude": (tenths / 10).astype("f4")}
    found = kept(values, where={"peak_longitude": (west / 10, east / 10)})
    assert found == ((tenths - west) % 3600 <= width).tolist()


@pytest.mark.parametrize(
    ("text", "hours"),
    [("22:2", {22, 23, 0, 1, 2}), ("0:24", set(range(24))), (":1", {0, 1}), ("-1:1", {23, 0, 1})],
)
def test_hours_wrap(text, hours):
    found = kept({"local_time": np.arange(24, dtype="f4")}, where=f"local_time={text}")
    assert set(np.flatnonzero(found)) == hours


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("time=2015-01-01:2015-01-01", [0, 1, 1, 1, 0]),
        ("time=2015-01-01T12:00:2015-01-02T00:00", [0, 0, 1, 1, 1]),
        ("time=:2015-01-01T12:00", [1, 1, 1, 0, 0]),
        ({"time": (np.datetime64("2015-01-01T12:00"), None)}, [0, 0, 1, 1, 1]),
        ({"time": (None, xr.DataArray(np.datetime64("2015-01-01", "ns")))}, [1, 1, 0, 0, 0]),
        ("day_of_year=365:1", [1, 1, 1, 1, 0]),
        ("day_of_year=2:", [1, 0, 0, 0, 1]),
    ],
)
def test_ranges_of_time(where, expected):
    times = made.NEW_YEAR + np.array([-0.001, 0, 43200, 86399.999, 86400])
    assert kept({"time": times}, where=where) == list(map(bool, expected))


@given(st.floats(-90, 90), st.floats(-180, 360), st.floats(100, 5000) | st.floats(100, 25000))
def test_near_is_the_arc_on_a_sphere_of_6371_km(latitude, longitude, km):
    places = np.random.default_rng(0).uniform([-90, -180], [90, 180], (1000, 2)).astype("f4")
    centre = made.point(latitude, longitude, 1)
    arcs = [2 * math.asin(math.dist(made.point(*p, 1), centre) / 2) for p in places.tolist()]
    columns = {"peak_latitude": places[:, 0], "peak_longitude": places[:, 1]}
    assert kept(columns, near=(latitude, longitude, km)) == [6371 * arc <= km for arc in arcs]


def test_the_radius_is_not_cdaacs():
    columns = {"peak_latitude": [0.0], "peak_longitude": [90.0]}
    assert [kept(columns, near=f"0,0,{km}") for km in (10007, 10008)] == [[False], [True]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"where": {"localtime": (1, 2), "hmf": (1, 2)}}, "did you mean 'hmf2'"),
        ({"where": "hmf2=400:300"}, "reversed"),
        ({"where": "time=2016:2015"}, "reversed"),
        ({"where": "hmf2>300"}, "NAME=LOW:HIGH"),
        ({"where": "hmf2=300"}, "two ends"),
        ({"where": {"hmf2": 300}}, "two ends"),
        ({"where": "hmf2=nan:1"}, "two ends"),
        ({"where": "hmf2=1+1:3"}, "two ends"),
        ({"where": "local_time=1200:1400"}, "from 0 to 24"),
        ({"where": "ne=1:2"}, "unknown variable"),
        ({"near": (100, 0, 5)}, "--near"),
        ({"near": "38,23"}, "--near"),
        ({"near": (38, 23, -5)}, "--near"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(IonodaskError, match=words):
        Selection.of(**options)


def test_the_condition_that_left_nothing_is_named():
    selection, counts = Selection.of(where=["hmf2=300:", "fof2=:1", "nmf2=0:"]), Counter()
    for _ in range(2):
        columns = {"hmf2": np.array([250.0, 350.0]), "fof2": np.array([0.5, 5.0])}
        selection.mask(columns.__getitem__, np.ones(2, bool), counts)
    assert selection.why_none(counts) == "none of the 2 profiles left meets --where fof2=:1"


@pytest.mark.parametrize(
    "command",
    [
        "coverage",
        "validate ionosondes",
        "validate insitu",
        "validate profiles --reference two",
        "plot nmf2 --out a.png",
        "plot coverage --out a.png",
        "plot counts --out a.png",
        "plot profiles --out a.png",
        "plot geometry --out a.png",
        "plot scatter --out a.png",
        "plot errors --out a.png --reference two",
        "report a.html",
    ],
)
def test_every_command_names_it(cli, made_store, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    words = command.split()
    words.insert(1 + (words[0] in ("validate", "plot")), made_store)
    ran = cli(*words, "--near", "-20,-45,900", "--where", "hmf2=200:", "--where", "fof2=90:")
    assert "--where fof2=90:" in ran.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "keys",
    [
        {"near": [-20, -45, 700], "where": {"hmf2": [300, math.inf]}},
        {"near": "-20,-45,700", "where": ["hmf2=300:"]},
        {"near": "-20,-45,700", "where": {"hmf2": "300:"}},
    ],
)
def test_a_campaigns_step_takes_them(made_store, keys):
    step = make_step({"command": "coverage", "profiles": "one", **keys}, str(made_store))
    centre = made.point(-20, -45, 6371)
    expected = sum(
        p.hmf2 >= 300
        and math.dist(made.point(p.peak_latitude, p.peak_longitude, 6371), centre)
        <= 2 * 6371 * math.sin(350 / 6371)
        for (p,) in made.rows_of([made.contents().products["one"]], good_only=False)
    )
    assert step()["total"][0] == expected > 10
