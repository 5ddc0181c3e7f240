"""One walk over Pyomo expressions, which rebuilds them in another algebra."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, Objective, value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from pyomo_models.errors import SolverError
from pyomo_models.modelling import Block, Expr

SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
_OPERATIONS = (
    (nodes.SumExpression, "add"),
    (nodes.ProductExpression, "mul"),
    (nodes.DivisionExpression, "truediv"),
    (nodes.PowExpression, "pow"),
    (nodes.NegationExpression, "neg"),
)


class Algebra(Protocol):
    def number(self, value: float) -> Any: ...

    def leaf(self, component: Any) -> Any:
        """The stand-in for a variable or a mutable Param. Asked for once each."""

    def apply(self, operation: str, operands: list[Any]) -> Any:
        """`operation` is named as in the operator module, or is one of SMOOTH_FUNCTIONS."""

    def share(self, name: str, formula: Any) -> Any:
        """The stand-in for a named expression, which other formulas may use many times."""


class Rebuilder(StreamBasedExpressionVisitor):
    """Call it on each expression of a model. What they share is rebuilt only once."""

    def __init__(self, algebra: Algebra) -> None:
        super().__init__()
        self.algebra = algebra
        self.known: dict[int, Any] = {}
        self.operations: dict[type, str] = {}
        self.roots: list[Expr] = []  # kept alive, as `known` goes by id

    def __call__(self, expression: Expr) -> Any:
        self.roots.append(expression)
        descend, result = self.beforeChild(None, expression, 0)
        return self.walk_expression(expression) if descend else result

    def beforeChild(self, node: Any, child: Any, index: int) -> tuple[bool, Any]:
        if type(child) in native_types:
            return False, self.algebra.number(float(child))
        if id(child) not in self.known:
            if child.is_expression_type():
                return True, None
            if child.is_variable_type() or (child.is_parameter_type() and not child.is_constant()):
                self.known[id(child)] = self.algebra.leaf(child)
            else:
                self.known[id(child)] = self.algebra.number(float(value(child)))
        return False, self.known[id(child)]

    def exitNode(self, node: Any, operands: list[Any]) -> Any:
        if node.is_named_expression_type():
            result = self.algebra.share(node.local_name, operands[0])
        else:
            result = self.algebra.apply(self._operation(node), operands)
        self.known[id(node)] = result
        return result

    def _operation(self, node: Any) -> str:
        if operation := self.operations.get(type(node)):
            return operation
        for kind, operation in _OPERATIONS:
            if isinstance(node, kind):
                self.operations[type(node)] = operation
                return operation
        name = node.getname()
        if isinstance(node, nodes.UnaryFunctionExpression) and name in SMOOTH_FUNCTIONS:
            return name
        raise SolverError(
            f"{name} in {str(node)[:80]} is not supported, as the solver needs smooth "
            "expressions; state each of its cases as a constraint"
        )


def only_objective(model: Block) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(f"the model has {len(objectives)} active objectives; it needs one")
    return objectives[0]


def relations(model: Block) -> Iterator[tuple[Any, Expr, Expr, bool]]:
    """Each constraint as (constraint, left, right, is_equality), meaning left ≤ or = right."""
    for constraint in model.component_data_objects(Constraint, active=True):
        sides = constraint.expr.args
        if constraint.equality:
            yield constraint, sides[0], sides[1], True
            continue
        for left, right in itertools.pairwise(sides):
            if not (_is_open(left) or _is_open(right)):
                yield constraint, left, right, False


def _is_open(side: Expr) -> bool:
    return side is None or (type(side) in native_types and abs(side) == float("inf"))


def fold(operation: Callable[[Any, Any], Any], operands: list[Any], empty: Any) -> Any:
    """Combine any number of operands, as a sum has, with a binary operation."""
    result = operands[0] if operands else empty
    for operand in operands[1:]:
        result = operation(result, operand)
    return result
