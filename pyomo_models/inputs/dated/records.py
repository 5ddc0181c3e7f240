"""A dated table of any shape as one record for each item, date and amount."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, end_to_end
from pyomo_models.errors import InputError
from pyomo_models.formats.amounts import read_amounts, require_amount
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.formats.timeline import date_column, months_in_sequence
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.date_columns import period_in, step_in, unit_in
from pyomo_models.inputs.dated.opening import DatedTable, NameHints, OpenTables
from pyomo_models.inputs.dated.roles import EACH_ROW, Roles, find_roles
from pyomo_models.inputs.dated.tills.lines import sold_lines
from pyomo_models.inputs.dated.tills.trading_days import LineTimes
from pyomo_models.inputs.dialects import dialects
from pyomo_models.inputs.entries import Place
from pyomo_models.inputs.schema.matcher import fits, refusal
from pyomo_models.messages import Message, fault_of
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.numerals import NumberReader


class Records(NamedTuple):
    table: ColumnView
    roles: Roles
    names: EncodedColumn
    dates: EncodedColumn
    #: NaN for an empty cell, and infinity for one that is no number.
    amounts: Floats
    #: What plain numbers among the dates count.
    unit: str | None
    #: Given a record's index, these say where it stands and why its amount is no number.
    place: Callable[[int], Place]
    fault: Callable[[int], Message | None]
    #: Whether the amounts are those of `--default sold`, in a column that the file does not have.
    counts_rows: bool = False
    times: LineTimes | None = None
    #: The records that are no sale at all, if there are any.
    is_void: Flags | None = None
    #: The same records, with the units thrown away or the actual sales as their amounts.
    wasted: "Records | None" = None
    actual: "Records | None" = None

    def by_record(self, index: int, *, as_days: bool = False) -> EncodedColumn:
        """Return a column with a cell for each record, of which a row may hold many."""
        return self.table.column(index, as_days).tiled(len(self.roles.amounts))

    def shop(self, label: str) -> EncodedColumn:
        if label in self.roles.shops:
            return self.by_record(self.roles.shops[label])
        return EncodedColumn(np.zeros(len(self.amounts), np.intp), [None])

    def other_columns(self) -> list[int]:
        used = self.roles.columns
        return [k for k, label in enumerate(self.table.labels) if label and k not in used]

    def parameter_columns(self) -> dict[str, int]:
        """Return the columns by which a tool says how the items are to be planned."""
        found = (dialect.parameters(self.table, self.other_columns()) for dialect in dialects())
        return {name: column for own in found for name, column in own.items()}

    def is_hourly(self) -> bool:
        return _is_hourly(self.table, self.roles)


def records_of(dated: DatedTable, tables: OpenTables, role: str) -> Records:
    reading, hints = tables.reading, tables.name_hints
    roles = find_roles(dated, reading, hints, role)
    if roles.name is None and roles.date and not _has_listed_items(dated.view, roles, hints):
        _require_one_row_a_date(dated.view, roles)

    def of_column(column: int | None) -> Records | None:
        if column is None:
            return None
        return _records(dated.view, dated.file, reading, roles._replace(amounts=[column]))

    records = records_with(dated, tables, roles)
    records = records._replace(wasted=of_column(roles.wasted), actual=of_column(roles.actual))
    if (scale := _scale_of(records)) != 1:
        label = records.table.labels[records.roles.amounts[0]]
        dated.notes.append(f"{label!r} is taken to count in {scale:,}s, so 2 is {2 * scale:,}")
    if role == "sold" and len(roles.amounts) == 1:
        records = _as_sales(records, tables, dated.notes)
    return records


def records_with(dated: DatedTable, tables: OpenTables, roles: Roles) -> Records:
    """Read a table whose roles are known, with each record on the first day of its period."""
    records = _records(dated.view, dated.file, tables.reading, roles)
    if len(roles.date) == 1:
        times = LineTimes(dated.view, roles.date[0], tables.reading)
        dated.notes.extend(times.remarks())
        records = records._replace(times=times)
    return _on_first_days(records, tables, dated.notes)


def records_alike(records: Records, rows: ColumnView, tables: OpenTables) -> Records:
    """Read other rows of the same table."""
    roles = records.roles._replace(amounts=[EACH_ROW]) if records.counts_rows else records.roles
    return records_with(DatedTable("", rows, {}, [], []), tables, roles)


def column_amounts(records: Records, column: int, reading: Reading) -> Floats:
    """Read another column of a table that has one record a row, in the units of its amounts."""
    other = _records(records.table, "", reading, records.roles._replace(amounts=[column]))
    return other.amounts * (_scale_of(records) if _scale_of(other) == 1 else 1)


def _on_first_days(records: Records, tables: OpenTables, notes: list[str]) -> Records:
    """Move each record to its trading day, or from the last day of its week to the first."""
    labels, roles, (codes, cells) = records.table.labels, records.roles, records.dates
    if records.times and records.times.move_days():
        rows = EncodedColumn(codes[: records.table.size], cells)
        days = records.times.trading_days(rows, tables.read_dates(cells, records.unit, []))
        return records._replace(dates=days.tiled(len(roles.amounts)))
    label = labels[(roles.date or roles.amounts)[0]]
    if not fits(label, "period_end"):
        return records
    periods = tables.read_dates(cells, records.unit, [])
    ends = sorted({own.number for own in periods if own and own.unit == "day" and own.is_dated})
    length = math.gcd(*np.diff(ends).tolist()) or 7
    if not ends or length % 7:
        return records
    # One gap between two dates does not show that a period has several weeks.
    length = length if len(ends) > 2 else 7
    firsts = [
        own._replace(number=own.number - length + 1) if own and own.unit == "day" else cell
        for own, cell in zip(periods, cells, strict=True)
    ]
    notes.append(RoutineNote(f"{label!r} is taken for the last day of a period"))
    return records._replace(dates=EncodedColumn(codes, firsts))


def _as_sales(records: Records, tables: OpenTables, notes: list[str]) -> Records:
    table, amounts = records.table, records.amounts
    if (default := tables.reading.defaults.get("sold")) is not None and not records.counts_rows:
        label = table.labels[records.roles.amounts[0]]
        notes.append(
            f"{label!r} gives the units sold, and --default sold only fills its empty cells"
        )
        amounts = np.where(np.isnan(amounts), cast(float, default), amounts)
    filtered = tables.rows.tests(table.labels)
    free = [k for k in records.other_columns() if k not in filtered]
    lines = sold_lines(table, free, table.labels[records.roles.amounts[0]], amounts, notes)
    return records._replace(amounts=lines.amounts, is_void=lines.is_void)


def _scale_of(records: Records) -> int:
    """Return what a 1 stands for, by a heading such as "Sales (000s)"."""
    roles = records.roles
    # A heading that is an item's name may have any number in it.
    if len(roles.amounts) > 1 or not roles.date:
        return 1
    label = records.table.labels[roles.amounts[0]]
    if roles.name is None and not fits(label, "says_sales"):
        return 1
    return 1_000_000 if fits(label, "millions") else 1000 if fits(label, "thousands") else 1


def _has_listed_items(table: ColumnView, roles: Roles, hints: NameHints) -> bool:
    """Whether the list's names head the columns, so that a repeated date is a further ticket."""
    return any(label_key(table.labels[k]) in hints.names for k in roles.amounts if k != EACH_ROW)


def _records(table: ColumnView, file: str, reading: Reading, roles: Roles) -> Records:
    if counts_rows := roles.amounts == [EACH_ROW]:
        each = EncodedColumn(np.zeros(table.size, np.intp), [reading.defaults["sold"]])
        roles = roles._replace(amounts=[len(table.labels)])
        table = table.with_column(len(table.labels), each)._replace(labels=[*table.labels, "sold"])
    labels = table.labels
    columns = [table.column(k, False) for k in roles.amounts]
    count, width = len(columns[0].codes), len(columns)
    if not count:
        raise InputError("it holds no amounts; give a row for each item and date")
    reader = NumberReader(
        reading.decimal_mark,
        table.presumes_point,
        lambda: (cell for column in columns for cell in column.cells if isinstance(cell, str)),
    )
    amounts = end_to_end([read_amounts(cells, reader)[codes] for codes, cells in columns])

    def by_column(headings: Sequence[str]) -> EncodedColumn:
        return EncodedColumn(np.repeat(np.arange(width), count), [*headings])

    if roles.date:
        dates, unit = date_column(table, roles.date).tiled(width), unit_in(labels[roles.date[-1]])
    else:
        headings = [period_in(labels[k]) or step_in(labels[k]) or labels[k] for k in roles.amounts]
        dates, unit = by_column(months_in_sequence(headings)), None
    if roles.name is not None:
        names = table.column(roles.name, False).tiled(width)
    elif roles.date and (width > 1 or not fits(labels[roles.amounts[0]], "says_sales")):
        names = by_column([labels[k] for k in roles.amounts])
    else:
        names = EncodedColumn(np.zeros(len(amounts), np.intp), [Path(file).stem])

    @cache
    def column_of(number: int) -> EncodedColumn:
        """The cells are fetched again for a fault, so that a sound table does not keep them."""
        return table.column(roles.amounts[number], False)

    def place(record: int) -> Place:
        return Place(file, f"row {table.number(record % count)}")

    def fault(record: int) -> Message | None:
        column = column_of(record // count)
        try:
            require_amount(column.cells[column.codes[record % count]], reader)
        except InputError as error:
            label = labels[roles.amounts[record // count]]
            return fault_of(error).at(f"{place(record)}, column {label!r}")
        return None

    records = Records(table, roles, names, dates, amounts, unit, place, fault, counts_rows)
    amounts *= _scale_of(records)
    return records


def _require_one_row_a_date(table: ColumnView, roles: Roles) -> None:
    """With no column of names, refuse a repeated date, which suggests that one was missed."""
    used = roles.columns
    others = [k for k in range(len(table.labels)) if k not in used and table.samples(k)]
    is_explained = roles.shops or roles.cutoff is not None or roles.kind is not None
    if (
        is_explained
        or roles.amounts == [EACH_ROW]
        or any(fits(table.labels[k], "location") for k in others)
    ):
        return
    dates = date_column(table, roles.date)
    repeats = len(dates.cells) + 1 < len(dates.codes)
    if repeats and (others or len(roles.amounts) > 1) and not _is_hourly(table, roles):
        raise refusal(
            table.labels, "dates come more than once, and no column names the item", "name"
        )


def _is_hourly(table: ColumnView, roles: Roles) -> bool:
    """Whether the time of day tells apart the rows of each item, shop and date."""
    if not roles.date:
        return any(":" in table.labels[k] for k in roles.amounts)
    hours = [k for k, label in enumerate(table.labels) if fits(label, "time_of_day")]
    if not (hours or any(":" in label_of(cell) for cell in table.samples(roles.date[0]))):
        return False
    keys = [k for k in (*roles.date, *hours, roles.name, *roles.shops.values()) if k is not None]
    codes = np.column_stack([table.column(k, False).codes for k in keys])
    # The hour that the clocks repeat in autumn stands twice.
    return len(np.unique(codes, axis=0)) >= 0.999 * len(codes)
