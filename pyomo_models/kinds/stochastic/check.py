"""Checks an answer by a simulation of its own, which shares no code with the search.

The costs are worked out again from the claimed flows, and must agree to the kind's tolerance. The
rule is then simulated, as is the min-max rule from its reported numbers. Every order must keep to
the supplier's terms, the stock must balance on every path, and each mean flow must agree with the
claim to within what chance explains. A disagreement is tried again on more and longer paths, so
that among thousands of items neither chance nor a slow start rejects a right answer.
"""

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule, Performance, PeriodFlows, Witness
from pyomo_models.checker.review import Claim, Review, compare_costs, differs, first_objection
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.check_account import (
    Estimate,
    costs_of,
    estimate,
    margin_of,
    min_max_rule,
    objective_of,
    stream,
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
    random, best = stream(problem, witness.seed), witness.best
    if problem.is_measured_from_today:
        best = best._replace(rule=_starting_with(policy["order_now"], best.rule))
    if objection := _disagreement(problem, best, witness.memory, random):
        return Review(objection)
    rule = min_max_rule(problem, np.ravel(policy["reorder_point"]), np.ravel(policy["order_up_to"]))
    objection = _disagreement(problem, witness.min_max._replace(rule=rule), witness.memory, random)
    return Review(objection and f"for the min-max rule, {objection}")


def _starting_with(order_now: float, rule: OrderRule) -> OrderRule:
    def reported(inventory: Inventory) -> Floats:
        return rule(inventory) if inventory.period else np.full(len(inventory.backlog), order_now)

    return reported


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


def _disagreement(
    problem: Stochastic, claimed: Performance, memory: int, random: np.random.Generator
) -> str:
    attempts = [(_QUICK_PERIODS, 1)] if problem.method == "quick" else []
    for periods, stretch in (*attempts, *_ATTEMPTS):
        longer = max(memory, min(memory * stretch, _LONGEST_MEMORY))
        found = estimate(problem, claimed.rule, random, periods, longer)
        if found.violations:
            return found.violations[0]
        allowed = _STANDARD_ERRORS * np.hypot(found.errors, np.array(claimed.errors))
        allowed += _RARE_EVENTS * _event_sizes(problem, found, claimed, periods)
        if problem.is_long_run:
            allowed += _WINDOW_BIAS * found.largest
        objection = first_objection(
            differs(claimed.flows._asdict(), found.flows._asdict(), [name], float(allowed[k]))
            for k, name in enumerate(PeriodFlows._fields)
        )
        if not objection:
            break
    return objection


def _event_sizes(
    problem: Stochastic, found: Estimate, claimed: Performance, periods: int
) -> Floats:
    """Return what one rare event adds to each mean flow, in the smaller of the two samples."""
    largest = PeriodFlows(*found.largest)
    # An event that this sample lacks is taken to be as large as its largest demand or delivery.
    units = max(float(largest.demand), float(largest.delivery), order_step(problem))
    sizes = PeriodFlows(*np.maximum(found.largest, units))
    sizes = sizes._replace(order_cost=max(problem.order_costs), discount=units * problem.unit_cost)
    weight = found.weight
    if any(claimed.errors):
        claimed_periods = _QUICK_PERIODS if problem.method == "quick" else _CLAIMED_PERIODS
        weight *= max(periods / claimed_periods, 1.0)
    return weight * np.array(sizes)
