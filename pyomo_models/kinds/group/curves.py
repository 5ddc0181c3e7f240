"""Each item's cost and use of the limits, as tabulated functions of the length τ of its cycle.

An item has a curve for each of its regions, on the window of cycles that the region allows. With
these, the search for the joint cycle needs no solver.

The cost of one cycle and the uses are close to polynomials in τ, so a cubic through four nodes is
very accurate. Twice the next term of Newton's interpolation formula is taken off each value, so
that the values can serve in lower bounds.
"""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.nonlinear.subproblem import Candidate

#: A cycle lies in a window if it misses it by no more than this share.
EDGE = 3e-8
#: A window that is narrower than this share is a single cycle.
SINGLE = 1e-6
_REFINEMENTS = 3


class Curves:
    """The arrays have an entry for each curve, and the curves of one item are adjacent."""

    def __init__(
        self, optima: list[Candidate], owners: Indices, nodes: Floats, table: Floats, is_sound: bool
    ) -> None:
        self.optima, self.owners, self.nodes = optima, owners, nodes
        #: Whether the solver has given an answer at every node, so that bounds can be trusted.
        self.is_sound = is_sound
        self.low, self.high = nodes[:, 0], nodes[:, -1]
        self.is_single: Flags = self.high <= self.low * (1 + SINGLE)
        #: The cost per unit time and each use, at each node of each curve.
        self.table = table
        #: The first curve of each item.
        self.firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._log_ratio = np.log(np.where(self.is_single, 2.0, nodes[:, 1] / self.low))
        differences = [np.concatenate([table[:1] * nodes, table[1:]])]
        for order in range(1, 5):
            spans = np.where(self.is_single[:, None], np.inf, nodes[:, order:] - nodes[:, :-order])
            differences.append(np.diff(differences[-1]) / spans)
        stencils = nodes.shape[1] - 3
        # A stencil's error is judged by the larger of the fourth differences on its two sides.
        fourth = np.pad(np.abs(differences.pop()), ((0, 0), (0, 0), (1, 1)), mode="edge")
        differences.append(2 * np.maximum(fourth[..., :-1], fourth[..., 1:]))
        self._newton = [part[..., :stencils].reshape(len(table), -1) for part in differences]
        self._stencil_nodes = [nodes[:, k : k + stencils].ravel() for k in range(4)]

    @property
    def all(self) -> Indices:
        return np.arange(len(self.low))

    def allows(self, curves: Indices, cycles: Floats) -> Flags:
        return (self.low[curves] * (1 - EDGE) <= cycles) & (
            cycles <= self.high[curves] * (1 + EDGE)
        )

    def at(self, curves: Indices, cycles: Floats) -> Floats:
        """Return the cost per unit time and each use, in a new first axis."""
        values, errors = self.with_errors(curves, cycles)
        return values - errors

    def with_errors(self, curves: Indices, cycles: Floats) -> tuple[Floats, Floats]:
        """Interpolate, and estimate the errors. A cycle is taken at its window's nearer end."""
        cycles = np.clip(cycles, self.low[curves], self.high[curves])
        stencils = self.nodes.shape[1] - 3
        cells = (np.log(cycles / self.low[curves]) / self._log_ratio[curves]).astype(np.intp)
        rows = curves * stencils + np.clip(cells - 1, 0, stencils - 1)
        values, product = self._newton[0][:, rows], np.ones_like(cycles)
        for order in range(1, 4):
            product = product * (cycles - self._stencil_nodes[order - 1][rows])
            values = values + self._newton[order][:, rows] * product
        errors = self._newton[4][:, rows] * np.abs(
            product * (cycles - self._stencil_nodes[3][rows])
        )
        values[0] /= cycles
        errors[0] /= cycles
        return values, errors

    def relaxed(self, curves: Indices, cycles: Floats, multipliers: Floats) -> Floats:
        """Return the cost with the multipliers' terms. They have a row for each row of `cycles`."""
        values = self.at(curves, cycles)
        shape = (-1, *[1] * (cycles.ndim - 1))
        terms = (
            price.reshape(shape) * use for price, use in zip(multipliers.T, values[1:], strict=True)
        )
        return values[0] + sum(terms)

    def best_cycles(self, multipliers: Floats) -> Floats:
        """Return each curve's best cycle, with a row for each row of multipliers."""
        at_nodes = self.table[0] + np.tensordot(multipliers, self.table[1:], 1)
        best = self.nodes[self.all, at_nodes.argmin(axis=2)]
        # Each round moves to the vertex of a parabola in log τ, and then narrows the step.
        step = np.where(self.is_single, 0.0, self._log_ratio)
        for _ in range(_REFINEMENTS):
            step = np.minimum(step, np.log(self.high / self.low) / 2)
            middle = np.clip(best, self.low * np.exp(step), self.high * np.exp(-step))
            trials = middle[..., None] * np.exp(step[:, None] * [-1, 0, 1])
            left, centre, right = np.moveaxis(
                self.relaxed(self.all[:, None], trials, multipliers), 2, 0
            )
            bend = np.maximum(left - 2 * centre + right, 1e-300)
            best = middle * np.exp(step * np.clip((left - right) / (2 * bend), -1, 1))
            step = step / 4
        return np.clip(best, self.low, self.high)

    def rough_parts(
        self, multipliers: Floats, tolerance: float, margin: float
    ) -> tuple[Indices, Floats, Floats]:
        """Return the curves that are too inaccurate, and the cycles around each one's worst cell.

        A cell that costs more than `margin` beyond its item's best is of no interest.
        """
        middles = np.sqrt(self.nodes[:, :-1] * self.nodes[:, 1:])
        weights = np.append(1.0, multipliers)
        values, errors = (
            np.tensordot(weights, x, 1) for x in self.with_errors(self.all[:, None], middles)
        )
        least = np.minimum.reduceat(np.tensordot(weights, self.table, 1).min(axis=1), self.firsts)
        excess = values - errors - least[self.owners, None]
        errors = np.where(excess < margin, errors / (tolerance + 1e-4 * np.abs(excess)), 0.0)
        rough = np.flatnonzero((errors.max(axis=1) > 1) & ~self.is_single)
        worst, last = errors[rough].argmax(axis=1), middles.shape[1]
        ends = np.maximum(worst - 1, 0), np.minimum(worst + 2, last)
        return rough, self.nodes[rough, ends[0]], self.nodes[rough, ends[1]]
