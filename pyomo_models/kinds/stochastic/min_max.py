"""The min-max rule, also known as (s, S), which is all that most ordering systems take.

When the stock on hand and on order is at most the reorder point s, order up to the level S, rounded
up to what the supplier allows. If the weekday matters there is a pair for each day of ordering.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_models.checker.ordering import Inventory
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.system import System


@dataclass(frozen=True)
class MinMax:
    """The arrays have one row, or seven from Monday. A row may hold the values of many variants."""

    system: System
    reorder_points: Floats
    levels: Floats

    def __call__(self, inventory: Inventory) -> Floats:
        return self.orders(inventory.period, inventory.position)

    def orders(self, period: int, position: Floats) -> Floats:
        row = row_of(self.system, period, len(self.levels))
        wanted = self.levels[row] - position
        is_due = (position <= self.reorder_points[row]) & (wanted > 0)
        return self.system.terms.rounded_up(wanted) * is_due

    def moved(self, reorder_point: float, level: float) -> "MinMax":
        return tidy(self.system, self.reorder_points + reorder_point, self.levels + level)


def row_of(system: System, period: int, rows: int) -> int:
    """Return the row of a rule that holds for an order placed in this period."""
    return (system.problem.first_weekday + period) % rows


def tidy(system: System, reorder_points: Floats, levels: Floats) -> MinMax:
    """Return a rule as a person would type it: in whole units, and 0 and 0 if it never orders."""
    if system.problem.whole_units:
        levels = np.rint(levels)
        reorder_points = np.minimum(np.rint(reorder_points), levels - 1)
    else:
        reorder_points = np.minimum(reorder_points, levels)
    is_idle = (reorder_points < 0) & (not system.has_backlog)
    if len(levels) == 7:
        periods = range(7 if system.is_long_run else system.count)
        ordering = {row_of(system, t, 7) for t in periods if system.is_open(t + system.lead_time)}
        is_idle[[row for row in range(7) if row not in ordering]] = True
    return MinMax(
        system, np.where(is_idle, 0.0, reorder_points) + 0.0, np.where(is_idle, 0.0, levels) + 0.0
    )
