"""Finds the best plan for a season.

1. A shortest path over a grid of times suggests the number of orders n.
2. For a given n, a finer grid picks each order's region, and one NLP then optimises the times.
   Orders change region for as long as that pays.
3. A pattern search on n repeats step 2, until both neighbours of the best n are worse.
"""

import math
from collections.abc import Callable

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import by_block
from pyomo_models.engine.job import Finding, RegionOutcome, solver_failed
from pyomo_models.kinds.horizon.orders import SeasonOrders, SeasonPlan, region_name, times_of
from pyomo_models.kinds.horizon.paths import best_nearby, best_path, natural_times, spaced
from pyomo_models.kinds.horizon.policy import EqualIntervals, SeasonSolution
from pyomo_models.kinds.horizon.problem import MAX_ORDERS
from pyomo_models.nonlinear.coroutines import Search, solve_assembly, solve_subproblems
from pyomo_models.nonlinear.subproblem import row_of
from pyomo_models.result import Status
from pyomo_models.solvers.termination import StopReason, Termination

#: The moves of each time, measured in orders. The far ones find a count's best basin, and the near
#: ones cross the border of a region.
_FAR = np.array([-1.5, -1, -0.7, -0.4, -0.2, 0, 0.2, 0.4, 0.7, 1, 1.5])
_NEAR = np.array([-0.25, -0.04, -0.003, 0, 0.003, 0.04, 0.25])
_STILL = np.zeros(1)
_FEW, _MOST_ROUNDS = 10, 12
#: A plan must gain the first share to replace another. The second share of the season is added to a
#: span to carry it over a border.
_GAIN, _BORDER = 1e-9, 1e-7


def search_season(orders: SeasonOrders, is_plain: bool) -> Search[Finding[SeasonSolution]]:
    """`is_plain` says that the analyst has chosen neither a solver nor a hook."""
    fixed = orders.season.deliveries
    path = None if fixed else (yield from best_path(orders))
    guide = natural_times(orders) if path is None else (path, np.arange(float(len(path))))
    counts = _Counts(orders, guide, is_plain)
    if fixed or path is None:
        best = fixed or 1
        yield from counts.value(best)
    else:
        best = yield from least_count(counts.value, len(path) - 1)
    finding = Finding[SeasonSolution]("optimal", regions=counts.regions())
    failed = [count for count in counts.failures if abs(count - best) <= 1]
    if failed:
        finding = solver_failed(f"in region {region_name(failed[0])}", counts.failures[failed[0]])
    elif (plan := counts.plans[best]) is None:
        finding.status, finding.message = "infeasible", _conflict(orders, is_plain)
    else:
        equal = (yield from _best_equal(orders, best)) if is_plain else None
        finding.plan = SeasonSolution(orders, plan, equal)
    return finding


def least_count(value: Callable[[int], Search[float]], count: int) -> Search[int]:
    """Minimise `value` over the count by a pattern search, first finding a feasible count.

    The step doubles after a gain and halves otherwise. `value` must cache its answers.
    """
    most = min(8 * count + 16, MAX_ORDERS)
    while (least := (yield from value(count))) == math.inf and count < most:
        count = min(count + 1 + count // 4, most)
    step = 1
    while step and least < math.inf:
        for other in (min(count + step, MAX_ORDERS), max(count - step, 1)):
            if (found := (yield from value(other))) < least - _GAIN * abs(least):
                count, least, step = other, found, 4 * step
                break
        step //= 2
    return count


class _Counts:
    """The best plan for each number of orders that has been tried."""

    def __init__(self, orders: SeasonOrders, guide: tuple[Floats, Floats], is_plain: bool) -> None:
        self.orders, self.guide, self.is_plain = orders, guide, is_plain
        self.plans: dict[int, SeasonPlan | None] = {}
        self.failures: dict[int, Termination] = {}

    def value(self, count: int) -> Search[float]:
        if count not in self.plans:
            self.plans[count] = yield from self._best(count)
        return plan.value if (plan := self.plans[count]) else math.inf

    def regions(self) -> list[RegionOutcome]:
        listed = []
        for count, plan in sorted(self.plans.items()):
            if plan:
                solution = SeasonSolution(self.orders, plan, None)
                listed.append(RegionOutcome(region_name(count), "optimal", plan.value, solution))
            else:
                status: Status = "failed" if count in self.failures else "infeasible"
                listed.append(RegionOutcome(region_name(count), status))
        return listed

    def _best(self, count: int) -> Search[SeasonPlan | None]:
        orders, times = self.orders, spaced(*self.guide, count)
        has_basins = len(orders.models) > 1 or orders.lot.impatience or orders.season.deliveries
        # Among many orders, one more or fewer leaves the grid's path a good guide.
        is_far = has_basins and (count <= _FEW or orders.season.deliveries)
        start = yield from best_nearby(orders, times, _FAR if is_far else _STILL)
        if start is None:
            spans = yield from orders.cost_spans(times[:-1], times[1:], is_relaxed=True)
            start = spans.plan(times, np.arange(count))
        best = (yield from self._solved(start)) if start.value < math.inf else None
        rounds = _MOST_ROUNDS if len(orders.models) > 1 else 0
        for _ in range(rounds):
            better = (yield from self._across_borders(best)) if best else None
            if better is None:
                break
            best = better
        if best:
            self.failures.pop(count, None)
        return best

    def _across_borders(self, plan: SeasonPlan) -> Search[SeasonPlan | None]:
        """Return a better plan in which some orders have other regions, if there is one."""
        nearby = yield from best_nearby(self.orders, plan.times, _NEAR)
        trials = [nearby] if nearby and np.any(nearby.regions != plan.regions) else []
        if not self.is_plain:
            # The grid knows nothing of a hook, so each border that holds an order is tried.
            trials += yield from self._switches(plan)
        for trial in trials:
            solved = yield from self._solved(trial)
            if solved and solved.value < plan.value - _GAIN * abs(plan.value):
                return solved
        return None

    def _switches(self, plan: SeasonPlan) -> Search[list[SeasonPlan]]:
        """Return the plans in which one order on the border of its region has crossed it."""
        each, lengths = np.arange(len(plan.regions)), np.diff(plan.times)
        trials = {}
        for stretch in (-1e-4, 1e-4):
            ends = plan.times[1:] + stretch * lengths + _BORDER * self.orders.length
            spans = yield from self.orders.cost_spans(plan.times[:-1], ends)
            moved = spans.plan(plan.times, each)
            for k in np.flatnonzero((moved.regions != plan.regions) & (spans.least < np.inf)):
                regions, solutions = plan.regions.copy(), list(plan.solutions)
                regions[k], solutions[k] = moved.regions[k], moved.solutions[k]
                trials[regions.tobytes()] = plan._replace(regions=regions, solutions=solutions)
        return list(trials.values())

    def _solved(self, plan: SeasonPlan) -> Search[SeasonPlan | None]:
        """Optimise the times of a plan, with each order kept in its region."""
        count = len(plan.regions)
        solutions: list[dict[str, float]] = [{} for _ in range(count)]
        if self.is_plain and count > 1:
            assembly, members = self.orders.assembly(plan)
            termination, value, parts, _ = yield from solve_assembly(assembly)
            terminations = [] if termination.converged else [termination]
            for own, columns in zip(members, parts, strict=True):
                for row, order in enumerate(own):
                    solutions[order] = row_of(columns, row)
        else:
            (optima,) = yield from solve_subproblems([self.orders.whole(plan)])
            terminations = [failure.termination for failure in optima.failures] or [
                Termination(StopReason.INFEASIBLE)
            ]
            for found in optima.candidates[:1]:
                terminations, value = [], found.value
                for order, name, level in by_block("order", found.solution):
                    solutions[order][name] = level
        if not terminations:
            return SeasonPlan(times_of(solutions), plan.regions, solutions, value)
        if terminations[0].reason is not StopReason.INFEASIBLE:
            self.failures[count] = terminations[0]
        return None


def _best_equal(orders: SeasonOrders, near: int) -> Search[EqualIntervals | None]:
    """Return the best plan whose orders cover equal spans."""
    values: dict[int, float] = {}

    def value(count: int) -> Search[float]:
        if count not in values:
            times = np.linspace(0, orders.length, count + 1)
            values[count] = float((yield from orders.cost_spans(times[:-1], times[1:])).least.sum())
        return values[count]

    count = orders.season.deliveries or (yield from least_count(value, near))
    least = yield from value(count)
    return EqualIntervals(count, least) if least < math.inf else None


def _conflict(orders: SeasonOrders, is_plain: bool) -> str:
    season = orders.season
    names = ["deliveries", "shelf_life"]
    if not orders.lot.can_rent:
        names.append("capacity")
    terms = [f"{n} = {getattr(season, n):g}" for n in names if getattr(season, n) is not None]
    if not is_plain:
        terms.append("any constraints of a hook")
    return f"no plan can meet {' together with '.join(terms) or 'the terms'}; relax one"
