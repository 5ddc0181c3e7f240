"""A Pyomo model as CasADi expressions, with its mutable Params left as parameters."""

import math
from functools import partial

import casadi
from pyomo.core import maximize, value

from pyomo_models.common.untyped import Block, Component, Symbolic
from pyomo_models.errors import SolverError
from pyomo_models.solvers.translation.expressions import (
    Rebuilder,
    fold,
    only_objective,
    relations,
    require_all_understood,
)

_BINARY = {
    "add": casadi.OP_ADD,
    "mul": casadi.OP_MUL,
    "truediv": casadi.OP_DIV,
    "pow": casadi.OP_POW,
}


class _Symbols:
    """The CasADi algebra.

    It uses SX.binary and SX.unary, which are several times faster than CasADi's overloaded
    operators.
    """

    def __init__(self) -> None:
        self.variables: list[tuple[Component, Symbolic]] = []
        self.parameters: list[tuple[Component, Symbolic]] = []
        self.numbers: dict[float, Symbolic] = {}

    def number(self, constant: float) -> Symbolic:
        if constant not in self.numbers:
            self.numbers[constant] = casadi.SX(constant)
        return self.numbers[constant]

    def leaf(self, component: Component) -> Symbolic:
        symbol = casadi.SX.sym("s")
        is_free = component.is_variable_type() and not component.fixed
        if is_free and not (component.is_continuous() or component.is_integer()):
            raise SolverError(
                f"the domain of {component.name} is not supported; use reals or whole numbers"
            )
        (self.variables if is_free else self.parameters).append((component, symbol))
        return symbol

    def apply(self, operation: str, operands: list[Symbolic]) -> Symbolic:
        if operation in _BINARY:
            return fold(partial(casadi.SX.binary, _BINARY[operation]), operands, self.number(0.0))
        if operation == "log10":
            return casadi.log(operands[0]) / math.log(10)
        return casadi.SX.unary(getattr(casadi, f"OP_{operation.upper()}"), operands[0])

    def share(self, name: str, formula: Symbolic) -> Symbolic:
        return formula


class Translation:
    """Minimise `objective` over `x`, subject to `floor` ≤ `left` - `right` ≤ `ceiling`.

    A variable that is fixed is one of the parameters, so nothing is differentiated by it.
    """

    def __init__(self, model: Block) -> None:
        require_all_understood(model)
        symbols = _Symbols()
        rebuild = Rebuilder(symbols)
        goal = only_objective(model)
        readings = getattr(model, "readings", {})

        self.model = model
        #: The factor that turns the minimised objective back into the model's own.
        self.sign = -1.0 if goal.sense == maximize else 1.0
        self.objective = self.sign * rebuild(goal.expr)
        self.relations = list(relations(model))
        self.left = _column([rebuild(relation.left) for relation in self.relations])
        self.right = _column([rebuild(relation.right) for relation in self.relations])
        self.floor = _column([rebuild(relation.floor) for relation in self.relations])
        self.ceiling = _column([rebuild(relation.ceiling) for relation in self.relations])
        self.reading_names = list(readings)
        self.readings = _column([rebuild(entry) for entry in readings.values()])
        self.variables = [component for component, _ in symbols.variables]
        self.parameters = [component for component, _ in symbols.parameters]
        self.x = _column([symbol for _, symbol in symbols.variables])
        self.p = _column([symbol for _, symbol in symbols.parameters])

    def parameter_values(self) -> list[float]:
        values = [value(parameter, exception=False) for parameter in self.parameters]
        if None in values:
            raise SolverError(
                f"{self.parameters[values.index(None)].name} has no value; give it one"
            )
        return values


def variable_bounds(variable: Component) -> tuple[float, float]:
    if variable.fixed:
        return variable.value, variable.value
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _column(entries: list[Symbolic]) -> Symbolic:
    return casadi.vertcat(casadi.SX(0, 1), *entries)
