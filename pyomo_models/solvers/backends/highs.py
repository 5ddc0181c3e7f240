"""HiGHS, the default solver for MILPs, called in process."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from pyomo_models.common.untyped import Native
from pyomo_models.errors import SolverError
from pyomo_models.solvers import interrupts
from pyomo_models.solvers.backends.interface import (
    Backend,
    Effort,
    MilpSolution,
    ModelClass,
    Option,
)
from pyomo_models.solvers.termination import (
    CONVERGED,
    INFEASIBLE,
    OUT_OF_EFFORT,
    OUT_OF_TIME,
    StopReason,
    Termination,
)
from pyomo_models.solvers.translation.matrix import Matrix

_TERMINATIONS = {
    "kOptimal": CONVERGED,
    "kModelEmpty": CONVERGED,
    "kInfeasible": INFEASIBLE,
    "kUnboundedOrInfeasible": INFEASIBLE,
    "kTimeLimit": OUT_OF_TIME,
    "kSolutionLimit": OUT_OF_EFFORT,
}
#: HiGHS's code for a primal solution that is feasible.
_FEASIBLE_SOLUTION = 2
_POLL_SECONDS = 0.05


@dataclass
class Highs(Backend):
    model_classes = (ModelClass.MILP,)

    name: str = "highs"

    def solve_milp(self, matrix: Matrix, effort: Effort, seconds: float) -> MilpSolution:
        import highspy

        highs = highspy.Highs()
        self._configure(highs, effort, seconds)
        highs.passModel(_linear_program(matrix))
        integers = [] if effort.is_relaxed else np.flatnonzero(matrix.is_integer).tolist()
        if integers:
            highs.changeColsIntegrality(len(integers), integers, [1] * len(integers))
            if effort.has_start:
                highs.setSolution(len(integers), integers, matrix.start[integers].tolist())
        _run_on_own_thread(highs)

        info, status = highs.getInfo(), highs.getModelStatus().name
        termination = _TERMINATIONS.get(status, Termination(StopReason.OTHER, status[1:]))
        incumbent = None
        if info.primal_solution_status == _FEASIBLE_SOLUTION and (
            termination.converged or integers
        ):
            incumbent = np.array(highs.getSolution().col_value)
        if integers and termination in (CONVERGED, OUT_OF_TIME, OUT_OF_EFFORT):
            return MilpSolution(termination, info.mip_dual_bound, incumbent)
        bound = info.objective_function_value if termination.converged else -math.inf
        return MilpSolution(termination, bound, incumbent)

    def _configure(self, highs: Native, effort: Effort, seconds: float) -> None:
        options: dict[str, Option] = {
            "output_flag": False,
            "threads": 1,
            "time_limit": seconds,
            "mip_rel_gap": effort.gap,
            "mip_abs_gap": 0.0,
        }
        if effort.nodes:
            options["mip_max_nodes"] = effort.nodes
        for key, setting in (options | dict(self.options)).items():
            # HiGHS wants its keywords in lower case, but a file's name must keep its case.
            text = str(setting) if key.endswith("_file") else str(setting).lower()
            if highs.setOptionValue(key, text).name != "kOk":
                raise SolverError(f"highs does not accept {key}={setting}; see its list of options")


def _linear_program(matrix: Matrix) -> Native:
    import highspy

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(matrix.costs), len(matrix.floor)
    lp.col_cost_, lp.offset_ = matrix.costs, matrix.offset
    lp.col_lower_, lp.col_upper_ = matrix.lower, matrix.upper
    lp.row_lower_, lp.row_upper_ = matrix.floor, matrix.ceiling
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = matrix.starts.tolist()
    lp.a_matrix_.index_ = matrix.columns.tolist()
    lp.a_matrix_.value_ = matrix.entries
    return lp


def _run_on_own_thread(highs: Native) -> None:
    """Run HiGHS on a new thread, while this one watches for Ctrl-C.

    HiGHS keeps one pool of workers for each calling thread, and refuses to run with another number
    of them. On a new thread, our runs and the user's own cannot break each other.
    """
    is_cancelled = threading.Event()

    def stop_if_cancelled(event: Native) -> None:
        if is_cancelled.is_set():
            event.interrupt()

    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(True)

    highs.cbMipInterrupt.subscribe(stop_if_cancelled)
    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(_POLL_SECONDS)
            interrupts.checkpoint()
    finally:
        is_cancelled.set()
        worker.join()
