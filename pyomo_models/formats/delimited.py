"""CSV and TSV, whatever the delimiter and the line ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.table import Grid
from pyomo_models.inputs.header import SEARCHED_ROWS, known_in, names_in

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_QUOTE_CURE = 'close the quote, and double any " inside a quoted cell'


def read_delimited(text: str, mapped: Collection[str] = ()) -> Grid:
    text = text.replace("\r\r\n", "\r\n")
    delimiter, header = find_delimiter(text, mapped)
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
    return Grid(rows, numbers, presumes_point=delimiter in ",|", delimiter=delimiter)


def find_delimiter(text: str, mapped: Collection[str]) -> tuple[str, str]:
    """The delimiter and the header's line.

    It is the one under which some line names the most parameters or, if no line names two, the
    one that cuts the most lines alike.
    """
    lines = [line for line in text[:100_000].splitlines() if line.strip(_DELIMITERS + ' "')]
    lines = lines[:SEARCHED_ROWS] or [""]
    delimiters = declared[1] if (declared := _DECLARED.match(text)) else _DELIMITERS
    splits = {(d, line): line.replace('"', "").split(d) for line in lines for d in delimiters}
    for count in (names_in, partial(known_in, mapped=mapped)):
        best = max(splits, key=lambda pair: count(splits[pair]))
        if count(splits[best]) > 1:
            return best
    bare = [re.sub('"[^"]*"', "", line) for line in lines]

    def regularity(delimiter: str) -> tuple[int, bool, int]:
        widths = Counter(filter(None, (line.count(delimiter) for line in bare)))
        width, alike = max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))
        return alike, delimiter != "," and alike > 0, width  # commas also stand inside numbers

    delimiter = max(delimiters, key=regularity)
    width = regularity(delimiter)[2]
    pairs = zip(lines, bare, strict=True)
    return delimiter, next((line for line, b in pairs if b.count(delimiter) == width), lines[0])


def _require_no_swallowed_rows(cells: list[str], delimiter: str, header: str, number: int) -> None:
    """Two stray quotes turn the rows between them into one cell."""
    width = max(header.count(delimiter), 2)
    if any(cell.count(delimiter) >= width and re.search("[\r\n]", cell) for cell in cells):
        raise InputError(f"a quote in row {number} takes in the rows below it; {_QUOTE_CURE}")
