"""The min-max rules near one that imitates a better rule, for tuning by simulation."""

import math

import numpy as np

from pyomo_models.checker.ordering import OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.cycles import CyclePlan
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
    _, positions, orders = watch(system, rule, sample)
    days = 7 if system.problem.weekday_matters else 1
    periods = np.arange(len(orders))
    due = periods + system.lead_time
    is_seen = system.dynamics.has_delivery[due % system.count] & (sample.scenario.weights > 0)
    is_seen &= system.is_long_run | (due < system.count)

    # The last axis of the table gathers all that is seen on one weekday. Its gaps are infinite.
    weeks, weekdays = np.divmod(system.problem.first_weekday % days + periods[is_seen], days)
    positions, orders = positions[is_seen], orders[is_seen]
    table = np.full((2, days, len(periods) // days + 2, sample.paths), np.inf)
    table[0, weekdays, weeks] = positions
    table[1, weekdays, weeks] = np.where(orders > 0, positions + orders, np.inf)
    table = table.reshape(2, days, -1)
    table.sort()
    positions, raised = table

    counts, day = (raised < np.inf).sum(axis=1), np.arange(days)
    medians = (raised[day, (counts - 1) // 2] + raised[day, counts // 2]) / 2
    levels = np.where(counts, medians, 0.0)
    if not system.has_lot_sizes:
        return tidy(system, levels, levels)
    return tidy(system, np.where(counts, positions[day, counts - 1], 0.0), levels)
