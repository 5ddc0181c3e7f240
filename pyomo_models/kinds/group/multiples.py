"""Joint replenishment: finds the base cycle T, and the multiple k_i of it at which each item comes.

    minimise K/T + Σ_i g_i(k_i·T)    over T > 0 and whole k_i ≥ 1

K is the joint order cost, and g_i is item i's least cost at a given cycle, with the Lagrangian
terms of any shared limits. The method is branch and bound on T:

1. Cover all T that could be optimal with intervals, and bound each (`cycle_bounds.py`).
2. Halve the intervals with the lowest bounds, and drop those that cannot beat the incumbent.
3. At a single T the best multiples are known. Solve the group's NLP with them for a new incumbent.
4. When the intervals are narrow, solve the vectors of multiples that are left, by rising bound.

Reference: Goyal, "Determination of optimum packaging frequency of items jointly replenished",
Management Science 21 (1974), for the problem and the search over T.
"""

import heapq
import math
from collections.abc import Hashable, Iterator
from itertools import islice, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.group.coupling import GroupPlan, ItemChoice, solve_coupled
from pyomo_models.kinds.group.cycle_bounds import CycleBounds, CycleInterval
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Interval

#: The ratio of the ends of the first intervals, and how many of them are added at a time.
_FIRST_RATIO, _FIRST_AT_ONCE = 1.3, 8
_MOST_EXTENSIONS = 12
_HALVED_AT_ONCE = 12
#: A group of up to this many items can afford to try many vectors of multiples.
_SMALL = 12
#: Limits on the work of one search: small NLPs, items in all the vectors solved, and vectors.
_MOST_ROWS, _MOST_ITEMS_SOLVED, _MOST_VECTORS = 1_500_000, 2500, 150


class GroupCut(NamedTuple):
    """The group's cost and resource use at the Lagrangian optimum for one set of multipliers."""

    value: float
    use: tuple[float, ...]


class _Vector(NamedTuple):
    """One option for each item, within one interval."""

    bound: float
    interval: CycleInterval
    options: Indices


class JointSearch:
    """Keeps the incumbent from one set of multipliers to the next."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.joint_cost = relaxation, relaxation.group.joint_order_cost
        self.incumbent: GroupPlan | None = None
        self.cuts: list[GroupCut] = []
        self._order_costs = np.array([item.order_cost for item in relaxation.items])
        self._tried: set[Hashable] = set()
        #: The least relaxed cost at any single T, under the current multipliers. No lower bound can
        #: rise above it.
        self._relaxed_best = math.inf

    @property
    def upper_bound(self) -> float:
        return self.incumbent.value if self.incumbent else math.inf

    def search(self, multipliers: Floats, gap: float, *, is_last: bool) -> Search[None]:
        """Raise the relaxation's bound at these multipliers, and improve the incumbent."""
        relaxation = self.relaxation
        bounds = CycleBounds(relaxation, (yield from relaxation.solve(multipliers)), multipliers)
        self._relaxed_best = math.inf
        intervals, shortest = yield from self._first_intervals(bounds)
        is_thorough = is_last and len(relaxation.items) <= _SMALL and bool(multipliers.any())
        intervals = yield from self._narrowed(bounds, intervals, gap, is_thorough)
        if intervals:
            self._add_cut(bounds, intervals[0], multipliers)
            yield from self._solve_vector(bounds, intervals[0], intervals[0].cheapest)
        is_exhausted = is_last and (yield from self._enumerate(bounds, intervals))

        # The first bound covers every T below the intervals.
        lower_bounds = [bounds.floor + self.joint_cost / shortest, self.upper_bound]
        # Under a limit, a multiple that no interval lists may be best, so enumeration proves
        # nothing.
        if not is_exhausted or relaxation.names or relaxation.has_stalled:
            lower_bounds += [interval.bound for interval in intervals]
        relaxation.raise_bound(min(lower_bounds), multipliers)

    def _first_intervals(self, bounds: CycleBounds) -> Search[tuple[list[CycleInterval], float]]:
        """Cover T from a guess up to infinity, and down until the joint cost alone is too much.

        Return the intervals, and the shortest T that they cover.
        """
        _, best_minima = np.unique(bounds.owners, return_index=True)
        natural = [own[0].start.get("own_time", 0.0) for own in self.relaxation.regions if own]
        guess = max(float(np.median(bounds.cycles[best_minima])), float(np.median(natural))) or 1.0
        intervals: list[CycleInterval] = []
        shortest = guess
        for _ in range(_MOST_EXTENSIONS):
            edges = (shortest / _FIRST_RATIO ** np.arange(_FIRST_AT_ONCE + 1)).tolist()
            spans = [(low, high) for high, low in pairwise(edges)]
            if not intervals:
                spans.append((guess, math.inf))
            intervals += yield from bounds.of(spans)
            shortest = edges[-1]
            yield from self._probe(bounds, min(intervals, key=attrgetter("bound")))
            # With no incumbent yet, allow for a duality gap of a quarter.
            estimate = self._relaxed_best + abs(self._relaxed_best) / 4
            target = self.upper_bound if self.incumbent else estimate
            if bounds.floor + self.joint_cost / shortest >= target:
                break
        return [interval for interval in intervals if interval.bound < math.inf], shortest

    def _narrowed(
        self, bounds: CycleBounds, intervals: list[CycleInterval], gap: float, is_thorough: bool
    ) -> Search[list[CycleInterval]]:
        """Halve intervals until their bounds are accurate enough. Return them by rising bound."""
        rows = 0
        while intervals:
            intervals.sort(key=attrgetter("bound"))
            lowest = intervals[0]
            cutoff = min(self.upper_bound, self._relaxed_best)
            tolerance = gap * abs(self.upper_bound if self.incumbent else lowest.bound) / 4
            if is_thorough and self.incumbent:
                # Intervals within the duality gap cannot raise the bound, but narrowing them
                # separates the vectors that are worth solving.
                cutoff = self.upper_bound
                tolerance = max(tolerance, (self.upper_bound - lowest.bound) / 10)
            wide = [
                interval
                for interval in intervals
                if interval.bound < cutoff - tolerance and self._error(interval) > tolerance
            ][:_HALVED_AT_ONCE]
            rows += 2 * sum(len(interval.items) for interval in wide)
            if not wide or rows > _MOST_ROWS:
                break
            if wide[0] is lowest:
                yield from self._probe(bounds, lowest)
            halved = set(map(id, wide))
            intervals = [interval for interval in intervals if id(interval) not in halved]
            intervals += yield from bounds.of([half for one in wide for half in _halves(one)])
            intervals = [interval for interval in intervals if interval.bound < self.upper_bound]
        return intervals

    def _probe(self, bounds: CycleBounds, interval: CycleInterval) -> Search[None]:
        """Try the best vector at the interval's middle. The interval's own may suit no single T."""
        middle = _middle(interval)
        (point,) = yield from bounds.of([(middle * (1 - 1e-9), middle)])
        if point.bound < min(self.upper_bound, self._relaxed_best):
            self._relaxed_best = point.bound
            yield from self._solve_vector(bounds, point, point.cheapest)

    def _error(self, interval: CycleInterval) -> float:
        """Estimate the bound's error, as the change in the ordering cost across the interval."""
        cheapest = interval.cheapest
        own_costs = self._order_costs[interval.items[cheapest]] / interval.multiples[cheapest]
        ordering = self.joint_cost + np.sum(own_costs)
        return float(ordering / interval.low * (interval.high / interval.low - 1))

    def _add_cut(self, bounds: CycleBounds, interval: CycleInterval, multipliers: Floats) -> None:
        solutions = [bounds.solution(interval, option) for option in interval.cheapest.tolist()]
        use = [sum(own[f"{name}_use"] for own in solutions) for name in self.relaxation.names]
        value = interval.bound + bounds.constant - float(multipliers @ np.array(use))
        self.cuts.append(GroupCut(value, tuple(use)))

    def _solve_vector(
        self, bounds: CycleBounds, interval: CycleInterval, options: Indices
    ) -> Search[bool]:
        """Solve the group's NLP with these options. Return False if it needed no solving."""
        if interval.bound == math.inf:
            return False
        regions = [bounds.minima[index].subproblem for index in interval.minima[options]]
        key = interval.multiples[options].tobytes(), tuple(region.region for region in regions)
        if key in self._tried:
            return False
        self._tried.add(key)
        picks = [
            ItemChoice(region, bounds.solution(interval, option), int(interval.multiples[option]))
            for region, option in zip(regions, options.tolist(), strict=True)
        ]
        cycle = float(np.median([pick.solution["cycle_length"] / pick.multiple for pick in picks]))
        plan = yield from solve_coupled(self.relaxation, picks, cycle)
        if plan and plan.value < self.upper_bound - 1e-9 * abs(plan.value):
            self.incumbent = plan
        return True

    def _enumerate(self, bounds: CycleBounds, intervals: list[CycleInterval]) -> Search[bool]:
        """Solve the vectors that no bound rules out, best first. Return whether none is left."""
        budget = min(_MOST_VECTORS, max(_MOST_ITEMS_SOLVED // len(self.relaxation.items), 2))
        vectors = heapq.merge(*map(_vectors, intervals), key=attrgetter("bound"))
        for vector in islice(vectors, 100 * budget):
            if vector.bound >= self.upper_bound:
                return True
            if budget == 0:
                return False
            if (yield from self._solve_vector(bounds, vector.interval, vector.options)):
                budget -= 1
        return next(vectors, None) is None


def _middle(interval: CycleInterval) -> float:
    if interval.high == math.inf:
        return _FIRST_RATIO**2 * interval.low
    return math.sqrt(interval.low * interval.high)


def _halves(interval: CycleInterval) -> list[Interval]:
    middle = _middle(interval)
    return [(interval.low, middle), (middle, interval.high)]


def _vectors(interval: CycleInterval) -> Iterator[_Vector]:
    """Yield every vector of an interval, by rising bound.

    A vector is stored as the sorted list of its moves, where a move takes one item to its next
    option. Only items from the last move onwards are moved, so each vector is reached once.
    """
    cheapest = interval.cheapest
    ends = np.append(cheapest[1:], len(interval.items))
    heap: list[tuple[float, tuple[int, ...]]] = [(interval.bound, ())]
    while heap:
        bound, moves = heapq.heappop(heap)
        options = cheapest + np.bincount(np.array(moves, dtype=np.intp), minlength=len(cheapest))
        yield _Vector(bound, interval, options)
        first = moves[-1] if moves else 0
        movable = first + np.flatnonzero((options + 1 < ends)[first:])
        extras = interval.values[options[movable] + 1] - interval.values[options[movable]]
        for item, extra in zip(movable.tolist(), extras.tolist(), strict=True):
            heapq.heappush(heap, (bound + extra, (*moves, item)))
