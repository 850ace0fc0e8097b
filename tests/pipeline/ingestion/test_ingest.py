import itertools
import json
import shutil
import tarfile
import warnings

import numpy as np
import pytest
import xarray as xr

import ionodask
from ionodask.core.codes import Kind, Status
from ionodask.formats.cdaac.cdaac_reader import VARIABLES, read_cdaac
from ionodask.store.catalogue import ROW
from ionodask.store.matching import place
from ionodask.store.packs import ENTRY
from tests.samples import GPS_AHEAD, day_of_files, ionprf, netcdf, product, put, snapshot, tarball

pytestmark = pytest.mark.usefixtures("small_blocks")

FIRST, SECOND = day_of_files("2015-01-01", 6), day_of_files("2015-01-02", 5)


def reasons(store):
    rejected = ionodask.info(store)["rejected"]
    return {each["file"].rpartition("/")[2]: each["reason"] for each in rejected}


def test_the_published_profile_is_stored_in_si_units_and_utc(store, tmp_path):
    ionodask.ingest(store, put(tmp_path / "in", ionprf(nmf2=8e11)))
    row = product(store, "cdaac").isel(occultation=0)
    assert (row.id.item(), row.mission.item()) == ("C001.2015.001.00.10.G06", "cosmic1")
    assert (row.status, row.hmf2, row.version.item()) == (0, 300, "2021.0390")
    assert row.time == np.datetime64("2015-01-01T00:10:42") - np.timedelta64(GPS_AHEAD, "s")
    np.testing.assert_allclose([row.nmf2, row.ne.sel(altitude=300)], 8e11, rtol=1e-6)


def test_groups_open_with_plain_xarray_without_warnings(store, tmp_path):
    ionodask.ingest(store, put(tmp_path / "in", *FIRST))
    ionodask.retrieve(store)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(store, group="profiles/abel").load()
        xr.testing.assert_identical(plain, xr.open_zarr(store / "profiles/abel").load())
    ours = ionodask.open_store(store)["profiles/abel"].to_dataset()
    assert ours.ne.chunks == ((4, 2), (421,))
    xr.testing.assert_identical(ours.load(), plain)
    chosen = {"occultation": [5, 0, 5], "altitude": slice(100, 130, 7)}
    lazy = ionodask.store.reader.Store.open(store).dataset("profiles/abel", chunks=None)
    xr.testing.assert_identical(lazy.isel(chosen).load(), plain.isel(chosen))


def test_a_users_own_group_does_no_harm(store, tmp_path):
    ionodask.ingest(store, put(tmp_path / "in", *FIRST))
    with warnings.catch_warnings(action="ignore"):
        xr.Dataset({"mean": ("x", [1.0, 2.0])}).to_zarr(store, group="mine", mode="a")
    assert ionodask.retrieve(store).retrieved["abel"] == 6
    assert ionodask.verify(store).empty
    assert xr.open_zarr(store, group="mine")["mean"].values.tolist() == [1, 2]
    assert product(store).status.values.tolist() == [0] * 6


def test_a_store_grows_in_any_order_and_needs_no_archive(store, tmp_path):
    folder = put(tmp_path / "in", ("1.tar.gz", tarball(FIRST)), ("2.tar.gz", tarball(SECOND)))
    ionodask.ingest(tmp_path / "once.zarr", folder)
    ionodask.retrieve(tmp_path / "once.zarr")
    ionodask.ingest(store, folder / "2.tar.gz")
    ionodask.retrieve(store)
    ionodask.ingest(store, folder / "1.*")
    shutil.rmtree(folder)
    grown = product(store)
    assert grown.status.values.tolist() == [0] * 5 + [Status.pending] * 6
    assert grown.id.values.tolist() == product(store, "cdaac").id.values.tolist()
    assert grown.ne[5:].isnull().all()
    assert ionodask.retrieve(store).processed["abel"] == 6
    xr.testing.assert_identical(
        product(store).sortby("occultation"), product(tmp_path / "once.zarr")
    )


def test_copies_of_any_form_are_stored_once(store, tmp_path):
    name, data = FIRST[0]
    ionodask.ingest(store, put(tmp_path / "a", *FIRST))
    ionodask.retrieve(store)
    before = {key: value for key, value in snapshot(store).items() if "/files/" not in key}
    copies = put(
        tmp_path / "São Luís [copy]",
        ("renamed file.dat", data),
        (name, ionprf("2015-01-01T00:00", nmf2=1e11, file_format="NETCDF4")[1]),
        ("all.tgz", tarball([(f"nested/{name}", data) for name, data in FIRST])),
        (f"._{name}", b"\0\5\x16\7"),
    )
    counts = ionodask.ingest(store, tmp_path / "a", copies, strict=True)
    assert counts[["unchanged", "known", "new", "ignored"]].tolist() == [6, 8, 0, 1]
    assert {key: value for key, value in snapshot(store).items() if "/files/" not in key} == before


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_the_newest_version_wins_in_any_order(store, tmp_path, order):
    versions = [
        ("renamed.nc", ionprf(nmf2=1e11)[1]),
        ionprf("2015-01-01T00:11", version="2013.3520", nmf2=2e11),
        ionprf(version="2021.0390", nmf2=3e11),
    ]
    for index in order:
        ionodask.ingest(store, put(tmp_path / str(index), versions[index]))
        ionodask.retrieve(store)
    for name in ("cdaac", "abel"):
        found = product(store, name)
        assert found.id.values.tolist() == ["C001.2015.001.00.10.G06"]
        assert found.version.item() == "2021.0390"
        np.testing.assert_allclose(found.nmf2, 3e11, rtol=2e-3)
    assert len(list((store / "_ionodask/packs").iterdir())) == 1


def test_occultations_in_the_same_second_are_all_kept(store, tmp_path):
    files = [ionprf(link=link) for link in ("C001.G06", "C001.G07", "C002.G06", "C2E1.G06")]
    assert ionodask.ingest(store, put(tmp_path / "in", *files))["new"] == 4


def test_aided_files_have_their_own_product(store, tmp_path):
    aided = ionprf("2015-01-01T00:00", nmf2=7e11, attrs={"NmF2_Grid_File": "x"})[1]
    ionodask.ingest(store, put(tmp_path / "in", *FIRST[:2], ("iga.nc", aided)))
    assert product(store, "cdaac-iga").status.values.tolist() == [0, Status.no_source]
    np.testing.assert_allclose(product(store, "cdaac-iga").nmf2[0], 7e11, rtol=1e-6)
    np.testing.assert_allclose(product(store, "cdaac").nmf2, [1e11, 2e11], rtol=1e-6)


def test_bad_files_are_listed_and_repaired_copies_complete_the_store(store, tmp_path):
    (empty, _), (cut, whole), (page, _), *rest = FIRST
    packed = tarball(SECOND, "w")
    folder = put(
        tmp_path / "in",
        (empty, b""),
        ("a.tar.gz", tarball([(cut, whole[:-9]), *rest])),
        (page, b"<!DOCTYPE html><title>404</title>"),
        ("b.tar", packed[: packed.index(SECOND[3][1]) + 99]),
        ("noise", bytes(range(256))),
    )
    counts = ionodask.ingest(store, folder)
    assert (counts["new"], counts["rejected"]) == (3 + 3, 5)
    found = reasons(store)
    assert "empty" in found[empty] and "web page" in found[page] and "not a CDAAC" in found["noise"]
    assert "cut off" in found[f"a.tar.gz::{cut}"] and "after 3 whole files" in found["b.tar"]
    with pytest.raises(ionodask.IonodaskError, match="4 more"):
        ionodask.ingest(store, folder, strict=True)

    ionodask.ingest(store, put(folder, ("b.tar", packed)))
    ionodask.ingest(store, put(tmp_path / "elsewhere", *FIRST[:3]))
    assert list(reasons(store)) == ["noise"]
    assert ionodask.info(store)["profiles"] == {"cdaac": 11}


def test_no_file_is_taken_from_a_tarball_that_fails_its_checksum(store, tmp_path):
    packed = bytearray(tarball(FIRST, compresslevel=0))
    packed[packed.index(FIRST[1][1]) + 3000] ^= 0x40
    ionodask.ingest(store, put(tmp_path / "in", ("a.tar.gz", packed), *SECOND))
    assert ionodask.info(store)["occultations"] == len(SECOND)
    assert "checksum" in reasons(store)["a.tar.gz"]


@pytest.mark.parametrize(
    ("last", "files", "ignored", "rejected"),
    [
        (SECOND[0], 1, 0, []),
        (("truth.nc", SECOND[0][1]), 0, 1, []),
        (("notes", b"no data"), 0, 0, ["a.tar.gz::notes"]),
        (("cut", SECOND[0][1][:900]), 0, 0, ["a.tar.gz::cut"]),
    ],
    ids=["good", "litter", "text", "cut"],
)
def test_the_end_of_a_long_tarball_costs_and_repeats_no_file(
    store, tmp_path, monkeypatch, last, files, ignored, rejected
):
    monkeypatch.setattr("ionodask.datasets.unit_reading._ROOM_BYTES", 3 * len(FIRST[0][1]))
    monkeypatch.setattr("ionodask.pipeline.ingestion.unit_task._PACK_BYTES", 1)
    counts = ionodask.ingest(store, put(tmp_path / "in", ("a.tar.gz", tarball([*FIRST, last]))))
    assert counts["files"] == counts["new"] == len(FIRST) + files
    assert (counts["known"], counts["ignored"], list(reasons(store))) == (0, ignored, rejected)
    assert ionodask.retrieve(store).retrieved["abel"] == len(FIRST) + files


@pytest.mark.parametrize("repaired_first", [False, True])
def test_a_whole_copy_beats_one_with_fill_values(store, tmp_path, repaired_first):
    copies = [ionprf(variables={"TEC_cal": np.full(142, -999.0)}), ionprf()]
    for index, copy in enumerate(copies[::-1] if repaired_first else copies):
        ionodask.ingest(store, put(tmp_path / str(index), copy))
        assert ionodask.retrieve(store).retrieved["abel"] == (repaired_first or index)


def test_kinds_of_one_occultation_share_a_row_and_the_rawest_is_used(data, store, tmp_path):
    files = {}
    for kind in ("podTec", "ionPhs"):
        with tarfile.open(data / f"simulated/{kind}_sim_2011_264.tar.gz") as archive:
            member = archive.next()
            files[kind] = member.name, archive.extractfile(member).read()
    stamp = "SIM1.2011.264.01.11.G01"
    with tarfile.open(data / "simulated/ionPrf_sim_2011_264.tar.gz") as archive:
        profile = archive.extractfile(archive.next()).read()
    later = stamp.replace("01.11", "01.14")
    steps = [
        (("renamed arc.nc", files["podTec"][1]), Kind.podTec, 1),
        (("profile.nc", profile.replace(stamp.encode(), later.encode())), Kind.podTec, 0),
        (files["podTec"], Kind.podTec, 1),
        (files["ionPhs"], Kind.ionPhs, 1),
    ]
    for index, (file, kind, processed) in enumerate(steps):
        ionodask.ingest(store, put(tmp_path / str(index), file))
        assert ionodask.retrieve(store).processed["abel"] == processed
        assert product(store).source.values.tolist() == [kind]
    assert (product(store).id.item(), product(store).mission.item()) == (later, "sim")
    ionodask.retrieve(store, name="chosen", source="ionprf")
    assert product(store, "chosen").source.item() == Kind.ionPrf


def test_the_command_line(cli, store, tmp_path):
    folder = put(tmp_path / "in", *FIRST, ("empty", b""))
    first, again = cli("ingest", store, folder), cli("ingest", store, folder)
    assert (first.code, again.code) == (0, 0)
    assert "6 files read, 1 rejected" in first.out and "empty: the file is empty" in first.err
    assert cli("ingest", store, folder, "--strict").code == 1
    assert "6 retrieved" in cli("retrieve", store).out
    summary = json.loads(cli("info", store, "--json").out)
    assert (summary["occultations"], summary["profiles"]) == (6, {"abel": 6, "cdaac": 6})
    assert summary["rejected"] == [{"file": str(folder / "empty"), "reason": "the file is empty"}]
    assert summary["maps"] == summary["ionosondes"] == summary["insitu"] == {}
    assert "empty: the file is empty" in cli("info", store).out


def test_mistakes_are_one_line(cli, store, tmp_path):
    folder = put(tmp_path / "in", FIRST[0], ("empty", b""))
    mistakes = {
        ("ingest", store, tmp_path / "absent"): "no such file",
        ("ingest", store, ""): "a path is empty",
        ("info", store): "there is no store",
        ("ingest", folder, folder): "neither a store nor empty",
        ("ingest", folder / "empty", folder): "the store comes first",
        ("ingest", "s3://key:secret@bucket/x", folder): "must not hold credentials",
        ("ingest", store, folder, "--name", "../up"): "cannot be a name",
        ("ingest", store, folder / "empty"): "the file is empty",
        ("retrieve", store): "holds no occultations",
    }
    for arguments, message in mistakes.items():
        outcome = cli(*arguments)
        assert outcome.code == 1 and message in outcome.err and "secret@" not in outcome.err
        assert len(outcome.err.splitlines()) == 1


def test_a_path_may_hold_the_separator_of_archive_members(store, tmp_path):
    folder = put(tmp_path / "a::b", FIRST[0], ("bad", b""), ("c.tgz", tarball([("worse", b"")])))
    assert ionodask.ingest(store, folder)["rejected"] == 2
    put(folder, ("bad", FIRST[1][1]), ("c.tgz", tarball(SECOND)))
    ionodask.ingest(store, folder, strict=True)
    assert not reasons(store)


def test_relative_sources_in_an_oddly_named_folder(store, tmp_path, monkeypatch):
    monkeypatch.chdir(put(tmp_path / "run [1]", *FIRST[:2], ("~copy", FIRST[2][1])))
    assert ionodask.ingest(store, "*_nc")["new"] == 2
    assert ionodask.ingest(store, "~copy")["new"] == 1
    assert ionodask.ingest(store, "../run*/")["unchanged"] == 3


def entry(kind, stamp, start, end, satellite="C001"):
    made = np.zeros(1, ENTRY)
    made["kind"], made["satellite"], made["transmitter"] = kind, satellite, "G06"
    made["start"], made["end"] = 1e9 + start, 1e9 + end
    made["slot"]["stamp"], made["slot"]["length"] = stamp, 1
    return made


@pytest.mark.parametrize(("arc_stamp", "stamp_time"), [("a", -300), ("b", 20)])
def test_a_file_without_usable_times_does_not_split_its_occultation(arc_stamp, stamp_time):
    entries = [
        entry(Kind.ionPhs, "a", stamp_time, stamp_time),
        entry(Kind.podTec, arc_stamp, 0, 500),
        entry(Kind.ionPrf, "a", 10, 480),
    ]
    for order in itertools.permutations(entries):
        rows, _ = place(np.zeros(0, ROW), np.concatenate(order))
        assert rows["id"].tolist() == [b"a"] and rows["end"] > rows["start"]


def test_a_named_copy_names_a_renamed_arc_in_any_order():
    entries = [entry(Kind.podTec, "LEO1.x", 0, 500, "LEO1"), entry(Kind.podTec, "C001.x", 0, 500)]
    for order in itertools.permutations(entries):
        rows, _ = place(np.zeros(0, ROW), np.concatenate(order))
        assert rows[["id", "satellite"]].tolist() == [(b"C001.x", b"C001")]


def test_a_rawer_file_with_the_same_values_becomes_the_source(store, tmp_path):
    name, data = FIRST[0]
    for kind in (Kind.igaPrf, Kind.ionPrf):
        ionodask.ingest(store, put(tmp_path / kind.name, (name.replace("ionPrf", kind.name), data)))
        ionodask.retrieve(store)
        assert product(store).source.item() == kind


def test_times_that_count_from_zero_give_a_status_not_a_date_in_1980(store, tmp_path):
    zeros = {"bottime": 0.0, "edmaxtime": 42.0, "toptime": 400.0}
    ionodask.ingest(store, put(tmp_path / "in", ionprf(attrs=zeros)))
    assert product(store, "cdaac").status.item() == Status.invalid_times
    columns = dict.fromkeys(VARIABLES[Kind.ionPhs].values(), np.arange(1.0, 9.0))
    phases = read_cdaac(netcdf(columns, {"startTime": 0.0}), FIRST[0][0])
    assert np.isnan(phases.columns["time"]).all()


def test_a_killed_commands_scratch_folder_is_skipped(store, tmp_path):
    put(tmp_path / "in" / ".ionodask-x1", ("half", b""))
    assert ionodask.ingest(store, put(tmp_path / "in", FIRST[0]), strict=True)["files"] == 1
