"""numba's cache files, made safe: whatever is wrong with one, its kernel is compiled again."""

import pickle
from contextlib import suppress
from typing import Any

import xxhash
from numba.core.serialize import dumps


class CheckedCache:
    """Stands in for one kernel's `IndexDataCacheFile`, and adds a checksum to each entry.

    numba trusts its files: an empty one raises `EOFError` in the kernel's caller, and damaged
    machine code is run. Two processes may also give one file name to two signatures.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Unpickling damaged bytes may raise anything.
            checksum, entry = self._files.load(key)
            if checksum == xxhash.xxh3_64_intdigest(entry):
                saved_key, kernel = pickle.loads(entry)
                return kernel if saved_key == key else None
        return None

    def save(self, key: Any, kernel: Any) -> None:
        entry = dumps((key, kernel))
        checked = xxhash.xxh3_64_intdigest(entry), entry
        with suppress(OSError):  # A full disk costs only the next run's compilation.
            try:
                self._files.save(key, checked)
            except Exception:  # The index is damaged.
                self._files.flush()
                self._files.save(key, checked)
