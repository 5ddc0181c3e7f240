"""The checker's own simulation of an ordering rule. It shares no code with the search.

It asks the rule for each order, has `check_period` carry out the period, and then draws the decay.
Periods are counted from 0.
"""

import math
from collections.abc import Iterator

import numpy as np

from pyomo_models.checker.ordering import LOT, SPOILED, Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic import check_period
from pyomo_models.kinds.stochastic.check_customers import Customers
from pyomo_models.kinds.stochastic.check_period import CARRIED, ENTRIES, Store, Terms
from pyomo_models.kinds.stochastic.compiling import aligned_table
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.lists import weekdays_in
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

#: The periods are handed out in blocks of about this many periods of one path, which stay in the
#: processor's cache.
_BLOCK = 1000


def can_arrive(problem: Stochastic, period: int) -> bool:
    if not problem.is_long_run:
        return period + 1 in problem.open_periods
    days = problem.delivery_days
    return days is None or (problem.first_weekday + period) % 7 in weekdays_in(days)


def _ordering_periods(problem: Stochastic, periods: int) -> list[bool]:
    """Return whether an order that is placed in each period can arrive."""
    lead_time = problem.lead_periods
    if problem.is_long_run:
        week = [can_arrive(problem, day + lead_time) for day in range(7)]
        return [week[period % 7] for period in range(periods)]
    listed = set(problem.open_periods)
    return [period + lead_time + 1 in listed for period in range(periods)]


def order_step(problem: Stochastic) -> float:
    """Return the size of which every order is a multiple, or 0 if there is none."""
    return problem.pack_size or (1.0 if problem.whole_units else 0.0)


class Replay:
    """Runs rules on one problem's customers. Each run starts from the given lots."""

    def __init__(
        self, problem: Stochastic, customers: Customers, random: np.random.Generator
    ) -> None:
        """`random` is for the decay."""
        self.problem, self.customers, self.random = problem, customers, random
        self.periods, self.paths = customers.demand.shape
        self._terms = _terms_of(problem)
        self._can_order = _ordering_periods(problem, self.periods)
        block = max(_BLOCK // self.paths, 1)
        self._ledger = aligned_table(block * ENTRIES, self.paths).reshape(block, ENTRIES, -1)
        self._given = sorted(problem.given_lots, key=lambda lot: (lot.last, lot.arrives - lot.age))

    def run(self, rule: OrderRule) -> Iterator[Floats]:
        """Yield the ledger in blocks, whose axes are the period, the entry and the path.

        Each block is written over the one before it.
        """
        problem, terms, customers = self.problem, self._terms, self.customers
        store, held, decays = self._opening_store(), len(self._given), problem.lot.decays
        lots, stock, backlog, _ = store
        nothing, ledger = np.zeros(self.paths), self._ledger
        for first in range(0, self.periods, len(ledger)):
            end = min(first + len(ledger), self.periods)
            for today in range(first, end):
                order = nothing
                if self._can_order[today]:
                    order = np.ascontiguousarray(
                        rule(Inventory(today, lots[:held], stock, backlog)), float
                    )
                held = check_period.trade(terms, store, held, today, order, customers, ledger)
                if decays:
                    self._decay(
                        Inventory(today, lots[:held], stock, backlog), ledger[today - first]
                    )
            if end == len(problem.demands) and not problem.is_long_run:
                repeated = np.array(problem.demands[-RUN_OUT_PERIODS:])
                check_period.run_out(store, held, end, repeated, ledger[end - first - 1])
            yield ledger[: end - first]

    def _opening_store(self) -> Store:
        terms, given = self._terms, self._given
        on_hand = 1 if terms.merges_lots else int(min(terms.life, self.periods))
        lots = np.zeros(len(given) + terms.lead_time + on_hand + 2, LOT)
        lots["row"] = np.arange(len(lots))
        stock = np.empty((len(lots), self.paths))
        for row, lot in enumerate(given):
            lots[row] = lot.arrives - 1, lot.last - 1, lot.arrives - 1 - lot.age, False, row
            stock[row] = lot.quantity
        return Store(lots, stock, np.zeros(self.paths), np.empty(self.paths))

    def _decay(self, inventory: Inventory, day: Floats) -> None:
        problem, today = self.problem, inventory.period
        lots = inventory.lots[inventory.lots["arrives"] <= today]
        ages = (today - lots["born"]) * problem.period_length - problem.fresh_period
        spans = np.maximum([ages, ages + problem.period_length], 0.0)
        before, after = (
            problem.decay_rate * spans**problem.decay_shape + problem.decay_linear * spans**2 / 2
        )
        stock, surviving = inventory.stock[lots["row"]], np.exp(before - after)[:, None]
        left = stock * surviving
        if problem.whole_units:
            # Only real sales can leave part of a counted unit.
            units = np.floor(stock)
            left = self.random.binomial(units.astype(int), surviving) + (stock - units) * surviving
        inventory.stock[lots["row"]] = left
        day[SPOILED], day[CARRIED] = (stock - left).sum(axis=0), left.sum(axis=0)


def _terms_of(problem: Stochastic) -> Terms:
    room = math.inf if problem.capacity is None else problem.capacity
    by_age = problem.decay_shape != 1 or problem.decay_linear or problem.fresh_period
    prices = [(entry.quantity, entry.unit_cost) for entry in problem.lot.price_breaks]
    return Terms(
        lead_time=problem.lead_periods,
        life=float(problem.life),
        room=float(np.floor(room) if problem.whole_units else room),
        has_backlog=problem.has_backlog,
        merges_lots=problem.life == math.inf and not (by_age and problem.lot.decays),
        order_costs=np.array(problem.order_costs, dtype=float),
        prices=np.array([(0.0, problem.unit_cost), *prices], dtype=float),
    )
