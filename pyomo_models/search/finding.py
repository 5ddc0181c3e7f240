"""How searches run side by side, and what one finds.

A search is a generator. It yields the subproblems that it needs next and is sent their
outcomes, so its logic reads as if for one problem while the solver works on thousands.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pyomo_models.errors import InputError
from pyomo_models.result import Status
from pyomo_models.search.optimise import Candidate, Optimiser, Outcome
from pyomo_models.subproblem import Subproblem

T = TypeVar("T")
Search = Generator[list[Subproblem], list[Outcome], T]


@dataclass
class Finding:
    status: Status
    message: str = ""
    winner: Candidate | None = None
    #: Each region's name, status and minimised value.
    regions: list[tuple[str, Status, float | None]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: The winner is a local optimum, and the objective improves without end elsewhere.
    is_outdone: bool = False
    #: Further fields of the result.
    details: dict[str, Any] = field(default_factory=dict)


def run_together(searches: Sequence[Search[Finding]], optimise: Optimiser) -> list[Finding]:
    findings: dict[int, Finding] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while answers:
        requests = {}
        for index, answer in answers.items():
            try:
                requests[index] = searches[index].send(answer)
            except StopIteration as end:
                findings[index] = end.value
            except InputError as error:
                findings[index] = Finding("invalid", str(error))
            except ArithmeticError:
                message = "the inputs are too far apart in size to compute with; check their units"
                findings[index] = Finding("failed", message)
        outcomes = iter(optimise([asked for request in requests.values() for asked in request]))
        answers = {index: [next(outcomes) for _ in asked] for index, asked in requests.items()}
    return [findings[index] for index in range(len(searches))]
