"""Dynamic programming on the tables: backward induction, and relative value iteration.

One stage turns the next one's values V into

    (TV)(s) = min over orders q of  cost(q) + cost(shelf) + Σ P(shelf, s′)·V(s′, orders under way),

which is one sparse product, as the orders under way are only columns of V. An order that could take
the stock past its limit has an infinite value. A forecast needs one pass, from its end.

In the long run, let T be a pass through the whole cycle. For any V, the least cost g of a cycle
obeys

    min (TV − V)  ≤  g  ≤  max (TV − V),

and the iteration stops when these bounds meet. It moves only part of the way from V to TV, because
the bounds would never meet if the best policy is periodic. Source: Puterman, Markov Decision
Processes (1994), sections 8.5.4 and 8.5.5.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.kinds.stochastic.exact.process import Process, Stage
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers.time_limit import Clock

#: The share of the way from V to TV. The smaller one is for policies that prove nearly periodic.
_STEP, _DAMPED_STEP, _SWEEPS_UNDAMPED = 0.85, 0.5, 150
#: The iteration stops after this many sweeps or products. Unlike a time limit, that is
#: reproducible.
_MOST_SWEEPS, _MOST_PRODUCTS = 40_000, 4e11
#: Costs that differ by less than this share of a typical cost are equal.
ROUNDING = 1e-12
#: At a time limit, a policy with a wider gap than this is no better than a simulated one.
_USABLE_GAP = 0.03


class StageDecisions(NamedTuple):
    """The best policy in one stage, with an entry for each state."""

    #: The index of the order among the stage's sizes.
    choices: Indices
    #: Whether the next larger order is ruled out by the limit on stock.
    is_hemmed_in: Flags
    #: Whether the stock can be kept within that limit at all.
    is_viable: Flags


class Solution(NamedTuple):
    decisions: list[StageDecisions]
    #: No policy within the limits costs less than this, in all or for each period.
    lower_bound: float


def typical_cost(system: System) -> float:
    each = system.waste_cost + system.holding_cost + abs(system.unmet_cost) + system.backlog_cost
    return each * system.expected_demand + max(system.problem.order_costs)


def best_policy(process: Process, system: System, gap: float, clock: Clock) -> Solution:
    """Solve the tables at the costs of `system`, which may put a price on shortages."""
    operators = [_Operator(stage, system) for stage in process.stages]
    lower_bound, last = 0.0, process.stages[-1]
    values: Floats = np.zeros(((last.selling if last.decay is None else last.decay).shape[1], 1))
    if process.cycle:
        values, lower_bound = _relative_values(operators[process.cycle_start :], gap, clock)
    decisions = []
    for operator in reversed(operators):
        values, own = operator.decide(values)
        decisions.append(own)
    return Solution(decisions[::-1], lower_bound if process.cycle else float(values[0, 0]))


def _relative_values(cycle: list["_Operator"], gap: float, clock: Clock) -> tuple[Floats, float]:
    """Return the values at the start of the cycle, and the lower bound for one period."""
    system, first = cycle[0].system, cycle[0].stage
    products = sum(own.stage.selling.nnz * own.stage.next_pipelines for own in cycle)
    noise = ROUNDING * typical_cost(system)
    values: Floats = np.zeros((len(first.survivors), first.pipelines))
    for sweep in range(int(min(_MOST_SWEEPS, _MOST_PRODUCTS / products))):
        updated = values
        for operator in reversed(cycle):
            updated = operator.apply(updated)
        is_viable = np.isfinite(values)
        change = updated[is_viable] - values[is_viable]
        lower, upper = float(change.min()) / len(cycle), float(change.max()) / len(cycle)
        # A profit can be smaller than the cost, and the gap must hold for both.
        size = min(abs(lower), abs(system.margin * system.expected_demand - lower))
        if upper - lower <= max(gap * size / 2, noise):
            break
        if clock.seconds_left() <= 0 and upper - lower <= _USABLE_GAP * size:
            break
        clock.require_time()
        step = _STEP if sweep < _SWEEPS_UNDAMPED else _DAMPED_STEP
        values = (1 - step) * values + step * updated
        values -= values.min()
    return values, lower


class _Operator:
    """The operator T of one stage. Values have a row for each surviving stock."""

    def __init__(self, stage: Stage, system: System) -> None:
        self.stage, self.system = stage, system
        self.shelf_costs = (stage.flows @ system.cost_vector)[:, None]
        orders, due = stage.sizes[-1], stage.period + system.lead_time
        self.order_costs = system.order_cost(due) * (orders > 0) - system.terms.discount(orders)

    def apply(self, values: Floats) -> Floats:
        return self._by_state(self._options(values).min(axis=-1), math.inf)

    def decide(self, values: Floats) -> tuple[Floats, StageDecisions]:
        options = self._options(values)
        best = options.min(axis=-1)
        # Of orders that are equally good, the smallest is taken.
        tie = ROUNDING * typical_cost(self.system)
        choices = (options <= best[..., None] + tie).argmax(axis=-1)
        larger = np.minimum(choices + 1, options.shape[-1] - 1)
        is_hemmed_in = np.isinf(np.take_along_axis(options, larger[..., None], -1)[..., 0])
        updated = self._by_state(best, math.inf)
        return updated, StageDecisions(
            self._by_state(choices.astype(np.int16), 0).ravel(),
            self._by_state(is_hemmed_in, False).ravel(),
            np.isfinite(updated).ravel(),
        )

    def _options(self, values: Floats) -> Floats:
        """Return the value of each order, along the last axis."""
        stage = self.stage
        by_shelf = stage.expected(values)
        by_shelf += self.shelf_costs
        if self.system.lead_time:
            options = by_shelf.reshape(len(by_shelf), -1, len(self.order_costs))
        else:
            # With no lead time it is today's order that makes the shelf.
            options = np.append(by_shelf, math.inf)[stage.shelf_of]
        if self.order_costs.any():
            options += self.order_costs
        return options

    def _by_state(self, table: NDArray[Any], beyond: float) -> NDArray[Any]:
        """Spread what is known for each shelf over the states that lead to it."""
        if self.system.lead_time:
            padding = np.full((1, table.shape[1]), beyond, table.dtype)
            table = np.vstack([table, padding])[self.stage.shelf_of]
        return table.reshape(len(self.stage.survivors), -1)
