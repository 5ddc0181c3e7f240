"""Solved items, held against the checker's own account of their policies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_models.checker.account import levels, run_cycle
from pyomo_models.checker.flows import Columns, columns, take
from pyomo_models.checker.review import QUANTITIES, Claim, Review, by_row, compare_costs, differs
from pyomo_models.checker.supply import arrived_early
from pyomo_models.checker.terms import broken_terms, oversteps
from pyomo_models.kinds.item.problem import SingleItem


def check_items(problems: Sequence[SingleItem], claims: Sequence[Claim]) -> list[Review]:
    lots = [problem.item for problem in problems]
    items = columns([lot.__dict__ for lot in lots])
    items["price"] = np.array([claim.policy.get("price") for claim in claims], dtype=float)
    delivery = np.array([problem.delivery_time for problem in problems])
    cycle, stockout, rented = (
        np.array([claim.policy[name] for claim in claims])
        for name in ("cycle_length", "stockout_time", "rented_empty_time")
    )
    with np.errstate(all="ignore"):
        stockout = np.clip(stockout - delivery, 0, cycle)
        breaks = [lot.price_breaks for lot in lots]
        ordered = [
            c.policy["order_quantity"] if c.policy.get("written_off") else np.nan for c in claims
        ]
        account = run_cycle(items, breaks, cycle, stockout, rented - delivery, np.array(ordered))
        broken = broken_terms(oversteps(items, account.flows, delivery))
        reorders = _reorder_points(items, account.flows, delivery)
    account.flows["rented_empty_time"] += delivery
    found = zip(by_row(account.flows), by_row(account.costs), broken, reorders, strict=True)
    reviews = []
    for problem, claim, (flows, rates, terms, reorder) in zip(problems, claims, found, strict=True):
        margin = None if claim.margin is None else flows["margin"]
        objection = (
            (terms[0] if terms else compare_costs(claim, problem.account(rates, flows), margin))
            or differs(claim.policy, flows, QUANTITIES, flows["order_quantity"])
            or differs(claim.policy, flows, ["rented_empty_time"], 10 * flows["cycle_length"])
        )
        reviews.append(Review(objection, reorder))
    return reviews


def _reorder_points(items: Columns, flows: Columns, delivery: Any) -> list[dict[str, float]]:
    """When to order, and the stock on hand less the backlog plus all that is on its way."""
    points: list[dict[str, float]] = [{} for _ in delivery]
    rows = np.flatnonzero(~np.isnan(items["lead_time"]))
    if len(rows):
        items, flows = take(items, rows), take(flows, rows)
        cycle = flows["cycle_length"]
        # A gradual supply starts early enough to clear the backlog.
        rate = np.nan_to_num(items["supply_rate"])
        notice = items["lead_time"] + np.nan_to_num(flows["backlog"] / items["supply_rate"])
        ahead = np.maximum(np.ceil(notice / cycle - 1e-9), 1)
        time = np.clip(ahead * cycle - notice, 0, cycle)
        own, rented, backlog = levels(items, flows, time)
        position = own + rented - backlog + (ahead - 1) * flows["order_quantity"]
        position += rate * np.maximum(flows["supply_time"] - time, 0) - arrived_early(
            items, flows, time
        )
        # On a clock that starts a lead time before the delivery, the order goes out at 0.
        time = np.where(delivery[rows] > 0, 0.0, time)
        for row, when, level in zip(rows, time.tolist(), position.tolist(), strict=True):
            points[row] = {"reorder_time": when, "reorder_point": level}
    return points
