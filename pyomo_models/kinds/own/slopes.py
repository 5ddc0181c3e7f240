"""Derivatives with respect to time, which show where an amount can turn."""

from functools import reduce

from pyomo_models.equations.nodes import (
    ONE,
    TIME,
    ZERO,
    Node,
    minus,
    negated,
    node,
    over,
    plus,
    times,
)
from pyomo_models.kinds.own.polynomials import by_power


def polynomial_slope(tree: Node) -> Node | None:
    """Return d/dt of a polynomial in t, or None for any other expression."""
    terms = by_power(tree, TIME)
    if terms is None or not all(p.op == "number" and p.value in range(9) for p in terms):
        return None
    lowered = {p: reduce(times, [TIME] * int(p.value - 1), ONE) for p in terms if p is not ZERO}
    return plus(*(times(times(p, terms[p]), power) for p, power in lowered.items()))


def is_monotone(tree: Node) -> bool:
    """Whether t stands only once in an expression, and under no power that can turn it round."""
    timed = [arg for arg in tree.args if arg.has_time]
    if len(timed) != 1:
        return tree is TIME
    may_turn = tree.op == "^" and timed[0] is tree.args[0] and timed[0] is not TIME
    return not may_turn and is_monotone(timed[0])


def slope_of(tree: Node) -> Node | None:
    """Return d/dt by the chain rule, or None if a stock or a running integral is in the way."""
    if not tree.has_time or tree is TIME:
        return ONE if tree is TIME else ZERO
    op, args = tree.op, tree.args
    slopes = [slope for slope in map(slope_of, args) if slope]
    if op in ("stock", "running") or len(slopes) < len(args):
        return None
    if op in ("+", "neg"):
        return plus(*slopes) if op == "+" else negated(*slopes)
    u, du, v, dv = args[0], slopes[0], args[-1], slopes[-1]
    if op in ("exp", "log"):
        return times(tree, du) if op == "exp" else over(du, u)
    if op == "*":
        return plus(times(du, v), times(u, dv))
    if op == "/":
        return over(minus(du, times(tree, dv)), v)
    # The rest are powers, with d(u^v) = v·u^(v-1)·du + u^v·log(u)·dv.
    by_base = times(times(v, node(op, u, minus(v, ONE))), du)
    by_exponent = times(times(tree, node("log", u)), dv)
    return plus(by_base, by_exponent)
