"""Simulates variants of a rule on many paths, with common random numbers.

The variants see the same demands, so the difference between two of them is known far better than
the cost of either.

The search charges each period the shortage that is expected of its stock, and not the one that is
drawn. That has the same mean and less variance, and it sees a costly shortage that is too rare to
be drawn.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import UNMET, Inventory, OrderRule
from pyomo_models.common.arrays import Floats, Records
from pyomo_models.kinds.stochastic.compiling import compilable, compiled, reduction
from pyomo_models.kinds.stochastic.dynamics import delivery_of
from pyomo_models.kinds.stochastic.simulated.periods import (
    PathShelves,
    Scenario,
    empty_shelves,
    run_period,
)
from pyomo_models.kinds.stochastic.simulated.rules import (
    Rules,
    count_position,
    place_orders,
    weigh_stock,
)
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers import interrupts

_NOT_KEPT = np.zeros((0, 0))


class Sample(NamedTuple):
    """The paths of one simulation."""

    scenario: Scenario
    #: The lots that every path starts from, in the order of their expiry, and the units in each.
    lots: Records
    quantities: Floats
    #: Each simulation works in these, and leaves the sums of its last variant there.
    shelves: PathShelves

    @property
    def paths(self) -> int:
        return len(self.shelves.orders)


class Outcomes(NamedTuple):
    """The weighted sums over the periods, by variant (rows) and path (columns)."""

    cost: Floats
    unmet: Floats


class Log(NamedTuple):
    """What a simulation of one variant keeps of each period (rows). An empty table is not kept."""

    #: The sum over the paths of each flow (columns), up to and including the period.
    totals: Floats = _NOT_KEPT
    #: The stock on hand and on order of each path before its order, and that order.
    positions: Floats = _NOT_KEPT
    orders: Floats = _NOT_KEPT
    #: For any number of variants (rows), the orders of each period added up over the paths.
    ordered: Floats = _NOT_KEPT


_NO_LOG = Log()
_run_period, _weigh_stock = compiled(run_period), compiled(weigh_stock)


def simulate(system: System, rules: Rules, sample: Sample, log: Log = _NO_LOG) -> Outcomes:
    interrupts.checkpoint()
    shape = rules.variants, sample.paths
    outcomes = Outcomes(np.zeros(shape), np.empty(shape))
    _run_variants(rules, sample, system.cost_vector, outcomes, log)
    return outcomes


def watch(system: System, rule: OrderRule, sample: Sample) -> Log:
    """Return the positions and the orders of any rule. Both are 0 where no order can be placed."""
    shape = sample.scenario.demand.shape
    log = Log(_NOT_KEPT, np.zeros(shape), np.zeros(shape))
    if isinstance(rule, Rules):
        simulate(system, rule, sample, log)
        return log
    paths = SteppedPaths(system, sample)
    for period in range(shape[0]):
        if system.delivery_of(period) >= 0:
            log.positions[period] = paths.inventory.position
            log.orders[period] = rule(paths.inventory)
        paths.step(log.orders[period])
    return log


class SteppedPaths:
    """A simulation whose orders come from outside, one period at a time.

    With several variants, the sample's paths stand side by side once for each.
    """

    def __init__(self, system: System, sample: Sample, variants: int = 1) -> None:
        scenario, lots, quantities, shelves = sample
        if variants > 1:
            demand, freshest = (
                np.tile(own, variants) for own in (scenario.demand, scenario.freshest)
            )
            scenario = scenario._replace(demand=demand, freshest=freshest)
            shelves = empty_shelves(system.dynamics, len(lots), *demand.shape)
        self.system, self._scenario, self._shelves = system, scenario, shelves
        self.orders, self._period, self._held = (
            shelves.orders,
            0,
            _restock(shelves, lots, quantities),
        )

    @property
    def inventory(self) -> Inventory:
        shelves = self._shelves
        return Inventory(self._period, shelves.lots[: self._held], shelves.stock, shelves.backlog)

    @property
    def cost(self) -> Floats:
        """The weighted cost of each path so far."""
        return self.system.cost_vector @ self._shelves.sums

    def weighted_stock(self, weights: Floats) -> Floats:
        """Return the age rule's y on each path. The next call writes over it."""
        spare = self._shelves.spare
        _weigh_stock(self.system.dynamics, weights, self.inventory, spare[1:], spare[0])
        return spare[0]

    def step(self, orders: Floats) -> None:
        self.orders[:] = orders
        dynamics = self.system.dynamics
        self._held = _run_period(dynamics, self._scenario, self._shelves, self._held, self._period)
        self._period += 1


@compiled
def _run_variants(
    rules: Rules, sample: Sample, unit_costs: Floats, outcomes: Outcomes, log: Log
) -> None:
    dynamics, (scenario, lots, quantities, shelves) = rules.dynamics, sample
    sums, paths = shelves.sums, len(shelves.orders)
    for variant in range(len(outcomes.cost)):
        held = _restock(shelves, lots, quantities)
        for period in range(len(scenario.weights)):
            if delivery_of(dynamics, period) >= 0:
                inventory = Inventory(period, shelves.lots[:held], shelves.stock, shelves.backlog)
                place_orders(rules, variant, inventory, shelves.spare, shelves.orders)
                if len(log.ordered):
                    log.ordered[variant, period] = total(shelves.orders)
                if len(log.orders):
                    count_position(inventory, log.positions[period])
                    for path in range(paths):
                        log.orders[period, path] = shelves.orders[path]
            held = run_period(dynamics, scenario, shelves, held, period)
            for row in range(log.totals.shape[1]):
                log.totals[period, row] = total(sums[row])
        cost, unmet = outcomes.cost[variant], outcomes.unmet[variant]
        for row in range(len(sums)):
            unit_cost, flow = unit_costs[row], sums[row]
            for path in range(paths):
                cost[path] += unit_cost * flow[path]
        for path in range(paths):
            unmet[path] = sums[UNMET, path]


@compilable
def _restock(shelves: PathShelves, lots: Records, quantities: Floats) -> int:
    """Put every path at its start, and return the number of its lots."""
    shelves.backlog[:] = 0.0
    for sums in shelves.sums:
        sums[:] = 0.0
    for row in range(len(shelves.lots)):
        if row < len(lots):
            shelves.lots[row] = lots[row]
            shelves.stock[row] = quantities[row]
        shelves.lots[row]["row"] = row
    return len(lots)


@reduction
def total(values: Floats) -> float:
    summed = 0.0
    for path in range(len(values)):
        summed += values[path]
    return summed
