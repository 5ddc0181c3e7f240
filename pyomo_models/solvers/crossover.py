"""From IPOPT's interior point to the exact point on the constraints that it found active.

A stack shares one barrier parameter and one step length, so the last digits of an instance's
answer depend on the others. Newton steps from a rounded copy of that answer remove the
dependence, and put variables exactly on their bounds.
"""

import numpy as np

from pyomo_models.arrays import Flags, Floats
from pyomo_models.solvers.interface import Batch
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.stacking import StackSolution

_STEPS = 3
#: Stands in for a variable at zero, where t**shape has no derivative.
NEAR_ZERO = 1e-40


def cross_over(program: Program, batch: Batch, found: StackSolution) -> tuple[Floats, Flags]:
    """The points, unscaled, and which of them are exact. The others stay as IPOPT left them."""
    p, scale, row_scale = batch.parameters, batch.scale, batch.constraint_scale
    interior = np.clip(found.points * scale, batch.lower, batch.upper)
    objective, excess = program.values(interior, p)
    at_lower = (interior - batch.lower) / scale <= -found.bound_multipliers
    at_upper = (batch.upper - interior) / scale <= found.bound_multipliers
    free = ~(at_lower | at_upper | (batch.lower == batch.upper))
    active = program.equalities | (-excess / row_scale < found.multipliers)

    mantissa, exponent = np.frexp(interior)
    x = np.where(free, np.ldexp(np.round(mantissa * 2**14), exponent - 14), batch.lower)
    x = np.where(at_upper, batch.upper, x)
    multipliers = np.where(active, np.round(found.multipliers * 2**8) / 2**8, 0.0)
    for _ in range(_STEPS):
        step, multipliers = _newton_step(program, batch, x, multipliers, free, active)
        x = x + step * scale

    polished, excess = program.values(x, p)
    excess /= row_scale
    exact = (
        np.all(np.abs(step) * scale <= 1e-7 * np.abs(x), axis=1)
        & np.all((batch.lower <= x) & (x <= batch.upper), axis=1)
        & np.all(np.where(program.equalities, np.abs(excess), excess) <= 1e-10, axis=1)
        & np.all(np.abs(x - interior) <= 0.05 * np.maximum(np.abs(interior), scale), axis=1)
        & (
            (polished - objective)[:, 0]
            <= 1e-8 * batch.objective_scale + 1e-10 * abs(objective[:, 0])
        )
    )
    return np.where(exact[:, None], x, interior), exact


def _newton_step(
    program: Program, batch: Batch, x: Floats, multipliers: Floats, free: Flags, active: Flags
) -> tuple[Floats, Floats]:
    n, m = program.size, program.rows
    scale, weight = batch.scale * free, 1 / batch.objective_scale[:, None]
    row_weight = active / batch.constraint_scale
    x = np.where(x == 0, NEAR_ZERO * batch.scale, x)
    _, excess, gradient, jacobian = program.first_order(x, batch.parameters)
    hessian = program.second_order(x, batch.parameters, multipliers * row_weight / weight)

    system = np.zeros((len(x), n + m, n + m))
    system[:, :n, :n] = hessian * (scale * weight)[:, :, None] * scale[:, None, :]
    system[:, n:, :n] = jacobian * row_weight[:, :, None] * scale[:, None, :]
    system[:, :n, n:] = system[:, n:, :n].transpose(0, 2, 1)
    # The tiny entries keep duplicate constraints and flat directions solvable.
    diagonal = np.hstack([np.where(free, 1e-14, 1.0), np.where(active, -1e-15, 1.0)])
    system[:, range(n + m), range(n + m)] += diagonal
    right = -np.hstack([gradient * scale * weight, excess * row_weight])
    solution = solve_each(system, right)
    return solution[:, :n], solution[:, n:]


def solve_each(systems: Floats, right: Floats) -> Floats:
    """Solve a linear system for each row. A singular one gives NaN and spoils no other."""
    try:
        return np.linalg.solve(systems, right[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        if len(right) == 1:
            return np.full_like(right, np.nan)
        half = len(right) // 2
        return np.vstack(
            [solve_each(systems[:half], right[:half]), solve_each(systems[half:], right[half:])]
        )
