"""Lower bounds on a joint group's cost, over intervals of the base cycle T.

With T in [a, b] and the multiple k, item i has its own cycle in [k·a, k·b]. So

    K/b + Σ_i min over k of  min over T_i in [k·a, k·b] of g_i(T_i)  -  λ·U

is a lower bound, where g_i is the item's cost with the multipliers' terms. Each inner minimum is a
small NLP. Only the multiples next to a local minimum of g_i need to be solved.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.nonlinear.coroutines import Search, solve_families
from pyomo_models.nonlinear.instances import ArrayFamily
from pyomo_models.nonlinear.subproblem import Blueprint, Family, FamilyOptima, Interval, row_of

#: Of more multiples than this around one local minimum, the middle ones stand for them all.
_MOST_MULTIPLES = 8


class CycleInterval(NamedTuple):
    """An interval of T, with the items' options in it.

    An option is one multiple near one local minimum of one item. The arrays have an entry for each
    option, sorted by item and then by rising cost.
    """

    low: float
    high: float
    #: This is infinite if some item has no feasible option.
    bound: float
    items: Indices
    values: Floats
    multiples: Indices
    #: The index of the local minimum that each option stems from.
    minima: Indices
    #: The solver's answers for each family, and each option's row in its own family.
    answers: list[FamilyOptima]
    rows: Indices

    @property
    def cheapest(self) -> Indices:
        """The position of each item's cheapest option."""
        return np.flatnonzero(np.diff(self.items, prepend=-1))


class CycleBounds:
    """The bounds at one set of multipliers, given each item's local minima under them."""

    def __init__(
        self, relaxation: Relaxation, options: list[list[ItemOption]], multipliers: Floats
    ) -> None:
        self.relaxation = relaxation
        #: The term λ·U.
        self.constant = float(multipliers @ relaxation.limits)
        #: The bound if every item could have its best cycle, and joint deliveries were free.
        self.floor = sum(own[0].found.value for own in options) - self.constant

        self.minima = [option.found for own in options for option in own]
        self.owners = np.repeat(np.arange(len(options)), [len(own) for own in options])
        self.cycles = np.array([found.solution["cycle_length"] for found in self.minima])
        self._least = np.array([found.value for found in self.minima])

        members: dict[Blueprint, list[int]] = defaultdict(list)
        for index, found in enumerate(self.minima):
            members[found.subproblem.blueprint].append(index)
        self._families: list[ArrayFamily] = []
        # For each local minimum, these give its family and its row in that family.
        self._family_of, self._row_of = np.zeros((2, len(self.minima)), dtype=np.intp)
        for number, (blueprint, own) in enumerate(members.items()):
            minima = [self.minima[index] for index in own]
            started = [found.subproblem._replace(start=found.solution) for found in minima]
            self._families.append(ArrayFamily.of(blueprint, started))
            self._family_of[own] = number
            self._row_of[own] = np.arange(len(own))

    def of(self, spans: Sequence[Interval]) -> Search[list[CycleInterval]]:
        """Bound each of these intervals of T."""
        low, high = np.array(spans).T
        span_of, minima, multiples = self._options(low[:, None], high[:, None])
        shortest, longest = multiples * low[span_of], multiples * high[span_of]
        parts = [np.flatnonzero(self._family_of[minima] == k) for k in range(len(self._families))]
        requests = [
            self._within(family, minima[own], shortest[own], longest[own])
            for family, own in zip(self._families, parts, strict=True)
        ]
        answers = yield from solve_families(requests)

        values, rows = np.empty(len(minima)), np.empty(len(minima), dtype=np.intp)
        for own, optima in zip(parts, answers, strict=True):
            # Where the solver has failed, the unconstrained minimum is still a valid bound.
            values[own] = np.where(optima.failed, self._least[minima[own]], optima.value)
            rows[own] = np.arange(len(own))
        items = self.owners[minima]
        order = np.lexsort((values, items, span_of))
        order = order[np.isfinite(values[order])]
        by_span = np.split(order, np.searchsorted(span_of[order], range(1, len(spans))))
        intervals = []
        for own, (a, b) in zip(by_span, spans, strict=True):
            interval = CycleInterval(
                a,
                b,
                math.inf,
                items[own],
                values[own],
                multiples[own],
                minima[own],
                answers,
                rows[own],
            )
            intervals.append(interval._replace(bound=self._bound(interval)))
        return intervals

    def solution(self, interval: CycleInterval, option: int) -> dict[str, float]:
        optima = interval.answers[self._family_of[interval.minima[option]]]
        return row_of(optima.solution, interval.rows[option])

    def _bound(self, interval: CycleInterval) -> float:
        cheapest = interval.cheapest
        if len(cheapest) < len(self.relaxation.items):
            return math.inf
        joint = self.relaxation.group.joint_order_cost / interval.high
        return float(interval.values[cheapest].sum()) + joint - self.constant

    def _options(self, low: Floats, high: Floats) -> tuple[Indices, Indices, Indices]:
        """List the options to solve: each one's interval, its local minimum and its multiple."""
        is_closed = np.isfinite(high)
        # Under a limit, a multiple that costs a little more may be the one that fits.
        extra = np.where(is_closed, 1 if self.relaxation.names else 0, 0)
        fewest = np.maximum(np.floor(self.cycles / high) - extra, 1)
        most = np.where(is_closed, np.maximum(np.ceil(self.cycles / low), 1) + extra, 1)
        fewest += np.maximum(most - fewest - _MOST_MULTIPLES, 0) // 2
        counts = np.minimum(most - fewest + 1, _MOST_MULTIPLES + 1).astype(np.intp).ravel()
        # Each pair of an interval and a minimum is repeated once for each of its multiples.
        pair = np.repeat(np.arange(len(counts)), counts)
        offset = np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts)
        span_of, minima = np.divmod(pair, len(self.cycles))
        return span_of, minima, (fewest.ravel()[pair] + offset).astype(np.intp)

    def _within(
        self, family: ArrayFamily, minima: Indices, shortest: Floats, longest: Floats
    ) -> Family:
        """Return these minima's subproblems with their cycles confined, and started inside."""
        own = family.take(self._row_of[minima])
        own.values["shortest_cycle"] = np.maximum(own.values["shortest_cycle"], shortest)
        own.values["longest_cycle"] = np.minimum(own.values["longest_cycle"], longest)
        stretch = np.clip(self.cycles[minima], shortest, longest) / self.cycles[minima]
        for name, start in own.start.items():
            stretched = start if name == "price" else start * stretch
            own.start[name] = np.maximum(stretched, 1e-4 * shortest)
        return own.as_request()
