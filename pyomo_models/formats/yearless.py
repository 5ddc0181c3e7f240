"""Gives their year to days that have none, such as "3/9 - Monday" or "9 Mar".

The days are taken to lie within one year, which starts after the longest gap between them. Of the
years that fit their weekdays, it is the latest in which they have begun by today.
"""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.formats.dates import is_date, month_named, weekday_named
from pyomo_models.problems.periods import plain_letters

#: Days with a shorter gap than this between them may well span more than a year.
_LEAST_GAP = 32
#: Every calendar comes again within this many years, but for the day that a leap year adds.
_YEARS_BACK = 12
_LEAP_YEAR = 2000


class _Yearless(NamedTuple):
    #: The day and the month by each order in which the text can be read.
    readings: dict[str, tuple[int, int]]
    weekday: int | None


def lack_years(cells: Sequence[Cell]) -> bool:
    """Whether all of these are days with no year. "Mar 12" alone may also be a month."""
    found = list(map(_parsed, cells))
    if len(set(map(str, cells))) < 2 or not all(found):
        return False
    return not all(map(is_date, cells)) or any(own and own.weekday is not None for own in found)


def is_yearless(cell: Cell) -> bool:
    return _parsed(cell) is not None


def with_years(cells: Sequence[Cell], today: datetime.date | None, order: str | None) -> list[Cell]:
    """Return the cells, with each day that has no year as a date."""
    found = {k: own for k, cell in enumerate(cells) if (own := _parsed(cell))}
    example = cells[min(found)]
    if today is None:
        raise InputError(f"{example!r} has no year; give --today, which settles it")
    orders = [order] if order in ("dmy", "mdy") else ["dmy", "mdy"]
    readings = [dates for own in orders if (dates := _dated(list(found.values()), own, today))]
    if not readings:
        raise InputError(
            f"{example!r} has no year, and no one year fits all such dates; write them in full, "
            "as in 2025-01-31"
        )
    if readings[0] != readings[-1]:
        raise InputError(
            f"{example!r} could be {readings[0][0]} or {readings[1][0]}; give --date-order dmy "
            "or --date-order mdy"
        )
    dated = dict(zip(found, readings[0], strict=True))
    return [dated.get(k, cell) for k, cell in enumerate(cells)]


def _parsed(cell: Cell) -> _Yearless | None:
    if not isinstance(cell, str) or len(cell) > 40 or ":" in cell:
        return None
    text = plain_letters(cell)
    numbers = re.findall(r"\d+", text)
    words = [own for own in re.findall(r"[^\W\d_]+", text) if own not in ("st", "nd", "rd", "th")]
    months = [month for word in words if (month := month_named(word))]
    weekdays = [day for word in words if (day := weekday_named(word)) is not None]
    is_plain = len(months) + len(weekdays) == len(words) and len(weekdays) <= 1
    if not is_plain or len(numbers) + len(months) != 2 or any(len(own) > 2 for own in numbers):
        return None
    if not numbers or re.fullmatch(r"\s*\d+[., ]\d+\s*", text):
        return None
    first, second = int(numbers[0]), months[0] if months else int(numbers[1])
    is_day_first = months or re.search(r"\d\.\d+\.", text)
    readings = {"dmy": (first, second), "mdy": (first, second) if is_day_first else (second, first)}
    return _Yearless(readings, next(iter(weekdays), None))


def _dated(days: list[_Yearless], order: str, today: datetime.date) -> list[datetime.date]:
    """Return the dates in this order, or none if no year fits."""
    try:
        in_one_year = [datetime.date(_LEAP_YEAR, *own.readings[order][::-1]) for own in days]
    except ValueError:
        return []
    ordered = sorted(set(in_one_year))
    gaps = {day: (day - ordered[k - 1]).days % 366 or 366 for k, day in enumerate(ordered)}
    start = max(gaps, key=gaps.__getitem__)
    has_weekdays = all(own.weekday is not None for own in days)
    if gaps[start] < _LEAST_GAP and not has_weekdays:
        return []
    for year in range(today.year, today.year - _YEARS_BACK, -1):
        with suppress(ValueError):
            dates = [day.replace(year=year + (day < start)) for day in in_one_year]
            pairs = zip(days, dates, strict=True)
            fits_weekdays = all(own.weekday in (None, date.weekday()) for own, date in pairs)
            if fits_weekdays and min(dates) <= today:
                return dates
    return []
