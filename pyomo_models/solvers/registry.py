"""From a solver's name and options to a solver that is known to work."""

import io
import math
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, exp

from pyomo_models.errors import SolverError
from pyomo_models.solvers.bonmin import Bonmin
from pyomo_models.solvers.interface import SOLVED, Batch, Option, Solver
from pyomo_models.solvers.ipopt import Ipopt
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.scip import Scip

BUILT_IN: dict[str, type[Solver]] = {"ipopt": Ipopt, "bonmin": Bonmin, "scip": Scip}
#: What `python -m runners.solvers` tries unless told otherwise.
USUAL = (*BUILT_IN, "pounce", "pyomo:ipopt")


def make_solver(
    name: str,
    options: Mapping[str, Option] | None = None,
    time_limit: float | None = None,
    executable: str | None = None,
) -> Solver:
    """Raises SolverError for a solver that is missing or that refuses an option."""
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise SolverError(f"the time limit is {time_limit}; give a number of seconds above 0")
    solver = _tested(name, tuple((options or {}).items()), executable)
    return replace(solver, time_limit=time_limit)


def self_test(solver: Solver) -> str:
    """Solve a tiny model with a known answer, and return what went wrong, if anything."""
    program = _tiny_program()
    one = np.ones((1, 2))
    batch = Batch(np.empty((1, 0)), 0 * one, 5 * one, one, one, np.ones(1), np.ones((1, 1)))
    solution = solver.solve(program, batch)
    if solution.verdicts[0] == SOLVED and not np.allclose(solution.points, 1.5, rtol=0.05):
        return "it gave a wrong answer to a test model"
    return solution.verdicts[0]


@lru_cache(maxsize=32)
def _tested(name: str, options: tuple[tuple[str, Option], ...], executable: str | None) -> Solver:
    solver: Solver
    if name not in BUILT_IN:
        from pyomo_models.solvers.factory import Factory

        solver = Factory(name, executable=executable)
    elif executable:
        raise SolverError(f"{name} runs in process; for an executable use the solver pyomo:{name}")
    else:
        solver = BUILT_IN[name](name)
    if name not in ("ipopt", "bonmin") and (fault := self_test(solver)):
        raise SolverError(f"the solver {name} cannot solve a small nonlinear model: {fault}")
    for key, value in options:
        # An option such as max_iter=0 may stop a solver; only an error means that it is refused.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            try:
                fault = self_test(replace(solver, options={key: value}))
            except RuntimeError:
                fault = "error"
        if "error" in fault or "Invalid_Option" in fault:
            raise SolverError(f"{name} does not accept {key}={value}; see its list of options")
    return replace(solver, options=dict(options))


@cache
def _tiny_program() -> Program:
    model = ConcreteModel()
    model.x, model.y = Var(), Var()
    model.objective = Objective(expr=exp(model.x) + exp(model.y))
    model.enough = Constraint(expr=model.x + model.y >= 3)
    return Program(model)
