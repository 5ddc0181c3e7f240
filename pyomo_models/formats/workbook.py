"""XLSX, read as the user sees it. No formula is ever evaluated."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import openpyxl
from openpyxl.reader.strings import read_string_table
from openpyxl.utils import column_index_from_string, range_boundaries

from pyomo_models.common.untyped import Spreadsheet
from pyomo_models.errors import InputError
from pyomo_models.formats import limits, long_cells
from pyomo_models.formats.cells import Cell, Labelled, Percent, Unreadable, is_blank
from pyomo_models.formats.table import SEARCHED_ROWS, RowTable, RowView, Table, Vocabulary
from pyomo_models.problems.periods import unit_named
from pyomo_models.problems.units import tokens

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STALE = re.compile(rb"""(fullCalcOnLoad|forceFullCalc)\s*=\s*["']\s*(1|true)""")
#: How a character that XML cannot hold is saved. _x005F_ is an underscore that begins no escape.
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_QUOTED = re.compile(r'"[^"]*"|\\.')
_UNCALCULATED = "its formula has no saved value; open the workbook in a spreadsheet and save it"


class WantedSheet(NamedTuple):
    chosen: str | None
    #: This one comes first, if the workbook has it.
    usual: str | None = None


def read_workbook(
    data: bytes, wanted: WantedSheet, vocabulary: Vocabulary, notes: list[str]
) -> Table:
    """Read the named sheet or, if none is named, the only one that holds known headings."""
    try:
        with warnings.catch_warnings():
            # The warnings are about styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            rows = _read_sheet(data, wanted, vocabulary, notes)
    except InputError:
        raise
    # A damaged archive can raise almost any error in openpyxl.
    except Exception as error:
        cause = str(error)[:100] or type(error).__name__
        raise InputError(
            f"it is not a readable workbook ({cause}); save it again as XLSX"
        ) from None
    return RowTable(RowView(list(rows.values()), list(rows)), presumes_point=False)


def _read_sheet(
    data: bytes, wanted: WantedSheet, vocabulary: Vocabulary, notes: list[str]
) -> dict[int, list[Cell]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.require_within(unpacked, limits.UNPACKED_BYTES, "when unpacked")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    name = wanted.usual if wanted.usual in book.sheetnames else wanted.chosen
    sheet = _choose_sheet(book, name, vocabulary, notes)
    # A read-only sheet tells nothing of its merged cells and formulas, but its XML does.
    xml = archive.read(sheet._worksheet_path)
    limits.require_table_size(xml.count(b"</row>") - 1, 1)
    merged, has_formulas = _MERGED.findall(xml), bool(_FORMULA.search(xml))
    del xml

    _restore_escapes(sheet, archive)
    rows: dict[int, list[Cell]] = {}
    for number, cells in _rows(sheet):
        values = [_shown(cell) for cell in cells]
        while values and is_blank(values[-1]) and cells[len(values) - 1].data_type != "str":
            values.pop()
        if values:
            limits.require_table_size(len(rows), len(values))
            rows[number] = values
    if has_formulas:
        # A program that writes formulas cannot work them out, and saves 0 or nothing.
        is_stale = _STALE.search(archive.read("xl/workbook.xml"))
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
        _mark_uncalculated(rows, formulas, (None, 0) if is_stale else (None,))
    rows = {n: rows[n] for n in sorted(rows) if not all(map(is_blank, rows[n]))}
    for reference in merged:
        _fill_down(rows, reference.decode(), vocabulary)
    _restore_long_cells(rows, book, archive)
    return rows


def _restore_long_cells(
    rows: dict[int, list[Cell]], book: Spreadsheet, archive: zipfile.ZipFile
) -> None:
    """Replace each cell that names a column of the sheet of long values by that value."""
    named = [
        (values, k, letters)
        for values in rows.values()
        for k, cell in enumerate(values)
        if type(cell) is str and (letters := long_cells.column_named_in(cell))
    ]
    columns: dict[int, list[Cell]] = defaultdict(list)
    if named and long_cells.SHEET in book.sheetnames:
        _restore_escapes(book[long_cells.SHEET], archive)
        for _, cells in _rows(book[long_cells.SHEET]):
            for number, cell in enumerate(cells, start=1):
                if cell.value is not None:
                    columns[number].append(_shown(cell))
    for values, k, letters in named:
        if column := columns[column_index_from_string(letters)]:
            values[k] = long_cells.from_column(column)
        else:
            cure = (
                f"column {letters} of the sheet {long_cells.SHEET} is missing; copy that sheet too"
            )
            values[k] = Unreadable(str(values[k]), cure)


def _restore_escapes(sheet: Spreadsheet, archive: zipfile.ZipFile) -> None:
    """Read the shared strings again, with escapes intact.

    openpyxl decodes only _x005F_, after which a real escape and one that the user typed look the
    same.
    """
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml") and b"x005F_" in (xml := archive.read(name)):
            strings = read_string_table(io.BytesIO(xml.replace(b"x005F_", b"x005f_")))
            sheet._shared_strings = strings


def _choose_sheet(
    book: Spreadsheet, wanted: str | None, vocabulary: Vocabulary, notes: list[str]
) -> Spreadsheet:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"it has no sheet {wanted!r}; choose from {_listed(sheets)}")
        return sheets[wanted]
    if len(sheets) == 1:
        return book.worksheets[0]
    tops = {title: _top(sheet) for title, sheet in sheets.items()}
    tables = [
        title for title, rows in tops.items() if any(vocabulary.names_in(row) > 1 for row in rows)
    ]
    if vocabulary.has_chosen or not tables:
        tables = [
            t for t, rows in tops.items() if any(vocabulary.known_in(row) > 1 for row in rows)
        ]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {_listed(tables)} all hold problems; choose with --sheet, or as FILE#SHEET"
        )
    chosen = tables[0] if tables else next(iter(sheets))
    notes.append(f"only the sheet {chosen!r} is read; --sheet chooses another")
    return sheets[chosen]


def _top(sheet: Spreadsheet) -> list[list[Cell]]:
    return [[cell.value for cell in cells] for _, cells in islice(_rows(sheet), 2 * SEARCHED_ROWS)]


def _rows(sheet: Spreadsheet) -> Iterator[tuple[int, Spreadsheet]]:
    # Some programs record a size that leaves rows out.
    sheet.reset_dimensions()
    return enumerate(islice(sheet.iter_rows(), limits.SHEET_ROWS), start=1)


def _shown(cell: Spreadsheet) -> Cell:
    """Return a cell's value as the user sees it, with any percent sign or unit of its format."""
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(str(value), f"it holds the error {value}; mend its formula")
    if value is None:
        # A cell of the type "str" with no value is a formula that gives empty text.
        return "" if cell.data_type == "str" else None
    if type(value) is str and "_x" in value:
        units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
        return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if cell.data_type != "n" or not cell.has_style:
        return value
    pattern = cell.number_format
    if "%" in pattern:
        return Percent(value) if "%" in _QUOTED.sub("", pattern) else f"{value!r}%"
    if len(pattern) > 1 and not pattern.strip("0") and isinstance(value, int):
        return str(value).zfill(len(pattern))
    if label := _time_in(pattern):
        labelled = Labelled(value)
        labelled.label, labelled.saved = label, value
        return labelled
    return value


@lru_cache(maxsize=256)
def _time_in(pattern: str) -> str:
    """The words of a number format, if they name a time."""
    words = "".join(part.strip('"\\') for part in _QUOTED.findall(pattern.partition(";")[0]))
    return words if any(map(unit_named, tokens(words))) else ""


def _mark_uncalculated(
    rows: dict[int, list[Cell]], formulas: Spreadsheet, unsaved: tuple[Cell, ...]
) -> None:
    for number, cells in _rows(formulas):
        for column, cell in enumerate(cells):
            if cell.data_type == "f":
                values = _widened(rows.setdefault(number, []), column)
                if values[column] in unsaved:
                    values[column] = Unreadable(str(cell.value), _UNCALCULATED)


def _fill_down(rows: dict[int, list[Cell]], reference: str, vocabulary: Vocabulary) -> None:
    """Give each row of a merged cell its value, unless the cell is in the header."""
    left, top, _, bottom = range_boundaries(reference)
    if top in rows and left <= len(rows[top]) and vocabulary.names_in(rows[top]) < 2:
        for number in rows.keys() & range(top + 1, min(bottom, limits.SHEET_ROWS) + 1):
            _widened(rows[number], left - 1)[left - 1] = rows[top][left - 1]


def _widened(values: list[Cell], column: int) -> list[Cell]:
    values += [None] * (column + 1 - len(values))
    return values


def _listed(titles: Iterable[str]) -> str:
    return ", ".join(map(repr, titles))
