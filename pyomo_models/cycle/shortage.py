"""The shortage at the end of the cycle: who waits, who leaves, and what that costs."""

from pyomo.core import exp

from pyomo_models.cycle import rates
from pyomo_models.cycle.integrals import weighted
from pyomo_models.cycle.quadrature import points
from pyomo_models.cycle.shape import Curve, Shape
from pyomo_models.modelling import Block, Expr, named, named_table, param


def add_shortage(block: Block, shape: Shape, cycle_length: Expr) -> dict[str, Expr]:
    if shape.shortage is None:
        named(block, "backlog", 0, "no shortage is allowed")
        return {}
    length = block.shortage_time
    nodes, weights = points(shape.shortage.rule)
    waits = [node * length for node in nodes]
    demand = [rates.demand_rate(block, shape.demand, cycle_length - wait) for wait in waits]
    shares = [_share_waiting(block, shape.shortage.curve, wait) for wait in waits]
    staying = [rate * share for rate, share in zip(demand, shares, strict=True)]
    leaving = [rate * (1 - share) for rate, share in zip(demand, shares, strict=True)]
    staying = named_table(
        block, "joining_backlog", dict(enumerate(staying)), "D(t)·B(T - t) at the quadrature nodes"
    )
    named(block, "backlog", length * weighted(weights, staying), "units backlogged")
    lost = named(block, "lost", length * weighted(weights, leaving), "units of sales lost")
    moments = [weight * node for weight, node in zip(weights, nodes, strict=True)]
    return {
        "backlog": param(block, "backlog_cost") * length**2 * weighted(moments, staying),
        "lost_sales": param(block, "lost_sale_cost") * lost,
    }


def _share_waiting(block: Block, curve: Curve, wait: Expr) -> Expr:
    """B(x)."""
    share = param(block, "backlog_share")
    if curve == "constant":
        return share
    deterred = param(block, "impatience") * wait
    if curve == "exponential":
        return share * exp(-deterred)
    return share / (1 + deterred) if curve == "hyperbolic" else share - deterred
