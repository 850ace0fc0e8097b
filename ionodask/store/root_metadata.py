"""The root's metadata: which of it is ours, and what other programs have done to it.

xarray replaces a group's attributes when it adds a variable, and `rm -r` and `mv` tell the root
nothing. Each family's own `zarr.json` describes its groups too, and so serves as a second copy.
"""

import functools
import json
import zlib
from collections import OrderedDict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import xxhash

from ionodask.core.errors import IonodaskError
from ionodask.store.arrays import Node, is_ours
from ionodask.store.objects import CATALOGUE_INDEX, PRIVATE, ROOT, DamageError, Objects, to_json
from ionodask.store.schema.variable import FAMILIES

#: The layout that this version writes, and the newest that it reads.
FORMAT_VERSION = 1

#: A product whose attributes are lost is read as it is, and never extended.
_UNKNOWN_PRODUCT = {"method": "unknown", "code": "lost", "settings": "{}", "source_kind": "rawest"}
_COMMITS_KEPT = 4


def group_node(attrs: dict[str, Any], nodes: dict[str, Node] | None = None) -> Node:
    """The `zarr.json` of a group; with `nodes`, it describes its members too."""
    node = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    if nodes is not None:
        inline = {"kind": "inline", "must_understand": False, "metadata": nodes}
        node["consolidated_metadata"] = inline
    return node


def is_within(path: str, group: str) -> bool:
    """Whether a node is this group, or in it."""
    return f"{path}/".startswith(f"{group}/")


def renamed(nodes: dict[str, Node], old: str, new: str) -> dict[str, Node]:
    """The nodes, with a group and its members at another path."""
    return {new + p[len(old) :] if is_within(p, old) else p: node for p, node in nodes.items()}


class Commit:
    """One state of the root's metadata, which describes every group and array."""

    def __init__(self, url: str, data: bytes) -> None:
        root = _parsed(url, data)
        self.attrs: dict[str, Any] = root["attributes"]
        if (version := self.attrs["ionodask_format"]) > FORMAT_VERSION:
            raise IonodaskError(f"{url} has store format {version}: upgrade ionodask to open it")
        everything = _members(root)
        ours = _our_paths(everything)
        self.nodes = {path: node for path, node in everything.items() if path in ours}
        #: What other programs wrote.
        self.foreign = {path: node for path, node in everything.items() if path not in ours}
        self.data, self.revision = data, xxhash.xxh3_64_hexdigest(data)

    @functools.cached_property
    def packed(self) -> bytes:
        return zlib.compress(self.data, 1)


_commits: OrderedDict[tuple[str, str], Commit] = OrderedDict()


def known_commit(url: str, revision: str) -> Commit | None:
    """A commit that this process has parsed lately."""
    return _commits.get((url, revision))


def commit_of(url: str, data: bytes) -> Commit:
    """The commit that these bytes are."""
    key = url, xxhash.xxh3_64_hexdigest(data)
    known = _commits.pop(key, None)
    commit = _commits[key] = known or Commit(url, data)
    while len(_commits) > _COMMITS_KEPT:
        _commits.popitem(last=False)
    return commit


def _parsed(url: str, data: bytes) -> Node:
    try:
        return dict(json.loads(data))
    except (ValueError, TypeError):
        raise IonodaskError(f"{url}: {ROOT} is damaged") from None


def _members(node: Node) -> dict[str, Node]:
    return dict((node.get("consolidated_metadata") or {}).get("metadata", {}))


def _our_paths(nodes: dict[str, Node]) -> set[str]:
    placed = (p for p in nodes if p.count("/") == 2 and p.partition("/")[0] in FAMILIES)
    arrays = {path for path in placed if is_ours(nodes[path])}
    groups = {path.rpartition("/")[0] for path in arrays}
    return arrays | groups | (nodes.keys() & set(FAMILIES))


def _read_group(objects: Objects, path: str) -> Node:
    with suppress(DamageError, NotADirectoryError):
        return dict(objects.get_json(f"{path}/{ROOT}", {}))
    return {}


def restored(objects: Objects, data: bytes) -> bytes:
    """The root as it is, if we wrote it; or else with all that another program left out."""
    if data.startswith(b'{"attributes":{"') and b'"ionodask_format":' in data:
        return data
    root = _parsed(objects.url, data)
    attrs, nodes = dict(root.get("attributes", {})), _members(root)
    if "ionodask_format" not in attrs and not objects.names(PRIVATE):
        raise IonodaskError(f"{objects.url} is a Zarr store, but not one of ionodask's")
    for family in FAMILIES:
        if copy := _members(_read_group(objects, family)):
            nodes.setdefault(family, group_node({}))
        copy = {f"{family}/{path}": node for path, node in copy.items()}
        for path in _our_paths(copy):
            if is_ours(nodes.setdefault(path, copy[path])) or path.count("/") == 1:
                added = nodes[path].get("attributes", {})
                nodes[path] = copy[path] | {"attributes": added | copy[path]["attributes"]}
    for path in _our_paths(nodes):
        if nodes[path]["node_type"] == "group":
            nodes[path] = group_node(nodes[path].get("attributes", {}))
        if path.startswith("profiles/") and path.count("/") == 1:
            if not nodes[path]["attributes"].keys() >= {"method", "settings", "source_kind"}:
                nodes[path]["attributes"] |= _UNKNOWN_PRODUCT
        elif path.startswith("profiles/") and path.endswith("/status"):
            attrs.setdefault("occultations", nodes[path]["shape"][0])
            chunks = nodes[path]["chunk_grid"]["configuration"]["chunk_shape"]
            attrs.setdefault("block_rows", chunks[0])
    if "occultations" not in attrs:
        index = objects.get_json(CATALOGUE_INDEX, [])
        attrs["occultations"] = sum(sum(entry["missions"].values()) for entry in index)
    return to_json(group_node({"ionodask_format": FORMAT_VERSION} | attrs, nodes))


def find_ghosts(objects: Objects, commit: Commit) -> dict[str, str | None]:
    """The groups that are no longer where the root has them, and where any was moved to."""
    ghosts: dict[str, str | None] = {}
    everything = commit.nodes | commit.foreign
    families = sorted(commit.nodes.keys() & set(FAMILIES))
    for family, names in zip(families, objects.each(objects.names, families), strict=True):
        there = {f"{family}/{name}" for name in names if name != ROOT}
        listed = {path for path in everything if path.rpartition("/")[0] == family}
        if lost := sorted(listed - there):
            strays = {p: _read_group(objects, p) for p in sorted(there - listed)}
            for group in lost:
                attrs = everything[group].get("attributes")
                ghosts[group] = next(
                    (p for p in strays if strays[p].get("attributes") == attrs), None
                )
                strays.pop(ghosts[group] or "", None)
    return ghosts


def without_ghosts(commit: Commit, ghosts: dict[str, str | None]) -> bytes:
    """The root as it should be."""
    nodes = json.loads(to_json(commit.nodes | commit.foreign))
    for old, new in ghosts.items():
        if new is None:
            nodes = {path: node for path, node in nodes.items() if not is_within(path, old)}
        else:
            nodes = renamed(nodes, old, new)
            follow_maps(nodes.values(), old, new)
    return to_json(group_node(commit.attrs, nodes))


def follow_maps(nodes: Iterable[Node], old: str, new: str) -> None:
    """Make the groups that name a map product use its new name."""
    if not old.startswith("maps/"):
        return
    was, now = old.partition("/")[2], new.partition("/")[2]
    for attrs in (node.get("attributes", {}) for node in nodes if node["node_type"] == "group"):
        attrs |= {key: now for key in ("maps", "regional", "background") if attrs.get(key) == was}
        if str(attrs.get("inputs")).startswith(f"{old}, and"):
            attrs["inputs"] = new + attrs["inputs"][len(old) :]
