"""The command line: parses, calls the public interface, prints.

Commands are derived from the functions' source, so nothing heavy is imported until one runs.
"""

import errno
import gc
import logging
import sys

from ionodask.cli.derived_commands import program
from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log


def command() -> None:
    """The installed command: `main`, in a process of its own."""
    # Imports make a million objects and no garbage, and at the end none needs collecting.
    gc.set_threshold(200_000, 5, 5)
    try:
        main()
    finally:
        gc.freeze()


def main(arguments: list[str] | None = None) -> None:
    """Run a command; a user's mistake is a line on stderr and exit status 1."""
    handler = logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        program()(arguments, prog_name="ionodask")
    except IonodaskError as error:
        sys.exit(f"ionodask: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = "; free some space and run the same command again" if full else ""
        sys.exit(f"ionodask: {where}{error.strerror or error}{advice}")
    finally:
        log.removeHandler(handler)
