"""The interface that every solver is used through."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.errors import SolverError
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.matrix import Matrix
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Rows

Option = str | int | float
#: A solver's value for an integer variable may be this far from a whole number.
INTEGRALITY = 1e-5


class ModelClass(Enum):
    NLP = "nonlinear"
    MINLP = "mixed-integer nonlinear"
    MILP = "mixed-integer linear"


class Solutions(NamedTuple):
    """The answer to many instances of an NLP."""

    points: Floats
    terminations: list[Termination]


class Effort(NamedTuple):
    """How hard to work on a MILP."""

    #: The relative gap at which to stop.
    gap: float = 0.0
    #: A limit on the nodes of the branch and bound. Unlike a time limit, it is reproducible.
    nodes: int | None = None
    #: Whether to solve only the linear relaxation.
    is_relaxed: bool = False
    #: Whether the integer variables hold the values of a feasible solution.
    has_start: bool = False


class MilpSolution(NamedTuple):
    termination: Termination
    #: A lower bound on the minimised objective.
    bound: float = -math.inf
    #: The best feasible point found, even if a limit stopped the solver.
    incumbent: Floats | None = None


@dataclass
class Backend:
    """A solver with its options. It declares the classes of model that it takes.

    One that takes NLPs implements `solve_one`, and one that takes MILPs implements `solve_milp`.
    """

    model_classes: ClassVar[tuple[ModelClass, ...]]

    name: str
    options: Mapping[str, Option] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)

    def takes(self, model_class: ModelClass) -> bool:
        return model_class in self.model_classes

    def solve(self, program: Program, instances: Instances) -> Solutions:
        """Solve each instance of an NLP or MINLP locally."""
        self.refuse_free_integers(program, instances.rows)
        points, terminations = instances.start.copy(), []
        for row in range(len(points)):
            self.clock.require_time()
            points[row], termination = self.solve_one(program, instances.take(slice(row, row + 1)))
            counts = points[row, program.integers]
            if termination.converged and np.any(np.abs(counts - counts.round()) > INTEGRALITY):
                termination = Termination(StopReason.FRACTIONAL)
            points[row, program.integers] = counts.round()
            terminations.append(termination)
        return Solutions(np.clip(points, instances.rows.lower, instances.rows.upper), terminations)

    def solve_one(self, program: Program, instance: Instances) -> tuple[Floats, Termination]:
        raise SolverError(f"{self.name} solves no {ModelClass.NLP.value} models")

    def solve_milp(self, matrix: Matrix, effort: Effort, seconds: float) -> MilpSolution:
        """Call this through `milp.solve_milp`, which scales the model and checks the answer."""
        raise SolverError(f"{self.name} solves no {ModelClass.MILP.value} models")

    def refuse_free_integers(self, program: Program, rows: Rows) -> None:
        is_free = free_integers(program, rows)
        if is_free.any() and not self.takes(ModelClass.MINLP):
            name = program.variable_names[int(is_free.argmax())]
            raise SolverError(
                f"{self.name} would relax the integer variable {name}; fix it, or use the solver "
                "bonmin or scip"
            )


def free_integers(program: Programs, rows: Rows) -> Flags:
    """Flag the integer variables that are not fixed in every instance."""
    return program.integers & np.any(rows.lower < rows.upper, axis=0)
