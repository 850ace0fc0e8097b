"""The installed command, in processes of its own, with real workers."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import ionodask
from ionodask.core.local_cluster import SINGLE_THREADED
from ionodask.core.parallel import cluster, current_client
from tests.required import lacking
from tests.samples import day_of_files, put, snapshot

COMMAND = [sys.executable, "-m", "ionodask"]


def run(*arguments, prefix=(), **options):
    command = [*prefix, *COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


def complaints(result):
    """What a command wrote to stderr, apart from the progress that a slow machine prints."""
    return [line for line in result.stderr.splitlines() if not line.endswith(" tasks")]


def in_private_mounts(script, *arguments, **options):
    """Run a shell script that may mount things, which no other process sees."""
    unshare = ["unshare", "--mount", "--map-root-user"]
    if not shutil.which("unshare") or subprocess.run([*unshare, "true"]).returncode:
        lacking("needs mount namespaces")
    command = [*unshare, "bash", "-ec", script, "bash", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, **options)


@pytest.mark.parametrize(
    ("command", "word"), [("", "retrieve"), ("retrieve", "--method"), ("plot nmf2", "--hours")]
)
def test_help_imports_nothing_heavy(command, word):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *command.split(), "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert word in result.stdout and "click" in imported
    assert imported.isdisjoint({"numpy", "numba", "pandas", "xarray", "dask", "matplotlib"})


def thread_counts():
    import numba
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    return {numba.config.NUMBA_NUM_THREADS, *(pool["num_threads"] for pool in threadpool_info())}


def test_workers_have_one_thread_and_listen_on_loopback(monkeypatch):
    for name in SINGLE_THREADED:
        monkeypatch.setenv(name, "2")
    with cluster(workers=1):
        client = current_client()
        assert client.scheduler.address.startswith("tcp://127.0.0.1:")
        assert list(client.nthreads().values()) == [1]
        assert client.submit(thread_counts).result() == {1}


def test_kill_9_then_the_same_command(data, real_store, store):
    steps = [
        (["ingest", store, data / "cdaac"], "_ionodask/packs/*"),
        (["retrieve", store], "profiles/abel/zarr.json"),
    ]
    for arguments, sign_of_work in steps:
        with subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True) as process:
            while process.poll() is None and not any(store.glob(sign_of_work)):
                time.sleep(0.002)
            os.killpg(process.pid, signal.SIGKILL)
        assert process.returncode == -signal.SIGKILL
        assert xr.open_zarr(store).attrs["ionodask_format"] == 1
        again = run(*arguments)
        assert (again.returncode, complaints(again)) == (0, [])
    assert snapshot(store) == snapshot(real_store)


def test_a_full_disk_then_the_same_command(data, real_store, tmp_path):
    script = """
        mkdir disk; mount -t tmpfs -o size=16m none disk
        ! "${@:2}" ingest disk/store "$1" --workers 1
        "${@:2}" info disk/store
        mount -o remount,size=99m disk
        "${@:2}" ingest disk/store "$1" --workers 1
        cp -r disk/store store
    """
    result = in_private_mounts(script, data / "cdaac", *COMMAND, cwd=tmp_path)
    assert result.returncode == 0 and "0 retrieved, 1,893 pending" in result.stdout
    (message,) = complaints(result)
    assert "No space left on device; free some space" in message
    ionodask.retrieve(tmp_path / "store")
    assert snapshot(tmp_path / "store") == snapshot(real_store)


def test_a_read_only_install_compiles_once(store, tmp_path):
    ionodask.ingest(store, put(tmp_path / "in", *day_of_files("2015-01-01", 2)))
    script = """
        mount --bind "$1" "$1"; mount -o remount,bind,ro "$1"
        "${@:2}" retrieve store.zarr --name first --workers 1 > first
        "${@:2}" retrieve store.zarr --name second --workers 1 > second
    """
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    environment |= {"PYTHONUNBUFFERED": "1"}
    package = Path(ionodask.__file__).parent
    result = in_private_mounts(script, package, *COMMAND, cwd=tmp_path, env=environment)
    first, second = ((tmp_path / name).read_text() for name in ("first", "second"))
    assert (result.returncode, complaints(result)) == (0, [])
    assert f"data saved to '{tmp_path}/cache" in first
    assert "data loaded from" in second and "saved" not in second and "2 retrieved" in second
