"""Finds the few rows of a history that lie far from all the others, as a mistyped date does.

One such row at the end would move today, and one at the start would dilute every rate of sale.
"""

import numpy as np

from pyomo_models.common.arrays import Floats, Indices

#: A gap is long if it is this many times the usual long step between dates, which is this quantile.
_LONG, _USUAL = 4, 0.9
#: It also lasts more than this many days at the end of a history, and at its start.
_DAYS_AT_THE_END, _DAYS_AT_THE_START = 7, 180
#: Beyond a gap of this many days, even a full day's rows are stray if there is no second day.
_DAYS_FOR_A_FULL_DAY = 27
_MOST_STRAY_DATES, _FEWEST_DATES = 3, 5


def sound_span(days: Floats, day_of_row: Indices, series_of_row: Indices) -> tuple[float, float]:
    """Return the first and the last day that is not stray.

    `days` are the distinct dates in order, counted in days. `day_of_row` points into them.
    """
    if len(days) <= _FEWEST_DATES:
        return -np.inf, np.inf
    gaps, rows = np.diff(days), np.bincount(day_of_row)
    long_step = _LONG * float(np.quantile(gaps, _USUAL, method="lower"))
    late = _stray_count(gaps[::-1], rows[::-1], max(long_step, _DAYS_AT_THE_END))
    early = _stray_count(gaps, rows, max(long_step, _DAYS_AT_THE_START))
    if late and rows[-1] > np.median(rows) / 2:
        # A full day's rows are no mistake if they are of items that have always sold rarely.
        last_series = series_of_row[day_of_row == len(days) - 1]
        if np.bincount(series_of_row)[last_series].max() < _FEWEST_DATES:
            late = 0
    if early + late > len(days) - _FEWEST_DATES:
        return -np.inf, np.inf
    return days[early], days[-1 - late]


def _stray_count(gaps: Floats, rows: Indices, long_gap: float) -> int:
    """Count the stray dates at the front. A shop that has opened again has full days of sales."""
    count, full_day = 0, np.median(rows)
    for end in np.flatnonzero(gaps[:_MOST_STRAY_DATES] > long_gap) + 1:
        is_sparse = rows[count:end].max() <= full_day / 2
        is_lone = end - count == 1 and gaps[end - 1] > _DAYS_FOR_A_FULL_DAY
        if not (is_sparse or is_lone):
            break
        count = int(end)
    return count
