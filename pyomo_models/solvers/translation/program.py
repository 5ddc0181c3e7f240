"""A translated model's values and derivatives, for many points and data sets in one call."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import casadi
import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import Block, Component, Symbolic
from pyomo_models.solvers.translation.casadi_model import Translation, variable_bounds
from pyomo_models.solvers.translation.rows import Rows

#: A function is mapped over these numbers of rows, and a call is made up of such blocks.
_BLOCK_SIZES = (512, 64, 8, 1)
#: Bounds that cross by no more than this share differ only by rounding, and are taken to meet.
_ROUNDING = 1e-10


class RowFunction:
    """A CasADi function applied to each row of its arguments, without copying them."""

    def __init__(self, inputs: list[Symbolic], outputs: list[Symbolic]) -> None:
        self.function = casadi.Function("rows", inputs, outputs)
        self.widths = [self.function.nnz_out(k) for k in range(len(outputs))]
        self.buffers: dict[int, Symbolic] = {}

    def __call__(self, *arguments: Floats) -> list[Floats]:
        count = len(arguments[0])
        inputs = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        outputs = [np.empty((count, width)) for width in self.widths]
        done = 0
        while done < count:
            size = next(size for size in _BLOCK_SIZES if size <= count)
            if count - done <= size // 8:
                size = next(size for size in reversed(_BLOCK_SIZES) if size >= count - done)
            if size not in self.buffers:
                mapped = self.function.map(size)
                self.buffers[size] = (mapped, *mapped.buffer())
            _, buffer, run = self.buffers[size]
            # A call costs as much as a few rows, so the last block overlaps the one before it in
            # place of being split into small calls.
            done = min(done + size, count)
            rows = slice(done - size, done)
            attach(buffer, [a[rows] for a in inputs], [a[rows] for a in outputs])
            run()
        return outputs


def attach(buffer: Symbolic, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
    """Point a CasADi buffer at contiguous arrays. The caller keeps them alive."""
    for index, array in enumerate(inputs):
        if array.size:
            buffer.set_arg(index, array.data)
    for index, array in enumerate(outputs):
        if array.size:
            buffer.set_res(index, array.data)


class Expansion(NamedTuple):
    """The second-order expansion of a program, around one point for each row."""

    objective: Floats
    #: The value of left - right for each constraint.
    bodies: Floats
    gradient: Floats
    jacobian: Floats
    #: The Hessian of the Lagrangian.
    hessian: Floats

    @classmethod
    def zeros(cls, count: int, m: int, n: int) -> "Expansion":
        return cls(*(np.zeros((count, *shape)) for shape in ((), (m,), (n,), (m, n), (n, n))))


class Program(Translation):
    """An NLP whose methods take one row of variables `x` and of parameters `p` for each point.

    A constraint on a single variable is turned into a bound on that variable.
    """

    def __init__(self, model: Block) -> None:
        super().__init__(model)
        self.variable_names = [variable.name for variable in self.variables]
        self.parameter_names = [parameter.name for parameter in self.parameters]
        self.integers = np.array([not v.is_continuous() for v in self.variables], dtype=bool)
        self.signed = np.array([variable_bounds(v)[0] < 0 for v in self.variables], dtype=bool)
        places = {self.x[k].element_hash(): k for k in range(len(self.variables))}
        bare = [
            places.get(self.left[k].element_hash()) if self.right[k].is_zero() else None
            for k in range(len(self.relations))
        ]
        self._constraints = [relation.constraint for relation in self.relations]
        self._constraint_names = [constraint.name for constraint in self._constraints]
        self._bounding = [(row, k) for row, k in enumerate(bare) if k is not None]
        self._kept = [row for row, k in enumerate(bare) if k is None]
        self.relations = [self.relations[row] for row in self._kept]
        self.left, self.right = self.left[self._kept, :], self.right[self._kept, :]
        self.size, self.rows = len(self.variables), len(self.relations)
        #: Solver objects that were set up for this program, kept for reuse.
        self.prepared: dict[Hashable, Symbolic] = {}

    def with_data(
        self, parameters: Floats, lower: Floats, upper: Floats, nominal: Floats, tight: str = ""
    ) -> Rows:
        """Evaluate the constraints' limits, and merge those on single variables into the bounds.

        The constraint named `tight`, if there is one, is held at its upper limit.
        """
        floor, ceiling = self._limits(parameters)
        if tight in self._constraint_names:
            row = self._constraint_names.index(tight)
            floor[:, row] = ceiling[:, row]
        lower, upper = lower.copy(), upper.copy()
        for row, k in self._bounding:
            np.maximum(lower[:, k], floor[:, row], out=lower[:, k])
            np.minimum(upper[:, k], ceiling[:, row], out=upper[:, k])
        floor, ceiling = floor[:, self._kept], ceiling[:, self._kept]
        return Rows(
            parameters,
            _uncrossed(lower, upper),
            upper,
            _uncrossed(floor, ceiling),
            ceiling,
            nominal,
        )

    def bounding_constraints(self, p: Floats) -> Iterator[tuple[Component, int, float, float]]:
        """Yield each constraint that became a bound, with its variable's index and its limits."""
        floor, ceiling = self._limits(p[None])
        for row, k in self._bounding:
            yield self._constraints[row], k, floor[0, row], ceiling[0, row]

    def objective_and_readings(self, x: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Return the objective, and the values of the model's `readings`."""
        objective, readings = self._readings(x, p)
        return objective[:, 0], readings

    def objectives(self, x: Floats, p: Floats) -> Floats:
        return self.values(x, p)[0][:, 0]

    def sides(self, x: Floats, p: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The constraints' left and right sides, and the Jacobian of each."""
        left, right, left_slopes, right_slopes = self._sides(x, p)
        shape = (len(x), self.rows, self.size)
        return left, right, left_slopes.reshape(shape), right_slopes.reshape(shape)

    def expansion(self, x: Floats, p: Floats, multipliers: Floats) -> Expansion:
        found = Expansion.zeros(len(x), self.rows, self.size)
        self.expand(x, p, multipliers, found, slice(None))
        return found

    def expand(
        self, x: Floats, p: Floats, multipliers: Floats, into: Expansion, own: slice
    ) -> None:
        """Write the expansion at `x` into the rows `own` of `into`."""
        objective, bodies, gradient, slopes, curvature = self.second_order(
            x, p, np.ones((len(x), 1)), multipliers
        )
        into.objective[own], into.gradient[own] = objective[:, 0], gradient
        into.bodies[own, : self.rows] = bodies
        into.jacobian[own, *self.jacobian_entries] = slopes
        rows, columns = self.hessian_entries
        into.hessian[own, rows, columns] = into.hessian[own, columns, rows] = curvature

    @cached_property
    def values(self) -> RowFunction:
        """(x, p) → the objective, left - right."""
        return RowFunction([self.x, self.p], [self.objective, self._bodies])

    @cached_property
    def first_order(self) -> RowFunction:
        """(x, p) → the objective, left - right, the gradient, the Jacobian's nonzeros."""
        return RowFunction([self.x, self.p], self._first_order)

    @cached_property
    def second_order(self) -> RowFunction:
        """(x, p, the objective's weight, multipliers) → those, and the upper Hessian's nonzeros."""
        weight, multipliers, hessian = self._hessian
        inputs = [self.x, self.p, weight, multipliers]
        return RowFunction(inputs, [*self._first_order, hessian.nz[:]])

    @cached_property
    def jacobian_entries(self) -> tuple[list[int], list[int]]:
        return self.jacobian_pattern.get_triplet()

    @cached_property
    def hessian_entries(self) -> tuple[list[int], list[int]]:
        return self.hessian_pattern.get_triplet()

    @property
    def jacobian_pattern(self) -> Symbolic:
        return self._jacobian.sparsity()

    @property
    def hessian_pattern(self) -> Symbolic:
        return self._hessian[2].sparsity()

    @cached_property
    def _bodies(self) -> Symbolic:
        return casadi.densify(self.left - self.right)

    @cached_property
    def _gradient(self) -> Symbolic:
        return casadi.densify(casadi.gradient(self.objective, self.x))

    @cached_property
    def _jacobian(self) -> Symbolic:
        return casadi.jacobian(self._bodies, self.x)

    @cached_property
    def _first_order(self) -> list[Symbolic]:
        return [self.objective, self._bodies, self._gradient, self._jacobian.nz[:]]

    @cached_property
    def _hessian(self) -> tuple[Symbolic, Symbolic, Symbolic]:
        """Differentiate the first derivatives again, so that one evaluation serves both."""
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", self.rows)
        slopes = weight * self._gradient + casadi.mtimes(self._jacobian.T, multipliers)
        return weight, multipliers, casadi.triu(casadi.jacobian(slopes, self.x))

    @cached_property
    def _limits(self) -> RowFunction:
        return RowFunction([self.p], [casadi.densify(self.floor), casadi.densify(self.ceiling)])

    @cached_property
    def _readings(self) -> RowFunction:
        return RowFunction([self.x, self.p], [self.objective, casadi.densify(self.readings)])

    @cached_property
    def _sides(self) -> RowFunction:
        sides = [self.left, self.right]
        slopes = [casadi.jacobian(side, self.x).T for side in sides]
        return RowFunction([self.x, self.p], [casadi.densify(e) for e in (*sides, *slopes)])


def _uncrossed(low: Floats, high: Floats) -> Floats:
    """Return `low`, lowered to `high` where it exceeds it only by rounding."""
    return np.where((low > high) & (low <= high + _ROUNDING * np.abs(high)), high, low)
