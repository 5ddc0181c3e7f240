"""The min-max rules near one that imitates a better rule, for tuning by simulation."""

import math

import numpy as np

from pyomo_models.checker.ordering import OrderRule
from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.stochastic.compiling import compiled
from pyomo_models.kinds.stochastic.cycles import CyclePlan
from pyomo_models.kinds.stochastic.dynamics import Dynamics, delivery_of
from pyomo_models.kinds.stochastic.min_max import MinMax, tidy
from pyomo_models.kinds.stochastic.simulated.paths import Sample, watch
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.system import System


class MinMaxFamily:
    """The parameters move the rule, in deviations of demand.

    The first moves all its numbers, and the second all reorder points. If the weekday matters,
    seven more move each day's pair, and seven each day's reorder point.
    """

    def __init__(self, system: System, plan: CyclePlan, imitation: MinMax) -> None:
        self.system, self.imitation = system, imitation
        self.unit = max(float(plan.spread.max()), system.terms.step)
        is_sized = system.has_lot_sizes
        deviations = [0.6, 0.6 if is_sized else 0.3]
        if len(imitation.levels) == 7:
            deviations += [0.25] * 7 + [0.25 * is_sized] * 7
        self.deviations: Floats = np.array(deviations)
        self.start: Floats = np.zeros(len(deviations))

    def variants(self, rows: Floats) -> Rules:
        return self._moved(rows).rules

    def single(self, row: Floats) -> MinMax:
        rule = self._moved(row)
        if self.system.problem.whole_units:
            return rule
        # Weighed goods get the digits that a person would type.
        digits = 2 - math.floor(math.log10(max(self.unit, 1e-9)))
        return MinMax(self.system, rule.reorder_points.round(digits), rule.levels.round(digits))

    def _moved(self, rows: Floats) -> MinMax:
        moves = self.unit * rows
        both, reorder_point = moves[..., :1], moves[..., 1:2]
        if len(self.start) > 2:
            both, reorder_point = both + moves[..., 2:9], reorder_point + moves[..., 9:]
        reorder_points = self.imitation.reorder_points + both + reorder_point
        return tidy(self.system, reorder_points, self.imitation.levels + both)


def imitation_of(system: System, rule: OrderRule, sample: Sample) -> MinMax:
    """Watch a rule, and return the min-max rule that orders as often, and up to the same stock."""
    _, positions, orders, _ = watch(system, rule, sample)
    days = 7 if system.problem.weekday_matters else 1
    # Each row gathers all that is seen on one weekday. The room that is left over sorts last.
    seen = np.full((2, days, (len(orders) // days + 1) * sample.paths), np.inf)
    counts = np.zeros(days, np.intp)
    weekday, weights = system.problem.first_weekday, sample.scenario.weights
    _gather(system.dynamics, weekday, weights, positions, orders, seen, counts)
    seen.sort()
    reorder_points, levels = np.zeros(days), np.zeros(days)
    for day, count in enumerate(counts.tolist()):
        if count:
            reorder_points[day] = seen.item(0, day, count - 1)
            levels[day] = (seen.item(1, day, (count - 1) // 2) + seen.item(1, day, count // 2)) / 2
    return tidy(system, reorder_points if system.has_lot_sizes else levels, levels)


@compiled
def _gather(
    dynamics: Dynamics,
    first_weekday: int,
    weights: Floats,
    positions: Floats,
    orders: Floats,
    seen: Floats,
    counts: Indices,
) -> None:
    """List by weekday the positions, and what each order raises one to. Count those orders."""
    days, paths = len(counts), orders.shape[1]
    for period in range(len(orders)):
        if weights[period] and delivery_of(dynamics, period) >= 0:
            day, start = (first_weekday + period) % days, period // days * paths
            for path in range(paths):
                position, order = positions[period, path], orders[period, path]
                seen[0, day, start + path] = position
                seen[1, day, start + path] = position + order if order > 0 else np.inf
                counts[day] += order > 0
