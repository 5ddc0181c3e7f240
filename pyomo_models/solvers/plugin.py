"""The in-process IPOPT as a Pyomo solver: `SolverFactory("ipopt_casadi")`."""

from collections.abc import Iterable
from typing import NamedTuple

from pyomo.common.collections import Bunch
from pyomo.core import Suffix, SymbolMap
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.opt import OptSolver, SolverFactory, SolverResults, SolverStatus, TerminationCondition

from pyomo_models.common.untyped import Block, Component
from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.interface import Option

NAME = "ipopt_casadi"

#: Pyomo's keywords about an executable's files are accepted and ignored, as no file is written.
_ABOUT_FILES = {
    "symbolic_solver_labels",
    "keepfiles",
    "file_determinism",
    "solnfile",
    "report_timing",
}
_ABOUT_FILES |= {
    "export_nonlinear_variables",
    "export_defined_variables",
    "output_fixed_variable_bounds",
}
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

    def __init__(self, options: dict[str, Option] | None = None) -> None:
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
        options: dict[str, Option] | None = None,
        options_string: str = "",
        timelimit: float | None = None,
        load_solutions: bool = True,
        logfile: str | None = None,
        suffixes: Iterable[str] = (),
        **others: object,
    ) -> Component:
        if unknown := others.keys() - _ABOUT_FILES:
            raise SolverError(f"{NAME} does not take {', '.join(sorted(unknown))}")
        settings: dict[str, Option] = {
            "sb": "yes",
            "print_level": 5 if tee else 0,
            "bound_relax_factor": 0.0,
        }
        if timelimit:
            settings |= {"max_wall_time": timelimit}
        if logfile:
            settings |= {"output_file": logfile, "file_print_level": 5}
        settings |= {**self.options, **OptSolver._options_string_to_dict(options_string)}
        status, values = _run(model, settings | (options or {}))
        results = SolverResults()
        results.solver.name, results.solver.message = NAME, status
        results.solver.termination_condition = _CONDITIONS.get(status, TerminationCondition.error)
        solved = results.solver.termination_condition == TerminationCondition.optimal
        results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
        if solved:
            wanted = {"Value", *suffixes, *dict(active_import_suffix_generator(model))}
            _deliver(model, [entry for entry in values if entry.key in wanted], results)
            if load_solutions:
                model.solutions.load_from(results)
                results.solution.clear()
        return results


class _Value(NamedTuple):
    component: Component
    #: "Value", or the name of a suffix.
    key: str
    number: float


def _run(model: Block, settings: dict[str, Option]) -> tuple[str, list[_Value]]:
    """Solve the model, and return IPOPT's status with the values and duals in Pyomo's signs."""
    import casadi
    import numpy as np

    from pyomo_models.solvers.backends.stacking import QUIET, termination_of
    from pyomo_models.solvers.translation.casadi_model import Translation, variable_bounds

    nlp = Translation(model)
    lower, upper = np.array([variable_bounds(v) for v in nlp.variables]).reshape(-1, 2).T
    for variable, low, high in zip(nlp.variables, lower, upper, strict=True):
        if not (variable.is_continuous() or (low == high and low % 1 == 0)):
            raise SolverError(
                f"{NAME} would relax the integer variable {variable.name}; fix it, or use a "
                "MINLP solver"
            )
    data = nlp.parameter_values()
    limits = casadi.Function("limits", [nlp.p], [nlp.floor, nlp.ceiling])
    floor, ceiling = (side.full().ravel() for side in limits(data))
    lows, highs = np.append(lower, floor), np.append(upper, ceiling)
    if np.any((lows > highs) | (lows == np.inf) | (highs == -np.inf)):
        return "Infeasible_Problem_Detected", []
    # A variable whose bounds meet is substituted out, because a term such as z**0.6 has no
    # derivative at 0.
    held = np.flatnonzero(lower == upper).tolist()
    objective, bodies = casadi.substitute(
        [nlp.objective, nlp.left - nlp.right], [nlp.x[held, :]], [casadi.SX(lower[held])]
    )
    problem = {"x": nlp.x, "p": nlp.p, "f": objective, "g": casadi.densify(bodies)}
    constraints = [relation.constraint for relation in nlp.relations]

    def given(name: str, components: list[Component]) -> Component:
        suffix = model.component(name)
        is_warm = settings.get("warm_start_init_point") == "yes" and isinstance(suffix, Suffix)
        return np.array([suffix.get(c, 0.0) if is_warm else 0.0 for c in components])

    try:
        function = casadi.nlpsol("model", "ipopt", problem, {**QUIET, "ipopt": settings})
        solution = function(
            x0=[variable.value or 0.0 for variable in nlp.variables],
            p=data,
            lbx=lower,
            ubx=upper,
            lbg=floor,
            ubg=ceiling,
            lam_g0=-nlp.sign * given("dual", constraints),
            lam_x0=-nlp.sign * sum(given(f"ipopt_z{side}_in", nlp.variables) for side in "LU"),
        )
    except RuntimeError as error:
        raise SolverError(f"{NAME} refuses: {str(error).splitlines()[-1]}") from None
    status = function.stats()["return_status"]
    if termination_of(status).converged and not np.isfinite(float(solution["f"])):
        status = "Invalid_Number_Detected"
    x, bounds, rows = (solution[name].full().ravel().tolist() for name in ("x", "lam_x", "lam_g"))
    values = [_Value(c, "dual", -nlp.sign * y) for c, y in zip(constraints, rows, strict=True)]
    for variable, level, z in zip(nlp.variables, x, bounds, strict=True):
        values.append(_Value(variable, "Value", level))
        if variable.has_lb():
            values.append(_Value(variable, "ipopt_zL_out", -nlp.sign * min(z, 0.0)))
        if variable.has_ub():
            values.append(_Value(variable, "ipopt_zU_out", -nlp.sign * max(z, 0.0)))
    return status, values


def _deliver(model: Block, values: list[_Value], results: Component) -> None:
    """Leave the solution in `results`, as `model.solutions.load_from` takes it."""
    solution, symbols = results.solution.add(), SymbolMap()
    solution.status = "optimal"
    for component, key, number in values:
        table = solution.constraint if key == "dual" else solution.variable
        symbol = symbols.getSymbol(component, lambda c: c.name)
        table.setdefault(symbol, {})[key] = number
    results._smap = symbols
