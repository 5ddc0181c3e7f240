"""A problem as the inventory system that both methods control: its dynamics, and its costs."""

import copy
import math
import operator
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Broadcast, Flags, Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.demand import DemandDistribution, distributions, expected_demands
from pyomo_models.kinds.stochastic.dynamics import (
    Decay,
    Dynamics,
    delivery_of,
    demand_before,
    gap_after,
    is_open,
    survival,
)
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.terms import SupplierTerms
from pyomo_models.problems.lists import weekdays_in
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

_SAME_LEADS = np.zeros(0, np.intp)


class System:
    def __init__(self, problem: Stochastic) -> None:
        self.problem, self.terms = problem, SupplierTerms(problem)
        self.is_long_run, self.has_backlog = problem.is_long_run, problem.has_backlog
        #: The periods of the forecast, or of the cycle that the long run repeats.
        self.count = len(problem.demands)
        if self.is_long_run:
            self.count = 7 if problem.weekday_matters else 1
        #: The lead time is that of the next order.
        self.lead_time, self.life = problem.lead_periods, problem.life
        self.capacity = math.inf if problem.capacity is None else problem.capacity
        if problem.whole_units:
            self.capacity = float(np.floor(self.capacity))
        #: The units in all the given lots.
        self.given_stock = sum(lot.quantity for lot in problem.given_lots)
        #: The mean and the variance of each period's demand, as it is drawn.
        self.means = np.array(expected_demands(problem, self.count))
        self.variances = np.array(problem.variances[: self.count])
        self.order_costs = np.array(problem.order_costs[: self.count])
        self.decays = problem.lot.decays
        self._leads = self._lead_times()
        self._delivery_periods = self._open_periods()
        self.dynamics = self._dynamics()
        total = float(self.dynamics.cumulative[-1])
        if self.is_long_run and not total:
            raise InputError(
                "demand is so small and steady that it rounds to 0 in every period",
                cure="leave demand_sd out, or give whole_units = false",
                about=["demand", "demand_sd", "whole_units"],
            )
        self.mean_demand = total / self.count
        #: The demand that an objective covers: that of the whole forecast, or of one period.
        self.expected_demand = self.mean_demand if self.is_long_run else total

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

    def priced(self, shortage_price: float, factor: float = 1.0) -> Self:
        """Return the system with this price, and its own costs of a shortage times a factor."""
        if (shortage_price, factor) == (self.shortage_price, 1.0):
            return self
        system = copy.copy(self)
        system.shortage_price = shortage_price
        system.lost_sale_cost *= factor
        system.backlog_cost *= factor
        for name in ("unit_costs", "cost_vector"):
            vars(system).pop(name, None)
        return system

    # Demand

    @cached_property
    def demands(self) -> list[DemandDistribution]:
        return distributions(self.problem, self.count)

    def demand(self, period: int) -> DemandDistribution:
        return self.demands[period % self.count]

    def demand_before(self, period: float) -> float:
        return float(demand_before(self.dynamics, period))

    def moments(self, first: int, count: int) -> tuple[Floats, Floats]:
        """Return the means and variances of some periods. They stop at a forecast's end."""
        periods = np.arange(first, first + count)
        periods = periods % self.count if self.is_long_run else periods[periods < self.count]
        return self.means[periods], self.variances[periods]

    # Deliveries

    def is_open(self, period: int) -> bool:
        return bool(is_open(self.dynamics, period))

    def delivery_of(self, period: int) -> int:
        return int(delivery_of(self.dynamics, period))

    @property
    def orders_today(self) -> bool:
        return self.delivery_of(0) >= 0

    def ordering_only_in(self, periods: Sequence[int]) -> Self:
        """Return the system of a forecast in which only these of its order periods are left."""
        system, leads = copy.copy(self), np.full(self.count, -1)
        system._delivery_periods = [self.delivery_of(period) for period in periods]
        leads[list(periods)] = np.subtract(system._delivery_periods, periods)
        has_delivery = np.zeros(self.count, bool)
        has_delivery[system._delivery_periods] = True
        system.dynamics = self.dynamics._replace(leads=leads, has_delivery=has_delivery)
        vars(system).pop("longest_gap", None)
        return system

    def gap_after(self, period: int) -> int:
        return gap_after(self.dynamics, period)

    @cached_property
    def longest_gap(self) -> int:
        """The most periods from one delivery to the next, or to a forecast's end."""
        periods = self._delivery_periods
        if not periods:
            return 1
        end = self.count + (periods[0] if self.is_long_run else 0)
        return max(map(operator.sub, [*periods[1:], end], periods))

    @property
    def largest_supply(self) -> float:
        """The most that can arrive in a period, on average."""
        open_share = len(self._delivery_periods) / self.count
        return self.terms.largest * open_share if open_share else 0.0

    def order_cost(self, delivery: int) -> float:
        return self.problem.order_costs[delivery % self.count]

    @cached_property
    def has_lot_sizes(self) -> bool:
        """Whether it can pay to order for more than the time until the next delivery."""
        is_coarse = self.terms.smallest > (1 if self.problem.whole_units else 0)
        return bool(is_coarse or self.terms.breaks or any(self.problem.order_costs))

    @cached_property
    def ordering_weekdays(self) -> Flags:
        """Whether an order is ever placed on each weekday, from Monday."""
        periods = range(7 if self.is_long_run else self.count)
        ordering = (period for period in periods if self.delivery_of(period) >= 0)
        days = {(self.problem.first_weekday + period) % 7 for period in ordering}
        return np.array([day in days for day in range(7)])

    # Decay

    @property
    def is_ageless(self) -> bool:
        return self.dynamics.is_ageless

    def survival(self, age: float, periods: float = 1) -> float:
        return survival(self.dynamics.decay, age, periods) if self.decays else 1.0

    # Costs

    @property
    def unmet_cost(self) -> float:
        """The cost of a unit that is not served from stock, apart from its wait."""
        return self.shortage_price + (0.0 if self.has_backlog else self.lost_sale_cost)

    @property
    def underage_cost(self) -> float:
        """The cost of being one unit short for one period."""
        return max(self.unmet_cost + self.backlog_cost, 0.0)

    @cached_property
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

    @cached_property
    def cost_vector(self) -> Floats:
        return np.array(self.unit_costs)

    def cost(self, flows: PeriodFlows) -> float:
        return float(sum(map(operator.mul, self.unit_costs, flows)))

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

    def _dynamics(self) -> Dynamics:
        """Each number is given its exact type, as any other type would be compiled anew."""
        problem = self.problem
        is_constant = problem.decay_shape == 1 and not (
            problem.decay_linear or problem.fresh_period
        )
        listed, leads = set(self._delivery_periods), _SAME_LEADS
        if len(set(self._leads.values())) > 1:
            leads = np.array([self._leads.get(period, -1) for period in range(self.count)])
        expires = min(self.life, problem.last_listed) < math.inf
        decay = (problem.decay_rate, problem.decay_shape, problem.decay_linear)
        return Dynamics(
            periods=self.count,
            is_long_run=self.is_long_run,
            lead_time=max(self._leads.values(), default=self.lead_time),
            leads=leads,
            life=float(self.life),
            last_listed=float(problem.last_listed),
            capacity=float(self.capacity),
            has_backlog=self.has_backlog,
            is_whole=problem.whole_units,
            freshest_share=float(problem.freshest_share),
            decays=self.decays,
            is_ageless=not expires and (is_constant or not self.decays),
            decay=Decay(*map(float, (*decay, problem.fresh_period, problem.period_length))),
            sizes=self.terms.sizes,
            cumulative=_running_total(self.means.tolist()),
            cumulative_run_out=_running_total(problem.demands[-RUN_OUT_PERIODS:]),
            has_delivery=np.array([period in listed for period in range(self.count)]),
        )

    def _lead_times(self) -> dict[int, int]:
        """Return the lead time of each period's order, if the problem has a calendar."""
        pairs = (self.problem.deliveries or {}).items()
        return {placed: due - placed for due, placed in pairs if placed < self.count}

    def _open_periods(self) -> list[int]:
        problem = self.problem
        if self.is_long_run and problem.deliveries is not None:
            return sorted({(placed + lead) % self.count for placed, lead in self._leads.items()})
        if not self.is_long_run:
            return [period - 1 for period in problem.open_periods]
        days = weekdays_in(problem.delivery_days or "Mon-Sun")
        return [t for t in range(self.count) if (problem.first_weekday + t) % 7 in days]


def _running_total(values: Sequence[float]) -> Floats:
    return np.array(list(accumulate(values, initial=0.0)))
