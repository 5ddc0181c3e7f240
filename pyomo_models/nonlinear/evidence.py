"""The first-order and second-order conditions at an optimum, as a paper would show them.

After the equations that fix the stocks are eliminated, the problem is to minimise f(u) subject to
a_j(u) ≤ 0 for the limits that bind. The point is a strict local minimum if

    ∇f + Σ μ_j·∇a_j = 0    with every μ_j ≥ 0, and
    ∇²(f + Σ μ_j·a_j)      is positive definite on the directions that keep a_j = 0 where μ_j > 0.

Loosening limit j by one unit then changes the optimum by -μ_j.

Reference: Nocedal and Wright, Numerical Optimization, 2nd edition, theorem 12.6 and section 12.8.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Component
from pyomo_models.nonlinear.conclusion import Conditions, LimitName, conclusion
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.subproblem import Point, Subproblem
from pyomo_models.result import Evidence
from pyomo_models.solvers.numerics.elimination import DEPENDENT, Derivatives, Elimination
from pyomo_models.solvers.numerics.trust_region import magnitudes
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows

#: A limit binds if a move of the variables by this share would reach it.
_BINDING = 1e-6
#: A slope or a curvature below these shares of the objective's own scale counts as 0.
_STATIONARY, _FLAT = 1e-5, 1e-8


class EvidenceScope(NamedTuple):
    """How a kind names the parts of its winning region."""

    region: Subproblem
    #: The variable or reading of each name that may serve as a decision, the preferred first.
    decisions: Mapping[str, str]
    #: This names a constraint or a variable that is at its upper limit, or else at its lower.
    name_limit: Callable[[Component, bool], LimitName]
    #: This names an equation that stays a constraint, and gives "" for one that is eliminated.
    name_equation: Callable[[Component], str] = lambda _: ""
    #: See `Elimination`.
    least_share: float = 0.0
    holds_whole_numbers: bool = False


class _Limit(NamedTuple):
    name: LimitName
    #: The function that it limits, and +1 if it does so from above or -1 from below.
    function: int
    side: float


def without_evidence(reason: str) -> Evidence:
    return {"gradient": {}, "hessian": {}, "minors": [], "active": {}, "conclusion": reason}


@np.errstate(all="ignore")
def evidence_at(scope: EvidenceScope, posed: Subproblem, solution: Point) -> Evidence:
    """`posed` is the scope's region with any hook applied."""
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    x = np.array([solution[name] for name in program.variable_names])
    is_free = (rows.lower[0] < rows.upper[0]) & ~program.integers
    readings = [name for name in scope.decisions.values() if name in program.reading_names]
    units = is_free * magnitudes(x, rows.nominal[0])
    derivatives = Derivatives(program, readings, x, rows.parameters[0], units)
    if not np.isfinite(derivatives.jacobian[: 1 + program.rows]).all():
        return without_evidence("The model has no derivative at this point.")

    equations = {
        1 + j: scope.name_equation(relation.constraint)
        for j, relation in enumerate(program.relations)
        if rows.floor[0, j] == rows.ceiling[0, j]
    }
    kept = {function: name for function, name in equations.items() if name}
    eliminated = [function for function in equations if function not in kept]
    candidates = _candidates(program, readings, scope.decisions)
    elimination = Elimination(derivatives, eliminated, list(candidates), scope.least_share)
    names = [candidates[function] for function in elimination.coordinates]
    limits = list(_binding_limits(scope, program, posed, rows, derivatives))
    multipliers, conditions = _conditions(derivatives, elimination, limits, list(kept))

    # The program minimises, so a profit's derivatives change their sign.
    gradient = program.sign * elimination.gradients[0]
    hessian = program.sign * elimination.hessian(np.eye(len(derivatives.values))[0])
    active: dict[str, float] = {}
    for limit, multiplier in zip(limits, multipliers, strict=False):
        change = -program.sign * multiplier * limit.name.loosening
        active[limit.name.text] = active.get(limit.name.text, 0.0) + change
    return {
        "gradient": _by_name(names, gradient),
        "hessian": {name: _by_name(names, row) for name, row in zip(names, hessian, strict=True)},
        "minors": [_number(np.linalg.det(hessian[:k, :k])) for k in range(1, len(names) + 1)],
        "active": {name: _number(change) for name, change in active.items()},
        "conclusion": conclusion(
            conditions,
            [limit.name for limit in limits],
            list(kept.values()),
            is_maximised=program.sign < 0,
            holds_whole_numbers=scope.holds_whole_numbers or bool(program.integers.any()),
        ),
    }


def _candidates(
    program: Program, readings: list[str], decisions: Mapping[str, str]
) -> dict[int, str]:
    """Name the functions that may be coordinates. A hook's own variables are among the last."""
    components = [*program.variable_names, *readings]
    numbers = {name: 1 + program.rows + k for k, name in enumerate(components)}
    named = {numbers[own]: name for name, own in decisions.items() if own in numbers}
    others = (name for name in program.variable_names if numbers[name] not in named)
    return named | {numbers[name]: name for name in others}


def _binding_limits(
    scope: EvidenceScope, program: Program, posed: Subproblem, rows: Rows, found: Derivatives
) -> Iterator[_Limit]:
    first_variable = 1 + program.rows
    ranges = [
        (relation.constraint, 1 + j, rows.floor[0, j], rows.ceiling[0, j])
        for j, relation in enumerate(program.relations)
    ]
    for constraint, k, floor, ceiling in program.bounding_constraints(rows.parameters[0]):
        ranges.append((constraint, first_variable + k, floor, ceiling))
    for k, variable in enumerate(program.variables):
        ranges.append((variable, first_variable + k, *posed.bounds[variable.name]))
    for component, function, floor, ceiling in ranges:
        reach = _BINDING * np.abs(found.jacobian[function]).sum()
        for side, limit in ((-1.0, floor), (1.0, ceiling)):
            if reach and floor < ceiling and abs(found.values[function] - limit) <= reach:
                yield _Limit(scope.name_limit(component, side > 0), function, side)


def _conditions(
    derivatives: Derivatives, elimination: Elimination, limits: list[_Limit], equations: list[int]
) -> tuple[Floats, Conditions]:
    """Return the multipliers, the limits' first, and how far the two conditions hold."""
    from scipy.linalg import null_space
    from scipy.optimize import nnls

    # An equation is a limit from each side. Each coordinate is measured in its own scale.
    functions = [*(limit.function for limit in limits), *equations, *equations]
    sides = np.array([*(limit.side for limit in limits), *np.repeat([1, -1], len(equations))])
    scales = np.abs(derivatives.jacobian[elimination.coordinates]).max(axis=1, initial=0.0)
    gradient = elimination.gradients[0] * scales
    normals = sides[:, None] * elimination.gradients[functions] * scales
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths == 0] = 1.0
    normals /= lengths[:, None]
    pushes = nnls(normals.T, -gradient)[0] if normals.size else np.zeros(len(functions))

    weights = np.zeros(len(derivatives.values))
    weights[0] = 1.0
    np.add.at(weights, np.array(functions, dtype=int), sides * pushes / lengths)
    curvature = elimination.hessian(weights) * np.outer(scales, scales)
    is_smooth = bool(np.isfinite(curvature).all())
    curvature = np.nan_to_num(curvature, posinf=0.0, neginf=0.0)
    size = max(abs(derivatives.values[0]), np.abs(gradient).max(initial=0.0))

    is_holding = pushes > _STATIONARY * np.abs(gradient).max(initial=0.0) + _FLAT * size
    is_holding[len(limits) :] = True
    free = null_space(normals[is_holding], DEPENDENT) if is_holding.any() else np.eye(len(scales))
    curvatures = np.linalg.eigvalsh(free.T @ curvature @ free)
    size = max(size, np.abs(curvatures).max(initial=0.0))
    distinct = normals[: len(limits) + len(equations)]
    return pushes / lengths, Conditions(
        decisions=len(scales),
        is_stationary=bool((np.abs(gradient + pushes @ normals) <= _STATIONARY * size).all()),
        is_smooth=is_smooth,
        rising=int((curvatures > _FLAT * size).sum()),
        flat=int((np.abs(curvatures) <= _FLAT * size).sum()),
        falling=int((curvatures < -_FLAT * size).sum()),
        is_degenerate=bool(distinct.size) and np.linalg.matrix_rank(distinct, 1e-6) < len(distinct),
    )


def _by_name(names: list[str], values: Floats) -> dict[str, float | None]:
    return dict(zip(names, map(_number, values), strict=True))


def _number(value: float) -> float | None:
    """JSON has no infinity. Adding 0.0 turns a negative zero into a plain one."""
    return float(value) + 0.0 if math.isfinite(value) else None
