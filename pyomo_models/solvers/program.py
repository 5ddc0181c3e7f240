"""A translated model's values and derivatives, for many points and data sets in one call."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from pyomo_models.arrays import Floats
from pyomo_models.modelling import Block
from pyomo_models.solvers.translation import Translation, variable_bounds

_BLOCK_SIZES = (512, 64, 8, 1)


class RowFunction:
    """A CasADi function applied to each row of its arguments, without copying them."""

    def __init__(self, inputs: list[Any], outputs: list[Any]) -> None:
        self.function = casadi.Function("rows", inputs, outputs)
        self.widths = [self.function.nnz_out(k) for k in range(len(outputs))]
        self.buffers: dict[int, Any] = {}

    def __call__(self, *arguments: Floats) -> list[Floats]:
        count = len(arguments[0])
        inputs = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        outputs = [np.empty((count, width)) for width in self.widths]
        done = 0
        for size in _BLOCK_SIZES:
            while count - done >= size:
                if size not in self.buffers:
                    mapped = self.function.map(size)
                    self.buffers[size] = (mapped, *mapped.buffer())
                _, buffer, run = self.buffers[size]
                rows = slice(done, done + size)
                attach(buffer, [a[rows] for a in inputs], [a[rows] for a in outputs])
                run()
                done += size
        return outputs


def attach(buffer: Any, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
    """Point a CasADi buffer at contiguous arrays. The caller keeps them alive."""
    for index, array in enumerate(inputs):
        if array.size:
            buffer.set_arg(index, array.data)
    for index, array in enumerate(outputs):
        if array.size:
            buffer.set_res(index, array.data)


class Program(Translation):
    """Every method takes one row of `x` and of `p` for each point."""

    def __init__(self, model: Block) -> None:
        super().__init__(model)
        self.variable_names = [variable.name for variable in self.variables]
        self.parameter_names = [parameter.name for parameter in self.parameters]
        self.equalities = np.array(self.is_equality, dtype=bool)
        self.integers = np.array([not v.is_continuous() for v in self.variables], dtype=bool)
        self.signed = np.array([variable_bounds(v)[0] < 0 for v in self.variables], dtype=bool)
        self.size, self.rows = len(self.variables), len(self.constraints)
        #: What solvers have prepared for this program, to use again.
        self.prepared: dict[Any, Any] = {}

    def read(self, x: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The objective and the readings."""
        objective, readings = self._readings(x, p)
        return objective[:, 0], readings

    def sides(self, x: Floats, p: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The constraints' left and right sides, and the Jacobian of each."""
        left, right, left_slopes, right_slopes = self._sides(x, p)
        shape = (len(x), self.rows, self.size)
        return left, right, left_slopes.reshape(shape), right_slopes.reshape(shape)

    def first_order(self, x: Floats, p: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The objective, left - right, the gradient and the Jacobian."""
        objective, excess, gradient, entries = self.derivatives(x, p)
        jacobian = np.zeros((len(x), self.rows, self.size))
        jacobian[:, *self.jacobian_entries] = entries
        return objective[:, 0], excess, gradient, jacobian

    def second_order(self, x: Floats, p: Floats, multipliers: Floats) -> Floats:
        """The Hessian of the Lagrangian."""
        (entries,) = self.curvature(x, p, np.ones((len(x), 1)), multipliers)
        rows, columns = self.hessian_entries
        hessian = np.zeros((len(x), self.size, self.size))
        hessian[:, rows, columns] = hessian[:, columns, rows] = entries
        return hessian

    @cached_property
    def values(self) -> RowFunction:
        """(x, p) → the objective, left - right."""
        return RowFunction([self.x, self.p], [self.objective, self._excess])

    @cached_property
    def derivatives(self) -> RowFunction:
        """(x, p) → the objective, left - right, the gradient, the Jacobian's nonzeros."""
        gradient = casadi.densify(casadi.gradient(self.objective, self.x))
        outputs = [self.objective, self._excess, gradient, self._jacobian.nz[:]]
        return RowFunction([self.x, self.p], outputs)

    @cached_property
    def curvature(self) -> RowFunction:
        """(x, p, the objective's weight, multipliers) → the upper Hessian's nonzeros."""
        weight, multipliers, hessian = self._hessian
        return RowFunction([self.x, self.p, weight, multipliers], [hessian.nz[:]])

    @cached_property
    def jacobian_entries(self) -> tuple[list[int], list[int]]:
        return self.jacobian_pattern.get_triplet()

    @cached_property
    def hessian_entries(self) -> tuple[list[int], list[int]]:
        return self.hessian_pattern.get_triplet()

    @property
    def jacobian_pattern(self) -> Any:
        return self._jacobian.sparsity()

    @property
    def hessian_pattern(self) -> Any:
        return self._hessian[2].sparsity()

    @cached_property
    def _excess(self) -> Any:
        return casadi.densify(self.left - self.right)

    @cached_property
    def _jacobian(self) -> Any:
        return casadi.jacobian(self._excess, self.x)

    @cached_property
    def _hessian(self) -> tuple[Any, Any, Any]:
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", self.rows)
        lagrangian = weight * self.objective + casadi.dot(multipliers, self._excess)
        return weight, multipliers, casadi.triu(casadi.hessian(lagrangian, self.x)[0])

    @cached_property
    def _readings(self) -> RowFunction:
        return RowFunction([self.x, self.p], [self.objective, casadi.densify(self.readings)])

    @cached_property
    def _sides(self) -> RowFunction:
        sides = [self.left, self.right]
        slopes = [casadi.jacobian(side, self.x).T for side in sides]
        return RowFunction([self.x, self.p], [casadi.densify(e) for e in (*sides, *slopes)])
