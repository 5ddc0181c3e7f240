"""Splits the boxes of one NLP until none can hold a point below the cutoff.

Each step takes a batch of open boxes, the lowest bounds first. It bounds and shrinks them, drops
those that reach the cutoff, and halves the others. Once the open boxes fill their share of memory,
the newest are taken first. That is a depth-first search, whose stack grows only with its depth.

Widths and middles are measured in asinh(x/scale). That is linear up to a variable's natural size
and logarithmic beyond it, so a range of many orders of magnitude needs only a few splits.

Reference: Hansen and Walster, Global Optimization Using Interval Analysis, 2nd edition, 2004.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.solvers.intervals.arithmetic import TINY, Intervals
from pyomo_models.solvers.intervals.enclosed import EnclosedProgram
from pyomo_models.solvers.intervals.relaxation import bound_boxes
from pyomo_models.solvers.translation.rows import Rows

#: A batch's enclosures take at most about this many numbers.
_NUMBERS_IN_A_BATCH = 3_000_000
_LARGEST_BATCH = 2048
#: A depth-first search keeps one batch for each level, and this many levels must fit in its room.
_DEPTH = 256
#: A step takes no longer for this many boxes than for one, so fewer are halved until they are more.
_SMALL_BATCH = 32
#: A range is not split once it is narrower than this share of its ends, or of its scale near 0.
_NARROWEST, _NARROWEST_AT_ZERO = 1e-13, 1e-30
#: This much blame goes by width alone, so that a variable with no error of its own is split too.
_BLAME_BY_WIDTH = 0.2
#: A range loses its blame as it gets narrower than this share of the box, so that all shrink.
_SLIVER = 1e-4
#: A box that has shrunk to this share, weighted by blame, is bounded again before it is split.
_SHRUNK = 0.5
_TRIAL_POINTS = 8
#: An end this close to a whole number may be that number, as it may be to a solver.
_WHOLE = 1e-9


class _Boxes(NamedTuple):
    """Boxes in rows, each with a lower bound on its objective."""

    lower: Floats
    upper: Floats
    bounds: Floats

    def take(self, rows: Indices | Flags | slice) -> "_Boxes":
        return _Boxes(*(array[rows] for array in self))


class BoxSearch:
    def __init__(self, program: EnclosedProgram, rows: Rows, integers: Flags, room: int) -> None:
        """`room` is how many numbers the open boxes may take before the search goes depth first."""
        self._program, self._free = program, program.free
        self._levels = rows.lower[0]
        self._integers = integers[self._free]
        self._scales = np.abs(rows.nominal[0, self._free])
        self._most_open = room // (2 * len(self._free) + 1)
        fitting = min(_NUMBERS_IN_A_BATCH // program.numbers, self._most_open // _DEPTH)
        self._batch_size = min(max(fitting, 2), _LARGEST_BATCH)
        #: The open boxes in piles, with the next pile last. Each pile is sorted by its bounds.
        self._piles: list[_Boxes] = []
        #: The least bound of the boxes that became too narrow to split.
        self._unsettled = math.inf
        self.examined = 0
        whole = _Boxes(rows.lower[:, self._free], rows.upper[:, self._free], np.array([-math.inf]))
        whole = self._rounded(whole)
        self._store(whole.take(_is_open(whole, math.inf)))

    @property
    def open_boxes(self) -> int:
        return sum(len(pile.bounds) for pile in self._piles)

    @property
    def bound(self) -> float:
        """No feasible point lies below both this and the latest cutoff."""
        return min([self._unsettled, *(float(pile.bounds[0]) for pile in self._piles)])

    def step(self, cutoff: float) -> Floats:
        """Work through one batch, and return some points that may lie below the cutoff."""
        batch = self._next_batch(cutoff)
        if not len(batch.bounds):
            return np.empty((0, len(self._levels)))
        self.examined += len(batch.bounds)
        widths = self._widths(batch)
        shares = (widths + TINY) / (widths + TINY).sum(axis=1, keepdims=True)
        found = bound_boxes(self._program, Intervals(batch.lower, batch.upper), cutoff, shares)
        boxes = self._rounded(_Boxes(*found.boxes, np.maximum(found.bounds, batch.bounds)))
        blame = found.blame * np.minimum(shares / _SLIVER, 1) + _BLAME_BY_WIDTH * shares

        is_open = _is_open(boxes, cutoff)
        is_point = ~widths.any(axis=1)
        self._unsettled = boxes.bounds[is_open & is_point].min(initial=self._unsettled)
        goes_on = is_open & ~is_point
        self._branch(boxes.take(goes_on), widths[goes_on], blame[goes_on])

        # A point gets no other chance, so it is tried first.
        estimates = np.where(is_point, -np.inf, found.estimates)
        return self._trial_points(boxes.take(is_open), estimates[is_open], cutoff)

    def _next_batch(self, cutoff: float) -> _Boxes:
        if self.open_boxes < self._most_open:
            self._piles.sort(key=lambda pile: -pile.bounds[0])
        taken = [self._piles.pop()]
        room = self._batch_size - len(taken[0].bounds)
        while self._piles and len(self._piles[-1].bounds) <= room:
            taken.append(self._piles.pop())
            room -= len(taken[-1].bounds)
        batch = _joined(taken)
        batch = batch.take(batch.bounds < cutoff)
        while 0 < len(batch.bounds) <= min(_SMALL_BATCH, self._batch_size // 2):
            widths = self._widths(batch)
            if not widths.any(axis=1).all():
                break
            batch = self._halved(batch, widths.argmax(axis=1))
        return batch

    def _branch(self, boxes: _Boxes, earlier_widths: Floats, blame: Floats) -> None:
        """Halve each box along the range that is most to blame, unless it has just shrunk well."""
        widths = self._widths(boxes)
        blame_left = np.where(widths > 0, blame * widths / earlier_widths, 0.0)
        blame_before = np.where(earlier_widths > 0, blame, 0.0)
        has_shrunk = blame_left.sum(axis=1) <= _SHRUNK * blame_before.sum(axis=1)
        halves = self._halved(boxes.take(~has_shrunk), blame_left[~has_shrunk].argmax(axis=1))
        self._store(_joined([halves, boxes.take(has_shrunk)]))

    def _store(self, boxes: _Boxes) -> None:
        order = np.argsort(boxes.bounds, kind="stable")
        size = self._batch_size // 2
        for first in reversed(range(0, len(order), size)):
            self._piles.append(boxes.take(order[first : first + size]))

    def _stretched(self, x: Floats) -> Floats:
        return np.arcsinh(np.clip(x / self._scales, -1 / TINY, 1 / TINY))

    def _widths(self, boxes: _Boxes) -> Floats:
        """Return the width of each range, or 0 if it is too narrow to split."""
        lower, upper = self._stretched(boxes.lower), self._stretched(boxes.upper)
        narrowest = _NARROWEST * np.maximum(np.abs(lower), np.abs(upper)) + _NARROWEST_AT_ZERO
        return np.where(upper - lower > narrowest, upper - lower, 0.0)

    def _middles(self, boxes: _Boxes) -> Floats:
        stretched = (self._stretched(boxes.lower) + self._stretched(boxes.upper)) / 2
        middles = np.clip(self._scales * np.sinh(stretched), boxes.lower, boxes.upper)
        return np.where(self._integers, np.floor(middles), middles)

    def _halved(self, boxes: _Boxes, variables: Indices) -> _Boxes:
        is_split = variables[:, None] == np.arange(len(self._free))
        middles = self._middles(boxes)
        first = boxes._replace(upper=np.where(is_split, middles, boxes.upper))
        second = boxes._replace(lower=np.where(is_split, middles + self._integers, boxes.lower))
        return _joined([first, second])

    def _rounded(self, boxes: _Boxes) -> _Boxes:
        return boxes._replace(
            lower=np.where(self._integers, np.ceil(boxes.lower - _WHOLE), boxes.lower),
            upper=np.where(self._integers, np.floor(boxes.upper + _WHOLE), boxes.upper),
        )

    def _trial_points(self, boxes: _Boxes, estimates: Floats, cutoff: float) -> Floats:
        """Return the middles of the most promising boxes, and of a sample of the others."""
        promising = np.flatnonzero(~(estimates >= cutoff))
        ranked = promising[np.argsort(estimates[promising], kind="stable")]
        first = max(_TRIAL_POINTS, np.count_nonzero(estimates == -np.inf))
        sample = ranked[first :: max(len(ranked) // _TRIAL_POINTS, 1)]
        chosen = np.concatenate([ranked[:first], sample])
        points = np.tile(self._levels, (len(chosen), 1))
        points[:, self._free] = self._middles(boxes.take(chosen))
        return points


def _is_open(boxes: _Boxes, cutoff: float) -> Flags:
    return (boxes.bounds < cutoff) & (boxes.lower <= boxes.upper).all(axis=1)


def _joined(piles: list[_Boxes]) -> _Boxes:
    return _Boxes(*(np.concatenate(arrays) for arrays in zip(*piles, strict=True)))
