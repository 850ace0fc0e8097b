import pytest

from tests.campaign.archive import serving


@pytest.fixture
def archive(monkeypatch, tmp_path):
    """A local stand-in for the archives, reached without a proxy, a login or pauses."""
    monkeypatch.setattr("ionodask.campaign.transfer.FIRST_PAUSE", 0.0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with serving() as server:
        yield server
