"""Requests that share a program, as arrays; and their answers from where descents ended."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.nonlinear.descent import Descents
from pyomo_models.nonlinear.instances import rows_of, rows_of_families
from pyomo_models.nonlinear.subproblem import Candidate, FamilyOptima, Optima, Point, Subproblem
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows

#: A value within this share of a search limit is on it.
_ON_LIMIT = 0.01
#: Two descents that end within this share of each other have found the same optimum.
_SAME = 1e-7


class RequestBatch(NamedTuple):
    program: Program
    #: Each member's place among the requests, and the member as it is posed.
    indices: Sequence[int]
    members: Sequence[Any]
    rows: Rows
    #: By each surveyed variable's place.
    axes: dict[int, Floats]
    is_bound: bool
    is_family: bool


class DescentEnds(NamedTuple):
    #: For each descent: its row, and whether it started inside the region.
    owners: Indices
    feasible: Flags
    #: For each row.
    undefined: Flags
    descents: Descents


def batch_of(
    program: Program,
    numbered: list[tuple[int, Any]],
    surveyed: Sequence[str],
    is_bound: bool | None,
) -> RequestBatch:
    """`is_bound` is None for families."""
    indices, members = zip(*numbered, strict=True)
    places = {
        name: program.variable_names.index(name)
        for name in surveyed
        if name in program.variable_names
    }
    if is_bound is not None:
        axes = {k: np.array([one.axes[name] for one in members]) for name, k in places.items()}
        return RequestBatch(
            program, indices, members, rows_of(program, members), axes, is_bound, False
        )
    axes = {
        k: np.vstack([one.axes[name] * np.ones((one.size, 1)) for one in members])
        for name, k in places.items()
    }
    return RequestBatch(
        program, indices, members, rows_of_families(program, members), axes, True, True
    )


def optima_of(batch: RequestBatch, ends: DescentEnds, asked: Sequence[Any]) -> list[Optima]:
    program, owners, descents = batch.program, ends.owners, ends.descents
    points, parameters = descents.points, batch.rows.parameters[owners]
    values, readings = program.objective_and_readings(points, parameters)
    answers = [Optima(subproblem, [], []) for subproblem in asked]
    for row in np.flatnonzero(ends.undefined):
        answers[row].failures.append((Termination(StopReason.UNDEFINED), math.nan))
    is_sound = descents.converged & np.isfinite(values)
    for k in np.flatnonzero(~is_sound):
        termination = (
            descents.terminations[k] if np.isfinite(values[k]) else Termination(StopReason.OVERFLOW)
        )
        if termination.reason is not StopReason.INFEASIBLE or ends.feasible[k]:
            answers[owners[k]].failures.append((termination, float(values[k])))
    kept = _distinct(owners, values, points, is_sound)
    labels, size = program.variable_names + program.reading_names, program.size
    columns = (owners, values, np.hstack([points, readings]), descents.unconfirmed)
    bounds, rows = descents.multipliers[0], descents.multipliers[1][:, : program.rows]
    gradients = None
    for k, owner, value, levels, is_unconfirmed in zip(
        kept.tolist(), *(column[kept].tolist() for column in columns), strict=True
    ):
        subproblem, solution = asked[owner], dict(zip(labels, levels, strict=False))
        limits, slopes = on_limits(subproblem, solution), {}
        if limits or batch.is_bound:
            if gradients is None:
                gradients = _gradients(program, points, parameters)
            slopes = dict(zip(labels[:size], gradients[k].tolist(), strict=True))
        pending = (batch.members[owner], bounds[k], rows[k]) if is_unconfirmed else None
        answers[owner].candidates.append(
            Candidate(subproblem, value, solution, slopes, limits, pending)
        )
    return answers


def family_optima(batch: RequestBatch, ends: DescentEnds) -> list[FamilyOptima]:
    program, parameters, owners = batch.program, batch.rows.parameters, ends.owners
    points, value = batch.rows.nominal.copy(), np.full(len(parameters), np.inf)
    reached = program.objectives(ends.descents.points, parameters[owners])
    is_sound = ends.descents.converged & np.isfinite(reached)
    failed = ends.undefined.copy()
    failed[owners[~is_sound & ends.feasible]] = True
    order = np.flatnonzero(is_sound)[np.argsort(-reached[is_sound], kind="stable")]  # lowest last
    points[owners[order]], value[owners[order]] = ends.descents.points[order], reached[order]
    solution = named(program, points, parameters)
    slopes = dict(
        zip(program.variable_names, _gradients(program, points, parameters).T, strict=True)
    )
    edges = np.cumsum([0, *(family.size for family in batch.members)]).tolist()
    return [
        FamilyOptima(value[own], _cut(solution, own), _cut(slopes, own), failed[own])
        for own in map(slice, edges, edges[1:])
    ]


def on_limits(subproblem: Subproblem, solution: Point) -> dict[str, int]:
    found = {}
    for name, (lower, upper) in subproblem.limits.items():
        if (level := solution.get(name)) is not None:
            if level >= upper * (1 - _ON_LIMIT):
                found[name] = 1
            elif lower and level <= lower * (1 + _ON_LIMIT):
                found[name] = -1
    return found


def named(program: Program, points: Floats, parameters: Floats) -> dict[str, Floats]:
    levels = np.hstack([points, program.objective_and_readings(points, parameters)[1]]).T
    return dict(zip(program.variable_names + program.reading_names, levels, strict=True))


def _gradients(program: Program, points: Floats, parameters: Floats) -> Floats:
    return program.first_order(np.where(points == 0, NEAR_ZERO, points), parameters)[2]


def _cut(columns: Mapping[str, Floats], rows: slice) -> dict[str, Floats]:
    return {name: column[rows] for name, column in columns.items()}


def _distinct(owners: Indices, values: Floats, points: Floats, is_sound: Flags) -> Indices:
    """The sound descents by owner and rising value, less those that repeat the one before."""
    order = np.flatnonzero(is_sound)
    order = order[np.lexsort((values[order], owners[order]))]
    later, earlier = order[1:], order[:-1]
    is_near = np.abs(points[later] - points[earlier]) <= _SAME * np.abs(points[later])
    return np.append(order[:1], later[(owners[later] != owners[earlier]) | ~is_near.all(axis=1)])
