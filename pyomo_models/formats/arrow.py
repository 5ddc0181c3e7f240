"""Parquet files, and long CSV files, through Apache Arrow. NaN means "not given"."""

import io
import json
import re
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from pyomo_models.common.arrays import Indices, numbered_values
from pyomo_models.common.untyped import Arrow
from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.cells import Cell
from pyomo_models.formats.dates import TIME_OF_DAY
from pyomo_models.formats.frames import period_cell
from pyomo_models.formats.table import (
    SEARCHED_ROWS,
    ColumnView,
    EncodedColumn,
    RowView,
    Table,
    numbered,
)

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DAY = r"\d+[./-]\d+[./-]\d+"
_STAMP = re.compile(_DAY + r"(?P<gap>T|, | )\d{1,2}:\d\d")
_MINUTE_AND_ZONE = r"^.*?(\d{1,2}:\d\d)(?::\d\d(?:[.,]\d+)?)?(.*)$"
_BLOCK_BYTES = 2**23
_PERIOD_TYPE = "pandas.period"


class ParquetTable(Table):
    has_header = True

    def __init__(self, data: bytes) -> None:
        self._data = data

    def by_rows(self) -> RowView:
        table = self._read(is_list=True)
        # These columns hold pandas' own row labels.
        kept = [
            k for k, name in enumerate(table.column_names) if not name.startswith("__index_level_")
        ]
        labels = [table.column_names[k] for k in kept]
        columns = [_cells(table.field(k), table.column(k)) for k in kept]
        return RowView(
            [labels, *zip(*columns, strict=True)], ["header", *range(1, table.num_rows + 1)]
        )

    def by_columns(self) -> ColumnView:
        table = self._read(is_list=False)
        return arrow_columns(table, table.column_names, first_row=1, presumes_point=True)

    def _read(self, *, is_list: bool) -> Arrow:
        """Check the size before unpacking. Only a list of items has a limit on its rows."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            file = pq.ParquetFile(io.BytesIO(self._data))
            meta = file.metadata
            limits.require_within(meta.num_rows * meta.num_columns, limits.CELLS, "cells")
            if is_list:
                limits.require_table_size(meta.num_rows, meta.num_columns)
            unpacked = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
            limits.require_within(unpacked, limits.UNPACKED_BYTES, "when unpacked")
            return file.read()
        except (pa.ArrowException, OSError) as error:
            cause = str(error)[:100]
            raise InputError(
                f"it is not a readable Parquet file ({cause}); write it again"
            ) from None


def read_arrow_csv(data: memoryview, delimiter: str, skipped_rows: int, width: int) -> Arrow | None:
    """Parse CSV into columns of text, or return None if a row has another width.

    Each block of a column holds its distinct cells once, which takes far less memory than the text.
    """
    import pyarrow as pa
    from pyarrow import csv

    names, text = [str(k) for k in range(width)], pa.dictionary(pa.int32(), pa.string())
    try:
        table = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(
                use_threads=False,
                block_size=_BLOCK_BYTES,
                skip_rows=skipped_rows,
                column_names=names,
            ),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, text), check_utf8=False),
            # Arrow's own allocator would keep the memory once the table is gone.
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowException:
        return None
    limits.require_within(table.num_rows * width, limits.CSV_CELLS, "cells")
    return table


def arrow_columns(
    table: Arrow, labels: list[str], *, first_row: int, presumes_point: bool
) -> ColumnView:
    @cache
    def packed(index: int, as_days: bool) -> EncodedColumn:
        """The codes are kept in the fewest bytes that hold them."""
        encode = partial(_encoded_cells, table.field(index), as_days=as_days)
        codes, cells = _encoded_column(table.column(index), encode)
        return EncodedColumn(codes.astype(np.min_scalar_type(len(cells))), cells)

    def column(index: int, as_days: bool) -> EncodedColumn:
        codes, cells = packed(index, as_days)
        return EncodedColumn(codes.astype(np.intp), cells)

    def cells_at(index: int, rows: Indices) -> list[Cell]:
        # Arrow's own `take` would first join the blocks of the whole column.
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
        field, cells = table.field(index), table.column(index)
        return [cell for run in runs for cell in _cells(field, cells.slice(run[0], len(run)))]

    def times(index: int) -> EncodedColumn | None:
        if not isinstance(head[0][index], str):
            return None
        return _encoded_column(table.column(index), partial(_encoded_times, table.field(index)))

    top = table.slice(0, SEARCHED_ROWS)
    head = list(zip(*map(_cells, top.schema, top.columns), strict=True))
    size, number = table.num_rows, first_row.__add__
    return ColumnView(numbered(labels), head, size, column, number, presumes_point, cells_at, times)


def _encoded_column(cells: Arrow, encode: Callable[[Arrow], EncodedColumn]) -> EncodedColumn:
    import pyarrow as pa

    if not pa.types.is_dictionary(cells.type):
        return encode(cells)
    if cells.null_count or not len(cells):
        return encode(cells.cast(cells.type.value_type))
    # Only the blocks' distinct cells are encoded, and each row then looks its code up.
    of_listed, distinct = encode(pa.chunked_array([block.dictionary for block in cells.chunks]))
    codes, row, first = np.empty(len(cells), np.intp), 0, 0
    for block in cells.chunks:
        codes[row : row + len(block)] = of_listed[first:][_numbers(block.indices.cast("int32"))]
        row, first = row + len(block), first + len(block.dictionary)
    # A file may list cells that no row has.
    used, codes = numbered_values(codes)
    return EncodedColumn(codes, [distinct[code] for code in used.tolist()])


def _encoded_times(field: Arrow, cells: Arrow) -> EncodedColumn:
    import pyarrow as pa
    import pyarrow.compute as pc

    halves = _days_and_times(field, cells)
    # A day has far fewer times than a file has stamps, so the pattern is tried on those alone.
    coded = pc.dictionary_encode(halves[1] if halves else cells, null_encoding="encode")
    coded = coded.combine_chunks()
    minutes = pc.replace_substring_regex(coded.dictionary, _MINUTE_AND_ZONE, r"\1\2")
    codes, distinct = _encoded(field, pa.chunked_array([minutes]))
    return EncodedColumn(codes[_numbers(coded.indices)], distinct)


def _days_and_times(field: Arrow, cells: Arrow) -> tuple[EncodedColumn, Arrow] | None:
    """Cut stamps in two, if all begin with a day in digits. That is faster than a pattern."""
    import pyarrow.compute as pc

    if cells.null_count or not (first := _STAMP.match(cells[0].as_py())):
        return None
    parts = pc.split_pattern(cells, first["gap"], max_splits=1)
    if pc.min(pc.list_value_length(parts)).as_py() < 2:
        return None
    # Arrow's own list_element would import pandas.
    dates, times = (pc.list_flatten(pc.list_slice(parts, k, k + 1)) for k in (0, 1))
    days = _encoded(field, dates)
    are_days = all(re.fullmatch(_DAY, str(day)) for day in days.cells)
    return (days, times) if are_days else None


def _encoded_cells(field: Arrow, cells: Arrow, as_days: bool) -> EncodedColumn:
    import pyarrow as pa
    import pyarrow.compute as pc

    if _period_frequency(field):
        cells = cells.cast(pa.int64())
    elif as_days and pa.types.is_timestamp(cells.type):
        cells = (pc.local_timestamp(cells) if cells.type.tz else cells).cast("date32")
    elif as_days and pa.types.is_string(cells.type) and ":" in (cells[0].as_py() or ""):
        days = _encoded(field, pc.utf8_slice_codeunits(cells, 0, 10))
        if all(_ISO_DAY.fullmatch(str(day)) for day in days.cells):
            return days
        if halves := _days_and_times(field, cells):
            return halves[0]
        cells = pc.replace_substring_regex(cells, TIME_OF_DAY, r"\1")
    try:
        return _encoded(field, cells)
    except pa.ArrowException:
        # Arrow cannot encode nested values such as lists, and they are no names, dates or amounts.
        return EncodedColumn(np.zeros(len(cells), dtype=np.intp), [None])


def _encoded(field: Arrow, cells: Arrow) -> EncodedColumn:
    import pyarrow.compute as pc

    coded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
    return EncodedColumn(_numbers(coded.indices).astype(np.intp), _cells(field, coded.dictionary))


def _numbers(indices: Arrow) -> NDArray[np.int32]:
    """Arrow's own to_numpy would import pandas, which takes longer than all the rest."""
    return np.frombuffer(indices.buffers()[1], np.int32, len(indices), 4 * indices.offset)


def _cells(field: Arrow, cells: Arrow) -> list[Cell]:
    frequency = _period_frequency(field)
    if not frequency:
        return [None if cell != cell else cell for cell in cells.to_pylist()]
    import pandas as pd

    ordinals = cells.cast("int64").to_pylist()
    return [
        None if n is None else period_cell(pd.Period(ordinal=n, freq=frequency)) for n in ordinals
    ]


def _period_frequency(field: Arrow) -> str:
    """Return the frequency of a column of pandas Periods, or "" for any other column.

    Periods are stored as whole numbers. Arrow knows their type only once pandas has registered it.
    """
    if getattr(field.type, "extension_name", "") == _PERIOD_TYPE:
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _PERIOD_TYPE.encode():
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return ""
