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
from pyomo_models.kinds.stochastic.check_calendar import due_periods
from pyomo_models.kinds.stochastic.check_customers import Customers
from pyomo_models.kinds.stochastic.check_period import CARRIED, ENTRIES, Store, Terms
from pyomo_models.kinds.stochastic.compiling import aligned_table
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

#: The periods are handed out in blocks of about this many periods of one path, which stay in the
#: processor's cache.
_BLOCK = 1000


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
        self._terms, self._decays = _terms_of(problem), problem.lot.decays
        #: The period in which each period's order arrives, or −1.
        self.dues = due_periods(problem, self.periods)
        block = max(_BLOCK // self.paths, 1)
        self._ledger = aligned_table(block * ENTRIES, self.paths).reshape(block, ENTRIES, -1)
        self._given = sorted(problem.given_lots, key=lambda lot: (lot.last, lot.arrives - lot.age))

    def run(self, rule: OrderRule) -> Iterator[Floats]:
        """Yield the ledger in blocks, whose axes are the period, the entry and the path.

        Each block is written over the one before it.
        """
        problem, nothing, ledger = self.problem, np.zeros(self.paths), self._ledger
        self.restart()
        for first in range(0, self.periods, len(ledger)):
            end = min(first + len(ledger), self.periods)
            for today in range(first, end):
                self.step(today, rule(self.inventory(today)) if self.dues[today] >= 0 else nothing)
            if end == len(problem.demands) and not problem.is_long_run:
                repeated = np.array(problem.demands[-RUN_OUT_PERIODS:])
                day = ledger[end - first - 1]
                check_period.run_out(self._store, self._held, end, repeated, day)
            yield ledger[: end - first]

    def restart(self) -> None:
        self._store, self._held = self._opening_store(), len(self._given)

    def inventory(self, today: int) -> Inventory:
        lots, stock, backlog, _ = self._store
        return Inventory(today, lots[: self._held], stock, backlog)

    def step(self, today: int, order: Floats) -> None:
        """Carry out a period, and write it into the ledger."""
        order, due, ledger = np.ascontiguousarray(order, float), self.dues[today], self._ledger
        self._held = check_period.trade(
            self._terms, self._store, self._held, today, order, due, self.customers, ledger
        )
        if self._decays:
            self._decay(self.inventory(today), self.entries(today))

    def entries(self, today: int) -> Floats:
        """Return the ledger of a period that has just been carried out, by entry and path."""
        return self._ledger[today % len(self._ledger)]

    def _opening_store(self) -> Store:
        terms, given = self._terms, self._given
        on_hand = 1 if terms.merges_lots else int(min(terms.life, self.periods))
        lead_time = max(due - period for period, due in enumerate(self.dues))
        lots = np.zeros(len(given) + max(lead_time, 0) + on_hand + 2, LOT)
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
        life=float(problem.life),
        end_of_listing=float(problem.last_listed),
        room=float(np.floor(room) if problem.whole_units else room),
        has_backlog=problem.has_backlog,
        merges_lots=min(problem.life, problem.last_listed) == math.inf
        and not (by_age and problem.lot.decays),
        order_costs=np.array(problem.order_costs, dtype=float),
        prices=np.array([(0.0, problem.unit_cost), *prices], dtype=float),
    )
