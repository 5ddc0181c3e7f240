"""The protocol through which everything meets a kind of problem."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from pyomo_models.checker.evaluation import Evaluation
from pyomo_models.checker.review import Claim, Review
from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import Block
from pyomo_models.engine.job import Job
from pyomo_models.nonlinear.coroutines import Finding, Search
from pyomo_models.nonlinear.instances import Hook
from pyomo_models.nonlinear.proof import ProofPlan
from pyomo_models.problems.base import Problem
from pyomo_models.result import Answer, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyomo_models.engine.loop import Engine

P = TypeVar("P", bound=Problem)


class Sweep(NamedTuple):
    """The problem with one decision held at each of several levels."""

    decision: str
    optimum: float
    levels: list[float]
    #: Gives the problem at a level, and any hook that holds it there.
    at: Callable[[float], tuple[Any, Hook | None]]
    today: float | None = None


#: How far a sweep moves a decision, as factors.
AROUND = np.geomspace(0.4, 2.5, 41)


def including(best: float, levels: Floats) -> list[float]:
    return sorted({best, *levels[~np.isclose(levels, best, rtol=1e-9, atol=0)].tolist()})


class OrderLine(NamedTuple):
    """What one person is to order."""

    #: Whose it is, in a problem that has members.
    member: str | None
    #: Under the keys of a policy: order_quantity, and whichever others apply.
    policy: Mapping[str, Any]
    saving: float | None = None
    #: If it is not its problem's.
    name: str | None = None


def as_cells(values: Mapping[str, Any], but: Sequence[str] = ()) -> dict[str, Any]:
    """A list goes into one cell, as JSON."""
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | tuple) else value
        for name, value in values.items()
        if name not in but
    }


class Kind(ABC, Generic[P]):
    #: Its model is a MILP, which goes to the linear solver.
    is_linear = False
    #: What `draw_stock` shows.
    picture = "Stock over time"

    # Solving

    def settle(self, problem: P) -> Search[P]:
        """The problem with the inputs found that it leaves to be. Raises InputError."""
        raise NotImplementedError

    @abstractmethod
    def search(self, problem: P, precision: int, engine: "Engine") -> Search[Finding]: ...

    @abstractmethod
    def claim(self, problem: P, finding: Finding) -> Claim:
        """The winner's policy and costs, as its model has them."""

    @abstractmethod
    def check(self, problems: Sequence[P], claims: Sequence[Claim]) -> list[Review]:
        """The claims, held against an account that shares no formula with the model."""

    def conclude(self, jobs: Sequence[Job], engine: "Engine") -> None:
        """Add what needs further solves to the finished jobs."""

    @abstractmethod
    def proof_plan(self, job: Job) -> ProofPlan | str:
        """The regions for SCIP to bound, or why there are none."""

    @abstractmethod
    def models(self, job: Job, only: str | None, engine: "Engine") -> dict[str, Block]:
        """The Pyomo models by region, the default one first, or just the region `only`."""

    @abstractmethod
    def evaluate(self, problem: P, policy: Mapping[str, Any]) -> Evaluation: ...

    # Showing

    @abstractmethod
    def advice(self, answer: Answer) -> Iterator[str]:
        """A sentence for each decision."""

    def summary(self, answer: Answer) -> list[str]:
        """What is said of it even among many results, as its rows do not show it."""
        return []

    def assurances(self, answer: Answer) -> list[str]:
        """What more is known of how good the answer is."""
        return []

    def region_meaning(self, region: str) -> str:
        """In plain words; or nothing, if the regions are not worth listing."""
        return ""

    def cells(self, answer: Answer, members: Sequence[str | None]) -> list[dict[str, Any]]:
        """The policy's cells for each row of the problem, given whose row each is."""
        return [answer["policy"]]

    def order_lines(self, answer: Answer, members: Sequence[str | None]) -> list[list[OrderLine]]:
        """For each row of the problem, likewise."""
        return [[OrderLine(None, answer["policy"], answer["saving"])]]

    def detail(self, answers: Sequence[Answer]) -> tuple[list[str], list[list[Any]]] | None:
        """The columns and rows of the table that `--enumeration` asks for, if there is one."""
        return None

    @abstractmethod
    def draw_stock(self, problem: P, result: Result) -> "Figure": ...

    @abstractmethod
    def sweep(self, problem: P, result: Result) -> Sweep | None:
        """The decision to draw the objective along."""

    def for_studies(self, problem: P, result: Result) -> tuple[P, str]:
        """The problem that is solved many times around its optimum, and what is simpler in it."""
        return problem, ""

    def band_name(self, result: Result) -> str:
        """What a region is called in a plot."""
        return result.region or ""
