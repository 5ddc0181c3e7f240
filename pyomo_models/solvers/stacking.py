"""Many instances of one program as a single block-diagonal NLP for a CasADi solver.

A call to IPOPT costs milliseconds however small the problem is, so a stack shares that cost.
The derivatives are the program's own, mapped over the instances, and not derived again.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi
import numpy as np

from pyomo_models.arrays import Floats
from pyomo_models.solvers.interface import INFEASIBLE, OUT_OF_TIME, SLACK, SOLVED, Batch
from pyomo_models.solvers.program import Program, attach

_VERDICTS = {
    "Solve_Succeeded": SOLVED,
    "Solved_To_Acceptable_Level": SOLVED,
    "SUCCESS": SOLVED,
    "Infeasible_Problem_Detected": INFEASIBLE,
    "INFEASIBLE": INFEASIBLE,
    "Maximum_WallTime_Exceeded": OUT_OF_TIME,
    "Maximum_CpuTime_Exceeded": OUT_OF_TIME,
    "Maximum_Iterations_Exceeded": "the iteration limit was reached",
    "LIMIT_EXCEEDED": "a limit on time, nodes or iterations was reached",
}
#: CasADi swallows a Ctrl-C that arrives inside the solver, and reports one of these.
_INTERRUPTED = ("NonIpopt_Exception_Thrown", "User_Requested_Stop", "USER_INTERRUPT")

QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}


class StackSolution(NamedTuple):
    """In scaled quantities, a row for each instance."""

    points: Floats
    bound_multipliers: Floats
    multipliers: Floats
    verdict: str


def verdict_of(status: str) -> str:
    if status in _INTERRUPTED:
        raise KeyboardInterrupt
    return _VERDICTS.get(status, f"it ended with {status}")


class Stack:
    def __init__(self, program: Program, size: int, plugin: str, options: Mapping[str, Any]):
        self.program, self.size = program, size
        problem, derivatives = _scaled_problem(program, size)
        settings = {**QUIET, "no_nlp_grad": True, "inputs_check": False, **derivatives, **options}
        self.function = casadi.nlpsol("stack", plugin, problem, settings)

    def solve(self, batch: Batch) -> StackSolution:
        """Solve up to `size` instances. Copies of them fill what is left of the stack."""
        count, program = len(batch.start), self.program
        batch = batch.take(np.arange(self.size) % count)
        data = [batch.parameters, batch.scale, 1 / batch.constraint_scale]
        inputs = [
            batch.start / batch.scale,
            np.column_stack([*data, 1 / batch.objective_scale]),
            batch.lower / batch.scale,
            batch.upper / batch.scale,
            np.tile(np.where(program.equalities, 0.0, -np.inf), self.size),
            np.tile(np.where(program.equalities, 0.0, SLACK), self.size),
        ]
        inputs = [np.ascontiguousarray(array) for array in inputs]
        points, bound_multipliers = np.zeros((2, self.size, program.size))
        excess, multipliers = np.zeros((2, self.size, program.rows))
        outputs = [points, np.zeros(1), excess, bound_multipliers, multipliers]
        buffer, run = self.function.buffer()
        attach(buffer, inputs, outputs)
        run()
        verdict = verdict_of(buffer.stats()["return_status"])
        return StackSolution(
            points[:count], bound_multipliers[:count], multipliers[:count], verdict
        )


def _scaled_problem(program: Program, size: int) -> tuple[dict[str, Any], dict[str, Any]]:
    n, m, k = program.size, program.rows, len(program.parameters)
    flat, data = casadi.MX.sym("x", n * size), casadi.MX.sym("p", (k + n + m + 1) * size)
    table = casadi.reshape(data, k + n + m + 1, size)
    p, scale, row_weight, weight = casadi.vertsplit(table, [0, k, k + n, k + n + m, k + n + m + 1])
    x = casadi.reshape(flat, n, size) * scale

    def total(objective: Any) -> Any:
        return casadi.dot(weight, objective)

    def rows(excess: Any) -> Any:
        return casadi.vec(excess * row_weight) if m else casadi.MX(0, 1)

    def blocks(pattern: Any, entries: Any, left: Any, right: Any) -> Any:
        whole = casadi.kron(casadi.Sparsity.diag(size), pattern)
        if not pattern.nnz():
            return casadi.MX(whole.size1(), whole.size2())
        i, j = pattern.get_triplet()
        return casadi.MX(
            whole, casadi.vec(casadi.reshape(entries, -1, size) * left[i, :] * right[j, :])
        )

    objective, excess = program.values.function.map(size)(x, p)
    problem = {"x": flat, "p": data, "f": total(objective), "g": rows(excess)}

    objective, excess, gradient, entries = program.derivatives.function.map(size)(x, p)
    gradient = casadi.vec(gradient * scale * casadi.repmat(weight, n, 1))
    jacobian = blocks(program.jacobian_pattern, entries, row_weight, scale)

    sigma, multipliers = casadi.MX.sym("sigma"), casadi.MX.sym("multipliers", m * size)
    unscaled = casadi.reshape(multipliers, m, size) * row_weight if m else casadi.MX(0, size)
    entries = program.curvature.function.map(size)(x, p, sigma * weight, unscaled)
    hessian = blocks(program.hessian_pattern, entries, scale, scale)
    return problem, {
        "grad_f": casadi.Function("grad_f", [flat, data], [total(objective), gradient]),
        "jac_g": casadi.Function("jac_g", [flat, data], [rows(excess), jacobian]),
        "hess_lag": casadi.Function("hess_lag", [flat, data, sigma, multipliers], [hessian]),
    }
