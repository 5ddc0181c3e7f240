"""Lower bounds on a joint group's cost, over intervals of the base cycle T.

For any multipliers λ ≥ 0, and with g_i = f_i + λ·u_i, no plan with the base cycle T is below

    φ(T) = K/T + Σ_i min over k of g_i(k·T) - λ·U.

On an interval [a, b], each term is bounded below by a line in T. The least of some lines is
concave, so the sum is least at a or at b. The error falls with the square of the interval's width.
Only the multiples next to the best cycle of each of `curves.py`'s curves have to be tried.
"""

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.curves import EDGE, Curves

#: A curve has at most this many multiples that are best somewhere in a narrow interval.
_MULTIPLES = 3
#: A function is at most this many times as far below its chord as it is in the middle.
_SAG = 1.1


def lower_bounds(
    curves: Curves, joint_cost: float, limits: Floats, spans: Floats, multipliers: Floats
) -> Floats:
    """Bound each interval. `spans` and `multipliers` have a row for each."""
    low, high = spans[:, :1], spans[:, 1:]
    best = curves.best_cycles(multipliers)
    fewest = np.maximum(np.floor(best / high * (1 + EDGE)), 1)
    multiples = fewest[..., None] + np.arange(_MULTIPLES)
    shortest, longest = multiples * low[..., None], multiples * high[..., None]
    rows = curves.all[:, None]

    # A multiple that is allowed in the whole interval is bounded by its lowered chord.
    at_low, at_middle, at_high = (
        curves.relaxed(rows, cycles, multipliers)
        for cycles in (shortest, (shortest + longest) / 2, longest)
    )
    sag = _SAG * np.maximum((at_low + at_high) / 2 - at_middle, 0.0)
    is_inside = curves.allows(rows, shortest) & curves.allows(rows, longest)
    # One that is allowed in a part of it is bounded by its least value there.
    nearest = np.clip(best[..., None], shortest, longest)
    least = np.where(
        curves.allows(rows, nearest), curves.relaxed(rows, nearest, multipliers), np.inf
    )
    lines = np.where(is_inside, np.array([at_low, at_high]) - sag, least).min(axis=3)
    # With more multiples in question, one of them gives the curve's very best cycle.
    has_more = np.ceil(best / low) >= fewest + _MULTIPLES
    lines = np.where(has_more, curves.relaxed(curves.all, best, multipliers), lines)

    items = np.minimum.reduceat(lines, curves.firsts, axis=2).sum(axis=2)
    middle = spans.mean(axis=1)
    tangent = joint_cost / middle * (2 - spans.T / middle)
    return np.asarray((items + tangent).min(axis=0) - multipliers @ limits)
