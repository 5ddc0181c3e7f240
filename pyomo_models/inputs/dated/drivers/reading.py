"""Gathers each driver from the history and the events into one table by period and series."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Floats, lower_median
from pyomo_models.drivers import Driver, DriverKind, Drivers
from pyomo_models.errors import InputError
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.drivers.event_cells import EventCells
from pyomo_models.inputs.dated.drivers.event_files import EventFile
from pyomo_models.inputs.dated.drivers.event_series import EventSeries
from pyomo_models.inputs.dated.drivers.history_cells import HistoryCells
from pyomo_models.inputs.dated.drivers.values import (
    OTHER_WORDS,
    DriverColumn,
    DriverValues,
    driver_values,
)
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.entries import Column
from pyomo_models.inputs.headings import NAMED, Heading
from pyomo_models.messages import Message, driver_warnings
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.wording import amount, some_of
from pyomo_models.sales import LONGEST_FORECAST, Sales

#: A price is not believed if it is further from the item's median than this factor.
_FURTHEST_PRICE = 8.0
#: A supplier's closure is mentioned if it lies within this many periods from today.
_NEAR_PERIODS = 14
_WITHOUT_VALUES = {
    DriverKind.FLAG: "off",
    DriverKind.AMOUNT: "0",
    DriverKind.PRICE: "each item's usual one",
    DriverKind.MEASUREMENT: "its recent mean",
}


class DriverReading:
    """Raises InputError for a driver or an event that cannot be read."""

    def __init__(self, history: DatedFiles, sales: Sales) -> None:
        self._history, self._sales = history, sales
        self.notes: list[str] = []
        self.columns: list[Column] = []
        #: The headings of the drivers' columns.
        self.labels: list[str] = []
        #: The warnings for each series.
        self.warnings: dict[int, list[Message]] = defaultdict(list)
        horizon = (history.count if history.reading.is_backtest else sales.count) + LONGEST_FORECAST
        self._cells, series = HistoryCells(history, sales, horizon), EventSeries(history)
        files = [EventFile(own, history, series.listed_headings) for own in history.tables.events]
        self._events = [EventCells(own, series.selections(own), history, horizon) for own in files]
        self._rows = max(sales.count, self._cells.rows, *(own.rows for own in self._events))
        learnt = [driver for name in self._names() for driver in self._read(name)]
        _, item_of = np.unique(list(map(label_key, history.index.names)), return_inverse=True)
        self.drivers = self._with_uplift(Drivers(learnt, item_of, self._rows))
        #: For daily sales, the days on which each series' supplier is closed.
        self.supplier_closed_dates: dict[int, tuple[str, ...]] = {}
        self._close_suppliers()
        for events in self._events:
            self.columns += events.file.columns
            self.notes += about(events.file.name, [*events.notes(), *_unread(events.file)])

    def _names(self) -> list[str]:
        """Return the drivers that the user names, and then the others that the events have."""
        names = [*self._history.reading.driver]
        names += [name for own in self._events for name, _ in own.file.driver_columns()]
        return list({label_key(name): name for name in reversed(names)}.values())[::-1]

    def _read(self, name: str) -> Iterator[Driver]:
        in_history = self._cells.columns(name)
        in_events = [
            (events, column)
            for events in self._events
            for label, column in events.file.driver_columns()
            if label_key(label) == label_key(name)
        ]
        columns = [*in_history, *(column for _, column in in_events)]
        if not columns:
            raise self._missing(name)
        label = columns[0].table.labels[columns[0].number]
        self.labels.append(label)
        found = driver_values(label, columns, self._history.reading.decimal_mark)
        tables = []
        for kind, by_column, category in found:
            table = self._cells.table(name, by_column[: len(in_history)], self._rows)
            if kind is DriverKind.PRICE:
                self._drop_unbelievable(label, table)
            if in_history:
                self._cells.fill_gaps(table, kind)
            for (events, column), values in zip(
                in_events, by_column[len(in_history) :], strict=True
            ):
                if kind is DriverKind.PRICE:
                    self._require_believable(column, values, events, table)
                events.write(table, values, kind)
            tables.append(table)
            yield Driver(label, kind, table, category)
        self._describe(label, in_history, found)
        if found and not self._history.reading.is_backtest:
            self.notes += self._on_coming_values(label, found[0].kind, tables[0], bool(in_events))

    def _missing(self, name: str) -> InputError:
        tables = [own.records.table for own in self._history.files]
        tables += [own.file.table for own in self._events]
        labels = dict.fromkeys(label for table in tables for label in table.labels)
        return InputError(
            f"--driver {name}: no column of the history or the events is headed so; there are "
            f"{some_of(map(repr, labels), 40)}"
        )

    def _drop_unbelievable(self, label: str, prices: Floats) -> None:
        """Replace each price that cannot be meant by the one before it."""
        usual = lower_median(prices, prices > 0)
        is_wrong = (prices <= usual / _FURTHEST_PRICE) | (prices > usual * _FURTHEST_PRICE)
        is_told = is_wrong.copy()
        # Many tills write a price of 0 for a day with no sale.
        is_told[: self._sales.count] &= (prices[: self._sales.count] != 0) | (self._sales.sold > 0)
        for series in np.flatnonzero(is_told.any(axis=0)).tolist():
            period = int(np.flatnonzero(is_told[:, series])[-1])
            self.warnings[series].append(
                driver_warnings.PRICE_NOT_BELIEVED(
                    place=self._cells.place(label, period, series),
                    driver=label,
                    price=amount(float(prices[period, series])),
                    usual=amount(float(usual[series])),
                )
            )
        for period in np.flatnonzero(is_wrong.any(axis=1)).tolist():
            np.copyto(
                prices[period], prices[period - 1] if period else np.nan, where=is_wrong[period]
            )

    def _require_believable(
        self, column: DriverColumn, values: Floats, events: EventCells, prices: Floats
    ) -> None:
        usual = lower_median(prices, prices > 0)
        for own in events.selections:
            known = usual[own.series][usual[own.series] > 0]
            lowest = known.max(initial=0.0) / _FURTHEST_PRICE
            highest = known.min(initial=np.inf) * _FURTHEST_PRICE
            if len(wrong := own.rows[(values[own.rows] <= lowest) | (values[own.rows] > highest)]):
                usually = f", as it is usually {amount(float(known[0]))}" if len(known) else ""
                raise InputError(
                    f"{column.place(int(wrong[0]))}: {amount(values[wrong[0]])} cannot be the "
                    f"price{usually}; correct it, or leave it empty"
                )

    def _describe(
        self, label: str, columns: Sequence[DriverColumn], found: Sequence[DriverValues]
    ) -> None:
        if not found:
            self.notes.append(
                f"--driver {label}: it always has the same value, so it has no effect"
            )
            return
        kind = "category" if found[0].category else str(found[0].kind)
        self.notes.append(RoutineNote(f"the driver {label!r} is of the kind {kind}"))
        if found[-1].category == OTHER_WORDS:
            self.notes.append(
                f"the driver {label!r} has many different words, so all but the {len(found) - 1} "
                "most frequent share one effect; give those of one kind the same word"
            )
        for file, table, k, *_ in columns:
            sample = next(iter(table.samples(k)), None)
            self.columns.append(Column(file, Heading(k, label, "driver", NAMED), sample, kind))

    def _on_coming_values(
        self, label: str, kind: DriverKind, table: Floats, has_events: bool
    ) -> Iterator[str]:
        sales, default = self._sales, _WITHOUT_VALUES[kind]
        known = np.flatnonzero(~np.isnan(table[sales.count :]).all(axis=1))
        if len(known) or (has_events and kind in (DriverKind.FLAG, DriverKind.AMOUNT)):
            yield RoutineNote(f"where {label!r} has no coming value, it is taken to be {default}")
        else:
            yield (
                f"{label!r} has no values from {sales.period_name(sales.count)} on, so it is taken "
                f"to be {default}. Give them in --events, or in rows of the history with no sales"
            )

    def _with_uplift(self, drivers: Drivers) -> Drivers:
        files = [own.file for own in self._events]
        if not any(file.is_closed.any() or np.isfinite(file.uplift).any() for file in files):
            return drivers
        sales, seen = self._sales, set[object]()
        uplift = np.ones((self._rows, len(sales.shop_of)), np.float32)
        replaces_drivers = np.zeros(uplift.shape, bool)
        for events in self._events:
            events.multiply(uplift, replaces_drivers, seen)
        is_odd = (uplift[: sales.count] == 0) & (sales.sold > 0)
        for series in np.flatnonzero(is_odd.any(axis=0)).tolist():
            days = some_of(map(sales.period_name, np.flatnonzero(is_odd[:, series]).tolist()), 3)
            self.warnings[series].append(driver_warnings.SOLD_WHILE_CLOSED(days=days))
        return drivers._replace(uplift=uplift, replaces_drivers=replaces_drivers)

    def _close_suppliers(self) -> None:
        closures = [
            own for events in self._events for own in events.supplier_closures() if len(own[1])
        ]
        if not closures:
            return
        sales, is_closed = self._sales, np.zeros((self._rows, len(self._sales.shop_of)), bool)
        for series, periods in closures:
            is_closed[np.ix_(periods, series)] = True
        self.drivers = self.drivers._replace(is_unsupplied=is_closed)
        names = np.array(list(map(sales.period_name, range(self._rows))))
        coming = slice(sales.count, sales.count + _NEAR_PERIODS)
        recent = slice(
            0 if self._history.reading.is_backtest else max(sales.count - _NEAR_PERIODS, 0), None
        )
        for own in np.flatnonzero(is_closed.any(axis=0)).tolist():
            if sales.is_daily and sales.days:
                self.supplier_closed_dates[own] = tuple(
                    names[recent][is_closed[recent, own]].tolist()
                )
            elif near := names[coming][is_closed[coming, own]].tolist():
                self.warnings[own].append(driver_warnings.SUPPLIER_CLOSED(days=some_of(near, 3)))


def _unread(file: EventFile) -> Iterator[str]:
    for label in file.unread:
        yield f"{label!r} is not read; if it moves demand, give --driver {shlex.quote(label)}"
