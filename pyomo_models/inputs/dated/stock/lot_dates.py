"""Reads when a lot arrives, how old it is and when it expires, as the problem format has those."""

import datetime
import math
import re
from contextlib import suppress
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.expiry import TimeLeft, plausible_day, unit_of_time_left
from pyomo_models.inputs.dated.stock.counts import Dating, count_date
from pyomo_models.inputs.dated.stock.file import StockFile
from pyomo_models.inputs.dated.stock.row import StockRow
from pyomo_models.messages import Message, stock_warnings
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.units import Stated

#: A time of more days than this is cut to it, which keeps its date on the calendar.
_CENTURY = 36_500


class RowCalendar(NamedTuple):
    """What the item's row says about time."""

    today: datetime.date | None
    #: The length of a period in days, if it is known.
    period_days: float | None
    has_shelf_life: bool
    #: The number of periods in its forecast.
    periods: float


class LotDates:
    """It adds what it doubts to `warnings`, and raises InputError for a cell that is no date."""

    def __init__(
        self, file: StockFile, dating: Dating, calendar: RowCalendar, warnings: list[Message]
    ) -> None:
        self.file, self.dating, self.calendar, self.warnings = file, dating, calendar, warnings

    def of_lot(self, row: StockRow) -> dict[str, object]:
        dates: dict[str, object] = {}
        if "expires" in row.cells and (expiry := self._expiry(row)) is not None:
            dates["expires"] = expiry
        if "age" in row.cells:
            dates["age"] = row.amount("age")
        # In a row with something on order, an expected arrival is that of the order.
        if "arrives" in row.cells and (self.file.is_received or not row.units("on_order")):
            dates |= self._arrival(row, row.is_on_order or self.file.roles.is_expected)
        elif row.is_on_order:
            dates["on_order"] = True
        elif "made" in row.cells and not dates:
            # A lot ages from its making just as it does from an arrival in the past.
            dates["arrives"] = self._day_or_period(row, "made")
        if isinstance(start := dates.get("arrives"), str):
            self._doubt_start(row, start)
            if "life" in row.cells and not self.calendar.has_shelf_life:
                dates = self._by_own_life(row, start) | dates
        return dates

    def of_order(self, row: StockRow, role: str) -> dict[str, object]:
        if step := self.file.roles.steps.get(role):
            days = self.calendar.period_days
            periods = Period(step.unit).over(DAY) / days if step.unit and days else 1.0
            return {"arrives": 1 + math.ceil(step.ahead * periods - 1e-9)}
        if "arrives" in row.cells and not self.file.is_received:
            return self._arrival(row, is_awaited=True)
        return {"on_order": True}

    def _arrival(self, row: StockRow, is_awaited: bool) -> dict[str, object]:
        """A past arrival puts a lot on the shelf, so one that is still awaited is marked."""
        arrives = self._day_or_period(row, "arrives")
        is_past = arrives < str(self.calendar.today) if isinstance(arrives, str) else arrives < 1
        return {"arrives": arrives} | ({"on_order": True} if is_awaited and is_past else {})

    def is_on_hand(self, dates: dict[str, object]) -> bool:
        arrives = dates.get("arrives", 1)
        if "on_order" in dates:
            return False
        if isinstance(arrives, str):
            return arrives <= str(self.calendar.today)
        return isinstance(arrives, int) and arrives <= 1

    def _doubt_start(self, row: StockRow, start: str) -> None:
        is_of_the_past = self.file.is_received or "arrives" not in row.cells
        if is_of_the_past and start > str(self.calendar.today):
            self.warnings.append(
                stock_warnings.LOT_FROM_THE_FUTURE(
                    file=self.file.name, start=start, today=self.calendar.today
                )
            )

    def _by_own_life(self, row: StockRow, start: str) -> dict[str, object]:
        """Return the expiry that follows from a shelf life in the stock list."""
        life = row.amount("life")
        if not (isinstance(life, Stated) and life.value):
            return {}
        days = math.floor(life.value * (life.period or DAY).over(DAY))
        return {"expires": _after(datetime.date.fromisoformat(start), days - 1)}

    def _expiry(self, row: StockRow) -> str | int | None:
        file = self.file
        try:
            expiry = file.expiry(row.cells["expires"], self.calendar.today)
        except InputError as error:
            raise row.fault("expires", error) from None
        if isinstance(expiry, TimeLeft):
            return self._after_time_left(row, expiry.days)
        if isinstance(expiry, datetime.date):
            return self._dated(row, "expires", expiry)
        label = file.roles.label("expires")
        is_doubtful = expiry is not None and (label != "expires" or expiry > self.calendar.periods)
        if is_doubtful and file.unit_of_expiry is None:
            self.warnings.append(
                stock_warnings.EXPIRY_TAKEN_FOR_PERIOD(expiry=expiry, label=label, file=file.name)
            )
        return expiry

    def _after_time_left(self, row: StockRow, days: int) -> str | int:
        """Return the last day of sale or, in a plan with no dates, the last whole period."""
        today, period_days = self.calendar.today, self.calendar.period_days
        if today:
            counted_on = None if self.dating is Dating.NONE else count_date(row)
            return _after(counted_on or today, days)
        if not period_days:
            raise row.fault("expires", "it counts from today; give --today")
        return math.floor((days + 1) / period_days + 1e-9)

    def _day_or_period(self, row: StockRow, role: str) -> str | int:
        date, text = row.date(role), label_of(row.cells[role])
        if date and date.is_dated:
            return self._dated(row, role, date.first_day)
        if re.fullmatch(r"\d{6}", text):
            with suppress(InputError):
                orders = self.file.orders_of_six(role, self.calendar.today)
                return self._dated(row, role, plausible_day(text, self.calendar.today, orders))
        if role == "arrives" and re.fullmatch(r"-?\d{1,3}", text):
            unit = unit_of_time_left(self.file.roles.label(role))
            if not unit:
                return int(text)
            if self.calendar.today:
                return _after(self.calendar.today, math.ceil(int(text) * Period(unit).over(DAY)))
        raise row.fault(role, f"{text!r} is no date; write it as in 2025-01-31")

    def _dated(self, row: StockRow, role: str, day: datetime.date) -> str:
        if self.calendar.today is None:
            raise row.fault(role, "it is a date, but today's is not known; give --today")
        return day.isoformat()


def _after(day: datetime.date, days: int) -> str:
    return (day + datetime.timedelta(max(min(days, _CENTURY), -_CENTURY))).isoformat()
