"""Projects points onto the feasible set of an NLP, or finds that the set is empty.

Most constraints compare two positive quantities that behave like powers of the variables. So the
residual r = log(left/right) is nearly linear in y = log x, and the Gauss-Newton step

    Δy = -(JᵀJ + εI)⁻¹ Jᵀ r,    J = ∂r/∂y over the violated constraints and the equalities

reaches the set in a few iterations from almost anywhere. The small ε selects the shortest such
step. A point whose violation stops falling is given up.

A constraint such as D·x ≤ 0 holds only at x = 0, and its relative violation is the same at every
other x. So a point also goes on while its absolute violation falls, and such an x then becomes 0.

Reference: Nocedal and Wright, Numerical Optimization, 2nd edition, section 10.3.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.numerics.linear_algebra import row_maxima, row_sums, solve_each
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.rows import Rows

#: The largest relative violation of a point that counts as feasible.
FEASIBLE = 1e-9
#: This replaces a variable at zero, where t**shape has no derivative.
NEAR_ZERO = 1e-40
_CONVERGED = 1e-12
#: A solver's point that violates a constraint by more than this is not repaired.
_TOLERATED = 1e-3
_MOST_STEPS = 60
#: A point is given up after this many steps that bring it no nearer.
_PATIENCE = 3
_LONGEST_STEP = 3.0
#: A step makes progress if it cuts the least violation so far, or the last one, to these shares.
_PROGRESS, _RECOVERY = 0.98, 0.7
#: A variable that is on its way to 0 is put there below this share of its nominal value.
_VANISHED = 1e-12


class Residuals(NamedTuple):
    """Each constraint's residual, measured at the nearer of its two limits."""

    #: log(left/right), or a relative difference if a side is not positive. Above 0 is violated.
    residual: Floats
    #: The residuals' derivatives with respect to log x.
    slopes: Floats
    equalities: Flags
    #: For each point, the sum of |left - right| over the violated constraints with no logarithm.
    shortfall: Floats

    @property
    def violation(self) -> Floats:
        return row_maxima(np.where(self.equalities, np.abs(self.residual), self.residual))


def project(
    program: Programs, rows: Rows, points: Floats, tolerance: float = _CONVERGED
) -> tuple[Floats, Floats]:
    """Return the least violating point reached from each given one, and its relative violation.

    The violation is infinite where bounds cross, and NaN where the constraints cannot be evaluated.
    """
    best = np.minimum(np.maximum(points, rows.lower), rows.upper)
    is_empty = (row_maxima(rows.lower - rows.upper) > 0) | (
        row_maxima(rows.floor - rows.ceiling) > 0
    )
    least_violation = np.where(is_empty, np.inf, 0.0)
    is_constrained = row_sums(np.isfinite(rows.floor) | np.isfinite(rows.ceiling)) > 0
    remaining = tried = np.flatnonzero(is_constrained & ~is_empty)
    least_violation[remaining] = np.inf
    last_violation, last_shortfall = np.zeros((2, len(least_violation)))
    x, stalls, rows = best[remaining], np.zeros(len(remaining)), rows.take(remaining)
    for _ in range(_MOST_STEPS if len(remaining) else 0):
        residuals = residuals_at(program, rows, x)
        violation = residuals.violation
        overflowed = ~np.isfinite(violation + row_sums(residuals.slopes.reshape(len(x), -1)))
        violation[overflowed] = np.inf
        before = least_violation[remaining]
        # After an overshoot, a step back counts as progress though it does not beat the best point.
        is_returning = violation < _RECOVERY * last_violation[remaining]
        is_returning |= residuals.shortfall < _RECOVERY * last_shortfall[remaining]
        last_violation[remaining], last_shortfall[remaining] = violation, residuals.shortfall
        stalls = np.where(violation < _PROGRESS * before, 0, stalls + ~is_returning)
        better = violation < before
        best[remaining[better]], least_violation[remaining[better]] = x[better], violation[better]
        going = np.flatnonzero((violation > tolerance) & (stalls < _PATIENCE))
        if not len(going):
            break
        if len(going) < len(remaining):
            remaining, x, stalls, overflowed = (
                remaining[going],
                x[going],
                stalls[going],
                overflowed[going],
            )
            rows, residuals = rows.take(going), Residuals._make(part[going] for part in residuals)
        step = _gauss_newton_step(residuals, x <= rows.lower, x >= rows.upper)
        moved = x * np.exp(step)
        if program.signed.any():
            moved = np.where(program.signed, x + step * _step_unit(program, x), moved)
        if residuals.shortfall.any():
            is_vanishing = (step < 0) & (residuals.shortfall > 0)[:, None] & ~program.signed
            moved[is_vanishing & (moved < _VANISHED * rows.nominal)] = 0.0
        # After an overflow, go back halfway to the best point so far.
        moved[overflowed] = (x[overflowed] + best[remaining[overflowed]]) / 2
        moved = np.minimum(np.maximum(moved, rows.lower), rows.upper)
        stalls[row_sums(moved != x) == 0] = _PATIENCE
        x = moved
    least_violation[tried[np.isinf(least_violation[tried])]] = np.nan
    return best, least_violation


def restore(program: Programs, rows: Rows, points: Floats) -> tuple[Floats, Floats]:
    """Remove the violation that a solver's tolerance leaves, with its integer variables fixed."""
    restored, missed = project(program, rows.holding(program.integers, points), points)
    is_near = violations(program, rows, points) <= _TOLERATED
    return restored, np.where(is_near & ~np.isnan(missed), missed, np.inf)


def violations(program: Programs, rows: Rows, x: Floats) -> Floats:
    """The largest relative violation of a constraint at each point."""
    return residuals_at(program, rows, x).violation


def is_determined(program: Programs, rows: Rows, x: Floats) -> Flags:
    """Flag the rows whose bounds and equalities leave no degree of freedom."""
    free, equalities = rows.lower < rows.upper, rows.floor == rows.ceiling
    determined = row_sums(free) <= row_sums(equalities)
    # Counting is not enough where variables are free, because equalities may be dependent.
    doubtful = np.flatnonzero(determined & (row_sums(free) > 0))
    if len(doubtful):
        slopes = residuals_at(program, rows.take(doubtful), x[doubtful]).slopes
        slopes = np.nan_to_num(slopes * free[doubtful, None, :] * equalities[doubtful, :, None])
        determined[doubtful] = np.linalg.matrix_rank(slopes, tol=1e-13) >= row_sums(free[doubtful])
    return determined


def residuals_at(program: Programs, rows: Rows, x: Floats) -> Residuals:
    is_zero = x == 0
    x = np.where(is_zero, NEAR_ZERO * rows.nominal, x)
    left, right, left_slopes, right_slopes = program.sides(x, rows.parameters)
    body, unit = left - right, _step_unit(program, x)[:, None, :]
    is_high = ~(body - rows.floor < rows.ceiling - body) & (rows.ceiling < np.inf)
    bound = np.where(is_high, rows.ceiling, rows.floor)
    is_absent = np.isinf(bound)
    right = right + bound
    residual = np.log(left / right)
    positive = ((left > 0) & (right > 0)) | is_absent
    sign, equalities = np.where(is_high, 1.0, -1.0), rows.floor == rows.ceiling
    shortfall: Floats = np.zeros(len(x))
    if not positive.all():
        # What stands in for a variable at 0 must not count as a violation.
        reach = np.maximum(unit, (is_zero * _VANISHED * rows.nominal)[:, None, :])
        size = abs(left) + abs(right) + np.abs((left_slopes - right_slopes) * reach).sum(axis=2)
        size = np.maximum(size, 1e-300)
        residual = np.where(positive, residual, (left - right) / size)
        is_violated = np.where(equalities, np.abs(residual), sign * residual) > FEASIBLE
        shortfall = row_sums(np.where(is_violated & ~positive, np.abs(left - right), 0.0))
        left, right = np.where(positive, left, size), np.where(positive, right, size)
    slopes = (
        left_slopes * (sign / left)[:, :, None] - right_slopes * (sign / right)[:, :, None]
    ) * unit
    slopes[is_absent] = 0.0
    return Residuals(np.where(is_absent, -1.0, sign * residual), slopes, equalities, shortfall)


def _step_unit(program: Programs, x: Floats) -> Floats:
    return np.where(program.signed, np.maximum(np.abs(x), 1.0), x)


def _gauss_newton_step(residuals: Residuals, at_lower: Flags, at_upper: Flags) -> Floats:
    """Return the shortest step that meets the violated constraints and breaks no others.

    A constraint or bound that the step would cross is made active, and the step is taken again.
    """
    residual, slopes, equalities, _ = residuals
    active, frozen = equalities | (residual > 0), at_lower & at_upper
    steps = np.zeros(frozen.shape)
    remaining = np.arange(len(steps))
    for _ in range(4):
        jacobian = slopes * (active[:, :, None] & ~frozen[:, None, :])
        normal = np.einsum("kmi,kmj->kij", jacobian, jacobian) + 1e-12 * np.eye(slopes.shape[2])
        steps[remaining] = step = -solve_each(normal, np.einsum("kmn,km->kn", jacobian, residual))
        crossed = ~active & (residual + np.einsum("kmn,kn->km", slopes, step) > _CONVERGED)
        blocked = ~frozen & ((at_lower & (step < 0)) | (at_upper & (step > 0)))
        again = np.flatnonzero(row_sums(crossed) + row_sums(blocked))
        if not len(again):
            break
        remaining, active, frozen = (
            remaining[again],
            (active | crossed)[again],
            (frozen | blocked)[again],
        )
        residual, slopes = residual[again], slopes[again]
        at_lower, at_upper = at_lower[again], at_upper[again]
    return np.clip(np.nan_to_num(steps), -_LONGEST_STEP, _LONGEST_STEP)
