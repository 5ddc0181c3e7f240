"""How searches run side by side, and what one finds.

A search is a generator. It yields the requests that it needs answered next and is sent the
answers, so its logic reads as if for one problem while the solver works on thousands.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pyomo_models.errors import InputError, SolverError
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Candidate
from pyomo_models.result import Status
from pyomo_models.solvers.termination import Termination

T = TypeVar("T")
Search = Generator[Sequence[Any], list[Any], T]


@dataclass
class Finding:
    status: Status
    message: str = ""
    winner: Candidate | None = None
    #: Each region's name, status and minimised value.
    regions: list[tuple[str, Status, float | None]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The winner is a local optimum, and the objective improves without end elsewhere.
    is_only_local: bool = False
    #: How the solver's run ended, if the search failed by that.
    termination: Termination | None = None
    #: Further fields of the result.
    details: dict[str, Any] = field(default_factory=dict)
    #: Every local optimum of every region, and where any runs to a limit of the search.
    rivals: list[Candidate] = field(default_factory=list)
    #: In place of a winner, where the answer is no point of one subproblem: that answer in its
    #: kind's own terms, and the name of its case.
    plan: Any = None
    region: str | None = None

    @property
    def has_answer(self) -> bool:
        return self.winner is not None or self.plan is not None


def solver_failed(where: str, termination: Termination, more: str = "") -> Finding:
    return Finding(
        "failed", f"the solver failed {where}: {termination}{more}", termination=termination
    )


def concurrently(searches: Sequence[Search[T]]) -> Search[list[T]]:
    """One search that makes several side by side."""
    ends: dict[int, T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while True:
        requests = {}
        for index, answer in answers.items():
            try:
                requests[index] = searches[index].send(answer)
            except StopIteration as end:
                ends[index] = end.value
        if not requests:
            return [ends[index] for index in range(len(searches))]
        answered = yield [asked for request in requests.values() for asked in request]
        answers, first = {}, 0
        for index, request in requests.items():
            answers[index] = answered[first : first + len(request)]
            first += len(request)


def run(search: Search[T], optimise: Optimiser) -> T:
    answers: Any = None
    while True:
        try:
            requests = search.send(answers)
        except StopIteration as end:
            return end.value
        answers = optimise(requests)


def guarded(search: Search[Finding]) -> Search[Finding]:
    """What goes wrong in one search must not spoil the others."""
    try:
        return (yield from search)
    except SolverError:
        raise
    except InputError as error:
        return Finding("invalid", str(error))
    except ArithmeticError:
        return Finding(
            "failed", "the inputs are too far apart in size to compute with; check their units"
        )
