"""A plan as each lot's sales and write-offs, and the result's policy from it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import value

from pyomo_models.checker.review import Claim
from pyomo_models.common.modelling import Block
from pyomo_models.kinds.schedule.model import periods_of
from pyomo_models.kinds.schedule.problem import COST_NAMES
from pyomo_models.kinds.schedule.terms import ROUNDING, Deliveries, PeriodData, Supply


class LotUse(NamedTuple):
    """What becomes of one lot in each of its periods."""

    lot: Supply
    quantity: float
    sold: list[float]
    written_off: list[float]
    left: list[float]


class SchedulePlan(NamedTuple):
    terms: PeriodData
    uses: list[LotUse]
    costs: dict[str, float]
    #: As minimised.
    value: float

    @property
    def deliveries(self) -> Deliveries:
        return {use.lot.first: use.quantity for use in self.uses if use.lot.quantity is None}


def plan_of(model: Block, terms: PeriodData, supplies: Sequence[Supply]) -> SchedulePlan:
    """From a solved model."""
    uses, tiny = [], ROUNDING * max(terms.demand) / 100
    for k, lot in enumerate(supplies, start=1):
        if lot.quantity is None and model.is_delivered[k].value < 0.5:
            continue
        quantity = model.quantity[k].value if lot.quantity is None else lot.quantity
        if lot.quantity is None and terms.problem.pack_size:
            quantity = terms.problem.pack_size * round(model.packs[k].value)
        sold, thrown, left = (
            [x if (x := float(flow[k, t].value)) > tiny else 0.0 for t in periods_of(lot)]
            for flow in (model.sold, model.written_off, model.left)
        )
        uses.append(LotUse(lot, float(quantity), sold, thrown, left))
    costs = {name: float(value(cost)) + 0.0 for name, cost in model.costs.items()}
    return SchedulePlan(terms, uses, costs, float(model.objective.sense * value(model.objective)))


def plain_plan(terms: PeriodData, deliveries: Deliveries) -> SchedulePlan:
    """In a plain schedule each delivery serves what is worth serving, until the next one."""
    problem, cost, uses = terms.problem, terms.tiers[0].unit_cost, []
    is_worth = (terms.serving(cost, terms.kept) <= terms.loss).tolist()
    for first, end in pairwise([*sorted(deliveries), terms.count]):
        lot = terms.delivery(first, 0, end - first)
        sold = [terms.demand[first + age] * is_worth[age] for age in range(len(lot.kept))]
        left = [0.0] * len(sold)
        for age in reversed(range(len(sold) - 1)):
            left[age] = (sold[age + 1] + left[age + 1]) / lot.kept[age]
        uses.append(LotUse(lot, sold[0] + left[0], sold, [0.0] * len(sold), left))
    sales = sum(sum(use.sold) for use in uses)
    spoiled = sum(x * (1 - k) for use in uses for x, k in zip(use.left, use.lot.kept, strict=True))
    costs = dict.fromkeys(COST_NAMES, 0.0) | {
        "ordering": sum((problem.order_costs[first] for first in deliveries), 0.0),
        "holding_own": terms.holding(cost) * sum(sum(use.left) for use in uses),
        "spoilage": cost * spoiled,
        "disposal": problem.disposal_cost * spoiled + 0.0,
        "lost_sales": (problem.lost_sale_cost or 0.0) * max(sum(terms.demand) - sales, 0.0),
    }
    return SchedulePlan(terms, uses, costs, sum(costs.values()) - terms.margin * sales)


def claim_of(plan: SchedulePlan) -> Claim:
    terms, problem = plan.terms, plan.terms.problem
    names = ("delivery", "sales", "spoiled", "written_off", "closing_stock")
    table = dict(zip(names, np.zeros((len(names), terms.count)), strict=True))
    orders, lots = [], []
    for lot, quantity, sold, thrown, left in plan.uses:
        if lot.first >= terms.count:
            continue
        if not lot.kept:
            sold, thrown, left = [0.0], [quantity], [0.0]
        spoiled = np.array(left) * (1 - np.array(lot.kept or [1.0]))
        for name, flow in zip(names[1:], (sold, spoiled, thrown, left), strict=True):
            table[name][lot.first : lot.first + len(flow)] += flow
        periods = 1 + max((k for k, x in enumerate(np.add(sold, thrown)) if x), default=0)
        lots.append(
            {"period": lot.first + 1, "quantity": quantity, "is_ordered": lot.quantity is None}
            | {"sold": sold[:periods], "written_off": thrown[:periods]}
        )
        if lot.quantity is None:
            table["delivery"][lot.first] = quantity
            waste = {"spoiled": float(spoiled.sum()), "written_off": sum(thrown)}
            orders.append(_order(terms, lot.first + 1, quantity) | waste)
    lost = np.array(terms.demand) - table["sales"]
    table["lost_sales"] = np.where(lost > ROUNDING * max(terms.demand), lost, 0.0)
    table["waste"] = table["spoiled"] + table["written_off"]
    columns = {"demand": terms.demand} | {name: flow.tolist() for name, flow in table.items()}
    periods_listed = [
        {"period": t + 1}
        | ({"date": problem.dates[t].isoformat()} if problem.dates else {})
        | {name: flow[t] for name, flow in columns.items()}
        for t in range(terms.count)
    ]
    orders.sort(key=lambda order: order["period"])
    policy = {
        "order_now": sum((o["order_quantity"] for o in orders if o["order_period"] == 1), 0.0),
        "deliveries": len(orders),
        "total_quantity": float(table["delivery"].sum()),
        **{"orders": orders, "periods": periods_listed, "lots": lots},
    }
    if problem.sense == "cost":
        return Claim(plan.value, policy, plan.costs)
    return Claim(-plan.value, policy, plan.costs, terms.margin * float(table["sales"].sum()))


def _order(terms: PeriodData, period: int, quantity: float) -> dict[str, Any]:
    problem = terms.problem
    order: dict[str, Any] = {"period": period, "order_period": period - problem.notice}
    if problem.dates:
        order["delivery_date"] = problem.dates[period - 1].isoformat()
        order["order_date"] = problem.dates[period - problem.notice - 1].isoformat()
    order["order_quantity"] = quantity
    return order | ({"packs": round(quantity / problem.pack_size)} if problem.pack_size else {})
