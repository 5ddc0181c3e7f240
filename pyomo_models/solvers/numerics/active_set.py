"""A primal active-set method for many small quadratic programs at once.

Each program minimises g·d + d·H·d/2 subject to low ≤ A·d ≤ high. One iteration does this:

1. Take the Newton step with the active constraints as equalities, by the null-space method.
   Negative eigenvalues of the reduced Hessian are flipped, so that every step descends.
2. If an inactive constraint blocks the step, stop there and make it active.
3. After a full step, release the active constraint whose multiplier most has the wrong sign. If
   there is none, the program is solved.

Reference: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 16.2 and 16.5.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.solvers.numerics.linear_algebra import eigen, matvec, row_maxima, row_sums

# These tolerances assume rows of A of length 1, and entries of g and H of at most 1.
#: The active normals do not span a direction in which their Gram matrix is smaller than this.
_DEPENDENT = 1e-12
#: Curvature below the first is taken as this much, and below the second it counts as negative.
_FLAT, _CONCAVE = 1e-12, -1e-8
#: A step may cross a constraint by this much without being blocked.
_TOUCHING = 1e-13
#: A multiplier of the wrong sign releases its constraint if it is larger than this.
_WRONG_SIGN = 1e-11
#: Active constraints that cannot all be met to within this contradict each other.
_INCONSISTENT = 1e-9


class QuadraticPrograms(NamedTuple):
    gradient: Floats
    hessian: Floats
    #: The rows of A, each of length 1.
    normals: Floats
    low: Floats
    high: Floats


class QpSolutions(NamedTuple):
    step: Floats
    #: For each constraint: +1 if it is active at `high`, -1 if at `low`, and 0 if it is inactive.
    active: Floats
    multipliers: Floats
    is_solved: Flags
    #: Whether the Hessian has no negative curvature along the active constraints.
    is_convex: Flags


def solve_qps(problems: QuadraticPrograms, active: Floats) -> QpSolutions:
    """Solve each program, starting from a guess of its `active` set."""
    count, size = problems.gradient.shape
    flags = np.zeros((2, count), dtype=bool)
    result = QpSolutions(np.zeros((count, size)), active.copy(), np.zeros_like(active), *flags)
    remaining, step = np.arange(count), np.zeros((count, size))
    is_fixed = problems.low >= problems.high
    active = np.where(is_fixed, 1.0, active)
    for _ in range(2 * active.shape[1] + 2):
        move, multipliers, is_convex = _newton_move(problems, active, step)
        share, blocking, side = _ratio_test(problems, active, step, move)
        step = step + share[:, None] * move
        wrong_sign = np.where(is_fixed, 0.0, -active * multipliers)
        is_blocked = share < 1
        must_release = ~is_blocked & (row_maxima(wrong_sign) > _WRONG_SIGN)
        blocked, released = np.flatnonzero(is_blocked), np.flatnonzero(must_release)
        active[blocked, blocking[blocked]] = side[blocked]
        active[released, wrong_sign[released].argmax(axis=1)] = 0.0
        unfinished = np.flatnonzero(is_blocked | must_release)
        new = (step, active, multipliers, ~(is_blocked | must_release), is_convex)
        for kept, latest in zip(result, new, strict=True):
            kept[remaining] = latest
        if not len(unfinished):
            break
        remaining, step, active, is_fixed = (
            remaining[unfinished],
            step[unfinished],
            active[unfinished],
            is_fixed[unfinished],
        )
        problems = QuadraticPrograms(*(part[unfinished] for part in problems))
    return result


def _newton_move(
    problems: QuadraticPrograms, active: Floats, step: Floats
) -> tuple[Floats, Floats, Flags]:
    """Return the move to the active set's optimum, its multipliers, and whether H is convex."""
    gradient, hessian, normals, low, high = problems
    is_active = active != 0
    active_normals = normals * is_active[:, :, None]
    gaps = np.where(is_active, np.where(active > 0, high, low) - matvec(normals, step), 0.0)
    # The eigenvectors split the space into the range of the active normals and their null space.
    # The first part of the move lies in the range, and reaches the active constraints.
    eigenvalues, basis = eigen(np.einsum("kmi,kmj->kij", active_normals, active_normals))
    is_free, basis_transposed = eigenvalues <= _DEPENDENT, basis.transpose(0, 2, 1)
    inverse = np.where(is_free, 0.0, 1 / eigenvalues)
    move = matvec(
        basis, inverse * matvec(basis_transposed, matvec(active_normals.transpose(0, 2, 1), gaps))
    )

    # The second part minimises the objective within the null space.
    free = basis * is_free[:, None, :]
    curvature, eigenvectors = eigen(free.transpose(0, 2, 1) @ hessian @ free)
    directions = free @ eigenvectors
    slopes = matvec(directions.transpose(0, 2, 1), gradient + matvec(hessian, step + move))
    slopes = np.where(np.abs(slopes) < 1e-3 * _FLAT, 0.0, slopes)
    move -= matvec(directions, slopes / np.maximum(np.abs(curvature), _FLAT))

    residual_gradient = gradient + matvec(hessian, step + move)
    multipliers = -matvec(
        active_normals, matvec(basis, inverse * matvec(basis_transposed, residual_gradient))
    )
    # Contradictory constraints get huge multipliers, so that the next iteration releases one.
    unmet = matvec(active_normals, move) - gaps
    multipliers += np.where(np.abs(unmet) > _INCONSISTENT, 1e9 * unmet, 0.0)
    return move, multipliers, row_maxima(_CONCAVE - curvature) == 0


def _ratio_test(
    problems: QuadraticPrograms, active: Floats, step: Floats, move: Floats
) -> tuple[Floats, Indices, Floats]:
    """Return the share of the move that is feasible, the blocking constraint, and its side."""
    before, change = matvec(problems.normals, step), matvec(problems.normals, move)
    is_over = before + change > problems.high + _TOUCHING
    is_crossed = (is_over | (before + change < problems.low - _TOUCHING)) & (active == 0)
    shares = np.ones_like(before)
    if (crossing := np.flatnonzero(row_sums(is_crossed))).size:
        room = np.where(is_over, problems.high, problems.low) - before
        shares[is_crossed] = np.clip(np.nan_to_num(room / change), 0, 1 - 1e-16)[is_crossed]
        # A constraint that was already violated blocks at once.
        shares[is_crossed & (is_over == (room < 0))] = 0.0
    blocking = np.zeros(len(step), dtype=np.intp)
    blocking[crossing] = shares[crossing].argmin(axis=1)
    rows = np.arange(len(step))
    return shares[rows, blocking], blocking, np.where(is_over[rows, blocking], 1.0, -1.0)
