"""Methods improve and the schema grows, and a released store goes on."""

import numpy as np
import xarray as xr

import ionodask
from ionodask.core.codes import Quality
from ionodask.methods.abel.classic_methods import Abel
from ionodask.store.schema import profile_variables as schema
from ionodask.store.schema.variable import Variable
from tests.samples import day_of_files, product, put


def test_a_released_product_gains_variables_and_revisions(released, tmp_path, monkeypatch):
    before = product(released)
    added = Variable("f4", "a later release's", "1", optional=True)
    monkeypatch.setitem(schema.FAMILY.variables, "later", added)
    monkeypatch.setattr(Abel, "extras", ("later",))
    monkeypatch.setattr(Abel, "revision", 3)
    monkeypatch.setattr("ionodask.methods.method.COMMON_REVISION", 2)
    ionodask.ingest(released, put(tmp_path / "in", *day_of_files("2014-01-10", 2)))
    assert ionodask.retrieve(released).processed["abel"] == 2
    after = product(released)
    assert after.revision.values.tolist() == [1] * 6 + [4] * 2
    assert product(released, "cdaac").revision.values.tolist() == [1] * 6 + [2] * 2
    assert after.later.isnull().all() and "later" not in product(released, "cdaac")
    assert after.quality.flag_meanings.split() == [flag.name for flag in Quality]
    assert after.source.flag_meanings.endswith("rays")
    np.testing.assert_array_equal(after.ne[:6], before.ne)
    assert ionodask.verify(released).empty


def test_older_rows_are_counted_and_can_be_redone(released, tmp_path, caplog):
    more = put(tmp_path / "in", *day_of_files("2014-01-10", 2))
    ionodask.ingest(released, more)
    assert ionodask.retrieve(released).processed["abel"] == 2
    assert "6 rows of profiles/abel are of an older revision" in caplog.text
    assert "--overwrite" in caplog.text and "`ingest --force`" in caplog.text
    caplog.clear()
    ionodask.ingest(released, more, force=True)
    assert ionodask.retrieve(released, overwrite=True).processed["abel"] == 8
    assert "older" not in caplog.text


def test_revisions_take_chunks_only_once_they_differ(store, tmp_path, small_blocks, monkeypatch):
    def revisions(at):
        return xr.open_zarr(at, group="profiles/abel").revision.values.tolist()

    monkeypatch.setattr("ionodask.methods.method.COMMON_REVISION", 2)
    monkeypatch.setattr(Abel, "revision", 2)
    ionodask.ingest(store, put(tmp_path / "in", *day_of_files("2014-01-10", 5)))
    ionodask.retrieve(store)
    ionodask.subset(store, first := tmp_path / "first.zarr")
    for each in (store, first):
        assert revisions(each) == [3] * 5 and not list(each.glob("profiles/*/revision/c*"))
        assert ionodask.verify(each).empty

    monkeypatch.setattr(Abel, "revision", 4)
    more = put(tmp_path / "more", *day_of_files("2014-01-11", 1))
    ionodask.ingest(second := tmp_path / "second.zarr", more)
    ionodask.retrieve(second)
    ionodask.ingest(first, second)
    ionodask.ingest(store, more)
    ionodask.retrieve(store)
    assert revisions(store) == revisions(first) == [3] * 5 + [5]
    (store / "profiles/abel/revision/c.0").unlink()
    assert ionodask.verify(store).object.tolist() == ["profiles/abel/revision/c.0"]
