"""The errors that are the user's to mend, as opposed to bugs."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class IonodaskError(Exception):
    """A mistake in the input or the options. The message says what, where, and how to mend it."""


class FormatError(IonodaskError):
    """A file cannot be read. The message is the cause; whoever opened the file adds its name."""


class OwnFaultError(IonodaskError):
    """ionodask or its installation failed on a file that may well be sound."""


class ClusterError(IonodaskError):
    """The cluster failed, not the input: the same command, run again, goes on from there."""


def unknown(what: str, name: str, choices: Iterable[str]) -> IonodaskError:
    """The error for a name that is none of `choices`, with the nearest one."""
    valid = list(choices)
    if not valid:
        return IonodaskError(f"unknown {what} {name!r}: there are none")
    spelt = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(name.lower(), spelt, n=1, cutoff=0.5)
    hint = f": did you mean {spelt[nearest[0]]!r}?" if nearest else ""
    return IonodaskError(f"unknown {what} {name!r}{hint} (choices: {', '.join(valid)})")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that has it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise IonodaskError(
            f"this needs {module}, from the {extra!r} extra: "
            f'run pip install ".[{extra}]" in the ionodask checkout'
        ) from error
