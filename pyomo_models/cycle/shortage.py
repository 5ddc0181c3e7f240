"""The shortage before a delivery: who waits, who leaves, and what that costs.

A customer who would have to wait x does so with the probability B(x). Over the shortage,

    backlog = ∫ D(T - x)·B(x) dx,    lost = ∫ D(T - x)·(1 - B(x)) dx,
    waiting time = ∫ x·D(T - x)·B(x) dx.

Demand is a polynomial in x times an exponential, so the closed forms are sums of the moments ∫
x^j·B(x)·exp(-growth·x) dx.
"""

import itertools
import math

from pyomo.core import exp, log

from pyomo_models.common.modelling import named, named_table, param, weighted
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle import rates
from pyomo_models.cycle.shape import Curve, Demand, Shape
from pyomo_models.cycle.supply import waiting_saved
from pyomo_models.nonlinear.quadrature import Rule, points


def add_shortage(block: Block, shape: Shape, delivery: Expr) -> dict[str, Expr]:
    """`delivery` is the time at which the shortage ends."""
    if shape.shortage is None:
        named(block, "backlog", 0, "no shortage is allowed")
        return {}
    curve, rule = shape.shortage
    if rule is None:
        backlog, lost, waiting = _closed_forms(block, shape.demand, curve, delivery)
    else:
        backlog, lost, waiting = _quadrature(block, shape.demand, curve, delivery, rule)
    named(block, "backlog", backlog, "units backlogged")
    lost = named(block, "lost", lost, "units of sales lost")
    if "supply" in shape.terms:
        waiting -= waiting_saved(block)
    return {
        "backlog": param(block, "backlog_cost") * waiting,
        "lost_sales": param(block, "lost_sale_cost") * lost,
    }


def _closed_forms(block: Block, demand: Demand, curve: Curve, delivery: Expr) -> tuple[Expr, ...]:
    x, share = block.shortage_time, param(block, "backlog_share")
    terms = rates.demand_before(block, demand, delivery)
    growth = param(block, "demand_growth") if demand.grows else None
    plain = _moments(x, growth, len(terms) + 2)
    if curve == "constant":
        staying = [share * moment for moment in plain]
    elif curve == "linear":
        staying = [share * m - param(block, "impatience") * n for m, n in itertools.pairwise(plain)]
    elif curve == "exponential":
        rate = param(block, "impatience") + (0 if growth is None else growth)
        staying = [share * moment for moment in _moments(x, rate, len(terms) + 1)]
    else:
        k = param(block, "impatience")
        reach = log(1 + k * x) / k
        staying = [share * reach, share * (x - reach) / k]
    moments = dict(enumerate(staying[: len(terms) + 1]))
    staying = named_table(block, "wait_moments", moments, "∫ x^j·B(x) over the shortage")
    backlog = weighted(terms, staying[:-1])
    return backlog, weighted(terms, plain[: len(terms)]) - backlog, weighted(terms, staying[1:])


def _moments(x: Expr, rate: Expr | None, count: int) -> list[Expr]:
    """∫ w^j·exp(-rate·w) from 0 to x, for the first few j."""
    if rate is None:
        return [x ** (j + 1) / (j + 1) for j in range(count)]
    fading = exp(-rate * x)
    moments = [(1 - fading) / rate]
    for j in range(1, count):
        moments.append((j * moments[-1] - x**j * fading) / rate)
    return moments


def _quadrature(
    block: Block, demand: Demand, curve: Curve, delivery: Expr, rule: Rule
) -> tuple[Expr, ...]:
    length = block.shortage_time
    nodes, weights = points(rule)
    waits = [node * length for node in nodes]
    arriving = [rates.demand_rate(block, demand, delivery - wait) for wait in waits]
    shares = [_share_waiting(block, curve, wait) for wait in waits]
    staying = [rate * share for rate, share in zip(arriving, shares, strict=True)]
    leaving = [rate * (1 - share) for rate, share in zip(arriving, shares, strict=True)]
    staying = named_table(
        block, "joining_backlog", dict(enumerate(staying)), "D(t)·B(T - t) at the quadrature nodes"
    )
    moments = [math.prod(pair) for pair in zip(weights, nodes, strict=True)]
    backlog, lost = (length * weighted(weights, part) for part in (staying, leaving))
    return backlog, lost, length**2 * weighted(moments, staying)


def _share_waiting(block: Block, curve: Curve, wait: Expr) -> Expr:
    """B(x)."""
    share = param(block, "backlog_share")
    if curve == "constant":
        return share
    deterred = param(block, "impatience") * wait
    if curve == "exponential":
        return share * exp(-deterred)
    return share / (1 + deterred) if curve == "hyperbolic" else share - deterred
