"""Turns a plan into the policy, costs and warnings that a result reports."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from pyomo_models.checker.review import Claim
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.plans import LotUse, SchedulePlan
from pyomo_models.kinds.schedule.problem import (
    LotRecord,
    PeriodRecord,
    ScheduledOrder,
    SchedulePolicy,
)
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import counted

REGION = "all periods"


def schedule_claim(plan: SchedulePlan) -> Claim[SchedulePolicy]:
    data, flows = plan.data, _flows(plan)
    orders = [
        _order(data, use, expiring)
        for use, expiring in zip(plan.uses, plan.run_out_waste, strict=True)
        if use.lot.quantity is None
    ]
    orders.sort(key=lambda order: order["period"])
    policy = SchedulePolicy(
        order_now=sum((o["order_quantity"] for o in orders if o["order_period"] == 1), 0.0),
        deliveries=len(orders),
        total_quantity=float(flows["delivery"].sum()),
        orders=orders,
        periods=_periods(data, flows),
        lots=[_lot(use) for use in plan.uses],
        lost_sales=float(plan.lost_sales.sum()),
        run_out_waste=sum(plan.run_out_waste, 0.0),
    )
    if plan.lost_sales.any():
        first = int(np.flatnonzero(plan.lost_sales)[0])
        policy["first_lost_period"] = first + 1
        if data.problem.dates:
            policy["first_lost_date"] = data.problem.dates[first].isoformat()
    warnings = list(_warnings(plan))
    if data.problem.sense == "cost":
        return Claim(plan.value, policy, plan.costs, None, REGION, warnings)
    return Claim(-plan.value, policy, plan.costs, plan.margin, REGION, warnings)


def _warnings(plan: SchedulePlan) -> Iterator[Message]:
    data, problem = plan.data, plan.data.problem
    if any(data.shortfall):
        first = next(t for t, units in enumerate(data.shortfall) if units)
        cause = "no delivery can arrive within the plan"
        if data.open:
            cause = (
                f"the first delivery cannot arrive until {problem.period_name(data.open[0] + 1)}"
            )
        yield plan_warnings.STOCK_FALLS_SHORT(
            units=counted(sum(data.shortfall)),
            first=problem.period_name(first + 1),
            cause=cause,
        )
    amounts = [*problem.demands, *(lot.quantity for lot in problem.stocks)]
    is_counted = all(amount % 1 == 0 for amount in amounts) and not problem.pack_size
    if is_counted and any(abs(q - round(q)) > 1e3 * data.tiny for q in plan.deliveries.values()):
        yield plan_warnings.FRACTIONAL_ORDER()
    left_over, forecast = sum(plan.left_over), sum(problem.demands)
    if left_over > forecast + data.tiny:
        yield plan_warnings.STOCK_LEFT_OVER(
            left_over=counted(left_over), forecast=counted(forecast)
        )


def _flows(plan: SchedulePlan) -> dict[str, Floats]:
    """Add up the lots, into an array over the periods for each flow."""
    names = ("delivery", "sales", "spoiled", "written_off", "closing_stock")
    flows: dict[str, Floats] = {name: np.zeros(plan.data.count) for name in names}
    for use in plan.uses:
        own = slice(use.lot.first, use.lot.first + len(use.sold))
        flows["sales"][own] += use.sold
        flows["spoiled"][own] += use.spoiled
        flows["written_off"][own] += use.written_off
        flows["closing_stock"][own] += use.left
        if use.lot.quantity is None:
            flows["delivery"][use.lot.first] = use.quantity
    flows["lost_sales"] = plan.lost_sales
    flows["waste"] = flows["spoiled"] + flows["written_off"]
    return flows


def _periods(data: PeriodData, flows: dict[str, Floats]) -> list[PeriodRecord]:
    columns: dict[str, Sequence[object]] = {"period": range(1, data.count + 1)}
    if data.problem.dates:
        columns["date"] = [date.isoformat() for date in data.problem.dates[: data.count]]
    columns["demand"] = data.problem.demands
    columns |= {name: flow.tolist() for name, flow in flows.items()}
    rows = zip(*columns.values(), strict=True)
    return [cast(PeriodRecord, dict(zip(columns, row, strict=True))) for row in rows]


def _lot(use: LotUse) -> LotRecord:
    flows = zip(use.sold, use.written_off, strict=True)
    periods = 1 + max((age for age, pair in enumerate(flows) if any(pair)), default=0)
    return LotRecord(
        period=use.lot.first + 1,
        quantity=use.quantity,
        is_ordered=use.lot.quantity is None,
        sold=use.sold[:periods],
        written_off=use.written_off[:periods],
    )


def _order(data: PeriodData, use: LotUse, run_out_waste: float) -> ScheduledOrder:
    problem, due = data.problem, use.lot.first
    order = ScheduledOrder(period=due + 1, order_period=due + 1 - problem.lead_periods)
    if problem.dates:
        order["delivery_date"] = problem.dates[due].isoformat()
        order["order_date"] = problem.dates[due - problem.lead_periods].isoformat()
    order["order_quantity"] = use.quantity
    if problem.pack_size:
        order["packs"] = round(use.quantity / problem.pack_size)
    order["spoiled"] = float(use.spoiled.sum())
    order["written_off"] = sum(use.written_off)
    if run_out_waste:
        order["run_out_waste"] = run_out_waste
    return order
