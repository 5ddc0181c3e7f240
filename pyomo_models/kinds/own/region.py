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

from dataclasses import dataclass, field
from typing import NamedTuple

from pyomo_models.equations.nodes import TIME, ZERO, Node, node


class Requirement(NamedTuple):
    #: Its name in the file, or "" if it was derived.
    name: str
    left: Node
    #: This is ==, <= or <.
    sign: str
    right: Node
    #: Whether the way in which the stocks are integrated already makes it hold.
    is_implied: bool = False


@dataclass
class Piece:
    """A stretch of time that is being tried for smoothness."""

    start: Node
    end: Node
    #: The segment of each stock in which it lies.
    segments: dict[str, int] = field(default_factory=dict)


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
    #: Whether it is one of several orderings of its case's events.
    has_conditions: bool


def in_segment(stock: str, segment: int, time: Node, op: str = "in segment") -> Node:
    return node(op, node("level", time, value=stock), value=segment)


def place_of(tree: Node) -> tuple[str, int, Node]:
    """Undo `in_segment`."""
    (level,) = tree.args
    return level.value, tree.value, level.args[0]


def with_levels(tree: Node, levels: dict[str, Node]) -> Node:
    """Put a given level in place of each of these stocks' levels at t."""
    if tree.op == "stock":
        return levels.get(tree.value, tree)
    is_open = tree.has_time and tree.op != "running" and tree.stocks & levels.keys()
    return tree.mapped(lambda arg: with_levels(arg, levels)) if is_open else tree


def at_time(tree: Node, time: Node, segments: dict[str, int]) -> Node:
    """Put a time in place of t, and read each stock in `segments` from the segment named there."""
    if not tree.has_time:
        return tree
    if tree is TIME:
        return time
    if tree.op == "stock":
        return (
            in_segment(tree.value, segments[tree.value], time) if tree.value in segments else tree
        )
    if tree.op == "running" and time is not TIME:
        return node("integral", at_time(tree.args[0], TIME, segments), tree.args[1], time)
    return tree.mapped(lambda arg: at_time(arg, time, segments))
