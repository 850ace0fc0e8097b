import errno
import importlib.util
import sys

import numba
import pytest

SOURCE = "from ionodask.core.jit import jit\n@jit\ndef double(x):\n    return 2 * x\n"
DAMAGE = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "text": lambda data: b"not a pickle",
    "zeroed within": lambda data: data[:-400] + bytes(len(data[-400:-200])) + data[-200:],
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the kernel anew, as a later run does."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text(SOURCE)

    def fresh():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        monkeypatch.setitem(sys.modules, "kernel", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return fresh


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_mended(fresh, tmp_path, suffix, damage):
    fresh()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for hits in (0, 1):
        kernel = fresh()
        assert (kernel(21), kernel.stats.cache_hits.total()) == (42, hits)


def test_another_signatures_file_is_not_run(fresh, tmp_path):
    kernel = fresh()
    kernel(1), kernel(1.0)
    integers, floats = sorted(tmp_path.rglob("*.nbc"))
    floats.write_bytes(integers.read_bytes())
    assert fresh()(1.25) == 2.5


def test_a_full_disk_does_not_stop_a_kernel(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert fresh()(21) == 42
