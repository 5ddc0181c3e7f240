"""Reads a whole column of cells as numbers of units."""

import re
from decimal import Decimal
from typing import cast

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.formats.cells import Cell, Unreadable, is_amount, is_blank
from pyomo_models.problems.numerals import NumberReader

_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]+(?:\.[0-9]+)?+\n)*+")
_LARGEST = 1e15


def read_amounts(cells: list[Cell], reader: NumberReader) -> Floats:
    """An empty cell becomes NaN, and one that is no amount becomes infinity."""
    amounts = _amounts(cells, reader)
    return np.where(np.abs(amounts) >= _LARGEST, np.inf, amounts)


def require_amount(cell: Cell, reader: NumberReader) -> None:
    """Raise the InputError that says why `read_amounts` makes a cell infinity."""
    if abs(_amount(cell, reader)) >= _LARGEST:
        raise InputError(f"it is beyond the limit of {_LARGEST:g} units; correct it")


def _amounts(cells: list[Cell], reader: NumberReader) -> Floats:
    if all(type(cell) in (int, float) or cell is None for cell in cells):
        return np.array(cells, dtype=float)
    if reader.presumes_point and reader.decimal != "," and set(map(type, cells)) == {str}:
        texts = cast(list[str], cells)
        # One match over all the cells is far faster than reading each.
        if _PLAIN_NUMBERS.fullmatch("\n".join(filter(None, texts)) + "\n"):
            filled = [text or "nan" for text in texts]
            return np.fromiter(map(float, filled), float, len(filled))
    amounts = np.empty(len(cells))
    for k, cell in enumerate(cells):
        try:
            amounts[k] = _amount(cell, reader)
        except InputError:
            amounts[k] = np.inf
    return amounts


def _amount(cell: Cell, reader: NumberReader) -> float:
    if is_blank(cell):
        return np.nan
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if isinstance(cell, str):
        if (value := reader.evident(cell)) is not None:
            return value
        value, numeral = reader.read(cell)
        if not (numeral.currency or numeral.is_percent):
            return value
    elif is_amount(cell) and isinstance(cell, int | float | Decimal) and -1e300 < cell < 1e300:
        return float(cell)
    raise InputError(
        f"{cell!r} is no number of units; choose the column with --column sold=HEADING"
    )
