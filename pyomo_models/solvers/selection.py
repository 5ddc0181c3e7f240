"""Turns a solver's name and options into a back end that is known to work.

A back end declares the classes of model that it takes. Whether it is installed, and accepts the
options, is found by solving a tiny model with a known answer.
"""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, exp

from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.bonmin import Bonmin
from pyomo_models.solvers.backends.highs import Highs
from pyomo_models.solvers.backends.interface import Backend, Effort, ModelClass, Option
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.milp import solve_milp
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances

BUILT_IN: dict[str, type[Backend]] = {
    "ipopt": Ipopt,
    "bonmin": Bonmin,
    "scip": Scip,
    "highs": Highs,
}
#: The solvers that `python -m runners.solvers` compares by default.
USUAL_SOLVERS = ("ipopt", "bonmin", "scip", "pounce", "pyomo:ipopt")
#: These come with the package's own dependencies, so they need no trial unless given options.
_ALWAYS_INSTALLED = ("ipopt", "bonmin", "highs")


class SolverChoice(NamedTuple):
    """A solver as the user names it."""

    name: str
    options: tuple[tuple[str, Option], ...] = ()
    executable: str | None = None

    def refusal(self, model_class: ModelClass) -> str:
        """Say why it cannot solve this class of model, or return "" if it can."""
        try:
            _tried(self, model_class)
        except SolverError as error:
            return str(error)
        return ""

    def refusal_of_all(self) -> str:
        """Say why it cannot solve any class of model, or return "" if it can solve one."""
        if self.name in BUILT_IN:
            return self.refusal(BUILT_IN[self.name].model_classes[0])
        refusal = self.refusal(ModelClass.NLP)
        return refusal if refusal and self.refusal(ModelClass.MILP) else ""

    def backend(self, model_class: ModelClass, clock: Clock | None = None) -> Backend:
        """Return a back end that has passed its trial, or raise SolverError with the refusal."""
        return replace(_tried(self, model_class), clock=clock or Clock())


def self_test(backend: Backend) -> Termination:
    """Minimise exp(x) + exp(y) subject to x + y ≥ 3, whose optimum is x = y = 1.5."""
    program, one = _tiny_program(), np.ones((1, 2))
    rows = program.with_data(np.empty((1, 0)), 0 * one, 5 * one, one)
    instance = Instances(rows, one, one, np.ones(1), np.ones((1, 1)))
    points, (termination,) = backend.solve(program, instance)
    if termination.converged and not np.allclose(points, 1.5, rtol=0.05):
        return Termination(StopReason.SHORT)
    return termination


@lru_cache(maxsize=64)
def _tried(choice: SolverChoice, model_class: ModelClass) -> Backend:
    """Try the back end on a tiny model. A failure is not cached, as it may be installed later."""
    backend = _untried(choice, model_class)
    trial = _milp_refusal if model_class is ModelClass.MILP else _nlp_refusal
    if refusal := trial(backend, choice):
        raise SolverError(refusal)
    return backend


def _untried(choice: SolverChoice, model_class: ModelClass) -> Backend:
    built_in = BUILT_IN.get(choice.name)
    # The Bonmin in CasADi takes no MILP, but an executable of that name does.
    if built_in and (model_class is not ModelClass.MILP or model_class in built_in.model_classes):
        return built_in(choice.name, dict(choice.options))
    from pyomo_models.solvers.backends.factory import Factory

    return Factory(choice.name, dict(choice.options), executable=choice.executable)


def _nlp_refusal(backend: Backend, choice: SolverChoice) -> str:
    name = choice.name
    if not backend.takes(ModelClass.NLP):
        return f"{name} solves only linear models; for this one use ipopt"
    if choice.executable and name in BUILT_IN:
        return f"{name} runs in process; for an executable use the solver pyomo:{name}"
    if name not in _ALWAYS_INSTALLED:
        termination = self_test(replace(backend, options={}))
        if not termination.converged:
            return f"the solver {name} cannot solve a small nonlinear model: {termination}"
    for key, value in choice.options:
        if _rejects_options(replace(backend, options={key: value})):
            return f"{name} does not accept {key}={value}; see its list of options"
    return ""


def _rejects_options(backend: Backend) -> bool:
    """An option such as max_iter=0 may stop a solver, so only an error counts as a rejection."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        try:
            return self_test(backend).reason is StopReason.ERROR
        except RuntimeError:
            return True


def _milp_refusal(backend: Backend, choice: SolverChoice) -> str:
    """Minimise a binary x subject to 2x ≥ 1. A solver that relaxes integers answers 0.5."""
    if choice == SolverChoice("highs"):
        return ""
    model = ConcreteModel()
    model.x = Var(domain=Binary)
    model.objective = Objective(expr=model.x)
    model.half = Constraint(expr=2 * model.x >= 1)
    if solve_milp(model, backend, Effort()).has_point:
        return ""
    return f"{choice.name} is no MILP solver; use highs, scip or another"


@cache
def _tiny_program() -> Program:
    model = ConcreteModel()
    model.x, model.y = Var(), Var()
    model.objective = Objective(expr=exp(model.x) + exp(model.y))
    model.enough = Constraint(expr=model.x + model.y >= 3)
    return Program(model)
