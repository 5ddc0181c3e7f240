"""What a supplier's terms cost after today.

They are relaxed: the supplier is taken to come every k periods, and each unit of size earns a
subsidy λ in place of the limits. That leaves each item to itself. λ is the slope of the items' cost
H(x) at the mean size x that keeps the limits, and so is positive at a minimum and negative at a
maximum. A delivery of the expected size S then costs

    F + min H(y) − H(x)    over    minimum ≤ y + S − x ≤ maximum

beyond its items' costs, where F is its fee. `frontier.py` has H. A simulation of a sample of the
items chooses k.

Source: the Lagrangian relaxation of weakly coupled dynamic programmes, in Adelman and Mersereau
(2008), Operations Research 56(3).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.delivery.frontier import Frontier
from pyomo_models.kinds.stochastic.delivery.lines import Line, Rhythm
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.delivery import DeliveryTerms

_SLOWER_INTERVALS = (2, 3, 4, 5, 7, 10, 14, 21, 28, 42, 56)
#: A slower rhythm is tried if the terms would bind on a day that is this share below the mean.
_LOW_DAY = 0.25
#: The sample has this share of the items, within these numbers.
_SAMPLED_SHARE, _FEWEST_SAMPLED, _MOST_SAMPLED = 0.25, 8, 40


class _Relaxation(NamedTuple):
    """One rhythm. The frontier and the mean size under the subsidy are those of one delivery."""

    interval: int
    frontier: Frontier
    subsidy: float
    size: float
    #: This is of all the periods, with the terms.
    cost: float = math.inf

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


class LaterDeliveries:
    """`flows` are the sizes that the lines sell in a period, and `weights` those of the periods.

    A slower rhythm, up to the interval `longest`, is chosen only if it saves the share `margin`.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        flows: Floats,
        terms: DeliveryTerms,
        weights: Floats,
        longest: int,
        margin: float,
    ) -> None:
        self._terms, self._weights, self._sample = terms, weights, _sampled(lines, flows)
        #: The calendar of the line that sells the most stands for that of the deliveries.
        self.order_periods = lines[int(flows.argmax())].order_periods
        self._best = self._best_rhythm(longest, margin)
        self.interval, self.subsidy = self._best.interval, self._best.subsidy

    @property
    def are_bound(self) -> bool:
        """Whether the terms change what is ordered after today."""
        usual, chosen = (self.order_periods(Rhythm(True, k, k)) for k in (1, self.interval))
        return bool(self.subsidy) or chosen != usual

    def cost(self, rhythm: Rhythm, sizes: Floats) -> float:
        """Take the subsidy back, and charge each delivery for the terms instead.

        `sizes` are by period. With the subsidy alone, one delivery's excess would make up for the
        others, and skipping would always look good, as it makes the next delivery large.
        """
        periods, weights = self._periods(rhythm), self._weights
        keeping = weights[periods] @ self._best.cost_of_keeping(self._terms, sizes[periods])
        return float(keeping + self.subsidy * sizes[1:] @ weights[1 : len(sizes)])

    def cost_of_terms(self) -> float:
        """Estimate by how much the terms raise the cost of a period."""
        daily = ((line.at(Rhythm(True, 1, 1)), count) for line, count in self._sample)
        without = sum(count * float(own.variants.cost.min()) for own, count in daily)
        return max(self._best.cost - without, 0.0) / float(self._weights[1:].sum())

    def _best_rhythm(self, longest: int, margin: float) -> _Relaxation:
        """The cost falls and then rises with the interval, so the search ends where it rises."""
        best = self._relaxed(1)
        for interval in (own for own in _SLOWER_INTERVALS if own <= longest):
            low_day = np.array([best.size * (1 - _LOW_DAY)])
            if not (best.subsidy > 0 or best.cost_of_keeping(self._terms, low_day)[0] > 0):
                break
            slower = self._relaxed(interval)
            if slower.cost > best.cost:
                break
            if slower.cost < best.cost - margin * abs(best.cost):
                best = slower
        return best

    def _relaxed(self, interval: int) -> _Relaxation:
        rhythm = Rhythm(True, interval, interval)
        variants = [(line.at(rhythm).variants, count) for line, count in self._sample]
        costs = np.array([count * own.cost for own, count in variants])
        later_sizes = np.array([count * own.later_size for own, count in variants])
        sizes = np.array([count * own.sizes for own, count in variants])
        periods = self._periods(rhythm)
        deliveries = max(float(self._weights[periods].sum()), 1e-9)
        frontier = Frontier(costs / deliveries, later_sizes / deliveries)

        ways = [(np.clip(frontier.best, low, high), fee) for low, high, fee in self._terms.ranges()]
        cheapest, _ = min(ways, key=lambda way: way[1] + frontier.cost(way[0]))
        subsidy = frontier.slope(float(cheapest)) if periods else 0.0
        chosen = np.arange(len(costs)), frontier.variants_at(subsidy)
        mean_size = float(later_sizes[chosen].sum()) / deliveries
        found = _Relaxation(interval, frontier, subsidy, mean_size)
        keeping = found.cost_of_keeping(self._terms, sizes[chosen].sum(axis=0)[periods])
        return found._replace(cost=float(costs[chosen].sum() + self._weights[periods] @ keeping))

    def _periods(self, rhythm: Rhythm) -> list[int]:
        periods = self.order_periods(rhythm._replace(is_today=False))
        return [own for own in periods if own < len(self._weights) and self._weights[own]]


def longest_interval(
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
    return math.ceil(min(2 * max(economic, filling) + 1, _SLOWER_INTERVALS[-1]))


def _sampled(lines: Sequence[Line], flows: Floats) -> list[tuple[Line, float]]:
    """Take lines in proportion to their flow, each with the number of lines that it stands for."""
    count = min(max(round(_SAMPLED_SHARE * len(lines)), _FEWEST_SAMPLED), _MOST_SAMPLED)
    if len(lines) <= count:
        return [(line, 1.0) for line in lines]
    flows = flows if flows.any() else np.ones(len(lines))
    order = np.argsort(flows, kind="stable")
    points = (np.arange(count) + 0.5) / count * flows.sum()
    hits = np.bincount(order[np.searchsorted(np.cumsum(flows[order]), points)])
    each = flows.sum() / count
    return [(lines[k], float(hits[k] * each / flows[k])) for k in np.flatnonzero(hits).tolist()]
