"""Reads a table as a list of problems, one in each row."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.cells import Cell, is_blank, label_of, passed_on
from pyomo_models.formats.table import RowLabel, Table, column_letters
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Entry, ModelCell, Place, Row, Source
from pyomo_models.inputs.header import KnownHeadings, find_header
from pyomo_models.inputs.headings import Heading, interpret_headings
from pyomo_models.inputs.remarks import column_notes, fraction_warning, looks_like_a_fraction
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.values import is_numeric, read_value
from pyomo_models.messages import Message, all_faults, fault, fault_of
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.units import PLAIN, number_of

TOTALS_ROW = fault("totals-row", "it looks like a row of totals; delete it, or rename it")


def table_entries(table: Table, file: str, reading: Reading) -> Source:
    reader = _TableReader(table, file, reading)
    entries = [
        reader.entry(position, number, cells)
        for position, (number, cells) in enumerate(zip(reader.numbers, reader.body, strict=True))
    ]
    columns = [reader.column(h) for h in reader.headings if h.name or h.column in reader.extras]
    return Source(entries, reader.notes(columns), columns, file, reader.numbers)


class _TableReader:
    def __init__(self, table: Table, file: str, reading: Reading) -> None:
        self.table, self.file, self.reading = table, file, reading
        rows, numbers = table.by_rows()
        if not rows:
            raise InputError("it is empty; `--template general` writes a file to start from")
        self.top = 0 if table.has_header else find_header(rows, KnownHeadings(reading.mapped))
        self.header_number = numbers[self.top]
        self.body, self.numbers = rows[self.top + 1 :], numbers[self.top + 1 :]
        header = list(rows[self.top])
        if not table.delimiter:
            header += [None] * (max(map(len, rows)) - len(header))
        self.width = len(header)
        limits.require_within(
            self.width, limits.COLUMNS, "columns", "delete those that are not needed"
        )
        self.is_regular = 2 * sum(len(cells) == self.width for cells in self.body) > len(self.body)
        places = [self._place(k, label) for k, label in enumerate(header)]
        self.headings = interpret_headings(
            list(map(label_of, header)), places, self._cells_of, reading
        )
        self.model_headings = [h for h in self.headings if h.is_for_some_models]
        faults = [h.fault for h in self.headings if h.fault and not h.is_for_some_models]
        if faults and not reading.is_trial:
            raise InputError(". ".join(faults))
        self.columns = {h.name: places[h.column] for h in self.headings if h.name}
        self.parameters = [
            (h.column, h.name, is_numeric(h.name) and h.unit == PLAIN, h)
            for h in self.headings
            if h.name and h.name not in reading.changes and not h.is_for_some_models
        ]
        self.extras = {
            h.column: h.label or places[h.column]
            for h in self.headings
            if (h.is_for_some_models or not h.name)
            and (h.label or not all(map(is_blank, self._cells_of(h.column))))
        }
        self.reader = NumberReader(reading.decimal_mark, table.presumes_point, self._number_texts)
        self.last_named = max((h.column for h in self.headings if h.label), default=0)
        self.short_rows: list[RowLabel] = []
        self.doubted = {h.name for h in self.headings if h.unit.percent and self._may_be_shares(h)}

    def entry(self, position: int, number: RowLabel, cells: Sequence[Cell]) -> Entry:
        place = Place(self.file, f"row {number}")
        faults: list[Message] = []
        warnings: list[Message] = []
        if len(cells) > self.width and (self.is_regular or any(cells[self.width :])):
            sentence = (
                f"it has {len(cells)} cells, but the header has {self.width}; "
                "put quotes around any cell that holds the delimiter"
            )
            faults.append(fault("row-width", sentence).at(place))
        elif len(cells) < self.width:
            if self.table.delimiter and len(cells) <= self.last_named:
                self.short_rows.append(number)
            cells = [*cells, *[None] * (self.width - len(cells))]
        label = next(filter(None, cells), "")
        if not self.table.has_header and type(label) is str and fits(label, "total"):
            faults.append(TOTALS_ROW.at(place))
        given: dict[str, object] = {}
        currencies: set[str] = set()
        # Plain numbers are nearly all the cells of a large file, so they take a short cut.
        for k, name, is_plain_number, heading in self.parameters:
            cell = cells[k]
            if is_plain_number and type(cell) is float:
                given[name] = cell
            elif is_plain_number and type(cell) is str and (value := self.reader.evident(cell)):
                given[name] = value
            elif not is_blank(cell):
                try:
                    given[name] = read_value(name, cell, self.reader, currencies, heading.unit)
                    warnings += self._warnings(heading, cell, given[name])
                except InputError as error:
                    faults.append(self._at(heading, number, error))
        model_cells = {
            h.name: self._model_cell(h, number, cells[h.column], given, set(currencies))
            for h in self.model_headings
        }
        try:
            extra = {label: passed_on(cells[k]) for k, label in self.extras.items()}
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
        rows = (Row(position, extra),)
        found = all_faults(faults) if faults else None
        return Entry(given, rows, place, self.columns, found, tuple(warnings), (), model_cells)

    def column(self, heading: Heading) -> Column:
        cells = self._cells_of(heading.column)
        sample, value = next((cell for cell in cells if not is_blank(cell)), None), None
        if heading.name and sample is not None:
            try:
                value = read_value(heading.name, sample, self.reader, set(), heading.unit)
            except InputError as error:
                value = error
        label = self.extras.get(heading.column, heading.label)
        return Column(self.file, heading._replace(label=label), passed_on(sample), value)

    def notes(self, columns: list[Column]) -> list[str]:
        notes = list(column_notes(columns))
        if self.top:
            notes.append(
                RoutineNote(f"the header is row {self.header_number}; rows above are skipped")
            )
        if self.short_rows:
            notes.append(
                f"row {self.short_rows[0]} has fewer cells than the header ({len(self.short_rows)} "
                "in all do); the last columns are taken to be empty there"
            )
        return notes

    def _model_cell(
        self,
        heading: Heading,
        number: RowLabel,
        cell: Cell,
        given: dict[str, object],
        currencies: set[str],
    ) -> ModelCell:
        """Read a cell that counts only if its row's model has the parameter, and add it to
        `given`.
        """
        if is_blank(cell) or heading.name in self.reading.changes:
            return ModelCell(heading.label)
        try:
            if heading.fault:
                raise InputError(heading.fault)
            value = read_value(heading.name, cell, self.reader, currencies, heading.unit)
        except InputError as error:
            return ModelCell(heading.label, self._at(heading, number, error))
        given[heading.name] = value
        return ModelCell(heading.label, None, tuple(self._warnings(heading, cell, value)))

    def _at(self, heading: Heading, number: RowLabel, error: InputError) -> Message:
        cell = "" if self.table.has_header else f", cell {column_letters(heading.column)}{number}"
        place = Place(self.file, f"row {number}, {self.columns[heading.name]}{cell}")
        return fault_of(error)._replace(about=(heading.name,)).at(place)

    def _warnings(self, heading: Heading, cell: Cell, value: object) -> Iterator[Message]:
        if heading.unit.warning:
            yield heading.unit.warning
        if heading.name in self.doubted and looks_like_a_fraction(
            heading, cell, value, self.reading
        ):
            yield fraction_warning(heading, value)

    def _may_be_shares(self, heading: Heading) -> bool:
        """Whether a column that is headed as percentages may really hold shares.

        One value above 1% rules that out, except for a rate of interest, where 0.25 is more likely
        25%.
        """
        declared = names.declaration(heading.name)
        for cell in self._cells_of(heading.column) if declared and not declared.is_interest else ():
            with suppress(InputError, TypeError):
                value = read_value(heading.name, cell, self.reader, set(), heading.unit)
                if number_of(value) > 0.01:
                    return False
        return True

    def _place(self, index: int, label: Cell) -> str:
        if self.table.has_header:
            return f"column {label!r}"
        shown = "" if is_blank(label) else f" ({' '.join(str(label).split())[:60]})"
        return f"column {column_letters(index)}{shown}"

    def _cells_of(self, index: int) -> Iterator[Cell]:
        return (cells[index] if index < len(cells) else None for cells in self.body)

    def _number_texts(self) -> Iterator[str]:
        for heading in self.headings:
            if heading.is_always_a_number:
                yield from (cell for cell in self._cells_of(heading.column) if type(cell) is str)
