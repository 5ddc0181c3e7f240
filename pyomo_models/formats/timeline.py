"""How long the periods of a dated table are, and where each starts."""

import datetime
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.dates import CalendarPeriod, read_date
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.problems.periods import DAY, Period

#: A step counts as the table's own if this share of its steps are that long.
_REGULAR = 0.8
_IN_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class Timeline(NamedTuple):
    #: A unit that results can be given in, and how many of it one period lasts.
    unit: str
    length: float
    #: Where each date's period starts, in that unit. NaN for what is no date.
    starts: Floats

    @property
    def period(self) -> Period:
        return Period(self.unit, self.length)

    @property
    def end(self) -> float:
        return float(np.nanmax(self.starts)) + self.length


def timeline_of(
    periods: Sequence[CalendarPeriod | None], cells: Sequence[Cell], chosen: str | None
) -> Timeline:
    """`cells` are the dates as typed, and `chosen` is the period if the user has named it."""
    read = zip(periods, cells, strict=True)
    kinds = {(period.unit, period.is_dated): cell for period, cell in read if period}
    if len(kinds) > 1:
        one, other = list(kinds.values())[:2]
        raise InputError(f"{one!r} and {other!r} are periods of different kinds; use one kind")
    ((unit, is_dated),) = kinds
    numbers = np.array([period.number if period else np.nan for period in periods], dtype=float)
    known = sorted({period.number for period in periods if period})
    if unit == "day" and is_dated:
        return _of_days(numbers, known, chosen)
    if chosen not in (None, unit):
        raise InputError(f"--unit date={chosen} does not fit {kinds[unit, is_dated]!r}")
    if unit == "month" and _has_no_sure_year(known, is_dated, kinds[unit, is_dated]):
        raise InputError(
            f"the year of {kinds[unit, is_dated]!r} is not clear; write it in full, as in 2025-01"
        )
    return Timeline("month", 3, 3 * numbers) if unit == "quarter" else Timeline(unit, 1, numbers)


def _has_no_sure_year(months: list[int], is_dated: bool, typed: Cell) -> bool:
    """Whether months are ambiguous.

    Nov, Dec and Jan may span two years, and Jan-12 to Jan-31 are days.
    """
    if not is_dated:
        return months[-1] <= 12 and months[-1] - months[0] == 11 and len(months) < 10
    is_short = sum(map(str.isdigit, str(typed))) <= 2
    return is_short and len({m // 12 for m in months}) > max(len({m % 12 for m in months}), 1)


def _of_days(numbers: Floats, days: list[int], chosen: str | None) -> Timeline:
    """Find the period of a list of days, which may stand for the weeks or months that they lie
    in.
    """
    dates = [datetime.date.fromordinal(day) for day in days]
    months = [12 * date.year + date.month for date in dates]
    gaps = Counter(later - day for day, later in pairwise(days))
    step, steps_of_that_length = gaps.most_common(1)[0] if gaps else (1, 0)
    is_regular = steps_of_that_length >= _REGULAR * gaps.total()
    at_an_end = all((date + datetime.timedelta(1)).day <= 2 for date in dates)
    is_monthly = len(set(months)) == len(days) > 1 and min(gaps) > 20
    is_monthly &= at_an_end or len({date.day for date in dates}) == 1 or _are_months(gaps)
    if chosen in _IN_MONTHS or (is_monthly and not chosen):
        length = _IN_MONTHS[chosen] if chosen else int(np.gcd.reduce(np.diff(months)))
        starts = np.interp(numbers, days, months)
        if length == 12:
            return Timeline("year", 1, starts / 12)
        return Timeline("month", length if length in (3, 6) else 1, starts)
    is_weekly = gaps and ((step == 7 and is_regular) or all(gap % 7 == 0 for gap in gaps))
    if chosen == "week" or (is_weekly and not chosen):
        weeks = step // 7 if not chosen and len(gaps) == 1 and steps_of_that_length > 1 else 1
        return Timeline("week", weeks, numbers / 7)
    return Timeline(
        DAY.unit, step if not chosen and len(gaps) == 1 and steps_of_that_length > 2 else 1, numbers
    )


def _are_months(gaps: Counter[int]) -> bool:
    """Whether steps vary as months do, as between first working days.

    Steps of four weeks do not.
    """
    return len(gaps) > 1 and all(25 <= gap <= 35 for gap in gaps)


def date_column(table: ColumnView, columns: tuple[int, ...]) -> EncodedColumn:
    """Return the dates of one column, or those made from columns of years, months and days."""
    if len(columns) == 1:
        return table.column(columns[0], True)
    parts = [table.column(k, False) for k in columns]
    sizes = [len(part.cells) for part in parts]
    joined = np.ravel_multi_index([part.codes for part in parts], sizes)
    distinct, codes = np.unique(joined, return_inverse=True)
    cells = [
        "-".join(label_of(part.cells[code]) for part, code in zip(parts, row, strict=True))
        for row in zip(*np.unravel_index(distinct, sizes), strict=True)
    ]
    return EncodedColumn(codes, [cell.strip("-") for cell in cells])


def months_in_sequence(headings: list[str]) -> list[str]:
    """Number months that have no year in the order of their columns, as in Nov, Dec and Jan."""
    periods = [read_date(heading, "dmy") for heading in headings]
    undated = [period for period in periods if period and not period.is_dated]
    months = [period.number for period in undated if period.unit == "month"]
    if len(months) < len(headings) or any(map(str.isdigit, "".join(headings))):
        return headings
    steps = (np.diff(months, prepend=months[0] - 1) - 1) % 12 + 1
    return [f"month {number}" for number in np.cumsum(steps)]
