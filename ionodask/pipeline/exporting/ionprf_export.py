"""A product as CDAAC's ionPrf files: loose, in daily tarballs, or in one tarball.

A store keeps densities on a common axis only, and an ionPrf file has the rays' own levels. So the
product's method is run again on its source samples, and the result is checked against the store's.
"""

import io
import tarfile
import time
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from isal import igzip

from ionodask.core.codes import Status
from ionodask.core.errors import IonodaskError
from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.core.records import Array, Densities, Rays
from ionodask.formats.cdaac.export_notes import note_text
from ionodask.formats.cdaac.ionprf_writer import ionprf_name, write_ionprf
from ionodask.formats.output import replacing, write_file
from ionodask.methods.aid import Fields
from ionodask.methods.derived_values import derive_profiles
from ionodask.methods.settings import Settings, altitude_axis
from ionodask.physics.constants import PER_CM3
from ionodask.physics.layer_fits import fit_layers
from ionodask.physics.time import DAY
from ionodask.pipeline.exporting.exported_rows import Rows
from ionodask.pipeline.retrieval.stored_method import StoredMethod
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue
from ionodask.store.occultations import in_pool, load_samples, look_up
from ionodask.store.reader import Store

Layout = Literal["loose", "daily", "single"]

_TOLERANCE = 1e-4  # of NmF2
_RECIPE = ("method", "settings", "source_kind", "maps", "code", "inputs")
_SIGMAS = {"edmax_sigma": ("nmf2_sigma", PER_CM3), "edmaxalt_sigma": ("hmf2_sigma", 1.0)}
_ROWS_A_TASK = 1024
_TASKS_IN_MEMORY = 64
_END_OF_TAR = igzip.compress(bytes(2 * tarfile.BLOCKSIZE), mtime=0)


def profile_file(
    rays: Rays,
    ne: Array,
    derived: Mapping[str, Array],
    axis: Array,
    index: int,
    attrs: Mapping[str, Any],
    sigma: Array | None = None,
) -> bytes:
    """One retrieved occultation of a batch, given what `derive_profiles` made of it on `axis`."""
    own = slice(rays.offsets[index], rays.offsets[index + 1])
    return write_ionprf(
        rays.header["id"][index].decode(),
        altitude=rays.altitude[own],
        latitude=rays.latitude[own],
        longitude=rays.longitude[own],
        azimuth=rays.azimuth[own],
        time=rays.time[own],
        tec=rays.tec[own],
        ne=ne[own],
        orbit_altitude=rays.altitude[own][-1] + rays.orbit_radius[index] - rays.radius[own][-1],
        calibration=rays.calibration[index],
        edorb=derived["edorb"][index],
        tec0=derived["tec0"][index],
        tec1=derived["tec1"][index],
        scale_height=fit_layers(axis, derived["ne"][index : index + 1])[0, 0],
        attrs={"quality": int(derived["quality"][index]), **attrs},
        sigma=None if sigma is None else sigma[own],
    )


def export_ionprf(
    store: Store, group: str, rows: Rows, target: str, layout: Layout
) -> dict[str, int]:
    """Write the retrieved rows; returns the number in each tarball, or in the folder."""
    retrieved = store.array(group, "status").take(rows.numbers) == Status.retrieved
    if not retrieved.any():
        raise IonodaskError(f"none of these rows of {group} is retrieved: see `ionodask info`")
    if not retrieved.all():
        log.info("%s occultations have no profile, so no file", f"{np.sum(~retrieved):,}")
    numbers, days = rows.numbers[retrieved], rows.times[retrieved] // DAY
    method = StoredMethod.of(store, group.partition("/")[2])
    if layout == "daily":
        order = np.argsort(days, kind="stable")
        dates, firsts = np.unique(days[order], return_index=True)
        labels = (time.strftime("%Y_%j", time.gmtime(date * DAY)) for date in dates)
        paths = [f"{target}/{_prefix(method)}_{method.name}_{label}.tar.gz" for label in labels]
        tasks = list(zip(paths, np.split(numbers[order], firsts[1:]), strict=True))
        redone = sum(run_tasks(_write_tarball, tasks, method, label="writing tarballs"))
        written = {path: len(part) for path, part in tasks}
    else:
        parts = np.split(numbers, range(_ROWS_A_TASK, len(numbers), _ROWS_A_TASK))
        if layout == "loose":
            redone = sum(run_tasks(_write_loose, parts, method, target, label="writing ionPrf"))
        else:
            redone = _write_single(parts, method, target)
        written = {target: len(numbers)}
    if redone:
        log.warning(
            "%d profiles were interpolated from the common axis, "
            "because retrieving them again no longer gives what %s holds",
            redone,
            group,
        )
    return written


def _prefix(method: StoredMethod) -> str:
    return (
        "igaPrf"
        if method.method.published and method.method.settings.source == "igaPrf"
        else "ionPrf"
    )


def _files(numbers: Array, method: StoredMethod) -> Iterator[tuple[str, bytes, bool]]:
    """Each row's name and content, and whether it had to be interpolated from the store."""
    store, settings, group = method.store, method.method.settings, f"profiles/{method.name}"
    names = set(store.names(group)) - {"altitude", "latitude", "longitude"}
    stored = {name: store.array(group, name).take(numbers) for name in sorted(names)}
    recipe = {key: value for key, value in store.attrs(group).items() if key in _RECIPE}
    axis, custom = altitude_axis(settings), settings.gmrion != Settings().gmrion
    attrs = {"parmsfile": "custom" if custom else "parms8", "product": method.name}
    published = method.method.published
    pools = [(pool.simulated, pool.fields()) for pool in method.pools()]
    if not published and method.method.key != "abel":
        attrs["inverter"] = method.method.key
    records = look_up(store, numbers)
    absent = (catalogue.choose(records, settings.source)[0] < 0).any()  # In a store of exports.
    for positions, samples in load_samples(store, records, "rawest" if absent else settings.source):
        rays = rays_from_samples(
            samples, settings, published=published, truncated=method.method.truncated
        )
        if rays.status.any():
            stamp = rays.header["id"][rays.status != 0][0].decode()
            raise IonodaskError(
                f"this version makes no rays of {stamp}: retrieve {group} again, with --overwrite"
            )
        held = {name: values[positions] for name, values in stored.items()}
        ne, sigma = _invert(method, rays, pools)
        again = derive_profiles(rays, Densities(ne), settings)["ne"]
        close = np.isclose(again, held["ne"], 0, _TOLERANCE * held["nmf2"][:, None], True)
        same = np.asarray(close.all(axis=1))
        for index in np.flatnonzero(~same).tolist():
            own = slice(*rays.offsets[index : index + 2])
            for name, values in (("ne", ne), ("ne_sigma", sigma)):
                if name in held and (known := np.isfinite(held[name][index])).any():
                    values[own] = np.interp(
                        rays.altitude[own], axis[known], held[name][index, known]
                    )
        for index, header in enumerate(rays.header):
            # Only CDAAC's own densities go under CDAAC's version.
            version = header["version"].decode() if published else ""
            name = _prefix(method) + ionprf_name(header["id"].decode(), version)[len("ionPrf") :]
            more = {} if published else _row_attributes(method.name, recipe, held, index)
            errors = sigma if "ne_sigma" in held else None
            yield (
                name,
                profile_file(rays, ne, held, axis, index, attrs | more, errors),
                not same[index],
            )


def _invert(method: StoredMethod, rays: Rays, pools: list[tuple[bool | None, Fields]]) -> Array:
    """The densities and their sigmas, each occultation's with the fields of its pool."""
    found = np.full((2, len(rays.tec)), np.nan)
    for simulated, fields in pools:
        if (mine := np.repeat(in_pool(rays.header, simulated), np.diff(rays.offsets))).any():
            made = method.method.invert(rays, fields)
            found[0, mine] = made.ne[mine]
            found[1, mine] = np.nan if made.sigma is None else made.sigma[mine]
    return found


def _row_attributes(
    product: str, recipe: Mapping[str, Any], held: Mapping[str, Array], index: int
) -> dict[str, Any]:
    """The peak's sigmas in CDAAC's units, and the note by which `ingest` restores the row."""
    row = {k: v[index : index + 1].tolist()[0] for k, v in held.items() if v.ndim == 1}
    sigmas = {key: row[name] / unit for key, (name, unit) in _SIGMAS.items() if name in row}
    found = {key: value if np.isfinite(value) else -999.0 for key, value in sigmas.items()}
    return found | {"ionodask": note_text(product, recipe, row)}


def _write_loose(numbers: Array, method: StoredMethod, folder: str) -> int:
    redone = 0
    for name, data, interpolated in _files(numbers, method):
        write_file(f"{folder}/{name}", data)
        redone += interpolated
    return redone


def _pack(numbers: Array, method: StoredMethod) -> tuple[bytes, int]:
    """A gzipped stretch of a tarball. Such stretches, end to end, are a tarball."""
    stream, redone = io.BytesIO(), 0
    for name, data, interpolated in _files(numbers, method):
        member = tarfile.TarInfo(name)
        member.size, member.mtime = len(data), int(time.time())
        stream.write(member.tobuf() + data + bytes(-len(data) % tarfile.BLOCKSIZE))
        redone += interpolated
    return igzip.compress(stream.getbuffer(), mtime=0), redone


def _write_tarball(task: tuple[str, Array], method: StoredMethod) -> int:
    path, numbers = task
    data, redone = _pack(numbers, method)
    write_file(path, data + _END_OF_TAR)
    return redone


def _write_single(parts: list[Array], method: StoredMethod, target: str) -> int:
    redone = 0
    with replacing(target) as path, path.open("wb") as out:
        for first in range(0, len(parts), _TASKS_IN_MEMORY):
            wave = parts[first : first + _TASKS_IN_MEMORY]
            for data, interpolated in run_tasks(_pack, wave, method, label="writing ionPrf"):
                out.write(data)
                redone += interpolated
        out.write(_END_OF_TAR)
    return redone
