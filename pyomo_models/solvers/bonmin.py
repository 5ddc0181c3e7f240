"""Bonmin from the CasADi wheel: branch and bound over IPOPT, which takes integer variables."""

import io
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

from pyomo_models.arrays import Floats
from pyomo_models.solvers.interface import Batch, Solver
from pyomo_models.solvers.interrupts import handler_kept
from pyomo_models.solvers.ipopt import SOUND_OPTIONS
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.stacking import Stack

_OPTIONS: dict[str, Any] = {
    **SOUND_OPTIONS,
    "nlp_scaling_method": "none",
    "bb_log_level": 0,
    "nlp_log_level": 0,
    "cutoff_decr": 1e-9,
    "max_iter": 500,
    "option_file_name": "",
}


@dataclass
class Bonmin(Solver):
    def takes_integers(self) -> bool:
        return True

    def solve_one(self, program: Program, instance: Batch) -> tuple[Floats, str]:
        discrete = (program.integers & (instance.lower[0] < instance.upper[0])).tolist()
        key = ("bonmin", self.time_limit, *discrete, *self.options.items())
        if key not in program.prepared:
            limit = {"time_limit": self.time_limit} if self.time_limit else {}
            settings = {"bonmin": {**_OPTIONS, **limit, **self.options}, "discrete": discrete}
            program.prepared[key] = Stack(program, 1, "bonmin", settings)
        # Bonmin prints a summary whatever its log levels are.
        with (
            redirect_stdout(sys.stderr if self.options else io.StringIO()),
            handler_kept(is_brief=not any(discrete)),
        ):
            try:
                solution = program.prepared[key].solve(instance)
            except RuntimeError as error:
                cause = str(error).splitlines()[-1]
                return instance.start[0], f"it stopped with an error ({cause})"
        return solution.points[0] * instance.scale[0], solution.verdict
