"""A linear Pyomo model as a sparse matrix.

minimise costs·x + offset  subject to  floor ≤ A·x ≤ ceiling,  lower ≤ x ≤ upper
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyomo.core import Constraint, value
from pyomo.repn import generate_standard_repn

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.common.untyped import Block, Component, Expr
from pyomo_models.errors import SolverError
from pyomo_models.solvers.translation.expressions import only_objective, require_all_understood


class Matrix(NamedTuple):
    """A is in compressed sparse rows: row i has the `entries` from starts[i] to starts[i + 1]."""

    starts: Indices
    columns: Indices
    entries: Floats
    floor: Floats
    ceiling: Floats
    costs: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Flags
    #: The variables' current values, from which a solver may start.
    start: Floats

    @property
    def row_of_entry(self) -> Indices:
        return np.repeat(np.arange(len(self.floor)), np.diff(self.starts))

    def rows(self) -> Iterator[tuple[float, list[tuple[int, float]], float]]:
        """Yield each constraint's floor, its pairs of a column and an entry, and its ceiling."""
        terms = list(zip(self.columns.tolist(), self.entries.tolist(), strict=True))
        for row, (first, end) in enumerate(pairwise(self.starts.tolist())):
            yield float(self.floor[row]), terms[first:end], float(self.ceiling[row])


def to_matrix(model: Block) -> tuple[Matrix, list[Component]]:
    """Return the matrix, and the Pyomo variable of each of its columns."""
    require_all_understood(model)
    variables = _Variables()
    starts, columns, entries = [0], list[int](), list[float]()
    floor, ceiling = [], []
    for constraint in model.component_data_objects(Constraint, active=True):
        low, body, high = constraint.to_bounded_expression(True)
        constant, own_columns, own_entries = variables.linear_form(body, constraint)
        columns += own_columns
        entries += own_entries
        starts.append(len(columns))
        floor.append(-math.inf if low is None else low - constant)
        ceiling.append(math.inf if high is None else high - constant)

    objective = only_objective(model)
    offset, cost_columns, cost_entries = variables.linear_form(objective.expr, objective)
    costs = np.zeros(len(variables.listed))
    costs[cost_columns] = cost_entries
    sign = int(objective.sense)

    bounds = [variable.bounds for variable in variables.listed]
    matrix = Matrix(
        starts=np.array(starts, dtype=np.intp),
        columns=np.array(columns, dtype=np.intp),
        entries=np.array(entries, dtype=float),
        floor=np.array(floor, dtype=float),
        ceiling=np.array(ceiling, dtype=float),
        costs=sign * costs,
        offset=sign * offset,
        lower=np.array([-math.inf if low is None else low for low, _ in bounds], dtype=float),
        upper=np.array([math.inf if high is None else high for _, high in bounds], dtype=float),
        is_integer=np.array([variable.is_integer() for variable in variables.listed], dtype=bool),
        start=np.array([variable.value or 0 for variable in variables.listed], dtype=float),
    )
    return matrix, variables.listed


class _Variables:
    """Numbers the variables in the order in which they are first met."""

    def __init__(self) -> None:
        self.listed: list[Component] = []
        self._columns: dict[int, int] = {}

    def linear_form(
        self, expression: Expr, owner: Component
    ) -> tuple[float, list[int], list[float]]:
        """Return an expression's constant, and the columns and coefficients of its variables."""
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise SolverError(f"{owner.name} is not linear, and this model is a MILP")
        for variable in form.linear_vars:
            if id(variable) not in self._columns:
                self._columns[id(variable)] = len(self.listed)
                self.listed.append(variable)
        columns = [self._columns[id(variable)] for variable in form.linear_vars]
        return float(value(form.constant)), columns, list(form.linear_coefs)
