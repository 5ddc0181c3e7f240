"""The default solver: the IPOPT in the CasADi wheel, called in process on stacks of instances."""

import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_models.solvers.crossover import cross_over
from pyomo_models.solvers.interface import OUT_OF_TIME, SOLVED, Batch, Solutions, Solver
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.stacking import Stack, StackSolution

#: What any IPOPT needs in order to be silent, accurate and inside the bounds.
SOUND_OPTIONS: dict[str, Any] = {
    "sb": "yes",
    "print_level": 0,
    "bound_relax_factor": 0.0,
    "tol": 1e-9,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-8,
}
#: Instances arrive scaled, feasible and near an optimum, and should stay near it.
WARM_OPTIONS: dict[str, Any] = {
    "nlp_scaling_method": "none",
    "mu_init": 1e-3,
}
_FAST = {
    **WARM_OPTIONS,
    "max_iter": 60,
    "acceptable_iter": 4,
    "min_refinement_steps": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "option_file_name": "",
}
_CAUTIOUS = {"max_iter": 300, "mu_strategy": "adaptive", "option_file_name": ""}
_STACK_SIZES = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_MOST_VARIABLES = 1024


@dataclass
class Ipopt(Solver):
    #: Off where only the objective matters, and not the last digits of the point.
    crosses_over: bool = True

    def solve(self, program: Program, batch: Batch) -> Solutions:
        self.refuse_free_integers(program, batch)
        count = len(batch.start)
        found = StackSolution(
            batch.start / batch.scale,
            np.zeros((count, program.size)),
            np.zeros((count, program.rows)),
            SOLVED,
        )
        verdicts = np.full(count, OUT_OF_TIME, dtype=object)
        # The user's options, such as an iteration limit, are meant for one instance.
        width = 1 if self.options else max(1, min(256, _MOST_VARIABLES // program.size))
        queue = [np.arange(start, min(start + width, count)) for start in range(0, count, width)]
        while queue and self.seconds_left() > 0:
            rows = queue.pop()
            solution = self._run(program, batch.take(rows), cautious=False)
            if solution.verdict != SOLVED and len(rows) > 1:
                queue += np.array_split(rows, min(len(rows), 4))
                continue
            if solution.verdict not in (SOLVED, OUT_OF_TIME):
                solution = self._run(program, batch.take(rows), cautious=True)
            verdicts[rows] = solution.verdict
            for kept, new in zip(found[:3], solution[:3], strict=True):
                kept[rows] = new
        if self.crosses_over:
            points, exact = cross_over(program, batch, found)
        else:
            points, exact = found.points * batch.scale, np.zeros(count, dtype=bool)
        return Solutions(points, verdicts.tolist(), exact & (verdicts == SOLVED))

    def _run(self, program: Program, batch: Batch, *, cautious: bool) -> StackSolution:
        size = next(size for size in _STACK_SIZES if size >= len(batch.start))
        key = ("ipopt", size, cautious, self.time_limit, *self.options.items())
        if key not in program.prepared:
            options = SOUND_OPTIONS | (_CAUTIOUS if cautious else _FAST)
            options |= {"max_wall_time": self.time_limit} if self.time_limit else {}
            settings = {"ipopt": {**options, **self.options}}
            program.prepared[key] = Stack(program, size, "ipopt", settings)
        if not self.options:
            return program.prepared[key].solve(batch)
        with redirect_stdout(sys.stderr):  # for a log that the user asked for
            return program.prepared[key].solve(batch)
