"""The campaign that every service runs, and the local result that each must reproduce."""

import functools
from pathlib import Path

import xarray as xr

import ionodask
from tests.samples import day_of_files, tarball
from tests.services.sandbox import ENVIRONMENT

CHECKOUT = Path(__file__).parents[2]
OCCULTATIONS = 3 * 70


@functools.cache
def tarballs():
    """Three days of made-up ionPrf files, named as CDAAC names them, in the sandbox's folder."""
    days = {
        f"ionPrf_repro2021_2015_00{day}.tar.gz": tarball(day_of_files(f"2015-01-0{day}", 70))
        for day in (1, 2, 3)
    }
    Path("tarballs").mkdir()
    for name, content in days.items():
        Path("tarballs", name).write_bytes(content)
    return sorted(Path("tarballs").resolve().iterdir())


def steps(*sources):
    return f"""
        [[step]]
        command = "ingest"
        sources = {[str(source) for source in sources]}
        [[step]]
        command = "retrieve"
    """


def assert_as_local(store):
    if not Path("local.zarr").exists():
        ionodask.ingest("local.zarr", *tarballs())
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
