"""Every kind of validation against a plain loop."""

import math
import shutil
from collections import defaultdict
from statistics import correlation, fmean

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from tests.analysis import made_store as made
from tests.analysis.made_store import ALTITUDES, contents, point, rows_of, utc, wrap

NAMES = ["one", "two"]
PRODUCTS = [contents().products[name] for name in NAMES]


def compare(table, keys, pairs):
    """`pairs` has the (value, reference, distance) of each row of the table, by its keys."""
    rows = {tuple(row[key] for key in keys): row for row in table.fillna(-1).to_dict("records")}
    assert len(rows) == len(table) > 0 and set(rows) == set(pairs)
    for key, found in pairs.items():
        values, references, distances = zip(*found, strict=True)
        expected = {
            "count": len(found),
            "bias": fmean(v - r for v, r, _ in found),
            "mae": fmean(abs(v - r) for v, r, _ in found),
            "rms": math.sqrt(fmean((v - r) ** 2 for v, r, _ in found)),
            "relative_mae": 100 * fmean([abs(v - r) / r for v, r, _ in found if r > 0] or [-0.01]),
            "distance": fmean(distances),
        }
        if len(set(references)) > 2 and len(set(values)) > 2:
            expected["correlation"] = correlation(values, references)
        assert {name: rows[key][name] for name in expected} == pytest.approx(expected, rel=1e-6), (
            key
        )


def ionosonde_loop(
    products,
    stations,
    soundings,
    window,
    *,
    local=True,
    score=50,
    good=True,
    group=None,
    maps=False,
):
    pairs = defaultdict(list)
    for rows in rows_of(list(products.values()), good):
        for code, (latitude, longitude) in stations.items():
            met, series = {}, soundings[code]
            for name, row in zip(products, rows, strict=True):
                east = wrap(row.peak_longitude - longitude)
                if max(abs(east), abs(row.peak_latitude - latitude)) > window / 2:
                    continue
                columns = (series[key].tolist() for key in ("time", "fof2", "hmf2", "confidence"))
                usable = [
                    (abs(time - row.time - local * east / 15 * 3600), time, fof2, hmf2)
                    for time, fof2, hmf2, confidence in zip(*columns, strict=True)
                    if not 0 <= confidence < score and (fof2 > 0 or hmf2 > 0)
                ]
                lag, time, fof2, hmf2 = min(usable)
                if lag > 15 * 60:
                    continue
                if maps:
                    ratio = made.vtec(row.peak_latitude) / made.vtec(latitude)
                    fof2 *= math.sqrt(ratio) if time < made.MIDNIGHTS[1] + 86400 else math.nan
                chord = math.dist(
                    point(row.peak_latitude, row.peak_longitude, 1), point(latitude, longitude, 1)
                )
                references = {"fof2": fof2, "hmf2": hmf2, "nmf2": fof2**2 * 1e12 / 80.6}
                met[name] = row, references, 2 * 6370 * math.asin(chord / 2)
            for quantity in ("fof2", "nmf2", "hmf2"):
                if len(met) == len(rows) and all(each[1][quantity] > 0 for each in met.values()):
                    for name, (row, references, distance) in met.items():
                        key = (name, code, quantity, window, *(group(rows[0]) if group else ()))
                        pairs[key].append((getattr(row, quantity), references[quantity], distance))
    return pairs


def made_loop(window, **options):
    held = contents()
    return ionosonde_loop(held.products, made.STATIONS, held.soundings, window, **options)


STATION_KEYS = ["profiles", "station", "quantity", "window"]


@pytest.mark.parametrize("rows", [50, 64, 10**6])
def test_ionosondes_in_any_blocks(made_store, monkeypatch, rows):
    monkeypatch.setattr("ionodask.analysis.validation.against_ionosondes.BLOCK_ROWS", rows)
    monkeypatch.setattr("ionodask.analysis.validation.validation_run._WAITING_ENTRIES", 10)
    table = ionodask.validate.ionosondes(made_store, window=[10, 20])
    compare(table, STATION_KEYS, made_loop(10) | made_loop(20))
    assert set(table.station) == set(made.STATIONS)


@pytest.mark.parametrize(
    ("options", "same"),
    [
        ({"clock": "utc"}, {"local": False}),
        ({"min_confidence": 0, "quality": "all"}, {"score": 0, "good": False}),
        ({"maps": "flat"}, {"maps": True}),
    ],
)
def test_ionosonde_options(made_store, options, same):
    table = ionodask.validate("ionosondes", made_store, window=20, **options)
    compare(table, STATION_KEYS, made_loop(20, **same))


def test_groups_and_pooled_stations(made_store):
    def group(row):
        hour = (row.time / 3600 + row.peak_longitude / 15) % 24
        season = {12: "DJF", 1: "DJF", 2: "DJF", 3: "MAM", 7: "JJA"}[utc(row.time).month]
        return (
            utc(row.time).year,
            season,
            hour // 12 * 12 + 6,
            -90 * (row.peak_latitude < 0),
            row.mission,
        )

    by = ["year,season", "local-time:12", "latitude:-90,0,90", "mission"]
    table = ionodask.validate.ionosondes(made_store, window=20, by=by, pool=True)
    pooled = defaultdict(list)
    for (name, _, *rest), found in made_loop(20, group=group).items():
        pooled[name, "all", *rest] += found
    compare(
        table, [*STATION_KEYS, "year", "season", "local_time", "latitude_from", "mission"], pooled
    )


def test_real_profiles_against_real_soundings(real_store, data, tmp_path):
    """The files share no day, so the soundings are moved from 2019 to 2015."""
    store = shutil.copytree(real_store, tmp_path / "s.zarr")
    products = {n: made.read_product(store, n, "fof2", "nmf2", "hmf2") for n in ("abel", "cdaac")}
    days = {f"{utc(row.time):%m-%d}" for (row,) in rows_of([products["abel"]])}
    for path in (data / "ionosonde" / "giro_2019").glob("*part1.txt"):
        lines = [
            line for line in path.read_text().splitlines() if line[0] == "#" or line[5:10] in days
        ]
        (tmp_path / path.name).write_text("\n".join(lines).replace("\n2019-", "\n2015-"))
    ionodask.ingest(store, *tmp_path.glob("*.txt"))
    stations, soundings = {}, {}
    for code in ("CAJ2M", "EG931", "JI91J", "MHJ45"):
        held = xr.open_zarr(store, group=f"ionosondes/{code}", decode_times=False).load()
        stations[code] = held.latitude.item(), held.longitude.item()
        soundings[code] = {name: held[name].values for name in held.variables}
    table = ionodask.validate.ionosondes(store, window=30)
    compare(table, STATION_KEYS, ionosonde_loop(products, stations, soundings, 30))


def insitu_loop(window, height, hours, each_sample=None):
    pairs, columns = defaultdict(list), contents().track
    track = list(zip(*(values.tolist() for values in columns.values()), strict=True))
    for rows in rows_of(PRODUCTS):
        first = rows[0]
        that_day = [each for each in track if abs(each[0] - first.time) < 86400 and each[4] > 0]
        for level, altitude in enumerate(ALTITUDES.tolist()):
            near, latitude, longitude = [], first.latitude[level], first.longitude[level]
            for time, lat, lon, alt, ne in that_day:
                if abs(alt - altitude) > height / 2 or abs(lat - latitude) > window / 2:
                    continue
                lag = abs(time - first.time + wrap(lon - longitude) * 240)
                if abs(wrap(lon - longitude)) <= window / 2 and lag <= hours * 1800:
                    far = math.dist(
                        point(lat, lon, 6370 + alt), point(latitude, longitude, 6370 + altitude)
                    )
                    near.append((ne, far, lag))
            if near and all(row.ne[level] > 0 for row in rows):
                matches = {
                    "space": min(near, key=lambda each: each[1])[:2],
                    "time": min(near, key=lambda each: each[2])[:2],
                    "mean": [fmean(column) for column in zip(*near, strict=True)][:2],
                }
                for name, row in zip(NAMES, rows, strict=True):
                    for match, found in matches.items():
                        key = name, match, window, height, hours, altitude // 100 * 100
                        pairs[key].append((row.ne[level], *found))
                    if each_sample is not None:
                        each_sample[name].append([row.ne[level] - ne for ne, _, _ in near])
    return pairs


@pytest.mark.parametrize(("rows", "window", "hours"), [(100, 10, 2), (10**6, 20, 4)])
def test_insitu(made_store, monkeypatch, rows, window, hours):
    monkeypatch.setattr("ionodask.analysis.validation.against_insitu.BLOCK_ROWS", rows)
    options = {"window": window, "height": [50, 100], "hours": hours, "by": "altitude:100"}
    table = ionodask.validate.insitu(made_store, **options)
    expected = insitu_loop(window, 50, hours) | insitu_loop(window, 100, hours)
    compare(table, ["profiles", "match", "window", "height", "hours", "altitude_from"], expected)


def test_the_mean_of_the_differences(made_store):
    insitu_loop(10, 50, 2, differences := defaultdict(list))
    usual, other = (
        ionodask.validate.insitu(made_store, mean=mean).set_index(["match", "profiles"])
        for mean in ("density", "difference")
    )
    pd.testing.assert_frame_equal(usual.drop(index="mean"), other.drop(index="mean"))
    for name, levels in differences.items():
        row = other.loc["mean", name]
        assert row.mae == pytest.approx(fmean(fmean(map(abs, each)) for each in levels))
        assert row.bias == pytest.approx(usual.bias["mean", name]) and row["count"] == len(levels)
        assert row.mae > usual.mae["mean", name]


def test_regions_may_overlap_and_cross_the_date_line(made_store):
    def group(row):
        return (0 <= row.peak_latitude <= 30 and abs(row.peak_longitude) >= 175,)

    regions = ["pacific=0,30,175,-175", "global"]
    table = ionodask.validate.ionosondes(made_store, window=20, region=regions)
    expected = defaultdict(list)
    for (*key, inside), found in made_loop(20, group=group).items():
        for region in ["global"] + ["pacific"] * inside:
            expected[*key, region] += found
    compare(table, [*STATION_KEYS, "region"], expected)


@pytest.mark.parametrize("rows", [100, 10**6])
def test_one_product_against_another(made_store, monkeypatch, rows):
    monkeypatch.setattr("ionodask.analysis.validation.against_profiles.BLOCK_ROWS", rows)
    table = ionodask.validate.profiles(
        made_store, profiles=NAMES, by=["altitude:325,400,500", "month"]
    )
    pairs = defaultdict(list)
    for one, two in rows_of(PRODUCTS):
        month = utc(two.time).month
        for name in ("fof2", "nmf2", "hmf2"):
            pairs["two", "one", name, -1, month].append((getattr(two, name), getattr(one, name), 0))
        for altitude, ours, theirs in zip(ALTITUDES, two.ne, one.ne, strict=True):
            if altitude >= 325 and ours + theirs > 0:
                pairs["two", "one", "ne", 450 if altitude >= 400 else 362.5, month].append(
                    (ours, theirs, 0)
                )
    compare(table, ["profiles", "reference", "quantity", "altitude", "month"], pairs)


def test_against_the_simulated_truth(simulated_store, data):
    path = data / "simulated" / "truth.nc"
    table = ionodask.validate.profiles(simulated_store, profiles="abel", reference=path, by=())
    truth = xr.load_dataset(path)
    true = dict(zip(truth.id.values, truth.ne.values.astype(float), strict=True))
    product = made.read_product(simulated_store, "abel", "ne", "nmf2")
    pairs = defaultdict(list)
    for (row,) in rows_of([product]):
        ours = np.interp(truth.altitude, np.arange(60, 901, 2), row.ne)
        known = np.isfinite(ours + true[row.id])
        pairs["ne",] += zip(
            ours[known].tolist(), true[row.id][known].tolist(), [0] * 999, strict=False
        )
        pairs["nmf2",].append((row.nmf2, np.nanmax(true[row.id][13:]), 0))
    compare(table[table.quantity.isin(["ne", "nmf2"])], ["quantity"], pairs)


def test_a_truth_is_matched_by_id_not_by_position(made_store, tmp_path, caplog):
    one, order = PRODUCTS[0], np.random.default_rng(1).permutation(made.ROWS)[:400]
    variables = {
        "ne": (("row", "altitude"), one["ne"][order] - 1e10),
        "id": ("row", one["id"][order]),
    }
    variables["hmf2"] = ("row", one["hmf2"][order] + 3)
    xr.Dataset(variables, {"altitude": ALTITUDES}).to_netcdf(tmp_path / "t.nc")
    table = ionodask.validate.profiles(
        made_store, profiles="one", reference=tmp_path / "t.nc", by="magnetic_latitude"
    )
    for quantity, bias in (("ne", 1e10), ("hmf2", -3)):
        rows = table[table.quantity == quantity]
        np.testing.assert_allclose([rows.bias, rows.rms * np.sign(bias)], bias, rtol=1e-4)
    assert "are not in t.nc" in caplog.text


@pytest.mark.parametrize("kind", ["ionosondes", "insitu", "profiles"])
def test_saved_pairs_give_the_table(made_store, cli, tmp_path, kind):
    out, saved = tmp_path / "t.csv", tmp_path / "p.csv"
    names = (
        "--profiles",
        "two",
        "--profiles",
        "one",
        *(("--by", "year") if kind == "profiles" else ()),
    )
    assert cli("validate", kind, made_store, *names, "--out", out, "--pairs", saved).code == 0
    table, pairs = pd.read_csv(out), pd.read_csv(saved, parse_dates=["time"])
    pairs = pairs.assign(bias=pairs.value - pairs.reference, year=pairs.time.dt.year)
    keys = [key for key in ("profiles", "station", "match", "quantity", "year") if key in table]
    expected, table = (
        pairs.groupby(keys).bias.agg(["size", "mean"]),
        table.set_index(keys).sort_index(),
    )
    np.testing.assert_allclose(table[["count", "bias"]], expected)
    printed = cli("validate", kind, made_store, *names).out
    assert f"{table.rms.iloc[0]:.4g}" in printed
    assert ("best_share" in printed) == (kind != "profiles")
    assert printed.startswith("Differences from two,") == (kind == "profiles")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("ionosondes --start 2016", "between --start and --end"),
        ("ionosondes --mission cosmic2", "--mission cosmic2"),
        ("ionosondes --window 0.001 --station date1", "widen --window; --quality all"),
        ("ionosondes --minutes 0.00001 --start 2015-02", "raise --minutes"),
        ("ionosondes --by latitude:50,60", "bins of --by"),
        ("insitu --height 0.0001", "widen --window, --height or --hours"),
        ("insitu --by altitude:0,310", "raise --height"),
    ],
)
def test_no_matches_gives_an_empty_table_and_the_cause(made_store, cli, tmp_path, arguments, said):
    kind, *options = arguments.split()
    ran = cli("validate", kind, made_store, *options, "--out", tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert ran.code == 0 and said in ran.err
    assert table.empty and {"profiles", "quantity", "count", "bias", "distance"} <= set(table)


def test_dates_quality_and_scores_are_named_as_causes(tmp_path):
    store, source = tmp_path / "s", tmp_path / "s.csv"
    for name, day in (("LATER", "2019-06-01"), ("DOUBT", "2015-01-01")):
        source.write_text(f"time,cs,foF2\n{day}T00:00,10,5")
        ionodask.ingest(store, source, name=name, latitude=10, longitude=179)
    source.write_text("time,lat,lon,alt,ne\n2002-01-01T00:00,0,0,400,1e5")
    ionodask.ingest(store, source, name="early")
    with made.writing(store) as writer:
        made.write_product(writer, "one", PRODUCTS[0])
        made.write_product(writer, "bad", PRODUCTS[0] | {"quality": np.ones(made.ROWS)})

    def cause(kind="ionosondes", profiles="one", **options):
        return ionodask.validate(kind, store, profiles=profiles, **options).attrs["message"]

    assert "2014-12-31 to 2015-07-20, the soundings from 2019-06-01" in cause(station="LATER")
    assert "lower --min-confidence" in cause(window=20)
    assert "--quality all takes them" in cause(profiles="bad")
    assert "do not overlap" in cause("insitu") and "early from 2002-01-01" in cause("insitu")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("ionosondes --station DATE2", "choices: BRA01"),
        ("ionosondes --window -1", "--window must be"),
        ("ionosondes --by altitude", "unknown grouping"),
        ("ionosondes --by latitude:5,0", "rising edges"),
        ("ionosondes --maps flta", "did you mean 'flat'"),
        ("insitu --quality best", "unknown quality"),
        ("profiles", "give --reference"),
        ("profiles --reference nowhere.nc", "no such file"),
        (f"profiles --reference {__file__}", "cannot be read as netCDF"),
    ],
)
def test_mistakes(made_store, cli, arguments, said):
    kind, *options = arguments.split(maxsplit=2)
    ran = cli("validate", kind, made_store, *options)
    assert ran.code == 1 and said in ran.err


def test_a_short_table_is_printed_with_its_bins_even_when_saved(made_store, cli, tmp_path):
    options = ("--pool", "--out", tmp_path / "t.csv")
    short = cli("validate", "ionosondes", made_store, *options, "--by", "latitude:-30,30")
    assert "-30 to 30" in short.out and "best_share" not in short.out
    long = cli("validate", "ionosondes", made_store, *options, "--by", "local_time:1")
    assert "rms" not in long.out and "best_share" in long.out and "saved" in long.err
