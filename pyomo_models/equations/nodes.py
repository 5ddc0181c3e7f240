"""Expression trees. Equal trees are one object, so they are compared and hashed by identity."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from threading import Lock
from typing import Any
from weakref import ref

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Node:
    """One operation with its operands. Make it with `node`.

    | op | args | value |
    | --- | --- | --- |
    | `number`, `time` | | the number |
    | `name` | | the name of a parameter or a decision |
    | `formula` | its body | its name |
    | `stock`, `level` | for `level`, the time | the stock's name |
    | `if` | the condition and both branches | |
    | `+`, `neg`, `*`, `/`, `^`, a function, a comparison, `and`, `or` | the operands | |
    """

    __slots__ = ("__weakref__", "args", "depth", "has_time", "op", "size", "stocks", "value")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        # An integral binds the t of its integrand, so only its limits can depend on time.
        free = args[1:] if op == "integral" else args
        self.has_time: bool = op in ("time", "stock") or any(arg.has_time for arg in free)
        own = [value] if op in ("stock", "level") else []
        #: The stocks that it mentions in any way.
        self.stocks: frozenset[str] = frozenset(own).union(*(arg.stocks for arg in args))
        self.size: int = 1 + sum(arg.size for arg in args)
        self.depth: int = 1 + max((arg.depth for arg in args), default=0)

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        """Return the same operation on changed operands."""
        return node(self.op, *map(change, self.args), value=self.value)

    def __repr__(self) -> str:
        return text_of(self)


class _Pool:
    """The nodes that are in use.

    A WeakValueDictionary would do, but Ctrl-C is lost if it arrives in one of its callbacks.
    """

    def __init__(self) -> None:
        self._nodes: dict[Hashable, ref[Node]] = {}
        self._lock, self._sweep_at = Lock(), 0

    def node(self, op: str, *args: Node, value: Hashable = None) -> Node:
        key = op, args, value
        with self._lock:
            reference = self._nodes.get(key)
            if reference is None or (found := reference()) is None:
                found = Node(op, args, value)
                self._nodes[key] = ref(found)
            if len(self._nodes) > self._sweep_at:
                self._sweep()
        return found

    def _sweep(self) -> None:
        # A key keeps its operands alive, so the later nodes go first.
        keys = list(self._nodes)
        while keys:
            if self._nodes[keys[-1]]() is None:
                del self._nodes[keys[-1]]
            keys.pop()
        self._sweep_at = 2 * len(self._nodes) + 10_000


node = _Pool().node


def number(value: float) -> Node:
    return node("number", value=float(value) + 0.0)


ZERO, ONE, TIME = number(0), number(1), node("time")


def plus(*terms: Node) -> Node:
    constant = sum(term.value for term in terms if term.op == "number")
    kept = [term for term in terms if term.op != "number"]
    if constant or not kept:
        kept.append(number(constant))
    return kept[0] if len(kept) == 1 else node("+", *kept)


def negated(term: Node) -> Node:
    if term.op == "number":
        return number(-term.value)
    return term.args[0] if term.op == "neg" else node("neg", term)


def minus(left: Node, right: Node) -> Node:
    return plus(left, negated(right))


def times(left: Node, right: Node) -> Node:
    if left.op == right.op == "number" or ZERO in (left, right):
        return ZERO if ZERO in (left, right) else number(left.value * right.value)
    return right if left is ONE else left if right is ONE else node("*", left, right)


def over(top: Node, bottom: Node) -> Node:
    if bottom is number(-1):
        return negated(top)
    return top if bottom is ONE or top is ZERO else node("/", top, bottom)


def bare(tree: Node) -> Node:
    """Look through the names of formulas."""
    while tree.op == "formula":
        tree = tree.args[0]
    return tree


def walk(roots: Iterable[Node], enters: Callable[[Node], bool] = bool) -> Iterator[Node]:
    """Yield each distinct node once, parents first. Only those that `enters` accepts are opened."""
    seen, waiting = set(), list(roots)[::-1]
    while waiting:
        one = waiting.pop()
        if one not in seen:
            seen.add(one)
            yield one
            waiting += one.args[::-1] if enters(one) else ()


def timed_parts(roots: Iterable[Node]) -> Iterator[Node]:
    """Yield the parts that change with the time of the roots themselves."""
    return (one for one in walk(roots, lambda one: one.has_time) if one.has_time)


def names_in(roots: Iterable[Node]) -> set[str]:
    return {one.value for one in walk(roots) if one.op == "name"}


_RANKS = {"if": 0, "or": 1, "and": 2, "+": 4, "*": 5, "/": 5, "neg": 6, "^": 7}
_RANKS |= dict.fromkeys(COMPARISONS, 3)
_LARGEST_DENOMINATOR = 10_000


def exact_text(value: float) -> str:
    """Write a number so that it reads back unchanged, as a fraction if that is shorter."""
    decimal = repr(float(value)).removesuffix(".0")
    fraction = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    is_shorter = float(fraction) == value and len(decimal) > 12 > len(str(fraction))
    return str(fraction) if is_shorter else decimal


def text_of(
    tree: Node, least_rank: int = 0, write_number: Callable[[float], str] = "{:.7g}".format
) -> str:
    """Write a tree as a model file would. It gets brackets if it binds less than `least_rank`."""

    def part(arg: Node, rank: int = 0) -> str:
        return text_of(arg, rank, write_number)

    op, args = tree.op, tree.args
    if op == "number":
        text = write_number(tree.value)
        rank = _RANKS["/"] if "/" in text else _RANKS["neg"] if tree.value < 0 else least_rank
        return f"({text})" if rank < least_rank else text
    if op == "time":
        return "t"
    if op in ("in segment", "fractional"):
        return part(args[0] if len(args) == 1 else node("^", *args), least_rank)
    if op not in _RANKS:
        name = tree.value if isinstance(tree.value, str) else op
        is_plain = op in ("formula", "crossing") or not args
        return name if is_plain else f"{name}({', '.join(map(part, args))})"
    rank = _RANKS[op]
    if op == "if":
        text = f"{part(args[1], 1)} if {part(args[0], 1)} else {part(args[2])}"
    elif op == "neg":
        text = f"-{part(args[0], 5)}"
        # A negated product is written as -a*b, which binds only as tightly as the product.
        rank = min(rank, _RANKS["*"]) if args[0].op in ("*", "/") else rank
    elif op == "+":
        text = " + ".join(part(arg, 5) for arg in args).replace("+ -", "- ")
    else:
        sign = op if rank > 4 else f" {op} "
        text = sign.join(part(arg, rank + (k > 0 or op == "^")) for k, arg in enumerate(args))
    return f"({text})" if rank < least_rank else text
