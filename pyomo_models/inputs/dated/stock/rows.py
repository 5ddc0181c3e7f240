"""Reads the rows of a stock list: whose each is, what it holds, and whether it is only a total."""

import datetime
import math
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import cast

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_blank, label_of, passed_on
from pyomo_models.formats.dates import Moment, is_date
from pyomo_models.formats.table import RowLabel
from pyomo_models.inputs.dated.opening import DatedTable, OpenTables
from pyomo_models.inputs.dated.sites import is_site
from pyomo_models.inputs.dated.stock.expiry import Expiry, read_expiry, unit_of_time_left
from pyomo_models.inputs.dated.stock.roles import StockRoles
from pyomo_models.inputs.dated.stock.status import CellFinding, StatusColumn, Verdict
from pyomo_models.inputs.names import PARAMETERS
from pyomo_models.inputs.tables import TOTALS
from pyomo_models.inputs.values import read_value
from pyomo_models.inputs.vocabulary import fitting, name_columns
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.periods import plain_letters, unit_named
from pyomo_models.problems.units import number_of, unit_of_heading
from pyomo_models.problems.wording import some_of

#: The parameters that a lot's amounts are read like.
_READ_LIKE = dict.fromkeys(("quantity", "reserved", "on_order"), "opening_stock")
_READ_LIKE |= {"age": "opening_age", "life": "shelf_life"}
_DATES = ("expires", "arrives", "made", "counted")
#: A row with one of these is a lot, and no total.
_OF_A_LOT = ("lot", "expires", "arrives", "made", "age")


@dataclass(slots=True)
class StockRow:
    file: "StockFile"
    number: RowLabel
    name: str
    site: dict[str, Cell]
    #: The filled cells by their roles.
    cells: dict[str, Cell]
    #: The cells that say where within its place the lot is kept, or in which of several places.
    shelf: dict[str, str]
    verdicts: list[Verdict] = field(default_factory=list)
    is_on_order: bool = False
    #: Whether it has no name of its own, and takes that of the row above.
    is_unnamed: bool = False

    def amount(self, role: str) -> object:
        """Return a cell as a number, with any unit of time that it has."""
        try:
            return self.file.amount(role, self.cells[role])
        except InputError as error:
            raise self.fault(role, error) from None

    def units(self, role: str) -> float:
        return number_of(self.amount(role)) if role in self.cells else 0.0

    def moment(self, role: str) -> Moment | None:
        return self.file.moments[role][self.cells[role]] if role in self.cells else None

    def fault(self, role: str, reason: object) -> InputError:
        label = self.file.roles.label(role)
        return InputError(f"{self.file.name}, row {self.number}, column {label!r}: {reason}")


class StockFile:
    def __init__(self, dated: DatedTable, tables: OpenTables) -> None:
        self.name, self.table, self.notes = dated.file, dated.view, dated.notes
        self.reading, self.warnings = tables.reading, dated.warnings
        self.roles = roles = StockRoles(dated, tables.reading, tables.name_hints)
        self._cells = cache(self._column)
        self.amount, self.expiry = cache(self._amount), cache(self._expiry)
        self.is_received = roles.is_received
        #: The quantity of a row that gives none.
        self.default_quantity = self._default_quantity(tables)
        texts = [
            c for r in _READ_LIKE if r in roles.columns for c in self._distinct(r) if type(c) is str
        ]
        self._numbers = NumberReader(
            self.reading.decimal_mark, self.table.presumes_point, partial(iter, texts)
        )
        #: For each role that holds dates, the moment of each distinct cell.
        self.moments: dict[str, dict[Cell, Moment | None]] = {}
        for role in (role for role in _DATES if role in roles.columns):
            cells = self._distinct(role)
            self.moments[role] = dict(
                zip(cells, tables.read_dates(cells, None, self.notes), strict=True)
            )
        self._tests = tables.rows.tests(self.table.labels)
        rows = self._named(list(self._all_rows()))
        self.rows = [row for k, row in rows if self._is_kept(k, row)]
        if self._tests:
            self.notes.append(tables.rows.outcome(len(self.rows), len(rows), may_be_empty=True))
        self.is_filtered = len(self.rows) < len(rows)

    @cached_property
    def unit_of_expiry(self) -> str | None:
        """What a plain number under the expiry counts: a unit of time, "period", or nothing
        known.
        """
        chosen = plain_letters(self.reading.units.get("expires", ""))
        if chosen.rstrip("s") == "period" or (
            not chosen and "period" in self.roles.label("expires").lower()
        ):
            return "period"
        if chosen and not unit_named(chosen):
            raise InputError("--unit expires takes days, weeks, months, years or periods")
        return unit_named(chosen) or unit_of_time_left(self.roles.label("expires"))

    @cached_property
    def has_time_left(self) -> bool:
        return "expires" in self.roles.columns and self.unit_of_expiry not in (None, "period")

    @cached_property
    def likely_date(self) -> str:
        """A sentence that offers the column which most likely dates the lots, if there is one."""
        table, roles = self.table, self.roles
        unread = [*roles.unread(), *filter(None, [roles.columns.get("counted")])]
        likely = [k for k in unread if any(map(is_date, table.samples(k)))]
        likely += [
            k for k in fitting(table.labels, r".*\b(date|days|life|best|until)\b.*") if k in unread
        ]
        if "expires" in roles.columns or not likely:
            return ""
        label = table.labels[likely[0]]
        flags = (shlex.quote(f"{role}={label}") for role in ("expires", "made"))
        return f" If {label!r} dates them, give --column {' or --column '.join(flags)}."

    def repeats(self, role: str) -> bool:
        """Whether a column gives each item's figure again on all its rows, and not each lot's."""
        return role in self._repeating

    @cached_property
    def _repeating(self) -> set[str]:
        roles = {"reserved", "on_order"} & self.roles.columns.keys()
        items: dict[tuple[Cell, ...], list[StockRow]] = defaultdict(list)
        for row in self.rows:
            key = row.name, row.cells.get("counted"), *row.site.values(), *row.shelf.values()
            items[key].append(row)
        several = [rows for rows in items.values() if len(rows) > 1]
        dated = {"on_order"} if "arrives" in self.roles.columns and not self.is_received else set()
        return {
            role
            for role in roles - dated
            if several and all(len({row.cells.get(role) for row in rows}) == 1 for rows in several)
        }

    def _default_quantity(self, tables: OpenTables) -> float | None:
        if (given := self.reading.defaults.get("quantity")) is not None:
            return cast(float, given)
        # An item list that serves as its own stock list has an empty cell for no stock.
        if self.name in tables.list_files:
            return 0.0
        return None if {"quantity", "on_order"} & self.roles.columns.keys() else 1.0

    def _expiry(self, cell: Cell, today: datetime.date | None) -> Expiry:
        moment, order = self.moments["expires"][cell], self.reading.date_order
        return read_expiry(cell, moment, self.unit_of_expiry, today, order)

    def _distinct(self, role: str) -> list[Cell]:
        return self.table.column(self.roles.columns[role], role in _DATES[:3]).cells

    def _column(self, index: int, as_days: bool = False) -> list[Cell]:
        codes, cells = self.table.column(index, as_days)
        filled = [None if is_blank(cell) else cell for cell in cells]
        return [filled[code] for code in codes.tolist()]

    def _amount(self, role: str, cell: Cell) -> object:
        like = _READ_LIKE[role]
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
        columns = {role: self._cells(k, role in _DATES[:3]) for role, k in roles.columns.items()}
        names = columns.pop("name")
        sites = {label: _filled_down(self._cells(k), names) for label, k in roles.sites.items()}
        unread = roles.unread()
        shelves = {
            labels[k]: _filled_down(self._cells(k), names) for k in unread if is_site(labels[k])
        }
        statuses = self._statuses([k for k in unread if k not in self._tests])
        for index, name in enumerate(names):
            row = StockRow(
                self,
                self.table.number(index),
                label_of(name),
                {label: _plain(cells[index]) for label, cells in sites.items()},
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
        statuses, described = [], name_columns(self.table.labels)
        for k in (k for k in columns if k not in described):
            distinct = self.table.column(k, False).cells
            column = StatusColumn(self.table.labels[k], distinct)
            if column.is_amount_held_apart and self.roles.is_free_stock:
                continue
            findings = {cell: finding for cell in distinct if any(finding := column.finding(cell))}
            if findings:
                statuses.append((self._cells(k), findings))
        return statuses

    def _named(self, rows: list[StockRow]) -> list[tuple[int, StockRow]]:
        """Give each lot with no name that of its group, and drop the totals. Keep the indices."""
        named, left_out = list[tuple[int, StockRow]](), []
        group: list[StockRow] = []
        for index, row in enumerate(rows):
            if row.name and not _is_total(row):
                group = [row]
                named.append((index, row))
            elif row.name or not group or _is_total(row) or self._is_sum(index, row, group, named):
                left_out += [row.number] if row.cells else []
            else:
                row.name, row.is_unnamed = group[0].name, True
                group.append(row)
                named.append((index, row))
        if left_out:
            self.notes.append(f"left out, as totals or nameless: row {some_of(left_out)}")
        headers = set(_group_headers([row for _, row in named]))
        return [pair for k, pair in enumerate(named) if k not in headers]

    def _is_sum(
        self, index: int, row: StockRow, group: list[StockRow], named: list[tuple[int, StockRow]]
    ) -> bool:
        """Whether a row with no name is empty, or adds up the rows above it."""
        texts = (label_of(self._cells(k)[index]) for k in range(len(self.table.labels)))
        if not {"quantity", "on_order", *_OF_A_LOT} & row.cells.keys() or any(
            map(TOTALS.fullmatch, texts)
        ):
            return True
        if _is_a_lot(row):
            return False
        is_unlike_its_group = _is_a_lot(group[-1]) and _quantity(row) > _quantity(group[-1])
        return (
            is_unlike_its_group or _adds_up(row, group) or _adds_up(row, (own for _, own in named))
        )

    def _is_kept(self, index: int, row: StockRow) -> bool:
        if not self._tests:
            return True
        labels, roles = self.table.labels, self.roles
        filled = {k: row.site[label] for label, k in roles.sites.items()} | {
            roles.columns["name"]: row.name
        }
        verdicts = [
            keeps(filled.get(k, row.shelf.get(labels[k], self._cells(k)[index])))
            for k, keeps in self._tests.items()
        ]
        return all(verdicts)


def _plain(cell: Cell) -> Cell:
    return cell.strip() if isinstance(cell, str) else passed_on(cell)


def _filled_down(cells: list[Cell], names: list[Cell]) -> list[Cell]:
    """Repeat a place on the rows of its group: those with no name, or all if it never repeats."""
    heads = [cell for cell in cells if cell is not None]
    if len(heads) == len(cells):
        return cells
    is_grouped = len(set(heads)) == len(heads) and cells[0] is not None
    filled = list(cells)
    for k in range(1, len(filled)):
        if filled[k] is None and (is_grouped or names[k] is None):
            filled[k] = filled[k - 1]
    return filled


def _is_total(row: StockRow) -> bool:
    texts = (row.name, *row.site.values(), *row.shelf.values())
    return any(isinstance(text, str) and TOTALS.fullmatch(text) for text in texts)


def _is_a_lot(row: StockRow) -> bool:
    return any(role in row.cells for role in _OF_A_LOT)


def _quantity(row: StockRow) -> float:
    try:
        return row.units("quantity")
    except InputError:
        return math.nan


def _adds_up(row: StockRow, parts: Iterable[StockRow]) -> bool:
    return math.isclose(_quantity(row), sum(map(_quantity, parts)))


def _group_headers(rows: list[StockRow]) -> Iterator[int]:
    """Yield the rows that only head the nameless lots below them, with their sum or no quantity."""
    starts = [k for k, row in enumerate(rows) if not row.is_unnamed]
    for start, end in pairwise([*starts, len(rows)]):
        head, lots = rows[start], rows[start + 1 : end]
        if lots and not _is_a_lot(head):
            is_sum = all(map(_is_a_lot, lots)) and _adds_up(head, lots)
            if is_sum or not {"quantity", "on_order"} & head.cells.keys():
                yield start
