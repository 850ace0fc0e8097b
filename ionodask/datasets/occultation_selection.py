"""The selection, for occultations that need not have been retrieved.

Dates go by an occultation's middle. The other conditions are about a profile, so they go by the
classic one with the default settings: the stored one where there is one, or else one made here.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ionodask.core.codes import Status
from ionodask.core.records import Array, Samples
from ionodask.datasets.selection import RANGED, Selection
from ionodask.methods.abel.classic_methods import Abel, classic_peaks
from ionodask.methods.settings import Settings
from ionodask.rays.from_samples import rays_from_samples
from ionodask.store import catalogue
from ionodask.store.occultations import load_samples
from ionodask.store.reader import Store
from ionodask.store.schema.profile_variables import FAMILY, variables_with

#: What `where` can name.
VARIABLES = (*(name for name in RANGED if name in variables_with(())), "orbit_radius")
#: From which of some rows are wanted, to the classic variables of all of them.
Classic = Callable[[Array], dict[str, Array]]

_DEFAULTS = Settings()
_CLASSIC = "profiles/abel"


def occultations_of(store: Store, **options: Any) -> Selection:
    """Check the options of `Selection.of` against a store's occultations."""
    missions = catalogue.counts(store, "missions")
    return Selection.of(**options, held_missions=missions, held_variables=VARIABLES)


@dataclass
class OccultationFunnel:
    """What each condition left: first the dates and missions, then those on the profile."""

    dated: Counter[str] = field(default_factory=Counter)
    classic: Counter[str] = field(default_factory=Counter)

    def add(self, other: "OccultationFunnel") -> None:
        self.dated.update(other.dated)
        self.classic.update(other.classic)

    def why_none(self, selection: Selection) -> str:
        """The condition that left nothing."""
        if not self.dated["offered"]:
            return "none lies between --start and --end"
        first, second = _stages(selection)
        return (
            first.why_none(self.dated, "occultations")
            or second.why_none(self.classic, "occultations")
            or "none has a classic profile, by which --near, --where and --quality go"
        )


def _stages(selection: Selection) -> tuple[Selection, Selection]:
    first = Selection(selection.start, selection.end, selection.missions)
    return first, replace(selection, start=-np.inf, end=np.inf, missions=())


def select_rows(
    rows: Array,
    selection: Selection,
    classic: Classic,
    funnel: OccultationFunnel,
    store: str | None = None,
) -> Array:
    """Which records of a catalogue are selected."""
    first, second = _stages(selection)
    own = {"time": catalogue.row_times, "mission": catalogue.missions}
    kept = first.mask(lambda name: own[name](rows), np.ones(len(rows), bool), funnel.dated)
    if not (selection.variables and kept.any()):
        return kept
    values = classic(kept)
    kept &= values["status"] == Status.retrieved
    return second.mask(values.__getitem__, kept, funnel.classic, store)


def select_in_block(
    store: Store, block: int, selection: Selection, funnel: OccultationFunnel
) -> tuple[Array, Array]:
    """A block's records, and which of them are selected."""
    rows = catalogue.read_block(store, block)

    def classic(wanted: Array) -> dict[str, Array]:
        values = blank_classic(len(rows), selection)
        if _has_classic(store) and values.keys() <= set(store.names(_CLASSIC)):
            for name, column in values.items():
                column[:] = store.array(_CLASSIC, name).read_chunk(block)[: len(rows)]
        missing = np.flatnonzero(wanted & (values["status"] == Status.pending))
        batches = load_samples(store, rows[missing], _DEFAULTS.source)
        fill_classic(values, ((missing[positions], samples) for positions, samples in batches))
        return values

    return rows, select_rows(rows, selection, classic, funnel, store.url)


def _has_classic(store: Store) -> bool:
    if _CLASSIC not in store.nodes:
        return False
    attrs, abel = store.attrs(_CLASSIC), Abel("abel", _DEFAULTS)
    if attrs.get("method") != "abel" or "code" in attrs:
        return False
    return abel.recipe(Settings.model_validate_json(attrs["settings"])) == abel.recipe()


def blank_classic(count: int, selection: Selection) -> dict[str, Array]:
    """The variables that a selection needs, for rows that are all pending."""
    values = {}
    for name in {"status", *selection.variables}:
        declared = {"time": "f8", "orbit_radius": "f8"}.get(name) or FAMILY.variables[name].dtype
        values[name] = np.zeros(count, declared)
    values["status"][:] = Status.pending
    return values


def fill_classic(values: dict[str, Array], batches: Iterable[tuple[Array, Samples]]) -> None:
    """Invert batches, each into its rows."""
    for rows, samples in batches:
        rays = rays_from_samples(samples, _DEFAULTS)
        own: dict[str, Any] = {"source": samples.kind, "orbit_radius": rays.orbit_radius}
        own["revision"] = Abel("abel", _DEFAULTS).row_revision
        made = classic_peaks(rays, _DEFAULTS) | own
        for name, column in values.items():
            column[rows] = made[name]
