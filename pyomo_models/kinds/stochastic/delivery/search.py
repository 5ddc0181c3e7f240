"""Tops up, trims or skips today's delivery, for the least expected cost now and later.

The terms will bind on later days too. There they are relaxed: the supplier is taken to come every k
periods, and each unit of size earns a subsidy λ in place of the limits. That leaves each item to
itself. λ is the slope of the items' cost H(x) at the mean size x that keeps the limits, and so is
positive at a minimum and negative at a maximum. A later delivery of the expected size S then costs

    F + min H(y) − H(x)    over    minimum ≤ y + S − x ≤ maximum,

beyond its items' costs, where F is its fee. `frontier.py` has H.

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
from pyomo_models.kinds.stochastic.delivery.frontier import Frontier
from pyomo_models.kinds.stochastic.delivery.knapsack import cheapest_within
from pyomo_models.kinds.stochastic.delivery.lines import Curve, Line, Rhythm
from pyomo_models.kinds.stochastic.delivery.rollout import rolled_out
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.delivery import DeliveryTerms

#: A forecast's errors last for longer than the model has it, which costs a slower rhythm more. So
#: that must be better by this share.
_MARGIN = 0.1
#: A slower rhythm is tried if the terms would bind on a day that is this share below the mean.
_LOW_DAY = 0.25
_INTERVALS = (2, 3, 4, 5, 7, 10, 14, 21, 28, 42, 56)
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
    """How the later deliveries keep the terms. Its costs and sizes are those of one delivery."""

    frontier: Frontier
    subsidy: float
    #: The mean size under that subsidy.
    size: float

    def cost_of_keeping(self, terms: DeliveryTerms, sizes: Floats) -> Floats:
        """Return the fee of deliveries with these sizes, and the cost of fitting them to the terms.

        One that is smaller than the mean by d is like a mean one under limits that are higher by d.
        """
        frontier, lower = self.frontier, self.size - sizes
        ways = [
            fee + frontier.cost(np.clip(frontier.best, low + lower, high + lower))
            for low, high, fee in terms.ranges()
        ]
        return np.min(ways, axis=0) - frontier.cost(np.array(self.size))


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
        self.interval, self._cost, self._future = self._best_rhythm()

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
        if may_skip and 1 not in waits:
            rhythms.append(Rhythm(False, 1, interval))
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
        return max(self._cost - without, 0.0) / float(self._weights[1:].sum())

    def _without_terms(self, rhythm: Rhythm) -> Floats:
        curves = (self._curve(line, rhythm, 0.0) for line in self._lines)
        return np.array([orders[costs.argmin()] for orders, costs, _ in curves])

    def _best_rhythm(self) -> tuple[int, float, _Future]:
        """The cost falls and then rises with the interval, so the search ends where it rises."""
        best = 1, *self._relaxed(Rhythm(True, 1, 1))
        margin = 0.0 if self._is_thorough else _MARGIN
        for interval in (own for own in _INTERVALS if own <= self._longest):
            _, least, last = best
            sizes = np.array([last.size * (1 - _LOW_DAY)])
            if not (last.subsidy > 0 or last.cost_of_keeping(self._terms, sizes)[0] > 0):
                break
            cost, future = self._relaxed(Rhythm(True, interval, interval))
            if cost > least:
                break
            if cost < least - margin * abs(least):
                best = interval, cost, future
        return best

    def _relaxed(self, rhythm: Rhythm) -> tuple[float, _Future]:
        outlooks = [(line.outlook(rhythm).variants, weight) for line, weight in self._sample]
        costs, later_sizes, sizes = (
            np.array([weight * own[k] for own, weight in outlooks]) for k in range(3)
        )
        periods, lines = self._later_periods(rhythm), np.arange(len(costs))
        deliveries = max(float(self._weights[periods].sum()), 1e-9)
        frontier = Frontier(costs / deliveries, later_sizes / deliveries)
        ways = [
            (fee + float(frontier.cost(size := np.clip(frontier.best, low, high))), float(size))
            for low, high, fee in self._terms.ranges()
        ]
        subsidy = frontier.slope(min(ways)[1]) if periods else 0.0
        chosen = frontier.variants_at(subsidy)
        future = _Future(frontier, subsidy, float(later_sizes[lines, chosen].sum()) / deliveries)
        keeping = future.cost_of_keeping(self._terms, sizes[lines, chosen].sum(axis=0)[periods])
        return float(costs[lines, chosen].sum() + self._weights[periods] @ keeping), future

    def _later_periods(self, rhythm: Rhythm) -> list[int]:
        periods = self._largest.order_periods(rhythm._replace(is_today=False))
        return [own for own in periods if own < len(self._weights) and self._weights[own]]

    def _later_cost(self, rhythm: Rhythm, sizes: Floats) -> float:
        """Take the subsidy back, and charge each later delivery for the terms instead.

        `sizes` are by period. With the subsidy alone, one delivery's excess would make up for the
        others, and skipping would always look good, as it makes the next delivery large.
        """
        future, periods = self._future, self._later_periods(rhythm)
        keeping = self._weights[periods] @ future.cost_of_keeping(self._terms, sizes[periods])
        return float(keeping + future.subsidy * sizes[1:] @ self._weights[1 : len(sizes)])

    def _options(self, rhythm: Rhythm, may_skip: bool) -> Iterator[tuple[float, Floats]]:
        """Yield the cost and the orders of each way to keep the terms today, with this rhythm."""
        reach = max(low for low, *_ in self._terms.ranges())
        curves = [self._curve(line, rhythm, reach) for line in self._lines]
        width, lines = max(len(own.orders) for own in curves), np.arange(len(curves))
        orders, costs, sizes = map(
            np.array, zip(*(own.padded(width) for own in curves), strict=True)
        )
        choices: list[tuple[Indices | None, float]] = []
        if may_skip:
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
