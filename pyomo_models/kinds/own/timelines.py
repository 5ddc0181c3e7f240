"""Lays out each stock's smooth segments, and chooses the time from which each is integrated.

An equation such as I(T) == 0 is an anchor. The stock is integrated away from it in both directions,
so it needs neither a variable for its start nor that constraint.

A rate Σ c·I^p whose least power β is below 1 has an unbounded derivative where the stock runs out.
Bernoulli's substitution u = I^(1-β) removes that:

    du/dt = (1-β)·Σ c·u^((p-β)/(1-β)),

which is linear if the only powers are β and 1. It also picks the solution that runs out no sooner
than at its anchor.
"""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from pyomo_models.equations.nodes import (
    ONE,
    ZERO,
    Node,
    bare,
    minus,
    node,
    over,
    plus,
    timed_parts,
    times,
)
from pyomo_models.equations.statement import StockPhase
from pyomo_models.kinds.own.orderings import ImpossibleError
from pyomo_models.kinds.own.polynomials import by_power
from pyomo_models.kinds.own.region import (
    Piece,
    Requirement,
    Segment,
    StockTimeline,
    in_segment,
    with_levels,
)
from pyomo_models.kinds.own.smoothing import Smoother


class Anchor(NamedTuple):
    constraint: str
    segment: int
    time: Node
    level: Node


def without_ended_stocks(
    stocks: Mapping[str, Sequence[StockPhase]],
) -> dict[str, list[StockPhase]]:
    """Put 0 in each rate for the stocks that have ended by then.

    Two warehouses that sell in turn are then not coupled, even if demand rises with their total.
    """
    simplified: dict[str, list[StockPhase]] = {name: [] for name in stocks}
    for name, phases in stocks.items():
        ended: dict[str, Node] = {}
        for phase in phases:
            simplified[name].append(phase._replace(rate=with_levels(phase.rate, ended)))
            for other, theirs in stocks.items():
                if other != name and bare(theirs[-1].until) is bare(phase.until):
                    ended[other] = ZERO
    return simplified


def coupled_groups(stocks: Mapping[str, Sequence[StockPhase]]) -> list[tuple[str, ...]]:
    """Group the stocks whose rates depend on each other. A group follows those that it needs."""
    needs = {
        name: {one.value for one in timed_parts(p.rate for p in phases) if one.op == "stock"}
        for name, phases in stocks.items()
    }
    for middle in stocks:
        for reached in needs.values():
            reached |= needs[middle] if middle in reached else set()
    group = {
        a: tuple(b for b in stocks if a == b or (a in needs[b] and b in needs[a])) for a in stocks
    }
    earlier = {
        own: [group[b] for b in stocks if b in needs[a] and b not in own]
        for a, own in group.items()
    }
    return list(TopologicalSorter(earlier).static_order())


class StockLayout:
    """The timeline of one group of stocks in one scenario."""

    def __init__(self, smoother: Smoother, stocks: Mapping[str, Sequence[StockPhase]]) -> None:
        self._smoother, self._orderings = smoother, smoother.orderings
        self._phases = {smoother.own(name): phases for name, phases in stocks.items()}
        self.stocks = tuple(self._phases)
        self.requirements: list[Requirement] = []
        self.segments: list[Segment] = []
        #: The segment with which each phase of each stock ends.
        self.phase_ends: dict[str, list[int]] = {stock: [] for stock in self.stocks}
        self._lay_out()
        for stock, ends in self.phase_ends.items():
            smoother.segments[stock] = self.segments[: ends[-1] + 1]

    def _lay_out(self) -> None:
        ends = {stock: list(self._ends(phases)) for stock, phases in self._phases.items()}
        nothing = (ZERO,) * len(self.stocks)
        if any(phases[0].jump is not ZERO for phases in self._phases.values()):
            # I(0) is the level before the first jump.
            self.segments.append(Segment(ZERO, ZERO, nothing, nothing))
        start, beginning = ZERO, set(self.stocks)
        while phases := self._current_phases():
            own_ends = {stock: ends[stock][len(self.phase_ends[stock])] for stock in phases}
            end, *others = own_ends.values()
            for other in others:
                end = end if self._orderings.at_most(end, other) else other
            jumps = tuple(
                self._smoother.timeless(phases[s].jump) if s in beginning & phases.keys() else ZERO
                for s in self.stocks
            )
            rates = [phases[stock].rate if stock in phases else ZERO for stock in self.stocks]
            for a, b, smooth in self._smoother.pieces(rates, start, end):
                for stock, rate, smooth_rate in zip(self.stocks, rates, smooth, strict=True):
                    if self._rests_empty(stock, rate, smooth_rate, Piece(a, b)):
                        raise ImpossibleError
                self.segments.append(self._substituted(Segment(a, b, tuple(smooth), jumps)))
                jumps = nothing
            beginning = {s for s in phases if self._orderings.forms.are_equal(own_ends[s], end)}
            for stock in beginning:
                self.phase_ends[stock].append(len(self.segments) - 1)
                if len(self.phase_ends[stock]) == len(ends[stock]):
                    self._smoother.segments[stock] = list(self.segments)
            start = end

    def _rests_empty(self, stock: str, rate: Node, smooth: Node, piece: Piece) -> bool:
        """Whether a stock under a power, as in max(I, 0)^β, has run out and stays at 0."""
        powers = (part for part in timed_parts([rate]) if part.op in ("^", "sqrt"))
        if not any(power.args[0].stocks for power in powers):
            return False
        if self._orderings.forms.constant(smooth) != 0:
            return False
        sign = self._smoother.known_sign(node("stock", value=stock), piece)
        return sign is not None and not sign.is_positive

    def _current_phases(self) -> dict[str, StockPhase]:
        done = {stock: len(ends) for stock, ends in self.phase_ends.items()}
        return {s: phases[done[s]] for s, phases in self._phases.items() if done[s] < len(phases)}

    def _ends(self, phases: Sequence[StockPhase]) -> Iterator[Node]:
        start = ZERO
        for phase in phases:
            end = self._smoother.timeless(phase.until)
            if self._orderings.is_needed(start, end):
                self.requirements.append(Requirement("", start, "<=", end))
            yield end
            start = end

    def _substituted(self, segment: Segment) -> Segment:
        """Apply Bernoulli's substitution, if the rate calls for it."""
        state = node("stock", value=self.stocks[0])
        terms = by_power(segment.rates[0], state) if len(self.stocks) == 1 else None
        if terms and ZERO in terms and self._orderings.forms.are_equal(terms[ZERO], ZERO):
            del terms[ZERO]
        if not terms or ZERO in terms or any(power.has_time for power in terms):
            return segment
        least = ONE
        for power in terms:
            least = least if self._orderings.at_most(least, power) else power
        if least is ONE:
            return segment
        root = minus(ONE, least)
        powers = {least: ONE, ONE: state}
        rate = [
            times(c, powers.get(p) or node("fractional", state, over(minus(p, least), root)))
            for p, c in terms.items()
        ]
        return segment._replace(rates=(times(root, plus(*rate)),), root=root)

    def anchored(self, anchors: Mapping[str, Sequence[Anchor]]) -> tuple[StockTimeline, set[str]]:
        """Return the timeline with its origins, and the constraints that these make hold."""
        if len(self.stocks) > 1:
            used = self._from_the_start(anchors)
        else:
            used = self._from_anchors(anchors.get(self.stocks[0], ()))
        for k, segment in enumerate(self.segments):
            far_ends = [x for x in (segment.start, segment.end) if x is not segment.origin]
            for time in far_ends if segment.root else ():
                state = in_segment(self.stocks[0], k, time, "state")
                self.requirements.append(Requirement("", ZERO, "<=", state))
        timeline = StockTimeline(self.stocks, tuple(self.segments))
        return timeline, {anchor.constraint for anchor in used}

    def _from_the_start(self, anchors: Mapping[str, Sequence[Anchor]]) -> list[Anchor]:
        """Coupled stocks can only be integrated from a time at which all of them are known."""
        starts = {s: a for s in self.stocks for a in anchors.get(s, ()) if a.time is ZERO}
        levels = [
            starts[stock].level if stock in starts else self._free_level(stock, "signed")
            for stock in self.stocks
        ]
        self._start_from(0, ZERO, levels)
        for k in range(1, len(self.segments)):
            self._continue(k, k - 1)
        return list(starts.values())

    def _from_anchors(self, anchors: Sequence[Anchor]) -> list[Anchor]:
        (stock,), count = self.stocks, len(self.segments)
        # Of two anchors in a segment, the one at which the stock runs out is the origin.
        chosen = {a.segment: a for a in sorted(anchors, key=lambda a: a.level is ZERO)}
        for k, anchor in chosen.items():
            self._start_from(k, anchor.time, [anchor.level])
        origins = list(chosen) or [self._start_freely()]
        for k in range(count):
            if k not in origins:
                self._continue(k, k + 1 if k < max(origins) else k - 1)
            elif k < max(origins):
                before = in_segment(stock, k, self.segments[k].end)
                after = in_segment(stock, k + 1, self.segments[k].end)
                jumped = plus(before, self.segments[k + 1].jumps[0])
                self.requirements.append(Requirement("", jumped, "==", after))
        return list(chosen.values())

    def _start_freely(self) -> int:
        """Give a stock with no anchor a variable, and return the segment that has it."""
        rooted = [k for k, segment in enumerate(self.segments) if segment.root]
        if not rooted:
            self._start_from(0, ZERO, [self._free_level(self.stocks[0], "signed")])
            return 0
        # A bound on the state at the end keeps the stock from running out sooner.
        last, known = self.segments[rooted[-1]], (self._free_level(self.stocks[0], "positive"),)
        self.segments[rooted[-1]] = last._replace(origin=last.end, known=known)
        return rooted[-1]

    def _free_level(self, stock: str, domain: str) -> Node:
        return self._smoother.unknown("level", domain, stock.partition(" ")[0])

    def _continue(self, k: int, neighbour: int) -> None:
        """Integrate a segment from the end at which it meets its neighbour."""
        segment, later = self.segments[k], self.segments[max(k, neighbour)]
        time = segment.start if neighbour < k else segment.end
        if (
            segment.root
            and segment.root is self.segments[neighbour].root
            and later.jumps == (ZERO,)
        ):
            known = (in_segment(self.stocks[0], neighbour, time, "state"),)
            self.segments[k] = segment._replace(origin=time, known=known)
            return
        step = plus if neighbour < k else minus
        pairs = zip(self.stocks, later.jumps, strict=True)
        self._start_from(k, time, [step(in_segment(s, neighbour, time), j) for s, j in pairs])

    def _start_from(self, k: int, time: Node, levels: Sequence[Node]) -> None:
        segment = self.segments[k]
        if segment.root and levels[0] is not ZERO:
            self.requirements.append(Requirement("", ZERO, "<=", levels[0]))
            levels = [node("fractional", levels[0], segment.root)]
        self.segments[k] = segment._replace(origin=time, known=tuple(levels))
