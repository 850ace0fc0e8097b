"""Retrieved values against a reference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ionodask.analysis.validate import validate
from ionodask.analysis.validation.reference_choice import Reference
from ionodask.core.command_functions import with_shared_options
from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, choose, positive
from ionodask.datasets.product_names import products_of
from ionodask.datasets.profile_sources import Datasets, ProfilesLike, open_source
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.physics.time import TimeLike
from ionodask.plots.choices import QUANTITIES
from ionodask.plots.style import PAGE, Out, check_figure, finish, panel_grid, plain, product_style

_MOST_POINTS = 10_000
_MEASURED = {"ionosondes": "ionosondes", "insitu": "in situ"}
#: Only the peaks' pairs are wanted, so levels are grouped into a band that holds none.
_NO_LEVELS = "altitude:-2,-1"


class PairSample:
    """Takes a validation's pairs, and keeps an even sample of those that have given labels."""

    def __init__(self, **labels: str) -> None:
        self.labels = labels
        self.pairs = pd.DataFrame()

    def __call__(self, pairs: pd.DataFrame) -> None:
        pairs = self.among(pairs)
        # The lot depends on the occultation alone: every product keeps the same ones.
        lot = pd.util.hash_pandas_object(pairs[["id"]], index=False)
        new = pairs[["profiles", "value", "reference"]].assign(lot=lot)
        pooled = pd.concat([self.pairs, new]) if len(self.pairs) else new
        self.pairs = pooled.sort_values("lot", kind="stable").groupby("profiles").head(_MOST_POINTS)

    def among(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that have the labels."""
        return table[(table[list(self.labels)] == list(self.labels.values())).all(axis=1)]


@with_shared_options
def scatter(
    store: ProfilesLike,
    *,
    reference: Reference = "ionosondes",
    profiles: Names | Datasets | None = None,
    quantity: str | None = None,
    window: float = 10.0,
    quality: str = "good",
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mission: Names | None = None,
    near: NearLike = None,
    where: WhereLike = None,
    out: Out = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Figure:
    """Draw each product's values against a reference, for the pairs that `validate` finds.

    Args:
        store: A path or an `s3://` URL. In Python, also a Dataset of profiles, or several.
        reference (NAME|FILE): `ionosondes`, `insitu`, a product, a simulation's `truth.nc`,
            `iri` or a model's file.
        profiles (NAME): The products, the first being the baseline; by default all.
        quantity (NAME): `fof2` (the default), `nmf2` or `hmf2`; against `insitu` it is `ne`.
        window (DEGREES): The full width of the box in which pairs are sought.
        out (FILE): The figure: .png, .pdf or .svg.
    """
    check_figure(out)
    positive("window", window)
    source, named = open_source(store, profiles)
    measured = reference if isinstance(reference, str) and reference in _MEASURED else None
    choices = ("ne",) if measured == "insitu" else ("fof2", "nmf2", "hmf2")
    quantity = choose("quantity", quantity or choices[0], choices)
    sample = PairSample(quantity=quantity, **({"match": "space"} if measured == "insitu" else {}))
    options: dict[str, Any] = {"quality": quality, "start": start, "end": end, "mission": mission}
    options |= {"near": near, "where": where, "profiles": products_of(source, named)}
    options |= {"pairs": sample, "workers": workers, "scheduler": scheduler}
    if measured:
        table = validate(measured, source, window=window, pool=True, **options)
        name = _MEASURED[measured]
    else:
        table = validate.profiles(source, reference=reference, by=_NO_LEVELS, **options)
        name = table["reference"].iloc[0] if len(table) else ""
    return finish(scatter_figure(table, sample, name, options["profiles"]), out)


def scatter_figure(
    table: pd.DataFrame, sample: PairSample, reference: str, order: Sequence[str] = ()
) -> Figure:
    """A panel for each product of a pooled validation. Its figures are of all the pairs."""
    quantity, rows = QUANTITIES[sample.labels["quantity"]], sample.among(table)
    if rows.empty:
        raise IonodaskError(table.attrs.get("message", f"no pair has a value of {quantity.name}"))
    values = sample.pairs[["reference", "value"]] / quantity.scale
    # A few wild profiles must not squeeze the rest into a corner.
    low, high = np.percentile(values, [0.2, 99.8])
    limits = np.array([low, high]) + np.array([-1, 1]) * (0.06 * (high - low) or 1)
    columns = 4 if len(rows) in (4, 7, 8) else 3
    figure, axes = panel_grid(
        len(rows), columns=columns, height=PAGE / columns - 0.1, sharex=True, sharey=True
    )
    for panel, (_, row) in zip(axes, rows.iterrows(), strict=True):
        points = values[(sample.pairs["profiles"] == row["profiles"]).to_numpy()]
        look = {"alpha": np.clip(12 / len(points) ** 0.5, 0.15, 0.85), "linewidths": 0}
        size = 14 if len(points) < 300 else 4
        colour = product_style(row["profiles"], order, rows["profiles"].tolist())["color"]
        panel.scatter(
            points["reference"],
            points["value"],
            size,
            colour,
            rasterized=len(points) > 2000,
            **look,
        )
        panel.axline((0, 0), slope=1, color="0.2", linewidth=0.7)
        panel.set(xlim=limits, ylim=limits, aspect="equal", title=plain(row["profiles"]))
        lines = [
            f"n = {row['count']:,}",
            f"bias {row['bias'] / quantity.scale:+.3g}",
            f"RMS {row['rms'] / quantity.scale:.3g}",
            f"r = {row['correlation']:.3f}" if np.isfinite(row["correlation"]) else "",
        ]
        panel.text(0.04, 0.96, "\n".join(lines), transform=panel.transAxes, va="top", fontsize=7.5)
    figure.supxlabel(f"{quantity.name}, {plain(reference)} ({quantity.unit})")
    figure.supylabel(f"{quantity.name}, retrieved ({quantity.unit})")
    return finish(figure)
