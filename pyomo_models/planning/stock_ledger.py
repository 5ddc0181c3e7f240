"""Works out an item's lots from the orders that were placed. Periods are counted from today's as 0.

- An order that is due today or later is under way.
- A count with no dates is shared out over the deliveries that can still be sold, the latest first.
  If some customers take the freshest, the sales are followed first to see which are left.
- With no count or an old one, the stock is rolled forward through the deliveries, the sales and
  expiry.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pyomo_models.inputs.entries import Entry, PlacedOrder
from pyomo_models.messages import Message, stock_warnings, supply_warnings
from pyomo_models.planning.plans import validated
from pyomo_models.problems.calendar import OrderCalendar
from pyomo_models.problems.periods import Period
from pyomo_models.problems.shelf import Holding, Shelf
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import quantity

#: A count is old if it is more than this many days before today.
_FRESH_DAYS = 1
#: A count above the known deliveries is to be expected if those miss this many periods of a life.
_UNKNOWN_PERIODS = 7
_TRACE = 1e-9
#: Many items share a calendar and their order dates.
_arrival = lru_cache(maxsize=8192)(OrderCalendar.arrival)


@dataclass
class _Lot:
    quantity: float
    #: The period in which it was aged 0, and the last in which it can be sold.
    born: int
    last: float


def with_orders_placed(entry: Entry) -> Entry:
    """An entry that is invalid is left as it is, for validation to say why."""
    if not (entry.orders_placed or (entry.orders_placed is not None and entry.counted_on)):
        return entry
    problem = validated(entry)
    if not isinstance(problem, Shelf):
        return entry
    ledger = StockLedger(entry, problem)
    lots = [*ledger.on_hand(), *ledger.under_way()]
    warnings = [own for own in entry.warnings if own.code not in ledger.settled]
    entry = entry._replace(warnings=(*warnings, *ledger.warnings))
    return entry.changed({"lots": lots, "opening_stock": None, "opening_age": None})


def days_in_a_period(problem: Shelf) -> int:
    days = (problem.dates[-1] - problem.dates[0]).days
    return max(round(days / len(problem.demands)), 1)


def arrival_of(order: PlacedOrder, problem: Shelf) -> int:
    """Return the period in which an order arrives."""
    return arrivals_of([order], problem)[0]


def arrivals_of(orders: Iterable[PlacedOrder], problem: Shelf) -> list[int]:
    today, calendar = problem.dates[0], problem.calendar
    days = days_in_a_period(problem)
    return [
        math.ceil((arrives - today).days / days - 0.1)
        if arrives
        else _arrival(calendar, round(((ordered_on or today) - today).days / days))
        for _, ordered_on, arrives in orders
    ]


class StockLedger:
    """`today` is a period of the history. By default it is the one after the sales."""

    def __init__(self, entry: Entry, problem: Shelf, today: int | None = None) -> None:
        self._entry, self._problem, self._past = entry, problem, entry.past
        if entry.past and entry.past.is_borrowed:
            self._past = None
        self._today = entry.past.sales.count if today is None and entry.past else today or 0
        self._deliveries: dict[int, float] = defaultdict(float)
        orders = entry.orders_placed or ()
        for order, period in zip(orders, arrivals_of(orders, problem), strict=True):
            self._deliveries[period] += order.quantity
        self.warnings: list[Message] = []
        #: The codes of the entry's warnings that the orders have answered.
        self.settled: set[str] = set()
        opening = Holding(quantity=problem.opening_stock, age=problem.opening_age or None)
        self._given = [lot for lot in (opening, *problem.lots) if lot.quantity]

    def under_way(self) -> list[Mapping[str, Any]]:
        """An order that the stock list has too, with its day or with none, counts once."""
        problem, lots = self._problem, list[Mapping[str, Any]]()
        coming = {
            period: units for period, units in self._deliveries.items() if period >= 0 and units
        }
        unexplained = math.fsum(coming.values())
        for lot in filter(self._is_awaited, self._given):
            if lot.arrives is None:
                explained = min(lot.quantity, unexplained)
                unexplained -= explained
                lot = lot.model_copy(update={"quantity": lot.quantity - explained})
                if explained and not lot.quantity:
                    self.settled.add(stock_warnings.UNDATED_ORDER.code)
            elif not problem.is_overdue(lot):
                coming.pop(problem.in_periods(lot).arrives - 1, None)
            lots += [self._as_given(lot)] if lot.quantity else []
        return [
            *lots,
            *(
                {"quantity": units, "arrives": period + 1}
                for period, units in sorted(coming.items())
            ),
        ]

    def on_hand(self) -> list[Mapping[str, Any]]:
        problem, counted_on = self._problem, self._entry.counted_on
        given = [lot for lot in self._given if not self._is_awaited(lot)]
        dated = [lot for lot in given if (lot.age, lot.expires, lot.arrives) != (None, None, None)]
        undated = math.fsum(lot.quantity for lot in given if lot not in dated)
        values = self._entry.values
        has_count = values.get("lots") is not None or values.get("opening_stock") is not None
        is_old = counted_on and (problem.dates[0] - counted_on).days > _FRESH_DAYS
        if has_count and not (is_old and self._past):
            known = [self._lot(lot) for lot in dated]
            return [*map(self._as_given, dated), *self._stated(self._with_ages(undated, 0, known))]
        first = min(self._deliveries, default=0)
        if not self._past:
            is_unknown = any(-problem.life < period < 0 for period in self._deliveries)
            self.warnings += [supply_warnings.STOCK_NOT_KNOWN()] if is_unknown else []
            return []
        lots, start = [self._lot(lot) for lot in dated], "its first known delivery"
        if has_count and counted_on:
            first = arrival_of(PlacedOrder(0.0, None, counted_on), problem)
            lots += self._with_ages(undated, first, lots)
            start = f"the count of {counted_on}"
        self.settled |= {stock_warnings.COUNTED_LONG_AGO.code}
        self.warnings.append(supply_warnings.STOCK_ROLLED_FORWARD(start=start))
        return self._stated(self._rolled(lots, first, 0))

    def _with_ages(self, total: float, morning: int, known: list[_Lot]) -> list[_Lot]:
        """Share out a count on the morning of a period, beside the lots whose ages are known."""
        life = self._problem.life
        earliest = min(self._deliveries, default=morning)
        if not total or earliest >= morning:
            return [self._fresh(total, morning)] if total else []
        self.settled.add(stock_warnings.UNDATED_STOCK.code)
        alive = sorted((t for t in self._deliveries if morning - life < t < morning), reverse=True)
        room = {
            t: self._deliveries[t] - sum(lot.quantity for lot in known if lot.born == t)
            for t in alive
        }
        left = dict.fromkeys(alive, 0.0)
        freshest_share: float = getattr(self._problem, "freshest_share", 0.0)
        if self._past and freshest_share and not known:
            left |= {lot.born: lot.quantity for lot in self._rolled([], earliest, morning)}
            share = min(total / max(sum(left.values()), _TRACE), 1.0)
            left = {t: self._whole(share * units) for t, units in left.items()}
        rest = total - sum(left.values())
        for period in alive:
            added = max(min(rest, room[period] - left[period]), 0.0)
            left[period], rest = left[period] + added, rest - added
        lots = [self._fresh(units, period) for period, units in left.items()]
        if rest > _TRACE:
            lots.append(self._fresh(rest, int(max(earliest - 1, morning - life + 1))))
            if earliest - (morning - life) <= _UNKNOWN_PERIODS:
                self.warnings.append(
                    supply_warnings.MORE_THAN_DELIVERED(
                        count=quantity(total), alive=quantity(total - rest)
                    )
                )
        return lots

    def _rolled(self, lots: list[_Lot], first: int, end: int) -> list[_Lot]:
        """Carry some lots from the morning of one period to that of a later one."""
        assert self._past
        problem, sold = self._problem, self._past.sales.sold[:, self._past.series]
        freshest_share = getattr(problem, "freshest_share", 0.0)
        for period in range(first, end):
            if units := self._deliveries.get(period):
                lots = sorted(
                    [*lots, self._fresh(units, period)], key=lambda lot: (lot.last, lot.born)
                )
            sales = float(sold[self._today + period]) if self._today + period >= 0 else 0.0
            on_sale = [lot for lot in lots if lot.last >= period]
            _take(on_sale[::-1], sales * freshest_share)
            _take(on_sale, sales * (1 - freshest_share))
            lots = [lot for lot in lots if lot.last > period and lot.quantity > _TRACE]
            for lot in lots if problem.lot.decays else ():
                lot.quantity *= _survival(problem, period - lot.born)
        return lots

    def _stated(self, lots: list[_Lot]) -> list[Mapping[str, Any]]:
        """Return lots as a problem states them, in periods from 1."""
        stated: list[Mapping[str, Any]] = []
        for lot in lots:
            own: dict[str, Any] = {"quantity": self._whole(lot.quantity)}
            own |= {"arrives": lot.born + 1} if lot.born < 0 else {}
            own |= (
                {"expires": int(lot.last) + 1}
                if lot.last < lot.born + self._problem.life - 1
                else {}
            )
            stated += [own] if own["quantity"] > _TRACE else []
        return stated

    def _whole(self, units: float) -> float:
        return float(round(units)) if getattr(self._problem, "whole_units", False) else units

    def _fresh(self, units: float, period: int) -> _Lot:
        return _Lot(units, period, period + self._problem.life - 1)

    def _lot(self, holding: Holding) -> _Lot:
        lot = self._problem.in_periods(holding)
        return _Lot(lot.quantity, lot.arrives - 1 - math.ceil(lot.age - _TRACE), lot.last - 1)

    def _is_awaited(self, lot: Holding) -> bool:
        is_today = lot.arrives in (1, self._problem.start_date)
        return lot.on_order or is_today or self._problem.in_periods(lot).arrives > 1

    def _as_given(self, lot: Holding) -> Mapping[str, Any]:
        """An age is in the problem's unit of time by now, and must say so."""
        own, unit = lot.model_dump(exclude_defaults=True), self._problem.time_unit
        return own | {"age": Stated(lot.age, Period(unit))} if lot.age and unit else own


def _take(lots: list[_Lot], wanted: float) -> None:
    for lot in lots:
        taken = min(lot.quantity, wanted)
        lot.quantity, wanted = lot.quantity - taken, wanted - taken


def _survival(problem: Shelf, age: int) -> float:
    ends = (max(own * problem.period_length - problem.fresh_period, 0.0) for own in (age, age + 1))
    before, after = (
        problem.decay_rate * time**problem.decay_shape + problem.decay_linear * time**2 / 2
        for time in ends
    )
    return math.exp(before - after)
