"""Rebuilds Pyomo expressions in another algebra, such as CasADi's or SCIP's."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from pyomo import core
from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, Objective, Suffix, is_potentially_variable, value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from pyomo_models.common.untyped import Block, Expr
from pyomo_models.errors import SolverError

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
#: The component types that are translated, or that have no effect unless another refers to them.
_UNDERSTOOD = {core.Block, core.Var, core.Param, core.Expression, Objective, Constraint, Suffix}
_UNDERSTOOD |= {core.Set, core.RangeSet, core.SetOf, core.BuildAction, core.BuildCheck}
_UNDERSTOOD |= {core.BooleanVar, core.ExternalFunction}


class Algebra(Protocol):
    """The target of a translation."""

    def number(self, constant: float, /) -> Expr: ...

    def leaf(self, component: Expr) -> Expr:
        """Return the counterpart of a variable or a mutable Param. It is called once for each."""

    def apply(self, operation: str, operands: list[Expr]) -> Expr:
        """Apply an operation, which is named as in `operator` or in SMOOTH_FUNCTIONS."""

    def share(self, name: str, formula: Expr) -> Expr:
        """Return the counterpart of a named expression, which may be used many times."""


class Rebuilder(StreamBasedExpressionVisitor):
    """Translates each expression that it is called on.

    Shared subexpressions are translated once.
    """

    def __init__(self, algebra: Algebra) -> None:
        super().__init__()
        self.algebra = algebra
        self.known: dict[int, Expr] = {}
        self.operations: dict[type, str] = {}
        # The expressions are kept alive, because `known` is keyed by their ids.
        self.roots: list[Expr] = []

    def __call__(self, expression: Expr) -> Expr:
        self.roots.append(expression)
        descend, result = self.beforeChild(None, expression, 0)
        return self.walk_expression(expression) if descend else result

    def beforeChild(self, node: Expr, child: Expr, index: int) -> tuple[bool, Expr]:
        if type(child) in native_types:
            return False, self.algebra.number(float(child))
        if id(child) not in self.known:
            if child.is_expression_type():
                if not child.is_named_expression_type():
                    # An unsupported operation is refused before its operands are visited.
                    self._operation(child)
                elif child.expr is None:
                    raise SolverError(f"the expression {child.name} is empty; give it a formula")
                return True, None
            if child.is_variable_type() or (child.is_parameter_type() and not child.is_constant()):
                self.known[id(child)] = self.algebra.leaf(child)
            else:
                self.known[id(child)] = self.algebra.number(float(value(child)))
        return False, self.known[id(child)]

    def exitNode(self, node: Expr, operands: list[Expr]) -> Expr:
        if node.is_named_expression_type():
            result = self.algebra.share(node.local_name, operands[0])
        else:
            result = self.algebra.apply(self._operation(node), operands)
        self.known[id(node)] = result
        return result

    def _operation(self, node: Expr) -> str:
        if operation := self.operations.get(type(node)):
            return operation
        for kind, operation in _OPERATIONS:
            if isinstance(node, kind):
                self.operations[type(node)] = operation
                return operation
        name = node.getname() if isinstance(node, nodes.NumericExpression) else "a condition"
        if isinstance(node, nodes.UnaryFunctionExpression) and name in SMOOTH_FUNCTIONS:
            return name
        raise SolverError(
            f"{name} in {str(node)[:80]} is not supported, as the solver needs smooth "
            "expressions; state each of its cases as a constraint"
        )


def only_objective(model: Block) -> Expr:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) != 1:
        raise SolverError(f"the model has {len(objectives)} active objectives; it needs one")
    return objectives[0]


class Relation(NamedTuple):
    """floor ≤ left - right ≤ ceiling, with left - right the body that Pyomo's duals refer to."""

    constraint: Expr
    left: Expr
    right: Expr
    floor: Expr
    ceiling: Expr


def relations(model: Block) -> Iterator[Relation]:
    """Yield each active constraint.

    One with variables on both sides keeps its two sides apart, so that the projection can compare
    them by their ratio.
    """
    for constraint in model.component_data_objects(Constraint, active=True):
        sides = constraint.expr.args
        if len(sides) == 2 and all(map(is_potentially_variable, sides)):
            yield Relation(
                constraint, sides[0], sides[1], 0.0 if constraint.equality else -math.inf, 0.0
            )
            continue
        try:
            floor, body, ceiling = constraint.to_bounded_expression()
        except ValueError:
            raise SolverError(
                f"the constraint {constraint.name} has a variable in a bound of its range; "
                "state it as two constraints"
            ) from None
        floor = -math.inf if floor is None else floor
        ceiling = math.inf if ceiling is None else ceiling
        yield Relation(constraint, body, 0.0, floor, ceiling)


def require_all_understood(model: Block) -> None:
    """Refuse any active component that the translation would silently leave out."""
    for component in model.component_objects(active=True, descend_into=True):
        is_sos = component.ctype is Suffix and component.local_name == "sosno" and len(component)
        # A subclass of Set, such as Pyomo.DAE's ContinuousSet, only indexes other components.
        is_other = component.ctype not in _UNDERSTOOD and not isinstance(component, core.Set)
        if is_sos or (is_other and any(getattr(p, "active", True) for p in _parts(component))):
            raise SolverError(
                f"{component.name} ({'SOS' if is_sos else component.ctype.__name__}) is not "
                "supported, and would be ignored; turn it into constraints first, as Pyomo's "
                "gdp.bigm, mpec.simple_nonlinear or dae.collocation does, or solve each of its "
                "cases apart"
            )


def _parts(component: Expr) -> Iterable[Expr]:
    return component.values() if component.is_indexed() else [component]


def fold(operation: Callable[[Expr, Expr], Expr], operands: list[Expr], empty: Expr) -> Expr:
    """Combine any number of operands, as a sum has, with a binary operation."""
    result = operands[0] if operands else empty
    for operand in operands[1:]:
        result = operation(result, operand)
    return result
