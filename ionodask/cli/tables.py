"""Result tables on the terminal."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd

#: Rows that still fit on a screen.
SHORT_TABLE = 40


def show(frame: "pd.DataFrame") -> None:
    """Print every row in aligned columns, to four significant digits."""
    if frame.empty:
        click.echo(" ".join(map(str, frame.columns)))
    else:
        click.echo(frame.to_string(index=False, na_rep="-", float_format=_number))


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
