"""Encloses an NLP's objective and constraints over boxes of its free variables."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import casadi
import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.intervals.arithmetic import ROUNDING, Intervals
from pyomo_models.solvers.intervals.evaluation import Evaluator
from pyomo_models.solvers.intervals.graph import Graph, NoEnclosure, constant, variable
from pyomo_models.solvers.numerics.projection import FEASIBLE
from pyomo_models.solvers.time_limit import Clock
from pyomo_models.solvers.translation.program import Program
from pyomo_models.solvers.translation.rows import Rows

#: A model is refused if one box's enclosures take more numbers than this.
_MOST_NUMBERS = 4_000_000


class Planes(NamedTuple):
    """Affine enclosures. The axes are the box, the function and the variable, in that order.

    Function 0 is the objective, and the constraints follow it.
    """

    centre: Floats
    slopes: Floats
    errors: Floats
    #: The sum of the errors, with room for the rounding of one more sum.
    error: Floats
    #: The limits of the constraints.
    floor: Floats
    ceiling: Floats
    #: The lower end of the objective's plain interval.
    least: Floats
    #: The boxes in which no point is both defined and feasible.
    is_empty: Flags


class EnclosedProgram:
    def __init__(
        self,
        program: Program,
        rows: Rows,
        confined: Mapping[str, tuple[float, float]],
        clock: Clock,
    ) -> None:
        """`rows` has one row. `confined` gives limits on readings. Raises NoEnclosure."""
        self.free = np.flatnonzero(rows.lower[0] < rows.upper[0])
        x = [constant(level) for level in rows.lower[0].tolist()]
        for place, index in enumerate(self.free):
            x[index] = variable(place)
        p = [constant(value) for value in rows.parameters[0].tolist()]

        held = np.flatnonzero(np.isfinite(rows.floor[0]) | np.isfinite(rows.ceiling[0])).tolist()
        names = [name for name in confined if name in program.reading_names]
        readings = [program.readings[program.reading_names.index(name)] for name in names]
        bodies = [program.left[j] - program.right[j] for j in held] + readings
        right_sides = [program.right[j] for j in held] + [0.0] * len(readings)
        floor = np.array([*rows.floor[0, held], *(confined[name][0] for name in names)])
        ceiling = np.array([*rows.ceiling[0, held], *(confined[name][1] for name in names)])
        # A solver's point may miss a limit by this share, so a bound must cover such points too.
        self._floor = floor - FEASIBLE * np.abs(floor)
        self._ceiling = ceiling + FEASIBLE * np.abs(ceiling)

        outputs = casadi.densify(casadi.vertcat(program.objective, *bodies, *right_sides))
        function = casadi.Function("model", [program.x, program.p], [outputs])
        graph = Graph(len(self.free))
        sums = graph.read(function, [x, p], clock)
        nodes = [graph.node_of(terms) for terms in sums]
        if not all(math.isfinite(weight) for node in graph.nodes for weight in node.weights):
            raise NoEnclosure("a constant in the model is undefined, or overflows")
        limits = {
            nodes[1 + j]: (self._floor[j], self._ceiling[j])
            for j, right_side in enumerate(sums[1 + len(bodies) :])
            if not right_side
        }
        self._evaluator = Evaluator(graph, nodes, limits)
        #: About how many numbers are held for each box while it is bounded.
        self.numbers = (2 * len(self.free) + 3) * (self._evaluator.size + 4 * len(nodes))
        if self.numbers > _MOST_NUMBERS:
            raise NoEnclosure("the model is too large")

    def planes(self, boxes: Intervals, default_shares: Floats) -> Planes:
        """Both arguments have a row for each box. `affine.reconciled` explains the shares."""
        by_variable = Intervals(boxes.lower.T.copy(), boxes.upper.T.copy())
        outputs, is_empty = self._evaluator(by_variable, default_shares.T)
        count = 1 + len(self._floor)
        found, right_sides = outputs.take(slice(count)), outputs.take(slice(count, None))

        # Where both sides vary, a solver's tolerance goes by their size.
        size = np.maximum(np.abs(right_sides.lower), np.abs(right_sides.upper)).T
        floor, ceiling = self._floor - FEASIBLE * size, self._ceiling + FEASIBLE * size
        is_outside = (ceiling < found.lower[1:].T) | (floor > found.upper[1:].T)
        is_empty |= is_outside.any(axis=1)

        centre = found.centre.T
        slopes, errors = found.slopes.transpose(2, 0, 1), found.errors.transpose(2, 0, 1)
        error = errors.sum(axis=2)
        error += ROUNDING * (np.abs(centre) + np.abs(slopes).sum(axis=2) + error)
        return Planes(centre, slopes, errors, error, floor, ceiling, found.lower[0], is_empty)
