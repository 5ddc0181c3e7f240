"""What a kind that orders each morning is given to replay, and what it gives back."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, get_args

from pyomo_models.common.arrays import Floats
from pyomo_models.problems.delivery import DeliveryTerms

RuleName = Literal["stochastic", "alone", "textbook", "current", "actual"]
RULES: tuple[RuleName, ...] = get_args(RuleName)
#: The textbook rule looks back over two spans of this many days: for its forecast, and its errors.
TEXTBOOK_DAYS = 28
#: With longer periods, its forecast is the mean of so many, and its errors are those of twice that.
TEXTBOOK_PERIODS = 4


#: Lots as a problem states them.
Lots = Sequence[Mapping[str, Any]]


class JointOrder(NamedTuple):
    """Today's order of each item of a delivery, and what its terms cost in each period."""

    #: An item that has no plan even alone has NaN, and is no part of the delivery.
    orders: Sequence[float]
    terms_cost: float


class ActualOrder(NamedTuple):
    """Its periods are counted from the start of the backtest."""

    quantity: float
    placed: int
    arrives: int


class Trial(NamedTuple):
    """One item's part of a backtest."""

    #: The sales before the start, with NaN before the item was listed, and those from the start on.
    earlier_sales: Floats
    demand: Floats
    #: For each replayed period, whether the goods are in whole units.
    is_counted: Sequence[bool]
    #: The stock at the start, and the days on which its shop is expected to receive nothing.
    lots: Lots = ()
    closed_dates: Sequence[str] = ()
    #: The orders that the shop really placed, if they are known.
    actual: Sequence[ActualOrder] | None = None
    #: The size of one unit, in the measure of its supplier's terms.
    size: float = 0.0


class Trials(NamedTuple):
    """One item, or all those that share a supplier's terms in one shop."""

    items: Sequence[Trial]
    terms: DeliveryTerms | None
    rules: Sequence[RuleName]
    safety_factors: Sequence[float]
    #: The first day of each replayed period, if it has one.
    days: Sequence[datetime.date]
    is_daily: bool
    #: This gives our own orders on the morning of a period, from the lots of some items by their
    #: numbers. The last argument says whether they are to keep the terms.
    our_orders: Callable[[int, Mapping[int, Lots], bool], Sequence[float]]


class RuleAccount(NamedTuple):
    """What a rule did. Each array has an entry for each period, or else is a total over them."""

    demand: Floats
    order_quantity: Floats
    delivery: Floats
    sales: Floats
    lost_sales: Floats
    waste: Floats
    closing_stock: Floats
    cost: Floats
    #: The demand that was not served from stock, and that which waits at the end of the period.
    unmet: Floats
    backlog: Floats


#: The account of each rule. The textbook rule has one for each safety factor.
Accounts = dict[RuleName, list[RuleAccount]]
