"""The min-max rule, also known as (s, S), which is all that most ordering systems take.

When the stock on hand and on order is at most the reorder point s, order up to the level S, rounded
up to what the supplier allows. If the weekday matters there is a pair for each day of ordering.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.kinds.stochastic.compiling import compiled
from pyomo_models.kinds.stochastic.dynamics import Dynamics
from pyomo_models.kinds.stochastic.simulated.rules import Rules, min_max_order
from pyomo_models.kinds.stochastic.system import System

_ALWAYS = np.ones(1, bool)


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
    rule = MinMax(system, reorder_points.astype(float, "C"), levels.astype(float, "C"))
    days = levels.shape[-1]
    can_order = system.ordering_weekdays if days == 7 else _ALWAYS
    tables = rule.reorder_points.reshape(-1, days), rule.levels.reshape(-1, days)
    _tidy(system.dynamics, can_order, *tables)
    return rule


@compiled
def _tidy(dynamics: Dynamics, can_order: Flags, reorder_points: Floats, levels: Floats) -> None:
    for variant in range(len(levels)):
        for day in range(len(can_order)):
            level, point = levels[variant, day], reorder_points[variant, day]
            if dynamics.is_whole:
                level = np.rint(level)
                point = min(np.rint(point), level - 1)
            point = min(point, level)
            if not can_order[day] or (point < 0 and not dynamics.has_backlog):
                level = point = 0.0
            # Adding 0 turns a −0 into 0.
            levels[variant, day], reorder_points[variant, day] = level + 0.0, point + 0.0
