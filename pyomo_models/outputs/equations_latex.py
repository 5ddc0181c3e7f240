"""A model file's equations as LaTeX, for the package amsmath."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from pyomo_models.equations.nodes import ZERO, Node, exact_text
from pyomo_models.equations.statement import Statement
from pyomo_models.outputs.latex import GREEK, escaped, in_math

_SIGNS = {"<": "<", "<=": r"\leq", ">": ">", ">=": r"\geq", "==": "=", "!=": r"\neq"}
_SIGNS |= {"and": r"\text{ and }", "or": r"\text{ or }"}
#: How tightly each operation binds. Anything else binds tightest, and needs no brackets.
_RANKS = {"or": 1, "and": 2, "+": 4, "neg": 4, "*": 5, "integral": 5, "/": 6, "^": 6, "if": 3}
_SYMBOL = re.compile(r"(?P<head>[^\W\d_]+)(?:_(?P<word>[A-Za-z0-9]+)|(?P<digits>[0-9]+))?")


def equation_lines(statements: Sequence[Statement]) -> Iterator[str]:
    """Write each case of a model in full."""
    yield r"% This needs \usepackage{amsmath}."
    for statement in statements:
        if statement.case:
            yield from ["", rf"\medskip\noindent\textbf{{Case {escaped(statement.case)}}}"]
        for words, lines in _Typesetter(statement).blocks():
            if lines:
                yield from ["", rf"\noindent {words}", r"{\allowdisplaybreaks\begin{align*}"]
                yield from (rf"  {line} \\" for line in lines[:-1])
                yield from [f"  {lines[-1]}", r"\end{align*}}"]


class _Typesetter:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        names = [
            *statement.parameters,
            *statement.decisions,
            *statement.formulas,
            *statement.stocks,
        ]
        symbols = {name: _symbol(name) for name in names}
        # Names such as t1 and t_1 would get one symbol, so they are spelt out.
        counts = Counter(symbols.values())
        self._symbols = {n: s if counts[s] == 1 else _word(n) for n, s in symbols.items()}

    def blocks(self) -> Iterator[tuple[str, list[str]]]:
        """Yield the words before each block of equations, and its lines."""
        statement, tex = self._statement, self._tex
        goal = "Maximise" if statement.is_maximised else "Minimise"
        if any(isinstance(value, tuple) for value in statement.parameters.values()):
            goal += f", after defuzzifying by {statement.defuzzify or 'signed-distance'},"
        yield goal, [tex(statement.objective)]
        yield "over", list(self._decisions())
        formulas = statement.formulas.values()
        yield "where", [f"{tex(formula)} &= {tex(formula.args[0])}" for formula in formulas]
        yield "The stocks follow", list(self._phases())
        constraints = statement.constraints.items()
        lines = [rf"{self._relation(one)} && \text{{({escaped(n)})}}" for n, one in constraints]
        yield "subject to", lines
        yield "The parameters are", list(self._parameters())

    def _decisions(self) -> Iterator[str]:
        for name, (lower, upper, is_whole, _) in self._statement.decisions.items():
            line = rf"{self._tex(lower)} \leq {self._symbols[name]} &\leq {self._tex(upper)}"
            yield rf"{line}, \text{{ whole}}" if is_whole else line

    def _phases(self) -> Iterator[str]:
        for name, phases in self._statement.stocks.items():
            stock, start = self._symbols[name], "0"
            for until, rate, jump in phases:
                if jump is not ZERO:
                    yield rf"\Delta {stock}({start}) &= {self._tex(jump)}"
                end = self._tex(until)
                slope = rf"\frac{{\mathrm{{d}}{stock}(t)}}{{\mathrm{{d}}t}}"
                yield rf"{slope} &= {self._tex(rate)}, && {start} \leq t \leq {end}"
                start = end

    def _parameters(self) -> Iterator[str]:
        """Write four on each line. A fuzzy one is its low, middle and high values."""
        entries = []
        for name, value in self._statement.parameters.items():
            is_fuzzy = isinstance(value, tuple)
            numbers = ", ".join(map(_number, value if isinstance(value, tuple) else [value]))
            entries.append(f"{self._symbols[name]} &= " + (f"({numbers})" if is_fuzzy else numbers))
        for first in range(0, len(entries), 4):
            yield " & ".join(entries[first : first + 4])

    def _relation(self, tree: Node) -> str:
        left, right = map(self._tex, tree.args)
        return f"{left} &{_SIGNS[tree.op]} {right}"

    def _tex(self, tree: Node, least_rank: int = 0) -> str:
        """A tree gets brackets if it binds less tightly than `least_rank`."""
        text = self._bare(tree)
        rank = _RANKS.get(tree.op, 7)
        if tree.op == "number":
            rank = 4 if tree.value < 0 else 5 if "\\" in text else 7
        return rf"\left({text}\right)" if rank < least_rank else text

    def _bare(self, tree: Node) -> str:
        tex, args = self._tex, tree.args
        match tree.op:
            case "number":
                return _number(tree.value)
            case "time":
                return "t"
            case "name" | "formula" | "stock":
                symbol = self._symbols[tree.value]
                return f"{symbol}(t)" if tree.has_time else symbol
            case "level":
                return f"{self._symbols[tree.value]}({tex(args[0])})"
            case "+":
                return " + ".join(map(self._term, args)).replace("+ -", "- ")
            case "neg":
                return f"-{tex(args[0], 5)}"
            case "*":
                return self._product(*args)
            case "/":
                return rf"\frac{{{tex(args[0])}}}{{{tex(args[1])}}}"
            case "^":
                return f"{{{tex(args[0], 7)}}}^{{{tex(args[1])}}}"
            case "sqrt":
                return rf"\sqrt{{{tex(args[0])}}}"
            case "abs":
                return rf"\left|{tex(args[0])}\right|"
            case "exp" | "log" | "min" | "max":
                command = "ln" if tree.op == "log" else tree.op
                return rf"\{command}\left({', '.join(map(tex, args))}\right)"
            case "integral":
                integrand, start, end = tex(args[0], 5), tex(args[1]), tex(args[2])
                return rf"\int_{{{start}}}^{{{end}}} {integrand} \,\mathrm{{d}}t"
            case "if":
                return self._alternatives(tree)
        least_rank = _RANKS.get(tree.op, 3) + 1
        return f" {_SIGNS[tree.op]} ".join(tex(arg, least_rank) for arg in args)

    def _term(self, tree: Node) -> str:
        is_negative = tree.op == "neg" or (tree.op == "number" and tree.value < 0)
        return self._tex(tree, 0 if is_negative else 5)

    def _product(self, left: Node, right: Node) -> str:
        # A leading minus sign applies to the whole product.
        is_negative = left.op == "neg" or (left.op == "number" and left.value < 0)
        first, second = self._tex(left, 0 if is_negative else 5), self._tex(right, 5)
        # Side by side, words would run together and numbers would read as one.
        needs_dot = r"\textit" in first + second or re.match(r"\{*(\d|\\frac\{\d)", second)
        return rf"{first} \cdot {second}" if needs_dot else rf"{first}\,{second}"

    def _alternatives(self, tree: Node) -> str:
        lines = []
        while tree.op == "if":
            condition, value, tree = tree.args
            lines.append(rf"{self._tex(value)} & \text{{if }} {self._tex(condition)}")
        lines.append(rf"{self._tex(tree)} & \text{{otherwise}}")
        return r"\begin{cases} " + r" \\ ".join(lines) + r" \end{cases}"


def _symbol(name: str) -> str:
    """Write a letter or a Greek letter's name with its subscript, and any other name as a word."""
    parts = _SYMBOL.fullmatch(name)
    head = GREEK.get(parts["head"], parts["head"]) if parts else ""
    if head in GREEK.values():
        head = f"{{\\{head}}}"
    elif not (len(head) == 1 and head.isascii()):
        return _word(name)
    assert parts
    subscript = parts["word"] or parts["digits"]
    return rf"{head}_{{\mathrm{{{subscript}}}}}" if subscript else head


def _word(name: str) -> str:
    return rf"\textit{{{escaped(name)}}}"


def _number(value: float) -> str:
    text = exact_text(abs(value))
    if "/" in text:
        fraction = Fraction(text)
        text = rf"\frac{{{fraction.numerator}}}{{{fraction.denominator}}}"
    else:
        text = in_math(text)
    return f"-{text}" if value < 0 else text
