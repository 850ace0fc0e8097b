"""`assess positioning`: what each ionospheric correction does to a station's position."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ionodask.analysis.assessment import assessment_options as common
from ionodask.analysis.assessment.positioning.gnss_folder import some, survey
from ionodask.analysis.assessment.positioning.reference_position import (
    ERRORS,
    errors_of,
    mean_position,
    sharing_a_reference,
)
from ionodask.analysis.assessment.positioning.rtklib import (
    PASSES,
    TROPOSPHERES,
    Engine,
    find_program,
)
from ionodask.analysis.assessment.positioning.rtklib_runs import (
    IONOFREE,
    KLOBUCHAR,
    NO_RMS,
    STATIC,
    Job,
    Outcome,
    run_session,
)
from ionodask.analysis.assessment.positioning.session_maps import check_maps
from ionodask.analysis.assessment.positioning.sessions import Session, plan_sessions
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, choose_several
from ionodask.core.parallel import cluster, run_tasks
from ionodask.core.progress import log
from ionodask.formats.tables.table_writer import check_tables, write_csv
from ionodask.mapping.vtec_field import map_products
from ionodask.physics.time import TimeLike, parse_range
from ionodask.store.reader import Store, StoreLike

_KEYS = ["period", "station", "correction"]
_REFERENCE_DAYS = {"day": 1, "week": 7}


@with_shared_options
def positioning(
    store: StoreLike,
    *,
    gnss: str | PathLike[str],
    maps: Names | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    station: Names | None = None,
    rms_offset: common.RmsOffset = 0.0,
    mask: float = 10.0,
    passes: str = "forward",
    troposphere: str = "estimated",
    code_only: bool = False,
    rnx2rtkp: str | PathLike[str] | None = None,
    reference: str = "day",
    by: str | None = None,
    out: str | PathLike[str] | None = None,
    epochs: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Position each station at every epoch with RTKLIB, against its static position.

    This is single-frequency PPP with each map. Errors are in metres.

    Args:
        gnss (FOLDER): A folder of RINEX observations and navigation, orbits, clocks, code biases
            and antennas, as downloaded. Every worker must be able to read it.
        maps (PRODUCT): The products; by default, all in the store.
        station (NAME): The markers; by default, all in the folder.
        rms_offset ([PRODUCT=]TECU): TECU to take off the RMS, for all products or by product
            (`uqrg=6`). In Python, the latter is a mapping.
        mask (DEGREES): The lowest elevation, in degrees.
        passes (forward|combined): Run the filter `forward`, or forward and backward `combined`.
        troposphere (estimated|saastamoinen): The zenith delay: `estimated`, or the model of
            `saastamoinen`.
        code_only: Position each epoch from its codes alone, instead of by kinematic PPP.
        rnx2rtkp (PROGRAM): Run this program instead of pyrtklib5.
        reference (day|week): The static position of that `day`, or the mean of those of a `week`.
        by (day|month|year): Give each `day`, `month` or `year` its own rows.
        out (FILE.csv): Save the table, with every row and column.
        epochs (FILE.csv): Save every epoch's error.

    Returns:
        A row for each `station` and `correction` (`klobuchar`, `ionofree`, a product, and
        `<product>-norms`), with `epochs`, `rms_3d` in metres, and its `rank` at that station.

    Raises:
        IonodaskError: Also if any run fails; the rows that it does not touch are in `out` by then.
    """
    source = Store.open(store)
    products = map_products(source, maps)
    for product in products:
        if product in (STATIC, IONOFREE, KLOBUCHAR) or product + NO_RMS in products:
            raise IonodaskError(f"{product!r} would name two corrections: rename the product")
    by = common.choose_period(by)
    days = _REFERENCE_DAYS[choose("--reference", reference, _REFERENCE_DAYS)]
    check_tables(out, epochs)
    if not 0 <= mask < 90:
        raise IonodaskError(f"--mask must be from 0 to under 90 degrees, not {mask:g}")
    engine = Engine(
        find_program(rnx2rtkp),
        mask,
        choose("--passes", passes, PASSES),
        choose("--troposphere", troposphere, list(TROPOSPHERES)),
    )
    job = Job(source, engine, code_only, common.rms_offsets(rms_offset, products))
    span, folder = parse_range(start, end), Path(gnss).expanduser()

    with cluster(workers, scheduler):
        files = survey(folder)
        if station is not None:
            held = sorted({file.label for file in files if file.kind == "observation"})
            wanted = choose_several("station", station, held)
            files = [file for file in files if file.kind != "observation" or file.label in wanted]
        sessions = plan_sessions(folder, files, *span)
        covers = functools.partial(check_maps, source, sessions)
        products = common.able(products, covers, maps is not None)
        with common.saving(epochs, [*_KEYS[1:], "time", *ERRORS]) as save:
            sums, failures = _run(sessions, products, job, by, days, save)

    table = _table(sums) if len(sums) else None
    if table is not None and out is not None:
        write_csv(table, out)
    if failures or table is None:
        kept = f" (the rows that this does not touch are in {out})" if len(sums) and out else ""
        causes = [f"{some(runs, 3)}: {cause}" for cause, runs in failures.items()]
        for cause in causes[1:]:
            log.warning("%s", cause)
        raise IonodaskError(causes[0] + kept)
    return table


def _run(
    sessions: list[Session],
    products: list[str],
    job: Job,
    by: str | None,
    days: int,
    save: Callable[[pd.DataFrame], None],
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Sums of errors by session and correction, and the runs that failed by cause.

    A day without a static position is left out; a correction that fails on another day loses its
    row, so that a station's rows are always of the same days.
    """
    tasks = [(session, product) for session in sessions for product in (None, *products)]
    results = run_tasks(run_session, tasks, job, label="Positioning")
    rows: list[dict[str, Any]] = []
    failures, without_rms, spoilt = defaultdict(list), defaultdict(set), set()
    without_bias: set[int] = set()
    for group in sharing_a_reference(sessions, days):
        solved: list[tuple[Session, list[Outcome]]] = []
        for session in group:
            outcomes: list[Outcome] = list(itertools.islice(results, len(products) + 1))
            without_bias |= outcomes[0].without_bias
            if STATIC in outcomes[0].failures:
                failures[outcomes[0].failures[STATIC]].append(f"{session} (static reference)")
            else:
                solved.append((session, outcomes))
        static = {str(each): runs[0].positions.pop(STATIC)[0, 1:] for each, runs in solved}
        reference = mean_position(static) if static else np.zeros(3)
        for session, outcomes in solved:
            place = {"period": str(common.periods(session.start, by)), "station": session.station}
            for outcome in outcomes:
                for correction, cause in outcome.failures.items():
                    failures[cause].append(f"{session} ({correction})")
                    spoilt.add((*place.values(), correction))
                for correction, positions in outcome.positions.items():
                    errors, names = errors_of(positions, reference), {"correction": correction}
                    save(errors.round(dict.fromkeys(ERRORS, 4)).assign(**place, **names))
                    rows.append(place | names | _sums(errors) | {"note": outcome.note})
            for product, outcome in zip(products, outcomes[1:], strict=True):
                if outcome.note:
                    spoilt.add((*place.values(), product))
                    without_rms[product].add(session.date)
    next(results, None)  # Ends the progress bar.
    if without_bias:
        prns = some((f"G{prn:02}" for prn in sorted(without_bias)), 32)
        log.warning("left out where the bias files lack them: %s", prns)
    for product, dates in without_rms.items():
        log.warning("%s has no RMS on %s: assessed unweighted only", product, some(sorted(dates)))
    kept = [row for row in rows if tuple(row[key] for key in _KEYS) not in spoilt]
    return pd.DataFrame(kept), failures


def _sums(errors: pd.DataFrame) -> dict[str, float]:
    return {
        "days": 1,
        "epochs": len(errors),
        "total": np.sum(errors["error_3d"] ** 2),
        "vertical": np.sum(errors["up"] ** 2),
        "mean_3d": np.sum(errors["error_3d"]),
    }


def _table(sums: pd.DataFrame) -> pd.DataFrame:
    how = dict.fromkeys(["days", "epochs", "total", "vertical", "mean_3d"], "sum") | {"note": "max"}
    table = sums.groupby(_KEYS, sort=False, as_index=False).agg(how)
    total, vertical = table.pop("total") / table["epochs"], table.pop("vertical") / table["epochs"]
    table["rms_3d"] = np.sqrt(total)
    table["rms_horizontal"] = np.sqrt((total - vertical).clip(lower=0))
    table["rms_vertical"] = np.sqrt(vertical)

    def gain_over(correction: pd.Series | str) -> pd.Series:
        """In percent, over another correction at the same station."""
        other = pd.MultiIndex.from_frame(table[_KEYS].assign(correction=correction))
        return 100 * (
            1 - table["rms_3d"] / table.set_index(_KEYS)["rms_3d"].reindex(other).to_numpy()
        )

    table["improvement"] = gain_over(KLOBUCHAR)
    table["rms_improvement"] = gain_over(table["correction"] + NO_RMS)
    table["mean_3d"] = table.pop("mean_3d") / table["epochs"]
    return common.ranked(table, ["station"], table["rms_3d"])
