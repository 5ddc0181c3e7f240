"""A Pyomo model as CasADi expressions, with its mutable Params left as parameters."""

import math
from functools import partial
from typing import Any

import casadi
from pyomo.core import is_fixed, maximize

from pyomo_models.modelling import Block
from pyomo_models.solvers.walk import Rebuilder, fold, only_objective, relations

_BINARY = {
    "add": casadi.OP_ADD,
    "mul": casadi.OP_MUL,
    "truediv": casadi.OP_DIV,
    "pow": casadi.OP_POW,
}


class _Symbols:
    """SX.binary and SX.unary are several times faster than CasADi's overloaded operators."""

    def __init__(self) -> None:
        self.variables: list[tuple[Any, Any]] = []
        self.parameters: list[tuple[Any, Any]] = []
        self.numbers: dict[float, Any] = {}

    def number(self, value: float) -> Any:
        if value not in self.numbers:
            self.numbers[value] = casadi.SX(value)
        return self.numbers[value]

    def leaf(self, component: Any) -> Any:
        symbol = casadi.SX.sym("s")
        kind = self.variables if component.is_variable_type() else self.parameters
        kind.append((component, symbol))
        return symbol

    def apply(self, operation: str, operands: list[Any]) -> Any:
        if operation in _BINARY:
            return fold(partial(casadi.SX.binary, _BINARY[operation]), operands, self.number(0.0))
        if operation == "log10":
            return casadi.log(operands[0]) / math.log(10)
        return casadi.SX.unary(getattr(casadi, f"OP_{operation.upper()}"), operands[0])

    def share(self, name: str, formula: Any) -> Any:
        return formula


class Translation:
    """Minimise `objective` over `x`, subject to `left` ≤ `right`, or = where `is_equality`."""

    def __init__(self, model: Block) -> None:
        symbols = _Symbols()
        rebuild = Rebuilder(symbols)
        goal = only_objective(model)
        rows = list(relations(model))
        read = getattr(model, "readings", {})

        self.model = model
        #: What turns the minimised objective back into the model's own.
        self.sign = -1.0 if goal.sense == maximize else 1.0
        self.objective = self.sign * rebuild(goal.expr)
        self.constraints = [row[0] for row in rows]
        self._lefts = [row[1] for row in rows]
        self.left = _column([rebuild(row[1]) for row in rows])
        self.right = _column([rebuild(row[2]) for row in rows])
        self.is_equality = [row[3] for row in rows]
        self.reading_names = list(read)
        self.readings = _column([rebuild(entry) for entry in read.values()])
        self.variables = [component for component, _ in symbols.variables]
        self.parameters = [component for component, _ in symbols.parameters]
        self.x = _column([symbol for _, symbol in symbols.variables])
        self.p = _column([symbol for _, symbol in symbols.parameters])

    def body_signs(self) -> list[float]:
        """For each row, +1 if left - right grows with the body that Pyomo's duals refer to."""
        return [-1.0 if is_fixed(left) else 1.0 for left in self._lefts]


def variable_bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        return variable.value, variable.value
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _column(entries: list[Any]) -> Any:
    return casadi.vertcat(casadi.SX(0, 1), *entries)
