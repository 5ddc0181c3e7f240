"""Gives each item its demand from dated sales: a forecast if its model takes one, or else a rate.

The rate is the item's total sales, divided by the time from its first date to the end of the last
period in its shop. Periods in which it was sold out and sold nothing do not count as time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_models.common.arrays import Flags, end_to_end, numbered_values, only
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.stray_dates import sound_span
from pyomo_models.formats.table import EncodedColumn, RowTable, RowView
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.files import DatedFile, DatedFiles, empty_amounts, first_records
from pyomo_models.inputs.dated.opening import OpenTables
from pyomo_models.inputs.dated.row_models import is_uncertain
from pyomo_models.inputs.dated.sales_by_period import SalesByPeriod
from pyomo_models.inputs.dated.sales_totals import SalesTotals
from pyomo_models.inputs.dated.series import SeriesIndex
from pyomo_models.inputs.dated.tills.measures import in_one_measure
from pyomo_models.inputs.dated.tills.overlaps import leave_out_repeats
from pyomo_models.inputs.dated.tills.stock_flags import flag_columns, out_of_stock
from pyomo_models.inputs.entries import Entry, ModelCell, Source
from pyomo_models.inputs.remarks import not_read
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import mapped_columns
from pyomo_models.inputs.tables import table_entries
from pyomo_models.messages import Message, WarningType, sales_warnings
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.lot import CURRENT_POLICY
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.units import Stated, number_of, unit_of_heading

#: A rate from fewer periods than this is little more than a guess.
_FEW_PERIODS = 3
_TOP_ROWS = 5000
_WASTE = "current_waste_share"


class History(DatedFiles):
    def __init__(self, tables: OpenTables) -> None:
        #: The warnings about each series' rows whose dates seem mistyped.
        self._stray: dict[int, Message] = {}
        self._stray_gaps: list[str] = []
        flags = [(table, flag_columns(table, tables)) for table in tables.history]
        sales = [table for table, columns in flags if not columns]
        if not sales:
            raise InputError(f"{flags[0][0].file} holds flags and no sales; give the sales too")
        super().__init__(sales, "sold", tables)
        self.notes += tables.notes
        self.marked_out = [
            (table.file, *out_of_stock(self, table, own)) for table, own in flags if own
        ]
        #: The warnings and the faults that come from each series' measures.
        self._converted: dict[int, Message] = {}
        self._unaddable: dict[int, Message] = {}
        self.files = list(map(self._in_one_measure, self.files))
        self.notes += leave_out_repeats(self)
        for name, records, *_ in self.files:
            self._warnings += records.times.warnings(name) if records.times else ()
        if self._stray:
            self.notes += about(self.title, self._stray_gaps)
        if len({not file.records.wasted for file in self.files}) > 1:
            self.notes.append(f"{self.title}: the waste is not used, as not every file has it")
        self._leave_out_from_today()
        for name, records, series, *_ in self.files if self.reading.has_drivers else ():
            self.notes += about(name, empty_amounts(records, series))
        #: What the rows that take a series' mean rate are told about it.
        self._rate_warnings: dict[int | None, list[Message]] = {}
        self.by_period = SalesByPeriod(self, self._with_all_shops())
        if self.reading.has_drivers and tables.takes_spread:
            self.columns += self.by_period.drivers.columns
        if self.first.is_dated:
            tables.last_sale = self.first_day(self.count - 1)
        source = self.as_source(list(self._entries()))
        self._key_columns = source.columns
        self.join = self.join_of(
            self._with_item_columns(source) if tables.has_list else source, "demand"
        )

    def item_list(self) -> Source:
        """Return a problem for each item, with what the history's other columns say of it."""
        source = self._item_columns(None)
        self.notes += about(self.title, source.notes)
        return replace(source, notes=[])

    def onto(self, source: Source) -> Source:
        joined = self.join.add_to(source)
        notes = joined.notes if self.tables.has_list else source.notes
        if any(column.heading.name == "demand" for column in source.columns):
            notes.append(
                RoutineNote(f"{source.file}: its demand is used only where {self.title} has none")
            )
        entries = []
        for entry, own, matches in zip(
            joined.entries, source.entries, self.join.matches, strict=True
        ):
            series = matches[0] if matches else None
            entry = self.by_period.with_past(entry, own, series)
            if not self.by_period.is_forecast(entry):
                entry = self._with_one_decay(
                    entry.warned(*self._rate_warnings.get(series, ())), own
                )
            entries.append(entry)
        if any(entry.past and is_uncertain(entry, self.reading) for entry in entries):
            notes += self.by_period.notes()
        elif self.reading.has_drivers or self.reading.country:
            notes.append(
                "drivers, events and holidays are not used, as only the model stochastic has a "
                "forecast; give --model stochastic"
            )
        return replace(joined, entries=entries, notes=notes)

    def forecasting(self, entry: Entry) -> Entry:
        """Have a row take its forecast from the history after all, in place of its mean rate."""
        warnings = tuple(own for own in entry.warnings if own.code not in self._codes_of_a_rate)
        return self.by_period.forecasting(entry._replace(warnings=warnings))

    @cached_property
    def _codes_of_a_rate(self) -> set[str]:
        codes = {warning.code for own in self._rate_warnings.values() for warning in own}
        return codes | {sales_warnings.WASTE_NOT_USED.code}

    def _with_all_shops(self) -> "History":
        """Effects are learnt from all the shops, so `--where` must not take any away."""
        if not (self.reading.has_drivers and self.elsewhere and self.tables.takes_spread):
            return self
        others = SeriesIndex(self.elsewhere, self.shop_labels)
        # A condition on another column, such as the channel, is meant to take sales away.
        if not set(self.index.shop_keys).isdisjoint(others.shop_keys):
            return self
        return History(self.tables.with_all_shops())

    def _set_coming_rows_aside(self) -> bool:
        """The rows after the last amount only give the drivers' coming values."""
        if not self.reading.has_drivers:
            return False
        starts = (f.starts[(f.series >= 0) & ~np.isnan(f.records.amounts)] for f in self.files)
        last = max(np.nanmax(own, initial=-np.inf) for own in starts)
        coming = [(file.series >= 0) & (file.starts > last) for file in self.files]
        if last == -np.inf or not any(own.any() for own in coming):
            return False
        for file, is_coming in zip(self.files, coming, strict=True):
            file.series[is_coming] = -1
        return True

    def _in_one_measure(self, file: DatedFile) -> DatedFile:
        found = in_one_measure(file)
        self._converted |= found.warnings
        self._unaddable |= found.faults
        roles = file.records.roles._replace(measure=found.column)
        return file._replace(records=file.records._replace(amounts=found.amounts, roles=roles))

    def _leave_out_stray_dates(self) -> bool:
        if not self.first.is_dated:
            return False
        dated = [(file, (file.series >= 0) & np.isfinite(file.starts)) for file in self.files]
        days_in_unit = Period(self.timeline.unit).over(DAY)
        starts = end_to_end([only(file.starts, is_dated) for file, is_dated in dated])
        origin = starts.min()
        days, numbers = numbered_values(np.rint((starts - origin) * days_in_unit).astype(np.intp))
        series = end_to_end([only(file.series, is_dated) for file, is_dated in dated])
        first, last = sound_span(1.0 * days, numbers, series)
        # A day that the user names settles which sales are too late.
        last = np.inf if self.reading.start_date else last
        if first <= days[0] and days[-1] <= last:
            return False
        for side in np.flatnonzero((days[1:] == first) | (days[:-1] == last)):
            ends = (self._date_at(origin + day / days_in_unit) for day in days[side : side + 2])
            self._stray_gaps.append(RoutineNote(f"it has no sales between {' and '.join(ends)}"))
        own_days = [np.rint((file.starts - origin) * days_in_unit) for file in self.files]
        sells_later = np.zeros(len(self.index.names), bool)
        for (file, is_dated), own in zip(dated, own_days, strict=True):
            sells_later[file.series[is_dated & (own >= first)]] = True
        for (file, is_dated), own in zip(dated, own_days, strict=True):
            # The early rows of an item that has no others are those of an item that is long gone.
            is_early = is_dated & (own < first) & sells_later[file.series]
            self._leave_out(file, is_early, sales_warnings.SALE_FAR_TOO_EARLY)
            self._leave_out(file, is_dated & (own > last), sales_warnings.SALE_FAR_TOO_LATE)
        return bool(self._stray)

    def _date_at(self, start: float) -> str:
        period = (start - np.nanmin(self.timeline.starts)) / self.timeline.length
        return self.period_name(round(period))

    def _leave_out(self, file: DatedFile, is_stray: Flags, warning: WarningType) -> None:
        for series, record in first_records(file.series, is_stray).items():
            date = label_of(file.records.dates.cells[file.records.dates.codes[record]])
            self._stray[series] = warning(place=file.records.place(record), date=date)
        file.series[is_stray] = -1

    def _leave_out_from_today(self) -> None:
        """Drop the periods that are not over by the day that `--today` names."""
        today = self.reading.today_date
        if today is None or not self.first.is_dated:
            return
        period = self.period_of(today)
        if period <= 0:
            raise InputError(
                f"{self.title}: none of its periods is over by {today}; give a later --today"
            )
        if period < self.count:
            self.notes.append(
                RoutineNote(f"{self.title}: sales from {self.first_day(period)} on are left out")
            )
            for file in self.files:
                file.series[file.starts > self.origin + (period - 1e-6) * self.timeline.length] = -1

    def _with_one_decay(self, entry: Entry, own: Entry) -> Entry:
        """Drop the history's waste share if a decay_rate is given, or cannot be found from it."""
        if not isinstance(entry.given, dict) or _WASTE in own.values or _WASTE not in entry.values:
            return entry
        given, share = entry.values | dict(self.reading.changes), entry.values[_WASTE]
        with_defaults = dict(self.reading.defaults) | given
        if given.get("decay_rate") is not None:
            reason = "decay_rate is given"
        elif share and not any(number_of(with_defaults.get(name)) for name in CURRENT_POLICY):
            reason = f"with {' or '.join(CURRENT_POLICY)} it would give the decay_rate"
        else:
            return entry
        del entry.values[_WASTE]
        return entry.warned(sales_warnings.WASTE_NOT_USED(share=share, reason=reason))

    def _entries(self) -> Iterator[Entry]:
        sales, records = SalesTotals(self), self.files[0].records
        measure = ""
        if len(records.roles.amounts) == 1 and records.roles.name is not None:
            label = records.table.labels[records.roles.amounts[0]]
            measure = unit_of_heading(label, names.PARAMETERS["min_order"]).measure
        unit = Period(self.timeline.unit)
        has_waste = all(file.records.wasted for file in self.files)
        figures = zip(sales.sold.tolist(), sales.wasted.tolist(), sales.spans.tolist(), strict=True)
        for k, (sold, wasted, span) in enumerate(figures):
            demand = max(sold, 0.0) / span if span > 0 and k not in sales.discontinued else 0.0
            warnings = list(sales.rate_warnings.get(k, ()))
            if demand and span < _FEW_PERIODS * self.timeline.length:
                length = Period(self.timeline.unit, round(span, 2))
                words = f"1 {length}" if span == 1 else str(length)
                warnings.append(sales_warnings.RATE_FROM_FEW_SALES(length=words))
            if warnings:
                self._rate_warnings[k] = warnings
            given: dict[str, object] = {"demand": Stated(demand, unit, measure)}
            of_reading = filter(None, [self._stray.get(k), self._converted.get(k)])
            fault = sales.faults.get(k) or self._unaddable.get(k)
            entry = self.entry(k, given, fault, [*sales.warnings.get(k, ()), *of_reading])
            if sold > 0 and has_waste:
                entry.values[_WASTE] = wasted / (sold + wasted)
                entry = entry._replace(model_cells={_WASTE: ModelCell("")})
            yield entry

    def _with_item_columns(self, source: Source) -> Source:
        """Add the history's other columns. Beside an item list, only mapped ones are read."""
        table = self.files[0].records.table
        asked = [h for n, hs in self.reading.columns.items() if n in names.PARAMETERS for h in hs]
        wanted = mapped_columns(table.labels, asked)
        read = [*wanted, *mapped_columns(table.labels, self.by_period.driver_names)]
        unread = [k for k in self.files[0].records.other_columns() if k not in read]
        if unread:
            self.notes += about(self.title, [not_read([table.labels[k] for k in unread])])
        if not wanted:
            return source
        carried = self._item_columns(wanted)
        self.columns += carried.columns[len(self._key_columns) :]
        for k, (entry, own) in enumerate(zip(source.entries, carried.entries, strict=True)):
            entry = entry._replace(given=own.values | entry.values)
            source.entries[k] = entry.warned(*own.warnings).faulted(own.fault)
        return source

    def _item_columns(self, wanted: list[int] | None) -> Source:
        """Read the items as a table, with the latest cell of each `wanted` column or of all."""
        labels, varying = [column.heading.label for column in self._key_columns], {}
        count = len(self.index.names)
        columns: list[Sequence[Cell]] = [self.index.names]
        columns += [
            [self.index.shop_cells(k)[label] for k in range(count)] for label in self.shop_labels
        ]
        file, unread = self.files[-1], []
        table = file.records.table
        for k in file.records.other_columns():
            label = table.labels[k]
            name = names.exact_name(label) or names.usual_name(label)
            is_mapped = label_key(label) in self.reading.mapped
            if wanted is not None and k not in wanted:
                continue
            if file.records.roles.name is None and len(file.records.roles.amounts) > 1:
                # In a table with a column for each item, a row belongs to no single item.
                unread.append(label)
                continue
            declared = names.declaration(name)
            is_read = is_mapped or (declared and not declared.fixes and name != "demand")
            # A column such as a ticket's number is slow to go through, and soon seen to vary.
            if not is_read and (name or _varies_at_the_top(file, k)):
                unread.append(label)
                continue
            cells, varies = _latest(table.column(k, False), file, count)
            if is_read or not varies.any():
                labels.append(label)
                columns.append(cells)
                varying[label] = varies
            else:
                unread.append(label)
        unread = [label for label in unread if label not in self.by_period.driver_names]
        rows: list[Sequence[Cell]] = [labels, *zip(*columns, strict=True)]
        numbers = ["header", *(f"of {name!r}" for name in self.index.names)]
        own = {name: labels for name, labels in self.reading.columns.items() if name != "demand"}
        reading = replace(
            self.reading,
            columns=own | {"name": (labels[0],)},
            keep=(*self.reading.keep, *self.shop_labels),
        )
        with loading.naming(self.title):
            items = RowTable(
                RowView(rows, numbers), presumes_point=table.presumes_point, has_header=True
            )
            source = table_entries(items, self.title, reading)
        for heading in (column.heading for column in source.columns[len(self._key_columns) :]):
            for item in np.flatnonzero(varying[heading.label]) if heading.name else ():
                warning = sales_warnings.TERM_VARIES_IN_HISTORY(label=heading.label)
                source.entries[item] = source.entries[item].warned(warning)
        if unread:
            source.notes.append(not_read(unread))
        return source


def _varies_at_the_top(file: DatedFile, column: int) -> bool:
    table = file.records.table
    cells = table.cells_at(column, np.arange(min(table.size, _TOP_ROWS)))
    pairs = zip(file.series[: len(cells)].tolist(), cells, strict=True)
    filled = {(item, label_of(cell)) for item, cell in pairs if item >= 0 and not is_blank(cell)}
    return len(filled) > len({item for item, _ in filled})


def _latest(column: EncodedColumn, file: DatedFile, count: int) -> tuple[list[Cell], Flags]:
    """Return each item's latest filled cell, and whether its cells differ."""
    rows = len(column.codes)
    items, starts = file.series[:rows], np.nan_to_num(file.starts[:rows])
    is_filled = np.array([not is_blank(cell) for cell in column.cells])[column.codes] & (items >= 0)
    items, starts, codes = items[is_filled], starts[is_filled], column.codes[is_filled]
    last, latest = np.full(count, -np.inf), np.full(count, -1)
    np.maximum.at(last, items, starts)
    is_last = starts == last[items]
    latest[items[is_last]] = codes[is_last]
    varies = np.bincount(items[codes != latest[items]], minlength=count) > 0
    return [column.cells[code] if code >= 0 else None for code in latest], varies
