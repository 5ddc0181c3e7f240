"""Reads the rows of a batch for a model file. A column counts only under its exact name.

A model's symbols differ by case, as `D` and `d` do, and have no declared units. So none of the
guesses that serve our own models' columns apply.
"""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, cast

from pyomo_models.equations.linking import nearest
from pyomo_models.equations.model_file import ModelFile, plain_number
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, Unreadable, is_amount, is_blank, label_of, passed_on
from pyomo_models.formats.table import SEARCHED_ROWS, Table, first_full_row
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Entry, Place, Row, Source
from pyomo_models.inputs.filters import RowFilter
from pyomo_models.inputs.headings import MAPPED, NAMED, Heading
from pyomo_models.inputs.remarks import not_read
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.tables import TOTALS_ROW
from pyomo_models.messages import all_faults, fault, fault_of
from pyomo_models.messages.notes import about
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.wording import some_of

_LABELS = ("name", "case")
#: The choices that only our own models' parameters give a meaning to.
_FOR_OUR_MODELS = ["units", "time_unit", "join", "history", "forecast", "stock", "on", "by"]
_FOR_OUR_MODELS += ["today", "interval", "together", "group_by", "date_order"]


class _Vocabulary(NamedTuple):
    headings: Collection[str]
    has_chosen: bool = False

    def names_in(self, cells: Sequence[Cell]) -> int:
        return sum(isinstance(cell, str) and cell.strip() in self.headings for cell in cells)

    def known_in(self, cells: Sequence[Cell]) -> int:
        return self.names_in(cells)


def read_rows(files: Sequence[loading.Readable], model: ModelFile, reading: Reading) -> Source:
    """With no file, there is one problem. Raises InputError."""
    for choice in (choice for choice in _FOR_OUR_MODELS if getattr(reading, choice)):
        flag = "--" + choice.removesuffix("s").replace("_", "-")
        raise InputError(f"{flag} does not apply to a model file; leave it out")
    flags = {"--set": reading.changes, "--default": reading.defaults, "--column": reading.columns}
    for flag, name in ((flag, name) for flag, names in flags.items() for name in names):
        if name not in (*model.inputs, "name"):
            raise InputError(f"{flag}: {model.unknown_input(name)}")
    changes, defaults = _values(reading.changes, "--set"), _values(reading.defaults, "--default")
    rows = RowFilter(reading.where)
    sources = [rows.of_entries(_read_file(file, model, reading)) for file in files]
    whole = Source()
    for source in sources or [Source([Entry({}, (Row(0, {}),))])]:
        for entry in source.entries:
            given = {"model": model, **defaults, **entry.values, **changes}
            whole.entries.append(entry._replace(given=given).moved_to(len(whole.entries)))
        whole.notes += source.notes
        whole.columns += source.columns
        whole.numbers = [*whole.numbers, *source.numbers]
    headings = some_of(column.heading.label for column in whole.columns)
    whole.notes += rows.remarks(headings)
    return whole


def _values(texts: Mapping[str, object], flag: str) -> dict[str, object]:
    values = {}
    for name, text in texts.items():
        try:
            values[name] = None if is_blank(text) else _value(name, text, NumberReader())
        except InputError as error:
            raise InputError(f"{flag} {name}: {error}") from None
    return values


def _value(name: str, cell: Cell, numbers: NumberReader) -> object:
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if name in _LABELS:
        return label_of(cell)
    if not isinstance(cell, str):
        return float(cast(float, cell)) if is_amount(cell) else cell
    if cell.startswith("{"):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    if "/" in cell and cell.count("/") == 1:
        return plain_number(cell)
    value, numeral = numbers.read(cell)
    return value / 100 if numeral.is_percent else value


def _read_file(file: loading.Readable, model: ModelFile, reading: Reading) -> Source:
    label, notes = loading.name_of(file, ""), list[str]()
    mapped = {heading: name for name, headings in reading.columns.items() for heading in headings}
    names = {name: name for name in (*model.inputs, "name") if name not in reading.columns}
    names = {h: name for h, name in (names | mapped).items() if h not in reading.keep}
    with loading.naming(label):
        options = reading.options._replace(vocabulary=_Vocabulary(names))
        table = _RowReader(loading.load_table(file, options, notes), label, names, reading)
        for name, headings in reading.columns.items():
            if name not in table.places:
                raise InputError(f"it has no column {headings[0]!r}; correct --column {name}")
        if not table.places.keys() - {"name"}:
            raise InputError(
                f"no column is a parameter of {model.label}; head them exactly as "
                f"{', '.join(model.inputs[:12])}, or give --column NAME=HEADING"
            )
        entries = [table.entry(k) for k in range(len(table.body))]
    notes += _notes(table, model, reading)
    return Source(entries, about(label, notes), table.columns(), label, table.numbers)


class _RowReader:
    def __init__(self, table: Table, file: str, names: Mapping[str, str], reading: Reading) -> None:
        rows, numbers = table.by_rows()
        counts = [_Vocabulary(names).names_in(cells) for cells in rows[:SEARCHED_ROWS]]
        top = 0
        if rows and not table.has_header:
            top = counts.index(max(counts)) if max(counts) else first_full_row(rows[:SEARCHED_ROWS])
        self._file, self.body, self.numbers = file, rows[top + 1 :], numbers[top + 1 :]
        if not self.body:
            raise InputError("it has no rows; give a header, and a row for each problem")
        self._is_delimited, self._is_sheet = bool(table.delimiter), not table.has_header
        self.headings: list[Heading] = []
        self.places: dict[str, str] = {}
        for k, label in enumerate(label_of(cell).strip() for cell in rows[top]):
            name = names.get(label, "")
            if name in self.places:
                raise InputError(f"two columns give {name}; delete or rename one")
            if name:
                self.places[name] = f"column {label!r}"
            is_taken = not label or any(heading.label == label for heading in self.headings)
            label = f"{label or 'column'} {k + 1}" if is_taken else label
            basis = name and (MAPPED if name in reading.columns else NAMED)
            if label_of(rows[top][k]) or not all(map(is_blank, self._cells_of(k))):
                self.headings.append(Heading(k, label, name, basis))
        self._width = len(rows[top])
        self._numbers = NumberReader(reading.decimal_mark, table.presumes_point, self._texts)

    def _cells_of(self, index: int) -> list[Cell]:
        return [cells[index] for cells in self.body if index < len(cells)]

    def _texts(self) -> list[str]:
        numeric = (h.column for h in self.headings if h.name and h.name not in _LABELS)
        return [cell for k in numeric for cell in self._cells_of(k) if type(cell) is str]

    def entry(self, position: int) -> Entry:
        cells = self.body[position]
        place = Place(self._file, f"row {self.numbers[position]}")
        given, extra, faults = {}, {}, []
        is_short = self._is_delimited and len(cells) <= self.headings[-1].column
        if is_short or not all(map(is_blank, cells[self._width :])):
            sentence = (
                f"it has {len(cells)} cells, but the header has {self._width}; "
                "give one for each column, with quotes around any that holds the delimiter"
            )
            faults.append(fault("row-width", sentence).at(place))
        first = next(filter(None, cells), "")
        if self._is_sheet and isinstance(first, str) and fits(first, "total"):
            faults.append(TOTALS_ROW.at(place))
        for k, label, name, *_ in self.headings:
            cell = cells[k] if k < len(cells) else None
            if not name:
                extra[label] = passed_on(cell)
            elif not is_blank(cell):
                try:
                    given[name] = _value(name, cell, self._numbers)
                except InputError as error:
                    found = fault_of(error)._replace(about=(name,))
                    faults.append(found.at(f"{place}, {self.places[name]}"))
        return Entry(given, (Row(position, extra),), place, self.places, all_faults(faults))

    def columns(self) -> list[Column]:
        columns = []
        for heading in self.headings:
            sample = next((c for c in self._cells_of(heading.column) if not is_blank(c)), None)
            columns.append(Column(self._file, heading, str(sample) if sample is not None else None))
        return columns


def _notes(table: _RowReader, model: ModelFile, reading: Reading) -> list[str]:
    unread = [h.label for h in table.headings if not h.name and h.label not in reading.keep]
    missing = [name for name in model.inputs if name not in table.places]
    formulas = {name for statement in model.statements for name in statement.formulas}
    notes: list[str] = [not_read(unread)] if unread else []
    for label in unread:
        if label in formulas:
            notes.append(f"column {label!r} is passed through, as {label} is a formula")
        elif meant := nearest(label, missing):
            notes.append(f"column {label!r} is passed through; --column {meant}={label} reads it")
    return notes + [
        f"column {h.label!r} fixes the decision {h.name}; --keep {h.label} leaves it free"
        for h in table.headings
        if h.name in model.decisions
    ]
