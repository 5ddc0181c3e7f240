"""The checker's own customers. It shares no code with the search.

Most demands are drawn by NumPy. A Poisson or negative binomial one of a moderate size is drawn
several times as fast by bisection on its distribution function. Its probabilities are worked out
from that of its mean, by

    Poisson              P(k) = P(k − 1)·μ/k
    negative binomial    P(k) = P(k − 1)·(1 − p)·(k − 1 + r)/k,    r = μ²/(σ² − μ), p = μ/σ².
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.stochastic.compiling import compilable, compiled
from pyomo_models.kinds.stochastic.problem import Stochastic

#: A demand whose deviation is below this share of its mean is certain.
_CERTAIN = 1e-7
#: The distribution function is listed for at most this many units, and down to this probability.
_MOST_UNITS, _NEGLIGIBLE = 4096, 1e-13


class Customers(NamedTuple):
    """The demand by period (rows) and path, and the part of it that takes the freshest stock."""

    demand: Floats
    freshest: Floats


def customers(
    problem: Stochastic, random: np.random.Generator, periods: int, paths: int
) -> Customers:
    demand, cycle = random.random((periods, paths)), 7 if problem.is_long_run else periods
    means, variances = np.array([problem.demands[:cycle], problem.variances[:cycle]], dtype=float)
    # A period that needs NumPy is marked by a variance of 0.
    for period, family in enumerate(problem.families[:cycle]):
        if problem.chances or family not in ("poisson", "negative-binomial"):
            variances[period] = 0.0
        elif family == "poisson":
            variances[period] = means[period]
    _draw_counts(means, variances, demand, np.empty(_MOST_UNITS), np.empty(paths, np.uint32))
    for period in (period for period, variance in enumerate(variances.tolist()) if not variance):
        alike = demand[period::cycle]
        alike[:] = _drawn_by_numpy(problem, period, random, alike.shape)
        if problem.whole_units:
            alike.round(out=alike)
    return Customers(demand, freshest_demand(problem, demand, random))


def freshest_demand(problem: Stochastic, demand: Floats, random: np.random.Generator) -> Floats:
    """Return the part of a demand that takes the freshest stock."""
    share = problem.freshest_share
    if problem.whole_units and 0 < share < 1:
        return random.binomial(demand.astype(int), share).astype(float)
    return demand * share


def _drawn_by_numpy(
    problem: Stochastic, period: int, random: np.random.Generator, shape: tuple[int, ...]
) -> Floats | Indices | float:
    mean, variance = problem.demands[period], problem.variances[period]
    family = problem.families[period]
    if problem.chances:
        return np.searchsorted(np.cumsum(problem.chances)[:-1], random.random(shape))
    if math.sqrt(variance) <= _CERTAIN * mean:
        return mean
    if family == "poisson":
        return random.poisson(mean, shape)
    if family == "negative-binomial":
        return random.negative_binomial(mean**2 / (variance - mean), mean / variance, shape)
    if family == "gamma":
        return random.gamma(mean**2 / variance, variance / mean, shape)
    return np.maximum(random.normal(mean, math.sqrt(variance), shape), 0.0)


@compiled
def _draw_counts(
    means: Floats, variances: Floats, uniform: Floats, listed: Floats, lows: NDArray[np.uint32]
) -> None:
    """Turn uniform numbers into demands. A period with too many values gets a variance of 0."""
    for phase in range(len(means)):
        count = _list_distribution(means[phase], variances[phase], listed)
        if not count:
            variances[phase] = 0.0
            continue
        total = listed[count - 1]
        for period in range(phase, len(uniform), len(means)):
            row, span = uniform[period], count
            lows[:] = 0
            # All paths take each step of the bisection together, so none waits for its last step.
            while span > 1:
                half = np.uint32(span // 2)
                below = listed[half - 1 :]
                for path in range(len(row)):
                    lows[path] += half * np.uint32(below[lows[path]] <= row[path] * total)
                span -= span // 2
            for path in range(len(row)):
                row[path] = lows[path]


@compilable
def _list_distribution(mean: float, variance: float, listed: Floats) -> int:
    """List P(D ≤ k) up to a factor. Return the number of entries, or 0 if they do not fit."""
    if not variance or mean >= len(listed) / 2:
        return 0
    # The ratio P(k)/P(k − 1) is (a + b·(k − 1))/k for both distributions.
    a, b = mean * mean / variance, 1 - mean / variance
    middle = int(mean)
    listed[middle] = 1.0
    for units in range(middle, 0, -1):
        is_negligible = listed[units] < _NEGLIGIBLE
        listed[units - 1] = (
            0.0 if is_negligible else listed[units] * (units / (a + b * (units - 1)))
        )
    count = middle + 1
    while listed[count - 1] >= _NEGLIGIBLE:
        if count == len(listed):
            return 0
        listed[count] = listed[count - 1] * ((a + b * (count - 1)) / count)
        count += 1
    for units in range(1, count):
        listed[units] += listed[units - 1]
    return count
