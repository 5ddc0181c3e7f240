"""From starting points down to local optima.

With the default solver, Newton steps take all points at once, and IPOPT those that they leave.
A solver works in a box around the current point, scaled afresh there, and the box moves for as long
as the answer lies on its edge. So a step can neither overflow nor leap over a basin, and an
objective that improves without end is followed out to the search limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.backends.interface import Solver, free_integers
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.numerics.projection import FEASIBLE, is_determined, restore, violations
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.numerics.sqp import EXACT, MOST_VARIABLES, newton
from pyomo_models.solvers.termination import CONVERGED, INFEASIBLE, StopReason, Termination
from pyomo_models.solvers.translation.bundle import Bundle, Programs
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Multipliers, Rows

#: How far each round's box reaches, as a factor.
_REACHES = (3.0, 3.0, 3.0, *[10.0] * 40)
_ON_EDGE = 1e-3
_ROUGHLY_FEASIBLE = 1e-6
#: A solver has stopped short if a further descent gains this share of the objective.
_SHORT = 5e-7


class Descents(NamedTuple):
    #: One that failed keeps its last point.
    points: Floats
    converged: Flags
    #: Why each of the others did not.
    terminations: NDArray[np.object_]
    #: Where no solver has run, with the multipliers there.
    unconfirmed: Flags
    multipliers: Multipliers

    def take(self, rows: slice) -> "Descents":
        points, converged, terminations, unconfirmed, multipliers = self
        return Descents(
            points[rows],
            converged[rows],
            terminations[rows],
            unconfirmed[rows],
            multipliers.take(rows),
        )


def is_default(solver: Solver) -> bool:
    return type(solver) is Ipopt and not solver.options


def descend(
    program: Programs, solver: Solver, rows: Rows, points: Floats, last_step: float | None = EXACT
) -> Descents:
    """`last_step` is the precision of the Newton steps, or None to leave all to the solver."""
    count = len(points)
    pinned = is_determined(program, rows, points) & (not free_integers(program, rows).any())
    zeros = Multipliers(np.zeros(points.shape), np.zeros((count, program.rows)))
    terminations = np.empty(count, dtype=object)
    terminations.fill(INFEASIBLE)
    found = Descents(points.copy(), pinned.copy(), terminations, pinned & bool(last_step), zeros)
    if pinned.any():
        found.converged[pinned] = violations(program, rows.take(pinned), points[pinned]) <= FEASIBLE
    todo = np.flatnonzero(~pinned)
    if not is_default(solver):
        found.unconfirmed[:] = False
    elif last_step and len(todo) and _suits_newton(program, rows):
        data = rows.take(todo)
        x, converged, multipliers = newton(program, data, points[todo], solver.clock, last_step)
        before, after = (program.objectives(at, data.parameters) for at in (points[todo], x))
        converged &= after <= before + 1e-9 * np.abs(before)
        done, todo = todo[converged], todo[~converged]
        found.points[done], found.converged[done], found.unconfirmed[done] = (
            x[converged],
            True,
            True,
        )
        for kept, new in zip(found.multipliers, multipliers.take(converged), strict=True):
            kept[done] = new
    run, left = _in_boxes if is_default(solver) else _audited, rows.take(todo)
    parts = program.split(left) if isinstance(program, Bundle) else [(program, slice(None), left)]
    for one, own, data in parts if len(todo) else ():
        found.points[todo[own]], ended = run(one, solver, data, points[todo[own]])
        for row, termination in zip(todo[own], ended, strict=True):
            found.converged[row], terminations[row] = termination.converged, termination
    return found


def _suits_newton(program: Programs, rows: Rows) -> bool:
    return program.size <= MOST_VARIABLES and not free_integers(program, rows).any()


def _audited(
    program: Program, solver: Solver, rows: Rows, points: Floats
) -> tuple[Floats, list[Termination]]:
    """A solver's word is not taken: under loose tolerances it calls any near point optimal."""
    points, terminations = _in_boxes(program, solver, rows, points)
    todo = np.flatnonzero([termination.converged for termination in terminations])
    for is_last in (False, True):
        if not len(todo):
            break
        x, data = points[todo], rows.take(todo)
        further = descend(
            program, Ipopt("ipopt", clock=solver.clock), data.holding(program.integers, x), x
        )
        theirs, ours = (program.objectives(at, data.parameters) for at in (x, further.points))
        size = np.maximum(np.abs(ours), scaled(program, data, x, _sizes(data, x)).objective_scale)
        is_short = further.converged & (theirs - ours > _SHORT * size)
        todo, again = todo[is_short], [Termination(StopReason.SHORT)] * int(is_short.sum())
        if len(todo) and not is_last:
            points[todo], again = _in_boxes(
                program, solver, rows.take(todo), further.points[is_short]
            )
        for row, termination in zip(todo, again, strict=True):
            terminations[row] = termination
        todo = todo[[termination.converged for termination in again]]
    return points, terminations


def _in_boxes(
    program: Program, solver: Solver, rows: Rows, points: Floats
) -> tuple[Floats, list[Termination]]:
    points, terminations = points.copy(), [CONVERGED] * len(points)
    size, todo = np.abs(rows.nominal), np.arange(len(points))
    for reach in _REACHES:
        x, data = points[todo], rows.take(todo)
        size[todo] = _sizes(data._replace(nominal=size[todo]), x)
        box = _box(program, data, x, size[todo], reach)
        instances = scaled(program, box, x, size[todo])
        reached, ended = solver.solve(program, instances)
        solved = np.array([termination.converged for termination in ended])
        exact = _polish(program, solver, box, reached, solved)
        if (loose := np.flatnonzero(solved & ~exact)).size:
            reached[loose], missed = restore(program, data.take(loose), reached[loose])
            for k in loose[missed > 10 * FEASIBLE]:
                solved[k], ended[k] = False, Termination(StopReason.OUTSIDE)
        for row, termination in zip(todo, ended, strict=True):
            terminations[row] = termination
        # A branch and bound that was stopped still has a best point to tell of.
        usable = program.integers.any() & (violations(program, data, reached) <= _ROUGHLY_FEASIBLE)
        points[todo[solved | usable]] = reached[solved | usable]
        margin = _ON_EDGE * size[todo]
        on_edge = (reached <= box.lower + margin) & (box.lower > data.lower)
        on_edge |= (reached >= box.upper - margin) & (box.upper < data.upper)
        unsettled = ~exact & _moved_far(program, instances, reached, size[todo])
        todo = todo[solved & (on_edge.any(axis=1) | unsettled)]
        if not len(todo):
            break
    for row in todo:
        terminations[row] = Termination(StopReason.UNSETTLED)
    return points, terminations


def _polish(program: Program, solver: Solver, rows: Rows, reached: Floats, solved: Flags) -> Flags:
    """Put IPOPT's interior points exactly on the bounds that hold them, and say where that worked.

    It also removes the trace that a stack leaves in the last digits of each answer.
    """
    if not (is_default(solver) and _suits_newton(program, rows)):
        return np.zeros_like(solved)
    x, exact, _ = newton(program, rows, reached, solver.clock)
    before, after = (program.objectives(at, rows.parameters) for at in (reached, x))
    exact &= solved & (after <= before + 1e-8 * np.abs(before))
    exact &= np.all(
        np.abs(x - reached) <= 0.05 * _sizes(rows, reached) + 1e-6 * rows.nominal, axis=1
    )
    reached[exact] = x[exact]
    return exact


def _sizes(rows: Rows, x: Floats) -> Floats:
    return np.where(np.abs(x) > 1e-6 * np.abs(rows.nominal), np.abs(x), np.abs(rows.nominal))


def _box(program: Program, rows: Rows, x: Floats, size: Floats, reach: float) -> Rows:
    lower = np.where(program.signed, x - reach * size, np.where(rows.lower > 0, x / reach, 0.0))
    upper = np.where(program.signed, x + reach * size, reach * size)
    lower, upper = np.maximum(lower, rows.lower), np.minimum(upper, rows.upper)
    whole = program.integers
    return rows._replace(
        lower=np.where(whole, rows.lower, lower), upper=np.where(whole, rows.upper, upper)
    )


def _moved_far(program: Program, instances: Instances, reached: Floats, size: Floats) -> Flags:
    """Where the scales no longer fit, so that the solver's tolerance may have meant little."""
    start, parameters = instances.start, instances.rows.parameters
    before, after = (program.objectives(x, parameters) for x in (start, reached))
    moved = np.any(np.abs(reached - start) > 0.3 * size, axis=1)
    return moved & (before - after > 1e-7 * instances.objective_scale)


def confirm(
    program: Program, solver: Ipopt, rows: Rows, points: Floats, multipliers: Multipliers
) -> Flags:
    """Whether IPOPT, started at each point, converges there."""
    instances = scaled(program, rows, points, _sizes(rows, points))
    reached, terminations = solver.solve(program, instances, multipliers)
    ours, theirs = (program.objectives(x, rows.parameters) for x in (points, reached))
    is_same = np.abs(theirs - ours) <= 1e-7 * np.maximum(np.abs(ours), instances.objective_scale)
    is_same &= np.all(np.abs(reached - points) <= 1e-4 * _sizes(rows, points), axis=1)
    return is_same & np.array([termination.converged for termination in terminations])
