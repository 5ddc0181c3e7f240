"""Tells what kind of driver some columns hold, and reads their cells as numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.drivers import DriverKind
from pyomo_models.errors import InputError
from pyomo_models.formats.amounts import read_amounts
from pyomo_models.formats.cells import Cell, Percent, Unreadable, is_blank, label_of
from pyomo_models.formats.table import ColumnView, EncodedColumn
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.entries import Place
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.problems.numerals import NumberReader, split_unit

#: Each value of a category is a term of the regression, which must stay small. So the rarest
#: values share the last term.
_MOST_CATEGORIES, OTHER_WORDS = 12, "(other)"
#: If words fill less than this share of a column that has several numbers, they are mistakes.
_FEW_WORDS = 0.05
#: A column with more distinct numbers than this holds no category, however many words it has.
_FEW_NUMBERS = 3


class DriverColumn(NamedTuple):
    """One file's column of a driver."""

    file: str
    table: ColumnView
    number: int
    #: The rows that count.
    is_used: Flags
    is_of_events: bool = False

    @property
    def encoded(self) -> EncodedColumn:
        return self.table.column(self.number, False)

    def place(self, row: int) -> Place:
        label = self.table.labels[self.number]
        return Place(self.file, f"row {self.table.number(row)}, column {label!r}")


class DriverValues(NamedTuple):
    kind: DriverKind
    #: For each column, the value of each row, which is NaN if its cell is empty.
    by_column: list[Floats]
    category: str = ""


class _Cells:
    """A column's distinct cells."""

    def __init__(self, column: DriverColumn, decimal: str | None) -> None:
        self.column, (self.codes, self.cells) = column, column.encoded
        self.uses = np.bincount(self.codes[column.is_used], minlength=len(self.cells))
        texts = [cell for cell in self.cells if isinstance(cell, str)]
        reader = NumberReader(decimal, column.table.presumes_point, lambda: texts)
        #: They are NaN for an empty cell, and infinite for a word.
        self.numbers = read_amounts(self.cells, reader)
        self.is_percent = np.array([isinstance(cell, Percent) for cell in self.cells])
        #: Why each word is no number.
        self.reasons: dict[int, str] = {}
        for code in np.flatnonzero(np.isinf(self.numbers) & (self.uses > 0)).tolist():
            try:
                self.numbers[code], self.is_percent[code] = _number(self.cells[code], reader)
            except InputError as error:
                self.reasons[code] = str(error)
        self.numbers[self.uses == 0] = np.nan

    def refusal(self, code: int, reason: str) -> InputError:
        row = int(np.argmax((self.codes == code) & self.column.is_used))
        return InputError(f"{self.column.place(row)}: {reason}")


def driver_values(
    name: str, columns: Sequence[DriverColumn], decimal: str | None
) -> list[DriverValues]:
    """Return the one driver that the columns hold, or a flag for each value of a category."""
    cells = [_Cells(column, decimal) for column in columns]
    numbers = np.concatenate([own.numbers for own in cells])
    uses = np.concatenate([own.uses for own in cells])
    is_word, is_number = np.isinf(numbers), np.isfinite(numbers)
    distinct = np.unique(numbers[is_number])
    if is_word.any():
        are_few = len(distinct) > 1 and uses[is_word].sum() < _FEW_WORDS * uses[is_number].sum()
        must_be_numbers = fits(name, "price_driver") or fits(name, "measurement")
        if are_few or len(distinct) > _FEW_NUMBERS or (must_be_numbers and len(distinct)):
            own = next(own for own in cells if own.reasons)
            raise own.refusal(*next(iter(own.reasons.items())))
    if is_word.any() or (fits(name, "category_driver") and not _are_flags(distinct)):
        return _categories(cells)
    # Where some cells say 20% and others 20, both mean the same.
    is_percent = np.concatenate([own.is_percent for own in cells])
    if is_percent.any() and (np.abs(numbers[is_number & ~is_percent]) > 1).any():
        for own in cells:
            own.numbers[own.is_percent] *= 100
    kind = _kind(name, distinct, uses[is_number & (numbers != 0)].sum() / max(uses.sum(), 1))
    if kind is DriverKind.FLAG:
        return [DriverValues(kind, [np.abs(np.sign(own.numbers))[own.codes] for own in cells])]
    return [DriverValues(kind, [own.numbers[own.codes] for own in cells])]


def _number(cell: Cell, reader: NumberReader) -> tuple[float, bool]:
    """Read a word for yes or no, or a number with a unit. Also say whether it is a percentage."""
    text = label_of(cell)
    if fits(text, "missing"):
        return np.nan, False
    if fits(text, "yes") or fits(text, "on"):
        return 1.0, False
    if fits(text, "no") or fits(text, "off"):
        return 0.0, False
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    number, unit = split_unit(text)
    value, numeral = reader.read(number if fits(unit, "measurements_unit") else text)
    return value, numeral.is_percent


def _are_flags(distinct: Floats) -> bool:
    return set(distinct.tolist()) <= {0.0, 1.0}


def _kind(name: str, distinct: Floats, share_set: float) -> DriverKind:
    """`share_set` is the share of the rows that are neither empty nor 0."""
    if fits(name, "measurement"):
        return DriverKind.MEASUREMENT
    if fits(name, "price_driver") and not fits(name, "reduction"):
        # A promotion's price that is mostly empty says only when there was a promotion.
        is_only_on_offer = fits(name, "promotion") and share_set < 0.5
        is_flag = is_only_on_offer or distinct.tolist() == [0.0, 1.0]
        return DriverKind.FLAG if is_flag else DriverKind.PRICE
    if _are_flags(distinct):
        return DriverKind.FLAG
    if fits(name, "reduction") or fits(name, "promotion") or share_set < 0.5:
        return DriverKind.AMOUNT
    return DriverKind.MEASUREMENT


def _categories(cells: Sequence[_Cells]) -> list[DriverValues]:
    """The usual value is an empty cell or a no, or if there are none, the most frequent."""
    spellings: dict[str, str] = {}
    uses, keys = Counter[str](), []
    for own in cells:
        is_off = np.isnan(own.numbers) | (own.numbers == 0)
        texts = ["" if off else label_of(cell) for cell, off in zip(own.cells, is_off, strict=True)]
        keys.append(np.array(list(map(label_key, texts))))
        for text, count in zip(texts, own.uses.tolist(), strict=True):
            uses[label_key(text)] += count
            spellings.setdefault(label_key(text), text)
    (usual, _), *_ = uses.most_common(1)
    is_only_in_events = all(own.column.is_of_events for own in cells)
    if is_only_in_events or uses[""] >= _FEW_WORDS * uses.total():
        usual = ""
    words = [key for key, _ in uses.most_common() if key not in ("", usual)]
    groups = {spellings[key]: [key] for key in words}
    if len(words) > _MOST_CATEGORIES:
        groups = {spellings[key]: [key] for key in words[: _MOST_CATEGORIES - 1]}
        groups[OTHER_WORDS] = words[_MOST_CATEGORIES - 1 :]

    def flags(group: list[str]) -> list[Floats]:
        pairs = zip(cells, keys, strict=True)
        return [
            np.where(list(map(is_blank, own.cells)), np.nan, np.isin(own_keys, group))[own.codes]
            for own, own_keys in pairs
        ]

    return [DriverValues(DriverKind.FLAG, flags(group), word) for word, group in groups.items()]
