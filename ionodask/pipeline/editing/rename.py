"""The `rename` command."""

from ionodask.core.errors import IonodaskError
from ionodask.pipeline.retrieval.published import PUBLISHED
from ionodask.store import readings
from ionodask.store.pieces import check_name
from ionodask.store.product_blocks import SIMULATED, backgrounds_of
from ionodask.store.reader import Store, StoreLike
from ionodask.store.root_metadata import follow_maps
from ionodask.store.write_session import writing
from ionodask.store.writer import leaving

_FIXED = {
    "backgrounds": "it takes the name of its product",
    "grids": "methods find it by its name",
    "indices": "commands find it by its name",
}


def rename(store: StoreLike, group: str, name: str) -> str:
    """Give a product, a map product, a station or a satellite another name.

    A product's backgrounds go with it, and what was made with a map product stays valid.

    Args:
        store: A path or an `s3://` URL.
        group: Such as `profiles/abel` or `maps/codg`; `abel` will do where only one group ends so.
        name: The new name, within the same family.

    Returns:
        The group's new path.
    """
    opened = Store.open(store)
    cut_short = leaving(opened.objects)
    with writing(opened) as writer:
        old = left_already(opened, group, cut_short) or opened.find_group(group, "backgrounds")
        family, _, was = old.partition("/")
        name = check_name(name.removeprefix(f"{family}/"))
        new = f"{family}/{name}"
        if old in opened.nodes and old != new:
            _check(opened, old, new)
            moves = {old: new}
            if family == "profiles":
                writer.drop(*backgrounds_of(name))
                pairs = zip(backgrounds_of(was), backgrounds_of(name), strict=True)
                moves |= {each: to for each, to in pairs if each in opened.nodes}
            readings.copy_group(writer.objects, old, new)
            readings.unsee_group(writer.objects, readings.read_table(writer.objects), old)
            follow_maps(writer.nodes.values(), old, new)
            writer.move(moves)
        if old != new:
            readings.forget_groups(writer.objects, [old])
        opened.attrs(new)
    return new


def left_already(store: Store, given: str, cut_short: list[str]) -> str | None:
    """The group of this path or name that a killed command had taken away, if there is one."""
    gone = (group for group in cut_short if group not in store.nodes)
    return next((g for g in gone if given.strip("/") in (g, g.partition("/")[2])), None)


def _check(store: Store, old: str, new: str) -> None:
    (family, _, was), name = old.partition("/"), new.partition("/")[2]
    if family in _FIXED:
        raise IonodaskError(f"{old} cannot be renamed: {_FIXED[family]}")
    if family == "profiles" and (kept := {was, name} & PUBLISHED.keys()):
        raise IonodaskError(f"profiles/{min(kept)} is the name of what CDAAC published")
    if name.endswith(SIMULATED):
        raise IonodaskError(f"{name!r} cannot be a name: {SIMULATED} is kept for fitted fields")
    if new in store.nodes:
        raise IonodaskError(f"there is a {new} already: remove it first, or choose another name")
