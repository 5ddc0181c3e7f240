"""The age rules around a cycle plan, whose level and reorder point the parameters move."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compiled
from pyomo_models.kinds.stochastic.cycles import CyclePlan
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.system import System


class RuleParameters(NamedTuple):
    #: Raises the level and the reorder point, in deviations of demand.
    shift: float = 0.0
    #: Raises the level, as a share of the demand in the cycle.
    stretch: float = 0.0
    #: Raises the reorder point, in deviations of demand.
    threshold: float = 0.0
    #: These are w₀ to w₃.
    weight: float = 1.0
    age_weight: float = 0.0
    expiry_weight: float = 0.0
    excess_weight: float = 0.0


def _typical(system: System) -> Floats:
    """Return the parameters that tuning gives on average.

    The numbers are means of tuned rules, for shelf lives of 2 to 8 and a margin near the unit cost.
    They depend on the share of customers who take the freshest stock, and so leave the old unsold.
    """
    if system.life == math.inf:
        return np.array(RuleParameters(weight=0.9))
    share = system.problem.freshest_share
    # A few customers for the oldest stock are enough to clear it.
    blocking = share**3
    return np.array(
        RuleParameters(
            shift=-0.65 * share,
            weight=0.85 - 0.45 * blocking if system.life > 2 else 0.6 - 0.2 * blocking,
            age_weight=0.9 * blocking,
            expiry_weight=0.9 * blocking * (system.life > 3),
            excess_weight=0.55,
        )
    )


class AgeFamily:
    """The rules around one cycle plan, with where to start tuning and how far that may be off."""

    def __init__(self, system: System, plan: CyclePlan) -> None:
        self.system, self._plan = system, plan
        #: The unit of a shift in each period: the deviation of demand, or else half a pack.
        self.units = np.maximum(plan.spread, system.terms.step / 2)

        demands = list(compress(plan.demand.tolist(), plan.length.tolist()))
        variation = sum(plan.spread.tolist()) / max(sum(demands), 1e-9)
        # The weights matter only in as far as demand is uncertain.
        doubt = min(4 * variation, 1.0)
        expires = 1 < system.life < math.inf
        is_sized = system.has_lot_sizes
        varies = len(set(demands)) > 1
        deviations = RuleParameters(
            shift=0.5,
            stretch=0.15 if is_sized else 0.1 * doubt * varies,
            threshold=0.6 * is_sized,
            weight=0.2 * doubt,
            age_weight=0.3 * doubt * (expires and system.life > 2),
            expiry_weight=0.25 * doubt * (expires and system.life > 3),
            excess_weight=0.3 * doubt * expires,
        )
        self.start: Floats = np.array(RuleParameters(excess_weight=0.5 * doubt))
        self.deviations: Floats = np.array(deviations)
        #: Where the tuning ends on average for daily deliveries, which serves if there is no time.
        self.typical: Floats = self.start + doubt * (_typical(system) - self.start)

    def variants(self, rows: Floats) -> Rules:
        """Each row holds the `RuleParameters` of one variant."""
        system, plan = self.system, self._plan
        shape = len(rows), system.count
        levels, reorder_points = np.empty(shape), np.empty(shape)
        rows, step = np.ascontiguousarray(rows), float(system.terms.step)
        _move(plan, self.units, system.has_lot_sizes, step, rows, levels, reorder_points)
        smallest, weights = plan.smallest, rows[:, 3:].copy()
        return Rules(system.dynamics, True, 0, levels, reorder_points, smallest, weights)

    def single(self, row: Floats) -> Rules:
        return self.variants(row[None])


@compiled
def _move(
    plan: CyclePlan,
    units: Floats,
    has_lot_sizes: bool,
    step: float,
    rows: Floats,
    levels: Floats,
    reorder_points: Floats,
) -> None:
    """Give each variant's level and reorder point in each period."""
    for variant in range(len(rows)):
        shift, stretch, threshold = rows[variant, 0], rows[variant, 1], rows[variant, 2]
        for period in range(len(units)):
            level = plan.level[period] + shift * units[period] + stretch * plan.demand[period]
            point = plan.reorder_point[period] + (shift + threshold) * units[period]
            levels[variant, period] = level
            reorder_points[variant, period] = point if has_lot_sizes else level - step / 2
