"""Descends from starting points to local optima.

With the default solver, SQP takes all the points at once, and IPOPT takes those on which SQP does
not converge. Any other solver takes every point itself, and its answers are audited. A solver
always works within a moving trust region. So it cannot jump over a basin, and it follows an
objective that improves without end all the way to the search limit.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.backends.interface import Backend, free_integers
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.numerics.projection import FEASIBLE, is_determined, restore, violations
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.numerics.sqp import EXACT, MOST_VARIABLES, solve_sqp
from pyomo_models.solvers.numerics.trust_region import box_around, magnitudes, on_edge
from pyomo_models.solvers.termination import CONVERGED, INFEASIBLE, StopReason, Termination
from pyomo_models.solvers.translation.bundle import Bundle, Programs
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Multipliers, Rows

#: The factor by which a variable may change in each successive trust region.
_BOX_FACTORS = (3.0, 3.0, 3.0, *[10.0] * 40)
_ROUGHLY_FEASIBLE = 1e-6
#: A solver has stopped short if a further descent gains this share of the objective.
_SHORT = 5e-7


class Descents(NamedTuple):
    """The outcome of a descent from each of many points."""

    #: A descent that failed keeps the last point that it reached.
    points: Floats
    converged: Flags
    #: The Termination of each descent that did not converge.
    terminations: NDArray[np.object_]
    #: The optima that no back end has confirmed yet, and the multipliers at those.
    unconfirmed: Flags
    multipliers: Multipliers

    def take(self, rows: slice) -> "Descents":
        return Descents(
            self.points[rows],
            self.converged[rows],
            self.terminations[rows],
            self.unconfirmed[rows],
            self.multipliers.take(rows),
        )


def is_default(solver: Backend) -> bool:
    return type(solver) is Ipopt and not solver.options


def descend(
    program: Programs,
    solver: Backend,
    rows: Rows,
    points: Floats,
    sqp_tolerance: float | None = EXACT,
) -> Descents:
    """Descend from each point in its row. With no `sqp_tolerance`, the solver does all the work."""
    count = len(points)
    may_use_sqp = sqp_tolerance is not None and is_default(solver)
    terminations = np.empty(count, dtype=object)
    terminations.fill(INFEASIBLE)
    # A point with no degree of freedom is optimal if it is feasible.
    determined = is_determined(program, rows, points) & (not free_integers(program, rows).any())
    result = Descents(
        points=points.copy(),
        converged=determined.copy(),
        terminations=terminations,
        unconfirmed=determined & may_use_sqp,
        multipliers=Multipliers(np.zeros(points.shape), np.zeros((count, program.rows))),
    )
    if determined.any():
        violation = violations(program, rows.take(determined), points[determined])
        result.converged[determined] = violation <= FEASIBLE

    remaining = np.flatnonzero(~determined)
    if sqp_tolerance and may_use_sqp and len(remaining) and _suits_sqp(program, rows):
        data, starts = rows.take(remaining), points[remaining]
        x, converged, multipliers = solve_sqp(program, data, starts, solver.clock, sqp_tolerance)
        converged &= _is_no_worse(program, data, x, starts, 1e-9)
        done, remaining = remaining[converged], remaining[~converged]
        result.points[done] = x[converged]
        result.converged[done] = True
        result.unconfirmed[done] = True
        result.multipliers.variables[done] = multipliers.variables[converged]
        result.multipliers.constraints[done] = multipliers.constraints[converged]

    method = _in_trust_regions if is_default(solver) else _audited
    for one, own, data in _by_program(program, rows.take(remaining)):
        indices = remaining[own]
        result.points[indices], stopped = method(one, solver, data, points[indices])
        for index, termination in zip(indices, stopped, strict=True):
            result.converged[index] = termination.converged
            result.terminations[index] = termination
    return result


def confirm(
    program: Program, solver: Ipopt, rows: Rows, points: Floats, multipliers: Multipliers
) -> Flags:
    """Start IPOPT at each point, and flag those at which it converges without moving."""
    size = magnitudes(points, rows.nominal)
    instances = scaled(program, rows, points, size)
    reached, terminations = solver.solve(program, instances, multipliers)
    ours = program.objectives(points, rows.parameters)
    theirs = program.objectives(reached, rows.parameters)
    same_value = np.abs(theirs - ours) <= 1e-7 * np.maximum(np.abs(ours), instances.objective_scale)
    same_point = np.all(np.abs(reached - points) <= 1e-4 * size, axis=1)
    return same_value & same_point & _converged(terminations)


def _by_program(program: Programs, rows: Rows) -> Iterator[tuple[Program, slice, Rows]]:
    if isinstance(program, Bundle):
        yield from program.split(rows)
    elif len(rows.lower):
        yield program, slice(None), rows


def _suits_sqp(program: Programs, rows: Rows) -> bool:
    return program.size <= MOST_VARIABLES and not free_integers(program, rows).any()


def _converged(terminations: Sequence[Termination]) -> Flags:
    return np.array([termination.converged for termination in terminations], dtype=bool)


def _is_no_worse(program: Programs, rows: Rows, new: Floats, old: Floats, slack: float) -> Flags:
    before = program.objectives(old, rows.parameters)
    return program.objectives(new, rows.parameters) <= before + slack * np.abs(before)


def _audited(
    program: Program, solver: Backend, rows: Rows, points: Floats
) -> tuple[Floats, list[Termination]]:
    """Solve, and check that the default method cannot improve on each answer.

    Under loose tolerances a solver calls any nearby point optimal. One that has stopped short is
    restarted once from the better point, and fails if it stops short again.
    """
    points, terminations = _in_trust_regions(program, solver, rows, points)
    auditor = Ipopt("ipopt", clock=solver.clock)
    claimed = np.flatnonzero(_converged(terminations))
    for may_restart in (True, False):
        if not len(claimed):
            break
        x, data = points[claimed], rows.take(claimed)
        further = descend(program, auditor, data.holding(program.integers, x), x)
        theirs = program.objectives(x, data.parameters)
        ours = program.objectives(further.points, data.parameters)
        scale = scaled(program, data, x, magnitudes(x, data.nominal)).objective_scale
        is_short = further.converged & (theirs - ours > _SHORT * np.maximum(np.abs(ours), scale))
        short = claimed[is_short]
        verdicts = [Termination(StopReason.SHORT)] * len(short)
        if may_restart and len(short):
            points[short], verdicts = _in_trust_regions(
                program, solver, rows.take(short), further.points[is_short]
            )
        for row, termination in zip(short, verdicts, strict=True):
            terminations[row] = termination
        claimed = short[_converged(verdicts)]
    return points, terminations


def _in_trust_regions(
    program: Program, solver: Backend, rows: Rows, points: Floats
) -> tuple[Floats, list[Termination]]:
    """Solve within a box around each point, and move the box until the solution lies inside it."""
    points, terminations = points.copy(), [CONVERGED] * len(points)
    sizes, remaining = np.abs(rows.nominal), np.arange(len(points))
    for factor in _BOX_FACTORS:
        x, data = points[remaining], rows.take(remaining)
        size = sizes[remaining] = magnitudes(x, sizes[remaining])
        box = box_around(program, data, x, size, factor)
        instances = scaled(program, box, x, size)
        reached, stopped = solver.solve(program, instances)
        solved = _converged(stopped)

        is_polished = _polish(program, solver, box, reached, solved)
        unpolished = np.flatnonzero(solved & ~is_polished)
        if len(unpolished):
            reached[unpolished], left = restore(program, data.take(unpolished), reached[unpolished])
            for k in unpolished[left > 10 * FEASIBLE]:
                solved[k], stopped[k] = False, Termination(StopReason.OUTSIDE)
        for row, termination in zip(remaining, stopped, strict=True):
            terminations[row] = termination

        # A branch and bound that was stopped early still has an incumbent worth reporting.
        is_feasible = violations(program, data, reached) <= _ROUGHLY_FEASIBLE
        is_kept = solved | (program.integers.any() & is_feasible)
        points[remaining[is_kept]] = reached[is_kept]

        needs_rescaling = ~is_polished & _moved_far(program, instances, reached, size)
        remaining = remaining[solved & (on_edge(reached, size, box, data) | needs_rescaling)]
        if not len(remaining):
            break
    for row in remaining:
        terminations[row] = Termination(StopReason.UNSETTLED)
    return points, terminations


def _polish(program: Program, solver: Backend, rows: Rows, reached: Floats, solved: Flags) -> Flags:
    """Refine IPOPT's points in place by SQP, and flag those for which that worked.

    This puts an interior point exactly on its active bounds. It also removes the last digits'
    dependence on the other instances in IPOPT's stack.
    """
    if not (is_default(solver) and _suits_sqp(program, rows)):
        return np.zeros_like(solved)
    x, converged, _ = solve_sqp(program, rows, reached, solver.clock)
    allowed_move = 0.05 * magnitudes(reached, rows.nominal) + 1e-6 * rows.nominal
    is_near = np.all(np.abs(x - reached) <= allowed_move, axis=1)
    is_polished = solved & converged & is_near & _is_no_worse(program, rows, x, reached, 1e-8)
    reached[is_polished] = x[is_polished]
    return is_polished


def _moved_far(program: Program, instances: Instances, reached: Floats, size: Floats) -> Flags:
    """Flag the solutions so far from their start that its scales, and the tolerance, fit badly."""
    start, parameters = instances.start, instances.rows.parameters
    gain = program.objectives(start, parameters) - program.objectives(reached, parameters)
    has_moved = np.any(np.abs(reached - start) > 0.3 * size, axis=1)
    return has_moved & (gain > 1e-7 * instances.objective_scale)
