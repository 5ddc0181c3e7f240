"""Affine arithmetic: encloses a quantity over a box by a plane and a bound on its error.

Write the box's variables as x_i = middle_i + radius_i·ε_i, with each ε_i in [-1, 1]. Then

    |quantity - centre - Σ slope_i·ε_i| ≤ Σ error_i.

The error shrinks with the square of the box's width, while the excess of a plain interval shrinks
only in proportion. Plain intervals are better on wide boxes, so each quantity has both. The error
is kept in one part for each variable, which shows the variable whose range should be split.

    a·b  = a₀·b₀ + Σ (a₀·b_i + b₀·a_i)·ε_i + (a - a₀)·(b - b₀)
    f(a) = s·a + (f(a) - s·a),    with s the slope of f's secant over the range of a

The last term of each is bounded, and joins the error. So does every rounding error.

Reference: Stolfi and de Figueiredo, Self-Validated Numerical Methods and Applications, 1997, ch. 3.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.solvers.intervals import arithmetic
from pyomo_models.solvers.intervals.arithmetic import ROUNDING, TINY, Intervals, WeightedSums
from pyomo_models.solvers.intervals.functions import Function


class Enclosures(NamedTuple):
    """Some quantities over some boxes. The first axis is the quantity, and the last is the box."""

    lower: Floats
    upper: Floats
    centre: Floats
    #: The middle axis of these two is the variable.
    slopes: Floats
    errors: Floats

    @classmethod
    def empty(cls, quantities: int, variables: int, boxes: int) -> "Enclosures":
        lower, upper, centre = np.empty((3, quantities, boxes))
        slopes, errors = np.empty((2, quantities, variables, boxes))
        return cls(lower, upper, centre, slopes, errors)

    @property
    def range(self) -> Intervals:
        return Intervals(self.lower, self.upper)

    def take(self, quantities: Indices | slice) -> "Enclosures":
        return Enclosures(*(array[quantities] for array in self))


def variables(boxes: Intervals) -> Enclosures:
    """Enclose the variables themselves. `boxes` has a row for each."""
    is_own = np.eye(len(boxes.lower), dtype=bool)[:, :, None]
    is_finite = np.isfinite(boxes.radius)
    slopes = np.where(is_own & is_finite, boxes.radius, 0.0)
    errors = np.where(is_own & ~is_finite, np.inf, 0.0)
    centre = np.where(is_finite, boxes.middle, 0.0)
    return Enclosures(*arithmetic.without_underflow(*boxes), centre, slopes, errors)


def weighted_sums(sums: WeightedSums, terms: Enclosures) -> Enclosures:
    count, *shape = terms.slopes.shape
    slopes = (sums.weights @ terms.slopes.reshape(count, -1)).reshape(-1, *shape)
    errors = (sums.sizes @ terms.errors.reshape(count, -1)).reshape(-1, *shape)
    sizes = np.abs(terms.centre) + _reaches(terms).sum(axis=1)
    errors[:, 0] += sums.rounding * (sums.sizes @ sizes) + TINY
    return Enclosures(*sums.of(terms.range), sums.weights @ terms.centre, slopes, errors)


def product(a: Enclosures, b: Enclosures) -> Enclosures:
    a_centre, b_centre = a.centre[:, None], b.centre[:, None]
    a_reaches, b_reaches = _reaches(a), _reaches(b)
    a_reach, b_reach = a_reaches.sum(axis=1), b_reaches.sum(axis=1)
    # Each ε_i² lies in [0, 1], so half of its coefficient moves from the error to the centre.
    squares = a.slopes * b.slopes / 2
    centre = a.centre * b.centre + squares.sum(axis=1)
    slopes = a_centre * b.slopes + b_centre * a.slopes
    errors = a_reaches * (b_reach / 2)[:, None] + b_reaches * (a_reach / 2)[:, None]
    errors -= np.abs(squares)
    errors += np.abs(a_centre) * b.errors + np.abs(b_centre) * a.errors
    size = (np.abs(a.centre) + a_reach) * (np.abs(b.centre) + b_reach)
    errors[:, 0] += ROUNDING * size + TINY
    return Enclosures(*arithmetic.product(a.range, b.range), centre, slopes, errors)


def applied(function: Function, a: Enclosures) -> Enclosures:
    """Enclose a function of quantities whose ranges lie in its domain."""
    x = a.range
    middle, radius = x.middle, x.radius
    first, central, last = (function.value(point) for point in (x.lower, middle, x.upper))
    secant = np.where(x.upper > x.lower, (last - first) / (x.upper - x.lower), 0.0)

    # A function that bends one way lies between its secant and its tangent at the middle.
    tilt = np.abs(function.slope(middle) - secant) * radius
    at_first, at_last = first - secant * x.lower, last - secant * x.upper
    at_middle = central - secant * middle
    least = np.minimum(np.minimum(at_first, at_last), at_middle - tilt)
    most = np.maximum(np.maximum(at_first, at_last), at_middle + tilt)
    new_error = np.where(function.bends_one_way(x), (most - least) / 2, np.inf)

    reaches = _reaches(a)
    reach = reaches.sum(axis=1)
    errors = np.abs(secant)[:, None] * a.errors
    errors += reaches * (new_error / reach)[:, None]
    size = np.abs(first) + np.abs(central) + np.abs(last) + tilt
    size += np.abs(secant) * (np.abs(a.centre) + reach)
    errors[:, 0] += ROUNDING * size + TINY
    centre = secant * a.centre + (least + most) / 2
    return Enclosures(*function.range_over(x), centre, secant[:, None] * a.slopes, errors)


def reconciled(found: Enclosures, default_shares: Floats) -> Enclosures:
    """Narrow each range to that of its plane, and flatten a plane that is worse than its range.

    A flat plane's error is shared among the variables as its reach was. Where that overflowed, it
    is shared as in `default_shares`, which has a row for each variable. The planes change in place.
    """
    reaches = _reaches(found)
    reach = reaches.sum(axis=1)
    margin = reach + ROUNDING * (np.abs(found.centre) + reach)
    of_plane = arithmetic.without_underflow(found.centre - margin, found.centre + margin)
    narrowed = found.range.intersected(*of_plane)

    radius = narrowed.radius
    is_better = (found.errors.sum(axis=1) <= radius) & np.isfinite(margin)
    rows, boxes = np.nonzero(~is_better)
    if len(rows):
        shares = reaches[rows, :, boxes] / reach[rows, boxes, None]
        has_overflowed = ~np.isfinite(reach[rows, boxes, None])
        shares = np.where(has_overflowed, default_shares.T[boxes], shares)
        is_finite = np.isfinite(radius[rows, boxes])
        error = np.where(is_finite, radius[rows, boxes] * (1 + ROUNDING) + TINY, np.inf)
        found.centre[rows, boxes] = np.where(is_finite, narrowed.middle[rows, boxes], 0.0)
        found.slopes[rows, :, boxes] = 0.0
        found.errors[rows, :, boxes] = np.where(shares > 0, shares * error[:, None], 0.0)
    return Enclosures(*narrowed, *found[2:])


def _reaches(a: Enclosures) -> Floats:
    """Return how far each variable can move each quantity from its centre."""
    return np.abs(a.slopes) + a.errors
