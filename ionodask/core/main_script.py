"""Lets a script without `if __name__ == "__main__"` start worker processes."""

import ast
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


@contextmanager
def not_run_again() -> Iterator[None]:
    """Keep new processes from importing a script that would then start processes of its own.

    Its functions still reach them, since dask sends those by value.
    """
    main = sys.modules["__main__"]
    before = getattr(main, "__spec__", None)
    if not _is_guarded(main):
        # multiprocessing does not import a main module of this name.
        main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before


def _is_guarded(main: ModuleType) -> bool:
    """Whether the script's current statement is under a test of `__name__`."""
    lines = [line for frame, line in traceback.walk_stack(None) if frame.f_globals is vars(main)]
    try:
        statements = ast.parse(Path(getattr(main, "__file__", None) or "").read_bytes()).body
    except (OSError, SyntaxError, ValueError):
        return False
    return any(
        isinstance(each, ast.If)
        and "__name__" in ast.unparse(each.test)
        and (not lines or each.lineno <= lines[-1] <= (each.end_lineno or 0))
        for each in statements
    )
