"""Checks an answer by a simulation of its own, which shares no code with the search.

The costs are worked out again from the claimed flows, and must agree to the kind's tolerance. The
rule is then simulated, as is the min-max rule from its reported numbers. Every order must keep to
the supplier's terms, the stock must balance on every path, and each mean flow must agree with the
claim to within what chance explains. A disagreement is tried again on more and longer paths, so
that among thousands of items neither chance nor a slow start rejects a right answer.
"""

import numpy as np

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
from pyomo_models.common.arrays import Floats
from pyomo_models.common.streams import stream
from pyomo_models.kinds.stochastic.check_account import (
    Audit,
    Estimate,
    costs_of,
    margin_of,
    min_max_rule,
    objective_of,
)
from pyomo_models.kinds.stochastic.check_replay import can_arrive, order_step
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
    rule = min_max_rule(problem, np.ravel(policy["reorder_point"]), np.ravel(policy["order_up_to"]))
    objections = _disagreements(problem, [best, witness.min_max._replace(rule=rule)], witness)
    return Review(objections[0] or (objections[1] and f"for the min-max rule, {objections[1]}"))


def _wrong_figures(
    problem: Stochastic, claim: Claim[StochasticPolicy], witness: Witness, tolerance: float
) -> str:
    """Compare the reported figures with those that follow from the claimed flows."""
    flows, policy = witness.best.flows, claim.policy
    if policy["order_now"] and not can_arrive(problem, problem.lead_periods):
        return "today's order cannot arrive"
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
        if not (doubted := [index for index in doubted if objections[index]]):
            break
    return objections


def _difference(problem: Stochastic, found: Estimate, claimed: Performance, periods: int) -> str:
    allowed = _STANDARD_ERRORS * np.hypot(found.errors, claimed.errors)
    allowed += _RARE_EVENTS * _event_sizes(problem, found, claimed, periods)
    if problem.is_long_run:
        allowed += _WINDOW_BIAS * found.largest
    is_close = np.abs(found.means[: len(allowed)] - claimed.flows) <= allowed
    if is_close.all():
        return ""
    first = int(is_close.argmin())
    name = PeriodFlows._fields[first]
    return differs(claimed.flows._asdict(), found.flows._asdict(), [name], float(allowed[first]))


def _event_sizes(
    problem: Stochastic, found: Estimate, claimed: Performance, periods: int
) -> Floats:
    """Return what one rare event adds to each mean flow, in the smaller of the two samples."""
    # An event that this sample lacks is taken to be as large as its largest demand or delivery.
    units = max(found.largest[DEMAND], found.largest[DELIVERY], order_step(problem))
    sizes = np.maximum(found.largest, units)
    sizes[ORDER_COST], sizes[DISCOUNT] = max(problem.order_costs), units * problem.unit_cost
    weight = found.weight
    if any(claimed.errors):
        claimed_periods = _QUICK_PERIODS if problem.method == "quick" else _CLAIMED_PERIODS
        weight *= max(periods / claimed_periods, 1.0)
    return weight * sizes
