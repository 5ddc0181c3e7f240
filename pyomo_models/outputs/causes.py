"""Messages grouped by their cause, so that one mistake in 10,000 rows is told once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyomo_models.problems.wording import some_of

#: What differs between rows that have the same thing wrong: quoted cells, numbers, cell names.
_PARTICULARS = re.compile(r"(?<!\w)'[^']*'|(?<!\w)\"[^\"]*\"|(?<![a-z_])-?\d[\d.,]*(e[-+]?\d+)?")
#: So few different messages of one cause are each told.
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
    repeats = Counter[tuple[int, str]]()
    for row, message in said:
        # A row's second message of one cause goes into a second group, so no row counts twice.
        cause = _PARTICULARS.sub("", message)
        repeats[row, cause] += 1
        groups[cause, repeats[row, cause]].append((row, message))
    causes = []
    for rows in sorted(groups.values(), key=len, reverse=True):
        by_message = defaultdict(list)
        for row, message in rows:
            by_message[message].append(row)
        is_few = len(by_message) <= _FEW
        parts = by_message.items() if is_few else [(rows[0][1], [row for row, _ in rows])]
        causes += [Cause(text, own, [labels[k] for k in own], is_few) for text, own in parts]
    return causes
