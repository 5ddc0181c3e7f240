"""One item's backtest: what a kind is given to replay, and what it gives back."""

import datetime
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, get_args

from pyomo_models.common.arrays import Floats

RuleName = Literal["stochastic", "textbook", "current"]
RULES: tuple[RuleName, ...] = get_args(RuleName)
#: The textbook rule looks back over two spans of this many days: for its forecast, and its errors.
TEXTBOOK_DAYS = 28
#: With longer periods, its forecast is the mean of so many, and its errors are those of twice that.
TEXTBOOK_PERIODS = 4


class Trial(NamedTuple):
    rules: Sequence[RuleName]
    safety_factors: Sequence[float]
    #: The sales before the start, with NaN before the item was listed, and those from the start on.
    earlier_sales: Floats
    demand: Floats
    #: For each replayed period: whether the goods are in whole units, and any first day.
    is_counted: Sequence[bool]
    days: Sequence[datetime.date]
    is_daily: bool
    #: This gives our own order on the morning of a period, for lots as a problem states them.
    our_order: Callable[[int, list[dict[str, float]]], float]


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
