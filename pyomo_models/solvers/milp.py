"""The one way to solve a MILP, whichever back end takes it.

The model is scaled, because solvers have absolute tolerances of about 1e-7 and users count in
anything from grams to millions. The answer is checked against the model, so that a point is only
ever loaded if it is feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.solvers.backends.interface import INTEGRALITY, Backend, Effort
from pyomo_models.solvers.termination import INFEASIBLE, StopReason, Termination
from pyomo_models.solvers.translation.matrix import Matrix, to_matrix

#: Magnitudes within this range suit the solvers' tolerances, and are left unscaled.
_WELL_SCALED = (0.1, 1e4)
#: An incumbent may violate a constraint by this share of the constraint's terms.
_FEASIBLE = 1e-5


class MilpOutcome(NamedTuple):
    termination: Termination
    #: A lower bound on the minimised objective.
    bound: float
    #: Whether the model's variables now hold a feasible point.
    has_point: bool

    @property
    def is_infeasible(self) -> bool:
        """Whether the solver has proven that there is no point.

        Merely finding none is a failure.
        """
        return self.termination.reason is StopReason.INFEASIBLE


def solve_milp(model: Block, backend: Backend, effort: Effort) -> MilpOutcome:
    """Solve a linear model, and load the best feasible point found into its variables."""
    matrix, variables = to_matrix(model)
    matrix, column_units, cost_unit = _scaled(matrix)
    if not _constant_rows_hold(matrix):
        return MilpOutcome(INFEASIBLE, -math.inf, False)
    # An LP only completes a plan that has been found, so it is never cut short.
    seconds = max(backend.clock.seconds_left(), 1e-3) if matrix.is_integer.any() else math.inf
    termination, bound, incumbent = backend.solve_milp(matrix, effort, seconds)
    if incumbent is None:
        return MilpOutcome(termination, bound * cost_unit, False)
    if not _is_feasible(matrix, incumbent, effort.is_relaxed):
        failure = Termination(StopReason.OUTSIDE) if termination.converged else termination
        return MilpOutcome(failure, -math.inf, False)
    for variable, level in zip(variables, (incumbent * column_units).tolist(), strict=True):
        variable.set_value(level, skip_validation=True)
    return MilpOutcome(termination, bound * cost_unit, True)


def _scaled(matrix: Matrix) -> tuple[Matrix, Floats, float]:
    """Return the scaled matrix, the unit of each variable, and the unit of the objective.

    The continuous variables share one unit, which is the typical right-hand side of the rows that
    hold them. All units are powers of two, so scaling loses no digits.
    """
    row_of_entry = matrix.row_of_entry
    is_continuous = ~matrix.is_integer[matrix.columns]
    sides = np.where(np.isfinite(matrix.floor), matrix.floor, matrix.ceiling)[row_of_entry]
    quantity_unit = _unit(sides[is_continuous] / matrix.entries[is_continuous])
    column_units = np.where(matrix.is_integer, 1.0, quantity_unit)
    row_units = np.ones(len(matrix.floor))
    row_units[row_of_entry[is_continuous]] = quantity_unit
    costs = matrix.costs * column_units
    cost_unit = _unit(costs)
    scaled = matrix._replace(
        entries=matrix.entries * column_units[matrix.columns] / row_units[row_of_entry],
        floor=matrix.floor / row_units,
        ceiling=matrix.ceiling / row_units,
        costs=costs / cost_unit,
        offset=matrix.offset / cost_unit,
        lower=matrix.lower / column_units,
        upper=matrix.upper / column_units,
        start=matrix.start / column_units,
    )
    return scaled, column_units, cost_unit


def _unit(values: Floats) -> float:
    """Return the power of two nearest to the median magnitude, or 1 if that is well scaled."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    if _WELL_SCALED[0] <= typical <= _WELL_SCALED[1]:
        return 1.0
    return 2.0 ** round(math.log2(typical))


def _constant_rows_hold(matrix: Matrix) -> bool:
    """Check the rows that have no variable, which not every solver accepts."""
    is_constant = np.diff(matrix.starts) == 0
    excess = np.maximum(matrix.floor, -matrix.ceiling)[is_constant]
    return bool(np.all(excess <= _FEASIBLE))


def _is_feasible(matrix: Matrix, x: Floats, is_relaxed: bool) -> bool:
    terms, rows = matrix.entries * x[matrix.columns], matrix.row_of_entry
    bodies = np.bincount(rows, terms, len(matrix.floor))
    sizes = np.bincount(rows, np.abs(terms), len(matrix.floor))
    excess = np.maximum(matrix.floor - bodies, bodies - matrix.ceiling)
    counts = x[matrix.is_integer]
    is_whole = is_relaxed or np.all(np.abs(counts - counts.round()) <= INTEGRALITY)
    return bool(is_whole and np.all(excess <= _FEASIBLE * (1 + sizes)))
