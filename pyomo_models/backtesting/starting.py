"""The stock with which every rule of a backtest starts, and the orders that the shop placed later.

Without the orders placed, the shelves start empty. With them, the stock is worked out as on any
morning: from a count if there is one, and else from the earlier orders and sales.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pyomo_models.engine.trial import ActualOrder, Lots
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry, PlacedOrder
from pyomo_models.messages import Message, sales_warnings
from pyomo_models.planning.stock_ledger import StockLedger, arrival_of, days_in_a_period
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.units import number_of
from pyomo_models.registry import parse

STOCK = ("lots", "opening_stock", "opening_age")


class StartingStock(NamedTuple):
    lots: Lots = ()
    #: It is None if the files have no order of the item at all.
    actual: Sequence[ActualOrder] | None = None
    warnings: Sequence[Message] = ()


def starting_stock(entry: Entry, first: int) -> StartingStock:
    """`first` is the first period of the history that is replayed."""
    assert entry.past
    if entry.orders_placed is not None:
        # The replay says what is wrong with an item that is invalid.
        with suppress(InputError):
            return _from_orders(entry, first)
    has_stock = any(number_of(entry.values.get(name)) for name in STOCK)
    return StartingStock(warnings=[sales_warnings.STOCK_NOT_REPLAYED()] if has_stock else [])


def _from_orders(entry: Entry, first: int) -> StartingStock:
    assert entry.past and entry.orders_placed is not None
    sales, warnings = entry.past.sales, []
    start = sales.days[first]
    given = {"start_date": start.isoformat(), "demand": 0.0, "periods": sales.count - first}
    given |= {"forecast": None, "whole_units": not (sales.sold[:, entry.past.series] % 1).any()}
    problem = _shelf(entry.values | given)
    is_later = entry.counted_on and entry.counted_on > start
    if is_later or _is_dated_later(problem):
        entry = entry.changed(dict.fromkeys(STOCK))._replace(counted_on=None)
        problem = _shelf(entry.values | given)
        warnings = [sales_warnings.STOCK_OF_A_LATER_DAY(start=start)]
    orders = [(own, _placed_in(own, problem)) for own in entry.orders_placed or ()]
    ledger = StockLedger(
        entry._replace(orders_placed=tuple(own for own, t in orders if t < 0)), problem, first
    )
    actual = [
        ActualOrder(own.quantity, placed, arrival_of(own, problem))
        for own, placed in orders
        if 0 <= placed < sales.count - first and own.quantity
    ]
    lots = [*ledger.on_hand(), *ledger.under_way()]
    return StartingStock(lots, actual if entry.orders_placed else None, warnings)


def _shelf(given: dict[str, object]) -> Shelf:
    problem = parse(given)
    assert isinstance(problem, Shelf)
    return problem


def _is_dated_later(problem: Shelf) -> bool:
    """Whether a lot has more time left than any delivery has, or is due far later than any."""
    lots = (problem.in_periods(lot.model_copy(update={"age": None})) for lot in problem.lots)
    latest = problem.lead_periods + 8
    return any(lot.arrives > latest or lot.last > lot.arrives + problem.life for lot in lots)


def _placed_in(order: PlacedOrder, problem: Shelf) -> int:
    """Return the period of an order. One with only its arrival was placed a lead time before."""
    if order.ordered_on is None:
        return arrival_of(order, problem) - problem.lead_periods
    return (order.ordered_on - problem.dates[0]).days // days_in_a_period(problem)
