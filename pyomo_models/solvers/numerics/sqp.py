"""Trust-region sequential quadratic programming (SQP), on many small NLPs at once.

Each instance minimises f(x) subject to floor ≤ g(x) ≤ ceiling and lower ≤ x ≤ upper. With H the
exact Hessian of the Lagrangian L = f + λ·g, one iteration does this:

1. Solve the quadratic program for the step d, with each variable divided by its magnitude:

       minimise ∇f·d + d·H·d/2
       subject to floor ≤ g + ∇g·d ≤ ceiling,  lower ≤ x + d ≤ upper,  d in the trust region.

2. Stop if d is short and does not touch the trust region. The instance has converged if it is also
   feasible, and H has no negative curvature along the active constraints.
3. Accept x + d if it lowers L or halves the constraint violation, and double the radius. Otherwise
   stay at x and shrink the radius.

An instance that does not converge is left for IPOPT.

Reference: Nocedal and Wright, Numerical Optimization, 2nd edition, chapter 18.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.numerics.active_set import QpSolutions, QuadraticPrograms, solve_qps
from pyomo_models.solvers.numerics.linear_algebra import row_maxima, row_sums
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.numerics.trust_region import magnitudes
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.program import Expansion
from pyomo_models.solvers.translation.rows import Multipliers, Rows

#: The dense linear algebra is faster than IPOPT up to about this many variables.
MOST_VARIABLES = 40
#: Tolerances on the relative length of the last step. The error that remains is about its square.
EXACT, ROUGH = 1e-6, 1e-4
_MOST_ITERATIONS = 40
#: At the full radius, a step may multiply or divide a variable by this factor.
_FULL_STEP = 3.0
#: A rejected step shrinks the radius to this share of its length.
_SHRINKAGE = 0.3
_SMALLEST_RADIUS = 1e-4
#: A step this short is always accepted, because rounding can hide its gain.
_SHORT_STEP = 1e-3
#: A step may violate a curved constraint by this much, relative to the variables' magnitudes.
_ALLOWED_VIOLATION = 0.3
#: The Lagrangian may rise by this share of the objective through rounding alone.
_ROUNDING = 1e-13
#: A second derivative this many times the gradient and the objective is a singularity.
_SINGULAR = 1e6
#: A constraint whose gradient is below this share of its value does not depend on the step.
_CONSTANT = 1e-14
_TINY = 1e-300


class SqpResult(NamedTuple):
    #: An instance that has not converged keeps its starting point.
    points: Floats
    converged: Flags
    multipliers: Multipliers


class _Iterate(NamedTuple):
    """The state of the instances that are still being solved."""

    x: Floats
    #: Each variable's magnitude, which is the unit of its step.
    size: Floats
    #: The share of the full trust region that the next step may use.
    radius: Floats
    #: The trust-region bound that the last step hit: +1 upper, -1 lower, 0 none. After a hit the
    #: next step may go further that way, so two hits in a row take a variable to zero, or raise it
    #: thirtyfold.
    bound_hit: Floats
    #: The last quadratic program's active set, from which the next one starts.
    active: Floats
    #: The multipliers λ of the constraints.
    multipliers: Floats


class _Step(NamedTuple):
    #: The solution of the quadratic program, with its multipliers in the NLP's own units.
    qp: QpSolutions
    #: The point that the step leads to.
    x: Floats
    bound_hit: Floats
    #: The length of each constraint's scaled gradient, which turns a violation into a distance.
    norms: Floats


def solve_sqp(
    program: Programs, rows: Rows, points: Floats, clock: Clock, tolerance: float = EXACT
) -> SqpResult:
    """Descend from each of `points` to a local optimum of its row."""
    count, n = points.shape
    multipliers = Multipliers(np.zeros((count, n)), np.zeros((count, program.rows)))
    result = SqpResult(points.copy(), np.zeros(count, dtype=bool), multipliers)
    iterate = _Iterate(
        x=points,
        size=magnitudes(points, rows.nominal),
        radius=np.ones(count),
        bound_hit=np.zeros((count, n)),
        active=np.zeros((count, n + program.rows)),
        multipliers=np.zeros((count, program.rows)),
    )
    here = _expand(program, rows, iterate)
    remaining = np.arange(count)
    for _ in range(_MOST_ITERATIONS):
        clock.require_time()
        qp, x, bound_hit, norms = _step(program, rows, iterate, here)
        length = row_maxima(np.abs(qp.step))

        is_inside = row_sums(np.abs(bound_hit)) == 0
        is_stationary = qp.is_solved & (length <= tolerance) & is_inside
        is_feasible = _violation(here, rows, norms) <= 10 * tolerance
        is_optimal = is_stationary & qp.is_convex & is_feasible
        done = remaining[is_optimal]
        result.points[done] = x[is_optimal]
        result.converged[done] = True
        result.multipliers.variables[done] = qp.multipliers[is_optimal, :n]
        result.multipliers.constraints[done] = qp.multipliers[is_optimal, n:]

        can_move = np.isfinite(length) & (iterate.radius > _SMALLEST_RADIUS)
        going = np.flatnonzero(~is_stationary & can_move)
        if not len(going):
            break
        trial = _Iterate(
            x=x,
            size=magnitudes(x, iterate.size),
            radius=iterate.radius,
            bound_hit=bound_hit,
            active=qp.active,
            multipliers=np.where(qp.is_solved[:, None], qp.multipliers[:, n:], iterate.multipliers),
        )
        if len(going) < len(remaining):
            remaining, rows = remaining[going], rows.take(going)
            length, norms = length[going], norms[going]
            iterate = _Iterate._make(array[going] for array in iterate)
            trial = _Iterate._make(array[going] for array in trial)
            here = Expansion._make(array[going] for array in here)

        there = _expand(program, rows, trial)
        is_rejected = ~_is_acceptable(rows, here, there, trial.multipliers, length, norms)
        shrunk = _SHRINKAGE * np.minimum(iterate.radius, length)
        radius = np.where(is_rejected, shrunk, 2 * iterate.radius)
        rejected = np.flatnonzero(is_rejected)
        if len(rejected):
            for new, old in zip((*trial, *there), (*iterate, *here), strict=True):
                new[rejected] = old[rejected]
            trial.bound_hit[rejected] = 0.0
        iterate = trial._replace(radius=np.minimum(radius, 1.0))
        here = there
    return result


def _expand(program: Programs, rows: Rows, iterate: _Iterate) -> Expansion:
    x = np.where(iterate.x == 0, NEAR_ZERO * iterate.size, iterate.x)
    return program.expansion(x, rows.parameters, iterate.multipliers)


def _step(program: Programs, rows: Rows, iterate: _Iterate, here: Expansion) -> _Step:
    """Set up and solve the quadratic program. Its first n constraints bound the variables."""
    x, size, n = iterate.x, iterate.size, program.size
    gradient, hessian, objective_scale = _scaled_objective(rows, iterate, here)
    normals, floor, ceiling, norms = _linearised_constraints(rows, size, here)
    trusted_down, trusted_up = _trust_region(program, rows, iterate)
    allowed_down, allowed_up = (rows.lower - x) / size, (rows.upper - x) / size
    axes = np.broadcast_to(np.eye(n), (len(x), n, n))
    programs = QuadraticPrograms(
        gradient,
        hessian,
        normals=np.concatenate([axes, normals], axis=1),
        low=np.hstack([np.maximum(allowed_down, trusted_down), floor]),
        high=np.hstack([np.minimum(allowed_up, trusted_up), ceiling]),
    )
    still_exists = np.isfinite(np.where(iterate.active > 0, programs.high, programs.low))
    qp = solve_qps(programs, np.where(still_exists, iterate.active, 0.0))

    # A variable that reaches a bound of the NLP is put exactly on it.
    side = qp.active[:, :n]
    at_lower = (side < 0) & (allowed_down >= trusted_down)
    at_upper = (side > 0) & (allowed_up <= trusted_up)
    moved = np.clip(x + qp.step * size, rows.lower, rows.upper)
    moved = np.where(at_lower, rows.lower, np.where(at_upper, rows.upper, moved))
    # The trust region moves with the point, so its bounds leave the active set.
    bound_hit = np.where(at_lower | at_upper, 0.0, side)
    qp.active[:, :n] = side - bound_hit
    multipliers = qp.multipliers * objective_scale[:, None] / np.hstack([size, norms])
    return _Step(qp._replace(multipliers=multipliers), moved, bound_hit, norms)


def _scaled_objective(
    rows: Rows, iterate: _Iterate, here: Expansion
) -> tuple[Floats, Floats, Floats]:
    """Return the gradient and Hessian in the free variables, scaled to at most 1, and the scale."""
    size, is_free = iterate.size, rows.lower < rows.upper
    gradient = np.where(is_free, here.gradient * size, 0.0)
    both_free = is_free[:, :, None] & is_free[:, None, :]
    hessian = np.where(both_free, here.hessian * size[:, :, None] * size[:, None, :], 0.0)
    # The curvature of t**shape is unbounded at t = 0, where it says nothing about the next step.
    at_zero = iterate.x == 0
    if at_zero.any():
        curvature = np.abs(hessian.diagonal(axis1=1, axis2=2))
        is_singular = at_zero & ~(curvature < _SINGULAR * np.abs(gradient))
        is_singular &= curvature > _SINGULAR * np.abs(here.objective)[:, None]
        hessian[is_singular[:, :, None] | is_singular[:, None, :]] = 0.0
    steepest = row_maxima(np.abs(gradient))
    most_curved = row_maxima(np.abs(hessian).reshape(len(size), -1))
    # The last term keeps rounding noise in a flat objective from being scaled up.
    scale = np.maximum(np.maximum(steepest, most_curved), 1e-6 * np.abs(here.objective) + _TINY)
    return gradient / scale[:, None], hessian / scale[:, None, None], scale


def _linearised_constraints(
    rows: Rows, size: Floats, here: Expansion
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the unit normals, the least and most step along each, and the gradients' lengths."""
    is_free = rows.lower < rows.upper
    is_absent = np.isinf(rows.floor) & np.isinf(rows.ceiling)
    matters = is_free[:, None, :] & ~is_absent[:, :, None]
    gradients = np.where(matters, here.jacobian * size[:, None, :], 0.0)
    norms = np.sqrt(np.einsum("kmn,kmn->km", gradients, gradients))
    is_ignored = is_absent | (norms <= _CONSTANT * np.abs(here.bodies))
    norms = np.where(is_ignored, np.abs(here.bodies) + _TINY, norms)
    floor = np.where(is_ignored, -np.inf, (rows.floor - here.bodies) / norms)
    ceiling = np.where(is_ignored, np.inf, (rows.ceiling - here.bodies) / norms)
    return gradients / norms[:, :, None], floor, ceiling, norms


def _trust_region(program: Programs, rows: Rows, iterate: _Iterate) -> tuple[Floats, Floats]:
    """Return how far each variable may step down and up, in units of its magnitude."""
    radius = iterate.radius[:, None]
    may_reach_zero = ((iterate.bound_hit < 0) | program.signed) & (rows.lower <= 0)
    down = np.where(may_reach_zero, _FULL_STEP, 1 - 1 / _FULL_STEP)
    up = np.where(iterate.bound_hit > 0, _FULL_STEP**2, _FULL_STEP - 1)
    return -radius * down, radius * up


def _violation(at: Expansion, rows: Rows, norms: Floats) -> Floats:
    """Return the distance to the most violated constraint, or 0 for a feasible point."""
    excess = np.maximum(at.bodies - rows.ceiling, rows.floor - at.bodies)
    is_absent = np.isinf(rows.floor) & np.isinf(rows.ceiling)
    return row_maxima(np.where(is_absent, 0.0, excess / norms))


def _is_acceptable(
    rows: Rows,
    here: Expansion,
    there: Expansion,
    multipliers: Floats,
    length: Floats,
    norms: Floats,
) -> Flags:
    """Judge each step by the Lagrangian.

    A penalty function would reject good steps along a curved constraint (the Maratos effect).
    """
    weighted = np.where(multipliers != 0, multipliers * (there.bodies - here.bodies), 0.0)
    rise = there.objective - here.objective + row_sums(weighted)
    before, after = _violation(here, rows, norms), _violation(there, rows, norms)
    descends = rise <= _ROUNDING * np.abs(here.objective)
    is_progress = descends | (after < before / 2) | (length <= _SHORT_STEP)
    is_finite = np.isfinite(rise + row_sums(there.gradient))
    return is_finite & is_progress & (after <= np.maximum(_ALLOWED_VIOLATION, before))
