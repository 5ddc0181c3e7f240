"""The min-max rule, also known as (s, S), which is all that most ordering systems take.

When the stock on hand and on order is at most the reorder point s, order up to the level S, rounded
up to what the supplier allows. If the weekday matters there is a pair for each day of ordering.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.simulated.rules import Rules, min_max_order
from pyomo_models.kinds.stochastic.system import System


@dataclass(frozen=True)
class MinMax:
    """The arrays have one entry, or seven from Monday. With two axes, each row is a variant."""

    system: System
    reorder_points: Floats
    levels: Floats

    @property
    def rules(self) -> Rules:
        system, days = self.system, self.levels.shape[-1]
        tables = self.levels, self.reorder_points
        levels, points = (np.ascontiguousarray(own, float).reshape(-1, days) for own in tables)
        return Rules(system.dynamics, False, system.problem.first_weekday, levels, points)

    def orders(self, period: int, position: Floats) -> Floats:
        day = (self.system.problem.first_weekday + period) % len(self.levels)
        sizes = self.system.terms.sizes
        return min_max_order(sizes, self.reorder_points[day], self.levels[day], position)

    def moved(self, reorder_point: float, level: float) -> "MinMax":
        return tidy(self.system, self.reorder_points + reorder_point, self.levels + level)


def tidy(system: System, reorder_points: Floats, levels: Floats) -> MinMax:
    """Return a rule as a person would type it: in whole units, and 0 and 0 if it never orders."""
    if system.problem.whole_units:
        levels = np.rint(levels)
        reorder_points = np.minimum(np.rint(reorder_points), levels - 1)
    else:
        reorder_points = np.minimum(reorder_points, levels)
    is_ordering = reorder_points >= (-np.inf if system.has_backlog else 0.0)
    if levels.shape[-1] == 7:
        is_ordering &= system.ordering_weekdays
    # Adding 0 turns a −0 into 0.
    return MinMax(system, reorder_points * is_ordering + 0.0, levels * is_ordering + 0.0)
