"""A schedule's data by the period, as its model and its dynamic programmes take it.

Periods are counted from 0 here.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.schedule.problem import Schedule

#: A delivery of which less than this share is left counts as expired.
_TRACE = 1e-7
#: Quantities that differ by less than this share are the same quantity, written in decimal.
ROUNDING = 1e-9


class Tier(NamedTuple):
    #: The smallest order that gets its price, in whole packs.
    smallest: float
    unit_cost: float


class Supply(NamedTuple):
    """A lot that may be sold from: a given one, or a possible delivery at one price."""

    first: int
    #: The share that is left after each of its periods. The last may end in its expiry.
    kept: list[float]
    expires: bool
    unit_cost: float
    #: None for a delivery, which has a tier instead.
    quantity: float | None
    tier: int = 0


#: The quantity of each delivery, by its period.
Deliveries = Mapping[int, float]


class PeriodData:
    def __init__(self, problem: Schedule) -> None:
        self.problem, self.demand = problem, problem.demands
        self.count = len(self.demand)
        self.open = [period - 1 for period in problem.open_periods]
        self.guarded_from = self.open[0] if self.open and problem.safety_stock else self.count
        self.tiers = self._tiers()
        self.margin = (
            (problem.price or 0.0) - problem.unit_cost if problem.sense == "profit" else 0.0
        )
        #: What a unit of unmet demand costs, with any margin that it would have earned.
        self.loss = (
            math.inf if problem.lost_sale_cost is None else problem.lost_sale_cost + self.margin
        )
        kept = self._kept(0.0, int(min(problem.life, self.count + 1)))
        self.life = min(len(kept), int(np.argmax(np.append(np.cumprod(kept), 0) < _TRACE)) + 1)
        self.kept = kept[: self.life]
        #: The share of a delivery that reaches each age.
        self.alive = np.append(1.0, np.cumprod(self.kept))
        self.given = [self._given(k) for k in range(len(problem.stocks))]

    def holding(self, unit_cost: float) -> float:
        problem = self.problem
        return (problem.holding_cost + problem.holding_rate * unit_cost) * problem.period_length

    def wasting(self, unit_cost: float) -> float:
        return unit_cost + self.problem.disposal_cost

    def carrying(self, unit_cost: float, kept: Floats) -> Floats:
        """What holding and decay cost, up to each age, for each unit that a lot starts with."""
        alive = np.append(1.0, np.cumprod(kept))[:-1]
        each = alive * (self.holding(unit_cost) + self.wasting(unit_cost) * (1 - kept))
        return np.append(0.0, np.cumsum(each))

    def serving(self, unit_cost: float, kept: Floats) -> Floats:
        """What it costs to sell one unit at each age."""
        alive = np.maximum(np.append(1.0, np.cumprod(kept)), 1e-150)
        return (self.carrying(unit_cost, kept) / alive)[:-1] + unit_cost - self.problem.unit_cost

    def in_packs(self, quantity: float) -> float:
        pack = self.problem.pack_size
        return pack * math.ceil(quantity / pack * (1 - ROUNDING)) if pack else quantity

    def tier_of(self, quantity: float) -> int:
        return sum(quantity >= tier.smallest * (1 - ROUNDING) for tier in self.tiers[1:])

    def delivery(self, period: int, tier: int, periods: int) -> Supply:
        """It is followed for at most so many periods, and then thrown away."""
        length = min(self.life, periods, self.count - period)
        expires = length == self.life or period + length < self.count
        unit_cost = self.tiers[tier].unit_cost
        return Supply(period, self.kept[:length].tolist(), expires, unit_cost, None, tier)

    def _tiers(self) -> list[Tier]:
        problem = self.problem
        prices = [(0.0, problem.unit_cost), *(tier[1:] for tier in problem.lot.price_breaks)]
        least = max(problem.min_order, problem.pack_size or 0.0)
        by_size = {self.in_packs(max(quantity, least)): cost for quantity, cost in prices}
        return [Tier(*pair) for pair in by_size.items()]

    def _kept(self, age: float, periods: int) -> Floats:
        problem = self.problem
        ages = (age + np.arange(periods + 1)) * problem.period_length - problem.fresh_period
        ages = np.maximum(ages, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            lost = problem.decay_rate * ages**problem.decay_shape
            lost = np.diff(lost + problem.decay_linear * ages**2 / 2)
        return np.nan_to_num(np.exp(-lost))

    def _given(self, number: int) -> Supply:
        quantity, arrives, age, last = self.problem.stocks[number]
        periods = int(max(min(last, self.count) - arrives + 1, 0))
        kept = self._kept(age, periods).tolist()
        return Supply(arrives - 1, kept, last <= self.count, self.problem.unit_cost, quantity)
