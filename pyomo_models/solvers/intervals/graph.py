"""Reads a CasADi expression graph into a smaller one of sums, products and functions.

Interval arithmetic treats each occurrence of a variable as independent, so fewer occurrences give
tighter bounds. Three rewritings therefore apply, and equal parts are stored once:

    a chain of additions and constant factors    becomes one weighted sum
    a factor that all terms of a sum share       is taken out:  P·s·T - R·T = T·(P·s - R)
    whole powers of one factor                   are combined:  T²·A/T = T·A

Constants are folded in double precision, as they are when a solver evaluates the model.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import casadi
import numpy as np

from pyomo_models.common.untyped import Symbolic
from pyomo_models.solvers.intervals.functions import (
    Exponential,
    Function,
    Logarithm,
    Power,
    SignOfPower,
    Sine,
)
from pyomo_models.solvers.time_limit import Clock

#: A weighted sum, as the weight of each node in it.
Terms = dict[int, float]
#: A product, as the whole power of each node in it.
Factors = dict[int, float]
#: A weight is taken out of a power only if the result stays this far from underflow and overflow.
_LEAST_SCALE = 1e-100
#: The node whose value is 1. The variables follow it.
ONE = 0
_STEPS_BETWEEN_CHECKS = 2000
_FUNCTIONS: dict[int, Function] = {
    casadi.OP_EXP: Exponential(),
    casadi.OP_LOG: Logarithm(),
    casadi.OP_SQ: Power(2.0),
    casadi.OP_SQRT: Power(0.5),
    casadi.OP_INV: Power(-1.0),
    casadi.OP_SIN: Sine(),
    casadi.OP_COS: Sine(is_shifted=True),
}
_NAMES = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}


class NoEnclosure(Exception):
    """The model is beyond interval arithmetic. The message says why."""


class Operation(NamedTuple):
    operation: Literal["input", "sum", "product"] | Function
    operands: tuple[int, ...] = ()
    #: The weights of a sum.
    weights: tuple[float, ...] = ()


class Graph:
    """Nodes in an order in which each follows its operands."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.nodes = [Operation("input")] * (1 + variables)
        self._numbers: dict[Operation, int] = {}
        self._factors: dict[int, Factors] = {ONE: {}}

    def read(
        self, function: Symbolic, arguments: Sequence[Sequence[Terms]], clock: Clock
    ) -> list[Terms]:
        """Return the entries of an SX function's one dense output, given those of its inputs."""
        work: dict[int, Terms] = {}
        results: list[Terms] = [{}] * function.nnz_out(0)
        for step in range(function.n_instructions()):
            if step % _STEPS_BETWEEN_CHECKS == 0:
                clock.require_time()
            code = function.instruction_id(step)
            sources, targets = function.instruction_input(step), function.instruction_output(step)
            if code == casadi.OP_CONST:
                work[targets[0]] = constant(function.instruction_constant(step))
            elif code == casadi.OP_INPUT:
                work[targets[0]] = arguments[sources[0]][sources[1]]
            elif code == casadi.OP_OUTPUT:
                results[targets[1]] = work[sources[0]]
            else:
                work[targets[0]] = self._operation(code)(*(work[source] for source in sources))
        return results

    def node_of(self, terms: Terms) -> int:
        """Return the node whose value is this sum."""
        if list(terms.values()) == [1.0]:
            return next(iter(terms))
        operands = tuple(sorted(terms)) or (ONE,)
        return self._number(Operation("sum", operands, tuple(terms.get(k, 0.0) for k in operands)))

    def _operation(self, code: int) -> Callable[..., Terms]:
        match code:
            case casadi.OP_ADD:
                return _added
            case casadi.OP_SUB:
                return lambda a, b: _added(a, _scaled(b, -1.0))
            case casadi.OP_NEG:
                return lambda a: _scaled(a, -1.0)
            case casadi.OP_TWICE:
                return lambda a: _scaled(a, 2.0)
            case casadi.OP_MUL:
                return self._product
            case casadi.OP_DIV:
                return lambda a, b: self._product(a, self._applied(Power(-1.0), b))
            case casadi.OP_POW | casadi.OP_CONSTPOW:
                return self._power
        if code not in _FUNCTIONS:
            raise NoEnclosure(f"it cannot bound {_NAMES[code]}")
        return lambda a: self._applied(_FUNCTIONS[code], a)

    def _product(self, a: Terms, b: Terms) -> Terms:
        for factor, other in ((a, b), (b, a)):
            if _is_constant(factor):
                return _scaled(other, factor.get(ONE, 0.0))
        (a_weight, a_factors), (b_weight, b_factors) = self._factored(a), self._factored(b)
        return _scaled(self._monomial(_added(a_factors, b_factors)), a_weight * b_weight)

    def _power(self, base: Terms, exponent: Terms) -> Terms:
        if _is_constant(exponent):
            power = exponent.get(ONE, 0.0)
            if power in (0, 1):
                return base if power else constant(1.0)
            return self._applied(Power(power), base)
        # x^y = ±exp(y·log(x²)/2), where the sign is in doubt only for a negative x.
        logarithm = self._applied(Logarithm(), self._applied(Power(2.0), base))
        size = self._applied(Exponential(), self._product(_scaled(exponent, 0.5), logarithm))
        if _is_constant(base) and base.get(ONE, 0.0) > 0:
            return size
        return self._product(
            size, {self._number(Operation(SignOfPower(), (self.node_of(base),))): 1.0}
        )

    def _applied(self, function: Function, a: Terms) -> Terms:
        if _is_constant(a):
            value = float(function.value(np.array(a.get(ONE, 0.0))))
            # A constant that is undefined or infinite stays a node, whose enclosure shows that.
            if math.isfinite(value):
                return constant(value)
        elif isinstance(function, Power):
            weight, factors = self._factored(a)
            scale = float(function.value(np.array(weight)))
            if _LEAST_SCALE < abs(scale) < 1 / _LEAST_SCALE:
                if function.exponent.is_integer():
                    return _scaled(self._monomial(_scaled(factors, function.exponent)), scale)
                base = self.node_of(self._monomial(factors))
                return {self._number(Operation(function, (base,))): scale}
        return {self._number(Operation(function, (self.node_of(a),))): 1.0}

    def _factored(self, terms: Terms) -> tuple[float, Factors]:
        """Write a sum as a weight times whole powers of nodes, with common factors taken out."""
        monomials = [self._factors.get(node, {node: 1.0}) for node in terms]
        if len(terms) == 1:
            return next(iter(terms.values())), monomials[0]
        common = {}
        for node in set.intersection(*map(set, monomials)):
            powers = [monomial[node] for monomial in monomials]
            if min(powers) > 0 or max(powers) < 0:
                common[node] = min(powers, key=abs)
        if common:
            divisor = _scaled(common, -1.0)
            rests = (self.node_of(self._monomial(_added(one, divisor))) for one in monomials)
            terms = dict(zip(rests, terms.values(), strict=True))
        return 1.0, _added(common, {self.node_of(terms): 1.0})

    def _monomial(self, factors: Factors) -> Terms:
        """Multiply the factors in the order of their nodes, so that equal starts are shared."""
        product = ONE
        so_far: Factors = {}
        for base, power in sorted(factors.items()):
            factor = base if power == 1 else self._number(Operation(Power(power), (base,)))
            product = (
                factor if product == ONE else self._number(Operation("product", (product, factor)))
            )
            so_far = so_far | {base: power}
            self._factors[product] = so_far
        return {product: 1.0}

    def _number(self, node: Operation) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]


def constant(value: float) -> Terms:
    return {ONE: value} if value else {}


def variable(index: int) -> Terms:
    return {1 + index: 1.0}


def _is_constant(terms: Terms) -> bool:
    return terms.keys() <= {ONE}


def _added(a: Terms, b: Terms) -> Terms:
    total = dict(a)
    for node, weight in b.items():
        total[node] = total.get(node, 0.0) + weight
        if not total[node]:
            del total[node]
    return total


def _scaled(terms: Terms, factor: float) -> Terms:
    return {node: weight * factor for node, weight in terms.items() if weight * factor}
