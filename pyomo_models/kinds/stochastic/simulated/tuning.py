"""Tunes a rule's parameters by an evolution strategy with covariance matrix adaptation.

Each generation draws mirrored variants x_i from N(m, C), simulates them all on the same new paths,
and ranks them. With weights a_i that fall with the rank over the better part,

    C ← (1 − c)·C + c·Σ a_i·(x_i − m)(x_i − m)ᵀ        m ← Σ a_i·x_i.

New paths in each generation keep the rule from fitting the noise of one sample. Source: the rank-μ
update of Hansen, The CMA Evolution Strategy: A Tutorial (2016). The libraries that implement it
draw from a stream of their own, and are made for far more generations than this.
"""

from collections.abc import Callable, Iterable

import numpy as np

from pyomo_models.common.arrays import Floats

#: Gives the score of each row of parameters, from so many simulated periods. Lower is better.
Scoring = Callable[[Floats, int], Floats]

_VARIANTS, _PARENTS = 32, 8
_LEARNING_RATE = 0.35
#: The simulated periods for each variant, by generation. They grow as the variants converge.
THOROUGH = (1600,) * 5 + (3200,) * 3 + (6400,) * 2
QUICK = (800,) * 4 + (1600,) * 3


def tune(
    score: Scoring,
    start: Floats,
    deviations: Floats,
    random: np.random.Generator,
    efforts: Iterable[int],
) -> Floats:
    """Return the tuned parameters. Those whose deviation is 0 keep their starting values."""
    weights = np.log(_PARENTS + 0.5) - np.log(np.arange(1, _PARENTS + 1))
    weights /= weights.sum()
    # The search runs in units of the deviations, so it starts as a standard normal.
    mean, covariance = np.zeros(len(start)), np.eye(len(start))
    for effort in efforts:
        half = random.standard_normal((_VARIANTS // 2, len(start)))
        steps = np.vstack([half, -half]) @ np.linalg.cholesky(covariance).T
        scores = score(start + deviations * (mean + steps), effort)
        parents = steps[np.argsort(scores, kind="stable")[:_PARENTS]]
        covariance += _LEARNING_RATE * ((weights * parents.T) @ parents - covariance)
        mean += weights @ parents
    return start + deviations * mean
