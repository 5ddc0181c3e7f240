"""What a search can ask to have solved, and what it gets back."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.backends.linked import Links
from pyomo_models.solvers.termination import Termination

Interval = tuple[float, float]
Point = Mapping[str, float]


class Blueprint(Protocol):
    """A model's structure without its data. Equal blueprints share one translation.

    The model that it builds keeps its data in mutable Params, and names what a result reads
    off it in a dict called `readings`. An infinite Param leaves a constraint's side open.
    """

    def build(self) -> Any: ...

    def __hash__(self) -> int: ...


class Subproblem(NamedTuple):
    """One smooth region with its data.

    All mappings go by component name, and may hold names that the model does not use.
    """

    region: str
    blueprint: Blueprint
    values: Point
    bounds: Mapping[str, Interval]
    #: The most natural first guess. It also sets each variable's scale.
    start: Point
    #: Where variables or readings leave the search. No point on these limits is an optimum.
    limits: Mapping[str, Interval] = {}
    #: Values whose grid is surveyed for the objective's basins.
    axes: Mapping[str, Sequence[float]] = {}
    #: The fewer axes that are known to be enough, for the model as it is without a hook.
    surveyed: tuple[str, ...] | None = None
    #: It is one party's share of a larger model, which the analyst's hook is not written for.
    is_part: bool = False
    #: Nothing but a bound rests on the answer, so the fastest solver takes it.
    is_bound: bool = False


class Candidate(NamedTuple):
    """Where one descent ended."""

    subproblem: Subproblem
    #: The objective as minimised: a cost, or minus a profit.
    value: float
    #: The variables and the readings, by name.
    solution: dict[str, float]
    #: The objective's slope in each variable, for a bound or a point on a limit.
    slopes: Mapping[str, float] = {}
    #: The readings that lie on a search limit, each with +1 for its upper limit or -1.
    on_limits: Mapping[str, int] = {}
    #: What IPOPT needs in order to converge here, if only Newton steps have so far.
    unconfirmed: Any = None


class Optima(NamedTuple):
    """The answer to a subproblem. No candidate and no failure means that it is infeasible."""

    subproblem: Subproblem
    #: The best first.
    candidates: list[Candidate]
    #: For each descent that failed: why, and the objective that it had reached.
    failures: list[tuple[Termination, float]]


class Family(NamedTuple):
    """Many subproblems of one blueprint, with a number or an array for each name.

    They serve as bounds or guides: no hook applies, and the fastest solver takes them.
    """

    blueprint: Blueprint
    size: int
    values: Mapping[str, Any]
    bounds: Mapping[str, tuple[Any, Any]]
    start: Mapping[str, Any]
    axes: Mapping[str, Any] = {}


class FamilyOptima(NamedTuple):
    """The answer to a family: each member's best optimum."""

    #: Infinite for a member that is infeasible.
    value: Floats
    solution: Mapping[str, Floats]
    slopes: Mapping[str, Floats]
    failed: Flags


class Assembly(NamedTuple):
    """One large model, as families whose variables are tied by linear equations.

    It is solved by IPOPT without being translated whole.
    """

    parts: Sequence[Family]
    links: Links


class AssemblySolution(NamedTuple):
    termination: Termination
    value: float
    #: For each part, its variables and readings.
    solutions: list[Mapping[str, Floats]]
    #: Each equation's multiplier.
    multipliers: Floats


Request = Subproblem | Family | Assembly


def row_of(columns: Mapping[str, Floats], row: int) -> dict[str, float]:
    """What is read off one member of a family."""
    return {name: float(column[row]) for name, column in columns.items()}
