"""A table of suppliers or orders, whose columns are found by their roles."""

import datetime
from collections.abc import Callable, Sequence
from typing import TypeVar

from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.dates import read_dates
from pyomo_models.formats.loading import Document, Readable
from pyomo_models.formats.table import NoRowsError
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Column, Place
from pyomo_models.inputs.headings import MAPPED, NAMED, Heading
from pyomo_models.inputs.schema.matcher import fits, fitting, mapped_columns, surest
from pyomo_models.inputs.values import read_value
from pyomo_models.problems.numerals import NumberReader
from pyomo_models.problems.units import number_of

T = TypeVar("T")


class SupplyTable:
    """Raises InputError for a file that cannot be read, and NoRowsError for one with no rows."""

    def __init__(self, given: Readable, frame_name: str, reading: Reading, sheet: str) -> None:
        """`sheet` is the name that such a table usually has in a workbook."""
        self.name, self.reading = loading.name_of(given, frame_name), reading
        self.notes: list[str] = []
        self.columns: list[Column] = []
        with loading.naming(self.name):
            content = loading.load(given, reading.options._replace(usual_sheet=sheet), self.notes)
            if isinstance(content, Document):
                records = {number: _as_row(own) for number, own in content.records.items()}
                content = content._replace(records=records).as_table()
            self.view = content.by_columns()
        if not self.view.size:
            raise NoRowsError(f"{self.name}: it holds no rows")
        self.labels = self.view.labels
        self.free = [k for k, label in enumerate(self.labels) if label]

    def column(self, name: str, role: str) -> int | None:
        """Take the column that `--column name=` gives, or else the surest with a role."""
        mapped = mapped_columns(self.labels, self.reading.columns.get(name, ()))[:1]
        with loading.naming(self.name):
            found = mapped or surest(self.labels, role, self.free, flag=name)
        return self.take(name, found[0], MAPPED if mapped else NAMED) if found else None

    def take(self, name: str, column: int, basis: str = NAMED) -> int:
        sample = next(iter(self.view.samples(column)), None)
        heading = Heading(column, self.labels[column], name, basis)
        self.columns.append(Column(self.name, heading, sample))
        self.free = [k for k in self.free if k != column]
        return column

    def fitting(self, role: str) -> list[int]:
        return fitting(self.labels, role, self.free)

    def place(self, row: int) -> Place:
        return Place(self.name, f"row {self.view.number(row)}")

    def refusal(self, row: int, column: int, reason: object) -> InputError:
        return InputError(f"{self.place(row)}, column {self.labels[column]!r}: {reason}")

    def texts(self, column: int | None) -> list[str]:
        if column is None:
            return [""] * self.view.size
        codes, cells = self.view.column(column, False)
        texts = list(map(label_of, cells))
        return [texts[code] for code in codes.tolist()]

    def values(
        self, column: int | None, read: Callable[[Cell], T], rows: Sequence[int]
    ) -> list[T | None]:
        """Read some rows' cells, each distinct one once. An empty cell gives None."""
        if column is None:
            return [None] * len(rows)
        (codes, cells), found = self.view.column(column, False), dict[int, T | None]()
        used = codes[list(rows)].tolist()
        for row, code in zip(rows, used, strict=True):
            if code not in found:
                try:
                    found[code] = None if _is_missing(cells[code]) else read(cells[code])
                except InputError as error:
                    raise self.refusal(row, column, error) from None
        return [found[code] for code in used]

    def amounts(
        self, column: int | None, rows: Sequence[int], like: str = "min_order"
    ) -> list[float | None]:
        """Read numbers of at least 0, which may be written as those of the parameter `like`."""
        cells = [] if column is None else self.view.column(column, False).cells
        texts = [cell for cell in cells if isinstance(cell, str)]
        numbers = NumberReader(self.reading.decimal_mark, self.view.presumes_point, lambda: texts)

        def amount(cell: Cell) -> float:
            number = number_of(read_value(like, cell, numbers, set()))
            if type(number) not in (int, float) or not 0 <= number < 1e15:
                raise InputError(f"it is {label_of(cell)}; give a number >= 0")
            return float(number)

        return self.values(column, amount, rows)

    def dates(
        self, columns: Sequence[int | None], rows: Sequence[int]
    ) -> list[list[datetime.date | None]]:
        """The columns are read together, as each can settle the other's order of day and month."""
        cells = [
            cell for k in columns if k is not None for cell in self.view.column(k, False).cells
        ]
        with loading.naming(self.name):
            periods = dict(
                zip(cells, read_dates(cells, self.reading.date_order, None), strict=True)
            )

        def date(cell: Cell) -> datetime.date:
            if not ((period := periods[cell]) and period.is_dated):
                raise InputError(f"{label_of(cell)!r} is no date; write it as in 2025-01-31")
            return period.first_day

        return [self.values(column, date, rows) for column in columns]


def _as_row(record: object) -> object:
    """One of our own results in JSON holds its order and its shop a level down."""
    if not (isinstance(record, dict) and "warning_codes" in record):
        return record
    policy, extra = (record.get(key) or {} for key in ("policy", "extra"))
    # A dated plan lists its orders, of which only the first can be today's.
    dated: dict[str, object] = (
        next(iter(policy.get("orders") or ()), {}) if policy.get("order_now") else {}
    )
    dates = {key: policy.get(key, dated.get(key)) for key in ("order_date", "delivery_date")}
    return {**extra, "name": record.get("name"), "order_now": policy.get("order_now"), **dates}


def _is_missing(cell: Cell) -> bool:
    return is_blank(cell) or (
        isinstance(cell, str) and (fits(cell, "missing") or cell.strip() == "-")
    )
