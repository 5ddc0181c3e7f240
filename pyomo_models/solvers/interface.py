"""What every solver is given, and what it answers."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyomo_models.arrays import Flags, Floats, Indices
from pyomo_models.errors import SolverError
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.program import Program

Option = str | int | float

#: Verdicts. Any other text says why the solver failed.
SOLVED = ""
INFEASIBLE = "it found no feasible point"
OUT_OF_TIME = "the time limit was reached"
#: Inequalities get this much scaled slack, so that a set without an interior can be entered.
SLACK = 1e-10


class Batch(NamedTuple):
    """Instances of one program, a row each. A solver works on quantities ÷ their scales."""

    parameters: Floats
    lower: Floats
    upper: Floats
    start: Floats
    scale: Floats
    objective_scale: Floats
    constraint_scale: Floats

    def take(self, rows: Indices | slice) -> "Batch":
        return Batch(*(array[rows] for array in self))


class Solutions(NamedTuple):
    points: Floats
    verdicts: list[str]
    #: Where the point is known to meet the optimality conditions to rounding error.
    exact: Flags


@dataclass
class Solver:
    """A solver that takes instances one at a time. Subclasses supply `solve_one`."""

    name: str
    options: Mapping[str, Option] = field(default_factory=dict)
    #: Seconds for one problem, counted from `start_clock`.
    time_limit: float | None = None
    deadline: float = math.inf

    def takes_integers(self) -> bool:
        return False

    def start_clock(self) -> None:
        self.deadline = time.monotonic() + (self.time_limit or math.inf)

    def seconds_left(self) -> float:
        """Asked before each run, which makes it the place to stop at after a Ctrl-C."""
        interrupts.checkpoint()
        return self.deadline - time.monotonic()

    def solve(self, program: Program, batch: Batch) -> Solutions:
        self.refuse_free_integers(program, batch)
        points, verdicts = batch.start.copy(), []
        for row in range(len(points)):
            verdict = OUT_OF_TIME
            if self.seconds_left() > 0:
                points[row], verdict = self.solve_one(program, batch.take(slice(row, row + 1)))
            counts = points[row, program.integers]
            if verdict == SOLVED and np.any(np.abs(counts - counts.round()) > 1e-5):
                verdict = "it returned a fraction for a whole number"
            points[row, program.integers] = counts.round()
            verdicts.append(verdict)
        points = np.clip(points, batch.lower, batch.upper)
        return Solutions(points, verdicts, np.zeros(len(points), dtype=bool))

    def solve_one(self, program: Program, instance: Batch) -> tuple[Floats, str]:
        raise NotImplementedError

    def refuse_free_integers(self, program: Program, batch: Batch) -> None:
        free = program.integers & np.any(batch.lower < batch.upper, axis=0)
        if free.any() and not self.takes_integers():
            name = program.variable_names[int(free.argmax())]
            raise SolverError(
                f"{self.name} would relax the integer variable {name}; fix it, or use the solver "
                "bonmin or scip"
            )
