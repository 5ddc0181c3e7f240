"""Many small quadratic programs at once, by a primal active-set method.

Each minimises g·d + d·H·d/2 with every normal·d between a low and a high end. A pass takes the
Newton step along the constraints that are held, as far as the first one that it meets, and holds
that too. After a whole step it lets go of a constraint that pulls the wrong way. Negative curvature
is taken for positive, so that every step descends.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.solvers.numerics.linear_algebra import eigen, largest, times, total

#: All are relative to the normals' length of 1, and a gradient and curvature of at most 1.
_DEPENDENT = 1e-12
_FLAT = 1e-12
_CONCAVE = -1e-8
_TOUCHING = 1e-13
_PULLING = 1e-11


class QuadraticPrograms(NamedTuple):
    gradient: Floats
    hessian: Floats
    #: Of length 1. The first are the axes, which stand for the variables' bounds.
    normals: Floats
    low: Floats
    high: Floats


class QpSolutions(NamedTuple):
    step: Floats
    #: For each constraint: 1 if it is held at its high end, -1 at its low end, and else 0.
    sides: Floats
    multipliers: Floats
    is_solved: Flags
    #: No direction along the held constraints curves downwards.
    is_convex: Flags


def solve_qps(problems: QuadraticPrograms, sides: Floats) -> QpSolutions:
    """`sides` is a guess of which constraints hold."""
    count, size = problems.gradient.shape
    flags = np.zeros((2, count), dtype=bool)
    found = QpSolutions(np.zeros((count, size)), sides.copy(), np.zeros_like(sides), *flags)
    todo, step = np.arange(count), np.zeros((count, size))
    is_fixed = problems.low >= problems.high
    sides = np.where(is_fixed, 1.0, sides)
    for _ in range(2 * sides.shape[1] + 2):
        move, multipliers, is_convex = _newton_move(problems, sides, step)
        share, met, side = _first_met(problems, sides, step, move)
        step = step + share[:, None] * move
        pull = np.where(is_fixed, 0.0, -sides * multipliers)
        is_blocked = share < 1
        is_pulled = ~is_blocked & (largest(pull) > _PULLING)
        blocked, pulled = np.flatnonzero(is_blocked), np.flatnonzero(is_pulled)
        sides[blocked, met[blocked]] = side[blocked]
        sides[pulled, pull[pulled].argmax(axis=1)] = 0.0
        again = np.flatnonzero(is_blocked | is_pulled)
        new = (step, sides, multipliers, ~(is_blocked | is_pulled), is_convex)
        for kept, latest in zip(found, new, strict=True):
            kept[todo] = latest
        if not len(again):
            break
        todo, step, sides, is_fixed = todo[again], step[again], sides[again], is_fixed[again]
        problems = QuadraticPrograms(*(part[again] for part in problems))
    return found


def _newton_move(
    problems: QuadraticPrograms, sides: Floats, step: Floats
) -> tuple[Floats, Floats, Flags]:
    gradient, hessian, normals, low, high = problems
    is_held = sides != 0
    held = normals * is_held[:, :, None]
    gaps = np.where(is_held, np.where(sides > 0, high, low) - times(normals, step), 0.0)
    # The held normals span some of these directions, and the others are free.
    weights, basis = eigen(np.einsum("kmi,kmj->kij", held, held))
    is_free, inward = weights <= _DEPENDENT, basis.transpose(0, 2, 1)
    inverse = np.where(is_free, 0.0, 1 / weights)
    move = times(basis, inverse * times(inward, times(held.transpose(0, 2, 1), gaps)))

    free = basis * is_free[:, None, :]
    curvature, turned = eigen(free.transpose(0, 2, 1) @ hessian @ free)
    directions = free @ turned
    slopes = times(directions.transpose(0, 2, 1), gradient + times(hessian, step + move))
    slopes = np.where(np.abs(slopes) < 1e-3 * _FLAT, 0.0, slopes)
    move -= times(directions, slopes / np.maximum(np.abs(curvature), _FLAT))

    left = gradient + times(hessian, step + move)
    multipliers = -times(held, times(basis, inverse * times(inward, left)))
    # Constraints that contradict each other push apart, and the weaker one is let go.
    unmet = times(held, move) - gaps
    multipliers += np.where(np.abs(unmet) > 1e-9, 1e9 * unmet, 0.0)
    return move, multipliers, largest(_CONCAVE - curvature) == 0


def _first_met(
    problems: QuadraticPrograms, sides: Floats, step: Floats, move: Floats
) -> tuple[Floats, Indices, Floats]:
    """The share of the move that is open, the constraint that ends it, and on which side."""
    before, change = times(problems.normals, step), times(problems.normals, move)
    is_over = before + change > problems.high + _TOUCHING
    is_crossed = (is_over | (before + change < problems.low - _TOUCHING)) & (sides == 0)
    shares = np.ones_like(before)
    if (crossing := np.flatnonzero(total(is_crossed))).size:
        room = np.where(is_over, problems.high, problems.low) - before
        shares[is_crossed] = np.clip(np.nan_to_num(room / change), 0, 1 - 1e-16)[is_crossed]
        shares[is_crossed & (is_over == (room < 0))] = 0.0  # it was violated already
    met = np.zeros(len(step), dtype=np.intp)
    met[crossing] = shares[crossing].argmin(axis=1)
    rows = np.arange(len(step))
    return shares[rows, met], met, np.where(is_over[rows, met], 1.0, -1.0)
