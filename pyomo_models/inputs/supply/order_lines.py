"""Reads one file of orders: those that were placed, or those that the planner has changed."""

import datetime
from typing import NamedTuple

from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Place
from pyomo_models.inputs.schema.matcher import fits, refusal
from pyomo_models.inputs.supply.item_index import ItemIndex
from pyomo_models.inputs.supply.supply_table import SupplyTable
from pyomo_models.problems.wording import some_of

#: One of these headings, beside both dates, shows a table to be one that we wrote.
_OUR_HEADINGS = {"order_now", "order_period", "order_proposed", "packs"}


class OrderRow(NamedTuple):
    #: The number of its entry, or None if it matches none.
    entry: int | None
    title: str
    place: Place
    #: It is None if the cell is empty.
    quantity: float | None
    ordered_on: datetime.date | None
    arrives: datetime.date | None
    received: float | None


class OrderFile:
    def __init__(self, table: SupplyTable, index: ItemIndex) -> None:
        self.table, labels = table, set(table.labels)
        #: Whether we wrote it, and whether a planner saved it from the morning page.
        self.is_ours = {"order_date", "delivery_date"} <= labels and bool(_OUR_HEADINGS & labels)
        self.is_from_the_page = "order_proposed" in labels
        quantity = table.column("ordered", "order_units")
        received = table.column("received", "units_received")
        if quantity is None and received is None:
            reason = refusal(table.labels, "no column holds the units ordered", "ordered")
            raise InputError(f"{table.name}: {reason}")
        arrives = table.column("delivery_date", "delivery_date")
        ordered_on = table.column("order_date", "order_date")
        if ordered_on is None and arrives is None:
            ordered_on = table.column("order_date", "date")
            if ordered_on is not None:
                table.notes.append(
                    f"{table.labels[ordered_on]!r} is taken for the day of the order; if it is "
                    "that of the delivery, give --column delivery_date=HEADING"
                )
        matches = index.matches(table)
        kept = self._placed(matches.rows)
        rows = [matches.rows[k] for k in kept]
        columns = zip(
            table.amounts(quantity, rows),
            *table.dates([ordered_on, arrives], rows),
            table.amounts(received, rows),
            strict=True,
        )
        self.rows = [
            OrderRow(matches.entries[k], matches.titles[k], table.place(matches.rows[k]), *cells)
            for k, cells in zip(kept, columns, strict=True)
        ]
        empty = [row.place for row in self.rows if row.quantity is None and row.received is None]
        if empty and not self.is_ours:
            positions = some_of(place.position for place in empty)
            table.notes.append(f"left out, as they have no quantity: {positions}")

    def _placed(self, rows: list[int]) -> list[int]:
        """Leave out the cancelled orders, and those of a schedule that were not yet due."""
        table, kept = self.table, list(range(len(rows)))
        if "order_period" in table.labels:
            periods = table.texts(table.labels.index("order_period"))
            kept = [k for k in kept if periods[rows[k]] in ("", "1")]
        for column in () if self.is_ours else table.fitting("status"):
            texts = table.texts(column)
            before, kept = len(kept), [k for k in kept if not fits(texts[rows[k]], "void")]
            if before > len(kept):
                table.notes.append(
                    f"{before - len(kept):,} of its rows are cancelled, and left out"
                )
        return kept
