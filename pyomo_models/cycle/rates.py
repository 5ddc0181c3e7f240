"""Demand, decay and holding cost as functions of the time since the delivery."""

from math import comb

from pyomo.core import exp

from pyomo_models.common.modelling import named, param
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.shape import Demand, Warehouse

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
    return block.base_demand + _trend(block, "demand", demand.degree, _clock(block, demand, t))


def demand_rate(block: Block, demand: Demand, t: Expr) -> Expr:
    """D(t)."""
    rate = demand_polynomial(block, demand, t)
    if demand.grows:
        rate = rate * exp(param(block, "demand_growth") * _clock(block, demand, t))
    return rate * block.price_factor if demand.is_elastic else rate


def demand_before(block: Block, demand: Demand, t: Expr) -> list[Expr]:
    """The c_j for which D(t - x) = Σ c_j·x^j·exp(-demand_growth·x)."""
    t = _clock(block, demand, t)
    terms = [
        block.base_demand,
        *(param(block, f"demand{power}") for power in _POWERS[: demand.degree]),
    ]
    factor = exp(param(block, "demand_growth") * t) if demand.grows else 1
    factor = factor * block.price_factor if demand.is_elastic else factor
    return [
        (-1) ** j * factor * sum(comb(k, j) * terms[k] * t ** (k - j) for k in range(j, len(terms)))
        for j in range(len(terms))
    ]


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
    """h(t), without the cost of capital."""
    name = f"{store.prefix}holding_cost"
    return param(block, name) + _trend(block, name, store.holding_degree, t)


def _clock(block: Block, demand: Demand, t: Expr) -> Expr:
    return block.delivery_time + t if demand.is_dated else t


def _trend(block: Block, name: str, degree: int, t: Expr) -> Expr:
    return sum(param(block, name + _POWERS[k]) * t ** (k + 1) for k in range(degree))
