"""Gathers the orders that were placed from all their files, so that each counts once."""

import datetime
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.formats import loading
from pyomo_models.formats.loading import Readable
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry, PlacedOrder
from pyomo_models.inputs.supply.order_lines import OrderFile, OrderRow
from pyomo_models.messages import Message, supply_warnings

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".json", ".jsonl")


def order_files(reading: Reading) -> Iterator[Readable]:
    """A folder stands for its tables. That of `--orders-to` need not exist yet."""
    for given in reading.orders_placed:
        path = Path(os.fspath(given)) if loading.is_path(given) else None
        if path and path.is_dir():
            files = (own for own in sorted(path.rglob("*")) if own.suffix.lower() in _ENDINGS)
            # Scratch files start with a dot, and those of an open spreadsheet with a tilde.
            shown = (
                own
                for own in files
                if not any(part[0] in ".~" for part in own.relative_to(path).parts)
            )
            yield from map(str, shown)
        elif not (
            path
            and reading.orders_to
            and not path.exists()
            and path.resolve() == Path(reading.orders_to).resolve()
        ):
            yield given


class _Line(NamedTuple):
    """All the rows of one file for one item and the same dates."""

    order: PlacedOrder
    received: float | None
    file: OrderFile

    def is_the_same_order(self, other: "_Line") -> bool:
        """Other programs' lines must also agree in their quantity, as they may be two orders."""
        one, two = self.order, other.order
        dates = [(one.ordered_on, two.ordered_on), (one.arrives, two.arrives)]
        known = [first == second for first, second in dates if first and second]
        if self.file is other.file or not known:
            return False
        if self.file.is_ours or other.file.is_ours:
            return known[0]
        return all(known) and one.quantity == two.quantity

    @property
    def authority(self) -> tuple[bool, bool, bool]:
        """What came counts before what was sent, and that before what we proposed."""
        return self.received is not None, not self.file.is_ours, self.file.is_from_the_page


class OrdersByItem:
    def __init__(self, files: Sequence[OrderFile], entries: Sequence[Entry]) -> None:
        #: The files of ours whose orders are left out, as this run makes them anew.
        self.replaced: dict[str, None] = {}
        self.warnings: dict[int, list[Message]] = defaultdict(list)
        self._lines: dict[int, dict[datetime.date, list[_Line]]] = defaultdict(dict)
        for file in sorted(files, key=lambda own: own.is_from_the_page):
            for number, line in self._lines_of(file, entries):
                self._add(number, line)

    def of(self, number: int) -> tuple[PlacedOrder, ...]:
        lines = {id(line): line for own in self._lines.get(number, {}).values() for line in own}
        return tuple(
            line.order if line.received is None else line.order._replace(quantity=line.received)
            for line in lines.values()
        )

    def _lines_of(self, file: OrderFile, entries: Sequence[Entry]) -> Iterator[tuple[int, _Line]]:
        alike: dict[tuple[int, object, object], list[OrderRow]] = defaultdict(list)
        for row in file.rows:
            if row.entry is None or (row.quantity is None and row.received is None):
                continue
            if not (row.ordered_on or row.arrives):
                if row.quantity or row.received:
                    raise InputError(
                        f"{row.place}: the order has no date; give that of the order or of its "
                        "delivery, or name their columns with --column order_date=HEADING"
                    )
                continue
            if row.ordered_on and row.arrives and row.arrives < row.ordered_on:
                raise InputError(f"{row.place}: it arrives before it is ordered; mend its dates")
            today = str(entries[row.entry].values.get("start_date") or "9")
            if file.is_ours and str(row.ordered_on) == today:
                self.replaced[file.table.name] = None
            # An order that is placed after today was not known on this morning.
            elif not row.ordered_on or str(row.ordered_on) <= today:
                alike[row.entry, row.ordered_on, row.arrives].append(row)
        for (number, *_), rows in alike.items():
            ordered = sum(row.quantity or 0.0 for row in rows)
            order = PlacedOrder(ordered, rows[0].ordered_on, rows[0].arrives)
            came = sum(
                row.received if row.received is not None else row.quantity or 0.0 for row in rows
            )
            is_received = any(row.received is not None for row in rows)
            yield number, _Line(order, came if is_received else None, file)

    def _add(self, number: int, line: _Line) -> None:
        by_date = self._lines[number]
        dates = line.order.dates
        near = (other for date in dates for other in by_date.get(date, ()))
        if same := next(filter(line.is_the_same_order, near), None):
            for date in same.order.dates:
                by_date[date].remove(same)
            dropped, line = sorted([same, line], key=lambda own: own.authority)
            if (
                line.authority == dropped.authority
                and line.order.quantity != dropped.order.quantity
            ):
                self.warnings[number].append(
                    supply_warnings.ORDER_LISTED_TWICE(
                        date=min(dates),
                        files=f"{dropped.file.table.name} and {line.file.table.name}",
                        quantity=line.order.quantity,
                    )
                )
            ordered_on = line.order.ordered_on or dropped.order.ordered_on
            arrives = line.order.arrives or dropped.order.arrives
            line = line._replace(order=PlacedOrder(line.order.quantity, ordered_on, arrives))
        for date in line.order.dates:
            by_date.setdefault(date, []).append(line)
