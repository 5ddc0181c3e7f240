"""A long table as columns of codes, so that each distinct cell is looked at only once."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Indices
from pyomo_models.errors import InputError
from pyomo_models.formats import limits, loading
from pyomo_models.formats.cells import is_blank, label_of
from pyomo_models.formats.columnar import read_parquet_table
from pyomo_models.formats.dates import TIME_OF_DAY
from pyomo_models.formats.delimited import read_delimited
from pyomo_models.formats.table import Grid
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.header import SEARCHED_ROWS, first_full_row
from pyomo_models.inputs.headings import numbered

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_HEAD_LINES = 4 * SEARCHED_ROWS


class Coded(NamedTuple):
    #: For each row, its place among the distinct cells.
    codes: Indices
    cells: list[Any]


class CodedTable(NamedTuple):
    labels: list[str]
    #: The first few rows, to tell the columns apart by.
    head: Sequence[Sequence[Any]]
    #: Takes a column's index, and whether any time of day is to be cut off.
    column: Callable[[int, bool], Coded]
    #: What the user calls a row.
    number: Callable[[int], Any]
    presumes_point: bool = True

    def samples(self, index: int) -> list[Any]:
        cells = (row[index] for row in self.head if index < len(row))
        return [cell for cell in cells if not is_blank(cell)]


def coded_table(content: loading.Content, reading: Reading) -> CodedTable:
    match content:
        case loading.Delimited(text):
            return _of_text(text, reading) or _of_grid(read_delimited(text, reading.mapped))
        case loading.Parquet(data):
            table = read_parquet_table(data)
            return _of_arrow(table, table.column_names, lambda row: row + 1, True)
        case loading.Frame(frame):
            return _of_frame(frame)
        case loading.Document(records, noun):
            for number, record in records.items():
                if not isinstance(record, dict):
                    raise InputError(f"{noun} {number} is no set of named values; mend it")
            labels = list(dict.fromkeys(key for record in records.values() for key in record))
            rows = [[record.get(key) for key in labels] for record in records.values()]
            return _of_grid(Grid([labels, *rows], [0, *records], True, is_frame=True))
    return _of_grid(content)


def _of_grid(grid: Grid) -> CodedTable:
    if len(grid.rows) < 2:
        raise InputError("it holds no rows; give a header, and a row for each date or lot")
    top = 0 if grid.is_frame else first_full_row(grid.rows[:SEARCHED_ROWS])
    labels, body = list(map(label_of, grid.rows[top])), grid.rows[top + 1 :]
    for number, cells in zip(grid.numbers[top + 1 :], body, strict=True):
        if grid.delimiter and any(cells[len(labels) :]):
            raise InputError(
                f"row {number} has {len(cells)} cells, but the header has {len(labels)}; "
                "put quotes around any cell that holds the delimiter"
            )

    def column(index: int, _: bool) -> Coded:
        seen: dict[Any, int] = {}
        cells = (row[index] if index < len(row) else None for row in body)
        hashable = (str(cell) if isinstance(cell, list | dict | bool) else cell for cell in cells)
        codes = [seen.setdefault(cell, len(seen)) for cell in hashable]
        return Coded(np.array(codes, dtype=np.intp), list(seen))

    numbers = grid.numbers[top + 1 :]
    head = body[:SEARCHED_ROWS]
    return CodedTable(
        numbered(labels), head, cache(column), numbers.__getitem__, grid.presumes_point
    )


def _of_text(text: str, reading: Reading) -> CodedTable | None:
    """By Arrow's parser; or None if the text is irregular, and needs the careful reader."""
    import pyarrow as pa
    from pyarrow import csv

    lines = text[: 2**20].split("\n", _HEAD_LINES)[:-1]
    try:
        grid = read_delimited("\n".join(lines), reading.mapped)
    except InputError:
        return None
    if len(lines) < _HEAD_LINES or len(grid.rows) < 2 or "\r" in lines[0].rstrip("\r"):
        return None
    top = first_full_row(grid.rows[:SEARCHED_ROWS])
    labels, skipped = list(map(label_of, grid.rows[top])), grid.numbers[top]
    places = [str(k) for k in range(len(labels))]
    data = text.rstrip().encode()
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(skip_rows=skipped, column_names=places, use_threads=False),
            csv.ParseOptions(delimiter=grid.delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(places, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    # A stray quote would swallow rows, and padding before a quote would hide it.
    is_quoted = b'"' in data
    if is_quoted and (
        data.count(b"\n") + 1 != skipped + table.num_rows or f'{grid.delimiter} "' in text
    ):
        return None
    return _of_arrow(table, labels, lambda row: row + skipped + 1, grid.presumes_point)


def _of_arrow(
    table: Any, labels: list[str], number: Callable[[int], Any], presumes_point: bool
) -> CodedTable:
    import pyarrow as pa
    import pyarrow.compute as pc

    limits.require_within(table.num_rows * table.num_columns, limits.CELLS, "cells")

    def encoded(cells: Any) -> Coded:
        coded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
        # Arrow's own to_numpy would import pandas, which takes longer than all the rest.
        indices = coded.indices
        codes = np.frombuffer(indices.buffers()[1], np.int32, len(indices), 4 * indices.offset)
        distinct = [None if cell != cell else cell for cell in coded.dictionary.to_pylist()]
        return Coded(codes.astype(np.intp), distinct)

    def column(index: int, as_days: bool) -> Coded:
        cells = table.column(index)
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if as_days and pa.types.is_timestamp(cells.type):
            return encoded((pc.local_timestamp(cells) if cells.type.tz else cells).cast("date32"))
        if as_days and pa.types.is_string(cells.type) and ":" in (cells[0].as_py() or ""):
            days = encoded(pc.utf8_slice_codeunits(cells, 0, 10))
            if all(_ISO_DAY.fullmatch(day or "") for day in days.cells):
                return days
            cells = pc.replace_substring_regex(cells, TIME_OF_DAY, "")
        try:
            return encoded(cells)
        except pa.ArrowException:  # lists and the like
            return Coded(np.zeros(len(cells), dtype=np.intp), [None])

    head = list(zip(*(c.slice(0, SEARCHED_ROWS).to_pylist() for c in table.columns), strict=True))
    return CodedTable(numbered(labels), head, cache(column), number, presumes_point)


def _of_frame(frame: Any) -> CodedTable:
    import pandas as pd

    # Dates and items are often a frame's index.
    is_counted = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    numbers, frame = frame.index, frame if is_counted else frame.reset_index(allow_duplicates=True)

    def column(index: int, as_days: bool) -> Coded:
        cells = frame.iloc[:, index]
        cells = cells.dt.normalize() if as_days and cells.dtype.kind == "M" else cells
        codes, distinct = pd.factorize(cells)
        return Coded(np.where(codes < 0, len(distinct), codes), [*distinct.tolist(), None])

    head = frame.head(SEARCHED_ROWS).astype(object)
    head = head.where(head.notna(), None).to_numpy().tolist()
    labels = numbered(list(map(label_of, frame.columns)))
    return CodedTable(labels, head, cache(column), numbers.__getitem__)
