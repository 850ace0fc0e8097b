import subprocess
import sys

import pytest

from ionodask.core import parallel

START = """
from ionodask.core.parallel import cluster, run_tasks
print("top", flush=True)
FACTOR = 3
def triple(number):
    return FACTOR * number
def work():
    with cluster(workers=1):
        print(list(run_tasks(triple, [1, 2], label="")))
"""


@pytest.mark.parametrize(
    ("ending", "tops"),
    [('work()\nif __name__ == "__main__":\n    pass', 1), ('if __name__ == "__main__": work()', 2)],
    ids=["unguarded", "guarded"],
)
def test_workers_import_only_a_guarded_script(tmp_path, ending, tops):
    (tmp_path / "script.py").write_text(START + ending)
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, "top\n" * tops + "[3, 6]\n")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("given", "cores"), [("4", 4), ("99", 16), ("", 16), ("0", 16), ("x", 16)])
def test_slurms_share_of_the_cores(monkeypatch, given, cores):
    monkeypatch.setattr(parallel, "CPU_COUNT", 16)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert parallel.available_cores() == cores
