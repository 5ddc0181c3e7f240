"""What a policy achieves, exactly: the Markov chain that it makes of the tables.

The distribution of the state is pushed forward from today's. In the long run it is pushed round the
cycle until it is stationary, π = π·P, with part of it held back so that a periodic chain converges.
A chain that mixes slowly is finished by inverse iteration, which solves ((1 + ε)·I − Pᵀ)·x = π.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Flags, Floats, Indices, positions_in
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.common.untyped import Sparse
from pyomo_models.kinds.stochastic.exact.process import BEYOND, Process

#: Gives the index of the order for some states of the stage with this index.
Chooser = Callable[[int, Indices], Indices]

#: The share of the way from π to π·P that one pass takes.
_STEP = 0.85
_STATIONARY = 1e-13
_CYCLES_BEFORE_SOLVING = 400
#: This is ε.
_SHIFT = 1e-10


class BeyondLimits(Exception):
    """The policy leaves the tables."""


class Visits(NamedTuple):
    """The states of one stage that a policy reaches."""

    states: Indices
    choices: Indices
    shelves: Indices
    #: The highest chance that each has at any time.
    peaks: Floats

    def chance_of(self, event: Floats | Flags) -> float:
        """Bound the chance, at any one time, of an event with these chances in each state."""
        return float(self.peaks @ event)


class ExpectedFlows(NamedTuple):
    #: The totals over a forecast, or the means of one period in the long run.
    flows: PeriodFlows
    periods: list[PeriodFlows]
    visits: list[Visits]


def follow(process: Process, choose: Chooser) -> ExpectedFlows:
    links = _links(process, choose)
    flows: list[Floats] = []
    shares: Floats = np.ones(1)
    for link in links[: process.cycle_start]:
        flows.append(shares @ link.flows)
        shares = link.push(shares)
    if cycle := links[process.cycle_start :]:
        flows, shares = [], _stationary(cycle, shares)
        for link in cycle:
            flows.append(shares @ link.flows / len(cycle))
            shares = link.push(shares)
    periods = [] if cycle else [PeriodFlows(*own.tolist()) for own in flows]
    total = PeriodFlows(*np.sum(flows, axis=0).tolist())._replace(
        demand=process.system.expected_demand
    )
    if math.isclose(total.unmet, total.demand, rel_tol=1e-12):
        # Nothing is served, and rounding must not turn that into a profit or a loss.
        total = total._replace(unmet=total.demand)
    return ExpectedFlows(total, periods, [link.visits for link in links])


class _Link(NamedTuple):
    """One stage of the chain."""

    visits: Visits
    flows: Floats
    #: The chances of the next stage's states, with a column for each of this stage's.
    transposed: Sparse

    def push(self, shares: Floats) -> Floats:
        np.maximum(self.visits.peaks, shares, out=self.visits.peaks)
        return self.transposed @ shares


class _Part(NamedTuple):
    """The states of a stage that were first reached in one step of the exploration."""

    states: Indices
    choices: Indices
    shelves: Indices
    flows: Floats
    counts: Indices
    successors: Indices
    chances: Floats


def _links(process: Process, choose: Chooser) -> list[_Link]:
    count = len(process.stages)
    parts: list[list[_Part]] = [[] for _ in range(count)]
    reached = [np.empty(0, np.int64) for _ in range(count + 1)]
    frontier, period = np.zeros(1, np.int64), 0
    while True:
        index = process.index_of(period)
        frontier = np.setdiff1d(frontier, reached[index], assume_unique=True)
        reached[index] = np.append(reached[index], frontier)
        if index == count or not len(frontier):
            break
        parts[index].append(_part(process, index, frontier, choose(index, frontier)))
        frontier, period = np.unique(parts[index][-1].successors), period + 1
    links = []
    for index, own in enumerate(parts):
        whole = _Part(*map(np.concatenate, zip(*own, strict=True)))
        following = reached[process.index_of(index + 1)]
        rows = positions_in(following, whole.successors)
        starts = np.append(0, np.cumsum(whole.counts))
        shape = len(following), len(whole.states)
        visits = Visits(whole.states, whole.choices, whole.shelves, np.zeros(len(whole.states)))
        links.append(
            _Link(visits, whole.flows, scipy.sparse.csc_array((whole.chances, rows, starts), shape))
        )
    return links


def _part(process: Process, index: int, states: Indices, choices: Indices) -> _Part:
    stage = process.stages[index]
    if choices.max() >= len(stage.sizes[-1]):
        raise BeyondLimits
    moves = stage.moves(states, choices)
    if (moves.shelf == BEYOND).any():
        raise BeyondLimits
    flows = process.flows(stage, moves, stage.sizes[-1][choices])
    rows, successors, chances = stage.successors(moves)
    counts = np.bincount(rows, minlength=len(states))
    return _Part(states, choices, moves.shelf, flows, counts, successors, chances)


def _stationary(cycle: list[_Link], shares: Floats) -> Floats:
    for _ in range(_CYCLES_BEFORE_SOLVING):
        pushed = shares
        for link in cycle:
            pushed = link.push(pushed)
        change = pushed - shares
        shares = shares + _STEP * change
        if np.abs(change).sum() < _STATIONARY:
            return shares
    from scipy.sparse.linalg import splu

    whole = reduce(lambda product, link: link.transposed @ product, cycle[1:], cycle[0].transposed)
    factors = splu(
        scipy.sparse.csc_array((1 + _SHIFT) * scipy.sparse.eye_array(len(shares)) - whole)
    )
    for _ in range(3):
        shares = np.maximum(factors.solve(shares), 0.0)
        shares /= shares.sum()
    return shares
