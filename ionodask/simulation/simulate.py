"""`simulate`: a constellation flown through an ionosphere of known truth."""

import json
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_names, check_range, choose, choose_several
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.core.version import __version__
from ionodask.datasets.open_ionosphere import IonosphereLike, open_ionosphere
from ionodask.fields.ionosphere import Ionosphere
from ionodask.formats.output import absolute, check_folder, replacing
from ionodask.physics.time import DAY, TimeLike, parse_time, to_datetime, to_seconds
from ionodask.simulation.climates import CLIMATES
from ionodask.simulation.constellations import CONSTELLATIONS
from ionodask.simulation.flown_model import check_model
from ionodask.simulation.simulated_day import FEATURES, KINDS, Scenario, simulate_day
from ionodask.simulation.structures import STRUCTURES
from ionodask.simulation.truth_writer import append_truth, create_truth

_FIRST_DAY, _LAST_DAY = np.datetime64("1995-01-01"), np.datetime64("2079-12-31")
_USUAL_DAY = "2014-03-21"


@with_shared_options
def simulate(
    out: str | PathLike[str],
    *,
    start: TimeLike = "2014-03-21",
    days: int = 1,
    constellation: str = "cosmic1",
    height: float | None = None,
    inclination: float | None = None,
    satellites: int | None = None,
    occultations: int | None = None,
    ionosphere: str | IonosphereLike = "iri",
    flux: float | None = None,
    weather: float = 1.0,
    noise: float = 0.01,
    features: Names | None = None,
    kinds: Names = ("ionPrf", "maps", "ionosondes", "insitu"),
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Simulate occultations, maps and reference data, with their truth.

    Each day is one task, and its files depend only on its date, the options and the seed.

    Args:
        out (DIR): The folder for the files and `truth.nc`.
        start: The first day. For a model that lacks the default day, its own first.
        days: How many days.
        constellation (NAME): `cosmic1`, `cosmic2`, `champ` or `grace`.
        height (KM): Of the orbits; by default the constellation's.
        inclination (DEGREES): Of the orbits; by default the constellation's.
        satellites: How many receivers; by default the constellation's.
        occultations: The most to keep of each day.
        ionosphere (NAME|FILE): `iri`, `analytic`, or a global model's netCDF file, which is flown
            through as it is, with no weather. In Python, also whatever `open_ionosphere` takes.
        flux (F10.7): The solar flux; by default typical of the date.
        weather (FACTOR): The strength of the random weather; 0 for none.
        noise (TECU): Of each TEC sample.
        features (LIST): What makes a day harder: `all`, or any of `shapes`, `waves`, `bubbles`,
            `trough`, `aurora`, `patches`, `sporadic-e`, `calibration`, `slips`, `frozen` and
            `gaps`. `structures` is the first seven.
        kinds (LIST): Any of `ionPrf`, `ionPhs`, `podTec`, `maps`, `ionosondes` and `insitu`.
        seed: Of the weather and the noise.

    Returns:
        A row for each `day`, with its number of `occultations`.
    """
    check_range("days", days, 1, 36_525)
    check_range("height", height, 300, 2000)
    check_range("inclination", inclination, 0, 180)
    check_range("satellites", satellites, 1, 99)
    check_range("occultations", occultations, 1)
    check_range("flux", flux, 60, 300)
    check_range("weather", weather, 0, 3)
    check_range("noise", noise, 0, 10)
    check_range("seed", seed, 0)
    model = _model(ionosphere)
    dates = parse_time(start).astype("datetime64[D]") + np.arange(days)
    if model is not None:
        if flux is not None or weather not in (0, 1):
            raise IonodaskError(
                f"--flux and --weather do not apply to a model, such as {model.name}"
            )
        if start == _USUAL_DAY and not model.covers(to_seconds(dates[:1]) + DAY / 2)[0]:
            dates = to_datetime(model.spans[0, 0]).astype("datetime64[D]") + np.arange(days)
    if not _FIRST_DAY <= dates[0] <= dates[-1] <= _LAST_DAY:
        raise IonodaskError(f"the days must lie between {_FIRST_DAY} and {_LAST_DAY}")
    if "://" in str(out):
        raise IonodaskError(f"{out}: simulate writes to a folder, not to a URL")
    check_folder(out)

    fleet = CONSTELLATIONS[choose("constellation", constellation, CONSTELLATIONS)]
    fleet = replace(
        fleet,
        height=height or fleet.height,
        inclination=fleet.inclination if inclination is None else inclination,
        satellites=satellites or fleet.satellites,
    )
    scenario = Scenario(
        fleet,
        occultations or fleet.daily_rate * fleet.satellites,
        model.name if model else choose("ionosphere", str(ionosphere), CLIMATES),
        flux,
        0.0 if model else weather,
        noise,
        tuple(choose_several("kind", kinds, KINDS)),
        seed,
        _features(features),
        model,
    )
    if model is not None:
        check_model(model, dates, fleet.height)
    with cluster(workers, scheduler):
        counts = _run(list(dates), scenario, Path(absolute(out)))
    if occultations and scenario.has_occultations and min(counts) < occultations:
        log.info("the constellation sees only %d occultations a day: add satellites", min(counts))
    return pd.DataFrame({"day": dates, "occultations": counts})


def _model(given: str | IonosphereLike) -> Ionosphere | None:
    """None for a word that names no file, and so must be a climate's name."""
    if isinstance(given, str) and (
        given.strip().lower() in CLIMATES or not (set(given) & set("./") or Path(given).exists())
    ):
        return None
    return open_ionosphere(given)


def _features(names: Names | None) -> tuple[str, ...]:
    groups = {"all": FEATURES, "structures": STRUCTURES}
    given = (choose("feature", name, [*FEATURES, *groups]) for name in as_names(names))
    wanted = {each for name in given for each in groups.get(name, (name,))}
    return tuple(name for name in FEATURES if name in wanted)


def _run(dates: list[np.datetime64], scenario: Scenario, out: Path) -> list[int]:
    settings = asdict(replace(scenario, model=None))
    del settings["model"]
    attrs = {
        "title": "The truth of a simulated ionosphere",
        "source": f"ionodask {__version__}",
        "settings": json.dumps(settings, default=float),
    }
    days = run_tasks(simulate_day, dates, scenario, out, label="simulate")
    if not scenario.has_occultations:
        return [0 for _ in days]
    counts = []
    with replacing(out / "truth.nc") as path, create_truth(path, attrs) as truth:
        for rows in days:
            append_truth(truth, rows)
            counts.append(len(rows.get("id", ())))
    return counts
