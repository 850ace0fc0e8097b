"""A store whose requests take long, on fsspec's file system in memory."""

import pickle

import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import ionodask
from ionodask.datasets import profiles_dataset
from ionodask.store.change_log import StoreChangedError
from ionodask.store.objects import Objects
from ionodask.store.reader import Store
from tests.samples import day_of_files, put


@pytest.fixture
def remote(tmp_path):
    yield f"memory://{tmp_path.name}"
    MemoryFileSystem().rm(tmp_path.name, recursive=True)


@pytest.fixture
def filled(remote, tmp_path, small_blocks):
    ionodask.ingest(remote, put(tmp_path / "in", *day_of_files("2015-01-02", 5)))
    ionodask.retrieve(remote)
    return remote


def test_what_is_remembered_follows_its_own_writes_alone(remote):
    ours, theirs = Objects.at(remote), Objects.at(remote)
    theirs.put("a/1", b"old")
    ours.remember(["a/1", "a/2", "b"])
    for key in ("a/1", "a/2"):
        theirs.put(key, b"new")
    assert [ours.get("a/1"), ours.get("a/1", 1, 1), ours.get("a/2")] == [b"old", b"l", None]
    assert pickle.loads(pickle.dumps(ours)).get("a/1") == b"new"
    ours.put("a/2", b"own")
    ours.copy("a/2", "b")
    assert [ours.get("a/2"), ours.get("b")] == [b"own", b"own"]
    ours.delete("a")
    assert [ours.get("a/1"), ours.get("a/2")] == [None, None]


def test_a_selection_reads_the_log_and_the_index_twice_and_the_rest_once(filled, monkeypatch):
    asked, read = [], MemoryFileSystem.cat_file

    def noted(self, path, **bounds):
        asked.append(path.removeprefix(f"{filled}/"))
        return read(self, path, **bounds)

    monkeypatch.setattr(MemoryFileSystem, "cat_file", noted)
    profiles = ionodask.open_profiles(filled, start="2015-01-02", mission="cosmic1")
    log, index = "_ionodask/changes.json", "_ionodask/catalogue/index.json"
    first, *between, last = (key for key in asked if key != index)
    assert first == last == asked[0] == log and asked.count(index) == 2
    assert len({first, *between}) == 1 + len(between)
    np.testing.assert_allclose(profiles.nmf2, 1e11 * np.arange(1, 6), rtol=2e-3)


def test_an_index_that_came_before_the_root_hides_no_rows(filled, tmp_path, monkeypatch):
    read, index = MemoryFileSystem.cat_file, "_ionodask/catalogue/index.json"
    early = [Objects.at(filled).get(index)]
    ionodask.ingest(filled, put(tmp_path / "more", *day_of_files("2015-01-09", 1)))

    def overtaken(self, path, **bounds):
        return early.pop() if early and path.endswith(index) else read(self, path, **bounds)

    monkeypatch.setattr(MemoryFileSystem, "cat_file", overtaken)
    assert ionodask.open_profiles(filled, "cdaac", start="2015-01-09").sizes["occultation"] == 1


def test_a_selection_follows_a_product_that_was_moved_by_hand(filled):
    objects = Objects.at(filled)
    objects.copy_all("profiles/abel", "profiles/moved")
    MemoryFileSystem().rm(f"{filled}/profiles/abel", recursive=True)
    assert ionodask.open_profiles(filled, "moved").sizes["occultation"] == 5
    with pytest.raises(ionodask.IonodaskError, match="product"):
        ionodask.open_profiles(filled, "abel")


def test_a_change_during_a_selection_or_after_it_is_refused(filled, monkeypatch):
    before, search = ionodask.open_profiles(filled), profiles_dataset._search

    def overtaken(*arguments):
        found = search(*arguments)
        ionodask.retrieve(filled, overwrite=True)
        return found

    monkeypatch.setattr(profiles_dataset, "_search", overtaken)
    with pytest.raises(StoreChangedError):
        ionodask.open_profiles(filled)
    with pytest.raises(StoreChangedError):
        before.nmf2.load()


def test_a_failed_upload_gives_up_its_turn_and_leaves_its_rows_pending(filled, monkeypatch):
    write, store = MemoryFileSystem.pipe_file, Store.open(filled)

    def refusing(self, path, data):
        if "/ne/c" in path:
            raise OSError("refused")
        write(self, path, data)

    with monkeypatch.context() as patch, pytest.raises(ionodask.IonodaskError, match="refused"):
        patch.setattr(MemoryFileSystem, "pipe_file", refusing)
        ionodask.retrieve(store, name="other")
    assert ionodask.retrieve(store, name="other")["processed"].tolist() == [5]
