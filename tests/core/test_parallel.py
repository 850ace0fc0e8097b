import os
import subprocess
import sys
import time

import pytest

from ionodask.core import cores, local_cluster, parallel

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


@pytest.mark.parametrize(("given", "share"), [("4", 4), ("99", 16), ("", 16), ("0", 16), ("x", 16)])
def test_slurms_share_of_the_cores(monkeypatch, given, share):
    monkeypatch.setattr(cores, "CPU_COUNT", 16)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert cores.available_cores() == share


def test_a_small_job_stays_in_this_process(monkeypatch):
    monkeypatch.setattr(local_cluster, "local_cluster", lambda _: pytest.fail("it began"))
    with parallel.cluster_when_needed():
        parallel.expect_work(1)
        parallel.expect_work(1000, tasks=1)
        found = list(parallel.run_tasks(lambda n: (n, os.getpid()), range(9), label=""))
    assert found == [(n, os.getpid()) for n in range(9)]


@pytest.mark.parametrize(("workers", "tasks", "threads"), [(8, 1, 8), (8, 3, 2), (8, 20, 1)])
def test_a_few_long_tasks_share_the_idle_workers_cores(monkeypatch, workers, tasks, threads):
    assert parallel.threads_for_each(tasks) == 1
    monkeypatch.setattr(parallel, "worker_count", lambda: workers)
    assert parallel.threads_for_each(tasks) == threads


def test_a_commands_only_task_takes_every_core():
    with parallel.cluster_when_needed():
        assert parallel.threads_for_each(1) == os.cpu_count()
        assert parallel.threads_for_each(2) == 1


def test_one_core_starts_no_workers(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    with parallel.cluster_when_needed():
        parallel.expect_work(1000)
        assert parallel.await_workers() == 1
        assert parallel.current_client() is None


def test_a_job_that_proves_long_moves_to_workers_in_order(monkeypatch):
    monkeypatch.setattr(cores, "available_cores", lambda: 2)

    def task(number):
        time.sleep(0.6 if number == 0 else 0)
        return number, os.getpid()

    with parallel.cluster_when_needed():
        numbers, processes = zip(*parallel.run_tasks(task, range(40), label=""), strict=True)
        assert parallel.worker_count() == 2
    assert numbers == tuple(range(40))
    assert processes[0] == os.getpid()
    assert os.getpid() not in processes[1:]
    assert parallel.current_client() is None


@pytest.mark.parametrize(
    ("count", "each", "workers", "sizes"),
    [
        (20, 0.5, 1, [4] * 5),
        (20, 0.5, 2, [4, 4, 4, 2, 2, 1, 1, 1, 1]),
        (6, 0.5, 6, [1] * 6),
        (20, 0.001, 2, [10, 10]),
    ],
)
def test_brief_calls_share_tasks_and_leave_no_worker_idle(count, each, workers, sizes):
    runs = parallel.task_runs(range(count), each, workers)
    assert [len(run) for run in runs] == sizes
    assert [item for run in runs for item in run] == list(range(count))
