"""Numbers the series of some dated tables. A series is one item in one shop."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pyomo_models.common.arrays import Indices, end_to_end, numbered_values, only
from pyomo_models.formats.cells import Cell, label_of, passed_on
from pyomo_models.formats.table import EncodedColumn
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.records import Records
from pyomo_models.inputs.schema.matcher import fits


class SeriesIndex:
    """The series go by shop, and then by item, each in the order of its first row."""

    def __init__(self, files: Sequence[Records], labels: Sequence[str]) -> None:
        names, sizes = _Values(is_required=True), [len(own.amounts) for own in files]
        items = end_to_end([names.codes(own.names) for own in files])
        is_total, shops = items < 0, np.zeros(len(items), np.intp)
        #: The cells of each shop, by their headings.
        self.shops: list[dict[str, Cell]] = [{}]
        for label in labels:
            values = _Values(is_required=False)
            codes = end_to_end([values.codes(own.shop(label)) for own in files])
            is_total |= codes < 0
            count = len(values.cells)
            codes[codes < 0] = 0
            distinct, shops = numbered_values(shops * count + codes)
            self.shops = [
                self.shops[code // count] | {label: values.cells[code % count]}
                for code in distinct.tolist()
            ]
        count = max(len(names.cells), 1)
        distinct, series = numbered_values(only(shops * count + items, ~is_total))
        if is_total.any():
            numbers, series = series, np.full(len(items), -1)
            series[~is_total] = numbers
        #: For each file, the series of each record. It is -1 for a total or a record with no name.
        self.series = np.split(series, np.cumsum(sizes)[:-1])
        #: For each series, its item's name and the index of its shop.
        self.names = [label_of(names.cells[item]) for item in (distinct % count).tolist()]
        self.shop_of: Indices = distinct // count

    def near_twins(self) -> Iterator[str]:
        """Yield a note for each two shops whose names differ only in their punctuation."""
        seen: dict[str, str] = {}
        for cells in self.shops:
            name = " / ".join(map(label_of, cells.values()))
            letters = " ".join(re.findall(r"[^\W_]+", label_key(name)))
            if (twin := seen.setdefault(letters, name)) != name:
                yield f"{twin!r} and {name!r} count as two places; if they are one, mend the name"

    @cached_property
    def shop_keys(self) -> list[tuple[str, ...]]:
        return [tuple(label_key(label_of(cell)) for cell in shop.values()) for shop in self.shops]

    @cached_property
    def numbers(self) -> dict[tuple[str, ...], int]:
        """Each series' number, by the keys of its name and its shop."""
        pairs = enumerate(zip(self.names, self.shop_of.tolist(), strict=True))
        return {(label_key(name), *self.shop_keys[shop]): k for k, (name, shop) in pairs}

    def numbers_in(self, other: "SeriesIndex") -> Indices:
        """Return each series' number in another index, or −1."""
        found = np.full(len(self.names), -1)
        found[list(self.numbers.values())] = [other.numbers.get(key, -1) for key in self.numbers]
        return found

    def shop_cells(self, series: int) -> dict[str, Cell]:
        return self.shops[self.shop_of[series]]


class _Values:
    """Numbers the cells of a column, whatever their case and spacing."""

    def __init__(self, *, is_required: bool) -> None:
        self.is_required = is_required
        self.cells: list[Cell] = []
        self._numbers: dict[str, int] = {}

    def codes(self, column: EncodedColumn) -> Indices:
        """Return each record's number, or -1 for a total or a missing value that is required."""
        is_used = np.bincount(column.codes, minlength=len(column.cells)).tolist()
        pairs = zip(column.cells, is_used, strict=True)
        return np.array([self._number(cell) if used else -1 for cell, used in pairs])[column.codes]

    def _number(self, cell: Cell) -> int:
        text = label_of(cell)
        if fits(text, "total") or (self.is_required and not text):
            return -1
        number = self._numbers.setdefault(label_key(text), len(self._numbers))
        if number == len(self.cells):
            self.cells.append(text if isinstance(cell, str) else passed_on(cell))
        return number
