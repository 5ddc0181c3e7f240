"""Parquet files and DataFrames, where a missing value or NaN means "not given"."""

import io
from typing import Any

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.table import Grid


def read_parquet_table(data: bytes, *, is_long: bool = True) -> Any:
    """As an Arrow table. Only a long table, such as a history, may be past the limit of rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        meta = file.metadata
        limits.require_within(meta.num_rows * meta.num_columns, limits.CELLS, "cells")
        if not is_long:
            limits.require_table_size(meta.num_rows, meta.num_columns)
        unpacked = sum(meta.row_group(k).total_byte_size for k in range(meta.num_row_groups))
        limits.require_within(unpacked, limits.UNPACKED_BYTES, "when unpacked")
        return file.read()
    except (pa.ArrowException, OSError) as error:
        cause = str(error)[:100]
        raise InputError(f"it is not a readable Parquet file ({cause}); write it again") from None


def read_parquet(data: bytes) -> Grid:
    table = read_parquet_table(data, is_long=False)
    columns = {
        k: [None if cell != cell else cell for cell in table.column(k).to_pylist()]
        for k, name in enumerate(table.column_names)
        if not name.startswith("__index_level_")  # pandas' own row labels
    }
    labels = [table.column_names[k] for k in columns]
    return _grid(labels, list(columns.values()), range(1, table.num_rows + 1))


def read_frame(frame: Any) -> Grid:
    limits.require_table_size(*frame.shape)
    columns = [
        [None if missing else _plain(cell) for cell, missing in zip(s, s.isna(), strict=True)]
        for _, s in frame.items()
    ]
    return _grid([str(label) for label in frame.columns], columns, frame.index)


def _plain(cell: Any) -> Any:
    return cell.tolist() if isinstance(cell, np.generic | np.ndarray) else cell


def _grid(labels: list[str], columns: list[list[Any]], numbers: Any) -> Grid:
    rows = [labels, *zip(*columns, strict=True)]
    return Grid(rows, ["header", *numbers], presumes_point=True, is_frame=True)
