"""Reads the suppliers' terms, and gives each item those of its supplier in its shop."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry, Place, SupplyTerms
from pyomo_models.inputs.schema import names
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.inputs.supply.item_index import ItemIndex
from pyomo_models.inputs.supply.supply_table import SupplyTable
from pyomo_models.inputs.values import read_value
from pyomo_models.messages import fault_of, supply_warnings
from pyomo_models.problems.delivery import MEASURES, DeliveryTerms
from pyomo_models.problems.lists import weekdays_in
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.periods import DAY
from pyomo_models.problems.units import Stated, number_of, unit_of_heading
from pyomo_models.problems.validation import model_of
from pyomo_models.registry import MODELS

_ROLES = {"delivery_cost": "delivery_fee", "free_above": "free_above"}
_ROLES |= {"minimum": "least_delivery", "maximum": "largest_delivery"}
_SIZES = ("free_above", "minimum", "maximum")
_DEFAULTS = {"order_days": "order_days", "delivery_days": "delivery_days", "lead_time": "lead_time"}


class _Row(NamedTuple):
    place: Place
    supplier: str
    #: The keys of its shop's cells that are not empty, by their headings.
    shop: dict[str, str]
    #: Its cells that are not empty, as they were read.
    cells: dict[str, object]


class Suppliers:
    def __init__(self, tables: Sequence[SupplyTable], index: ItemIndex, reading: Reading) -> None:
        self._reading, self._rows = reading, dict[str, list[_Row]]()
        self._used: set[Place] = set()
        for table in tables:
            for row in _rows_of(table, index):
                own = self._rows.setdefault(label_key(row.supplier), [])
                twin = next((other for other in own if other.shop == row.shop), None)
                if twin and twin.cells != row.cells:
                    raise InputError(
                        f"{row.place}: {row.supplier!r} has other terms in {twin.place}; keep one "
                        "row, or say for which shop each is"
                    )
                own.append(row)

    def left_over(self) -> Iterator[tuple[str, Place, str]]:
        for row in (row for own in self._rows.values() for row in own):
            if row.place not in self._used:
                name = " / ".join([row.supplier, *row.shop.values()])
                yield name, row.place, "it is the supplier of no item, and is not used"

    def lacking(self, entries: Sequence[Entry]) -> list[str]:
        """Return the items' suppliers that have no row."""
        named = dict.fromkeys(filter(None, map(supplier_of, entries)))
        return [supplier for supplier in named if label_key(supplier) not in self._rows]

    def with_terms(self, entry: Entry) -> Entry:
        """A row for the item's shop overrules its supplier's general row, cell by cell."""
        extra = entry.rows[0].extra
        supplier = supplier_of(entry)
        rows = [
            row
            for row in self._rows.get(label_key(supplier), ())
            if all(label_key(label_of(extra.get(label))) == key for label, key in row.shop.items())
        ]
        if not (rows and isinstance(entry.given, dict)):
            return entry
        rows.sort(key=lambda row: len(row.shop))
        self._used.update(row.place for row in rows)
        cells = {name: cell for row in rows for name, cell in row.cells.items()}
        entry = self._with_defaults(entry, cells, rows[-1].place)
        terms = DeliveryTerms(**{name: cells[name] for name in _ROLES if name in cells})  # type: ignore[arg-type]
        if terms.minimum > terms.maximum:
            raise InputError(
                f"{rows[-1].place}: no order can keep the terms of {supplier!r}, as its minimum of "
                f"{terms.minimum:g} is above its maximum of {terms.maximum:g}; mend one of them"
            )
        if terms.is_empty:
            return entry
        if not self._model_has(entry, "fixed_order"):
            return entry.warned(supply_warnings.TERMS_NOT_KEPT(supplier=rows[-1].supplier))
        measure = str(cells.get("measure", "value"))
        try:
            size = None if measure in MEASURES else self._unit_size(entry, measure, rows[-1].place)
        except InputError as error:
            return entry.faulted(entry.located(fault_of(error)))
        return entry._replace(terms=SupplyTerms(rows[0].supplier, terms, measure, size))

    def _with_defaults(self, entry: Entry, cells: dict[str, object], place: Place) -> Entry:
        given, columns = dict(entry.values), dict(entry.columns)
        for name in (name for name in _DEFAULTS if name in cells):
            rival = "lead_working_days" if name == "lead_time" else name
            if given.get(name) is not None or given.get(rival) is not None:
                continue
            if not self._model_has(entry, name):
                entry = entry.warned(supply_warnings.SUPPLIERS_DAYS_NOT_USED(name=name))
                continue
            has_unit = given.get("time_unit") or self._reading.time_unit
            has_unit = has_unit or {**self._reading.defaults, **self._reading.changes}.get(
                "time_unit"
            )
            is_plain = type(cells[name]) in (int, float)
            given[name] = (
                Stated(number_of(cells[name]), DAY) if is_plain and not has_unit else cells[name]
            )
            columns[name] = f"from {place}"
        return entry._replace(given=given, columns=columns)

    def _model_has(self, entry: Entry, name: str) -> bool:
        reading = self._reading
        named = (
            reading.changes.get("model")
            or entry.values.get("model")
            or reading.defaults.get("model")
        )
        model = model_of({"model": named}, MODELS)
        return bool(model and model.declared(name))

    def _unit_size(self, entry: Entry, measure: str, place: Place) -> float:
        cells = {heading_key(label): cell for label, cell in entry.rows[0].extra.items()}
        cell = cells.get(heading_key(measure), number_of(entry.values.get(heading_key(measure))))
        reason = f"{place} measures a delivery by {measure!r}"
        if not label_of(cell):
            raise InputError(
                f"{reason}, which this item does not have; give it that column, or make the "
                f"measure {', '.join(MEASURES)}"
            )
        size = number_of(
            read_value("min_order", cell, NumberReader(self._reading.decimal_mark), set())
        )
        if type(size) not in (int, float) or size < 0:
            raise InputError(f"{reason}, which is {label_of(cell)} here; give a number >= 0")
        return float(size)


def supplier_of(entry: Entry) -> str:
    extra = entry.rows[0].extra
    return next((label_of(cell) for label, cell in extra.items() if fits(label, "supplier")), "")


def _rows_of(table: SupplyTable, index: ItemIndex) -> Iterator[_Row]:
    named = table.fitting("supplier") or table.fitting("name")
    if not named:
        labels = ", ".join(map(repr, table.labels))
        raise InputError(f"{table.name}: no column is headed supplier; it has {labels}")
    suppliers = table.texts(table.take("supplier", named[0]))
    shops = {label: table.texts(k) for label, k in index.shop_columns(table).items()}
    for k in table.fitting("shop")[:1]:
        if len(set(table.texts(k)) - {""}) > 1:
            raise InputError(
                f"{table.name}: its terms are for each {table.labels[k]!r}, and the items are not "
                "planned by that; give --by, or take the column out"
            )
    rows = [row for row, name in enumerate(suppliers) if name]
    if len(rows) < len(suppliers):
        raise table.refusal(suppliers.index(""), named[0], "it is empty; name the supplier")
    cells: dict[str, Sequence[object]] = {}
    for name, role in _DEFAULTS.items():
        column = table.column(name, role)
        cells[name] = table.values(column, partial(_default, table, name, column), rows)
    measures = table.values(table.column("measure", "delivery_measure"), _measure, rows)
    columns = {name: table.column(name, role) for name, role in _ROLES.items()}
    for name, column in columns.items():
        amounts = table.amounts(column, rows, "order_cost")
        # Exports write 0 for a limit that there is not.
        is_upper = name in ("maximum", "free_above")
        cells[name] = [own or None for own in amounts] if is_upper else amounts
    sizes = {k: cells[name] for name, k in columns.items() if k is not None and name in _SIZES}
    cells["measure"] = [
        _one_measure(table, row, measures[row], [k for k, own in sizes.items() if own[row]])
        for row in rows
    ]
    if unread := [repr(table.labels[k]) for k in table.free if not table.view.is_empty(k)]:
        table.notes.append(
            f"not read: {', '.join(unread)}; --column {'|'.join(_ROLES)}=HEADING reads one"
        )
    for row in rows:
        shop = {label: label_key(texts[row]) for label, texts in shops.items() if texts[row]}
        own = {name: values[row] for name, values in cells.items() if values[row] is not None}
        yield _Row(table.place(row), suppliers[row], shop, own)


def _default(table: SupplyTable, name: str, column: int | None, cell: Cell) -> object:
    if name != "lead_time":
        weekdays_in(label_of(cell), name)
        return label_of(cell)
    label = table.labels[column or 0]
    unit = table.reading.unit_of(name).before(unit_of_heading(label, names.PARAMETERS[name]))
    value = read_value(name, cell, NumberReader(table.reading.decimal_mark), set(), unit)
    is_in_working_days = (
        fits(label, "working") and isinstance(value, Stated) and value.period == DAY
    )
    return f"{number_of(value):g} working days" if is_in_working_days else value


def _one_measure(table: SupplyTable, row: int, given: str | None, columns: list[int]) -> str | None:
    """A heading or a cell can name the measure too, as "Minimum (cases)" and "20 cases" do."""
    named = dict.fromkeys(filter(None, [given]))
    for column in columns:
        label = table.labels[column]
        words = re.findall(r"[^\W\d_]+|[€$£]", label)
        named |= dict.fromkeys(own for own in map(_measure, words) if own in MEASURES)
        tails = [*re.findall(r"[(\[]([^)\]]+)", label), table.texts(column)[row]]
        words = [word for tail in tails for word in re.findall(r"[^\W\d_]{2,}|[€$£]", tail)]
        named |= dict.fromkeys(_measure(word) for word in words if not fits(word, "no_measure"))
    if len({heading_key(own) for own in named}) > 1:
        raise InputError(
            f"{table.place(row)}: its sizes are in {' and in '.join(named)}; give them all in one "
            "measure"
        )
    return next(iter(named), None)


def _measure(cell: Cell) -> str:
    text = label_of(cell)
    return next((own for own in MEASURES if fits(text, f"in_{own}")), text)
