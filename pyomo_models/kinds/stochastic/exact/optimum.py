"""Finds the best policy, within limits that are raised until none of them binds.

A limit binds if, with more than a negligible chance at any time, the policy places the largest
order in the table, could not have ordered one step more for the limit on stock, or lets the backlog
pass its limit.

A fill rate is reached by a price λ on each unmet unit. The priced optimum L(λ) is concave and
piecewise linear, with one policy on each piece. So intersect the lines of a policy that misses the
target and one that reaches it, solve at that price, and replace one of the two, until no policy
lies below their intersection. With U the unmet units allowed, L(λ) − λ·U bounds the cost of any
policy that reaches the target. Source: Altman, Constrained Markov Decision Processes (1999),
chapter 3.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Performance
from pyomo_models.kinds.stochastic.exact.iteration import (
    ROUNDING,
    StageDecisions,
    best_policy,
    typical_cost,
)
from pyomo_models.kinds.stochastic.exact.limits import Budget, Limits, NotExact, first_limits
from pyomo_models.kinds.stochastic.exact.markov_chain import ExpectedFlows, follow
from pyomo_models.kinds.stochastic.exact.process import Process
from pyomo_models.kinds.stochastic.exact.table_rule import TableRule
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers.time_limit import Clock

#: A chance below this share of the gap is negligible.
_NEGLIGIBLE = 1e-3
#: The search for a price tells policies apart to this gap at least.
_PRICING_GAP = 1e-7
_PRICE_GROWTH, _MOST_PRICES = 4.0, 40
#: A price this many times the cost of keeping or wasting a unit stands for an infinite one.
_HIGHEST_PRICE = 1e7


class ExactPolicy(NamedTuple):
    performance: Performance
    order_now: float
    lower_bound: float
    process: Process
    decisions: list[StageDecisions]
    shortage_price: float = 0.0

    @property
    def unmet(self) -> float:
        return float(self.performance.flows.unmet)


class ExactSearch:
    """Raises NotExact as soon as the tables would pass the budget, and OutOfTime at the limit."""

    def __init__(
        self, system: System, budget: Budget, gap: float, clock: Clock, limits: Limits | None = None
    ) -> None:
        if system.has_backlog and not system.backlog_cost:
            raise NotExact("a backlog that costs nothing has no limit")
        self.system, self.budget, self.gap, self.clock = system, budget, gap, clock
        #: With the problem's own limits there is nothing to raise.
        self.has_own_limits = limits is not None
        self.process = Process(system, limits or first_limits(system), budget)

    def at_price(self, price: float, gap: float | None = None) -> ExactPolicy:
        system = self.system.priced(price)
        while True:
            process = self.process
            decisions, lower_bound = best_policy(process, system, gap or self.gap, self.clock)
            rule = TableRule(process, decisions)
            outcome = follow(process, rule.choices)
            limits = self._limits_needed(decisions, outcome)
            if limits is None:
                break
            self.clock.require_time()
            self.process = Process(self.system, limits, self.budget)
        order_now = float(process.stages[0].sizes[-1][decisions[0].choices[0]])
        periods = np.array(outcome.periods, float).reshape(-1, len(outcome.flows))
        performance = Performance(rule, outcome.flows, periods=periods)
        return ExactPolicy(performance, order_now, lower_bound, process, decisions, price)

    def reaching(self, allowed: float, unpriced: ExactPolicy) -> ExactPolicy:
        """Return the policy of the lowest price at which at most `allowed` units go unmet.

        If no price is high enough, it is the policy that comes nearest.
        """
        system, gap = self.system, min(self.gap, _PRICING_GAP)
        allowed += ROUNDING * system.expected_demand
        scale = typical_cost(system) / system.expected_demand
        missing = reaching = unpriced
        while reaching.unmet > allowed:
            if reaching.shortage_price > _HIGHEST_PRICE * scale:
                return reaching
            missing = reaching
            reaching = self.at_price(max(_PRICE_GROWTH * missing.shortage_price, scale), gap)
        if reaching is unpriced:
            return unpriced
        for _ in range(_MOST_PRICES):
            costs = [system.cost(own.performance.flows) for own in (missing, reaching)]
            price = max((costs[1] - costs[0]) / (missing.unmet - reaching.unmet), 0.0)
            between = self.at_price(price, gap)
            on_the_lines = costs[1] + price * reaching.unmet
            priced_cost = system.priced(price).cost(between.performance.flows)
            if priced_cost >= on_the_lines - gap * abs(on_the_lines) - ROUNDING * scale:
                break
            if between.unmet <= allowed:
                reaching = between
            else:
                missing = between
        bound = between.lower_bound - price * allowed
        return reaching._replace(lower_bound=bound, shortage_price=price)

    def _limits_needed(
        self, decisions: list[StageDecisions], outcome: ExpectedFlows
    ) -> Limits | None:
        """Return the limits with those raised that bind, or None if none does."""
        if self.has_own_limits:
            return None
        system, process = self.system, self.process
        at_largest = hemmed_in = overflow = 0.0
        for stage, own, visits in zip(process.stages, decisions, outcome.visits, strict=True):
            orders = stage.sizes[-1]
            if len(orders) > 1 and orders[-1] < system.terms.largest:
                at_largest = max(at_largest, visits.chance_of(visits.choices == len(orders) - 1))
            hemmed_in = max(hemmed_in, visits.chance_of(own.is_hemmed_in[visits.states]))
            overflow = max(overflow, visits.chance_of(stage.overflow[visits.shelves]))
        negligible = max(_NEGLIGIBLE * self.gap, ROUNDING)
        if max(at_largest, hemmed_in, overflow) <= negligible:
            return None
        return process.limits.raised(
            system,
            orders=at_largest > negligible,
            stock=hemmed_in > negligible,
            backlog=overflow > negligible,
        )
