"""The cells of a table in any format, before they mean anything."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Grid(NamedTuple):
    #: The rows that are not empty, and what the user calls each.
    rows: list[Sequence[Any]]
    numbers: Sequence[Any]
    #: Whether text such as 1.234 is a decimal unless the file shows otherwise.
    presumes_point: bool
    #: Only text has one. There a row of another length than the header's may have slipped.
    delimiter: str = ""
    #: The first row is the header, and columns go by their headings alone.
    is_frame: bool = False


def column_letters(index: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
