"""Reads each item's demand by period from a dated table, which makes the item's row a schedule."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Flags, Floats, Indices, only
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_blank
from pyomo_models.inputs.dated.files import (
    MOST_CELLS,
    DatedFile,
    DatedFiles,
    first_faults,
    first_records,
)
from pyomo_models.inputs.dated.forecast_beside import beside_history
from pyomo_models.inputs.dated.forecast_past import find_past
from pyomo_models.inputs.dated.forecast_spread import ForecastSpread, deviations
from pyomo_models.inputs.dated.history import History
from pyomo_models.inputs.dated.opening import OpenTables
from pyomo_models.inputs.dated.pooling import pooling_warnings
from pyomo_models.inputs.dated.row_models import as_schedule, is_uncertain
from pyomo_models.inputs.entries import Entry, OwnForecast, Source
from pyomo_models.inputs.joining import column_headed, keys_of
from pyomo_models.inputs.remarks import not_read
from pyomo_models.messages import Message, forecast_warnings
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.parameters import MAX_PERIODS
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import some_of


class Window(NamedTuple):
    """The periods that one shop plans for. Period 0 is the first in the files."""

    first: int
    end: int
    today: datetime.date | None
    #: The share of the first period that lies before today.
    elapsed: float = 0.0
    warnings: tuple[Message, ...] = ()

    def cut(self, table: NDArray[Any]) -> NDArray[Any]:
        """Return its columns of a table by series and period, with 0 before the files begin."""
        padding = (0, 0), (max(-self.first, 0), max(self.end - max(table.shape[1], self.first), 0))
        return np.pad(table[:, max(self.first, 0) : self.end], padding)


class GivenForecast(DatedFiles):
    def __init__(self, tables: OpenTables, history: History | None = None) -> None:
        self._history = history = history if tables.takes_spread else None
        super().__init__(tables.forecast, "forecast", tables)
        if self.count * len(self.index.names) > MOST_CELLS:
            raise self._too_long(self.count)
        is_asked_for = self.reading.columns.keys() & {"lower", "upper"}
        self._spread = ForecastSpread(self, is_wanted=tables.takes_spread or bool(is_asked_for))
        self._written = self._written_choices()
        for name, records, *_ in self.files:
            read = [*self._spread.found[name].roles] if name in self._spread.found else []
            if tables.takes_spread:
                read += records.parameter_columns().values()
            others = (k for k in records.other_columns() if k not in read)
            if unread := [records.table.labels[k] for k in others]:
                self.notes += about(self.title, [not_read(unread)])
        self._faults: dict[int, Message] = {}
        self._series_warnings: dict[int, list[Message]] = defaultdict(list)
        past = find_past(self)
        self._totals, self._counts, is_listed = self._add_up(past.is_current)
        self._sign_of_a_past = past.sign
        self._beside = beside_history(self, history, self._counts > 0) if history else None
        if self._beside and self._beside.is_partial:
            self._windows = self._windows_from(self._beside.today)
        else:
            self._windows = list(self._choose_windows(is_listed, past.ends))
        self._period_length = Stated(self.timeline.length, self.timeline.period._replace(times=1))
        self.join = self.join_of(self.as_source(list(self._entries())), "forecast")

    def item_list(self) -> Source:
        own = self.join.other
        entries = [
            Entry({"name": entry.values["name"]}, entry.rows, entry.place) for entry in own.entries
        ]
        return replace(own, entries=entries)

    def onto(self, source: Source) -> Source:
        joined = self.join.add_to(source, may_lack_shops=bool(self._beside))
        if any(column.heading.name == "demand" for column in source.columns):
            joined.notes.append(
                RoutineNote(f"{source.file}: its demand is used where {self.title} has none")
            )
        # A row with no forecast takes the calendar of its shop, or else that of the first.
        shops = [own for shop in self.join.shops if (own := column_headed(source, shop.label))]
        windows = dict(zip(self.index.shop_keys, self._windows, strict=True))
        if len(set(self._windows)) == 1:
            shops = []
        first = self._windows[0]
        entries = []
        keyed = zip(joined.entries, keys_of(joined.entries, shops), strict=True)
        for (entry, key), listed, matches in zip(
            keyed, source.entries, self.join.matches, strict=True
        ):
            window, filled_in = windows.get(key, first), None
            if self._beside and self._beside.can_fill(listed, window.first):
                filled_in = self._filled_in(entry, matches, window)
            entries.append(filled_in or self._with_spread(self._scheduled(entry, window), matches))
        if self._beside and any(entry.past and entry.past.own_forecast for entry in entries):
            joined.notes[:] = [note for note in joined.notes if note not in self.join.missing_notes]
            joined.notes.append(self._beside.note)
        if self._written:
            entries = list(map(self._as_written, entries, self.join.matches))
        return replace(joined, entries=entries)

    def _own_periods(self, matches: list[int], window: Window) -> tuple[Floats, Floats]:
        """Return a row's means and variances up to its last amount, with NaN where it has none."""
        if not matches:
            return np.zeros(0), np.zeros(0)
        series = matches[0]
        means, variances = self._totals[series], np.full(self.count, np.nan)
        if self._spread.found:
            means, variances = means + self._spread.skews(series), self._spread.variances(series)
        counts, means, variances = window.cut(np.array([self._counts[series], means, variances]))
        end = len(np.trim_zeros(counts, "b"))
        return np.where(counts > 0, np.maximum(means, 0), np.nan)[:end], variances[:end]

    def _filled_in(self, entry: Entry, matches: list[int], window: Window) -> Entry | None:
        """Have a row take from the history what these files lack, if they lack anything."""
        assert self._beside
        means, variances = self._own_periods(matches, window)
        # A file from --write-forecast gives each item the length that its own orders need.
        periods = len(means) if self._written else window.end - window.first
        is_settled = bool(matches) and not self._beside.is_partial
        if is_settled and np.isfinite(means).sum() == periods:
            return None
        lag = window.first - self._beside.today
        own = OwnForecast(means, variances, lag, periods if is_settled else None)
        entry = self._scheduled(entry.changed({"forecast": []}), window)
        return self._beside.filled_in(entry.warned(*self._spread.warnings if matches else ()), own)

    def _windows_from(self, first: int) -> list[Window]:
        """Let all shops plan from the morning after the history."""
        today = self._today or (self.first_day(first) if self.first.is_dated else None)
        return [Window(first, max(self.count, first + 1), today)] * len(self.index.shops)

    def _chosen_unit(self) -> str | None:
        """A forecast for one date goes by the history's period, as it shows none of its own."""
        dates = {
            cell for file in self.files for cell in file.records.dates.cells if not is_blank(cell)
        }
        if self._history and len(dates) == 1 and self._history.timeline.length == 1:
            return super()._chosen_unit() or self._history.timeline.unit
        return super()._chosen_unit()

    def _written_choices(self) -> dict[int, dict[str, Cell]]:
        """Return each series' first cells that are not blank. Its problem validates the values."""
        found: dict[int, dict[str, Cell]] = {}
        for _, records, series, *_ in self.files:
            for name, column in records.parameter_columns().items():
                codes, cells = records.by_record(column)
                is_given = np.array([not is_blank(cell) for cell in cells])[codes]
                for own, record in first_records(series, is_given & (series >= 0)).items():
                    found.setdefault(own, {}).setdefault(name, cells[codes[record]])
        return found

    def _as_written(self, entry: Entry, matches: list[int]) -> Entry:
        """Plan a row as it was when its forecast was written, unless it says otherwise."""
        is_due = matches and not entry.fault and is_uncertain(entry, self.reading)
        if not (is_due and matches[0] in self._written):
            return entry
        given, columns = entry.values, dict(entry.columns)
        if "method" in self.reading.defaults:
            given.setdefault("method", self.reading.defaults["method"])
        # The file names a method only if some row's was not that of a history.
        for name, cell in ({"method": "quick"} | self._written[matches[0]]).items():
            if given.get(name) is None:
                given[name], columns[name] = cell, f"joined from {self.title}, column {name!r}"
        return entry._replace(columns=columns)

    def _with_spread(self, entry: Entry, matches: list[int]) -> Entry:
        if (
            not (self._spread.found and matches and is_uncertain(entry, self.reading))
            or entry.fault
        ):
            return entry
        window, means = self._windows[self.index.shop_of[matches[0]]], entry.values["forecast"]
        variances = window.cut(self._spread.variances(matches[0])[None])
        variances = _from_today(variances, window.elapsed)[0, : len(means)]
        entry = entry.warned(*self._spread.warnings)
        if (skews := self._spread.skews(matches[0])).any():
            skews = _from_today(window.cut(skews[None]), window.elapsed)[0, : len(means)]
            means = entry.values["forecast"] = np.maximum(means + skews, 0).round(4).tolist()
            entry = entry.warned(forecast_warnings.MEAN_FROM_QUANTILES(file=self.title))
        if (found := deviations(means, variances)) is None:
            return entry.warned(forecast_warnings.NO_READABLE_SPREAD(file=self.title))
        entry.values["forecast_sd"] = found
        if len(gaps := np.flatnonzero(np.isnan(variances) & (np.array(means) > 0))):
            entry = entry.warned(
                forecast_warnings.GAP_IN_SPREAD(
                    file=self.title, periods=self._named(window.first, gaps)
                )
            )
        return entry

    def _scheduled(self, entry: Entry, window: Window) -> Entry:
        """Make a row a schedule on the forecast's calendar."""
        if not isinstance(entry.given, dict):
            return entry
        entry = as_schedule(entry, self.reading)
        given = entry.values
        if window.today:
            today = window.today.isoformat()
            if given.setdefault("start_date", today) != today:
                return entry.refused(
                    "start-date",
                    f"its start_date is not the first date of {self.title}; "
                    "give it for all rows, with --today",
                )
        given["period_length"] = self._period_length
        if "forecast" in given and "forecast" not in entry.model_cells:
            given.pop("demand", None)
        elif any("demand" in own for own in (given, self.reading.defaults, self.reading.changes)):
            given["periods"] = window.end - window.first
            entry = entry.warned(forecast_warnings.NO_FORECAST_FOR_ITEM())
        else:
            entry = entry.refused(
                "no-forecast", f"{self.title} has no forecast for it; add one, or give its demand"
            )
        return entry

    def _add_up(self, is_current: list[Flags]) -> tuple[Floats, Indices, Flags]:
        """Return by series and period: the sum, the number of forecasts, and if it has a row."""
        size = len(self.index.names) * self.count
        totals, counts, is_listed = np.zeros(size), np.zeros(size, np.intp), np.zeros(size, bool)
        for file, is_own in zip(self.files, is_current, strict=True):
            amounts, is_dated = file.records.amounts, is_own & np.isfinite(file.starts)
            cells = self.periods(only(file.starts, is_dated))
            cells += only(file.series, is_dated) * self.count
            is_listed[cells] = True
            is_sound = is_dated & np.isfinite(amounts)
            cells = only(cells, only(is_sound, is_dated))
            totals += np.bincount(cells, only(amounts, is_sound), size)
            self._spread.add(file, is_sound, cells)
            own = np.bincount(cells, minlength=size)
            # The hours of a day are meant to be added up.
            counts += np.minimum(own, 1) if own.max() > 1 and file.records.is_hourly() else own
            is_faulty = is_own & ~np.isnan(amounts) & ~is_sound
            self._faults = first_faults(file.records, file.series, is_faulty) | self._faults
            if not is_own.all():
                file = file._replace(series=np.where(is_own, file.series, -1))
            self._add_warnings(file)
        shape = len(self.index.names), self.count
        return totals.reshape(shape), counts.reshape(shape), is_listed.reshape(shape)

    def _add_warnings(self, file: DatedFile) -> None:
        for series, warning in pooling_warnings(file).items():
            self._series_warnings[series].append(warning)
        if about_the_file := file.records.roles.warning:
            for series in np.unique(file.series[file.series >= 0]).tolist():
                self._series_warnings[series].append(about_the_file)

    def _choose_windows(self, is_listed: Flags, past_ends: Indices) -> Iterator[Window]:
        spans = []
        for shop, rows in enumerate(self._series_by_shop()):
            listed = np.flatnonzero(is_listed[rows].any(axis=0))
            first, end = (int(listed[0]), int(listed[-1]) + 1) if len(listed) else (0, self.count)
            spans.append((first, end, int(past_ends[shop])))
        windows = [self._window(*span) for span in spans]
        earliest = min(window.first for window in windows)
        for window in windows:
            if window.end - window.first > MAX_PERIODS:
                raise self._too_long(window.end - window.first)
            if window.first > earliest:
                late = forecast_warnings.FORECAST_STARTS_LATER(today=self.period_name(window.first))
                window = window._replace(warnings=(*window.warnings, late))
            yield window
        if not self._today and any(first < past_end < end for first, end, past_end in spans):
            self.notes.append(
                f"{self.title}: the periods with actual sales are left out, so the plan starts "
                f"with {self.period_name(earliest)}; --today sets another day"
            )

    @property
    def _today(self) -> datetime.date | None:
        """The day that the user has named, if the forecast has dates to look it up in."""
        return self.reading.start_date if self.first.is_dated else None

    def _window(self, first: int, end: int, past_end: int) -> Window:
        if today := self._today:
            first = self.period_of(today)
            start, following = self.first_day(first), self.first_day(first + 1)
            if not start <= today < following or not -self.count <= first < self.count:
                last = self.first_day(self.count) - datetime.timedelta(1)
                raise InputError(
                    f"{self.title}: today is {today}, but it runs from {self.first_day(0)} to "
                    f"{last}; give a forecast that covers today, or another day"
                )
            return Window(first, max(end, first + 1), today, (today - start) / (following - start))
        warnings: tuple[Message, ...] = ()
        if past_end >= end:
            warnings = (
                forecast_warnings.END_OF_PAST_UNCLEAR(
                    file=self.title, today=self.period_name(first)
                ),
            )
        elif past_end:
            first = max(first, past_end)
        elif self._sign_of_a_past:
            warnings = (
                forecast_warnings.FORECAST_MAY_START_IN_PAST(
                    today=self.period_name(first), file=self.title, sign=self._sign_of_a_past
                ),
            )
        return Window(
            first, end, self.first_day(first) if self.first.is_dated else None, 0.0, warnings
        )

    def _series_by_shop(self) -> list[slice]:
        bounds = np.searchsorted(self.index.shop_of, np.arange(len(self.index.shops) + 1)).tolist()
        return [slice(*pair) for pair in pairwise(bounds)]

    def _entries(self) -> Iterator[Entry]:
        for rows, window in zip(self._series_by_shop(), self._windows, strict=True):
            totals, counts = window.cut(self._totals[rows]), window.cut(self._counts[rows])
            is_known = counts > 0
            ends = np.max(is_known * np.arange(1, counts.shape[1] + 1), axis=1, initial=1).tolist()
            is_plain = ((counts == 1) & (totals >= 0)).all(axis=1).tolist()
            forecasts = _from_today(np.maximum(totals, 0.0), window.elapsed).tolist()
            for row, series in enumerate(range(rows.start, rows.stop)):
                warnings = [*self._series_warnings.get(series, ()), *window.warnings]
                if not is_plain[row]:
                    warnings += self._irregular(window.first, totals[row], counts[row], ends[row])
                given: dict[str, object] = {"forecast": forecasts[row][: ends[row]]}
                yield self.entry(series, given, self._faults.get(series), warnings)

    def _irregular(
        self, first: int, totals: Floats, counts: Indices, end: int
    ) -> Iterator[Message]:
        if len(gaps := np.flatnonzero(counts[:end] == 0)):
            yield forecast_warnings.GAP_IN_FORECAST(periods=self._named(first, gaps))
        # A file from --write-forecast gives each item the length that its own orders need.
        if end < len(counts) and not self._written:
            last = self._named(first, np.array([end - 1]))
            yield forecast_warnings.FORECAST_ENDS_EARLY(last=last)
        if len(repeats := np.flatnonzero(counts > 1)):
            yield forecast_warnings.FORECASTS_ADDED_UP(periods=self._named(first, repeats))
        if len(negative := np.flatnonzero(totals < 0)):
            yield forecast_warnings.NEGATIVE_FORECAST(
                file=self.title, periods=self._named(first, negative)
            )

    def _named(self, first: int, periods: Indices) -> str:
        if not self.first.is_dated:
            return "period " + some_of((periods + 1).tolist(), 4)
        return some_of((self.first_day(first + k) for k in periods.tolist()), 4)

    def _too_long(self, periods: int) -> InputError:
        return InputError(
            f"{self.title}: it spans {periods:,} periods, and at most {MAX_PERIODS:,} can be "
            f"planned, or {MOST_CELLS:,} for all items; check its first and last dates"
        )


def _from_today(forecasts: Floats, elapsed: float) -> Floats:
    """Move the periods on by a share of their length, with demand even within each."""
    if not elapsed:
        return forecasts
    moved = (1 - elapsed) * forecasts
    moved[:, :-1] += elapsed * forecasts[:, 1:]
    return moved.round(9)
