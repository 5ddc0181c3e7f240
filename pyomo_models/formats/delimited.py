"""CSV and TSV, whatever the delimiter and the line ends."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import cast

from pyomo_models.errors import InputError
from pyomo_models.formats import limits
from pyomo_models.formats.arrow import arrow_columns, read_arrow_csv
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import (
    SEARCHED_ROWS,
    ColumnView,
    RowView,
    Table,
    Vocabulary,
    first_full_row,
)

_DELIMITERS = ",;\t|"
#: So many lines are parsed to find the header, before the rest goes to Arrow.
_HEAD_LINES, _HEAD_BYTES = 4 * SEARCHED_ROWS, 2**20
#: So many bytes at the end are searched for blank lines.
_TAIL = 100_000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_QUOTE_CURE = 'close the quote, and double any " inside a quoted cell'


class DelimitedTable(Table):
    def __init__(self, data: bytes, vocabulary: Vocabulary) -> None:
        """`data` is UTF-8."""
        self._data = data.replace(b"\r\r\n", b"\r\n") if b"\r" in data else data
        self._head = self._data[:_HEAD_BYTES].decode("utf-8-sig", "ignore")
        self.delimiter, self._header = find_delimiter(self._head, vocabulary)
        # A file with semicolons or tabs is often from a country that writes a decimal comma.
        self.presumes_point = self.delimiter in ",|"

    def by_rows(self) -> RowView:
        limits.require_within(len(self._data), limits.FILE_BYTES, "for a file")
        return self._rows_of(self._data.decode("utf-8-sig"))

    def by_columns(self) -> ColumnView:
        return self._by_arrow() or super().by_columns()

    def _rows_of(self, text: str) -> RowView:
        delimiter, header = self.delimiter, self._header
        is_padded = header.count(delimiter + " ") == header.count(delimiter)
        stream = io.StringIO(text, newline="")
        reader = csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=is_padded)
        rows: list[Sequence[Cell]] = []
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
        return RowView(rows, numbers)

    def _by_arrow(self) -> ColumnView | None:
        """Use Arrow's much faster parser. Return None if the text is short or irregular."""
        lines = self._head.split("\n", _HEAD_LINES)[:-1]
        if len(lines) < _HEAD_LINES or "\r" in lines[0].rstrip("\r"):
            return None
        try:
            rows, numbers = self._rows_of("\n".join(lines))
        except InputError:
            return None
        if len(rows) < 2:
            return None
        top = first_full_row(rows[:SEARCHED_ROWS])
        labels, skipped = list(map(label_of, rows[top])), cast(int, numbers[top])
        data, tail = self._data, self._data[-_TAIL:]
        # Blank lines at the end are cut from a view, as a copy of a long file is slow.
        end = len(data) - len(tail) + len(tail.rstrip())
        table = read_arrow_csv(memoryview(data)[:end], self.delimiter, skipped, len(labels))
        if table is None:
            return None
        # A stray quote would swallow rows, and Arrow overlooks a quote that follows a space.
        if b'"' in data:
            has_lost_rows = data.count(b"\n", 0, end) + 1 != skipped + table.num_rows
            if has_lost_rows or f'{self.delimiter} "'.encode() in data:
                return None
        return arrow_columns(
            table, labels, first_row=skipped + 1, presumes_point=self.presumes_point
        )


def find_delimiter(text: str, vocabulary: Vocabulary) -> tuple[str, str]:
    """Return the delimiter and the header's line.

    It is the delimiter under which some line holds the most known headings. If no line holds two,
    it is the one that cuts the most lines into the same number of cells.
    """
    lines = [line for line in text[:100_000].splitlines() if line.strip(_DELIMITERS + ' "')]
    lines = lines[:SEARCHED_ROWS] or [""]
    delimiters = declared[1] if (declared := _DECLARED.match(text)) else _DELIMITERS
    splits = {(d, line): line.replace('"', "").split(d) for line in lines for d in delimiters}
    for count in (vocabulary.names_in, vocabulary.known_in):
        best = max(splits, key=lambda pair: count(splits[pair]))
        if count(splits[best]) > 1:
            return best
    bare = [re.sub('"[^"]*"', "", line) for line in lines]

    def regularity(delimiter: str) -> tuple[int, bool, int]:
        widths = Counter(filter(None, (line.count(delimiter) for line in bare)))
        width, alike = max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))
        # Commas also stand inside numbers, so any other delimiter wins a tie.
        return alike, delimiter != "," and alike > 0, width

    delimiter = max(delimiters, key=regularity)
    width = regularity(delimiter)[2]
    pairs = zip(lines, bare, strict=True)
    return delimiter, next((line for line, b in pairs if b.count(delimiter) == width), lines[0])


def _require_no_swallowed_rows(cells: list[str], delimiter: str, header: str, number: int) -> None:
    """Refuse a cell that two stray quotes have stretched over several rows."""
    width = max(header.count(delimiter), 2)
    if any(cell.count(delimiter) >= width and re.search("[\r\n]", cell) for cell in cells):
        raise InputError(f"a quote in row {number} takes in the rows below it; {_QUOTE_CURE}")
