"""Reads an expiry as it is written, and gives the last day on which the lot can be sold.

- A day is that day.
- 03/2026, Mar-26 and 2026-03 are the last day of the month, and so for a week or a year.
- 260310 is the year, month and day of a GS1 code, in which the day 00 is the month's end.
- 30 days, or 30 under "Days left", is so long after today. A lot with 0 can be sold today.
"""

import calendar
import datetime
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.dates import CalendarPeriod, read_date
from pyomo_models.problems.periods import DAY, LETTERS, Period, plain_letters, unit_named
from pyomo_models.problems.units import tokens

_PREFIX = re.compile(r"(?i)^(exp(iry|ires)?|bbe?|bbd|mhd|\(17\))[.: ]*")
_NONE = re.compile(r"(?i)n/?a|none|null|nan|nat|never|no expiry|-+|–|0000-00-00.*|00[./]00[./]0000")
_SHORT_DATE = re.compile(r"\d{6}|\d\d?[-/. ]\d\d|\d\d[-/. ]?[^\W\d]{3,}|[^\W\d]{3,}[-/. ']*\d\d")
#: A year such as 2999 or 9999 is how some systems write "never".
_FAR_YEAR = re.compile(r"(?<!\d)(2[3-9]|[3-9]\d)\d\d[-/.]\d|\d[-/.](2[3-9]|[3-9]\d)\d\d(?!\d)")
_NUMBER = re.compile(r"(-?\d{1,4}(?:[.,]\d+)?) ?([^\W\d]*)")
#: A short form is taken for a date only from so many years before today to so many after it.
_YEARS_BACK, _YEARS_AHEAD = 3, 30
#: With no --date-order, six digits are tried in these ways. Y is a year of four digits.
_USUAL_ORDERS = ("Ym", "ymd", "mY")
#: With no day known, any date from this year on is plausible.
_EARLIEST_YEAR = 2015
#: No lot is given by the number of a period from this size on.
_NO_PERIOD = 1000


class TimeLeft(NamedTuple):
    days: int


#: A last day, a time left, the number of a period, or no expiry.
Expiry = datetime.date | TimeLeft | int | None


def unit_of_time_left(label: str) -> str | None:
    """Return the unit in a heading such as "Expiry (In Days)". "Expiry month" has none."""
    if "dte" in tokens(label):
        return "day"
    plural = (word for word in tokens(label) if word.endswith(("s", "e", "en")))
    return next(filter(None, map(unit_named, plural)), None)


def read_expiry(
    cell: Cell,
    period: CalendarPeriod | None,
    unit: str | None,
    today: datetime.date | None,
    order: str | None,
    orders_of_six: Sequence[str] = _USUAL_ORDERS,
) -> Expiry:
    """`period` is the cell as a date, if it is one, and `unit` is that of a plain number."""
    text = _bare(cell)
    if _NONE.fullmatch(text):
        return None
    if match := _NUMBER.fullmatch(text):
        number, word = float(match[1].replace(",", ".")), plain_letters(match[2])
        own = unit_named(word) or LETTERS.get(word) if word else unit
        if own == "period":
            return int(number)
        if own:
            return TimeLeft(math.floor(number * Period(own).over(DAY) + 1e-9))
    if _SHORT_DATE.fullmatch(text):
        return plausible_day(text, today, orders_of_six)
    period = period or read_date(text, order or "dmy")
    if period and period.is_dated:
        return period.last_day
    if _FAR_YEAR.search(text):
        return datetime.date.max
    if re.fullmatch(r"-?\d+", text) and int(text) < _NO_PERIOD:
        return int(text)
    raise InputError(_no_date(text))


def plausible_day(text: str, today: datetime.date | None, orders: Sequence[str]) -> datetime.date:
    """Read a short form as the likeliest day that is near today. A month gives its last.

    `orders` are the ways to read six digits, the likeliest first.
    """
    first, last = _EARLIEST_YEAR, 2069
    if today:
        first, last = today.year - _YEARS_BACK, today.year + _YEARS_AHEAD
    for year, month, day in _readings(text, orders):
        with suppress(ValueError):
            if first <= year <= last and 1 <= month <= 12:
                return datetime.date(year, month, day or calendar.monthrange(year, month)[1])
    raise InputError(_no_date(text))


def six_digit_orders(
    cells: Iterable[Cell], today: datetime.date | None, chosen: str | None
) -> Sequence[str]:
    """Return the one way to read a column's cells of six digits, of which `chosen` comes first.

    If no way fits them all, each cell takes the first that fits it. Raises InputError if they all
    fit a way that only --date-order can choose.
    """
    texts = [text for text in map(_bare, cells) if re.fullmatch(r"\d{6}", text)]

    def misfits(order: str) -> list[str]:
        return [text for text in texts if not _is_plausible(text, today, order)]

    orders = (*filter(None, [chosen]), *_USUAL_ORDERS)
    if fitting := next((order for order in orders if not misfits(order)), None):
        return [fitting]
    if fitting := next((order for order in ("dmy", "mdy") if not misfits(order)), None):
        raise InputError(
            f"{misfits('ymd')[0]!r} is no date near today if its year comes first; "
            f"give --date-order {fitting}, or write it as in 2025-01-31"
        )
    return orders


def _is_plausible(text: str, today: datetime.date | None, order: str) -> bool:
    with suppress(InputError):
        return bool(plausible_day(text, today, [order]))
    return False


def _bare(cell: Cell) -> str:
    return _PREFIX.sub("", label_of(cell))


def _readings(text: str, orders: Sequence[str]) -> Iterator[tuple[int, int, int]]:
    """Yield the years, months and days that a short form may mean, the likeliest first."""
    numbers = [int(digits) for digits in re.findall(r"\d\d?", text)]
    if len(numbers) == 3:
        one, two, three = numbers
        readings = {
            "Ym": (100 * one + two, three, 0),
            "ymd": (2000 + one, two, three),
            "mY": (100 * two + three, one, 0),
            "dmy": (2000 + three, two, one),
            "mdy": (2000 + three, one, two),
        }
        yield from (readings[order] for order in orders)
    elif len(numbers) == 2:
        yield 2000 + numbers[1], numbers[0], 0
        yield 2000 + numbers[0], numbers[1], 0
    elif (period := read_date(text, "dmy")) and period.unit == "month":
        yield period.first_day.year, period.first_day.month, 0


def _no_date(text: str) -> str:
    return (
        f"{text!r} is no expiry near today; write it as in 2025-01-31, 01/2025 or 30 days, or "
        "say what its numbers count with --unit expires=days"
    )
