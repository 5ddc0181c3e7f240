"""The min-max rules near one that imitates a better rule, for tuning by simulation."""

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.cycles import CyclePlan, has_lot_sizes
from pyomo_models.kinds.stochastic.min_max import MinMax, row_of, tidy
from pyomo_models.kinds.stochastic.simulated.paths import simulate
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.system import System

_WATCHED_PERIODS = 4000


class MinMaxFamily:
    """The parameters move the rule, in deviations of demand.

    The first moves all its numbers, and the second all reorder points. If the weekday matters,
    seven more move each day's pair, and seven each day's reorder point.
    """

    def __init__(self, system: System, plan: CyclePlan, imitation: MinMax) -> None:
        self.system, self.imitation = system, imitation
        self.unit = max(float(plan.spread.max()), system.terms.step)
        is_sized = has_lot_sizes(system)
        deviations = [0.6, 0.6 if is_sized else 0.3]
        if len(imitation.levels) == 7:
            deviations += [0.25] * 7 + [0.25 * is_sized] * 7
        self.deviations: Floats = np.array(deviations)
        self.start: Floats = np.zeros(len(deviations))

    def variants(self, rows: Floats, paths: int) -> MinMax:
        moves = self.unit * rows.T
        both, reorder_point = moves[:1], moves[1:2]
        if len(moves) > 2:
            both, reorder_point = both + moves[2:9], reorder_point + moves[9:]
        reorder_points = self.imitation.reorder_points[:, None] + both + reorder_point
        rule = tidy(self.system, reorder_points, self.imitation.levels[:, None] + both)
        by_path = (np.repeat(own, paths, axis=1) for own in (rule.reorder_points, rule.levels))
        return MinMax(self.system, *by_path)

    def single(self, row: Floats) -> MinMax:
        rule = self.variants(row[None], 1)
        reorder_points, levels = rule.reorder_points, rule.levels
        # Weighed goods get the digits that a person would type.
        digits = 2 - int(np.floor(np.log10(max(self.unit, 1e-9))))
        return MinMax(self.system, reorder_points[:, 0].round(digits), levels[:, 0].round(digits))


def imitation_of(
    system: System, rule: OrderRule, sampler: Sampler, effort: int = _WATCHED_PERIODS
) -> MinMax:
    """Watch a rule, and return the min-max rule that orders as often, and up to the same stock."""
    rows = 7 if system.problem.weekday_matters else 1
    sample = sampler.from_today(sampler.for_search(effort))
    seen: list[list[Floats]] = [[] for _ in range(rows)]

    def watched(inventory: Inventory) -> Floats:
        orders = rule(inventory)
        if sample.weights[inventory.period]:
            seen[row_of(system, inventory.period, rows)].append(
                np.stack([inventory.position, orders])
            )
        return orders

    simulate(system, watched, 1, sample)
    reorder_points, levels = np.zeros(rows), np.zeros(rows)
    for row, records in enumerate(seen):
        positions, orders = np.hstack([np.empty((2, 0)), *records])
        if (is_ordering := orders > 0).any():
            levels[row] = np.median((positions + orders)[is_ordering])
            reorder_points[row] = np.sort(positions)[is_ordering.sum() - 1]
            if not has_lot_sizes(system):
                reorder_points[row] = levels[row]
    return tidy(system, reorder_points, levels)
