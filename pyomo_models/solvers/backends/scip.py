"""SCIP through PySCIPOpt. Its spatial branch and bound gives global lower bounds on NLPs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Native
from pyomo_models.errors import SolverError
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
from pyomo_models.solvers.time_limit import DEFAULT_SECONDS
from pyomo_models.solvers.translation.matrix import Matrix
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances
from pyomo_models.solvers.translation.scaled_instance import ScaledInstance

Ranges = Mapping[str, tuple[float, float]]

DEFAULT_GAP = 1e-4
#: Our NLPs have few variables, so branching on a range pays better than more rounds of cuts.
_TUNING = {
    "separating/maxrounds": 1,
    "separating/maxroundsroot": 3,
    "constraints/nonlinear/branching/domainweight": 10.0,
}
_TERMINATIONS = {
    "optimal": CONVERGED,
    "gaplimit": CONVERGED,
    "infeasible": INFEASIBLE,
    "timelimit": OUT_OF_TIME,
    "nodelimit": OUT_OF_EFFORT,
}
#: SCIP takes numbers of this size for infinite.
_INFINITY = 1e20


class GlobalBound(NamedTuple):
    point: Floats | None
    #: No feasible point has a lower objective.
    bound: float
    termination: Termination


def pyscipopt() -> Native:
    try:
        import pyscipopt
    except ImportError:
        raise SolverError("SCIP is not installed. Install it with: pip install pyscipopt") from None
    return pyscipopt


@dataclass
class Scip(Backend):
    model_classes = (ModelClass.NLP, ModelClass.MINLP, ModelClass.MILP)

    gap: float = DEFAULT_GAP

    def solve_one(self, program: Program, instance: Instances) -> tuple[Floats, Termination]:
        point, _, termination = self.bound(
            program, instance, min(self.clock.seconds_left(), DEFAULT_SECONDS)
        )
        return instance.start[0] if point is None else point, termination

    def bound(
        self,
        program: Program,
        instance: Instances,
        seconds: float,
        ranges: Ranges | None = None,
    ) -> GlobalBound:
        """Return the best point that SCIP finds, and its lower bound.

        `ranges` confines named expressions. SCIP cannot bound 1/x unless x itself is kept from 0.
        """
        scip = pyscipopt()
        model = scip.Model()
        model.hideOutput()
        self._configure(
            model, _TUNING | {"limits/gap": 0.45 * self.gap, "limits/time": max(seconds, 0.0)}
        )
        scaled = _ScipInstance(scip, model, program, instance, ranges or {})
        unit = float(instance.objective_scale[0])
        objective = model.addVar(lb=None, ub=None)
        model.addCons(scaled.objective() - objective <= 0)
        model.setObjective(objective)
        for body, upper in scaled.constraints():
            if not isinstance(body, float):
                model.addCons(body == 0 if upper is None else body <= upper)
            elif (abs(body) if upper is None else body) > 1e-9:
                return GlobalBound(None, math.inf, INFEASIBLE)
        model.optimize()

        termination = _termination(model)
        bound = model.getDualbound()
        bound = math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound * unit
        point = None
        if model.getNSols():
            point, best = instance.rows.lower[0].copy(), model.getBestSol()
            for k, variable in scaled.originals.items():
                point[k] = model.getSolVal(best, variable) * instance.scale[0, k]

        return GlobalBound(point, math.inf if termination == INFEASIBLE else bound, termination)

    def solve_milp(self, matrix: Matrix, effort: Effort, seconds: float) -> MilpSolution:
        scip = pyscipopt()
        model = scip.Model()
        model.hideOutput()
        limits = {"limits/gap": effort.gap, "limits/nodes": effort.nodes or -1}
        self._configure(model, limits | {"limits/time": min(seconds, _INFINITY)})
        x = []
        for k, cost in enumerate(matrix.costs.tolist()):
            domain = "I" if matrix.is_integer[k] and not effort.is_relaxed else "C"
            x.append(model.addVar(vtype=domain, lb=matrix.lower[k], ub=matrix.upper[k], obj=cost))
        model.addObjoffset(matrix.offset)
        for floor, terms, ceiling in matrix.rows():
            body = scip.quicksum(entry * x[column] for column, entry in terms)
            lhs, rhs = max(floor, -_INFINITY), min(ceiling, _INFINITY)
            model.addCons(scip.ExprCons(body, lhs=lhs, rhs=rhs))
        model.optimize()
        termination = _termination(model)
        if not model.getNSols():
            return MilpSolution(termination)
        incumbent = np.array([model.getVal(variable) for variable in x])
        return MilpSolution(termination, model.getDualbound(), incumbent)

    def _configure(self, model: Native, defaults: Mapping[str, Option]) -> None:
        for name, value in {**defaults, **self.options}.items():
            if name not in model.getParams():
                raise SolverError(f"scip has no option {name}; its names look like limits/gap")
            try:
                model.setParam(name, value)
            except (TypeError, ValueError):
                raise SolverError(f"scip does not accept {name}={value}") from None


def _termination(model: Native) -> Termination:
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    return _TERMINATIONS.get(status, Termination(StopReason.OTHER, status))


class _ScipInstance(ScaledInstance):
    def __init__(
        self, scip: Native, model: Native, program: Program, instance: Instances, ranges: Ranges
    ) -> None:
        self.scip, self.model, self.ranges = scip, model, ranges
        added = []

        def new_variable(lower: float, upper: float, start: float, is_integer: bool) -> Native:
            lb, ub = (side if math.isfinite(side) else None for side in (lower, upper))
            added.append(model.addVar(lb=lb, ub=ub, vtype="I" if is_integer else "C"))
            # The variable is wrapped in a general expression, or PySCIPOpt would expand the
            # polynomials.
            return scip.scip.buildGenExprObj(added[-1])

        super().__init__(program, instance, new_variable, self._function)
        self.originals = dict(zip(self.variables, added, strict=True))

    def share(self, name: str, formula: Native) -> Native:
        if name not in self.ranges or isinstance(formula, float):
            return formula
        lower, upper = self.ranges[name]
        scale = math.sqrt(lower * upper)
        confined = self.model.addVar(lb=lower / scale, ub=upper / scale)
        self.model.addCons(formula / scale - confined == 0)
        return scale * self.scip.scip.buildGenExprObj(confined)

    def _function(self, name: str, operand: Native) -> Native:
        if name not in ("exp", "log", "sqrt", "sin", "cos"):
            raise SolverError(f"scip does not support {name}")
        return getattr(self.scip, name)(operand)
