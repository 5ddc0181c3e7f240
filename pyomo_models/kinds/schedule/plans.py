"""A plan as each lot's sales and write-offs, with its costs.

It can be read off a solved model, or be built from the result of either dynamic programme.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block
from pyomo_models.kinds.schedule.outline import Outline
from pyomo_models.kinds.schedule.period_data import Deliveries, PeriodData, Supply
from pyomo_models.kinds.schedule.problem import COST_NAMES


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


class SchedulePlan:
    def __init__(self, data: PeriodData, uses: Sequence[LotUse]) -> None:
        self.data = data
        self.uses = [_with_expired_stock(use) for use in uses if use.lot.first < data.count]
        sales = np.zeros(data.count)
        for use in self.uses:
            sales[use.lot.first : use.lot.first + len(use.sold)] += use.sold
        unmet = np.array(data.problem.demands) - sales
        self.lost_sales: Floats = np.where(unmet > data.tiny, unmet, 0.0)
        #: What each lot has left after the last period.
        self.left_over = [
            use.left[-1] * use.lot.survival[-1] if use.lot.last >= data.count else 0.0
            for use in self.uses
        ]
        self.run_out_waste = self._run_out_waste()
        self.costs = self._costs()
        self.margin = data.margin * float(sales.sum())
        #: The objective as minimised.
        self.value = sum(self.costs.values()) - self.margin

    @property
    def deliveries(self) -> Deliveries:
        return {use.lot.first: use.quantity for use in self.uses if use.lot.quantity is None}

    def _run_out_waste(self) -> list[float]:
        """Return what expires of each lot in the run-out, if the dearest is saved first."""
        waste = list(self.left_over)
        lots = {k: use.lot for k, use in enumerate(self.uses) if waste[k]}
        unserved = {lot.last: self.data.run_out_demand(lot.last) for lot in lots.values()}
        for k in sorted(lots, key=lambda k: (-lots[k].unit_cost, lots[k].last)):
            later = [last for last in unserved if last >= lots[k].last]
            sold = min(waste[k], *(unserved[last] for last in later))
            waste[k] -= sold
            for last in later:
                unserved[last] -= sold
        return [units if units > self.data.tiny else 0.0 for units in waste]

    def _costs(self) -> dict[str, float]:
        data, problem = self.data, self.data.problem
        costs = dict.fromkeys(COST_NAMES, 0.0)
        for use, expiring in zip(self.uses, self.run_out_waste, strict=True):
            price, written_off = use.lot.unit_cost, sum(use.written_off)
            spoiled = sum(x * (1 - s) for x, s in zip(use.left, use.lot.survival, strict=True))
            if use.lot.quantity is None:
                costs["ordering"] += problem.order_costs[use.lot.first]
            costs["holding_own"] += data.holding_cost(price) * sum(use.left)
            costs["spoilage"] += price * spoiled
            costs["written_off"] += price * written_off
            costs["disposal"] += problem.disposal_cost * (spoiled + written_off)
            costs["discount"] += (price - problem.unit_cost) * sum(use.sold)
            costs["run_out"] += data.waste_cost(price) * expiring
        costs["lost_sales"] = (problem.lost_sale_cost or 0.0) * float(self.lost_sales.sum())
        return costs


def plan_of_model(model: Block, data: PeriodData, supplies: Sequence[Supply]) -> SchedulePlan:
    """Read the plan off a solved model."""
    uses, noise = [], data.tiny / 100
    for k, lot in enumerate(supplies, start=1):
        if lot.quantity is None and model.is_delivered[k].value < 0.5:
            continue
        quantity = model.quantity[k].value if lot.quantity is None else lot.quantity
        if lot.quantity is None and data.problem.pack_size:
            quantity = data.problem.pack_size * round(model.packs[k].value)
        periods = range(lot.first + 1, lot.first + len(lot.survival) + 1)
        flows = []
        for flow in (model.sold, model.written_off, model.left):
            levels = [float(flow[k, t].value) for t in periods]
            flows.append([level if level > noise else 0.0 for level in levels])
        uses.append(LotUse(lot, float(quantity), *flows))
    return SchedulePlan(data, uses)


def plain_plan(data: PeriodData, deliveries: Deliveries) -> SchedulePlan:
    """Return the plan of a plain schedule, in which each delivery serves until the next one."""
    serving_cost = data.serving_cost(data.tiers[0].unit_cost, data.survival)
    is_worth_serving = (serving_cost <= data.lost_sale_cost).tolist()
    uses = []
    for first, end in pairwise([*sorted(deliveries), data.count]):
        lot = data.delivery(first, 0, end - first)
        ages = range(len(lot.survival))
        sold = [data.demand[first + age] if is_worth_serving[age] else 0.0 for age in ages]
        left = [0.0] * len(sold)
        for age in reversed(ages[:-1]):
            left[age] = (sold[age + 1] + left[age + 1]) / lot.survival[age]
        uses.append(LotUse(lot, sold[0] + left[0], sold, [0.0] * len(sold), left))
    return SchedulePlan(data, uses)


def plan_of_outline(data: PeriodData, outline: Outline) -> SchedulePlan | None:
    """Sell and write off the oldest stock first. Return None if that breaks a term."""
    lots = [(lot, lot.quantity or 0.0) for lot in data.given]
    for t, quantity in sorted(outline.deliveries.items()):
        lots.append((data.delivery(t, data.tier_of(quantity)), quantity))
    uses = [LotUse(lot, quantity, [], [], []) for lot, quantity in lots]
    waiting = sorted((use for use in uses if use.lot.survival), key=lambda use: -use.lot.first)
    present: list[LotUse] = []
    for t in range(data.count):
        present = [use for use in present if use.left[-1]]
        while waiting and waiting[-1].lot.first == t:
            present.append(waiting.pop())
        present.sort(key=lambda use: use.lot.last)
        if not _sell(data, t, present, outline.kept.get(t, math.inf)):
            return None
    trimmed = (_without_needless_packs(data, _to_its_last_use(use)) for use in uses)
    return SchedulePlan(data, [use for use in trimmed if use.quantity])


def _sell(data: PeriodData, t: int, present: list[LotUse], kept: float) -> bool:
    """Add period t to each lot's use, and return whether the period's terms are met."""
    stocks = [
        use.left[-1] * use.lot.survival[len(use.left) - 1] if use.left else use.quantity
        for use in present
    ]
    excess, unmet = sum(stocks) - min(kept, data.capacity), data.demand[t]
    for use, stock in zip(present, stocks, strict=True):
        written_off = min(excess, stock) if excess > data.tiny else 0.0
        sold = min(unmet, stock - written_off)
        left = stock - written_off - sold
        excess -= written_off
        unmet -= sold
        if t == use.lot.last and left > data.tiny:
            written_off += left
        use.written_off.append(written_off)
        use.sold.append(sold)
        use.left.append(left if t < use.lot.last and left > data.tiny / 100 else 0.0)
    is_served = unmet <= data.tiny or data.may_lose_sales(t)
    return is_served and sum(use.left[-1] for use in present) >= data.safety_stock(t) - data.tiny


def _to_its_last_use(use: LotUse) -> LotUse:
    """Cut the lot's periods to those in which it has stock."""
    return use._replace(lot=use.lot._replace(survival=use.lot.survival[: len(use.sold)]))


def _without_needless_packs(data: PeriodData, use: LotUse) -> LotUse:
    """Do not order what is written off on arrival. If waste is free, an optimum may do so."""
    if use.lot.quantity is not None or not use.written_off[0]:
        return use
    kept = use.quantity - use.written_off[0]
    smallest = data.tiers[use.lot.tier].smallest
    quantity = max(data.in_packs(kept), smallest) if kept > data.tiny else 0.0
    written_off = [max(quantity - kept, 0.0), *use.written_off[1:]]
    return use._replace(quantity=quantity, written_off=written_off)


def _with_expired_stock(use: LotUse) -> LotUse:
    """A lot that has expired before it can be sold is written off as it arrives."""
    if use.lot.survival:
        return use
    return LotUse(use.lot._replace(survival=[1.0]), use.quantity, [0.0], [use.quantity], [0.0])
