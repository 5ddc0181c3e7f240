"""Puts each line on its trading day by `--time-zone` and `--day-starts`, or offers those flags."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Indices, numbered_values
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.clock import (
    MINUTES_IN_A_DAY,
    ClockTime,
    offsets_in,
    read_time,
    start_of_day,
    zone_named,
)
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.schema.matcher import fits, fitting
from pyomo_models.messages import Message, sales_warnings

#: Sales after midnight belong to the evening before if they end by this hour, and are followed by
#: a lull of at least so many hours.
_END_OF_NIGHT, _LULL = 6, 3
_USUAL_START = 4


class LineTimes:
    """The times of day of a table's rows, if it has any."""

    def __init__(self, table: ColumnView, date: int, reading: Reading) -> None:
        self.table, self.reading = table, reading
        columns = [date, *fitting(table.labels, "time_of_day"), *fitting(table.labels, "moment")]
        self.column, self._seen = date, list[ClockTime]()
        for self.column in columns:
            self._seen = list(filter(None, map(self._read, table.excerpt(self.column))))
            # Days that are all stamped with midnight have no times.
            if any(time.minute for time in self._seen):
                return
        self._seen = []

    def remarks(self) -> Iterator[str]:
        """Yield a note for each flag that has no effect on this table."""
        has_zones = any(time.offset is not None for time in self._seen)
        if self.reading.time_zone and not has_zones:
            yield "--time-zone is not used, as its times name no zone, and so are taken as local"
        if self.reading.day_starts and not self._seen:
            yield "--day-starts is not used, as it has no times of day"

    def warnings(self, file: str) -> Iterator[Message]:
        if not self._seen:
            return
        if not self.reading.time_zone and all(time.offset == 0 for time in self._seen):
            yield sales_warnings.TIMES_IN_UTC(file=file)
        elif not self.reading.day_starts and (hour := self._start_of_lull()):
            yield sales_warnings.SALES_AFTER_MIDNIGHT(file=file, start=f"{hour:02}:00")

    def move_days(self) -> bool:
        """Whether the flags can move any line to another day."""
        return bool(self._seen and (self.reading.time_zone or self.reading.day_starts))

    def trading_days(
        self, dates: EncodedColumn, periods: Sequence[CalendarPeriod | None]
    ) -> EncodedColumn:
        """Return each row's trading day. `periods` are the dates as read."""
        table = self.table
        time_of_row, cells = table.fast_times(self.column) or table.column(self.column, False)
        times = list(map(self._read, cells))
        # A long file has far fewer pairs of a date and a time than it has rows.
        pairs, pair_of_row = numbered_values(dates.codes * len(times) + time_of_row)
        date_codes, time_codes = np.divmod(pairs, len(times))
        ordinals = [own.number if own and own.unit == "day" else 0 for own in periods]
        days = np.array(ordinals)[date_codes]
        is_timed = np.array([time is not None for time in times])[time_codes] & (days > 1)
        if not is_timed.any():
            return dates
        moments = self._local_moments(days[is_timed], times, time_codes[is_timed])
        moments -= start_of_day(self.reading.day_starts or "0")
        trading, numbers = numbered_values(moments // MINUTES_IN_A_DAY)
        # The trading days are listed after the cells, so their codes start there.
        date_codes[is_timed] = len(dates.cells) + numbers
        # The days as read take the place of the cells, whose order of day and month is now settled.
        kept = [own or cell for own, cell in zip(periods, dates.cells, strict=True)]
        moved = map(datetime.date.fromordinal, trading.tolist())
        return EncodedColumn(date_codes[pair_of_row], [*kept, *moved])

    def _local_moments(
        self, days: Indices, times: Sequence[ClockTime | None], codes: Indices
    ) -> Indices:
        """Return each day and time as minutes on the shop's clock. `codes` index `times`."""
        minutes = np.array([time.minute if time else 0 for time in times])
        moments: Indices = days * MINUTES_IN_A_DAY + minutes[codes]
        has_zone = np.array([bool(time and time.offset is not None) for time in times])[codes]
        if self.reading.time_zone and has_zone.any():
            offsets = np.array([(time and time.offset) or 0 for time in times])
            in_utc = moments[has_zone] - offsets[codes[has_zone]]
            moments[has_zone] = in_utc + offsets_in(zone_named(self.reading.time_zone), in_utc)
        return moments

    def _read(self, cell: Cell) -> ClockTime | None:
        label, time = self.table.labels[self.column], read_time(cell)
        is_hour = fits(label, "time_of_day") and label_of(cell).isdecimal()
        if is_hour and len(label_of(cell)) <= 2 and int(label_of(cell)) < 24:
            time = ClockTime(60 * int(label_of(cell)))
        is_in_utc = time and time.offset is None and fits(label, "utc")
        return time._replace(offset=0) if time and is_in_utc else time

    def _start_of_lull(self) -> int:
        """Return an hour between a night's last sales and the next day's first, or else 0."""
        shift = 0
        if self.reading.time_zone:
            # The season moves this by an hour at most, which the lull is longer than.
            ahead = zone_named(self.reading.time_zone).utcoffset(datetime.datetime(2025, 1, 1))
            shift = (ahead or datetime.timedelta()) // datetime.timedelta(minutes=1)
        minutes = (
            minute if offset is None or not self.reading.time_zone else minute - offset + shift
            for minute, offset in self._seen
        )
        counts = np.bincount([minute // 60 % 24 for minute in minutes], minlength=24)
        # A stray sale does not end a lull.
        is_busy = counts > 0.002 * counts.sum()
        if not (is_busy[:2].any() and is_busy[20:].any()):
            return 0
        quiet = [
            hour for hour in range(1, _END_OF_NIGHT + 1) if not is_busy[hour : hour + _LULL].any()
        ]
        if not quiet:
            return 0
        return quiet[0] if is_busy[quiet[0] : _USUAL_START].any() else max(quiet[0], _USUAL_START)
