"""Many instances of one program as a single block-diagonal NLP for a CasADi solver.

A call to IPOPT costs milliseconds however small the problem is, so a stack shares that cost.
The derivatives are the program's own, mapped over the instances, and not derived again.
"""

from collections.abc import Mapping
from typing import NamedTuple

import casadi
import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Symbolic
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.translation.program import Program, attach
from pyomo_models.solvers.translation.rows import SLACK, Instances, Multipliers

_STOPS = {
    "Solve_Succeeded": StopReason.CONVERGED,
    "Solved_To_Acceptable_Level": StopReason.CONVERGED,
    "SUCCESS": StopReason.CONVERGED,
    "Infeasible_Problem_Detected": StopReason.INFEASIBLE,
    "INFEASIBLE": StopReason.INFEASIBLE,
    "Maximum_WallTime_Exceeded": StopReason.OUT_OF_TIME,
    "Maximum_CpuTime_Exceeded": StopReason.OUT_OF_TIME,
    "Maximum_Iterations_Exceeded": StopReason.OUT_OF_ITERATIONS,
    "LIMIT_EXCEEDED": StopReason.OUT_OF_EFFORT,
    "Invalid_Option": StopReason.ERROR,
}
#: CasADi swallows a Ctrl-C that arrives inside the solver, and reports one of these.
_INTERRUPTED = ("NonIpopt_Exception_Thrown", "User_Requested_Stop", "USER_INTERRUPT")

QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
STACKED = {**QUIET, "no_nlp_grad": True, "inputs_check": False}


class StackSolution(NamedTuple):
    points: Floats
    termination: Termination


def termination_of(status: str) -> Termination:
    if status in _INTERRUPTED:
        raise KeyboardInterrupt
    return (
        Termination(_STOPS[status]) if status in _STOPS else Termination(StopReason.OTHER, status)
    )


class Stack:
    def __init__(self, program: Program, size: int, options: Mapping[str, object]) -> None:
        problem, derivatives = scaled_problem(program, size)
        self.size = size
        self.function = casadi.nlpsol(
            "stack", "ipopt", problem, {**STACKED, **derivatives, **options}
        )

    def solve(self, instances: Instances, known: Multipliers | None = None) -> StackSolution:
        """Solve up to `size` instances. What is left of the stack is filled with fixed copies."""
        count = len(instances.start)
        copies = np.arange(self.size) % count
        inputs = stack_inputs(instances.take(copies), known.take(copies) if known else None)
        start, _, lower, upper, floor, ceiling = inputs[:6]
        lower[count:] = upper[count:] = start[count:]
        floor[count:], ceiling[count:] = -np.inf, np.inf
        points = np.zeros_like(start)
        buffer, run = self.function.buffer()
        attach(buffer, inputs, [points])
        run()
        termination = termination_of(buffer.stats()["return_status"])
        return StackSolution(points[:count] * instances.scale, termination)


def stack_inputs(instances: Instances, known: Multipliers | None = None) -> list[Floats]:
    """Return a CasADi solver's scaled x0, p, lbx, ubx, lbg and ubg, and any multipliers."""
    rows, start, scale, objective_scale, row_scale = instances
    # At a known optimum the equalities get slack too. They may outnumber the free variables, which
    # IPOPT would refuse.
    slack = np.where((rows.floor == rows.ceiling) & (known is None), 0.0, SLACK)
    inputs = [
        start / scale,
        np.column_stack([rows.parameters, scale, 1 / row_scale, 1 / objective_scale]),
        rows.lower / scale,
        rows.upper / scale,
        rows.floor / row_scale - slack,
        rows.ceiling / row_scale + slack,
    ]
    if known:
        unit = objective_scale[:, None]
        inputs += [known.variables * scale / unit, known.constraints * row_scale / unit]
    return [np.ascontiguousarray(array) for array in inputs]


def scaled_problem(program: Program, size: int) -> tuple[dict[str, Symbolic], dict[str, Symbolic]]:
    """Return the NLP of `size` stacked instances, and its derivatives, as `casadi.nlpsol` takes
    them. The parameters of each instance are its data, then the scales of its variables, then the
    weights of its constraints and of its objective.
    """
    n, m, k = program.size, program.rows, len(program.parameters)
    flat, data = casadi.MX.sym("x", n * size), casadi.MX.sym("p", (k + n + m + 1) * size)
    table = casadi.reshape(data, k + n + m + 1, size)
    p, scale, row_weight, weight = casadi.vertsplit(table, [0, k, k + n, k + n + m, k + n + m + 1])
    x = casadi.reshape(flat, n, size) * scale

    def total(objective: Symbolic) -> Symbolic:
        return casadi.dot(weight, objective)

    def rows(bodies: Symbolic) -> Symbolic:
        return casadi.vec(bodies * row_weight) if m else casadi.MX(0, 1)

    def blocks(
        pattern: Symbolic, entries: Symbolic, row_scale: Symbolic, column_scale: Symbolic
    ) -> Symbolic:
        """Place each instance's scaled nonzeros in a block-diagonal matrix."""
        whole = casadi.kron(casadi.Sparsity.diag(size), pattern)
        if not pattern.nnz():
            return casadi.MX(whole.size1(), whole.size2())
        i, j = pattern.get_triplet()
        return casadi.MX(
            whole,
            casadi.vec(casadi.reshape(entries, -1, size) * row_scale[i, :] * column_scale[j, :]),
        )

    objective, bodies = program.values.function.map(size)(x, p)
    problem = {"x": flat, "p": data, "f": total(objective), "g": rows(bodies)}

    objective, bodies, gradient, entries = program.first_order.function.map(size)(x, p)
    gradient = casadi.vec(gradient * scale * casadi.repmat(weight, n, 1))
    jacobian = blocks(program.jacobian_pattern, entries, row_weight, scale)

    sigma, multipliers = casadi.MX.sym("sigma"), casadi.MX.sym("multipliers", m * size)
    unscaled = casadi.reshape(multipliers, m, size) * row_weight if m else casadi.MX(0, size)
    entries = program.second_order.function.map(size)(x, p, sigma * weight, unscaled)[-1]
    hessian = blocks(program.hessian_pattern, entries, scale, scale)
    return problem, {
        "grad_f": casadi.Function("grad_f", [flat, data], [total(objective), gradient]),
        "jac_g": casadi.Function("jac_g", [flat, data], [rows(bodies), jacobian]),
        "hess_lag": casadi.Function("hess_lag", [flat, data, sigma, multipliers], [hessian]),
    }
