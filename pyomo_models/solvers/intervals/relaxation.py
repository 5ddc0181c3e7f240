"""Bounds an NLP from below on each of many boxes, and shrinks each box.

The affine enclosures of the objective f and of the constraints g_j make a linear programme. With
its multipliers y_j, and b_j the limit of g_j on the side that the sign of y_j points to,

    f ≥ L = f + Σ y_j·(g_j - b_j)    at every feasible point.

The bound is the least value of L's enclosure. It holds for any multipliers, however inexact. Then
each constraint, and L ≤ cutoff, is solved for each variable in turn, which shrinks the box.

References: Ninin, Messine and Hansen, "A reliable affine relaxation method for global
optimization", 4OR 13 (2015); Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer
linear programming", Mathematical Programming 99 (2004).
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.solvers.intervals.arithmetic import ROUNDING, TINY, Intervals
from pyomo_models.solvers.intervals.enclosed import EnclosedProgram, Planes
from pyomo_models.solvers.intervals.simplex import solve_programmes

_SHRINKING_PASSES = 2
#: A constraint that may fail, but has no multiplier, gets this much blame beside L's total of 1.
_IN_DOUBT = 0.5


class BoundedBoxes(NamedTuple):
    """The first axis of each array is the box."""

    #: No feasible point of the box lies below both this and the cutoff.
    bounds: Floats
    #: The part of the box that may hold a feasible point below the cutoff.
    boxes: Intervals
    #: A guess at the objective in the middle of the box.
    estimates: Floats
    #: How much each variable's range is to blame for the weakness of the bound.
    blame: Floats


def bound_boxes(
    program: EnclosedProgram, boxes: Intervals, cutoff: float, default_shares: Floats
) -> BoundedBoxes:
    """`default_shares` blames the variables of each box for any enclosure that overflows."""
    planes = program.planes(boxes, default_shares)
    costs, matrix = planes.slopes[:, 0], planes.slopes[:, 1:]
    floor = planes.floor - planes.centre[:, 1:] - planes.error[:, 1:]
    ceiling = planes.ceiling - planes.centre[:, 1:] + planes.error[:, 1:]
    points, multipliers = solve_programmes(costs, matrix, floor, ceiling)

    # L is at least offset + slopes·ε.
    limits = np.where(multipliers > 0, ceiling, floor)
    is_usable = np.isfinite(multipliers * limits)
    multipliers = np.where(is_usable, multipliers, 0.0)
    limits = np.where(is_usable, limits, 0.0)
    slopes = costs + np.einsum("kj,kjn->kn", multipliers, matrix)
    offset = planes.centre[:, 0] - planes.error[:, 0] - (multipliers * limits).sum(axis=1)
    sizes = np.abs(multipliers) * (np.abs(limits) + np.abs(matrix).sum(axis=2))
    offset -= ROUNDING * sizes.shape[1] * sizes.sum(axis=1)
    bounds = np.fmax(offset - np.abs(slopes).sum(axis=1), planes.least)

    room = cutoff - offset + ROUNDING * abs(cutoff)
    inequalities = np.hstack([matrix, -matrix, slopes[:, None]])
    cube = _shrunk(inequalities, np.hstack([ceiling, -floor, room[:, None]]))
    is_dropped = planes.is_empty | (cube.lower > cube.upper).any(axis=1)
    return BoundedBoxes(
        bounds=np.where(is_dropped, np.inf, bounds),
        boxes=_part(boxes, cube),
        estimates=planes.centre[:, 0] + np.einsum("kn,kn->k", costs - slopes, points),
        blame=_blame(planes, multipliers, points, default_shares),
    )


def _shrunk(matrix: Floats, ceiling: Floats) -> Intervals:
    """Return the part of the cube [-1, 1]ⁿ that can keep matrix·ε ≤ ceiling."""
    count, _, size = matrix.shape
    lower, upper = -np.ones((count, 1, size)), np.ones((count, 1, size))
    ceiling = ceiling + ROUNDING * size * (np.abs(ceiling) + np.abs(matrix).sum(axis=2))
    for _ in range(_SHRINKING_PASSES):
        room = ceiling - np.minimum(matrix * lower, matrix * upper).sum(axis=2)
        steps = room[:, :, None] / matrix
        highest = np.fmin.reduce(np.where(matrix > 0, lower + steps, 1.0), axis=1, keepdims=True)
        lowest = np.fmax.reduce(np.where(matrix < 0, upper + steps, -1.0), axis=1, keepdims=True)
        lower, upper = np.fmax(lower, lowest), np.fmin(upper, highest)
    return Intervals(lower[:, 0], upper[:, 0])


def _part(boxes: Intervals, cube: Intervals) -> Intervals:
    """Turn ranges of ε back into ranges of the variables."""
    middle, radius = boxes.middle, boxes.radius
    margin = ROUNDING * (np.abs(middle) + radius)
    lower = middle + radius * cube.lower - margin
    upper = middle + radius * cube.upper + margin
    return boxes.intersected(lower, upper)


def _blame(planes: Planes, multipliers: Floats, points: Floats, default: Floats) -> Floats:
    """Share out the error of L, and that of each other constraint that may fail at `points`."""
    weights = np.abs(np.insert(multipliers, 0, 1.0, axis=1))[:, :, None]
    of_lagrangian = np.where(weights > 0, weights * planes.errors, 0.0).sum(axis=1)

    values = planes.centre[:, 1:] + np.einsum("kjn,kn->kj", planes.slopes[:, 1:], points)
    error = planes.error[:, 1:]
    may_fail = (values + error > planes.ceiling) | (values - error < planes.floor)
    is_in_doubt = (may_fail & (multipliers == 0))[:, :, None]
    of_constraints = is_in_doubt * _shares(planes.errors[:, 1:], default[:, None])
    return _shares(of_lagrangian, default) + _IN_DOUBT * of_constraints.sum(axis=1)


def _shares(errors: Floats, default: Floats) -> Floats:
    """Scale the errors to a sum of 1. Where any is infinite, those share it as in `default`."""
    is_infinite = ~np.isfinite(errors)
    errors = np.where(is_infinite.any(axis=-1, keepdims=True), default * is_infinite, errors)
    return errors / np.maximum(errors.sum(axis=-1, keepdims=True), TINY)
