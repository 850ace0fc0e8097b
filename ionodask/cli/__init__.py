"""The command line: parses, calls the public interface, prints.

Each module here adds its commands to `app`, and imports nothing heavy until one of them runs.
"""

import errno
import importlib
import logging
import pkgutil
import sys

from ionodask.cli.common import app
from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log


def main(arguments: list[str] | None = None) -> None:
    """Run a command; a user's mistake is a line on stderr and exit status 1."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    handler = logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="ionodask")
    except IonodaskError as error:
        sys.exit(f"ionodask: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = "; free some space and run the same command again" if full else ""
        sys.exit(f"ionodask: {where}{error.strerror or error}{advice}")
    finally:
        log.removeHandler(handler)
