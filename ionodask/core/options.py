"""How every command reads its options: names in any spelling, and numbers within limits."""

import math
import re
from collections.abc import Iterable, Sequence

from ionodask.core.errors import IonodaskError, unknown

#: One name or several.
Names = str | Sequence[str]


def as_list(texts: Names | None) -> list[str]:
    """One text or several, each once. For those that hold commas, such as a region."""
    return [texts] if isinstance(texts, str) else list(dict.fromkeys(texts or ()))


def as_names(names: Names | None) -> list[str]:
    """Names given as a list, with commas or spaces between them, or both; each once."""
    return list(dict.fromkeys(",".join(as_list(names)).replace(",", " ").split()))


def choose(what: str, name: str, choices: Iterable[str]) -> str:
    """One of `choices` as they spell it, however `name` is capitalised or hyphenated."""
    valid, given = list(dict.fromkeys(choices)), str(name).strip()
    for spelt in (str, str.casefold, lambda text: re.sub("[-_]", "", text.casefold())):
        if len(found := [each for each in valid if spelt(each) == spelt(given)]) == 1:
            return found[0]
    raise unknown(what, str(name), valid)


def choose_several(what: str, names: Names, choices: Iterable[str]) -> list[str]:
    """At least one of `choices`, each once."""
    valid = list(choices)
    if not (given := as_names(names)):
        raise IonodaskError(f"name at least one {what} (choices: {', '.join(valid)})")
    return list(dict.fromkeys(choose(what, name, valid) for name in given))


def positive(option: str, values: float | Iterable[float]) -> tuple[float, ...]:
    """One size or several, largest first."""
    try:
        sizes = {float(each) for each in (values if isinstance(values, Iterable) else [values])}
    except (TypeError, ValueError):
        sizes = set()
    if isinstance(values, str) or not sizes or not all(0 < size < math.inf for size in sizes):
        given = values[0] if isinstance(values, list) and len(values) == 1 else values
        raise IonodaskError(f"--{option} must be a number above zero, not {given!r}")
    return tuple(sorted(sizes, reverse=True))


def check_range(option: str, value: float | None, lowest: float, highest: float = math.inf) -> None:
    """Refuse a number outside the limits, which are included. None passes."""
    if value is not None and not lowest <= value <= highest:
        bounds = f"from {lowest} to {highest}" if highest < math.inf else f"at least {lowest}"
        raise IonodaskError(f"--{option} must be {bounds}, not {value}")
