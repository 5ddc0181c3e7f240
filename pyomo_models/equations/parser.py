"""Parses one expression by recursive descent. No text is ever evaluated as Python.

    expression = sum ["if" either "else" expression]
    either     = both {"or" both}
    both       = comparison {"and" comparison}
    comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = {"+" | "-"} atom [("^" | "**") signed]
    atom       = number | name | name "(" expression {"," expression} ")" | "(" expression ")"

Python's own parser is not used, as it refuses the name `lambda` and binds `^` less than `+`.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from pyomo_models.equations.nodes import COMPARISONS, ZERO, Node, negated, node, number
from pyomo_models.errors import InputError

MOST_CHARACTERS, MOST_NESTING = 5000, 30
#: Each function with the least and the most arguments that it takes.
FUNCTIONS = {"exp": (1, 1), "log": (1, 1), "sqrt": (1, 1), "abs": (1, 1)}
FUNCTIONS |= {"min": (2, 20), "max": (2, 20), "integral": (3, 3)}
KEYWORDS = ("if", "else", "and", "or")
NAME = re.compile(r"[^\W\d_]\w*")
#: The operations on plain numbers.
ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": lambda *terms: sum(terms),
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME.pattern}|\*\*|[<>=!]=|\S")
#: These signs come with a formula that is copied from a paper.
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})
_CURES = {
    "=": "write == for an equation",
    "[": "use round brackets",
    "{": "use round brackets",
    "%": "write a share, such as 0.05",
    ",": "write numbers with a decimal point, and no separator of thousands",
    ")": "check the brackets",
    "&": "write and",
    "|": "write or, or abs(x)",
}


class _Token(NamedTuple):
    text: str
    column: int


def parse_amount(text: str) -> Node:
    """Parse an expression whose value is a number. Raises InputError."""
    return _amount(_Parser(text).whole())


def parse_relation(text: str) -> Node:
    """Parse a constraint. Raises InputError."""
    tree = _Parser(text).whole()
    if tree.op in ("<", ">"):
        raise InputError(f"an optimum cannot keep a strict {tree.op}; write {tree.op}=")
    if tree.op not in ("==", "<=", ">="):
        raise InputError("a constraint needs exactly one ==, <= or >=; give each its own name")
    return tree


def _is_condition(tree: Node) -> bool:
    return tree.op in (*COMPARISONS, "and", "or")


def _amount(tree: Node) -> Node:
    if _is_condition(tree):
        raise InputError(f"{tree} is a condition, not a number; write (1 if {tree} else 0)")
    return tree


def _condition(tree: Node) -> Node:
    if not _is_condition(tree):
        raise InputError(f"{tree} is a number, not a condition; compare it, as in {tree} > 0")
    return tree


def _applied(op: str, *args: Node) -> Node:
    """Make an arithmetic node. One of plain numbers is computed, so an overflow shows at once."""
    tree = node(op, *map(_amount, args))
    if op == "/" and args[1] is ZERO:
        raise InputError(f"{tree} divides by 0; correct it")
    if op not in ARITHMETIC or any(arg.op != "number" for arg in args):
        return tree
    try:
        value = ARITHMETIC[op](*(arg.value for arg in args))
    except OverflowError:
        value = math.inf
    except ValueError:
        raise InputError(f"{tree} is not a real number; correct it") from None
    return _finite(value, str(tree))


def _finite(value: float, text: str) -> Node:
    if not math.isfinite(value):
        raise InputError(f"{text} is too large to compute with; use smaller numbers")
    return number(value)


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        yield _Token("^" if found[0] == "**" else found[0], found.start() + 1)
    yield _Token("", len(text) + 1)


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"it has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}; "
                "split it into formulas"
            )
        self._tokens = list(_tokens(text.translate(_TYPESET)))
        self._position = self._nesting = 0

    def whole(self) -> Node:
        tree = self._expression()
        self._expect("", "an operator")
        return tree

    def _take(self, *texts: str) -> str:
        """Pass over the next token and return it, if it is one of these."""
        text = self._tokens[self._position].text
        self._position += text in texts
        return text if text in texts else ""

    def _expect(self, text: str, wanted: str) -> None:
        if self._tokens[self._position].text != text:
            raise self._unexpected(wanted, may_be_product=True)
        self._position += bool(text)

    def _unexpected(self, wanted: str, may_be_product: bool = False) -> InputError:
        text, column = self._tokens[self._position]
        if not text:
            return InputError(f"it ends too early; add {wanted}")
        cure = _CURES.get(text, f"put {wanted} there")
        if may_be_product and (text == "(" or text[0].isalnum()) and text not in KEYWORDS:
            cure = "write * for a product"
        return InputError(f"{text!r} at character {column} is out of place; {cure}")

    def _nested(self, rule: Callable[[], Node]) -> Node:
        self._nesting += 1
        if self._nesting > MOST_NESTING:
            raise InputError(f"it is nested over {MOST_NESTING} deep; split it into formulas")
        tree = rule()
        self._nesting -= 1
        return tree

    def _expression(self) -> Node:
        tree = self._either()
        if not self._take("if"):
            return tree
        condition = _condition(self._either())
        self._expect("else", "else and a value")
        return node("if", condition, _amount(tree), _amount(self._nested(self._expression)))

    def _either(self) -> Node:
        return self._joined("or", lambda: self._joined("and", self._comparison))

    def _joined(self, word: str, rule: Callable[[], Node]) -> Node:
        parts = [rule()]
        while self._take(word):
            parts.append(rule())
        return parts[0] if len(parts) == 1 else node(word, *map(_condition, parts))

    def _comparison(self) -> Node:
        sides, signs = [self._sum()], []
        while sign := self._take(*COMPARISONS):
            signs.append(sign)
            sides.append(self._sum())
        pairs = zip(signs, pairwise(sides), strict=True)
        parts = [node(sign, *map(_amount, pair)) for sign, pair in pairs]
        return node("and", *parts) if len(parts) > 1 else (parts or sides)[0]

    def _sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = _amount(self._product())
            terms.append(term if sign == "+" else negated(term))
        return terms[0] if len(terms) == 1 else _applied("+", *terms)

    def _product(self) -> Node:
        tree = self._signed()
        while sign := self._take("*", "/"):
            tree = _applied(sign, tree, self._signed())
            if tree.depth > 3 * MOST_NESTING:
                raise InputError("a product has too many factors; use powers, or simplify it")
        return tree

    def _signed(self) -> Node:
        if sign := self._take("+", "-"):
            operand = _amount(self._nested(self._signed))
            return operand if sign == "+" else negated(operand)
        base = self._atom()
        return _applied("^", base, self._nested(self._signed)) if self._take("^") else base

    def _atom(self) -> Node:
        text = self._tokens[self._position].text
        if self._take("("):
            tree = self._nested(self._expression)
            self._expect(")", "a closing bracket")
            return tree
        if re.fullmatch(_NUMBER, text):
            self._position += 1
            return _finite(float(text), text[:20])
        if text in KEYWORDS or not NAME.fullmatch(text):
            raise self._unexpected("a number, a name or a bracket")
        self._position += 1
        return self._call(text) if self._take("(") else node("name", value=text)

    def _call(self, name: str) -> Node:
        args = [self._nested(self._expression)]
        while self._take(","):
            args.append(self._nested(self._expression))
        self._expect(")", "a closing bracket")
        if name not in FUNCTIONS:
            return node("call", *map(_amount, args), value=name)
        least, most = FUNCTIONS[name]
        if not least <= len(args) <= most:
            usage = {1: "x", 2: f"x, y), with at most {most}", 3: "x, from, to"}[least]
            usage += "" if least == 2 else ")"
            raise InputError(f"{name} has {len(args)} arguments; write {name}({usage}")
        return _applied(name, *args)
