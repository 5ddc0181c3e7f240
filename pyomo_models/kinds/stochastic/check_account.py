"""The checker's account of a rule: its mean flows on the checker's own paths, and their costs."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.check_replay import Replay, order_step
from pyomo_models.kinds.stochastic.problem import Stochastic

_FEWEST_PATHS = 64
#: The stock must balance to this share of what moves in a period.
_ROUNDING = 1e-9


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


def stream(problem: Stochastic, seed: int) -> np.random.Generator:
    name = zlib.crc32(problem.name.encode(errors="backslashreplace"))
    return np.random.Generator(np.random.SFC64([seed, name]))


def min_max_rule(problem: Stochastic, reorder_points: Floats, levels: Floats) -> OrderRule:
    step = order_step(problem)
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
    largest = np.zeros(len(PeriodFlows._fields))
    by_path = np.zeros((len(largest), paths))
    sales = given = growth = 0.0
    for weight, day in zip(weights, replay.run(rule, len(weights)), strict=True):
        table = np.array(day.flows)
        arrived = day.given + day.flows.delivery
        gone = day.sales + day.flows.written_off + day.flows.spoiled
        scale = 1 + np.max(arrived + day.flows.closing_stock + gone)
        if not np.abs(arrived - gone - day.growth).max() <= _ROUNDING * scale:
            replay.violations["the stock does not balance"] = None
        if weight:
            by_path += weight * table
            largest = np.maximum(largest, table.max(axis=1))
            sales += weight * float(day.sales.mean())
            given += weight * day.given
            growth += weight * float(day.growth.mean())
    one_period = float(weights.max()) / paths
    return Estimate(by_path, sales, given, growth, largest, one_period, list(replay.violations))


def costs_of(problem: Stochastic, flows: PeriodFlows) -> dict[str, float]:
    """Price the flows, for each unit of time in the long run."""
    length, unit_cost = problem.period_length, problem.unit_cost
    holding = problem.holding_cost + problem.holding_rate * unit_cost
    discounts = [unit_cost - entry.unit_cost for entry in problem.lot.price_breaks]
    costs = {
        "ordering": flows.order_cost,
        "holding_own": flows.closing_stock * length * holding,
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


def _weights(problem: Stochastic, memory: int) -> Floats:
    """Return each period's weight. In the long run it is a bell after the warm-up."""
    if not problem.is_long_run:
        return np.ones(len(problem.demands))
    weeks = np.ones(7 * math.ceil(2 * memory / 7))
    bell = np.convolve(np.convolve(weeks, weeks), weeks)
    weights = np.append(np.zeros(problem.periods_to_clear + 2 * memory + 5), bell)
    return weights / weights.sum()
