"""Demand, decay and holding cost as functions of the time since the delivery."""

from pyomo.core import exp

from pyomo_models.cycle.shape import Demand, Warehouse
from pyomo_models.modelling import Block, Expr, named, param

_POWERS = ("_linear", "_quadratic", "_cubic")


def add_price_response(block: Block, demand: Demand) -> None:
    base = param(block, "demand")
    if demand.has_slope:
        base = base - param(block, "price_slope") * param(block, "price")
    named(block, "base_demand", base, "the constant term of demand, at the price")
    if demand.is_elastic:
        factor = param(block, "price") ** -param(block, "price_elasticity")
        named(block, "price_factor", factor, "p^(-elasticity)")


def demand_polynomial(block: Block, demand: Demand, t: Expr) -> Expr:
    """The only factor of D(t) that can turn negative."""
    return block.base_demand + _trend(block, "demand", demand.degree, t)


def demand_rate(block: Block, demand: Demand, t: Expr) -> Expr:
    """D(t)."""
    rate = demand_polynomial(block, demand, t)
    if demand.grows:
        rate = rate * exp(param(block, "demand_growth") * t)
    return rate * block.price_factor if demand.is_elastic else rate


def demand_factors(block: Block, demand: Demand, times: list[Expr]) -> tuple[Expr, list[Expr]]:
    """D(t) as a level times a profile, so that the price stays outside the integrals if it can."""
    if demand.degree:
        return 1, [demand_rate(block, demand, t) for t in times]
    profile = [exp(param(block, "demand_growth") * t) if demand.grows else 1 for t in times]
    return demand_rate(block, demand, 0), profile


def decay(block: Block, store: Warehouse, t: Expr) -> Expr:
    """Θ(t): a unit survives until t with probability exp(-Θ(t))."""
    total: Expr = 0
    if isinstance(t, int) and t == 0:
        return total  # 0**shape has no derivative
    if store.decay != "none":
        age = t if store.decay == "constant" else t ** param(block, f"{store.prefix}decay_shape")
        total = param(block, f"{store.prefix}decay_rate") * age
    if store.decay_grows:
        total = total + param(block, f"{store.prefix}decay_linear") * t**2 / 2
    return total


def holding_cost(block: Block, store: Warehouse, t: Expr) -> Expr:
    """h(t)."""
    name = f"{store.prefix}holding_cost"
    capital = param(block, "holding_rate") * param(block, "paid_unit_cost")
    return param(block, name) + capital + _trend(block, name, store.holding_degree, t)


def _trend(block: Block, name: str, degree: int, t: Expr) -> Expr:
    return sum(param(block, name + _POWERS[k]) * t ** (k + 1) for k in range(degree))
