"""`--where`: keeps the rows that meet some conditions, in each file that has their headings.

A row must have one of the values that are given with = for a heading, and none of those with !=.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_models.common.arrays import Flags
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import ColumnView
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.joining import cell_of, column_headed
from pyomo_models.inputs.names import heading_key, label_key
from pyomo_models.inputs.notes import Routine, about
from pyomo_models.problems.wording import counted, some_of

_CONDITION = re.compile(r"(.+?)\s*(!=|==?)\s*(.*)", re.DOTALL)


@dataclass
class _Condition:
    heading: str
    #: The values as typed, by their keys.
    wanted: dict[str, str] = field(default_factory=dict)
    unwanted: dict[str, str] = field(default_factory=dict)
    #: The values that the files hold, by their keys. It is None until a file has the heading.
    seen: dict[str, str] | None = None

    def keeps(self, cell: Cell) -> bool:
        text = label_of(cell)
        key = _value_key(text)
        self.seen = self.seen or {}
        self.seen.setdefault(key, text)
        return key not in self.unwanted and (key in self.wanted or not self.wanted)


class RowFilter:
    def __init__(self, where: Sequence[str]) -> None:
        self._conditions: dict[str, _Condition] = {}
        for text in where:
            match = _CONDITION.fullmatch(text.strip())
            if not match or match[1].endswith(("<", ">", "!")):
                raise InputError(f"--where {text}: write HEADING=VALUE or HEADING!=VALUE")
            heading, sign, value = match.groups()
            condition = self._conditions.setdefault(heading_key(heading), _Condition(heading))
            (condition.unwanted if sign == "!=" else condition.wanted)[_value_key(value)] = value

    def tests(self, labels: Sequence[str]) -> dict[int, Callable[[Cell], bool]]:
        """Return the test of each column that has a condition."""
        tests: dict[int, Callable[[Cell], bool]] = {}
        for column, label in enumerate(labels):
            if condition := self._conditions.get(heading_key(label)):
                condition.seen = condition.seen or {}
                tests[column] = condition.keeps
        return tests

    def of_columns(self, table: ColumnView, notes: list[str]) -> ColumnView:
        if not (tests := self.tests(table.labels)):
            return table
        kept: Flags = np.ones(1, bool)
        for index, keeps in tests.items():
            column = table.column(index, False)
            kept = kept & np.array([keeps(cell) for cell in column.cells])[column.codes]
        notes.append(self.outcome(int(kept.sum()), len(kept)))
        return table.only(np.flatnonzero(kept))

    def of_entries(self, source: Source) -> Source:
        headings = [(own, column_headed(source, own.heading)) for own in self._conditions.values()]
        tests = [(own, heading) for own, heading in headings if heading]
        if not tests or not source.entries:
            return source
        # Every condition sees every row, so that it knows all the values in the file.
        verdicts = [
            [own.keeps(cell_of(e, heading)) for own, heading in tests] for e in source.entries
        ]
        kept = [k for k, own in enumerate(verdicts) if all(own)]
        with loading.naming(source.file):
            note = self.outcome(len(kept), len(verdicts))
        entries = [source.entries[old].moved_to(new) for new, old in enumerate(kept)]
        numbers = [source.numbers[old] for old in kept] if source.numbers else []
        notes = [*source.notes, *about(source.file, [note])]
        return replace(source, entries=entries, numbers=numbers, notes=notes)

    def outcome(self, kept: int, total: int, *, may_be_empty: bool = False) -> str:
        """Return the note for one file, or refuse to leave it empty."""
        if not (kept or may_be_empty):
            held = "; ".join(
                f"{own.heading!r} holds {some_of(map(repr, own.seen.values()))}"
                for own in self._conditions.values()
                if own.seen
            )
            raise InputError(f"--where keeps none of its rows. {held}")
        return Routine(f"--where keeps {kept:,} of {counted(total, 'row', exact=True)}")

    def remarks(self, headings: str) -> Iterator[str]:
        """Refuse a heading that no file has, and yield a note for each value that none holds."""
        for own in self._conditions.values():
            if own.seen is None:
                raise InputError(
                    f"--where: no column is headed {own.heading!r}; there are {headings}"
                )
            for key, value in (own.wanted | own.unwanted).items():
                if key not in own.seen:
                    held = some_of(map(repr, own.seen.values()))
                    yield f"--where: no row has {value!r} under {own.heading!r}; there are {held}"


def _value_key(text: str) -> str:
    """Return a key under which 1, 01 and 1.0 are equal, as are words in any case and spacing."""
    if re.fullmatch(r"-?\d{1,15}(\.\d+)?", text):
        return repr(float(text))
    return label_key(text)
