"""The exact flows of min-max rules, and a descent to the best one among its neighbours."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Indices
from pyomo_models.kinds.stochastic.exact.limits import Budget, Limits, first_limits
from pyomo_models.kinds.stochastic.exact.markov_chain import BeyondLimits, follow
from pyomo_models.kinds.stochastic.exact.process import Process
from pyomo_models.kinds.stochastic.min_max import MinMax
from pyomo_models.kinds.stochastic.system import System

#: New tables leave room for a level this many units higher, so that they serve its neighbours.
_ROOM = 3
_NEGLIGIBLE = 1e-10
_MOST_MOVES = 30


class MinMaxCosts:
    """Its methods raise NotExact if a rule needs tables beyond the budget."""

    def __init__(self, system: System, budget: Budget, process: Process | None = None) -> None:
        self.system, self.process = system, process
        # Following a rule needs no table of values, so only the transitions count.
        self.budget = budget._replace(choices=2.0**62, products=math.inf)

    def flows(self, rule: MinMax) -> PeriodFlows:
        backlog = self.process.limits.backlog if self.process else first_limits(self.system).backlog
        while True:
            try:
                if self.process:
                    outcome = follow(self.process, partial(self._choices, self.process, rule))
                    stages = zip(self.process.stages, outcome.visits, strict=True)
                    if all(v.chance_of(s.overflow[v.shelves]) <= _NEGLIGIBLE for s, v in stages):
                        return outcome.flows
                    backlog *= 2
            except BeyondLimits:
                pass
            self.process = Process(self.system, self._limits_for(rule, backlog), self.budget)

    def descend(self, starts: list[MinMax], score: Callable[[PeriodFlows], float]) -> MinMax:
        """Move one pair of levels from the best start, for as long as a neighbour is better."""
        scores: dict[tuple[float, float], float] = {}

        def score_of(rule: MinMax) -> float:
            key = float(rule.reorder_points[0]), float(rule.levels[0])
            if key not in scores:
                scores[key] = score(self.flows(rule))
            return scores[key]

        best = min(starts, key=score_of)
        for _ in range(_MOST_MOVES):
            moves = ((1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
            steps = {1.0, self.system.terms.step}
            neighbours = [
                best.moved(step * s, step * level) for s, level in moves for step in steps
            ]
            leader = min(neighbours, key=score_of)
            if score_of(leader) >= score_of(best) - 1e-12 * abs(score_of(best)):
                break
            best = leader
        return best

    def _limits_for(self, rule: MinMax, backlog: int) -> Limits:
        system = self.system
        stock = max(float(rule.levels.max()) + _ROOM + system.terms.smallest, system.given_stock)
        return Limits(np.full(system.count, stock + backlog), stock, backlog)

    def _choices(self, process: Process, rule: MinMax, index: int, states: Indices) -> Indices:
        stage, system = process.stages[index], self.system
        if not system.is_open(stage.period + system.lead_time):
            return np.zeros(len(states), np.intp)
        awaited = sum(
            lot.quantity for lot in system.problem.given_lots if lot.arrives > stage.period
        )
        on_hand = process.shelves.net_stock(stage.survivors[states // stage.pipelines])
        position = on_hand + float(awaited) + sum(stage.on_order(states))
        return np.searchsorted(stage.sizes[-1], rule.orders(stage.period, position))
