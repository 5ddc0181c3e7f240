"""The default solver: the IPOPT in the CasADi wheel, called in process on stacks of instances."""

import math
import sys
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass

import numpy as np

from pyomo_models.solvers.backends.interface import Backend, ModelClass, Option, Solutions
from pyomo_models.solvers.backends.stacking import Stack, StackSolution
from pyomo_models.solvers.termination import CONVERGED, StopReason
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances, Multipliers

#: The options that make any IPOPT silent and accurate, and keep it within the bounds.
SOUND_OPTIONS: dict[str, Option] = {
    "sb": "yes",
    "print_level": 0,
    "bound_relax_factor": 0.0,
    "tol": 1e-9,
    "acceptable_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-8,
}
#: Instances arrive scaled, feasible and near an optimum, and should stay near it.
WARM_OPTIONS: dict[str, Option] = {
    "nlp_scaling_method": "none",
    "mu_init": 1e-3,
}
_FAST: dict[str, Option] = {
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
#: These options keep IPOPT from pushing a start off an optimum whose multipliers are known.
AT_AN_OPTIMUM: dict[str, Option] = {
    **_FAST,
    "tol": 1e-8,
    "mu_init": 1e-10,
    "warm_start_init_point": "yes",
    **{f"warm_start_{push}": 1e-12 for push in ("bound_push", "bound_frac", "mult_bound_push")},
    **{f"warm_start_slack_bound_{push}": 1e-12 for push in ("push", "frac")},
}
MODES: dict[str, dict[str, Option]] = {
    "fast": _FAST,
    "cautious": {"max_iter": 300, "mu_strategy": "adaptive", "option_file_name": ""},
    "at an optimum": AT_AN_OPTIMUM,
}
#: A solver must be set up for each size of stack, so only a few sizes are used.
_STACK_SIZES = (1, 4, 16, 64, 256)
_MOST_VARIABLES = 1024


@dataclass
class Ipopt(Backend):
    model_classes = (ModelClass.NLP,)

    def solve(
        self, program: Program, instances: Instances, known: Multipliers | None = None
    ) -> Solutions:
        """Solve the instances in stacks.

        With `known` multipliers, the starts are taken for optima. A stack that fails is split until
        the instance at fault is alone, and that one is tried again with cautious options.
        """
        self.refuse_free_integers(program, instances.rows)
        count = len(instances.start)
        points, terminations = instances.start.copy(), [CONVERGED] * count
        # The user's options, such as an iteration limit, are meant for one instance.
        most = 1 if self.options else _MOST_VARIABLES // program.size
        width = max(size for size in _STACK_SIZES if size <= max(most, 1))
        queue = [np.arange(start, min(start + width, count)) for start in range(0, count, width)]
        while queue:
            rows = queue.pop()
            some, mode = instances.take(rows), "at an optimum" if known else "fast"
            solution = self._run(program, some, mode, known.take(rows) if known else None)
            if not solution.termination.converged and len(rows) > 1:
                queue += np.array_split(rows, min(len(rows), 4))
                continue
            if solution.termination.reason not in (StopReason.CONVERGED, StopReason.OUT_OF_TIME):
                solution = self._run(program, some, "cautious", None)
            points[rows] = solution.points
            for row in rows:
                terminations[row] = solution.termination
        return Solutions(np.clip(points, instances.rows.lower, instances.rows.upper), terminations)

    def _run(
        self, program: Program, instances: Instances, mode: str, known: Multipliers | None
    ) -> StackSolution:
        self.clock.require_time()
        size = next(size for size in _STACK_SIZES if size >= len(instances.start))
        limit = wall_time(self.clock.seconds_left())
        key = ("ipopt", size, mode, *limit.values(), *self.options.items())
        if key not in program.prepared:
            options = {**SOUND_OPTIONS, **MODES[mode], **limit, **self.options}
            program.prepared[key] = Stack(program, size, {"ipopt": options})
        # The user's options may ask for a log.
        with redirect_stdout(sys.stderr) if self.options else nullcontext():
            return program.prepared[key].solve(instances, known)


def wall_time(seconds: float) -> dict[str, float]:
    """Return IPOPT's time limit, rounded up by at most a fifth so that solvers are reused."""
    if seconds == math.inf:
        return {}
    return {"max_wall_time": 1.2 ** math.ceil(math.log(max(seconds, 0.1), 1.2))}
