"""Checks an answer by a simulation of its own, which shares no code with the search.

The costs are worked out again from the claimed flows, and must agree to the kind's tolerance. The
rule is then simulated, as is the min-max rule from its reported numbers. Every order must keep to
the supplier's terms, the stock must balance on every path, and each mean flow must agree with the
claim to within what chance explains. A disagreement is tried again on more and longer paths, so
that among thousands of items neither chance nor a slow start rejects a right answer.
"""

import math
from collections.abc import Sequence

from pyomo_models.checker.ordering import (
    DELIVERY,
    DEMAND,
    DISCOUNT,
    ORDER_COST,
    Performance,
    PeriodFlows,
    Witness,
    starting_with,
)
from pyomo_models.checker.review import Claim, Review, compare_costs, differs, first_objection
from pyomo_models.common.streams import stream
from pyomo_models.kinds.stochastic.check_account import (
    Audit,
    Estimate,
    costs_of,
    margin_of,
    min_max_rule,
    objective_of,
)
from pyomo_models.kinds.stochastic.check_calendar import due_periods
from pyomo_models.kinds.stochastic.check_replay import order_step
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.problem_policy import StochasticPolicy

#: Each attempt has so many measured periods, and in the long run paths so many times as long.
_ATTEMPTS = ((20_000, 1), (160_000, 6), (640_000, 24))
_STANDARD_ERRORS = 4.5
#: A rare event may be missing from a sample. The comparison allows for this many of the largest.
_RARE_EVENTS = 4
#: A simulated claim rests on at least this many periods. The quick method's rests on fewer, and a
#: first attempt of about that size is added for it.
_CLAIMED_PERIODS, _QUICK_PERIODS = 80_000, 4_000
#: A mean over a finite time misses that of a regular cycle by up to this share of the cycle's peak.
_WINDOW_BIAS = 5e-4
#: No attempt lengthens the paths as for a memory of more periods than this.
_LONGEST_MEMORY = 4000
_CLAIMED_PATHS = 64


def check_stochastic(
    problem: Stochastic, claim: Claim[StochasticPolicy], tolerance: float
) -> Review:
    witness, policy = claim.witness, claim.policy
    assert isinstance(witness, Witness)
    if objection := _wrong_figures(problem, claim, witness, tolerance):
        return Review(objection)
    best = witness.best
    if problem.is_measured_from_today:
        best = best._replace(rule=starting_with(policy["order_now"], best.rule))
    rule = min_max_rule(problem, _listed(policy["reorder_point"]), _listed(policy["order_up_to"]))
    objections = _disagreements(problem, [best, witness.min_max._replace(rule=rule)], witness)
    return Review(objections[0] or (objections[1] and f"for the min-max rule, {objections[1]}"))


def _listed(one_or_seven: float | list[float]) -> list[float]:
    return one_or_seven if isinstance(one_or_seven, list) else [one_or_seven]


def _wrong_figures(
    problem: Stochastic, claim: Claim[StochasticPolicy], witness: Witness, tolerance: float
) -> str:
    """Compare the reported figures with those that follow from the claimed flows."""
    flows, policy = witness.best.flows, claim.policy
    if policy["order_now"] and due_periods(problem, 1) != [policy["delivery_period"] - 1]:
        return "today's order cannot arrive in its period"
    if problem.fixed_order not in (None, policy["order_now"]):
        return "today's order is not the fixed one"
    by_min_max = objective_of(problem, witness.min_max.flows)
    size = abs(by_min_max) + sum(map(abs, costs_of(problem, witness.min_max.flows).values()))
    fill_rate = max(1 - float(flows.unmet / flows.demand), 0.0) if flows.demand else 1.0
    found = {"min_max_objective": by_min_max, "fill_rate": fill_rate}
    return first_objection(
        [
            compare_costs(claim, costs_of(problem, flows), margin_of(problem, flows), tolerance),
            differs(policy, found, ["min_max_objective"], tolerance * size),
            differs(policy, found, ["fill_rate"], tolerance),
        ]
    )


def _disagreements(problem: Stochastic, claims: list[Performance], witness: Witness) -> list[str]:
    """Return the objection to each claim, which is "" if it has none."""
    random, memory = stream(witness.seed, "check", problem.name), witness.memory
    objections, doubted = [""] * len(claims), list(range(len(claims)))
    attempts = [(_QUICK_PERIODS, 1)] if problem.method == "quick" else []
    for periods, stretch in (*attempts, *_ATTEMPTS):
        audit = Audit(problem, random, periods, max(memory, min(memory * stretch, _LONGEST_MEMORY)))
        for index in doubted:
            found = audit.estimate(claims[index].rule)
            if found.violations:
                objections[index] = found.violations[0]
                return objections
            objections[index] = _difference(problem, found, claims[index], periods)
            if index == 0 and witness.displayed and not objections[index]:
                objections[index] = _short_display(problem, found, witness.displayed)
        if not (doubted := [index for index in doubted if objections[index]]):
            break
    return objections


def _difference(problem: Stochastic, found: Estimate, claimed: Performance, periods: int) -> str:
    """Object to the first mean flow that differs from its claim by more than chance explains."""
    largest, errors, means = found.largest.tolist(), found.errors.tolist(), found.means.tolist()
    events = _event_sizes(problem, largest)
    # An event counts for more in the smaller of the two samples.
    weight = found.weight
    if any(claimed.errors):
        claimed_periods = _QUICK_PERIODS if problem.method == "quick" else _CLAIMED_PERIODS
        weight *= max(periods / claimed_periods, 1.0)
    bias = _WINDOW_BIAS if problem.is_long_run else 0.0
    for row, name in enumerate(PeriodFlows._fields):
        allowed = _STANDARD_ERRORS * math.hypot(errors[row], claimed.errors[row])
        allowed += _RARE_EVENTS * weight * events[row] + bias * largest[row]
        if not abs(means[row] - claimed.flows[row]) <= allowed:
            return differs(claimed.flows._asdict(), {name: means[row]}, [name], allowed)
    return ""


def _short_display(problem: Stochastic, found: Estimate, periods: Sequence[int]) -> str:
    """Object to the first of these periods whose mean closing stock is surely below min_display."""
    assert found.closing_stocks is not None
    means, deviations = found.closing_stocks[:, periods]
    # The search's own sample has an error too, which is that of a mean of at least so many paths.
    error = deviations * math.hypot(len(found.by_path[0]) ** -0.5, _CLAIMED_PATHS**-0.5)
    is_short = means + _STANDARD_ERRORS * error < problem.min_display * (1 - 1e-9)
    if not is_short.any():
        return ""
    return f"the closing stock of period {periods[int(is_short.argmax())] + 1} is below min_display"


def _event_sizes(problem: Stochastic, largest: list[float]) -> list[float]:
    """Return what one rare event adds to each flow, from the largest that this sample has."""
    # An event that this sample lacks is taken to be as large as its largest demand or delivery.
    units = max(largest[DEMAND], largest[DELIVERY], order_step(problem))
    sizes = [max(size, units) for size in largest]
    sizes[ORDER_COST], sizes[DISCOUNT] = max(problem.order_costs), units * problem.unit_cost
    return sizes
