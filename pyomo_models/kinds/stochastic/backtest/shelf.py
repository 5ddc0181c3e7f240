"""The shelf of a backtest.

It is the checker's, so it shares no code with the rule that it judges.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from pyomo_models.checker import ordering as flow
from pyomo_models.checker.ordering import Inventory, PeriodFlows
from pyomo_models.common.arrays import Floats
from pyomo_models.common.streams import stream
from pyomo_models.engine.trial import RuleAccount, Trial
from pyomo_models.kinds.stochastic.check_account import costs_of
from pyomo_models.kinds.stochastic.check_calendar import due_periods
from pyomo_models.kinds.stochastic.check_customers import Customers, freshest_demand
from pyomo_models.kinds.stochastic.check_period import ORDER, SALES
from pyomo_models.kinds.stochastic.check_replay import Replay
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.terms import SupplierTerms
from pyomo_models.problems.delivery import DeliveryTerms

#: Gives the order on each path of the items that can be ordered today, by their numbers.
GroupRule = Callable[[Mapping[int, Inventory]], Mapping[int, Floats]]
#: The lines of each delivery, by the periods of its order and its arrival.
_Deliveries = defaultdict[tuple[int, int], dict[int, Floats]]
#: A line with no size still takes the fee, if its delivery has no other.
_TRACE = 1e-12


class ReplayedItem:
    """`problem` gives the terms and the calendar, for more periods than the trial has."""

    def __init__(self, problem: Stochastic, trial: Trial) -> None:
        self.problem, self.trial = problem, trial
        #: The period in which each period's order arrives, or −1.
        self.dues = due_periods(problem, len(problem.demands))
        #: The share of each period in which the item is on sale.
        self.open_shares = np.array(problem.open_shares(len(self.dues)) or [1.0] * len(self.dues))
        self._terms: dict[bool, SupplierTerms] = {}

    def terms_in(self, period: int) -> SupplierTerms:
        """The sizes that can be ordered change if the item turns out to be weighed."""
        is_whole = self.trial.is_counted[period]
        if is_whole not in self._terms:
            self._terms[is_whole] = SupplierTerms(
                self.problem.model_copy(update={"whole_units": is_whole})
            )
        return self._terms[is_whole]

    def replay(self, seed: int, variants: int, problem: Stochastic | None = None) -> Replay:
        """Each path is one variant of a rule, and all meet the same customers."""
        problem = problem or self.problem
        demand = self.trial.demand * (self.open_shares[: len(self.trial.demand)] > 0)
        for_customers, for_decay = (
            stream(seed, own, problem.name) for own in ("customers", "decay")
        )
        by_period = demand, freshest_demand(problem, demand, for_customers)
        customers = Customers(*(np.outer(own, np.ones(variants)) for own in by_period))
        return Replay(problem, customers, for_decay)


def accounts_of(
    items: Mapping[int, ReplayedItem],
    rule: GroupRule,
    terms: DeliveryTerms | None,
    seed: int,
    variants: int,
) -> dict[int, list[RuleAccount]]:
    """Return each item's account for each variant of a rule."""
    ledgers = _ledgers({k: item.replay(seed, variants) for k, item in items.items()}, rule)
    deliveries: _Deliveries = defaultdict(dict)
    for k, item in items.items() if terms else ():
        for period in np.flatnonzero(ledgers[k][:, ORDER].any(axis=1)).tolist():
            deliveries[period, item.dues[period]][k] = ledgers[k][period, ORDER]
    return _with_fees(items, ledgers, deliveries, terms)


def actual_accounts(
    items: Mapping[int, ReplayedItem], terms: DeliveryTerms | None, seed: int
) -> dict[int, list[RuleAccount]]:
    """The shop's own orders arrive as they did, whatever the calendar and the terms say."""
    ledgers, deliveries = {}, _Deliveries(dict)
    for k, item in items.items():
        if (orders := item.trial.actual) is None:
            continue
        problem, count = item.problem, len(item.trial.demand)
        lots = [{"quantity": own.quantity, "arrives": own.arrives + 1} for own in orders]
        is_whole = problem.whole_units and all(item.trial.is_counted)
        stocked = problem.changed({"lots": [*item.trial.lots, *lots], "whole_units": is_whole})
        ledger = ledgers[k] = _ledgers({k: item.replay(seed, 1, stocked)}, lambda _: {})[k]
        for quantity, placed, arrives in orders:
            ledger[placed, ORDER] += quantity
            ledger[placed, flow.ORDER_COST] += problem.order_costs[0]
            ledger[placed, flow.DISCOUNT] += item.terms_in(placed).discount(np.array(quantity))
            ledger[arrives:count][:1, flow.DELIVERY] += quantity
            deliveries[placed, arrives][k] = (
                deliveries[placed, arrives].get(k, np.zeros(1)) + quantity
            )
    return _with_fees(items, ledgers, deliveries, terms)


def _ledgers(replays: Mapping[int, Replay], rule: GroupRule) -> dict[int, Floats]:
    """Return each item's ledger, whose axes are the period, the entry and the path."""
    first, rows = next(iter(replays.values())), defaultdict(list)
    nothing = np.zeros(first.paths)
    for replay in replays.values():
        replay.restart()
    for today in range(first.periods):
        ordering = {k: own.inventory(today) for k, own in replays.items() if own.dues[today] >= 0}
        orders = rule(ordering) if ordering else {}
        for k, replay in replays.items():
            replay.step(today, orders.get(k, nothing))
            rows[k].append(replay.entries(today).copy())
    return {k: np.array(own) for k, own in rows.items()}


def _with_fees(
    items: Mapping[int, ReplayedItem],
    ledgers: Mapping[int, Floats],
    deliveries: _Deliveries,
    terms: DeliveryTerms | None,
) -> dict[int, list[RuleAccount]]:
    """A delivery's fee is shared out over its lines by their sizes."""
    for (period, _), lines in deliveries.items() if terms else ():
        assert terms
        sizes = {
            k: items[k].trial.size * order + _TRACE * (order > 0) for k, order in lines.items()
        }
        total = np.sum(list(sizes.values()), axis=0)
        rates = np.array([terms.fee(size) / size if size else 0.0 for size in total.tolist()])
        for k, size in sizes.items():
            ledgers[k][period, flow.ORDER_COST] += rates * size
    accounts = {}
    for k, ledger in ledgers.items():
        problem = items[k].problem
        # The cost is linear in the flows, so it follows from that of one unit of each.
        units = np.eye(len(PeriodFlows._fields)).tolist()
        unit_costs = np.array(
            [sum(costs_of(problem, PeriodFlows(*unit)).values()) for unit in units]
        )
        accounts[k] = [_account(problem, entries, unit_costs) for entries in ledger.T]
    return accounts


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
