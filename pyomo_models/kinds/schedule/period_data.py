"""A schedule's data in whole periods, as its model and its dynamic programmes use it.

Periods and ages are counted from 0 here. The costs leave out the list price of units that are sold.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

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
    #: The share of the closing stock that survives each of its periods within the plan.
    survival: list[float]
    #: The last period in which it can be sold. This may lie after the plan, or be infinite.
    last: float
    unit_cost: float
    #: This is None for a possible delivery, whose quantity is to be decided.
    quantity: float | None
    tier: int = 0


#: The quantity of each delivery, by its period.
Deliveries = Mapping[int, float]


class PeriodData:
    def __init__(self, problem: Schedule) -> None:
        self.problem, self.count = problem, len(problem.demands)
        self.open = [period - 1 for period in problem.open_periods]
        self._open = set(self.open)
        #: The first period that a delivery can serve. The safety stock holds from then on.
        self.first_open = self.open[0] if self.open else self.count
        self.capacity = math.inf if problem.capacity is None else problem.capacity
        #: A quantity this small is a rounding error.
        self.tiny = ROUNDING * max(*problem.demands, problem.safety_stock)
        self.tiers = self._tiers()
        self.margin = 0.0
        if problem.sense == "profit":
            self.margin = (problem.price or 0.0) - problem.unit_cost

        survival = self._survival(0.0, int(min(problem.life, self.count + 1)))
        is_gone = np.append(np.cumprod(survival), 0) < _TRACE
        #: The number of periods in which a delivery can be sold.
        self.life = min(len(survival), int(np.argmax(is_gone)) + 1)
        self.survival = survival[: self.life]
        #: The share of a delivery that reaches each age.
        self.cumulative_survival = np.append(1.0, np.cumprod(self.survival))
        self.given = [self._given(k) for k in range(len(problem.stocks))]

        #: The periods in which a given lot arrives, and the end of the plan.
        self.certain_stops = {self.count, *(lot.first for lot in self.given if lot.survival)}

        #: The demand of each period that is lost before the first delivery, whatever is decided.
        self.shortfall = self._shortfall()
        #: The demand that the decisions have to serve.
        self.demand = [d - lost for d, lost in zip(problem.demands, self.shortfall, strict=True)]
        #: What each unit of that demand costs if it goes unmet, with any margin that it would earn.
        self.lost_sale_cost = math.inf
        if problem.lost_sale_cost is not None and not problem.safety_stock:
            self.lost_sale_cost = problem.lost_sale_cost + self.margin
        #: The part of the objective, as minimised, that no decision changes.
        self.fixed_cost = (problem.lost_sale_cost or 0.0) * sum(self.shortfall)
        self.fixed_cost -= self.margin * sum(self.demand)

    def is_open(self, period: int) -> bool:
        return period in self._open

    @cached_property
    def next_chance(self) -> dict[int, int]:
        """For each open period, the next one whose order cost is no higher, or else the end."""
        costs, chances, waiting = self.problem.order_costs, {}, list[int]()
        for t in self.open:
            while waiting and costs[waiting[-1]] >= costs[t]:
                chances[waiting.pop()] = t
            waiting.append(t)
        return chances | dict.fromkeys(waiting, self.count)

    @cached_property
    def holding_premium(self) -> float:
        """What the programme charges for holding a unit at the list price, beyond a discounted one.

        It is capped, so that it never pays to order early just to sell the dearer stock first.
        """
        cheapest = self.holding_cost(self.tiers[-1].unit_cost)
        premium = self.holding_cost(self.problem.unit_cost) - cheapest
        return min(premium, cheapest / min(self.life, self.count))

    def may_lose_sales(self, period: int) -> bool:
        return period >= self.first_open and self.lost_sale_cost < math.inf

    def may_stay_empty(self, period: int) -> bool:
        return self.may_lose_sales(period) or not (self.demand[period] or self.safety_stock(period))

    def safety_stock(self, period: int) -> float:
        return self.problem.safety_stock if period >= self.first_open else 0.0

    def run_out_demand(self, last: float) -> float:
        """Return the demand that is assumed from the end of the plan through the period `last`."""
        if last == math.inf:
            return math.inf
        repeated = self.problem.demands[-RUN_OUT_PERIODS:]
        rounds, rest = divmod(max(int(last) + 1 - self.count, 0), len(repeated))
        return rounds * sum(repeated) + sum(repeated[:rest])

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
        per_unit = self.holding_cost(unit_cost) + self.waste_cost(unit_cost) * (1 - survival)
        return np.append(0.0, np.cumsum(cumulative_survival * per_unit))

    def serving_cost(self, unit_cost: float, survival: Floats) -> Floats:
        """Return the cost of one sale at each age: its carrying, less any discount."""
        cumulative_survival = np.maximum(np.append(1.0, np.cumprod(survival)), 1e-150)
        carrying = self.carrying_cost(unit_cost, survival) / cumulative_survival
        return carrying[:-1] + (unit_cost - self.problem.unit_cost)

    def in_packs(self, quantity: float) -> float:
        """Round a quantity up to whole packs."""
        pack = self.problem.pack_size
        return pack * math.ceil(quantity / pack * (1 - ROUNDING)) if pack else quantity

    def tier_of(self, quantity: float) -> int:
        return sum(quantity >= tier.smallest * (1 - ROUNDING) for tier in self.tiers[1:])

    def last_period(self, period: int, periods: float = math.inf) -> float:
        """Return the last period of sale of a delivery, if it is kept for at most `periods`."""
        lasts = min(self.life, periods)
        return period + (lasts if period + lasts < self.count else self.problem.life) - 1

    def delivery(self, period: int, tier: int, periods: float = math.inf) -> Supply:
        """Return a possible delivery. What is left of it after `periods` is written off."""
        survival = self.survival[: int(min(periods, self.count - period))].tolist()
        last = self.last_period(period, periods)
        return Supply(period, survival, last, self.tiers[tier].unit_cost, None, tier)

    def _tiers(self) -> list[Tier]:
        problem = self.problem
        prices = [(0.0, problem.unit_cost)]
        prices += [(entry.quantity, entry.unit_cost) for entry in problem.lot.price_breaks]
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
        return Supply(arrives - 1, survival, last - 1, self.problem.unit_cost, quantity)

    def _shortfall(self) -> list[float]:
        """Sell the given lots in order of expiry, and return what they leave unmet."""
        lots = sorted(self.given, key=lambda lot: (lot.last, lot.first, lot.survival[:1]))
        stocks = [lot.quantity or 0.0 for lot in lots]
        shortfall = [0.0] * self.count
        for t in range(self.first_open):
            present = [k for k, lot in enumerate(lots) if lot.first <= t <= lot.last]
            excess = max(sum(stocks[k] for k in present) - self.capacity, 0.0)
            unmet = self.problem.demands[t]
            for k in present:
                written_off = min(excess, stocks[k])
                sold = min(unmet, stocks[k] - written_off)
                excess -= written_off
                unmet -= sold
                stocks[k] = (stocks[k] - written_off - sold) * lots[k].survival[t - lots[k].first]
            shortfall[t] = unmet if unmet > self.tiny else 0.0
        return shortfall
