"""Any solver that Pyomo's SolverFactory knows, such as an ipopt executable."""

import logging
import math
import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block, Component
from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.interface import (
    Backend,
    Effort,
    MilpSolution,
    ModelClass,
    Option,
)
from pyomo_models.solvers.backends.ipopt import SOUND_OPTIONS, WARM_OPTIONS
from pyomo_models.solvers.termination import (
    CONVERGED,
    INFEASIBLE,
    OUT_OF_TIME,
    StopReason,
    Termination,
)
from pyomo_models.solvers.time_limit import DEFAULT_SECONDS
from pyomo_models.solvers.translation.matrix import Matrix
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances
from pyomo_models.solvers.translation.scaled_instance import ScaledInstance

_INSTALL = {
    "ipopt": "conda install -c conda-forge ipopt (or: idaes get-extensions)",
    "pounce": 'pip install "pyomo-pounce<0.14" "pounce-solver<0.14"',
    "bonmin": "idaes get-extensions",
    "couenne": "idaes get-extensions",
    "scip": "conda install -c conda-forge scip",
}
_LIKE_IPOPT = ("ipopt", "pounce")
_TAKE_INTEGERS = ("baron", "bonmin", "couenne", "gurobi", "knitro", "scip")
_CONDITIONS = {
    "optimal": CONVERGED,
    "locallyOptimal": CONVERGED,
    "globallyOptimal": CONVERGED,
    "infeasible": INFEASIBLE,
    "error": Termination(StopReason.ERROR),
    "internalSolverError": Termination(StopReason.ERROR),
    "maxTimeLimit": OUT_OF_TIME,
    "maxIterations": Termination(StopReason.OUT_OF_ITERATIONS),
}
#: A solver that stops for one of these reasons may still hold a feasible point.
_LIMITS = (StopReason.OUT_OF_TIME, StopReason.OUT_OF_ITERATIONS, StopReason.OTHER)


@dataclass
class Factory(Backend):
    """What such a solver really takes is found by trial, in `selection`."""

    model_classes = (ModelClass.NLP, ModelClass.MILP)
    executable: str | None = None

    @property
    def plugin(self) -> str:
        return self.name.removeprefix("pyomo:")

    def takes(self, model_class: ModelClass) -> bool:
        if model_class is ModelClass.MINLP:
            return self.plugin.startswith(_TAKE_INTEGERS)
        return super().takes(model_class)

    @cached_property
    def interface(self) -> Component:
        for point in entry_points(group="pyomo.solvers", name=self.plugin):
            point.load()
        path = self._find_executable()
        with _quiet_pyomo():
            try:
                interface = pyo.SolverFactory(self.plugin, **({"executable": path} if path else {}))
                if interface.available(exception_flag=False):
                    return interface
            except (ApplicationError, RuntimeError, TypeError, ValueError):
                pass
        install = f"Install it with: {_INSTALL[self.plugin]}" if self.plugin in _INSTALL else ""
        raise SolverError(
            f"the solver {self.name} is not installed, or cannot be run. "
            + (install or "Install it on PATH or give --executable")
        )

    def solve_one(self, program: Program, instance: Instances) -> tuple[Floats, Termination]:
        model, variables = _scaled_model(program, instance)
        point = instance.start[0].copy()
        defaults = SOUND_OPTIONS | WARM_OPTIONS if self.plugin in _LIKE_IPOPT else {}
        limit = {"timelimit": max(self.clock.seconds_left(), 1e-3)} if self.clock.limit else {}
        termination, _ = self._run(model, limit, defaults)
        if termination.converged:
            for k, variable in variables.items():
                point[k] = variable.value * instance.scale[0, k]
        return point, termination

    def solve_milp(self, matrix: Matrix, effort: Effort, seconds: float) -> MilpSolution:
        """These solvers share no option for a gap or a node limit, so only time limits them."""
        model = _linear_model(matrix, effort.is_relaxed)
        whole_seconds = math.ceil(DEFAULT_SECONDS if seconds == math.inf else seconds)
        termination, results = self._run(model, {"timelimit": whole_seconds})
        levels = [variable.value for variable in model.x.values()]
        if results is None or all(level is None for level in levels):
            return MilpSolution(termination)
        # A variable that no constraint or cost holds is not sent to the solver.
        incumbent = np.clip([level or 0.0 for level in levels], matrix.lower, matrix.upper)
        # Such a solver says "optimal" within a gap of its own, so only a stated bound counts.
        stated = (results.problem.lower_bound, results.problem.upper_bound)
        bound = min((side for side in stated if isinstance(side, int | float)), default=-math.inf)
        if not termination.converged and not isinstance(stated[0], int | float):
            bound = -math.inf
        return MilpSolution(
            termination, min(bound, float(matrix.costs @ incumbent) + matrix.offset), incumbent
        )

    def _run(
        self, model: Component, keywords: dict[str, float], defaults: Mapping[str, Option] = {}
    ) -> tuple[Termination, Component]:
        """Solve a model, and load any solution. The results are None on an error."""
        try:
            with _quiet_pyomo():
                results = self.interface.solve(
                    model, options={**defaults, **self.options}, load_solutions=False, **keywords
                )
                condition = str(results.solver.termination_condition)
                termination = _CONDITIONS.get(condition, Termination(StopReason.OTHER, condition))
                is_stopped = termination.reason in _LIMITS and len(results.solution) > 0
                if termination.converged or is_stopped:
                    model.solutions.load_from(results)
        except subprocess.TimeoutExpired:
            return OUT_OF_TIME, None
        except SolverError:
            raise
        # Each of Pyomo's solver interfaces raises errors of its own.
        except Exception as error:
            return Termination(StopReason.ERROR, " ".join(str(error).split())[:200]), None
        return termination, results

    def _find_executable(self) -> str | None:
        if self.executable:
            if path := shutil.which(self.executable):
                return path
            raise SolverError(f"--executable {self.executable} is not a program that can be run")
        if shutil.which(self.plugin):
            return None
        homes = [os.environ.get("IDAES_DATA"), Path.home() / ".idaes"]
        homes += [Path(folder, "idaes") for folder in [os.environ.get("LOCALAPPDATA")] if folder]
        folders = os.pathsep.join(str(Path(home, "bin")) for home in homes if home)
        return shutil.which(self.plugin, path=folders)


def _scaled_model(program: Program, instance: Instances) -> tuple[Component, dict[int, Component]]:
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()

    def new_variable(lower: float, upper: float, start: float, is_integer: bool) -> Component:
        variable = model.x.add()
        variable.domain = pyo.Integers if is_integer else pyo.Reals
        variable.bounds = _finite(lower), _finite(upper)
        variable.set_value(start, skip_validation=True)
        return variable

    scaled = ScaledInstance(program, instance, new_variable, lambda f, x: getattr(pyo, f)(x))
    model.objective = pyo.Objective(expr=scaled.objective())
    for body, upper in scaled.constraints():
        if not isinstance(body, float):
            model.rows.add(body == 0 if upper is None else body <= upper)
    return model, scaled.variables


def _linear_model(matrix: Matrix, is_relaxed: bool) -> Block:
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(len(matrix.costs))), pyo.ConstraintList()
    for k, variable in model.x.items():
        variable.domain = pyo.Integers if matrix.is_integer[k] and not is_relaxed else pyo.Reals
        variable.bounds = _finite(matrix.lower[k]), _finite(matrix.upper[k])
    for floor, terms, ceiling in matrix.rows():
        if terms:
            body = pyo.quicksum(entry * model.x[column] for column, entry in terms)
            relation = (_finite(floor), body, _finite(ceiling))
            model.rows.add(body == floor if floor == ceiling else relation)
    cost = pyo.quicksum(cost * model.x[k] for k, cost in enumerate(matrix.costs.tolist()))
    model.objective = pyo.Objective(expr=cost + matrix.offset)
    return model


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Silence Pyomo's log, and delete the files that it leaves behind when a solver fails."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    context = TempfileManager.push()
    try:
        yield
    finally:
        while TempfileManager.pop(remove=True) is not context:
            pass
        logger.setLevel(level)
