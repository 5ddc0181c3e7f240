"""Reads each item's demand by period from a dated table, which makes the item's row a schedule."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_models.common.arrays import Indices
from pyomo_models.errors import InputError
from pyomo_models.formats.dates import Moment
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.files import DatedFiles, first_faults, other_columns
from pyomo_models.inputs.entries import Entry, Row, Source
from pyomo_models.inputs.joining import Join
from pyomo_models.problems.parameters import MAX_PERIODS
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import some_of
from pyomo_models.registry import DATED_MODEL

#: A schedule starts from the stock on hand, so it has no use for today's cyclic policy.
_OF_TODAY = ("current_order_quantity", "current_cycle_length")
_MOST_CELLS = 50_000_000


class Forecast(DatedFiles):
    def __init__(self, reading: Reading, lists: list[Source]) -> None:
        super().__init__(reading.forecast, "forecast", reading, lists)
        self.origin = float(np.nanmin(self.timeline.starts))
        self.count = round((self.timeline.end - self.origin) / self.timeline.length)
        if self.count > MAX_PERIODS or self.count * len(self.item_names) > _MOST_CELLS:
            raise InputError(
                f"{self.title}: it spans {self.count:,} periods, and at most {MAX_PERIODS:,} can "
                "be planned; check its first and last dates"
            )
        self.skipped = self._periods_past()
        self.calendar: dict[str, object] = {
            "period_length": Stated(self.timeline.length, self.timeline.period._replace(times=1))
        }
        if self.first.is_dated:
            self.calendar["start_date"] = self._start(self.skipped).isoformat()
        for records in (file.records for file in self.files):
            if unread := [repr(records.table.labels[k]) for k in other_columns(records)]:
                self.notes.append(f"{self.title}: not read: {some_of(unread)}")
        self.join = Join(self.as_source(list(self._entries())), overriding="forecast")

    def item_list(self) -> Source:
        own = self.join.other
        entries = [entry._replace(given={"name": entry.values["name"]}) for entry in own.entries]
        return replace(own, entries=[e._replace(fault="", warnings=()) for e in entries])

    def onto(self, source: Source) -> Source:
        joined = self.join.onto(source, self.pairs(source, self.join.other))
        if any(column.heading.name == "demand" for column in source.columns):
            joined.notes.append(f"{source.file}: its demand is used where {self.title} has none")
        return replace(joined, entries=[self._scheduled(entry) for entry in joined.entries])

    def _scheduled(self, entry: Entry) -> Entry:
        """Make a row a schedule on the forecast's calendar."""
        if not isinstance(entry.given, dict):
            return entry
        entry = as_schedule(entry)
        given = entry.values
        start = self.calendar.get("start_date")
        if given.get("start_date", start) != start:
            return entry.faulted(
                f"{entry.place}: its start_date is not the first date of {self.title}; "
                "give it for all rows, with --set start_date="
            )
        given |= self.calendar
        if "forecast" in given and "forecast" not in entry.tentative:
            given.pop("demand", None)
        elif "demand" in given | dict(self.reading.defaults) | dict(self.reading.changes):
            given["periods"] = self.count - self.skipped
            entry = entry.warned("It has no forecast, so its demand is taken for every period.")
        else:
            entry = entry.faulted(
                f"{entry.place}: {self.title} has no forecast for it; add one, or give its demand"
            )
        return entry

    def _entries(self) -> Iterator[Entry]:
        shape = len(self.item_names), self.count
        totals, counts, faults = np.zeros(shape), np.zeros(shape, dtype=np.intp), dict[int, str]()
        for _, records, items, starts in self.files:
            is_filled = (items >= 0) & ~np.isnan(records.amounts)
            is_sound = is_filled & np.isfinite(records.amounts + starts)
            periods = np.floor((starts[is_sound] - self.origin) / self.timeline.length + 1e-6)
            cells = items[is_sound], periods.astype(np.intp)
            np.add.at(totals, cells, records.amounts[is_sound])
            np.add.at(counts, cells, 1)
            faults = first_faults(records, items, is_filled & ~is_sound) | faults
        for k, name in enumerate(self.item_names):
            known = counts[k, self.skipped :]
            end = int(np.flatnonzero(known).max(initial=0)) + 1
            given = {"name": name, "forecast": totals[k, self.skipped :][:end].tolist()}
            entry = Entry(given, (Row(k, {}),), f"{self.title}, {name!r}", fault=faults.get(k, ""))
            if len(gaps := np.flatnonzero(known[:end] == 0)):
                entry = entry.warned(f"Its forecast has a gap, taken as 0: {self._named(gaps)}.")
            if end < len(known):
                last = self._named(np.array([end - 1]))
                entry = entry.warned(f"Its forecast ends before the others, with {last}.")
            if len(repeats := np.flatnonzero(known > 1)):
                entry = entry.warned(f"Several forecasts are added up for {self._named(repeats)}.")
            yield entry

    def _named(self, periods: Indices) -> str:
        if not self.first.is_dated:
            return "period " + some_of((periods + 1).tolist(), 4)
        return some_of((self._start(self.skipped + k) for k in periods.tolist()), 4)

    def _start(self, period: int) -> datetime.date:
        """The first day of a period, counted from 0."""
        first, (unit, length, _) = self.first.first_day, self.timeline
        if unit in ("day", "week"):
            return first + datetime.timedelta(period * length * (7 if unit == "week" else 1))
        months = round(period * length * (12 if unit == "year" else 1))
        return Moment("month", 12 * first.year + first.month - 1 + months).first_day

    def _periods_past(self) -> int:
        """Count the periods before a start_date that is set for all rows. They are left out."""
        today = self.reading.changes.get("start_date")
        if today is None or not self.first.is_dated:
            return 0
        starts = [self._start(period).isoformat() for period in range(self.count)]
        if today not in starts:
            raise InputError(
                f"{self.title}: none of its periods starts on the start_date {today}; give a date "
                f"such as {starts[0]}"
            )
        return starts.index(str(today))


def as_schedule(entry: Entry) -> Entry:
    given = dict(entry.values)
    if str(given.get("model") or "general").lower() == "general":
        given["model"] = DATED_MODEL
    unused = [name for name in _OF_TODAY if given.pop(name, None) is not None]
    return entry._replace(given=given).warned(*(f"A schedule does not use {n}." for n in unused))
