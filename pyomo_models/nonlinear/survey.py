"""Choosing starting points: one in each basin that a fixed grid over the region shows.

The grid is projected onto the region, which also rules out a region that is empty.
Nothing is random.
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
#: A region that no point misses by more than this is left for the solver to rule out.
_NEARLY_FEASIBLE = 1e-5
#: Starts that differ by less than this share in every variable are one start.
_CLOSE = 0.1
_POINTS_AT_ONCE = 16_384


class Starts(NamedTuple):
    #: Which row each point belongs to.
    owners: Indices
    points: Floats
    feasible: Flags
    #: The rows with no start, of which nothing is known: they could be evaluated nowhere.
    undefined: Flags


def survey(program: Programs, rows: Rows, axes: Mapping[int, Floats]) -> Starts:
    """`axes` holds the values for each surveyed variable's place, a row for each row."""
    count, each = len(rows.nominal), 1 + math.prod(values.shape[1] for values in axes.values())
    if axes:
        stride, picks = max(1, _POINTS_AT_ONCE // each), []
        for first in range(0, count, stride):
            part = slice(first, first + stride)
            some = {k: values[part] for k, values in axes.items()}
            owners, points = _basins(program, rows.take(part), some)
            picks.append((owners + first, points))
        owners, points = (np.concatenate(arrays) for arrays in zip(*picks, strict=True))
        rows = rows.take(owners)
    else:
        owners, points = np.arange(count), rows.nominal
    points, missed = project(program, rows, points)
    is_inside = missed <= FEASIBLE
    has_start = np.bincount(owners[is_inside], minlength=count) > 0
    kept = is_inside | ((missed < _NEARLY_FEASIBLE) & ~has_start[owners])
    undefined = np.bincount(owners[~np.isnan(missed)], minlength=count) == 0
    return Starts(owners[kept], points[kept], missed[kept] <= FEASIBLE / 100, undefined)


def _basins(program: Programs, rows: Rows, axes: Mapping[int, Floats]) -> tuple[Indices, Floats]:
    """At least one point for each row: the nearest miss, if none is inside."""
    shape = tuple(values.shape[1] for values in axes.values())
    count, each = len(rows.nominal), 1 + math.prod(shape)
    # Each row's own start comes first, and then its grid.
    seeds = np.repeat(rows.nominal[:, None, :], each, axis=1)
    for (k, values), index in zip(axes.items(), np.indices(shape), strict=True):
        seeds[:, 1:, k] = values[:, index.ravel()]
    data = Rows(*(np.repeat(array, each, axis=0) for array in rows))
    x, missed = project(program, data, seeds.reshape(count * each, -1), _ROUGHLY)
    value: Floats = np.full(len(x), np.inf)
    inside = np.flatnonzero(missed <= _ROUGHLY)
    value[inside] = program.objectives(x[inside], data.parameters[inside])
    value = np.where(np.isfinite(value), value, np.inf).reshape(count, each)
    points = x.reshape(count, each, -1)

    chosen, is_basin = np.zeros((2, count, each), dtype=bool)
    chosen[:, 0] = np.isfinite(value[:, 0])
    is_basin[:, 1:] = _local_minima(value[:, 1:].reshape(count, *shape)).reshape(count, -1)
    _choose_distinct(chosen, is_basin, points, value)
    empty = np.flatnonzero(~chosen.any(axis=1))
    nearest = np.nan_to_num(missed, nan=np.inf, posinf=1e300).reshape(count, each)[empty]
    chosen[empty, nearest.argmin(axis=1)] = True
    return np.nonzero(chosen)[0], points[chosen]


def _local_minima(grids: Floats) -> Flags:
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
