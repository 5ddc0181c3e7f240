"""A schedule's data in whole periods, as its model and its dynamic programmes use it.

Periods and ages are counted from 0 here. The costs leave out the list price of units that are sold.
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
    """A lot that may be sold from: one that is given, or a possible delivery at one price."""

    first: int
    #: The share of the closing stock that survives each of its periods.
    survival: list[float]
    #: Whether what is left after its last period is written off.
    expires: bool
    unit_cost: float
    #: This is None for a possible delivery, whose quantity is to be decided.
    quantity: float | None
    tier: int = 0


#: The quantity of each delivery, by its period.
Deliveries = Mapping[int, float]


class PeriodData:
    def __init__(self, problem: Schedule) -> None:
        self.problem, self.demand = problem, problem.demands
        self.count = len(self.demand)
        self.open = [period - 1 for period in problem.open_periods]
        self.safety_from = self.open[0] if self.open and problem.safety_stock else self.count
        self.tiers = self._tiers()
        self.margin = (
            (problem.price or 0.0) - problem.unit_cost if problem.sense == "profit" else 0.0
        )
        #: What a unit of unmet demand costs, with any margin that it would have earned.
        self.lost_sale_cost = (
            math.inf if problem.lost_sale_cost is None else problem.lost_sale_cost + self.margin
        )
        survival = self._survival(0.0, int(min(problem.life, self.count + 1)))
        is_gone = np.append(np.cumprod(survival), 0) < _TRACE
        #: The number of periods in which a delivery can be sold.
        self.life = min(len(survival), int(np.argmax(is_gone)) + 1)
        self.survival = survival[: self.life]
        #: The share of a delivery that reaches each age.
        self.cumulative_survival = np.append(1.0, np.cumprod(self.survival))
        self.given = [self._given(k) for k in range(len(problem.stocks))]

    def holding_cost(self, unit_cost: float) -> float:
        """Return the cost of one unit of closing stock."""
        problem = self.problem
        return (problem.holding_cost + problem.holding_rate * unit_cost) * problem.period_length

    def waste_cost(self, unit_cost: float) -> float:
        """Return the cost of one unit that spoils or is written off."""
        return unit_cost + self.problem.disposal_cost

    def carrying_cost(self, unit_cost: float, survival: Floats) -> Floats:
        """Return the cost of holding and decay up to each age, for each unit delivered."""
        cumulative_survival = np.append(1.0, np.cumprod(survival))[:-1]
        each = cumulative_survival * (
            self.holding_cost(unit_cost) + self.waste_cost(unit_cost) * (1 - survival)
        )
        return np.append(0.0, np.cumsum(each))

    def serving_cost(self, unit_cost: float, survival: Floats) -> Floats:
        """Return the cost of one sale at each age: its carrying, less any discount."""
        cumulative_survival = np.maximum(np.append(1.0, np.cumprod(survival)), 1e-150)
        return (
            (self.carrying_cost(unit_cost, survival) / cumulative_survival)[:-1]
            + unit_cost
            - self.problem.unit_cost
        )

    def in_packs(self, quantity: float) -> float:
        """Round a quantity up to whole packs."""
        pack = self.problem.pack_size
        return pack * math.ceil(quantity / pack * (1 - ROUNDING)) if pack else quantity

    def tier_of(self, quantity: float) -> int:
        return sum(quantity >= tier.smallest * (1 - ROUNDING) for tier in self.tiers[1:])

    def delivery(self, period: int, tier: int, periods: int) -> Supply:
        """Return a possible delivery that is followed for at most `periods`, and then written
        off.
        """
        length = min(self.life, periods, self.count - period)
        expires = length == self.life or period + length < self.count
        unit_cost = self.tiers[tier].unit_cost
        return Supply(period, self.survival[:length].tolist(), expires, unit_cost, None, tier)

    def _tiers(self) -> list[Tier]:
        problem = self.problem
        prices = [
            (0.0, problem.unit_cost),
            *((b.quantity, b.unit_cost) for b in problem.lot.price_breaks),
        ]
        least = max(problem.min_order, problem.pack_size or 0.0)
        by_size = {self.in_packs(max(quantity, least)): cost for quantity, cost in prices}
        return [Tier(*pair) for pair in by_size.items()]

    def _survival(self, age: float, periods: int) -> Floats:
        """Return exp(Θ(a) - Θ(a + 1)) for the ages a from `age` on."""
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
        survival = self._survival(age, periods).tolist()
        return Supply(arrives - 1, survival, last <= self.count, self.problem.unit_cost, quantity)
