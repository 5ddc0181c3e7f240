"""The base cycle T and each item's multiple of it, by branch and bound on T.

Within a range of T, an item with the multiple k has its cycle within k times that range. Its least
cost there is one small NLP, and only the multiples next to its own best cycles need solving. The
sum over the items bounds the group's cost for the whole range. Ranges that cannot beat the best
plan are dropped and the others halved. The vectors of multiples that are left are then each solved
as one NLP.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.group.coupling import GroupPlan, ItemChoice, tied
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.instances import family_of
from pyomo_models.nonlinear.subproblem import Family, FamilyOptima, row_of

_FIRST_RATIO, _HALVED_AT_ONCE = 1.3, 12
_SMALL = 12
#: More multiples than this for one optimum are alike enough to be stood for by the middle ones.
_MOST_MULTIPLES = 8
#: Limits on the work of one search: small NLPs, and items in the vectors that are solved.
_MOST_ROWS, _MOST_ITEMS_SOLVED, _MOST_VECTORS = 1_500_000, 2500, 150


class _Range(NamedTuple):
    low: float
    high: float
    bound: float
    #: For each way to deliver an item, by item and then by rising cost: the item, that cost, its
    #: multiple, the optimum that it stems from, and where it lies among the solver's answers.
    items: Indices
    values: Floats
    multiples: Indices
    sources: Indices
    answers: list[FamilyOptima]
    rows: Indices

    @property
    def firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.items, prepend=-1))


class _Whole(NamedTuple):
    """The best that the whole group can do at some prices, without those."""

    value: float
    use: Floats


class Multiples:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.joint = relaxation, relaxation.group.joint_order_cost
        self.best: GroupPlan | None = None
        self.options: dict[int, _Whole] = {}
        self._tried: set[bytes] = set()

    @property
    def ceiling(self) -> float:
        return self.best.value if self.best else math.inf

    def search(self, multipliers: Floats, gap: float, *, is_last: bool) -> Search[None]:
        """Raise the market's bound with these prices, and improve on the best plan."""
        offers = yield from self.relaxation.round(multipliers)
        self._prepare(offers, multipliers)
        floor = sum(own[0].found.value for own in offers) - self.worth
        ranges, shortest = yield from self._first_ranges(floor)
        rows, bound = 0, floor + self.joint / shortest
        while ranges:
            ranges.sort(key=lambda one: one.bound)
            least, size = ranges[0], abs(self.best.value if self.best else ranges[0].bound)
            # The bound cannot rise past what one T has reached at these prices. Beyond that, finer
            # ranges only sort out the vectors, of which a small group may still try many.
            cutoff, tolerance = min(self.ceiling, self.reached), gap * size / 4
            if is_last and self.best and len(offers) <= _SMALL and multipliers.any():
                cutoff, tolerance = self.ceiling, max(tolerance, (self.ceiling - least.bound) / 10)
            wide = [
                one
                for one in ranges
                if one.bound < cutoff - tolerance and self._error(one) > tolerance
            ][:_HALVED_AT_ONCE]
            rows += 2 * sum(len(one.items) for one in wide)
            if not wide or rows > _MOST_ROWS:
                break
            if wide[0] is least:
                yield from self._probe(least)
            halved = set(map(id, wide))
            ranges = [one for one in ranges if id(one) not in halved]
            ranges += yield from self._bounded([half for one in wide for half in _halves(one)])
            ranges = [one for one in ranges if one.bound < self.ceiling]
        if ranges:
            self._record(ranges[0], multipliers)
            yield from self._try(ranges[0], ranges[0].firsts)
        is_complete = is_last and (yield from self._enumerate(ranges))
        if not is_complete or self.relaxation.names or self.relaxation.has_stalled:
            bound = min([bound, *(one.bound for one in ranges)])
        self.relaxation.raise_bound(min(bound, self.ceiling), multipliers)

    def _record(self, one: _Range, multipliers: Floats) -> None:
        solutions = [self._read(one, way) for way in one.firsts.tolist()]
        use = np.array(
            [
                sum(solution[f"{name}_use"] for solution in solutions)
                for name in self.relaxation.names
            ]
        )
        self.options[len(self.options)] = _Whole(
            one.bound + self.worth - float(multipliers @ use), use
        )

    def _read(self, one: _Range, way: int) -> dict[str, float]:
        solution = one.answers[self.family[one.sources[way]]].solution
        return row_of(solution, one.rows[way])

    def _prepare(self, offers: list[list[ItemOption]], multipliers: Floats) -> None:
        relaxation = self.relaxation
        self.worth, self.reached = float(multipliers @ relaxation.limits), math.inf
        self.found = [option.found for own in offers for option in own]
        self.owners = np.repeat(np.arange(len(offers)), list(map(len, offers)))
        self.cycles = np.array([found.solution["cycle_length"] for found in self.found])
        self.least = np.array([found.value for found in self.found])
        self.ordering = np.array([item.order_cost for item in relaxation.items])
        members: dict[Any, list[int]] = defaultdict(list)
        for k, found in enumerate(self.found):
            members[found.subproblem.blueprint].append(k)
        self.families, self.family, self.place = [], 0 * self.owners, 0 * self.owners
        for number, (blueprint, own) in enumerate(members.items()):
            optima = map(self.found.__getitem__, own)
            started = [found.subproblem._replace(start=found.solution) for found in optima]
            self.families.append(family_of(blueprint, started))
            self.family[own], self.place[own] = number, np.arange(len(own))

    def _first_ranges(self, floor: float) -> Search[tuple[list[_Range], float]]:
        """From a T at which the joint cost alone is too much up to an open end; and that T."""
        bests = np.unique(self.owners, return_index=True)[1]
        natural = [r.start.get("own_time", 0.0) for own in self.relaxation.regions for r in own[:1]]
        guess = max(float(np.median(self.cycles[bests])), float(np.median(natural))) or 1.0
        ranges: list[_Range] = []
        low = high = guess
        for _ in range(12):
            edges = low / _FIRST_RATIO ** np.arange(9)
            spans = list(zip(edges[1:].tolist(), edges[:-1].tolist(), strict=True))
            ranges += yield from self._bounded(spans + ([(high, math.inf)] if not ranges else []))
            low, least = float(edges[-1]), min(ranges, key=lambda one: one.bound)
            yield from self._probe(least)
            if floor + self.joint / low >= (
                self.ceiling if self.best else self.reached + abs(self.reached) / 4
            ):
                break
        return [one for one in ranges if one.bound < math.inf], low

    def _probe(self, one: _Range) -> Search[None]:
        """A range's own vector may suit no single T. That of one T within it does."""
        middle = _halves(one)[0][1]
        (point,) = yield from self._bounded([(middle * (1 - 1e-9), middle)])
        if point.bound < min(self.ceiling, self.reached):
            self.reached = point.bound
            yield from self._try(point, point.firsts)

    def _error(self, one: _Range) -> float:
        """About how far the bound may lie below the range's least cost."""
        firsts = one.firsts
        ordering = self.joint + np.sum(self.ordering[one.items[firsts]] / one.multiples[firsts])
        return float(ordering / one.low * (one.high / one.low - 1))

    def _bounded(self, spans: list[tuple[float, float]]) -> Search[list[_Range]]:
        low, high = (np.array(side)[:, None] for side in zip(*spans, strict=True))
        # Under a limit, a multiple that costs a little more may be the one that fits.
        extra = np.isfinite(high) * bool(self.relaxation.names)
        fewest = np.maximum(np.floor(self.cycles / high) - extra, 1)
        most = np.where(np.isfinite(high), np.maximum(np.ceil(self.cycles / low), 1) + extra, 1)
        fewest += np.maximum(most - fewest - _MOST_MULTIPLES, 0) // 2
        counts = np.minimum(most - fewest + 1, _MOST_MULTIPLES + 1).astype(np.intp).ravel()
        cell = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts, counts)
        multiples = (fewest.ravel()[cell] + steps).astype(np.intp)
        span, sources = np.divmod(cell, len(self.cycles))
        shortest, longest = multiples * low[span, 0], multiples * high[span, 0]
        parts = [np.flatnonzero(self.family[sources] == k) for k in range(len(self.families))]
        answers = yield [
            self._within(family, sources[own], shortest[own], longest[own])
            for family, own in zip(self.families, parts, strict=True)
        ]
        values, rows = np.empty(len(cell)), np.empty(len(cell), dtype=np.intp)
        for own, found in zip(parts, answers, strict=True):
            # Where the solver failed, all that is known is the item's least cost at any cycle.
            values[own] = np.where(found.failed, self.least[sources[own]], found.value)
            rows[own] = np.arange(len(own))
        order = np.lexsort((values, self.owners[sources], span))
        order = order[np.isfinite(values[order])]
        ranges = []
        for own, (a, b) in zip(
            np.split(order, np.searchsorted(span[order], range(1, len(spans)))), spans, strict=True
        ):
            one = _Range(
                a,
                b,
                math.inf,
                self.owners[sources[own]],
                values[own],
                multiples[own],
                sources[own],
                answers,
                rows[own],
            )
            if len(one.firsts) == len(self.relaxation.items):
                one = one._replace(
                    bound=float(one.values[one.firsts].sum()) + self.joint / b - self.worth
                )
            ranges.append(one)
        return ranges

    def _within(
        self, family: Family, sources: Indices, shortest: Floats, longest: Floats
    ) -> Family:
        rows = self.place[sources]
        values = {name: column[rows] for name, column in family.values.items()}
        values["shortest_cycle"] = np.maximum(values["shortest_cycle"], shortest)
        values["longest_cycle"] = np.minimum(values["longest_cycle"], longest)
        stretch = np.clip(self.cycles[sources], shortest, longest) / self.cycles[sources]
        start = {
            name: np.maximum(column[rows] * (1 if name == "price" else stretch), 1e-4 * shortest)
            for name, column in family.start.items()
        }
        bounds = {name: (sides[0][rows], sides[1][rows]) for name, sides in family.bounds.items()}
        return Family(family.blueprint, len(rows), values, bounds, start)

    def _try(self, one: _Range, ways: Indices) -> Search[bool]:
        """Solve one vector of multiples and regions. False if that has been done before."""
        if one.bound == math.inf:
            return False
        regions = [self.found[source].subproblem for source in one.sources[ways]]
        key = (
            one.multiples[ways].tobytes() + "\n".join(region.region for region in regions).encode()
        )
        if key in self._tried:
            return False
        self._tried.add(key)
        picks = [
            ItemChoice(region, self._read(one, way), int(one.multiples[way]))
            for region, way in zip(regions, ways.tolist(), strict=True)
        ]
        cycle = float(np.median([pick.solution["cycle_length"] / pick.multiple for pick in picks]))
        plan = yield from tied(self.relaxation, picks, cycle)
        if plan and plan.value < self.ceiling - 1e-9 * abs(plan.value):
            self.best = plan
        return True

    def _enumerate(self, ranges: list[_Range]) -> Search[bool]:
        """Solve the vectors that no bound rules out, the best first. True if none is left."""
        budget = min(_MOST_VECTORS, max(_MOST_ITEMS_SOLVED // len(self.relaxation.items), 2))
        merged = heapq.merge(*map(_vectors, ranges), key=lambda entry: entry[0])
        for bound, one, ways in islice(merged, 100 * budget):
            if bound >= self.ceiling:
                return True
            if budget == 0:
                return False
            budget -= yield from self._try(one, ways)
        return next(merged, None) is None


def _halves(one: _Range) -> list[tuple[float, float]]:
    middle = math.sqrt(one.low * one.high) if one.high < math.inf else _FIRST_RATIO**2 * one.low
    return [(one.low, middle), (middle, one.high)]


def _vectors(one: _Range) -> Iterator[tuple[float, _Range, Indices]]:
    """Each way to deliver all items within a range, by rising bound."""
    firsts = one.firsts
    ends = np.append(firsts[1:], len(one.items))
    # A vector is kept as the items that it moves on, as a large group has many to choose from.
    heap: list[tuple[float, tuple[int, ...]]] = [(one.bound, ())]
    while heap:
        bound, moves = heapq.heappop(heap)
        ways = firsts + np.bincount(np.array(moves, dtype=np.intp), minlength=len(firsts))
        yield bound, one, ways
        start = moves[-1] if moves else 0
        items = start + np.flatnonzero((ways + 1 < ends)[start:])
        extras = one.values[ways[items] + 1] - one.values[ways[items]]
        for item, extra in zip(items.tolist(), extras.tolist(), strict=True):
            heapq.heappush(heap, (bound + extra, (*moves, item)))
