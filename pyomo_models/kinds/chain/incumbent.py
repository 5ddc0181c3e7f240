"""Keeps the best point of a chain, and every NLP at fixed delivery counts that has been solved."""

import itertools
import math
from collections.abc import Iterable, Sequence

from pyomo_models.kinds.chain.assembly import solve_wholes
from pyomo_models.kinds.chain.decomposition import NO_STOCK, Counts, Decisions, Decomposition
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Candidate
from pyomo_models.solvers.termination import Termination

_MOST_PATTERNS = 16
_AT_ONCE = 5000
#: A result lists at most so many vectors of counts.
MOST_LISTED = 100
TABULATED = ("cycle_length", "buyers_cost", "vendor_cost")


class Incumbent:
    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition = decomposition
        #: The best optimum at each vector of counts, or None where there is none.
        self.entries: dict[Counts, Candidate | None] = {}
        self.failures: dict[Counts, Termination] = {}
        self.best: Candidate | None = None
        #: The best point from which a longer cycle lowers the cost without end.
        self.runaway: Candidate | None = None
        self._detailed: dict[Counts, Candidate] = {}
        self._tried: set[tuple[Counts, tuple[bool, ...]]] = set()

    @property
    def best_value(self) -> float:
        return self.best.value if self.best else math.inf

    def solve(self, starts: Iterable[Decisions]) -> Search[None]:
        """Solve from each start whose counts or basin differ from those of all earlier ones."""
        untried = []
        for counts, cycle, shares in starts:
            key = counts, tuple(share <= 2 * NO_STOCK for share in shares)
            if key not in self._tried:
                self._tried.add(key)
                untried.append(Decisions(counts, cycle, shares))
        stride = max(1, _AT_ONCE // len(self.decomposition.shapes))
        for first in range(0, len(untried), stride):
            part = untried[first : first + stride]
            outcomes = yield from solve_wholes(
                self.decomposition, [self.decomposition.whole(start) for start in part]
            )
            for (counts, _, _), outcome in zip(part, outcomes, strict=True):
                self.record(counts, outcome.candidates[:1])
                if outcome.failures:
                    self.failures[counts] = outcome.failures[0].termination

    def record(self, counts: Counts, candidates: list[Candidate]) -> None:
        known = self.entries.setdefault(counts, None)
        for found in candidates:
            if found.on_limits or (self.never_stops(found) and self._can_double()):
                if self.runaway is None or found.value < self.runaway.value:
                    self.runaway = found
            elif known is None or found.value < known.value:
                self.entries[counts] = found
                self._detailed[counts] = found
                if found.value < self.best_value:
                    self.best = found
        if len(self._detailed) > 2 * MOST_LISTED:
            self._forget_details()

    def _forget_details(self) -> None:
        """Keep the buyers' figures only where a result lists them, as there can be very many."""
        ranked = sorted(self._detailed.items(), key=lambda entry: entry[1].value)
        _, last_listed = ranked[MOST_LISTED - 1]
        for counts, found in ranked:
            if found.value <= last_listed.value:
                continue
            del self._detailed[counts]
            summary = {name: found.solution[name] for name in TABULATED}
            subproblem = found.subproblem._replace(bounds={}, start={})
            self.entries[counts] = Candidate(subproblem, found.value, summary)

    def solve_all_basins(self, vectors: Iterable[Counts], cycle: float) -> Search[None]:
        """Solve each vector of counts from every basin that its stock shares can have."""
        patterns = self.share_patterns()
        yield from self.solve(
            Decisions(counts, cycle, shares) for counts in vectors for shares in patterns
        )

    def share_patterns(self) -> list[Sequence[float]]:
        """Return a start for each mix of buyers with and without stock, or for the extremes."""
        options = self._share_options()
        if self.has_few_basins():
            return list(itertools.product(*options))
        return [[shares[0] for shares in options], [shares[-1] for shares in options]]

    def has_few_basins(self) -> bool:
        return math.prod(map(len, self._share_options())) <= _MOST_PATTERNS

    def descend_by_neighbours(self) -> Search[None]:
        """Change one count at a time by one, for as long as that lowers the cost."""
        visited = None
        while self.best is not visited and self.best:
            visited = self.best
            counts, cycle, shares = self.decomposition.decisions(visited.solution)
            yield from self.solve(
                Decisions(near, cycle, shares) for near in self.neighbours(counts)
            )

    def neighbours(self, counts: Counts) -> list[Counts]:
        return [
            (*counts[:k], count, *counts[k + 1 :])
            for k, (fewest, most) in enumerate(self.decomposition.count_ranges)
            for count in (counts[k] - 1, counts[k] + 1)
            if fewest <= count <= most
        ]

    def never_stops(self, found: Candidate) -> bool:
        return found.solution["shipping_rate"] >= self.decomposition.chain.production_rate * (
            1 - 1e-7
        )

    def _can_double(self) -> bool:
        """Whether T and all counts may be doubled.

        If production never stops, that halves the setup cost and changes nothing else, so the point
        is no optimum.
        """
        chain = self.decomposition.chain
        capped = chain.cycle_length or chain.max_deliveries
        return bool(chain.setup_cost) and not (capped or any(b.deliveries for b in chain.buyers))

    def _share_options(self) -> list[tuple[float, ...]]:
        """Return each buyer's stock shares to start from, one for each basin that it can have."""
        # The vendor's cost is concave in R, so its slope is at most cost ÷ R; and R is at least
        # about half the demand.
        steepest = 2 * self.best_value / self.decomposition.chain.total_demand
        pairs = zip(
            self.decomposition.shares, self.decomposition.may_hold_nothing(steepest), strict=True
        )
        return [(share, NO_STOCK) if has_two else (share,) for share, has_two in pairs]
