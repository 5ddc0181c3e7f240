"""The days on which an item can be ordered, delivered and sold."""

import datetime
import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from pyomo_models.errors import InputError
from pyomo_models.messages import Message
from pyomo_models.problems import parameters as p
from pyomo_models.problems.calendar import (
    EVERY_DAY,
    MONDAY_TO_FRIDAY,
    OrderCalendar,
    working_days_in,
)
from pyomo_models.problems.lists import as_list, date_in, weekdays_in
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.shelf import Shelf

#: The first parameters need periods of a day. The second need a plan with an end.
BY_THE_DAY = ("order_days", "lead_working_days", "closed_dates", "supplier_closed_dates")
BY_DATE = ("closed_dates", "supplier_closed_dates", "listed_from", "listed_until")


class ShelfWithCalendar(Shelf):
    """Periods are counted from 0 here."""

    order_days: str | None = p.ORDER_DAYS.field(default=None)
    lead_working_days: int | None = p.LEAD_WORKING_DAYS.field(default=None)
    closed_dates: tuple[str, ...] = p.CLOSED_DATES.field(default=())
    supplier_closed_dates: tuple[str, ...] = p.SUPPLIER_CLOSED_DATES.field(default=())
    listed_from: str | None = p.LISTED_FROM.field(default=None)
    listed_until: str | None = p.LISTED_UNTIL.field(default=None)
    fixed_order: float | None = p.FIXED_ORDER.field(default=None)

    @classmethod
    def on_one_clock(cls, given: Mapping[str, object]) -> tuple[Mapping[str, Any], list[Message]]:
        if (days := working_days_in(given.get("lead_time"))) is not None:
            given = {name: value for name, value in given.items() if name != "lead_time"}
            given["lead_working_days"] = days
        return super().on_one_clock(given)

    @field_validator("order_days", mode="before")
    @classmethod
    def _as_weekdays(cls, given: object) -> object:
        return " ".join(map(str, given)) if isinstance(given, list | tuple) else given

    @field_validator("listed_from", "listed_until", mode="before")
    @classmethod
    def _as_a_date(cls, given: object, info: ValidationInfo) -> object:
        return None if given is None else date_in(info.field_name or "", given).isoformat()

    @field_validator("closed_dates", "supplier_closed_dates", mode="before")
    @classmethod
    def _as_dates(cls, given: object, info: ValidationInfo) -> object:
        name = info.field_name or ""
        return tuple(date_in(name, day).isoformat() for day in as_list(name, given))

    @property
    def is_long_run(self) -> bool:
        return self.forecast is None and self.periods is None

    @property
    def is_daily(self) -> bool:
        """Whether the periods are days of the calendar."""
        if self.start_date is None or self.time_unit is None:
            return False
        return math.isclose(Period(self.time_unit, self.period_length).over(DAY), 1)

    @cached_property
    def first_weekday(self) -> int:
        """Today's weekday, with Monday as 0."""
        return self.dates[0].weekday() if self.dates else 0

    @cached_property
    def deliveries(self) -> Mapping[int, int] | None:
        """The period of each delivery that can be ordered, with the period in which it is ordered.

        It is None if the lead time and the delivery days say all.
        """
        is_forced = self.fixed_order and self.delivery_days is not None
        if not (is_forced or self._given(BY_THE_DAY) or self._given(BY_DATE)):
            return None
        found = _deliveries(self.calendar, len(self.demands), bool(self.fixed_order))
        if self.delivery_periods is not None:
            found = {due: own for due, own in found.items() if due + 1 in self.delivery_periods}
        # The first delivery that is needed is the last one that is in time for the first day.
        first = max((due for due in found if due <= self._first_listed), default=0)
        is_needed = {due: first <= due <= self.last_listed for due in found}
        return {
            due: own
            for due, own in found.items()
            if is_needed[due] or (self.fixed_order and not own)
        }

    @cached_property
    def calendar(self) -> OrderCalendar:
        in_working_days = self.lead_working_days is not None
        order_days = MONDAY_TO_FRIDAY if in_working_days else EVERY_DAY
        return OrderCalendar(
            first_weekday=self.first_weekday,
            lead_time=self.lead_working_days or super().lead_periods,
            in_working_days=in_working_days,
            order_days=weekdays_in(self.order_days, "order_days")
            if self.order_days
            else order_days,
            delivery_days=weekdays_in(self.delivery_days) if self.delivery_days else EVERY_DAY,
            closed=frozenset(map(self._day, (*self.closed_dates, *self.supplier_closed_dates))),
        )

    @property
    def lead_periods(self) -> int:
        """The lead time of the next order that can be placed."""
        if not self.deliveries:
            return self.lead_working_days or super().lead_periods
        due, placed = next(iter(self.deliveries.items()))
        return due - placed

    @cached_property
    def open_periods(self) -> list[int]:
        if self.deliveries is None:
            return super().open_periods
        return [due + 1 for due in self.deliveries]

    @cached_property
    def last_listed(self) -> float:
        """The last period in which anything is sold, which may lie outside the plan."""
        if self.listed_until is None:
            return math.inf
        day, last = self._day(self.listed_until), (self.dates[-1] - self.dates[0]).days
        if day >= last:
            return day * len(self.demands) // last
        return bisect_right(self.dates, date_in("listed_until", self.listed_until)) - 1

    def open_shares(self, count: int) -> list[float] | None:
        """Return the share of each period in which the item is on sale, or None if it always is."""
        if not (self.start_date and self._given(("closed_dates", "listed_from", "listed_until"))):
            return None
        starts = [self._day(day.isoformat()) for day in self.first_days(count)]
        first = self._day(self.listed_from) if self.listed_from else 0
        end = self._day(self.listed_until) + 1 if self.listed_until else starts[-1]
        closed = sorted(set(map(self._day, self.closed_dates)))
        shares = []
        for start, following in pairwise(starts):
            low, high = max(start, first), min(following, end)
            days = high - low - (bisect_left(closed, high) - bisect_left(closed, low))
            shares.append(max(days, 0) / max(following - start, 1) if high > low else 0.0)
        return shares

    @property
    def _first_listed(self) -> int:
        if self.listed_from is None:
            return 0
        return bisect_right(self.dates, date_in("listed_from", self.listed_from)) - 1

    def _day(self, date: str) -> int:
        today = date_in("start_date", self.start_date)
        return (datetime.date.fromisoformat(date) - today).days

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) not in (None, ())]

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        for name in self._given((*BY_THE_DAY, *BY_DATE)):
            words = "a lead_time in working days" if name == "lead_working_days" else name
            about = [name, "lead_time"] if name == "lead_working_days" else [name]
            if self.start_date is None:
                raise InputError(f"{words} goes by dates; give start_date, or --today", about=about)
            if name in BY_THE_DAY and not self.is_daily:
                raise InputError(
                    f'{words} needs periods of a day; give time_unit = "day", or daily sales',
                    about=about,
                )
            if name in BY_DATE and self.is_long_run:
                raise InputError(f"{name} goes by period; give a forecast or periods", about=about)
        if self.lead_working_days is not None and self.lead_time:
            raise InputError(
                "lead_time and lead_working_days are both given; leave one out", about=["lead_time"]
            )
        if self.order_days is not None:
            weekdays_in(self.order_days, "order_days")
        if self.listed_from and self.listed_until and self.listed_until < self.listed_from:
            raise InputError(
                "listed_until is before listed_from; for a new season, leave listed_until out or "
                "give its new date",
                about=["listed_until", "listed_from"],
            )
        return self


@lru_cache(maxsize=1024)
def _deliveries(calendar: OrderCalendar, periods: int, orders_today: bool) -> Mapping[int, int]:
    """A supplier's items share their calendar."""
    return calendar.deliveries(periods, orders_today=orders_today)
