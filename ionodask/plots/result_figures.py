"""The results of `assess`, from their CSV files or in memory, as figures."""

import io
import math
import re
from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from ionodask.core.command_functions import with_shared_options
from ionodask.core.config import decode_text
from ionodask.core.errors import FormatError, IonodaskError
from ionodask.core.options import Names, choose, choose_several
from ionodask.formats.containers.compression import read_file
from ionodask.physics.time import TimeLike, parse_range, to_seconds
from ionodask.plots import assessment_details as details
from ionodask.plots.assessment_courses import epochs_figure, pairs_figure
from ionodask.plots.assessment_figures import grid_figure, ionosondes_figure, positioning_figure
from ionodask.plots.style import Out, check_figure, finish

Result: TypeAlias = pd.DataFrame | str | PathLike[str]

#: Each kind of result's views, the default first.
_VIEWS: dict[str, dict[str, Callable[[pd.DataFrame], Figure]]] = {
    "grid": {"summary": grid_figure, "each": details.each_region, "weighting": details.weighting},
    "ionosondes": {
        "summary": ionosondes_figure,
        "each": details.each_pair,
        "distance": details.against_distance,
    },
    "positioning": {"summary": positioning_figure, "each": details.each_station},
    **{
        kind: {"time-of-day": partial(draw, folded=True), "time": partial(draw, folded=False)}
        for kind, draw in (("pairs", pairs_figure), ("epochs", epochs_figure))
    },
}
#: The text columns and the numbers that each figure needs.
_COLUMNS = {
    "grid": (("maps", "neighbours", "weighted", "region"), ("mae",)),
    "ionosondes": (
        ("maps", "station", "from_station", "ratio", "clock"),
        ("distance", "rms", "improvement"),
    ),
    "positioning": (("station", "correction"), ("rms_3d",)),
    "pairs": (
        ("maps", "station", "from_station", "ratio", "clock", "time"),
        (
            "local_time",
            "carried_fof2",
            *(end + name for name in ("fof2", "vtec", "slab_thickness") for end in ("", "from_")),
        ),
    ),
    "epochs": (("station", "correction", "time"), ("error_3d",)),
}
#: A title may stand above the columns' names.
_HEADER = re.compile(
    r"^.*[,;\t].*\b(rms(_3d)?|carried_fof2|error_3d)\b", re.IGNORECASE | re.MULTILINE
)
_NAMES = ("maps", "station", "from_station", "correction", "period", "region", "note")


@with_shared_options
def assessment(
    result: Result,
    *,
    view: str | None = None,
    station: Names | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    out: Out = None,
) -> Figure:
    """Draw the result of any of the `assess` commands.

    Args:
        result (RESULT.csv): A table, pairs or epochs that `assess` saved. In Python, also a
            DataFrame of them.
        view (VIEW): Of a table, its `summary` (the default); `each` pair, region or station by
            period; pairs against `distance`; or the gain from `weighting` on the grid. Of pairs
            and epochs, their mean by `time-of-day` (the default), or all against `time`.
        station (NAME): Only these stations, and the pairs among them.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    kind, table = _read_result(result)
    views = _VIEWS[kind]
    draw = views[choose(f"view of {_name(result)}", view or next(iter(views)), views)]
    try:
        table = _chosen(table, station, *parse_range(start, end)) if len(table) else table
    except ValueError:
        raise IonodaskError(f"{_name(result)}: its times are not as `assess` wrote them") from None
    if table.empty:
        raise IonodaskError(f"{_name(result)} has no rows to draw")
    return finish(draw(table), out)


def _chosen(table: pd.DataFrame, station: Names | None, start: float, end: float) -> pd.DataFrame:
    if station is not None:
        ends = table[[name for name in ("station", "from_station") if name in table]]
        wanted = choose_several("station", station, sorted(set(ends.to_numpy().flat)))
        table = table[ends.isin(wanted).all(axis=1)]
    if "time" in table:
        table = table.assign(time=pd.to_datetime(table["time"], format="ISO8601"))
    if math.isinf(start) and math.isinf(end):
        return table
    if "time" not in table and "period" not in table:
        raise IonodaskError("--start and --end need periods: run `assess` with --by")
    times = table["time"] if "time" in table else pd.to_datetime(table["period"].astype(str))
    seconds = to_seconds(times.to_numpy())
    return table[(seconds >= start) & (seconds < end)]


def read_assessment(result: Result) -> tuple[str, pd.DataFrame]:
    """Which assessment a table is of, and the table."""
    kind, table = _read_result(result)
    if "summary" not in _VIEWS[kind]:
        raise IonodaskError(f"{_name(result)} holds {kind}: give the table that --out saved")
    return kind, table


def _read_result(result: Result) -> tuple[str, pd.DataFrame]:
    table = result if isinstance(result, pd.DataFrame) else _read(result)
    for kind, (texts, numbers) in _COLUMNS.items():
        if {*texts, *numbers} <= set(table.columns):
            for name in numbers if len(table) else ():
                if not pd.api.types.is_numeric_dtype(table[name]):
                    raise IonodaskError(f"{_name(result)}: the column {name!r} is not all numbers")
            return kind, table
    raise IonodaskError(f"{_name(result)} is not a result of `ionodask assess`")


def _name(result: Result) -> str:
    return "the table" if isinstance(result, pd.DataFrame) else str(result)


def _read(path: str | PathLike[str]) -> pd.DataFrame:
    """As `assess` wrote it, or as a spreadsheet saved it again."""
    try:
        text = decode_text(read_file(path))
        header = _HEADER.search(text)
        head, _, body = text[header.start() if header else 0 :].partition("\n")
        separator = max(",;\t", key=head.count)
        table = pd.read_csv(
            io.StringIO(f"{head.lower()}\n{body}"),
            sep=separator,
            decimal="," if separator != "," and "," in body and "." not in body else ".",
            dtype=dict.fromkeys(_NAMES, str),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
        )
    except (FormatError, ValueError) as error:
        raise IonodaskError(f"{path}: {str(error).strip()}") from None
    table = table.rename(columns=str.strip).dropna(thresh=2)
    for name in set(_NAMES) & set(table.columns):
        table[name] = table[name].fillna("").str.strip().str.removeprefix("'")
    return table
