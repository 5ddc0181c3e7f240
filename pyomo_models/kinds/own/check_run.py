"""Runs a model file's own equations forward for one policy.

All stocks form one system, which is integrated between the times at which a phase ends or a
condition flips. Integrals use QUADPACK. Conditions are simply evaluated, so no region is needed.
"""

import operator
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from pyomo_models.equations.nodes import COMPARISONS, ZERO, Node, bare, minus, timed_parts
from pyomo_models.equations.parser import ARITHMETIC
from pyomo_models.equations.statement import Statement, StockPhase
from pyomo_models.kinds.own.check_steps import (
    NEARLY_ZERO,
    PRECISION,
    StretchRun,
    Timed,
    UndefinedError,
    just_inside,
)

#: Two sides of a condition are equal within this share of their values, and of their terms' sizes.
_TIE, _NOISE = 2e-8, 1e-10
#: A condition is sampled at so many times in a stretch, to find where it flips.
_SAMPLES = 32
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TESTS |= {"==": operator.eq, "!=": operator.ne}


class Run:
    def __init__(
        self,
        statement: Statement,
        values: Mapping[str, float],
        starts: Mapping[str, float],
        feedback: Sequence[float],
    ) -> None:
        """`feedback` has a value for each amount of `statement.feedback`. Raises UndefinedError."""
        self._statement, self._values, self.starts = statement, values, starts
        self._places = {stock: k for k, stock in enumerate(statement.stocks)}
        self._known = dict(zip(statement.feedback, feedback, strict=True))
        self._stretches: list[StretchRun] = []
        self.peaks = {stock: abs(start) for stock, start in starts.items()}
        #: For each stock, the times at which its phases end, and its levels then.
        self.ends = {
            stock: [self.value(phase.until) for phase in phases]
            for stock, phases in statement.stocks.items()
        }
        self._closing: dict[str, list[float]] = {stock: [] for stock in statement.stocks}
        #: For a stock under the power b, I^(1-b) at each phase's end, as a share of its peak.
        self.remainders: dict[tuple[str, Node], float] = {}
        #: The least such share within each phase, which is negative after an early run-out.
        self.least_remainders: dict[tuple[str, Node], float] = {}
        self._integrate()
        self._stretch_ends = [stretch.end for stretch in self._stretches]

    def value(self, tree: Node) -> float:
        if tree not in self._known:
            self._known[tree] = self.computed(tree)
        return self._known[tree]

    def computed(self, tree: Node) -> float:
        """Work out a timeless amount, even one of the feedback."""
        op, args = tree.op, tree.args
        if op in ("number", "name"):
            return float(tree.value if op == "number" else self._values[tree.value])
        if op == "formula":
            return self.value(args[0])
        if op == "if":
            return self.value(args[1] if self.value(args[0]) else args[2])
        if op in ("and", "or"):
            return (all if op == "and" else any)(map(self.value, args))
        if op in COMPARISONS:
            left, right = map(self.value, args)
            tie = _TIE * max(abs(left), abs(right)) + _NOISE * (sum(map(self.size, args)) + 0.01)
            return float(_TESTS[op](left, left if abs(left - right) <= tie else right))
        if op == "level":
            return self._level(tree.value, args[0])
        if op == "integral":
            return self._integral(args[0], self.value(args[1]), self.value(args[2]))
        return _applied(tree, [self.value(arg) for arg in args])

    def size(self, tree: Node) -> float:
        """Return the size that an amount would have if none of its terms cancelled."""
        if tree.op in ("+", "neg", "formula"):
            return sum(map(self.size, tree.args))
        if tree.op == "*":
            return self.size(tree.args[0]) * self.size(tree.args[1])
        if tree.op == "/":
            return self.size(tree.args[0]) / abs(self.value(tree.args[1]))
        return max(abs(self.value(tree)), self.peaks[tree.value] if tree.op == "level" else 0.0)

    def levels_at(self, time: float) -> Sequence[float]:
        k = bisect_left(self._stretch_ends, time)
        if time < 0 or k == len(self._stretches):
            return [0.0] * len(self._places)
        return self._stretches[k].levels_at(time)

    def _level(self, stock: str, when: Node) -> float:
        time, phases = self.value(when), self._statement.stocks[stock]
        if when is ZERO:
            return self.starts[stock]
        closing = list(zip(phases, self.ends[stock], self._closing[stock], strict=True))
        named = [level for phase, _, level in closing if bare(phase.until) is bare(when)]
        meeting = [level for _, end, level in closing if abs(time - end) <= _TIE * end]
        if named or (meeting and time):
            return (named or meeting)[0]
        return self.levels_at(time)[self._places[stock]] if time else self.starts[stock]

    def _function(self, tree: Node) -> Timed:
        """Compile an expression that may depend on time."""
        op = tree.op
        if not tree.has_time:
            constant = self.value(tree)
            return lambda t, y: constant
        if op == "time":
            return lambda t, y: t
        if op == "stock":
            k = self._places[tree.value]
            return lambda t, y: y[k]
        if op == "formula":
            return self._function(tree.args[0])
        if op == "if" and not tree.args[0].has_time:
            return self._function(tree.args[1] if self.value(tree.args[0]) else tree.args[2])
        if op == "integral":
            start, end = map(self._function, tree.args[1:])
            return lambda t, y: self._integral(tree.args[0], start(t, y), end(t, y))
        return _combined(tree, [self._function(arg) for arg in tree.args])

    def _flips(
        self, trees: Iterable[Node], start: float, end: float, with_stocks: bool
    ) -> list[float]:
        """Return the times between two others at which a condition, min, max or abs flips."""
        flips = []
        for switch in _switches(trees):
            if with_stocks or not any(one.op == "stock" for one in timed_parts([switch])):
                try:
                    flips += self._roots(switch, start, end, with_stocks and bool(switch.stocks))
                except UndefinedError:
                    # A switch in a branch that is not taken need have no value.
                    continue
        return flips

    def _roots(self, switch: Node, start: float, end: float, reads_stocks: bool) -> list[float]:
        function = self._function(switch)

        def amount(t: float) -> float:
            return function(t, self.levels_at(t) if reads_stocks else ())

        times = np.linspace(*just_inside(start, end), _SAMPLES).tolist()
        samples = pairwise((t, amount(t) > 0) for t in times)
        return [brentq(amount, a, b, xtol=1e-300) for (a, p), (b, q) in samples if p != q]

    def _integral(self, integrand: Node, start: float, end: float) -> float:
        if end <= start:
            return 0.0
        if not integrand.has_time:
            return self.value(integrand) * (end - start)
        function = self._function(integrand)
        reads_stocks = any(one.op == "stock" for one in timed_parts([integrand]))
        edges = _between(start, end, [0.0, *self._stretch_ends] if reads_stocks else [])
        flips = [t for a, b in pairwise(edges) for t in self._flips([integrand], a, b, True)]

        def height(t: float) -> float:
            return function(t, self.levels_at(t) if reads_stocks else ())

        pieces = pairwise(_between(start, end, [*edges, *flips]))
        options = {"epsabs": 0, "epsrel": 10 * PRECISION, "limit": 100, "full_output": True}
        return float(sum(quad(height, a, b, **options)[0] for a, b in pieces))

    def _integrate(self) -> None:
        stocks = self._statement.stocks
        levels, time = [self.starts[stock] for stock in stocks], 0.0
        for k, phases in enumerate(stocks.values()):
            levels[k] += self.value(phases[0].jump)
        while True:
            current = [self._advanced(stock, time, levels) for stock in stocks]
            open_stocks = [stock for stock, phase in zip(stocks, current, strict=True) if phase]
            if not open_stocks:
                return
            end = min(self.ends[stock][len(self._closing[stock])] for stock in open_stocks)
            rates = [phase.rate if phase else ZERO for phase in current]
            functions, has_power = list(map(self._function, rates)), _has_power(rates)
            for start, stop in pairwise(_between(time, end, self._flips(rates, time, end, False))):
                while start < stop:
                    stretch = StretchRun(functions, has_power, start, stop, levels)
                    self._record(stretch, current)
                    start, levels = stretch.end, list(stretch.closing)
            time = end

    def _advanced(self, stock: str, time: float, levels: list[float]) -> StockPhase | None:
        """Close the stock's phases that are over, apply their jumps, and return the open one."""
        k, closing = self._places[stock], self._closing[stock]
        phases = self._statement.stocks[stock]
        while len(closing) < len(phases) and self.ends[stock][len(closing)] <= time:
            closing.append(levels[k])
            is_last = len(closing) == len(phases)
            levels[k] = 0.0 if is_last else levels[k] + self.value(phases[len(closing)].jump)
        return phases[len(closing)] if len(closing) < len(phases) else None

    def _record(self, stretch: StretchRun, phases: list[StockPhase | None]) -> None:
        self._stretches.append(stretch)
        for (stock, k), phase in zip(self._places.items(), phases, strict=True):
            self.peaks[stock] = max(self.peaks[stock], stretch.peaks[k])
            if phase is None:
                continue
            key = stock, bare(phase.until)
            self.remainders.pop(key, None)
            if (remainder := stretch.remainders.get(k)) is not None:
                self.remainders[key] = remainder
                self.least_remainders[key] = min(self.least_remainders.get(key, 1.0), remainder)


def _applied(tree: Node, args: Sequence[float]) -> float:
    try:
        return ARITHMETIC[tree.op](*args)
    except ZeroDivisionError:
        raise UndefinedError(tree, "divides by 0") from None
    except OverflowError:
        raise UndefinedError(tree, "is too large") from None
    except ValueError:
        if tree.has_time and tree.args[0].stocks and tree.op != "log":
            # A trial step may take a stock just below 0. The check of its sign judges that.
            return _applied(tree, [abs(args[0]) or NEARLY_ZERO, *args[1:]])
        what = "a logarithm" if tree.op == "log" else "a fractional or negative power"
        raise UndefinedError(tree, f"takes {what} of {args[0]:.3g}") from None


def _combined(tree: Node, parts: list[Timed]) -> Timed:
    op, first, last = tree.op, parts[0], parts[-1]
    if op == "neg":
        return lambda t, y: -first(t, y)
    if op == "*":
        return lambda t, y: first(t, y) * last(t, y)
    if op == "if":
        return lambda t, y: parts[1](t, y) if first(t, y) else last(t, y)
    if op in ("and", "or"):
        return lambda t, y: (all if op == "and" else any)(part(t, y) for part in parts)
    if op in COMPARISONS:
        return lambda t, y: _TESTS[op](first(t, y), last(t, y))
    return lambda t, y: _applied(tree, [part(t, y) for part in parts])


def _switches(trees: Iterable[Node]) -> list[Node]:
    """Return the amounts at whose zeros the trees are not smooth."""
    switches = []
    for part in timed_parts(trees):
        args = (ZERO, *part.args) if part.op == "abs" else part.args[part.op == "integral" :]
        if part.op in (*COMPARISONS, "min", "max", "abs", "integral"):
            switches += [minus(a, b) for k, a in enumerate(args) for b in args[:k]]
    return [switch for switch in switches if switch.has_time]


def _has_power(trees: Iterable[Node]) -> bool:
    parts = (one for one in timed_parts(trees) if one.op in ("^", "sqrt", "log"))
    return any(part.args[0].has_time for part in parts)


def _between(start: float, end: float, times: Iterable[float]) -> list[float]:
    return sorted({start, end, *(time for time in times if start < time < end)})
