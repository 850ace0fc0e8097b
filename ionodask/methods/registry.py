"""Methods by name: the built-in ones, and those of installed packages."""

import functools
from collections.abc import Sequence
from importlib import metadata

from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_names, choose
from ionodask.mapping.map_series import MapSeries
from ionodask.methods.abel.classic_methods import Abel, Bending
from ionodask.methods.aided.aided_methods import Gim, GimGrid, Grid
from ionodask.methods.aided.model_method import ModelAided
from ionodask.methods.joint.joint_method import Joint
from ionodask.methods.method import Method
from ionodask.methods.settings import Settings
from ionodask.methods.user_method import MethodFunction, UserMethod, name_of

BUILT_IN: dict[str, type[Method]] = {
    "abel": Abel,
    "bending": Bending,
    "gim": Gim,
    "grid": Grid,
    "gim-grid": GimGrid,
    "model": ModelAided,
    "joint": Joint,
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
    return BUILT_IN.get(method_key(name), UserMethod)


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
    if kind := BUILT_IN.get(given):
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
