import pytest
from distributed import Client, LocalCluster

from tests.campaign.archive import serving


@pytest.fixture
def archive(monkeypatch, tmp_path):
    """A local stand-in for the archives, reached without a proxy, a login or pauses."""
    monkeypatch.setattr("ionodask.campaign.transfer.FIRST_PAUSE", 0.0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with serving() as server:
        yield server


@pytest.fixture
def client():
    """Two workers in this process, on loopback."""
    loopback = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **loopback) as cluster,
        Client(cluster) as client,
    ):
        yield client
