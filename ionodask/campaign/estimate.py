"""A campaign's size and core-hours, from its steps and the sizes of the files that exist."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ionodask.campaign.preflight import selection, unmade_sources
from ionodask.campaign.public_archives import MAPS, MISSIONS, daily_files
from ionodask.campaign.steps import Step
from ionodask.core.errors import IonodaskError
from ionodask.core.options import as_names
from ionodask.datasets.source_files import find_files
from ionodask.formats.ionex.ionex_names import igs_product
from ionodask.methods.registry import find_method
from ionodask.pipeline.ingestion.unit_task import READ_RATE
from ionodask.pipeline.retrieval.stored_method import Published
from ionodask.simulation.constellations import CONSTELLATIONS

#: Bytes for each occultation, in a tarball and in the store, as measured on the tests' data.
_KINDS = {
    "ionprf": (10_200, 7_000),
    "ionphs": (118_000, 51_000),
    "podtec": (68_000, 45_000),
    "podtc2": (68_000, 45_000),
}
#: A core's seconds to calibrate an occultation's raw samples, for each `retrieve`.
_CALIBRATING_SECONDS = 2e-4
_PROFILE_BYTES = 3_500
_MAP_BYTES = 24_000
#: A day of COSMIC-2's in-situ densities, in its tarball and about the same in the store.
_INSITU_BYTES = 14_000_000
#: The joint retrieval keeps a background for each day.
_BACKGROUND_BYTES = 1_000_000
_MAPS_A_DAY = {"02H": 12, "01H": 24, "30M": 48, "15M": 96}
_ARCHIVES = (".tar", ".gz", ".tgz", ".zip", ".bz2")


def describe_size(steps: Sequence[Step]) -> str:
    """The occultations, bytes and time that the steps take, and the sources not counted."""
    tally = _Tally()
    if any(step.command == "ingest" for step in steps):
        for step in steps:
            if step.command == "download":
                tally.add_download(step.arguments)
            elif step.command == "simulate":
                tally.add_simulation(step.arguments)
    absent = [source for source in unmade_sources(steps) if not tally.add_files(source)]
    products = {
        (method, step.arguments["name"], step.arguments["placement"])
        for step in steps
        if step.command == "retrieve"
        for method in map(str.lower, as_names(step.arguments["method"]))
    }
    # One occultation may come in several kinds of file; ionPrf files also give `profiles/cdaac`.
    occultations = max(tally.occultations.values(), default=0)
    count = len(products) + ("ionprf" in tally.occultations)
    sources = sum(number * _KINDS[kind][1] for kind, number in tally.occultations.items())
    total = sources + tally.other_bytes + occultations * count * _PROFILE_BYTES
    joint = sum(method == "joint" for method, _, _ in products)
    total += joint * max(tally.days.values(), default=0) * _BACKGROUND_BYTES
    text = (
        f"grows by about {_size(total)}, for about {_rounded(occultations):,.0f} occultations "
        f"in {count} products"
    )
    if tally.downloaded:
        text += f"; the downloads take about {_size(tally.downloaded)}"
    text += f"\nIngest and retrieval: about {_hours(_seconds(steps, tally))}"
    return "\n".join([text, *(f"Not found, so not counted: {source}" for source in absent)])


def _seconds(steps: Sequence[Step], tally: "_Tally") -> float:
    total = sum(count * _KINDS[kind][0] for kind, count in tally.occultations.items()) / READ_RATE
    total += tally.occultations["ionprf"] * Published.seconds
    rays = _CALIBRATING_SECONDS if tally.occultations.keys() - {"ionprf"} else 0
    for step in steps:
        if step.command == "retrieve":
            methods = map(find_method, as_names(step.arguments["method"]))
            each = rays + sum(method.seconds for method in methods)
            total += each * max(tally.occultations.values(), default=0)
    return total


def _hours(seconds: float) -> str:
    hours = f"{_rounded(seconds / 3600):,g} core-hours"
    return hours if seconds >= 3600 else f"{hours} ({_rounded(seconds):g} s of one core)"


class _Tally:
    def __init__(self) -> None:
        self.occultations: Counter[str] = Counter()
        self.days: Counter[str] = Counter()
        self.other_bytes = self.downloaded = 0

    def add_download(self, arguments: Mapping[str, Any]) -> None:
        kind = re.sub(r"[-_\s]", "", arguments["product"].lower())
        for daily in daily_files(**selection(arguments)):
            if daily.dataset in MISSIONS and kind not in _KINDS:
                self.other_bytes += _INSITU_BYTES
                self.downloaded += _INSITU_BYTES
            elif daily.dataset in MISSIONS:
                count = MISSIONS[daily.dataset].occultations_per_day
                self.occultations[kind] += count
                self.days[kind] += 1
                self.downloaded += count * _KINDS[kind][0]
            elif daily.dataset in MAPS:
                self.other_bytes += _day_of_maps(daily.dataset)
                self.downloaded += _day_of_maps(daily.dataset) // 2

    def add_simulation(self, arguments: Mapping[str, Any]) -> None:
        fleet = CONSTELLATIONS.get(arguments["constellation"], CONSTELLATIONS["cosmic1"])
        satellites = arguments["satellites"] or fleet.satellites
        daily = arguments["occultations"] or satellites * fleet.daily_rate
        for kind in map(str.lower, as_names(arguments["kinds"])):
            if kind in _KINDS:
                self.occultations[kind] += arguments["days"] * daily
                self.days[kind] += arguments["days"]
            elif kind == "maps":
                self.other_bytes += arguments["days"] * _day_of_maps("simg")

    def add_files(self, source: str) -> bool:
        """Count files by their names, unopened. False if there are none."""
        try:
            files = find_files([source], "")
        except IonodaskError:
            return False
        for file in files:
            name = file.path.rpartition("/")[2].lower()
            kind = next((kind for kind in _KINDS if kind in name), None)
            if product := igs_product(name):
                self.other_bytes += _day_of_maps(product)
            elif kind is None:
                self.other_bytes += file.size
            else:
                packed = name.endswith(_ARCHIVES)
                self.occultations[kind] += max(1, file.size // _KINDS[kind][0]) if packed else 1
                self.days[kind] += packed
        return True


def _day_of_maps(product: str) -> int:
    return _MAP_BYTES * _MAPS_A_DAY[MAPS[product][1] if product in MAPS else "01H"]


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def _size(size: float) -> str:
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB")
    return f"{_rounded(size / unit):g} {name}"
