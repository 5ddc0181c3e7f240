"""Removes the conditions from one scenario's expressions, for one ordering of its events.

A condition that does not depend on time goes to `Orderings`. One that does cuts the stretch of time
at hand into pieces:

- If it is linear in t, it flips at a known time, which is ordered against the ends of the piece.
- Otherwise it holds throughout a piece, fails throughout, or flips once, at a time that becomes a
  variable. The piece is first cut where its slope is 0, as far as that is known. See `signs.py`.
"""

from collections.abc import Callable, Iterator, Sequence

from pyomo_models.equations.nodes import (
    ONE,
    TIME,
    ZERO,
    Node,
    minus,
    names_in,
    negated,
    node,
    number,
    over,
    plus,
    timed_parts,
    times,
)
from pyomo_models.equations.statement import in_scenario
from pyomo_models.errors import InputError
from pyomo_models.kinds.own.orderings import ImpossibleError, Orderings
from pyomo_models.kinds.own.polynomials import as_line
from pyomo_models.kinds.own.problem import CaseData
from pyomo_models.kinds.own.region import Piece, Segment, Unknown, at_time, in_segment
from pyomo_models.kinds.own.signs import Sign, SignChart
from pyomo_models.kinds.own.slopes import is_monotone, polynomial_slope, slope_of

MOST_PIECES = 400
_SIMPLIFIED: dict[str, Callable[..., Node]] = {"+": plus, "neg": negated, "*": times, "/": over}


class _CutError(Exception):
    """An expression is not smooth at this time inside the piece."""

    def __init__(self, time: Node) -> None:
        self.time = time


class Smoother:
    def __init__(self, orderings: Orderings, case: CaseData, scenario: str) -> None:
        self.orderings, self.scenario = orderings, scenario
        self._fuzzy = {name for name, value in case.parameters.items() if isinstance(value, tuple)}
        self._decisions = set(case.ranges)
        jumping = {
            self.own(stock)
            for stock, phases in case.statement.stocks.items()
            if any(phase.jump is not ZERO for phase in phases)
        }
        #: The segments of the stocks that are laid out so far.
        self.segments: dict[str, Sequence[Segment]] = {}
        #: The levels that an equation gives, as in I(T) == 0.
        self.given: dict[Node, Node] = {}
        #: The variables that stand for amounts of stocks that are not laid out yet.
        self.torn: dict[Node, Node] = {}
        self.unknowns: list[Unknown] = []
        self.signs = SignChart(orderings, self.segments, jumping, self._given_at)
        self._timeless: dict[Node, Node] = {}
        self._pieces = 0

    def own(self, name: str) -> str:
        return in_scenario(name, self.scenario)

    def unknown(self, purpose: str, domain: str, stock: str = "") -> Node:
        name = self.own(f"{purpose} {len(self.unknowns) + 1}")
        self.unknowns.append(Unknown(name, domain, stock))
        return node("name", value=name)

    def timeless(self, tree: Node) -> Node:
        if tree not in self._timeless:
            is_early = any(self.own(stock) not in self.segments for stock in tree.stocks)
            if tree in self.given:
                smooth = self.timeless(self.given[tree])
            elif is_early and tree.op in ("level", "integral"):
                smooth = self.torn[tree] = self.unknown("feedback", "signed")
            else:
                smooth = self.computed(tree)
            self._timeless[tree] = smooth
        return self._timeless[tree]

    def computed(self, tree: Node) -> Node:
        """Smooth a timeless expression itself, even if a variable or an equation stands for it."""
        return self._apply(tree, Piece(ZERO, ZERO))

    def pieces(
        self, trees: Sequence[Node], start: Node, end: Node
    ) -> Iterator[tuple[Node, Node, list[Node]]]:
        """Cut a stretch of time into pieces, and yield the smooth form of the trees on each."""
        waiting = [Piece(start, end)]
        while waiting:
            self._pieces += 1
            if self._pieces > MOST_PIECES:
                raise InputError(
                    f"its conditions make over {MOST_PIECES} pieces of time; use fewer"
                )
            piece = waiting.pop()
            try:
                smooth = [self._smooth(tree, piece) for tree in trees]
            except _CutError as cut:
                waiting += [Piece(cut.time, piece.end), Piece(piece.start, cut.time)]
                continue
            for part in timed_parts(smooth):
                if part.op == "fractional" and part.args[0].stocks:
                    base = Sign(part.args[0], piece.start, piece.end, True, is_assumed=True)
                    self.signs.append(base)
            yield piece.start, piece.end, [at_time(one, TIME, piece.segments) for one in smooth]

    def _smooth(self, tree: Node, piece: Piece) -> Node:
        return self._apply(tree, piece) if tree.has_time else self.timeless(tree)

    def _apply(self, tree: Node, piece: Piece) -> Node:
        op = tree.op
        if op == "name":
            return node(op, value=self.own(tree.value)) if tree.value in self._fuzzy else tree
        if op == "stock":
            return self._stock(self.own(tree.value), piece)
        if op == "if":
            return self._smooth(tree.args[1 if self._holds(tree.args[0], piece) else 2], piece)
        if op == "integral":
            start, end = (self._smooth(limit, piece) for limit in tree.args[1:])
            return self._integral(tree.args[0], start, end, piece)
        args = [self._smooth(arg, piece) for arg in tree.args]
        if op == "formula":
            is_own = self.scenario and (tree.stocks or names_in([tree]) & self._fuzzy)
            name = self.own(tree.value) if is_own else tree.value
            return args[0] if tree.has_time else node(op, args[0], value=name)
        if op == "level":
            return self._level(self.own(tree.value), args[0])
        if op in ("min", "max", "abs"):
            return self._extreme(op, args, piece)
        if op in ("^", "sqrt"):
            base, exponent = args if op == "^" else (args[0], number(0.5))
            if base.has_time:
                return self._power(base, exponent)
            if self._is_root_of_zero(base, exponent):
                return ZERO
        return _SIMPLIFIED[op](*args) if op in _SIMPLIFIED else node(op, *args, value=tree.value)

    def _extreme(self, op: str, args: list[Node], piece: Piece) -> Node:
        best = args[0]
        if op == "abs":
            return best if self._at_most(ZERO, best, piece) else negated(best)
        for other in args[1:]:
            if self._at_most(best, other, piece) == (op == "max"):
                best = other
        return best

    def _is_root_of_zero(self, base: Node, exponent: Node) -> bool:
        """A root has an infinite slope at 0, so the decisions that make it 0 get a region."""
        orderings = self.orderings
        if base.stocks or not names_in([base]) & self._decisions or orderings.sign(base):
            return False
        power = orderings.forms.constant(exponent)
        if power is None or not 0 < power < 1 or not orderings.at_most(base, ZERO, True):
            return False
        if not orderings.at_most(ZERO, base, True):
            raise ImpossibleError
        return True

    def _power(self, base: Node, exponent: Node) -> Node:
        value = self.orderings.forms.constant(exponent)
        if value is None or not float(value).is_integer():
            return node("fractional", base, exponent)
        if not base.stocks:
            return node("^", base, exponent)
        # A stock's equation is classed by its powers, so these are written as numbers.
        return ONE if value == 0 else base if value == 1 else node("^", base, number(value))

    def _holds(self, condition: Node, piece: Piece) -> bool:
        op = condition.op
        if op in ("and", "or"):
            return (all if op == "and" else any)(self._holds(one, piece) for one in condition.args)
        left, right = (self._smooth(side, piece) for side in condition.args)
        if op in ("<=", ">"):
            return self._at_most(left, right, piece, True) == (op == "<=")
        if op in (">=", "<"):
            return self._at_most(right, left, piece, True) == (op == ">=")
        sides = ((left, right), (right, left))
        return all(self._at_most(*pair, piece, True) for pair in sides) == (op == "==")

    def _at_most(self, left: Node, right: Node, piece: Piece, is_sharp: bool = False) -> bool:
        at_most, excess = self.orderings.at_most, minus(left, right)
        if not excess.has_time:
            return at_most(left, right, is_sharp)
        line = as_line(excess, TIME)
        if line is None:
            self._cut_at_turns(excess, piece)
            return not self._is_positive(excess, piece, is_sharp)
        intercept, slope = line
        if not at_most(slope, ZERO):
            return not self._is_after(over(negated(intercept), slope), piece)
        if not at_most(ZERO, slope):
            return self._is_after(over(intercept, negated(slope)), piece)
        return at_most(intercept, ZERO, is_sharp)

    def _cut_at_turns(self, amount: Node, piece: Piece) -> None:
        """Have the piece cut where an amount can turn, so that it flips at most once in each."""
        if slope := polynomial_slope(amount) or self.signs.slope_at_zero(amount, piece):
            if slope.has_time and polynomial_slope(slope):
                self._at_most(slope, ZERO, piece)
        elif not is_monotone(amount) and (slope := slope_of(amount)):
            self._is_positive(slope, piece, False)

    def _is_after(self, time: Node, piece: Piece) -> bool:
        """Say on which side of a time the whole piece lies, or have it cut there."""
        if self.orderings.at_most(time, piece.start):
            return True
        if self.orderings.at_most(piece.end, time):
            return False
        raise _CutError(time)

    def known_sign(self, amount: Node, piece: Piece) -> Sign | None:
        for sign in self.signs.of(amount):
            if self._is_after(sign.start, piece) and not self._is_after(sign.end, piece):
                return sign
        return None

    def _is_positive(self, amount: Node, piece: Piece, is_sharp: bool) -> bool:
        if sign := self.known_sign(amount, piece):
            return sign.is_positive
        for time in self._given_times(amount):
            # This cuts the piece at a zero that an equation gives, as no flip need be found there.
            if self.signs.is_zero_at(amount, time):
                self._is_after(time, piece)
        start, end = piece.start, piece.end
        courses = self.signs.courses(amount, piece, is_sharp)
        first, last = courses[self.orderings.choose(len(courses))]
        flip = end
        if first != last:
            flip = node("crossing", start, end, value=self.unknown("switch", "share").value)
        if len(courses) > 1:
            relation = ">=" if first else "<="
            self.orderings.words.append(f"{amount} {relation} 0 from {start} to {flip}")
        self.signs.append(Sign(amount, start, flip, first, flips=first != last))
        if first == last:
            return first
        self.orderings.assume(start, flip)
        self.orderings.assume(flip, end)
        self.signs.append(Sign(amount, flip, end, last))
        raise _CutError(flip)

    def _given_times(self, amount: Node) -> list[Node]:
        """Return the times at which an equation gives the level of one of an amount's stocks."""
        levels = (level for level in self.given if self.own(level.value) in amount.stocks)
        return [self.timeless(level.args[0]) for level in levels if not level.args[0].stocks]

    def _given_at(self, time: Node) -> dict[str, Node]:
        are_equal = self.orderings.forms.are_equal
        return {
            self.own(level.value): self.timeless(given)
            for level, given in self.given.items()
            if not level.args[0].stocks and are_equal(self.timeless(level.args[0]), time)
        }

    def _stock(self, stock: str, piece: Piece) -> Node:
        if stock not in self.segments:
            return node("stock", value=stock)
        if self._is_after(ZERO, piece):
            for k, segment in enumerate(self.segments[stock]):
                if not self._is_after(segment.end, piece):
                    piece.segments[stock] = k
                    return node("stock", value=stock)
        return ZERO

    def _level(self, stock: str, time: Node) -> Node:
        segments, orderings = self.segments[stock], self.orderings
        if orderings.forms.are_equal(time, ZERO):
            return in_segment(stock, 0, ZERO)
        for k, segment in enumerate(segments):
            if orderings.forms.are_equal(time, segment.end):
                return in_segment(stock, k, segment.end)
        if orderings.at_most(ZERO, time, True):
            for k, segment in enumerate(segments):
                is_sharp = k + 1 == len(segments) or set(segments[k + 1].jumps) != {ZERO}
                if orderings.at_most(time, segment.end, is_sharp):
                    return in_segment(stock, k, time)
        return ZERO

    def _integral(self, integrand: Node, start: Node, end: Node, piece: Piece) -> Node:
        if end is TIME:
            if start is TIME or not self._is_after(start, piece):
                return ZERO
            running = node("running", self._smooth(integrand, piece), piece.start, TIME)
            return plus(self._integral(integrand, start, piece.start, piece), running)
        if start is TIME:
            if self._is_after(end, piece):
                return ZERO
            running = node("running", self._smooth(integrand, piece), piece.end, TIME)
            return minus(self._integral(integrand, piece.end, end, piece), running)
        if self.orderings.at_most(end, start):
            return ZERO
        pieces = self.pieces([integrand], start, end)
        return plus(*(node("integral", f, a, b) for a, b, (f,) in pieces if f is not ZERO))
