"""Keeps the signs of the amounts that flip at no known time, such as I(t) - W.

In one piece of time, such an amount is taken to flip at most once. So it has four courses, by its
signs at the two ends. Each course that cannot be ruled out becomes a region. These facts rule some
out:

- An equation such as I(T) == 0 may give the amount at an end.
- Where that is 0, the stock's rate there gives the sign just beside it.
- The amount has the sign that it has in an adjoining piece, unless a stock jumps.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from pyomo_models.equations.nodes import Node, negated, node, over, times
from pyomo_models.kinds.own.orderings import Orderings
from pyomo_models.kinds.own.polynomials import as_line
from pyomo_models.kinds.own.region import Piece, Segment, at_time, with_levels

#: Whether an amount is positive at the start of a piece, and at its end.
Course = tuple[bool, bool]


class Sign(NamedTuple):
    """An amount that keeps its sign from `start` to `end`."""

    amount: Node
    start: Node
    end: Node
    is_positive: bool
    #: Whether it is 0 at `end`, where it flips.
    flips: bool = False
    #: Whether it is the base of a power. Such a sign was not chosen, and may flip at either end.
    is_assumed: bool = False


class SignChart(list[Sign]):
    def __init__(
        self,
        orderings: Orderings,
        segments: Mapping[str, Sequence[Segment]],
        jumping_stocks: Collection[str],
        given_at: Callable[[Node], dict[str, Node]],
    ) -> None:
        """`given_at` returns the levels that equations give at a time."""
        self._orderings, self._forms, self._segments = orderings, orderings.forms, segments
        self._jumping, self._given_at = jumping_stocks, given_at

    def of(self, amount: Node) -> Iterator[Sign]:
        """Yield the stretches on which this amount's sign is settled."""
        for sign in self:
            if self._forms.are_equal(sign.amount, amount):
                yield sign
            elif self._forms.are_equal(negated(sign.amount), amount):
                yield sign._replace(amount=amount, is_positive=not sign.is_positive)

    def courses(self, amount: Node, piece: Piece, is_sharp: bool) -> list[Course]:
        first, last = self._side(amount, piece.start, True), self._side(amount, piece.end, False)
        # A zero at an end is the one flip, unless a step in its own rate lets a stock rest there.
        may_rest = is_sharp and any(stock not in self._segments for stock in amount.stocks)
        may_flip = may_rest or 0 not in (first, last)
        leaving = self._slope(amount, piece, piece.start) if first == 0 else first
        arriving = -self._slope(amount, piece, piece.end) if last == 0 else last
        return _fitting(leaving, arriving, may_flip) or _fitting(first, last, may_flip)

    def is_zero_at(self, amount: Node, time: Node) -> bool:
        """Whether the equations make an amount 0 at a time."""
        return self._forms.constant(self._at(amount, time)) == 0

    def _side(self, amount: Node, time: Node, is_start: bool) -> float | None:
        """Return a number with the sign of an amount at one end of a piece, if that is known."""
        has_jump = any(stock in self._jumping for stock in amount.stocks)
        if has_jump and is_start:
            return None
        known = self._forms.constant(self._at(amount, time))
        if known is not None or has_jump:
            return known
        for sign in self.of(amount):
            border = sign.end if is_start else sign.start
            if not sign.is_assumed and self._forms.are_equal(border, time):
                return 1.0 if sign.is_positive else -1.0
        return None

    def _slope(self, amount: Node, piece: Piece, time: Node) -> int:
        """Return the sign of d(amount)/dt at a time at which it is 0, or 0 if that is not known."""
        slope = self.slope_at_zero(amount, piece)
        return self._orderings.sign(self._at(slope, time)) if slope else 0

    def slope_at_zero(self, amount: Node, piece: Piece) -> Node | None:
        """For an amount such as I - W, return its derivative as it would be if I were W.

        While that keeps its sign, the amount can cross 0 in only one direction, and so only once.
        """
        for stock in amount.stocks & piece.segments.keys():
            segment = self._segments[stock][piece.segments[stock]]
            line = as_line(amount, node("stock", value=stock))
            is_plain = len(segment.rates) == 1 and segment.root is None
            if is_plain and line and not any(part.has_time for part in line):
                intercept, factor = line
                level = over(negated(intercept), factor)
                return times(factor, with_levels(segment.rates[0], {stock: level}))
        return None

    def _at(self, tree: Node, time: Node) -> Node:
        return at_time(with_levels(tree, self._given_at(time)), time, {})


def _fitting(first: float | None, last: float | None, may_flip: bool) -> list[Course]:
    """List the courses with these signs at their ends. None and 0 allow either sign."""
    return [
        (before, after)
        for before, after in ((True, True), (False, False), (True, False), (False, True))
        if (may_flip or before == after)
        and (not first or before == (first > 0))
        and (not last or after == (last > 0))
    ]
