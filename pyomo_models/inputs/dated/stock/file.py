"""Reads one stock list into rows: whose each is, what it holds, and whether it can be sold."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import cast

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_blank, label_of, passed_on
from pyomo_models.formats.dates import CalendarPeriod
from pyomo_models.formats.expiry import Expiry, read_expiry, six_digit_orders, unit_of_time_left
from pyomo_models.inputs.dated.opening import DatedTable, OpenTables
from pyomo_models.inputs.dated.stock.groups import named_rows, shops_filled_down
from pyomo_models.inputs.dated.stock.roles import StockRoles
from pyomo_models.inputs.dated.stock.row import StockRow
from pyomo_models.inputs.dated.stock.status import CellFinding, StatusColumn
from pyomo_models.inputs.schema.matcher import column_flag, fits, fitting
from pyomo_models.inputs.schema.names import PARAMETERS
from pyomo_models.inputs.values import read_value
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.periods import plain_letters, unit_named
from pyomo_models.problems.units import number_of, unit_of_heading
from pyomo_models.problems.wording import some_of

#: The parameters that a lot's amounts are read like.
_READ_LIKE = dict.fromkeys(
    ("quantity", "reserved", "available", "unavailable", "on_order"), "opening_stock"
)
_READ_LIKE |= {"age": "opening_age", "life": "shelf_life"}
#: Of these only the day counts. The time of a count says which is the latest.
_DAYS = ("expires", "arrives", "made")
_DATES = (*_DAYS, "counted")


class StockFile:
    def __init__(self, dated: DatedTable, tables: OpenTables) -> None:
        self.name, self.table, self.notes = dated.file, dated.view, dated.notes
        self.reading = tables.reading
        self.roles = roles = StockRoles(dated, tables.reading, tables.name_hints)
        #: What each row that takes stock from this file is told.
        self.warnings = [*dated.warnings, *roles.warnings]
        self.is_received = roles.is_received
        #: The quantity of a row that gives none.
        self.default_quantity = self._default_quantity(tables)
        #: What a plain number under the expiry counts: a unit of time, "period", or nothing known.
        self.unit_of_expiry = self._unit_of_expiry() if "expires" in roles.columns else None

        self._cells = cache(self._column)
        self.amount: Callable[[str, Cell], object] = cache(self._amount)
        self.expiry, self.orders_of_six = cache(self._expiry), cache(self._orders_of_six)
        self._numbers = NumberReader(
            self.reading.decimal_mark, self.table.presumes_point, self._number_texts
        )
        self.dates_read: dict[str, dict[Cell, CalendarPeriod | None]] = {}
        for role in (role for role in _DATES if role in roles.columns):
            cells = self._distinct(role)
            dates_read = tables.read_dates(cells, None, self.notes)
            self.dates_read[role] = dict(zip(cells, dates_read, strict=True))

        #: The columns with no role that still tell something of a lot's state.
        self.status_columns: list[int] = []
        self._tests = tables.rows.tests(self.table.labels)
        rows, left_out = named_rows(self._all_rows(), self._says_total)
        if left_out:
            self.notes.append(f"left out, as totals or nameless: row {some_of(left_out)}")
        self.rows = list(filter(self._is_kept, rows)) if self._tests else rows
        if self._tests:
            self.notes.append(tables.rows.outcome(len(self.rows), len(rows), may_be_empty=True))
        self.is_filtered = len(self.rows) < len(rows)

    @property
    def has_time_left(self) -> bool:
        return self.unit_of_expiry not in (None, "period")

    @cached_property
    def likely_date(self) -> str:
        """A sentence that offers the column which most likely dates the lots, if there is one."""
        table, roles = self.table, self.roles
        unread = [*roles.unread(), *filter(None, [roles.columns.get("counted")])]
        likely = [k for k in unread if roles.holds_dates(k)]
        likely += fitting(table.labels, "may_date_lots", unread)
        if "expires" in roles.columns or not likely:
            return ""
        label = table.labels[likely[0]]
        flags = " or ".join(column_flag(role, label) for role in ("expires", "made"))
        return f" If {label!r} dates them, give {flags}."

    @cached_property
    def repeats_orders(self) -> bool:
        """Whether what an item has on order stands again on each of its rows."""
        if "arrives" in self.roles.columns and not self.is_received:
            return False
        items: dict[tuple[Cell, ...], list[Cell]] = defaultdict(list)
        for row in (row for row in self.rows if row.is_stocked):
            key = row.name, row.cells.get("counted"), *row.shop.values()
            items[key].append(tuple(map(row.cells.get, self.roles.order_roles)))
        several = [orders for orders in items.values() if len(orders) > 1]
        return bool(several) and all(len(set(orders)) == 1 for orders in several)

    def _unit_of_expiry(self) -> str | None:
        label = self.roles.label("expires")
        chosen = plain_letters(self.reading.units.get("expires", ""))
        if "period" in (chosen or label.lower()):
            return "period"
        if chosen and not unit_named(chosen):
            raise InputError("--unit expires takes days, weeks, months, years or periods")
        return unit_named(chosen) or unit_of_time_left(label)

    def _number_texts(self) -> Iterator[str]:
        for role in (role for role in self.roles.columns if role.split()[0] in _READ_LIKE):
            yield from (cell for cell in self._distinct(role) if type(cell) is str)

    def _default_quantity(self, tables: OpenTables) -> float | None:
        if (given := self.reading.defaults.get("quantity")) is not None:
            return cast(float, given)
        # An item list that serves as its own stock list has an empty cell for no stock.
        if self.name in tables.list_files:
            return 0.0
        return None if {"quantity", "on_order"} & self.roles.columns.keys() else 1.0

    def _expiry(self, cell: Cell, today: datetime.date | None) -> Expiry:
        date, order = self.dates_read["expires"][cell], self.reading.date_order
        orders_of_six = self.orders_of_six("expires", today)
        return read_expiry(cell, date, self.unit_of_expiry, today, order, orders_of_six)

    def _orders_of_six(self, role: str, today: datetime.date | None) -> Sequence[str]:
        return six_digit_orders(self._distinct(role), today, self.reading.date_order)

    def _distinct(self, role: str) -> list[Cell]:
        return self.table.column(self.roles.columns[role], role in _DAYS).cells

    def _column(self, index: int, as_days: bool = False) -> list[Cell]:
        codes, cells = self.table.column(index, as_days)
        filled = [None if is_blank(cell) else cell for cell in cells]
        return [filled[code] for code in codes.tolist()]

    def _amount(self, role: str, cell: Cell) -> object:
        like = _READ_LIKE[role.split()[0]]
        if fits(label_of(cell), "not_stocked"):
            return 0.0
        unit = unit_of_heading(self.roles.label(role), PARAMETERS[like])
        value = read_value(like, cell, self._numbers, set(), unit)
        size = number_of(value)
        if isinstance(size, bool) or not isinstance(size, int | float) or not abs(size) < 1e15:
            raise InputError(f"it is {label_of(cell)}; give a number")
        if size < 0 and like != "opening_stock":
            raise InputError(f"it is {label_of(cell)}; give a number >= 0")
        return value

    def _all_rows(self) -> Iterator[StockRow]:
        roles, labels = self.roles, self.table.labels
        columns = {role: self._cells(k, role in _DAYS) for role, k in roles.columns.items()}
        names = columns.pop("name")
        shops = {
            label: shops_filled_down(self._cells(k), names) for label, k in roles.shops.items()
        }
        unread = roles.unread()
        shelves = {
            labels[k]: shops_filled_down(self._cells(k), names)
            for k in unread
            if fits(labels[k], "location")
        }
        statuses = self._statuses([k for k in unread if k not in self._tests])
        for index, name in enumerate(names):
            row = StockRow(
                self,
                index,
                self.table.number(index),
                label_of(name),
                {label: _plain(cells[index]) for label, cells in shops.items()},
                {role: cells[index] for role, cells in columns.items() if cells[index] is not None},
                {label: label_of(cells[index]) for label, cells in shelves.items()},
            )
            is_on_hand = "arrives" not in row.cells or self.is_received
            for cells, findings in statuses:
                if finding := findings.get(cells[index]):
                    verdict = finding.if_on_hand if is_on_hand else finding.if_under_way
                    row.verdicts += [verdict] if verdict else []
                    row.is_on_order |= finding.says_on_order
            yield row

    def _statuses(self, columns: list[int]) -> list[tuple[list[Cell], dict[Cell, CellFinding]]]:
        """Return each column that says something of a lot's state, with what each cell says."""
        statuses, described = [], fitting(self.table.labels, "name")
        for k in (k for k in columns if k not in described):
            distinct = self.table.column(k, False).cells
            column = StatusColumn(self.table.labels[k], distinct)
            is_told_apart = self.roles.is_free_stock or "available" in self.roles.columns
            if column.is_amount_held_apart and is_told_apart:
                continue
            findings = {cell: finding for cell in distinct if any(finding := column.finding(cell))}
            if findings:
                statuses.append((self._cells(k), findings))
                self.status_columns.append(k)
        return statuses

    def _says_total(self, index: int) -> bool:
        cells = (self._cells(k)[index] for k in range(len(self.table.labels)))
        return any(fits(label_of(cell), "total") for cell in cells)

    def _is_kept(self, row: StockRow) -> bool:
        """Apply `--where`, to the name and the shops as they are filled in from above."""
        labels, roles = self.table.labels, self.roles
        cells = {k: row.shelf.get(labels[k], self._cells(k)[row.index]) for k in self._tests}
        cells |= {k: row.shop[label] for label, k in roles.shops.items()}
        cells[roles.columns["name"]] = row.name
        # Every condition sees every row, so that it knows all the values in the file.
        verdicts = [keeps(cells[k]) for k, keeps in self._tests.items()]
        return all(verdicts)


def _plain(cell: Cell) -> Cell:
    return cell.strip() if isinstance(cell, str) else passed_on(cell)
