"""A country's public holidays, from the `holidays` package, and the days that go with them."""

import datetime
from collections import Counter
from collections.abc import Hashable
from functools import cache
from typing import NamedTuple

from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

from pyomo_models.common.countries import holidays_in
from pyomo_models.forecasting.holidays import BY_EASTER, WIDELY_KEPT
from pyomo_models.problems.wording import counted

#: The days from a holiday that go with it, the nearest first.
_AROUND = (-1, 1, -2, -3, -4, 2)
#: A name with more days than this in a year stands for a weekday, as Sunday does in Sweden.
_MOST_DAYS = 40
#: In this year, the Orthodox Easter was five weeks after the Western.
_YEAR_OF_TWO_EASTERS = 2024


class Occasion(NamedTuple):
    #: It is the same in every year.
    key: Hashable
    name: str = ""
    is_holiday: bool = False
    #: A shop is expected to close on it once it has done so for this many years in a row.
    years_to_close: int = 2


@cache
def occasions_on(day: datetime.date, country: str) -> tuple[Occasion, ...]:
    """Return what a day is, with the most telling first. An ordinary day is only its date."""
    found = [Occasion(own, own[0], True, 1) for own in _holidays(day.year, country).get(day, ())]
    distance = (day - easter(day.year, _easter_method(country))).days
    if distance in BY_EASTER:
        found.append(Occasion(distance, _named("Easter", distance), years_to_close=1))
    for offset in () if found else _AROUND:
        other = day - datetime.timedelta(offset)
        if near := _holidays(other.year, country).get(other):
            found.append(Occasion((near[0], offset), _named(near[0][0], offset)))
            break
    date = day.month, day.day
    return *found, Occasion(date, years_to_close=1 if date in WIDELY_KEPT else 2)


@cache
def occasions_in_week(first: datetime.date, country: str) -> tuple[Occasion, ...]:
    """A week is that of its first holiday, or else the week before one."""
    days = (first + datetime.timedelta(k) for k in range(14))
    for k, day in enumerate(days):
        own = occasions_on(day, country)[0]
        if own.is_holiday or own.key == 0:
            words = "the week of" if k < 7 else "the week before"
            return (Occasion((own.key, words), f"{words} {own.name}"),)
    return ()


def _named(holiday: str, offset: int) -> str:
    side = "before" if offset < 0 else "after"
    return f"{counted(abs(offset), 'day')} {side} {holiday}" if offset else holiday


@cache
def _holidays(year: int, country: str) -> dict[datetime.date, list[tuple[str, int]]]:
    """Return each day's holidays. The days of a holiday that has several are numbered."""
    days, seen = holidays_in(country, year), Counter[str]()
    totals = Counter(name for names in days.values() for name in names)
    found: dict[datetime.date, list[tuple[str, int]]] = {}
    for day, names in sorted(days.items()):
        seen.update(names)
        if own := [(name, seen[name]) for name in names if totals[name] <= _MOST_DAYS]:
            found[day] = own
    return found


@cache
def _easter_method(country: str) -> int:
    """A country with no holiday at Easter is taken to be Orthodox if Christmas is on 7 January."""
    year = _YEAR_OF_TWO_EASTERS
    days = _holidays(year, country)
    for method in (EASTER_WESTERN, EASTER_ORTHODOX):
        if any(easter(year, method) + datetime.timedelta(k) in days for k in (-2, 0, 1)):
            return method
    return EASTER_ORTHODOX if datetime.date(year, 1, 7) in days else EASTER_WESTERN
