"""Each item's cost and use of the limits, as functions of the length τ of its cycle.

A curve belongs to one local optimum in one region of one item. It is defined on the window of
cycles that the region allows. The NLP is solved once at a few nodes of each window, and the search
for the joint cycle then needs only interpolation.

The cost of one cycle and the uses are close to polynomials in τ, so a cubic through four nodes is
very accurate. Twice the next term of Newton's interpolation formula is taken off each value, so
that the values can serve in lower bounds.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.nonlinear.coroutines import Search, solve_families
from pyomo_models.nonlinear.instances import ArrayFamily
from pyomo_models.nonlinear.subproblem import Blueprint, Candidate, Interval

#: A cycle lies in a window if it misses it by no more than this share.
EDGE = 3e-8
#: A window that is narrower than this share is a single cycle.
_SINGLE = 1e-6
#: A cost on the cycle's length that is this many times all others drives it to its window's end.
_OVERWHELMING = 1e4
_REFINEMENTS = 3


class _Solved(NamedTuple):
    """The optimum of many NLPs. The value is infinite for one that is infeasible."""

    value: Floats
    cycle: Floats
    #: The use of each limit, in the first axis.
    use: Floats
    failed: Flags


class Curves:
    """The arrays have an entry for each curve, and the curves of one item are adjacent."""

    def __init__(
        self, optima: list[Candidate], owners: Indices, nodes: Floats, table: Floats, is_sound: bool
    ) -> None:
        self.optima, self.owners, self.nodes = optima, owners, nodes
        #: Whether the solver has succeeded at every node, so that bounds can be trusted.
        self.is_sound = is_sound
        self.low, self.high = nodes[:, 0], nodes[:, -1]
        self.is_single: Flags = self.high <= self.low * (1 + _SINGLE)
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


def tabulate(
    relaxation: Relaxation,
    options: Sequence[Sequence[ItemOption]],
    multipliers: Floats,
    base_cycles: Interval,
    nodes: int,
) -> Search[Curves | None]:
    """Tabulate the items' local optima at these multipliers, for a range of joint cycles.

    Return None if some item has no cycle that such a joint cycle could give.
    """
    optima, owners, caps = _curves_to_trace(relaxation, options, base_cycles)
    nlps = _Nlps(optima, relaxation.names)
    everyone = np.arange(len(optima))
    sizes = np.array([abs(found.value) for found in optima])
    ordering = np.array([found.subproblem.values["order_cost"] for found in optima]) / caps[0]
    push = (
        _OVERWHELMING * (sizes + ordering + relaxation.group.joint_order_cost / caps[0]) / caps[0]
    )
    shortest, longest = np.tile(caps, 2)
    ends = yield from nlps.solve(np.tile(everyone, 2), shortest, longest, np.append(push, -push))
    low, high = ends.cycle.reshape(2, -1)
    kept = np.flatnonzero(np.isfinite(ends.value).reshape(2, -1).all(axis=0))
    if len(set(owners[kept])) < len(options):
        return None

    low, high = low[kept], np.maximum(high, low)[kept]
    cycles = np.geomspace(low, high, nodes, axis=1)
    # The window's ends are only known to the solver's tolerance, so a node is given some play.
    play = np.full(cycles.shape, 1.0)
    play[:, [0, -1]] = play[high <= low * (1 + _SINGLE)] = 1 + EDGE
    solved = yield from nlps.solve(
        np.repeat(kept, nodes), (cycles / play).ravel(), (cycles * play).ravel(), 0.0
    )
    is_known = np.isfinite(solved.value).reshape(cycles.shape)
    use = np.where(is_known.ravel(), solved.use, 0.0)
    cost = np.where(is_known.ravel(), solved.value, 0.0) - multipliers @ use
    table = np.vstack([cost, use]).reshape(-1, *cycles.shape)
    for row in np.flatnonzero(~is_known.all(axis=1) & is_known.any(axis=1)):
        known = is_known[row]
        table[:, row] = [
            np.interp(cycles[row], cycles[row, known], y[known]) for y in table[:, row]
        ]
    usable = np.flatnonzero(is_known.any(axis=1))
    if len(set(owners[kept][usable])) < len(options):
        return None
    is_sound = bool(is_known.all() and not ends.failed.any())
    traced = [optima[k] for k in kept[usable]]
    return Curves(traced, owners[kept][usable], cycles[usable], table[:, usable], is_sound)


def stretched_start(found: Candidate, cycle: float) -> dict[str, float]:
    """Return a first guess at another cycle, with all times and quantities in proportion."""
    stretch = cycle / found.solution["cycle_length"]
    known = {name: found.solution.get(name, size) for name, size in found.subproblem.start.items()}
    return {n: x if n == "price" else max(x * stretch, 1e-4 * cycle) for n, x in known.items()}


def _curves_to_trace(
    relaxation: Relaxation, options: Sequence[Sequence[ItemOption]], base_cycles: Interval
) -> tuple[list[Candidate], Indices, Floats]:
    """Return each curve's local optimum, its item, and the shortest and longest cycle of interest.

    Only the first multiple beyond an optimum matters, as any later one costs more and uses more.
    """
    shortest, longest = base_cycles
    optima, owners, caps = [], [], []
    for index, own in enumerate(options):
        found_in = defaultdict(list)
        for option in own:
            found_in[option.choice.region].append(option.found.solution["cycle_length"])
        for option in own:
            cycle, others = option.found.solution["cycle_length"], found_in[option.choice.region]
            low, high = shortest, max(others) + longest
            if not relaxation.items[index].has_further_decisions:
                # Each local optimum gets its own part of the region, so that a curve has one basin.
                low = max([low, *(math.sqrt(cycle * other) for other in others if other < cycle)])
                high = min([high, *(math.sqrt(cycle * other) for other in others if other > cycle)])
            optima.append(option.found)
            owners.append(index)
            caps.append((low, max(high, low)))
    return optima, np.array(owners), np.array(caps).T


class _Nlps:
    """The subproblems of some local optima, as a family for each blueprint."""

    def __init__(self, optima: list[Candidate], limits: tuple[str, ...]) -> None:
        self._limits = limits
        self._cycles = np.array([found.solution["cycle_length"] for found in optima])
        members: dict[Blueprint, list[int]] = defaultdict(list)
        for index, found in enumerate(optima):
            members[found.subproblem.blueprint].append(index)
        self._families: list[ArrayFamily] = []
        # For each local optimum, these give its family and its row in that family.
        self._family_of, self._row_of = np.zeros((2, len(optima)), dtype=np.intp)
        for number, (blueprint, own) in enumerate(members.items()):
            started = [optima[k].subproblem._replace(start=optima[k].solution) for k in own]
            self._families.append(ArrayFamily.of(blueprint, started))
            self._family_of[own] = number
            self._row_of[own] = np.arange(len(own))

    def solve(
        self, which: Indices, shortest: Floats, longest: Floats, cycle_cost: Floats | float
    ) -> Search[_Solved]:
        """Solve each with its cycle confined to a range, and with a cost on that cycle's length."""
        cycle_cost = np.broadcast_to(cycle_cost, which.shape)
        parts, requests = [], []
        for number, family in enumerate(self._families):
            if not len(rows := np.flatnonzero(self._family_of[which] == number)):
                continue
            own, known = family.take(self._row_of[which[rows]]), self._cycles[which[rows]]
            own.values["shortest_cycle"] = np.maximum(own.values["shortest_cycle"], shortest[rows])
            own.values["longest_cycle"] = np.minimum(own.values["longest_cycle"], longest[rows])
            own.values["cycle_cost"] = cycle_cost[rows]
            stretch = np.clip(known, shortest[rows], longest[rows]) / known
            for name, start in own.start.items():
                if name not in ("price", "order_quantity"):
                    own.start[name] = np.maximum(start * stretch, 1e-4 * shortest[rows])
            parts.append(rows)
            requests.append(own.as_request())

        size = len(which)
        solved = _Solved(
            np.empty(size),
            np.empty(size),
            np.empty((len(self._limits), size)),
            np.empty(size, bool),
        )
        for rows, optima in zip(parts, (yield from solve_families(requests)), strict=True):
            solved.value[rows], solved.failed[rows] = optima.value, optima.failed
            solved.cycle[rows] = optima.solution["cycle_length"]
            for limit, name in enumerate(self._limits):
                solved.use[limit, rows] = optima.solution[f"{name}_use"]
        return solved
