"""A problem as it was read, before validation, with where it came from."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from pyomo_models.common.arrays import Floats
from pyomo_models.drivers import Explanation
from pyomo_models.formats.cells import Cell, label_of
from pyomo_models.formats.table import RowLabel
from pyomo_models.inputs.headings import Heading
from pyomo_models.inputs.schema.names import MEMBERS
from pyomo_models.messages import Message, all_faults, fault
from pyomo_models.problems.delivery import Delivery, DeliveryTerms
from pyomo_models.sales import Sales


class Row(NamedTuple):
    """One row of the input, which becomes one row of a tabular output."""

    position: int
    #: The cells that are passed through, by their headings.
    extra: Mapping[str, Cell]
    #: In a problem that is spread over rows: the name of this row's member, if it has one.
    member: str | None = None


class Place(NamedTuple):
    """Where something stands in the input, such as "items.csv, row 7"."""

    file: str = ""
    position: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, self))

    def __bool__(self) -> bool:
        return any(self)


class ModelCell(NamedTuple):
    """A cell that is passed through, unless its row's model has the parameter that heads it."""

    label: str
    #: The fault and the warnings apply only if the cell is read.
    fault: Message | None = None
    warnings: tuple[Message, ...] = ()


class OwnForecast(NamedTuple):
    """The periods of a forecast from sales that the user's own replaces."""

    #: These are by period from today's, with NaN where the user gives none.
    means: Floats
    variances: Floats
    #: The periods between the end of the sales and today's.
    lag: int = 0
    #: The number of periods to plan, if the user's forecast settles that.
    periods: int | None = None


class PastSales(NamedTuple):
    """Where a row's item is among the sales of the history."""

    sales: Sales
    series: int
    #: The demand that the row gave, which holds until the item has sold.
    own_demand: object = None
    #: What the row takes from the sales. Beside the user's own forecast, that is only the spread.
    gives: Literal["forecast", "spread", "nothing"] = "forecast"
    own_forecast: OwnForecast | None = None
    #: The series of the item that it is like.
    like: int | None = None
    #: Whether the history has no row for it, so that `series` is only another one in its shop.
    is_borrowed: bool = False
    #: What the drivers and the holidays do to the forecast, once that is made.
    explanation: Explanation | None = None


class SupplyTerms(NamedTuple):
    """The terms of an item's supplier in its shop."""

    supplier: str
    terms: DeliveryTerms
    measure: str
    #: The size of one unit, if the measure is a column of the item list.
    unit_size: float | None


class PlacedOrder(NamedTuple):
    """It has at least one of its dates."""

    quantity: float
    ordered_on: datetime.date | None
    arrives: datetime.date | None

    @property
    def dates(self) -> set[datetime.date]:
        return {date for date in (self.ordered_on, self.arrives) if date}


class Entry(NamedTuple):
    #: Usually a dict of parameters. A document may hold anything, which validation then refuses.
    given: object
    rows: tuple[Row, ...]
    place: Place = Place()
    #: Where each parameter stands, such as "column D (Order Cost)".
    columns: Mapping[str, str] = {}
    #: Why it could not be read, with the place.
    fault: Message | None = None
    #: These join its result's warnings.
    warnings: tuple[Message, ...] = ()
    #: The decisions that its file fixes.
    fixed: tuple[str, ...] = ()
    #: The cells that only some models read, by parameter. Until the row's model is known, each is
    #: both among the values and passed through.
    model_cells: Mapping[str, ModelCell] = {}
    #: The passed-through cells that say for which shop it is planned, by their headings.
    shop: Mapping[str, Cell] = {}
    #: Its past sales, if it is planned by period and a history has it.
    past: PastSales | None = None
    terms: SupplyTerms | None = None
    #: Today's delivery under those terms, once it is decided.
    delivery: Delivery | None = None
    #: It is None if no orders are given for any item.
    orders_placed: tuple[PlacedOrder, ...] | None = None
    #: The day on which its stock was counted, if the stock list says.
    counted_on: datetime.date | None = None

    @property
    def values(self) -> dict[str, Any]:
        """The parameters by name, or an empty dict if what was given is not a dict."""
        return self.given if isinstance(self.given, dict) else {}

    @property
    def label(self) -> str:
        """Its name or, failing that, its first cell that is passed through, or its place."""
        name = self.values.get("name")
        first = next(filter(None, self.rows[0].extra.values()), None)
        return str(name or first or self.place.position or self.place.file or "the problem")

    @property
    def title(self) -> str:
        """Its label, with its shop if it has one."""
        cells = {heading: label_of(cell) for heading, cell in self.shop.items()}
        # A shop's number would mean nothing without its heading.
        named = (
            f"{heading} {text}" if text.isdecimal() else text for heading, text in cells.items()
        )
        places = ", ".join(filter(None, named))
        return f"{self.label} ({places})" if places else self.label

    def at_shop(self, labels: Sequence[str]) -> "Entry":
        """Return the entry with these of its passed-through cells as part of its shop."""
        if all(label in self.shop for label in labels):
            return self
        extra = self.rows[0].extra
        return self._replace(shop={**self.shop, **{k: extra[k] for k in labels if k in extra}})

    def moved_to(self, position: int) -> "Entry":
        return self.renumbered(lambda _: position)

    def renumbered(self, position: Callable[[int], int]) -> "Entry":
        """Return the entry with each row moved to the position that `position` gives for it."""
        rows = tuple(row._replace(position=position(row.position)) for row in self.rows)
        return self._replace(rows=rows)

    def warned(self, *warnings: Message) -> "Entry":
        return self._replace(warnings=(*self.warnings, *warnings)) if warnings else self

    def faulted(self, fault: Message | None) -> "Entry":
        return self._replace(fault=all_faults([self.fault, fault])) if fault else self

    def refused(self, code: str, sentence: str, *about: str) -> "Entry":
        """Return the entry with a further fault, which is placed at its row or at a parameter."""
        return self.faulted(self.located(fault(code, sentence, *about)))

    def changed(self, changes: Mapping[str, object]) -> "Entry":
        return self._replace(given={**self.values, **changes})

    @property
    def common_extra(self) -> dict[str, Any]:
        """The passed-through cells on which all its rows agree."""
        first, *others = (row.extra for row in self.rows)
        return {k: cell for k, cell in first.items() if all(own.get(k) == cell for own in others)}

    def with_model_cells_read(self, has: Callable[[str], object]) -> "Entry":
        """Read each model cell if `has` its parameter, and otherwise only pass it through."""
        if not self.model_cells:
            return self
        read = [cell for name, cell in self.model_cells.items() if has(name)]
        given = {n: v for n, v in self.values.items() if n not in self.model_cells or has(n)}
        labels = {cell.label for cell in read}
        rows = tuple(
            row._replace(extra={k: v for k, v in row.extra.items() if k not in labels})
            for row in self.rows
        )
        entry = self._replace(given=given, rows=rows, model_cells={})
        for cell in read:
            entry = entry.faulted(cell.fault).warned(*cell.warnings)
        return entry

    def located(self, message: Message) -> Message:
        """Place a message at the column of the first parameter that it is about."""
        column = next((self.columns[name] for name in message.about if name in self.columns), "")
        return message.at(", ".join(filter(None, [str(self.place), column])))


class Column(NamedTuple):
    """How one column, or one key of a document, was understood."""

    file: str
    heading: Heading
    #: Its first filled cell, and the value that was read from it.
    sample: Cell = None
    value: object = None


@dataclass
class Source:
    """What one file holds, or all of them together."""

    entries: list[Entry] = field(default_factory=list)
    #: What the user should be told once about the input.
    notes: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    file: str = ""
    #: The label of each entry's row, for as long as entries and rows correspond.
    numbers: Sequence[RowLabel] = ()
    #: The name, place and fate of each row of another table that no problem took.
    unmatched: list[tuple[str, Place, str]] = field(default_factory=list)

    def only(self, kept: Sequence[int]) -> "Source":
        """Return the source with just these entries, each of which has one row."""
        entries = [self.entries[old].moved_to(new) for new, old in enumerate(kept)]
        numbers = [self.numbers[old] for old in kept] if self.numbers else []
        return replace(self, entries=entries, numbers=numbers)


def with_changes(given: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, Any]:
    """Return a copy with the changes made, in every member or in one named as `north.demand`."""
    changed = {**given, **changes}
    for key, noun, own, *_ in MEMBERS if changes else ():
        listed = given.get(key)
        if isinstance(listed, list) and all(isinstance(one, dict) for one in listed):
            shared = {name: value for name, value in changes.items() if name in own}
            dotted = [name.rpartition(".") for name in changes if "." in name]
            members: list[dict[str, object]] = []
            changed[key] = members
            for number, one in enumerate(listed, start=1):
                whose = str(one.get("name", f"{noun} {number}"))
                named = [n for member, _, n in dotted if member == whose and n in own]
                members.append(one | shared | {n: changed.pop(f"{whose}.{n}", None) for n in named})
    return changed


def shop_labels(entries: Iterable[Entry]) -> list[str]:
    """Return the headings of the columns that say for which shop each entry is planned."""
    return list(dict.fromkeys(label for entry in entries for label in entry.shop))
