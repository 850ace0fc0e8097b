"""CDAAC's satellite codes."""

import re
from collections.abc import Collection

from ionodask.core.errors import IonodaskError, unknown
from ionodask.core.options import Names, as_names, choose

_MISSIONS = {
    r"C00\d": "cosmic1",
    r"C2[EP]\d": "cosmic2",
    r"CHAM": "champ",
    r"GRC\w": "grace",
}


def mission_of(satellite: str) -> str:
    """The mission of a satellite code; for an unknown one, the code without its digits."""
    for pattern, mission in _MISSIONS.items():
        if re.fullmatch(pattern, satellite):
            return mission
    return re.sub(r"\d", "", satellite).lower() or satellite


def choose_missions(names: Names | None, held: Collection[str]) -> tuple[str, ...]:
    """`--mission`: each is one that a store holds, or a known one that it happens to lack."""
    chosen = []
    for name in as_names(names):
        try:
            chosen.append(choose("mission", name, [*held, *_MISSIONS.values()]))
        except IonodaskError:
            raise unknown("mission", name, held or _MISSIONS.values()) from None
    return tuple(dict.fromkeys(chosen))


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
