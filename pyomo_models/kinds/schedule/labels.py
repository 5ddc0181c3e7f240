"""A dynamic programme over the stock left, for schedules with packs, limits or lots on hand.

A label is one way to reach the start of a period: its cost, and the lots that it then has. From
there the oldest stock sells first, and a delivery covers what that leaves open up to some later
period, rounded to what the supplier allows. The surplus is either kept or written off. Packs leave
ever different surpluses, so only the cheapest few labels of each period go on. That makes it a
heuristic, whose work is fixed by the data and grows in line with the periods.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.kinds.schedule.terms import ROUNDING, Deliveries, PeriodData

#: The labels kept in a period: of those that need a delivery now, and of each longer cover.
_WIDTH, _WIDTH_IF_STOCKED = 12, 3
#: A delivery is not stretched once carrying it has cost this many orders.
_STRETCH = 4.0


class _Lot(NamedTuple):
    """What does not change about a lot."""

    #: The last period in which it sells, or infinity if it outlasts the plan.
    last: float
    first: int
    kept: list[float]
    holding: float
    wasting: float
    discount: float
    #: The holding cost paid so far on each unit that is left at an age.
    held: list[float]


Stock = tuple[tuple[_Lot, float], ...]
#: The cost, the stock, and the deliveries so far as a linked list.
Label = tuple[float, Stock, Any]


class _Period(NamedTuple):
    """What a label's stock does by itself in one period."""

    cost_so_far: float
    unmet: float
    #: How far it falls short of the safety stock.
    unsafe: float
    stock: Stock


def good_deliveries(terms: PeriodData) -> Deliveries | None:
    return _Search(terms).run()


def _with(stock: Stock, lot: _Lot, quantity: float) -> Stock:
    """What expires first stays in front."""
    is_last = not stock or stock[-1][0].last <= lot.last
    more = (*stock, (lot, quantity))
    return more if is_last else tuple(sorted(more, key=lambda pair: pair[0].last))


class _Search:
    def __init__(self, terms: PeriodData) -> None:
        self.terms, problem = terms, terms.problem
        self.pack, self.safety = problem.pack_size or 0.0, problem.safety_stock
        self.capacity = math.inf if problem.capacity is None else problem.capacity
        self.alive = terms.alive.tolist()
        self.serving = [terms.serving(t.unit_cost, terms.kept).tolist() for t in terms.tiers]
        self.carrying = [terms.carrying(t.unit_cost, terms.kept).tolist() for t in terms.tiers]
        self.fresh = [self._lot(0, terms.kept.tolist(), True, t.unit_cost) for t in terms.tiers]
        self.demanded = [0.0, *accumulate(terms.demand)]
        self.tiny = ROUNDING * max(terms.demand)
        self.is_open, self.arrivals = set(terms.open), {lot.first for lot in terms.given}
        self.labels: list[list[Label]] = [[] for _ in range(terms.count + 1)]

    def run(self) -> Deliveries | None:
        given = [
            (self._lot(lot.first, lot.kept, lot.expires, lot.unit_cost), lot.quantity or 0.0)
            for lot in self.terms.given
            if lot.kept
        ]
        self.labels[0].append((0.0, tuple(sorted(given, key=lambda pair: pair[0].last)), None))
        for t in range(self.terms.count):
            for cost, stock, orders in self._kept(t):
                alone = [self._sell(t, stock, 0.0)]
                if not alone[0].unsafe and (not alone[0].unmet or self.terms.loss < math.inf):
                    lost = alone[0].unmet and alone[0].unmet * self.terms.loss
                    self.labels[t + 1].append((cost + alone[0][0] + lost, alone[0].stock, orders))
                for tier in range(len(self.fresh)) if t in self.is_open else ():
                    self._deliver(t, tier, (cost, stock, orders), alone)
            self.labels[t] = []
        if not self.labels[-1]:
            return None
        deliveries, orders = {}, min(self.labels[-1], key=itemgetter(0))[2]
        while orders:
            t, deliveries[t], orders = orders
        return deliveries

    def _lot(self, first: int, kept: list[float], expires: bool, unit_cost: float) -> _Lot:
        terms, alive = self.terms, np.maximum(np.append(1.0, np.cumprod(kept)), 1e-150)
        holding = terms.holding(unit_cost)
        held = (holding * (np.cumsum(alive) - alive) / alive).tolist()
        last = first + len(kept) - 1 if expires else math.inf
        discount = unit_cost - terms.problem.unit_cost
        return _Lot(last, first, kept, holding, terms.wasting(unit_cost), discount, held)

    def _kept(self, t: int) -> Iterator[Label]:
        """Labels whose stock lasts longer have paid for more, so they compete among themselves."""
        seen, taken = set(), dict[int, int]()
        labels = sorted(self.labels[t], key=itemgetter(0))
        for label in labels:
            units = sum([quantity for lot, quantity in label[1] if lot.first <= t])
            lasts = bisect_right(self.demanded, self.demanded[t] + units - self.safety) - 1 - t
            cover, key = max(lasts, 0).bit_length(), round(units / (1e4 * self.tiny or 1.0))
            if key not in seen and taken.get(cover, 0) < (_WIDTH_IF_STOCKED if cover else _WIDTH):
                seen.add(key)
                taken[cover] = taken.get(cover, 0) + 1
                yield label

    def _sell(self, t: int, stock: Stock, cost: float) -> _Period:
        unmet, closing, left = self.terms.demand[t], 0.0, []
        excess = sum(q for lot, q in stock if lot.first <= t) - self.capacity if stock else 0.0
        for lot, quantity in stock:
            if lot.first > t:
                left.append((lot, quantity))
                continue
            thrown = min(max(excess, 0.0), quantity)
            sold = min(quantity - thrown, unmet)
            unmet, excess, quantity = unmet - sold, excess - thrown, quantity - thrown - sold
            cost += sold * lot.discount + thrown * lot.wasting
            if t >= lot.last:
                # Unless it served as safety stock, it would have been thrown away on arrival.
                cost += quantity * (lot.wasting - (not self.safety) * lot.held[t - lot.first])
            elif quantity > self.tiny:
                kept = lot.kept[t - lot.first]
                cost += quantity * (lot.holding + lot.wasting * (1 - kept))
                closing += quantity
                left.append((lot, quantity * kept))
        unsafe = self.safety * (1 - ROUNDING) - closing if t >= self.terms.guarded_from else 0.0
        return _Period(cost, unmet * (unmet > self.tiny), max(unsafe, 0.0), tuple(left))

    def _deliver(self, t: int, tier: int, label: Label, alone: list[_Period]) -> None:
        """Add a label for each period up to which a delivery in period t could last."""
        terms, (cost, stock, orders) = self.terms, label
        fixed, smallest = terms.problem.order_costs[t], terms.tiers[tier].smallest
        lot = _Lot(t + terms.life - 1, t, *self.fresh[tier][2:])
        serving, carrying = self.serving[tier], self.carrying[tier]
        room = self.capacity - sum(quantity for own, quantity in stock if own.first <= t)
        used = needed = spent = sold = 0.0
        for age in range(min(terms.life, terms.count - t)):
            if age == len(alone):
                alone.append(self._sell(t + age, alone[-1].stock, alone[-1].cost_so_far))
            if age and t + age in self.arrivals:
                there = sum(q for own, q in alone[age - 1].stock if own.first <= t + age)
                room = min(room, used + max(self.capacity - there, 0.0) / self.alive[age])
            so_far, unmet, unsafe, left = alone[age]
            before, expires = needed, t + age == lot.last
            if expires and unsafe:
                return
            served = unmet if serving[age] <= terms.loss else 0.0
            used, sold = used + served / self.alive[age], sold + served
            spent += unmet and unmet * min(serving[age], terms.loss)
            needed = max(needed, used + unsafe / self.alive[age])
            quantity = max(terms.in_packs(needed), smallest)
            reached, base = self.labels[t + age + 1], cost + fixed + so_far + spent
            options = []
            if needed and needed <= room * (1 + ROUNDING):
                options += [
                    (quantity, kept)
                    for kept in {needed if expires else min(quantity, room), needed}
                ]
            fewer = min(quantity - self.pack, room) if needed <= room or self.pack else room
            may_lose = terms.loss < math.inf and (needed - fewer) * self.alive[age] <= served
            if may_lose and max(before, smallest) <= fewer < needed:
                options.append((terms.in_packs(fewer), fewer))
            for ordered, kept in options:
                short = needed - kept if kept < needed * (1 - 2 * ROUNDING) else 0.0
                extra = short and short * self.alive[age] * (terms.loss - serving[age])
                surplus = kept + short - used
                extra += (ordered - kept) * lot.wasting + surplus * carrying[age + 1]
                rest = surplus * self.alive[age + 1]
                after = _with(left, lot, rest) if rest > self.tiny and not expires else left
                reached.append((base + extra, after, (t, ordered, orders)))
            is_dear = spent - sold * serving[0] > _STRETCH * fixed and t + age + 1 in self.is_open
            is_early = not needed and age > 1 and t + age in self.is_open and self._is_cheap(t, age)
            if needed > room or is_early or (is_dear and needed > smallest + self.pack):
                return

    def _is_cheap(self, t: int, later: int) -> bool:
        """Whether ordering so much later costs no more."""
        return self.terms.problem.order_costs[t + later] <= self.terms.problem.order_costs[t]
