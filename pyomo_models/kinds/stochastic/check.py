"""Checks an answer by a simulation of its own, which shares no code with the search.

The costs are worked out again from the claimed flows, and must agree to the kind's tolerance. The
rule is then simulated, as is the min-max rule from its reported numbers. Every order must keep to
the supplier's terms, the stock must balance on every path, and each mean flow must agree with the
claim to within what chance explains. A disagreement is tried again on more and longer paths, so
that among thousands of items neither chance nor a slow start rejects a right answer.
"""

import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule, Performance, PeriodFlows, Witness
from pyomo_models.checker.review import Claim, Review, compare_costs, differs, first_objection
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.check_replay import Replay
from pyomo_models.kinds.stochastic.problem import Stochastic, StochasticPolicy

#: Each attempt has so many measured periods, and in the long run paths so many times as long.
_ATTEMPTS = ((20_000, 1), (160_000, 6), (640_000, 24))
_STANDARD_ERRORS = 4.5
#: A rare event may be missing from a sample. The comparison allows for this many of the largest.
_RARE_EVENTS = 4
#: A simulated claim rests on at least this many periods.
_CLAIMED_PERIODS = 80_000
#: A mean over a finite time misses that of a regular cycle by up to this share of the cycle's peak.
_WINDOW_BIAS = 5e-4
_FEWEST_PATHS = 64
#: No path of the long run is lengthened beyond about this many periods.
_LONGEST_PATH = 40_000


class Estimate(NamedTuple):
    """The checker's account of a rule: totals over a forecast, or else means of one period."""

    #: A row for each field of PeriodFlows, and a column for each path.
    by_path: Floats
    sales: float
    given: float
    growth: float
    #: The largest value of each flow in one period, and the weight of one period in the means.
    largest: Floats
    weight: float
    violations: list[str]

    @property
    def flows(self) -> PeriodFlows:
        return PeriodFlows(*self.by_path.mean(axis=1).tolist())

    @property
    def errors(self) -> Floats:
        return self.by_path.std(axis=1, ddof=1) / math.sqrt(self.by_path.shape[1])


def check_stochastic(
    problem: Stochastic, claim: Claim[StochasticPolicy], tolerance: float
) -> Review:
    witness, policy = claim.witness, claim.policy
    assert isinstance(witness, Witness)
    random = stream(problem, witness.seed)
    rule = min_max_rule(problem, np.ravel(policy["reorder_point"]), np.ravel(policy["order_up_to"]))

    def objections() -> Iterator[str]:
        yield _wrong_figures(problem, claim, witness, tolerance)
        best = witness.best
        if problem.is_measured_from_today:
            best = best._replace(rule=_starting_with(policy["order_now"], best.rule))
        yield _disagreement(problem, best, witness.memory, random)
        if objection := _disagreement(
            problem, witness.min_max._replace(rule=rule), witness.memory, random
        ):
            yield f"for the min-max rule, {objection}"

    return Review(first_objection(objections()))


def stream(problem: Stochastic, seed: int) -> np.random.Generator:
    name = zlib.crc32(problem.name.encode(errors="backslashreplace"))
    return np.random.Generator(np.random.SFC64([seed, name]))


def min_max_rule(problem: Stochastic, reorder_points: Floats, levels: Floats) -> OrderRule:
    step = problem.pack_size or (1.0 if problem.whole_units else 0.0)
    most = problem.max_order or math.inf
    if step and problem.max_order:
        most = step * math.floor(most / step + 1e-9)

    def rule(inventory: Inventory) -> Floats:
        day = (problem.first_weekday + inventory.period) % len(levels)
        position = inventory.position
        order = np.maximum(levels[day] - position, problem.min_order)
        if step:
            order = step * np.maximum(np.ceil(order / step - 1e-9), 1)
        is_due = (position <= reorder_points[day]) & (position < levels[day])
        return np.where(is_due, np.minimum(order, most), 0.0)

    return rule


def estimate(
    problem: Stochastic, rule: OrderRule, random: np.random.Generator, periods: int, memory: int
) -> Estimate:
    """Simulate about `periods` measured periods. `memory` sets the length of a long-run path."""
    if not problem.is_measured_from_today:
        problem = problem.changed({"lots": None, "opening_stock": None})
    weights = _weights(problem, memory)
    paths = max(round(periods * float(weights.max() / weights.sum())), _FEWEST_PATHS)
    replay = Replay(problem, random, paths)
    by_path, largest = (
        np.zeros((len(PeriodFlows._fields), paths)),
        np.zeros(len(PeriodFlows._fields)),
    )
    sales = given = growth = 0.0
    for weight, day in zip(weights, replay.run(rule, len(weights)), strict=True):
        table = np.array(day.flows)
        arrived = day.given + day.flows.delivery
        gone = day.sales + day.flows.written_off + day.flows.spoiled
        scale = 1 + np.max(arrived + day.flows.closing_stock + gone)
        if not np.abs(arrived - gone - day.growth).max() <= 1e-9 * scale:
            replay.violations["the stock does not balance"] = None
        if weight:
            by_path += weight * table
            largest = np.maximum(largest, table.max(axis=1))
            sales += weight * float(day.sales.mean())
            given += weight * day.given
            growth += weight * float(day.growth.mean())
    return Estimate(
        by_path, sales, given, growth, largest, weights.max() / paths, [*replay.violations]
    )


def costs_of(problem: Stochastic, flows: PeriodFlows) -> dict[str, float]:
    """Price the flows, for each unit of time in the long run."""
    length, unit_cost = problem.period_length, problem.unit_cost
    discounts = [unit_cost - entry.unit_cost for entry in problem.lot.price_breaks]
    costs = {
        "ordering": flows.order_cost,
        "holding_own": flows.closing_stock
        * length
        * (problem.holding_cost + problem.holding_rate * unit_cost),
        "spoilage": flows.spoiled * unit_cost,
        "written_off": flows.written_off * unit_cost,
        "disposal": (flows.written_off + flows.spoiled) * problem.disposal_cost,
        "lost_sales": lost_sales(problem, flows) * (problem.lost_sale_cost or 0.0),
        "backlog": flows.backlog * length * (problem.backlog_cost or 0.0),
        "discount": flows.left_over * max(discounts, default=0.0) - flows.discount,
        "run_out": flows.run_out_waste * (unit_cost + problem.disposal_cost),
    }
    return {name: float(cost) / time_span(problem) + 0.0 for name, cost in costs.items()}


def margin_of(problem: Stochastic, flows: PeriodFlows) -> float | None:
    if problem.sense == "cost":
        return None
    sold = float(flows.demand) - lost_sales(problem, flows)
    return ((problem.price or 0.0) - problem.unit_cost) * sold / time_span(problem)


def objective_of(problem: Stochastic, flows: PeriodFlows) -> float:
    cost, margin = sum(costs_of(problem, flows).values()), margin_of(problem, flows)
    return cost if margin is None else margin - cost


def lost_sales(problem: Stochastic, flows: PeriodFlows) -> float:
    return float(flows.abandoned if problem.has_backlog else flows.unmet)


def time_span(problem: Stochastic) -> float:
    return problem.period_length if problem.is_long_run else 1.0


def _starting_with(order_now: float, rule: OrderRule) -> OrderRule:
    def reported(inventory: Inventory) -> Floats:
        return rule(inventory) if inventory.period else np.full(len(inventory.backlog), order_now)

    return reported


def _wrong_figures(
    problem: Stochastic, claim: Claim[StochasticPolicy], witness: Witness, tolerance: float
) -> str:
    """Compare the reported figures with those that follow from the claimed flows."""
    flows, policy = witness.best.flows, claim.policy
    if objection := compare_costs(
        claim, costs_of(problem, flows), margin_of(problem, flows), tolerance
    ):
        return objection
    if policy["order_now"] and not Replay(problem, stream(problem, 0), 1).can_arrive(
        problem.notice
    ):
        return "today's order cannot arrive"
    by_min_max = objective_of(problem, witness.min_max.flows)
    size = abs(by_min_max) + sum(map(abs, costs_of(problem, witness.min_max.flows).values()))
    served = {"fill_rate": max(1 - float(flows.unmet / flows.demand), 0.0) if flows.demand else 1.0}
    return first_objection(
        [
            differs(
                policy, {"min_max_objective": by_min_max}, ["min_max_objective"], tolerance * size
            ),
            differs(policy, served, ["fill_rate"], tolerance),
        ]
    )


def _disagreement(
    problem: Stochastic, claimed: Performance, memory: int, random: np.random.Generator
) -> str:
    for periods, stretch in _ATTEMPTS:
        found = estimate(
            problem,
            claimed.rule,
            random,
            periods,
            min(memory * stretch, max(memory, _LONGEST_PATH // 10)),
        )
        if found.violations:
            return found.violations[0]
        errors = np.hypot(found.errors, np.array(claimed.errors))
        allowed = _STANDARD_ERRORS * errors + _RARE_EVENTS * _event_sizes(
            problem, found, claimed, periods
        )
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
    units = max(
        float(largest.demand),
        float(largest.delivery),
        problem.pack_size or 0.0,
        float(problem.whole_units),
    )
    sizes = PeriodFlows(*np.maximum(found.largest, units))
    sizes = sizes._replace(order_cost=max(problem.order_costs), discount=units * problem.unit_cost)
    weight = found.weight
    if any(claimed.errors):
        weight *= max(periods / _CLAIMED_PERIODS, 1.0)
    return weight * np.array(sizes)


def _weights(problem: Stochastic, memory: int) -> Floats:
    """Return each period's weight. In the long run it is a bell after the warm-up."""
    if not problem.is_long_run:
        return np.ones(len(problem.demands))
    weeks = np.ones(7 * math.ceil(2 * memory / 7))
    bell = np.convolve(np.convolve(weeks, weeks), weeks)
    weights = np.append(np.zeros(problem.periods_to_clear + 2 * memory + 5), bell)
    return weights / weights.sum()
