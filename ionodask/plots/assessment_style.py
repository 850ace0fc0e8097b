"""How products and corrections look in every figure of `assess`, and their legend."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ionodask.plots.style import COLOURS, PAGE, finish, line_style, plain

Look = dict[str, Any]

MOST_PANELS = 48
WITHOUT_MAP: Look = {"color": "0.2", "marker": "x", "ms": 4, "ls": "--", "lw": 1}

_NO_RMS = "-norms"
_MARKERS = "os^Dv<>"
_BASELINES = {"klobuchar": "0.55", "ionofree": "0.1"}
#: Across a page. An entry's symbol and spacing take eight.
_LEGEND_CHARACTERS = 108


def marker(index: int, hollow: bool = False) -> Look:
    """The points of a figure's `index`th product."""
    shape = _MARKERS[(index + index // len(COLOURS)) % len(_MARKERS)]
    fill = {"mfc": "none", "ms": 6} if hollow else {"ms": 4.5}
    return {"color": line_style(index)["color"], "marker": shape, **fill}


def look(index: int, hollow: bool = False) -> Look:
    """As `marker`, joined by a line."""
    return marker(index, hollow) | {"ls": ":" if hollow else "-", "lw": 1}


def correction_looks(corrections: Iterable[str]) -> dict[str, Look]:
    """In their order. A product keeps its colour without its RMS, and is then hollow."""
    held = set(corrections)
    products = sorted({name.removesuffix(_NO_RMS) for name in held} - set(_BASELINES))
    first, last = ({name: look(0) | {"color": grey}} for name, grey in _BASELINES.items())
    for index, product in enumerate(products):
        first |= {product: look(index), product + _NO_RMS: look(index, hollow=True)}
    return {name: style for name, style in (first | last).items() if name in held}


def date_axis(panel: Axes) -> None:
    """Short dates along x."""
    locator = AutoDateLocator(minticks=2, maxticks=6)
    panel.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def with_legend(figure: Figure, handles: Sequence[Artist]) -> Figure:
    """The finished figure, with as many columns of legend above it as fit."""
    room = round(_LEGEND_CHARACTERS * figure.get_figwidth() / PAGE)
    fitting = room // (8 + max(len(str(each.get_label())) for each in handles))
    figure.legend(handles=handles, loc="outside upper center", ncols=max(fitting, 1))
    return finish(figure)


def with_labels(figure: Figure, looks: Mapping[str, Look], label: str = "") -> Figure:
    """As `with_legend`, for the `looks` whose lines were drawn. `label` is for every y axis."""
    drawn = {line.get_label() for panel in figure.axes for line in panel.lines}
    if label:
        figure.supylabel(label)
    named = {plain(name): style for name, style in looks.items() if plain(name) in drawn}
    return with_legend(figure, [Line2D([], [], label=name, **s) for name, s in named.items()])
