"""The case split of one item: its phases × the price break × a dip in demand."""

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
from pyomo_models.kinds.item.search_space import search_space
from pyomo_models.nonlinear.subproblem import Blueprint, Subproblem
from pyomo_models.problems.lot import Lot

Modeller = Callable[[Shape, bool], Blueprint]

WRITING_OFF = " / write-off"
#: Quantities that differ by less than this share are the same quantity, written in decimal.
_ROUNDING = 1e-12
#: With free orders, a cycle within this factor of the shortest that is searched has shrunk away.
_NEAR_THE_FLOOR = 100.0


class _Case(NamedTuple):
    """One side of a split that changes only data."""

    name: str
    values: dict[str, float]


def cycle_regions(
    item: Lot,
    precision: int = 0,
    *,
    blueprint: Modeller = CycleModel,
    shortest_shortage: float = 0.0,
) -> list[Subproblem]:
    """A subproblem for each region, except those that the terms alone rule out."""
    scales, demand = scales_of(item), accuracy.demand_of(item)
    shortage = accuracy.shortage_of(item, scales, demand, precision)
    terms, limits = _time_terms(item, scales, shortage is not None, shortest_shortage)
    data = (
        item.__dict__ | OPEN | limits | {"price": item.price or 0.0, "time_scale": scales.own_time}
    )
    cases = [(tier, dip) for tier in _price_tiers(item) for dip in _demand_cases(item, terms, data)]
    dates = dates_of(item)
    is_incremental = item.break_kind == "incremental" and bool(item.price_breaks)
    purchase = Purchase(item.write_off, is_incremental, bool(item.disposal_cost))
    common = Shape(
        demand,
        (),
        shortage,
        dates.has_credit,
        (),
        item.decides_price,
        bool(item.display_effect),
        purchase,
    )

    regions = []
    for has_own, rents in storage_cases(item, shortage is not None):
        own = accuracy.warehouse_of(item, scales, "", precision, rents) if has_own else None
        rented = (
            accuracy.warehouse_of(item, scales, "rented_", precision, has_own) if rents else None
        )
        capped = ("capacity",) if item.capacity and has_own and not rents else ()
        space = search_space(item, scales, rents=rents)
        for tier, dip in cases:
            values = data | tier.values | dip.values
            bounds, limits_of_search = space.bounds, space.limits
            if not (item.order_cost or item.cycle_length or values["smallest_order"] > 0):
                # The objective is flat down there, and a descent may stop short of the floor.
                shortest = _NEAR_THE_FLOOR * scales.own_time / REACH
                limits_of_search = limits_of_search | {
                    "cycle_length": (shortest, scales.cycle_limit)
                }
            if "highest_price" in dip.values:
                bounds = bounds | {"price": (bounds["price"][0], dip.values["highest_price"])}
                # Past the dip much can be sold even where demand starts near 0.
                limits_of_search = {n: s for n, s in limits_of_search.items() if n != "base_demand"}
            is_fixed = values["smallest_order"] == values["largest_order"]
            surveyed = space.at_fixed_order if is_fixed else space.surveyed
            suffix = "".join(f" / {name}" for name in (tier.name, dip.name) if name)
            applied = (*terms, *capped, *(["cycle"] if dip.name and "cycle" not in terms else []))
            for name, model, writes_off in _blueprints(
                own, rented, applied, dates, common, item.sense == "profit", blueprint
            ):
                region = Subproblem(
                    name + suffix,
                    model,
                    values,
                    bounds,
                    space.start,
                    limits_of_search,
                    space.axes,
                    surveyed,
                )
                regions.append(_writing_off(region) if writes_off else region)
    return regions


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
    """Each region's name and blueprint, and whether it is one that writes off."""
    # Nearly all products have these two, and the rest leave them open.
    terms = ("order", *(["shelf_life"] if own or rented else []), *terms)
    found = []
    for writes_off in range(1 + common.purchase.writes_off):
        purchase = common.purchase._replace(writes_off=bool(writes_off))
        for name, phases, supply in layouts(own, rented, dates, "supply" in terms):
            shape = common._replace(phases=phases, supply=supply, terms=terms, purchase=purchase)
            found.append((name, blueprint(shape, seeks_profit), bool(writes_off)))
    return found


def _writing_off(region: Subproblem) -> Subproblem:
    """Its order is a variable, and is most likely the smallest that its tier allows."""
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
    """The constraints on times that the item needs, and their data."""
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
    if shortest > 0 or longest < math.inf:
        terms.append("cycle")
        limits |= {"shortest_cycle": shortest, "longest_cycle": longest}
    if item.supply_rate:
        terms.append("supply")
    if has_shortage:
        terms += ["shortage", *(["stock_share"] if item.stock_share else [])]
        limits["shortest_shortage"] = shortest_shortage or -math.inf
        limits["longest_shortage"] = longest_shortage(item)
    return terms, limits


def _price_tiers(item: Lot) -> Iterator[_Case]:
    """The tiers that hold an allowed order, each with its range of quantities."""
    tiers = [(0, 0.0, item.unit_cost), *item.price_breaks]
    pack, fixed = item.pack_size, item.order_quantity
    premium = 0.0
    for k, (number, smallest, unit_cost) in enumerate(tiers):
        premium += smallest * (tiers[k - 1][2] - unit_cost)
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
            smallest = largest = fixed
        elif smallest > largest or smallest >= beyond:
            continue
        name = f"break-{number}" if number else "list-price" if len(tiers) > 1 else ""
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
    """A cycle that passes a dip in demand needs a price that keeps the dip above zero."""
    dip = demand_dip(item.trend) if "demand" in terms else None
    if dip is None:
        yield _Case("", {})
        return
    time, depth = dip
    yield _Case("before-dip", {"longest_cycle": min(time, data["longest_cycle"])})
    if depth < item.demand:
        shortest, highest = (
            max(time, data["shortest_cycle"]),
            (item.demand - depth) / item.price_slope,
        )
        yield _Case("past-dip", {"shortest_cycle": shortest, "highest_price": highest})
