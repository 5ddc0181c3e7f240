"""`--where`: keeps the rows that meet some conditions, in each file that has their headings.

A row must have one of the values that are given with = for a heading, and none of those with !=.

A condition that only chooses among items or shops must not change their plans. So in a dated
table, the other items stay until the forecast is made, and the other shops still say which day is
today.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Indices
from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import ColumnView, NoRowsError
from pyomo_models.formats.words import heading_key, label_key
from pyomo_models.inputs.entries import Source
from pyomo_models.inputs.joining import cell_of, column_headed
from pyomo_models.messages.notes import RoutineNote, about
from pyomo_models.problems.wording import counted, some_of

_CONDITION = re.compile(r"(.+?)\s*(!=|==?)\s*(.*)", re.DOTALL)


class Filtered(NamedTuple):
    """A dated table after `--where`."""

    #: The rows to read, which include those of the items that are not chosen.
    view: ColumnView
    #: Which of those rows belong to the chosen items, or None if all do.
    is_chosen: Flags | None = None
    #: The rows that were dropped only for their shop.
    elsewhere: ColumnView | None = None
    #: Those and the rows to read together.
    everywhere: ColumnView | None = None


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

    def of_columns(
        self, table: ColumnView, names: int | None, shops: Collection[int], notes: list[str]
    ) -> Filtered:
        """Filter a dated table, given the columns that are likely to name its items and shops."""
        if not (tests := self.tests(table.labels)):
            return Filtered(table)
        verdicts = {}
        for index, keeps in tests.items():
            column = table.column(index, False)
            verdicts[index] = np.array([keeps(cell) for cell in column.cells])[column.codes]
        is_wanted, is_here, is_chosen = np.ones((3, len(column.codes)), bool)
        for index, is_kept in verdicts.items():
            if index in shops:
                is_here &= is_kept
            elif names is not None and _goes_by_item(is_kept, table.column(names, False).codes):
                is_chosen &= is_kept
            else:
                is_wanted &= is_kept
        notes.append(self.outcome(int((is_wanted & is_here & is_chosen).sum()), len(is_wanted)))
        rows, others = np.flatnonzero(is_wanted & is_here), np.flatnonzero(is_wanted & ~is_here)
        return Filtered(
            table.only(rows),
            None if is_chosen.all() else is_chosen[rows],
            table.only(others) if len(others) else None,
            table.only(np.flatnonzero(is_wanted)) if len(others) else None,
        )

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
        return replace(source.only(kept), notes=[*source.notes, *about(source.file, [note])])

    def outcome(self, kept: int, total: int, *, may_be_empty: bool = False) -> str:
        """Return the note for one file, or refuse to leave it empty."""
        if not (kept or may_be_empty):
            held = "; ".join(
                f"{own.heading!r} holds {some_of(map(repr, own.seen.values()))}"
                for own in self._conditions.values()
                if own.seen
            )
            raise NoRowsError(f"--where keeps none of its rows. {held}")
        return RoutineNote(f"--where keeps {kept:,} of {counted(total, 'row', exact=True)}")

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


def _goes_by_item(is_kept: Flags, items: Indices) -> bool:
    """Whether a condition keeps or drops all the rows of each item alike."""
    kept, rows = np.bincount(items, is_kept), np.bincount(items)
    return bool(((kept == 0) | (kept == rows)).all())


def _value_key(text: str) -> str:
    """Return a key under which 1, 01 and 1.0 are equal, as are words in any case and spacing."""
    if re.fullmatch(r"-?\d{1,15}(\.\d+)?", text):
        return repr(float(text))
    return label_key(text)
