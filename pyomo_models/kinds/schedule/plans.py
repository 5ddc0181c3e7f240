"""A plan as each lot's sales and write-offs, and the result's policy from it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np
from pyomo.core import value

from pyomo_models.checker.review import Claim
from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.kinds.schedule.model import periods_of
from pyomo_models.kinds.schedule.period_data import ROUNDING, Deliveries, PeriodData, Supply
from pyomo_models.kinds.schedule.problem import (
    COST_NAMES,
    LotRecord,
    PeriodRecord,
    ScheduledOrder,
    SchedulePolicy,
)

REGION = "all periods"


class LotUse(NamedTuple):
    """What becomes of one lot in each of its periods."""

    lot: Supply
    quantity: float
    sold: list[float]
    written_off: list[float]
    #: The closing stock.
    left: list[float]

    @property
    def spoiled(self) -> Floats:
        return np.array(self.left) * (1 - np.array(self.lot.survival))


class SchedulePlan(NamedTuple):
    data: PeriodData
    uses: list[LotUse]
    costs: dict[str, float]
    #: The objective as minimised.
    value: float

    @property
    def deliveries(self) -> Deliveries:
        return {use.lot.first: use.quantity for use in self.uses if use.lot.quantity is None}


def plan_of(model: Block, data: PeriodData, supplies: Sequence[Supply]) -> SchedulePlan:
    """Read the plan off a solved model."""
    uses, tiny = [], ROUNDING * max(data.demand) / 100
    for k, lot in enumerate(supplies, start=1):
        if lot.quantity is None and model.is_delivered[k].value < 0.5:
            continue
        quantity = model.quantity[k].value if lot.quantity is None else lot.quantity
        if lot.quantity is None and data.problem.pack_size:
            quantity = data.problem.pack_size * round(model.packs[k].value)
        sold, thrown, left = (
            [x if (x := float(flow[k, t].value)) > tiny else 0.0 for t in periods_of(lot)]
            for flow in (model.sold, model.written_off, model.left)
        )
        uses.append(LotUse(lot, float(quantity), sold, thrown, left))
    costs = {name: float(value(cost)) + 0.0 for name, cost in model.costs.items()}
    return SchedulePlan(data, uses, costs, float(model.objective.sense * value(model.objective)))


def plain_plan(data: PeriodData, deliveries: Deliveries) -> SchedulePlan:
    """Return the plan of a plain schedule, in which each delivery serves until the next one."""
    problem, cost, uses = data.problem, data.tiers[0].unit_cost, []
    is_worth = (data.serving_cost(cost, data.survival) <= data.lost_sale_cost).tolist()
    for first, end in pairwise([*sorted(deliveries), data.count]):
        lot = data.delivery(first, 0, end - first)
        sold = [data.demand[first + age] * is_worth[age] for age in range(len(lot.survival))]
        left = [0.0] * len(sold)
        for age in reversed(range(len(sold) - 1)):
            left[age] = (sold[age + 1] + left[age + 1]) / lot.survival[age]
        uses.append(LotUse(lot, sold[0] + left[0], sold, [0.0] * len(sold), left))
    sales = sum(sum(use.sold) for use in uses)
    spoiled = sum(
        x * (1 - k) for use in uses for x, k in zip(use.left, use.lot.survival, strict=True)
    )
    costs = dict.fromkeys(COST_NAMES, 0.0) | {
        "ordering": sum((problem.order_costs[first] for first in deliveries), 0.0),
        "holding_own": data.holding_cost(cost) * sum(sum(use.left) for use in uses),
        "spoilage": cost * spoiled,
        "disposal": problem.disposal_cost * spoiled + 0.0,
        "lost_sales": (problem.lost_sale_cost or 0.0) * max(sum(data.demand) - sales, 0.0),
    }
    return SchedulePlan(data, uses, costs, sum(costs.values()) - data.margin * sales)


def schedule_claim(plan: SchedulePlan) -> Claim[SchedulePolicy]:
    data = plan.data
    uses = [_with_expired_stock(use) for use in plan.uses if use.lot.first < data.count]
    flows = _flows(data, uses)
    orders = [_order(data, use) for use in uses if use.lot.quantity is None]
    orders.sort(key=lambda order: order["period"])
    policy = SchedulePolicy(
        order_now=sum((o["order_quantity"] for o in orders if o["order_period"] == 1), 0.0),
        deliveries=len(orders),
        total_quantity=float(flows["delivery"].sum()),
        orders=orders,
        periods=_periods(data, flows),
        lots=[_lot(use) for use in uses],
    )
    if data.problem.sense == "cost":
        return Claim(plan.value, policy, plan.costs, region=REGION)
    margin = data.margin * float(flows["sales"].sum())
    return Claim(-plan.value, policy, plan.costs, margin, REGION)


def _with_expired_stock(use: LotUse) -> LotUse:
    """A lot that has expired before it can be sold is written off as it arrives."""
    if use.lot.survival:
        return use
    return LotUse(use.lot._replace(survival=[1.0]), use.quantity, [0.0], [use.quantity], [0.0])


def _flows(data: PeriodData, uses: Sequence[LotUse]) -> dict[str, Floats]:
    """Add up the lots, into an array over the periods for each flow."""
    names = ("delivery", "sales", "spoiled", "written_off", "closing_stock")
    flows: dict[str, Floats] = {name: np.zeros(data.count) for name in names}
    for use in uses:
        own = slice(use.lot.first, use.lot.first + len(use.sold))
        flows["sales"][own] += use.sold
        flows["spoiled"][own] += use.spoiled
        flows["written_off"][own] += use.written_off
        flows["closing_stock"][own] += use.left
        if use.lot.quantity is None:
            flows["delivery"][use.lot.first] = use.quantity
    lost = np.array(data.demand) - flows["sales"]
    flows["lost_sales"] = np.where(lost > ROUNDING * max(data.demand), lost, 0.0)
    flows["waste"] = flows["spoiled"] + flows["written_off"]
    return flows


def _periods(data: PeriodData, flows: dict[str, Floats]) -> list[PeriodRecord]:
    columns: dict[str, Sequence[object]] = {"period": range(1, data.count + 1)}
    if data.problem.dates:
        columns["date"] = [date.isoformat() for date in data.problem.dates[: data.count]]
    columns["demand"] = data.demand
    columns |= {name: flow.tolist() for name, flow in flows.items()}
    rows = zip(*columns.values(), strict=True)
    return [cast(PeriodRecord, dict(zip(columns, row, strict=True))) for row in rows]


def _lot(use: LotUse) -> LotRecord:
    active = [
        age for age, pair in enumerate(zip(use.sold, use.written_off, strict=True)) if any(pair)
    ]
    periods = 1 + max(active, default=0)
    return LotRecord(
        period=use.lot.first + 1,
        quantity=use.quantity,
        is_ordered=use.lot.quantity is None,
        sold=use.sold[:periods],
        written_off=use.written_off[:periods],
    )


def _order(data: PeriodData, use: LotUse) -> ScheduledOrder:
    problem, due = data.problem, use.lot.first
    order = ScheduledOrder(period=due + 1, order_period=due + 1 - problem.notice)
    if problem.dates:
        order["delivery_date"] = problem.dates[due].isoformat()
        order["order_date"] = problem.dates[due - problem.notice].isoformat()
    order["order_quantity"] = use.quantity
    if problem.pack_size:
        order["packs"] = round(use.quantity / problem.pack_size)
    order["spoiled"] = float(use.spoiled.sum())
    order["written_off"] = sum(use.written_off)
    return order
