"""A derivative-free search on the checker alone, to try to beat solved policies.

It samples policies across six orders of magnitude, then closes in with shrinking clouds on
the best of them and on the solved policy. No model, region or solver takes part. A point is the
log of the cycle, the stock share, the log of the price, the log of the order, and two bits: whether
the order is tied to its nearest limit, and whether it is reached by writing off.

The exploring takes coarse steps. The three best points are then costed at the checker's accuracy.
"""

import math
from collections.abc import Sequence
from unittest.mock import patch

import numpy as np

from pyomo_models.checker import stepper
from pyomo_models.checker.account import Account, run_cycle
from pyomo_models.checker.flows import Columns, columns, take
from pyomo_models.checker.terms import term_violations
from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.problems.lot import Lot
from pyomo_models.result import Result

_SAMPLE, _CLOUD = 160, 14
_RADII = (0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 3e-3, 1e-3, 1e-4)
#: Policies whose stock would decay by more than e^this are not worth stepping.
_MOST_DECAY = 25.0
_ROUGH_MISS = 1e-8


def best_gains(lots: Sequence[Lot], results: Sequence[Result], seed: int = 0) -> Floats:
    """The share by which the best policy found beats each result; at most 0 if none does."""
    solved = np.array([_point(result) for result in results])[:, None, :]
    with np.errstate(all="ignore"):
        with patch.multiple(stepper, TOLERANCE=1e-3, FIRST_STEPS=4):
            finalists = _explore(lots, solved, np.random.default_rng(seed))
        least = _objective(lots, finalists, 1e-9).min(axis=1)
    ours = np.array([(r.objective or 0.0) * (-1 if r.sense == "profit" else 1) for r in results])
    return (ours - least) / np.abs(ours)


def _explore(lots: Sequence[Lot], solved: Floats, rng: np.random.Generator) -> Floats:
    """For each lot, the best points found near its solved one, anywhere, and far from it."""
    count = len(lots)
    points = solved + rng.normal(size=(count, _SAMPLE, 5)) * [1.0, 0.0, 0.4, 1.0, 0.0]
    points[:, : _SAMPLE // 4, 0] += rng.uniform(-7, 7, (count, _SAMPLE // 4))
    points[:, :, 1] = rng.uniform(-0.05, 1.1, (count, _SAMPLE))
    points[:, :, 4] = rng.integers(4, size=(count, _SAMPLE))
    values = _objective(lots, points, _ROUGH_MISS)
    is_far = np.abs(points - solved)[:, :, :3].max(axis=2) > 0.5
    first = values.argmin(axis=1)
    leaders = np.stack([first, first, np.where(is_far, values, np.inf).argmin(axis=1)], axis=1)
    finalists = np.take_along_axis(points, leaders[..., None], 1)
    levels = np.take_along_axis(values, leaders, 1)
    levels[:, 0], size = np.inf, (count, 3, _CLOUD, 5)
    for radius in _RADII:
        centres = np.concatenate([solved, finalists[:, 1:]], axis=1)[:, :, None]
        cloud = centres + radius * rng.normal(size=size) * (rng.random(size) < 0.7)
        cloud[..., 4] = rng.integers(4, size=size[:3])
        values = _objective(lots, cloud.reshape(count, -1, 5), _ROUGH_MISS).reshape(size[:3])
        better = values.min(axis=2) < levels
        levels = np.minimum(levels, values.min(axis=2))
        best = np.take_along_axis(cloud, values.argmin(axis=2)[..., None, None], 2)[:, :, 0]
        finalists[better] = best[better]
    return finalists


def _point(result: Result) -> list[float]:
    policy = result.policy
    return [
        math.log(policy.cycle_length),
        policy.stockout_time / policy.cycle_length,
        math.log(policy.get("price", 1)),
        math.log(policy.order_quantity or 1e-300),
        0.0,
    ]


def _objective(lots: Sequence[Lot], grid: Floats, tolerance: float) -> Floats:
    """The cost, or minus the profit, of each lot's points; infinite where one breaks a term."""
    whose, points = np.repeat(np.arange(len(lots)), grid.shape[1]), grid.reshape(-1, 5)
    count, breaks = len(points), [lot.price_breaks for lot in lots]
    table = columns([lot.__dict__ for lot in lots])
    table["seeks_profit"] = np.array([lot.sense == "profit" for lot in lots], dtype=float)
    items = take(table, whose)
    is_decided = np.array([lot.decides_price for lot in lots])[whose]
    items["price"] = np.where(is_decided, np.exp(points[:, 2]), items["price"])
    never_short, is_free = np.isnan(items["backlog_cost"]), np.isnan(items["cycle_length"])
    share = np.where(np.isnan(items["stock_share"]), points[:, 1], items["stock_share"])
    share = np.where(never_short, 1.0, np.clip(share, 1e-9, 1))
    cycle = np.fmin(np.exp(points[:, 0]), items["max_cycle_length"])
    cycle = np.where(never_short, np.fmin(cycle, items["shelf_life"]), cycle)
    cycle = np.where(is_free, cycle, items["cycle_length"])

    target = np.concatenate([_order_targets(*pair) for pair in zip(lots, grid, strict=True)])
    writes_off = np.array([lot.write_off for lot in lots])[whose] & (points[:, 4] >= 2)
    ordered, target = np.where(writes_off, target, np.nan), np.where(writes_off, np.nan, target)
    values = np.full(count, np.inf)
    todo, slope, previous = np.arange(count), np.ones(count), np.full((2, count), np.nan)
    for _ in range(9):  # secant steps on the cycle, for the points whose order is tied down
        todo = todo[_worth_stepping(take(items, todo), cycle[todo], share[todo])]
        if not len(todo):
            break
        some, tiers = take(items, todo), [breaks[k] for k in whose[todo]]
        account = run_cycle(some, tiers, cycle[todo], (share * cycle)[todo], None, ordered[todo])
        miss = np.log(account.flows["order_quantity"] / target[todo])
        done = np.isnan(target[todo]) | (np.abs(miss) < tolerance)
        values[todo[done]] = _value(some, account, tolerance)[done]
        now = np.array([np.log(cycle[todo]), miss])
        slope[todo] = np.nan_to_num(
            (miss - previous[1, todo]) / (now[0] - previous[0, todo]), nan=1
        )
        previous[:, todo] = now
        cycle[todo] *= np.exp(np.clip(-miss / np.maximum(slope[todo], 0.05), -1.5, 1.5))
        todo = todo[~done & np.isfinite(miss)]
    return values.reshape(grid.shape[:2])


def _order_targets(item: Lot, points: Floats) -> Floats:
    """The order that each point must make, or NaN where it is free."""
    wanted = np.exp(points[:, 3])
    if item.order_quantity:
        return np.full_like(wanted, item.order_quantity)
    if item.pack_size:
        return item.pack_size * np.maximum(np.round(wanted / item.pack_size), 1)
    edges = np.array([q for q in (item.min_order, *(b[1] for b in item.price_breaks)) if q])
    if (item.cycle_length and not item.write_off) or not len(edges):
        return np.full_like(wanted, np.nan)
    nearest = edges[np.abs(np.log(wanted[:, None] / edges)).argmin(axis=1)] * (1 + 2e-9)
    return np.where(points[:, 4] % 2 == 1, nearest, np.nan)


def _worth_stepping(items: Columns, cycle: Floats, share: Floats) -> Flags:
    t = share * cycle
    age = np.maximum(t - items["fresh_period"], 0)
    own, rented = (
        items[f"{store}decay_rate"] * age ** items[f"{store}decay_shape"]
        + items[f"{store}decay_linear"] * age**2 / 2
        for store in ("", "rented_")
    )
    own += items["display_effect"] * t
    rents = ~np.isnan(items["rented_holding_cost"])
    calm = np.abs(items["demand_growth"]) * cycle < 50
    selling = items["demand"] > items["price_slope"] * np.nan_to_num(items["price"])
    return calm & selling & (own < np.where(rents, 20, 1) * _MOST_DECAY) & (rented < _MOST_DECAY)


def _value(items: Columns, account: Account, tolerance: float) -> Floats:
    cost = sum(account.costs.values()) - items["seeks_profit"] * account.flows["margin"]
    excess = np.array(list(term_violations(items, account.flows, np.zeros(1)).values()))
    return np.where(np.any(excess > 5 * tolerance, axis=0) | np.isnan(cost), np.inf, cost)
