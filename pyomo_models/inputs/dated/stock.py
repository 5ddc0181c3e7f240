"""Lots on hand or on order, one a row. They make their item's row a schedule."""

from collections.abc import Iterator
from dataclasses import replace

from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.dates import read_dates
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.dated.files import list_keys, name_pairs
from pyomo_models.inputs.dated.forecast import as_schedule
from pyomo_models.inputs.dated.roles import best_matching, name_columns, refusal
from pyomo_models.inputs.entries import Column, Entry, Row, Source
from pyomo_models.inputs.headings import MAPPED, USUAL, Heading, mapped_columns
from pyomo_models.inputs.joining import Join
from pyomo_models.inputs.names import PARAMETERS, label_key
from pyomo_models.inputs.tables import TOTALS
from pyomo_models.inputs.values import read_value
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.spelling import snake_case
from pyomo_models.problems.units import number_of, unit_of_heading
from pyomo_models.problems.wording import some_of

#: Each role's headings, the surest first.
_HEADINGS = {
    "quantity": ("quantity", r"(quantity |units |stock )?on hand|stock|units|menge|bestand"),
    "expires": (
        "expires",
        r"(date of )?(expir\w+|exp|best before|use by|sell by|bbd|mhd)( date| on)?",
    ),
    "arrives": (
        "arrives",
        r"(expected )?(arriv\w+|eta|due|delivery|received|receipt)( date| on)?",
    ),
    "age": (r"age( in)?( days| weeks| months)?",),
}
#: The parameters that a lot's amounts are read like.
_READ_LIKE = {"quantity": "opening_stock", "age": "opening_age"}


class StockList:
    def __init__(self, reading: Reading, lists: list[Source]) -> None:
        self.reading, self.keys = reading, list_keys(reading, lists)
        self.notes: list[str] = []
        self.columns: list[Column] = []
        self._entries: dict[str, Entry] = {}
        files = [loading.name_of(given, "the stock") for given in reading.stock]
        for given, file in zip(reading.stock, files, strict=True):
            notes: list[str] = []
            with loading.naming(file):
                table = loading.load_table(given, reading.options, notes)
                self._read(table.by_columns(), file, notes)
            self.notes += [f"{file}: {note}" for note in notes]
        entries, title = list(self._entries.values()), " and ".join(files)
        names = [entry.values["name"] for entry in entries]
        self.join = Join(Source(entries, [], self.columns[:1], title, names), overriding="lots")

    def onto(self, source: Source) -> Source:
        if self._entries:
            source = self.join.onto(source, name_pairs(source, self.join.other, self.reading.on))
        entries = [as_schedule(e) if isinstance(e.given, dict) else e for e in source.entries]
        for k, entry in enumerate(entries):
            if isinstance(entry.given, dict) and {"lots", "opening_stock"} <= entry.values.keys():
                entries[k] = entry.warned("Its opening_stock counts as well as its lots.")
        return replace(source, entries=entries)

    def _read(self, table: ColumnView, file: str, notes: list[str]) -> None:
        roles = dict(self._roles(table, file))
        cells = {}
        for role, k in roles.items():
            coded = table.column(k, role in ("expires", "arrives"))
            distinct = self._dates(coded.cells) if role in ("expires", "arrives") else coded.cells
            cells[role] = [distinct[code] for code in coded.codes.tolist()]
        texts = [cell for role in _READ_LIKE for cell in cells.get(role, ()) if type(cell) is str]
        numbers = NumberReader(self.reading.decimal_mark, table.presumes_point, lambda: iter(texts))
        left_out = []
        for row, values in enumerate(zip(*cells.values(), strict=True)):
            lot = {role: v for role, v in zip(cells, values, strict=True) if not is_blank(v)}
            name, place = label_of(lot.pop("name", None)), f"{file}, row {table.number(row)}"
            if not name or TOTALS.fullmatch(name):
                if lot:
                    left_out.append(table.number(row))
                continue
            first = Entry({"name": name, "lots": []}, (Row(len(self._entries), {}),), place)
            entry = self._entries.setdefault(label_key(name), first)
            try:
                entry.values["lots"].append(self._lot(lot, roles, table, numbers))
            except InputError as error:
                self._entries[label_key(name)] = entry._replace(fault=f"{place}, {error}")
        if left_out:
            notes.append(f"left out, as totals or nameless: row {some_of(left_out)}")
        notes.append(", ".join(f"{role} is {table.labels[k]!r}" for role, k in roles.items()))
        unread = [repr(n) for k, n in enumerate(table.labels) if n and k not in roles.values()]
        if unread:
            notes.append(f"not read: {some_of(unread)}; --column expires=HEADING reads one")

    def _roles(self, table: ColumnView, file: str) -> Iterator[tuple[str, int]]:
        labels, taken = table.labels, list[int | None]()
        for role in ("name", *_HEADINGS):
            mapped = mapped_columns(labels, self.reading.columns.get(role, ()))
            if role == "name":
                shared = [k for k, label in enumerate(labels) if snake_case(label) in self.keys[0]]
                usual = name_columns(labels)
                listed = [k for k in usual if snake_case(labels[k]) in self.keys[1]]
                found = [*shared, *mapped, *listed, *usual]
            else:
                found = mapped or best_matching(table, _HEADINGS[role], role, taken)
            if not found and role in ("name", "quantity"):
                raise refusal(table, f"it is not clear which column holds a lot's {role}", role)
            for k in found[:1]:
                taken.append(k)
                heading = Heading(k, labels[k], role, MAPPED if k in mapped else USUAL)
                self.columns.append(Column(file, heading, next(iter(table.samples(k)), None)))
                yield role, k

    def _dates(self, cells: list[Cell]) -> list[Cell]:
        """Write each day as the problem format does.

        A period's number, or a mistake, stays as it is.
        """
        moments = read_dates(cells, self.reading.date_order, None)
        return [
            str(moment) if moment and moment.is_dated and moment.unit == "day" else cell
            for cell, moment in zip(cells, moments, strict=True)
        ]

    def _lot(
        self,
        cells: dict[str, Cell],
        roles: dict[str, int],
        table: ColumnView,
        numbers: NumberReader,
    ) -> dict[str, object]:
        lot = {role: label_of(cell) for role, cell in cells.items()}
        amounts: dict[str, object] = {}
        for role in (role for role in _READ_LIKE if role in cells or role == "quantity"):
            label, like = table.labels[roles[role]], _READ_LIKE[role]
            try:
                unit = unit_of_heading(label, PARAMETERS[like])
                amounts[role] = read_value(like, cells.get(role), numbers, set(), unit)
                if not isinstance(size := number_of(amounts[role]), int | float) or size < 0:
                    raise InputError(f"it is {cells.get(role, 'empty')}; give a number >= 0")
            except InputError as error:
                raise InputError(f"column {label!r}: {error}") from None
        return lot | amounts | {"quantity": number_of(amounts["quantity"])}
