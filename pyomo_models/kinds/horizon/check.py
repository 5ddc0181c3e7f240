"""Checks any plan of a season, by stepping each order forward on the calendar."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.account import levels, run_cycle
from pyomo_models.checker.evaluation import POINTS, Evaluation, balance_of, number_in, records_in
from pyomo_models.checker.flows import Columns, columns, share_waiting, step_shortage, take
from pyomo_models.checker.review import (
    Claim,
    Review,
    by_row,
    compare_costs,
    differs,
    first_objection,
)
from pyomo_models.checker.stepper import Response
from pyomo_models.checker.terms import TOLERANCE, broken_terms
from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.horizon.problem import Horizon, SeasonPolicy
from pyomo_models.result import Policy, Record, freeze

_QUANTITIES = ("order_quantity", "max_stock", "rented_stock", "backlog", "lost", "spoiled")
#: A span of no length is stepped as one of this share of the season.
_INSTANT = 1e-14


class _Account(NamedTuple):
    items: Columns
    flows: Columns
    costs: dict[str, float]
    margin: float | None
    violations: list[str]


@np.errstate(all="ignore")
def check_season(season: Horizon, claim: Claim[SeasonPolicy], tolerance: float) -> Review:
    orders = claim.policy["orders"]
    account = _step(season, *_times(season, orders))
    size = account.flows["order_quantity"].max()
    objections = [
        *account.violations,
        compare_costs(claim, account.costs, account.margin, tolerance),
    ]
    for order, flows in zip(orders, by_row(account.flows), strict=True):
        objections.append(differs(order, flows, _QUANTITIES, tolerance * (size + flows["lost"])))
    return Review(first_objection(objections))


@np.errstate(all="ignore")
def evaluate_season(season: Horizon, policy: Policy) -> Evaluation:
    orders = records_in(policy.get("orders"))
    if policy.get("orders") is None:
        count = int(number_in(policy, "deliveries", 0) or 0)
        orders = [{"time": k * season.horizon / count} for k in range(count)]
    times, ends = _times(season, orders)
    items, flows, costs, margin, violations = _step(season, times, ends)
    listed = [
        {"time": time, "stockout_time": end} | {name: row[name] for name in _QUANTITIES}
        for time, end, row in zip(times.tolist(), ends.tolist(), by_row(flows), strict=True)
    ]
    for number, (given, found) in enumerate(zip(orders or (), listed, strict=True), start=1):
        needed = found["order_quantity"]
        if abs((number_in(given, "order_quantity", needed) or 0.0) - needed) > 1e-5 * needed:
            violations.append(f"the times of order {number} need an order_quantity of {needed:.6g}")
    total = {name: float(column.sum()) for name, column in flows.items()}
    return Evaluation(
        objective=sum(costs.values()) if margin is None else margin - sum(costs.values()),
        sense=season.sense,
        policy=freeze({"deliveries": len(listed), "orders": listed}),
        costs=Record(costs),
        balance=balance_of(total["order_quantity"], total["sold"], total["spoiled"], total["lost"]),
        violations=freeze(violations),
        _trace=partial(_trace, items, flows, ends),
    )


def _times(season: Horizon, orders: Sequence[Policy] | None) -> tuple[Floats, Floats]:
    """When each order arrives, and when it runs out: by default as the next one arrives."""

    if not (orders and all("time" in order for order in orders)):
        raise InputError("the policy needs orders, each with a time; or a number of deliveries")
    times = [number_in(order, "time", 0.0) for order in orders]
    nexts = zip(orders, [*times[1:], season.horizon], strict=True)
    ends = [number_in(order, "stockout_time", later) for order, later in nexts]
    events = np.array([times, ends], dtype=float).T.ravel()
    if np.any(np.diff(events) < 0) or abs(events[-1] / season.horizon - 1) > TOLERANCE:
        raise InputError(
            "each order's time and stockout_time must follow the one before, and the last "
            "stockout_time must be the horizon"
        )
    return events[::2], events[1::2]


def _step(season: Horizon, times: Floats, ends: Floats) -> _Account:
    """Step each order's stock as one cycle, and add the shortage that comes before it."""
    items = take(columns([season.lot.__dict__]), np.zeros(len(times), dtype=np.intp))
    items["calendar"] = times
    lasts = np.maximum(ends - times, _INSTANT * season.horizon)
    waits = times - np.append(0.0, ends[:-1])
    flows, rates = run_cycle(items, [()] * len(times), lasts, lasts)
    waiting, leaving = _shortages(items, waits, waits)
    backlog, price = waiting.outflow, season.price or 0.0
    costs = {name: float((rate * lasts).sum()) for name, rate in rates.items()}
    costs["backlog"] = (season.backlog_cost or 0.0) * float(waiting.outflow_area.sum())
    costs["lost_sales"] = season.lost_sale_cost * float(leaving.outflow.sum())
    banked = float(backlog.sum()) * season.credit_period
    costs["interest_earned"] -= price * season.interest_earned * banked
    del costs["written_off"]
    if not season.disposal_cost:
        del costs["disposal"]
    flows |= {name: flows[name] + backlog for name in ("order_quantity", "sold")}
    flows |= {"backlog": backlog, "lost": leaving.outflow, "waited": waits}
    staying = share_waiting(items, waits)
    capped_stock = 0 * waits if season.lot.can_rent else flows["max_stock"]
    forbidden_waits = waits if season.backlog_cost is None else 0 * waits
    excess = {
        "the stock exceeds capacity": (capped_stock - items["capacity"])
        / flows["order_quantity"].max(),
        "stock is held past its shelf_life": lasts / items["shelf_life"] - 1,
        "there is a shortage, but no backlog_cost": forbidden_waits / season.horizon,
        "the share of customers who wait leaves [0, 1]": np.maximum(-staying, staying - 1),
    }
    violations = [
        f"in order {number}, {term}"
        for number, terms in enumerate(broken_terms(excess), start=1)
        for term in terms
    ]
    if season.deliveries not in (None, len(times)):
        violations.append("the number of orders is not the given deliveries")
    margin = (price - season.unit_cost) * float(flows["sold"].sum())
    return _Account(items, flows, costs, margin if season.sense == "profit" else None, violations)


def _shortages(items: Columns, waits: Floats, until: Floats) -> list[Response]:
    """Step the shortage before each delivery, on a clock that starts when the shortage does."""
    earlier = items | {"calendar": items["calendar"] - waits}
    return step_shortage(earlier, 0 * waits, until, np.maximum(waits, 1e-300))


def _trace(items: Columns, flows: Columns, ends: Floats) -> dict[str, Floats]:
    shares = np.linspace(0, 1, max(2 * POINTS // len(ends), 6))
    rows, share = np.repeat(np.arange(len(ends)), len(shares)), np.tile(shares, len(ends))
    items, flows = take(items, rows), take(flows, rows)
    ages, waits = share * flows["stockout_time"], flows["waited"]
    own, rented, _ = levels(items, flows, ages)
    backlog = _shortages(items, waits, share * waits)[0].outflow
    phases = {
        "time": (items["calendar"] - (1 - share) * waits, items["calendar"] + ages),
        "own": (0 * own, own),
        "rented": (0 * own, rented),
        "backlog": (backlog, 0 * own),
    }
    return {
        name: np.hstack([part.reshape(len(ends), -1) for part in pair]).ravel()
        for name, pair in phases.items()
    }
