"""A linear Pyomo model as arrays, which is how HiGHS and SCIP take it in process."""

import math
from typing import Any

from pyomo.core import Constraint, value
from pyomo.repn import generate_standard_repn

from pyomo_models.common.modelling import Block
from pyomo_models.errors import SolverError
from pyomo_models.solvers.translation.expressions import only_objective, require_all_understood


class Matrix:
    """The objective is one to minimise, and the constraints go row by row."""

    def __init__(self, model: Block) -> None:
        require_all_understood(model)
        self.variables: list[Any] = []
        self._places: dict[int, int] = {}
        self.starts, self.columns, self.entries = [0], list[int](), list[float]()
        self.floor: list[float] = []
        self.ceiling: list[float] = []
        for constraint in model.component_data_objects(Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(True)
            constant, columns, entries = self._terms(body, constraint)
            self.columns += columns
            self.entries += entries
            self.starts.append(len(self.columns))
            self.floor.append(-math.inf if low is None else low - constant)
            self.ceiling.append(math.inf if high is None else high - constant)
        objective = only_objective(model)
        constant, columns, entries = self._terms(objective.expr, objective)
        sign = int(objective.sense)
        self.offset, self.costs = sign * constant, [0.0] * len(self.variables)
        for column, entry in zip(columns, entries, strict=True):
            self.costs[column] = sign * entry
        bounds = [variable.bounds for variable in self.variables]
        self.lower = [-math.inf if low is None else low for low, _ in bounds]
        self.upper = [math.inf if high is None else high for _, high in bounds]
        self.integers = [k for k, variable in enumerate(self.variables) if variable.is_integer()]

    def load(self, point: list[float]) -> None:
        for variable, level in zip(self.variables, point, strict=True):
            variable.set_value(level, skip_validation=True)

    def _terms(self, expression: Any, owner: Any) -> tuple[float, list[int], list[float]]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise SolverError(f"{owner.name} is not linear, and this model is a MILP")
        columns = []
        for variable in form.linear_vars:
            columns.append(self._places.setdefault(id(variable), len(self.variables)))
            if columns[-1] == len(self.variables):
                self.variables.append(variable)
        return float(value(form.constant)), columns, list(form.linear_coefs)
