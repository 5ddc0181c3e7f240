"""Normal forms of expressions, by which two of them are compared.

An expression becomes a sum of monomials. Whatever is not a sum, a product or a quotient is an atom.
"""

import math
from collections.abc import Mapping
from functools import reduce

from pyomo_models.equations.nodes import (
    ONE,
    ZERO,
    Node,
    minus,
    negated,
    node,
    number,
    over,
    plus,
    times,
)
from pyomo_models.equations.parser import ARITHMETIC

#: Atoms with their whole powers.
Monomial = frozenset[tuple[Node, int]]
Polynomial = dict[Monomial, float]
CONSTANT: Monomial = frozenset()
#: A product with more terms than this stays an atom.
_MOST_TERMS = 24
#: Terms that cancel to this share of their size differ only by rounding.
_ROUNDING = 1e-14
#: A sum is multiplied out under these powers.
_EXPANDED_POWERS = (number(2), number(3), number(4))


class NormalForms:
    """Expands expressions, with numbers in place of the names in `values`."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values
        self._known: dict[Node, Polynomial] = {}
        #: The names whose values have been used.
        self.consulted: set[str] = set()

    def of(self, tree: Node) -> Polynomial:
        if tree not in self._known:
            expanded = self._expand(tree)
            is_usable = expanded is not None and all(map(math.isfinite, expanded.values()))
            atom = {frozenset({(tree, 1)}): 1.0}
            self._known[tree] = expanded if is_usable and expanded is not None else atom
        return self._known[tree]

    def constant(self, tree: Node) -> float | None:
        polynomial = self.of(tree)
        return polynomial.get(CONSTANT, 0.0) if polynomial.keys() <= {CONSTANT} else None

    def are_equal(self, left: Node, right: Node) -> bool:
        return left is right or not self.of(minus(left, right))

    def _expand(self, tree: Node) -> Polynomial | None:
        op, args = tree.op, tree.args
        if op == "number":
            return _constant(tree.value)
        if op == "name" and tree.value in self._values:
            self.consulted.add(tree.value)
            return _constant(self._values[tree.value])
        if op == "formula":
            return self.of(args[0])
        if op == "neg":
            return {monomial: -factor for monomial, factor in self.of(args[0]).items()}
        if op == "+":
            return _collected([term for arg in args for term in self.of(arg).items()])
        if op == "*":
            return product(self.of(args[0]), self.of(args[1]))
        if op == "/":
            return product(self.of(args[0]), self._reciprocal(args[1]))
        constants = [self.constant(arg) for arg in args] if op in ARITHMETIC else [None]
        try:
            return None if None in constants else _constant(ARITHMETIC[op](*constants))
        except (ArithmeticError, ValueError):
            return None

    def _reciprocal(self, tree: Node) -> Polynomial:
        if len(self.of(tree)) != 1:
            return {frozenset({(tree, -1)}): 1.0}
        ((monomial, factor),) = self.of(tree).items()
        return {frozenset((atom, -power) for atom, power in monomial): 1 / factor}


def _constant(value: float) -> Polynomial:
    return {CONSTANT: value} if value else {}


def _collected(terms: list[tuple[Monomial, float]]) -> Polynomial:
    totals: Polynomial = {}
    sizes: Polynomial = {}
    for monomial, factor in terms:
        totals[monomial] = totals.get(monomial, 0.0) + factor
        sizes[monomial] = sizes.get(monomial, 0.0) + abs(factor)
    return {
        m: total for m, total in totals.items() if not abs(total) < _ROUNDING * sizes[m] and total
    }


def product(left: Polynomial, right: Polynomial) -> Polynomial | None:
    if len(left) * len(right) > max(_MOST_TERMS, len(left), len(right)):
        return None
    terms = []
    for first, first_factor in left.items():
        for second, second_factor in right.items():
            powers = dict(first)
            for atom, power in second:
                powers[atom] = powers.get(atom, 0) + power
            monomial = frozenset(pair for pair in powers.items() if pair[1])
            terms.append((monomial, first_factor * second_factor))
    return _collected(terms)


def by_power(tree: Node, variable: Node) -> dict[Node, Node] | None:
    """Write an expression as Σ c·x^p in the time or a stock x, and return each c by its p.

    The result is None if the expression has no such form.
    """
    if tree is variable:
        return {ONE: ONE}
    if not (tree.has_time if variable.op == "time" else variable.value in tree.stocks):
        return {ZERO: tree}
    if tree.op not in ("+", "neg", "*", "/", "^", "fractional"):
        return None
    if tree.op == "^" and tree.args[0].op == "+" and tree.args[1] in _EXPANDED_POWERS:
        factors = [tree.args[0]] * int(tree.args[1].value)
        return by_power(reduce(times, factors), variable)
    parts = [by_power(arg, variable) for arg in tree.args]
    operands = [list(part.items()) for part in parts if part is not None]
    if len(operands) < len(parts):
        return None
    first, last = operands[0], operands[-1]
    if tree.op == "+":
        terms = [term for operand in operands for term in operand]
    elif tree.op == "neg":
        terms = [(p, negated(c)) for p, c in first]
    elif tree.op == "*" and len(first) * len(last) <= _MOST_TERMS:
        terms = [(plus(p, q), times(c, d)) for p, c in first for q, d in last]
    elif tree.op == "*" or last != [(ZERO, tree.args[1])]:
        return None
    elif tree.op == "/":
        terms = [(p, over(c, tree.args[1])) for p, c in first]
    elif len(first) == 1:
        (p, c), exponent = first[0], tree.args[1]
        terms = [(times(p, exponent), c if c is ONE else node(tree.op, c, exponent))]
    else:
        return None
    return {p: plus(*(c for q, c in terms if q is p)) for p, _ in terms}


def as_line(tree: Node, variable: Node) -> tuple[Node, Node] | None:
    """Return the intercept and the slope of an expression that is linear in the variable."""
    terms = by_power(tree, variable)
    if terms is None or not terms.keys() <= {ZERO, ONE}:
        return None
    return terms.get(ZERO, ZERO), terms.get(ONE, ZERO)
