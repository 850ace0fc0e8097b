import numpy as np
import pytest

import ionodask
from ionodask.core.codes import Status
from ionodask.store.pieces import stage
from ionodask.store.product_blocks import Product, add_spans
from ionodask.store.reader import Store
from ionodask.store.series_merging import merge
from ionodask.store.spans import Span
from ionodask.store.write_session import writing
from tests.samples import day_of_files, ionprf, maps, product, put, snapshot

NEW_YEAR = 1420070400.0


@pytest.fixture
def store(store, tmp_path, small_blocks):
    """Three occultations on each of three days; those of the last are CHAMP's."""
    days = [("2015-01-01", "C001.G01"), ("2015-01-02", "C001.G01"), ("2015-01-05", "CHAM.G01")]
    files = [file for day, link in days for file in day_of_files(day, 3, link=link)]
    ionodask.ingest(store, put(tmp_path / "in", *files))
    return store


def pending(store, name="abel"):
    return np.flatnonzero(product(store, name).status.values == Status.pending).tolist()


def add_maps(store, series):
    with writing(store) as writer:
        merge(writer, [stage(writer.store, series)])


def test_a_second_run_writes_nothing(store):
    assert ionodask.retrieve(store).loc["abel", ["processed", "retrieved"]].tolist() == [9, 9]
    np.testing.assert_allclose(product(store).nmf2, np.tile([1e11, 2e11, 3e11], 3), rtol=2e-3)
    written = {path: path.stat().st_mtime_ns for path in (store / "profiles").rglob("*")}
    assert ionodask.retrieve(store).processed["abel"] == 0
    assert written == {path: path.stat().st_mtime_ns for path in (store / "profiles").rglob("*")}


def test_dates_and_missions_select_rows(store):
    ionodask.retrieve(store, start="2015-01-01T00:10", end="2015.001")
    assert pending(store) == [0, 3, 4, 5, 6, 7, 8]
    assert ionodask.retrieve(store, mission="CHAMP").processed["abel"] == 3
    assert pending(store) == [0, 3, 4, 5]


def test_other_settings_need_overwrite(store):
    ionodask.retrieve(store)
    before, coarse = snapshot(store), {"altitude": {"step": 10}}
    with pytest.raises(ionodask.IonodaskError, match=r"altitude.step was 2.0, not 10.*--overwrite"):
        ionodask.retrieve(store, settings=coarse)
    with pytest.raises(ionodask.IonodaskError, match="method was abel, not bending"):
        ionodask.retrieve(store, method="bending", name="abel")
    assert before.items() <= snapshot(store).items()
    assert ionodask.retrieve(store, settings=coarse, overwrite=True).processed["abel"] == 9
    assert product(store).ne.shape == (9, 85)


def test_several_methods_share_a_pass_and_each_does_only_its_own_work(store):
    ionodask.retrieve(store, end="2015-01-01")
    assert ionodask.retrieve(store, method=["abel", "bending"]).processed.tolist() == [6, 9]


def test_new_maps_outdate_only_the_rows_near_them(store):
    add_maps(store, maps(range(-2, 5, 2), 20))
    ionodask.retrieve(store, method="abel,gim", maps="TEST")
    assert product(store, "gim").status.values.tolist() == [0] * 3 + [Status.no_maps] * 6
    add_maps(store, maps(range(-2, 5, 2), 20))
    assert pending(store, "gim") == []
    add_maps(store, maps(range(94, 100, 2), 20))
    assert (pending(store, "gim"), pending(store)) == ([6, 7, 8], [])
    assert ionodask.retrieve(store, method="gim", maps="test").retrieved["gim"] == 6


def test_a_new_occultation_outdates_the_windows_that_reach_it(store, tmp_path):
    ionodask.retrieve(store)
    days = NEW_YEAR + 86400 * np.arange(7)
    spans = [Span(days[i], days[i + 1], days[i], days[i + 2]) for i in (0, 1, 4)]
    add_spans(Store.open(store), "abel", spans)
    ionodask.ingest(store, put(tmp_path / "later", ionprf("2015-01-03T12:00")))
    assert pending(store) == [3, 4, 5, 9]
    found = product(store)
    assert (found.ne.notnull().any("altitude") == (found.status == 0)).all()
    assert (found.time.notnull() == (found.status == 0)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "able"}, "did you mean 'abel'"),
        ({"method": "gim"}, "needs --maps"),
        ({"method": "gim", "maps": "codg"}, "unknown map product"),
        ({"maps": "codg"}, "abel uses no maps"),
        ({"name": "cdaac"}, "what CDAAC published"),
        ({"name": "a/b"}, "cannot be a name"),
        ({"method": "abel,bending", "name": "x"}, "one method"),
        ({"placement": "tec"}, "applies only to"),
        ({"mission": "cosmic"}, "did you mean 'cosmic1'"),
        ({"start": "2016"}, "2015-01-01 to 2015-01-05"),
        ({"start": "01/02/2015"}, "cannot read the time"),
    ],
)
def test_a_mistake_is_explained_and_makes_no_product(store, options, message):
    with pytest.raises(ionodask.IonodaskError, match=message):
        ionodask.retrieve(store, **options)
    assert list(ionodask.info(store)["profiles"]) == ["cdaac"]


def test_an_overwrite_redoes_the_selection_and_resumes_once(store):
    ionodask.retrieve(store)
    assert ionodask.retrieve(store, mission="champ", overwrite=True).processed["abel"] == 3
    assert pending(store) == []
    save = Product.save

    def save_one_block(self, block, values):
        if block:
            raise KeyboardInterrupt
        save(self, block, values)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Product, "save", save_one_block)
        ionodask.retrieve(store, overwrite=True)
    assert [ionodask.retrieve(store, overwrite=True).processed["abel"] for _ in "ab"] == [5, 9]
