"""How well the rays sample each pattern of the climate: the preconditioner of its fit.

The two tables can describe much the same things, and the rays cover them unevenly. Conjugate
gradients crawl unless both facts are known. Nothing here changes the solution, only its cost.
"""

from collections.abc import Sequence

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import climate_tables as tables
from ionodask.methods.joint.background_tec import Scene
from ionodask.methods.joint.coarse_levels import REFERENCE, TANGENT
from ionodask.methods.joint.solvers import Operator

#: The points that stand for an occultation: around its reference ray's tangent, and low and high.
_POINTS = np.r_[TANGENT[REFERENCE] + np.array([-6, 0, 6]), TANGENT[[4, 21]]]
#: At most so many occultations are looked at, and the overlaps of so many patterns.
_MOST_OCCULTATIONS, _MOST_PATTERNS = 800, 500
#: Patterns of like strength are averaged in runs of so many.
_RUN = 12


class ClimateSampling:
    """The horizontal patterns of both tables together, turned so that the rays see each alone."""

    def __init__(self, factors: Sequence[Sequence[Array]], scenes: Sequence[Scene]) -> None:
        places = np.concatenate([scene.places.take(_POINTS, axis=3) for scene in scenes])
        places = places[:: 1 + len(places) // _MOST_OCCULTATIONS]
        values = []
        for table, (rows, columns, _) in enumerate(factors):
            row = _between(rows, places[:, table, 0].ravel() - tables.ROWS[table])
            column = _between(columns, places[:, table, 1].ravel())
            values.append((row[:, :, None] * column[:, None]).reshape(len(row), -1))
        seen = np.concatenate(values, axis=1)
        power = np.einsum("np,np->p", seen, seen).astype(np.float64)
        order = np.argsort(-power, kind="stable")
        self._strong, self._weak = np.split(order, [_MOST_PATTERNS])
        seen = seen.take(self._strong, axis=1).astype(np.float64)
        strengths, basis = np.linalg.eigh(seen.T @ seen)
        self._basis = np.ascontiguousarray(basis[:, ::-1], np.float32)
        self._power = np.r_[strengths[::-1], power[self._weak]].clip(1e-9 * power.max())[:, None]

    def inverse_hessian(self, probe: Array) -> Operator:
        """The variance of `probe`, the gradient of a random residual, is the data's Hessian."""
        turned = self._turn(probe).astype(np.float64)
        scaled = turned / np.sqrt(self._power + self._power[len(self._strong) // 8])
        upward = np.linalg.eigh(scaled.T @ scaled)[1]
        starts = np.arange(0, max(len(turned) - _RUN, 1), _RUN)
        ratio = np.add.reduceat((turned @ upward) ** 2, starts) / np.add.reduceat(
            self._power, starts
        )
        hessian = self._power * ratio.repeat(np.diff(starts, append=len(turned)), axis=0)
        scale, upward = (1 / (1 + hessian)).astype(np.float32), upward.astype(np.float32)

        def precondition(coefficients: Array) -> Array:
            solved = (self._turn(coefficients) @ upward * scale) @ upward.T
            out = np.empty_like(coefficients)
            out[self._strong] = self._basis @ solved[: len(self._strong)]
            out[self._weak] = solved[len(self._strong) :]
            return out

        return precondition

    def _turn(self, coefficients: Array) -> Array:
        return np.r_[self._basis.T @ coefficients[self._strong], coefficients[self._weak]]


def _between(factor: Array, position: Array) -> Array:
    """A matrix's rows at fractional positions."""
    before = position.astype(np.intp)
    past = (position - before).astype(np.float32)[:, None]
    return factor[before] * (1 - past) + factor[before + 1] * past
