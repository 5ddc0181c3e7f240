"""Fits a distribution to a median and one or two other quantiles, to find its mean and variance.

A median is the mean only of a symmetric demand. That of a slow mover is often 0, though it sells.

- Small whole quantiles only bound the distribution. Of a grid of negative binomials, those with
  these very quantiles are averaged.
- Others get the gamma distribution that is nearest in least squares, if they are skewed enough.
"""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.common.lazy_scipy import scipy

#: Whole quantiles up to this size are taken for those of a count.
_SMALL = 12
_MEANS, _DISPERSIONS = np.geomspace(0.02, 2 * _SMALL, 160), np.geomspace(1.01, 6, 16)
_SHAPES = np.geomspace(0.2, 400, 200)
#: The upper quantile must lie this many times as far out as the lower, to rule out mere rounding.
_SKEWED = 1.15


def fitted_moments(shares: Sequence[float], quantiles: Floats) -> Floats:
    """Return a mean and a variance for each row of quantiles, or NaN where they are symmetric.

    The shares rise, and the last but one is a half.
    """
    moments = np.full((len(quantiles), 2), np.nan)
    is_sound = (
        (quantiles[:, 0] >= 0) & (np.diff(quantiles) >= 0).all(axis=1) & (quantiles[:, -1] > 0)
    )
    rows = np.flatnonzero(is_sound)
    rows = rows[_is_skewed(shares, quantiles[rows])]
    distinct, codes = np.unique(quantiles[rows], axis=0, return_inverse=True)
    fits = [_of_a_count(tuple(shares), own) or _of_a_gamma(tuple(shares), own) for own in distinct]
    moments[rows] = np.reshape(fits, (-1, 2))[codes.ravel()]
    return moments


def _is_skewed(shares: Sequence[float], quantiles: Floats) -> Flags:
    scores = [abs(NormalDist().inv_cdf(share)) for share in shares]
    median, upper = quantiles[:, -2], quantiles[:, -1]
    above = (upper - median) / scores[-1]
    if len(shares) == 2:
        # A normal demand with this spread would often be negative.
        return above > median
    return above > _SKEWED * (median - quantiles[:, 0]) / scores[0]


def _of_a_count(shares: tuple[float, ...], quantiles: Floats) -> tuple[float, float] | None:
    if quantiles[-1] > _SMALL or ((quantiles % 1).any() and quantiles[-2]):
        return None
    means, variances, own = _counts(shares)
    fit = (own == np.ceil(quantiles - 0.25)).all(axis=1)
    return (float(means[fit].mean()), float(variances[fit].mean())) if fit.any() else None


@cache
def _counts(shares: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Return the mean, the variance and the quantiles of each negative binomial of the grid."""
    means, dispersions = (own.reshape(-1, 1) for own in np.meshgrid(_MEANS, _DISPERSIONS))
    at_most = scipy.special.betainc(
        means / (dispersions - 1), np.arange(_SMALL + 1) + 1, 1 / dispersions
    )
    quantiles = np.column_stack([(at_most < share).sum(axis=1) for share in shares])
    return means.ravel(), (means * dispersions).ravel(), quantiles


def _of_a_gamma(shares: tuple[float, ...], quantiles: Floats) -> tuple[float, float]:
    standard = _gammas(shares)
    scales = standard @ quantiles / (standard**2).sum(axis=1)
    best = ((scales[:, None] * standard - quantiles) ** 2).sum(axis=1).argmin()
    return float(_SHAPES[best] * scales[best]), float(_SHAPES[best] * scales[best] ** 2)


@cache
def _gammas(shares: tuple[float, ...]) -> Floats:
    """Return the quantiles of each shape at the scale 1."""
    return scipy.special.gammaincinv(_SHAPES[:, None], shares)
