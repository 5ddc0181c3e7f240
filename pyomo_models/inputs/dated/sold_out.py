"""The marks in a history that say when an item was out of stock."""

import re
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.vocabulary import fitting, words_of

_SOLD_OUT = (
    r"(is |was |hours |days )?(sold ?out|stock ?outs?|stocked out|out of stock|oos"
    r"|stock hours?|ausverkauft|rupture)( \w+)*"
)
_STATUS = r"(\w+ )?(status|state|notes?|remarks?|comments?)"
_AVAILABLE = r"(is |was )?(in stock|available|availability|on shelf)( flag)?"
_LEVEL = (
    r"((closing|ending|end) )?(stock|inventory)( on hand| level| quantity)?"
    r"|(quantity |units )?on hand|soh|bestand"
)
_YES = re.compile(r"y|yes|true|t|x|ja|oui|si", re.IGNORECASE)
_OUT = re.compile(r"oos|sold ?out|stock ?out|out( of stock)?", re.IGNORECASE)
_NO = re.compile(r"n|no|false|f|nein|non", re.IGNORECASE)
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
    found = (
        k for pattern in (_SOLD_OUT, _AVAILABLE, _LEVEL) for k in fitting(table.labels, pattern)
    )
    worded = (
        k
        for k in fitting(table.labels, _STATUS)
        if any(
            re.fullmatch(_SOLD_OUT, " ".join(words_of(label_of(cell))))
            for cell in table.column(k, False).cells
        )
    )
    return next((k for k in chain(found, worded) if k in free), None)


def read_sold_out(label: str, cells: list[Cell]) -> SoldOut:
    """Read a flag for being out of stock or in it, hours out of stock, or a closing stock."""
    values, words = np.array([_number(cell) for cell in cells]), " ".join(words_of(label))
    if re.fullmatch(_AVAILABLE, words):
        is_out = (values == 0) | np.array([bool(_OUT.fullmatch(label_of(cell))) for cell in cells])
        return SoldOut(is_out, is_out)
    if re.fullmatch(_LEVEL, words):
        # A shop that sells out every day has no closing stock on the days that it is shut, either.
        return SoldOut(values <= 0, np.zeros(len(cells), bool))
    most = float(np.nanmax(values, initial=0.0))
    is_timed = most > 1 or "hour" in words
    whole_day = max(_WORKING_DAY, _NEARLY_ALL * most) if is_timed else 1
    return SoldOut(values > 0, values >= whole_day, values if "hour" in words else None)


def _number(cell: Cell) -> float:
    text = label_of(cell)
    if _YES.fullmatch(text) or _OUT.fullmatch(text):
        return 1.0
    if _NO.fullmatch(text):
        return 0.0
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan
