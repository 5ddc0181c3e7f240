"""Naming the terms that leave an item no feasible policy."""

import math
from collections.abc import Callable

from pyomo_models.cycle.horizon import demand_end, longest_shortage
from pyomo_models.papers.general import General
from pyomo_models.problems.item import Item

_TERMS = (
    "max_cycle_length",
    "stock_share",
    "cycle_length",
    "order_quantity",
    "pack_size",
    "min_order",
    "capacity",
    "shelf_life",
)


def explain_conflict(item: Item, is_infeasible: Callable[[General], bool], hooked: bool) -> str:
    """Drop each term that the conflict survives without. What is left is a smallest conflict."""
    given = {"order_cost": 0.0, **item.to_mapping()}
    kept = [name for name in _TERMS if name in given and not (name == "capacity" and item.can_rent)]
    for name in list(kept):
        relaxed = {key: value for key, value in given.items() if key != name}
        if is_infeasible(General.model_validate(relaxed)):
            given = relaxed
            kept.remove(name)
    parts = [f"{name} = {given[name]:g}" for name in reversed(kept)]
    if hooked:
        parts.append("the hook's constraints")
    end = demand_end(item.demand - item.price_slope * (item.price or 0.0), item.trend)
    if end < math.inf and len(kept) < 2:
        parts.append(f"a demand that falls to zero at t = {end:.6g}")
    elif item.demand_growth < 0 and len(kept) < 2:
        parts.append("a demand that dies away (demand_growth)")
    if item.backlog_cost is not None and (wait := longest_shortage(item)) < math.inf:
        parts.append(f"a backlog curve that allows a shortage of at most {wait:.6g} (impatience)")
    if len(parts) == 1:
        return f"no policy can meet {parts[0]}; relax it"
    return f"no policy can meet {' together with '.join(parts)}; relax one of them"
