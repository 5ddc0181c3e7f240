"""Reads the records of a JSON, TOML or YAML document as problems."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_amount, is_blank, passed_on
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Entry, ModelCell, Place, Row, Source
from pyomo_models.inputs.headings import Heading, interpret_headings
from pyomo_models.inputs.remarks import column_notes, fraction_warning, looks_like_a_fraction
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.values import read_value
from pyomo_models.messages import Message, all_faults, fault, fault_of
from pyomo_models.problems.numerals import NumberReader, parse_numeral

_NOUNS = {members.key: members.noun for members in names.MEMBERS}


def document_entries(
    problems: Mapping[int, object], noun: str, file: str, reading: Reading
) -> Source:
    """`problems` are by their number, and `noun` says what that number counts."""
    document, entries = _Document(list(problems.values()), file, reading), []
    for position, (number, problem) in enumerate(problems.items()):
        place = Place(file, f"{noun} {number}" if len(problems) > 1 else "")
        found = _Found({}, [], [], {})
        if isinstance(problem, InputError):
            found.faults.append(fault_of(problem))
            problem = {}
        elif isinstance(problem, dict):
            problem = document.read(problem, found)
        faults = all_faults(found.faults)
        rows = (Row(position, found.extra),)
        model_cells = {
            name: cell._replace(fault=cell.fault.at(place) if cell.fault else None)
            for name, cell in (found.model_cells or {}).items()
        }
        entry = Entry(problem, rows, place, warnings=tuple(found.warnings), model_cells=model_cells)
        entries.append(entry.faulted(faults and faults.at(place)))
    columns = list(document.columns.values())
    return Source(entries, list(column_notes(columns)), columns, file, list(problems))


def _of_value(name: str, error: InputError) -> Message:
    return fault(fault_of(error).code, f"{name}: {error}", name)


class _Found(NamedTuple):
    """What a mapping holds besides its parameters."""

    extra: dict[str, object]
    faults: list[Message]
    warnings: list[Message]
    #: None within a member, where every parameter is read.
    model_cells: dict[str, ModelCell] | None


class _Document:
    def __init__(self, problems: list[object], file: str, reading: Reading) -> None:
        self.file, self.reading = file, reading
        self.numbers = NumberReader(reading.decimal_mark, texts=lambda: self._texts(problems))
        self._is_export = bool(reading.columns or reading.tables)
        self.columns: dict[str, Column] = {}
        self._layouts: dict[tuple[object, ...], list[Heading]] = {}

    def read(self, mapping: dict[object, Cell], found: _Found) -> dict[str, object]:
        given: dict[str, object] = {}
        currencies: set[str] = set()
        cells = list(mapping.values())
        for heading in self._headings(mapping):
            label, name, cell = heading.label, heading.name, cells[heading.column]
            name = label if label in _NOUNS and isinstance(cell, list) else name
            if found.model_cells is not None and self._is_for_some_models(heading, cell):
                found.extra[label] = passed_on(cell)
                found.model_cells[name] = self._model_cell(heading, cell, given, set(currencies))
            elif heading.fault and (name or not names.misspelt_name(label)):
                found.faults.append(fault("heading", heading.fault, name))
            elif not name and not heading.fault and self._is_remark(label, cell):
                found.extra[label] = passed_on(cell)
            elif not name:
                # Validation refuses it, with a suggestion.
                given[label] = cell
                heading = heading._replace(fault=heading.fault or f"{label!r} is not a parameter")
            elif name in _NOUNS and isinstance(cell, list):
                given[name] = [
                    self._member(one, _NOUNS[name], k, found) for k, one in enumerate(cell, start=1)
                ]
                continue
            elif not is_blank(cell) and name not in self.reading.changes:
                try:
                    value = given[name] = read_value(
                        name, cell, self.numbers, currencies, heading.unit
                    )
                except InputError as error:
                    found.faults.append(_of_value(name, error))
                    continue
                found.warnings.extend(filter(None, [heading.unit.warning]))
                if looks_like_a_fraction(heading, cell, value, self.reading):
                    found.warnings.append(fraction_warning(heading, value))
            if label not in self.columns:
                sample = reprlib.repr(cell) if isinstance(cell, list) else passed_on(cell)
                self.columns[label] = Column(self.file, heading, sample, given.get(name))
        return given

    def _is_for_some_models(self, heading: Heading, cell: Cell) -> bool:
        """Whether a key is read only if the model has it.

        The names of newer parameters may hold text in older files, which was passed through there.
        """
        is_single = not isinstance(cell, dict | list)
        is_amount_there = type(cell) in (int, float) and not self._is_export
        return heading.is_for_some_models and is_single and not is_amount_there

    def _model_cell(
        self, heading: Heading, cell: Cell, given: dict[str, object], currencies: set[str]
    ) -> ModelCell:
        """Read a value that only some models have, and add it to `given`."""
        if heading.fault or is_blank(cell) or heading.name in self.reading.changes:
            found = fault("heading", heading.fault, heading.name) if heading.fault else None
            return ModelCell(heading.label, found)
        try:
            value = read_value(heading.name, cell, self.numbers, currencies, heading.unit)
        except InputError as error:
            return ModelCell(heading.label, _of_value(heading.name, error))
        given[heading.name] = value
        return ModelCell(heading.label, None, tuple(filter(None, [heading.unit.warning])))

    def _headings(self, mapping: dict[object, Cell]) -> list[Heading]:
        """Interpret a record's keys.

        Records with the same keys and kinds of value share the work.
        """
        cells = list(mapping.values())
        kinds = (type(cell) is not str or any(map(str.isdigit, cell[:3])) for cell in cells)
        layout = (*mapping, *kinds, *map(is_blank, cells))
        if layout in self._layouts:
            return self._layouts[layout]
        labels = [str(passed_on(str(key))) for key in mapping]
        headings = interpret_headings(
            labels, list(map(repr, labels)), lambda k: [cells[k]], self.reading
        )
        # Whether a second key for a parameter does harm depends on its value.
        if not any(h.fault or (not h.name and names.exact_name(h.label)) for h in headings):
            self._layouts[layout] = headings
        return headings

    def _member(self, member: object, noun: str, number: int, found: _Found) -> object:
        if not isinstance(member, dict):
            return member
        own = _Found({}, [], found.warnings, None)
        given = self.read(member, own)
        name = given.get("name", f"{noun} {number}")
        found.extra.update({f"{name}.{label}": value for label, value in own.extra.items()})
        found.faults.extend(one._replace(sentence=f"{noun} {name!r}, {one}") for one in own.faults)
        return given

    def _is_remark(self, label: str, cell: Cell) -> bool:
        """Whether an unknown key is passed through, and is not a misspelt parameter.

        Text and identifiers are. An amount is only if the flags show that the document is another
        program's export.
        """
        if label in self.reading.keep:
            return True
        if isinstance(cell, dict | list):
            return False
        text = cell if isinstance(cell, str) else ""
        if is_amount(text) and names.lookalikes(label, ()):
            return False
        is_number = type(cell) in (int, float) or parse_numeral(text)
        is_code = text.isdigit() or fits(label, "code")
        return bool(is_code or not is_number or self._is_export or names.exact_name(label))

    def _texts(self, values: list[object]) -> Iterator[str]:
        for mapping in values:
            if not (isinstance(mapping, dict) and mapping):
                continue
            cells = list(mapping.values())
            for heading in self._headings(mapping):
                cell = cells[heading.column]
                if isinstance(cell, list):
                    yield from self._texts(cell)
                elif type(cell) is str and heading.is_always_a_number:
                    yield cell
