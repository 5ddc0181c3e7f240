"""Stock lists that name an item only on the first row of its group, and that have totals."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell
from pyomo_models.formats.table import RowLabel
from pyomo_models.inputs.dated.stock.row import StockRow
from pyomo_models.inputs.schema.matcher import fits

#: A row with one of these is a lot, and no total.
_OF_A_LOT = ("lot", "expires", "arrives", "made", "age")


def named_rows(
    rows: Iterable[StockRow], says_total: Callable[[int], bool]
) -> tuple[list[StockRow], list[RowLabel]]:
    """Give each lot with no name that of its group. Return the lots, and the totals' numbers.

    `says_total` tells whether any cell of the row with an index reads "Total".
    """
    named: list[StockRow] = []
    group: list[StockRow] = []
    left_out: list[RowLabel] = []
    for row in rows:
        if row.name and not _is_total(row):
            group = [row]
            named.append(row)
        elif row.name or not group or says_total(row.index) or _is_sum(row, group, named):
            if row.cells:
                left_out.append(row.number)
        else:
            row.name, row.is_unnamed = group[0].name, True
            group.append(row)
            named.append(row)
    headers = set(_group_headers(named))
    return [row for k, row in enumerate(named) if k not in headers], left_out


def _is_sum(row: StockRow, group: list[StockRow], above: list[StockRow]) -> bool:
    """Whether a row with no name is empty, or adds up some rows above it."""
    if _is_a_lot(row):
        return False
    if not {"quantity", "on_order"} & row.cells.keys():
        return True
    is_unlike_its_group = _is_a_lot(group[-1]) and _quantity(row) > _quantity(group[-1])
    return is_unlike_its_group or _adds_up(row, group) or _adds_up(row, above)


def shops_filled_down(cells: list[Cell], names: list[Cell]) -> list[Cell]:
    """Repeat a shop on the rows of its group: those with no name, or all if it never repeats."""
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
    texts = (row.name, *row.shop.values(), *row.shelf.values())
    return any(isinstance(text, str) and fits(text, "total") for text in texts)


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
