"""What an ordering rule sees and what it achieves, as both a search and its check state them.

Periods are counted from 0, and an array has an entry for each simulated path.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyomo_models.common.arrays import Broadcast, Floats


@dataclass(slots=True)
class Parcel:
    """A lot on hand or on order. Only its quantity differs between the paths."""

    quantity: Floats
    arrives: int
    #: The last period in which it can be sold, which may be infinite.
    last: float
    #: The period in which it was, or will be, aged 0.
    born: float
    #: Whether the rule ordered it, or else it is one of the given lots.
    is_ordered: bool = False


class Inventory(NamedTuple):
    """All that is known when an order is decided, which is before the period's delivery."""

    period: int
    #: The lots, with the first to expire first.
    parcels: Sequence[Parcel]
    backlog: Floats

    @property
    def position(self) -> Floats:
        """The stock on hand and on order, less the backlog."""
        position = -self.backlog
        for parcel in self.parcels:
            position += parcel.quantity
        return position


#: Gives the order of each path. It is only asked when a delivery can follow.
OrderRule = Callable[[Inventory], Floats]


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


class Performance(NamedTuple):
    """A rule with its mean flows: totals over a forecast, or else those of one period."""

    rule: OrderRule
    flows: PeriodFlows
    #: The standard error of each flow, which is 0 if it is exact.
    errors: PeriodFlows = PeriodFlows()
    #: The standard error of the objective, in the same terms.
    standard_error: float = 0.0
    #: For a forecast, the mean flows of each period.
    periods: Sequence[PeriodFlows] = ()


class Witness(NamedTuple):
    """What a check needs beyond the reported policy."""

    best: Performance
    min_max: Performance
    #: The periods for which an order affects the stock, which says how long to simulate.
    memory: int
    seed: int
