"""Arrays and groups that other programs wrote into a store. zarr-python reads them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress

from ionodask.core.deferred import xr
from ionodask.core.progress import log
from ionodask.core.records import Array
from ionodask.store.arrays import ChunkedArray, Node, is_ours
from ionodask.store.objects import ROOT, DamageError, Objects


def foreign_members(objects: Objects, group: str, ours: dict[str, Node]) -> dict[str, Node]:
    """What others have put directly into a group, by path, whether or not the root knows of it."""
    found = {}
    for name in objects.names(group):
        if name != ROOT and (path := f"{group}/{name}") not in ours:
            with suppress(DamageError):
                if (node := objects.get_json(f"{path}/{ROOT}")) and not is_ours(node):
                    found[path] = node
    return found


def foreign_variables(
    objects: Objects, group: str, ours: dict[str, Node]
) -> dict[str, xr.Variable]:
    """Those of a group's foreign arrays that fit its dimensions."""
    if not (members := foreign_members(objects, group, ours)):
        return {}
    own = {p.rpartition("/")[2]: n for p, n in ours.items() if p.rpartition("/")[0] == group}
    sizes = {k: v for node in own.values() for k, v in sizes_of(node).items()}
    unfit = [
        path.rpartition("/")[2]
        for path, node in members.items()
        if any(sizes.get(dim, size) != size for dim, size in sizes_of(node).items())
    ]
    for name in unfit:
        log.warning("%s/%s is left out: its shape is not that of its group", group, name)
    added = _open(objects, group, [*own, *unfit])
    if added is not None and "id" in own and "occultation" in added.indexes:
        added = _in_our_order(added, ChunkedArray(objects, f"{group}/id", own["id"]).read())
    return {} if added is None else {str(k): v for k, v in added.variables.items()}


def _in_our_order(added: xr.Dataset, ids: Array) -> xr.Dataset:
    """Variables made from `open_profiles` are in the order of time, and carry their ids."""
    labels = added.indexes["occultation"].astype(object)
    if not labels.isin(ids).any():
        return added
    named = added.assign_coords(occultation=labels).isel(occultation=~labels.duplicated())
    return named.reindex(occultation=ids).drop_vars("occultation")


def foreign_groups(objects: Objects, foreign: dict[str, Node]) -> dict[str, xr.Dataset]:
    """The groups that are wholly others'."""
    paths = (path for path, node in foreign.items() if node["node_type"] == "group")
    there = (path for path in paths if objects.get(f"{path}/{ROOT}", 0, 1) is not None)
    opened = {path: _open(objects, path, ()) for path in there}
    return {path: dataset for path, dataset in opened.items() if dataset is not None}


def sizes_of(node: Node) -> dict[str, int]:
    """An array's length along each named dimension; nothing for a group."""
    return dict(zip(node.get("dimension_names") or (), node.get("shape", ()), strict=False))


def _open(objects: Objects, group: str, without: Iterable[str]) -> xr.Dataset | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            location = f"{objects.url}/{group}"
            return xr.open_dataset(
                location, engine="zarr", chunks={}, consolidated=False, drop_variables=list(without)
            )
    except (KeyError, ValueError, TypeError, OSError) as error:
        log.warning("what was added to %s is left out, as xarray cannot open it: %s", group, error)
        return None
