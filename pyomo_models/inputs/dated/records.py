"""A dated table of any shape as one record for each item, date and amount."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, end_to_end
from pyomo_models.errors import InputError
from pyomo_models.formats.amounts import read_amounts, require_amount
from pyomo_models.formats.cells import label_of
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.formats.timeline import date_column, months_in_sequence
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.date_columns import period_in, step_in, unit_in
from pyomo_models.inputs.dated.opening import DatedTable, NameHints
from pyomo_models.inputs.dated.roles import Roles, find_roles
from pyomo_models.inputs.dialects import dialects
from pyomo_models.inputs.entries import Place
from pyomo_models.inputs.schema.matcher import fits, refusal
from pyomo_models.messages import Message, fault_of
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


def records_of(dated: DatedTable, reading: Reading, hints: NameHints, role: str) -> Records:
    roles = find_roles(dated, reading, hints, role)

    def of_column(column: int | None) -> Records | None:
        if column is None:
            return None
        return _records(dated.view, dated.file, reading, roles._replace(amounts=[column]))

    if roles.name is None and roles.date:
        _require_one_row_a_date(dated.view, roles)
    records = _records(dated.view, dated.file, reading, roles)
    return records._replace(wasted=of_column(roles.wasted), actual=of_column(roles.actual))


def records_alike(records: Records, rows: ColumnView, reading: Reading) -> Records:
    """Read other rows of the same table."""
    return _records(rows, "", reading, records.roles)


def column_amounts(records: Records, column: int, reading: Reading) -> Floats:
    """Read another column of a table that has one record a row."""
    return _records(records.table, "", reading, records.roles._replace(amounts=[column])).amounts


def _records(table: ColumnView, file: str, reading: Reading, roles: Roles) -> Records:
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

    return Records(table, roles, names, dates, amounts, unit, place, fault)


def _require_one_row_a_date(table: ColumnView, roles: Roles) -> None:
    """With no column of names, refuse a repeated date, which suggests that one was missed."""
    used = roles.columns
    others = [k for k in range(len(table.labels)) if k not in used and table.samples(k)]
    is_explained = roles.shops or roles.cutoff is not None or roles.kind is not None
    if is_explained or any(fits(table.labels[k], "location") for k in others):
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
