"""Any policy of one item, stepped through its corrected equations."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pyomo_models.checker.account import Account, levels, run_cycle
from pyomo_models.checker.evaluation import POINTS, Evaluation, balance_of, number_in
from pyomo_models.checker.flows import Columns, demand, take
from pyomo_models.checker.review import by_row
from pyomo_models.checker.terms import broken_terms, term_violations
from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.item.check import item_columns
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.problems.spelling import closest_name
from pyomo_models.result import Policy, Record, freeze

DECISIONS = ("cycle_length", "stockout_time", "stock_share", "order_quantity", "price")
_DERIVED = ("rented_empty_time", "max_stock", "rented_stock", "spoiled", "backlog", "lost")


@np.errstate(all="ignore")
def evaluate_item(problem: SingleItem, policy: Policy) -> Evaluation:
    item, delivery = problem.planned, problem.delivery_time
    for name in policy.keys() - {*DECISIONS, *_DERIVED, "supply_time"}:
        if meant := closest_name(name, DECISIONS):
            raise InputError(f"{name} is not part of a policy; did you mean {meant}?")
    given = {name: number_in(policy, name, getattr(item, name, None)) for name in DECISIONS}
    if item.decides_price and not given["price"]:
        raise InputError("the policy has no price; this problem's demand depends on one")
    items = item_columns([item]) | {"price": np.array([given["price"]], dtype=float)}

    def account_of(cycle: float, ordered: float | None = None) -> Account:
        share = 1.0 if given["stock_share"] is None else given["stock_share"]
        stockout = share * cycle if given["stockout_time"] is None else given["stockout_time"]
        if not delivery <= stockout <= (cycle + delivery) * (1 + 1e-9):
            raise InputError("stockout_time must lie between the delivery and the cycle's end")
        lasts = np.array([min(stockout - delivery, cycle)])
        bought = np.array([ordered or np.nan]) if item.write_off else None
        return run_cycle(items, [item.price_breaks], np.array([cycle]), lasts, None, bought)

    if cycle := given["cycle_length"]:
        least = item.min_order if item.writes_off_one_pack else None
        account = account_of(cycle, given["order_quantity"])
        if least and not given["order_quantity"] and account.flows["order_quantity"][0] < least:
            account = account_of(cycle, least)
    elif given["order_quantity"]:
        first = given["order_quantity"] / (float(demand(items, np.zeros(1))[0]) or 1.0)
        account = _cycle_for_order(
            account_of, given["order_quantity"], given["stockout_time"] or 0.0, first
        )
        if item.write_off and account.flows["stockout_time"][0] > (item.shelf_life or math.inf):
            # The stock can only last its shelf life, and the rest of the order is written off.
            share = account.flows["stockout_time"][0] / account.flows["cycle_length"][0]
            account = account_of((item.shelf_life or 0.0) / share, given["order_quantity"])
    else:
        raise InputError("the policy needs a cycle_length or an order_quantity above 0")

    (flows,), (rates,) = by_row(account.flows), by_row(account.costs)
    (violations,) = broken_terms(term_violations(items, account.flows, np.array([delivery])))
    ordered = given["order_quantity"] or flows["order_quantity"]
    if not math.isfinite(flows["order_quantity"]):
        violations.append("the stock that this policy needs is too large to compute")
    elif not math.isclose(ordered, flows["order_quantity"], rel_tol=1e-5):
        violations.append(f"these times need an order_quantity of {flows['order_quantity']:.6g}")
    if item.price and given["price"] != item.price:
        violations.append("the price is not the given one")
    costs = problem.account(rates, flows)
    cost = sum(costs.values())
    derived = {name: flows[name] for name in (*DECISIONS, *_DERIVED) if name in flows}
    optional = {"written_off": item.write_off, "supply_time": item.supply_rate}
    derived |= {name: flows[name] for name, applies in optional.items() if applies}
    for name in ("stockout_time", "rented_empty_time"):
        derived[name] += delivery
    return Evaluation(
        objective=flows["margin"] - cost if problem.sense == "profit" else cost,
        sense=problem.sense,
        policy=Record(derived | ({"price": given["price"]} if given["price"] else {})),
        costs=Record(costs),
        balance=balance_of(
            ordered, flows["sold"], flows["spoiled"], flows["lost"], derived.get("written_off")
        ),
        violations=freeze(violations),
        _trace=partial(_item_trace, items, account.flows, delivery),
    )


def _cycle_for_order(
    account_of: Callable[[float], Account], quantity: float, shortest: float, first: float
) -> Account:
    """Find the cycle that needs this order, by the secant method with bisection as a safeguard.

    It works on logarithms, because log(order) is close to linear in log(cycle).
    """
    low, high, cycle = shortest, math.inf, max(first, shortest)
    previous: tuple[float, float] | None = None
    for _ in range(120):
        account = account_of(cycle)
        miss = float(np.log(account.flows["order_quantity"][0] / quantity))
        if abs(miss) <= 1e-10 or (abs(miss) <= 1e-8 and high - low <= 1e-10 * cycle):
            return account
        low, high = (cycle, high) if miss < 0 else (low, cycle)
        if high <= low:
            break
        slope = 1.0
        if previous:
            previous_cycle, previous_miss = previous
            slope = (miss - previous_miss) / math.log(cycle / previous_cycle)
        previous = cycle, miss
        step = cycle * math.exp(min(max(-miss / slope, -3), 3)) if slope > 0 else math.nan
        following = step if low < step < high else min((low + high) / 2, 4 * cycle)
        if following == cycle:
            break
        cycle = following
    raise InputError(f"no cycle sells an order_quantity of {quantity:g}; give a cycle_length")


def _item_trace(items: Columns, flows: Columns, delivery: float) -> dict[str, Floats]:
    events = [flows[name][0] for name in ("rented_empty_time", "stockout_time", "supply_time")]
    t = np.union1d(np.linspace(0, flows["cycle_length"][0], POINTS), events)
    copies = np.zeros(len(t), dtype=np.intp)
    own, rented, backlog = levels(take(items, copies), take(flows, copies), t)
    return {"time": t + delivery, "own": own, "rented": rented, "backlog": backlog}
