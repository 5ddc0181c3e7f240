"""The distribution of one period's demand, given by its mean μ and its variance σ².

    negative binomial    size μ²/(σ² − μ), and chance of success μ/σ²
    gamma                shape μ²/σ², and scale σ²/μ
    normal               its negative part is 0

For counted goods the last two are rounded, so that P(D > k) = P(X > k + 1/2).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.kinds.stochastic.problem import Family, Stochastic

COUNTING_FAMILIES = ("poisson", "negative-binomial")
#: A tail with less probability than this is left out of a table of probabilities.
_NEGLIGIBLE = 1e-15
#: A demand whose deviation is below this share of its mean is taken as certain.
_CERTAIN = 1e-7
#: Rounding changes the mean only through this many units at the low end of the distribution.
_ROUNDED_UNITS = 512
_QUANTILE_STEPS = np.floor(np.geomspace(1, 2.0**50, 1024)).reshape(32, 32) - 1


def normal_loss(z: float) -> float:
    """Return E[max(Z − z, 0)] for a standard normal Z."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class DemandDistribution:
    family: Family
    mean: float
    variance: float
    is_whole: bool
    #: The chances of 0, 1, 2, … units, if they are listed in place of a family.
    chances: tuple[float, ...] = ()

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)

    @property
    def is_certain(self) -> bool:
        return self.sd <= _CERTAIN * self.mean

    @cached_property
    def expected(self) -> float:
        """The mean of the draws, which rounding and the normal's cut move away from `mean`."""
        if self.is_certain:
            return float(round(self.mean)) if self.is_whole else self.mean
        if self.chances or self.family in COUNTING_FAMILIES:
            return self.mean
        if not self.is_whole:
            return self._expected_excess(0.0)
        low = max(math.floor(self.mean - 9 * self.sd), 0)
        high = low + min(math.ceil(40 * self.sd) + 2, _ROUNDED_UNITS)
        return (
            low
            + float(self.exceeds(np.arange(low, high, dtype=float)).sum())
            + self._expected_excess(high)
        )

    def draw(self, random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        mean, variance = self.mean, self.variance
        if self.is_certain:
            return np.full(shape, self.expected)
        if self.chances:
            return random.choice(len(self.chances), shape, p=self.chances).astype(float)
        if self.family == "poisson":
            return random.poisson(mean, shape).astype(float)
        if self.family == "negative-binomial":
            size = mean**2 / (variance - mean)
            return random.negative_binomial(size, mean / variance, shape).astype(float)
        if self.family == "gamma":
            drawn = random.gamma(mean**2 / variance, variance / mean, shape)
        else:
            drawn = np.maximum(random.normal(mean, self.sd, shape), 0.0)
        return np.rint(drawn) if self.is_whole else drawn

    def exceeds(self, units: Floats) -> Floats:
        """Return P(D > k) for whole numbers k ≥ 0."""
        mean, variance = self.mean, self.variance
        if self.is_certain:
            return (self.expected > units).astype(float)
        if self.chances:
            at_least = np.append(np.cumsum(self.chances[::-1])[::-1], 0.0)
            return at_least[np.minimum(units + 1, len(self.chances)).astype(int)]
        if self.family == "poisson":
            return scipy.special.pdtrc(units, mean)
        if self.family == "negative-binomial":
            return scipy.special.betainc(
                units + 1, mean**2 / (variance - mean), 1 - mean / variance
            )
        if self.family == "gamma":
            return scipy.special.gammaincc(mean**2 / variance, (units + 0.5) * mean / variance)
        return scipy.special.ndtr((mean - units - 0.5) / self.sd)

    def upper_quantile(self, tail: float) -> int:
        """Return the least whole k with P(D > k) ≤ tail, to within a thirtieth."""
        # The last step of each row shows which row holds the quantile.
        steps = _QUANTILE_STEPS[np.argmax(self.exceeds(_QUANTILE_STEPS[:, -1]) <= tail)]
        return int(steps[np.argmax(self.exceeds(steps) <= tail)])

    @cached_property
    def largest(self) -> int:
        """The largest demand that a table of probabilities holds."""
        return self.upper_quantile(_NEGLIGIBLE)

    @cached_property
    def probabilities(self) -> Floats:
        """P(D = k), from 0 to the largest k."""
        above = np.append(1.0, self.exceeds(np.arange(self.largest, dtype=float)))
        return np.maximum(above - np.append(above[1:], 0.0), 0.0)

    def _expected_excess(self, level: float) -> float:
        """Return E[max(X − level, 0)] for the gamma or normal X, before any rounding."""
        if self.family == "normal":
            return self.sd * normal_loss((level - self.mean) / self.sd)
        shape, scaled = self.mean**2 / self.variance, level * self.mean / self.variance
        above = scipy.special.gammaincc(shape, scaled)
        return float(self.mean * scipy.special.gammaincc(shape + 1, scaled) - level * above)


def distributions(problem: Stochastic, count: int) -> list[DemandDistribution]:
    """Return those of the first periods. Equal periods share one, and so its probabilities."""
    distinct: dict[DemandDistribution, DemandDistribution] = {}
    demands = (distribution(problem, period) for period in range(count))
    return [distinct.setdefault(demand, demand) for demand in demands]


def distribution(problem: Stochastic, period: int) -> DemandDistribution:
    mean, variance = problem.demands[period], problem.variances[period]
    family = problem.families[period]
    return DemandDistribution(family, mean, variance, problem.whole_units, problem.chances)


def expected_demands(problem: Stochastic, count: int) -> list[float]:
    """Return the mean of the draws in each of the first periods."""
    moments = list(zip(problem.demands[:count], problem.families, strict=False))
    if all(family in COUNTING_FAMILIES or not mean for mean, family in moments):
        return [mean for mean, _ in moments]
    return [demand.expected for demand in distributions(problem, count)]
