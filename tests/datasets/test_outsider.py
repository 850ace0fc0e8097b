"""A package installed beside ionodask adds a method by its entry point, and rays of its own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ionodask
from tests.samples import product

PEAKS = [2e11, 5e11, 1e12]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python with the package installed."""
    target, source = tmp_path_factory.mktemp("site"), Path(__file__).parents[1] / "outsider"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--quiet"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", target, source]
    subprocess.run(install, check=True, capture_output=True)
    path = os.pathsep.join(filter(None, [str(target), os.environ.get("PYTHONPATH")]))

    def run(*arguments):
        command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": path}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return run


def test_its_rays_are_ingested_and_its_method_retrieves_them(python, store, tmp_path):
    script = f"""
import ionodask, shells
rays = shells.parabolic_rays({PEAKS})
ionodask.ingest({str(store)!r}, rays)
print(*ionodask.invert(rays, "shells").nmf2.values)
"""
    made = python("-c", script)
    assert made.returncode == 0, made.stderr
    np.testing.assert_allclose(np.array(made.stdout.split(), float), PEAKS, rtol=2e-3)

    retrieve = "-m", "ionodask", "retrieve", store, "--workers", "1", "--method"
    done = python(*retrieve, "shells,abel")
    assert "profiles/shells: 3 retrieved" in done.stdout, done.stderr
    for name in ("shells", "abel"):
        found = product(store, name)
        np.testing.assert_allclose(found.nmf2, PEAKS, rtol=2e-3)
        np.testing.assert_allclose(found.hmf2, 300, atol=2)
        assert (found.peak_longitude == -10).all() and (found.mission == "user").all()

    broken = python(*retrieve, "unfinished")
    assert broken.returncode == 1 and "Traceback" not in broken.stderr
    assert "'unfinished' (shells:not_written_yet) cannot be loaded" in broken.stderr

    # Without the package, the product still opens and exports.
    ionodask.export(store, "profiles/shells", tmp_path / "shells.tar.gz")
    assert ionodask.verify(store).empty
