"""Names an item's decisions and limits for the evidence, as its policy and its inputs do."""

from functools import partial

from pyomo_models.common.untyped import Component
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.nonlinear.conclusion import LimitName
from pyomo_models.nonlinear.evidence import EvidenceScope
from pyomo_models.nonlinear.subproblem import Candidate, Point
from pyomo_models.problems.lot import Lot

_DECISIONS = ("cycle_length", "stockout_time", "price", "rented_empty_time", "order_quantity")
#: Another region begins at each of these constraints, and where each of these variables is 0.
_BORDERS = (
    *("sold_before_payment", "rented_empty_by_payment", "rented_left_at_payment"),
    *("own_left_at_payment", "stock_left_at_payment", "order_suffices"),
    *("sold_fresh", "rented_sold_fresh", "supplied_fresh"),
    *("rented_time", "rented_aged_time", "own_aged_time", "supply_aged_time"),
)


def evidence_scope(item: Lot, winner: Candidate) -> EvidenceScope:
    region = winner.subproblem
    grain = grain_of(item)
    if grain and grain.variable not in region.bounds:
        region = grain.fixed(region, round(grain.steps_in(winner.solution)))
    return EvidenceScope(
        region,
        {name: name for name in _DECISIONS},
        partial(_name_limit, item, region.values),
        holds_whole_numbers=grain is not None,
    )


def _name_limit(item: Lot, values: Point, component: Component, is_upper: bool) -> LimitName:
    name, loosening = component.name, 1.0 if is_upper else -1.0
    if name == "order_holds":
        limit = values["largest_order" if is_upper else "smallest_order"]
        for number, quantity, _ in item.price_breaks:
            if quantity == limit != item.min_order:
                return LimitName(f"break_{number}_quantity", loosening, is_kink=True)
        return LimitName("min_order", loosening)
    if name == "capacity_holds":
        return LimitName("capacity", loosening, is_kink=item.can_rent)
    if name == "cycle_holds":
        is_given = is_upper and values["longest_cycle"] == item.max_cycle_length
        return LimitName("max_cycle_length" if is_given else "cycle_length", loosening)
    if name == "shortage_holds":
        return LimitName("shortage_time" if is_upper else "lead_time", loosening)
    if name == "shelf_life_holds":
        return LimitName("shelf_life", loosening)
    return LimitName(name, loosening, is_kink=name in _BORDERS)
