"""Methods by name: the built-in ones, and those of installed packages."""

import functools
import pkgutil
from collections.abc import Sequence
from importlib import metadata

from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_names, choose
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.method import Method
from ionodask.methods.settings import Settings
from ionodask.methods.user_method import MethodFunction, UserMethod, name_of

#: Each one's module in this package, and its class. They are imported when asked for.
BUILT_IN = {
    "abel": "abel.classic_methods:Abel",
    "bending": "abel.classic_methods:Bending",
    "gim": "aided.aided_methods:Gim",
    "grid": "aided.aided_methods:Grid",
    "gim-grid": "aided.aided_methods:GimGrid",
    "model": "aided.model_method:ModelAided",
    "joint": "joint.joint_method:Joint",
}
ENTRY_POINTS = "ionodask.methods"

#: A name, or a function from a Dataset of rays to densities.
MethodLike = str | MethodFunction


@functools.cache
def _installed() -> dict[str, metadata.EntryPoint]:
    found = metadata.entry_points(group=ENTRY_POINTS)
    return {each.name: each for each in found if each.name not in BUILT_IN}


def method_key(name: str) -> str:
    """A method's name as it is spelt."""
    return name if name in BUILT_IN else choose("method", name, [*BUILT_IN, *_installed()])


def find_method(name: str) -> type[Method]:
    """The kind of method that `--method` names."""
    place = BUILT_IN.get(method_key(name))
    return pkgutil.resolve_name(f"{__package__}.{place}") if place else UserMethod


def make_methods(
    given: MethodLike | Sequence[MethodLike], settings: Settings, maps: MapSeries | None
) -> list[Method]:
    """The methods that a user gave, each once, and with the maps if it takes any."""
    listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    wanted: list[MethodLike] = []
    for each in listed:
        if not (callable(each) or isinstance(each, str)):
            raise IonodaskError(f"a method is a name or a function, not {each!r}")
        wanted += [each] if callable(each) else map(method_key, as_names(each))
    if not wanted:
        raise IonodaskError(f"name at least one method (choices: {', '.join(BUILT_IN)})")
    once = [each for index, each in enumerate(wanted) if each not in wanted[:index]]
    return [_make(each, settings, maps) for each in once]


def _make(given: MethodLike, settings: Settings, maps: MapSeries | None) -> Method:
    if callable(given):
        return UserMethod(name_of(given), settings, function=given)
    if given in BUILT_IN:
        kind = find_method(given)
        return kind(given, settings, None if kind.needs_maps == "no" else maps)
    entry = _installed()[given]
    try:
        function = entry.load()
    except Exception as error:
        raise IonodaskError(
            f"the method {given!r} ({entry.value}) cannot be loaded: {error!r}"
        ) from error
    if not callable(function):
        raise IonodaskError(f"the method {given!r} ({entry.value}) is not a function")
    return UserMethod(given, settings, function=function)
