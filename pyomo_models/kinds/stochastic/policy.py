"""Turns a plan into the policy, costs and warnings that a result reports."""

import datetime
import math
import operator
from collections.abc import Iterator
from functools import lru_cache

from pyomo_models.checker.ordering import (
    ABANDONED,
    BACKLOG,
    CLOSING_STOCK,
    DELIVERY,
    DEMAND,
    SPOILED,
    UNMET,
    WRITTEN_OFF,
    PeriodFlows,
    Witness,
)
from pyomo_models.checker.review import Claim
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.problem_policy import ExpectedPeriod, StochasticPolicy
from pyomo_models.kinds.stochastic.search import StochasticPlan
from pyomo_models.kinds.stochastic.shortfall import shortfall_warnings
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import counted, rounded

REGION = "all states"
#: A distribution whose mean is this far from the stated one gets a warning.
_DISTORTION = 0.03


def stochastic_claim(plan: StochasticPlan) -> Claim[StochasticPolicy]:
    system, flows = plan.system, plan.best.flows
    policy = _todays_order(plan)
    policy["fill_rate"] = system.fill_rate(flows.unmet)
    policy["waste_share"] = waste_share(system, flows)
    policy["mean_stock"] = mean_stock(system, flows)
    policy["reorder_point"] = _one_or_seven(plan.min_max.reorder_points)
    policy["order_up_to"] = _one_or_seven(plan.min_max.levels)
    policy["min_max_objective"] = system.objective(plan.by_min_max.flows)
    policy["min_max_fill_rate"] = system.fill_rate(plan.by_min_max.flows.unmet)
    if plan.allowed is not None:
        further = system.cost(flows) - system.cost(plan.without_target)
        policy["fill_rate_price"] = plan.shortage_price
        policy["fill_rate_cost"] = max(further, 0.0) / system.time_span
    policy |= _of_wishes(plan)
    policy["standard_error"] = plan.best.standard_error / system.time_span
    policy["method"] = "exact" if plan.optimum else "simulation"
    policy["seed"] = plan.seed
    if not system.is_long_run:
        policy["periods"] = list(_periods(plan))
    margin = None
    if system.problem.sense == "profit":
        margin = (
            system.margin * (system.expected_demand - system.lost_sales(flows)) / system.time_span
        )
    witness = Witness(plan.best, plan.by_min_max, plan.memory, plan.seed, plan.wishes.displayed)
    warnings = [*plan.warnings, *_warnings(plan)]
    costs = _costs(system, flows)
    return Claim(system.objective(flows), policy, costs, margin, REGION, warnings, witness)


def waste_share(system: System, flows: PeriodFlows) -> float:
    """Return the share of all the stock, given or ordered, that is wasted."""
    waste = float(flows.written_off + flows.spoiled + flows.run_out_waste)
    supply = float(flows.delivery)
    if not system.is_long_run:
        supply += system.given_stock
    return min(waste / supply, 1.0) if supply > 1e-9 * system.expected_demand else 0.0


def mean_stock(system: System, flows: PeriodFlows) -> float:
    return float(flows.closing_stock) / (1 if system.is_long_run else system.count)


def _todays_order(plan: StochasticPlan) -> StochasticPolicy:
    problem, lead_time = plan.system.problem, plan.system.lead_time
    policy = StochasticPolicy(order_now=plan.order_now)
    if problem.pack_size:
        policy["packs"] = round(plan.order_now / problem.pack_size)
    if plan.order_now:
        policy["delivery_period"] = lead_time + 1
    if plan.order_now and problem.dates:
        policy["order_date"] = problem.dates[0].isoformat()
        policy["delivery_date"] = problem.dates[lead_time].isoformat()
    return policy


def _of_wishes(plan: StochasticPlan) -> StochasticPolicy:
    """Say what the display and a fixed order change, against the plan without each."""
    system, wishes, policy = plan.system, plan.wishes, StochasticPolicy()
    if wishes.with_display and wishes.without_display:
        further = system.cost(wishes.with_display) - system.cost(wishes.without_display)
        policy["min_display_cost"] = max(further, 0.0) / system.time_span
    if wishes.order_alone is not None:
        own, fixed = wishes.compared or (PeriodFlows(), PeriodFlows())
        change = PeriodFlows._make(map(operator.sub, fixed, own))
        policy["order_alone"] = wishes.order_alone
        policy["extra_cost"] = system.cost(change)
        policy["extra_waste"] = float(change.written_off + change.spoiled + change.run_out_waste)
        policy["extra_lost_sales"] = system.lost_sales(change)
    return policy


def _one_or_seven(values: Floats) -> float | list[float]:
    return values.tolist() if len(values) == 7 else float(values[0])


def _costs(system: System, flows: PeriodFlows) -> dict[str, float]:
    problem = system.problem
    costs = {
        "ordering": flows.order_cost,
        "holding_own": system.holding_cost * flows.closing_stock,
        "spoilage": problem.unit_cost * flows.spoiled,
        "written_off": problem.unit_cost * flows.written_off,
        "disposal": problem.disposal_cost * (flows.spoiled + flows.written_off),
        "lost_sales": (problem.lost_sale_cost or 0.0) * system.lost_sales(flows),
        "backlog": system.backlog_cost * flows.backlog,
        "discount": system.terms.largest_discount * flows.left_over - flows.discount,
        "run_out": system.waste_cost * flows.run_out_waste,
    }
    return {name: float(cost) / system.time_span + 0.0 for name, cost in costs.items()}


def _periods(plan: StochasticPlan) -> Iterator[ExpectedPeriod]:
    system, problem, waiting = plan.system, plan.system.problem, 0.0
    for period, flows in enumerate(plan.best.periods.tolist()):
        lost = flows[ABANDONED if system.has_backlog else UNMET]
        still_waiting = flows[BACKLOG] - flows[ABANDONED]
        record: ExpectedPeriod = {
            "period": period + 1,
            "demand": problem.demands[period],
            "demand_sd": _deviation(problem.variances[period]),
            "delivery": flows[DELIVERY],
            "sales": max(flows[DEMAND] - lost + waiting - still_waiting, 0.0),
            "lost_sales": lost,
            "waste": flows[WRITTEN_OFF] + flows[SPOILED],
            "closing_stock": flows[CLOSING_STOCK],
        }
        if problem.dates:
            record["date"] = _iso(problem.dates[period])
        if system.has_backlog:
            record["backlog"] = waiting = still_waiting
        yield record


_iso = lru_cache(maxsize=512)(datetime.date.isoformat)


@lru_cache(maxsize=2**14)
def _deviation(variance: float) -> float:
    """Return a deviation as it was given, without the last digit that squaring it can change."""
    return float(f"{math.sqrt(variance):.15g}")


def _warnings(plan: StochasticPlan) -> Iterator[Message]:
    system, problem, flows = plan.system, plan.system.problem, plan.best.flows
    stated, drawn = sum(problem.demands[: system.count]), system.demand_before(system.count)
    if abs(drawn - stated) > _DISTORTION * stated:
        yield plan_warnings.ROUNDING_MOVES_DEMAND(
            drawn=rounded(drawn / system.count), stated=rounded(stated / system.count)
        )
    can_order = system.is_long_run or bool(problem.open_periods)
    if not system.expected_demand:
        is_out_of_range = problem.listed_from or problem.listed_until
        yield plan_warnings.NOT_LISTED() if is_out_of_range else plan_warnings.NO_DEMAND()
    elif not can_order and problem.last_listed < system.count:
        yield plan_warnings.NOT_LISTED()
    elif not can_order:
        yield plan_warnings.NO_DELIVERY_POSSIBLE()
    elif system.is_long_run and flows.delivery <= 1e-9 * system.expected_demand:
        yield plan_warnings.NO_ORDER_PAYS()
    else:
        yield from shortfall_warnings(plan)
    if can_order and not system.is_long_run and not system.has_backlog:
        first = problem.open_periods[0] - 1
        short = float(plan.best.periods[:first, UNMET].sum())
        if short > max(system.demand_before(first) / 2, 0.0):
            yield plan_warnings.EXPECTED_SHORTFALL(
                short=counted(short), first=problem.period_name(first + 1)
            )
    if plan.misses_target:
        yield plan_warnings.RULE_MISSES_FILL_RATE()
    if plan.allowed is not None and plan.by_min_max.flows.unmet > plan.allowed * (1 + 1e-9):
        yield plan_warnings.NO_MIN_MAX_RULE()
