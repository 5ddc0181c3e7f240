"""Scales an NLP so that a unit step in any variable changes the objective by about 1.

The objective's value is no guide to its scale, because a profit may be millions while the costs
that decide the optimum are tens. So the scale comes from the change that each variable causes,

    change_j = |∂f/∂x_j|·size_j + |∂²f/∂x_j²|·x_j².

The objective is divided by the smallest change, and a variable with a larger one gets a smaller
unit. Each constraint is divided by its largest scaled derivative.
"""

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Rows


def scaled(program: Program, rows: Rows, x: Floats, size: Floats) -> Instances:
    """Return the instances that start at `x`, whose variables have the magnitudes `size`."""
    at = np.where(x == 0, size * NEAR_ZERO**0.1, x)
    objective, _, gradient, jacobian, hessian = program.expansion(
        at, rows.parameters, np.zeros((len(x), program.rows))
    )
    change = np.abs(gradient) * size + np.abs(hessian.diagonal(axis1=1, axis2=2)) * at**2
    matters = (rows.lower < rows.upper) & np.isfinite(change) & (change > 0)
    change = np.where(matters, change, 0.0)
    least = change.min(axis=1, where=matters, initial=np.inf)
    # A variable that hardly matters must not set a scale that is lost in rounding.
    floor = np.maximum(1e-2 * change.max(axis=1), 1e-6 * np.abs(objective))
    objective_scale = _usable(np.maximum(np.where(np.isfinite(least), least, 0.0), floor))
    scale = size / np.sqrt(np.maximum(change / objective_scale[:, None], 1.0))
    scale = np.where(program.integers, 1.0, scale)
    reach = np.abs(jacobian * np.where(rows.lower < rows.upper, scale, size)[:, None, :])
    return Instances(rows, x, scale, objective_scale, _usable(reach.max(axis=2, initial=0.0)))


def _usable(scale: Floats) -> Floats:
    return np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)
