"""The shelf of a backtest.

It is the checker's, so it shares no code with the rule that it judges.
"""

import numpy as np

from pyomo_models.checker import ordering as flow
from pyomo_models.checker.ordering import OrderRule, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.common.streams import stream
from pyomo_models.engine.trial import RuleAccount
from pyomo_models.kinds.stochastic.check_account import costs_of
from pyomo_models.kinds.stochastic.check_customers import Customers, freshest_demand
from pyomo_models.kinds.stochastic.check_period import ORDER, SALES
from pyomo_models.kinds.stochastic.check_replay import Replay
from pyomo_models.kinds.stochastic.problem import Stochastic


def accounts_of(
    problem: Stochastic, rule: OrderRule, demand: Floats, seed: int, variants: int
) -> list[RuleAccount]:
    """Each path is one variant of the rule, and all meet the same customers.

    `problem` gives the terms and the calendar, for more periods than `demand` has.
    """
    for_customers, for_decay = (stream(seed, own, problem.name) for own in ("customers", "decay"))
    by_period = demand, freshest_demand(problem, demand, for_customers)
    customers = Customers(*(np.outer(own, np.ones(variants)) for own in by_period))
    ledger = np.concatenate(
        [block.copy() for block in Replay(problem, customers, for_decay).run(rule)]
    )
    # The cost is linear in the flows, so it follows from that of one unit of each.
    units = np.eye(len(PeriodFlows._fields)).tolist()
    unit_costs = np.array([sum(costs_of(problem, PeriodFlows(*unit)).values()) for unit in units])
    return [_account(problem, entries, unit_costs) for entries in ledger.T]


def _account(problem: Stochastic, entries: Floats, unit_costs: Floats) -> RuleAccount:
    """`entries` has a row for each entry of the ledger, and a column for each period."""
    lost = entries[flow.UNMET] * (not problem.has_backlog)
    margin = problem.price - problem.unit_cost if problem.price else 0.0
    return RuleAccount(
        demand=entries[flow.DEMAND],
        order_quantity=entries[ORDER],
        delivery=entries[flow.DELIVERY],
        sales=entries[SALES],
        lost_sales=lost,
        waste=entries[flow.WRITTEN_OFF] + entries[flow.SPOILED],
        closing_stock=entries[flow.CLOSING_STOCK],
        cost=unit_costs @ entries[: len(unit_costs)] + margin * lost,
        unmet=entries[flow.UNMET],
        backlog=entries[flow.BACKLOG],
    )
