"""Tops up, trims or skips today's delivery, for the least expected cost now and later.

The terms will bind on later days too. There they are relaxed: the supplier is taken to come every k
periods, and each unit of size earns a subsidy λ in place of the limit M. That leaves each item to
itself. With N later deliveries and the fee F, a rhythm costs

    max over λ of  Σ over the items of min (cost − λ·later size) + N·(F + λ·M),

where the minimum is over variants of the item's rule. λ is positive at a minimum and negative at a
maximum.

1. Choose k and λ by simulating a sample of the items.
2. For each item, simulate each size of today's order, followed by that rhythm.
3. Choose the sizes that keep today's terms exactly, by `knapsack.py`.
4. Compare that with ordering nothing today.
5. For few items whose method is not `quick`, improve on that by `rollout.py`.

Source: the Lagrangian relaxation of weakly coupled dynamic programmes, in Adelman and Mersereau
(2008), Operations Research 56(3).
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.engine.settings import Settings
from pyomo_models.kinds.stochastic.delivery.knapsack import cheapest_within
from pyomo_models.kinds.stochastic.delivery.lines import Curve, Line, Rhythm
from pyomo_models.kinds.stochastic.delivery.rollout import rolled_out
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.delivery import DeliveryTerms

_INTERVALS = (1, 2, 3, 4, 5, 7, 10, 14, 21, 28, 42, 56)
#: A delivery has about so many paths and so many candidates in all, and a line at least these.
_THOROUGH, _QUICK = (1500, 48), (400, 32)
_FEWEST_PATHS, _FEWEST_CANDIDATES = 48, 8
#: The rhythm is chosen on so many items, or on this share of them if that is more.
_SAMPLED, _SAMPLED_SHARE = 8, 0.25
#: With so few items, chance decides when the next delivery is due, so several waits are tried.
_FEW = 5
#: A display that is short costs at least this many times all its line's costs.
_DISPLAY_PENALTY = 10.0


class _Future(NamedTuple):
    """How the later deliveries keep the terms."""

    cost: float
    subsidy: float = 0.0
    #: This is F + λ·M.
    each_delivery: float = 0.0
    limit: float = 0.0


class DeliverySearch:
    """`sizes` are those of one unit of each item. All the items can be ordered today."""

    def __init__(
        self,
        problems: Sequence[Stochastic],
        sizes: Floats,
        terms: DeliveryTerms,
        settings: Settings,
    ) -> None:
        self._terms, self._sizes = terms, sizes
        self._is_thorough = any(own.method != "quick" for own in problems)
        means = np.array([np.mean(problem.demands[:28]) for problem in problems])
        self._flows = means * sizes
        self._longest = _longest_interval(problems, means, self._flows, terms)
        lead_time = max(problem.lead_periods for problem in problems)
        self._weights = _weights(lead_time, self._longest, 3 if self._is_thorough else 2)
        paths, candidates = _THOROUGH if self._is_thorough else _QUICK
        paths = max(paths // max(len(problems), 2), _FEWEST_PATHS)
        self._candidates = max(candidates // len(problems), _FEWEST_CANDIDATES)
        self._is_few = len(problems) <= _FEW
        #: Whether the items are simulated together, which knows no display.
        has_display = any(own.min_display for own in problems)
        self.is_rolled_out = self._is_few and self._is_thorough and not has_display
        #: The size of what sells in a period.
        self.flow = float(self._flows.sum())
        self._lines = [
            Line(problem, size, self._weights, paths, int(settings.seed))
            for problem, size in zip(problems, sizes.tolist(), strict=True)
        ]
        self._sample = _sampled(self._lines, self._flows)
        self._largest = self._lines[int(self._flows.argmax())]
        self.interval, self._future = self._best_rhythm()

    @property
    def binds_later(self) -> bool:
        """Whether the terms change what is ordered after today."""
        same = self._largest.order_periods(Rhythm(True, 1, 1))
        rhythm = Rhythm(True, self.interval, self.interval)
        return bool(self._future.subsidy) or self._largest.order_periods(rhythm) != same

    def orders(self) -> Floats:
        """Return today's orders. They break the terms only if fixed orders leave no choice."""
        interval = self.interval
        waits = list(range(1, interval + 2)) if self._is_few else [interval]
        if not self._is_few and interval > 1 and all(line.has_gaps for line in self._lines):
            # A shorter first wait can put the rhythm in step with the order days.
            waits.append(interval - 1)
        rhythms = [Rhythm(True, wait, interval) for wait in waits]
        fixed = np.array([line.system.problem.fixed_order or 0.0 for line in self._lines])
        may_skip = not fixed.any()
        if may_skip and (self._is_few or interval > 1):
            rhythms += [Rhythm(False, wait, interval) for wait in (waits if self._is_few else [1])]
        distinct = {self._largest.order_periods(rhythm): rhythm for rhythm in rhythms}
        options = [
            option for rhythm in distinct.values() for option in self._options(rhythm, may_skip)
        ]
        if not options:
            is_too_much = fixed @ self._sizes > self._terms.maximum
            return fixed if is_too_much else self._without_terms(rhythms[0])
        proposals = np.array([orders for _, orders in sorted(options, key=lambda own: own[0])])
        if self.is_rolled_out:
            return rolled_out(self._lines, self._terms, interval, self._weights, proposals)
        return proposals[0]

    def cost_of_terms(self) -> float:
        """Estimate by how much the terms raise the cost of a period."""
        daily = ((line.outlook(Rhythm(True, 1, 1)), weight) for line, weight in self._sample)
        without = sum(weight * float(own.variants.cost.min()) for own, weight in daily)
        return max(self._future.cost - without, 0.0) / float(self._weights[1:].sum())

    def _without_terms(self, rhythm: Rhythm) -> Floats:
        curves = (self._curve(line, rhythm, 0.0) for line in self._lines)
        return np.array([orders[costs.argmin()] for orders, costs, _ in curves])

    def _best_rhythm(self) -> tuple[int, _Future]:
        """The cost falls and then rises with the interval, so the search ends where it rises."""
        best, least = 1, _Future(math.inf)
        for interval in (own for own in _INTERVALS if own <= self._longest):
            future = self._relaxed(Rhythm(True, interval, interval))
            if future.cost > least.cost:
                break
            if future.cost < least.cost:
                best, least = interval, future
            if not future.each_delivery > 0:
                break
        return best, least

    def _relaxed(self, rhythm: Rhythm) -> _Future:
        outlooks = [(line.outlook(rhythm).variants, weight) for line, weight in self._sample]
        costs = np.array([weight * own.cost for own, weight in outlooks])
        sizes = np.array([weight * own.later_size for own, weight in outlooks])
        deliveries = float(self._weights[self._later_periods(rhythm)].sum())
        return min(_dual(costs, sizes, deliveries, *way) for way in self._terms.ranges())

    def _later_periods(self, rhythm: Rhythm) -> list[int]:
        periods = self._largest.order_periods(rhythm._replace(is_today=False))
        return [own for own in periods if own < len(self._weights) and self._weights[own]]

    def _later_cost(self, rhythm: Rhythm, sizes: Floats) -> float:
        """Return what the later deliveries add to their lines' costs. `sizes` are by period.

        A delivery that is within its limit makes up for no other. If it did, then skipping would
        always look good, as it makes the next delivery large.
        """
        future, periods = self._future, self._later_periods(rhythm)
        unearned = np.maximum(future.subsidy * (sizes[periods] - future.limit), 0.0)
        return float(self._weights[periods] @ (future.each_delivery + unearned))

    def _options(self, rhythm: Rhythm, may_skip: bool) -> Iterator[tuple[float, Floats]]:
        """Yield the cost and the orders of each way to keep the terms today, with this rhythm."""
        reach = max(low for low, *_ in self._terms.ranges())
        curves = [self._curve(line, rhythm, reach) for line in self._lines]
        width, lines = max(len(own.orders) for own in curves), np.arange(len(curves))
        orders, costs, sizes = map(
            np.array, zip(*(own.padded(width) for own in curves), strict=True)
        )
        choices: list[tuple[Indices | None, float]] = []
        if not rhythm.is_today or (may_skip and self.interval == 1 and not self._is_few):
            choices.append((0 * lines, 0.0))
        for low, high, fee in self._terms.ranges() if rhythm.is_today else ():
            choices.append((cheapest_within(costs, orders * self._sizes[:, None], low, high), fee))
        for chosen, fee in choices:
            if chosen is not None:
                later = self._later_cost(rhythm, sizes[lines, chosen].sum(axis=0))
                yield float(costs[lines, chosen].sum()) + fee + later, orders[lines, chosen]

    def _curve(self, line: Line, rhythm: Rhythm, reach: float) -> Curve:
        outlook, subsidy = line.outlook(rhythm), self._future.subsidy
        orders, costs, sizes = outlook.todays_costs(subsidy, self._candidates, reach)
        if line.system.problem.min_display and line.system.problem.fixed_order is None:
            # A display gives way only to terms that leave no room for it.
            due = rhythm if rhythm.is_today else Rhythm(True, rhythm.wait, rhythm.interval)
            short = np.maximum(line.outlook(due).order_for_display() - orders, 0.0)
            penalty = _DISPLAY_PENALTY * (abs(costs).max() + self._terms.delivery_cost)
            costs = costs + penalty * (short > 0) * (1 + short / max(short.max(), 1e-9))
        return Curve(orders, costs, sizes)


def _dual(
    cost: Floats, size: Floats, deliveries: float, low: float, high: float, fee: float
) -> _Future:
    """The relaxed cost is concave and piecewise linear in λ, and peaks where variants tie."""
    mean_size = size[np.arange(len(cost)), cost.argmin(axis=1)].sum() / max(deliveries, 1e-9)
    if low <= mean_size <= high or not deliveries:
        return _Future(float(cost.min(axis=1).sum()) + deliveries * fee, 0.0, fee)
    limit = low if mean_size < low else high
    steps = size[:, :, None] - size[:, None, :]
    ties = (cost[:, :, None] - cost[:, None, :])[steps > 1e-12] / steps[steps > 1e-12]
    subsidies = np.append(0.0, ties[ties > 0] if mean_size < low else ties[ties < 0])
    relaxed = (cost - subsidies[:, None, None] * size).min(axis=2).sum(axis=1)
    relaxed += deliveries * (fee + subsidies * limit)
    subsidy = float(subsidies[relaxed.argmax()])
    return _Future(float(relaxed.max()), subsidy, fee + subsidy * limit, limit)


def _longest_interval(
    problems: Sequence[Stochastic], means: Floats, flows: Floats, terms: DeliveryTerms
) -> int:
    """Return twice the interval that the minimum calls for, or the economic one for the fee."""
    rates = [
        (own.holding_cost + (own.holding_rate + own.decay_rate) * own.unit_cost) * own.period_length
        # Goods that expire are held for long only at the price of their waste.
        + (own.unit_cost + (own.price or 0.0)) / own.life**2 / 4
        for own in problems
    ]
    economic = math.sqrt(2 * terms.delivery_cost / max(float(means @ rates), 1e-12))
    filling = terms.minimum / max(float(flows.sum()), 1e-12)
    return math.ceil(min(2 * max(economic, filling) + 1, _INTERVALS[-1]))


def _weights(lead_time: int, interval: int, cycles: int) -> Floats:
    """The weights are 1 for a cycle, fade over some `cycles`, and are then 0 for one more."""
    periods = max(cycles * interval, 7)
    fading = np.hanning(2 * periods + 1)[periods + 1 :]
    return np.hstack([np.ones(lead_time + interval + 1), fading, np.zeros(lead_time + interval)])


def _sampled(lines: Sequence[Line], flows: Floats) -> list[tuple[Line, float]]:
    """Take lines in proportion to their flow, each with the number of lines that it stands for."""
    count = max(_SAMPLED, round(_SAMPLED_SHARE * len(lines)))
    if len(lines) <= count or not flows.any():
        return [(line, 1.0) for line in lines]
    order = np.argsort(flows, kind="stable")
    points = (np.arange(count) + 0.5) / count * flows.sum()
    hits = np.bincount(order[np.searchsorted(np.cumsum(flows[order]), points)])
    each = flows.sum() / count
    return [(lines[k], float(hits[k] * each / flows[k])) for k in np.flatnonzero(hits).tolist()]
