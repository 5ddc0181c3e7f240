"""Changes a simulated plan for what the planner asks beyond the least cost: a display, and a
fixed order. Each is measured on the paths of the plan's report, so that its cost is known well.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

from pyomo_models.checker.ordering import Performance, PeriodFlows
from pyomo_models.kinds.stochastic.simulated.display import least_order, with_display
from pyomo_models.kinds.stochastic.simulated.measuring import measure
from pyomo_models.kinds.stochastic.simulated.paths import Sample
from pyomo_models.kinds.stochastic.simulated.rollout import after_today
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import some_of

#: In the long run, today's order is judged on so many paths of its own.
_PATHS = 4000


@dataclass
class Wishes:
    #: The flows of the best plan with no display, and with one.
    without_display: PeriodFlows | None = None
    with_display: PeriodFlows | None = None
    #: The periods of a forecast that reach min_display.
    displayed: tuple[int, ...] = ()
    #: If the order is fixed: our own, and the flows from today's stock with it and with the fixed.
    order_alone: float | None = None
    compared: tuple[PeriodFlows, PeriodFlows] | None = None


class Granted(NamedTuple):
    order_now: float
    best: Performance
    wishes: Wishes
    warnings: list[Message]


def order_for_display(system: System, sampler: Sampler, report: Sample, order: float) -> float:
    return least_order(system, _from_today(system, sampler, report), order)


def granted(
    system: System, sampler: Sampler, report: Sample, order: float, best: Performance
) -> Granted:
    """`best` is the plan whose order today is `order`, as it was measured on `report`."""
    problem, wishes, warnings = system.problem, Wishes(), []
    rule = cast(Rules, best.rule)
    if problem.min_display:
        order = order_for_display(system, sampler, report, order)
        rule, reached, missed = with_display(system, after_today(system, order, rule), report)
        wishes.without_display, best = best.flows, measure(system, rule, report)
        wishes.with_display = best.flows
        if not system.is_long_run and problem.fixed_order in (None, order):
            wishes.displayed = tuple(reached)
        if missed:
            days = some_of((problem.period_name(period + 1) for period in missed), 2)
            warnings.append(plan_warnings.DISPLAY_OUT_OF_REACH(periods=days))
    if (fixed := problem.fixed_order) is not None:
        wishes.order_alone = order
        if fixed != order:
            own, best = best.flows, measure(system, after_today(system, fixed, rule), report)
            wishes.compared = own, best.flows
            if system.is_long_run:
                sample = _from_today(system, sampler, report)
                rules = (after_today(system, size, rule) for size in (order, fixed))
                own, other = (measure(system, one, sample).flows for one in rules)
                wishes.compared = own, other
        order = fixed
    return Granted(order, best, wishes, warnings)


def _from_today(system: System, sampler: Sampler, report: Sample) -> Sample:
    """A report on the long run leaves out the first periods, which are those that matter here."""
    if not system.is_long_run:
        return report
    return sampler.for_first_periods(2 * sampler.memory + 7, _PATHS)
