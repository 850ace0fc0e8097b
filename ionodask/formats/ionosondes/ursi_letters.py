"""URSI's qualifying and descriptive letters, which follow a scaled value or stand in its place."""

import re

_LETTERED = re.compile(r"([-+]?[\d.,]*\d\.?)?([A-Z/-]?)([A-Z/-])-*", re.IGNORECASE)
#: Qualifiers that make the value only a limit: less than (A, E) or greater than (D).
LIMITS = ("A", "D", "E")


def without_letters(cell: str) -> str:
    """`3.2UF` as `3.2`. A letter alone, and a value that is only a limit, are gaps."""
    if not (found := _LETTERED.fullmatch(cell)):
        return cell
    return "" if found[2].upper() in LIMITS else found[1] or ""
