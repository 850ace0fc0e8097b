"""The look of every figure, and how one is saved. Nothing here touches pyplot or its settings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ionodask.core.errors import IonodaskError
from ionodask.formats.output import check_out, replacing

#: Inches: one and two columns of a journal's page.
COLUMN, PAGE = 3.6, 7.2
#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
#: Colour maps: for magnitudes, for errors and spreads, and for signed differences.
SEQUENTIAL, SPREAD, DIVERGING = "viridis", "magma_r", "RdBu_r"
FONT_SIZE = 9

_DASHES = ("-", "--", ":", "-.")
_SUFFIXES = (".png", ".pdf", ".svg")

Out = str | PathLike[str] | None


def panels(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (PAGE, 3.6), **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `options` go to `Figure.subplots`."""
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for each in axes:
        each.set_axisbelow(True)
        each.grid(color="0.9", linewidth=0.6)
    return figure, axes


def panel_grid(
    count: int, *, columns: int, height: float, **options: Any
) -> tuple[Figure, list[Axes]]:
    """`count` panels, each `height` inches tall, in at most `columns` that fill a page's width."""
    rows, used = -(-count // columns), min(count, columns)
    size = (max(PAGE * used / columns, COLUMN), height * rows + 0.5)
    figure, axes = panels(rows, used, size=size, **options)
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - used].tick_params(labelbottom=True)
    return figure, axes[:count]


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of a figure's `index`th product."""
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def product_style(name: str, products: Sequence[str], shown: Sequence[str]) -> dict[str, Any]:
    """By its place among all the `products`, so that it is the same whichever are `shown`."""
    return line_style(list(dict.fromkeys([*products, *shown])).index(name))


def plain(name: object) -> str:
    """A user's name as a label: never read as mathematics, nor left out of a legend."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def check_figure(out: Out) -> None:
    """Refuse a file name that `finish` could not write, before any work is done."""
    if out is not None and Path(out).suffix.lower() not in _SUFFIXES:
        raise IonodaskError(f"{out}: a figure's name must end in {', '.join(_SUFFIXES)}")
    check_out(out)


def finish(figure: Figure, out: Out = None) -> Figure:
    """Give the text its size, and save the figure if `out` names a PNG, PDF or SVG file."""
    check_figure(out)
    for axes in figure.axes:
        axes.tick_params(labelsize=FONT_SIZE - 1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(FONT_SIZE)
            axis.get_offset_text().set_fontsize(FONT_SIZE - 1)
        axes.title.set_fontsize(FONT_SIZE)
    for legend in filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)]):
        legend.set_frame_on(False)
        for text in [*legend.get_texts(), legend.get_title()]:
            text.set_fontsize(FONT_SIZE - 1)
    for text in figure.texts:
        text.set_fontsize(FONT_SIZE)
    if out is not None:
        # Journals refuse PDF's Type 3 fonts, which are matplotlib's default.
        with replacing(out) as partial, mpl.rc_context({"pdf.fonttype": 42}):
            figure.savefig(partial, format=Path(out).suffix[1:].lower(), dpi=300)
    return figure
