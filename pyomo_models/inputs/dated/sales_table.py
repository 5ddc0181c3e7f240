"""Lays a history out as a table of periods and series, up to the morning of the plan."""

import datetime
from contextlib import suppress
from itertools import count, takewhile

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.stray_dates import sound_span
from pyomo_models.inputs.dated.files import MOST_CELLS, DatedFiles
from pyomo_models.inputs.dated.records import Records
from pyomo_models.inputs.dated.sold_out import read_sold_out
from pyomo_models.problems.parameters import MAX_PERIODS
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.sales import Sales

#: The forecast takes a step for each period, so a mistyped year would make it very slow.
_MOST_PERIODS = 4 * MAX_PERIODS
#: The records are laid out in blocks of this many, which bounds the memory.
_BLOCK = 2**19


def sales_table(history: DatedFiles) -> Sales:
    """Raises InputError if the table would be too large."""
    periods, width = _periods_before_today(history), len(history.index.names)
    if not periods:
        raise InputError(
            f"{history.title}: none of its periods is over by the start_date; give a later one"
        )
    if periods > _MOST_PERIODS or periods * width > MOST_CELLS:
        raise InputError(
            f"{history.title}: it spans {periods:,} periods from {history.period_name(0)} until "
            f"today, and a forecast takes at most {_MOST_PERIODS:,}, or {MOST_CELLS:,} for all "
            "items; check its first and last dates, or keep fewer rows with --where"
        )
    sold, hours_out = np.zeros(periods * width), np.zeros(periods * width)
    is_listed = np.zeros(len(sold), bool)
    for _, records, series, _, starts in history.files:
        hours = _hours_out(records)
        for first in range(0, len(series), _BLOCK):
            block = slice(first, first + _BLOCK)
            rows = first + np.flatnonzero((series[block] >= 0) & np.isfinite(starts[block]))
            cells = history.periods(starts[rows]) * width + series[rows]
            rows, cells = rows[cells < len(sold)], cells[cells < len(sold)]
            amounts = records.amounts[rows]
            is_sound = np.isfinite(amounts)
            np.add.at(sold, cells[is_sound], amounts[is_sound])
            is_listed[cells[is_sound]] = True
            if hours is not None:
                np.add.at(hours_out, cells, hours[rows])
    for _, series, marked in history.marked_out:
        hours_out[(marked * width + series)[marked < periods]] = np.inf
    days = tuple(map(history.first_day, range(periods + 1))) if history.first.is_dated else ()
    today, period = history.reading.start_date, history.timeline.period
    return Sales(
        # Returns count against the sales of their own period only.
        sold=np.maximum(sold, 0.0, out=sold).reshape(periods, width),
        is_listed=is_listed.reshape(periods, width),
        hours_out=hours_out.reshape(periods, width),
        shop_of=np.unique(history.index.shop_of, return_inverse=True)[1],
        period=period,
        days=days,
        country=history.reading.country if days and period in (DAY, Period("week")) else None,
        elapsed=min((today - days[-1]).days / period.over(DAY), 1.0) if today and days else 0.0,
    )


def _hours_out(records: Records) -> Floats | None:
    """Return each record's hours out of stock, if the file tells when the stock ran out."""
    if (column := records.roles.sold_out) is None:
        return None
    codes, marks = records.by_record(column)
    found = read_sold_out(records.table.labels[column], marks)
    return np.where(found.ran_out, np.inf if found.hours is None else found.hours, 0.0)[codes]


def _periods_before_today(history: DatedFiles) -> int:
    """Without a named day, today follows the last period that has an amount."""
    today = history.reading.start_date
    if today and history.first.is_dated:
        if today < history.first_day(history.count):
            return max(history.period_of(today), 0)
        later = takewhile(lambda k: _is_over(history, k, today), count(history.count))
        return history.count + sum(1 for _ in later)
    lasts = (
        np.nanmax(starts, initial=history.origin, where=(series >= 0) & ~np.isnan(records.amounts))
        for _, records, series, _, starts in history.files
    )
    own = int(history.periods(np.array(max(lasts)))) + 1
    return max(own, _periods_elsewhere(history))


def _periods_elsewhere(history: DatedFiles) -> int:
    """Count the periods up to the last sale in the shops that `--where` leaves out."""
    first, numbers, series = history.first, [], []
    for records in history.elsewhere:
        codes, cells = records.dates
        has_amount = ~np.isnan(records.amounts)
        counts = np.bincount(codes[has_amount], minlength=len(cells)).tolist()
        used = [cell if own else None for cell, own in zip(cells, counts, strict=True)]
        # A date that cannot be read there is no fault of the shops that are planned.
        with suppress(InputError):
            periods = history.tables.read_dates(used, None if first.is_dated else first.unit, [])
            own_numbers = np.array([_number_of(period, first) for period in periods])[codes]
            is_sale = has_amount & ~np.isnan(own_numbers)
            numbers.append(own_numbers[is_sale])
            series.append(records.names.codes[is_sale])
    if not sum(map(len, numbers)):
        return 0
    days, day_of_row = np.unique(np.concatenate(numbers), return_inverse=True)
    if not first.is_dated:
        return int(days[-1]) - first.number + 1
    _, last = sound_span(days, day_of_row, np.concatenate(series))
    today = datetime.date.fromordinal(int(min(last, days[-1])))
    begun = takewhile(lambda k: history.first_day(k) <= today, range(_MOST_PERIODS))
    return sum(1 for _ in begun)


def _number_of(period: CalendarPeriod | None, first: CalendarPeriod) -> float:
    """Return a date's ordinal or a period's number, or NaN if it is not of the history's sort."""
    if not period or (period.unit, period.is_dated) != (first.unit, first.is_dated):
        return np.nan
    return period.first_day.toordinal() if period.is_dated else period.number


def _is_over(history: DatedFiles, period: int, today: datetime.date) -> bool:
    return period <= _MOST_PERIODS and history.first_day(period + 1) <= today
