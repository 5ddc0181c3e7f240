"""CSV and TSV, whatever the delimiter and the line ends."""

import csv
import io
import re
from collections.abc import Sequence

from pyomo_models.errors import InputError
from pyomo_models.files import limits
from pyomo_models.files.grid import Grid
from pyomo_models.files.header import SEARCHED_ROWS, names_in

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_QUOTE_CURE = 'close the quote, and double any " inside a quoted cell'


def read_delimited(text: str) -> Grid:
    text = text.replace("\r\r\n", "\r\n")
    delimiter, header = _find_delimiter(text)
    is_padded = header.count(delimiter + " ") == header.count(delimiter)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, strict=True, skipinitialspace=is_padded
    )
    rows: list[Sequence[str]] = []
    numbers, number, line = [], 0, 0
    try:
        for number, cells in enumerate(reader, start=1):
            if reader.line_num > line + 1:
                _require_no_swallowed_rows(cells, delimiter, header, number)
            line = reader.line_num
            if any(map(str.strip, cells)) and not (number == 1 and _DECLARED.match(text)):
                limits.require_table_size(len(rows), len(cells))
                rows.append(cells)
                numbers.append(number)
    except csv.Error as error:
        raise InputError(f"row {number + 1} cannot be split ({error}); {_QUOTE_CURE}") from None
    return Grid(rows, numbers, presumes_point=delimiter in ",|", is_delimited=True)


def _find_delimiter(text: str) -> tuple[str, str]:
    """The delimiter under which some line names the most parameters, and that line."""
    lines = [line for line in text[:100_000].splitlines() if line.strip(_DELIMITERS + ' "')]
    delimiters = declared[1] if (declared := _DECLARED.match(text)) else _DELIMITERS
    return max(
        ((delimiter, line) for line in lines[:SEARCHED_ROWS] or [""] for delimiter in delimiters),
        key=lambda pair: (names_in(pair[1].replace('"', "").split(pair[0])), pair[0] in pair[1]),
    )


def _require_no_swallowed_rows(cells: list[str], delimiter: str, header: str, number: int) -> None:
    """Two stray quotes turn the rows between them into one cell."""
    width = max(header.count(delimiter), 2)
    if any(cell.count(delimiter) >= width and re.search("[\r\n]", cell) for cell in cells):
        raise InputError(f"a quote in row {number} takes in the rows below it; {_QUOTE_CURE}")
