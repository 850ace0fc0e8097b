import base64
import gzip
import random
import threading
from pathlib import Path

import ncompress
import pytest

import ionodask
from ionodask.campaign.public_archives import daily_files, host_addresses
from ionodask.campaign.transfer import TransferError, fetch
from tests.campaign.archive import serving

DAY = "gnss-ro/cosmic1/repro2021/level2/2015/{0:03}/ionPrf_repro2021_2015_{0:03}.tar.gz".format
FIRST = DAY(1)


def packed(seed):
    return gzip.compress(random.Random(seed).randbytes(300_000), mtime=0)


def first_day(archive, out, **options):
    day = {"start": "2015-01-01", "end": "2015-01-01"}
    return ionodask.download(out, mission="cosmic1", mirror=archive.url, **day, **options)


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def test_lists_missing_days_and_fetches_nothing_twice(archive, cli, tmp_path):
    archive.files = {DAY(day): packed(day) for day in (1, 2, 5)}
    command = ["download", tmp_path, "--mission", "COSMIC-1", "--mirror", archive.url]
    command += ["--start", "2015.001", "--end", "2015-01-06"]
    first = cli(*command)
    assert first.code == 0
    assert "3 not in the archive: 2015-01-03 to 2015-01-04, 2015-01-06" in first.err
    archive.requests.clear()
    assert "0 downloaded, 3 there already" in cli(*command).err
    assert not {path for path, _ in archive.requests} & set(archive.files)
    assert contents(tmp_path) == {
        f"cosmic1/2015/ionPrf_repro2021_2015_00{day}.tar.gz": packed(day) for day in (1, 2, 5)
    }


@pytest.mark.parametrize(
    ("options", "path"),
    [
        (
            {"mission": "cosmic1", "product": "ionphs", "start": "2016-02-01"},
            "gnss-ro/cosmic1/postProc/level1b/2016/032/ionPhs_postProc_2016_032.tar.gz",
        ),
        (
            {"mission": "cosmic2", "start": "2024-12-31"},
            "gnss-ro/cosmic2/provisional/spaceWeather/level2/2024/366/ionPrf_prov1_2024_366.tar.gz",
        ),
        (
            {"mission": "cosmic2", "product": "podTc2", "stream": "rapid", "start": "2024.132"},
            "gnss-ro/cosmic2/rapid/level1b/2024/132/podTc2_rapid_2024_132.tar.gz",
        ),
        (
            {"mission": "champ", "start": "2002-01-01"},
            "gnss-ro/champ/repro2016/level2/2002/001/ionPrf_repro2016_2002_001.tar.gz",
        ),
        (
            {"mission": "grace", "start": "2010-01-09"},
            "gnss-ro/grace/postProc/level2/2010/009/ionPrf_postProc_2010_009.tar.gz",
        ),
        (
            {"mission": "cosmic2", "product": "podTc2", "start": "2020.100"},
            "gnss-ro/cosmic2/postProc/level1b/2020/100/podTc2_postProc_2020_100.tar.gz",
        ),
        (
            {"mission": "cosmic2", "product": "podTc2", "start": "2021.100"},
            "gnss-ro/cosmic2/provisional/spaceWeather/level1b/2021/100/podTc2_prov1_2021_100.tar.gz",
        ),
        (
            {"mission": "cosmic2", "product": "ivmL2m", "start": "2022.100"},
            "gnss-ro/cosmic2/postProc/level2/2022/100/ivmL2m_postProc_2022_100.tar.gz",
        ),
        (
            {"mission": "cosmic2", "product": "ivml2m", "start": "2024.100"},
            "gnss-ro/cosmic2/rapid/level2/2024/100/ivmL2m_rapid_2024_100.tar.gz",
        ),
        (
            {"mission": "spire", "product": "podTec", "start": "2023.110"},
            "gnss-ro/spire/noaa/nrt/level1b/2023/110/podTec_nrt_2023_110.tar.gz",
        ),
        ({"maps": "codg", "start": "2011-09-15"}, "CODE/2011/CODG2580.11I.Z"),
        ({"maps": "codg", "start": "2022-12-01"}, "CODE/2022/CODG3350.22I.Z"),
        (
            {"maps": "CODG", "start": "2023-01-01"},
            "CODE/2023/COD0OPSFIN_20230010000_01D_01H_GIM.INX.gz",
        ),
        (
            {"maps": ["uqrg"], "start": "2019-04-25"},
            "archive/gnss/products/ionex/2019/115/uqrg1150.19i.Z",
        ),
    ],
)
def test_finds_each_archives_file(archive, tmp_path, options, path):
    archive.files[path] = ncompress.compress(b"maps") if path.endswith(".Z") else packed(0)
    table = ionodask.download(tmp_path, **options, end=options["start"], mirror=archive.url)
    assert list(table.status) == ["downloaded"]
    assert Path(table.file[0]).name == Path(path).name
    assert Path(table.file[0]).read_bytes() == archive.files[path]


def test_a_product_of_which_no_day_is_found_fails_with_its_address(archive, cli, tmp_path):
    archive.files[FIRST] = packed(1)
    command = ["download", tmp_path, "--mission", "cosmic1", "--maps", "codg"]
    outcome = cli(*command, "--start", "2015.001", "--end", "2015.002", "--mirror", archive.url)
    assert outcome.code == 1
    assert f"{archive.url}/CODE/2015/CODG0010.15I.Z" in outcome.err
    assert "--host code=URL" in outcome.err
    assert list(contents(tmp_path).values()) == [packed(1)]


def test_one_host_is_replaced_alone_and_may_redirect(archive, tmp_path):
    maps = ncompress.compress(b"maps")
    archive.files[FIRST] = packed(1)
    with serving() as front, serving() as bucket:
        front.moved_to, bucket.files = f"{bucket.url}/aiub", {"aiub/CODE/2015/CODG0010.15I.Z": maps}
        first_day(archive, tmp_path, maps="codg", host=f"CODE={front.url}/")
    assert sorted(contents(tmp_path).values()) == [packed(1), maps]
    assert [path for path, _ in archive.requests] == [FIRST]


def test_the_other_hosts_keep_their_addresses():
    addresses = host_addresses(None, ["cddis=http://127.0.0.1:1"])
    assert addresses["cddis"] == "http://127.0.0.1:1"
    assert addresses["code"] == "https://download.aiub.unibe.ch"
    assert addresses["cdaac"] == "https://data.cosmic.ucar.edu"


def test_a_text_file_is_taken_whole_and_a_web_page_is_not(archive, tmp_path):
    archive.files["a.txt"], archive.faults["a.txt"] = b"1 2 3\n" * 99, ["page", "cut"]
    options = {"timeout": 5, "stop": threading.Event()}
    with pytest.raises(TransferError, match="web page"):
        fetch(f"{archive.url}/a.txt", tmp_path / "a.txt", retries=0, **options)
    assert fetch(f"{archive.url}/a.txt", tmp_path / "a.txt", retries=1, **options)
    assert contents(tmp_path) == archive.files


def test_a_mission_without_dates_is_all_its_days():
    files = daily_files(mission="champ", maps="codg")
    assert len(files) == 2 * (8 * 365 + 2)


@pytest.mark.parametrize(
    "faults",
    [[503, 429], ["silence"], ["stall"], ["page"], ["cut", "no ranges"], ["encoded"]],
    ids=str,
)
def test_recovers_from(archive, tmp_path, faults):
    archive.files[FIRST], archive.faults[FIRST] = packed(1), list(faults)
    first_day(archive, tmp_path, timeout=0.5)
    assert list(contents(tmp_path).values()) == [packed(1)]
    assert not archive.faults[FIRST]


def test_a_broken_transfer_resumes_for_as_long_as_it_advances(archive, tmp_path):
    archive.files[FIRST], archive.faults[FIRST] = packed(1), ["cut"] * 4
    first_day(archive, tmp_path, retries=0)
    assert list(contents(tmp_path).values()) == [packed(1)]
    assert archive.requests[1] == (FIRST, f"bytes={len(packed(1)) // 2}-")


@pytest.mark.parametrize("replacement", [packed(1), packed(2), gzip.compress(b"short")], ids=len)
def test_a_later_run_resumes_unless_the_file_has_changed(archive, tmp_path, replacement):
    archive.files[FIRST], archive.faults[FIRST] = packed(1), ["cut", 500]
    with pytest.raises(ionodask.IonodaskError, match="HTTP 500"):
        first_day(archive, tmp_path, retries=0)
    assert not list(tmp_path.rglob("*.tar.gz"))
    archive.files[FIRST], archive.requests = replacement, []
    first_day(archive, tmp_path)
    assert list(contents(tmp_path).values()) == [replacement]
    assert archive.requests[0][1] == f"bytes={len(packed(1)) // 2}-"
    assert len(archive.requests) == (1 if replacement == packed(1) else 2)


def test_an_error_page_saved_under_the_name_is_replaced(archive, tmp_path):
    archive.files[FIRST] = packed(1)
    path = Path(first_day(archive, tmp_path).file[0])
    path.write_text("<html>502</html>")
    first_day(archive, tmp_path)
    assert path.read_bytes() == packed(1)


def test_one_bad_file_does_not_stop_the_others(archive, cli, tmp_path):
    archive.files = {DAY(1): packed(1)[:-100], DAY(2): packed(2)}
    dates = ["--start", "2015.001", "--end", "2015.002"]
    outcome = cli("download", tmp_path, "--mission", "cosmic1", *dates, "--mirror", archive.url)
    assert outcome.code == 1
    assert "cut off or corrupt): 2015-01-01" in outcome.err
    assert list(contents(tmp_path).values()) == [packed(2)]


def test_a_server_that_refuses_everything_is_left_alone(archive, tmp_path):
    archive.login = "Basic x"
    with pytest.raises(ionodask.IonodaskError, match=r"2922 of 2922 .*netrc"):
        ionodask.download(tmp_path, mission="champ", mirror=archive.url)
    assert len(archive.requests) < 20


def test_logs_in_from_netrc_and_keeps_the_password_to_itself(archive, cli, tmp_path):
    archive.files[FIRST] = packed(1)
    archive.login = "Basic " + base64.b64encode(b"user:opensesame").decode()
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login user password opensesame\n")
    command = ["download", tmp_path / "out", "--mission", "cosmic1"]
    command += ["--start", "2015.001", "--end", "2015.001", "--mirror"]
    accepted = cli(*command, archive.url)
    refused = cli(*command, archive.url.replace("//", "//user:opensesame@"))
    assert (accepted.code, refused.code) == (0, 1)
    assert "opensesame" not in accepted.err + refused.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to download"),
        ({"mission": "cosmik1"}, "did you mean 'cosmic1'"),
        ({"mission": "cosmic2", "product": "ionPhs"}, "choices: ionPrf, podTc2"),
        ({"mission": "grace", "stream": "repro2013"}, "choices: postProc"),
        ({"maps": ["codg"]}, "need a start and an end"),
        ({"mission": "champ", "start": "2005-02-01", "end": "2005-01-01"}, "not before the end"),
        ({"mission": "champ", "host": "http://127.0.0.1:1"}, "write --host as NAME=URL"),
        ({"mission": "champ", "host": "cdac=http://127.0.0.1:1"}, "did you mean 'cdaac'"),
        ({"mission": "champ", "host": "code=127.0.0.1"}, "must start with http"),
        ({"mission": "champ", "host": "code=http://a:b@127.0.0.1:1"}, "holds a credential"),
        ({"mission": "champ", "connections": 0}, "must be positive"),
        (
            {"mission": "champ", "start": "2015-01-01", "end": "2015-01-03"},
            "no such files for 2015-01-01 to 2015-01-03",
        ),
    ],
)
def test_mistakes(archive, tmp_path, options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        ionodask.download(tmp_path, mirror=archive.url, **options)


def test_indices_are_fetched_anew_and_ingest_takes_them(archive, cli, data, store, tmp_path):
    gfz, omni = (
        "app/files/Kp_ap_Ap_SN_F107_since_1932.txt",
        "pub/data/omni/low_res_omni/omni2_2000.dat",
    )
    whole = (data / "indices/Kp_ap_Ap_SN_F107_since_2024.txt").read_bytes()
    archive.files = {omni: (data / "indices/omni2t_2000.dat").read_bytes()}
    command = ["download", tmp_path / "in", "--indices", "--mirror", archive.url]
    for served, days in (b"".join(whole.splitlines(True)[:-5]), 26), (whole, 31):
        archive.files[gfz] = served
        outcome = cli(*command, "--start", "2000", "--end", "2000")
        assert outcome.code == 0 and "SpaceData/SW-All.txt" in outcome.err
        ionodask.ingest(store, tmp_path / "in")
        assert ionodask.info(store)["indices"] == {"dst": 24, "f107": days + 1, "kp": 8 * days + 8}
