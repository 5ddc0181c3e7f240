"""The bounds, the first guess and the survey grid of one item's variables.

Each axis of the grid has a few points around the variable's natural size, and then ever wider steps
out to the search limit. The grid is skipped only where the objective is known to have a single
basin.
"""

import math
from typing import NamedTuple

from pyomo_models.cycle.durations import longest_shortage
from pyomo_models.cycle.scales import REACH, Scales, decay_time
from pyomo_models.nonlinear.subproblem import Interval
from pyomo_models.problems.lot import Lot

_NEAR_STOCK = (0.02, 0.4, 1.0, 2.0, 4.0)
_NEAR_SHORTAGE = (0.02, 0.3, 1.5)
#: Further multiples of the natural price. If an order of the least size loses money, a far higher
#: price may lose less by making it last longer. If demand varies through the cycle, a far higher
#: price may make a long cycle affordable, which reaches the peak.
_FAR_PRICES = (4.0, 8.0, 30.0, 200.0, 3000.0)
#: The inputs that `_has_one_basin` takes account of. With any other, the full grid is surveyed.
_UNDERSTOOD = frozenset(
    (
        *("demand", "demand_linear", "demand_quadratic", "demand_cubic", "demand_growth", "price"),
        *("price_slope", "price_elasticity", "order_cost", "unit_cost", "holding_rate", "capacity"),
        *("backlog_cost", "lost_sale_cost", "backlog_curve", "backlog_share", "impatience"),
        *("credit_period", "interest_charged", "interest_earned", "cycle_length", "stock_share"),
        *("max_cycle_length", "order_quantity", "shelf_life", "min_order", "pack_size", "breaks"),
        *("lead_time", "current_order_quantity", "current_cycle_length", "objective", "cycle_step"),
        *(
            prefix + name
            for prefix in ("", "rented_")
            for name in (
                "decay_rate",
                "decay_shape",
                "decay_linear",
                "holding_cost",
                "holding_cost_linear",
                "holding_cost_quadratic",
            )
        ),
    )
)


class SearchSpace(NamedTuple):
    bounds: dict[str, Interval]
    limits: dict[str, Interval]
    start: dict[str, float]
    axes: dict[str, tuple[float, ...]]
    #: The axes that need surveying, or None for all; and the same once the order is fixed.
    surveyed: tuple[str, ...] | None = None
    at_fixed_order: tuple[str, ...] | None = None


def search_space(item: Lot, scales: Scales, *, rents: bool) -> SearchSpace:
    """Return the search space of the regions that rent, or of those that do not."""
    name = "rented_time" if rents else "own_time"
    time = scales.rented_time if rents else scales.own_time
    limit = scales.rented_limit if rents else scales.own_limit
    bounds = {name: (0.0, limit)}
    limits = {name: (0.0, limit), "cycle_length": (0.0, scales.cycle_limit)}
    start = {name: time}
    farthest = min(limit, item.shelf_life or math.inf)
    axes = {name: _axis(min(time, farthest / 5), _NEAR_STOCK, farthest, 5)}
    if item.capacity:
        cover = min(item.capacity / scales.demand, decay_time(item, "", 2.0), scales.own_limit)
        if rents:
            bounds |= {"own_time": (0.0, scales.own_limit), "own_cover": (0.0, math.inf)}
            limits["own_time"] = bounds["own_time"]
            start |= {"own_time": cover, "own_cover": cover}
            start[name] = max(time - cover, time / 4)
    longest = min(longest_shortage(item), scales.shortage_limit)
    if longest:
        bounds["shortage_time"] = limits["shortage_time"] = (0.0, scales.shortage_limit)
        start["shortage_time"] = min(time, longest) / 5
        if item.stock_share in (None, 0):
            axes["shortage_time"] = _axis(min(time, longest / 2), _NEAR_SHORTAGE, longest, 4)
    space = SearchSpace(bounds, limits, start, axes)
    if item.supply_rate:
        bounds["supply_time"] = (0.0, scales.own_limit)
        start["supply_time"] = time * min(scales.demand / item.supply_rate, 0.99)
    if item.write_off:
        start["order_quantity"] = scales.demand * time
        bounds["order_quantity"] = (0.0, math.inf)
    if item.fresh_period:
        _add_aged_times(space, item.fresh_period)
    if item.decides_price:
        _add_price(space, item, scales)
    if item.decides_price or not item.features <= _UNDERSTOOD:
        return space
    if _has_one_basin(item, scales, rents):
        return space._replace(surveyed=(), at_fixed_order=())
    return space._replace(at_fixed_order=surveyed_at_fixed_order(item))


def surveyed_at_fixed_order(item: Lot) -> tuple[str, ...] | None:
    """Return the axes that need surveying once the order is fixed, or None for all.

    With steady demand the order fixes how long the stock lasts, so only the shortage is free.
    """
    if item.decides_price or not item.has_steady_demand or not item.features <= _UNDERSTOOD:
        return None
    return ("shortage_time",) if longest_shortage(item) and item.stock_share in (None, 0) else ()


def _add_aged_times(space: SearchSpace, fresh_period: float) -> None:
    """Add the variables of regions where decay starts within a phase: the time since then."""
    for label in ("rented", "own", "supply"):
        name, aged = f"{label}_time", f"{label}_aged_time"
        if name in space.start:
            space.start[aged] = max(space.start[name] - fresh_period, space.start[name] / 4)
            space.bounds[aged] = (0.0, max(space.bounds[name][1] - fresh_period, 0.0))
            if name in space.limits:
                space.limits[aged] = (
                    space.bounds[aged] if space.bounds[aged][1] else (0.0, math.inf)
                )
        if name in space.axes:
            space.axes[aged] = tuple(max(t - fresh_period, t / 4) for t in space.axes[name])


def _add_price(space: SearchSpace, item: Lot, scales: Scales) -> None:
    price = space.start["price"] = scales.price
    reach = min(REACH, 10 ** (40 / max(item.price_elasticity, 1)))
    lowest = price / reach
    if item.price_slope:
        highest = item.demand / item.price_slope
        if next((c for c in item.trend if c), 0.0) <= 0:
            # Nothing sells at the choke price, so that is a limit and not a policy.
            space.limits["base_demand"] = (item.demand / REACH, math.inf)
            highest *= 1 - 1 / REACH
        space.limits["price"] = (lowest, math.inf)
        space.axes["price"] = (price, (price + highest) / 2, (price + 19 * highest) / 20)
    else:
        highest = price * reach
        space.limits["price"] = (lowest, highest)
        space.axes["price"] = (price, 2 * price, min(12 * price, highest))
    space.bounds["price"] = (lowest, highest)
    if _has_quantity_terms(item) or not item.has_steady_demand:
        far = (min(price * factor, highest) for factor in _FAR_PRICES)
        # The far prices are a grid of their own, so that they cannot hide a basin of the near ones.
        space.axes["price"] = (*space.axes["price"], math.nan, *far)


def _has_quantity_terms(item: Lot) -> bool:
    return bool(item.min_order or item.pack_size or item.order_quantity or item.price_breaks)


def _axis(natural: float, near: tuple[float, ...], farthest: float, far: int) -> tuple[float, ...]:
    """Return multiples `near` a natural size, then `far` ever wider steps out to the farthest."""
    last = natural * near[-1]
    steps = (last * (farthest / last) ** ((k / far) ** 1.5) for k in range(1, far + 1))
    return (*(natural * factor for factor in near), *steps)


def _has_one_basin(item: Lot, scales: Scales, rents: bool) -> bool:
    """Whether a cycle's cost is convex in T, so that the cost per unit time has one minimum."""
    steady = item.has_steady_demand
    has_quantity_terms = _has_quantity_terms(item)
    if item.backlog_cost is not None and (item.impatience or has_quantity_terms or not steady):
        return False
    # Where demand varies, whatever rewards sales also rewards cycles that catch its peak.
    rewarded = item.sense == "profit" or item.price_breaks
    if not steady and (rewarded or min(item.demand_growth, *item.trend) < 0):
        return False
    if item.interest_earned and (any(item.trend) or item.demand_growth * item.credit_period > 1):
        return False
    if not rents:
        return True
    # Renting more also shortens the own stock's selling time. That saving must not outgrow
    # the cost of the rented stock, which is known only for constant rates.
    varying = (
        item.decay_shape != 1,
        item.rented_decay_shape != 1,
        item.decay_linear,
        item.holding_cost_linear,
        item.holding_cost_quadratic,
        *item.trend,
    )
    own = item.holding_cost + item.unit_cost * (item.decay_rate + item.holding_rate)
    rented = (item.rented_holding_cost or 0.0) + item.unit_cost * item.rented_decay_rate
    shortening = (item.decay_rate + item.demand_growth) * (item.capacity or 0.0) / scales.demand
    return not any(varying) and 2 * shortening * max(own, rented) <= rented
