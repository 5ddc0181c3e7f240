"""The values that the base cycle T may take, and the best of them for given multiples."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.curves import EDGE, Curves
from pyomo_models.kinds.group.menus import Vector
from pyomo_models.nonlinear.subproblem import Interval

#: The best T for a vector is sought within this factor, on grids of this many points.
_REACH, _POINTS, _ZOOMS = 2.0, 17, 7
_ROUNDING = 1e-9


class BaseCycles(NamedTuple):
    """T is a multiple of `step`, or else a whole fraction of an item's `fixed` cycle, or free."""

    step: float | None
    fixed: float | None

    @classmethod
    def of(cls, curves: Curves, step: float | None) -> "BaseCycles":
        low = np.minimum.reduceat(curves.low, curves.firsts)
        high = np.maximum.reduceat(curves.high, curves.firsts)
        is_fixed = np.logical_and.reduceat(curves.is_single, curves.firsts) & np.isclose(
            low, high, atol=0
        )
        return cls(step, float(low[is_fixed].min()) if is_fixed.any() else None)

    @property
    def are_discrete(self) -> bool:
        return bool(self.step or self.fixed)

    def within(self, low: float, high: float) -> Interval | None:
        """Return the least and the greatest allowed value in an interval, if there is any."""
        margin = _ROUNDING
        if self.step:
            low = self.step * math.ceil(low / self.step * (1 - margin))
            high = self.step * math.floor(high / self.step * (1 + margin))
        elif self.fixed:
            most_parts = math.floor(self.fixed / low * (1 + margin))
            low = self.fixed / most_parts if most_parts else math.inf
            high = self.fixed / math.ceil(self.fixed / high * (1 - margin))
        return (low, high) if low <= high else None

    def middle(self, low: float, high: float) -> float:
        """Return an allowed value near the middle of an interval whose ends are allowed."""
        upper_half = self.within(math.sqrt(low * high), high)
        return upper_half[0] if upper_half else high

    def split(self, low: float, high: float, parts: int) -> list[Interval]:
        edges = np.geomspace(low, high, parts + 1).tolist()
        return list(dict.fromkeys(filter(None, (self.within(*pair) for pair in pairwise(edges)))))


def best_cycles(
    curves: Curves,
    joint_cost: float,
    limits: Floats,
    vectors: list[Vector],
    near: float,
    is_free: bool,
) -> tuple[Floats, Floats]:
    """Return each vector's least cost and its base cycle. The cost is infinite if none fits."""
    rows = np.array([vector.curves for vector in vectors])[:, None, :]
    multiples = np.array([vector.multiples for vector in vectors])[:, None, :]
    reach = _REACH if is_free else 1.0
    low = np.maximum((curves.low[rows] / multiples).max(axis=2)[:, 0], near / reach)
    high = np.minimum((curves.high[rows] / multiples).min(axis=2)[:, 0], near * reach)
    is_possible = low <= high * (1 + 2 * EDGE)
    if not is_free:
        low = high = np.full(len(vectors), near)
    each = np.arange(len(vectors))
    for _ in range(_ZOOMS if is_free else 1):
        cycles = np.linspace(low, high, _POINTS if is_free else 1, axis=1)
        cost, *uses = curves.at(rows, multiples * cycles[..., None]).sum(axis=3)
        cost += joint_cost / cycles
        for use, limit in zip(uses, limits, strict=True):
            cost[use > limit * (1 + _ROUNDING)] = np.inf
        best = cost.argmin(axis=1)
        low = cycles[each, np.maximum(best - 1, 0)]
        high = cycles[each, np.minimum(best + 1, cycles.shape[1] - 1)]
    return np.where(is_possible, cost[each, best], np.inf), cycles[each, best]
