import pytest

import ionodask
from ionodask.formats.ionex.ionex_writer import write_ionex
from tests.samples import day_of_files, maps, put, snapshot


@pytest.fixture
def sources(store, tmp_path, small_blocks):
    ionex = write_ionex(maps([0, 6], 20).dataset.drop_vars("precedence"))
    folder = put(tmp_path / "in", *day_of_files("2015-01-01", 6), ("test0010.15i", ionex))
    ionodask.ingest(store, folder)
    ionodask.retrieve(store)
    return folder


def test_a_sound_store_passes_with_pending_rows_too(cli, store, sources):
    ionodask.retrieve(store, name="begun", end="2015-01-01T00:10")
    assert cli("verify", store).code == 0


@pytest.mark.parametrize("problem", ["missing", "damaged"])
@pytest.mark.parametrize(
    ("pattern", "command"),
    [
        ("profiles/abel/ne/c.1.0", "retrieve"),
        ("profiles/abel/status/c.0", "retrieve"),
        ("profiles/abel/altitude/c.0", "retrieve"),
        ("profiles/cdaac/id/c.0", "ingest"),
        ("maps/test/vtec/c.0.0.0", "ingest"),
        ("maps/test/time/c.0", "ingest"),
        ("_ionodask/packs/*", "ingest"),
    ],
)
def test_damage_is_found_and_the_remedy_mends_it(cli, store, sources, pattern, command, problem):
    def content():
        return {key: data for key, data in snapshot(store).items() if "zarr.json" not in key}

    before, (path,) = content(), store.glob(pattern)
    if problem == "missing":
        path.unlink()
    else:
        path.write_bytes(path.read_bytes()[:20] + b"rot" + path.read_bytes()[23:])
    outcome = cli("verify", store)
    assert outcome.code == 1 and f"{problem}: {path.relative_to(store)}" in outcome.out
    assert "--repair" in outcome.out and f"ionodask {command} {store}" in outcome.out
    assert cli("verify", store, "--repair").code == 0
    assert cli(command, store, *[sources] * (command == "ingest")).code == 0
    assert ionodask.verify(store).empty
    assert content() == before


def test_a_retrieval_names_a_damaged_pack(store, sources):
    next(store.glob("_ionodask/packs/*")).write_bytes(b"rot" * 100)
    with pytest.raises(ionodask.IonodaskError, match=r"packs/\w+ is missing or damaged; run"):
        ionodask.retrieve(store, name="again")


@pytest.mark.parametrize(
    "key",
    [
        "files/seen",
        "files/rejected.json",
        "files/origins.json",
        "catalogue/index.json",
        "catalogue/changing.json",
        "profiles/abel/spans.json",
    ],
)
def test_bookkeeping_that_a_power_cut_emptied_is_found_and_mended(store, sources, key):
    before = snapshot(store)
    for path in (store / "_ionodask" / key, store / "_ionodask/receipts/placed.json"):
        put(path.parent, (path.name, b""))
    assert len(ionodask.verify(store)) == 1
    ionodask.verify(store, repair=True)
    ionodask.ingest(store, sources)
    ionodask.retrieve(store)
    assert snapshot(store) == before
