"""The checker's account of a rule: its mean flows on the checker's own paths, and their costs."""

import math
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from pyomo_models.checker import ordering as flow
from pyomo_models.checker.ordering import Inventory, OrderRule, PeriodFlows
from pyomo_models.common.arrays import Flags, Floats, Records
from pyomo_models.kinds.stochastic.check_customers import customers
from pyomo_models.kinds.stochastic.check_period import CARRIED, ENTRIES, FOUND, GIVEN, ORDER, SALES
from pyomo_models.kinds.stochastic.check_replay import Replay, order_step
from pyomo_models.kinds.stochastic.compiling import compiled
from pyomo_models.kinds.stochastic.problem import Stochastic

_FEWEST_PATHS = 64
_FLOWS = len(PeriodFlows._fields)
#: The stock must balance to this share of what moves in a period, and an order must keep to the
#: terms to the second share of its size.
_BALANCE, _ROUNDING = 1e-9, 1e-7


class Estimate(NamedTuple):
    """The checker's account of a rule: totals over a forecast, or else means of one period."""

    #: A row for each field of PeriodFlows, and a column for each path.
    by_path: Floats
    #: The mean of each entry of the ledger.
    means: Floats
    #: The standard error of each flow, and its largest value in one period.
    errors: Floats
    largest: Floats
    #: The weight of one period of one path in the means.
    weight: float
    violations: list[str]
    #: With a min_display: the mean and the deviation (rows) of each period's closing stock.
    closing_stocks: Floats | None = None

    @property
    def flows(self) -> PeriodFlows:
        return PeriodFlows._make(self.means[:_FLOWS].tolist())


def min_max_rule(
    problem: Stochastic, reorder_points: Iterable[float], levels: Iterable[float]
) -> OrderRule:
    step = order_step(problem)
    most = problem.max_order or math.inf
    if step and problem.max_order:
        most = step * math.floor(most / step + 1e-9)

    pairs = list(zip(map(float, reorder_points), map(float, levels), strict=True))
    first_day = problem.first_weekday
    sizes = float(problem.min_order), float(step), float(most)

    def rule(inventory: Inventory) -> Floats:
        today, lots, stock, backlog = inventory
        orders = -backlog
        _top_up(lots, stock, *pairs[(first_day + today) % len(pairs)], *sizes, orders)
        return orders

    return rule


@compiled
def _top_up(
    lots: Records,
    stock: Floats,
    reorder_point: float,
    level: float,
    least: float,
    step: float,
    most: float,
    orders: Floats,
) -> None:
    """`orders` comes in as minus the backlog, and first becomes the position."""
    for lot in lots:
        quantity = stock[lot["row"]]
        for path in range(len(orders)):
            orders[path] += quantity[path]
    for path in range(len(orders)):
        position = orders[path]
        order = max(level - position, least)
        if step:
            order = step * max(np.ceil(order / step - 1e-9), 1.0)
        is_due = (position <= reorder_point) & (position < level)
        orders[path] = min(order, most) if is_due else 0.0


class Audit:
    """Paths of about `periods` measured periods. `memory` sets the length of a long-run path."""

    def __init__(
        self, problem: Stochastic, random: np.random.Generator, periods: int, memory: int
    ) -> None:
        if not problem.is_measured_from_today:
            problem = problem.changed({"lots": None, "opening_stock": None})
        self.problem, self._weights = problem, _weights(problem, memory)
        peak = float(self._weights.max())
        paths = max(round(periods * peak / float(self._weights.sum())), _FEWEST_PATHS)
        # The processor takes this many paths in one step, so a few more cost nothing.
        paths += -paths % 16
        self._one_period = peak / paths
        drawn = customers(problem, random, len(self._weights), paths)
        self._replay = Replay(problem, drawn, random)

    def estimate(self, rule: OrderRule) -> Estimate:
        problem, paths, first = self.problem, self._replay.paths, 0
        # np.zeros may leave pages unmapped, and a masked vector store to one is 30 times as slow.
        sums, largest = np.full((2, ENTRIES, paths), 0.0)
        is_broken, closing_stocks = np.zeros(4, bool), []
        sizes = float(problem.min_order), problem.max_order or math.inf, float(order_step(problem))
        for ledger in self._replay.run(rule):
            if problem.fixed_order and not first:
                # The planner's own order may break the terms.
                ledger[0, ORDER] = 0.0
            _audit(ledger, self._weights[first:], *sizes, sums, largest, is_broken)
            if problem.min_display:
                stocks = ledger[:, flow.CLOSING_STOCK]
                closing_stocks.append([stocks.mean(axis=1), stocks.std(axis=1)])
            first += len(ledger)
        faults = (
            "an order is below min_order",
            "an order is above max_order",
            "an order is not whole packs" if problem.pack_size else "an order is not whole units",
            "the stock does not balance",
        )
        summary = np.empty((3, ENTRIES))
        _sum_up(sums, largest, summary)
        return Estimate(
            by_path=sums[:_FLOWS],
            means=summary[0],
            errors=summary[1, :_FLOWS],
            largest=summary[2, :_FLOWS],
            weight=self._one_period,
            violations=list(compress(faults, is_broken.tolist())),
            closing_stocks=np.hstack(closing_stocks) if closing_stocks else None,
        )


@compiled
def _audit(
    ledger: Floats,
    weights: Floats,
    least: float,
    most: float,
    step: float,
    sums: Floats,
    largest: Floats,
    is_broken: Flags,
) -> None:
    """Add up a block of the ledger, and hold each period to the terms and to the balance."""
    below = above = uneven = unbalanced = 0
    per_step = 1 / step if step else 0.0
    for period in range(len(ledger)):
        day, weight = ledger[period], weights[period]
        for entry in range(ENTRIES if weight else 0):
            values, total, peak = day[entry], sums[entry], largest[entry]
            for path in range(len(values)):
                total[path] += weight * values[path]
            for path in range(len(values) if entry < _FLOWS else 0):
                peak[path] = max(peak[path], values[path])
        orders = day[ORDER]
        for path in range(len(orders)):
            order = orders[path]
            steps = order * per_step
            below += (order != 0) & (not order >= least * (1 - _ROUNDING))
            above += order > most * (1 + _ROUNDING)
            uneven += abs(steps - np.rint(steps)) > _ROUNDING
        for path in range(len(orders)):
            came = day[FOUND, path] + day[GIVEN, path] + day[flow.DELIVERY, path]
            went = day[SALES, path] + day[flow.WRITTEN_OFF, path] + day[flow.SPOILED, path]
            unbalanced += not abs(came - went - day[CARRIED, path]) <= _BALANCE * (1 + came + went)
    for number, count in enumerate((below, above, uneven, unbalanced)):
        is_broken[number] |= count > 0


@compiled
def _sum_up(sums: Floats, largest: Floats, summary: Floats) -> None:
    """Give each entry's mean over the paths, the standard error of that, and its largest value."""
    paths = sums.shape[1]
    for entry in range(len(sums)):
        values, peaks = sums[entry], largest[entry]
        # Sums around the first value lose no digits if the paths hardly differ.
        total = squares = peak = 0.0
        for path in range(paths):
            total += values[path] - values[0]
            squares += (values[path] - values[0]) * (values[path] - values[0])
            peak = max(peak, peaks[path])
        variance = max(squares - total * total / paths, 0.0) / (paths - 1)
        summary[0, entry] = values[0] + total / paths
        summary[1, entry], summary[2, entry] = math.sqrt(variance / paths), peak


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
    span = time_span(problem)
    return {name: float(cost) / span + 0.0 for name, cost in costs.items()}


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
