"""From starting points down to local optima.

The solver works in a box around the current point, scaled afresh there, and the box moves for
as long as the answer lies on its edge. So a step can neither overflow nor leap over a basin,
and an objective that improves without end is followed out to the search limit.
"""

import numpy as np

from pyomo_models.arrays import Flags, Floats
from pyomo_models.search.feasibility import FEASIBLE, is_pinned, restore, violations
from pyomo_models.search.instances import Rows
from pyomo_models.solvers.crossover import NEAR_ZERO
from pyomo_models.solvers.interface import INFEASIBLE, SOLVED, Batch, Solver
from pyomo_models.solvers.program import Program

#: How far each round's box reaches, as a factor.
_REACHES = (3.0, 3.0, 3.0, *[10.0] * 40)
_ON_EDGE = 1e-3
_ROUGHLY_FEASIBLE = 1e-6


def descend(
    program: Program, solver: Solver, rows: Rows, points: Floats, *, boxed: bool
) -> tuple[Floats, list[str]]:
    """Each point's local optimum and the solver's verdict. A failed one keeps its last point."""
    points, verdicts = points.copy(), np.full(len(points), SOLVED, dtype=object)
    size = np.abs(rows.nominal)
    pinned = is_pinned(program, rows, points)
    if pinned.any():
        verdicts[pinned & (violations(program, rows, points) > FEASIBLE)] = INFEASIBLE
    todo = np.flatnonzero(~pinned)
    for reach in _REACHES:
        if not len(todo):
            break
        x, data = points[todo], rows.take(todo)
        size[todo] = np.where(np.abs(x) > 1e-6 * size[todo], np.abs(x), size[todo])
        lower, upper = _box(program, data, x, size[todo], reach) if boxed else data[1:3]
        batch = scaled_batch(program, data._replace(lower=lower, upper=upper), x, size[todo])
        solution = solver.solve(program, batch)
        verdicts[todo] = solution.verdicts
        reached = solution.points
        solved = verdicts[todo] == SOLVED
        if (loose := solved & ~solution.exact).any():
            reached[loose], missed = restore(program, data.take(loose), reached[loose])
            verdicts[todo[loose][missed > 10 * FEASIBLE]] = "it returned an infeasible point"
            solved = verdicts[todo] == SOLVED
        points[todo[solved]] = reached[solved]
        if program.integers.any() and not solved.all():
            # A branch and bound that was stopped still has a best point to tell of.
            usable = ~solved & (violations(program, data, reached) <= _ROUGHLY_FEASIBLE)
            points[todo[usable]] = reached[usable]
        if not boxed:
            return points, verdicts.tolist()
        margin = _ON_EDGE * size[todo]
        on_edge = (reached <= lower + margin) & (lower > data.lower)
        on_edge |= (reached >= upper - margin) & (upper < data.upper)
        unsettled = ~solution.exact & _moved_far(program, batch, reached, size[todo])
        todo = todo[solved & (on_edge.any(axis=1) | unsettled)]
    verdicts[todo] = "it did not settle"
    return points, verdicts.tolist()


def scaled_batch(program: Program, rows: Rows, x: Floats, size: Floats) -> Batch:
    """Scales under which the objective changes by about 1 in every direction.

    The objective's own size is no guide: a profit may be millions while the costs that decide
    the cycle are tens.
    """
    at = np.where(x == 0, size * NEAR_ZERO**0.1, x)
    objective, _, gradient, jacobian = program.first_order(at, rows.parameters)
    hessian = program.second_order(at, rows.parameters, np.zeros((len(x), program.rows)))
    change = np.abs(gradient) * size + np.abs(hessian.diagonal(axis1=1, axis2=2)) * at**2
    matters = (rows.lower < rows.upper) & np.isfinite(change) & (change > 0)
    change = np.where(matters, change, 0.0)
    least = change.min(axis=1, where=matters, initial=np.inf)
    floor = np.maximum(1e-2 * change.max(axis=1), 1e-6 * np.abs(objective))
    objective_scale = _usable(np.maximum(np.where(np.isfinite(least), least, 0.0), floor))
    scale = size / np.sqrt(np.maximum(change / objective_scale[:, None], 1.0))
    scale = np.where(program.integers, 1.0, scale)
    reach = np.abs(jacobian * np.where(rows.lower < rows.upper, scale, size)[:, None, :])
    row_scale = _usable(reach.max(axis=2, initial=0.0))
    return Batch(rows.parameters, rows.lower, rows.upper, x, scale, objective_scale, row_scale)


def _usable(scale: Floats) -> Floats:
    return np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)


def _box(
    program: Program, rows: Rows, x: Floats, size: Floats, reach: float
) -> tuple[Floats, Floats]:
    lower = np.where(program.signed, x - reach * size, np.where(rows.lower > 0, x / reach, 0.0))
    upper = np.where(program.signed, x + reach * size, reach * size)
    lower, upper = np.maximum(lower, rows.lower), np.minimum(upper, rows.upper)
    whole = program.integers
    return np.where(whole, rows.lower, lower), np.where(whole, rows.upper, upper)


def _moved_far(program: Program, batch: Batch, reached: Floats, size: Floats) -> Flags:
    """Where the scales no longer fit, so that the solver's tolerance may have meant little."""
    before, after = (program.values(x, batch.parameters)[0][:, 0] for x in (batch.start, reached))
    moved = np.any(np.abs(reached - batch.start) > 0.3 * size, axis=1)
    return moved & (before - after > 1e-7 * batch.objective_scale)
