"""A problem as it was read, before validation, with where it came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.names import MEMBERS


class Row(NamedTuple):
    """One row of the input, which becomes one row of a tabular output."""

    position: int
    extra: Mapping[str, Any]
    #: In a problem that is spread over rows: the name of this row's member, if it has one.
    member: str | None = None


class Tentative(NamedTuple):
    """A cell that is passed through, unless its row's model has the parameter that heads it."""

    label: str
    #: What follows only if it is read.
    fault: str = ""
    warnings: tuple[str, ...] = ()


class Entry(NamedTuple):
    given: Any
    rows: tuple[Row, ...]
    #: Such as "items.csv, row 7".
    place: str = ""
    #: Where each parameter stands, such as "column D (Order Cost)".
    columns: Mapping[str, str] = {}
    #: Why it could not be read, with the place.
    fault: str = ""
    #: Doubts about how it was read, which join its result's warnings.
    warnings: tuple[str, ...] = ()
    #: The decisions that its file fixes.
    fixed: tuple[str, ...] = ()
    #: By parameter. Until the model is known, each is both among the values and passed through.
    tentative: Mapping[str, Tentative] = {}

    @property
    def label(self) -> str:
        """Its name or, failing that, its first cell that is passed through, or its place."""
        name = self.given.get("name") if isinstance(self.given, dict) else None
        first = next(filter(None, self.rows[0].extra.values()), None)
        return str(name or first or self.place.rpartition(", ")[2] or "the problem")

    def renumbered(self, position: Callable[[int], int]) -> "Entry":
        """With each row moved from its position to the one that `position` gives for it."""
        rows = tuple(row._replace(position=position(row.position)) for row in self.rows)
        return self._replace(rows=rows)

    def warned(self, *warnings: str) -> "Entry":
        return self._replace(warnings=(*self.warnings, *warnings)) if warnings else self

    def faulted(self, fault: str) -> "Entry":
        return self._replace(fault=". ".join(filter(None, [self.fault, fault]))) if fault else self

    def as_of(self, has: Callable[[str], Any]) -> "Entry":
        """With the tentative cells read if `has` their parameter, and else only passed through."""
        if not self.tentative:
            return self
        read = [cell for name, cell in self.tentative.items() if has(name)]
        given = {n: v for n, v in self.given.items() if n not in self.tentative or has(n)}
        labels = {cell.label for cell in read}
        rows = tuple(
            row._replace(extra={k: v for k, v in row.extra.items() if k not in labels})
            for row in self.rows
        )
        entry = self._replace(given=given, rows=rows, tentative={})
        for cell in read:
            entry = entry.faulted(cell.fault).warned(*cell.warnings)
        return entry

    def located(self, message: str) -> str:
        """A validation message, led by the place of the first parameter that it names."""
        named = (word for word in re.findall(r"\w+", message) if word in self.columns)
        place = ", ".join(filter(None, [self.place, self.columns.get(next(named, ""))]))
        return f"{place}: {message}" if place else message


class Column(NamedTuple):
    """How one column, or one key of a document, was understood."""

    file: str
    heading: Heading
    #: Its first filled cell, and the value that was read from it.
    sample: Any = None
    value: Any = None


@dataclass
class Source:
    """What one file holds, or all of them together."""

    entries: list[Entry] = field(default_factory=list)
    #: What the user should be told once about the input.
    notes: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    file: str = ""
    #: What the user calls each entry's row, while there is one entry for each.
    numbers: Sequence[Any] = ()
    #: The name, place and fate of each row of another table that no problem took.
    unmatched: list[tuple[str, str, str]] = field(default_factory=list)


def with_changes(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with `changes` made. They reach every member, or one as `north.demand`."""
    changed = {**given, **changes}
    for key, noun, own, *_ in MEMBERS if changes else ():
        listed = given.get(key)
        if isinstance(listed, list) and all(isinstance(one, dict) for one in listed):
            shared = {name: value for name, value in changes.items() if name in own}
            dotted = [name.rpartition(".") for name in changes if "." in name]
            changed[key] = []
            for number, one in enumerate(listed, start=1):
                whose = str(one.get("name", f"{noun} {number}"))
                named = [n for member, _, n in dotted if member == whose and n in own]
                changed[key].append(
                    one | shared | {n: changed.pop(f"{whose}.{n}", None) for n in named}
                )
    return changed
