"""Real RTKLIB on a real station."""

import gzip
import importlib.util
import re
import shutil
import sys
from types import SimpleNamespace

import hatanaka
import ncompress
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.analysis.assessment.positioning.gnss_folder import survey
from ionodask.analysis.assessment.positioning.reference_position import sharing_a_reference
from ionodask.analysis.assessment.positioning.rtklib import find_program
from ionodask.analysis.assessment.positioning.rtklib_runs import place_of
from ionodask.analysis.assessment.positioning.session_files import code_biases
from ionodask.analysis.assessment.positioning.sessions import Session, plan_sessions
from ionodask.formats.containers.compression import read_file
from ionodask.formats.gnss.biases import Bias
from ionodask.formats.ionex.ionex_reader import read_ionex
from tests.analysis.assessment.gnss_files import EPOCHS, epochs_of, short_day, write_folder
from tests.analysis.assessment.stores import store_of
from tests.required import lacking


@pytest.fixture(scope="module")
def store(data, tmp_path_factory):
    codg = read_ionex(read_file(data / "ppp/codg0010.20i.Z"))
    tomorrow = codg.assign_coords(time=codg["time"] + np.timedelta64(1, "D")).isel(
        time=slice(1, 25)
    )
    groups = {
        "maps/codg": codg,
        "maps/bare": codg.assign(rms=codg["rms"] * np.nan),
        "maps/america": codg.sel(latitude=slice(-30, 30), longitude=slice(-110, -10)),
        "maps/europe": codg.sel(latitude=slice(30, 70), longitude=slice(-10, 40)),
        "maps/tomorrow": tomorrow,
        "maps/both": xr.concat([codg, tomorrow], "time"),
    }
    return store_of(tmp_path_factory.mktemp("ppp") / "s.zarr", groups)


@pytest.fixture
def files(data):
    return short_day(data)


@pytest.fixture(scope="module")
def rnx2rtkp():
    if not (program := shutil.which("rnx2rtkp")):
        lacking("Debian's rtklib is not installed")
    return program


@pytest.fixture(scope="module")
def pyrtklib5():
    if not importlib.util.find_spec("pyrtklib5"):
        lacking("pyrtklib5 is not installed: it has no wheel for Python 3.14")


@pytest.fixture(scope="module")
def plain(store, data, tmp_path_factory, pyrtklib5):
    folder = write_folder(tmp_path_factory.mktemp("plain"), short_day(data))
    return assess(store, folder, maps=["codg", "bare", "america"])


def assess(store, folder, maps="codg", **options):
    table = ionodask.assess.positioning(store, gnss=folder, maps=maps, **options)
    return table.set_index("correction")


def test_the_real_day(data, tmp_path, cli, pyrtklib5):
    store, out = tmp_path / "s.zarr", tmp_path / "ppp.csv"
    ionodask.ingest(store, data / "ppp/codg0010.20i.Z")
    files = "--out", out, "--epochs", tmp_path / "epochs.csv"
    run = cli("assess", "positioning", store, "--maps", "codg", "--gnss", data / "ppp", *files)
    table = pd.read_csv(out).set_index("correction")
    rms = table["rms_3d"]
    assert list(table.index) == ["ionofree", "codg", "klobuchar", "codg-norms"]
    assert set(zip(table["station"], table["epochs"], strict=True)) == {("BOAV", 2880)}
    assert rms["ionofree"] < 0.2
    assert rms["codg"] < 1.1
    assert rms["klobuchar"] == pytest.approx(1.66, rel=0.05)
    gain = 100 * (1 - rms["codg"] / rms["codg-norms"])
    assert table.loc["codg", "rms_improvement"] == pytest.approx(gain)
    np.testing.assert_allclose(np.hypot(table["rms_horizontal"], table["rms_vertical"]), rms)
    assert "no ANTEX file has its antenna ('TRM115000.00 NONE')" in run.err
    epochs = pd.read_csv(files[3], parse_dates=["time"]).query("correction == 'codg'")
    assert list(epochs["time"]) == list(
        pd.date_range("2019-12-31 23:59:42", freq="30s", periods=2880)
    )
    assert epochs["error_3d"].mean() == pytest.approx(table.loc["codg", "mean_3d"], abs=1e-4)


def test_a_regional_map_serves_as_the_global_one_that_it_was_cut_from(plain):
    assert plain.loc["america", "rms_3d"] == pytest.approx(plain.loc["codg", "rms_3d"], abs=1e-3)


def test_a_map_without_rms_is_assessed_unweighted_and_says_so(plain):
    assert "bare" not in plain.index
    assert plain.loc["bare-norms", "rms_3d"] == plain.loc["codg-norms", "rms_3d"]
    assert plain.loc["bare-norms", "note"] == "no RMS: assessed unweighted"


def test_names_packing_and_splitting_change_nothing(store, files, plain, tmp_path, monkeypatch):
    header, epochs = epochs_of(files.pop("obs"))
    downloaded = {
        "hour 1 $(x);.d.Z": ncompress.compress(
            hatanaka.rnx2crx(header + "".join(epochs[:130])).encode()
        ),
        "later/h[2]*.txt": (header + "".join(epochs[120:])).replace("\n", "\r\n"),
        "-órbitas?.gz": gzip.compress(files.pop("sp3").encode()),
        "._litter": b"\0\5\26\7",
        "error.gz": "<html>404</html>",
    }
    folder = write_folder(tmp_path / "a *[b] %Y", files | downloaded)
    monkeypatch.setattr("tempfile.tempdir", str(write_folder(tmp_path / "t * %d", {"x": ""})))
    table = assess(store, folder)
    pd.testing.assert_series_equal(table["rms_3d"], plain.loc[table.index, "rms_3d"])


@pytest.mark.usefixtures("pyrtklib5")
def test_debians_program_agrees_in_the_modes_that_it_has(store, files, tmp_path, rnx2rtkp):
    write_folder(tmp_path, files)
    ours = assess(store, tmp_path, code_only=True)
    theirs = assess(store, tmp_path, code_only=True, rnx2rtkp=rnx2rtkp)
    assert list(theirs["epochs"]) == [EPOCHS] * 4
    pd.testing.assert_series_equal(
        theirs["rms_3d"].sort_index(), ours["rms_3d"].sort_index(), atol=0.03
    )


def test_debians_silent_failure_is_an_error(store, files, plain, tmp_path, rnx2rtkp, cli):
    folder, out = write_folder(tmp_path / "gnss", files), tmp_path / "ppp.csv"
    options = "--maps", "bare", "--gnss", folder, "--rnx2rtkp", rnx2rtkp, "--out", out
    run = cli("assess", "positioning", store, *options)
    assert run.code == 1
    assert f"solved 0 of {EPOCHS} epochs" in run.err
    assert "cannot do single-frequency PPP" in run.err
    table = pd.read_csv(out)
    assert list(table["correction"]) == ["ionofree"]
    assert table["rms_3d"][0] == pytest.approx(plain.loc["ionofree", "rms_3d"], abs=0.03)


@pytest.mark.usefixtures("pyrtklib5")
def test_a_station_or_map_that_fails_has_no_row_and_the_rest_is_kept(store, files, tmp_path, cli):
    header, epochs = epochs_of(files["obs"])
    few = [re.findall(r"(?m)^G.*\n", epoch)[:3] for epoch in epochs]
    blind = [f"{epoch[:32]}  3\n" + "".join(rows) for epoch, rows in zip(epochs, few, strict=True)]
    files["other"] = header.replace("BOAV     ", "BLND00BRA") + "".join(blind)
    folder, out = write_folder(tmp_path / "gnss", files), tmp_path / "ppp.csv"
    run = cli("assess", "positioning", store, "--maps", "europe", "--gnss", folder, "--out", out)
    assert run.code == 1
    assert re.search(r"BLND on 2020-01-01 \(static.*fewer than four GPS satellites", run.err)
    assert re.search(r"BOAV on 2020-01-01 \(europe.*above the station for 0%", run.err)
    assert sorted(pd.read_csv(out)["correction"]) == ["ionofree", "klobuchar"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("kill -SEGV $$", r"RTKLIB crashed \(Segmentation fault"),
        ("echo 'no such mode' >&2; exit 3", "status 3: no such mode"),
        ("echo 'invalid option value pos1-frequency' >&2", "RTKLIB said: invalid option value"),
        ("echo nonsense > solution.pos", "not in the expected layout"),
        ("for i in 1 2 3; do echo 2086 $i 1 2 3 6; done > solution.pos", "solved 3 of 240 epochs"),
    ],
)
def test_a_program_that_fails_is_an_error(store, files, tmp_path, script, message):
    program = write_folder(tmp_path, {"my rtklib": f"#!/bin/sh\n{script}\n"}) / "my rtklib"
    program.chmod(0o755)
    with pytest.raises(ionodask.IonodaskError, match=message):
        assess(store, write_folder(tmp_path / "gnss", files), "bare", rnx2rtkp=program)


@pytest.fixture
def no_run(monkeypatch, pyrtklib5):
    solve = "ionodask.analysis.assessment.positioning.rtklib.Engine.solve"
    monkeypatch.setattr(solve, lambda *_: pytest.fail("RTKLIB was run"))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("sp3", None, r"no orbit file \(SP3\) for 2020-01-01"),
        ("clk", None, "no clock file"),
        ("p1p2", None, "no P1-P2 bias file"),
        ("p1c1", None, "no P1-C1 bias file"),
        ("nav", None, "no GPS navigation file"),
        ("atx", None, "no antenna file"),
        ("obs", None, "no RINEX observations"),
        ("p1p2", lambda text: text.replace("MONTH 01", "MONTH 02"), "no P1-P2 bias file"),
        ("nav", lambda text: text.replace("ION ALPHA", "COMMENT  "), "Klobuchar coefficients"),
        ("clk", lambda text: re.sub(r".* 1  1 1[34] .*\n", "", text), "no clock file"),
        ("sp3", lambda text: text[:100_000], r"unreadable there: sp3 \(cut off"),
        ("obs", lambda text: text[:-3000], r"obs \(cut off inside its last epoch"),
    ],
)
def test_what_is_missing_is_named_before_anything_runs(
    store, files, tmp_path, no_run, name, change, message
):
    text = files.pop(name)
    write_folder(tmp_path, files | ({name: change(text)} if change else {}))
    with pytest.raises(ionodask.IonodaskError, match=message):
        assess(store, tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maps": "tomorrow"}, "do not cover the observations of 2020-01-01"),
        ({"start": "2020-01-02"}, r"in the range asked for \(it has 2020-01-01\)"),
        ({"station": "boaa"}, "unknown station"),
        ({"rnx2rtkp": "no-rtklib-here"}, "no such program"),
        ({"mask": 95}, "--mask must be"),
    ],
)
def test_mistakes(store, files, tmp_path, no_run, options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        assess(store, write_folder(tmp_path, files), **options)


@pytest.fixture
def two_days(files):
    def on_the_second(text):
        dates = {"2020 01 01": "2020 01 02", "2020  1  1": "2020  1  2", " 20  1  1": " 20  1  2"}
        return re.sub("|".join(dates), lambda date: dates[date[0]], text)

    return files | {f"{name}2": on_the_second(files[name]) for name in ("obs", "nav", "sp3", "clk")}


def test_days_are_pooled_each_against_its_own_reference(store, two_days, tmp_path):
    # On the equator at longitude 0, x is up. Day d's errors are 3d up and 4d east.
    script = """#!/bin/sh
        day=1; grep -q '^> 2020 01 02' dual.obs && day=2
        off=$day; grep -q ppp-static options.conf && off=0
        yes "2086 0 $((6378137 + 10 * day + 3 * off)) $((4 * off)) 0 6" | head -240 > solution.pos
    """
    program = write_folder(tmp_path, {"program": script}) / "program"
    program.chmod(0o755)
    folder = write_folder(tmp_path / "gnss", two_days)
    whole = assess(store, folder, "both", rnx2rtkp=program)
    found = whole.loc["both", ["days", "epochs", "rms_3d", "rms_horizontal", "rms_vertical"]]
    assert list(found) == pytest.approx([2, 480, *np.sqrt(2.5) * np.array([5, 4, 3])])
    days = assess(store, folder, "both", rnx2rtkp=program, by="day").loc["klobuchar"]
    assert dict(zip(days["period"], days["rms_3d"], strict=True)) == {
        "2020-01-01": 5,
        "2020-01-02": 10,
    }


def test_a_weeks_days_share_their_mean_position(store, two_days, tmp_path, caplog):
    # Day d's static position is 8d up, and its epochs are there too, but 3 to the north.
    script = """#!/bin/sh
        day=1; grep -q '^> 2020 01 02' dual.obs && day=2
        z=3; grep -q ppp-static options.conf && z=0
        yes "2086 $((86400 * (2 + day))) $((6378137 + 8 * day)) 0 $z 6" | head -240 > solution.pos
    """
    program = write_folder(tmp_path, {"program": script}) / "program"
    program.chmod(0o755)
    options = {"rnx2rtkp": program, "reference": "week", "epochs": tmp_path / "epochs.csv"}
    table = assess(store, write_folder(tmp_path / "gnss", two_days), "both", **options)
    assert list(table.loc["both", ["rms_3d", "rms_vertical", "mean_3d"]]) == [5, 4, 5]
    assert "static position is 4.00 m from the week's" in caplog.text
    epochs = pd.read_csv(options["epochs"]).query("correction == 'both'").drop_duplicates()
    assert epochs.iloc[:, 2:].to_numpy().tolist() == [
        ["2019-12-31T23:59:42.000000", 0, 3, -4, 5],  # GPS time is 18 s ahead.
        ["2020-01-01T23:59:42.000000", 0, 3, 4, 5],
    ]


def test_a_python_without_pyrtklib5_is_told_what_to_do(monkeypatch):
    rtklib = "ionodask.analysis.assessment.positioning.rtklib"
    monkeypatch.setattr(f"{rtklib}.sys", SimpleNamespace(version_info=(3, 14, 0)))
    monkeypatch.setitem(sys.modules, "pyrtklib5", None)
    with pytest.raises(ionodask.IonodaskError, match=r"use Python 3\.13, or .* --rnx2rtkp"):
        find_program(None)


def test_a_week_is_seven_days_from_a_stations_first():
    days = [("A", 3), ("A", 4), ("A", 9), ("A", 10), ("A", 100), ("B", 101)]
    sessions = [Session(name, day * 86400 + 60, day * 86400 + 9000, ()) for name, day in days]
    assert [len(week) for week in sharing_a_reference(sessions, 7)] == [3, 1, 1, 1]


def test_each_station_and_day_gets_its_own_files(two_days, tmp_path):
    files = two_days
    files["other"] = files["obs"].replace("BOAV     ", "Boa Vista")
    files["a-sp3"] = files["sp3"].replace("FIT  WHU", "FIT  GFZ")  # Has no clocks to go with it.
    sessions = plan_sessions(tmp_path, survey(write_folder(tmp_path, files)), -np.inf, np.inf)
    common = {"p1p2", "p1c1", "atx"}
    assert {str(each): {file.path.name for file in each.files} - common for each in sessions} == {
        "BOAV on 2020-01-01": {"obs", "nav", "sp3", "clk"},
        "BOAV on 2020-01-02": {"obs2", "nav2", "sp32", "clk2"},
        "BOA VISTA on 2020-01-01": {"other", "nav", "sp3", "clk"},
    }


def test_biases_by_any_route_leave_the_ionosphere_free_code_alone():
    def metres(*biases):
        found = code_biases([Bias(7, codes, value, 0, 1) for codes, value in biases])
        assert np.isnan(found["P1"][8])
        return np.array([found[code][7] for code in ("P1", "P2", "C1")])

    p1, p2, c1 = metres((("P1", "P2"), 3.0), (("P1", "C1"), 1.0))
    assert 154**2 * p1 - 120**2 * p2 == pytest.approx(0, abs=1e-9)
    assert (p1 - p2, p1 - c1) == pytest.approx((3 * 0.299792458, 0.299792458))
    np.testing.assert_allclose(metres((("C1", "P2"), 2.0), (("C1", "P1"), -1.0)), [p1, p2, c1])


def test_the_place_of_a_position():
    latitude, longitude, squared = np.radians(45), np.radians(-120), 0.00669437999
    normal = 6378137 / np.sqrt(1 - squared * np.sin(latitude) ** 2)
    x, y = normal * np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)])
    assert place_of((x, y, normal * (1 - squared) * np.sin(latitude))) == pytest.approx((45, -120))
