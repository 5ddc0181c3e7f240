"""What an ordering rule sees and what it achieves, as both a search and its check state them.

Periods are counted from 0, and an array has an entry for each simulated path.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pyomo_models.common.arrays import Broadcast, Floats, Records

#: What is the same for a lot on every path, with its row in the table of stock. `last` is the last
#: period in which it can be sold, which may be infinite, and `born` that in which it is aged 0.
#: `is_ordered` tells a lot that the rule ordered from one that was given.
LOT = np.dtype(
    [("arrives", int), ("last", float), ("born", float), ("is_ordered", bool), ("row", int)],
    align=True,
)


class Parcel(NamedTuple):
    """A lot on hand or on order, with the fields of `LOT` and its quantity on each path."""

    arrives: int
    last: float
    born: float
    is_ordered: bool
    quantity: Floats


class Inventory(NamedTuple):
    """All that is known when an order is decided, which is before the period's delivery."""

    period: int
    #: The lots, with the first to expire first.
    lots: Records
    #: The units in each row (axis 0) on each path (axis 1). Only the rows of the lots are in use.
    stock: Floats
    backlog: Floats

    @property
    def parcels(self) -> list[Parcel]:
        return [Parcel._make((*fields, self.stock[row])) for *fields, row in self.lots.tolist()]

    @property
    def position(self) -> Floats:
        """The stock on hand and on order, less the backlog."""
        return self.stock[self.lots["row"]].sum(axis=0) - self.backlog


class OrderRule(Protocol):
    def __call__(self, inventory: Inventory, /) -> Floats:
        """Return the order of each path. A rule is only asked when a delivery can follow."""


def starting_with(order_now: float, rule: OrderRule) -> OrderRule:
    """Return the rule whose order in the first period is given."""

    def started(inventory: Inventory) -> Floats:
        return rule(inventory) if inventory.period else np.full(len(inventory.backlog), order_now)

    return started


class PeriodFlows(NamedTuple):
    """What happens in one period: on each path, or on average. Every cost is linear in these."""

    #: These two are money, and count in the period in which the order is placed.
    order_cost: Broadcast = 0.0
    discount: Broadcast = 0.0
    delivery: Broadcast = 0.0
    demand: Broadcast = 0.0
    #: The demand that is not served from stock, whether it is then lost or waits.
    unmet: Broadcast = 0.0
    backlog: Broadcast = 0.0
    written_off: Broadcast = 0.0
    closing_stock: Broadcast = 0.0
    spoiled: Broadcast = 0.0
    #: These three arise at the end of a forecast: the stock that expires in the run-out, the rest
    #: of the stock, and the demand that still waits.
    run_out_waste: Broadcast = 0.0
    left_over: Broadcast = 0.0
    abandoned: Broadcast = 0.0


#: The row of each flow in a table, as compiled code addresses it.
ORDER_COST, DISCOUNT, DELIVERY, DEMAND, UNMET, BACKLOG, WRITTEN_OFF, CLOSING_STOCK = range(8)
SPOILED, RUN_OUT_WASTE, LEFT_OVER, ABANDONED = range(8, len(PeriodFlows._fields))
NO_PERIODS: Floats = np.zeros((0, len(PeriodFlows._fields)))


class Performance(NamedTuple):
    """A rule with its mean flows: totals over a forecast, or else those of one period."""

    rule: OrderRule
    flows: PeriodFlows
    #: The standard error of each flow, which is 0 if it is exact.
    errors: PeriodFlows = PeriodFlows()
    #: The standard error of the objective, in the same terms.
    standard_error: float = 0.0
    #: For a forecast, the mean of each flow (columns) in each period (rows).
    periods: Floats = NO_PERIODS


class Witness(NamedTuple):
    """What a check needs beyond the reported policy."""

    best: Performance
    min_max: Performance
    #: The periods for which an order affects the stock, which says how long to simulate.
    memory: int
    seed: int
    #: The periods of a forecast in which the expected closing stock is said to reach min_display.
    displayed: tuple[int, ...] = ()
