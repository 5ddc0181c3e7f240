"""Splits one item's problem into regions, each of which is a smooth NLP.

A region is one choice from each of these case splits:

- which warehouses are used, and in which phase decay starts and the supplier is paid;
- which price break the order reaches;
- whether the cycle ends before or after a dip in demand;
- whether part of the order is written off.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from pyomo_models.cycle import accuracy
from pyomo_models.cycle.durations import demand_dip, demand_end, longest_shortage
from pyomo_models.cycle.phases import Dates, dates_of, layouts, storage_cases
from pyomo_models.cycle.scales import REACH, Scales, scales_of
from pyomo_models.cycle.shape import Purchase, Shape, Warehouse
from pyomo_models.cycle.terms import OPEN
from pyomo_models.kinds.item.model import CycleModel
from pyomo_models.kinds.item.search_space import SearchSpace, search_space
from pyomo_models.nonlinear.subproblem import Blueprint, Point, Subproblem
from pyomo_models.problems.lot import Lot, PriceBreak

Modeller = Callable[[Shape, bool], Blueprint]

WRITING_OFF = " / write-off"
#: Quantities that differ by less than this share are the same quantity, written in decimal.
_ROUNDING = 1e-12
#: Times are less exact, because they may have been converted from another unit.
_STEP_ROUNDING = 1e-11
#: With free orders, a cycle within this factor of the shortest that is searched has shrunk away.
_NEAR_THE_FLOOR = 100.0


class _Case(NamedTuple):
    """One side of a case split that changes the data but not the structure."""

    name: str
    values: dict[str, float]


def cycle_regions(
    item: Lot,
    precision: int = 0,
    *,
    blueprint: Modeller = CycleModel,
    shortest_shortage: float = 0.0,
) -> list[Subproblem]:
    """Return a subproblem for each region, except those that the terms alone rule out."""
    scales, dates = scales_of(item), dates_of(item)
    common = _common_shape(item, scales, dates, precision)
    has_shortage = common.shortage is not None
    terms, limits = _time_terms(item, scales, has_shortage, shortest_shortage)
    if item.cycle_step and limits["shortest_cycle"] > limits["longest_cycle"]:
        return []
    data = {**item.__dict__, **OPEN, **limits}
    data |= {"price": item.price or 0.0, "time_scale": scales.own_time}
    cases = [(tier, dip) for tier in _price_tiers(item) for dip in _demand_cases(item, terms, data)]
    seeks_profit = item.sense == "profit"
    regions = []
    for has_own, rents in storage_cases(item, has_shortage):
        own = accuracy.warehouse_of(item, scales, "", precision, rents) if has_own else None
        rented = (
            accuracy.warehouse_of(item, scales, "rented_", precision, has_own) if rents else None
        )
        space = search_space(item, scales, rents=rents)
        for tier, dip in cases:
            values = {**data, **tier.values, **dip.values}
            applied = tuple(terms)
            if item.capacity and has_own and not rents:
                applied += ("capacity",)
            if dip.name and "cycle" not in terms:
                applied += ("cycle",)
            suffix = "".join(f" / {name}" for name in (tier.name, dip.name) if name)
            models = _blueprints(own, rented, applied, dates, common, seeks_profit, blueprint)
            for name, model, writes_off in models:
                region = _region(name + suffix, model, values, item, scales, space)
                if not writes_off:
                    regions.append(region)
                elif not item.writes_off_one_pack:
                    regions.append(_writing_off(region))
                elif values["smallest_order"] == item.min_order:
                    regions.append(at_smallest_order(_writing_off(region)))
    return regions


def at_smallest_order(region: Subproblem) -> Subproblem:
    return region._replace(
        values={**region.values, "largest_order": region.values["smallest_order"]}
    )


def _common_shape(item: Lot, scales: Scales, dates: Dates, precision: int) -> Shape:
    """Return the part of the structure that all the item's regions share."""
    demand = accuracy.demand_of(item)
    is_incremental = item.break_kind == "incremental" and bool(item.price_breaks)
    return Shape(
        demand,
        phases=(),
        shortage=accuracy.shortage_of(item, scales, demand, precision),
        has_credit=dates.has_credit,
        decides_price=item.decides_price,
        has_display=bool(item.display_effect),
        purchase=Purchase(item.write_off, is_incremental, bool(item.disposal_cost)),
    )


def _region(
    name: str, model: Blueprint, values: Point, item: Lot, scales: Scales, space: SearchSpace
) -> Subproblem:
    """Return one region, with the search space adapted to its data."""
    bounds, limits = space.bounds, space.limits
    if not (
        item.order_cost or item.cycle_length or item.cycle_step or values["smallest_order"] > 0
    ):
        # With free orders the objective is flat near T = 0, so a descent may stop above the floor.
        shortest = _NEAR_THE_FLOOR * scales.own_time / REACH
        limits = limits | {"cycle_length": (shortest, scales.cycle_limit)}
    if "highest_price" in values:
        bounds = bounds | {"price": (bounds["price"][0], values["highest_price"])}
        # Past the dip much can be sold, even at a price at which demand starts near 0.
        limits = {key: span for key, span in limits.items() if key != "base_demand"}
    is_fixed = values["smallest_order"] == values["largest_order"]
    surveyed = space.at_fixed_order if is_fixed else space.surveyed
    # As demand fades, the last stock lasts ever longer. That can make a very narrow basin at the
    # longest cycle.
    fades = min(item.demand_growth, *item.trend) < 0
    is_capped = values["shortest_cycle"] < values["longest_cycle"] < math.inf
    boundary = "cycle_holds" if fades and is_capped else ""
    return Subproblem(
        name, model, values, bounds, space.start, limits, space.axes, surveyed, boundary
    )


@lru_cache(maxsize=1024)
def _blueprints(
    own: Warehouse | None,
    rented: Warehouse | None,
    terms: tuple[str, ...],
    dates: Dates,
    common: Shape,
    seeks_profit: bool,
    blueprint: Modeller,
) -> list[tuple[str, Blueprint, bool]]:
    """Return each region's name and blueprint, and whether it writes off."""
    # Nearly all products have these two constraints. The others leave them open, and so share the
    # same translation.
    terms = ("order", "shelf_life", *terms) if own or rented else ("order", *terms)
    found = []
    for writes_off in (False, True) if common.purchase.writes_off else (False,):
        purchase = common.purchase._replace(writes_off=writes_off)
        for name, phases, supply in layouts(own, rented, dates, "supply" in terms):
            shape = common._replace(phases=phases, supply=supply, terms=terms, purchase=purchase)
            found.append((name, blueprint(shape, seeks_profit), writes_off))
    return found


def _writing_off(region: Subproblem) -> Subproblem:
    """Add the order as a variable. Its first guess is the smallest order of its tier."""
    natural, smallest = region.start["order_quantity"], region.values["smallest_order"]
    largest = REACH * max(natural, smallest)
    return region._replace(
        region=region.region + WRITING_OFF,
        bounds={**region.bounds, "order_quantity": (0.0, largest)},
        limits={**region.limits, "order_quantity": (0.0, largest)},
        start={**region.start, "order_quantity": smallest if smallest > 0 else natural},
    )


def _time_terms(
    item: Lot, scales: Scales, has_shortage: bool, shortest_shortage: float
) -> tuple[list[str], dict[str, float]]:
    """Return the names of the constraints on time that the item needs, and their data."""
    terms, limits = [], {"shelf_life": item.shelf_life or math.inf}
    shortest = item.cycle_length or -math.inf
    if not (
        item.cycle_length
        or item.order_cost
        or item.order_quantity
        or item.min_order
        or item.pack_size
    ):
        shortest = scales.own_time / REACH
    longest = min(item.max_cycle_length or math.inf, item.cycle_length or math.inf)
    if item.decides_price and item.price_slope:
        if min(item.trend) < 0:
            terms.append("demand")
    else:
        longest = min(
            longest, demand_end(item.demand - item.price_slope * scales.price, item.trend)
        )
    if step := item.cycle_step:
        shortest = step * math.ceil(max(shortest / step, 1) * (1 - _STEP_ROUNDING))
        if longest < math.inf:
            longest = step * math.floor(longest / step * (1 + _STEP_ROUNDING))
    if shortest > 0 or longest < math.inf:
        terms.append("cycle")
        limits |= {"shortest_cycle": shortest, "longest_cycle": longest}
    if item.supply_rate:
        terms.append("supply")
    if has_shortage:
        terms += ["shortage", "stock_share"] if item.stock_share else ["shortage"]
        limits["shortest_shortage"] = shortest_shortage or -math.inf
        limits["longest_shortage"] = longest_shortage(item)
    return terms, limits


def _price_tiers(item: Lot) -> Iterator[_Case]:
    """Yield each price tier that holds an allowed order, with its range of quantities."""
    tiers = [PriceBreak(0, 0.0, item.unit_cost), *item.price_breaks]
    pack, fixed = item.pack_size, item.order_quantity
    premium = 0.0
    for k, (number, smallest, unit_cost) in enumerate(tiers):
        if k:
            # Under incremental breaks, the units below this one were bought at higher prices.
            premium += smallest * (tiers[k - 1].unit_cost - unit_cost)
        smallest = max(smallest, item.min_order)
        beyond = tiers[k + 1].quantity if k + 1 < len(tiers) else math.inf
        # The tier may include the next break, because the next tier is at least as cheap there.
        largest = beyond
        if pack:
            smallest = pack * max(1, math.ceil(smallest / pack * (1 - _ROUNDING)))
            if beyond < math.inf:
                largest = pack * (math.ceil(beyond / pack * (1 - _ROUNDING)) - 1)
        if fixed:
            in_packs = not pack or abs(math.remainder(fixed, pack)) <= _ROUNDING * fixed
            if not (in_packs and smallest * (1 - _ROUNDING) <= fixed < beyond):
                continue
            smallest = largest = fixed
        elif smallest > largest or smallest >= beyond:
            continue
        name = f"break-{number}" if number else "list-price"
        if len(tiers) == 1:
            name = ""
        sizes = {"smallest_order": smallest or -math.inf, "largest_order": largest}
        yield _Case(
            name,
            {
                "paid_unit_cost": unit_cost,
                "tier_unit_cost": unit_cost,
                "tier_premium": premium,
                **sizes,
            },
        )


def _demand_cases(item: Lot, terms: list[str], data: dict[str, float]) -> Iterator[_Case]:
    """Split at a dip in demand, because a cycle that passes it needs a low enough price."""
    dip = demand_dip(item.trend) if "demand" in terms else None
    if dip is None:
        yield _Case("", {})
        return
    time, depth = dip
    yield _Case("before-dip", {"longest_cycle": min(time, data["longest_cycle"])})
    if depth < item.demand:
        shortest = max(time, data["shortest_cycle"])
        highest = (item.demand - depth) / item.price_slope
        yield _Case("past-dip", {"shortest_cycle": shortest, "highest_price": highest})
