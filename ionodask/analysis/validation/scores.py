"""Statistics from a tally, with confidence intervals.

Pairs that are close in time share their errors, so an interval comes from leaving out one block of
time after another (a jackknife), with Student's t. Every product loses the same block at once,
which makes the interval of a difference between products a paired one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ionodask.analysis.validation.tally import BLOCKS, Tally, Term, add_up
from ionodask.core.records import Array

CONFIDENCE = 0.95
#: A row with fewer blocks of days than this uses blocks of hours.
MIN_DAYS = 10
#: A row with fewer blocks than this has no intervals.
MIN_BLOCKS = 4

_SIZES = ("mae", "rms", "relative_mae")
_WITH_INTERVALS = ("bias", *_SIZES, "mae_change", "rms_change")
COLUMNS = (
    *("count", "bias", "mae", "rms", "relative_mae", "distance"),
    *("relative_bias", "correlation", "reference_mean", "rank"),
    *("mae_change", "rms_change", "verdict"),
    *(f"{name}_{side}" for name in _WITH_INTERVALS for side in ("low", "high")),
)


def score(tally: Tally, products: Sequence[str]) -> pd.DataFrame:
    """A row for each of the tally's keys and each product: `profiles`, the keys, `COLUMNS`."""
    keys, row = tally.rows()
    daily = tally.keys["block"].to_numpy() < BLOCKS
    enough = np.bincount(row[daily], minlength=len(keys)) >= MIN_DAYS
    used = daily == enough[row]
    row, sums = row[used], tally.sums[used]
    totals = add_up(row, len(keys), sums)
    with np.errstate(all="ignore"):
        columns = _statistics(totals)
        columns |= _intervals(columns, _statistics(totals[row] - sums), row)

    mae = columns["mae"]
    columns["count"] = np.rint(totals[..., Term.count]).astype(np.int64)
    columns["rank"] = 1 + (mae[:, None, :] < mae[:, :, None] * (1 - 1e-9)).sum(axis=2)
    verdict = np.full(mae.shape, "undecided", object)
    verdict[columns["mae_change_high"] < 0] = "better"
    verdict[columns["mae_change_low"] > 0] = "worse"
    verdict[:, 0] = "baseline"
    columns["verdict"] = verdict

    table = keys.loc[keys.index.repeat(len(products))].reset_index(drop=True)
    table.insert(0, "profiles", list(products) * len(keys))
    return table.assign(**{name: columns[name].ravel() for name in COLUMNS})


def _statistics(sums: Array) -> dict[str, Array]:
    """On (row, product). Changes are from the first product."""
    mean = {term: sums[..., term] / sums[..., Term.count] for term in Term}
    bias, mae, reference = mean[Term.difference], mean[Term.absolute], mean[Term.reference]
    rms = np.sqrt(np.maximum(mean[Term.square], 0))
    spread = mean[Term.reference_square] - reference**2
    shared = mean[Term.product] - reference * bias
    own = spread + 2 * shared + mean[Term.square] - bias**2
    varies = np.minimum(spread, own) > 1e-12 * mean[Term.reference_square]
    return {
        "bias": bias,
        "mae": mae,
        "rms": rms,
        "relative_bias": 100 * mean[Term.relative] / mean[Term.relative_count],
        "relative_mae": 100 * mean[Term.relative_absolute] / mean[Term.relative_count],
        "distance": mean[Term.distance],
        "correlation": np.where(varies, (spread + shared) / np.sqrt(spread * own), np.nan),
        "reference_mean": reference,
        "mae_change": mae - mae[:, :1],
        "rms_change": rms - rms[:, :1],
    }


def _intervals(whole: dict[str, Array], without: dict[str, Array], row: Array) -> dict[str, Array]:
    """`without` has the statistics of `row` without each of its blocks."""
    blocks = np.bincount(row)[:, None]
    t = np.where(blocks >= MIN_BLOCKS, special.stdtrit(blocks - 1, (1 + CONFIDENCE) / 2), np.nan)
    limits = {}
    for name in _WITH_INTERVALS:
        centre = add_up(row, len(blocks), without[name]) / blocks
        scatter = add_up(row, len(blocks), (without[name] - centre[row]) ** 2)
        margin, value = t * np.sqrt(scatter * (blocks - 1) / blocks), whole[name]
        if name in _SIZES:  # These are positive and skewed: the interval is of their logarithm.
            factor = np.exp(np.where(margin == 0, 0, margin / value))
            limits[f"{name}_low"], limits[f"{name}_high"] = value / factor, value * factor
        else:
            limits[f"{name}_low"], limits[f"{name}_high"] = value - margin, value + margin
    return limits
