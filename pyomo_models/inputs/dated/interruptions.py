"""The times in a history at which an item could not sell, or has stopped selling."""

import re
from collections.abc import Collection
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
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
#: A silence is no chance if more than this many sales were to be expected in it.
_MISSED_SALES = 9
#: An item that sold in nearly every period must have sold, and then not, for this many.
_FEW_PERIODS = 3
#: These are in days.
_SHORTEST_STOP, _HALF_A_YEAR = 14, 180


class SoldOut(NamedTuple):
    """What the distinct cells of a column say about the stock."""

    ran_out: Flags
    #: Whether there may have been none for the whole time of the row.
    may_be_throughout: Flags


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
    return SoldOut(values > 0, values >= (max(_WORKING_DAY, _NEARLY_ALL * most) if is_timed else 1))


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


def has_stopped(selling: Indices, active: Floats, silent: Floats, period_days: float) -> Flags:
    """Flag the series whose last silence is too long to be chance.

    Each has sales in `selling` of its `active` periods, and then none for `silent` periods. Had it
    gone on at that rate, the silence would have the chance exp(−rate·silent).
    """
    rate, days = np.minimum(selling / np.maximum(active, 1), 1), silent * period_days
    is_unlikely = rate * silent > _MISSED_SALES
    # By the week or month that takes too long, for an item that sold in nearly every period.
    is_unlike_its_past = (rate >= _NEARLY_ALL) & (np.minimum(selling, silent) >= _FEW_PERIODS)
    is_mostly_silent = (days >= _HALF_A_YEAR) & (silent > active)
    return (days >= _SHORTEST_STOP) & (is_unlikely | is_unlike_its_past | is_mostly_silent)
