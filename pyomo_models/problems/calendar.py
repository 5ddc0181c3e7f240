"""When an order can be placed, and when it then arrives. Today is day 0."""

import re
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

EVERY_DAY, MONDAY_TO_FRIDAY = frozenset(range(7)), frozenset(range(5))
_WORKING_DAYS = re.compile(r"\s*(\d{1,3})(?:\.0*)?\s*(?:work(?:ing)?|business)[ _-]?days?\s*", re.I)


def working_days_in(value: object) -> int | None:
    """Read a lead time such as "2 working days". Return None for any other value."""
    match = _WORKING_DAYS.fullmatch(value) if isinstance(value, str) else None
    return int(match[1]) if match else None


class OrderCalendar(NamedTuple):
    """Weekdays are numbered from Monday as 0."""

    first_weekday: int
    lead_time: int
    #: Whether the lead time counts only the order days.
    in_working_days: bool = False
    order_days: frozenset[int] = EVERY_DAY
    delivery_days: frozenset[int] = EVERY_DAY
    #: The days on which nothing is delivered, whatever their weekday.
    closed: frozenset[int] = frozenset()

    def arrival(self, day: int) -> int:
        """An order that falls due on a day with no delivery comes with the next one."""
        due = day + self.lead_time
        if self.in_working_days:
            working = self._days_from(day + 1, self.order_days)
            due = max([day, *(next(working) for _ in range(self.lead_time))])
        return next(
            own for own in self._days_from(due, self.delivery_days) if own not in self.closed
        )

    def deliveries(self, days: int, *, orders_today: bool = False) -> dict[int, int]:
        """Return the day of each delivery within so many days, with the day on which to order it.

        Of several days that lead to one delivery, the last knows the most. `orders_today` makes
        today an order day, and the one for its delivery.
        """
        ordering = (day for day in range(days) if self._weekday(day) in self.order_days)
        found = {self.arrival(day): day for day in ordering}
        if orders_today:
            found[self.arrival(0)] = 0
        return {arrival: day for arrival, day in sorted(found.items()) if arrival < days}

    def _weekday(self, day: int) -> int:
        return (self.first_weekday + day) % 7

    def _days_from(self, first: int, weekdays: frozenset[int]) -> Iterator[int]:
        return (day for day in count(first) if self._weekday(day) in weekdays)
