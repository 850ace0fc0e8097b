"""Small CDAAC files, written with the netCDF library, and ways to compare stores."""

import datetime as dt
import io
import tarfile
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from ionodask.formats.ionex.ionex_writer import write_ionex
from ionodask.formats.series import Series
from ionodask.store.change_log import CHANGES

EQUATOR = 6378.137
ORBIT = 800.0
#: GPS time was 16 s ahead of UTC in the first half of 2015.
GPS_AHEAD = 16


def netcdf(variables, attrs, file_format="NETCDF3_CLASSIC", unlimited=False):
    dataset = netCDF4.Dataset("memory", "w", format=file_format, memory=1)
    dataset.setncatts(attrs)
    dataset.createDimension("level", None if unlimited else len(next(iter(variables.values()))))
    for name, values in variables.items():
        dataset.createVariable(name, values.dtype, "level")[:] = values
    return bytes(dataset.close())


def gps_seconds(when):
    return (dt.datetime.fromisoformat(when) - dt.datetime(1980, 1, 6)).total_seconds()


def ionprf(when="2015-01-01T00:10", *, link="C001.G06", version="2021.0390", nmf2=1e12, **options):
    """The name and bytes of an ionPrf file through a layer that is parabolic in r^2.

    With u = r^2, Ne = nmf2 (1 - ((u - u0) / w)^2), whose integral along a ray is elementary.
    """
    satellite, transmitter = link.split(".")
    altitude = np.arange(90.0, ORBIT, 5.0)
    u, centre = (EQUATOR + altitude) ** 2, (EQUATOR + 300) ** 2
    width = centre - (EQUATOR + 140) ** 2

    def integral(u_end):
        s, c = np.sqrt(np.maximum(u_end - u, 0)), (u - centre) / width
        return s * (1 - c * c) - 2 * c * s**3 / (3 * width) - s**5 / (5 * width**2)

    tec = 2 * nmf2 * (integral(centre + width) - integral(centre - width)) * 1e3 / 1e16
    start = gps_seconds(when)
    stamp = f"{satellite}.{dt.datetime.fromisoformat(when):%Y.%j.%H.%M}.{transmitter}"
    variables = {
        "MSL_alt": altitude,
        "GEO_lat": 0 * altitude,
        "GEO_lon": 10 + altitude / 100,
        "OCC_azi": 90 + 0 * altitude,
        "TEC_cal": tec,
        "ELEC_dens": nmf2 * np.maximum(1 - ((u - centre) / width) ** 2, 0) / 1e6,
    } | options.pop("variables", {})
    attrs = {
        "fileStamp": stamp,
        "icalib": 1,
        "edorbalt": ORBIT,
        "bottime": start,
        "edmaxtime": start + 42,
        "edmaxalt": 300.0,
        "toptime": start + 400,
    } | options.pop("attrs", {})
    variables = {name: v.astype("f4") for name, v in variables.items() if v is not None}
    return f"ionPrf_{stamp}_{version}_nc", netcdf(variables, attrs, **options)


def day_of_files(day, count, **options):
    return [
        ionprf(f"{day}T{i // 3:02d}:{i % 3 * 20:02d}", nmf2=1e11 * (i + 1), **options)
        for i in range(count)
    ]


def tarball(files, mode="w:gz", **options):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode, **options) as archive:
        for name, data in files:
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def put(folder, *files):
    """Write (name, bytes) pairs into a folder, and return it."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in files:
        (folder / name).write_bytes(data)
    return folder


def product(store, name="abel"):
    """A product as plain xarray and zarr read it, by id."""
    dataset = xr.open_zarr(store, group=f"profiles/{name}", chunks=None).load()
    return dataset.assign_coords(occultation=dataset["id"].values.astype(object))


def snapshot(store):
    """Every file of a store, but for the log that tells readers how often rows have changed."""
    files = (p for p in Path(store).rglob("*") if p.is_file() and p != Path(store, CHANGES))
    return {str(path.relative_to(store)): path.read_bytes() for path in files}


def ionex(name, hours, value):
    """The name and bytes of an IONEX file whose TEC rises eastward from `value`."""
    dataset = maps(hours, value, latitudes=7).dataset.drop_vars("precedence")
    dataset["vtec"] = dataset["vtec"].round() + (dataset["longitude"] + 180) % 360 / 5
    return name, write_ionex(dataset)


def maps(hours, value, product="test", precedence=0, rms=False, latitudes=37):
    """Uniform global maps at hours from 2015-01-01, each `value` + its hour / 1000."""
    hours = np.asarray(hours)
    vtec = np.broadcast_to((value + hours / 1000)[:, None, None], (len(hours), latitudes, 73))
    dims = ("time", "latitude", "longitude")
    variables = {"vtec": (dims, vtec), "precedence": ("time", precedence + 0 * hours)}
    coords = {
        "time": np.datetime64("2015-01-01", "ns") + hours.astype("timedelta64[h]"),
        "latitude": np.linspace(-90, 90, latitudes),
        "longitude": np.linspace(-180, 180, 73),
    }
    rms = {"rms": (dims, vtec / 10)} if rms else {}
    return Series(f"maps/{product}", xr.Dataset(variables | rms, coords))
