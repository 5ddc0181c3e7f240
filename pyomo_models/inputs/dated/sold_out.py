"""The marks in a history that say when an item was out of stock."""

from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.formats.words import words_in
from pyomo_models.inputs.schema.matcher import fits, fitting

#: Hours out of stock make up a whole day from this number, and from this share of the most given.
_WORKING_DAY, _NEARLY_ALL = 8.0, 0.75


class SoldOut(NamedTuple):
    """What the distinct cells of a column say about the stock."""

    ran_out: Flags
    #: Whether there may have been none for the whole time of the row.
    may_be_throughout: Flags
    #: The hours out of stock, if the heading says that it holds those.
    hours: Floats | None = None


def sold_out_column(table: ColumnView, free: Collection[int]) -> int | None:
    labels = table.labels
    roles = ("sold_out", "in_stock_flag", "closing_stock")
    headed = (k for role in roles for k in fitting(labels, role, free))
    worded = (
        k
        for k in fitting(labels, "remark", free)
        if any(fits(label_of(cell), "sold_out") for cell in table.column(k, False).cells)
    )
    return next(chain(headed, worded), None)


def read_sold_out(label: str, cells: list[Cell]) -> SoldOut:
    """Read a flag for being out of stock or in it, hours out of stock, or a closing stock."""
    values, words = np.array([_number(cell) for cell in cells]), words_in(label)
    if fits(label, "in_stock_flag"):
        is_out = (values == 0) | np.array([fits(label_of(cell), "out") for cell in cells])
        return SoldOut(is_out, is_out)
    if fits(label, "closing_stock"):
        # A shop that sells out every day has no closing stock on the days that it is shut, either.
        return SoldOut(values <= 0, np.zeros(len(cells), bool))
    most = float(np.nanmax(values, initial=0.0))
    is_timed = most > 1 or "hour" in words
    whole_day = max(_WORKING_DAY, _NEARLY_ALL * most) if is_timed else 1
    return SoldOut(values > 0, values >= whole_day, values if "hour" in words else None)


def _number(cell: Cell) -> float:
    text = label_of(cell)
    if fits(text, "yes") or fits(text, "out"):
        return 1.0
    if fits(text, "no"):
        return 0.0
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
