"""Mends the lines of a history that are no plain sales: voids, refunds, and a ledger's outflows."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, is_blank, label_of
from pyomo_models.formats.dates import is_date
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.problems.wording import counted

#: A column that says what kind of line it is has at most this many values.
_MOST_KINDS = 12
#: Outflows and inflows that are nearer to each other than this share are a stock's movements.
_BALANCED = 0.7
_FEWEST_MOVEMENTS = 10


class SoldLines(NamedTuple):
    amounts: Floats
    #: The lines that are no sale at all, or None if there are none.
    is_void: Flags | None


class _Marks(NamedTuple):
    label: str
    #: A cell that marks a line, and the lines that are marked.
    example: str
    rows: Flags


def sold_lines(
    table: ColumnView, free: Collection[int], label: str, amounts: Floats, notes: list[str]
) -> SoldLines:
    """`free` are the columns with no role and no `--where`, and `label` heads the amounts."""
    is_void = np.zeros(len(amounts), bool)
    for marks in _marked(table, free, "voided"):
        # A void with a negative amount reverses its sale, and so must stay.
        if not _reverses(amounts, marks.rows) and (newly := marks.rows & ~is_void).any():
            is_void |= newly
            notes.append(_note(marks, newly, "void, to be left out"))
    for marks in _marked(table, free, "refund"):
        if not _reverses(amounts, marks.rows) and (marks.rows & (amounts > 0)).any():
            amounts = np.where(marks.rows & np.isfinite(amounts), -amounts, amounts)
            notes.append(_note(marks, marks.rows, "returned, to be taken off"))
    amounts = _outflows_as_sales(label, amounts, ~is_void, notes)
    return SoldLines(amounts, is_void if is_void.any() else None)


def _reverses(amounts: Floats, is_marked: Flags) -> bool:
    """Whether some marked lines have the other sign than most lines."""
    sign = -1 if np.count_nonzero(amounts < 0) > np.count_nonzero(amounts > 0) else 1
    return bool((sign * amounts[is_marked] < 0).any())


def _marked(table: ColumnView, free: Collection[int], role: str) -> Iterator[_Marks]:
    """Yield what each column marks: by a word such as "Voided", or by a flag under that word."""
    for column in free:
        label = table.labels[column]
        is_flag = role == "voided" and fits(label, "void_flag")
        if not is_flag and (fits(label, "category") or not _holds_kinds(table, column)):
            continue
        codes, cells = table.column(column, False)
        marks = [_is_set(label, own) if is_flag else fits(label_of(own), role) for own in cells]
        # A column that counts the voided units of a day is no flag, though some counts are 1.
        if is_flag and any(label_of(cell).isdigit() and int(label_of(cell)) > 1 for cell in cells):
            continue
        if any(marks):
            yield _Marks(label, label_of(cells[marks.index(True)]), np.array(marks)[codes])


def _holds_kinds(table: ColumnView, column: int) -> bool:
    cells = set(map(label_of, table.excerpt(column)))
    return len(cells) <= _MOST_KINDS and not any(cell[:1].isdigit() for cell in cells)


def _is_set(label: str, cell: Cell) -> bool:
    text = label_of(cell)
    if is_blank(cell) or fits(text, "no") or fits(text, "missing"):
        return False
    if fits(label, "reason"):
        return text.lower() not in ("none", "0", "-")
    return text == "1" or fits(text, "yes") or fits(text, "voided") or is_date(cell)


def _note(marks: _Marks, rows: Flags, fate: str) -> str:
    lines = counted(int(rows.sum()), "line", exact=True)
    return (
        f"{marks.label!r} marks {lines} as {fate}, as with {marks.example!r}; a --where on that "
        "column takes the place of this rule"
    )


def _outflows_as_sales(label: str, amounts: Floats, is_kept: Flags, notes: list[str]) -> Floats:
    """A ledger writes what goes out as negative. Refuse one that also has what comes in."""
    is_out = is_kept & (amounts < 0)
    if not is_out.any():
        return amounts
    is_in = is_kept & (amounts > 0) & np.isfinite(amounts)
    gone, come = -amounts[is_out].sum(), amounts[is_in].sum()
    if not come or (fits(label, "outflow") and gone > come):
        notes.append(f"{label!r} is negative for what goes out, so that is taken as sold")
        return np.where(np.isfinite(amounts), -amounts, amounts) + 0.0
    if gone > _BALANCED * come and np.count_nonzero(is_out) >= _FEWEST_MOVEMENTS:
        raise InputError(
            f"{label!r} has {gone:,.0f} units as negative and {come:,.0f} as positive, as the "
            "movements of a stock have; keep only the rows of sales, as with --where Type=Sale"
        )
    return amounts
