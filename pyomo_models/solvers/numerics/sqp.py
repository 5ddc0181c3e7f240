"""Local optima of many small instances at once, by sequential quadratic programming.

Each instance takes Newton steps inside a box around its point, so that it neither overflows nor
leaps over a basin, and stops by itself. It counts as converged only where the first-order and
second-order conditions both hold. What does not converge is left for IPOPT.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.numerics.active_set import QpSolutions, QuadraticPrograms, solve_qps
from pyomo_models.solvers.numerics.linear_algebra import largest, total
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.program import Expansion
from pyomo_models.solvers.translation.rows import Multipliers, Rows

#: Its dense algebra pays up to about this many variables.
MOST_VARIABLES = 40
#: The error after a last step of this relative length is about its square.
EXACT, ROUGH = 1e-6, 1e-4
_MOST_ITERATIONS = 40
#: A step may triple a variable, or cut it to a third.
_REACH = 3.0
#: A step this short is taken even if the objective does not show its gain.
_SHORT = 1e-3
#: A step may end this far outside a curved constraint, in units of the variables' sizes.
_STRAY = 0.3


class SqpResult(NamedTuple):
    points: Floats
    converged: Flags
    multipliers: Multipliers


class _State(NamedTuple):
    """Of the instances that are still going."""

    x: Floats
    size: Floats
    #: The share of the full box that the next step may use.
    radius: Floats
    #: Where the last step ended on its box: 1 above, -1 below. Twice is no accident.
    pressing: Floats
    sides: Floats
    multipliers: Floats


def newton(
    program: Programs, rows: Rows, points: Floats, clock: Clock, last_step: float = EXACT
) -> SqpResult:
    count, n = points.shape
    found = SqpResult(
        points.copy(),
        np.zeros(count, dtype=bool),
        Multipliers(np.zeros((count, n)), np.zeros((count, program.rows))),
    )
    size = _resized(np.abs(rows.nominal), points)
    sides, multipliers = np.zeros((count, n + program.rows)), found.multipliers.constraints.copy()
    state = _State(points, size, np.ones(count), np.zeros((count, n)), sides, multipliers)
    here = _expand(program, rows, points, size, multipliers)
    todo = np.arange(count)
    for _ in range(_MOST_ITERATIONS):
        clock.require_time()
        steps, x, pressing, lengths = _step(program, rows, state, here)
        length = largest(np.abs(steps.step))
        is_last = steps.is_solved & (length <= last_step) & (total(np.abs(pressing)) == 0)
        is_done = is_last & steps.is_convex & (_strayed(here, rows, lengths) <= 10 * last_step)
        done = todo[is_done]
        found.points[done], found.converged[done] = x[is_done], True
        found.multipliers.variables[done] = steps.multipliers[is_done, :n]
        found.multipliers.constraints[done] = steps.multipliers[is_done, n:]
        going = np.flatnonzero(~is_last & np.isfinite(length) & (state.radius > 1e-4))
        if not len(going):
            break
        multipliers = np.where(
            steps.is_solved[:, None], steps.multipliers[:, n:], state.multipliers
        )
        tried = _State(x, _resized(state.size, x), state.radius, pressing, steps.sides, multipliers)
        if len(going) < len(todo):
            todo, rows, length, lengths = (
                todo[going],
                rows.take(going),
                length[going],
                lengths[going],
            )
            state, tried = (_State(*(part[going] for part in s)) for s in (state, tried))
            here = Expansion(*(part[going] for part in here))
        there = _expand(program, rows, tried.x, tried.size, tried.multipliers)
        is_worse = ~_is_acceptable(rows, here, there, tried, length, lengths)
        radius = np.where(is_worse, 0.3 * np.minimum(state.radius, length), 2 * state.radius)
        if (worse := np.flatnonzero(is_worse)).size:
            for new, old in zip((*tried, *there), (*state, *here), strict=True):
                new[worse] = old[worse]
            tried.pressing[worse] = 0.0
        state, here = tried._replace(radius=np.minimum(radius, 1.0)), there
    return found


def _resized(size: Floats, x: Floats) -> Floats:
    return np.where(np.abs(x) > 1e-6 * size, np.abs(x), size)


def _expand(
    program: Programs, rows: Rows, x: Floats, size: Floats, multipliers: Floats
) -> Expansion:
    return program.expansion(np.where(x == 0, NEAR_ZERO * size, x), rows.parameters, multipliers)


def _step(
    program: Programs, rows: Rows, state: _State, here: Expansion
) -> tuple[QpSolutions, Floats, Floats, Floats]:
    """The step with its unscaled multipliers, where it ends, `pressing`, and the rows' scales."""
    x, size, n = state.x, state.size, program.size
    is_free = rows.lower < rows.upper
    gradient = np.where(is_free, here.gradient * size, 0.0)
    both_free = is_free[:, :, None] & is_free[:, None, :]
    hessian = np.where(both_free, here.hessian * size[:, :, None] * size[:, None, :], 0.0)
    # At 0 the curvature of t**shape is beyond all bounds, and says nothing of the next step.
    at_zero = x == 0
    if at_zero.any():
        wild = at_zero & ~(np.abs(hessian.diagonal(axis1=1, axis2=2)) < 1e6 * np.abs(gradient))
        wild &= np.abs(hessian.diagonal(axis1=1, axis2=2)) > 1e6 * np.abs(here.objective)[:, None]
        hessian[wild[:, :, None] | wild[:, None, :]] = 0.0
    unit = np.maximum(largest(np.abs(gradient)), largest(np.abs(hessian).reshape(len(x), -1)))
    unit = np.maximum(unit, 1e-6 * np.abs(here.objective) + 1e-300)

    is_void = np.isinf(rows.floor) & np.isinf(rows.ceiling)
    normals = np.where(
        is_free[:, None, :] & ~is_void[:, :, None], here.jacobian * size[:, None, :], 0.0
    )
    lengths = np.sqrt(np.einsum("kmn,kmn->km", normals, normals))
    is_constant = lengths <= 1e-14 * np.abs(here.bodies)
    lengths = np.where(is_constant | is_void, np.abs(here.bodies) + 1e-300, lengths)
    floor = np.where(is_constant | is_void, -np.inf, (rows.floor - here.bodies) / lengths)
    ceiling = np.where(is_constant | is_void, np.inf, (rows.ceiling - here.bodies) / lengths)

    radius, is_open = state.radius[:, None], (state.pressing < 0) | program.signed
    below = -radius * np.where(is_open & (rows.lower <= 0), _REACH, 1 - 1 / _REACH)
    above = radius * np.where(state.pressing > 0, _REACH**2, _REACH - 1)
    lower, upper = (rows.lower - x) / size, (rows.upper - x) / size
    axes = np.broadcast_to(np.eye(n), (len(x), n, n))
    problems = QuadraticPrograms(
        gradient / unit[:, None],
        hessian / unit[:, None, None],
        np.concatenate([axes, normals / lengths[:, :, None]], axis=1),
        np.hstack([np.maximum(lower, below), floor]),
        np.hstack([np.minimum(upper, above), ceiling]),
    )
    is_usable = np.isfinite(np.where(state.sides > 0, problems.high, problems.low))
    steps = solve_qps(problems, np.where(is_usable, state.sides, 0.0))

    sides = steps.sides[:, :n]
    at_lower, at_upper = (sides < 0) & (lower >= below), (sides > 0) & (upper <= above)
    moved = np.clip(x + steps.step * size, rows.lower, rows.upper)
    moved = np.where(at_lower, rows.lower, np.where(at_upper, rows.upper, moved))
    pressing = np.where(at_lower | at_upper, 0.0, sides)
    steps.sides[:, :n] = sides - pressing
    multipliers = steps.multipliers * unit[:, None] / np.hstack([size, lengths])
    return steps._replace(multipliers=multipliers), moved, pressing, lengths


def _strayed(at: Expansion, rows: Rows, lengths: Floats) -> Floats:
    excess = np.maximum(at.bodies - rows.ceiling, rows.floor - at.bodies)
    return largest(np.where(np.isinf(rows.floor) & np.isinf(rows.ceiling), 0.0, excess / lengths))


def _is_acceptable(
    rows: Rows, here: Expansion, there: Expansion, tried: _State, length: Floats, lengths: Floats
) -> Flags:
    """By the Lagrangian, which unlike a penalty lets a step follow a curved constraint."""
    priced = np.where(tried.multipliers != 0, tried.multipliers * (there.bodies - here.bodies), 0.0)
    rise = there.objective - here.objective + total(priced)
    before, after = _strayed(here, rows, lengths), _strayed(there, rows, lengths)
    is_better = (rise <= 1e-13 * np.abs(here.objective)) | (after < before / 2) | (length <= _SHORT)
    is_finite = np.isfinite(rise + total(there.gradient))
    return is_finite & is_better & (after <= np.maximum(_STRAY, before))
