"""Rough sizes and search limits, derived from the data so that the units do not matter."""

import math
from typing import NamedTuple

from pyomo_models.cycle.durations import demand_end
from pyomo_models.problems.lot import Lot

#: The search goes this many times beyond the longest natural time, or the natural price.
REACH = 1e6
#: A shortage in which customers leave tends to a steady cost, so its search limit is nearer.
_IMPATIENT_REACH = 1e4
#: The cumulative decay Θ at the search limit: in general, with a given cycle, and for own stock
#: that waits. At the first, e^60 units are bought for each one that is sold.
_DECAY_LIMIT, _FORCED_DECAY_LIMIT, _WAITING_DECAY_LIMIT = 60.0, 600.0, 2000.0
#: A supplied stock is a difference of two amounts e^Θ times its size, and so loses digits.
_SUPPLIED_DECAY_LIMIT = 10.0
#: |growth × time| at the search limit, without and with a limit of the user's.
_GROWTH_LIMIT, _FORCED_GROWTH_LIMIT = 50.0, 300.0


class Scales(NamedTuple):
    price: float
    demand: float
    #: Natural selling times, near the classical economic cycle, for each warehouse alone.
    own_time: float
    rented_time: float
    #: The search limits.
    cycle_limit: float
    own_limit: float
    rented_limit: float
    shortage_limit: float


def scales_of(item: Lot) -> Scales:
    """Return the natural sizes of an item's variables, and the limits of its search."""
    price = natural_price(item)
    factor = price**-item.price_elasticity if item.price_elasticity else 1.0
    base = item.demand - item.price_slope * price
    terms = [(factor * c, k) for k, c in enumerate((base, *item.trend)) if c > 0]
    own_time = _economic_time(item, "", price, terms)
    rented_time = _economic_time(item, "rented_", price, terms) if item.can_rent else own_time
    set_times = _times_set_by_terms(item, terms)
    fallback = max(set_times, default=1.0)
    user_limit = item.cycle_length or item.max_cycle_length or math.inf
    end = demand_end(item.demand if item.decides_price else base, item.trend)
    ceiling = min(user_limit, end)
    own_time, rented_time = (
        min(time if 0 < time < math.inf else fallback, ceiling) for time in (own_time, rented_time)
    )
    longest = max(own_time, rented_time, *set_times)

    growth = abs(item.demand_growth) or 1e-300
    if ceiling < math.inf:
        cycle_limit = 1.05 * ceiling
        if item.demand_growth > 0:
            cycle_limit = min(cycle_limit, _FORCED_GROWTH_LIMIT / growth)
        shortage_limit = cycle_limit
    else:
        cycle_limit = min(REACH * longest, _GROWTH_LIMIT / growth)
        shortage_limit = min(
            cycle_limit, longest * (_IMPATIENT_REACH if item.impatience else REACH)
        )
    worst = _SUPPLIED_DECAY_LIMIT if item.supply_rate else _DECAY_LIMIT
    worst = _FORCED_DECAY_LIMIT if item.cycle_length else worst
    own_limit = min(cycle_limit, decay_time(item, "", worst))
    rented_limit = min(cycle_limit, decay_time(item, "rented_", worst))
    if item.capacity:
        waiting = item.varied({"display_effect": None}) if item.display_effect else item
        rented_limit = min(rented_limit, decay_time(waiting, "", _WAITING_DECAY_LIMIT))
    own_time, rented_time = min(own_time, own_limit / 4), min(rented_time, rented_limit / 4)
    demand = sum(size * own_time**power for size, power in terms)
    return Scales(
        price, demand, own_time, rented_time, cycle_limit, own_limit, rented_limit, shortage_limit
    )


def natural_price(item: Lot) -> float:
    """The given price, or the best one if ordering and holding were free."""
    if not item.decides_price:
        return item.price or 0.0
    cost, elasticity = item.unit_cost, item.price_elasticity
    markup = elasticity / (elasticity - 1) if elasticity > 1 else math.inf
    if item.price_slope:
        choke = item.demand / item.price_slope
        return min((choke + min(cost, 0.9 * choke)) / 2, cost * markup if cost else math.inf)
    return (cost or 1.0) * min(markup, 100.0)


def decay_time(item: Lot, prefix: str, decay: float) -> float:
    """Estimate when Θ reaches `decay` in a warehouse, by its fastest term alone."""
    rate, linear = getattr(item, f"{prefix}decay_rate"), getattr(item, f"{prefix}decay_linear")
    weibull = _root(decay, rate, getattr(item, f"{prefix}decay_shape"))
    # Stock on display runs down by its own sales as if by decay.
    drawn = math.inf if prefix else _root(decay, item.display_effect, 1)
    return min(item.fresh_period + min(weibull, _root(2 * decay, linear, 2)), drawn)


def _economic_time(item: Lot, prefix: str, price: float, demand: list[tuple[float, int]]) -> float:
    """Generalise the classical economic cycle to polynomial demand and growing costs.

    With demand d·t^j and a carrying cost c·t^k per unit, the cost rate is least where (j +
    k)·c·d·T^(j+k+1)/(j + k + 1) equals the order cost. The shortest such T is returned.
    """
    cost = item.unit_cost
    interest = max(cost * item.interest_charged, price * item.interest_earned)
    steady = (getattr(item, f"{prefix}holding_cost") or 0.0) + cost * item.holding_rate + interest
    growing = getattr(item, f"{prefix}holding_cost_linear")
    growing += cost * getattr(item, f"{prefix}decay_linear")
    carrying = (
        (steady, 1.0),
        (growing / 2, 2.0),
        (getattr(item, f"{prefix}holding_cost_quadratic") / 3, 3.0),
        (
            (cost + item.disposal_cost) * getattr(item, f"{prefix}decay_rate"),
            getattr(item, f"{prefix}decay_shape"),
        ),
    )
    times = [
        _root(item.order_cost * (j + k + 1), (j + k) * rate * size, j + k + 1)
        for size, j in demand
        for rate, k in carrying
        if rate
    ]
    return min((*times, decay_time(item, prefix, 3.0)))


def _times_set_by_terms(item: Lot, demand: list[tuple[float, int]]) -> list[float]:
    """Return the other lengths of time that matter, such as the shelf life or a pack's cover."""
    quantities = [item.capacity, item.order_quantity, item.min_order, item.pack_size]
    quantities += [quantity for _, quantity, _ in item.price_breaks]
    times = [min(_root(q * (j + 1), size, j + 1) for size, j in demand) for q in quantities if q]
    times += filter(
        None,
        (
            item.cycle_length,
            item.shelf_life,
            item.credit_period,
            item.fresh_period,
            item.cycle_step,
        ),
    )
    if item.backlog_cost and item.order_cost:
        waiting = item.backlog_cost
        times.append(min(_root(2 * item.order_cost, waiting * size, j + 2) for size, j in demand))
    return times


def _root(target: float, coefficient: float, power: float) -> float:
    """The t at which coefficient·t**power reaches the target."""
    if not coefficient:
        return math.inf
    try:
        return (target / coefficient) ** (1 / power)
    except OverflowError:
        return math.inf
