"""Explains an infeasible schedule.

Bisection finds the first period that cannot be served. Dropping one term at a time then shows which
is to blame.
"""

import math

from pyomo_models.engine.job import Finding
from pyomo_models.kinds.schedule.model import schedule_model
from pyomo_models.kinds.schedule.period_data import PeriodData
from pyomo_models.kinds.schedule.plans import SchedulePlan
from pyomo_models.kinds.schedule.problem import Schedule
from pyomo_models.kinds.schedule.programme import is_applicable, solve_programme
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Effort
from pyomo_models.solvers.milp import solve_milp


def why_infeasible(problem: Schedule, is_hooked: bool) -> Finding[SchedulePlan]:
    if is_hooked and _can_serve(problem, len(problem.demands)):
        return Finding("infeasible", "no plan meets the terms together with the hook's")
    served, unserved = 0, 1
    while unserved < len(problem.demands) and _can_serve(problem, unserved):
        served, unserved = unserved, min(2 * unserved, len(problem.demands))
    while unserved - served > 1:
        middle = (served + unserved) // 2
        is_served = _can_serve(problem, middle)
        served, unserved = (middle, unserved) if is_served else (served, middle)
    reason = _reason(problem, unserved)
    return Finding("infeasible", f"{problem.period_name(unserved)} cannot be served: {reason}")


def _reason(problem: Schedule, period: int) -> str:
    latest = max(t for t in problem.open_periods if t <= period)
    unguarded = problem.model_copy(update={"safety_stock": 0.0, "lost_sale_cost": None})
    if problem.safety_stock and _can_serve(unguarded, period):
        return (
            f"no stock that keeps and fits is left for a safety_stock of "
            f"{problem.safety_stock:g}; lower it, or check shelf_life and capacity"
        )
    cure = ", or give lost_sale_cost to let it go unmet"
    if problem.safety_stock:
        cure = ", or give lost_sale_cost and no safety_stock to let it go unmet"
    if _can_serve(unguarded.model_copy(update={"capacity": None}), period):
        return (
            f"a capacity of {problem.capacity:g} cannot hold what is needed from the delivery "
            f"in period {latest} on; raise it{cure}"
        )
    return (
        f"the latest delivery, in period {latest}, does not keep until then; check "
        f"shelf_life and the delivery days{cure}"
    )


def _can_serve(problem: Schedule, periods: int) -> bool:
    """Whether the first `periods` can be served.

    Any surplus can be written off, so packs and least orders do not matter. The newest lot is
    always the best to keep, so an LP in which each delivery lasts until the next one will also do.
    """
    free_orders = {"order_cost": 0.0, "min_order": 0.0, "pack_size": None}
    data = PeriodData(
        problem.model_copy(update={"forecast": problem.demands[:periods], **free_orders})
    )
    if is_applicable(data) and (bound := solve_programme(data, False).bound) > -math.inf:
        return bound < math.inf
    ends = [*data.open[1:], data.count]
    supplies = [data.delivery(t, 0, end - t + 1) for t, end in zip(data.open, ends, strict=False)]
    model = schedule_model(data, data.given + supplies, 0.0)
    return not solve_milp(model, Highs(), Effort(is_relaxed=True)).is_infeasible
