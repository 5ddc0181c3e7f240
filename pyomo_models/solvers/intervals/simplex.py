"""The dual simplex method for many tiny linear programmes at once. Each is

    minimise costs·ε    subject to    floor ≤ matrix·ε ≤ ceiling,    -1 ≤ ε ≤ 1.

It starts at the best corner of the cube. Each pivot makes the most violated limit active, and
releases the active limit whose multiplier reaches 0 first. The caller computes its own bound from
the multipliers, so rounding here can weaken that bound but cannot make it wrong.

Reference: Vanderbei, Linear Programming: Foundations and Extensions, chapters 5 and 9.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices

_TOLERANCE = 1e-9
#: An infeasible programme's multipliers follow its certificate for this multiple of its costs.
_ALONG_THE_RAY = 1e7


class Vertices(NamedTuple):
    points: Floats
    #: These are positive at a ceiling, and negative at a floor.
    multipliers: Floats


def solve_programmes(costs: Floats, matrix: Floats, floor: Floats, ceiling: Floats) -> Vertices:
    """The first axis of each argument is the programme."""
    count, rows, size = matrix.shape
    norms = np.abs(matrix).sum(axis=2)
    norms[norms == 0] = 1.0
    # The quantities are ε and then the rows. The tableau gives each in terms of the active ones.
    cube = np.ones((count, size))
    lower, upper = np.hstack([-cube, floor / norms]), np.hstack([cube, ceiling / norms])
    tableau = np.hstack([np.tile(np.eye(size), (count, 1, 1)), matrix / norms[:, :, None]])
    active = np.tile(np.arange(size), (count, 1))
    sides = np.where(costs > 0, -1.0, 1.0)
    levels, reduced_costs = sides.copy(), costs.copy()
    multipliers = np.zeros((count, size + rows))

    open_ones = np.arange(count)
    for _ in range(size + rows):
        values = np.einsum("kqa,ka->kq", tableau[open_ones], levels[open_ones])
        below, above = lower[open_ones] - values, values - upper[open_ones]
        violations = np.maximum(below, above)
        is_violated = violations.max(axis=1) > _TOLERANCE
        if not is_violated.any():
            break
        entering = violations.argmax(axis=1)[is_violated]
        side = np.where(above[is_violated, entering] > 0, 1.0, -1.0)
        open_ones = open_ones[is_violated]

        row = tableau[open_ones, entering]
        can_leave = side[:, None] * sides[open_ones] * row > _TOLERANCE
        ratios = np.where(can_leave, np.abs(reduced_costs[open_ones] / row), np.inf)
        is_feasible = can_leave.any(axis=1)

        lost = open_ones[~is_feasible]
        step = _ALONG_THE_RAY * np.abs(costs[lost]).sum(axis=1) * side[~is_feasible]
        multipliers[lost, entering[~is_feasible]] = step
        reduced_costs[lost] += step[:, None] * row[~is_feasible]

        open_ones, entering = open_ones[is_feasible], entering[is_feasible]
        side, row, leaving = side[is_feasible], row[is_feasible], ratios[is_feasible].argmin(axis=1)
        tableau[open_ones] = _pivoted(tableau[open_ones], row, leaving)
        reduced_costs[open_ones] = _pivoted(reduced_costs[open_ones, None], row, leaving)[:, 0]
        active[open_ones, leaving], sides[open_ones, leaving] = entering, side
        limits = np.where(side > 0, upper[open_ones, entering], lower[open_ones, entering])
        levels[open_ones, leaving] = limits

    np.put_along_axis(multipliers, active, -reduced_costs, axis=1)
    points = np.einsum("kqa,ka->kq", tableau[:, :size], levels)
    return Vertices(np.clip(points, -1, 1), multipliers[:, size:] / norms)


def _pivoted(tableau: Floats, row: Floats, leaving: Indices) -> Floats:
    """Rewrite a tableau in terms of the quantity with this `row`, in place of the leaving one."""
    each = np.arange(len(row))
    column = tableau[each, :, leaving] / row[each, leaving, None]
    pivoted = tableau - column[:, :, None] * row[:, None, :]
    pivoted[each, :, leaving] = column
    return pivoted
