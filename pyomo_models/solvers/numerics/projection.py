"""Moving trial points onto a feasible set, or finding that it is empty.

Constraints mostly compare positive sizes that behave like powers of the variables, so
Gauss-Newton steps on logarithms reach them in a few iterations from almost anywhere.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.numerics.linear_algebra import largest, solve_each, total
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.rows import Rows

#: The largest relative violation of a point that counts as feasible.
FEASIBLE = 1e-9
#: Stands in for a variable at zero, where t**shape has no derivative.
NEAR_ZERO = 1e-40
_CONVERGED = 1e-12
#: A solver's point that misses by more than this was not nearly feasible.
_TOLERATED = 1e-3
_MOST_STEPS = 60
#: A point is given up after this many steps that bring it no nearer.
_PATIENCE = 3
_LONGEST_STEP = 3.0


class Residuals(NamedTuple):
    """Each constraint at its nearer bound."""

    #: log(left/right), or a relative difference where that is not defined. Above 0 is violated.
    residual: Floats
    #: In log x.
    slopes: Floats
    equalities: Flags

    @property
    def violation(self) -> Floats:
        return largest(np.where(self.equalities, np.abs(self.residual), self.residual))


def project(
    program: Programs, rows: Rows, points: Floats, tolerance: float = _CONVERGED
) -> tuple[Floats, Floats]:
    """The least violating point reached from each given one, and its relative violation.

    That is infinite where bounds cross, and NaN where the constraints could not be evaluated.
    """
    best = np.minimum(np.maximum(points, rows.lower), rows.upper)
    is_empty = (largest(rows.lower - rows.upper) > 0) | (largest(rows.floor - rows.ceiling) > 0)
    least = np.where(is_empty, np.inf, 0.0)
    is_limited = total(np.isfinite(rows.floor) | np.isfinite(rows.ceiling)) > 0
    todo = tried = np.flatnonzero(is_limited & ~is_empty)
    least[todo] = np.inf
    latest = np.zeros(len(least))
    x, stalls, rows = best[todo], np.zeros(len(todo)), rows.take(todo)
    for _ in range(_MOST_STEPS if len(todo) else 0):
        misses = residuals_at(program, rows, x)
        violation = misses.violation
        broken = ~np.isfinite(violation + total(misses.slopes.reshape(len(x), -1)))
        violation[broken] = np.inf
        before = least[todo]
        # After an overshoot, the way back is progress too, though it starts from further off.
        is_returning = violation < 0.7 * latest[todo]
        latest[todo] = violation
        stalls = np.where(violation < 0.98 * before, 0, stalls + ~is_returning)
        better = violation < before
        best[todo[better]], least[todo[better]] = x[better], violation[better]
        going = np.flatnonzero((violation > tolerance) & (stalls < _PATIENCE))
        if not len(going):
            break
        if len(going) < len(todo):
            todo, x, stalls, broken = todo[going], x[going], stalls[going], broken[going]
            rows, misses = rows.take(going), Residuals._make(part[going] for part in misses)
        step = _step(misses, x <= rows.lower, x >= rows.upper)
        moved = x * np.exp(step)
        if program.signed.any():
            moved = np.where(program.signed, x + step * _unit(program, x), moved)
        # After an overflow, go back halfway to the best point so far.
        moved[broken] = (x[broken] + best[todo[broken]]) / 2
        moved = np.minimum(np.maximum(moved, rows.lower), rows.upper)
        stalls[total(moved != x) == 0] = _PATIENCE
        x = moved
    least[tried[np.isinf(least[tried])]] = np.nan
    return best, least


def restore(program: Programs, rows: Rows, points: Floats) -> tuple[Floats, Floats]:
    """Remove the violation that a solver's tolerance leaves, keeping its whole numbers."""
    restored, missed = project(program, rows.holding(program.integers, points), points)
    is_near = violations(program, rows, points) <= _TOLERATED
    return restored, np.where(is_near & ~np.isnan(missed), missed, np.inf)


def violations(program: Programs, rows: Rows, x: Floats) -> Floats:
    """The largest relative violation of a constraint at each point."""
    return residuals_at(program, rows, x).violation


def is_determined(program: Programs, rows: Rows, x: Floats) -> Flags:
    """Where the equalities leave nothing to decide."""
    free, equalities = rows.lower < rows.upper, rows.floor == rows.ceiling
    pinned = total(free) <= total(equalities)
    if len(tied := np.flatnonzero(pinned & (total(free) > 0))):
        slopes = residuals_at(program, rows.take(tied), x[tied]).slopes
        slopes = np.nan_to_num(slopes * free[tied, None, :] * equalities[tied, :, None])
        pinned[tied] = np.linalg.matrix_rank(slopes, tol=1e-13) >= total(free[tied])
    return pinned


def residuals_at(program: Programs, rows: Rows, x: Floats) -> Residuals:
    x = np.where(x == 0, NEAR_ZERO * rows.nominal, x)
    left, right, left_slopes, right_slopes = program.sides(x, rows.parameters)
    body, unit = left - right, _unit(program, x)[:, None, :]
    is_high = ~(body - rows.floor < rows.ceiling - body) & (rows.ceiling < np.inf)
    bound = np.where(is_high, rows.ceiling, rows.floor)
    is_void = np.isinf(bound)
    right = right + bound
    residual = np.log(left / right)
    if not (positive := ((left > 0) & (right > 0)) | is_void).all():
        size = abs(left) + abs(right) + np.abs((left_slopes - right_slopes) * unit).sum(axis=2)
        size = np.maximum(size, 1e-300)
        residual = np.where(positive, residual, (left - right) / size)
        left, right = np.where(positive, left, size), np.where(positive, right, size)
    sign = np.where(is_high, 1.0, -1.0)
    slopes = (
        left_slopes * (sign / left)[:, :, None] - right_slopes * (sign / right)[:, :, None]
    ) * unit
    slopes[is_void] = 0.0
    return Residuals(np.where(is_void, -1.0, sign * residual), slopes, rows.floor == rows.ceiling)


def _unit(program: Programs, x: Floats) -> Floats:
    return np.where(program.signed, np.maximum(np.abs(x), 1.0), x)


def _step(misses: Residuals, at_lower: Flags, at_upper: Flags) -> Floats:
    """The shortest step that meets the violated constraints and breaks no others."""
    residual, slopes, equalities = misses
    held, frozen = equalities | (residual > 0), at_lower & at_upper
    steps = np.zeros(frozen.shape)
    todo = np.arange(len(steps))
    for _ in range(4):
        jacobian = slopes * (held[:, :, None] & ~frozen[:, None, :])
        normal = np.einsum("kmi,kmj->kij", jacobian, jacobian) + 1e-12 * np.eye(slopes.shape[2])
        steps[todo] = step = -solve_each(normal, np.einsum("kmn,km->kn", jacobian, residual))
        crossed = ~held & (residual + np.einsum("kmn,kn->km", slopes, step) > _CONVERGED)
        blocked = ~frozen & ((at_lower & (step < 0)) | (at_upper & (step > 0)))
        again = np.flatnonzero(total(crossed) + total(blocked))
        if not len(again):
            break
        todo, held, frozen = todo[again], (held | crossed)[again], (frozen | blocked)[again]
        residual, slopes = residual[again], slopes[again]
        at_lower, at_upper = at_lower[again], at_upper[again]
    return np.clip(np.nan_to_num(steps), -_LONGEST_STEP, _LONGEST_STEP)
