"""A result in plain words."""

import math
from collections.abc import Mapping
from typing import Any

from pyomo_models.papers import MODELS

PUBLISHED = "These are the paper's printed formulas, errors included. Act on the corrected form."


def amount(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, with no exponent at everyday sizes."""
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def money(value: float) -> str:
    return amount(value, 8)


def basis(model: str) -> str:
    """What a model's objective is counted over."""
    return "per cycle" if getattr(MODELS[model], "per_cycle", False) else "per unit time"


def measure(sense: str | None, model: str, form: str) -> str:
    """What an objective stands for, such as "cost per cycle, as published"."""
    return f"{sense} {basis(model)}" + ", as published" * (form == "published")


def cost_label(name: str) -> str:
    return name.replace("holding_", "holding, ").replace("_", " ")


def advice(result: Mapping[str, Any]) -> list[str]:
    """One sentence for each decision, and for what it comes to."""
    if result["status"] != "optimal":
        return [f"No policy ({result['status']}): {result['message']}."]
    policy = result["policy"]
    sentences = [PUBLISHED] * (result["form"] == "published")
    sentences += _chain(policy) if "buyers" in policy else _item(policy, result["sense"])
    outcome = "costs" if result["sense"] == "cost" else "makes a profit of"
    per = basis(result["model"])
    sentences.append(f"This {outcome} {money(result['objective'])} {per}.")
    if result["saving"] is not None:
        verb = "saves" if result["sense"] == "cost" else "gains"
        today = f"Today's order {outcome} {money(result['current_objective'])}"
        sentences.append(f"{today}, so the change {verb} {amount(result['saving'])} {per}.")
    return sentences


def assurance(result: Mapping[str, Any]) -> str:
    """How far an optimal result can be trusted."""
    parts = [f"The winning region is {result['region']}."]
    if result["proof"] == "global":
        parts.append(f"SCIP proves it global to a gap of {result['gap']:.2g}, within proof_ranges.")
    else:
        parts.append("It is the best local optimum found.")
    if result["deliveries_proven"]:
        parts.append("The delivery counts are proven best.")
    if result["form"] == "corrected":
        parts.append("The checker confirms its stock and costs.")
    return " ".join(parts)


def _item(policy: Mapping[str, Any], sense: str) -> list[str]:
    shown = {name: amount(value) for name, value in policy.items()}
    packs = f" ({shown['packs']} packs)" if "packs" in policy else ""
    sentences = [
        f"Order {shown['order_quantity']} units{packs} every {shown['cycle_length']} time units."
    ]
    if "reorder_point" in policy:
        sentences.append(
            f"Place each order at time {shown['reorder_time']} of the cycle, when stock on hand "
            f"and on order, less the backlog, is {shown['reorder_point']} units."
        )
    if "price" in policy:
        sentences.append(
            f"Sell at {'a' if sense == 'profit' else 'the given'} price of {shown['price']}."
        )
    if policy.get("rented_stock", 0) > 1e-9 * policy["max_stock"]:
        sentences.append(
            f"Rent space for {shown['rented_stock']} units. Sell those first; they last until "
            f"time {shown['rented_empty_time']}."
        )
    else:
        sentences.append("Rent no space.")
    waiting = policy["order_quantity"] - policy["max_stock"]
    if waiting + policy.get("lost", 0) > 1e-9 * policy["order_quantity"]:
        # A published form's order need not hold the backlog that its own shortage builds.
        wait = (
            f": {shown['backlog']} units wait for the next delivery" if "backlog" in policy else ""
        )
        lost = f", and {shown['lost']} are lost sales" if policy.get("lost") else ""
        sentences.append(f"Let the stock run out at time {shown['stockout_time']}{wait}{lost}.")
    if policy.get("spoiled", 0) > 1e-9 * policy["order_quantity"]:
        share = amount(100 * policy["spoiled"] / policy["order_quantity"], 3)
        sentences.append(f"Expect {shown['spoiled']} units of each order to spoil ({share}%).")
    return sentences


def _chain(policy: Mapping[str, Any]) -> list[str]:
    sentences = [
        f"Start a production run every {amount(policy['cycle_length'])} time units, and produce "
        f"for {amount(policy['production_time'])}."
    ]
    for buyer in policy["buyers"]:
        runs_out = f"; its stock runs out after {amount(buyer['stockout_time'])}"
        sentences.append(
            f"Deliver {amount(buyer['order_quantity'])} units to {buyer['name']} every "
            f"{amount(buyer['cycle_length'])} time units ({buyer['deliveries']} per run)"
            f"{runs_out if buyer['backlog'] > 0 else ''}."
        )
    vendor, buyers = money(policy["vendor_cost"]), money(policy["buyers_cost"])
    return [*sentences, f"The vendor bears {vendor} of the cost, and the buyers {buyers}."]
