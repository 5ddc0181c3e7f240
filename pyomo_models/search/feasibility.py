"""Moving trial points onto a region, or finding that it is empty.

The constraints compare positive sizes that behave like powers of the variables, so
Gauss-Newton steps on logarithms reach them in a few iterations from almost anywhere.
"""

import numpy as np

from pyomo_models.arrays import Flags, Floats
from pyomo_models.search.instances import Rows
from pyomo_models.solvers.crossover import NEAR_ZERO, solve_each
from pyomo_models.solvers.program import Program

#: The largest relative violation of a point that counts as feasible.
FEASIBLE = 1e-9
_CONVERGED = 1e-12
_TOLERATED = 1e-3
_MOST_STEPS = 60
_PATIENCE = 3
_LONGEST_STEP = 3.0


def project(program: Program, rows: Rows, points: Floats) -> tuple[Floats, Floats]:
    """The least violating point reached from each given one, and its relative violation."""
    best = np.clip(points, rows.lower, rows.upper)
    empty = np.any(rows.lower > rows.upper, axis=1)
    if not program.rows:
        return best, np.where(empty, np.inf, 0.0)
    least = np.full(len(best), np.inf)
    todo = np.flatnonzero(~empty)
    x, stalls = best[todo], np.zeros(len(todo))
    for _ in range(_MOST_STEPS):
        residual, slopes = residuals(program, x, rows.parameters[todo], rows.nominal[todo])
        violation = _violation(program, residual)
        broken = ~np.isfinite(violation + slopes.sum(axis=(1, 2)))
        violation[broken] = np.inf
        stalls = np.where(violation < 0.98 * least[todo], 0, stalls + 1)
        better = violation < least[todo]
        best[todo[better]], least[todo[better]] = x[better], violation[better]
        going = (violation > _CONVERGED) & (stalls < _PATIENCE)
        if not going.any():
            break
        todo, x, stalls, broken = todo[going], x[going], stalls[going], broken[going]
        lower, upper = rows.lower[todo], rows.upper[todo]
        step = _step(program, residual[going], slopes[going], x <= lower, x >= upper)
        moved = np.where(program.signed, x + step * _unit(program, x), x * np.exp(step))
        # After an overflow, go back halfway to the best point so far.
        moved[broken] = (x[broken] + best[todo[broken]]) / 2
        x = np.clip(moved, lower, upper)
    return best, least


def restore(program: Program, rows: Rows, points: Floats) -> tuple[Floats, Floats]:
    """Remove the violation that a solver's tolerance leaves, keeping its whole numbers."""
    lower, upper = (np.where(program.integers, points, side) for side in (rows.lower, rows.upper))
    restored, missed = project(program, rows._replace(lower=lower, upper=upper), points)
    return restored, np.where(violations(program, rows, points) > _TOLERATED, np.inf, missed)


def violations(program: Program, rows: Rows, x: Floats) -> Floats:
    """The largest relative violation of a constraint at each point."""
    return _violation(program, residuals(program, x, rows.parameters, rows.nominal)[0])


def is_pinned(program: Program, rows: Rows, x: Floats) -> Flags:
    """Where the equalities leave nothing to decide."""
    free = rows.lower < rows.upper
    pinned = free.sum(axis=1) <= program.equalities.sum()
    if pinned.any() and program.equalities.any():
        _, slopes = residuals(program, x[pinned], rows.parameters[pinned], rows.nominal[pinned])
        tied = np.nan_to_num(slopes[:, program.equalities] * free[pinned, None, :])
        pinned[pinned] = np.linalg.matrix_rank(tied, tol=1e-13) >= free[pinned].sum(axis=1)
    return pinned


def residuals(program: Program, x: Floats, p: Floats, nominal: Floats) -> tuple[Floats, Floats]:
    """log(left/right) and its slopes in log x, or a relative difference where that has none."""
    x = np.where(x == 0, NEAR_ZERO * nominal, x)
    left, right, left_slopes, right_slopes = program.sides(x, p)
    unit = _unit(program, x)[:, None, :]
    positive = (left > 0) & (right > 0)
    residual = np.log(left / right)
    if not positive.all():
        size = abs(left) + abs(right) + np.abs((left_slopes - right_slopes) * unit).sum(axis=2)
        size = np.maximum(size, 1e-300)
        residual = np.where(positive, residual, (left - right) / size)
        left, right = np.where(positive, left, size), np.where(positive, right, size)
    return residual, (left_slopes / left[:, :, None] - right_slopes / right[:, :, None]) * unit


def _unit(program: Program, x: Floats) -> Floats:
    return np.where(program.signed, np.maximum(np.abs(x), 1.0), x)


def _violation(program: Program, residual: Floats) -> Floats:
    return np.where(program.equalities, np.abs(residual), residual).max(axis=1, initial=0.0)


def _step(
    program: Program, residual: Floats, slopes: Floats, at_lower: Flags, at_upper: Flags
) -> Floats:
    """The shortest step that meets the violated constraints and breaks no others."""
    held = program.equalities | (residual > 0)
    frozen = at_lower & at_upper
    step = np.zeros(frozen.shape)
    todo = np.arange(len(step))
    for _ in range(4):
        jacobian = slopes[todo] * held[todo, :, None] * ~frozen[todo, None, :]
        normal = jacobian.transpose(0, 2, 1) @ jacobian + 1e-12 * np.eye(program.size)
        step[todo] = -solve_each(normal, np.einsum("kmn,km->kn", jacobian, residual[todo]))
        crossed = ~held & (residual + np.einsum("kmn,kn->km", slopes, step) > _CONVERGED)
        blocked = ~frozen & ((at_lower & (step < 0)) | (at_upper & (step > 0)))
        held, frozen = held | crossed, frozen | blocked
        todo = np.flatnonzero(crossed.any(axis=1) | blocked.any(axis=1))
        if not len(todo):
            break
    return np.clip(np.nan_to_num(step), -_LONGEST_STEP, _LONGEST_STEP)
