"""Improves today's order by rollout: try each candidate today, and follow the rule afterwards.

This is one step of policy iteration, for today's stock alone. The candidates race on common random
numbers. After each round, one is dropped if it is worse than the leader by more than 2.2 standard
errors of their difference, and the rest go on with more paths.

Source: Bertsekas and Castañón (1999), Journal of Heuristics 5; the race is that of Maron and Moore
(1994), Advances in Neural Information Processing Systems 6.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.simulated.paths import Paths, simulate
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.system import System

#: The simulated periods for each candidate in the first scan, and in each round of the race.
_SCAN_EFFORT = 4_000
_RACE_EFFORTS = (8_000, 24_000, 72_000, 72_000, 72_000)
_SCANNED_SIZES = 12
_NEIGHBOURS = 3
_CLEARLY_WORSE = 2.2
#: Neighbouring candidates differ by this share of the deviation of demand, or else by one pack.
_RESOLUTION = 0.1


@dataclass(frozen=True)
class StartingWith:
    """A rule whose order in the first period is given."""

    first_order: Floats
    rule: OrderRule

    def __call__(self, inventory: Inventory) -> Floats:
        if inventory.period == 0:
            return self.first_order + np.zeros(len(inventory.backlog))
        return self.rule(inventory)


def first_order(system: System, rule: OrderRule, sampler: Sampler) -> float:
    """Return what a rule itself orders today."""
    if not system.is_open(system.lead_time):
        return 0.0
    today = Paths(system, 1, sampler.for_short_rollout(1))
    return float(rule(Inventory(0, today.parcels, today.backlog))[0])


def best_first_order(
    system: System, rule: OrderRule, sampler: Sampler, proposal: float, level: float, unit: float
) -> float:
    """Return today's best order.

    `proposal` is the rule's own order, `level` its order for an empty shelf, and `unit` the
    deviation of demand.
    """
    terms = system.terms
    breaks = np.array([size for size, _ in terms.breaks])
    # Order costs and price breaks give several local optima, so the whole range is scanned first.
    spaced = np.linspace(0, 2 * max(level, proposal) + unit, _SCANNED_SIZES + 1)[1:]
    scanned = np.unique(terms.nearest(np.hstack([spaced, proposal, breaks])))
    costs = _costs(system, rule, sampler, scanned, _SCAN_EFFORT, scanned.max())
    leader = scanned[costs.mean(axis=1).argmin()]

    step = max(terms.step, _RESOLUTION * unit)
    around = step * np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    tried = np.empty(0)
    # If the winner has an untried neighbour, the race is run again around it.
    for _ in range(8):
        near = terms.nearest(np.hstack([leader + around, proposal + around[2:-2], breaks]))
        candidates = np.unique(np.append(near, 0.0))
        tried = np.union1d(tried, candidates)
        leader = _race(system, rule, sampler, candidates)
        neighbours = terms.nearest(leader + np.array([-step, step]))
        if not leader or all(np.isclose(size, tried).any() for size in neighbours):
            break
    return float(leader)


def _race(system: System, rule: OrderRule, sampler: Sampler, candidates: Floats) -> float:
    costs, largest = np.empty((len(candidates), 0)), candidates.max()
    for effort in _RACE_EFFORTS:
        costs = np.hstack([costs, _costs(system, rule, sampler, candidates, effort, largest)])
        excess = costs - costs[costs.mean(axis=1).argmin()]
        error = excess.std(axis=1) / np.sqrt(excess.shape[1])
        stays = excess.mean(axis=1) <= _CLEARLY_WORSE * error
        candidates, costs = candidates[stays], costs[stays]
        if not error[stays].any():
            break
    return float(candidates[costs.mean(axis=1).argmin()])


def _costs(
    system: System, rule: OrderRule, sampler: Sampler, orders: Floats, effort: int, largest: float
) -> Floats:
    sample = sampler.for_rollout(effort, largest)
    starting = StartingWith(np.repeat(orders, sample.paths), rule)
    return simulate(system, starting, len(orders), sample).cost
