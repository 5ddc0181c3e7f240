"""The table that every output is built from."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple


class OutputTable(NamedTuple):
    columns: list[str]
    rows: Sequence[Sequence[Any]]
    #: The columns that hold the user's own cells, which get no number format.
    as_given: Collection[str] = ()

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]
