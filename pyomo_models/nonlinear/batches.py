"""Batches of requests that share a program: their data as arrays, and their replies."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.nonlinear.descent import Descents
from pyomo_models.nonlinear.instances import program_of, rows_of, rows_of_families
from pyomo_models.nonlinear.subproblem import (
    Candidate,
    Failure,
    Family,
    FamilyOptima,
    Optima,
    Reply,
    Subproblem,
    Unconfirmed,
    on_limits,
)
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows

#: Two descents that end within this share of each other have found the same optimum.
_SAME = 1e-7


class DescentEnds(NamedTuple):
    """All the descents of one batch."""

    #: The row that each descent belongs to.
    owners: Indices
    #: Whether each descent started at a feasible point.
    feasible: Flags
    #: For each row, whether its model could not be evaluated at any point.
    undefined: Flags
    descents: Descents


@dataclass
class RequestBatch(ABC):
    program: Program
    #: The position of each request among all those that are being answered.
    positions: Sequence[int]
    rows: Rows
    #: The grid's values for each row, by the position of the variable in the program.
    axes: dict[int, Floats]
    #: Whether the answers only serve as bounds.
    is_bound: bool
    #: The same rows, confined to the boundary that is surveyed too.
    boundary_rows: Rows | None

    @abstractmethod
    def replies(self, ends: DescentEnds) -> Sequence[Reply]: ...


class Posed(NamedTuple):
    position: int
    asked: Subproblem
    #: The subproblem with the analyst's hook applied.
    solved: Subproblem


class SubproblemBatch(RequestBatch):
    def __init__(self, members: Sequence[Posed], surveyed: Sequence[str], boundary: str) -> None:
        self.members, solved = members, [member.solved for member in members]
        program = program_of(solved[0].blueprint)
        axes: dict[int, Floats] = {
            k: np.array([subproblem.axes[name] for subproblem in solved])
            for name, k in _positions_of(program, surveyed).items()
        }
        boundary_rows = rows_of(program, solved, boundary) if boundary and axes else None
        positions = [member.position for member in members]
        rows = rows_of(program, solved)
        super().__init__(program, positions, rows, axes, solved[0].is_bound, boundary_rows)

    def replies(self, ends: DescentEnds) -> list[Optima]:
        program, owners, descents = self.program, ends.owners, ends.descents
        points, parameters = descents.points, self.rows.parameters[owners]
        values, readings = program.objective_and_readings(points, parameters)
        is_sound = descents.converged & np.isfinite(values)
        marginal = set(owners.tolist()) - set(owners[ends.feasible].tolist())
        replies = [Optima(one.asked, [], [], k in marginal) for k, one in enumerate(self.members)]
        names = program.variable_names + program.reading_names
        for row in np.flatnonzero(ends.undefined).tolist():
            replies[row].failures.append(Failure(Termination(StopReason.UNDEFINED), math.nan))
        for k, termination in _failed_descents(ends, values, is_sound):
            reached = dict(zip(names, np.append(points[k], readings[k]).tolist(), strict=True))
            replies[owners[k]].failures.append(Failure(termination, float(values[k]), reached))

        kept = _distinct(owners, values, points, is_sound)
        levels = np.hstack([points, readings])[kept].tolist()
        gradients = None
        for k, owner, own_levels in zip(kept.tolist(), owners[kept].tolist(), levels, strict=True):
            member = self.members[owner]
            solution = dict(zip(names, own_levels, strict=True))
            limits, slopes, unconfirmed = on_limits(member.asked, solution), {}, None
            if limits or self.is_bound:
                if gradients is None:
                    gradients = _gradients(program, points, parameters)
                slopes = dict(zip(program.variable_names, gradients[k].tolist(), strict=True))
            if descents.unconfirmed[k]:
                variables, constraints = descents.multipliers
                unconfirmed = Unconfirmed(
                    member.solved, variables[k], constraints[k, : program.rows]
                )
            replies[owner].candidates.append(
                Candidate(member.asked, float(values[k]), solution, slopes, limits, unconfirmed)
            )
        return replies


class FamilyBatch(RequestBatch):
    def __init__(self, numbered: Sequence[tuple[int, Family]]) -> None:
        self.families = families = [family for _, family in numbered]
        program = program_of(families[0].blueprint)
        axes: dict[int, Floats] = {
            k: np.vstack([family.axes[name] * np.ones((family.size, 1)) for family in families])
            for name, k in _positions_of(program, families[0].axes).items()
        }
        positions = [position for position, _ in numbered]
        super().__init__(program, positions, rows_of_families(program, families), axes, True, None)

    def replies(self, ends: DescentEnds) -> list[FamilyOptima]:
        program, parameters, owners = self.program, self.rows.parameters, ends.owners
        reached = program.objectives(ends.descents.points, parameters[owners])
        is_sound = ends.descents.converged & np.isfinite(reached)
        failed = ends.undefined.copy()
        failed[owners[~is_sound & ends.feasible]] = True

        # The descents are written from the worst to the best, so each row keeps its best.
        order = np.flatnonzero(is_sound)[np.argsort(-reached[is_sound], kind="stable")]
        points, values = self.rows.nominal.copy(), np.full(len(parameters), np.inf)
        points[owners[order]] = ends.descents.points[order]
        values[owners[order]] = reached[order]
        solution = solution_columns(program, points, parameters)
        gradients = _gradients(program, points, parameters)
        slopes = dict(zip(program.variable_names, gradients.T, strict=True))
        return [
            FamilyOptima(values[own], _cut(solution, own), _cut(slopes, own), failed[own])
            for own in consecutive(family.size for family in self.families)
        ]


def consecutive(lengths: Iterable[int]) -> list[slice]:
    """Return the slices that cut an array into parts of these lengths."""
    return [slice(first, end) for first, end in pairwise([0, *accumulate(lengths)])]


def solution_columns(program: Program, points: Floats, parameters: Floats) -> dict[str, Floats]:
    """Return each variable and reading by name, with an entry for each point."""
    _, readings = program.objective_and_readings(points, parameters)
    names = program.variable_names + program.reading_names
    return dict(zip(names, np.hstack([points, readings]).T, strict=True))


def _positions_of(program: Program, names: Iterable[str]) -> dict[str, int]:
    variables = program.variable_names
    return {name: variables.index(name) for name in names if name in variables}


def _failed_descents(
    ends: DescentEnds, values: Floats, is_sound: Flags
) -> Iterator[tuple[int, Termination]]:
    for k in np.flatnonzero(~is_sound).tolist():
        termination = ends.descents.terminations[k]
        if not np.isfinite(values[k]):
            termination = Termination(StopReason.OVERFLOW)
        # "Infeasible" is an answer, unless the descent started at a feasible point.
        if termination.reason is not StopReason.INFEASIBLE or ends.feasible[k]:
            yield k, termination


def _gradients(program: Program, points: Floats, parameters: Floats) -> Floats:
    _, _, gradients, _ = program.first_order(np.where(points == 0, NEAR_ZERO, points), parameters)
    return gradients


def _cut(columns: Mapping[str, Floats], rows: slice) -> dict[str, Floats]:
    return {name: column[rows] for name, column in columns.items()}


def _distinct(owners: Indices, values: Floats, points: Floats, is_sound: Flags) -> Indices:
    """Sort the sound descents by row and value, and drop each that repeats the one before."""
    order = np.flatnonzero(is_sound)
    order = order[np.lexsort((values[order], owners[order]))]
    later, earlier = order[1:], order[:-1]
    is_near = np.abs(points[later] - points[earlier]) <= _SAME * np.abs(points[later])
    is_new = (owners[later] != owners[earlier]) | ~is_near.all(axis=1)
    return np.append(order[:1], later[is_new])
