"""A small store of random values, crowded around the date line, the poles and midnight."""

import datetime as dt
import functools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import xarray as xr

from ionodask.formats.series import Series
from ionodask.physics.time import to_datetime
from ionodask.store import catalogue
from ionodask.store.arrays import array_node
from ionodask.store.pieces import stage
from ionodask.store.schema.profile_variables import FAMILY
from ionodask.store.series_merging import merge
from ionodask.store.write_session import writing

ROWS = 600
NEW_YEAR = dt.datetime(2015, 1, 1, tzinfo=dt.UTC).timestamp()
MIDNIGHTS = NEW_YEAR + 86400 * np.array([0, 59, 200])
STATIONS = {
    "DATE1": (10.0, 179.0),
    "POLE1": (88.0, 0.0),
    "POLE2": (-90.0, -180.0),
    "BRA01": (-20, -45),
}
ALTITUDES = np.arange(300.0, 501.0, 25.0)


def write_product(writer, name, values, chunk_rows=64):
    group = f"profiles/{name}"
    writer.add_group(group, {"source_kind": "auto"})
    for key, array in values.items():
        dims = ("altitude",) if key == "altitude" else ("occultation", "altitude")[: array.ndim]
        writer.nodes[f"{group}/{key}"] = array_node(
            FAMILY.variables[key], dims, array.shape, chunk_rows
        )
        writer.array(group, key).write_all(array)
    writer.root_attrs["occultations"] = len(values["time"])
    writer.commit()


def wrap(degrees):
    return (degrees + 180) % 360 - 180


def _product(rng, time, latitude, longitude):
    """Each product's peak is a little off the others'; the first rows are on edges of cells."""
    shift = rng.normal(0, 0.2, (3, ROWS)) * (np.arange(ROWS) >= 20)
    latitude, longitude = np.clip(latitude + shift[0], -90, 90), wrap(longitude + shift[1])
    longitude[0] = 180
    fof2 = rng.uniform(3, 12, ROWS)
    slant = np.linspace(-2, 2, len(ALTITUDES))
    ne = rng.uniform(1e11, 1e12, (ROWS, len(ALTITUDES)))
    values = {
        "peak_latitude": latitude,
        "peak_longitude": longitude,
        "fof2": fof2,
        "nmf2": fof2**2 * 1e12 / 80.6,
        "hmf2": rng.uniform(220, 400, ROWS),
        "ne": np.where(rng.random(ne.shape) < 0.1, np.nan, ne),
        "latitude": np.clip(latitude[:, None] + slant, -90, 90),
        "longitude": wrap(longitude[:, None] + slant),
    }
    status = rng.choice([0, 1, 12], ROWS, p=[0.9, 0.03, 0.07]) * (np.arange(ROWS) >= 20)
    values = {name: array.astype(np.float32) for name, array in values.items()}
    values["time"] = time + 20 * shift[2]
    for array in values.values():
        array[status != 0] = np.nan
    return values | {
        "status": status,
        "quality": rng.choice([0, 4], ROWS, p=[0.85, 0.15]),
        "id": np.array([f"C001.{row:04d}" for row in range(ROWS)], object),
        "mission": np.array(["cosmic1", "champ", "grace"] * (ROWS // 3), object),
        "altitude": ALTITUDES,
    }


@functools.cache
def contents():
    rng = np.random.default_rng(5)
    centre = np.array(list(STATIONS.values()))[rng.integers(len(STATIONS), size=ROWS)]
    latitude, longitude = (centre + rng.uniform(-9, 9, (ROWS, 2))).T
    time = rng.choice(MIDNIGHTS, ROWS) + rng.uniform(-4, 4, ROWS) * 3600
    latitude[:20], longitude[:20], time[:10] = (
        latitude[:20].round(),
        longitude[:20].round(),
        NEW_YEAR,
    )
    products = {name: _product(rng, time, latitude, longitude) for name in ("one", "two")}

    def times(step):
        around = np.add.outer(MIDNIGHTS, np.arange(-3.5 * 3600, 3.5 * 3600, step)).ravel()
        return around[rng.random(len(around)) < 0.7]

    def gappy(low, high, size):
        return np.where(rng.random(size) < 0.15, np.nan, rng.uniform(low, high, size))

    soundings = {}
    for code in STATIONS:
        size = len(when := times(600))
        soundings[code] = {
            "time": when,
            "fof2": gappy(3, 12, size),
            "hmf2": gappy(220, 400, size),
            "confidence": rng.choice([-1, 0, 49, 50, 100, 999], size),
        }
    size = len(when := times(150))
    place = np.array(list(STATIONS.values()))[rng.integers(len(STATIONS), size=size)]
    place = place + rng.uniform(-9, 9, (size, 2))
    track = {
        "time": when,
        "latitude": np.clip(place[:, 0], -90, 90),
        "longitude": wrap(place[:, 1]),
    }
    track |= {"altitude": rng.uniform(380, 440, size), "ne": gappy(1e11, 1e12, size)}
    return SimpleNamespace(products=products, soundings=soundings, track=track)


def _series(group, columns, **place):
    variables = {name: ("time", values) for name, values in columns.items() if name != "time"}
    return Series(group, xr.Dataset(variables, {"time": to_datetime(columns["time"]), **place}))


def vtec(latitude):
    """The maps `flat`, which cover the first two midnights and vary with latitude alone."""
    return 30 + latitude / 4


def write_store(path):
    held = contents()
    found = [_series("insitu/sat", held.track)]
    for code, (latitude, longitude) in STATIONS.items():
        place = {"latitude": float(latitude), "longitude": float(longitude)}
        found.append(_series(f"ionosondes/{code}", held.soundings[code], **place))
    epochs = np.add.outer(MIDNIGHTS[:2], 7200 * np.arange(-4, 5)).ravel()
    axes = {"time": to_datetime(epochs), "latitude": np.arange(-90.0, 91, 30)}
    axes["longitude"] = np.arange(-180.0, 181, 30)
    values = np.broadcast_to(vtec(axes["latitude"])[:, None], [len(axis) for axis in axes.values()])
    found.append(Series("maps/flat", xr.Dataset({"vtec": (list(axes), values)}, axes)))
    with writing(path, create=True) as writer:
        merge(writer, [stage(writer.store, series) for series in found])
        for name, product in held.products.items():
            write_product(writer, name, product)
        entry = {
            "days": [],
            "kinds": {},
            "missions": Counter(product["mission"].tolist()),
            "packs": [],
        }
        writer.objects.put_json(catalogue.INDEX, [entry])
    return path


def rows_of(products, good_only=True):
    """For each occultation that all the products retrieved, their values as Python numbers."""
    for row in range(len(products[0]["time"])):
        if all(p["status"][row] == 0 and not (good_only and p["quality"][row]) for p in products):
            yield [
                SimpleNamespace(
                    **{k: np.asarray(v[row]).tolist() for k, v in p.items() if k != "altitude"}
                )
                for p in products
            ]


def utc(seconds):
    return dt.datetime.fromtimestamp(seconds, dt.UTC)


def point(latitude, longitude, radius):
    lat, lon = math.radians(latitude), math.radians(longitude)
    return [
        radius * c
        for c in (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))
    ]


def read_product(store, name, *variables):
    """A real product, in the form of `contents().products`, through plain xarray."""
    held = xr.open_zarr(store, group=f"profiles/{name}", decode_times=False)
    usual = ("status", "quality", "time", "peak_latitude", "peak_longitude", "mission", "id")
    return {key: held[key].values for key in (*usual, *variables)}
