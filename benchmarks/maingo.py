"""Has MAiNGO bound the regions and ranges that `--prove` covers, given our optimum as a cutoff."""

import math
import operator
import time
from collections.abc import Callable

import casadi
import maingopy
import numpy as np

from pyomo_models.common.untyped import Native
from pyomo_models.engine.settings import Settings
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.kind import NonlinearJob, Provable
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.registry import kind_of, parse

#: MAiNGO needs finite ranges.
_LARGEST = 1e9


def _positive(x: Native) -> Native:
    """MAiNGO refuses a divisor or a base whose range reaches 0, unless it is declared positive."""
    return x if isinstance(x, float) else maingopy.pos(x)


def _power(base: Native, exponent: Native) -> Native:
    if isinstance(exponent, float) and exponent.is_integer() and exponent > 0:
        return maingopy.pow(base, int(exponent))
    return maingopy.pow(_positive(base), exponent)


_OPERATIONS: dict[int, Callable[..., Native]] = {
    casadi.OP_ADD: operator.add,
    casadi.OP_SUB: operator.sub,
    casadi.OP_MUL: operator.mul,
    casadi.OP_NEG: operator.neg,
    casadi.OP_TWICE: lambda x: 2.0 * x,
    casadi.OP_DIV: lambda x, y: x / _positive(y),
    casadi.OP_INV: lambda x: 1.0 / _positive(x),
    casadi.OP_SQ: maingopy.sqr,
    casadi.OP_SQRT: maingopy.sqrt,
    casadi.OP_EXP: maingopy.exp,
    casadi.OP_LOG: lambda x: maingopy.log(_positive(x)),
    casadi.OP_POW: _power,
    casadi.OP_CONSTPOW: _power,
}


class _Model(maingopy.MAiNGOmodel):
    def __init__(self, region: Subproblem, scope: ProofScope, winner: Candidate) -> None:
        super().__init__()
        self.program = program = program_of(region.blueprint)
        self.rows = rows = rows_of(program, [region])
        names = [name for name in scope.confined if name in program.reading_names]
        readings = [program.readings[program.reading_names.index(name)] for name in names]
        outputs = casadi.vertcat(program.objective, program.left - program.right, *readings)
        outputs = casadi.substitute(outputs, program.p, casadi.SX(rows.parameters[0]))
        self.function = casadi.Function("model", [program.x], [casadi.densify(outputs)])
        self.limits = [*zip(rows.floor[0], rows.ceiling[0], strict=True)]
        self.limits += [scope.confined[name] for name in names]
        self.lower, self.upper = np.clip([rows.lower[0], rows.upper[0]], -_LARGEST, _LARGEST)
        start = [winner.solution.get(name, region.start[name]) for name in program.variable_names]
        self.start = np.clip(start, self.lower, self.upper).tolist()

    def get_variables(self) -> list[Native]:
        kinds = [
            maingopy.VT_INTEGER if k else maingopy.VT_CONTINUOUS for k in self.program.integers
        ]
        bounds = map(maingopy.Bounds, self.lower.tolist(), self.upper.tolist())
        return list(map(maingopy.OptimizationVariable, bounds, kinds))

    def get_initial_point(self) -> list[float]:
        return self.start

    def evaluate(self, variables: list[Native]) -> Native:
        function, work, outputs = self.function, {}, {}
        for step in range(function.n_instructions()):
            code = function.instruction_id(step)
            sources, targets = function.instruction_input(step), function.instruction_output(step)
            if code == casadi.OP_CONST:
                work[targets[0]] = function.instruction_constant(step)
            elif code == casadi.OP_INPUT:
                work[targets[0]] = variables[sources[1]]
            elif code == casadi.OP_OUTPUT:
                outputs[targets[1]] = maingopy.FFVar(0.0) + work[sources[0]]
            else:
                work[targets[0]] = _OPERATIONS[code](*(work[source] for source in sources))
        result, equations, inequalities = maingopy.EvaluationContainer(), [], []
        for row, (floor, ceiling) in enumerate(self.limits, start=1):
            if floor == ceiling:
                equations.append(outputs[row] - float(floor))
            else:
                inequalities += [float(floor) - outputs[row]] if math.isfinite(floor) else []
                inequalities += [outputs[row] - float(ceiling)] if math.isfinite(ceiling) else []
        result.objective, result.eq, result.ineq = outputs[0], equations, inequalities
        return result


def closes(given: object, seconds: float, gap: float) -> bool:
    problem = parse(given)
    kind = kind_of(problem)
    (job,) = kind.solve([problem], Settings())
    winner = job.finding.plan
    assert isinstance(job, NonlinearJob) and isinstance(winner, Candidate)
    assert isinstance(kind, Provable)
    scope = kind.proof_scope(job.problem, winner, job.precision)
    cutoff, deadline = winner.value - gap * abs(winner.value), time.monotonic() + seconds
    for region in scope.regions:
        model = _Model(region, scope, winner)
        if (model.lower > model.upper).any():
            continue
        solver = maingopy.MAiNGO(model)
        options = {"targetLowerBound": cutoff, "epsilonR": gap, "epsilonA": 1e-9}
        options |= {"maxTime": max(deadline - time.monotonic(), 1), "loggingDestination": 0}
        for name, value in (options | {"writeResultFile": False}).items():
            solver.set_option(name, value)
        status = solver.solve()
        is_closed = (maingopy.GLOBALLY_OPTIMAL, maingopy.INFEASIBLE, maingopy.BOUND_TARGETS)
        if status not in is_closed:
            return False
    return True
