"""Histories or forecasts, read as series on one timeline: one for each item in each shop."""

import datetime
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices, only
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import is_blank, label_of
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.timeline import Timeline, timeline_of
from pyomo_models.inputs.dated.matching import DatedJoin, key_columns, title_of
from pyomo_models.inputs.dated.opening import DatedTable, OpenTables
from pyomo_models.inputs.dated.records import Records, records_alike, records_of
from pyomo_models.inputs.dated.series import SeriesIndex
from pyomo_models.inputs.entries import Column, Entry, Place, Row, Source
from pyomo_models.inputs.headings import MAPPED, NAMED, USUAL, Heading
from pyomo_models.inputs.schema.matcher import fits, mapped_columns
from pyomo_models.messages import Message, fault
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.parameters import MAX_PERIODS
from pyomo_models.problems.periods import plain_letters, unit_named
from pyomo_models.problems.wording import counted, some_of

#: A table by series and period has at most this many cells.
MOST_CELLS = 50_000_000


class DatedFile(NamedTuple):
    name: str
    records: Records
    #: For each record, the index of its series or -1.
    series: Indices
    #: The series as they were before any record was left out for its date.
    all_series: Indices
    #: For each record, the start of its period or NaN.
    starts: Floats = np.empty(0)


class DatedFiles:
    """One or more files of amounts by item and date. `role` is "sold" or "forecast"."""

    def __init__(self, own: Sequence[DatedTable], role: str, tables: OpenTables) -> None:
        self.tables, self.reading, self.role = tables, tables.reading, role
        self.notes: list[str] = []
        self.columns: list[Column] = []
        #: For each file of flags beside a history: its name, and the series and periods it marks.
        self.marked_out: list[tuple[str, Indices, Indices]] = []
        self.title = " and ".join(table.file for table in own)
        self._warnings = [warning for table in own for warning in table.warnings]
        self.shop_labels = list(dict.fromkeys(label for table in own for label in table.shops))
        records = [self._records(table) for table in own]
        self.index = SeriesIndex(records, self.shop_labels)
        self.notes += about(self.title, self.index.near_twins())
        self.files = list(map(self._file, own, records, self.index.series))
        #: The records of the shops that `--where` leaves out.
        self.elsewhere = [
            records_alike(kept, table.elsewhere, tables)
            for table, kept in zip(own, records, strict=True)
            if table.elsewhere
        ]
        self._unchosen = self._unchosen_series(own)
        notes_so_far = len(self.notes)
        with loading.naming(self.title):
            self.timeline, self.first = self._date_records()
            for leaves_some_out in (self._set_coming_rows_aside, self._leave_out_stray_dates):
                if leaves_some_out():
                    del self.notes[notes_so_far:]
                    self.timeline, self.first = self._date_records()
        self.origin = float(np.nanmin(self.timeline.starts))
        #: The number of periods from the first to the last.
        self.count = round((self.timeline.end - self.origin) / self.timeline.length)

    def entry(
        self,
        series: int,
        given: dict[str, object],
        fault: Message | None,
        warnings: Sequence[Message],
    ) -> Entry:
        name, shop = self.index.names[series], self.index.shop_cells(series)
        place = Place(self.title, repr(title_of(name, shop)))
        return Entry(
            {"name": name, **given},
            (Row(series, shop),),
            place,
            {},
            fault,
            (*self._warnings, *warnings),
        )

    def as_source(self, entries: list[Entry]) -> Source:
        """Wrap one entry for each series as a source that can be joined to an item list."""
        records = self.files[0].records
        name = "name" if records.roles.name is None else records.table.labels[records.roles.name]
        self._describe(entries[0].values.get("demand") if entries else None)
        columns = key_columns(self.title, name, self.shop_labels)
        return Source(entries, [], columns, self.title, self.index.names)

    def join_of(self, source: Source, overriding: str) -> DatedJoin:
        is_unnamed = self.files[0].records.roles.name is None and len(set(self.index.names)) == 1
        join = DatedJoin(source, self.tables, overriding, is_unnamed=is_unnamed)
        join.leave_out(self._unchosen, (other.names for other in self.elsewhere))
        return join

    def periods(self, starts: Floats) -> Indices:
        """Return the period, counted from 0, in which each of these times lies."""
        periods = np.asarray((starts - self.origin) / self.timeline.length + 1e-6)
        return np.floor(periods, out=periods).astype(np.intp)

    def first_day(self, period: int) -> datetime.date:
        first, (unit, length, _) = self.first.first_day, self.timeline
        if unit in ("day", "week"):
            return first + datetime.timedelta(period * length * (7 if unit == "week" else 1))
        months = round(period * length * (12 if unit == "year" else 1))
        return CalendarPeriod("month", 12 * first.year + first.month - 1 + months).first_day

    def period_of(self, day: datetime.date) -> int:
        """Return the period that holds a day. Any day after the last period gives `count`."""
        before = min(max((self.first.first_day - day).days, 0), MAX_PERIODS)
        if self.timeline.unit in ("month", "year"):
            before = min(before, 120)
        periods = range(-before, self.count + 1)
        return periods[max(bisect_right(periods, day, key=self.first_day) - 1, 0)]

    def ordinal_of(self, period: int) -> int:
        """Return the ordinal of a period's first day or, with no calendar, its own number."""
        first = self.first
        return self.first_day(period).toordinal() if first.is_dated else first.number + period

    def period_at(self, date: CalendarPeriod | None, end: int) -> int:
        """Return the period that holds a date, or −1 if that is not one of those before `end`."""
        if not date or date.is_dated != self.first.is_dated:
            return -1
        ordinal = date.first_day.toordinal() if date.is_dated else date.number
        period = bisect_right(range(end + 1), ordinal, key=self.ordinal_of) - 1
        return period if period < end else -1

    def period_name(self, period: int) -> str:
        return str(self.first_day(period)) if self.first.is_dated else f"period {period + 1}"

    def _unchosen_series(self, tables: Sequence[DatedTable]) -> set[int]:
        """Return the series of the items that `--where` leaves out, which are read all the same."""
        if all(table.is_chosen is None for table in tables):
            return set()
        is_chosen = np.zeros(len(self.index.names), bool)
        for table, file in zip(tables, self.files, strict=True):
            is_own = np.resize(
                True if table.is_chosen is None else table.is_chosen, len(file.series)
            )
            is_chosen[file.series[is_own & (file.series >= 0)]] = True
        for table, file in zip(tables, self.files, strict=True):
            if table.is_chosen is not None:
                # The filter went by a column that need not be the one that names the series.
                is_dropped = ~np.resize(table.is_chosen, len(file.series)) & is_chosen[file.series]
                file.series[is_dropped] = -1
        return set(np.flatnonzero(~is_chosen).tolist())

    def _records(self, table: DatedTable) -> Records:
        with loading.naming(table.file):
            return records_of(table, self.tables, self.role)

    def _file(self, table: DatedTable, records: Records, series: Indices) -> DatedFile:
        notes = table.notes
        totals = [isinstance(cell, str) and fits(cell, "total") for cell in records.dates.cells]
        if any(totals):
            series[np.array(totals, dtype=bool)[records.dates.codes]] = -1
        is_empty = np.isnan(records.amounts)
        if len(skipped := np.flatnonzero((series < 0) & ~is_empty)):
            notes.append(
                f"{len(skipped):,} of its amounts are totals or have no name, and are left out, "
                f"the first in {records.place(int(skipped[0])).position}"
            )
        has_coming_rows = self.role == "sold" and self.reading.has_drivers
        if not has_coming_rows:
            notes += empty_amounts(records, series)
        if records.is_void is not None:
            series[records.is_void] = -1
        self.notes += about(table.file, notes)
        return DatedFile(table.file, records, series, series.copy() if has_coming_rows else series)

    def _set_coming_rows_aside(self) -> bool:
        """Return whether any records were left out. Only a history has coming rows."""
        return False

    def _leave_out_stray_dates(self) -> bool:
        """Return whether any records were left out. Only a history has stray dates."""
        return False

    def _chosen_unit(self) -> str | None:
        chosen = self.reading.units.get("date")
        if chosen and (chosen := unit_named(plain_letters(chosen))) in (None, "hour", "minute"):
            raise InputError("--unit date takes day, week, month, quarter or year")
        return chosen

    def _date_records(self) -> tuple[Timeline, CalendarPeriod]:
        """Read the dates of all the files together, and return their timeline and first date."""
        chosen, cells, periods = self._chosen_unit(), [], []
        for file in self.files:
            dates, notes = file.records.dates, list[str]()
            is_used = np.bincount(only(dates.codes, file.series >= 0), minlength=len(dates.cells))
            own = [cell if used else None for cell, used in zip(dates.cells, is_used, strict=True)]
            cells += own
            periods += self.tables.read_dates(own, chosen or file.records.unit, notes)
            self.notes += about(file.name, notes)
        read = zip(cells, periods, strict=True)
        unread = [cell for cell, period in read if not (period or is_blank(cell))]
        if len(unread) >= sum(map(bool, periods)):
            raise InputError(
                f"{(unread or [''])[0]!r} is no date; write dates as in 2025-01-31, 2025-W05 or "
                "2025-01, choose their column with --column date=HEADING, or say what numbers "
                "count with --unit date=week"
            )
        timeline, first = timeline_of(periods, cells, chosen), 0
        for k, file in enumerate(self.files):
            self.files[k] = file._replace(starts=timeline.starts[first:][file.records.dates.codes])
            first += len(file.records.dates.cells)
        known = sorted(filter(None, periods))
        items = counted(len(set(self.index.names)), "item", exact=True)
        if self.shop_labels:
            items += f" in {counted(len(self.index.shops), 'place', exact=True)}"
        span = f"by the {timeline.period} from {known[0]} to {known[-1]}"
        self.notes.append(RoutineNote(f"{self.title}: {items}, {self.role} {span}"))
        return timeline, known[0]

    def _describe(self, first_demand: object) -> None:
        """Record which column has which role, for the notes and for `--inspect`."""
        for file in self.files:
            table, roles = file.records.table, file.records.roles
            found = {"name": [roles.name], "place": roles.shops.values(), "date": roles.date}
            found |= {self.role: roles.amounts, "wasted": [roles.wasted]}
            found |= {"sold_out": [roles.sold_out], "actual": [roles.actual]}
            parts = []
            for role, indices in found.items():
                wanted = self.reading.columns.get(role) or self.reading.columns.get("demand", ())
                columns = [k for k in indices if k is not None]
                if columns:
                    parts.append(
                        f"{role} is {some_of((repr(table.labels[k]) for k in columns), 3)}"
                    )
                for k in columns[: 3 if role in ("date", "place") else 1]:
                    basis = MAPPED if k in mapped_columns(table.labels, wanted) else USUAL
                    is_exact = len(columns) > 1 or table.labels[k] == role or roles.name is None
                    basis = NAMED if basis != MAPPED and (is_exact or role == "place") else basis
                    sample = next(iter(table.samples(k)), None)
                    value = first_demand if role == self.role else sample
                    self.columns.append(
                        Column(file.name, Heading(k, table.labels[k], role, basis), sample, value)
                    )
            self.notes.append(
                RoutineNote(f"{file.name}: {', '.join(parts)}; --column chooses others")
            )


def empty_amounts(records: Records, series: Indices) -> list[str]:
    """Return a note if some rows have no amount."""
    empty = np.flatnonzero((series >= 0) & np.isnan(records.amounts))
    if not (len(empty) and len(records.roles.amounts) == 1 and records.roles.actual is None):
        return []
    first = records.place(int(empty[0])).position
    return [f"{len(empty):,} of its amounts are empty and count as 0, the first in {first}"]


def first_faults(records: Records, series: Indices, is_faulty: Flags) -> dict[int, Message]:
    """Return the message of each series' first faulty record."""
    faults = {}
    for own, record in first_records(series, is_faulty).items():
        date = records.dates.cells[records.dates.codes[record]]
        no_date = fault("no-date", f"{label_of(date)!r} is no date; write it as in 2025-01-31")
        faults[own] = records.fault(record) or no_date.at(records.place(record))
    return faults


def first_records(series: Indices, is_meant: Flags) -> dict[int, int]:
    """Return the first of these records in each series that has one."""
    records = np.flatnonzero(is_meant)
    found, firsts = np.unique(series[records], return_index=True)
    return dict(zip(found.tolist(), records[firsts].tolist(), strict=True))
