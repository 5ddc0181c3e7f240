"""Improves the orders of a delivery of few items, by simulating them together.

With few items, chance decides when the next delivery is worth its terms, and no fixed rhythm shows
that. So the rule of `joint_rule.py` is tuned, and each candidate for today is followed by it. The
candidates race on common random numbers, and the better part of them goes on to each further round.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.delivery.joint_rule import JointRule
from pyomo_models.kinds.stochastic.delivery.lines import Line
from pyomo_models.kinds.stochastic.simulated.tuning import tune
from pyomo_models.problems.delivery import DeliveryTerms

#: The paths for each variant in each generation of the tuning.
_GENERATIONS = (48,) * 6 + (96,) * 6
#: The most candidates in each round of the race, and its paths.
_ROUNDS = ((120, 192), (16, 1024), (4, 6144))
#: A neighbour is at most so many steps from a proposal in each item. So many are drawn for each.
_REACH, _DRAWS = 3, 300


def rolled_out(
    lines: Sequence[Line], terms: DeliveryTerms, interval: int, weights: Floats, proposals: Floats
) -> Floats:
    """Each row of `proposals` keeps the terms, and the first is the likeliest."""
    rule, random = JointRule(lines, terms, interval), lines[0].sampler.random
    weights = np.trim_zeros(weights, "b")

    def scores(rows: Floats, paths: int) -> Floats:
        return rule.costs(rows, weights, paths).mean(axis=1)

    row = tune(scores, rule.start, rule.deviations, random, _GENERATIONS)
    candidates = _near(proposals, lines, rule.steps, terms, random)
    sizes = np.array([line.size for line in lines])
    totals = np.zeros(len(candidates))
    for count, paths in _ROUNDS:
        kept = np.argsort(totals, kind="stable")[:count]
        candidates, totals = candidates[kept], totals[kept]
        fees = np.array([terms.fee(own @ sizes) * own.any() for own in candidates])
        totals += (rule.costs(row[None], weights, paths, candidates) + fees[:, None]).sum(axis=1)
    return candidates[totals.argmin()]


def _near(
    proposals: Floats,
    lines: Sequence[Line],
    steps: Floats,
    terms: DeliveryTerms,
    random: np.random.Generator,
) -> Floats:
    """Return the proposals, and then their neighbours that keep the terms, the nearest first."""
    is_free = [line.system.problem.fixed_order is None for line in lines]
    moves = random.integers(-_REACH, _REACH + 1, (_DRAWS, len(lines))) * is_free
    moves = np.vstack([0 * steps, np.diag(is_free), -1 * np.diag(is_free), moves])
    moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
    near = (proposals + moves[:, None] * steps).reshape(-1, len(lines))
    for line, orders, is_own in zip(lines, near.T, is_free, strict=True):
        if is_own:
            orders[:] = np.where(orders > 1e-9, line.system.terms.nearest(orders), 0.0)
    sizes = near @ np.array([line.size for line in lines])
    near = near[
        [terms.allows(size) or not own.any() for size, own in zip(sizes, near, strict=True)]
    ]
    _, firsts = np.unique(near.round(9), axis=0, return_index=True)
    return near[np.sort(firsts)]
