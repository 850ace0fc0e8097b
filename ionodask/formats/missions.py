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
