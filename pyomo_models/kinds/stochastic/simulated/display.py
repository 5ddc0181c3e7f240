"""Raises a rule's orders until the expected closing stock of each open period is min_display.

Each delivery answers for the periods until the next one, as far as it keeps. Its level and its
reorder point are raised by the largest shortfall in those periods, and the rule is simulated again,
until none is left. Nothing can be done before the first delivery, or on the last day of a listing.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import CLOSING_STOCK, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.dynamics import last_sale_of
from pyomo_models.kinds.stochastic.simulated.paths import Log, Sample, simulate
from pyomo_models.kinds.stochastic.simulated.rules import Rules, column_of, standing_order
from pyomo_models.kinds.stochastic.system import System

_MOST_ROUNDS = 20
#: After so many rounds the steps grow by this factor in each, as a reorder point may be far off.
_CAREFUL_ROUNDS, _GROWTH = 4, 1.4
#: No step is less than this share of the display.
_LEAST_STEP = 0.02


class Displayed(NamedTuple):
    rule: Rules
    #: The open periods that reach min_display, and those from the first delivery on that do not.
    reached: list[int]
    missed: list[int]


def least_order(system: System, sample: Sample, order: float) -> float:
    """Return the least order from this one up that fills the display until the next delivery."""
    periods, terms = _served_by(system, 0), system.terms
    nothing_later = standing_order(system.dynamics, 0.0)
    for _ in range(_MOST_ROUNDS if periods else 0):
        rule = nothing_later.starting_with(np.array([order], float))
        stocks = _closing_stocks(system, rule, sample)[periods]
        short = system.problem.min_display - float(stocks.min())
        if short <= 0 or order >= terms.largest:
            break
        step = max(short, _LEAST_STEP * system.problem.min_display)
        order = float(terms.rounded_up(np.array(order + step)))
    return order


def with_display(system: System, rule: Rules, sample: Sample) -> Displayed:
    """The rule keeps today's order, if it has one."""
    count, display = system.count, system.problem.min_display
    rule = rule if rule.is_by_age else _by_period(rule, count)
    first = 0 if system.is_long_run else len(rule.first_orders)
    served = {
        column_of(rule, period): [own % count for own in periods]
        for period in range(first, count)
        if (periods := _served_by(system, period))
    }
    for round_ in range(_MOST_ROUNDS + 1):
        shorts = display - _closing_stocks(system, rule, sample, by_phase=True)
        steps = {column: shorts[periods].max() for column, periods in served.items()}
        steps = {column: short for column, short in steps.items() if short > 0}
        if not steps or round_ == _MOST_ROUNDS:
            break
        columns = list(steps)
        sizes = np.maximum(list(steps.values()), max(_LEAST_STEP * display, system.terms.step / 8))
        sizes *= _GROWTH ** max(round_ - _CAREFUL_ROUNDS, 0)
        levels, points = rule.levels.copy(), rule.reorder_points.copy()
        for table in (levels, points):
            table[0, columns] = np.maximum(table[0, columns], 0.0) + sizes
        rule = rule._replace(levels=levels, reorder_points=points)
    start = 0 if system.is_long_run else next(filter(system.is_open, range(count)), count)
    periods = [t for t in range(start, count) if system.means[t] and t < system.problem.last_listed]
    reached = [period for period in periods if shorts[period] <= 0]
    return Displayed(rule, reached, sorted(set(periods).difference(reached)))


def _served_by(system: System, placed: int) -> list[int]:
    """Return the open periods whose closing stock only this period's order can raise."""
    if (due := system.delivery_of(placed)) < 0:
        return []
    # A lot is written off before the stock of its last period is counted.
    end = int(min(due + system.gap_after(due), last_sale_of(system.dynamics, due)))
    periods, needed = [], system.problem.min_display
    for period in range(due, end):
        needed += system.means[period % system.count]
        if system.means[period % system.count] and needed <= system.capacity:
            periods.append(period)
    return periods


def _by_period(rule: Rules, count: int) -> Rules:
    """Give a min-max rule a column for each period."""
    columns = [column_of(rule, period) for period in range(count)]
    levels, points = (table.take(columns, axis=1) for table in (rule.levels, rule.reorder_points))
    return rule._replace(first_column=0, levels=levels, reorder_points=points)


def _closing_stocks(
    system: System, rule: Rules, sample: Sample, *, by_phase: bool = False
) -> Floats:
    """Return the mean closing stock of each period, or of each period of the long run's cycle."""
    weights = sample.scenario.weights
    totals = np.zeros((1 + len(weights), len(PeriodFlows._fields)))
    simulate(system, rule, sample, Log(totals[1:]))
    stocks = np.diff(totals[:, CLOSING_STOCK]) / sample.paths
    phases = np.arange(len(weights)) % (system.count if by_phase else len(weights))
    return np.bincount(phases, stocks) / np.maximum(np.bincount(phases, weights), 1e-300)
