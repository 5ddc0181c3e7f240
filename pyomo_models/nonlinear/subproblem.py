"""The three requests that a search can make of the solver, and the answer to each.

    Subproblem -> Optima             one NLP, and all of its local optima
    Family     -> FamilyOptima       many NLPs of one structure, and the best optimum of each
    Assembly   -> AssemblySolution   one large NLP, made of families and linking equations

Every mapping is keyed by the names of the Pyomo components, and may hold names that the model does
not use. Objectives are always minimised, so a profit is negative.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from pyomo_models.common.arrays import Broadcast, Flags, Floats
from pyomo_models.common.untyped import Block
from pyomo_models.solvers.backends.linked import Links
from pyomo_models.solvers.termination import Termination

Interval = tuple[float, float]
#: Values by the names of their components.
Point = Mapping[str, float]
#: A value within this share of a search limit lies on it.
_ON_LIMIT = 0.01


class Blueprint(Protocol):
    """A model's structure without its data. Equal blueprints share one translation to CasADi.

    The model keeps its data in mutable Params, and an infinite Param leaves one side of a
    constraint open. Its dict `readings` names the expressions that a solution reports.
    """

    def build(self) -> Block: ...

    def __hash__(self) -> int: ...


class Subproblem(NamedTuple):
    """One region of a problem, which is a smooth NLP, with its data."""

    region: str
    blueprint: Blueprint
    values: Point
    bounds: Mapping[str, Interval]
    #: A first guess, which also sets each variable's scale.
    start: Point
    #: The limits of the search, on variables or readings. The user did not set them, so a point on
    #: one shows an objective that improves without end, and is never an optimum.
    limits: Mapping[str, Interval] = {}
    #: For some variables, the values whose grid is surveyed for basins.
    axes: Mapping[str, Sequence[float]] = {}
    #: The axes that are known to be enough while there is no hook, or None for all of them.
    surveyed: tuple[str, ...] | None = None
    #: The name of a constraint at whose upper limit a basin can be too narrow for the grid. The
    #: grid is laid on that boundary too.
    boundary: str = ""
    #: Whether it is one part of a larger model. The analyst's hook is not applied to a part.
    is_part: bool = False
    #: Whether it only serves as a bound, so that the fastest solver may take it.
    is_bound: bool = False


class Unconfirmed(NamedTuple):
    """What IPOPT needs in order to start at an optimum that only SQP has reached so far."""

    #: The subproblem as it was solved, with any hook applied.
    posed: Subproblem
    variable_multipliers: Floats
    constraint_multipliers: Floats


class Candidate(NamedTuple):
    """The point at which one descent ended: a local optimum, or a point on a search limit."""

    subproblem: Subproblem
    value: float
    #: The values of the variables and of the readings.
    solution: dict[str, float]
    #: The objective's derivatives. They are given only for a bound, or for a point on a limit.
    slopes: Mapping[str, float] = {}
    #: The names that lie on a search limit, each with +1 for the upper limit or -1 for the lower.
    on_limits: Mapping[str, int] = {}
    unconfirmed: Unconfirmed | None = None


class Failure(NamedTuple):
    """A descent that did not converge, with the objective and the point that it had reached."""

    termination: Termination
    value: float
    solution: Mapping[str, float] = {}


class Optima(NamedTuple):
    """A subproblem's local optima. It is infeasible if it has no candidate and no failure."""

    subproblem: Subproblem
    #: The best comes first.
    candidates: list[Candidate]
    failures: list[Failure]
    #: Whether the survey found only points that just miss the constraints.
    is_marginal: bool = False


class Family(NamedTuple):
    """Many subproblems of one blueprint, with a number or an array for each name.

    They only serve as bounds or as guides, so no hook applies and the fastest solver takes them.
    """

    blueprint: Blueprint
    size: int
    values: Mapping[str, Broadcast]
    bounds: Mapping[str, tuple[Broadcast, Broadcast]]
    start: Mapping[str, Broadcast]
    axes: Mapping[str, Sequence[float] | Floats] = {}


class FamilyOptima(NamedTuple):
    """The best local optimum of each member of a family."""

    #: This is infinite for a member that is infeasible.
    value: Floats
    solution: Mapping[str, Floats]
    slopes: Mapping[str, Floats]
    #: The members on which a descent failed, so that a better optimum may have been missed.
    failed: Flags


class Assembly(NamedTuple):
    """One large NLP, as families whose variables are coupled by linear equations."""

    parts: Sequence[Family]
    links: Links


class AssemblySolution(NamedTuple):
    termination: Termination
    value: float
    #: For each part, the values of its variables and readings.
    solutions: list[Mapping[str, Floats]]
    #: The multiplier of each linking equation.
    multipliers: Floats


Request = Subproblem | Family | Assembly
Reply = Optima | FamilyOptima | AssemblySolution


def row_of(columns: Mapping[str, Floats], row: int) -> dict[str, float]:
    """Return the solution of one member of a family."""
    return {name: float(column[row]) for name, column in columns.items()}


def by_value(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.value)


def on_limits(subproblem: Subproblem, solution: Point) -> dict[str, int]:
    """Return the search limits that a point lies on, each with +1 for upper or -1 for lower."""
    reached = {}
    for name, (lower, upper) in subproblem.limits.items():
        if name not in solution:
            continue
        if solution[name] >= upper * (1 - _ON_LIMIT):
            reached[name] = 1
        elif lower and solution[name] <= lower * (1 + _ON_LIMIT):
            reached[name] = -1
    return reached
