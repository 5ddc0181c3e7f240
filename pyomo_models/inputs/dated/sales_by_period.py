"""Gives the rows that are planned by period their past sales, and the history's calendar."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.inputs.dated.drivers.hints import driver_hints
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.row_models import as_schedule, is_uncertain
from pyomo_models.inputs.dated.sales_table import sales_table
from pyomo_models.inputs.entries import Entry, PastSales
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.periods import Period
from pyomo_models.problems.units import Stated
from pyomo_models.sales import Sales

if TYPE_CHECKING:
    from pyomo_models.inputs.dated.drivers.reading import DriverReading
    from pyomo_models.inputs.dated.new_items import NewItems

#: A history with no amount for longer than this may hold a mistyped date.
_LONG_GAP = Period("day", 60)


class SalesByPeriod:
    """The table of sales is made only if some row needs it."""

    def __init__(self, history: DatedFiles, everywhere: DatedFiles) -> None:
        """`everywhere` is the history with the shops that its effects are also learnt from."""
        self.history, self.reading, self._everywhere = history, history.reading, everywhere
        #: Whether the user's own forecast is given beside the history.
        self._is_beside = bool(history.tables.forecast)

    @cached_property
    def sales(self) -> Sales:
        if not self.reading.has_drivers:
            return self._sales_alone
        drivers = self.drivers.drivers
        is_idle = not drivers.learnt and drivers.uplift is None and drivers.is_unsupplied is None
        return self._sales_alone if is_idle else replace(self._sales_alone, drivers=drivers)

    @cached_property
    def drivers(self) -> "DriverReading":
        from pyomo_models.inputs.dated.drivers.reading import DriverReading

        return DriverReading(self._everywhere, self._sales_alone)

    @property
    def driver_names(self) -> list[str]:
        is_read = self.reading.has_drivers and self.history.tables.takes_spread
        return self.drivers.labels if is_read else []

    @cached_property
    def _sales_alone(self) -> Sales:
        return sales_table(self._everywhere)

    @cached_property
    def _series_in_sales(self) -> Sequence[int]:
        index = self.history.index
        if self._everywhere is self.history:
            return range(len(index.names))
        return index.numbers_in(self._everywhere.index).tolist()

    def is_forecast(self, entry: Entry) -> bool:
        """Whether a row gets its forecast from the history."""
        is_row = isinstance(entry.given, dict)
        return is_row and is_uncertain(entry, self.reading) and not self._is_beside

    def with_past(self, entry: Entry, own: Entry, series: int | None) -> Entry:
        """`entry` is the row `own` of the list, with the values of any series that it matches."""
        if self.is_forecast(entry):
            entry = self._on_calendar(entry)
            if series is not None:
                entry = self._with_sales(entry, own, series)
            entry = self._new_items.with_start(entry, own) if self._may_be_new(entry) else entry
            return self.forecasting(entry) if entry.past else entry
        if series is None:
            return entry
        # Beside a forecast the sales are not needed, so a history that is too long is no fault.
        with suppress(InputError):
            return self._with_sales(entry, own, series) if self._is_beside else entry
        return entry

    def forecasting(self, entry: Entry) -> Entry:
        """Have a row that has its past sales take its forecast from them."""
        assert entry.past
        past = entry.past
        for name in ("current_waste_share", "demand_probabilities"):
            entry.values.pop(name, None)
        entry.values.setdefault("method", self.reading.defaults.get("method", "quick"))
        if self.reading.has_drivers and not past.is_borrowed:
            entry = entry.warned(*self.drivers.warnings.get(past.series, ()))
            if dates := self.drivers.supplier_closed_dates.get(past.series):
                entry.values.setdefault("supplier_closed_dates", dates)
        return entry._replace(
            past=past._replace(gives="forecast") if past.gives == "spread" else past
        )

    def notes(self) -> list[str]:
        of_drivers = self.drivers.notes if self.reading.has_drivers else []
        return [*about(self.history.title, self._notes_on_sales()), *of_drivers]

    def _may_be_new(self, entry: Entry) -> bool:
        if entry.past:
            return "like" in entry.values
        has_closures = self.reading.events or self.reading.country
        return bool(has_closures or entry.values.keys() & {"like", "listed_from", "listed_until"})

    @cached_property
    def _new_items(self) -> "NewItems":
        from pyomo_models.inputs.dated.new_items import NewItems

        return NewItems(self._everywhere, self.sales)

    def _with_sales(self, entry: Entry, own: Entry, series: int) -> Entry:
        is_set = self.reading.changes.get("demand") is not None
        own_demand = own.values.get("demand", self.reading.defaults.get("demand"))
        series = self._series_in_sales[series]
        return entry._replace(
            past=PastSales(self.sales, series, own_demand, "nothing" if is_set else "spread")
        )

    def _notes_on_sales(self) -> Iterator[str]:
        sales = self.sales
        if not self._is_beside:
            first = self.reading.start_date or sales.period_name(sales.count)
            yield RoutineNote(f"the forecast starts with {first}; --today sets another day")
            yield from driver_hints(self.history, self.driver_names)
        listed = np.flatnonzero(sales.is_listed.any(axis=1))
        steps = np.diff(listed, append=listed[-1:])
        if steps.max(initial=0) > max(_LONG_GAP.over(sales.period), 2):
            before = int(listed[steps.argmax()])
            ends = map(sales.period_name, (before, before + int(steps.max())))
            yield f"it has no sales between {' and '.join(ends)}; check that both dates are right"
        if sold_out := int(sales.ran_out.sum()):
            yield RoutineNote(f"the sales of {sold_out:,} sold-out periods are a floor on demand")
        if any(file.records.wasted for file in self.history.files) and not self._is_beside:
            yield "its waste is not used; shelf_life and decay_rate give that"
        if self.reading.country and not sales.country:
            yield "--country is not used, as holidays are learnt only from dated days or weeks"
        if sales.drivers and not self.reading.start_date and (idle := _idle_periods(sales)) > 1:
            yield (
                f"its last {idle} {sales.period.noun}s have rows of 0, and count as past. If they "
                f"are still to come, give --today {sales.period_name(sales.count - idle)}"
            )

    def _on_calendar(self, entry: Entry) -> Entry:
        """Give a row the periods of the history, from the morning after it."""
        given, period = dict(entry.values), self.sales.period
        entry = as_schedule(entry._replace(given=given), self.reading)
        given.setdefault("period_length", Stated(period.times, period._replace(times=1)))
        if self.sales.days:
            today = (self.reading.start_date or self.sales.days[-1]).isoformat()
            if given.setdefault("start_date", today) != today:
                return entry.refused(
                    "start-date",
                    f"its start_date is not the day after {self.history.title}; "
                    "give it for all rows, with --today",
                )
        return entry


def _idle_periods(sales: Sales) -> int:
    """Count the periods at the end in which a file that mostly has sales has none."""
    has_sale = sales.sold.max(axis=1) > 0
    idle = int(np.argmax(has_sale[::-1]))
    return idle if has_sale[: sales.count - idle].mean() > 0.8 else 0
