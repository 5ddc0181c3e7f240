"""The case split of one item: storage × payment date × price break, each a smooth model."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pyomo_models.cycle import accuracy
from pyomo_models.cycle.horizon import demand_dip, demand_end, longest_shortage
from pyomo_models.cycle.model import CycleModel
from pyomo_models.cycle.scales import REACH, Scales, scales_of
from pyomo_models.cycle.seeds import search_space
from pyomo_models.cycle.shape import (
    CreditCase,
    Curve,
    DecayLaw,
    Demand,
    Shape,
    Shortage,
    Warehouse,
)
from pyomo_models.cycle.terms import DEMAND_LASTS
from pyomo_models.problems.item import Item
from pyomo_models.subproblem import Blueprint, Subproblem

#: Quantities that differ by less than this share are the same quantity, written in decimal.
_ROUNDING = 1e-12
#: With free orders, the cycle may shrink to 0 unless one of these terms applies.
_HOLD_THE_CYCLE_UP = {"fixed_cycle", "fixed_order", "smallest_order"}
_NEAR_THE_FLOOR = 100.0


class _Case(NamedTuple):
    """One side of a split that changes only data: the terms it sets, and other values."""

    name: str
    terms: dict[str, float]
    values: dict[str, float]


def cycle_regions(
    item: Item,
    precision: int = 0,
    *,
    blueprint: Callable[[Shape, bool], Blueprint] = CycleModel,
    shortest_shortage: float = 0.0,
) -> list[Subproblem]:
    """A subproblem for each region, except those that the terms alone rule out."""
    scales = scales_of(item)
    demand = Demand(
        _degree(item.trend),
        bool(item.demand_growth),
        bool(item.price_slope),
        bool(item.price_elasticity),
    )
    shortage = _shortage(item, scales, demand, precision)
    terms = _time_terms(item, scales, shortage is not None)
    if shortest_shortage:
        terms["shortest_shortage"] = shortest_shortage
    data = item.__dict__ | {"price": item.price or 0.0, "time_scale": scales.own_time}
    cases = [(tier, dip) for tier in _price_tiers(item) for dip in _demand_cases(item, terms)]
    seeks_profit, decides_price = item.sense == "profit", item.decides_price

    regions = []
    for storage, own, rented in _storage_cases(item, shortage is not None):
        space = search_space(item, scales, rents=rented is not None)
        stores = [store for store in (own, rented) if store]
        rule = accuracy.stock_rule(item, scales, demand, stores, precision)
        stock_terms = _stock_terms(item, own, rented)
        for tier, dip in cases:
            applied = terms | stock_terms | tier.terms | dip.terms
            values = data | applied | tier.values
            bounds, limits = space.bounds, space.limits
            if not (item.order_cost or _HOLD_THE_CYCLE_UP & applied.keys()):
                # The objective is flat down there, and a descent may stop short of the floor.
                shortest = _NEAR_THE_FLOOR * scales.own_time / REACH
                limits = limits | {"cycle_length": (shortest, scales.cycle_limit)}
            if dip.values:
                bounds = bounds | {"price": (bounds["price"][0], dip.values["highest_price"])}
                # Past the dip much can be sold even where demand starts near 0.
                limits = {name: span for name, span in limits.items() if name != "base_demand"}
            for credit, credit_name in _credit_cases(item, own, rented):
                shape = Shape(
                    demand,
                    own,
                    rented,
                    shortage,
                    rule,
                    credit,
                    tuple(applied),
                    decides_price,
                    bool(item.model_extra),
                )
                name = " / ".join(filter(None, (storage, credit_name, tier.name, dip.name)))
                model = blueprint(shape, seeks_profit)
                regions.append(
                    Subproblem(name, model, values, bounds, space.start, limits, space.axes)
                )
    return regions


def decay_law(rate: float, shape: float) -> DecayLaw:
    return "none" if not rate else "constant" if shape == 1 else "steep" if shape < 1 else "weibull"


def _degree(coefficients: tuple[float, ...]) -> int:
    return max((power for power, size in enumerate(coefficients, start=1) if size), default=0)


def _warehouse(item: Item, prefix: str) -> Warehouse:
    given = item.__dict__
    return Warehouse(
        prefix,
        decay_law(given[f"{prefix}decay_rate"], given[f"{prefix}decay_shape"]),
        bool(given[f"{prefix}decay_linear"]),
        _degree((given[f"{prefix}holding_cost_linear"], given[f"{prefix}holding_cost_quadratic"])),
    )


def _shortage(item: Item, scales: Scales, demand: Demand, precision: int) -> Shortage | None:
    longest = min(longest_shortage(item), scales.shortage_limit)
    if not longest:
        return None
    varies = item.impatience and (item.backlog_share or item.backlog_curve == "linear")
    curve: Curve = item.backlog_curve if varies else "constant"
    steepness = abs(item.impatience) * longest
    return Shortage(curve, accuracy.shortage_rule(demand, curve, steepness, precision))


def _storage_cases(
    item: Item, has_shortage: bool
) -> Iterator[tuple[str, Warehouse | None, Warehouse | None]]:
    if item.stock_share is not None and item.stock_share < 1 and not has_shortage:
        return
    own = None if item.capacity == 0 else _warehouse(item, "")
    if item.stock_share == 0 or not (own or item.can_rent):
        if has_shortage and not item.stock_share:
            yield "no-stock", None, None
        return
    if own:
        yield "own-only", own, None
    if item.can_rent:
        yield "both-warehouses" if own else "rented-only", own, _warehouse(item, "rented_")


def _credit_cases(
    item: Item, own: Warehouse | None, rented: Warehouse | None
) -> Iterator[tuple[CreditCase | None, str]]:
    if not item.credit_period or not (item.interest_charged or item.interest_earned):
        yield "pay-at-delivery" if item.interest_charged else None, ""
        return
    if rented:
        yield "pay-during-rented", "pay-during-rented"
    if own:
        yield "pay-during-own", "pay-during-own"
    yield "pay-after-stockout", "pay-after-stockout"


def _time_terms(item: Item, scales: Scales, has_shortage: bool) -> dict[str, float]:
    terms = {}
    if item.cycle_length:
        terms["fixed_cycle"] = item.cycle_length
    elif not (item.order_cost or item.order_quantity or item.min_order or item.pack_size):
        terms["shortest_cycle"] = scales.own_time / REACH
    longest = item.max_cycle_length or math.inf
    if item.decides_price and item.price_slope:
        if min(item.trend) < 0:
            terms[DEMAND_LASTS] = 0.0
    else:
        base = item.demand - item.price_slope * scales.price
        longest = min(longest, demand_end(base, item.trend))
    if longest < math.inf:
        terms["longest_cycle"] = longest
    if has_shortage:
        if item.stock_share:
            terms["stock_share"] = item.stock_share
        if (wait := longest_shortage(item)) < math.inf:
            terms["longest_shortage"] = wait
    return terms


def _stock_terms(item: Item, own: Warehouse | None, rented: Warehouse | None) -> dict[str, float]:
    terms = {}
    if item.capacity and own and not rented:
        terms["capacity"] = item.capacity
    if item.shelf_life and (own or rented):
        terms["shelf_life"] = item.shelf_life
    return terms


def _price_tiers(item: Item) -> Iterator[_Case]:
    """The tiers that hold an allowed order, each with its range of quantities."""
    tiers = [(0, 0.0, item.unit_cost), *item.price_breaks]
    pack, fixed = item.pack_size, item.order_quantity
    for k, (number, smallest, unit_cost) in enumerate(tiers):
        smallest = max(smallest, item.min_order)
        beyond = tiers[k + 1][1] if k + 1 < len(tiers) else math.inf
        largest = beyond  # harmless: at the break itself the next tier is at least as cheap
        if pack:
            smallest = pack * max(1, math.ceil(smallest / pack * (1 - _ROUNDING)))
            if beyond < math.inf:
                largest = pack * (math.ceil(beyond / pack * (1 - _ROUNDING)) - 1)
        if fixed:
            in_packs = not pack or abs(math.remainder(fixed, pack)) <= _ROUNDING * fixed
            if not (in_packs and smallest * (1 - _ROUNDING) <= fixed < beyond):
                continue
            terms = {"fixed_order": fixed}
        elif smallest > largest or smallest >= beyond:
            continue
        elif smallest == largest:
            terms = {"fixed_order": smallest}
        else:
            terms = {"smallest_order": smallest} if smallest else {}
            terms |= {"largest_order": largest} if largest < math.inf else {}
        name = f"break-{number}" if number else "list-price" if len(tiers) > 1 else ""
        yield _Case(name, terms, {"paid_unit_cost": unit_cost})


def _demand_cases(item: Item, terms: dict[str, float]) -> Iterator[_Case]:
    """A cycle that passes a dip in demand needs a price that keeps the dip above zero."""
    dip = demand_dip(item.trend) if DEMAND_LASTS in terms else None
    if dip is None:
        yield _Case("", {}, {})
        return
    time, depth = dip
    yield _Case("before-dip", {"longest_cycle": min(time, terms.get("longest_cycle", time))}, {})
    if depth < item.demand:
        highest_price = (item.demand - depth) / item.price_slope
        yield _Case("past-dip", {"shortest_cycle": time}, {"highest_price": highest_price})
