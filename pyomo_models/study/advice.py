"""A result in plain words."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo_models.papers import MODELS
from pyomo_models.problems.wording import amount, counted, duration, every, money, per

PUBLISHED = "These are the paper's printed formulas, errors included. Act on the corrected form."
_REGIONS = {
    "own-only": "all stock is in your own space",
    "both-warehouses": "your own space is full and the rest is rented",
    "rented-only": "all stock is in rented space",
    "no-stock": "nothing is stocked and every customer waits",
    "pay-during-rented": "the supplier is paid while rented stock still sells",
    "pay-during-own": "the supplier is paid while stock is still on hand",
    "pay-after-stockout": "the supplier is paid after the stock is sold",
    "list-price": "the order reaches no price break",
    "before-dip": "the cycle ends before demand's dip",
    "past-dip": "the cycle outlasts demand's dip",
}


def basis(model: str, time_unit: str | None = None) -> str:
    """What a model's objective is counted over."""
    return "per cycle" if getattr(MODELS[model], "per_cycle", False) else per(time_unit)


def measure(result: Mapping[str, Any]) -> str:
    """What an objective stands for, such as "cost per cycle, as published"."""
    label = f"{result['sense']} {basis(result['model'], result['time_unit'])}"
    return label + ", as published" * (result["form"] == "published")


def cost_label(name: str, result: Mapping[str, Any]) -> str:
    if name == "holding_own" and not result["costs"].get("holding_rented"):
        return "holding"
    return name.replace("holding_", "holding, ").replace("_", " ")


def region_meaning(region: str) -> str:
    parts = (
        _REGIONS.get(part) or re.sub(r"^break-(\d+)$", r"the order reaches price break \1", part)
        for part in region.split(" / ")
    )
    meaning = ", and ".join(parts)
    return "" if meaning == region else meaning


def advice(result: Mapping[str, Any]) -> list[str]:
    """One sentence for each decision, and for what it comes to."""
    if result["status"] != "optimal":
        return [f"No policy ({result['status']}): {result['message']}."]
    sentences = [PUBLISHED] * (result["form"] == "published")
    sentences += _chain(result) if "buyers" in result["policy"] else _item(result)
    outcome = "costs" if result["sense"] == "cost" else "makes a profit of"
    over = basis(result["model"], result["time_unit"])
    sentences.append(f"This {outcome} {money(result['objective'])} {over}.")
    if (saving := result["saving"]) is not None:
        verbs = ("saves", "costs a further") if result["sense"] == "cost" else ("gains", "loses")
        today = f"Today's order {outcome} {money(result['current_objective'])}"
        is_same = abs(saving) <= 1e-9 * abs(result["objective"])
        change = f"the change {verbs[saving < 0]} {money(abs(saving))} {over}"
        sentences.append(f"{today}, so {'nothing needs to change' if is_same else change}.")
    return sentences


def assurance(result: Mapping[str, Any]) -> str:
    """How far an optimal result can be trusted."""
    parts = []
    if len(result["regions"]) > 1:
        meaning = region_meaning(result["region"])
        parts.append(f"The winning region is {result['region']}{f': {meaning}' * bool(meaning)}.")
    if result["proof"] == "global":
        parts.append(f"SCIP proves it global to a gap of {result['gap']:.2g}, within proof_ranges.")
    else:
        parts.append("This is the best local optimum found.")
    if result["deliveries_proven"]:
        parts.append("The delivery counts are proven best.")
    if result["form"] == "corrected":
        parts.append("The checker confirms its stock and costs.")
    return " ".join(parts)


def _item(result: Mapping[str, Any]) -> Iterator[str]:
    policy, unit = result["policy"], result["time_unit"]
    quantity, cycle = policy["order_quantity"], policy["cycle_length"]
    # The lead-time paper's clock starts with the order, and all others with the delivery.
    start = "the cycle starts" if getattr(MODELS[result["model"]], "per_cycle", 0) else "a delivery"
    packs = f" ({counted(policy['packs'], 'pack')})" if "packs" in policy else ""
    yield f"Order {counted(quantity, exact=bool(packs))}{packs} {every(cycle, unit)}."
    if "reorder_point" in policy:
        less = ", less the backlog," * bool(policy["backlog"])
        when = f", {duration(policy['reorder_time'], unit)} after {start}"
        yield (
            f"Place each order when stock on hand and on order{less} is down to "
            f"{counted(policy['reorder_point'])}{when * bool(policy['reorder_time'])}."
        )
    if "price" in policy and result["sense"] == "profit":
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


def _chain(result: Mapping[str, Any]) -> Iterator[str]:
    policy, unit = result["policy"], result["time_unit"]
    yield (
        f"Start a production run {every(policy['cycle_length'], unit)}, and produce for "
        f"{duration(policy['production_time'], unit)}."
    )
    for buyer in policy["buyers"]:
        runs_out = f"; its stock runs out after {duration(buyer['stockout_time'], unit)}"
        yield (
            f"Deliver {counted(buyer['order_quantity'])} to {buyer['name']} "
            f"{every(buyer['cycle_length'], unit)} ({buyer['deliveries']} per run)"
            f"{runs_out if buyer['backlog'] > 0 else ''}."
        )
    vendor, buyers = money(policy["vendor_cost"]), money(policy["buyers_cost"])
    yield f"The vendor bears {vendor} of the cost, and the buyers {buyers}."
