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
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import SolverError
from pyomo_models.solvers.backends.interface import Solver
from pyomo_models.solvers.backends.ipopt import SOUND_OPTIONS, WARM_OPTIONS
from pyomo_models.solvers.termination import (
    CONVERGED,
    INFEASIBLE,
    OUT_OF_TIME,
    StopReason,
    Termination,
)
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances
from pyomo_models.solvers.translation.scaled_instance import ScaledInstance

_INSTALL = {
    "ipopt": "conda install -c conda-forge ipopt (or: idaes get-extensions)",
    "pounce": "pip install pyomo-pounce",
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


@dataclass
class Factory(Solver):
    executable: str | None = None

    @property
    def plugin(self) -> str:
        return self.name.removeprefix("pyomo:")

    def takes_integers(self) -> bool:
        return self.plugin.startswith(_TAKE_INTEGERS)

    @cached_property
    def engine(self) -> Any:
        for point in entry_points(group="pyomo.solvers", name=self.plugin):
            point.load()
        path = self._find_executable()
        with _quiet_pyomo():
            try:
                engine = pyo.SolverFactory(self.plugin, **({"executable": path} if path else {}))
                if engine.available(exception_flag=False):
                    return engine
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
        termination, results = self.run(model, limit, defaults)
        for k, variable in variables.items() if results is not None else ():
            point[k] = variable.value * instance.scale[0, k]
        return point, termination

    def run(
        self, model: Any, keywords: dict[str, Any], defaults: Mapping[str, Any] = {}
    ) -> tuple[Termination, Any]:
        """Solve a model, and load any solution. The results are None on an error."""
        try:
            with _quiet_pyomo():
                results = self.engine.solve(
                    model, options={**defaults, **self.options}, load_solutions=False, **keywords
                )
                condition = str(results.solver.termination_condition)
                termination = _CONDITIONS.get(condition, Termination(StopReason.OTHER, condition))
                if termination == CONVERGED:
                    model.solutions.load_from(results)
        except subprocess.TimeoutExpired:
            return OUT_OF_TIME, None
        except SolverError:
            raise
        except Exception as error:  # each Pyomo interface has errors of its own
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


def _scaled_model(program: Program, instance: Instances) -> tuple[Any, dict[int, Any]]:
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()

    def new_variable(lower: float, upper: float, start: float, is_integer: bool) -> Any:
        variable = model.x.add()
        variable.domain = pyo.Integers if is_integer else pyo.Reals
        variable.bounds = tuple(side if math.isfinite(side) else None for side in (lower, upper))
        variable.set_value(start, skip_validation=True)
        return variable

    scaled = ScaledInstance(program, instance, new_variable, lambda f, x: getattr(pyo, f)(x))
    model.objective = pyo.Objective(expr=scaled.objective())
    for body, upper in scaled.constraints():
        if not isinstance(body, float):
            model.rows.add(body == 0 if upper is None else body <= upper)
    return model, scaled.variables


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Pyomo logs to standard output, and leaves its files behind when a solver fails."""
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
