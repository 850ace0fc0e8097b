"""Change a store. Chunks are written first; replacing the root's metadata commits them."""

import itertools
import json
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.core.version import __version__
from ionodask.store.arrays import ChunkedArray, Node
from ionodask.store.change_log import ChangeLog
from ionodask.store.foreign_arrays import foreign_members, sizes_of
from ionodask.store.lock import check_held
from ionodask.store.objects import (
    CATALOGUE,
    PRIVATE,
    ROOT,
    STAGING,
    DamageError,
    Objects,
    Staged,
    to_json,
)
from ionodask.store.reader import Store
from ionodask.store.root_metadata import group_node, is_within, renamed
from ionodask.store.schema.variable import family_of

PROGRAM = f"ionodask {__version__}"
#: Marks what is left of a product that is to be made again: the variables that a user added.
_VACATED = {"comment": "the variables that were added to a product of ionodask's"}
_ASIDE = "kept"
#: The paths whose files are to be deleted, if the root does not have them.
_LEAVING = f"{PRIVATE}/leaving.json"


def leaving(objects: Objects) -> list[str]:
    """The groups that a killed writer was removing or moving."""
    with suppress(DamageError):
        return list(objects.get_json(_LEAVING, []))
    return []


def _copy(metadata: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(metadata)))


class Writer:
    """Edit `nodes` and `root_attrs`, write the chunks that they describe, then `commit`."""

    def __init__(self, store: Store, token: str) -> None:
        self.store, self.objects, self.token = store, store.storage, token
        self.changes = ChangeLog(self.objects)
        #: Whether rows that merely share a window with new data are to be doubted, not reset.
        self.doubting = False
        self._listed: set[str] = set()
        self._start_from_commit()

    def _start_from_commit(self) -> None:
        self.nodes = _copy(self.store.nodes)
        self.foreign = _copy(self.store.foreign)
        self.root_attrs = _copy(self.store.root_attrs)

    def array(self, group: str, variable: str) -> ChunkedArray:
        """An array as it will be after the next commit."""
        path = f"{group}/{variable}"
        return ChunkedArray(self.objects, path, self.nodes[path])

    def arrays(self, group: str) -> dict[str, ChunkedArray]:
        """Every array of a group as it will be after the next commit."""
        names = [path.removeprefix(f"{group}/") for path in self.nodes]
        return {name: self.array(group, name) for name in names if f"{group}/{name}" in self.nodes}

    def added(self, group: str) -> dict[str, Node]:
        """What a user has put directly into a group, by path."""
        if group not in self._listed:
            self._listed.add(group)
            self.foreign = {p: n for p, n in self.foreign.items() if p.rpartition("/")[0] != group}
            self.foreign |= foreign_members(self.objects, group, self.nodes)
        return {p: n for p, n in self.foreign.items() if p.rpartition("/")[0] == group}

    def forget_listing(self, group: str) -> None:
        """Look again, at the next commit, for what others have put into a group."""
        self._listed.discard(group)

    def clear_for(self, group: str) -> None:
        """Clear what an unfinished group left at a path. A user's group there is refused."""
        if not self.objects.names(group):
            self.objects.delete(f"{PRIVATE}/{group}")
            return
        vacated = self.foreign.get(group, {}).get("attributes") == _VACATED
        if self.added(group) and not vacated:
            raise IonodaskError(f"{group} was not written by ionodask: choose another name")
        self.foreign.pop(group, None)
        self._delete_files(group)

    def add_group(self, group: str, attrs: dict[str, Any]) -> None:
        """Start an empty group."""
        self.clear_for(group)
        self.nodes.setdefault(group.partition("/")[0], group_node({}))
        common = {"Conventions": "CF-1.11", "title": family_of(group).title, "source": PROGRAM}
        self.nodes[group] = group_node({"history": f"written by {PROGRAM}"} | attrs | common)

    def resize(self, group: str, dimension: str, length: int) -> None:
        """Set a dimension's length in every array of a group. A user's can only grow."""
        for array in self.arrays(group).values():
            if array.node["dimension_names"][:1] == [dimension]:
                array.node["shape"][0] = length
        for node in self.added(group).values():
            if sizes_of(node).get(dimension, length) < length:
                node["shape"][node["dimension_names"].index(dimension)] = length

    def set_aside(self, group: str, dimension: str | None = None) -> None:
        """Move a user's arrays, or those on a dimension that is to change, to a group of theirs.

        Our coordinates are copied with them, so that they keep their meaning.
        """
        added = self.added(group)
        moved = [p for p, node in added.items() if dimension is None or dimension in sizes_of(node)]
        if not moved:
            return
        first = f"{_ASIDE}/{group.replace('/', '-')}"
        names = itertools.chain([first], (f"{first}-{n}" for n in itertools.count(2)))
        target = next(name for name in names if not self.objects.names(name))
        dims = {dim for path in moved for dim in sizes_of(added[path])}
        labels = [f"{group}/{'id' if dim == 'occultation' else dim}" for dim in sorted(dims)]
        known = self.store.nodes | self.foreign
        self.foreign.setdefault(_ASIDE, group_node({}))
        self.foreign[target] = group_node({})
        for path in dict.fromkeys([*moved, *(each for each in labels if each in known)]):
            self.objects.copy_all(path, target + path[len(group) :])
            self.foreign[target + path[len(group) :]] = known[path]
        self.foreign = {
            p: n for p, n in self.foreign.items() if not any(is_within(p, each) for each in moved)
        }
        self.commit()
        for path in moved:
            self.objects.delete(path)
        log.warning("%s is changing under %s: moved to %s", group, ", ".join(moved), target)

    def drop(self, *groups: str, wholly: bool = False) -> None:
        """Remove those of some groups that there are, in one commit.

        Unless `wholly`, a user's arrays are kept: a product's in place, a series' aside.
        """
        if not (gone := [group for group in groups if group in self.nodes]):
            return
        for group in gone:
            if not wholly and not group.startswith("profiles/"):
                self.set_aside(group)
        for group in gone:
            added = self.added(group)
            self.nodes = {p: n for p, n in self.nodes.items() if not is_within(p, group)}
            if wholly:
                self.foreign = {p: n for p, n in self.foreign.items() if not is_within(p, group)}
            elif added:
                self.foreign[group] = group_node(_VACATED)
        emptied = [
            family
            for family in {group.partition("/")[0] for group in gone}
            if not any(path.startswith(f"{family}/") for path in self.nodes | self.foreign)
        ]
        self.nodes = {path: node for path, node in self.nodes.items() if path not in emptied}
        self.objects.put_json(_LEAVING, gone)
        self.commit()
        self.clear_left()

    def clear_left(self) -> None:
        """Delete the files of the groups that have been removed or moved."""
        left = [group for group in leaving(self.objects) if group not in self.nodes]
        for group in left:
            self._delete_files(group)
        for family in {group.partition("/")[0] for group in left} - self.nodes.keys():
            if self.objects.names(family) in ([], [ROOT]):
                self.objects.delete(family)
        self.objects.delete_object(_LEAVING)

    def move(self, moves: Mapping[str, str]) -> None:
        """Give groups other paths, in one commit with the edits made so far."""
        for new in moves.values():
            self.clear_for(new)
        self.objects.put_json(_LEAVING, [*moves, *moves.values()])
        for old, new in moves.items():
            self.added(old)
            self.objects.copy_all(old, new)
            self.objects.copy_all(f"{PRIVATE}/{old}", f"{PRIVATE}/{new}")
            self.nodes, self.foreign = (renamed(n, old, new) for n in (self.nodes, self.foreign))
            self._listed.add(new)
        self.commit()
        self.clear_left()

    def _delete_files(self, group: str) -> None:
        """All of a group's but those that the root has as a user's."""
        self.changes.note({group: 0})
        self.changes.rest(group)
        if any(is_within(path, group) for path in self.foreign):
            for name in self.objects.names(group):
                if name != ROOT and f"{group}/{name}" not in self.foreign:
                    self.objects.delete(f"{group}/{name}")
        else:
            self.objects.delete(group)
        self.objects.delete(f"{PRIVATE}/{group}")

    def commit(self, everything: bool = False) -> None:
        """Publish the edits. Readers go by the root alone, so they see all of them or none."""
        check_held(self.objects, self.token)
        before = {} if everything else self.store.nodes
        changed = {
            p for p in before.keys() | self.nodes.keys() if before.get(p) != self.nodes.get(p)
        }
        for group in {"/".join(path.split("/")[:2]) for path in changed} & self.store.nodes.keys():
            if "/" in group and group in self.nodes:
                self.added(group)
        paths = self.store.foreign.keys() | self.foreign.keys()
        changed |= {
            path for path in paths if self.store.foreign.get(path) != self.foreign.get(path)
        }
        if not (changed or everything) and self.root_attrs == self.store.root_attrs:
            return
        for _ in range(2):
            changed |= {path.rpartition("/")[0] for path in changed}
        nodes = self.foreign | self.nodes

        def describe(path: str) -> None:
            node = nodes[path]
            if path in self.nodes and node["node_type"] == "group":
                # Each group describes its own members too, so that it opens by its own path.
                members = {p: n for p, n in nodes.items() if p.startswith(f"{path}/")}
                inside = {p.removeprefix(f"{path}/"): n for p, n in members.items()}
                node = group_node(node["attributes"], inside)
            elif node["node_type"] == "group":
                node = group_node(node.get("attributes", {}))
            self.objects.put_json(f"{path}/{ROOT}", node)

        self.objects.for_all(describe, sorted(changed & nodes.keys(), reverse=True))
        self.objects.put(ROOT, data := to_json(group_node(self.root_attrs, nodes)))
        self.store.advance(data)
        self._start_from_commit()

    def staging(self) -> Staged:
        """Where to write objects that replace committed ones, for `commit_staged`."""
        return Staged(self.store.url, uuid.uuid4().hex)

    def commit_staged(self, staged: Staged, kept: Mapping[str, int], stale: Iterable[str]) -> None:
        """Publish the edits, by which groups (or the catalogue) change after their `kept` rows.

        One commit decides it. That one ends the groups after those rows, for plain Zarr readers,
        and names the plan, by which ours see the new state. The `stale` keys are then deleted.
        """
        root = group_node(self.root_attrs, self.foreign | self.nodes)
        self.objects.put_json(staged.plan, {"root": root, "kept": dict(kept), "stale": list(stale)})
        self._start_from_commit()
        for scope, rows in kept.items():
            if scope == CATALOGUE:
                self.root_attrs["occultations"] = rows
            else:
                self.resize(scope, "occultation" if scope.startswith("profiles/") else "time", rows)
        self.root_attrs["staged"] = staged.token
        self.commit()
        final = Store(self.store.url, locked=True)
        self.nodes, self.foreign = _copy(final.nodes), _copy(final.foreign)
        self.root_attrs = _copy(final.root_attrs)
        self.finish_staged(staged)

    def finish_staged(self, staged: Staged) -> None:
        """Put staged objects in their places, and commit the state that the writer holds."""
        plan = self.objects.get_json(staged.plan)
        self.changes.note(plan["kept"])
        keys = self.objects.walk(staged.folder)
        self.objects.for_all(lambda key: self.objects.move(f"{staged.folder}/{key}", key), keys)
        self.objects.for_all(self.objects.delete, plan["stale"])
        self.commit(everything=self.store.differs)
        self.objects.delete(STAGING)
