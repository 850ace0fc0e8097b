"""CDAAC's satellite codes."""

import re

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
