"""The contract between the models and the search: one smooth region, with its data."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

Interval = tuple[float, float]
Point = Mapping[str, float]


class Blueprint(Protocol):
    """A model's structure without its data. Equal blueprints share one translation.

    The model that it builds keeps its data in mutable Params, and names what a result reads
    off it in a dict called `readings`.
    """

    def build(self) -> Any: ...

    def __hash__(self) -> int: ...


class Subproblem(NamedTuple):
    """All mappings go by component name, and may hold names that the model does not use."""

    region: str
    blueprint: Blueprint
    values: Point
    bounds: Mapping[str, Interval]
    #: The most natural first guess. It also sets each variable's scale.
    start: Point
    #: Where variables or readings leave the search. No point on these limits is an optimum.
    limits: Mapping[str, Interval] = {}
    #: For an objective that may have several basins: values whose grid is surveyed for them.
    axes: Mapping[str, Sequence[float]] = {}
    #: It is one party's share of a larger model, which the analyst's hook is not written for.
    is_part: bool = False
    #: Nothing but a bound rests on the answer, so the fastest solver takes it.
    is_bound: bool = False
