"""Messages grouped by their cause, so that one mistake in 10,000 rows is told once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pyomo_models.messages import Message, Severity, in_words
from pyomo_models.problems.wording import some_of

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


def by_cause(said: Iterable[tuple[int, Message]], labels: Sequence[str]) -> list[Cause]:
    """From pairs of a row's index and a message. The commonest cause comes first."""
    groups = defaultdict(list)
    repeats = Counter[tuple[int, tuple[str, ...]]]()
    for row, message in said:
        # A row's second message of one cause goes into a second group, so no row counts twice.
        cause = message.cause
        repeats[row, cause] += 1
        groups[cause, repeats[row, cause]].append((row, str(message)))
    causes = []
    for rows in sorted(groups.values(), key=len, reverse=True):
        by_message = defaultdict(list)
        for row, text in rows:
            by_message[text].append(row)
        is_few = len(by_message) <= _FEW
        parts = by_message.items() if is_few else [(rows[0][1], [row for row, _ in rows])]
        causes += [Cause(text, own, [labels[k] for k in own], is_few) for text, own in parts]
    return causes


def as_one(warnings: Sequence[Message]) -> Message:
    """Join a row's warnings, so that rows with the same set of causes are grouped."""
    about = tuple(name for warning in warnings for name in warning.about)
    codes = ", ".join(warning.code for warning in warnings)
    return Message(codes, Severity.INPUT, in_words(warnings), about)
