"""From a grid to entries: one problem a row."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pyomo_models.errors import InputError
from pyomo_models.files.cells import is_blank, is_numeric, passed_on, read_value
from pyomo_models.files.chain_rows import gather_chains
from pyomo_models.files.entries import Entry, Reading, Row, Source, extras_note
from pyomo_models.files.grid import Grid, column_letters
from pyomo_models.files.header import find_header, read_header
from pyomo_models.problems.numerals import NumberReader

_TOTALS = re.compile(r"\s*((grand |sub-?)?totals?|summe|gesamt|sum):?\s*", re.IGNORECASE)


def table_entries(grid: Grid, file: str, reading: Reading) -> Source:
    if not grid.rows:
        raise InputError("it is empty; `--template general` writes a file to start from")
    table = _Table(grid, file, reading)
    entries = [
        table.entry(position, number, cells)
        for position, (number, cells) in enumerate(zip(table.numbers, table.body, strict=True))
    ]
    entries = gather_chains(entries, table.numbers, file, reading.changes)
    return Source(entries, table.notes())


class _Table:
    def __init__(self, grid: Grid, file: str, reading: Reading) -> None:
        self.grid = grid
        self.prefix = f"{file}, " if file else ""
        self.top = 0 if grid.is_frame else find_header(grid.rows)
        self.body, self.numbers = grid.rows[self.top + 1 :], grid.numbers[self.top + 1 :]
        header = list(grid.rows[self.top])
        if not grid.is_delimited:
            header += [None] * (max(map(len, grid.rows)) - len(header))
        self.width = len(header)
        self.is_regular = 2 * sum(len(cells) == self.width for cells in self.body) > len(self.body)
        places = [self._column(k, label) for k, label in enumerate(header)]
        self.headings = read_header(header, places, reading.keep)
        self.columns = {h.name: p for h, p in zip(self.headings, places, strict=True) if h.name}
        self.parameters = [
            (k, h.name, is_numeric(h.name) and not h.in_percent, h.in_percent)
            for k, h in enumerate(self.headings)
            if h.name and h.name not in reading.changes
        ]
        self.extras = [
            (k, h.label or places[k])
            for k, h in enumerate(self.headings)
            if not h.name and (h.label or not all(map(is_blank, self._cells_of(k))))
        ]
        self.reader = NumberReader(reading.decimal_mark, grid.presumes_point, self._number_texts)
        self.last_named = max((k for k, h in enumerate(self.headings) if h.label), default=0)
        self.short_rows: list[Any] = []

    def entry(self, position: int, number: Any, cells: Sequence[Any]) -> Entry:
        place = f"{self.prefix}row {number}"
        faults = []
        if len(cells) > self.width and (self.is_regular or any(cells[self.width :])):
            faults.append(
                f"{place}: it has {len(cells)} cells, but the header has {self.width}; "
                "put quotes around any cell that holds the delimiter"
            )
        elif len(cells) < self.width:
            if self.grid.is_delimited and len(cells) <= self.last_named:
                self.short_rows.append(number)
            cells = [*cells, *[None] * (self.width - len(cells))]
        label = next(filter(None, cells), "")
        if not self.grid.is_frame and type(label) is str and _TOTALS.fullmatch(label):
            faults.append(f"{place}: it looks like a row of totals; delete it, or rename it")
        given: dict[str, Any] = {}
        currencies: set[str] = set()
        for k, name, is_plain_number, in_percent in self.parameters:
            cell = cells[k]
            if is_plain_number and type(cell) is float:
                given[name] = cell
            elif is_plain_number and type(cell) is str and (value := self.reader.evident(cell)):
                given[name] = value
            elif not is_blank(cell):
                try:
                    given[name] = read_value(
                        name, cell, self.reader, currencies, in_percent=in_percent
                    )
                except InputError as error:
                    cell_name = "" if self.grid.is_frame else f", cell {column_letters(k)}{number}"
                    faults.append(f"{place}, {self.columns[name]}{cell_name}: {error}")
        try:
            extra = {label: passed_on(cells[k]) for k, label in self.extras}
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
        return Entry(given, (Row(position, extra),), place, self.columns, ". ".join(faults))

    def notes(self) -> list[str]:
        notes = extras_note([label for _, label in self.extras])
        if self.top:
            notes.append(f"the header is row {self.grid.numbers[self.top]}; rows above are skipped")
        notes += [
            f"{heading.label!r} is read as percentages, so 12 means 0.12"
            for heading in self.headings
            if heading.in_percent
        ]
        if self.short_rows:
            notes.append(
                f"row {self.short_rows[0]} has fewer cells than the header ({len(self.short_rows)} "
                "in all do); the last columns are taken to be empty there"
            )
        return notes

    def _column(self, index: int, label: Any) -> str:
        if self.grid.is_frame:
            return f"column {label!r}"
        shown = "" if is_blank(label) else f" ({' '.join(str(label).split())[:60]})"
        return f"column {column_letters(index)}{shown}"

    def _cells_of(self, index: int) -> Iterator[Any]:
        return (cells[index] for cells in self.body if index < len(cells))

    def _number_texts(self) -> Iterator[str]:
        for index, heading in enumerate(self.headings):
            if is_numeric(heading.name):
                yield from (cell for cell in self._cells_of(index) if isinstance(cell, str))
