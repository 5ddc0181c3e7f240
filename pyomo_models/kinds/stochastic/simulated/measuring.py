"""Measures what a rule achieves, on paths that the search has not seen."""

import numpy as np

from pyomo_models.checker.ordering import OrderRule, Performance, PeriodFlows
from pyomo_models.kinds.stochastic.simulated.paths import Paths, Sample
from pyomo_models.kinds.stochastic.system import System


def measure(system: System, rule: OrderRule, sample: Sample) -> Performance:
    """The paths are independent, so the standard errors follow from the spread between them."""
    by_path = np.zeros((len(PeriodFlows._fields), sample.paths))
    periods = []
    for weight, flows in zip(sample.weights, Paths(system, 1, sample).run(rule), strict=True):
        if weight:
            table = np.empty_like(by_path)
            for row, flow in enumerate(flows):
                table[row] = flow
            by_path += weight * table
            if not system.is_long_run:
                periods.append(PeriodFlows(*table.mean(axis=1).tolist()))
    demand, unmet = (PeriodFlows._fields.index(name) for name in ("demand", "unmet"))
    if np.array_equal(by_path[demand], by_path[unmet]):
        # Nothing is ever served, and that needs no estimate.
        by_path[unmet] = system.expected_demand
    root = np.sqrt(sample.paths)
    costs = np.array(system.priced(0.0).unit_costs) @ by_path
    # The mean demand is known, and using it keeps the noise of the margin out of a profit.
    means = PeriodFlows(*by_path.mean(axis=1).tolist())._replace(demand=system.expected_demand)
    return Performance(
        rule,
        means,
        PeriodFlows(*(by_path.std(axis=1, ddof=1) / root).tolist()),
        float(costs.std(ddof=1) / root),
        periods,
    )
