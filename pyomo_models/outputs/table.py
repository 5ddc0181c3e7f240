"""The table that every output is built from."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple


class OutputTable(NamedTuple):
    columns: list[str]
    rows: Sequence[Sequence[Any]]
    #: The columns that hold the user's own cells, which get no number format.
    as_given: Collection[str] = ()

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def filled(self, columns: Iterable[str]) -> "OutputTable":
        """Return those of these columns that the table has, and that hold something."""
        places = (self.columns.index(name) for name in columns if name in self.columns)
        kept = [k for k in places if any(row[k] not in (None, "") for row in self.rows)]
        rows = [[row[k] for k in kept] for row in self.rows]
        return OutputTable([self.columns[k] for k in kept], rows, self.as_given)
