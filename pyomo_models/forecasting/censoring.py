"""What the demand D was in a period whose sales s show only that D ≥ s.

The period counts with the mean and the variance of D given D ≥ s. Smoothing those is the EM
algorithm for censored data, run online (Cappé and Moulines 2009, Journal of the Royal Statistical
Society B 71(3)). With mean μ and variance φ·μ, the factorial moments of a negative binomial's tail
are again such tails, and so are the moments of a gamma's:

    negative binomial, size r    E[D; D ≥ s] = μ·P(D₁ ≥ s − 1)
                                 E[D(D − 1); D ≥ s] = μ²·(1 + 1/r)·P(D₂ ≥ s − 2)
    gamma, shape r               E[D; D ≥ s] = μ·P(D₁ ≥ s)
                                 E[D²; D ≥ s] = μ²·(1 + 1/r)·P(D₂ ≥ s)

Here D₁ and D₂ are D with r + 1 and r + 2 in place of r.
"""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.common.lazy_scipy import scipy

#: A day's demand is taken to be spread over this many hours.
OPEN_HOURS = 12
#: Sales so far in the tail that it has less probability than this are taken for the demand.
_REMOTE = 1e-9
#: A negative binomial with this dispersion stands for a Poisson distribution.
_NEARLY_POISSON = 1.001


def demand_beyond(
    sold: Floats, mean: Floats, dispersion: Floats, is_count: Flags
) -> tuple[Floats, Floats]:
    """Return the mean and the variance of a demand that was at least `sold`."""
    dispersion = np.where(is_count, np.maximum(dispersion, _NEARLY_POISSON), dispersion)
    # The size of a negative binomial is μ/(φ − 1), and the shape of a gamma is μ/φ.
    size = mean / np.where(is_count, dispersion - 1, dispersion)
    failure_chance = np.clip(1 - 1 / dispersion, 0.0, 1.0)

    def tail(order: int) -> Floats:
        units = np.ceil(sold) - order
        counted = scipy.special.betainc(np.maximum(units, 1), size + order, failure_chance)
        gamma = scipy.special.gammaincc(size + order, sold / dispersion)
        return np.where(is_count, np.where(units > 0, counted, 1.0), gamma)

    chance = tail(0)
    is_remote = chance < _REMOTE
    chance = np.maximum(chance, _REMOTE)
    first = mean * tail(1) / chance
    second = mean**2 * (1 + 1 / size) * tail(2) / chance
    # For counts that is the factorial moment E[D(D − 1)].
    second = np.where(is_count, second + first, second)
    variance = np.maximum(second - first**2, 0.0)
    return np.where(is_remote, sold, np.maximum(first, sold)), np.where(is_remote, 0.0, variance)
