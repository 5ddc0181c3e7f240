"""Simulates variants of a rule on many paths, with common random numbers.

The variants see the same demands, so the difference between two of them is known far better than
the cost of either.

The search charges each period the shortage that is expected of its stock, and not the one that is
drawn. That has the same mean and less variance, and it sees a costly shortage that is too rare to
be drawn.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import LOT, UNMET, Inventory, OrderRule, PeriodFlows
from pyomo_models.common.arrays import Floats, Records
from pyomo_models.kinds.stochastic.compiling import compilable, compiled, reduction
from pyomo_models.kinds.stochastic.dynamics import Dynamics, is_open
from pyomo_models.kinds.stochastic.simulated.periods import (
    WORKING_ROWS,
    Scenario,
    Shelves,
    run_period,
)
from pyomo_models.kinds.stochastic.simulated.rules import Rules, count_position, place_orders
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers import interrupts

_FLOWS = len(PeriodFlows._fields)
_NOT_KEPT = np.zeros((0, 0))


class Sample(NamedTuple):
    """The paths of one simulation."""

    scenario: Scenario
    #: The lots that every path starts from, in the order of their expiry, and the units in each.
    lots: Records
    quantities: Floats

    @property
    def paths(self) -> int:
        return int(self.scenario.demand.shape[1])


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


def simulate(system: System, rules: Rules, sample: Sample) -> Outcomes:
    flows = flows_of(rules, sample, Log())
    return Outcomes(np.array(system.unit_costs) @ flows, flows[:, UNMET])


def flows_of(rules: Rules, sample: Sample, log: Log) -> Floats:
    """Return the weighted sums over the periods, by variant, flow and path."""
    interrupts.checkpoint()
    sums = np.zeros((rules.variants, _FLOWS, sample.paths))
    shelves = _empty_shelves(rules.dynamics, sample)
    _run_variants(rules, sample, shelves, np.empty(sample.paths), sums, log)
    return sums


def watch(system: System, rule: OrderRule, sample: Sample) -> Log:
    """Return the positions and the orders of any rule. Both are 0 where no order can be placed."""
    dynamics, scenario = system.dynamics, sample.scenario
    log = Log(_NOT_KEPT, *np.zeros((2, *scenario.demand.shape)))
    if isinstance(rule, Rules):
        flows_of(rule, sample, log)
        return log
    shelves, sums = _empty_shelves(dynamics, sample), np.zeros((_FLOWS, sample.paths))
    held = _restock(shelves, sample.lots, sample.quantities)
    for period, orders in enumerate(log.orders):
        if system.is_open(period + system.lead_time):
            inventory = Inventory(period, shelves.lots[:held], shelves.stock, shelves.backlog)
            log.positions[period], orders[:] = inventory.position, rule(inventory)
        held = run_period(dynamics, scenario, shelves, held, period, orders, sums)
    return log


def _empty_shelves(dynamics: Dynamics, sample: Sample) -> Shelves:
    on_hand = 2 if dynamics.is_ageless else min(dynamics.life, len(sample.scenario.weights))
    rows = len(sample.lots) + dynamics.lead_time + int(on_hand) + 1
    table = np.empty((2 * rows + WORKING_ROWS + 1, sample.paths))
    return Shelves(np.empty(rows, LOT), table[:rows], table[rows], table[rows + 1 :])


@compiled
def _run_variants(
    rules: Rules, sample: Sample, shelves: Shelves, orders: Floats, sums: Floats, log: Log
) -> None:
    dynamics, scenario = rules.dynamics, sample.scenario
    for variant in range(len(sums)):
        held = _restock(shelves, sample.lots, sample.quantities)
        for period in range(len(scenario.weights)):
            if is_open(dynamics, period + dynamics.lead_time):
                inventory = Inventory(period, shelves.lots[:held], shelves.stock, shelves.backlog)
                if len(log.orders):
                    count_position(inventory, log.positions[period])
                    orders = log.orders[period]
                place_orders(rules, variant, inventory, shelves.spare, orders)
            held = run_period(dynamics, scenario, shelves, held, period, orders, sums[variant])
            for row in range(log.totals.shape[1]):
                log.totals[period, row] = _total(sums[variant, row])


@compilable
def _restock(shelves: Shelves, lots: Records, quantities: Floats) -> int:
    """Put every path at its start, and return the number of its lots."""
    shelves.backlog[:] = 0.0
    for row in range(len(shelves.lots)):
        if row < len(lots):
            shelves.lots[row] = lots[row]
            shelves.stock[row] = quantities[row]
        shelves.lots[row]["row"] = row
    return len(lots)


@reduction
def _total(values: Floats) -> float:
    total = 0.0
    for path in range(len(values)):
        total += values[path]
    return total
