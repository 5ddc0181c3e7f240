"""The table that every tabular format gives.

A table can be viewed in two ways. A list of items is read by rows, because each row is a problem. A
sales history or a forecast may have millions of rows, so it is read by columns, each of which is
dictionary-encoded. Both views hold the same typed cells.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_models.common.arrays import Indices, end_to_end, numbered_values
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_amount, is_blank, label_of

#: The header is looked for in this many rows that are not empty.
SEARCHED_ROWS = 30
#: An excerpt of a table has so many runs of so many rows.
_RUNS, _RUN_LENGTH = 20, 100
#: What the user calls a row: its number in a file, or its label in a DataFrame.
RowLabel = Hashable


class NoRowsError(InputError):
    """A table has nothing below its header, which is no fault of some tables."""


class RowView(NamedTuple):
    """All the rows that are not empty, including the header and any titles above it."""

    rows: list[Sequence[Cell]]
    numbers: Sequence[RowLabel]


class EncodedColumn(NamedTuple):
    """A column as codes into its distinct cells, so that each of those is interpreted only once."""

    codes: Indices
    cells: list[Cell]

    def tiled(self, times: int) -> "EncodedColumn":
        return self._replace(codes=end_to_end([self.codes] * times))


class ColumnView(NamedTuple):
    """The rows below the header."""

    labels: list[str]
    #: The first few rows, by which to tell the columns apart.
    head: Sequence[Sequence[Cell]]
    #: The number of rows.
    size: int
    #: Gives a column by its index. If the second argument is true, times of day are cut off.
    column: Callable[[int, bool], EncodedColumn]
    #: Gives the label of a row by its index.
    number: Callable[[int], RowLabel]
    presumes_point: bool = True
    #: A long file has faster ways than through a whole column: to the cells of some rows, and to a
    #: column of times without their days and their seconds.
    fast_cells: Callable[[int, Indices], list[Cell] | None] = lambda index, rows: None
    fast_times: Callable[[int], EncodedColumn | None] = lambda index: None

    def samples(self, index: int) -> list[Cell]:
        cells = (row[index] for row in self.head if index < len(row))
        return [cell for cell in cells if not is_blank(cell)]

    def cells_at(self, index: int, rows: Indices) -> list[Cell]:
        if (found := self.fast_cells(index, rows)) is not None:
            return found
        codes, cells = self.column(index, False)
        return [cells[code] for code in codes[rows].tolist()]

    def excerpt(self, index: int) -> list[Cell]:
        """Return a column's cells in some runs of rows from all over the table, or in all rows."""
        if self.size <= _RUNS * _RUN_LENGTH:
            return self.cells_at(index, np.arange(self.size))
        starts = np.arange(_RUNS) * (self.size - _RUN_LENGTH) // (_RUNS - 1)
        return self.cells_at(index, (starts[:, None] + np.arange(_RUN_LENGTH)).ravel())

    def is_empty(self, index: int) -> bool:
        if self.samples(index) or not all(map(is_blank, self.excerpt(index))):
            return False
        return all(map(is_blank, self.column(index, False).cells))

    def only(self, rows: Indices) -> "ColumnView":
        """Return the view of some rows, which keep their labels."""

        def narrowed(whole: EncodedColumn) -> EncodedColumn:
            used, codes = numbered_values(whole.codes[rows])
            return EncodedColumn(codes, [whole.cells[code] for code in used.tolist()])

        def times(index: int) -> EncodedColumn | None:
            whole = self.fast_times(index)
            return whole and narrowed(whole)

        tops = (self.cells_at(k, rows[:SEARCHED_ROWS]) for k in range(len(self.labels)))
        return self._replace(
            head=list(zip(*tops, strict=True)),
            size=len(rows),
            column=cache(lambda index, as_days: narrowed(self.column(index, as_days))),
            number=lambda row: self.number(int(rows[row])),
            fast_cells=lambda index, own: self.fast_cells(index, rows[own]),
            fast_times=times,
        )

    def with_column(self, index: int, replacement: EncodedColumn) -> "ColumnView":
        """Return the view with other cells in one column, which may be a further one."""

        def column(wanted: int, as_days: bool) -> EncodedColumn:
            return replacement if wanted == index else self.column(wanted, as_days)

        padding = [None] * index
        head = [
            [*[*row, *padding][:index], replacement.cells[code], *row[index + 1 :]]
            for row, code in zip(self.head, replacement.codes, strict=False)
        ]
        return self._replace(
            head=head,
            column=column,
            fast_cells=lambda k, rows: None if k == index else self.fast_cells(k, rows),
            fast_times=lambda k: None if k == index else self.fast_times(k),
        )


class Vocabulary(Protocol):
    """Recognises headings, so that a format can find the delimiter or the sheet that holds them."""

    @property
    def has_chosen(self) -> bool:
        """Whether the user has named any headings."""

    def names_in(self, cells: Sequence[Cell]) -> int:
        """Count the cells that are surely headings."""

    def known_in(self, cells: Sequence[Cell]) -> int:
        """Count the cells that are surely or probably headings, or that the user has named."""


class Table(ABC):
    #: Whether text such as 1.234 is a decimal number, unless the file shows otherwise.
    presumes_point = True
    #: The delimiter, if the table is text. A row of text can have more cells than the header.
    delimiter = ""
    #: Whether the first row is known to be the header. Columns then have no letters.
    has_header = False

    @abstractmethod
    def by_rows(self) -> RowView: ...

    def by_columns(self) -> ColumnView:
        """Encode the rows. A format that has a faster way overrides this."""
        rows, numbers = self.by_rows()
        if len(rows) < 2:
            raise NoRowsError("it holds no rows; give a header, and a row for each date or lot")
        top = 0 if self.has_header else first_full_row(rows[:SEARCHED_ROWS])
        labels = list(map(label_of, rows[top]))
        body, numbers = rows[top + 1 :], numbers[top + 1 :]
        for number, cells in zip(numbers, body, strict=True):
            if self.delimiter and any(cells[len(labels) :]):
                raise InputError(
                    f"row {number} has {len(cells)} cells, but the header has {len(labels)}; "
                    "put quotes around any cell that holds the delimiter"
                )

        @cache
        def column(index: int, as_days: bool) -> EncodedColumn:
            return encoded(row[index] if index < len(row) else None for row in body)

        head = body[:SEARCHED_ROWS]
        return ColumnView(
            numbered(labels), head, len(body), column, numbers.__getitem__, self.presumes_point
        )


class RowTable(Table):
    """A table whose rows are in memory already."""

    def __init__(self, view: RowView, *, presumes_point: bool, has_header: bool = False) -> None:
        self._view, self.presumes_point, self.has_header = view, presumes_point, has_header

    def by_rows(self) -> RowView:
        return self._view


def encoded(cells: Iterable[Cell]) -> EncodedColumn:
    seen: dict[Cell, int] = {}
    # A list cannot be a key, and True would be taken for 1.
    hashable = (str(cell) if isinstance(cell, list | dict | bool) else cell for cell in cells)
    codes = [seen.setdefault(cell, len(seen)) for cell in hashable]
    return EncodedColumn(np.array(codes, dtype=np.intp), list(seen))


def column_letters(index: int) -> str:
    """Return a column's name in a spreadsheet: 0 is A, and 26 is AA."""
    leading = column_letters(index // 26 - 1) if index >= 26 else ""
    return leading + chr(ord("A") + index % 26)


def first_full_row(rows: Sequence[Sequence[Cell]]) -> int:
    """Find the header by the layout alone: titles are narrower than the table, and it is text."""
    full = [k for k, cells in enumerate(rows) if _is_full(cells, rows)]
    return next((k for k in full[:2] if is_like_a_header(rows[k], rows)), full[0])


def is_like_a_header(cells: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> bool:
    return _is_full(cells, rows) and not any(map(is_amount, _filled(cells)))


def _is_full(cells: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> bool:
    widest = max(len(_filled(other)) for other in rows)
    return len(_filled(cells)) >= min(max(0.7 * widest, 2), widest)


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not is_blank(cell)]


def numbered(labels: Sequence[str]) -> list[str]:
    """Make repeated labels distinct, so that 'SKU' and 'SKU' become 'SKU' and 'SKU (2)'."""
    seen: Counter[str] = Counter()
    taken, unique = set(labels), []
    for label in labels:
        seen[label] += 1
        own = label
        while label and seen[label] > 1 and own in taken:
            own = f"{label} ({seen[label]})"
            seen[label] += own in taken
        taken.add(own)
        unique.append(own)
    return unique
