"""Tables as the sheets of a workbook. Text is always stored as text."""

import datetime
import math
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from pyomo_models.common.untyped import Spreadsheet
from pyomo_models.errors import InputError
from pyomo_models.formats import limits, long_cells
from pyomo_models.outputs.table import OutputTable

#: Scripts open the plan under this name.
FIRST_SHEET = "Sheet1"
#: A spreadsheet keeps 15 digits of a number.
_LONGEST_WHOLE = 10**15
#: Spreadsheets disagree about the dates before this one, which are written as text.
_FIRST_DAY = datetime.date(1900, 3, 1)
_SAMPLED = 200
_WIDEST, _WIDEST_PROSE = 45, 90


def write_xlsx(table: OutputTable, path: Path) -> None:
    write_sheets({FIRST_SHEET: table}, path)


def write_sheets(sheets: Mapping[str, OutputTable], path: Path) -> None:
    import xlsxwriter

    if (most := max(len(one.rows) for one in sheets.values())) >= limits.SHEET_ROWS:
        raise InputError(f"a sheet cannot hold {most:,} rows; write CSV or Parquet")
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent})
    long_columns: list[list[str | float]] = []
    for title, one in sheets.items():
        _write_sheet(book, title, one, long_columns)
    if long_columns:
        labels = [str(column[0]) for column in long_columns]
        rows = list(zip_longest(*(column[1:] for column in long_columns)))
        _write_sheet(book, long_cells.SHEET, OutputTable(labels, rows, set(labels)), [])
    try:
        book.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from None


def _write_sheet(
    book: Spreadsheet, title: str, table: OutputTable, long_columns: list[list[str | float]]
) -> None:
    """Write a table. A value that is too long for its cell is added to `long_columns`."""
    sheet = book.add_worksheet(title)
    heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEF5FA"})
    day = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table.rows), max(len(table.columns) - 1, 0))
    styles = []
    for column, label in enumerate(table.columns):
        cells = [row[column] for row in table.rows[:_SAMPLED]]
        pattern = None if label in table.as_given else _number_format(label, cells)
        styles.append(pattern and book.add_format({"num_format": pattern}))
        lengths = [len(cell) for cell in cells if type(cell) is str]
        widest = _WIDEST_PROSE if label in ("message", "warnings") else _WIDEST
        sheet.set_column(column, column, min(max(len(label) + 2, 11, *lengths), widest) + 2)
        _write_text(sheet, 0, column, label, heading)
    for number, row in enumerate(table.rows, start=1):
        for column, cell in enumerate(row):
            if type(cell) is float or (type(cell) is int and abs(cell) < _LONGEST_WHOLE):
                sheet.write_number(number, column, cell, styles[column])
            elif type(cell) is bool:
                sheet.write_boolean(number, column, cell)
            elif type(cell) is datetime.date and cell >= _FIRST_DAY:
                sheet.write_datetime(number, column, cell, day)
            elif cell:
                text = str(cell)
                if long_cells.is_too_long(text):
                    place = f"{title}, row {number + 1}, {table.columns[column]}"
                    text = _set_aside(text, place, long_columns)
                _write_text(sheet, number, column, text)


def _set_aside(text: str, place: str, long_columns: list[list[str | float]]) -> str:
    """Add a column for a long value, and return the text that refers to it."""
    from xlsxwriter.utility import xl_col_to_name

    long_columns.append(long_cells.as_column(text, place))
    if len(long_columns) > limits.SHEET_COLUMNS:
        raise InputError("a workbook cannot hold so many long lists; write CSV or Parquet")
    return long_cells.reference(xl_col_to_name(len(long_columns) - 1))


def _number_format(label: str, cells: list[Any]) -> str | None:
    """Choose a format with enough decimals for three digits of the column's smaller numbers."""
    sizes = sorted(abs(cell) for cell in cells if type(cell) in (int, float) and cell)
    if not sizes:
        return None
    if label.endswith(("_share", "fill_rate")):
        return "0.0%"
    small = sizes[len(sizes) // 10]
    decimals = 0 if all(size % 1 == 0 for size in sizes) else 2 - math.floor(math.log10(small))
    if decimals > 6:
        return "0.00E+00"
    return "#,##0." + "0" * decimals if decimals > 0 else "#,##0"


def _write_text(sheet: Spreadsheet, row: int, column: int, text: str, *style: Spreadsheet) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter 3.2.0 takes this for its own rich-text markup, and does not escape it.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
