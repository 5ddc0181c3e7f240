"""Measures what a rule achieves, on paths that the search has not seen."""

import math

import numpy as np

from pyomo_models.checker.ordering import DEMAND, NO_PERIODS, UNMET, Performance, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compiled, reduction
from pyomo_models.kinds.stochastic.simulated.paths import Log, Sample, simulate, total
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.system import System


def measure(system: System, rule: Rules, sample: Sample) -> Performance:
    """The paths are independent, so the standard errors follow from the spread between them."""
    # The first row of the running totals is for the time before the first period.
    totals = np.zeros((1 + system.count, len(PeriodFlows._fields)))
    outcomes = simulate(system, rule, sample, Log() if system.is_long_run else Log(totals[1:]))
    means, errors = mean_and_error(sample.shelves.sums).tolist()
    if means[UNMET] == means[DEMAND]:
        # Nothing is ever served, and that needs no estimate.
        means[UNMET], errors[UNMET] = system.expected_demand, 0.0
        costs = outcomes.cost - system.unmet_cost * outcomes.unmet
    else:
        costs = outcomes.cost - system.shortage_price * outcomes.unmet
    # The mean demand is known, and using it keeps the noise of the margin out of a profit.
    means[DEMAND] = system.expected_demand
    return Performance(
        rule,
        PeriodFlows._make(means),
        PeriodFlows._make(errors),
        float(mean_and_error(costs)[1, 0]),
        NO_PERIODS if system.is_long_run else (totals[1:] - totals[:-1]) / sample.paths,
    )


def mean_and_error(by_path: Floats) -> Floats:
    """Return two rows: the mean of each row of the table, and its standard error."""
    found = np.empty((2, len(by_path)))
    _summarise(by_path, found)
    return found


@compiled
def _summarise(by_path: Floats, found: Floats) -> None:
    paths = by_path.shape[1]
    for row in range(len(by_path)):
        mean = total(by_path[row]) / paths
        found[0, row] = mean
        found[1, row] = math.sqrt(_squares(by_path[row], mean) / (paths * (paths - 1)))


@reduction
def _squares(values: Floats, mean: float) -> float:
    squares = 0.0
    for path in range(len(values)):
        squares += (values[path] - mean) * (values[path] - mean)
    return squares
