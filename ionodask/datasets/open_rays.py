"""`open_rays`: calibrated rays, lazily, from a store or from CDAAC's files."""

import os
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ionodask.core.codes import Kind
from ionodask.core.command_functions import with_shared_options
from ionodask.core.options import Names, as_names
from ionodask.core.parallel import run_tasks
from ionodask.core.records import COLUMNS, Array
from ionodask.datasets.block_arrays import from_tasks, new_name, variable_of
from ionodask.datasets.file_catalogue import UnitSamples, catalogue_files, samples_in
from ionodask.datasets.given_rays import chunk_rows
from ionodask.datasets.occultation_selection import VARIABLES, OccultationFunnel, select_in_block
from ionodask.datasets.selection import NearLike, Selection, WhereLike, warn_of_unindexed
from ionodask.datasets.stored_rays import load_rays
from ionodask.formats.cdaac.missions import are_of, choose_missions
from ionodask.methods.settings import SettingsLike, load_settings
from ionodask.physics.time import TimeLike, to_datetime
from ionodask.rays.from_samples import rays_from_samples
from ionodask.rays.gmrion_settings import RaySettings
from ionodask.rays.ray_dataset import DTYPES, Block, describe_rays, pad_rays
from ionodask.store import catalogue
from ionodask.store.occultations import samples_of
from ionodask.store.reader import Store, StoreLike, is_store
from ionodask.store.schema.ray_variables import LEVELS

#: What is known of each occultation before its rays are made.
_LABEL = np.dtype(
    [
        ("row", "i8"),
        ("time", "f8"),
        *((name, catalogue.ROW[name]) for name in ("id", "satellite")),
        ("version", catalogue.ROW["slots"].base["version"]),
        ("source", "i1"),
        ("levels", "i4"),
    ]
)
#: By kind: a sample that becomes a level has at least so many valid values.
_VALUES_A_LEVEL = np.array([len(COLUMNS[kind]) - (kind != Kind.podTec) for kind in Kind])


@with_shared_options
def open_rays(
    source: StoreLike | Iterable[str | os.PathLike[str]],
    *,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    quality: str = "all",
    near: NearLike = None,
    where: WhereLike = None,
    settings: SettingsLike = None,
) -> xr.Dataset:
    """Open occultations as calibrated rays, which are made only when they are read.

    `start` and `end` go by an occultation's middle. `near`, `where` and `quality` go by its classic
    profile, which is made on the spot if the store lacks it.

    Args:
        source: A store; or CDAAC files, folders, tarballs and globs, which are read once now, to
            list their occultations.
        settings: As for `retrieve`. Its `source` and its table `gmrion` decide the rays.

    Returns:
        `tec`, `radius`, `altitude`, `latitude`, `longitude`, `azimuth` and `ray_time` on
        (occultation, level), rising and padded with NaN, and `orbit_radius`; sorted by `time`, the
        occultation's middle. One that gives no rays has a `status` other than 0.
    """
    chosen = load_settings(settings).for_rays
    options: dict[str, Any] = {"start": start, "end": end, "quality": quality, "near": near}
    select = partial(Selection.of, **options, where=where, held_variables=VARIABLES)
    attrs = {"settings": chosen.model_dump_json()}
    if isinstance(source, str | os.PathLike | Store | xr.Dataset) and is_store(source):
        store = Store.open(source)
        selection = select(mission=mission, held_missions=catalogue.counts(store, "missions"))
        blocks = catalogue.blocks_between(store, [(selection.start, selection.end)])
        done = list(run_tasks(_label_block, blocks, store, selection, chosen, label="selecting"))
        found = [labels for labels, _ in done]
        warn_of_unindexed(sum((funnel.classic for _, funnel in done), Counter()))
        parts, width = _in_chunks(np.concatenate([np.zeros(0, _LABEL), *found]), chosen)
        tasks = [(partial(_from_store, store, part["row"], chosen, width),) for part in parts]
        return _dataset(parts, tasks, {}, width).assign_attrs(attrs, store=store.url)

    assert not isinstance(source, Store)
    named = [source] if isinstance(source, str | os.PathLike) else list(source)
    units, rows, kept = catalogue_files(named, select())
    if as_names(mission):
        missions = catalogue.missions(rows)
        kept &= are_of(missions, choose_missions(mission, sorted(set(missions))))
    parts, width = _in_chunks(_labels(rows, kept, 0, chosen), chosen)
    # Each unit is read once, however many chunks it feeds.
    name, file_tasks = new_name("read-files"), []
    readings: dict[Any, Any] = {}
    for part in parts:
        records = rows[part["row"]]
        kinds, slots = catalogue.choose(records, chosen.source)
        numbers = np.unique(slots["pack"][kinds >= 0]).tolist()
        readings |= {(name, n): (partial(UnitSamples.read, units[n]),) for n in numbers}
        load = partial(_from_files, records, chosen, width, numbers)
        file_tasks.append((load, *((name, number) for number in numbers)))
    return _dataset(parts, file_tasks, readings, width).assign_attrs(attrs)


def _label_block(
    block: int, store: Store, selection: Selection, settings: RaySettings
) -> tuple[Array, OccultationFunnel]:
    rows, kept = select_in_block(store, block, selection, funnel := OccultationFunnel())
    return _labels(rows, kept, block * catalogue.block_rows(store), settings), funnel


def _labels(rows: Array, kept: Array, first: int, settings: RaySettings) -> Array:
    labels, rows = np.zeros(np.count_nonzero(kept), _LABEL), rows[kept]
    kinds, slots = catalogue.choose(rows, settings.source)
    labels["row"], labels["time"] = first + np.flatnonzero(kept), catalogue.row_times(rows)
    labels["id"], labels["satellite"] = rows["id"], rows["satellite"]
    labels["source"], labels["version"] = kinds, slots["version"]
    labels["levels"] = slots["valid"] // _VALUES_A_LEVEL[kinds]
    return labels


def _in_chunks(labels: Array, settings: RaySettings) -> tuple[list[Array], int]:
    """The labels by time, cut into chunks; and room enough for any occultation's levels."""
    labels = labels[np.lexsort((labels["id"], labels["time"]))]
    width = settings.gmrion.levels or int(labels["levels"].max(initial=1))
    size = chunk_rows(width)
    return np.split(labels, range(size, len(labels), size)), width


def _dataset(
    parts: list[Array], tasks: list[Any], readings: dict[Any, Any], width: int
) -> xr.Dataset:
    blocks = from_tasks("rays", tasks, [len(part) for part in parts], readings)
    arrays = {
        name: variable_of(blocks, name, dtype, width if name in LEVELS else None)
        for name, dtype in DTYPES.items()
    }
    labels = np.concatenate(parts)
    versions, which = np.unique(labels["version"], return_inverse=True)
    coords = {
        "occultation": labels["id"].astype(str).astype(object),
        "time": to_datetime(labels["time"]),
        "mission": catalogue.missions(labels),
        "source": labels["source"].copy(),
        "version": versions.astype(str).astype(object)[which],
    }
    return describe_rays(arrays, coords)


def _from_store(store: Store, rows: Array, settings: RaySettings, width: int) -> Block:
    return pad_rays(load_rays(store, rows, settings), len(rows), width)


def _from_files(
    records: Array, settings: RaySettings, width: int, numbers: list[int], *units: UnitSamples
) -> Block:
    read = partial(samples_in, dict(zip(numbers, units, strict=True)))
    batches = samples_of(records, settings.source, lambda segments: map(read, segments))
    rays = ((rows, rays_from_samples(samples, settings)) for rows, samples in batches)
    return pad_rays(rays, len(records), width)
