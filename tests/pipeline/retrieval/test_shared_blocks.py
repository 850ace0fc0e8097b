"""A store of few blocks, retrieved by several workers."""

import shutil

import numpy as np

import ionodask
from ionodask.pipeline.retrieval import block_task
from ionodask.store import catalogue
from ionodask.store.occultations import load_samples
from ionodask.store.reader import Store
from tests.samples import day_of_files, put, snapshot


def test_workers_share_a_block_and_write_what_one_would(tmp_path, monkeypatch):
    files = [file for day in ("2015-01-01", "2015-01-02") for file in day_of_files(day, 7)]
    ionodask.ingest(tmp_path / "one", put(tmp_path / "in", *files))
    ionodask.retrieve(tmp_path / "one", end="2015-01-01")
    shutil.copytree(tmp_path / "one", tmp_path / "many")
    ionodask.retrieve(tmp_path / "one", method=["abel", "bending"])

    sizes, retrieve_share = [], block_task._retrieve_share

    def counted(*arguments):
        made = retrieve_share(*arguments)
        sizes.append(sum(len(each.rows) for each in made if each.method == 1))
        return made

    monkeypatch.setattr(block_task, "_retrieve_share", counted)
    monkeypatch.setattr(block_task, "await_workers", lambda: 3)
    monkeypatch.setattr(block_task, "_LEAST_SHARE_SECONDS", 1e-9)
    counts = ionodask.retrieve(tmp_path / "many", method=["abel", "bending"])
    assert counts.processed.tolist() == [7, 14]
    assert sizes == [3, 3, 2, 2, 2, 2]
    assert snapshot(tmp_path / "many" / "profiles") == snapshot(tmp_path / "one" / "profiles")


def test_segments_read_together_are_those_read_apart(real_store, monkeypatch):
    store = Store.open(real_store)
    rows = catalogue.read_block(store, 0)[np.r_[:300, 700 : store.occultations : 3]]
    apart = list(load_samples(store, rows, "rawest"))
    reads, get = [], type(store.objects).get
    monkeypatch.setattr(store.objects, "overlap", lambda most: most)
    monkeypatch.setattr(store.objects, "get", lambda *a: reads.append(a) or get(store.objects, *a))
    together = list(load_samples(store, rows, "rawest"))
    assert len(reads) < len(apart)
    for (at, samples), (expected_at, expected) in zip(together, apart, strict=True):
        np.testing.assert_array_equal(at, expected_at)
        np.testing.assert_array_equal(samples.columns["tec"], expected.columns["tec"])
