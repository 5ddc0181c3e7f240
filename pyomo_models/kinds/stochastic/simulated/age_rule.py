"""The ordering rule that sees the stock's ages.

Run the stock on hand and on order forward to the delivery, at the mean demand. Of each lot that is
then left, let u be the part that the mean demand sells before it expires, and e the excess. With r
its remaining life and m the shelf life, the stock counts as

    y = Σ (w₀ + w₁·(m − r)/(m − 1) + w₂/r)·(u + w₃·e) − backlog.

If y is below the reorder point, order the level less y, to the nearest size that is allowed. Level
and reorder point are those of the cycle plan, moved by the tuned parameters.

Source: the estimated waste of Broekmeulen and van Donselaar (2009), Computers & Operations
Research 36(11), and the weights by age of Haijema and Minner (2019), International Journal of
Production Economics 209.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import Inventory, Parcel
from pyomo_models.common.arrays import Broadcast, Floats
from pyomo_models.kinds.stochastic.cycles import CyclePlan, has_lot_sizes
from pyomo_models.kinds.stochastic.system import System

#: Lots are pooled in spans of this many periods from twice as many back, and so on by its powers.
_POOL_GROWTH = 4


class RuleParameters(NamedTuple):
    """One rule's parameters, or an array of each for many variants."""

    #: Raises the level and the reorder point, in deviations of demand.
    shift: Broadcast = 0.0
    #: Raises the level, as a share of the demand in the cycle.
    stretch: Broadcast = 0.0
    #: Raises the reorder point, in deviations of demand.
    threshold: Broadcast = 0.0
    #: These are w₀ to w₃.
    weight: Broadcast = 1.0
    age_weight: Broadcast = 0.0
    expiry_weight: Broadcast = 0.0
    excess_weight: Broadcast = 0.0


def tuning_unit(system: System, plan: CyclePlan, phase: int) -> float:
    """Return the unit of a shift: the deviation of demand or, if that is small, half a pack."""
    return max(float(plan.spread[phase]), system.terms.step / 2)


class AgeRule:
    def __init__(self, system: System, plan: CyclePlan, parameters: RuleParameters) -> None:
        self.system, self.plan, self.parameters = system, plan, parameters
        #: Whether a given lot outlasts the first order, and so sells after lots that arrive later.
        self._is_overtaken = any(
            lot.last > system.lead_time + system.life for lot in system.problem.given_lots
        )
        self._weights: dict[float, Broadcast] = {}
        self._targets: dict[int, tuple[Broadcast, Broadcast]] = {}

    def __call__(self, inventory: Inventory) -> Floats:
        phase = (inventory.period + self.system.lead_time) % self.system.count
        level, reorder_point = self._targets.get(phase) or self._target(phase)
        stock = self._weighted_stock(inventory)
        wanted = level - stock
        if self.system.terms.breaks:
            wanted = np.maximum(wanted, self.plan.smallest[phase])
        return self.system.terms.nearest(wanted) * (stock < reorder_point)

    def _target(self, phase: int) -> tuple[Broadcast, Broadcast]:
        plan, own, unit = self.plan, self.parameters, tuning_unit(self.system, self.plan, phase)
        level = plan.level[phase] + own.shift * unit + own.stretch * plan.demand[phase]
        reorder_point = level - self.system.terms.step / 2
        if has_lot_sizes(self.system):
            reorder_point = plan.reorder_point[phase] + (own.shift + own.threshold) * unit
        if self.system.is_long_run:
            self._targets[phase] = level, reorder_point
        return level, reorder_point

    def _weighted_stock(self, inventory: Inventory) -> Floats:
        """Return y. Stock is measured by how far it reaches along the cumulative mean demand."""
        system, today = self.system, inventory.period
        delivery = today + system.lead_time
        share = 0.0 if system.has_backlog else system.problem.freshest_share
        by_today, by_delivery = system.demand_before(today), system.demand_before(delivery)

        def demand_until(period: float) -> float:
            """Add up the demand for the oldest stock until the delivery, and all demand after."""
            by_then = system.demand_before(period)
            if period <= delivery:
                return (1 - share) * (by_then - by_today)
            return (1 - share) * (by_delivery - by_today) + (by_then - by_delivery)

        at_delivery = demand_until(delivery)
        reach = -inventory.backlog
        reach_after: Broadcast = at_delivery
        weighted = np.zeros(len(reach))
        for parcel, quantity in self._projected(inventory, share):
            if parcel.arrives > today and not system.has_backlog:
                # An empty lot must change nothing, as one simulation lists it and another does not.
                arrival = np.maximum(reach, demand_until(parcel.arrives))
                reach = np.where(quantity > 0, arrival, reach) if self._is_overtaken else arrival
            unlimited = reach + quantity
            reach = np.minimum(unlimited, demand_until(parcel.last + 1))
            if parcel.last >= delivery:
                reach_before, reach_after = reach_after, np.maximum(reach, at_delivery)
                counted = reach_after - reach_before
                if parcel.last < math.inf:
                    counted += self.parameters.excess_weight * (unlimited - reach)
                weighted += self._weight(parcel.last - delivery + 1) * counted
        if system.has_backlog:
            weighted -= np.maximum(at_delivery - reach, 0.0)
        return weighted

    def _projected(self, inventory: Inventory, share: float) -> Iterator[tuple[Parcel, Floats]]:
        """Yield each lot with what decay and the freshest-first demand leave until the delivery."""
        system, today = self.system, inventory.period
        delivery = today + system.lead_time
        lots = []
        wanted: Broadcast = 0.0
        served_from = delivery
        for parcel in reversed(_pooled(system, inventory)):
            if parcel.arrives > delivery:
                continue
            quantity, first = parcel.quantity, max(parcel.arrives, today)
            if system.decays:
                quantity = quantity * system.survival(first - parcel.born, delivery - first)
            if share and first < delivery:
                newly = system.demand_before(served_from) - system.demand_before(first)
                wanted, served_from = wanted + share * max(newly, 0.0), min(first, served_from)
                taken = np.minimum(quantity, wanted)
                quantity, wanted = quantity - taken, wanted - taken
            lots.append((parcel, quantity))
        return reversed(lots)

    def _weight(self, remaining: float) -> Broadcast:
        if remaining not in self._weights:
            own, life = self.parameters, self.system.life
            age = max(life - remaining, 0) / (life - 1) if 1 < life < math.inf else 0.0
            weight = own.weight + own.age_weight * age + own.expiry_weight / remaining
            self._weights[remaining] = np.maximum(weight, 0.0)
        return self._weights[remaining]


def _pooled(system: System, inventory: Inventory) -> list[Parcel]:
    """Pool the ordered lots that came in neighbouring periods long ago, whose ages hardly differ.

    A pool is a span of the calendar. If it went by a lot's place in the list, the order would
    depend on whether a simulation still lists the lots that are empty.
    """
    pools: list[Parcel] = []
    last_span = None
    for parcel in inventory.parcels:
        span = _span_of(system, inventory.period, parcel.arrives) if parcel.is_ordered else None
        if span is None:
            pools.append(parcel)
        elif span == last_span:
            pools[-1].quantity = pools[-1].quantity + parcel.quantity
        else:
            middle = span[len(span) // 2]
            pools.append(Parcel(parcel.quantity, middle, middle + system.life - 1, middle))
        last_span = span
    return pools


def _span_of(system: System, today: int, arrives: int) -> range | None:
    """Return the periods of arrival that are pooled with this one, or None if it stands alone."""
    delivery, width = today + system.lead_time, 1
    while 2 * _POOL_GROWTH * width <= delivery - arrives:
        width *= _POOL_GROWTH
    if width == 1:
        return None
    latest = delivery - (delivery - arrives) // width * width
    earliest = int(max(latest - width + 1, system.lead_time, today - system.life + 1))
    if arrives > today:
        return range(max(earliest, today + 1), latest + 1)
    return range(min(earliest, arrives), min(latest, today) + 1)


def _typical(system: System) -> Floats:
    """Return the parameters that tuning gives on average.

    The numbers are means of tuned rules, for shelf lives of 2 to 8 and a margin near the unit cost.
    They depend on the share of customers who take the freshest stock, and so leave the old unsold.
    """
    if system.life == math.inf:
        return np.array(RuleParameters(weight=0.9))
    share = system.problem.freshest_share
    # A few customers for the oldest stock are enough to clear it.
    blocking = share**3
    return np.array(
        RuleParameters(
            shift=-0.65 * share,
            weight=0.85 - 0.45 * blocking if system.life > 2 else 0.6 - 0.2 * blocking,
            age_weight=0.9 * blocking,
            expiry_weight=0.9 * blocking * (system.life > 3),
            excess_weight=0.55,
        )
    )


class AgeFamily:
    """The rules around one cycle plan, with where to start tuning and how far that may be off."""

    def __init__(self, system: System, plan: CyclePlan) -> None:
        self.system, self.plan = system, plan
        variation = float(plan.spread.sum() / max(plan.demand.sum(), 1e-9))
        # The weights matter only in as far as demand is uncertain.
        doubt = min(4 * variation, 1.0)
        expires = 1 < system.life < math.inf
        is_sized = has_lot_sizes(system)
        varies = len(set(plan.demand[plan.length > 0])) > 1
        deviations = RuleParameters(
            shift=0.5,
            stretch=0.15 if is_sized else 0.1 * doubt * varies,
            threshold=0.6 * is_sized,
            weight=0.2 * doubt,
            age_weight=0.3 * doubt * (expires and system.life > 2),
            expiry_weight=0.25 * doubt * (expires and system.life > 3),
            excess_weight=0.3 * doubt * expires,
        )
        self.start: Floats = np.array(RuleParameters(excess_weight=0.5 * doubt))
        self.deviations: Floats = np.array(deviations)
        #: Where the tuning ends on average for daily deliveries, which serves if there is no time.
        self.typical: Floats = self.start + doubt * (_typical(system) - self.start)

    def variants(self, rows: Floats, paths: int) -> AgeRule:
        return AgeRule(self.system, self.plan, RuleParameters(*np.repeat(rows.T, paths, axis=1)))

    def single(self, row: Floats) -> AgeRule:
        return AgeRule(self.system, self.plan, RuleParameters(*row.tolist()))
