"""netCDF-4 and CDF-5 files, rewritten as classic ones by the netCDF library in a child process.

HDF5 can crash or hang on a damaged file, and is not thread-safe. A child turns both into an error.
"""

import atexit
import contextlib
import selectors
import struct
import subprocess
import sys
import threading
from typing import IO

from ionodask.core.errors import FormatError, OwnFaultError

#: Far above the few thousand samples of a real file. Compression lets a small file claim any size.
_MAX_VALUES = 2_000_000
_MAX_TOTAL_VALUES = 16_000_000
_TIMEOUT_SECONDS = 20.0
_START_TIMEOUT_SECONDS = 300.0

_lock = threading.Lock()
_child: subprocess.Popen[bytes] | None = None


def is_netcdf4(data: bytes) -> bool:
    """Whether the file needs `to_classic`."""
    return data.startswith((b"\x89HDF\r\n\x1a\n", b"CDF\x05"))


def to_classic(data: bytes) -> bytes:
    """A classic file with the global attributes and the numeric 1-D variables of this one."""
    with _lock:
        child = _running_child()
        assert child.stdin and child.stdout
        reply = None
        try:
            with contextlib.suppress(BrokenPipeError):
                _send(child.stdin, data)
            reply = _receive(child.stdout) if _ready(child.stdout, _TIMEOUT_SECONDS) else None
        finally:
            if reply is None:  # After an interrupt too, or the next file would get this reply.
                _stop()
        if reply is None:
            raise FormatError("corrupt netCDF-4: the netCDF library crashed or hung on it")
    if not reply.startswith(b"CDF"):
        raise FormatError(reply.decode())
    return reply


def _running_child() -> subprocess.Popen[bytes]:
    global _child
    if _child is None or _child.poll() is not None:
        pipe, quiet = subprocess.PIPE, subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", __name__]
        _child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet)
        assert _child.stdout
        started = False
        try:
            started = _ready(_child.stdout, _START_TIMEOUT_SECONDS) and bool(
                _receive(_child.stdout)
            )
        finally:
            if not started:
                _stop()
        if not started:
            raise OwnFaultError(f"netCDF-4 cannot be read: `{' '.join(command)}` does not start")
    return _child


@atexit.register
def _stop() -> None:
    global _child
    if _child is not None:
        with contextlib.suppress(BrokenPipeError), _child:
            _child.kill()
        _child = None


def _ready(pipe: IO[bytes], seconds: float) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        return bool(selector.select(seconds))


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(struct.pack("<q", len(message)) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    head = pipe.read(8)
    if len(head) < 8:
        return None
    (size,) = struct.unpack("<q", head)
    message = pipe.read(size)
    return message if len(message) == size else None


def _convert(data: bytes) -> bytes:
    import netCDF4
    import numpy as np

    from ionodask.formats.containers.netcdf_classic import write_classic

    def attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> dict[str, object]:
        found = {name: owner.getncattr(name) for name in owner.ncattrs()}
        return {
            name: value
            for name, value in found.items()
            if isinstance(value, str) or np.asarray(value).dtype.kind in "iuf"
        }

    with netCDF4.Dataset("memory", memory=data) as dataset:
        dataset.set_auto_maskandscale(False)
        wanted = {
            name: variable
            for name, variable in dataset.variables.items()
            if variable.ndim == 1 and getattr(variable.datatype, "kind", "O") in "iuf"
        }
        sizes = [variable.shape[0] for variable in wanted.values()]
        if max(sizes, default=0) > _MAX_VALUES or sum(sizes) > _MAX_TOTAL_VALUES:
            raise FormatError(
                f"the header claims {max(sizes):,} samples, far more than a real file"
            )
        return write_classic(
            {variable.dimensions[0]: variable.shape[0] for variable in wanted.values()},
            {name: (v.dimensions, v[:], attributes(v)) for name, v in wanted.items()},
            attributes(dataset),
        )


def _serve() -> None:
    import netCDF4  # noqa: F401  # Loaded before saying "ready": the time limit is for files alone.

    _send(sys.stdout.buffer, b"ready")
    while (data := _receive(sys.stdin.buffer)) is not None:
        try:
            reply = _convert(data)
        except FormatError as error:
            reply = str(error).encode()
        except Exception as error:
            cause = getattr(error, "strerror", None) or error
            reply = f"the netCDF-4 file is cut off or corrupt ({cause})".encode()
        _send(sys.stdout.buffer, reply)


if __name__ == "__main__":
    _serve()
