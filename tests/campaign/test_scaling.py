import time

import pandas as pd
import pytest
from distributed import get_worker

import ionodask
from ionodask.campaign import scaling
from ionodask.core.parallel import run_tasks


def test_speedups_and_efficiencies():
    timings = pd.DataFrame(
        [
            ("strong", 2, 800, 40.0),
            ("strong", 8, 800, 20.0),
            ("weak", 2, 200, 8.0),
            ("weak", 8, 800, 10.0),
        ],
        columns=["test", "workers", "occultations", "seconds"],
    )
    table = scaling.with_speedups(timings)
    assert list(table.speedup) == pytest.approx([1, 2, 1, 3.2])
    assert list(table.efficiency) == pytest.approx([100, 50, 100, 80])


def test_writes_a_table_a_plot_and_dasks_report(cli, tmp_path):
    small = ["--days", 1, "--occultations", 6, "--method", "gim"]
    outcome = cli("scaling", tmp_path, "--counts", "2,1", *small)
    assert outcome.code == 0, outcome.err
    table = pd.read_csv(tmp_path / "scaling.csv")
    assert table[["test", "workers", "occultations"]].to_numpy().tolist() == [
        ["strong", 1, 12],
        ["strong", 2, 12],
        ["weak", 1, 6],
        ["weak", 2, 12],
    ]
    assert "retrieve_block" in (tmp_path / "performance.html").read_text()
    files = {path.name for path in tmp_path.iterdir()}
    assert files == {"scaling.csv", "scaling.png", "performance.html"}


def _address(seconds):
    time.sleep(seconds)
    return get_worker().address


def test_tasks_stay_on_the_counted_workers(client):
    first, second = sorted(client.nthreads())
    with scaling._confined([second]):
        assert set(run_tasks(_address, [0.02] * 10, label="")) == {second}
    assert set(run_tasks(_address, [0.02] * 10, label="")) == {first, second}


def test_a_lost_worker_ends_the_test(client):
    lost = min(client.nthreads())
    client.retire_workers([lost])
    with pytest.raises(ionodask.IonodaskError, match="was lost"), scaling._confined([lost]):
        list(run_tasks(_address, [0], label=""))


def test_more_workers_than_the_cluster_has(client, tmp_path):
    with pytest.raises(ionodask.IonodaskError, match="largest count is 4, but there are 2"):
        ionodask.scaling(tmp_path, counts=[1, 4])
