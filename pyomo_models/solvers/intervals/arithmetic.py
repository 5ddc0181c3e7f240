"""Interval arithmetic on arrays, with outward rounding.

    [a, b]·[c, d] = [min(ac, ad, bc, bd), max(ac, ad, bc, bd)]
    Σ w_k·[a_k, b_k] = [Σ w_k⁺·a_k + w_k⁻·b_k, Σ w_k⁺·b_k + w_k⁻·a_k]

Each result contains the exact result for any real numbers in its operands. NumPy cannot set the
processor's rounding mode, so each end is moved outwards by more than its rounding error. An end is
infinite after an overflow, and is never NaN. An end at exactly 0 stays there, so that 1/x keeps
its sign on [0, b].

Reference: Moore, Kearfott and Cloud, Introduction to Interval Analysis, 2009, chapters 2 and 3.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from pyomo_models.common.arrays import Flags, Floats

#: This is 16 units in the last place. NumPy's exp, log, power and sin are good to 4.
ROUNDING = 2.0**-48
#: Every end is 0 or at least this large, so that no product of two ends underflows.
TINY = 1e-140
_LARGEST = 1e300


class Intervals(NamedTuple):
    lower: Floats
    upper: Floats

    @property
    def middle(self) -> Floats:
        return self.lower / 2 + self.upper / 2

    @property
    def radius(self) -> Floats:
        """The distance from `middle` that reaches both ends."""
        middle = self.middle
        return np.maximum(self.upper - middle, middle - self.lower) * (1 + ROUNDING)

    def intersected(self, lower: Floats | float, upper: Floats | float) -> "Intervals":
        """An end that is NaN restricts nothing. The ends of an empty result cross."""
        return Intervals(np.fmax(self.lower, lower), np.fmin(self.upper, upper))


def outward(lower: Floats, upper: Floats) -> Intervals:
    """Return intervals that allow for one rounding error in each computed end."""
    return Intervals(_rounded_down(lower), -_rounded_down(-upper))


def without_underflow(lower: Floats, upper: Floats) -> Intervals:
    """Return intervals for ends that are exact already."""
    return Intervals(_flushed_down(lower), -_flushed_down(-upper))


def _rounded_down(x: Floats) -> Floats:
    x = np.minimum(np.fmax(x, -np.inf), _LARGEST)
    return _flushed_down(x - ROUNDING * np.abs(x))


def _flushed_down(x: Floats) -> Floats:
    return np.where(np.abs(x) < TINY, -TINY * (x < 0), x)


def product(a: Intervals, b: Intervals) -> Intervals:
    first, second = a.lower * b.lower, a.lower * b.upper
    third, fourth = a.upper * b.lower, a.upper * b.upper
    # 0·∞ gives NaN, which fmin and fmax skip. Another of the four products then stands for it.
    lower = np.fmin(np.fmin(first, second), np.fmin(third, fourth))
    upper = np.fmax(np.fmax(first, second), np.fmax(third, fourth))
    return outward(lower, upper)


class WeightedSums:
    """Sums of intervals, with a row of constant weights for each sum."""

    def __init__(self, weights: csr_array, is_exact: Flags) -> None:
        """`is_exact` flags the sums of two terms whose products have no rounding error."""
        self.weights, self.sizes = weights, abs(weights)
        counts = np.diff(weights.indptr)[:, None]
        #: For each sum, its rounding error as a share of the sum of its terms' sizes.
        self.rounding = ROUNDING + counts * np.finfo(float).eps
        self._margins = self.rounding * ~is_exact[:, None]
        # The lower end of a sum is a sum of its terms' lower ends and negated upper ends.
        self._on_ends = csr_array(hstack([weights.maximum(0), (-weights).maximum(0)]))
        self._on_ends.eliminate_zeros()
        # A weight below TINY counts as TINY in the error, which then covers any underflow.
        self._on_sizes = self._on_ends.copy()
        self._on_sizes.data = np.maximum(self._on_sizes.data, TINY)

    def of(self, terms: Intervals) -> Intervals:
        lower = self._least(np.concatenate([terms.lower, -terms.upper]))
        upper = -self._least(np.concatenate([-terms.upper, terms.lower]))
        return outward(lower, upper)

    def _least(self, ends: Floats) -> Floats:
        return self._on_ends @ ends - self._margins * (self._on_sizes @ np.abs(ends))
