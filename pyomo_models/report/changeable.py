"""What the morning page needs to let a planner change today's orders, and to save them."""

import hashlib
import json
import math
from collections.abc import Collection
from typing import NamedTuple

from pyomo_models.formats.cells import label_of
from pyomo_models.formats.words import label_key
from pyomo_models.inputs.supply.suppliers import supplier_of
from pyomo_models.outputs.order_files import identity_of
from pyomo_models.outputs.writing import inert
from pyomo_models.planning.deliveries import shop_of, unit_size
from pyomo_models.planning.item_orders import day_name
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.delivery import DeliveryTerms


class PageLine(NamedTuple):
    #: The cells of the saved file that say which item it is, by their headings.
    identity: dict[str, str]
    proposed: float
    dates: tuple[str, str]
    #: The number of its delivery, or None if its order cannot be changed.
    delivery: int | None
    #: An order is a multiple of this, unless it is 0.
    step: float
    has_packs: bool
    unit_cost: float
    unit_size: float
    arrives: str


class PageDelivery(NamedTuple):
    title: str
    measure: str
    #: It has the terms that there are, and the size of the orders that are proposed.
    figures: dict[str, float]


class ChangeableOrders:
    def __init__(self) -> None:
        self._lines: dict[int, PageLine] = {}
        self._numbers: dict[tuple[object, ...], int] = {}
        self.deliveries: list[PageDelivery] = []

    @property
    def has_packs(self) -> bool:
        return any(line.has_packs and line.delivery is not None for line in self._lines.values())

    def add(self, number: int, plan: ItemPlan) -> None:
        problem, order, terms = plan.shelf, plan.order, plan.entry.terms
        if not (problem and order):
            return
        size = unit_size(terms, problem) if terms else problem.unit_cost
        delivery = None
        if problem.declared("fixed_order") and problem.orders_today:
            delivery = self._delivery_of(plan, day_name(problem, order.arrives))
            self.deliveries[delivery].figures["size"] += size * order.quantity
        elif not order.quantity:
            return
        days = order.today, problem.day_of(order.arrives)
        self._lines[number] = PageLine(
            identity={inert(k): inert(label_of(v)) for k, v in identity_of(plan.entry).items()},
            proposed=order.quantity,
            dates=(str(days[0] or ""), str(days[1] or "")),
            delivery=delivery,
            step=problem.pack_size or float(getattr(problem, "whole_units", 0)),
            has_packs=bool(problem.pack_size),
            unit_cost=problem.unit_cost,
            unit_size=size,
            arrives=day_name(problem, order.arrives),
        )

    def _delivery_of(self, plan: ItemPlan, arrives: str) -> int:
        entry, given = plan.entry, plan.entry.delivery
        names = [supplier_of(entry), *map(label_of, shop_of(entry).values())]
        key = *map(label_key, names), arrives, bool(given)
        if key not in self._numbers:
            self._numbers[key] = len(self.deliveries)
            terms = given.terms if given else DeliveryTerms()
            figures = {name: own for name, own in terms._asdict().items() if 0 < own < math.inf}
            figures |= {"size": 0.0, **({"terms_cost": given.terms_cost} if given else {})}
            title = ", ".join(filter(None, [*names, f"for {arrives}"]))
            title = title if any(names) else f"The orders {title}"
            self.deliveries.append(
                PageDelivery(title, given.measure if given else "value", figures)
            )
        return self._numbers[key]

    def as_json(self, numbers: Collection[int]) -> str:
        """Return the data of the items on the page. Its key tells one plan from any other."""
        lines = {k: line._asdict() for k, line in self._lines.items() if k in numbers}
        data = {"lines": lines, "deliveries": [own._asdict() for own in self.deliveries]}
        text = json.dumps(data, separators=(",", ":"))
        # With these escapes, no text of the user's can be taken for markup.
        text = text.replace("<", "\\u003c").replace("&", "\\u0026")
        return f'{{"key":"{hashlib.sha256(text.encode()).hexdigest()[:16]}",{text[1:]}'
