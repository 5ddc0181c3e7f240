"""Tops up, trims or skips today's delivery, for the least expected cost now and later.

1. Choose the rhythm of the later deliveries, and a subsidy in place of their limits, by `later.py`.
2. For each item, simulate each size of today's order, followed by that rhythm.
3. Choose the sizes that keep today's terms exactly, by `knapsack.py`.
4. Compare that with ordering nothing today.
5. For few items whose method is not `quick`, improve on that by `rollout.py`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.engine.settings import Settings
from pyomo_models.kinds.stochastic.delivery.knapsack import cheapest_within
from pyomo_models.kinds.stochastic.delivery.later import LaterDeliveries, longest_interval
from pyomo_models.kinds.stochastic.delivery.lines import Curve, Line, Rhythm
from pyomo_models.kinds.stochastic.delivery.rollout import rolled_out
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.problems.delivery import DeliveryTerms


class _Effort(NamedTuple):
    #: A delivery has about so many paths and so many candidates in all.
    paths: int
    candidates: int
    #: The periods' weights fade over so many of the longest intervals.
    cycles: int
    #: A slower rhythm must be better by this share.
    margin: float


#: The method `quick` plans from a forecast, whose errors last for longer than the model has it.
#: That costs a slow rhythm the most, and so it has a margin.
_THOROUGH, _QUICK = _Effort(1500, 48, 3, 0.0), _Effort(400, 32, 2, 0.1)
_FEWEST_PATHS, _FEWEST_CANDIDATES = 48, 8
#: With so few items, chance decides when the next delivery is due, so several waits are tried.
_FEW = 5
#: A display that is short costs at least this many times all its line's costs.
_DISPLAY_PENALTY = 10.0


class DeliverySearch:
    """`sizes` are those of one unit of each item. All the items can be ordered today."""

    def __init__(
        self,
        problems: Sequence[Stochastic],
        sizes: Floats,
        terms: DeliveryTerms,
        settings: Settings,
    ) -> None:
        self._terms, self._sizes, self._is_few = terms, sizes, len(problems) <= _FEW
        effort = _QUICK if all(own.method == "quick" for own in problems) else _THOROUGH
        has_display = any(own.min_display for own in problems)
        #: Whether the items are simulated together, which knows no display.
        self.is_rolled_out = self._is_few and effort is _THOROUGH and not has_display
        means = np.array([np.mean(problem.demands[:28]) for problem in problems])
        flows = means * sizes
        #: The size of what sells in a period.
        self.flow = float(flows.sum())

        longest = longest_interval(problems, means, flows, terms)
        lead_time = max(problem.lead_periods for problem in problems)
        self._weights = weights = _weights(lead_time, longest, effort.cycles)
        paths = max(effort.paths // max(len(problems), 2), _FEWEST_PATHS)
        self._candidates = max(effort.candidates // len(problems), _FEWEST_CANDIDATES)
        self._lines = [
            Line(problem, size, weights, paths, int(settings.seed))
            for problem, size in zip(problems, sizes.tolist(), strict=True)
        ]
        self.later = LaterDeliveries(self._lines, flows, terms, weights, longest, effort.margin)

    def orders(self) -> Floats:
        """Return today's orders. They break the terms only if fixed orders leave no choice."""
        fixed = np.array([line.system.problem.fixed_order or 0.0 for line in self._lines])
        may_skip = not fixed.any()
        rhythms = self._rhythms(may_skip)
        options = [option for rhythm in rhythms for option in self._options(rhythm, may_skip)]
        if not options:
            is_too_much = fixed @ self._sizes > self._terms.maximum
            return fixed if is_too_much else self._without_terms(rhythms[0])
        proposals = np.array([orders for _, orders in sorted(options, key=lambda own: own[0])])
        if not self.is_rolled_out:
            return proposals[0]
        return rolled_out(self._lines, self._terms, self.later.interval, self._weights, proposals)

    def _rhythms(self, may_skip: bool) -> list[Rhythm]:
        """They differ in the wait until the next order."""
        interval = self.later.interval
        waits = list(range(1, interval + 2)) if self._is_few else [interval]
        if not self._is_few and interval > 1 and all(line.has_gaps for line in self._lines):
            # A shorter first wait can put the rhythm in step with the order days.
            waits.append(interval - 1)
        rhythms = [Rhythm(True, wait, interval) for wait in waits]
        if may_skip and 1 not in waits:
            rhythms.append(Rhythm(False, 1, interval))
        return list({self.later.order_periods(rhythm): rhythm for rhythm in rhythms}.values())

    def _options(self, rhythm: Rhythm, may_skip: bool) -> Iterator[tuple[float, Floats]]:
        """Yield the cost and the orders of each way to keep the terms today, with this rhythm."""
        reach = max(low for low, *_ in self._terms.ranges())
        curves = [self._curve(line, rhythm, reach) for line in self._lines]
        width, lines = max(len(own.orders) for own in curves), np.arange(len(curves))
        padded = [own.padded(width) for own in curves]
        orders, costs, sizes = map(np.array, zip(*padded, strict=True))
        # Each line's first candidate is to order nothing.
        choices: list[tuple[Indices | None, float]] = [(0 * lines, 0.0)] if may_skip else []
        for low, high, fee in self._terms.ranges() if rhythm.is_today else ():
            choices.append((cheapest_within(costs, orders * self._sizes[:, None], low, high), fee))
        for chosen, fee in choices:
            if chosen is not None:
                later = self.later.cost(rhythm, sizes[lines, chosen].sum(axis=0))
                yield float(costs[lines, chosen].sum()) + fee + later, orders[lines, chosen]

    def _without_terms(self, rhythm: Rhythm) -> Floats:
        curves = (self._curve(line, rhythm, 0.0) for line in self._lines)
        return np.array([orders[costs.argmin()] for orders, costs, _ in curves])

    def _curve(self, line: Line, rhythm: Rhythm, reach: float) -> Curve:
        curve = line.at(rhythm).todays_costs(self.later.subsidy, self._candidates, reach)
        problem = line.system.problem
        if not problem.min_display or problem.fixed_order is not None:
            return curve
        # A display gives way only to terms that leave no room for it.
        needed = line.at(rhythm._replace(is_today=True)).order_for_display()
        short = np.maximum(needed - curve.orders, 0.0)
        penalty = _DISPLAY_PENALTY * (abs(curve.costs).max() + self._terms.delivery_cost)
        penalties = penalty * (short > 0) * (1 + short / max(short.max(), 1e-9))
        return curve._replace(costs=curve.costs + penalties)


def _weights(lead_time: int, interval: int, cycles: int) -> Floats:
    """The weights are 1 for a cycle, fade over some `cycles`, and are then 0 for one more."""
    periods = max(cycles * interval, 7)
    fading = np.hanning(2 * periods + 1)[periods + 1 :]
    return np.hstack([np.ones(lead_time + interval + 1), fading, np.zeros(lead_time + interval)])
