"""The two iterations that the fit is made of."""

from collections.abc import Callable

import numpy as np

from ionodask.core.records import Array
from ionodask.methods.joint import priors

Operator = Callable[[Array], Array]


def conjugate_gradients(
    matrix: Operator, precondition: Operator, target: Array, steps: int
) -> Array:
    """Solve `matrix(x) = target` from zero, in a fixed number of steps."""
    solution, residual = np.zeros_like(target), target.copy()
    direction, size = np.zeros_like(target), 1.0
    for _ in range(steps):
        scaled = precondition(residual)
        previous, size = size, float(np.vdot(residual, scaled))
        direction = scaled + size / previous * direction
        image = matrix(direction)
        curvature = float(np.vdot(direction, image))
        if not (size > 1e-12 and curvature > 0):
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
    return solution


def reestimate(
    variances: Array,
    found: Array,
    expected: Array,
    typical: Array,
    worth: float = priors.PRIOR_COUNT,
) -> Array:
    """One fixed-point step toward the variances of greatest marginal likelihood.

    With a covariance C = sum(variance * part) and a dual a = C^-1 residual, `found` is
    a' part a and `expected` is trace(C^-1 part). They are equal at the maximum. The `typical`
    variances are `worth` so many observations.
    """
    count = variances * np.maximum(expected, 0)
    new = (variances**2 * found + worth * typical) / (count + worth)
    return np.clip(new, variances / priors.VARIANCE_STEP, variances * priors.VARIANCE_STEP)
