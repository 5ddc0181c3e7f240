"""Stacks of several programs, coupled by linear equations, as one NLP for IPOPT.

    minimise Σ_k f_k(x_k)  subject to each instance's own constraints, and  Σ_k A_k·x_k = 0

Each program's derivatives are mapped over its instances, so no large model is ever translated, and
the work grows in proportion to the number of instances.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi
import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.common.untyped import Symbolic
from pyomo_models.solvers.backends.ipopt import MODES, SOUND_OPTIONS, wall_time
from pyomo_models.solvers.backends.stacking import (
    STACKED,
    scaled_problem,
    stack_inputs,
    termination_of,
)
from pyomo_models.solvers.termination import StopReason, Termination
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Instances

#: An equation over all instances is a dense row, and this ordering of MUMPS eliminates such rows
#: last.
_DENSE_ROWS_LAST = {"mumps_pivot_order": 6, "mumps_mem_percent": 300}


class LinkTerm(NamedTuple):
    """Adds coefficient × `variable` of instance `instances[j]` of one part to equation
    `equations[j]`.
    """

    part: int
    variable: str
    equations: Indices
    instances: Indices
    coefficient: float


#: Each equation's terms add up to 0.
Links = Sequence[LinkTerm]


def solve_linked(
    programs: Sequence[Program], parts: Sequence[Instances], links: Links, clock: Clock
) -> tuple[list[Floats], Termination, Floats]:
    """Return each part's points, the termination, and the multipliers of the linking equations.

    All parts must have the same objective scale.
    """
    offsets = np.cumsum([0, *(part.start.size for part in parts)])
    equations = np.concatenate([term.equations for term in links])
    columns = np.concatenate(
        [
            offsets[k] + instances * programs[k].size + programs[k].variable_names.index(name)
            for k, name, _, instances, _ in links
        ]
    )
    scale = np.concatenate([part.scale.ravel() for part in parts])
    entries = (
        np.concatenate([np.full(len(t.equations), t.coefficient) for t in links]) * scale[columns]
    )
    # Each equation is scaled by the mean size of its entries.
    typical = np.bincount(equations, np.abs(entries)) / np.bincount(equations)
    order = np.lexsort((equations, columns))
    start, data, lower, upper, floor, ceiling = (
        np.concatenate([array.ravel() for array in arrays])
        for arrays in zip(*map(stack_inputs, parts), strict=True)
    )
    pattern = tuple(equations[order].tolist()), tuple(columns[order].tolist())
    sizes = tuple(len(part.start) for part in parts)
    for mode in ("fast", "cautious"):
        clock.require_time()
        limit = tuple(wall_time(clock.seconds_left()).items())
        solver = _solver(tuple(programs), sizes, pattern, mode, limit)
        found = solver(
            x0=start,
            p=np.append(data, (entries / typical[equations])[order]),
            lbx=lower,
            ubx=upper,
            lbg=np.append(floor, 0 * typical),
            ubg=np.append(ceiling, 0 * typical),
        )
        termination = termination_of(solver.stats()["return_status"])
        if termination.reason in (StopReason.CONVERGED, StopReason.OUT_OF_TIME):
            break
    points = np.split(np.clip(found["x"].full().ravel(), lower, upper) * scale, offsets[1:-1])
    shaped = [x.reshape(part.start.shape) for x, part in zip(points, parts, strict=True)]
    duals = found["lam_g"].full().ravel()[len(floor) :] * parts[0].objective_scale[0] / typical
    return shaped, termination, duals


@lru_cache(maxsize=4)
def _solver(
    programs: tuple[Program, ...],
    sizes: tuple[int, ...],
    pattern: tuple[tuple[int, ...], tuple[int, ...]],
    mode: str,
    limit: tuple[tuple[str, float], ...],
) -> Symbolic:
    stacks = [scaled_problem(program, size) for program, size in zip(programs, sizes, strict=True)]
    entries, sigma = casadi.MX.sym("entries", len(pattern[0])), casadi.MX.sym("sigma")
    x = casadi.vertcat(*(problem["x"] for problem, _ in stacks))
    p = casadi.vertcat(*(problem["p"] for problem, _ in stacks), entries)
    sparsity = casadi.Sparsity.triplet(max(pattern[0]) + 1, x.numel(), *map(list, pattern))
    coupling = casadi.MX(sparsity, entries)
    objective = sum(problem["f"] for problem, _ in stacks)
    rows = casadi.vertcat(*(problem["g"] for problem, _ in stacks), casadi.mtimes(coupling, x))
    multipliers = [casadi.MX.sym("y", problem["g"].numel()) for problem, _ in stacks]

    gradients = [own["grad_f"](problem["x"], problem["p"])[1] for problem, own in stacks]
    jacobians = [own["jac_g"](problem["x"], problem["p"])[1] for problem, own in stacks]
    hessians = [
        own["hess_lag"](problem["x"], problem["p"], sigma, y)
        for (problem, own), y in zip(stacks, multipliers, strict=True)
    ]
    y = casadi.vertcat(*multipliers, casadi.MX.sym("y", sparsity.size1()))
    jacobian = casadi.vertcat(casadi.diagcat(*jacobians), coupling)
    settings = {
        "grad_f": casadi.Function("grad_f", [x, p], [objective, casadi.vertcat(*gradients)]),
        "jac_g": casadi.Function("jac_g", [x, p], [rows, jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, p, sigma, y], [casadi.diagcat(*hessians)]),
        "ipopt": {**SOUND_OPTIONS, **MODES[mode], **_DENSE_ROWS_LAST, **dict(limit)},
    }
    problem = {"x": x, "p": p, "f": objective, "g": rows}
    return casadi.nlpsol("linked", "ipopt", problem, STACKED | settings)
