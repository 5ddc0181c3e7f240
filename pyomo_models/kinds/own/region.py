"""One smooth region of a model file, as expression trees.

These have no condition, `min`, `max` or `abs` left, and five operations that a file does not have:

| op | args | meaning |
| --- | --- | --- |
| `in segment` | a `level` | that level, which lies in the stock's segment `value` |
| `state` | the same | the state that is integrated there; see `Segment.root` |
| `fractional` | the base and the exponent | a power that is not smooth where its base is 0 |
| `running` | the integrand, a time, and t | the integral from that time to t |
| `crossing` | two times | the time between them at which the switch `value` flips |
"""

from typing import NamedTuple

from pyomo_models.equations.nodes import ZERO, Node, node


class Requirement(NamedTuple):
    #: Its name in the file, or "" if it was derived.
    name: str
    left: Node
    #: This is ==, <= or <.
    sign: str
    right: Node
    #: Whether the way in which the stocks are integrated already makes it hold.
    is_implied: bool = False


class Segment(NamedTuple):
    """A stretch of time in which the rates of some stocks are smooth. Tuples go by stock."""

    start: Node
    end: Node
    #: The rates of the states.
    rates: tuple[Node, ...]
    jumps: tuple[Node, ...]
    #: The state of a single stock I is I^root if this is given. Otherwise it is the level itself.
    root: Node | None = None
    #: The time at which the states are known, and their values there.
    origin: Node = ZERO
    known: tuple[Node, ...] = ()


class StockTimeline(NamedTuple):
    """The segments of one stock, or of several whose rates depend on each other."""

    stocks: tuple[str, ...]
    segments: tuple[Segment, ...]


class Unknown(NamedTuple):
    """A variable that the file does not declare."""

    name: str
    #: This is "share" for one from 0 to 1, "positive", "signed" or "fixed".
    domain: str
    #: The stock whose start it sets, if any.
    stock: str = ""


class Region(NamedTuple):
    name: str
    objective: Node
    requirements: tuple[Requirement, ...]
    timelines: tuple[StockTimeline, ...]
    unknowns: tuple[Unknown, ...]
    #: What a solution reports, by name.
    readings: tuple[tuple[str, Node], ...]
    #: Each stock's level at its start and at the end of each of its phases.
    levels: tuple[tuple[str, tuple[Node, ...]], ...]


def in_segment(stock: str, segment: int, time: Node, op: str = "in segment") -> Node:
    return node(op, node("level", time, value=stock), value=segment)


def place_of(tree: Node) -> tuple[str, int, Node]:
    """Undo `in_segment`."""
    (level,) = tree.args
    return level.value, tree.value, level.args[0]
