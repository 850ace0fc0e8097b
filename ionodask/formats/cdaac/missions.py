"""CDAAC's satellite codes."""

import re
from collections.abc import Collection

import numpy as np

from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.options import Names, as_names, choose
from ionodask.core.records import Array

_MISSIONS = {
    r"C00\d": "cosmic1",
    r"C2[EP]\d": "cosmic2",
    r"CHAM": "champ",
    r"GRC\w": "grace",
    r"SACC": "sacc",
    r"CNFS": "cnofs",
    r"KOM5": "kompsat5",
    r"MTPA": "metopa",
    r"MTPB": "metopb",
    r"MTPC": "metopc",
    r"PAZ1": "paz",
    r"TSRX": "terrasarx",
    r"TDMX": "tandemx",
    r"S\d{3}": "spire",
    r"GN\d\d": "planetiq",
    r"GO\d\d": "geooptics",
    r"F70\d": "formosat7",
}
#: What stores of release 0.1 call the missions that it had no name for.
_FORMER = {
    **{"cnfs": "cnofs", "kom": "kompsat5", "tsrx": "terrasarx", "tdmx": "tandemx"},
    **{"mtpa": "metopa", "mtpb": "metopb", "mtpc": "metopc"},
    **{"s": "spire", "gn": "planetiq", "go": "geooptics", "f": "formosat7"},
}
_FAMILIES = {"metop": ("metopa", "metopb", "metopc")}


#: That of the satellites SIM1, SIM2 and so on.
SIMULATED_MISSION = "sim"


def mission_of(satellite: str) -> str:
    """The mission of a satellite code; for an unknown one, the code without its digits."""
    for pattern, mission in _MISSIONS.items():
        if re.fullmatch(pattern, satellite):
            return mission
    return re.sub(r"\d", "", satellite).lower() or satellite


def present_name(mission: str) -> str:
    """The mission's name, given any that a store may hold for it."""
    return _FORMER.get(mission, mission)


def present_names(held: Array) -> Array:
    """`present_name` of each."""
    return np.array([*map(present_name, held)], object)


def are_of(held: Array, missions: Collection[str]) -> Array:
    """Whether each name that a store holds is one of `missions`, now or formerly."""
    former = [name for name, present in _FORMER.items() if present in missions]
    return np.isin(held, [*missions, *former])


def choose_missions(names: Names | None, held: Collection[str]) -> tuple[str, ...]:
    """`--mission`: each is one that a store holds, or a known one that it happens to lack."""
    chosen: list[str] = []
    for name in as_names(names):
        try:
            found = choose(
                "mission", name.replace("/", ""), [*held, *_MISSIONS.values(), *_FORMER, *_FAMILIES]
            )
        except IonodaskError:
            raise unknown("mission", name, held or _MISSIONS.values()) from None
        chosen += _FAMILIES[found] if found in _FAMILIES and found not in held else [found]
    return tuple(dict.fromkeys(map(present_name, chosen)))


#: Starts the code of a satellite that is known by its number alone.
UNNAMED = "LEO"

_CODES = {"COSMIC": "C{:03d}", "COSEQ": "C2E{}", "CHAMP": "CHAM", "GRACE": "GRC{}"}


def unnamed_satellite(number: int, mission: str) -> str:
    """The best code for a satellite, from a file's `leo_id` and `mission` attributes."""
    return _CODES.get(mission.strip().upper(), UNNAMED + "{}").format(number)


def satellite_number(satellite: str) -> int:
    """A satellite's number within its mission, as in `leo_id`."""
    digits = re.search(r"\d+$", satellite)
    return int(digits[0]) if digits else 1
