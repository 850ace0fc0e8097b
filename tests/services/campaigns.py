"""The campaign that every service runs, and the local result that each must reproduce."""

from pathlib import Path

import xarray as xr

import ionodask
from tests.services.sandbox import ENVIRONMENT

CHECKOUT = Path(__file__).parents[2]
OCCULTATIONS = 1889


def tarballs(data):
    return sorted((data / "cdaac").glob("*.tar.gz"))


def steps(*sources):
    return f"""
        [[step]]
        command = "ingest"
        sources = {[str(source) for source in sources]}
        [[step]]
        command = "retrieve"
    """


def assert_as_local(store, data):
    if not Path("local.zarr").exists():
        ionodask.ingest("local.zarr", *tarballs(data))
        ionodask.retrieve("local.zarr")
    for group in ("profiles/cdaac", "profiles/abel"):
        ours, local = (
            xr.open_zarr(str(each), group=group).load() for each in (store, "local.zarr")
        )
        assert (ours.status == 0).sum() == OCCULTATIONS
        xr.testing.assert_equal(ours, local)


def assert_no_credentials(contents):
    """`contents` maps names to bytes."""
    assert contents
    for variable in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        secret = ENVIRONMENT[variable].encode()
        assert not [name for name, content in contents.items() if secret in content]
