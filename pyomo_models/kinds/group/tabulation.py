"""Makes the tables of `curves.py`, by solving each item's NLP at many cycles.

A curve belongs to one local optimum in one region of one item.

1. Find its window: the shortest and the longest cycle that the region allows.
2. Solve the NLP at nodes that are evenly spaced in log τ.
3. Where interpolation is too inaccurate, as at a kink, split the window and solve again.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.kinds.group.curves import EDGE, SINGLE, Curves
from pyomo_models.kinds.group.relaxation import ItemOption, Relaxation
from pyomo_models.nonlinear.coroutines import Search, solve_families
from pyomo_models.nonlinear.instances import ArrayFamily
from pyomo_models.nonlinear.subproblem import Blueprint, Candidate, Interval

#: A cost on the cycle's length that is this many times all others drives it to its window's end.
_OVERWHELMING = 1e4
_NODES, _MOST_SPLITS, _MOST_RETRIES = 20, 5, 3


class _Solved(NamedTuple):
    """The optimum of many NLPs. The value is infinite for one that is infeasible."""

    value: Floats
    cycle: Floats
    #: The use of each limit, in the first axis.
    use: Floats
    failed: Flags


class _Traced(NamedTuple):
    """Some curves: the local optimum that each stems from, its nodes, and its values at them."""

    which: Indices
    nodes: Floats
    table: Floats

    def replacing(self, curves: Indices, parts: "_Traced") -> "_Traced":
        which = np.append(np.delete(self.which, curves), parts.which)
        nodes = np.vstack([np.delete(self.nodes, curves, axis=0), parts.nodes])
        table = np.hstack([np.delete(self.table, curves, axis=1), parts.table])
        order = np.argsort(which, kind="stable")
        return _Traced(which[order], nodes[order], table[:, order])


def tabulate(
    relaxation: Relaxation,
    options: Sequence[Sequence[ItemOption]],
    multipliers: Floats,
    base_cycles: Interval,
    gap: float,
) -> Search[Curves | None]:
    """Tabulate the items' local optima at these multipliers, accurately enough for this gap.

    Return None if some item has no cycle that a joint cycle in this range could give.
    """
    optima, owners, caps = _curves_to_trace(relaxation, options, base_cycles)
    nlps = _Nlps(optima, relaxation.names, multipliers)
    which, low, high = yield from nlps.windows(caps, relaxation.group.joint_order_cost)
    size = sum(abs(own[0].value) for own in options)
    tolerance = gap / 8 * size / math.sqrt(len(options))
    traced = yield from nlps.trace(which, low, high)
    for round_number in range(_MOST_SPLITS + 1):
        if len(set(owners[traced.which])) < len(options):
            return None
        own_optima = [optima[k] for k in traced.which]
        curves = Curves(own_optima, owners[traced.which], traced.nodes, traced.table, nlps.is_sound)
        rough, first, last = curves.rough_parts(multipliers, tolerance, size)
        if not len(rough) or round_number == _MOST_SPLITS:
            break
        edges = np.array([curves.low[rough], first, last, curves.high[rough]])
        is_part = edges[:-1] < edges[1:]
        which = np.broadcast_to(traced.which[rough], is_part.shape)[is_part]
        parts = yield from nlps.trace(which, edges[:-1][is_part], edges[1:][is_part])
        traced = traced.replacing(rough, parts)
    return curves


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

    def __init__(
        self, optima: list[Candidate], limits: tuple[str, ...], multipliers: Floats
    ) -> None:
        self._optima, self._limits, self._multipliers = optima, limits, multipliers
        #: Whether the solver has given an answer to every NLP so far.
        self.is_sound = True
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

    def windows(self, caps: Floats, joint_cost: float) -> Search[tuple[Indices, Floats, Floats]]:
        """Return the optima whose region allows a cycle within the caps, and its two extremes."""
        count = len(self._optima)
        sizes = np.array([abs(found.value) for found in self._optima])
        order_costs = np.array([found.subproblem.values["order_cost"] for found in self._optima])
        push = _OVERWHELMING * (sizes + (order_costs + joint_cost) / caps[0]) / caps[0]
        which, push = np.tile(np.arange(count), 2), np.append(push, -push)
        shortest, longest = np.tile(caps, 2)
        ends = yield from self._solve(which, shortest, longest, push)
        # Decay can make the longest cycles too costly to compute, so the cap is then drawn in.
        for _ in range(_MOST_RETRIES):
            if not len(rows := np.flatnonzero(ends.failed & (push < 0))):
                break
            known = np.maximum(self._cycles[which[rows]], shortest[rows])
            longest[rows] = np.sqrt(known * longest[rows])
            push[rows] = -_OVERWHELMING * sizes[which[rows]] / known
            again = yield from self._solve(which[rows], shortest[rows], longest[rows], push[rows])
            ends.value[rows], ends.cycle[rows], ends.failed[rows] = (
                again.value,
                again.cycle,
                again.failed,
            )
        self.is_sound &= not ends.failed.any()
        low, high = ends.cycle.reshape(2, -1)
        kept = np.flatnonzero(np.isfinite(ends.value).reshape(2, -1).all(axis=0))
        return kept, low[kept], np.maximum(high, low)[kept]

    def trace(self, which: Indices, low: Floats, high: Floats) -> Search[_Traced]:
        """Solve at the nodes of these windows."""
        cycles = np.geomspace(low, high, _NODES, axis=1)
        # A window's ends are only known to the solver's tolerance, so a node there has some play.
        play = np.full(cycles.shape, 1.0)
        play[:, [0, -1]] = play[high <= low * (1 + SINGLE)] = 1 + EDGE
        shortest, longest = (cycles / play).ravel(), (cycles * play).ravel()
        solved = yield from self._solve(np.repeat(which, _NODES), shortest, longest, 0.0)
        is_known = np.isfinite(solved.value)
        self.is_sound &= not solved.failed[~is_known].any()
        use = np.where(is_known, solved.use, 0.0)
        cost = np.where(is_known, solved.value, 0.0) - self._multipliers @ use
        table = np.vstack([cost, use]).reshape(len(use) + 1, *cycles.shape)

        # Infeasible nodes inside a window are interpolated. The group's NLP rejects a plan there.
        is_known = is_known.reshape(cycles.shape)
        is_usable = is_known.any(axis=1)
        for row in np.flatnonzero(is_usable & ~is_known.all(axis=1)):
            known = is_known[row]
            table[:, row] = [
                np.interp(cycles[row], cycles[row, known], y[known]) for y in table[:, row]
            ]
        return _Traced(which[is_usable], cycles[is_usable], table[:, is_usable])

    def _solve(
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
