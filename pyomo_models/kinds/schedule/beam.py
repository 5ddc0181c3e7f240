"""A beam search for the schedules that `programme.py` cannot solve, such as those with Weibull
decay.

A label is a partial plan up to the start of a period: its cost so far, and the lots that it leaves.
Stock sells in order of expiry. The periods are taken in order, and each label of period t is
extended in two ways:

1. With no delivery, to period t + 1.
2. With a delivery that covers what the stock leaves unmet in periods t to t + a, to period t + a +
   1. With d the unmet demand, s the shortfall of safety stock and S the share that survives to each
   age, the delivery needs

       max over b ≤ a of  Σ_(j ≤ b) d_(t+j)/S_j + s_(t+b)/S_b,

   which is rounded up to what the supplier allows. The surplus is either kept or written off. If
   sales may be lost, one pack fewer is tried too.

Packs leave ever different surpluses, so the labels cannot all be kept. Only the cheapest few of
each period are extended, as in a beam search. The work is then proportional to the number of
periods.

Reference: the recursion extends Wagner and Whitin's (see `wagner_whitin.py`) with the stock as a
state.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pyomo_models.kinds.schedule.period_data import ROUNDING, Deliveries, PeriodData

#: The beam's width for labels that need a delivery now, and for each class of longer cover.
_WIDTH, _WIDTH_IF_STOCKED = 12, 3
#: A delivery is not made to last longer once carrying it has cost this many orders.
_STRETCH = 4.0


class _Lot(NamedTuple):
    """The data of a lot, apart from its quantity."""

    first: int
    #: The last period in which it sells.
    last: float
    survival: list[float]
    holding_cost: float
    waste_cost: float
    #: What each sale costs beyond the list price. A price break makes this negative.
    discount: float
    #: By age, the holding cost paid so far for each unit that is left.
    holding_paid: list[float]


#: Lots with their quantities, in order of expiry.
_Stock = tuple[tuple[_Lot, float], ...]


class _Order(NamedTuple):
    """A delivery, linked to the one before it."""

    period: int
    quantity: float
    previous: "_Order | None"


class _Label(NamedTuple):
    cost: float
    stock: _Stock
    last_order: _Order | None


class _Coasting(NamedTuple):
    """The state after a period in which a label's stock has had no delivery."""

    #: The cost since the label's period.
    cost: float
    unmet: float
    #: How far the closing stock is below the safety stock.
    shortfall: float
    stock: _Stock


def heuristic_deliveries(data: PeriodData) -> Deliveries | None:
    """Return the deliveries of a good plan, or None if the beam has lost every feasible one."""
    return _BeamSearch(data).run()


class _BeamSearch:
    def __init__(self, data: PeriodData) -> None:
        self.data, problem = data, data.problem
        self.pack, self.safety = problem.pack_size or 0.0, problem.safety_stock
        self.capacity = data.capacity
        self.surviving = data.cumulative_survival.tolist()
        # These have an entry for each price tier.
        costs = [tier.unit_cost for tier in data.tiers]
        self.serving_cost = [data.serving_cost(cost, data.survival).tolist() for cost in costs]
        self.carrying_cost = [data.carrying_cost(cost, data.survival).tolist() for cost in costs]
        self.fresh_lots = [self._lot(0, data.survival.tolist(), 0, cost) for cost in costs]
        self.cumulative_demand = [0.0, *accumulate(data.demand)]
        self.tiny = data.tiny
        self.open, self.arrivals = set(data.open), {lot.first for lot in data.given}
        self.labels: list[list[_Label]] = [[] for _ in range(data.count + 1)]

    def run(self) -> Deliveries | None:
        given = [
            (self._lot(lot.first, lot.survival, lot.last, lot.unit_cost), lot.quantity or 0.0)
            for lot in self.data.given
            if lot.survival
        ]
        self.labels[0].append(_Label(0.0, _by_expiry(given), None))
        for t in range(self.data.count):
            for label in self._beam(t):
                coasting = [self._coast(t, label.stock, 0.0)]
                self._extend_without_delivery(t, label, coasting[0])
                if t in self.open:
                    for tier in range(len(self.data.tiers)):
                        self._extend_with_delivery(t, tier, label, coasting)
            self.labels[t] = []
        if not self.labels[-1]:
            return None
        deliveries, order = {}, min(self.labels[-1], key=self._with_run_out).last_order
        while order:
            deliveries[order.period] = order.quantity
            order = order.previous
        return deliveries

    def _with_run_out(self, label: _Label) -> float:
        """Return a final label's cost, with what would expire in the run-out."""
        cost, sold = label.cost, 0.0
        for lot, quantity in label.stock:
            selling = min(quantity, self.data.run_out_demand(lot.last) - sold)
            sold += selling
            cost += (quantity - selling) * lot.waste_cost
        return cost

    def _lot(self, first: int, survival: list[float], last: float, unit_cost: float) -> _Lot:
        data = self.data
        surviving = np.maximum(np.append(1.0, np.cumprod(survival)), 1e-150)
        holding_cost = data.holding_cost(unit_cost)
        return _Lot(
            first=first,
            last=last,
            survival=survival,
            holding_cost=holding_cost,
            waste_cost=data.waste_cost(unit_cost),
            discount=unit_cost - data.problem.unit_cost,
            holding_paid=(holding_cost * (np.cumsum(surviving) - surviving) / surviving).tolist(),
        )

    def _beam(self, t: int) -> Iterator[_Label]:
        """Yield the cheapest labels of period t, at most one for each amount of stock.

        A label whose stock lasts longer has paid for more. So labels compete only within a class of
        cover: no period, one, two or three, four to seven, and so on.
        """
        amounts_seen, taken = set(), Counter[int]()
        for label in sorted(self.labels[t], key=attrgetter("cost")):
            units = _on_hand(label.stock, t)
            reach = self.cumulative_demand[t] + units - self.safety
            periods_covered = bisect_right(self.cumulative_demand, reach) - 1 - t
            cover = max(periods_covered, 0).bit_length()
            amount = round(units / (1e4 * self.tiny or 1.0))
            if amount not in amounts_seen and taken[cover] < (
                _WIDTH_IF_STOCKED if cover else _WIDTH
            ):
                amounts_seen.add(amount)
                taken[cover] += 1
                yield label

    def _coast(self, t: int, stock: _Stock, cost: float) -> _Coasting:
        """Take the stock through period t with no delivery, and add the period's cost to `cost`."""
        unmet, closing, left = self.data.demand[t], 0.0, []
        excess = _on_hand(stock, t) - self.capacity
        for lot, quantity in stock:
            if lot.first > t:
                left.append((lot, quantity))
                continue
            written_off = min(max(excess, 0.0), quantity)
            sold = min(quantity - written_off, unmet)
            excess -= written_off
            unmet -= sold
            quantity = quantity - written_off - sold
            cost += sold * lot.discount + written_off * lot.waste_cost
            if t >= lot.last:
                # Stock that expires could have been written off on arrival, which saves its holding
                # cost. That is not so if it has served as safety stock.
                refund = 0.0 if self.safety else lot.holding_paid[t - lot.first]
                cost += quantity * (lot.waste_cost - refund)
            elif quantity > self.tiny:
                survival = lot.survival[t - lot.first]
                cost += quantity * (lot.holding_cost + lot.waste_cost * (1 - survival))
                closing += quantity
                left.append((lot, quantity * survival))
        shortfall = max(self.data.safety_stock(t) * (1 - ROUNDING) - closing, 0.0)
        return _Coasting(cost, unmet if unmet > self.tiny else 0.0, shortfall, tuple(left))

    def _extend_without_delivery(self, t: int, label: _Label, after: _Coasting) -> None:
        lost_sales = after.unmet * self.data.lost_sale_cost if after.unmet else 0.0
        if not after.shortfall and lost_sales < math.inf:
            cost = label.cost + after.cost + lost_sales
            self.labels[t + 1].append(_Label(cost, after.stock, label.last_order))

    def _extend_with_delivery(
        self, t: int, tier: int, label: _Label, coasting: list[_Coasting]
    ) -> None:
        """Add labels for each period up to which a delivery in period t could last.

        `coasting` holds the label's own stock in periods t, t + 1, …, and is extended as needed.
        """
        data, surviving = self.data, self.surviving
        order_cost, smallest = data.problem.order_costs[t], data.tiers[tier].smallest
        lot = self.fresh_lots[tier]._replace(first=t, last=data.last_period(t))
        serving_cost, carrying_cost = self.serving_cost[tier], self.carrying_cost[tier]
        room = self.capacity - _on_hand(label.stock, t)
        # `used` and `needed` count units as delivered: for the sales alone, and with safety stock.
        used = needed = sold = sales_cost = 0.0
        for age in range(min(data.life, data.count - t)):
            if age == len(coasting):
                coasting.append(self._coast(t + age, coasting[-1].stock, coasting[-1].cost))
            if age and t + age in self.arrivals:
                free = self.capacity - _on_hand(coasting[age - 1].stock, t + age)
                room = min(room, used + max(free, 0.0) / surviving[age])
            old = coasting[age]
            expires = t + age == lot.last
            if expires and old.shortfall:
                return

            served = old.unmet if serving_cost[age] <= data.lost_sale_cost else 0.0
            used += served / surviving[age]
            sold += served
            if old.unmet:
                sales_cost += old.unmet * min(serving_cost[age], data.lost_sale_cost)
            needed_before = needed
            needed = max(needed, used + old.shortfall / surviving[age])

            base_cost = label.cost + order_cost + old.cost + sales_cost
            sizes = self._sizes(needed, smallest, room, expires)
            sizes += self._short_sizes(needed, needed_before, smallest, room, served, age)
            for ordered, kept in sizes:
                short = needed - kept if kept < needed * (1 - 2 * ROUNDING) else 0.0
                extra = 0.0
                if short:
                    extra = short * surviving[age] * (data.lost_sale_cost - serving_cost[age])
                surplus = kept + short - used
                extra += (ordered - kept) * lot.waste_cost + surplus * carrying_cost[age + 1]
                left = surplus * surviving[age + 1]
                stock = (
                    _with_lot(old.stock, lot, left)
                    if left > self.tiny and not expires
                    else old.stock
                )
                order = _Order(t, ordered, label.last_order)
                self.labels[t + age + 1].append(_Label(base_cost + extra, stock, order))

            carried = sales_cost - sold * serving_cost[0]
            is_overstretched = carried > _STRETCH * order_cost and t + age + 1 in self.open
            is_too_early = not needed and age > 1 and self._can_wait(t, t + age)
            if (
                needed > room
                or is_too_early
                or (is_overstretched and needed > smallest + self.pack)
            ):
                return

    def _sizes(
        self, needed: float, smallest: float, room: float, expires: bool
    ) -> list[tuple[float, float]]:
        """Return the orders that meet the need, each with how much of it is not written off."""
        if not needed or needed > room * (1 + ROUNDING):
            return []
        ordered = max(self.data.in_packs(needed), smallest)
        most_kept = needed if expires else min(ordered, room)
        return [(ordered, kept) for kept in {most_kept, needed}]

    def _short_sizes(
        self,
        needed: float,
        needed_before: float,
        smallest: float,
        room: float,
        served: float,
        age: int,
    ) -> list[tuple[float, float]]:
        """Return the order that is a pack short or just fits, if only its last period loses."""
        if self.data.lost_sale_cost == math.inf:
            return []
        fewer = min(max(self.data.in_packs(needed), smallest) - self.pack, room)
        loses_only_now = (needed - fewer) * self.surviving[age] <= served
        if loses_only_now and max(needed_before, smallest) <= fewer < needed:
            return [(self.data.in_packs(fewer), fewer)]
        return []

    def _can_wait(self, t: int, later: int) -> bool:
        """Whether the delivery of period t could come in `later`, at no higher order cost."""
        order_costs = self.data.problem.order_costs
        return later in self.open and order_costs[later] <= order_costs[t]


def _on_hand(stock: _Stock, t: int) -> float:
    return sum([quantity for lot, quantity in stock if lot.first <= t])


def _by_expiry(lots: Iterable[tuple[_Lot, float]]) -> _Stock:
    return tuple(sorted(lots, key=lambda pair: pair[0].last))


def _with_lot(stock: _Stock, lot: _Lot, quantity: float) -> _Stock:
    more = (*stock, (lot, quantity))
    is_in_order = not stock or stock[-1][0].last <= lot.last
    return more if is_in_order else _by_expiry(more)
