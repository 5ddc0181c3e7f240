"""The checker's own period, compiled. It shares no code with the search.

It follows the steps of a period as the model's page states them, and writes what happens into a
ledger with a row for each entry and a column for each path.
"""

import math
from typing import NamedTuple

from pyomo_models.checker import ordering as flow
from pyomo_models.common.arrays import Floats, Records
from pyomo_models.kinds.stochastic.check_customers import Customers
from pyomo_models.kinds.stochastic.compiling import compilable, compiled

#: The ledger has these entries after the flows: the order, the units sold, the given stock that
#: arrives, and the stock on hand that the period finds and that it leaves.
ORDER, SALES, GIVEN, FOUND, CARRIED, ENTRIES = range(flow.ABANDONED + 1, flow.ABANDONED + 7)
_ROUNDING = 1e-7


class Terms(NamedTuple):
    life: float
    #: The last period in which anything can be sold.
    end_of_listing: float
    room: float
    has_backlog: bool
    #: Whether deliveries neither expire nor decay by their age, and so need not be told apart.
    merges_lots: bool
    #: The cost of an order by its period of delivery. That of the long run is whole weeks long.
    order_costs: Floats
    #: Each row holds a quantity, and the unit cost from that quantity on.
    prices: Floats


class Store(NamedTuple):
    """The lots in use come first, in the order of their expiry. The rest keep the free rows."""

    lots: Records
    stock: Floats
    backlog: Floats
    #: A row to work in.
    wanted: Floats


@compiled
def trade(
    terms: Terms,
    store: Store,
    held: int,
    today: int,
    order: Floats,
    due: int,
    customers: Customers,
    ledger: Floats,
) -> int:
    """Carry out a period up to its decay. `held` lots are in use; return how many then are.

    The order arrives in the period `due`. The ledger holds a few periods, and each is written over
    the oldest.
    """
    demand, freshest = customers.demand[today], customers.freshest[today]
    day = ledger[today % len(ledger)]
    for entry in day:
        entry[:] = 0.0
    held = _place(terms, store, held, due, order, day)
    lots, stock, wanted = store.lots[:held], store.stock, store.wanted
    for lot in lots:
        if lot["arrives"] < today:
            _count(stock[lot["row"]], day[FOUND])
        elif lot["arrives"] == today:
            _count(stock[lot["row"]], day[flow.DELIVERY if lot["is_ordered"] else GIVEN])
    _clear(lots, stock, today, today - 1, day[flow.WRITTEN_OFF])
    if terms.has_backlog:
        _draw_down(lots, stock, today, store.backlog, day[SALES])
    if terms.room < math.inf:
        wanted[:] = 0.0
        _count_on_hand(lots, stock, today, wanted)
        for path in range(len(wanted)):
            wanted[path] = max(wanted[path] - terms.room, 0.0)
        _draw_down(lots, stock, today, wanted, day[flow.WRITTEN_OFF])

    _count(demand, day[flow.DEMAND])
    for path in range(len(wanted)):
        wanted[path] = freshest[path]
    _draw_down(lots[::-1], stock, today, wanted, day[SALES])
    _count(wanted, day[flow.UNMET])
    for path in range(len(wanted)):
        wanted[path] = demand[path] - freshest[path]
    _draw_down(lots, stock, today, wanted, day[SALES])
    _count(wanted, day[flow.UNMET])
    if terms.has_backlog:
        _count(day[flow.UNMET], store.backlog)
        _count(store.backlog, day[flow.BACKLOG])

    _clear(lots, stock, today, today, day[flow.WRITTEN_OFF])
    _count_on_hand(lots, stock, today, day[flow.CLOSING_STOCK])
    _count(day[flow.CLOSING_STOCK], day[CARRIED])
    return _tidy(terms, lots, stock, today)


@compiled
def run_out(store: Store, held: int, end: int, repeated: Floats, day: Floats) -> None:
    """Step through the run-out, from expiry to expiry, for as long as any stock can expire."""
    lots, stock, sold_until = store.lots[:held], store.stock, end
    for lot in lots:
        if lot["last"] < math.inf:
            # Whole rounds of the repeated demand are added at once, as an expiry may be far off.
            rounds, rest = divmod(int(lot["last"]) + 1 - sold_until, len(repeated))
            demand = 0.0
            for ahead in range(len(repeated)):
                times = rounds + (ahead < rest)
                demand += times * repeated[(sold_until - end + ahead) % len(repeated)]
            store.wanted[:] = demand
            _draw_down(lots, stock, end, store.wanted, day[flow.LEFT_OVER])
            _clear(lots, stock, end, int(lot["last"]), day[flow.RUN_OUT_WASTE])
            sold_until = int(lot["last"]) + 1
    _count_on_hand(lots, stock, end, day[flow.LEFT_OVER])
    _count(store.backlog, day[flow.ABANDONED])


@compilable
def _place(terms: Terms, store: Store, held: int, due: int, order: Floats, day: Floats) -> int:
    """Charge an order, and list it as a lot."""
    if _is_nothing(order):
        return held
    costs = day[flow.ORDER_COST]
    order_cost = terms.order_costs[due % len(terms.order_costs)]
    _count(order, day[ORDER])
    for path in range(len(order)):
        costs[path] = order_cost * (order[path] > 0)
    for tier in range(1, len(terms.prices)):
        for path in range(len(order)):
            if order[path] >= terms.prices[tier, 0] * (1 - _ROUNDING):
                day[flow.DISCOUNT, path] = (terms.prices[0, 1] - terms.prices[tier, 1]) * order[
                    path
                ]

    lots, last = store.lots, min(due + terms.life - 1, terms.end_of_listing)
    row, place = lots[held]["row"], 0
    for lot in lots[:held]:
        place += lot["last"] < last or (lot["last"] == last and lot["born"] <= due)
    for later in range(held, place, -1):
        lots[later] = lots[later - 1]
    new = lots[place]
    new["arrives"], new["last"], new["born"], new["is_ordered"], new["row"] = (
        due,
        last,
        due,
        True,
        row,
    )
    store.stock[row] = 0.0
    _count(order, store.stock[row])
    return held + 1


@compilable
def _draw_down(lots: Records, stock: Floats, today: int, wanted: Floats, taken: Floats) -> None:
    """Move units from the lots on hand to `taken`. What they lack stays in `wanted`."""
    for number in range(len(lots)):
        if _is_nothing(wanted):
            break
        if lots[number]["arrives"] <= today:
            quantity = stock[lots[number]["row"]]
            for path in range(len(wanted)):
                part = min(quantity[path], wanted[path])
                quantity[path] -= part
                wanted[path] -= part
                taken[path] += part


@compilable
def _clear(lots: Records, stock: Floats, today: int, last: int, cleared: Floats) -> None:
    """Empty the lots on hand that cannot be sold after the period `last`."""
    for lot in lots:
        if lot["arrives"] <= today and lot["last"] <= last:
            _count(stock[lot["row"]], cleared)
            stock[lot["row"]] = 0.0


@compilable
def _tidy(terms: Terms, lots: Records, stock: Floats, today: int) -> int:
    """Drop the empty lots, join those that need not be told apart, and count the rest."""
    kept, pool = 0, -1
    for number in range(len(lots)):
        row = lots[number]["row"]
        if (
            terms.merges_lots
            and lots[number]["arrives"] <= today
            and lots[number]["last"] == math.inf
        ):
            if pool >= 0:
                _count(stock[row], stock[pool])
                continue
            pool = row
        elif _is_nothing(stock[row]):
            continue
        free_row = lots[kept]["row"]
        lots[kept] = lots[number]
        lots[number]["row"], lots[kept]["row"] = free_row, row
        kept += 1
    return kept


@compilable
def _count_on_hand(lots: Records, stock: Floats, today: int, total: Floats) -> None:
    for lot in lots:
        if lot["arrives"] <= today:
            _count(stock[lot["row"]], total)


@compilable
def _count(units: Floats, total: Floats) -> None:
    for path in range(len(units)):
        total[path] += units[path]


@compilable
def _is_nothing(units: Floats) -> bool:
    if units[0] != 0:
        return False
    # Counting them all is vectorised, and a loop that stops at the first is not.
    count = 0
    for path in range(len(units)):
        count += units[path] != 0
    return count == 0
