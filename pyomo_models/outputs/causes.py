"""Messages grouped by their cause, so that one mistake in 10,000 rows is told once."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyomo_models.problems.wording import some_of

#: What differs between rows that have the same thing wrong: quoted cells, numbers, cell names.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'|(?<!\w)\"[^\"]*\"|(?<![a-z_])-?\d[\d.,]*(e[-+]?\d+)?")
#: So few rows are each given their own message.
_FEW = 3


class Cause(NamedTuple):
    #: The first row's message.
    message: str
    rows: list[int]
    labels: list[str]
    is_same_for_all: bool

    def __str__(self) -> str:
        if len(self.labels) == 1:
            return f"{self.labels[0]}: {self.message}"
        first = "" if self.is_same_for_all else ", as in the first"
        return f"{len(self.labels):,} rows ({some_of(self.labels, _FEW)}){first}: {self.message}"


def by_cause(said: Iterable[tuple[int, str]], labels: Sequence[str]) -> list[Cause]:
    """From pairs of a row's index and a message. The commonest cause comes first."""
    groups = defaultdict(list)
    for row, message in said:
        groups[_PARTICULARS.sub("", message)].append((row, message))
    causes = []
    for rows in sorted(groups.values(), key=len, reverse=True):
        is_same = len({message for _, message in rows}) == 1
        for part in [rows] if is_same or len(rows) > _FEW else ([row] for row in rows):
            indices = [row for row, _ in part]
            causes.append(Cause(part[0][1], indices, [labels[k] for k in indices], is_same))
    return causes
