"""Run a test in namespaces of its own: no network but loopback, and no process outlives it."""

import functools
import inspect
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.required import lacking

_FOLDER = "IONODASK_SANDBOX"
_UNSHARE = ["unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
# Slurm's resolver needs a second address. The shell stays as process 1, to collect orphans.
_SETUP = """
    hostname localhost
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo
    mount --no-mtab --types tmpfs tmpfs /dev/shm
    "$@"
    exit
"""
#: Long enough for a busy machine; a test that passes never waits this long.
PATIENCE = 300

# No test may find the developer's own credentials, or ask a cloud's metadata service for some.
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy-key-id",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:8333",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NETRC": os.devnull,
}


def sandboxed(*programs):
    """Mark a test that needs `programs`. It runs in a second pytest, in an empty folder."""

    def decorate(test):
        if _FOLDER in os.environ:
            return test

        @functools.wraps(test)
        def outside(request, tmp_path):
            _require(["unshare", "ip", *programs])
            _run_inside(f"{request.path}::{request.node.name}", tmp_path)

        outside.__signature__ = inspect.signature(outside, follow_wrapped=False)
        return outside

    return decorate


def _require(programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        lacking(f"{', '.join(missing)} not installed: source .ci/services")
    if subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode:
        lacking("creating namespaces is not permitted: run as root")


def _run_inside(test, folder):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("AWS_", "KUBE", "SLURM_", "SBATCH_", "PYTEST_"))
        and not name.lower().endswith("_proxy")
    }
    (folder / "tmp").mkdir()
    own = {
        _FOLDER: str(folder),
        "TMPDIR": str(folder / "tmp"),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    pytest_ = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", test]
    inner = subprocess.run(
        [*_UNSHARE, "bash", "-ec", _SETUP, "sandbox", *pytest_],
        cwd=folder,
        env=inherited | ENVIRONMENT | own,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=3 * PATIENCE,
    )
    if inner.returncode or "1 passed" not in inner.stdout:
        files = sorted([*folder.glob("*.log"), *folder.glob("*/*.log")])
        logs = [f"--- {log}\n{log.read_text(errors='replace')[-1000:]}" for log in files]
        pytest.fail("\n".join([*logs, inner.stdout]), pytrace=False)


def launch(name, *command, **options):
    """Start a program that runs until the sandbox ends, with its output in `<name>.log`."""
    assert _FOLDER in os.environ, "only a sandboxed test may start a service"
    with Path(f"{name}.log").open("ab") as log:
        return subprocess.Popen(map(str, command), stdout=log, stderr=log, **options)


def call(*command, **options):
    """The output of a program that must succeed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout.strip()


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def wait_for(condition, what, pause=0.3):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value
