"""Simulates many rules on many paths at once, with common random numbers.

Each array has an entry for each pair of a variant of the rule and a path. The variants see the same
demands, so the difference between two of them is known far better than the cost of either.

The search charges each period the shortage that is expected of its stock, and not the one that is
drawn. That has the same mean and less variance, and it sees a costly shortage that is too rare to
be drawn.
"""

import math
from bisect import insort
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Inventory, OrderRule, Parcel, PeriodFlows
from pyomo_models.common.arrays import Broadcast, Floats
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers import interrupts

#: Demands are drawn for this many periods at a time.
_BLOCK = 28
#: After this many lots have been sold from, it is worth asking whether any demand is left.
_FEW_LOTS = 4


class Sample(NamedTuple):
    """The paths of one simulation."""

    random: np.random.Generator
    paths: int
    #: The weight of each period in the result. There are as many periods as weights.
    weights: Floats
    #: Whether to start from the given lots, or else from an empty shelf.
    has_given_lots: bool = True


class Outcomes(NamedTuple):
    """The weighted sums over the periods, by variant (rows) and path (columns)."""

    cost: Floats
    unmet: Floats


def simulate(system: System, rule: OrderRule, variants: int, sample: Sample) -> Outcomes:
    shape = variants, sample.paths
    cost, unmet = np.zeros((2, variants * sample.paths))
    priced = [(k, float(price)) for k, price in enumerate(system.unit_costs) if price]
    periods = Paths(system, variants, sample).run(rule, expects_shortage=True)
    for weight, flows in zip(sample.weights.tolist(), periods, strict=True):
        if weight:
            for k, price in priced:
                if isinstance(flows[k], np.ndarray):
                    cost += (weight * price) * flows[k]
            unmet += weight * flows.unmet
    return Outcomes(cost.reshape(shape), unmet.reshape(shape))


class Paths:
    """The state of every path, and the steps of one period."""

    def __init__(self, system: System, variants: int, sample: Sample) -> None:
        self.system, self.variants, self.sample = system, variants, sample
        self.size = variants * sample.paths
        self.backlog: Floats = np.zeros(self.size)
        self.parcels: list[Parcel] = []
        for lot in system.problem.given_lots if sample.has_given_lots else ():
            arrives = lot.arrives - 1
            quantity = np.full(self.size, lot.quantity)
            self._add(Parcel(quantity, arrives, lot.last - 1, arrives - lot.age))
        self._given_arrivals = {parcel.arrives for parcel in self.parcels}

    def run(self, rule: OrderRule, *, expects_shortage: bool = False) -> Iterator[PeriodFlows]:
        system = self.system
        deliveries: dict[int, Floats] = {}
        for period, (demand, for_freshest) in enumerate(self._demands()):
            order_cost: Broadcast = 0.0
            discount: Broadcast = 0.0
            due = period + system.lead_time
            if system.is_open(due):
                order = deliveries[due] = rule(Inventory(period, self.parcels, self.backlog))
                discount = system.terms.discount(order)
                if system.order_cost(due):
                    order_cost = system.order_cost(due) * (order > 0)
                self._add(Parcel(order.copy(), due, due + system.life - 1, due, is_ordered=True))
            written_off = self._receive(period)
            stock = self._total(period)
            unmet = self._sell(period, demand, for_freshest)
            expired = self._remove_expired(period)
            written_off = _plus(written_off, expired)
            closing_stock = np.maximum(stock - demand + unmet - expired, 0.0)
            backlog: Broadcast = self.backlog if system.has_backlog else 0.0
            distribution = system.demand(period)
            if expects_shortage and not distribution.is_certain:
                drawn, unmet = unmet, distribution.expected_shortage(stock)
                backlog = backlog + unmet - drawn if system.has_backlog else 0.0
            flows = PeriodFlows(
                order_cost=order_cost,
                discount=discount,
                delivery=deliveries.pop(period, 0.0),
                demand=demand,
                unmet=unmet,
                backlog=backlog,
                written_off=written_off,
                closing_stock=closing_stock,
                spoiled=self._decay(period) if system.decays else 0.0,
            )
            is_last = not system.is_long_run and period == system.count - 1
            yield self._with_run_out(flows) if is_last else flows

    def _demands(self) -> Iterator[tuple[Floats, Floats | None]]:
        """Yield each period's demand, and the part of it that takes the freshest stock."""
        system, random, periods = self.system, self.sample.random, len(self.sample.weights)
        share = system.problem.freshest_share
        for first in range(0, periods, _BLOCK):
            interrupts.checkpoint()
            drawn = np.empty((min(_BLOCK, periods - first), self.sample.paths))
            for phase in range(min(system.count, len(drawn))):
                alike = drawn[phase :: system.count]
                alike[:] = system.demand(first + phase).draw(random, alike.shape)
            for_freshest = drawn * share
            if 0 < share < 1 and system.problem.whole_units:
                for_freshest[:] = random.binomial(drawn.astype(np.int64), share)
            for demand, part in zip(drawn, for_freshest, strict=True):
                yield self._for_all(demand), self._for_all(part) if share else None

    def _for_all(self, by_path: Floats) -> Floats:
        """Repeat a draw for every variant."""
        repeated = np.empty((self.variants, len(by_path)))
        repeated[:] = by_path
        return repeated.ravel()

    def _add(self, parcel: Parcel) -> None:
        insort(self.parcels, parcel, key=lambda own: (own.last, own.born))

    def _on_hand(self, period: int) -> list[Parcel]:
        return [parcel for parcel in self.parcels if parcel.arrives <= period]

    def _total(self, period: int) -> Floats:
        total = np.zeros(self.size)
        for parcel in self._on_hand(period):
            total += parcel.quantity
        return total

    def _receive(self, period: int) -> Broadcast:
        """Serve the backlog from what has arrived, and return what must be written off."""
        system = self.system
        written_off: Broadcast = 0.0
        if period in self._given_arrivals:
            written_off = self._remove_expired(period, before=True)
        if system.is_ageless:
            self._merge_lasting(period)
        if system.has_backlog:
            self.backlog = _take(self._on_hand(period), self.backlog)
        if system.capacity < math.inf:
            excess = np.maximum(self._total(period) - system.capacity, 0.0)
            _take(self._on_hand(period), excess)
            written_off = _plus(written_off, excess)
        return written_off

    def _merge_lasting(self, period: int) -> None:
        """Keep all the stock that never expires in one parcel."""
        lasting = [parcel for parcel in self._on_hand(period) if parcel.last == math.inf]
        for parcel in lasting[1:]:
            lasting[0].quantity += parcel.quantity
            self.parcels = [own for own in self.parcels if own is not parcel]

    def _sell(self, period: int, demand: Floats, for_freshest: Floats | None) -> Floats:
        """Return the demand that is not met."""
        on_hand = self._on_hand(period)
        if for_freshest is None:
            unmet = _take(on_hand, demand)
        elif self.system.problem.freshest_share == 1:
            unmet = _take(on_hand[::-1], demand)
        else:
            unmet = _take(on_hand[::-1], for_freshest) + _take(on_hand, demand - for_freshest)
        if self.system.has_backlog:
            self.backlog = self.backlog + unmet
        return unmet

    def _remove_expired(self, period: int, *, before: bool = False) -> Broadcast:
        """Remove and add up the stock that cannot be sold after, or `before`, a period's sales."""
        last = period - 1 if before else period
        expired: Broadcast = 0.0
        kept: list[Parcel] = []
        for parcel in self.parcels:
            if parcel.last <= last and parcel.arrives <= period:
                expired += parcel.quantity
            # An old lot that is sold out on every path would only slow the simulation down.
            elif kept or before or parcel.quantity.any():
                kept.append(parcel)
        self.parcels = kept
        return expired

    def _decay(self, period: int) -> Broadcast:
        spoiled: Broadcast = 0.0
        for parcel in self._on_hand(period):
            lost = self._spoiling(parcel.quantity, 1 - self.system.survival(period - parcel.born))
            parcel.quantity -= lost
            spoiled += lost
        return spoiled

    def _spoiling(self, stock: Floats, chance: float) -> Floats:
        """Draw the units that spoil, each with the given chance.

        One variant gets binomial draws. Those cannot be common to variants whose stocks differ, so
        several get the mean plus or minus a deviation, rounded at random. That has the binomial's
        mean, has its variance to within 1/4, and never leaves the range from 0 to the stock.
        """
        random, mean = self.sample.random, stock * chance
        if not self.system.problem.whole_units:
            return mean
        if self.variants == 1:
            return random.binomial(stock.astype(np.int64), chance).astype(float)
        side, rounding = random.random((2, self.sample.paths))
        deviation = np.sqrt(np.maximum(mean * (1 - chance) - 0.25, 0.0))
        mean += deviation * self._for_all(np.sign(side - 0.5))
        return np.floor(mean + self._for_all(rounding))

    def _with_run_out(self, flows: PeriodFlows) -> PeriodFlows:
        """Sell what is left at the mean demand, oldest first."""
        system, end = self.system, self.system.count
        sold, expiring = np.zeros(self.size), np.zeros(self.size)
        for parcel in self.parcels:
            demand = system.demand_before(parcel.last + 1) - system.demand_before(end)
            selling = np.minimum(parcel.quantity, demand - sold)
            sold += selling
            expiring += parcel.quantity - selling
        return flows._replace(run_out_waste=expiring, left_over=sold, abandoned=self.backlog)


def _take(parcels: Sequence[Parcel], wanted: Floats) -> Floats:
    """Take units from the parcels in their order, and return those that are still wanted."""
    for number, parcel in enumerate(parcels, start=1):
        taken = np.minimum(parcel.quantity, wanted)
        parcel.quantity -= taken
        wanted = wanted - taken
        if number % _FEW_LOTS == 0 and not wanted.any():
            break
    return wanted


def _plus(one: Broadcast, other: Broadcast) -> Broadcast:
    """Add two flows, with no work on arrays if the first is a plain 0."""
    return other if isinstance(one, float) and not one else one + other
