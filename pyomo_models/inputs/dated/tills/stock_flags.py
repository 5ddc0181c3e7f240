"""A file of its own that says for each item and period whether it was in stock.

It is given as a further `--history`, and known by holding yes and no in place of amounts.
"""

from pathlib import Path

import numpy as np

from pyomo_models.common.arrays import Flags, Indices, end_to_end
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.inputs.dated.date_columns import period_columns
from pyomo_models.inputs.dated.files import DatedFiles
from pyomo_models.inputs.dated.opening import DatedTable, OpenTables
from pyomo_models.inputs.dated.records import Records, records_with
from pyomo_models.inputs.dated.roles import flag_roles
from pyomo_models.inputs.dated.series import SeriesIndex
from pyomo_models.inputs.dated.sold_out import read_sold_out
from pyomo_models.inputs.schema.matcher import fits, fitting, mapped_columns
from pyomo_models.messages.notes import RoutineNote
from pyomo_models.problems.wording import counted, some_of


def flag_columns(dated: DatedTable, tables: OpenTables) -> list[int]:
    """Return the columns of flags, if the table has those and no sales."""
    table, labels = dated.view, dated.view.labels
    if len(tables.history) < 2 or fitting(labels, "sold"):
        return []
    periods = period_columns(labels, tables.reading)
    named = mapped_columns(labels, tables.reading.driver)
    taken = {*dated.shops.values(), *fitting(labels, "name"), *fitting(labels, "date")}
    if named and len(taken.union(named)) == len(labels) and "sold" not in tables.reading.defaults:
        raise InputError(f"{dated.file} holds drivers and no sales; give it as --events")
    if len(periods) < 2:
        headed = [*fitting(labels, "sold_out"), *fitting(labels, "in_stock_flag")]
        others = [k for k in range(len(labels)) if k not in taken]
        if headed and others == headed[:1]:
            return others
        # Beside a row for each sale, a yes or a no is about that sale.
        is_by_sale = "sold" in tables.reading.defaults or fitting(labels, "void_flag")
        if is_by_sale and _means_out(dated.file) is None:
            return []
        periods = others
    texts = {label_of(cell) for k in periods for cell in table.samples(k)}
    # Slow sales may all be 0 or 1 too, so only the file's name can show those to be flags.
    digits = ("0", "1") if _means_out(dated.file) is not None else ()
    are_flags = all(text in digits or fits(text, "yes") or fits(text, "no") for text in texts)
    return periods if texts and are_flags else []


def out_of_stock(
    history: DatedFiles, dated: DatedTable, columns: list[int]
) -> tuple[Indices, Indices]:
    """Return the series and the periods of the history that a table of flags marks as out."""
    tables = history.tables
    with loading.naming(dated.file):
        roles = flag_roles(dated, tables.reading, tables.name_hints, columns)
        records = records_with(dated, tables, roles)
        is_out = _is_out(records, dated.file, history.notes)
        dates = tables.read_dates(records.dates.cells, records.unit, [])
    periods = np.array([history.period_at(date, history.count) for date in dates])[
        records.dates.codes
    ]
    own = SeriesIndex([records], history.shop_labels)
    matches = np.append(own.numbers_in(history.index), -1)
    if (matches < 0).all() or (periods < 0).all():
        raise InputError(
            f"{dated.file}: it says when items were in stock, but has no item and period of "
            f"{history.title}; give it the same names, shops and dates"
        )
    if unmatched := [name for name, k in zip(own.names, matches, strict=False) if k < 0]:
        history.notes.append(f"{dated.file}: there are no sales of {some_of(map(repr, unmatched))}")
    series = matches[own.series[0]]
    is_used = is_out & (series >= 0) & (periods >= 0)
    count = counted(int(is_used.sum()), "period", exact=True)
    history.notes.append(RoutineNote(f"{dated.file}: its flags mark {count} as out of stock"))
    return series[is_used], periods[is_used]


def _is_out(records: Records, file: str, notes: list[str]) -> Flags:
    table, columns = records.table, records.roles.amounts
    encoded = [table.column(k, False) for k in columns]
    label = table.labels[columns[0]]
    if len(columns) == 1 and (fits(label, "sold_out") or fits(label, "in_stock_flag")):
        return read_sold_out(label, encoded[0].cells).ran_out[encoded[0].codes]
    signs = end_to_end([np.array(list(map(_sign, cells)))[codes] for codes, cells in encoded])
    if np.isnan(signs).any():
        place = records.place(int(np.isnan(signs).argmax())).position
        raise InputError(f"{place} has a cell that is neither yes nor no; mend it")
    if (yes_is_out := _means_out(file)) is None:
        yes_is_out = bool(signs.sum() < 0)
        meaning = "sold out" if yes_is_out else "in stock"
        notes.append(
            f"{file}: yes is taken to mean {meaning}, as items are in stock more often than not. "
            "A file named in-stock or sold-out says which"
        )
    return signs == (1 if yes_is_out else -1)


def _sign(cell: Cell) -> float:
    """Return 1 for yes, −1 for no, 0 for an empty cell, and NaN for any other."""
    text = label_of(cell)
    if text == "1" or fits(text, "yes"):
        return 1.0
    if text == "0" or fits(text, "no"):
        return -1.0
    return np.nan if text else 0.0


def _means_out(file: str) -> bool | None:
    """Return whether a yes means out of stock, if the file's name says so."""
    name = Path(file).name
    return True if fits(name, "says_sold_out") else False if fits(name, "says_in_stock") else None
