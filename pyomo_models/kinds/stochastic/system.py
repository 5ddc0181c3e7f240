"""A problem as the inventory system that both methods control. Periods are counted from 0.

A forecast has `count` periods. The long run repeats a cycle of `count` periods, which is a week if
the weekday matters, and otherwise one period.
"""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Broadcast, Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.demand import DemandDistribution
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.terms import SupplierTerms
from pyomo_models.problems.lists import weekdays_in
from pyomo_models.problems.shelf import RUN_OUT_PERIODS


class System:
    def __init__(self, problem: Stochastic) -> None:
        self.problem, self.terms = problem, SupplierTerms(problem)
        self.is_long_run, self.has_backlog = problem.is_long_run, problem.has_backlog
        self.count = len(problem.demands)
        if self.is_long_run:
            self.count = 7 if problem.weekday_matters else 1
        self.lead_time, self.life = problem.lead_periods, problem.life
        self.capacity = math.inf if problem.capacity is None else problem.capacity
        if problem.whole_units:
            self.capacity = float(np.floor(self.capacity))
        #: The units in all the given lots.
        self.given_stock = sum(lot.quantity for lot in problem.given_lots)
        self.demands = self._demands()
        self._means = np.array([demand.expected for demand in self.demands])
        if self.is_long_run and not self._means.any():
            raise InputError(
                "demand is so small and steady that it rounds to 0 in every period",
                cure="leave demand_sd out, or give whole_units = false",
                about=["demand", "demand_sd", "whole_units"],
            )
        self._cumulative = [0.0, *np.cumsum(self._means).tolist()]
        self._is_open = self._open_periods()

        rate = problem.holding_cost + problem.holding_rate * problem.unit_cost
        self.holding_cost = rate * problem.period_length
        self.waste_cost = problem.unit_cost + problem.disposal_cost
        self.backlog_cost = (problem.backlog_cost or 0.0) * problem.period_length
        self.margin = 0.0
        if problem.sense == "profit":
            self.margin = (problem.price or 0.0) - problem.unit_cost
        #: What a lost sale costs, with any margin that it would have earned.
        self.lost_sale_cost = (problem.lost_sale_cost or 0.0) + self.margin
        #: The Lagrange multiplier of the fill rate: a further price on each unmet unit.
        self.shortage_price = 0.0

    def priced(self, shortage_price: float) -> Self:
        system = copy.copy(self)
        system.shortage_price = shortage_price
        return system

    # Demand

    def demand(self, period: int) -> DemandDistribution:
        return self.demands[period % self.count]

    @property
    def mean_demand(self) -> float:
        return self._cumulative[-1] / self.count

    @property
    def expected_demand(self) -> float:
        """The demand that an objective covers: that of the whole forecast, or of one period."""
        return self.mean_demand if self.is_long_run else self._cumulative[-1]

    def demand_before(self, period: float) -> float:
        """Add up the mean demand of the periods before this one, counting any run-out."""
        if period == math.inf:
            return math.inf
        if self.is_long_run:
            cycles, rest = divmod(int(period), self.count)
            return cycles * self._cumulative[-1] + self._cumulative[rest]
        if period <= self.count:
            return self._cumulative[max(int(period), 0)]
        repeated = self.problem.demands[-RUN_OUT_PERIODS:]
        rounds, rest = divmod(int(period) - self.count, len(repeated))
        return self._cumulative[-1] + rounds * sum(repeated) + sum(repeated[:rest])

    def moments(self, first: int, count: int) -> tuple[Floats, Floats]:
        """Return the means and variances of some periods. They stop at a forecast's end."""
        periods = np.arange(first, first + count)
        periods = periods % self.count if self.is_long_run else periods[periods < self.count]
        return self._means[periods], self._variances[periods]

    # Deliveries

    def is_open(self, period: int) -> bool:
        """Whether an order can arrive in a period, if it is placed early enough."""
        if self.is_long_run:
            return self._is_open[period % self.count]
        return period < self.count and self._is_open[period]

    def gap_after(self, period: int) -> int:
        """Count the periods from this one to the next that is open, or to a forecast's end."""
        end = period + self.count + 1 if self.is_long_run else self.count
        return next((t for t in range(period + 1, end) if self.is_open(t)), end) - period

    @property
    def largest_supply(self) -> float:
        """The most that can arrive in a period, on average."""
        open_share = sum(self._is_open) / self.count
        return self.terms.largest * open_share if open_share else 0.0

    def order_cost(self, delivery: int) -> float:
        return self.problem.order_costs[delivery % self.count]

    # Decay

    @property
    def decays(self) -> bool:
        return self.problem.lot.decays

    @cached_property
    def is_ageless(self) -> bool:
        """Whether a delivery's age makes no difference to what becomes of it."""
        problem = self.problem
        is_constant = problem.decay_shape == 1 and not (
            problem.decay_linear or problem.fresh_period
        )
        return self.life == math.inf and (is_constant or not self.decays)

    def survival(self, age: float, periods: float = 1) -> float:
        """Return the chance exp(Θ(a) − Θ(a + n)) that a unit of age a survives n periods."""
        if not self.decays:
            return 1.0
        return math.exp(self._decayed_by(age) - self._decayed_by(age + periods))

    # Costs

    @property
    def unmet_cost(self) -> float:
        """The cost of a unit that is not served from stock, apart from its wait."""
        return self.shortage_price + (0.0 if self.has_backlog else self.lost_sale_cost)

    @property
    def underage_cost(self) -> float:
        """The cost of being one unit short for one period."""
        return max(self.unmet_cost + self.backlog_cost, 0.0)

    @property
    def unit_costs(self) -> PeriodFlows:
        """The cost of one unit of each flow. A profit is the margin on all demand, less this."""
        return PeriodFlows(
            order_cost=1.0,
            discount=-1.0,
            unmet=self.unmet_cost,
            backlog=self.backlog_cost,
            written_off=self.waste_cost,
            closing_stock=self.holding_cost,
            spoiled=self.waste_cost,
            run_out_waste=self.waste_cost,
            left_over=self.terms.largest_discount,
            abandoned=self.lost_sale_cost,
        )

    def cost(self, flows: PeriodFlows) -> float:
        return float(np.array(self.unit_costs) @ np.array(flows))

    def objective(self, flows: PeriodFlows) -> float:
        """Return the objective as it is reported. The shortage price is no part of it."""
        lost = self.lost_sales(flows)
        cost = self.cost(flows._replace(unmet=0.0, abandoned=0.0))
        cost += (self.problem.lost_sale_cost or 0.0) * lost
        if self.problem.sense == "profit":
            return (self.margin * (self.expected_demand - lost) - cost) / self.time_span
        return cost / self.time_span

    def lost_sales(self, flows: PeriodFlows) -> float:
        return float(flows.abandoned if self.has_backlog else flows.unmet)

    @property
    def time_span(self) -> float:
        """What mean flows are divided by to give them for each unit of time, or 1 for totals."""
        return self.problem.period_length if self.is_long_run else 1.0

    def fill_rate(self, unmet: Broadcast) -> float:
        if not self.expected_demand:
            return 1.0
        return min(max(1 - float(unmet) / self.expected_demand, 0.0), 1.0)

    @cached_property
    def _variances(self) -> Floats:
        return np.array([demand.variance for demand in self.demands])

    def _demands(self) -> list[DemandDistribution]:
        problem, distinct = self.problem, dict[DemandDistribution, DemandDistribution]()
        demands = (
            DemandDistribution(
                problem.family(period),
                problem.demands[period],
                problem.variances[period],
                problem.whole_units,
                problem.chances,
            )
            for period in range(self.count)
        )
        # Equal periods share one object, and so its cached probabilities.
        return [distinct.setdefault(demand, demand) for demand in demands]

    def _open_periods(self) -> list[bool]:
        problem = self.problem
        if not self.is_long_run:
            listed = set(problem.open_periods)
            return [period + 1 in listed for period in range(self.count)]
        days = weekdays_in(problem.delivery_days or "Mon-Sun")
        return [(problem.first_weekday + period) % 7 in days for period in range(self.count)]

    def _decayed_by(self, age: float) -> float:
        problem = self.problem
        exposed = max(age * problem.period_length - problem.fresh_period, 0.0)
        return (
            problem.decay_rate * exposed**problem.decay_shape
            + problem.decay_linear * exposed**2 / 2
        )
