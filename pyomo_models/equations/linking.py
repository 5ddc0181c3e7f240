"""Resolves the names in a case's expressions, and finds the mistakes that need all its tables."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

from pyomo_models.equations.nodes import COMPARISONS, TIME, Node, node, timed_parts
from pyomo_models.equations.parser import FUNCTIONS
from pyomo_models.errors import InputError

#: These limits hold for an expression with its formulas written out.
MOST_OPERATIONS, MOST_DEPTH, MOST_SWITCHES = 20_000, 100, 30
_OTHER_SPELLINGS = {"ln": "log(x)", "int": "integral(x, from, to)", "pow": "x^y", "e": "exp(x)"}
_ROUNDINGS = {"ceil": "n >= x", "floor": "n <= x"}
_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3"})


class PlacedError(InputError):
    """A mistake whose message already names its key."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put the key before the message of any mistake that does not have one yet."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{key}: {error}") from None


def nearest(name: str, known: Collection[str]) -> str:
    """Return the known name that was most likely meant, or ""."""
    by_lower_case = {one.lower(): one for one in known}
    matches = get_close_matches(name.lower()[:80], by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[matches[0]] if matches else ""


class Linker:
    def __init__(
        self,
        amounts: Collection[str],
        stocks: Collection[str],
        formulas: Mapping[str, tuple[str, Node]],
    ) -> None:
        """`amounts` are the parameters and decisions. Each formula comes with its key."""
        self._amounts, self._stocks, self._formulas = amounts, stocks, formulas
        self._linked: dict[Node, Node] = {}
        self._open_formulas: list[str] = []
        self._depth = 0

    def formula(self, name: str) -> Node:
        return self.timed(node("name", value=name))

    def timeless(self, tree: Node) -> Node:
        """Link an expression that must be one number."""
        linked = self.timed(tree)
        if linked.has_time:
            culprit = next(one for one in timed_parts([linked]) if one.value or one is TIME)
            cure = f", or give a time, as in {culprit}(0)" if culprit.op == "stock" else ""
            what = "t stands" if culprit is TIME else f"{culprit} depends on t, and stands"
            raise InputError(
                f"{what} outside a rate or an integral; put it in integral(x, from, to){cure}"
            )
        return linked

    def timed(self, tree: Node) -> Node:
        """Link an expression that may depend on time."""
        if tree not in self._linked:
            self._depth += 1
            linked = self._link(tree) if self._depth <= MOST_DEPTH else None
            self._depth -= 1
            if linked is None or linked.depth > MOST_DEPTH or linked.size > MOST_OPERATIONS:
                raise InputError(
                    f"with its formulas written out, it passes the limits of {MOST_OPERATIONS:,} "
                    f"operations and {MOST_DEPTH} levels; simplify it"
                )
            self._linked[tree] = linked
        return self._linked[tree]

    def _link(self, tree: Node) -> Node:
        if tree.op == "name":
            return self._named(tree)
        args = [self.timed(arg) for arg in tree.args]
        if tree.op == "call":
            return self._level(tree.value, args)
        if tree.op == "integral":
            _check_integral(*args)
            check_switches(args[0])
        return node(tree.op, *args, value=tree.value)

    def _named(self, tree: Node) -> Node:
        name = tree.value
        if name == "t":
            return TIME
        if name in self._amounts:
            return tree
        if name in self._stocks:
            return node("stock", value=name)
        if name not in self._formulas:
            raise self._unknown(name, "add it to [parameters], [decisions] or [formulas]")
        if name in self._open_formulas:
            circle = [*self._open_formulas[self._open_formulas.index(name) :], name]
            raise InputError(
                f"the formulas go in a circle, {' -> '.join(circle)}; "
                "make one of them a decision, and its equation a constraint"
            )
        key, body = self._formulas[name]
        self._open_formulas.append(name)
        with at_key(key):
            linked = node("formula", self.timed(body), value=name)
        self._open_formulas.pop()
        return linked

    def _level(self, name: str, args: list[Node]) -> Node:
        if name in self._amounts or name in self._formulas or name == "t":
            raise InputError(
                f"{name} is not a stock or a function; write {name} alone, "
                f"or {name}*(...) for a product"
            )
        if name not in self._stocks:
            raise self._unknown(name, f"use a stock, or one of {', '.join(FUNCTIONS)}")
        if args == [TIME]:
            return node("stock", value=name)
        if len(args) > 1 or args[0].has_time:
            raise InputError(
                f"{name}(...) takes t, or one time that does not depend on t; change it"
            )
        return node("level", args[0], value=name)

    def _unknown(self, name: str, cure: str) -> InputError:
        if name in FUNCTIONS:
            return InputError(f"{name} is a function; write {name}(...)")
        if name in _ROUNDINGS:
            return InputError(
                f"there is no {name}(x); use a decision n with whole = true, "
                f"and the constraint {_ROUNDINGS[name]}"
            )
        if (plain := name.translate(_SUPERSCRIPTS)) != name:
            return InputError(f"{name} is unknown; write {plain}")
        known = [*self._amounts, *self._stocks, *self._formulas, *FUNCTIONS]
        meant = _OTHER_SPELLINGS.get(name) or nearest(name, known)
        cure = f"did you mean {meant}? If not, {cure}" if meant else cure
        return InputError(f"{name} is unknown; {cure}")


def _check_integral(integrand: Node, *limits: Node) -> None:
    if any(part.op not in ("time", "min", "max", "formula") for part in timed_parts(limits)):
        raise InputError("a limit may depend on t only as t, min(t, x) or max(t, x); change it")
    inner = (one for one in timed_parts([integrand]) if one.op == "integral")
    if any(limit.has_time for limit in limits) and any(inner):
        raise InputError("integrals up to t are nested over two deep; make the inner one a stock")


def check_switches(tree: Node) -> None:
    """Each condition on time cuts a rate or an integrand into further pieces."""
    switches = (one for one in timed_parts([tree]) if one.op in (*COMPARISONS, "min", "max", "abs"))
    if sum(max(len(one.args) - 1, 1) for one in switches) > MOST_SWITCHES:
        raise InputError(f"it has over {MOST_SWITCHES} conditions that change with t; use fewer")
