"""Gives the rows that are planned by period their past sales, and the history's calendar."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.row_models import as_schedule, is_uncertain
from pyomo_models.inputs.dated.sales_table import sales_table
from pyomo_models.inputs.entries import Entry, PastSales
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.periods import Period
from pyomo_models.problems.units import Stated
from pyomo_models.sales import Sales

#: A history with no amount for longer than this may hold a mistyped date.
_LONG_GAP = Period("day", 60)


class SalesByPeriod:
    """The table of sales is made only if some row needs it."""

    def __init__(self, history: DatedFiles) -> None:
        self.history, self.reading = history, history.reading

    @cached_property
    def sales(self) -> Sales:
        return sales_table(self.history)

    def is_forecast(self, entry: Entry) -> bool:
        """Whether a row gets its forecast from the history."""
        is_row = isinstance(entry.given, dict)
        return is_row and is_uncertain(entry, self.reading) and not self.reading.forecast

    def with_past(self, entry: Entry, own: Entry, series: int | None) -> Entry:
        """`entry` is the row `own` of the list, with the values of any series that it matches."""
        is_set = self.reading.changes.get("demand") is not None
        if self.reading.forecast and series is not None:
            # Beside a forecast the sales are not needed, so a history that is too long is no fault.
            with suppress(InputError):
                return entry._replace(
                    past=PastSales(self.sales, series, None, "nothing" if is_set else "spread")
                )
        if not self.is_forecast(entry):
            return entry
        entry = self._on_calendar(entry)
        if series is None:
            return entry
        for name in ("current_waste_share", "demand_probabilities"):
            entry.values.pop(name, None)
        entry.values.setdefault("method", self.reading.defaults.get("method", "quick"))
        own_demand = own.values.get("demand", self.reading.defaults.get("demand"))
        return entry._replace(
            past=PastSales(self.sales, series, own_demand, "nothing" if is_set else "forecast")
        )

    def notes(self) -> Iterator[str]:
        sales = self.sales
        if not self.reading.forecast:
            first = self.reading.start_date or sales.period_name(sales.count)
            yield RoutineNote(f"the forecast starts with {first}; --today sets another day")
        listed = np.flatnonzero(sales.is_listed.any(axis=1))
        steps = np.diff(listed, append=listed[-1:])
        if steps.max(initial=0) > max(_LONG_GAP.over(sales.period), 2):
            before = int(listed[steps.argmax()])
            ends = map(sales.period_name, (before, before + int(steps.max())))
            yield f"it has no sales between {' and '.join(ends)}; check that both dates are right"
        if sold_out := int(sales.ran_out.sum()):
            yield RoutineNote(f"the sales of {sold_out:,} sold-out periods are a floor on demand")
        if any(file.records.wasted for file in self.history.files) and not self.reading.forecast:
            yield "its waste is not used; shelf_life and decay_rate give that"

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
