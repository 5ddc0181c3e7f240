"""Chooses the starting points of a multistart search: one in each basin that a grid shows.

1. Lay the product of the axes over the region, together with the region's own first guess.
2. Project each point onto the constraints. If none can be, the region is infeasible.
3. Keep the first guess, and the lowest few points that are no higher than their neighbours on the
   grid. A NaN in an axis parts it into two grids, which each have their own basins.

Nothing is random, so a problem always gets the same answer.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.solvers.numerics.projection import FEASIBLE, project
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.rows import Rows

_MOST_BASINS = 6
#: Grid points are only compared, so they need not lie on the region exactly.
_ROUGHLY = 1e-4
#: If the best point violates a constraint by less than this, the solver decides feasibility.
_NEARLY_FEASIBLE = 1e-5
#: Starts that differ by less than this share in every variable are one start.
_CLOSE = 0.1
_POINTS_AT_ONCE = 16_384


class Starts(NamedTuple):
    #: The row that each point belongs to, in rising order.
    owners: Indices
    points: Floats
    #: Whether each point is well inside the tolerance, so that its region is surely feasible.
    feasible: Flags
    #: The rows whose model could not be evaluated at any point.
    undefined: Flags


def with_more_starts(starts: Starts, owners: Indices, points: Floats) -> Starts:
    """Add feasible points, keeping the starts in the order of their rows."""
    all_owners = np.append(starts.owners, owners)
    order = np.argsort(all_owners, kind="stable")
    feasible = np.append(starts.feasible, np.ones(len(owners), dtype=bool))
    all_points = np.vstack([starts.points, points])
    return Starts(all_owners[order], all_points[order], feasible[order], starts.undefined)


def survey(program: Programs, rows: Rows, axes: Mapping[int, Floats]) -> Starts:
    """`axes` maps the position of each surveyed variable to its values, with a row for each row."""
    count, points_per_row = (
        len(rows.nominal),
        1 + math.prod(values.shape[1] for values in axes.values()),
    )
    if axes:
        stride, parts = max(1, _POINTS_AT_ONCE // points_per_row), []
        for first in range(0, count, stride):
            part = slice(first, first + stride)
            for grid in _grids({k: values[part] for k, values in axes.items()}):
                owners, points = _basins(program, rows.take(part), grid)
                parts.append((owners + first, points))
        owners, points = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        order = np.argsort(owners, kind="stable")
        owners, points = owners[order], points[order]
        rows = rows.take(owners)
    else:
        owners, points = np.arange(count), rows.nominal
    points, violation = project(program, rows, points)
    is_inside = violation <= FEASIBLE
    has_start = np.bincount(owners[is_inside], minlength=count) > 0
    kept = is_inside | ((violation < _NEARLY_FEASIBLE) & ~has_start[owners])
    undefined = np.bincount(owners[~np.isnan(violation)], minlength=count) == 0
    return Starts(owners[kept], points[kept], violation[kept] <= FEASIBLE / 100, undefined)


def _grids(axes: dict[int, Floats]) -> list[dict[int, Floats]]:
    for k, values in axes.items():
        if (is_gap := np.isnan(values).all(axis=0)).any():
            gap = int(is_gap.argmax())
            return [axes | {k: values[:, :gap]}, axes | {k: values[:, gap + 1 :]}]
    return [axes]


def _basins(program: Programs, rows: Rows, axes: Mapping[int, Floats]) -> tuple[Indices, Floats]:
    """Return the rows and the points of the basins.

    A row with none gets its least violating point.
    """
    shape = tuple(values.shape[1] for values in axes.values())
    count, points_per_row = len(rows.nominal), 1 + math.prod(shape)
    # Each row's own start comes first, and then its grid.
    grid = np.repeat(rows.nominal[:, None, :], points_per_row, axis=1)
    for (k, values), index in zip(axes.items(), np.indices(shape), strict=True):
        grid[:, 1:, k] = values[:, index.ravel()]
    data = Rows(*(np.repeat(array, points_per_row, axis=0) for array in rows))
    x, violation = project(program, data, grid.reshape(count * points_per_row, -1), _ROUGHLY)
    value: Floats = np.full(len(x), np.inf)
    inside = np.flatnonzero(violation <= _ROUGHLY)
    value[inside] = program.objectives(x[inside], data.parameters[inside])
    value = np.where(np.isfinite(value), value, np.inf).reshape(count, points_per_row)
    points = x.reshape(count, points_per_row, -1)

    chosen, is_basin = np.zeros((2, count, points_per_row), dtype=bool)
    chosen[:, 0] = np.isfinite(value[:, 0])
    is_basin[:, 1:] = local_minima(value[:, 1:].reshape(count, *shape)).reshape(count, -1)
    _choose_distinct(chosen, is_basin, points, value)
    empty = np.flatnonzero(~chosen.any(axis=1))
    nearest = np.nan_to_num(violation, nan=np.inf, posinf=1e300).reshape(count, points_per_row)[
        empty
    ]
    chosen[empty, nearest.argmin(axis=1)] = True
    return np.nonzero(chosen)[0], points[chosen]


def local_minima(grids: Floats) -> Flags:
    """Flag the points of each row's grid that are no higher than any neighbour along an axis."""
    lowest = np.isfinite(grids)
    for axis in range(1, grids.ndim):
        values, marks = np.moveaxis(grids, axis, 0), np.moveaxis(lowest, axis, 0)
        marks[1:] &= values[1:] <= values[:-1]
        marks[:-1] &= values[:-1] <= values[1:]
    return lowest


def _choose_distinct(chosen: Flags, is_basin: Flags, points: Floats, value: Floats) -> None:
    """Choose each row's lowest basins, skipping those that are close to a chosen point."""
    owners, places = np.nonzero(is_basin)
    latest = np.where(chosen[:, :1], points[:, 0], np.nan)
    for _ in range(_MOST_BASINS):
        own, other = points[owners, places], latest[owners]
        is_close = np.abs(own - other) <= _CLOSE * np.maximum(np.abs(own), np.abs(other))
        owners, places = (array[~is_close.all(axis=1)] for array in (owners, places))
        if not len(owners):
            return
        order = np.lexsort((value[owners, places], owners))
        lowest = order[np.diff(owners[order], prepend=-1) > 0]
        chosen[owners[lowest], places[lowest]] = True
        latest[owners[lowest]] = points[owners[lowest], places[lowest]]
