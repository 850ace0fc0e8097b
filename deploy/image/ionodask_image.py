"""Makes numba use the kernels that were compiled into the image. Python runs this as it starts.

numba takes compiled code only from a folder that it can write to, and only if it was compiled for
the same model of processor. An image is read-only and runs on many models.
"""

import atexit
import os
import platform
import shutil
import tempfile
from pathlib import Path


def _processor() -> str:
    """A family that covers every x86 server since about 2015, or else the plainest one."""
    needed = {"avx2", "bmi2", "f16c", "fma", "movbe"}
    if platform.machine() == "x86_64" and needed <= set(Path("/proc/cpuinfo").read_text().split()):
        return "x86-64-v3"
    return "generic"


def _writable_view(compiled: str) -> str:
    """A private folder of links. numba replaces a file, and never writes through its link."""
    folder = tempfile.mkdtemp(prefix="ionodask-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for path in Path(compiled).rglob("*.nb[ic]"):
        link = folder / path.relative_to(compiled)
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(path)
    return folder


os.environ.update(NUMBA_CPU_NAME=_processor(), NUMBA_CPU_FEATURES="")
# Not a folder inherited from another process, which removes its own when it ends.
if "IONODASK_KERNELS" in os.environ:
    os.environ["NUMBA_CACHE_DIR"] = _writable_view(os.environ["IONODASK_KERNELS"])
