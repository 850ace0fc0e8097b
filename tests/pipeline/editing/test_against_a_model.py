"""Random commands, kills and concurrent reads, against dictionaries that say what must be there.

`IONODASK_SEQUENCES=200 pytest` tries more sequences.
"""

import copy
import os
import random
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pytest

import ionodask
from ionodask.core.codes import Status
from ionodask.store.change_log import StoreChangedError
from tests.samples import ionex, ionprf, product, put, tarball
from tests.store.dying import Killed, fail_at

DAYS, VERSIONS, CENTRES = (1, 2, 3), ("2013.3520", "2021.0390"), ("aaag", "bbbg")
STEPS = 14


def occultations(day):
    return [(day, hour) for hour in (2, 8, 14)]


def peak(day, hour, version):
    """In 1e10 m-3, and different for each file."""
    return 10 * day + hour // 6 + 50 * VERSIONS.index(version)


def epochs(day, centre):
    return dict.fromkeys(range(24 * day - 24, 24 * day, 6), 10 * day + 100 * CENTRES.index(centre))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for day in DAYS:
        for version in VERSIONS:
            files = [
                ionprf(f"2015-01-0{d}T{h:02d}:00", version=version, nmf2=1e10 * peak(d, h, version))
                for d, h in occultations(day)
            ]
            put(folder, (f"{day}-{version}", tarball(files)))
        for centre in CENTRES:
            hours = epochs(day, centre)
            put(folder, ionex(f"{day}-{centre}", list(hours), max(hours.values())))
    return folder


@dataclass
class Model:
    path: object
    versions: dict = field(default_factory=dict)
    #: For each classic product, its finished occultations.
    finished: dict = field(default_factory=dict)
    maps: dict = field(default_factory=dict)
    #: What was ingested, in order: (day, version or centre, map product or None).
    files: list = field(default_factory=list)

    def set_version(self, key, version):
        if self.versions.get(key) != version:
            self.versions.pop(key, None)
            self.versions |= {key: version} if version else {}
            for done in self.finished.values():
                done.discard(key)

    def add(self, versions):
        for key, version in versions.items():
            self.set_version(key, max(version, self.versions.get(key, "")))

    def facts(self):
        found = {("row", *key) for key in self.versions}
        for name, done in (self.finished | {"cdaac": self.versions}).items():
            found |= {(name, *key, peak(*key, self.versions[key])) for key in done}
        return found | {(name, *each) for name, held in self.maps.items() for each in held.items()}


def facts(tree):
    """What a tree gives, in the model's terms; and the groups that said to open it again."""
    found, refused = set(), set()
    for node in tree.leaves:
        try:
            if node.path.startswith("/maps/"):
                hours = (node.time.values - np.datetime64("2015-01-01")) // np.timedelta64(1, "h")
                values = node.vtec.compute(scheduler="synchronous").values[:, 0, 0]
                found |= {(node.name, int(h), v) for h, v in zip(hours, values, strict=True)}
            elif node.path.startswith("/profiles/") and node.name != "gim":
                held = node.to_dataset()[["id", "status", "nmf2"]].compute(scheduler="synchronous")
                for stamp, status, nmf2 in zip(*(v.values for v in held.values()), strict=True):
                    key = tuple(int(part) for part in stamp.split(".")[2:4])
                    found.add(("row", *key))
                    if status != Status.pending:
                        found.add((node.name, *key, round(nmf2 / 1e10)))
        except StoreChangedError:
            refused.add(node.name)
    return found, refused


class Commands:
    """Each changes the model, and returns the call that must do the same to the store."""

    def __init__(self, rng, archive, folder):
        self.rng, self.archive, self.folder = rng, archive, folder
        self.model, self.other, self.subsets = Model(folder / "main"), None, 0

    def ingest_occultations(self):
        model, day, version = self.model, self.rng.choice(DAYS), self.rng.choice(VERSIONS)
        model.add(dict.fromkeys(occultations(day), version))
        model.files.append((day, version, None))
        return lambda: ionodask.ingest(model.path, self.archive / f"{day}-{version}")

    def ingest_maps(self):
        model, day, centre = self.model, self.rng.choice(DAYS), self.rng.choice(CENTRES)
        name = self.rng.choice(["m", "m", "n"])
        model.maps.setdefault(name, {}).update(epochs(day, centre))
        model.files.append((day, centre, name))
        return lambda: ionodask.ingest(model.path, self.archive / f"{day}-{centre}", name=name)

    def retrieve(self):
        model, overwrite = self.model, self.rng.random() < 0.3
        if not model.versions:
            return None
        last = self.rng.choice(sorted(model.versions))[0]
        model.finished.setdefault("abel", set()).update(k for k in model.versions if k[0] <= last)
        return lambda: ionodask.retrieve(model.path, end=f"2015-01-0{last}", overwrite=overwrite)

    def retrieve_with_maps(self):
        model, aided = self.model, self.aided()
        name = "m" if aided is None else aided.attrs["maps"]
        if not any(24 * day - 24 + h - 2 in model.maps.get(name, ()) for day, h in model.versions):
            return None
        return lambda: ionodask.retrieve(model.path, method="gim", maps=name)

    def aided(self):
        return (
            product(self.model.path, "gim") if (self.model.path / "profiles/gim").exists() else None
        )

    def remove_file(self):
        model = self.model
        if not model.files:
            return None
        day, label, _ = self.rng.choice(model.files)
        mine = [each for each in model.files if each[:2] == (day, label)]
        model.files = [each for each in model.files if each not in mine]
        for name in {each[2] for each in mine}:
            rivals = [each[1] for each in model.files if (each[0], each[2]) == (day, name)]
            if name is None:
                for key in occultations(day):
                    if model.versions.get(key) == label:
                        model.set_version(key, max(rivals, default=None))
                continue
            held = model.maps[name]
            for hour in [h for h, value in epochs(day, label).items() if held.get(h) == value]:
                del held[hour]
                held |= {hour: epochs(day, rivals[-1])[hour]} if rivals else {}
            if not held:
                del model.maps[name]
        return lambda: ionodask.remove(model.path, file=self.archive / f"{day}-{label}")

    def _any_group(self):
        model = self.model
        groups = [("profiles", model.finished, name) for name in model.finished]
        groups += [("maps", model.maps, name) for name in model.maps]
        return self.rng.choice(groups) if groups else (None, {}, None)

    def remove_group(self):
        model, (family, held, name) = self.model, self._any_group()
        if name is None:
            return None
        del held[name]
        model.files = [each for each in model.files if each[2] != name]
        return lambda: ionodask.remove(model.path, f"{family}/{name}")

    def rename(self):
        model, (family, held, name) = self.model, self._any_group()
        new = self.rng.choice(["m", "n", "o"] if family == "maps" else ["abel", "x", "y"])
        if name is None or new in held:
            return None
        held[new] = held.pop(name)
        model.files = [(*each[:2], new if each[2] == name else each[2]) for each in model.files]
        return lambda: ionodask.rename(model.path, f"{family}/{name}", new)

    def subset(self):
        model = self.model
        if not model.versions:
            return None
        day = self.rng.choice(sorted(model.versions))[0]
        self.subsets += 1
        part = self.other = Model(self.folder / f"part{self.subsets}")
        part.versions = {key: v for key, v in model.versions.items() if key[0] == day}
        part.finished = {name: done & part.versions.keys() for name, done in model.finished.items()}
        for name, held in model.maps.items():
            before = [hour for hour in sorted(held) if hour < 24 * day - 25][-1:]
            after = [hour for hour in sorted(held) if hour >= 24 * day + 1][:1]
            inside = [hour for hour in held if 24 * day - 25 <= hour < 24 * day + 1]
            part.maps[name] = {hour: held[hour] for hour in before + inside + after}
        date = f"2015-01-0{day}"
        return lambda: ionodask.subset(model.path, part.path, start=date, end=date)

    def merge(self):
        if self.other is None:
            return None
        model, other = self.model, self.other
        model.add(other.versions)
        for name, done in other.finished.items():
            alike = {key for key in done if model.versions[key] == other.versions[key]}
            model.finished.setdefault(name, set()).update(alike)
        for name, held in other.maps.items():
            model.maps.setdefault(name, {}).update(held)
        return lambda: ionodask.ingest(model.path, other.path)

    def swap(self):
        if self.other is not None:
            self.model, self.other = self.other, self.model


WEIGHTS = {
    **{"ingest_occultations": 4, "ingest_maps": 4, "retrieve": 3, "retrieve_with_maps": 3},
    **{"remove_file": 4, "remove_group": 1, "rename": 2, "subset": 2, "merge": 4, "swap": 1},
}


def run_with_a_kill(call, step, path, true):
    """Whatever can be read after the kill was true before the command, or is after it."""
    with pytest.MonkeyPatch.context() as patch:
        fail_at(patch, step, Killed())
        with suppress(Killed):
            call()
            return
    found, refused = facts(ionodask.open_store(path))
    assert found <= true and not refused
    try:
        call()
    except ionodask.IonodaskError as error:  # It was killed as it gave up the lock.
        assert any(
            words in str(error) for words in ("unknown group", "holds nothing", "a store at")
        )


def check_aided(commands):
    """The finished rows of a product with maps are what a retrieval would give now."""
    path, kept = commands.model.path, commands.aided()
    if kept is None or not (done := kept.status.values == Status.retrieved).any():
        return
    now = ionodask.invert(ionodask.open_rays(path), "gim", maps=kept.attrs["maps"])
    now = now.nmf2.sel(occultation=kept.occultation.values[done]).compute(scheduler="synchronous")
    np.testing.assert_allclose(kept.nmf2[done], now, rtol=1e-6)


@pytest.mark.parametrize("seed", range(int(os.environ.get("IONODASK_SEQUENCES", "5"))))
def test_the_store_is_always_its_model(seed, archive, tmp_path, small_blocks):
    rng = random.Random(seed)
    commands, done = Commands(rng, archive, tmp_path), 0
    for start in (commands.ingest_occultations, commands.ingest_maps, commands.ingest_occultations):
        start()()
    tree = ionodask.open_store(commands.model.path)
    while done < STEPS:
        (name,) = rng.choices(list(WEIGHTS), list(WEIGHTS.values()))
        before = copy.deepcopy(commands.model)
        call, model = getattr(commands, name)(), commands.model
        if call is not None:
            done += 1
            print(name, kill := int(rng.expovariate(1 / 40)) if rng.random() < 0.5 else None)
            if kill is None:
                call()
            else:
                run_with_a_kill(call, kill, model.path, before.facts() | model.facts())
            found, refused = facts(tree)
            old = {fact for fact in before.facts() if fact[0] not in refused}
            assert old - {fact for fact in old if fact[0] == "row"} <= found <= before.facts()
        elif name != "swap":
            continue
        tree = ionodask.open_store(model.path)
        assert facts(tree) == (model.facts(), set())
        if name in ("remove_file", "merge", "ingest_maps", "swap"):
            check_aided(commands)
    for each in filter(None, (commands.model, commands.other)):
        assert ionodask.verify(each.path).empty
        assert facts(ionodask.open_store(each.path))[0] == each.facts()
