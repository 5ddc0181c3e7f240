"""Answers whether one quantity is at most another, and branches where either can hold.

The known inequalities are linear in the monomials of their normal forms. Interval arithmetic bounds
each monomial, and a linear programme over these bounds gives the range of a difference. This is a
relaxation, so no possible ordering is lost. An impossible one that it keeps is later found
infeasible.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, reduce

import highspy
import numpy as np

from pyomo_models.equations.nodes import Node, minus
from pyomo_models.errors import InputError
from pyomo_models.kinds.own.polynomials import CONSTANT, Monomial, NormalForms, Polynomial, product
from pyomo_models.kinds.own.problem import Range
from pyomo_models.kinds.own.region import Requirement

MOST_REGIONS = 200
_ANY = (-math.inf, math.inf)
#: A linear programme's bound is taken as 0 within this share of the largest coefficient.
_ROUNDING = 1e-12
#: Coefficients or bounds beyond this size make a linear programme unreliable.
_WELL_SCALED = 1e7
_Row = tuple[float, ...]


class ImpossibleError(Exception):
    """The choices so far contradict each other."""


class Orderings:
    """One path through the tree of choices. It follows `path`, and then takes each first option."""

    def __init__(
        self, forms: NormalForms, ranges: Mapping[str, Range], path: Sequence[int], room: int
    ):
        """`room` is the number of further paths that the limit on regions allows."""
        self.forms, self._ranges, self._path, self._room = forms, ranges, path, room
        self._taken: list[int] = []
        #: The paths to the options that were passed by.
        self.others: list[tuple[int, ...]] = []
        #: The conditions that were chosen, and their words.
        self.conditions: list[Requirement] = []
        self.words: list[str] = []
        #: Each of these is at most 0.
        self._facts: list[Polynomial] = []
        self._answers: dict[Hashable, bool] = {}

    def choose(self, options: int) -> int:
        depth = len(self._taken)
        if depth >= len(self._path):
            self.others += [(*self._taken, option) for option in range(1, options)]
        if len(self.others) > self._room:
            raise InputError(
                f"its conditions make over {MOST_REGIONS} regions, which is the limit; "
                "order its times with constraints, or narrow the decisions' ranges"
            )
        self._taken.append(self._path[depth] if depth < len(self._path) else 0)
        return self._taken[-1]

    def at_most(self, left: Node, right: Node, is_sharp: bool = False) -> bool:
        """Say whether left <= right. Unless `is_sharp`, either answer is right where they meet."""
        difference = self._reduced(left, right)
        key = frozenset(difference.items()), is_sharp
        if key not in self._answers:
            lowest, highest = self._range(difference)
            if highest <= 0 or lowest > 0 or (lowest == 0 and not is_sharp):
                self._answers[key] = highest <= 0
            else:
                self._answers[key] = self._branch(left, right, is_sharp)
        return self._answers[key]

    def _branch(self, left: Node, right: Node, is_sharp: bool) -> bool:
        holds = self.choose(2) == 0
        low, high = (left, right) if holds else (right, left)
        sign = "<" if is_sharp and not holds else "<="
        self.conditions.append(Requirement("", low, sign, high))
        self.words.append(f"{low} {sign} {high}")
        self.assume(low, high)
        return holds

    def sign(self, amount: Node) -> int:
        """Return 1 or -1 if the ranges settle an amount's sign, and otherwise 0."""
        lowest, highest = self._interval(self.forms.of(amount))
        return (lowest > 0) - (highest < 0)

    def assume(self, left: Node, right: Node) -> None:
        self._facts.append(self._reduced(left, right))

    def is_needed(self, left: Node, right: Node) -> bool:
        """Take left <= right as a fact, and say whether it needs a constraint of its own."""
        lowest, highest = self._range(self._reduced(left, right))
        if lowest > 0:
            raise ImpossibleError
        self.assume(left, right)
        return highest > 0

    def _reduced(self, left: Node, right: Node) -> Polynomial:
        """Return left - right without the positive factors that all its terms share."""
        difference = self.forms.of(minus(left, right))
        shared = frozenset.intersection(*difference) if difference else CONSTANT
        positive = frozenset((atom, -power) for atom, power in shared if self._of(atom)[0] > 0)
        return product(difference, {positive: 1.0}) or difference

    def _range(self, polynomial: Polynomial) -> Range:
        lowest, highest = self._interval(polynomial)
        variables = polynomial.keys() - {CONSTANT}
        if highest <= 0 or lowest > 0 or not any(variables & fact.keys() for fact in self._facts):
            return lowest, highest
        polynomials = [polynomial, *self._facts]
        columns = list(dict.fromkeys(monomial for one in polynomials for monomial in one))
        rows = [tuple(one.get(monomial, 0.0) for monomial in columns) for one in polynomials]
        bounds = tuple(map(self._of_monomial, columns))
        least, most = _linear_range(rows[0], tuple(rows[1:]), bounds)
        return max(lowest, least), min(highest, most)

    def _interval(self, polynomial: Polynomial) -> Range:
        terms = [_times((c, c), self._of_monomial(m)) for m, c in polynomial.items()]
        lowest, highest = sum(low for low, _ in terms), sum(high for _, high in terms)
        return _ANY if math.isnan(lowest) or math.isnan(highest) else (lowest, highest)

    def _of_monomial(self, monomial: Monomial) -> Range:
        factors = [_power(self._of(atom), power) for atom, power in monomial]
        return reduce(_times, factors, (1.0, 1.0))

    def _of(self, atom: Node) -> Range:
        if atom.op == "name":
            return self._ranges.get(atom.value, _ANY)
        if atom.op in ("+", "formula") and frozenset({(atom, 1)}) not in self.forms.of(atom):
            return self._interval(self.forms.of(atom))
        return (0.0, math.inf) if atom.op in ("exp", "sqrt", "fractional") else _ANY


def _times(first: Range, second: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _power(base: Range, power: int) -> Range:
    lower, upper = base
    if power < 0:
        if lower < 0 <= upper or upper == 0:
            return _ANY
        base = 1 / upper, 1 / lower if lower else math.inf
    return reduce(_times, [base] * min(abs(power), 8)) if abs(power) <= 8 else _ANY


@lru_cache(maxsize=4096)
def _linear_range(costs: _Row, rows: tuple[_Row, ...], bounds: tuple[Range, ...]) -> Range:
    """Return the range of costs·x, subject to rows·x <= 0 and the bounds."""
    sizes = np.abs(np.concatenate([costs, *rows, *bounds]))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if sizes.max() > _WELL_SCALED or sizes.min() < 1 / _WELL_SCALED:
        return _ANY
    # HiGHS sizes a pool of workers for the calling thread, and then refuses any other size there.
    # So a thread of our own keeps the user's runs and ours from breaking each other.
    with ThreadPoolExecutor(max_workers=1) as thread:
        return thread.submit(_solved_range, costs, rows, bounds).result()


def _solved_range(costs: _Row, rows: tuple[_Row, ...], bounds: tuple[Range, ...]) -> Range:
    highs, columns = _highs(), np.arange(len(costs))
    highs.clearModel()
    highs.addVars(len(costs), *np.array(bounds, dtype=float).T.copy())
    for row in rows:
        highs.addRow(-math.inf, 0.0, len(columns), columns, np.array(row))
    ends = []
    for sign in (1, -1):
        highs.changeColsCost(len(columns), columns, sign * np.array(costs))
        highs.run()
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        end = sign * (highs.getObjectiveValue() if is_optimal else -math.inf)
        ends.append(0.0 if abs(end) <= _ROUNDING * max(map(abs, costs)) else end)
    highs.resetGlobalScheduler(True)
    return ends[0], ends[1]


@cache
def _highs() -> highspy.Highs:
    """These programmes are so small that making a solver for each would take most of the time."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    return highs
