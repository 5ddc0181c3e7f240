"""The in-process IPOPT as a Pyomo solver: `SolverFactory("ipopt_casadi")`."""

from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core import Suffix
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from pyomo_models.errors import SolverError
from pyomo_models.modelling import Block

NAME = "ipopt_casadi"

_CONDITIONS = {
    "Solve_Succeeded": TerminationCondition.optimal,
    "Solved_To_Acceptable_Level": TerminationCondition.optimal,
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Diverging_Iterates": TerminationCondition.unbounded,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    "Maximum_WallTime_Exceeded": TerminationCondition.maxTimeLimit,
}


@SolverFactory.register(NAME, doc="The IPOPT in the CasADi wheel, called in process")
class InProcessIpopt:
    """Solves any smooth Pyomo NLP. Values are loaded only from a run that converged."""

    name = NAME

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> "InProcessIpopt":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def solve(
        self,
        model: Block,
        *,
        tee: bool = False,
        options: dict[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
    ) -> Any:
        import casadi
        import numpy as np

        from pyomo_models.solvers.stacking import QUIET, verdict_of
        from pyomo_models.solvers.translation import Translation, variable_bounds

        nlp = Translation(model)
        for variable in nlp.variables:
            if not (variable.is_continuous() or variable.fixed or variable.lb == variable.ub):
                raise SolverError(
                    f"{NAME} would relax the integer variable {variable.name}; fix it, or use a "
                    "MINLP solver"
                )
        settings = {"sb": "yes", "print_level": 5 if tee else 0, "bound_relax_factor": 0.0}
        settings |= {"max_wall_time": timelimit} if timelimit else {}
        settings |= {**self.options, **(options or {})}
        problem = {"x": nlp.x, "p": nlp.p, "f": nlp.objective, "g": nlp.left - nlp.right}
        try:
            function = casadi.nlpsol("model", "ipopt", problem, {**QUIET, "ipopt": settings})
        except RuntimeError as error:
            raise SolverError(f"{NAME} refuses: {str(error).splitlines()[-1]}") from None
        lower, upper = np.array([variable_bounds(v) for v in nlp.variables]).reshape(-1, 2).T
        solution = function(
            x0=[variable.value or 0.0 for variable in nlp.variables],
            p=[parameter.value for parameter in nlp.parameters],
            lbx=lower,
            ubx=upper,
            lbg=np.where(nlp.is_equality, 0.0, -np.inf),
            ubg=0,
        )
        status = function.stats()["return_status"]
        results = SolverResults()
        results.solver.name, results.solver.message = NAME, verdict_of(status) or status
        results.solver.termination_condition = _CONDITIONS.get(status, TerminationCondition.error)
        solved = results.solver.termination_condition == TerminationCondition.optimal
        results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
        if solved:
            _deliver(model, nlp, solution, results, load_solutions)
        return results


def _deliver(model: Block, nlp: Any, solution: Any, results: Any, load: bool) -> None:
    """Load the solution, or leave it in `results` for `model.solutions.load_from`."""
    values = solution["x"].full().ravel().tolist()
    if not load:
        entry = results.solution.add()
        entry.status, entry._cuid = "optimal", False
        entry.variable = {v.name: {"Value": x} for v, x in zip(nlp.variables, values, strict=True)}
        return
    for variable, value in zip(nlp.variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    dual = model.component("dual")
    if isinstance(dual, Suffix) and dual.import_enabled():
        dual.clear()
        multipliers = solution["lam_g"].full().ravel().tolist()
        for constraint, sign, multiplier in zip(
            nlp.constraints, nlp.body_signs(), multipliers, strict=True
        ):
            dual[constraint] = dual.get(constraint, 0.0) - nlp.sign * sign * multiplier
