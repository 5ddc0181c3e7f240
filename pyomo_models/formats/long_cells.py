"""How a workbook holds a value that is too long for one cell.

The value goes into a column of the sheet `Lists`, and its own cell names that column. A list has a
row for each entry. Any other text is cut into pieces.
"""

import json
import re
from collections.abc import Sequence

from pyomo_models.formats import limits

SHEET = "Lists"
_REFERENCE = re.compile(rf"see the sheet {SHEET}, column ([A-Z]{{1,3}})")
_LIST, _TEXT = "list", "text"
#: A spreadsheet counts a rare character as two, so a piece has half as many as a cell may hold.
_PIECE = limits.CELL_CHARACTERS // 2


def is_too_long(text: str) -> bool:
    return (
        len(text) > _PIECE
        and len(text.encode("utf-16-le", "surrogatepass")) > 2 * limits.CELL_CHARACTERS
    )


def reference(letters: str) -> str:
    return f"see the sheet {SHEET}, column {letters}"


def column_named_in(cell: object) -> str | None:
    match = _REFERENCE.fullmatch(cell) if type(cell) is str else None
    return match[1] if match else None


def as_column(text: str, place: str) -> list[str | float]:
    """Return the heading and the cells of the column for a value."""
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError):
        entries = None
    if isinstance(entries, list) and _as_text(entries) == text:
        # A number is stored as one only if a spreadsheet's 15 digits keep it exactly.
        cells = [
            x if type(x) is float and float(f"{x:.15g}") == x else _as_text(x) for x in entries
        ]
        if not any(is_too_long(cell) for cell in cells if isinstance(cell, str)):
            return [f"{place} ({_LIST})", *cells]
    return [f"{place} ({_TEXT})", *(text[k : k + _PIECE] for k in range(0, len(text), _PIECE))]


def from_column(column: Sequence[object]) -> str:
    heading, *cells = (cell for cell in column if cell is not None)
    if str(heading).endswith(f"({_TEXT})"):
        return "".join(map(str, cells))
    return "[" + ", ".join(map(str, cells)) + "]"


def _as_text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
