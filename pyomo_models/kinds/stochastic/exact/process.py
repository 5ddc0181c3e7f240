"""The Markov decision process, as a table for each period.

A state is the stock that survives from the last period, together with the orders under way. Demand
touches only the first, so a table needs only the transitions of the shelf. The orders under way
just move up by one place. Only the stock that can be reached from today's is listed.

A forecast has a stage for each period. The long run has one for each period until the given lots
have arrived, and then a cycle of stages that repeats.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Floats, Indices, positions_in
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.common.untyped import Sparse
from pyomo_models.kinds.stochastic.exact.limits import (
    Budget,
    Limits,
    order_sizes,
    require_counts,
    require_within,
)
from pyomo_models.kinds.stochastic.exact.transitions import Branches, ShelfModel
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers import interrupts

#: Transitions are worked out this many at a time, which bounds the temporary arrays.
_CHUNK = 500_000
#: The shelf of a delivery that would pass the limit on stock.
BEYOND = -1


class Moves(NamedTuple):
    """What follows from an order in each of some states, before the demand is known."""

    shelf: Indices
    #: The orders that are then under way, as their index in the next stage.
    under_way: Indices
    delivery: Floats


@dataclass
class Stage:
    period: int
    #: The keys of the surviving stock, in order. A state's index is that of its stock times
    #: `pipelines`, plus that of its orders under way.
    survivors: Indices
    #: The orders that can arrive in this period and in each one of the lead time. The last are
    #: those that can be placed now.
    sizes: list[Floats]
    #: The row of the shelf for each surviving stock and each delivery, or BEYOND.
    shelf_of: Indices
    #: The chances from a shelf to a closing stock, and from that to the next stage's survivors.
    selling: Sparse
    decay: Sparse | None
    #: The expected flows of each shelf, and the chance that its backlog passes the limit.
    flows: Floats
    overflow: Floats

    @cached_property
    def pipelines(self) -> int:
        return math.prod(map(len, self.sizes[:-1]))

    @cached_property
    def next_pipelines(self) -> int:
        return math.prod(map(len, self.sizes[1:]))

    def expected(self, by_survivor: Floats) -> Floats:
        """Return each shelf's expectation of a table with a row for each next surviving stock."""
        return self.selling @ (by_survivor if self.decay is None else self.decay @ by_survivor)

    def moves(self, states: Indices, choices: Indices) -> Moves:
        stock, pipeline = np.divmod(states, self.pipelines)
        arriving, under_way = np.divmod(
            pipeline * len(self.sizes[-1]) + choices, self.next_pipelines
        )
        return Moves(self.shelf_of[stock, arriving], under_way, self.sizes[0][arriving])

    def successors(self, moves: Moves) -> Branches:
        """Return the next stage's states that follow from some moves, in the order of the moves."""
        chances = self.selling[moves.shelf]
        if self.decay is not None:
            chances = chances @ self.decay
        rows = np.repeat(np.arange(len(moves.shelf)), np.diff(chances.indptr))
        states = chances.indices.astype(np.int64) * self.next_pipelines + moves.under_way[rows]
        return Branches(rows, states, chances.data)

    def on_order(self, states: Indices) -> list[Floats]:
        """Return the orders under way in each state, with the next to arrive first."""
        pipeline, orders = states % self.pipelines, []
        for sizes in reversed(self.sizes[:-1]):
            pipeline, index = np.divmod(pipeline, len(sizes))
            orders.append(sizes[index])
        return orders[::-1]


class Process:
    """Raises NotExact if the tables would pass the budget. Today's state has the index 0."""

    def __init__(self, system: System, limits: Limits, budget: Budget) -> None:
        self.system, self.limits = system, limits
        self.shelves = ShelfModel(system, limits)
        require_within(system, limits, budget)
        #: The first stage of the long run's cycle, or the number of a forecast's periods.
        self.cycle_start = system.count
        if system.is_long_run:
            arrivals = (lot.arrives for lot in system.problem.given_lots)
            self.cycle_start = max([system.lead_time, 1, *arrivals])
        count = self.cycle_start + (system.count if system.is_long_run else 0)
        self.cycle = range(self.cycle_start, count)
        self.stages = self._explore(count, budget)

    def index_of(self, period: int) -> int:
        """Return the index of a period's stage."""
        if period < self.cycle_start or not self.cycle:
            return period
        return self.cycle_start + (period - self.cycle_start) % len(self.cycle)

    def flows(self, stage: Stage, moves: Moves, orders: Floats) -> Floats:
        """Return the expected flows of each move, with a column for each field of PeriodFlows."""
        flows, due = stage.flows[moves.shelf], stage.period + self.system.lead_time
        flows[:, PeriodFlows._fields.index("order_cost")] = self.system.order_cost(due) * (
            orders > 0
        )
        flows[:, PeriodFlows._fields.index("discount")] = self.system.terms.discount(orders)
        flows[:, PeriodFlows._fields.index("delivery")] = moves.delivery
        return flows

    def _explore(self, count: int, budget: Budget) -> list[Stage]:
        """Follow today's stock through the stages, until no new stock turns up."""
        tally = _Tally(budget)
        builders = [_StageBuilder(self.shelves, period, tally) for period in range(count)]
        frontier, period = np.zeros(1, np.int64), 0
        while len(frontier) and self.index_of(period) < count:
            interrupts.checkpoint()
            frontier = builders[self.index_of(period)].extend(frontier)
            period += 1
        survivors = [builder.survivors for builder in builders] + [frontier]
        stages = [
            builder.finish(survivors[self.index_of(index + 1)])
            for index, builder in enumerate(builders)
        ]
        if not self.cycle:
            stages[-1].flows += stages[-1].expected(
                _table(self.shelves.run_out(frontier), frontier)
            )
        return stages


class _Tally:
    """Counts what the tables really hold, as given lots can make that more than was estimated."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self.counts = budget, np.zeros(len(Budget._fields))

    def add(self, transitions: float = 0, choices: float = 0, pipelines: float = 0) -> None:
        self.counts += transitions, choices, transitions * pipelines
        require_counts(Budget(*self.counts), self.budget)


class _StageBuilder:
    """Collects a stage's stock as it turns up, and works out each shelf's outcomes only once."""

    def __init__(self, model: ShelfModel, period: int, tally: _Tally) -> None:
        self.model, self.period, self.tally = model, period, tally
        system = model.system
        due = range(period, period + system.lead_time + 1)
        self.sizes = [order_sizes(system, model.limits, delivery) for delivery in due]
        self.pipelines = math.prod(float(len(sizes)) for sizes in self.sizes[1:])
        self.survivors = self.shelves = self.closing = np.empty(0, np.int64)
        self.selling: list[Branches] = []
        self.decay: list[Branches] = []
        self.flows: list[Floats] = []
        self.overflow: list[Floats] = []

    def extend(self, survivors: Indices) -> Indices:
        """Take in some surviving stock, and return what the new shelves can leave."""
        model, fresh = self.model, np.setdiff1d(survivors, self.survivors, assume_unique=True)
        self.survivors = np.union1d(self.survivors, fresh)
        self.tally.add(choices=len(fresh) * len(self.sizes[0]))
        keys, fits = model.receive(self.period, fresh, self.sizes[0])
        shelves = np.setdiff1d(keys[fits], self.shelves)
        outcomes = float(model.outcome_counts(self.period, shelves).sum())
        self.tally.add(outcomes, len(shelves) * (self.pipelines - 1), self.pipelines)
        reached = []
        for chunk in np.array_split(shelves, 1 + int(outcomes // _CHUNK)):
            branches, flows, overflow = model.sell(self.period, chunk)
            self.selling.append(branches._replace(rows=branches.rows + len(self.shelves)))
            self.flows.append(_table(flows, chunk))
            self.overflow.append(overflow)
            self.shelves = np.append(self.shelves, chunk)
            reached.append(np.unique(branches.keys))
        closing = np.unique(np.concatenate(reached))
        return self._decayed(closing) if model.system.decays else closing

    def finish(self, next_survivors: Indices) -> Stage:
        keys, fits = self.model.receive(self.period, self.survivors, self.sizes[0])
        shelf_of = np.full(keys.shape, BEYOND)
        shelf_of[fits] = positions_in(self.shelves, keys[fits])
        flows, decay = np.vstack(self.flows), None
        if self.decay:
            selling = _matrix(self.selling, len(self.shelves), self.closing)
            decay = _matrix(self.decay, len(self.closing), next_survivors)
            flows[:, PeriodFlows._fields.index("spoiled")] = selling @ self.model.spoiling(
                self.closing
            )
        else:
            selling = _matrix(self.selling, len(self.shelves), next_survivors)
        overflow = np.concatenate(self.overflow)
        return Stage(
            self.period, self.survivors, self.sizes, shelf_of, selling, decay, flows, overflow
        )

    def _decayed(self, closing: Indices) -> Indices:
        fresh = np.setdiff1d(closing, self.closing, assume_unique=True)
        outcomes = float(self.model.decay_counts(fresh).sum())
        self.tally.add(outcomes, pipelines=self.pipelines)
        reached = []
        for chunk in np.array_split(fresh, 1 + int(outcomes // _CHUNK)):
            branches = self.model.decay(chunk)
            self.decay.append(branches._replace(rows=branches.rows + len(self.closing)))
            self.closing = np.append(self.closing, chunk)
            reached.append(np.unique(branches.keys))
        return np.unique(np.concatenate(reached))


def _table(flows: PeriodFlows, keys: Indices) -> Floats:
    return np.column_stack([np.broadcast_to(flow, len(keys)) for flow in flows]).astype(float)


def _matrix(chunks: list[Branches], rows: int, columns: Indices) -> Sparse:
    """Join the chunks into one matrix, and release them."""
    counts = sum(np.bincount(chunk.rows, minlength=rows) for chunk in chunks)
    indices = np.concatenate(
        [positions_in(columns, chunk.keys).astype(np.int32) for chunk in chunks]
    )
    chances = np.concatenate([chunk.chances for chunk in chunks])
    chunks.clear()
    starts = np.append(0, np.cumsum(counts)).astype(np.int32)
    matrix = scipy.sparse.csr_array((chances, indices, starts), shape=(rows, len(columns)))
    matrix.sum_duplicates()
    return matrix
