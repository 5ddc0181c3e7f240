"""The most that an input may hold. docs/files.md lists these."""

from pyomo_models.errors import InputError

MEGABYTE = 2**20
FILE_BYTES = 256 * MEGABYTE
#: A long CSV file of sales is read by columns, which takes little more memory than its size.
CSV_BYTES, CSV_CELLS = 1024 * MEGABYTE, 200_000_000
#: TOML and YAML are parsed many times more slowly than the other formats.
MARKUP_BYTES = 64 * MEGABYTE
UNPACKED_BYTES = 1024 * MEGABYTE
ROWS = 1_000_000
#: This holds for a list of items. A dated table may have as many columns as a sheet.
COLUMNS = 1000
CELLS = 50_000_000
NESTING = 16
#: A list in JSON may be longer than a spreadsheet's cell. See `long_cells.py`.
LIST_CHARACTERS = 1_000_000
#: What a spreadsheet's sheet and cell can hold.
SHEET_ROWS, SHEET_COLUMNS = 2**20, 2**14
CELL_CHARACTERS = 32_767


def require_within(amount: int, limit: int, what: str, cure: str = "split the file") -> None:
    if amount > limit:
        raise _past(limit, what, cure)


def require_table_size(rows: int, columns: int) -> None:
    require_within(rows, ROWS, "rows")
    require_within(columns, SHEET_COLUMNS, "columns", "delete those that are not needed")
    require_within(rows * columns, CELLS, "cells")


def require_nesting(depth: int) -> None:
    if depth > NESTING:
        raise too_deep()


def too_deep() -> InputError:
    return _past(NESTING, "levels of nesting", "a problem is a flat set of parameters")


def _past(limit: int, what: str, cure: str) -> InputError:
    shown = f"{limit // MEGABYTE} MB" if limit % MEGABYTE == 0 else f"{limit:,}"
    return InputError(f"it is past the limit of {shown} {what}; {cure}")
