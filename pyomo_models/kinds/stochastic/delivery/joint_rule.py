"""A rule for all the items of a delivery together, which keeps its terms on every simulated path.

An item with the weighted stock y of the age rule, which orders q, is charged

    h(y + q) = a·(S − y − q)² below its level S, and b·(y + q − S)² above it.

Each item wants the q that is nearest to S − y. Packs are then added or taken off, each time where h
grows least for the size, until the total keeps the terms. The delivery is ordered if the fall in
Σh is more than its fee and a threshold.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.compiling import compilable, compiled
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.delivery.lines import Line
from pyomo_models.kinds.stochastic.simulated.age_family import AgeFamily
from pyomo_models.kinds.stochastic.simulated.paths import SteppedPaths
from pyomo_models.kinds.stochastic.terms import OrderSizes, nearest
from pyomo_models.problems.delivery import SIZE_ROUNDING, DeliveryTerms

#: Each item's parameters raise S, raise log a and log b, and are the weights w₀ and w₁. The last of
#: all is the threshold, as a share of the items' typical charges.
_DEVIATIONS, _THRESHOLD_DEVIATION = np.array([0.6, 0.5, 0.5, 0.15, 0.25]), 1.0
#: Goods with small packs are added in steps of this share of the deviation of demand.
_RESOLUTION = 0.25
_MOST_STEPS, _STRIDES = 200, 5


class _Charges(NamedTuple):
    """The tables have a row for each item, and a column for each path."""

    #: This is S − y.
    wanted: Floats
    below: Floats
    above: Floats
    threshold: Floats


class _Packs(NamedTuple):
    """Each array has an entry for each item. One that cannot be ordered has a largest of 0."""

    size: Floats
    step: Floats
    pack: Floats
    smallest: Floats
    largest: Floats


class JointRule:
    def __init__(self, lines: Sequence[Line], terms: DeliveryTerms, interval: int) -> None:
        """`interval` is the likely time between two deliveries."""
        self._lines, self._ranges = lines, np.array(terms.ranges())
        families = [AgeFamily(line.system, plan_cycles(line.system)) for line in lines]
        self._levels = [own.single(own.typical).levels[0] for own in families]
        self._weights = [own.typical[3:] for own in families]
        self._units = np.array([max(float(own.units.max()), 1e-9) for own in families])
        systems = [line.system for line in lines]
        costs = [
            own.underage_cost + own.waste_cost / own.life + own.holding_cost for own in systems
        ]
        #: The curvature of a newsvendor's cost is about this near its optimum.
        self._curvatures = 0.12 * np.array(costs) / self._units
        sizes = np.array([own.terms.sizes for own in systems]).T.copy()
        steps = np.maximum(sizes[0], _RESOLUTION * self._units)
        #: The least change of each item's order that is worth a trial.
        self.steps = np.where(sizes[0] > 0, sizes[0] * np.rint(steps / sizes[0].clip(1e-12)), steps)
        self._packs = _Packs(np.array([line.size for line in lines]), self.steps, *sizes)
        means = np.array([own.mean_demand for own in systems])
        start = np.zeros((len(lines), len(_DEVIATIONS)))
        start[:, 0], start[:, 3:] = (
            (interval - 1) * means / self._units,
            np.array(self._weights)[:, :2],
        )
        self.start: Floats = np.append(start, 0.0)
        self.deviations: Floats = np.append(np.tile(_DEVIATIONS, len(lines)), _THRESHOLD_DEVIATION)

    def costs(
        self, rows: Floats, weights: Floats, paths: int, first: Floats | None = None
    ) -> Floats:
        """Return the cost of each variant (rows) on each path.

        The variants are the rows of parameters or, with one row, today's orders in `first`.
        """
        variants = len(rows) if first is None else len(first)
        stepped = [
            SteppedPaths(line.system, line.sampler.with_weights(weights, paths), variants)
            for line in self._lines
        ]
        width = len(stepped[0].orders)
        by_path = np.repeat(rows, width // len(rows), axis=0).T
        shifts, below, above, *own_weights = (
            by_path[:-1].reshape(len(stepped), -1, width).swapaxes(0, 1)
        )
        curvatures = self._curvatures[:, None]
        threshold = by_path[-1] * float(self._curvatures @ self._units**2)
        charges = _Charges(
            np.empty(shifts.shape),
            curvatures * np.exp(below),
            curvatures * np.exp(above),
            threshold,
        )
        orders, fees, total = np.empty(shifts.shape), np.zeros(width), np.zeros(width)
        trial = np.empty(len(stepped))
        for period, weight in enumerate(weights):
            if period == 0 and first is not None:
                orders[:], fees[:] = np.repeat(first.T, width // variants, axis=1), 0.0
            else:
                largest = self._packs.largest.copy()
                for k, own in enumerate(stepped):
                    due = own.system.delivery_of(period)
                    largest[k] = largest[k] if due >= 0 else 0.0
                    charges.wanted[k] = self._levels[k][due] + shifts[k] * self._units[k]
                    for age, by_age in enumerate(own_weights if due >= 0 else ()):
                        basis = np.append(np.eye(3)[age], self._weights[k][3])
                        charges.wanted[k] -= by_age[k] * own.weighted_stock(basis)
                _decide(
                    charges,
                    self._packs._replace(largest=largest),
                    self._ranges,
                    orders,
                    fees,
                    trial,
                )
            total += weight * fees
            for own, order in zip(stepped, orders, strict=True):
                own.step(order)
        return (total + sum(own.cost for own in stepped)).reshape(variants, -1)


@compiled
def _decide(
    charges: _Charges, packs: _Packs, ranges: Floats, orders: Floats, fees: Floats, trial: Floats
) -> None:
    """Give each path's orders and fee. A row of `ranges` is a least size, a greatest and a fee."""
    for path in range(len(fees)):
        fees[path], best = 0.0, charges.threshold[path]
        for item in range(len(trial)):
            orders[item, path] = 0.0
        for way in range(len(ranges)):
            gain = _fit(charges, packs, path, ranges[way, 0], ranges[way, 1], trial)
            if gain - ranges[way, 2] > best:
                best, fees[path] = gain - ranges[way, 2], ranges[way, 2]
                for item in range(len(trial)):
                    orders[item, path] = trial[item]


@compilable
def _fit(
    charges: _Charges, packs: _Packs, path: int, low: float, high: float, trial: Floats
) -> float:
    """Fill `trial` with orders whose size is within a range, and return the fall in Σh."""
    total = 0.0
    for item in range(len(trial)):
        trial[item] = _allowed(packs, item, charges.wanted[item, path])
        total += packs.size[item] * trial[item]
    low, high = low * (1 - SIZE_ROUNDING), high * (1 + SIZE_ROUNDING)
    direction = 1.0 if total < low else -1.0
    for _ in range(_MOST_STEPS):
        if (total >= low) if direction > 0 else (total <= high):
            break
        chosen, least, moved_to = -1, np.inf, 0.0
        for item in range(len(trial)):
            gap = low - total if direction > 0 else total - high
            # A wide gap is closed in larger steps.
            step = packs.step[item]
            step *= max(gap // max(_STRIDES * step * packs.size[item], 1e-9), 1.0)
            if trial[item] <= packs.smallest[item] and (direction < 0 or not trial[item]):
                step = max(step, packs.smallest[item])
            order = _allowed(packs, item, trial[item] + direction * step)
            # Size beyond what the range needs is worth nothing.
            useful = min(abs(order - trial[item]) * packs.size[item], gap)
            if useful > 0:
                rise = (
                    _charge(charges, item, path, order) - _charge(charges, item, path, trial[item])
                ) / useful
                if rise < least:
                    chosen, least, moved_to = item, rise, order
        if chosen < 0:
            break
        total += packs.size[chosen] * (moved_to - trial[chosen])
        trial[chosen] = moved_to
    if not (low <= total <= high and total > 0):
        return -np.inf
    gain = 0.0
    for item in range(len(trial)):
        gain += _charge(charges, item, path, 0.0) - _charge(charges, item, path, trial[item])
    return gain


@compilable
def _allowed(packs: _Packs, item: int, wanted: float) -> float:
    if wanted <= packs.smallest[item] / 2 or not packs.largest[item]:
        return 0.0
    return nearest(OrderSizes(packs.pack[item], packs.smallest[item], packs.largest[item]), wanted)


@compilable
def _charge(charges: _Charges, item: int, path: int, order: float) -> float:
    short = charges.wanted[item, path] - order
    return short * short * (charges.below[item, path] if short > 0 else charges.above[item, path])
