"""Warns of a plan that leaves most of its demand unserved, and says what is most likely to blame.

Such a plan can be the best one. More often an input is wrong, and the planner must hear of it.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_models.checker.ordering import DEMAND, UNMET
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.search import StochasticPlan
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import counted, money, percent, rounded

_MOST = 0.5


def shortfall_warnings(plan: StochasticPlan) -> Iterator[Message]:
    system, periods = plan.system, plan.best.periods
    if system.has_backlog:
        return
    first = 0 if system.is_long_run else system.problem.open_periods[0] - 1
    lost = _lost_share(np.array([plan.best.flows]) if system.is_long_run else periods[first:])
    if lost > _MOST:
        yield plan_warnings.MUCH_DEMAND_LOST(share=percent(lost), cause=_cause(system))
    elif (
        len(periods)
        and not plan.order_now
        and system.orders_today
        and system.problem.fixed_order is None
    ):
        # Only today's order could serve these periods.
        own = periods[first : first + system.gap_after(first)]
        least = 1.0 if system.problem.whole_units else 0.0
        if _lost_share(own) > _MOST and own[:, UNMET].sum() > least:
            yield plan_warnings.NO_ORDER_BEFORE_RUNNING_OUT(
                period=system.problem.period_name(first + 1), cause=_cause(system)
            )


def _lost_share(periods: Floats) -> float:
    totals = periods.sum(axis=0)
    return float(totals[UNMET] / totals[DEMAND]) if totals[DEMAND] else 0.0


def _cause(system: System) -> str:
    problem, terms, mean = system.problem, system.terms, system.mean_demand
    gap = system.longest_gap
    sellable = mean * min(system.life, len(problem.demands))
    if system.underage_cost <= 0:
        return "a sale earns no more than it costs; check price and unit_cost"
    if min(terms.largest, system.capacity) < mean * min(gap, system.life):
        limit = "max_order" if terms.largest < system.capacity else "capacity"
        return f"its {limit} is below the demand between two deliveries"
    if gap > system.life:
        return "it does not keep from one delivery to the next"
    if terms.smallest > max(sellable, 1.0):
        return (
            f"the smallest order is {counted(terms.smallest, exact=True)}, and only about "
            f"{rounded(sellable)} can sell in time"
        )
    if (order_cost := max(problem.order_costs)) > _MOST * system.underage_cost * sellable:
        return f"an order_cost of {money(order_cost)} takes most of what an order can earn"
    deviation = float(system.moments(0, system.count)[1].mean()) ** 0.5
    return (
        f"a demand of {rounded(mean)} a period with a deviation of {rounded(deviation)} is too "
        "unsure to stock for at its margin"
    )
