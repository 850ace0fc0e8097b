"""The start-up module of the container image."""

import os
import subprocess
import sys
from pathlib import Path

IMAGE = Path(__file__).parents[2] / "deploy" / "image"
KERNEL = """
from ionodask.core.jit import jit

@jit
def twice(x):
    return 2 * x
"""
USE = """
import ionodask_image, kernel
print(kernel.twice({}), sum(kernel.twice.stats.cache_misses.values()))
"""


def test_compiled_kernels_are_used_and_never_written_to(tmp_path):
    def use(argument, **variables):
        paths = {"PYTHONPATH": str(IMAGE), "TMPDIR": str(tmp_path / "tmp")}
        command = [sys.executable, "-B", "-c", USE.format(argument)]
        env = os.environ | paths | variables
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    def compiled():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}

    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "tmp").mkdir()
    image = str(tmp_path / "kernels")
    assert use(2, NUMBA_CACHE_DIR=image) == ["4", "1"]
    built = compiled()
    assert use(3, IONODASK_KERNELS=image) == ["6", "0"]
    assert use(1.5, IONODASK_KERNELS=image) == ["3.0", "1"]
    assert compiled() == built
