"""Solved items, held against the checker's own account of their policies."""

from collections.abc import Sequence

import numpy as np

from pyomo_models.checker.account import levels, run_cycle
from pyomo_models.checker.flows import Columns, columns, take
from pyomo_models.checker.review import (
    QUANTITIES,
    Claim,
    Review,
    by_row,
    compare_costs,
    differs,
    first_objection,
)
from pyomo_models.checker.supply import arrived_early
from pyomo_models.checker.terms import broken_terms, term_violations
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.item.problem import ItemPolicy, SingleItem
from pyomo_models.problems.lot import Lot


def check_items(
    problems: Sequence[SingleItem], claims: Sequence[Claim[ItemPolicy]], tolerance: float
) -> list[Review]:
    """Step all the policies at once, and compare each with its claim."""
    lots = [problem.planned for problem in problems]
    policies = [claim.policy for claim in claims]
    items = item_columns(lots)
    items["price"] = np.array([policy.get("price") for policy in policies], dtype=float)
    delivery = np.array([problem.delivery_time for problem in problems])
    cycle, stockout, rented = (
        np.array([policy[name] for policy in policies])
        for name in ("cycle_length", "stockout_time", "rented_empty_time")
    )
    # The order follows from the times, unless part of it is written off.
    ordered = np.array([p["order_quantity"] if p.get("written_off") else np.nan for p in policies])
    breaks = [lot.price_breaks for lot in lots]
    with np.errstate(all="ignore"):
        stockout = np.clip(stockout - delivery, 0, cycle)
        account = run_cycle(items, breaks, cycle, stockout, rented - delivery, ordered)
        broken = broken_terms(term_violations(items, account.flows, delivery))
        reorders = _reorder_points(items, account.flows, delivery)
    account.flows["rented_empty_time"] += delivery

    reviews = []
    found = zip(by_row(account.flows), by_row(account.costs), broken, reorders, strict=True)
    for problem, claim, (flows, rates, terms, reorder) in zip(problems, claims, found, strict=True):
        margin = None if claim.margin is None else flows["margin"]
        objection = (
            first_objection(terms)
            or compare_costs(claim, problem.account(rates, flows), margin, tolerance)
            or differs(claim.policy, flows, QUANTITIES, tolerance * flows["order_quantity"])
            or differs(
                claim.policy, flows, ["rented_empty_time"], 10 * tolerance * flows["cycle_length"]
            )
        )
        reviews.append(Review(objection, reorder))
    return reviews


def item_columns(lots: Sequence[Lot]) -> Columns:
    only_packs = [lot.min_order if lot.writes_off_one_pack else np.nan for lot in lots]
    return columns([lot.__dict__ for lot in lots]) | {"only_pack_written_off": np.array(only_packs)}


def _reorder_points(items: Columns, flows: Columns, delivery: Floats) -> list[dict[str, float]]:
    """Return when to order, and the inventory position then.

    The position is the stock on hand, less the backlog, plus all that is on order.
    """
    points: list[dict[str, float]] = [{} for _ in delivery]
    rows = np.flatnonzero(~np.isnan(items["lead_time"]))
    if len(rows):
        items, flows = take(items, rows), take(flows, rows)
        cycle = flows["cycle_length"]
        # A gradual supply starts early enough to clear the backlog.
        rate = np.nan_to_num(items["supply_rate"])
        time_ahead = items["lead_time"] + np.nan_to_num(flows["backlog"] / items["supply_rate"])
        cycles_ahead = np.maximum(np.ceil(time_ahead / cycle - 1e-9), 1)
        time = np.clip(cycles_ahead * cycle - time_ahead, 0, cycle)
        own, rented, backlog = levels(items, flows, time)
        position = own + rented - backlog + (cycles_ahead - 1) * flows["order_quantity"]
        still_arriving = rate * np.maximum(flows["supply_time"] - time, 0)
        position += still_arriving - arrived_early(items, flows, time)
        # On a clock that starts a lead time before the delivery, the order goes out at 0.
        time = np.where(delivery[rows] > 0, 0.0, time)
        for row, when, level in zip(rows, time.tolist(), position.tolist(), strict=True):
            points[row] = {"reorder_time": when, "reorder_point": level}
    return points
