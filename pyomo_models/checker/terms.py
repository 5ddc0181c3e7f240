"""Measures how far each policy violates each of its problem's terms."""

import numpy as np

from pyomo_models.checker.flows import Columns, demand, share_waiting, take
from pyomo_models.checker.supply import highest_level
from pyomo_models.common.arrays import Floats

#: The share by which a policy may violate a term.
TOLERANCE = 2e-7


def term_violations(items: Columns, flows: Columns, shortest_shortage: Floats) -> Columns:
    """Return each term's relative violation, keyed by its message.

    It is NaN if the term is not given.
    """
    cycle, stockout, quantity = (
        flows[name] for name in ("cycle_length", "stockout_time", "order_quantity")
    )
    shortage = cycle - stockout
    packs = quantity / items["pack_size"]
    steps = cycle / items["cycle_step"]
    is_written_off = flows["written_off"] > TOLERANCE * quantity
    hard_cap = np.where(np.isnan(items["rented_holding_cost"]), items["capacity"], np.nan)
    staying = share_waiting(items, shortage)
    peak, outrun = flows["max_stock"].copy(), np.full_like(cycle, np.nan)
    if len(rows := np.flatnonzero(items["supply_rate"] > 0)):
        times = np.linspace(0, 1, 33)[:, None] * cycle[rows]
        outrun[rows] = demand(take(items, rows), times).max(axis=0) / items["supply_rate"][rows] - 1
        if len(rows := rows[hard_cap[rows] > 0]):
            peak[rows] = highest_level(take(items, rows), flows["supply_time"][rows])
    return {
        "the stock exceeds capacity": peak / hard_cap - 1,
        "demand outruns the supply_rate": outrun,
        "stock is held past its shelf_life": stockout / items["shelf_life"] - 1,
        "the cycle exceeds max_cycle_length": cycle / items["max_cycle_length"] - 1,
        "the cycle is not the given cycle_length": np.abs(cycle / items["cycle_length"] - 1),
        "the given stock_share is not kept": np.abs(stockout / cycle - items["stock_share"]),
        "the order is not the given order_quantity": np.abs(quantity / items["order_quantity"] - 1),
        "the order is below min_order": 1 - quantity / items["min_order"],
        "the order is no multiple of pack_size": np.abs(packs / np.maximum(packs.round(), 1) - 1),
        "the cycle is no multiple of cycle_step": np.abs(steps / np.maximum(steps.round(), 1) - 1),
        "part of an order of more than one pack is written off": np.where(
            is_written_off, quantity / items.get("only_pack_written_off", np.nan) - 1, np.nan
        ),
        "there is a shortage, but no backlog_cost": np.where(
            np.isnan(items["backlog_cost"]), shortage / cycle, np.nan
        ),
        "the shortage is shorter than the lead_time": (shortest_shortage - shortage) / cycle,
        "the share of customers who wait leaves [0, 1]": np.maximum(-staying, staying - 1),
        "demand turns negative within the cycle": -_lowest_demand(items, cycle),
    }


def broken_terms(excess: Columns) -> list[list[str]]:
    """For each row, the terms that it breaks."""
    table = np.array(list(excess.values())) > TOLERANCE
    broken: list[list[str]] = [[] for _ in range(table.shape[1])]
    meanings = list(excess)
    for term, row in zip(*np.nonzero(table), strict=True):
        broken[row].append(meanings[term])
    return broken


def _lowest_demand(items: Columns, cycle: Floats) -> Floats:
    """The demand polynomial's least value in the cycle, relative to the size of its terms."""
    a, b, c, d = (items[f"demand{power}"] for power in ("", "_linear", "_quadratic", "_cubic"))
    deterred = items["price_slope"] * np.nan_to_num(items["price"])
    root = np.sqrt(c**2 - 3 * b * d)
    # This is the cubic's local minimum, in the form that avoids cancellation.
    turning = np.where(c > 0, -b / (c + root), (root - c) / (3 * d))
    t = np.array([0 * cycle, cycle, np.clip(np.nan_to_num(turning), 0, cycle)])
    size = a + ((np.abs(d) * t + np.abs(c)) * t + np.abs(b)) * t
    return np.nan_to_num((a - deterred + ((d * t + c) * t + b) * t) / size).min(axis=0)
