"""Finds the series that add up the rows of several shops, so that their plans can say so."""

import shlex
from collections.abc import Iterator

import numpy as np

from pyomo_models.common.arrays import Indices, numbered_values
from pyomo_models.formats.cells import is_amount, is_blank, label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.dated.files import DatedFile
from pyomo_models.inputs.dated.matching import added_up
from pyomo_models.inputs.schema.matcher import fits
from pyomo_models.messages import Message, sales_warnings
from pyomo_models.problems.wording import some_of

#: A shop has rows on at least this many dates, where a receipt's number has them on one.
_FEWEST_DATES = 3
#: The excerpt of a column of shops has at most this many values.
_MOST_SHOPS = 500
_NO_SHOPS = ("time_of_day", "moment", "ticket", "payment", "void_flag")


def pooling_warnings(file: DatedFile) -> dict[int, Message]:
    """Return a warning for each series that has several values in a column of shops."""
    warnings: dict[int, Message] = {}
    table, is_named = file.records.table, file.series >= 0
    columns = [(k, is_named & (file.records.amounts != 0)) for k in _movement_columns(file)]
    for k, is_used in [*columns, *((k, is_named) for k in _likely_columns(file))]:
        column = file.records.by_record(k)
        count = len(column.cells)
        pairs, _ = numbered_values(file.series[is_used] * count + column.codes[is_used])
        if len(pairs) == len(np.unique(pairs // count)):
            continue
        locations: dict[int, dict[str, str]] = {}
        labels = [label_of(cell) for cell in column.cells]
        for series, code in zip((pairs // count).tolist(), (pairs % count).tolist(), strict=True):
            if not is_blank(labels[code]):
                locations.setdefault(series, {})[label_key(labels[code])] = labels[code]
        for series, own in locations.items():
            if len(own) > 1 and series not in warnings:
                warnings[series] = _added_up(file.name, table.labels[k], list(own.values()))
    return warnings


def _added_up(file: str, label: str, values: list[str]) -> Message:
    """Planning each status apart, as if it were a shop, would order for the unsold ones too."""
    if not (fits(label, "status") or fits(label, "kind_of_line")) or fits(label, "location"):
        return added_up(file, label, values)
    return sales_warnings.KINDS_OF_LINE_ADDED_UP(
        file=file,
        count=len(values),
        label=label,
        kinds=some_of(map(repr, values), 3),
        condition=shlex.quote(f"{label}!=VALUE"),
    )


def _movement_columns(file: DatedFile) -> Iterator[int]:
    """Yield the columns by which some lines are transfers, waste or the like."""
    table = file.records.table
    for k in file.records.other_columns():
        kinds = (
            set(map(label_of, table.excerpt(k))) if fits(table.labels[k], "kind_of_line") else ()
        )
        if any(fits(kind, "movement") for kind in kinds):
            yield k


def _likely_columns(file: DatedFile) -> Iterator[int]:
    """Yield the columns that are headed like shops or, with none, any that act like them."""
    records = file.records
    labels, others = records.table.labels, records.other_columns()
    headed = sorted(
        (k for k in others if fits(labels[k], "location")),
        key=lambda k: not fits(labels[k], "shop"),
    )
    yield from headed
    words = [
        k
        for k in others
        if k != records.roles.kind and not any(fits(labels[k], role) for role in _NO_SHOPS)
        if fits(labels[k], "identifier") or not any(map(is_amount, records.table.samples(k)))
    ]
    # A column that is mostly distinct holds no shops, and would be slow to go through.
    words = [k for k in words if len(set(map(label_of, records.table.excerpt(k)))) <= _MOST_SHOPS]
    if headed or not words:
        return
    is_used = file.series >= 0
    dates = records.dates.codes[is_used]
    distinct, days = numbered_values(file.series[is_used] * len(records.dates.cells) + dates)
    if len(distinct) == len(days):
        return
    for k in words:
        column = records.by_record(k)
        count, codes = len(column.cells), column.codes[is_used]
        # With a shop beside it, an item has each date only once.
        if _count(days * count + codes) == len(days) and _count(
            dates * count + codes
        ) >= _FEWEST_DATES * _count(codes):
            yield k


def _count(values: Indices) -> int:
    return len(numbered_values(values)[0])
