import itertools

import numpy as np
import pandas as pd
import pytest

import ionodask
from tests.analysis.assessment.stores import LATITUDES, maps, soundings, store_of

KEYS = ["maps", "station", "from_station"]
EPOCHS = np.arange("2015-01-30", "2015-02-03T01", 2, "datetime64[h]")
#: Either side of the date line, and far from both.
PLACES = {"EAST1": (5.0, 171.0), "WEST1": (25.0, -166.0), "FAR01": (-45.0, 20.0)}


def vtec_at(latitude):
    return 30 + latitude / 5


def test_real_pair_has_the_known_gain(data, tmp_path, cli):
    store, out = tmp_path / "s.zarr", tmp_path / "pairs.csv"
    stations = [
        data / f"ionosonde/giro_2019/{n}_2019_part1.txt" for n in ("ElginAB", "MilstonHill")
    ]
    ionodask.ingest(store, data / "ionex/uqrg1150.19i.Z", *stations)
    cli("assess", "ionosondes", store, "--maps", "uqrg", "--min-confidence", 0, "--out", out)
    table = pd.read_csv(out).set_index(KEYS)
    row = table.loc["uqrg", "EG931", "MHJ45"]
    assert (len(table), row["count"]) == (2, 90)
    assert row["rms"] == pytest.approx(0.483, abs=0.001)
    assert row["improvement"] == pytest.approx(38, abs=0.5)


@pytest.fixture(scope="module")
def stations():
    random, found = np.random.default_rng(1), {}
    for name, place in PLACES.items():
        times = np.datetime64("2015-01-29T18:00:00") + np.sort(random.choice(400_000, 300, False))
        fof2 = np.where(random.random(300) < 0.1, np.nan, random.uniform(3, 12, 300))
        found[name] = soundings(times, fof2, *place, random.choice([-1, 20, 50, 95, 999], 300))
    return found


@pytest.fixture(scope="module")
def store(stations, tmp_path_factory):
    groups = {f"ionosondes/{name}": station for name, station in stations.items()}
    groups["maps/slope"] = maps(EPOCHS, vtec_at(LATITUDES)[:, None])
    groups["maps/flat"] = maps(EPOCHS, 20.0)
    groups["maps/old"] = maps(EPOCHS - np.timedelta64(365, "D"), 20.0)
    return store_of(tmp_path_factory.mktemp("pairs") / "s.zarr", groups)


def test_every_variant_equals_a_plain_loop(store, stations):
    table = ionodask.assess.ionosondes(
        store, maps="slope", ratio=["root", "plain"], clock=["local", "utc"]
    ).set_index([*KEYS[1:], "ratio", "clock"])
    usable = {}
    for name, station in stations.items():
        frame = station.to_dataframe().dropna().query("confidence != 20")
        seconds = (frame.index - pd.Timestamp(EPOCHS[0])).total_seconds()
        usable[name] = list(zip(seconds, frame["fof2"], strict=True))
    assert len(table) == 6 * 4
    for (name, other, ratio, clock), row in table.iterrows():
        east = (PLACES[name][1] - PLACES[other][1] + 180) % 360 - 180
        scale = vtec_at(PLACES[name][0]) / vtec_at(PLACES[other][0])
        pairs = []
        for time, fof2 in usable[name]:
            wanted = time + (east / 15 * 3600 if clock == "local" else 0)
            then, theirs = min(usable[other], key=lambda each: abs(each[0] - wanted))
            if abs(then - wanted) <= 600 and 0 <= min(time, then) <= max(time, then) <= 4 * 86400:
                pairs.append((fof2, theirs))
        ours, theirs = np.transpose(pairs)
        error = theirs * (np.sqrt(scale) if ratio == "root" else scale) - ours
        rms, nrms, bare = np.sqrt(np.mean(np.square([error, error / ours, theirs - ours]), axis=1))
        found = row[["count", "bias", "rms", "nrms", "improvement"]].astype(float)
        expected = len(pairs), error.mean(), rms, 100 * nrms, 100 * (1 - rms / bare)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)


def test_a_true_map_of_a_constant_slab_carries_fof2_exactly(tmp_path):
    times, places = np.arange("2015-01-31", "2015-02-01", 15, "datetime64[m]"), {"A": 5, "B": 35}
    groups = {"maps/true": maps(EPOCHS, vtec_at(LATITUDES)[:, None]), "maps/flat": maps(EPOCHS, 20)}
    for name, latitude in places.items():
        fof2 = np.sqrt(80.6 * vtec_at(latitude) * 1e16 / 300e3) / 1e6
        groups[f"ionosondes/{name}"] = soundings(times, fof2, float(latitude), 0.0)
    table = ionodask.assess.ionosondes(store_of(tmp_path / "s.zarr", groups))
    assert list(zip(table["maps"], table["rank"], strict=True)) == [("true", 1), ("flat", 2)] * 2
    np.testing.assert_allclose(table["improvement"], [100, 0, 100, 0], atol=1e-3)
    np.testing.assert_allclose(table["distance"], 6370 * np.pi / 6, rtol=1e-3)
    slab = table[table["maps"] == "true"][["slab_thickness", "inverse_slab_thickness"]]
    np.testing.assert_allclose(slab, [[300, 1 / 300]] * 2, rtol=1e-5)


def test_the_saved_pairs_give_the_table(store, stations, tmp_path):
    options = {"maps": "slope", "ratio": ["root", "plain"], "clock": ["local", "utc"]}
    table = ionodask.assess.ionosondes(store, **options, pairs=tmp_path / "pairs.csv")
    pairs = pd.read_csv(tmp_path / "pairs.csv", parse_dates=["time", "from_time"])
    keys = [*KEYS, "ratio", "clock"]
    squares = ((pairs["carried_fof2"] - pairs["fof2"]) ** 2).groupby([pairs[k] for k in keys])
    table = table.set_index(keys).sort_index()
    assert list(squares.size()) == list(table["count"])
    np.testing.assert_allclose(squares.mean() ** 0.5, table["rms"], rtol=1e-5)
    for row in pairs.iloc[::7].itertuples():
        for end in ("", "from_"):
            name, time, fof2 = (getattr(row, end + key) for key in ("station", "time", "fof2"))
            vtec = vtec_at(PLACES[name][0])
            assert fof2 == pytest.approx(float(stations[name]["fof2"].sel(time=time)))
            assert getattr(row, end + "vtec") == pytest.approx(vtec)
            slab = vtec * 1e16 / (fof2**2 * 1e12 / 80.6) / 1e3
            assert getattr(row, end + "slab_thickness") == pytest.approx(slab, rel=1e-5)
        hour = (row.time - row.time.normalize()).total_seconds() / 3600
        assert row.local_time == pytest.approx((hour + PLACES[row.station][1] / 15) % 24, abs=1e-4)


@pytest.fixture(scope="module")
def slab_store(tmp_path_factory):
    """A's slab has a daily wave and B's is 300 km. On 1 February both are thicker by half."""
    times = np.arange("2015-01-30", "2015-02-03", 1, "datetime64[h]")
    hours = np.arange(len(times))
    storm = np.where(hours // 24 == 2, 1.5, 1)
    groups = {"maps/true": maps(EPOCHS, vtec_at(LATITUDES)[:, None])}
    for name, latitude, slab in (("A", 5, 300 + 100 * np.cos(hours * np.pi / 12)), ("B", 35, 300)):
        fof2 = np.sqrt(80.6 * vtec_at(latitude) * 1e16 / (slab * storm * 1e3)) / 1e6
        groups[f"ionosondes/{name}"] = soundings(times, fof2, float(latitude), 0.0)
    return store_of(tmp_path_factory.mktemp("slabs") / "s.zarr", groups)


def test_slab_thickness_is_carried_from_other_days_only(slab_store):
    table = ionodask.assess.ionosondes(slab_store, ratio="root,slab,usual-slabs", by="day")
    table = table.query("station == 'A'")
    nrms = table.pivot(index="period", columns="ratio", values="nrms")
    assert list(table["count"]) == [24] * 12
    np.testing.assert_allclose(nrms["usual-slabs"], 0, atol=1e-3)
    np.testing.assert_allclose(nrms["slab"], [0, 0, 100 * (1.5**0.5 - 1), 0], atol=1e-3)
    error = np.sqrt(1 + np.cos(np.arange(24) * np.pi / 12) / 3) - 1
    np.testing.assert_allclose(nrms["root"], 100 * np.sqrt(np.mean(error**2)), rtol=1e-4)


def test_the_usual_slab_thickness_looks_as_far_as_asked_and_beyond_the_range(slab_store):
    day = {"start": "2015-02-02", "end": "2015-02-02", "ratio": "slab"}
    near, far = (ionodask.assess.ionosondes(slab_store, **day, slab_days=n) for n in (1, 3))
    np.testing.assert_allclose(near["nrms"], 100 * (1 - 1.5**-0.5), rtol=1e-4)
    np.testing.assert_allclose(far["nrms"], 0, atol=1e-3)


def test_the_slab_filter_keeps_the_hours_of_like_thickness(slab_store, tmp_path):
    ionodask.assess.ionosondes(slab_store, slab_tolerance=10, pairs=tmp_path / "pairs.csv")
    pairs = pd.read_csv(tmp_path / "pairs.csv", parse_dates=["time"]).query("station == 'A'")
    # 300 km is within a tenth of 300 + 100 cos(hour) from 5 to 7 h and from 17 to 19 h.
    assert sorted(pairs["time"].dt.hour) == sorted([5, 6, 7, 17, 18, 19] * 3)
    assert 1 not in set(pairs["time"].dt.day)


def test_a_product_without_maps_in_the_range_is_left_out_unless_named(store, caplog):
    assert set(ionodask.assess.ionosondes(store, start="2015")["maps"]) == {"slope", "flat"}
    assert "old is left out" in caplog.text
    with pytest.raises(ionodask.IonodaskError, match="'old' has no maps in the range"):
        ionodask.assess.ionosondes(store, start="2015", maps=["flat", "old"])


def test_days_add_up_to_a_range(store):
    options = {"maps": "slope", "station": ["east1", "FAR01"]}
    days = ionodask.assess.ionosondes(store, by="day", **options).set_index("period")
    both = ionodask.assess.ionosondes(store, start="2015-01-31", end="2015-02-01", **options)
    counts = days.loc[["2015-01-31", "2015-02-01"]].groupby("station")["count"].sum()
    assert dict(counts) == dict(zip(both["station"], both["count"], strict=True))
    assert set(zip(both["station"], both["from_station"], strict=True)) == set(
        itertools.permutations(["EAST1", "FAR01"])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--maps", "old"], "maps run from 2014-01-30T00:00 to 2014-02-03T00:00 and the soundings"),
        (
            [
                "--maps",
                "flat",
                "--minutes",
                0,
                "--station",
                "EAST1",
                "--station",
                "WEST1",
                "--min-confidence",
                99,
            ],
            "(--minutes)",
        ),
    ],
)
def test_no_pairs_is_an_empty_table_with_the_reason(store, cli, tmp_path, options, message):
    run = cli("assess", "ionosondes", store, *options, "--out", tmp_path / "pairs.csv")
    table = pd.read_csv(tmp_path / "pairs.csv")
    assert (run.code, len(table)) == (0, 0)
    assert {*KEYS, "count", "rms", "nrms", "improvement"} <= set(table)
    assert message in run.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--station", "EAST1"], "pairs need two ionosondes"),
        (["--station", "EAST2"], "unknown station"),
        (["--ratio", "sqrt"], "choices: root, plain"),
        (["--slab-days", 0], "--slab-days must be"),
        (["--out", "a.csv", "--pairs", "./a.csv"], "named for two results"),
        (["--minutes", -1], "--minutes must be"),
    ],
)
def test_mistakes(store, cli, options, message):
    run = cli("assess", "ionosondes", store, *options)
    assert run.code == 1
    assert message in run.err
