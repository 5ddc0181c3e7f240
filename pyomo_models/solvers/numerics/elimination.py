"""Exact derivatives at a point, once some equations have been used to eliminate variables.

The n variables x are replaced by k coordinates u = c(x), on the surface of n - k equations
h(x) = 0. With q = (c, h) and J = ∂q/∂x, the implicit function theorem gives for any function φ

    ∂x/∂u = Z, the first k columns of J⁻¹
    ∂φ/∂u = Zᵀ·∇φ
    ∂²φ/∂u² = Zᵀ·(∇²φ - Σ w_l·∇²q_l)·Z,    where Jᵀ·w = ∇φ.

Reference: Nocedal and Wright, Numerical Optimization, 2nd edition, sections 12.5 and 15.3.
"""

from collections.abc import Sequence

import casadi
import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Symbolic
from pyomo_models.solvers.numerics.projection import NEAR_ZERO
from pyomo_models.solvers.translation.program import Program

#: A row whose part outside the span of other rows is below this share depends on them.
DEPENDENT = 1e-8


class Derivatives:
    """The functions of a program at one point, by the variables that are free.

    Function 0 is the objective. The constraints, the variables and some readings follow it.
    """

    def __init__(
        self, program: Program, readings: Sequence[str], x: Floats, p: Floats, units: Floats
    ) -> None:
        """Each variable is measured in its entry of `units`, which is 0 if it is fixed."""
        key = "derivatives", *readings
        if key not in program.prepared:
            program.prepared[key] = _derivative_functions(program, readings)
        first_order, self._second_order = program.prepared[key]
        self._point = x, p
        self._free = np.flatnonzero(units)
        self._units = units[self._free]
        values, jacobian = first_order(x, p)
        if not jacobian.is_regular():
            # A term such as t·t^β has a slope at t = 0, but its formula gives 0·∞ there.
            _, jacobian = first_order(np.where(x == 0, NEAR_ZERO * units, x), p)
        self.values: Floats = values.full()[:, 0]
        self.jacobian: Floats = jacobian.full()[:, self._free] * self._units

    def hessian(self, weights: Floats) -> Floats:
        """Return the Hessian of a weighted sum of the functions."""
        hessian = self._second_order(*self._point, weights).full()
        return hessian[np.ix_(self._free, self._free)] * np.outer(self._units, self._units)


def _derivative_functions(program: Program, readings: Sequence[str]) -> tuple[Symbolic, Symbolic]:
    read = [program.readings[program.reading_names.index(name)] for name in readings]
    functions = casadi.vertcat(program.objective, program.left - program.right, program.x, *read)
    weights = casadi.SX.sym("weights", functions.numel())
    hessian, _ = casadi.hessian(casadi.dot(weights, functions), program.x)
    inputs = [program.x, program.p]
    return (
        casadi.Function("first", inputs, [functions, casadi.jacobian(functions, program.x)]),
        casadi.Function("second", [*inputs, weights], [hessian]),
    )


class Elimination:
    def __init__(
        self,
        derivatives: Derivatives,
        equations: Sequence[int],
        candidates: Sequence[int],
        least_share: float,
    ) -> None:
        """Take the coordinates from `candidates`, the earliest that will do.

        One with less than `least_share` of its slope to itself is taken only for want of others.
        """
        self._derivatives, jacobian = derivatives, derivatives.jacobian
        equations = independent_rows(jacobian, [], equations, DEPENDENT)
        chosen = independent_rows(jacobian, equations, candidates, max(least_share, DEPENDENT))
        chosen += independent_rows(jacobian, equations + chosen, candidates, DEPENDENT)
        #: The functions that serve as the coordinates.
        self.coordinates = sorted(chosen, key=candidates.index)
        self._rows = self.coordinates + equations
        self._inverse = np.linalg.inv(jacobian[self._rows])
        self._tangents = self._inverse[:, : len(chosen)]

    @property
    def gradients(self) -> Floats:
        """A row for each function."""
        return self._derivatives.jacobian @ self._tangents

    def hessian(self, weights: Floats) -> Floats:
        """Return the Hessian of a weighted sum of the functions."""
        used = np.flatnonzero(weights)
        corrected = weights.copy()
        corrected[self._rows] -= weights[used] @ self._derivatives.jacobian[used] @ self._inverse
        hessian = self._tangents.T @ self._derivatives.hessian(corrected) @ self._tangents
        return (hessian + hessian.T) / 2


def independent_rows(
    matrix: Floats, given: Sequence[int], candidates: Sequence[int], least_share: float
) -> list[int]:
    """Return each candidate that has this share of its length outside the span of those before."""
    chosen: list[int] = []
    for candidate in candidates:
        row = matrix[candidate]
        basis, _ = np.linalg.qr(matrix[[*given, *chosen]].T)
        outside = row - basis @ (basis.T @ row)
        if np.linalg.norm(outside) > least_share * np.linalg.norm(row):
            chosen.append(candidate)
    return chosen
