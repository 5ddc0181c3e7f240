"""A problem as it was read, before validation, with where it came from."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.problems.chain import BUYER_PARAMETERS

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Reading:
    """How to read a file. Each field is a flag of the commands."""

    #: Values for every problem. None takes a parameter out.
    changes: Mapping[str, Any] = field(default_factory=dict)
    input_format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    keep: tuple[str, ...] = ()

    @property
    def decimal_mark(self) -> str | None:
        if self.decimal not in (None, *_MARKS):
            raise InputError(f"decimal is {self.decimal!r}; give point or comma")
        return _MARKS.get(self.decimal or "")


class Row(NamedTuple):
    """One row of the input, which becomes one row of a tabular output."""

    position: int
    extra: Mapping[str, Any]
    #: In a chain that is spread over rows: the name of this row's buyer, if it has one.
    buyer: str | None = None


class Entry(NamedTuple):
    given: Any
    rows: tuple[Row, ...]
    #: Such as "items.csv, row 7".
    place: str = ""
    #: Where each parameter stands, such as "column D (Order Cost)".
    columns: Mapping[str, str] = {}
    #: Why it could not be read, with the place.
    fault: str = ""

    def renumbered(self, position: Callable[[int], int]) -> "Entry":
        """With each row moved from its position to the one that `position` gives for it."""
        rows = tuple(row._replace(position=position(row.position)) for row in self.rows)
        return self._replace(rows=rows)

    def located(self, message: str) -> str:
        """A validation message, led by the place of the first parameter that it names."""
        named = (word for word in re.findall(r"\w+", message) if word in self.columns)
        place = ", ".join(filter(None, [self.place, self.columns.get(next(named, ""))]))
        return f"{place}: {message}" if place else message


class Source(NamedTuple):
    entries: list[Entry]
    #: What the user should be told once about the input.
    notes: list[str]


def with_changes(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with `changes` made. In a chain they reach every buyer, or one as `north.demand`."""
    changed, buyers = {**given, **changes}, given.get("buyers")
    if changes and isinstance(buyers, list) and all(isinstance(b, dict) for b in buyers):
        shared = {name: value for name, value in changes.items() if name in BUYER_PARAMETERS}
        changed["buyers"] = []
        for number, buyer in enumerate(buyers, start=1):
            prefix = f"{buyer.get('name', f'buyer {number}')}."
            own = {name: changed.pop(prefix + name) for name in _named_after(prefix, changed)}
            changed["buyers"].append(buyer | shared | own)
    return changed


def extras_note(labels: list[str]) -> list[str]:
    listed = ", ".join(map(repr, labels))
    return [f"passed through, as they are not parameters: {listed}"] if labels else []


def _named_after(prefix: str, changes: Mapping[str, Any]) -> list[str]:
    return [name for name in BUYER_PARAMETERS if prefix + name in changes]
