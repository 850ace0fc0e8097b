"""The parts of a report, and the page that they make."""

import base64
import datetime as dt
import io
import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import resources
from logging.handlers import BufferingHandler
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.core.version import __version__

_DPI = 160
_PIXELS_PER_INCH = 120  # on the page
_FOLDED_FROM, _MOST_ROWS = 17, 2000


@dataclass
class Section:
    """A heading and what follows it. All text is plain: the template escapes it."""

    title: str
    blocks: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def heading(self, text: str) -> None:
        self.blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self.blocks.append({"kind": "text", "text": text})

    def note(self, text: str) -> None:
        """Something that is missing, and why."""
        self.blocks.append({"kind": "note", "text": text})

    def listing(self, title: str, text: str) -> None:
        """Folded, preformatted text."""
        self.blocks.append({"kind": "listing", "title": title, "text": text})

    def figure(self, figure: Figure, caption: str) -> None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
        data = base64.b64encode(image.getvalue()).decode()
        width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
        self.blocks.append({"kind": "figure", "data": data, "text": caption, "width": width})

    def table(self, title: str, table: pd.DataFrame, whole: str = "") -> None:
        """A long table is folded, and a very long one cut; the command `whole` gives it all."""
        self.tables[title] = table
        shown = table.head(_MOST_ROWS)
        self.blocks.append(
            {
                "kind": "table",
                "title": title,
                "columns": [(name, table[name].dtype.kind in "iuf") for name in table],
                "rows": [[_cell(value) for value in row] for row in shown.itertuples(index=False)],
                "folded": len(table) >= _FOLDED_FROM,
                "length": len(table),
                "whole": whole,
            }
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Warnings become notes. So does what this store cannot give, and the report goes on."""
        warnings = BufferingHandler(sys.maxsize)
        warnings.setLevel(logging.WARNING)
        log.addHandler(warnings)
        failure = None
        try:
            yield
        except IonodaskError as error:
            failure = str(error)
        finally:
            log.removeHandler(warnings)
        for message in dict.fromkeys(record.getMessage() for record in warnings.buffer):
            if message != failure:
                self.note(f"Note: {message}.")
        if failure is not None:
            self.note(f"Not shown: {failure}.")


def render(store: str, headline: dict[str, int], sections: list[Section]) -> str:
    """The page. Sections without content are left out."""
    source = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        name=store.rpartition("/")[2],
        store=store,
        made=f"{dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M} UTC",
        version=__version__,
        headline=headline,
        sections=[section for section in sections if section.blocks],
    )


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        if math.isnan(value):
            return "\N{EN DASH}"
        return f"{value:,.0f}" if 99.95 <= abs(value) < 1e7 or value == 0 else f"{value:#.3g}"
    return str(value)
