"""A mistake can be undone, and the list of bad files stays true."""

import dataclasses

import pytest
import xarray as xr

import ionodask
from ionodask.formats.series import find_format
from ionodask.pipeline.ingestion import file_history
from ionodask.store.ledger import FILES
from tests.samples import day_of_files, ionex, ionprf, product, put, tarball

TABLE = b"time,foF2\n01/02/2015 00:00,5.5\n03/02/2015 00:00,6.5\n"


def load(store, group):
    return xr.open_zarr(store, group=group, chunks=None).load()


@pytest.mark.parametrize("unrecorded", [0, 1, 2])
def test_an_overruled_file_is_read_again(store, tmp_path, unrecorded):
    """Version 0.1 may have read the first file, or both, and kept no record of them."""
    folder = put(
        tmp_path / "in", ionex("codg0010.15i", [0, 6], 10), ionex("esag0010.15i", [0, 6], 50)
    )
    ionodask.ingest(store, folder / "codg0010.15i")
    if unrecorded == 1:
        (store / FILES / "readings").unlink()
    ionodask.ingest(store, folder / "esag0010.15i", name="codg")
    if unrecorded == 2:
        (store / FILES / "readings").unlink()
    assert load(store, "maps/codg").vtec.min() == 50
    assert ionodask.ingest(store, folder / "codg0010.15i")["maps"] == 2
    assert load(store, "maps/codg").vtec.min() == 10
    assert ionodask.ingest(store, folder / "codg0010.15i")["unchanged"] == 1
    assert ionodask.ingest(store, folder / "codg0010.15i", force=True)["files"] == 1


def test_the_later_of_two_equal_copies_wins_each_time(store, tmp_path):
    for nmf2 in (1e11, 2e11, 1e11):
        if not (folder := tmp_path / str(nmf2)).exists():
            put(folder, ionprf(nmf2=nmf2))
        ionodask.ingest(store, folder)
        assert product(store, "cdaac").nmf2.item() == pytest.approx(nmf2)


def test_other_options_replace_the_first_reading(store, tmp_path):
    file = put(tmp_path / "in", ("table.csv", TABLE)) / "table.csv"
    dates = {"dmy": ["2015-02-01", "2015-02-03"], "mdy": ["2015-01-02", "2015-03-02"]}
    for order, latitude in (("dmy", 10), ("mdy", 10), ("dmy", 10), ("dmy", -10), ("dmy", 10)):
        ionodask.ingest(store, file, name="X", latitude=latitude, longitude=0, date_order=order)
        station = load(store, "ionosondes/X")
        assert station.time.values.astype("M8[D]").astype(str).tolist() == dates[order]
        assert station.latitude == latitude


def test_a_file_that_moves_on_takes_nothing_back(store, tmp_path):
    for hours in ([0, 6], [6, 12]):
        ionodask.ingest(store, put(tmp_path / "in", ionex("codg0010.15i", hours, 10)))
    assert ionodask.info(store)["maps"] == {"codg": 3}


def test_bad_members_are_tried_by_new_readers_and_deleted_files_forgotten(
    store, tmp_path, monkeypatch
):
    folder = put(tmp_path / "in", ("a.tgz", tarball([ionprf(), ("odd", b"?")])), ("bad", b""))
    ionodask.ingest(store, folder)
    (folder / "bad").unlink()
    assert ionodask.ingest(store, folder)["unchanged"] == 1
    assert [each["file"] for each in ionodask.info(store)["rejected"]] == [f"{folder}/a.tgz::odd"]
    monkeypatch.setattr(file_history, "readers_stamp", lambda: "a later release")
    assert [ionodask.ingest(store, folder)["unchanged"] for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("fault", [MemoryError(), EOFError(), ImportError("cdflib"), TypeError()])
def test_a_fault_of_ours_is_not_a_bad_file(store, tmp_path, fault):
    name, data = ionex("codg0010.15i", [0], 10)
    folder = put(
        tmp_path / "in", ("a.tgz", tarball([(name, data), *day_of_files("2015-01-01", 2)]))
    )

    def fail(*_):
        raise fault

    broken = dataclasses.replace(find_format(data), read=fail)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ionodask.datasets.unit_reading.find_format", lambda _: broken)
        with pytest.raises(ionodask.IonodaskError, match=f"ionodask failed on .*{name}"):
            ionodask.ingest(store, folder)
    assert (ionodask.info(store)["occultations"], ionodask.info(store)["rejected"]) == (2, [])
    assert ionodask.ingest(store, folder)["maps"] == 1
