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
from pyomo_models.kinds.stochastic.dynamics import is_open
from pyomo_models.kinds.stochastic.simulated.periods import PathShelves, Scenario, run_period
from pyomo_models.kinds.stochastic.simulated.rules import Rules, count_position, place_orders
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


_NO_LOG = Log()
_run_period = compiled(run_period)


def simulate(system: System, rules: Rules, sample: Sample, log: Log = _NO_LOG) -> Outcomes:
    interrupts.checkpoint()
    shape = rules.variants, sample.paths
    outcomes = Outcomes(np.zeros(shape), np.empty(shape))
    _run_variants(rules, sample, system.cost_vector, outcomes, log)
    return outcomes


def watch(system: System, rule: OrderRule, sample: Sample) -> Log:
    """Return the positions and the orders of any rule. Both are 0 where no order can be placed."""
    scenario, lots, quantities, shelves = sample
    log = Log(_NOT_KEPT, np.zeros(scenario.demand.shape), np.zeros(scenario.demand.shape))
    if isinstance(rule, Rules):
        simulate(system, rule, sample, log)
        return log
    held = _restock(shelves, lots, quantities)
    for period in range(len(scenario.weights)):
        if system.is_open(period + system.lead_time):
            inventory = Inventory(period, shelves.lots[:held], shelves.stock, shelves.backlog)
            log.positions[period] = inventory.position
            log.orders[period] = shelves.orders[:] = rule(inventory)
        held = _run_period(system.dynamics, scenario, shelves, held, period)
    return log


@compiled
def _run_variants(
    rules: Rules, sample: Sample, unit_costs: Floats, outcomes: Outcomes, log: Log
) -> None:
    dynamics, (scenario, lots, quantities, shelves) = rules.dynamics, sample
    sums, paths = shelves.sums, len(shelves.orders)
    for variant in range(len(outcomes.cost)):
        held = _restock(shelves, lots, quantities)
        for period in range(len(scenario.weights)):
            if is_open(dynamics, period + dynamics.lead_time):
                inventory = Inventory(period, shelves.lots[:held], shelves.stock, shelves.backlog)
                place_orders(rules, variant, inventory, shelves.spare, shelves.orders)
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
