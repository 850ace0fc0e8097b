"""Where compiled kernels are kept."""

import functools
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xxhash

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from ionodask\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder(source: Path, configured: str) -> str | None:
    """The folder for one file's kernels; None if nothing can be written.

    numba notices when a kernel's own file changes, but not a kernel or constant that it imports.
    So the folder is named after all of those, and an upgrade never runs stale code.
    """
    root = _first_writable(configured)
    return None if root is None else str(root / _digest(source))


@functools.cache
def _first_writable(configured: str) -> Path | None:
    for folder in _candidates(configured):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _candidates(configured: str) -> Iterator[Path]:
    if configured:
        yield Path(configured)
    yield _PACKAGE / "core" / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    if Path(user).is_absolute():
        yield Path(user, "ionodask")
    # Compiled code is loaded from here, so in a shared folder it must be this user's alone.
    try:
        private = Path(tempfile.gettempdir(), f"ionodask-kernels-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except (OSError, AttributeError):
        return
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield private


@functools.cache
def _digest(source: Path) -> str:
    texts: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path not in texts and path.is_file():
            texts[path] = path.read_text("utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                base = _PACKAGE.joinpath(*module.split("."))
                waiting.append(base.with_suffix(".py"))
                waiting += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return xxhash.xxh3_64_hexdigest("".join(sorted(texts.values())).encode())
