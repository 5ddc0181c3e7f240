"""Measures what a rule achieves, on paths that the search has not seen."""

import math

import numpy as np

from pyomo_models.checker.ordering import DEMAND, NO_PERIODS, UNMET, Performance, PeriodFlows
from pyomo_models.kinds.stochastic.simulated.paths import Log, Sample, flows_of
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.system import System


def measure(system: System, rule: Rules, sample: Sample) -> Performance:
    """The paths are independent, so the standard errors follow from the spread between them."""
    paths = sample.paths
    # The first row of the running totals is for the time before the first period.
    totals = np.zeros((1 + system.count, len(PeriodFlows._fields)))
    (by_path,) = flows_of(rule, sample, Log() if system.is_long_run else Log(totals[1:]))
    if (by_path[DEMAND] == by_path[UNMET]).all():
        # Nothing is ever served, and that needs no estimate.
        by_path[UNMET] = system.expected_demand
    means = by_path.sum(axis=1) / paths
    deviations = (by_path - means[:, None]) / math.sqrt(paths * (paths - 1))
    costs = np.array(system.unit_costs)
    costs[UNMET] -= system.shortage_price
    cost_deviations = costs @ deviations
    # The mean demand is known, and using it keeps the noise of the margin out of a profit.
    means[DEMAND] = system.expected_demand
    return Performance(
        rule,
        PeriodFlows._make(means.tolist()),
        PeriodFlows._make(np.sqrt((deviations * deviations).sum(axis=1)).tolist()),
        math.sqrt(cost_deviations @ cost_deviations),
        NO_PERIODS if system.is_long_run else (totals[1:] - totals[:-1]) / paths,
    )
