"""A derivative-free search on the checker alone, to try to beat a solved policy.

It samples policies across six orders of magnitude, then closes in with shrinking clouds on
the best of them and on the solved policy. No model, region or solver takes part.
"""

import math

import numpy as np

from pyomo_models.checker.account import Account, run_cycle
from pyomo_models.checker.flows import Columns, columns, take
from pyomo_models.checker.terms import oversteps
from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.cycle.lot import Lot
from pyomo_models.result import Result

_SAMPLE, _CLOUD = 160, 14
_RADII = (0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 3e-3, 1e-3, 1e-4)
#: Policies whose stock would decay by more than e^this are not worth stepping.
_MOST_DECAY = 25.0


def best_gain(item: Lot, result: Result, seed: int = 0) -> float:
    """The share by which the best policy found beats the result; at most 0 if none does."""
    assert result.objective is not None
    rng, policy = np.random.default_rng(seed), result.policy
    share = policy.stockout_time / policy.cycle_length
    # A point is log cycle, stock share, log price and, where Q is tied down, log order.
    solved = np.array(
        [
            math.log(policy.cycle_length),
            share,
            math.log(policy.get("price", 1)),
            math.log(policy.order_quantity or 1e-300),
        ]
    )
    points = solved + rng.normal(size=(_SAMPLE, 4)) * [1.0, 0.0, 0.4, 1.0]
    points[: _SAMPLE // 4, 0] += rng.uniform(-7, 7, _SAMPLE // 4)
    points[:, 1] = rng.uniform(-0.05, 1.1, _SAMPLE)
    with np.errstate(all="ignore"):
        values = _objective(item, points, rng)
        far = np.abs(points - solved)[:, :3].max(axis=1) > 0.5
        leaders = [values.argmin(), np.where(far, values, np.inf).argmin()]
        centres, levels = np.vstack([solved, points[leaders]]), np.append(np.inf, values[leaders])
        for radius in _RADII:
            moves = rng.normal(size=(3, _CLOUD, 4)) * (rng.random((3, _CLOUD, 4)) < 0.7)
            cloud = centres[:, None, :] + radius * moves
            values = _objective(item, cloud.reshape(-1, 4), rng).reshape(3, _CLOUD)
            better = values.min(axis=1) < levels
            levels = np.minimum(levels, values.min(axis=1))
            better[0] = False
            centres[better] = cloud[range(3), values.argmin(axis=1)][better]
    ours = -result.objective if item.sense == "profit" else result.objective
    return (ours - float(levels.min())) / abs(ours)


def _objective(item: Lot, points: Floats, rng: np.random.Generator) -> Floats:
    """The cost, or minus the profit, of each point; infinite where it breaks a term."""
    count = len(points)
    items = take(columns([item.__dict__]), np.zeros(count, dtype=np.intp))
    if item.decides_price:
        items["price"] = np.exp(points[:, 2])
    share = (
        np.clip(points[:, 1], 1e-9, 1)
        if item.stock_share is None
        else np.full(count, item.stock_share)
    )
    share = np.ones(count) if item.backlog_cost is None else share
    cycle = np.minimum(np.exp(points[:, 0]), item.max_cycle_length or math.inf)
    cycle = np.full(count, item.cycle_length) if item.cycle_length else cycle
    if item.shelf_life and item.backlog_cost is None and not item.cycle_length:
        cycle = np.minimum(cycle, item.shelf_life)

    target = _order_targets(item, np.exp(points[:, 3]), rng)
    values = np.full(count, np.inf)
    todo, slope, previous = np.arange(count), np.ones(count), np.full((2, count), np.nan)
    for _ in range(9):  # secant steps on the cycle, for the points whose order is tied down
        todo = todo[_worth_stepping(take(items, todo), cycle[todo], share[todo])]
        if not len(todo):
            break
        some = take(items, todo)
        account = run_cycle(
            some, [item.price_breaks] * len(todo), cycle[todo], (share * cycle)[todo]
        )
        miss = np.log(account.flows["order_quantity"] / target[todo])
        done = np.isnan(target[todo]) | (np.abs(miss) < 1e-9)
        values[todo[done]] = _value(item, some, account)[done]
        now = np.array([np.log(cycle[todo]), miss])
        slope[todo] = np.nan_to_num(
            (miss - previous[1, todo]) / (now[0] - previous[0, todo]), nan=1
        )
        previous[:, todo] = now
        cycle[todo] *= np.exp(np.clip(-miss / np.maximum(slope[todo], 0.05), -1.5, 1.5))
        todo = todo[~done & np.isfinite(miss)]
    return values


def _order_targets(item: Lot, wanted: Floats, rng: np.random.Generator) -> Floats:
    """The order that each point must make, or NaN where it is free."""
    if item.order_quantity:
        return np.full_like(wanted, item.order_quantity)
    if item.pack_size:
        return item.pack_size * np.maximum(np.round(wanted / item.pack_size), 1)
    edges = np.array([q for q in (item.min_order, *(b[1] for b in item.price_breaks)) if q])
    if item.cycle_length or not len(edges):
        return np.full_like(wanted, np.nan)
    nearest = edges[np.abs(np.log(wanted[:, None] / edges)).argmin(axis=1)] * (1 + 2e-9)
    return np.where(rng.random(len(wanted)) < 0.5, nearest, np.nan)


def _worth_stepping(items: Columns, cycle: Floats, share: Floats) -> Flags:
    t = share * cycle
    own, rented = (
        items[f"{store}decay_rate"] * t ** items[f"{store}decay_shape"]
        + items[f"{store}decay_linear"] * t**2 / 2
        for store in ("", "rented_")
    )
    rents = ~np.isnan(items["rented_holding_cost"])
    calm = np.abs(items["demand_growth"]) * cycle < 50
    selling = items["demand"] > items["price_slope"] * np.nan_to_num(items["price"])
    return calm & selling & (own < np.where(rents, 20, 1) * _MOST_DECAY) & (rented < _MOST_DECAY)


def _value(item: Lot, items: Columns, account: Account) -> Floats:
    cost = sum(account.costs.values()) - (account.flows["margin"] if item.sense == "profit" else 0)
    excess = np.array(list(oversteps(items, account.flows, np.zeros(1)).values()))
    return np.where(np.any(excess > 5e-9, axis=0) | np.isnan(cost), np.inf, cost)
