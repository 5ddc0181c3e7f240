"""A morning's orders as lines for a terminal."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pyomo_models.formats.cells import label_of
from pyomo_models.outputs.deliveries import DeliverySummary
from pyomo_models.outputs.table import OutputTable
from pyomo_models.planning.item_orders import ItemOrder, MorningTotals
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.wording import percent, quantity
from runners.support.text import Figure, Remarks, aligned


class MorningText:
    """Takes in each plan once, and keeps only its line."""

    def __init__(self, morning: Morning) -> None:
        self._morning, self._remarks, self.totals = morning, Remarks(), MorningTotals()
        self._cells: list[list[str | None]] = []

    def taking(self, plans: Iterable[ItemPlan]) -> Iterator[ItemPlan]:
        for plan in self._remarks.taking(plans):
            self.totals.add(plan.order)
            if plan.order:
                self._cells.append(_cells(plan.order, plan.answer["policy"]))
            else:
                self._cells.append([Figure(plan.answer["status"]), *[None] * 8])
            yield plan

    def lines(self) -> list[str]:
        entries, shops = self._morning.entries, self._morning.shop_labels
        titles = [entry.title for entry in entries]
        marks = self._remarks.marks(titles)
        columns = ["name", *shops, "order_now", "packs", "order_alone", "delivery_date"]
        columns += ["in_stock", "expired", "under_way", "fill_rate", "waste_share", "warnings"]
        rows = [
            [
                entry.label,
                *(label_of(entry.shop.get(shop)) for shop in shops),
                *cells,
                marks.get(number),
            ]
            for number, (entry, cells) in enumerate(zip(entries, self._cells, strict=True))
        ]
        return [
            str(self.totals),
            "",
            *aligned(OutputTable(columns, rows), columns),
            *self._remarks.lines(titles, is_numbered=True),
        ]


def _cells(order: ItemOrder, policy: Mapping[str, Any]) -> list[str | None]:
    alone = policy.get("order_alone", order.quantity)
    return [
        Figure(quantity(order.quantity)),
        Figure(order.packs) if order.packs else None,
        Figure(quantity(alone)) if alone != order.quantity else None,
        policy.get("delivery_date"),
        Figure(quantity(order.on_hand)),
        Figure(quantity(order.expired)) if order.expired else None,
        Figure(quantity(order.under_way)) if order.under_way else None,
        Figure(percent(order.fill_rate)) if order.demand else None,
        Figure(percent(order.waste_share)) if order.supply else None,
    ]


def delivery_lines(deliveries: DeliverySummary, most: int | None = None) -> list[str]:
    table = deliveries.table()
    if not table.rows:
        return []
    rows = [[round(c, 2) if type(c) is float else c for c in row] for row in table.rows[:most]]
    lines = ["", *aligned(OutputTable(table.columns, rows), table.columns)]
    if left := len(table.rows) - len(rows):
        lines.append(f"and {left:,} more deliveries, which a workbook or JSON has too")
    return lines
