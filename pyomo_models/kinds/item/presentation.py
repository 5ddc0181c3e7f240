"""One item's policy in plain words."""

import math
import re
from collections.abc import Iterable, Iterator

from pyomo_models.cycle.phases import MEANINGS
from pyomo_models.engine.presentation import Advice
from pyomo_models.kinds.item.deciding import decided_levels
from pyomo_models.kinds.item.problem import ItemPolicy
from pyomo_models.problems.wording import amount, counted, duration, every, in_days, money
from pyomo_models.result import Answer

WHOLE_DAYS_HINT = (
    'For deliveries on whole days, give cycle_step, as in --set cycle_step="1 day". '
    "For orders in whole units, give pack_size=1."
)
#: A longer cycle can be rounded to whole days at next to no cost.
_SHORT_CYCLE_DAYS = 14
#: An average this close to a whole number of packs is worded as one.
_NEARLY_WHOLE = 0.005
_MEANINGS = MEANINGS | {
    "list-price": "the order reaches no price break",
    "write-off": "part of the order may be thrown away",
    "before-dip": "the cycle ends before demand's dip",
    "past-dip": "the cycle outlasts demand's dip",
}


def region_meaning(region: str) -> str:
    parts = (
        _MEANINGS.get(part) or re.sub(r"^break-(\d+)$", r"the order reaches price break \1", part)
        for part in region.split(" / ")
    )
    return ", and ".join(parts)


def advice(answer: Answer) -> Advice:
    meanings = {region["name"]: region_meaning(region["name"]) for region in answer["regions"]}
    return Advice(list(_decisions(answer)), region_meanings=meanings)


def order_size(policy: ItemPolicy) -> str:
    """Word an order as people place it, such as "8 or 9 packs (101 units on average)"."""
    quantity = policy["order_quantity"]
    packs = policy.get("packs")
    if not packs:
        return counted(quantity)
    if abs(packs - round(packs)) <= _NEARLY_WHOLE:
        whole = round(packs)
        return f"{counted(quantity * whole / packs, exact=True)} ({counted(whole, 'pack')})"
    fewer = math.floor(packs)
    if math.isclose(packs, quantity):
        return f"{fewer:,} or {fewer + 1:,} units"
    return f"{fewer:,} or {fewer + 1:,} packs ({counted(quantity)} on average)"


def whole_day_hints(policies: Iterable[ItemPolicy], time_unit: str | None) -> list[str]:
    """Point to `cycle_step`, if some short cycle is no whole number of days."""
    if time_unit is None:
        return []
    days = (in_days(policy.get("cycle_length"), time_unit) or 0.0 for policy in policies)
    is_awkward = any(d < _SHORT_CYCLE_DAYS and abs(d - round(d)) > 1e-6 * d for d in days)
    return [WHOLE_DAYS_HINT] if is_awkward else []


def _decisions(answer: Answer) -> Iterator[str]:
    policy: ItemPolicy = answer["policy"]
    unit = answer["time_unit"]
    quantity, cycle = policy["order_quantity"], policy["cycle_length"]
    # The lead-time paper's clock starts with the order, and all others with the delivery.
    start = "the cycle starts" if "purchase" in answer["costs"] else "a delivery"
    decided = decided_levels(policy)
    for name in decided:
        yield f"Choose {name} = {amount(policy[name])}."
    yield f"Order {order_size(policy)} {every(cycle, unit)}."
    if policy.get("written_off"):
        yield f"Write off {counted(policy['written_off'])} of each order as it arrives."
    if policy.get("supply_time"):
        yield f"Stock builds for {duration(policy['supply_time'], unit)} while the order arrives."
        start = "stock starts to build"
    if "reorder_point" in policy:
        less = ", less the backlog," if policy["backlog"] else ""
        time = policy["reorder_time"]
        when = f", {duration(time, unit)} after {start}" if time else ""
        yield (
            f"Place each order when stock on hand and on order{less} is down to "
            f"{counted(policy['reorder_point'])}{when}."
        )
    if "price" in policy and answer["sense"] == "profit":
        yield f"Sell at a price of {money(policy['price'])}."
    if policy.get("rented_stock", 0) > 1e-9 * policy["max_stock"]:
        yield (
            f"Rent space for {counted(policy['rented_stock'])}. Sell those first; they are gone "
            f"{duration(policy['rented_empty_time'], unit)} after {start}."
        )
    if quantity - policy["max_stock"] + policy.get("lost", 0) > 1e-9 * quantity:
        # A published form's order need not hold the backlog that its own shortage builds.
        wait = f": {counted(policy['backlog'])} wait for the next" if "backlog" in policy else ""
        lost = f", and sales of {counted(policy['lost'])} are lost" if policy.get("lost") else ""
        when = f"{duration(policy['stockout_time'], unit)} after {start}"
        yield f"Let the stock run out {when}{wait}{lost}."
    if policy.get("spoiled", 0) > 1e-9 * quantity:
        share = amount(100 * policy["spoiled"] / quantity, 2)
        yield f"Expect {counted(policy['spoiled'])} of each order to spoil ({share}%)."
    if answer["current_waste_share"] or answer["waste_share"]:
        shares = [amount(100 * answer[f"{when}waste_share"], 2) for when in ("current_", "")]
        yield f"Today {shares[0]}% of each order is wasted, and with this policy {shares[1]}%."
    if "decay_rate" in policy and "decay_rate" not in decided:
        yield f"Today's waste comes from a decay_rate of {amount(policy['decay_rate'], 3)}."
