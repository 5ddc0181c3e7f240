"""The shelf of a backtest.

It is the checker's, so it shares no code with the rule that it judges.
"""

from collections.abc import Iterator

import numpy as np

from pyomo_models.checker.ordering import OrderRule, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.trial import RuleAccount
from pyomo_models.kinds.stochastic.check_account import costs_of, stream
from pyomo_models.kinds.stochastic.check_replay import Day, Replay, freshest_demand
from pyomo_models.kinds.stochastic.problem import Stochastic


class PastShelf(Replay):
    """Each path is one variant of a rule, and all meet the same customers.

    `problem` gives the terms and the calendar, for more periods than `demand` has.
    """

    def __init__(self, problem: Stochastic, demand: Floats, seed: int, variants: int) -> None:
        for_customers, for_decay = stream(problem, seed).spawn(2)
        super().__init__(problem, for_decay, variants)
        self.demand, self.freshest = demand, freshest_demand(problem, demand, for_customers)

    def accounts(self, rule: OrderRule) -> list[RuleAccount]:
        # The table has an axis each for the periods, the fields of an account, and the variants.
        table = np.array([self._entries(day) for day in self.run(rule, len(self.demand))])
        return [RuleAccount(*own) for own in table.T]

    def customers(self, period: int) -> tuple[Floats, Floats]:
        return np.full(self.paths, self.demand[period]), np.full(self.paths, self.freshest[period])

    def _entries(self, day: Day) -> list[Floats]:
        problem, flows = self.problem, day.flows
        lost = np.zeros(self.paths) if problem.has_backlog else flows.unmet
        margin = problem.price - problem.unit_cost if problem.price else 0.0
        costs = [sum(costs_of(problem, own).values()) for own in _by_variant(flows)]
        entries = RuleAccount(
            demand=np.asarray(flows.demand),
            order_quantity=day.order,
            delivery=np.asarray(flows.delivery),
            sales=day.sales,
            lost_sales=np.asarray(lost),
            waste=np.asarray(flows.written_off + flows.spoiled),
            closing_stock=np.asarray(flows.closing_stock),
            cost=np.array(costs) + margin * lost,
            unmet=np.asarray(flows.unmet),
            backlog=np.asarray(flows.backlog),
        )
        return list(entries)


def _by_variant(flows: PeriodFlows) -> Iterator[PeriodFlows]:
    return (PeriodFlows(*own) for own in np.array(flows).T.tolist())
