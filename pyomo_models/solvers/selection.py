"""From a solver's name and options to a solver that is known to work."""

import io
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, exp

from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.bonmin import Bonmin
from pyomo_models.solvers.backends.interface import Option, Solver
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances

BUILT_IN: dict[str, type[Solver]] = {"ipopt": Ipopt, "bonmin": Bonmin, "scip": Scip}
#: What `python -m runners.solvers` tries unless told otherwise.
USUAL = (*BUILT_IN, "pounce", "pyomo:ipopt")


def make_solver(
    name: str,
    options: Mapping[str, Option] | None = None,
    clock: Clock | None = None,
    executable: str | None = None,
) -> Solver:
    """Raises SolverError for a solver that is missing or that refuses an option."""
    solver = _tested(name, tuple((options or {}).items()), executable)
    return replace(solver, clock=clock or Clock())


def self_test(solver: Solver) -> Termination:
    """Solve a tiny model with a known answer."""
    program, one = _tiny_program(), np.ones((1, 2))
    rows = program.with_data(np.empty((1, 0)), 0 * one, 5 * one, one)
    points, (termination,) = solver.solve(
        program, Instances(rows, one, one, np.ones(1), np.ones((1, 1)))
    )
    return (
        Termination(StopReason.SHORT)
        if termination.converged and not np.allclose(points, 1.5, 0.05)
        else termination
    )


@lru_cache(maxsize=32)
def _tested(name: str, options: tuple[tuple[str, Option], ...], executable: str | None) -> Solver:
    solver: Solver
    if name not in BUILT_IN:
        from pyomo_models.solvers.backends.factory import Factory

        solver = Factory(name, executable=executable)
    elif executable:
        raise SolverError(f"{name} runs in process; for an executable use the solver pyomo:{name}")
    else:
        solver = BUILT_IN[name](name)
    if name not in ("ipopt", "bonmin") and not (termination := self_test(solver)).converged:
        raise SolverError(f"the solver {name} cannot solve a small nonlinear model: {termination}")
    for key, value in options:
        # An option such as max_iter=0 may stop a solver; only an error means that it is refused.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            try:
                is_refused = (
                    self_test(replace(solver, options={key: value})).stop is StopReason.ERROR
                )
            except RuntimeError:
                is_refused = True
        if is_refused:
            raise SolverError(f"{name} does not accept {key}={value}; see its list of options")
    return replace(solver, options=dict(options))


@cache
def _tiny_program() -> Program:
    model = ConcreteModel()
    model.x, model.y = Var(), Var()
    model.objective = Objective(expr=exp(model.x) + exp(model.y))
    model.enough = Constraint(expr=model.x + model.y >= 3)
    return Program(model)
