"""`evaluate`: the cost, stock balance and trajectory of any policy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np

from pyomo_models.arrays import Floats
from pyomo_models.checker.chain import ChainAccount, run_chain, vendor_levels
from pyomo_models.checker.flows import Columns, columns, demand, take
from pyomo_models.checker.item import Account, levels, run_cycle
from pyomo_models.checker.terms import broken_terms, oversteps
from pyomo_models.checker.verdict import by_row
from pyomo_models.errors import InputError
from pyomo_models.papers import parse
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.problems.spelling import closest_name
from pyomo_models.result import Record, Result, Sense, freeze

_DECISIONS = ("cycle_length", "stockout_time", "stock_share", "order_quantity", "price")
_DERIVED = ("rented_empty_time", "max_stock", "rented_stock", "spoiled", "backlog", "lost")
_POINTS = 201


@dataclass(frozen=True)
class Evaluation:
    """The checker's account of a policy. docs/python.md describes every field."""

    objective: float
    sense: Sense
    policy: Record
    costs: Record
    balance: Record
    violations: list[str]
    _trace: Callable[[], Mapping[str, Floats]] = field(repr=False, compare=False)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def trajectory(self) -> Any:
        """A DataFrame of the stock levels through one cycle."""
        import pandas as pd

        with np.errstate(all="ignore"):
            return pd.DataFrame(self._trace())


def evaluate(
    problem: Problem | Mapping[str, Any], policy: Result | Mapping[str, Any]
) -> Evaluation:
    """Step a policy through the problem's corrected equations, whatever its form.

    >>> eoq = {"demand": 1000, "order_cost": 50, "holding_cost": 2}
    >>> round(evaluate(eoq, {"order_quantity": 100}).objective, 6)
    600.0
    """
    typed = parse(problem)
    decisions = policy.policy if isinstance(policy, Result) else policy
    with np.errstate(all="ignore"):
        if isinstance(typed, Chain):
            return _evaluate_chain(typed, decisions)
        assert isinstance(typed, SingleItem)
        return _evaluate_item(typed, decisions)


def _evaluate_item(problem: SingleItem, policy: Mapping[str, Any]) -> Evaluation:
    item, delivery = problem.item, problem.delivery_time
    for name in policy.keys() - {*_DECISIONS, *_DERIVED}:
        if meant := closest_name(name, _DECISIONS):
            raise InputError(f"{name} is not part of a policy; did you mean {meant}?")
    given = {name: _number(policy, name, getattr(item, name, None)) for name in _DECISIONS}
    if item.decides_price and not given["price"]:
        raise InputError("the policy has no price; this problem's demand depends on one")
    items = columns([item.__dict__ | {"price": given["price"]}])

    def run(cycle: float) -> Account:
        share = 1.0 if given["stock_share"] is None else given["stock_share"]
        stockout = share * cycle if given["stockout_time"] is None else given["stockout_time"]
        if not delivery <= stockout <= (cycle + delivery) * (1 + 1e-9):
            raise InputError("stockout_time must lie between the delivery and the cycle's end")
        lasts = np.array([min(stockout - delivery, cycle)])
        return run_cycle(items, [item.price_breaks], np.array([cycle]), lasts)

    if cycle := given["cycle_length"]:
        account = run(cycle)
    elif given["order_quantity"]:
        first = given["order_quantity"] / (float(demand(items, np.zeros(1))[0]) or 1.0)
        account = _cycle_for_order(
            run, given["order_quantity"], given["stockout_time"] or 0.0, first
        )
    else:
        raise InputError("the policy needs a cycle_length or an order_quantity above 0")

    (flows,), (rates,) = by_row(account.flows), by_row(account.costs)
    (violations,) = broken_terms(oversteps(items, account.flows, np.array([delivery])))
    ordered = given["order_quantity"] or flows["order_quantity"]
    if not math.isfinite(flows["order_quantity"]):
        violations.append("the stock that this policy needs is too large to compute")
    elif not math.isclose(ordered, flows["order_quantity"], rel_tol=1e-5):
        violations.append(f"these times need an order_quantity of {flows['order_quantity']:.6g}")
    if item.price and given["price"] != item.price:
        violations.append("the price is not the given one")
    costs = problem.account(rates, flows)
    cost = sum(costs.values())
    derived = {name: flows[name] for name in (*_DECISIONS, *_DERIVED) if name in flows}
    for name in ("stockout_time", "rented_empty_time"):
        derived[name] += delivery
    return Evaluation(
        objective=flows["margin"] - cost if problem.sense == "profit" else cost,
        sense=problem.sense,
        policy=Record(derived | ({"price": given["price"]} if given["price"] else {})),
        costs=Record(costs),
        balance=_balance(ordered, flows["sold"], flows["spoiled"], flows["lost"]),
        violations=freeze(violations),
        _trace=partial(_item_trace, items, account.flows, delivery),
    )


def _cycle_for_order(
    run: Callable[[float], Account], quantity: float, shortest: float, first: float
) -> Account:
    """Guarded secant steps on log(order), which is close to linear in log(cycle)."""
    low, high, cycle = shortest, math.inf, max(first, shortest)
    previous: tuple[float, float] | None = None
    for _ in range(120):
        account = run(cycle)
        miss = float(np.log(account.flows["order_quantity"][0] / quantity))
        if abs(miss) <= 1e-10 or (abs(miss) <= 1e-8 and high - low <= 1e-10 * cycle):
            return account
        low, high = (cycle, high) if miss < 0 else (low, cycle)
        if high <= low:
            break
        slope = (miss - previous[1]) / math.log(cycle / previous[0]) if previous else 1.0
        previous = cycle, miss
        step = cycle * math.exp(min(max(-miss / slope, -3), 3)) if slope > 0 else math.nan
        cycle = step if low < step < high else min((low + high) / 2, 4 * cycle)
        if cycle == previous[0]:
            break
    raise InputError(f"no cycle sells an order_quantity of {quantity:g}; give a cycle_length")


def _evaluate_chain(chain: Chain, policy: Mapping[str, Any]) -> Evaluation:
    count = len(chain.buyers)
    cycle = _number(policy, "cycle_length", chain.cycle_length)
    deliveries = policy.get("deliveries", [buyer.deliveries for buyer in chain.buyers])
    whole = [n for n in np.ravel(deliveries).tolist() if type(n) in (int, float)]
    whole = [n for n in whole if n >= 1 and n % 1 == 0]
    buyers = policy.get("buyers", [{}] * count)
    if not cycle or {len(whole), np.size(deliveries), len(buyers)} != {count}:
        raise InputError(
            f"a chain's policy needs a cycle_length and, for each of its {count} buyers, a whole "
            "number in deliveries; buyers, if given, lists each one's stockout_time"
        )
    counts = [int(n) for n in whole]
    stockouts = [
        _number(buyer, "stockout_time", cycle / n) or 0.0
        for buyer, n in zip(buyers, counts, strict=True)
    ]
    if any(v > cycle / n * (1 + 1e-9) for v, n in zip(stockouts, counts, strict=True)):
        raise InputError("a buyer's stockout_time must not exceed cycle_length ÷ its deliveries")
    run = run_chain(chain, cycle, counts, stockouts)
    sold, spoiled, lost = (
        float(np.dot(counts, run.account.flows[name])) for name in ("sold", "spoiled", "lost")
    )
    made = chain.production_rate * run.vendor["production_time"]
    listed = [
        {"name": buyer.name, **{name: flows[name] for name in flows if name != "margin"}}
        for buyer, flows in zip(chain.buyers, by_row(run.account.flows), strict=True)
    ]
    return Evaluation(
        objective=sum(run.costs.values()),
        sense="cost",
        policy=freeze({**run.vendor, "deliveries": counts, "buyers": listed}),
        costs=Record(run.costs),
        balance=_balance(made, sold, spoiled + run.vendor["spoiled"], lost),
        violations=freeze(run.broken),
        _trace=partial(_chain_trace, chain, run),
    )


def _number(policy: Mapping[str, Any], name: str, default: float | None) -> float | None:
    value = policy.get(name)
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"the policy's {name} is {value!r}, but must be a finite number >= 0")
    return float(value)


def _balance(ordered: float, sold: float, spoiled: float, lost: float) -> Record:
    rest = ordered - sold - spoiled
    return Record(ordered=ordered, sold=sold, spoiled=spoiled, unaccounted=rest, lost_sales=lost)


def _item_trace(items: Columns, flows: Columns, delivery: float) -> dict[str, Floats]:
    events = [flows["rented_empty_time"][0], flows["stockout_time"][0]]
    t = np.union1d(np.linspace(0, flows["cycle_length"][0], _POINTS), events)
    copies = np.zeros(len(t), dtype=np.intp)
    own, rented, backlog = levels(take(items, copies), take(flows, copies), t)
    return {"time": t + delivery, "own": own, "rented": rented, "backlog": backlog}


def _chain_trace(chain: Chain, run: ChainAccount) -> dict[str, Floats]:
    """The vendor's stock, and each buyer's stock less its backlog."""
    cycle, flows = run.vendor["cycle_length"], run.account.flows
    t = np.linspace(0, cycle * (1 - 1e-12), 5 * _POINTS)
    t = np.union1d(t, [min(run.vendor["production_time"], t[-1])])
    trace = {"time": t, "vendor": vendor_levels(chain, run.vendor, t)}
    for row, buyer in enumerate(chain.buyers):
        copies = np.full(len(t), row, dtype=np.intp)
        since = t % flows["cycle_length"][row]
        own, _, backlog = levels(take(run.buyers, copies), take(flows, copies), since)
        trace[f"buyer {buyer.name}"] = own - backlog
    return trace
