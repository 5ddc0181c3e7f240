"""Choosing starting points: one in each basin that a fixed grid over the region shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.arrays import Flags, Floats, Indices
from pyomo_models.search.feasibility import FEASIBLE, project
from pyomo_models.search.instances import Rows
from pyomo_models.solvers.program import Program
from pyomo_models.subproblem import Subproblem

_MOST_BASINS = 6
#: A region that no point misses by more than this is left for the solver to rule out.
_NEARLY_FEASIBLE = 1e-5
_MOST_CELLS = 2_000_000


class Starts(NamedTuple):
    #: Which subproblem each point belongs to.
    owners: Indices
    points: Floats
    feasible: Flags


def layout(subproblem: Subproblem) -> tuple[object, ...]:
    """Subproblems of one program can be surveyed together if this is the same for them."""
    return *subproblem.axes, *map(len, subproblem.axes.values())


def survey(program: Program, subproblems: Sequence[Subproblem], rows: Rows) -> Starts:
    axes = [name for name in subproblems[0].axes if name in program.variable_names]
    shape = tuple(len(subproblems[0].axes[name]) for name in axes)
    seeds = _seeds(program, subproblems, rows, axes, shape)
    count, each, size = seeds.shape
    points, violation, value = np.empty_like(seeds), *np.empty((2, count, each))
    stride = max(1, _MOST_CELLS // (each * size * (program.rows + size)))
    for first in range(0, count, stride):
        part = slice(first, first + stride)
        data = rows.take(np.repeat(np.arange(count)[part], each))
        x, missed = project(program, data, seeds[part].reshape(-1, size))
        objective = np.full(len(x), np.inf)
        inside = missed <= FEASIBLE
        objective[inside] = program.values(x[inside], data.parameters[inside])[0][:, 0]
        points[part], violation[part] = x.reshape(-1, each, size), missed.reshape(-1, each)
        value[part] = np.where(np.isfinite(objective), objective, np.inf).reshape(-1, each)

    chosen = np.zeros((count, each), dtype=bool)
    chosen[:, 0] = np.isfinite(value[:, 0])
    if axes:
        basins = _local_minima(value[:, 1:].reshape(count, *shape)).reshape(count, -1)
        for row in range(count):
            _add_distinct(chosen[row], np.flatnonzero(basins[row]) + 1, points[row], value[row])
    doubtful = ~chosen.any(axis=1) & (violation.min(axis=1) < _NEARLY_FEASIBLE)
    chosen[doubtful, violation[doubtful].argmin(axis=1)] = True
    return Starts(np.nonzero(chosen)[0], points[chosen], violation[chosen] <= FEASIBLE / 100)


def _seeds(
    program: Program,
    subproblems: Sequence[Subproblem],
    rows: Rows,
    axes: list[str],
    shape: tuple[int, ...],
) -> Floats:
    """For each subproblem its start, followed by its grid."""
    seeds = np.repeat(rows.nominal[:, None, :], 1 + (math.prod(shape) if axes else 0), axis=1)
    for name, index in zip(axes, np.indices(shape), strict=True):
        values = np.array([subproblem.axes[name] for subproblem in subproblems])
        seeds[:, 1:, program.variable_names.index(name)] = values[:, index.ravel()]
    return seeds


def _local_minima(grids: Floats) -> Flags:
    lowest = np.isfinite(grids)
    for axis in range(1, grids.ndim):
        values, marks = np.moveaxis(grids, axis, 0), np.moveaxis(lowest, axis, 0)
        marks[1:] &= values[1:] <= values[:-1]
        marks[:-1] &= values[:-1] <= values[1:]
    return lowest


def _add_distinct(chosen: Flags, basins: Indices, points: Floats, value: Floats) -> None:
    """Choose the lowest basins, skipping those that are close to a chosen point."""
    for _ in range(_MOST_BASINS):
        kept, others = points[chosen][None], points[basins][:, None]
        close = np.abs(others - kept) <= 0.1 * np.maximum(np.abs(others), np.abs(kept))
        basins = basins[~np.any(close.all(axis=2), axis=1)]
        if not len(basins):
            return
        chosen[basins[value[basins].argmin()]] = True
