"""Removing one source takes nothing that came otherwise."""

import shutil

import xarray as xr

import ionodask
from tests.samples import day_of_files, put


def test_a_store_keeps_what_it_had_before_a_merge(released, tmp_path):
    def held():
        tree = ionodask.open_store(released)
        groups = ("profiles/abel", "maps/simg", "ionosondes/SIM01")
        return [tree[group].to_dataset().compute() for group in groups]

    before, other = held(), tmp_path / "other"
    ionodask.subset(released, other, near=(0, 0, 9000))
    ionodask.ingest(other, put(tmp_path / "more", *day_of_files("2015-01-03", 2)))
    for _ in range(2):
        ionodask.ingest(released, other)
    assert ionodask.info(released)["occultations"] == 8
    ionodask.remove(released, file=other)
    for now, then in zip(held(), before, strict=True):
        xr.testing.assert_equal(now[list(then.variables)], then)
    assert ionodask.verify(released).empty


def test_one_file_of_a_merged_store_that_is_gone_goes_alone(tmp_path):
    files = put(tmp_path / "files", *day_of_files("2015-01-03", 3))
    ionodask.ingest(tmp_path / "other", files)
    ionodask.ingest(tmp_path / "store", tmp_path / "other")
    shutil.rmtree(tmp_path / "other")
    ionodask.remove(tmp_path / "store", file=min((tmp_path / "files").iterdir()))
    assert ionodask.info(tmp_path / "store")["occultations"] == 2


def test_overruled_rows_that_cannot_come_back_are_warned_of(data, tmp_path, caplog):
    whole, part, wrong = tmp_path / "whole", tmp_path / "part", data / "ionex/esag0080.20i.Z"
    ionodask.ingest(whole, data / "ionex/codg0080.20i.Z")
    ionodask.subset(whole, part)
    for store, epochs in (whole, 25), (part, 12):
        ionodask.ingest(store, wrong, name="codg")
        ionodask.remove(store, file=wrong)
        assert ionodask.open_store(store)["maps/codg"].sizes["time"] == epochs
        assert ("ingest those files again" in caplog.text) == (epochs < 25)
