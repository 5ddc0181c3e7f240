"""Improves today's order by rollout: try each candidate today, and follow the rule afterwards.

This is one step of policy iteration, for today's stock alone. The candidates race on common random
numbers. After each round, one is dropped if it is worse than the leader by more than 2.2 standard
errors of their difference, and the rest go on with more paths.

Source: Bertsekas and Castañón (1999), Journal of Heuristics 5; the race is that of Maron and Moore
(1994), Advances in Neural Information Processing Systems 6.
"""

from collections.abc import Iterable

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.simulated.measuring import mean_and_error
from pyomo_models.kinds.stochastic.simulated.paths import Sample, simulate
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.system import System

#: The simulated periods for each candidate in the first scan, and in each round of the race.
_SCAN_EFFORT = 4_000
_RACE_EFFORTS = (16_000, 48_000, 144_000, 288_000, 288_000)
_SCANNED_SIZES = 12
_NEIGHBOURS = 3
_CLEARLY_WORSE, _TIE = 2.2, 1e-12
#: Neighbouring candidates differ by this share of the deviation of demand, or else by one pack.
_RESOLUTION = 0.1


def first_order(system: System, rule: Rules, sampler: Sampler) -> float:
    """Return what a rule itself orders today."""
    return float(rule(sampler.today)[0]) if system.orders_today else 0.0


def after_today(system: System, order_now: float, rule: Rules) -> Rules:
    """Return the rule with today's order, if the reported figures start from today's stock."""
    is_from_today = system.problem.is_measured_from_today
    return rule.starting_with(np.array([order_now], dtype=float)) if is_from_today else rule


def best_first_order(
    system: System, rule: Rules, sampler: Sampler, proposal: float, level: float, unit: float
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
    leader = race(system, rule, scanned, [sampler.for_rollout(_SCAN_EFFORT, scanned[-1])])

    step = max(terms.step, _RESOLUTION * unit)
    around = step * np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    tried = np.empty(0)
    # If the winner has an untried neighbour, the race is run again around it.
    for _ in range(8):
        near = terms.nearest(np.hstack([leader + around, proposal + around[2:-2], breaks]))
        candidates = np.unique(np.append(near, 0.0))
        tried = np.union1d(tried, candidates)
        rounds = (sampler.for_rollout(effort, candidates[-1]) for effort in _RACE_EFFORTS)
        leader = race(system, rule, candidates, rounds, usual=proposal)
        neighbours = terms.nearest(leader + np.array([-step, step]))
        if not leader or all(np.isclose(size, tried).any() for size in neighbours):
            break
    return leader


def race(
    system: System,
    rule: Rules,
    candidates: Floats,
    rounds: Iterable[Sample],
    worth: float = 0.0,
    usual: float = 0.0,
) -> float:
    """Return the cheapest of some first orders.

    Rounds are taken until no rival could save more than the mean cost of `worth` periods. A tie,
    as where stock costs nothing to hold, goes to the order that is nearest to `usual`.
    """
    costs = None
    for sample in rounds:
        newly = simulate(system, rule.starting_with(candidates), sample).cost
        costs = newly if costs is None else np.concatenate([costs, newly], axis=1)
        totals = mean_and_error(costs)[0].tolist()
        least = min(totals) + _TIE * (1 + abs(min(totals)))
        tied = (number for number, total in enumerate(totals) if total <= least)
        leader = min(tied, key=lambda number: abs(candidates[number] - usual))
        winner = float(candidates[leader])
        excesses, errors = mean_and_error(costs - costs[leader]).tolist()
        negligible = worth * abs(totals[leader]) / len(sample.scenario.weights)
        staying = [
            number
            for number, (excess, error) in enumerate(zip(excesses, errors, strict=True))
            if number == leader or _CLEARLY_WORSE * error - excess > negligible
        ]
        if len(staying) == 1:
            break
        candidates, costs = candidates.take(staying), costs.take(staying, axis=0)
    return winner
