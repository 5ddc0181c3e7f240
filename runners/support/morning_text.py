"""A morning's orders as lines for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from typing import cast

from pyomo_models.formats.cells import label_of
from pyomo_models.inputs.entries import Entry, site_labels
from pyomo_models.outputs.causes import by_cause
from pyomo_models.outputs.morning import ItemOrder, MorningTotals, item_order
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import percent, quantity
from pyomo_models.registry import parse
from pyomo_models.result import Answer
from runners.support.text import Figure, aligned, cause_lines, warning_marks


class MorningText:
    """Takes in each answer once, and keeps only its line."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries, self.totals = entries, MorningTotals()
        self._cells: list[list[str | None]] = []
        self._messages: list[tuple[int, str]] = []
        self._warnings: list[tuple[int, str]] = []

    def taking(self, answers: Iterable[Answer]) -> Iterator[Answer]:
        for number, (answer, entry) in enumerate(zip(answers, self.entries, strict=True)):
            if answer["objective"] is None:
                self.totals.add(None)
                self._cells.append([Figure(answer["status"]), *[None] * 7])
                self._messages.append((number, answer["message"]))
            else:
                order = item_order(cast(Shelf, parse(entry.given)), answer)
                self.totals.add(order)
                self._cells.append(_cells(order, answer["policy"].get("delivery_date")))
            self._warnings += [(number, warning) for warning in answer["warnings"]]
            yield answer

    def lines(self) -> list[str]:
        titles, sites = [entry.title for entry in self.entries], site_labels(self.entries)
        doubts = by_cause(self._warnings, titles)
        marks = warning_marks(doubts)
        columns = ["name", *sites, "order_now", "packs", "delivery_date", "in_stock", "expired"]
        columns += ["under_way", "fill_rate", "waste_share", "warnings"]
        rows = [
            [
                entry.label,
                *(label_of(entry.site.get(site)) for site in sites),
                *cells,
                marks.get(number),
            ]
            for number, (entry, cells) in enumerate(zip(self.entries, self._cells, strict=True))
        ]
        return [
            str(self.totals),
            "",
            *aligned(OutputTable(columns, rows), columns),
            *cause_lines("Not solved:", by_cause(self._messages, titles)),
            *cause_lines("Warnings:", doubts, is_numbered=True),
        ]


def _cells(order: ItemOrder, delivery_date: str | None) -> list[str | None]:
    return [
        Figure(quantity(order.quantity)),
        Figure(order.packs) if order.packs else None,
        delivery_date,
        Figure(quantity(order.on_hand)),
        Figure(quantity(order.expired)) if order.expired else None,
        Figure(quantity(order.under_way)) if order.under_way else None,
        Figure(percent(order.fill_rate)) if order.demand else None,
        Figure(percent(order.waste_share)) if order.supply else None,
    ]
