"""A morning's orders as a planner reads them: each item's order and outlook, and their totals."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pyomo_models.planning.lots import Flows, PlanLot
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.wording import counted, money, percent
from pyomo_models.result import Answer


class ItemOrder(NamedTuple):
    """One solved item."""

    today: datetime.date | None
    quantity: float
    packs: int | None
    #: The order at the list's unit cost, and the period of its delivery, counted from 0.
    value: float
    arrives: int
    on_hand: float
    expired: float
    under_way: float
    fill_rate: float
    waste_share: float
    #: The means of one period, by which the items' shares are weighted.
    demand: float
    supply: float


def item_order(problem: Shelf, lots: Sequence[PlanLot], answer: Answer) -> ItemOrder:
    policy = answer["policy"]
    periods: Sequence[Flows] = policy.get("periods", ())
    demand = math.fsum(problem.demands) / len(problem.demands)
    supply = demand
    if periods:
        supplied = sum(lot.quantity for lot in lots) + sum(own["delivery"] for own in periods)
        supply = supplied / len(periods)
    if "fill_rate" in policy:
        fill_rate, waste_share = policy["fill_rate"], policy["waste_share"]
    else:
        waste = sum(own["waste"] for own in periods) + policy["run_out_waste"]
        fill_rate = 1 - policy["lost_sales"] / len(periods) / demand if demand else 1.0
        waste_share = waste / len(periods) / supply if supply else 0.0
    quantity = policy["order_now"]
    return ItemOrder(
        today=problem.day_of(0),
        quantity=quantity,
        packs=round(quantity / problem.pack_size) if problem.pack_size else None,
        value=quantity * problem.unit_cost,
        arrives=problem.lead_periods,
        on_hand=sum(lot.quantity for lot in lots if lot.origin == "on hand"),
        expired=sum(lot.quantity for lot in lots if lot.origin == "expired"),
        under_way=sum(lot.quantity for lot in lots if lot.origin == "under way"),
        fill_rate=fill_rate,
        waste_share=waste_share,
        demand=demand,
        supply=supply,
    )


@dataclass
class MorningTotals:
    items: int = 0
    orders: int = 0
    unsolved: int = 0
    value: float = 0.0
    #: The earliest day on which a plan starts.
    today: datetime.date | None = None
    _demand: float = 0.0
    _served: float = 0.0
    _supply: float = 0.0
    _waste: float = 0.0

    def add(self, order: ItemOrder | None) -> None:
        """None stands for an item that is not solved."""
        self.items += 1
        self.unsolved += order is None
        if order:
            self.orders += order.quantity > 0
            self.value += order.value
            self.today = min(filter(None, [self.today, order.today]), default=None)
            self._demand += order.demand
            self._served += order.demand * order.fill_rate
            self._supply += order.supply
            self._waste += order.supply * order.waste_share

    @property
    def has_demand(self) -> bool:
        """Whether there is anything for the fill rate and the waste to be a share of."""
        return self._demand > 0

    @property
    def fill_rate(self) -> float:
        return self._served / self._demand if self._demand else 1.0

    @property
    def waste_share(self) -> float:
        return self._waste / self._supply if self._supply else 0.0

    @property
    def title(self) -> str:
        if self.today is None:
            return "Today's orders"
        return f"Orders for {self.today:%A} {self.today.day} {self.today:%B %Y}"

    def __str__(self) -> str:
        if self.unsolved == self.items:
            return f"There are no orders, as none of the {self.items:,} items is solved."
        worth = f", worth {money(self.value)}" if self.value else ""
        text = f"{self.title}: {self.orders:,} of {counted(self.items, 'item', exact=True)}{worth}."
        if self.unsolved:
            text += f" Not solved: {self.unsolved:,}."
        if self.has_demand:
            text += (
                f" Expect to serve {percent(self.fill_rate)} and waste {percent(self.waste_share)}."
            )
        return text


def day_name(problem: Shelf, period: float) -> str:
    """Name a period, counted from 0, as in "Tue 3 Mar"."""
    day = problem.day_of(period)
    return short_date(day) if day else f"period {period + 1:.0f}"


@lru_cache(maxsize=1024)
def short_date(day: datetime.date) -> str:
    return f"{day:%a} {day.day} {day:%b}"
