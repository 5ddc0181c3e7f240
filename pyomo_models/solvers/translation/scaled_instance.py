"""One instance of a program, rebuilt with its data and scales, for a solver outside CasADi."""

import math
import operator
from collections.abc import Callable, Iterator

import numpy as np

from pyomo_models.common.untyped import Native
from pyomo_models.errors import SolverError
from pyomo_models.solvers.translation.expressions import Rebuilder, fold, only_objective
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import SLACK, Instances


class ScaledInstance:
    """An algebra whose leaves are numbers and the solver's own scaled variables."""

    def __init__(
        self,
        program: Program,
        instance: Instances,
        new_variable: Callable[[float, float, float, bool], Native],
        function: Callable[[str, Native], Native],
    ) -> None:
        """`new_variable` takes the two bounds, the start, and whether the variable is an integer.

        `function` applies a function such as exp, given by its name.
        """
        self.program, self.instance, self.function = program, instance, function
        data = zip(program.parameters, instance.rows.parameters[0].tolist(), strict=True)
        self.leaves: dict[int, Native] = {id(parameter): value for parameter, value in data}
        #: The solver's variables, by their position in the program. Fixed variables become numbers.
        self.variables: dict[int, Native] = {}
        arrays = (instance.rows.lower, instance.rows.upper, instance.start, instance.scale)
        for k, (lower, upper, start, scale) in enumerate(np.vstack(arrays).T.tolist()):
            leaf = lower
            if lower < upper:
                is_integer = bool(program.integers[k])
                self.variables[k] = new_variable(
                    lower / scale, upper / scale, start / scale, is_integer
                )
                leaf = scale * self.variables[k]
            self.leaves[id(program.variables[k])] = leaf
        self.rebuild = Rebuilder(self)

    def objective(self) -> Native:
        weight = self.program.sign / float(self.instance.objective_scale[0])
        return weight * self.rebuild(only_objective(self.program.model).expr)

    def constraints(self) -> Iterator[tuple[Native, float | None]]:
        """Each constraint's body, and its upper bound or None if it must equal 0."""
        rows = self.instance.rows
        data = np.vstack([rows.floor, rows.ceiling, self.instance.constraint_scale]).T.tolist()
        for relation, (floor, ceiling, scale) in zip(self.program.relations, data, strict=True):
            if floor == -math.inf and ceiling == math.inf:
                continue
            body = self.rebuild(relation.left) - self.rebuild(relation.right)
            if ceiling < math.inf:
                yield (body - ceiling) / scale, None if floor == ceiling else SLACK
            if -math.inf < floor != ceiling:
                yield (floor - body) / scale, SLACK

    def number(self, value: float) -> float:
        return value

    def leaf(self, component: Native) -> Native:
        return self.leaves[id(component)]

    def apply(self, operation: str, operands: list[Native]) -> Native:
        if operation == "neg":
            return -operands[0]
        if operation == "mul" and any(type(o) is float and o == 0 for o in operands):
            return 0.0
        if operation != "add" and all(type(operand) is float for operand in operands):
            try:
                function = getattr(math, operation, None) or getattr(operator, operation)
                return float(function(*operands))
            except (ArithmeticError, ValueError):
                raise SolverError(
                    f"the model has {operation} of {' and '.join(map(str, operands))}, which is "
                    "not defined; check its fixed variables and parameters"
                ) from None
        if hasattr(operator, operation):
            return fold(getattr(operator, operation), operands, 0.0)
        return self.function(operation, operands[0])

    def share(self, name: str, formula: Native) -> Native:
        return formula
