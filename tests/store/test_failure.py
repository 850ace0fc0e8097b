"""A run that dies at any write, and is run again, leaves the store of an undisturbed run."""

import errno
import shutil

import pytest
import xarray as xr

import ionodask
from ionodask.datasets import source_files as sources
from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.pipeline.ingestion import committing
from ionodask.store.objects import _Local
from ionodask.store.reader import Store
from tests.samples import day_of_files, ionprf, maps, put, snapshot, tarball
from tests.store.dying import Killed, fail_at


def campaign(store, folder):
    ionodask.ingest(store, folder)
    ionodask.retrieve(store, method="gim", maps="test")


def ionex(day, hours):
    return f"test{day:03d}0.15i", write_ionex(maps(hours, 20 + day).dataset.drop_vars("precedence"))


@pytest.fixture
def scene(tmp_path, small_blocks, monkeypatch):
    """A store, and sources that add rows, replace one, insert maps and hold a bad file."""
    monkeypatch.setattr(sources, "_OWN_UNIT_BYTES", 1)
    monkeypatch.setattr(committing, "ROWS_PER_COMMIT", 2)
    start = tmp_path / "start.zarr"
    old = day_of_files("2015-01-02", 3, version="2013.3520")
    campaign(start, put(tmp_path / "old", *old, ionex(2, range(24, 49, 6))))
    new = put(
        tmp_path / "new",
        ("a.tar.gz", tarball([*day_of_files("2015-01-01", 2), ("empty", b"")])),
        ("b.tar.gz", tarball([ionprf("2015-01-02T00:20", nmf2=9e11)])),
        ionex(1, range(0, 25, 6)),
    )
    return start, new


def finished_rows(store):
    """Every row with status 0, after checking that all products have one length."""
    opened, rows = Store.open(store), set()
    for name in opened.names("profiles"):
        group = f"profiles/{name}"
        values = {v: opened.read(group, v) for v in opened.names(group) if v != "altitude"}
        assert {len(column) for column in values.values()} == {opened.occultations}
        for row in (values["status"] == 0).nonzero()[0]:
            parts = (c[row] if c.dtype == object else c[row].tobytes() for c in values.values())
            rows.add((name, row, *parts))
    return rows


def is_worth_trying(writes, step):
    """Writes to the middle of a run of one product's arrays are all alike: try one in thirteen."""
    near = {key.rsplit("/", 2)[0] for _, key in writes[max(step - 1, 0) : step + 2]}
    plain = all(
        key.startswith("profiles/") and "status" not in key for _, key in writes[step - 1 :][:2]
    )
    return not (plain and len(near) == 1) or step % 13 == 0


@pytest.mark.parametrize("error", [Killed(), OSError(errno.ENOSPC, "No space left on device")])
def test_dying_at_any_write(scene, tmp_path, caplog, error):
    caplog.set_level("ERROR", "ionodask")
    start, new = scene
    whole = shutil.copytree(start, tmp_path / "whole.zarr")
    with pytest.MonkeyPatch.context() as patch:
        writes = fail_at(patch, 10**9, error)
        campaign(whole, new)
    expected, sound_rows = snapshot(whole), finished_rows(start) | finished_rows(whole)
    assert ionodask.info(whole)["profiles"] == {"cdaac": 5, "gim": 5}

    steps = [step for step in range(len(writes) - 1) if is_worth_trying(writes, step)]
    for step in steps if isinstance(error, Killed) else steps[::7]:
        store = shutil.copytree(start, tmp_path / f"{step}.zarr")
        with pytest.MonkeyPatch.context() as patch, pytest.raises(type(error)):
            done = fail_at(patch, step, error)
            campaign(store, new)
        assert finished_rows(store) <= sound_rows, writes[step]
        if step % 10 == 0:
            assert (
                xr.open_datatree(store, engine="zarr", chunks=None)["maps/test"]
                .vtec.notnull()
                .all()
            )

        received = {key for name, key in done if name == "put" and "/receipts/" in key}
        with pytest.MonkeyPatch.context() as patch:
            again = fail_at(patch, 10**9, error)
            campaign(store, new)
        assert snapshot(store) == expected, writes[step]
        redone = {key for name, key in again if name == "put" and not key.endswith(".json")}
        assert not received & redone, writes[step]
        shutil.rmtree(store)


def test_finished_blocks_and_units_are_not_done_again(scene, monkeypatch):
    store, new = scene
    ionodask.ingest(store, new)
    monkeypatch.setattr("ionodask.datasets.unit_reading.members", None)
    assert ionodask.ingest(store, new)["unchanged"] == 3
    original = _Local.put

    def put_until_second_block(self, key, data):
        if key == "profiles/gim/ne/c.1.0":
            raise Killed
        original(self, key, data)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(_Local, "put", put_until_second_block)
        ionodask.retrieve(store, method="gim", maps="test")
    assert ionodask.retrieve(store, method="gim", maps="test").processed["gim"] == 1
