"""The checker's own simulation of an ordering rule. It shares no code with the search.

It follows the five steps of a period as the model's page states them. The stock is a table with a
row for each lot and a column for each path. Periods are counted from 0.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule, Parcel, PeriodFlows
from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.lists import weekdays_in
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

_ROUNDING = 1e-7


class Day(NamedTuple):
    """One period, with an entry for each path in each array."""

    flows: PeriodFlows
    order: Floats
    sales: Floats
    #: The given stock that arrives, and how much more stock the period leaves than it found.
    given: float
    growth: Floats


def freshest_demand(problem: Stochastic, demand: Floats, random: np.random.Generator) -> Floats:
    """Return the part of a demand that takes the freshest stock."""
    share = problem.freshest_share
    if problem.whole_units and 0 < share < 1:
        return random.binomial(demand.astype(int), share).astype(float)
    return demand * share


def can_arrive(problem: Stochastic, period: int) -> bool:
    if not problem.is_long_run:
        return period + 1 in problem.open_periods
    days = problem.delivery_days
    return days is None or (problem.first_weekday + period) % 7 in weekdays_in(days)


def order_step(problem: Stochastic) -> float:
    """Return the size of which every order is a multiple, or 0 if there is none."""
    return problem.pack_size or (1.0 if problem.whole_units else 0.0)


class Replay:
    def __init__(self, problem: Stochastic, random: np.random.Generator, paths: int) -> None:
        self.problem, self.random, self.paths = problem, random, paths
        #: The terms that the rule has broken.
        self.violations: dict[str, None] = {}
        lots = problem.given_lots
        self.stock: Floats = np.outer([lot.quantity for lot in lots], np.ones(paths))
        #: For each lot: its period of arrival, its last one, that of its age 0, and 1 if ordered.
        self.lots: Floats = np.array(
            [(lot.arrives - 1, lot.last - 1, lot.arrives - 1 - lot.age, 0) for lot in lots]
        ).reshape(-1, 4)
        self.backlog: Floats = np.zeros(paths)
        self._sort()

    def run(self, rule: OrderRule, periods: int) -> Iterator[Day]:
        problem, zeros = self.problem, np.zeros(self.paths)
        for today in range(periods):
            opening = self._held(self.lots[:, 0] < today)
            due = today + problem.lead_periods
            order = self._order(rule, today) if can_arrive(problem, due) else zeros
            arrives, last, _, is_ordered = self.lots.T
            is_here = arrives <= today
            delivery = self._held((arrives == today) & (is_ordered == 1))
            given = self._held((arrives == today) & (is_ordered == 0))

            written_off = self._clear(is_here & (last < today))
            served_late = self._draw_down(is_here, self.backlog)
            if problem.capacity is not None:
                room = math.floor(problem.capacity) if problem.whole_units else problem.capacity
                written_off += self._draw_down(is_here, np.maximum(self._held(is_here) - room, 0))

            demand, freshest = self.customers(today)
            served = self._draw_down(is_here, freshest, freshest_first=True)
            served += self._draw_down(is_here, demand - freshest)
            if problem.has_backlog:
                self.backlog = self.backlog - served_late + demand - served

            written_off += self._clear(is_here & (last == today))
            closing_stock = self._held(is_here)
            spoiled = self._decay(is_here, today)
            flows = PeriodFlows(
                order_cost=problem.order_costs[self._in_calendar(due)] * (order > 0),
                discount=self._discount(order),
                delivery=delivery,
                demand=demand,
                unmet=demand - served,
                backlog=self.backlog,
                written_off=written_off,
                closing_stock=closing_stock,
                spoiled=spoiled,
                run_out_waste=zeros,
                left_over=zeros,
                abandoned=zeros,
            )
            growth = self._held(is_here) - opening
            self._tidy(today)
            if not problem.is_long_run and today == len(problem.demands) - 1:
                flows = self._with_run_out(flows)
            yield Day(flows, order, served + served_late, float(given[0]), growth)

    def customers(self, period: int) -> tuple[Floats, Floats]:
        """Return a period's demand, and the part of it that takes the freshest stock."""
        demand = self._demand(period)
        return demand, freshest_demand(self.problem, demand, self.random)

    def _in_calendar(self, period: int) -> int:
        """Return the entry of the problem's lists. That of the long run is whole weeks long."""
        return period % len(self.problem.demands)

    def _order(self, rule: OrderRule, today: int) -> Floats:
        parcels = [
            Parcel(quantity.copy(), int(arrives), last, born, bool(is_ordered))
            for quantity, (arrives, last, born, is_ordered) in zip(
                self.stock, self.lots.tolist(), strict=True
            )
        ]
        order = rule(Inventory(today, parcels, self.backlog.copy()))
        self._note_violations(order[order != 0])
        due = today + self.problem.lead_periods
        self.stock = np.vstack([self.stock, order])
        self.lots = np.vstack([self.lots, (due, due + self.problem.life - 1, due, 1)])
        self._sort()
        return order

    def _note_violations(self, orders: Floats) -> None:
        problem = self.problem
        step = order_step(problem)
        rest = np.abs(orders / step - np.rint(orders / step)) if step else np.zeros(0)
        broken = {
            "is below min_order": ~(orders >= problem.min_order * (1 - _ROUNDING)),
            "is above max_order": orders > (problem.max_order or math.inf) * (1 + _ROUNDING),
            "is not whole packs" if problem.pack_size else "is not whole units": rest > _ROUNDING,
        }
        for words, is_broken in broken.items():
            if is_broken.any():
                self.violations[f"an order {words}"] = None

    def _discount(self, order: Floats) -> Floats:
        paid = np.full(self.paths, self.problem.unit_cost)
        for _, quantity, unit_cost in self.problem.lot.price_breaks:
            paid[order >= quantity * (1 - _ROUNDING)] = unit_cost
        return (self.problem.unit_cost - paid) * order

    def _sort(self) -> None:
        order = np.lexsort((self.lots[:, 2], self.lots[:, 1]))
        self.stock, self.lots = self.stock[order], self.lots[order]

    def _held(self, rows: Flags) -> Floats:
        return self.stock[rows].sum(axis=0)

    def _clear(self, rows: Flags) -> Floats:
        cleared = self._held(rows)
        self.stock[rows] = 0.0
        return cleared

    def _draw_down(self, rows: Flags, wanted: Floats, *, freshest_first: bool = False) -> Floats:
        """Take up to `wanted` from these lots, and return what was taken."""
        lacking = wanted.copy()
        for row in np.flatnonzero(rows)[:: -1 if freshest_first else 1]:
            if not lacking.any():
                break
            taken = np.minimum(self.stock[row], lacking)
            self.stock[row] -= taken
            lacking -= taken
        return wanted - lacking

    def _demand(self, period: int) -> Floats:
        problem, random, period = self.problem, self.random, self._in_calendar(period)
        mean, sd = problem.demands[period], math.sqrt(problem.variances[period])
        family = problem.family(period)
        if problem.chances:
            return 1.0 * np.searchsorted(np.cumsum(problem.chances)[:-1], random.random(self.paths))
        if sd <= _ROUNDING * mean:
            drawn = np.full(self.paths, mean)
        elif family == "poisson":
            drawn = 1.0 * random.poisson(mean, self.paths)
        elif family == "negative-binomial":
            # It is a Poisson demand whose mean has a gamma distribution with the further variance.
            further = sd**2 - mean
            means = random.standard_gamma(mean**2 / further, self.paths) * further / mean
            drawn = 1.0 * random.poisson(means)
        elif family == "gamma":
            drawn = random.standard_gamma((mean / sd) ** 2, self.paths) * sd**2 / mean
        else:
            drawn = np.clip(mean + sd * random.standard_normal(self.paths), 0.0, None)
        return drawn.round() if problem.whole_units else drawn

    def _decay(self, rows: Flags, today: int) -> Floats:
        problem = self.problem
        if not problem.lot.decays:
            return np.zeros(self.paths)
        ages = (today - self.lots[rows, 2]) * problem.period_length - problem.fresh_period
        spans = np.clip([ages, ages + problem.period_length], 0.0, None)
        before, after = (
            problem.decay_rate * spans**problem.decay_shape + problem.decay_linear * spans**2 / 2
        )
        stock, surviving = self.stock[rows], np.exp(before - after)[:, None]
        left = stock * surviving
        if problem.whole_units:
            # Only real sales can leave part of a counted unit.
            units, part = np.divmod(stock, 1)
            left = self.random.binomial(units.astype(int), surviving) + part * surviving
        self.stock[rows] = left
        return (stock - left).sum(axis=0)

    def _tidy(self, today: int) -> None:
        """Drop the empty lots, and join those that neither expire nor decay by their age."""
        problem, (arrives, last, _, _) = self.problem, self.lots.T
        by_age = problem.decay_shape != 1 or problem.decay_linear or problem.fresh_period
        alike = np.flatnonzero((arrives <= today) & (last == math.inf))
        if len(alike) > 1 and not (by_age and problem.lot.decays):
            self.stock[alike[0]] += self.stock[alike[1:]].sum(axis=0)
            self.stock[alike[1:]] = 0.0
        kept = (arrives > today) | self.stock.any(axis=1)
        self.stock, self.lots = self.stock[kept], self.lots[kept]

    def _with_run_out(self, flows: PeriodFlows) -> PeriodFlows:
        """Step through the run-out, from expiry to expiry, for as long as any stock can expire."""
        repeated, end = self.problem.demands[-RUN_OUT_PERIODS:], len(self.problem.demands)
        left, expiring = self.stock.sum(axis=0), np.zeros(self.paths)
        last, everything = self.lots[:, 1], np.ones(len(self.lots), bool)
        sold_until = end
        for expiry in np.unique(last[last < math.inf]).astype(int).tolist():
            # Whole rounds of the repeated demand are added at once, as an expiry may be far off.
            rounds, rest = divmod(expiry + 1 - sold_until, len(repeated))
            demand = rounds * sum(repeated) + np.roll(repeated, end - sold_until)[:rest].sum()
            self._draw_down(everything, np.full(self.paths, demand))
            expiring += self._clear(last == expiry)
            sold_until = expiry + 1
        return flows._replace(
            run_out_waste=expiring, left_over=left - expiring, abandoned=self.backlog
        )
