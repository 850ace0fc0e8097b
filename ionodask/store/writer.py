"""Change a store. Chunks are written first; replacing the root's metadata commits them."""

import json
from typing import Any

from ionodask.core.version import __version__
from ionodask.store.arrays import ChunkedArray, Node
from ionodask.store.lock import check_held
from ionodask.store.objects import PRIVATE, ROOT
from ionodask.store.reader import Store
from ionodask.store.schema.variable import family_of

PROGRAM = f"ionodask {__version__}"


def group_node(attrs: dict[str, Any], nodes: dict[str, Node] | None = None) -> Node:
    """The `zarr.json` of a group; with `nodes`, it describes its members too."""
    node = {"zarr_format": 3, "node_type": "group", "attributes": attrs}
    if nodes is not None:
        inline = {"kind": "inline", "must_understand": False, "metadata": nodes}
        node["consolidated_metadata"] = inline
    return node


def _copy(metadata: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(metadata)))


class Writer:
    """Edit `nodes` and `root_attrs`, write the chunks that they describe, then `commit`."""

    def __init__(self, store: Store, token: str) -> None:
        self.store, self.objects, self.token = store, store.objects, token
        self.nodes = _copy(store.nodes)
        self.root_attrs = _copy(store.root_attrs)

    def array(self, group: str, variable: str) -> ChunkedArray:
        """An array as it will be after the next commit."""
        path = f"{group}/{variable}"
        return ChunkedArray(self.objects, path, self.nodes[path])

    def arrays(self, group: str) -> dict[str, ChunkedArray]:
        """Every array of a group as it will be after the next commit."""
        names = [path.removeprefix(f"{group}/") for path in self.nodes]
        return {name: self.array(group, name) for name in names if f"{group}/{name}" in self.nodes}

    def add_group(self, group: str, attrs: dict[str, Any]) -> None:
        """Start an empty group, clearing what an unfinished one left at its path."""
        self._delete_files(group)
        self.nodes.setdefault(group.partition("/")[0], group_node({}))
        common = {"Conventions": "CF-1.11", "title": family_of(group).title, "source": PROGRAM}
        self.nodes[group] = group_node({"history": f"written by {PROGRAM}"} | attrs | common)

    def resize(self, group: str, dimension: str, length: int) -> None:
        """Set the length of every array of a group that starts with this dimension."""
        for array in self.arrays(group).values():
            if array.node["dimension_names"][:1] == [dimension]:
                array.node["shape"][0] = length

    def drop(self, group: str) -> None:
        """Remove a group, if there is one, and commit."""
        if group not in self.nodes:
            return
        family = group.partition("/")[0]
        gone = group if len(self.store.names(family)) > 1 else family
        self.nodes = {p: n for p, n in self.nodes.items() if not f"{p}/".startswith(f"{gone}/")}
        self.commit()
        self._delete_files(gone)

    def _delete_files(self, group: str) -> None:
        self.objects.delete(group)
        self.objects.delete(f"{PRIVATE}/{group}")

    def commit(self, everything: bool = False) -> None:
        """Publish the edits. Readers go by the root alone, so they see all of them or none."""
        check_held(self.objects, self.token)
        before = {} if everything else self.store.nodes
        paths = before.keys() | self.nodes.keys()
        changed = {path for path in paths if before.get(path) != self.nodes.get(path)}
        if not changed and self.root_attrs == self.store.root_attrs:
            return
        for _ in range(2):
            changed |= {path.rpartition("/")[0] for path in changed}
        for path in sorted(changed & self.nodes.keys(), reverse=True):
            node = self.nodes[path]
            if node["node_type"] == "group":
                # Each group describes its own members too, so that it opens by its own path.
                members = {p: n for p, n in self.nodes.items() if p.startswith(f"{path}/")}
                inside = {p.removeprefix(f"{path}/"): n for p, n in members.items()}
                node = group_node(node["attributes"], inside)
            self.objects.put_json(f"{path}/{ROOT}", node)
        self.objects.put_json(ROOT, group_node(self.root_attrs, self.nodes))
        self.store.refresh()
        self.nodes = _copy(self.store.nodes)
