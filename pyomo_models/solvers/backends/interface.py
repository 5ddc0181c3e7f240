"""What every solver is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.errors import SolverError
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.bundle import Programs
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Rows

Option = str | int | float

#: Inequalities get this much scaled slack, so that a set without an interior can be entered.
SLACK = 1e-10
#: A solver's value for a whole number may be this far from one.
_WHOLE = 1e-5


class Solutions(NamedTuple):
    points: Floats
    terminations: list[Termination]


@dataclass
class Solver:
    """A solver that takes instances one at a time. Subclasses supply `solve_one`."""

    name: str
    options: Mapping[str, Option] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)

    def takes_integers(self) -> bool:
        return False

    def solve(self, program: Program, instances: Instances) -> Solutions:
        self.refuse_free_integers(program, instances.rows)
        points, terminations = instances.start.copy(), []
        for row in range(len(points)):
            self.clock.require_time()
            points[row], termination = self.solve_one(program, instances.take(slice(row, row + 1)))
            counts = points[row, program.integers]
            if termination.converged and np.any(np.abs(counts - counts.round()) > _WHOLE):
                termination = Termination(StopReason.FRACTIONAL)
            points[row, program.integers] = counts.round()
            terminations.append(termination)
        return Solutions(np.clip(points, instances.rows.lower, instances.rows.upper), terminations)

    def solve_one(self, program: Program, instance: Instances) -> tuple[Floats, Termination]:
        raise NotImplementedError

    def refuse_free_integers(self, program: Program, rows: Rows) -> None:
        if (free := free_integers(program, rows)).any() and not self.takes_integers():
            name = program.variable_names[int(free.argmax())]
            raise SolverError(
                f"{self.name} would relax the integer variable {name}; fix it, or use the solver "
                "bonmin or scip"
            )


def free_integers(program: Programs, rows: Rows) -> Flags:
    """The integer variables that some instance leaves open."""
    return program.integers & np.any(rows.lower < rows.upper, axis=0)
