"""Linear models with whole numbers: HiGHS or SCIP in process, or any solver of SolverFactory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, value

from pyomo_models.common.modelling import Block
from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.interface import Option
from pyomo_models.solvers.backends.scip import DEFAULT_SECONDS
from pyomo_models.solvers.backends.scip import pyscipopt as require_scip
from pyomo_models.solvers.termination import (
    CONVERGED,
    INFEASIBLE,
    OUT_OF_TIME,
    StopReason,
    Termination,
)
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.matrix import Matrix

HIGHS = "highs"
_OUT_OF_EFFORT = Termination(StopReason.OUT_OF_EFFORT)
_HIGHS_ENDINGS = {
    "kOptimal": CONVERGED,
    "kModelEmpty": CONVERGED,
    "kInfeasible": INFEASIBLE,
    "kUnboundedOrInfeasible": INFEASIBLE,
    "kTimeLimit": OUT_OF_TIME,
    "kSolutionLimit": _OUT_OF_EFFORT,
}
_SCIP_ENDINGS = {"optimal": CONVERGED, "gaplimit": CONVERGED, "infeasible": INFEASIBLE}
_SCIP_ENDINGS |= {"timelimit": OUT_OF_TIME, "nodelimit": _OUT_OF_EFFORT}


class Effort(NamedTuple):
    gap: float = 0.0
    #: None leaves only the clock as a limit.
    nodes: int | None = None
    is_relaxed: bool = False
    #: The whole-number variables hold a solution.
    has_start: bool = False


class Outcome(NamedTuple):
    termination: Termination
    #: On the objective as minimised.
    bound: float
    #: Whether the model's variables now hold a feasible point.
    has_point: bool


@dataclass(frozen=True)
class LinearSolver:
    name: str = HIGHS
    options: Mapping[str, Option] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    executable: str | None = None

    @property
    def is_default(self) -> bool:
        return self.name == HIGHS and not self.options

    def solve(self, model: Block, effort: Effort) -> Outcome:
        matrix = Matrix(model)
        seconds = max(self.clock.seconds_left(), 1e-3)
        if not matrix.integers:
            seconds = math.inf  # a plan that has been found is not dropped for want of one LP
        route = {HIGHS: self._highs, "scip": self._scip}.get(self.name)
        return route(matrix, effort, seconds) if route else self._factory(model, matrix, seconds)

    def _highs(self, matrix: Matrix, effort: Effort, seconds: float) -> Outcome:
        import highspy

        highs, lp = highspy.Highs(), highspy.HighsLp()
        options: dict[str, Any] = {"output_flag": False, "threads": 1, "time_limit": seconds}
        options |= {"mip_rel_gap": effort.gap, "mip_abs_gap": 0.0}
        if effort.nodes:
            options |= {"mip_max_nodes": effort.nodes}
        for key, setting in (options | dict(self.options)).items():
            if highs.setOptionValue(key, str(setting).lower()).name != "kOk":
                raise SolverError(f"highs does not accept {key}={setting}; see its list of options")
        lp.num_col_, lp.num_row_ = len(matrix.costs), len(matrix.floor)
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = matrix.costs, matrix.lower, matrix.upper
        lp.row_lower_, lp.row_upper_, lp.offset_ = matrix.floor, matrix.ceiling, matrix.offset
        rows = lp.a_matrix_
        rows.format_ = highspy.MatrixFormat.kRowwise
        rows.start_, rows.index_, rows.value_ = matrix.starts, matrix.columns, matrix.entries
        whole = [] if effort.is_relaxed else matrix.integers
        highs.passModel(lp)
        if whole:
            highs.changeColsIntegrality(len(whole), whole, [1] * len(whole))
        if whole and effort.has_start:
            highs.setSolution(len(whole), whole, [matrix.variables[k].value or 0 for k in whole])
        highs.run()
        info, status = highs.getInfo(), highs.getModelStatus().name
        termination = _HIGHS_ENDINGS.get(status, Termination(StopReason.OTHER, status[1:]))
        if has_point := info.primal_solution_status == 2 and (termination.converged or bool(whole)):
            matrix.load(highs.getSolution().col_value)
        least = info.objective_function_value if termination.converged else -math.inf
        is_bounded = whole and termination in (CONVERGED, OUT_OF_TIME, _OUT_OF_EFFORT)
        return Outcome(termination, info.mip_dual_bound if is_bounded else least, has_point)

    def _scip(self, matrix: Matrix, effort: Effort, seconds: float) -> Outcome:
        pyscipopt = require_scip()

        scip, whole = pyscipopt.Model(), set() if effort.is_relaxed else set(matrix.integers)
        scip.hideOutput()
        limits = {"limits/gap": effort.gap, "limits/nodes": effort.nodes or -1}
        for key, setting in (
            limits | {"limits/time": min(seconds, 1e9)} | dict(self.options)
        ).items():
            scip.setParam(key, setting)
        x = [
            scip.addVar(vtype="I" if k in whole else "C", lb=low, ub=high, obj=cost)
            for k, (low, high, cost) in enumerate(
                zip(matrix.lower, matrix.upper, matrix.costs, strict=True)
            )
        ]
        scip.addObjoffset(matrix.offset)
        for row, (low, high) in enumerate(zip(matrix.floor, matrix.ceiling, strict=True)):
            own = range(matrix.starts[row], matrix.starts[row + 1])
            body = pyscipopt.quicksum(matrix.entries[k] * x[matrix.columns[k]] for k in own)
            scip.addCons(pyscipopt.ExprCons(body, lhs=max(low, -1e20), rhs=min(high, 1e20)))
        scip.optimize()
        termination = _SCIP_ENDINGS.get(
            scip.getStatus(), Termination(StopReason.OTHER, scip.getStatus())
        )
        if has_point := scip.getNSols() > 0:
            matrix.load([scip.getVal(variable) for variable in x])
        return Outcome(termination, scip.getDualbound() if has_point else -math.inf, has_point)

    def _factory(self, model: Block, matrix: Matrix, seconds: float) -> Outcome:
        """Such a solver takes no common limit on its work, so it always has one on its time."""
        from pyomo_models.solvers.backends.factory import Factory

        factory = Factory(self.name, self.options, executable=self.executable)
        limit = DEFAULT_SECONDS if seconds == math.inf else math.ceil(seconds)
        termination, results = factory.run(model, {"timelimit": limit})
        if results is None or not termination.converged:
            return Outcome(termination, -math.inf, False)
        # Its word "optimal" means within a gap of its own, so only a bound that it states counts.
        objective = next(model.component_data_objects(Objective, active=True))
        reached = objective.sense * value(objective)
        stated = (results.problem.lower_bound, results.problem.upper_bound)
        sides = [objective.sense * side for side in stated if isinstance(side, int | float)]
        return Outcome(termination, min([*(sides or [-math.inf]), reached]), True)


def linear_solver(
    name: str, options: Mapping[str, Option] | None, clock: Clock, executable: str | None
) -> LinearSolver | None:
    """None for a solver that is missing, or that would relax whole numbers."""
    solver = LinearSolver(name, dict(options or {}), Clock(), executable)
    is_sound = solver.is_default or _keeps_integers(name, tuple(solver.options.items()), executable)
    return replace(solver, clock=clock) if is_sound else None


@lru_cache(maxsize=32)
def _keeps_integers(
    name: str, options: tuple[tuple[str, Option], ...], executable: str | None
) -> bool:
    model = ConcreteModel()
    model.x = Var(domain=Binary)
    model.objective, model.half = Objective(expr=model.x), Constraint(expr=2 * model.x >= 1)
    try:
        outcome = LinearSolver(name, dict(options), Clock(), executable).solve(model, Effort())
    except SolverError:
        if name == HIGHS:
            raise
        return False
    return outcome.has_point and abs(model.x.value - 1) < 1e-6
