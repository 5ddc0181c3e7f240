"""What one item costs if its supplier comes at a given rhythm.

All rhythms and orders are simulated on the same paths. The periods have weights that fade to 0, so
that it hardly matters where in its cycle a rhythm ends.
"""

import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.problem import Stochastic
from pyomo_models.kinds.stochastic.simulated.age_family import AgeFamily
from pyomo_models.kinds.stochastic.simulated.display import least_order
from pyomo_models.kinds.stochastic.simulated.paths import Log, Sample, simulate
from pyomo_models.kinds.stochastic.simulated.quick import likely_price
from pyomo_models.kinds.stochastic.simulated.rollout import first_order
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.simulated.search import NEVER
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.problems.shelf import RUN_OUT_PERIODS

#: The variants of an item's rule hold this much more stock, in deviations of demand.
_SHIFTS = np.array([NEVER, -3, -1.8, -1, -0.5, 0, 0.5, 1, 1.8, 3, 6, 12])


class Rhythm(NamedTuple):
    #: Whether there is an order today. The next is so many periods on, and the others so far apart.
    is_today: bool
    wait: int
    interval: int


class Variants(NamedTuple):
    """Each array has an entry for each variant of a rule, or for each of today's orders."""

    #: These two are weighted by the periods. The size is that of the orders after today's.
    cost: Floats
    later_size: Floats
    #: The expected size of the order in each period (columns).
    sizes: Floats

    def at(self, subsidy: float) -> Floats:
        return self.cost - subsidy * self.later_size


class Curve(NamedTuple):
    """Today's orders of one line, the cost of each with its subsidy, and their `Variants.sizes`."""

    orders: Floats
    costs: Floats
    sizes: Floats

    def padded(self, width: int) -> "Curve":
        rows = np.minimum(np.arange(width), len(self.orders) - 1)
        return Curve(*(own[rows] for own in self))


class Line:
    """`size` is that of one unit of the item, in the supplier's measure."""

    def __init__(
        self, problem: Stochastic, size: float, weights: Floats, paths: int, seed: int
    ) -> None:
        self.size, self._weights, self._paths, self._seed = size, weights, paths, seed
        self._problem = problem
        self._at_rhythms: dict[tuple[int, ...], LineAtRhythm] = {}

    @cached_property
    def system(self) -> System:
        system = System(_over(self._problem, len(self._weights)))
        has_target = self._problem.fill_rate is not None and system.expected_demand > 0
        return system.priced(likely_price(system)) if has_target else system

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.system, plan_cycles(self.system), self._seed)

    @cached_property
    def sample(self) -> Sample:
        return self.sampler.with_weights(np.trim_zeros(self._weights, "b"), self._paths)

    @property
    def has_gaps(self) -> bool:
        """Whether some periods before the last order can have none."""
        periods = self._possible_periods
        return bool(periods) and len(periods) < periods[-1]

    def late_waste_cost(self, orders: Floats) -> Floats:
        """Estimate the cost of the waste of today's orders that the fading weights leave out.

        Without it, a slow item that keeps for long would be a free way to fill a minimum.
        """
        system, weights = self.system, self._weights
        end = system.lead_time + system.life
        unseen = 1 - weights[int(end) - 1] if end <= len(weights) else 1.0
        if end == math.inf or not unseen:
            return np.zeros(len(orders))
        mean = end * system.mean_demand
        deviation = math.sqrt(end * float(np.mean(system.variances))) + 1e-9
        excess = (system.given_stock + np.append(0.0, orders) - mean) / deviation
        # Demand is taken to be logistic, which is close to normal and has this closed form.
        left = deviation * np.logaddexp(0.0, 1.72 * excess) / 1.72
        return unseen * system.waste_cost * (left[1:] - left[0])

    def order_periods(self, rhythm: Rhythm) -> tuple[int, ...]:
        """An order that falls on a day with none is placed on the next day that has one."""
        periods, due = [0] if rhythm.is_today else [], rhythm.wait
        for period in self._possible_periods:
            if period >= due:
                periods.append(period)
                due = period + rhythm.interval
        return tuple(periods)

    def at(self, rhythm: Rhythm) -> "LineAtRhythm":
        periods = self.order_periods(rhythm)
        if periods not in self._at_rhythms:
            self._at_rhythms[periods] = LineAtRhythm(self, periods)
        return self._at_rhythms[periods]

    @cached_property
    def _possible_periods(self) -> list[int]:
        system = self.system
        return [period for period in range(1, system.count) if system.delivery_of(period) >= 0]


class LineAtRhythm:
    """One line, if it can be ordered only in some periods."""

    def __init__(self, line: Line, periods: Sequence[int]) -> None:
        # The line keeps this object, and a cycle would leave both to the garbage collector.
        self._line: Line = weakref.proxy(line)
        self._system = line.system.ordering_only_in(periods)
        self._family = AgeFamily(self._system, plan_cycles(self._system))
        self._rows = np.tile(self._family.typical, (len(_SHIFTS), 1))
        self._rows[:, 0] += _SHIFTS

    @cached_property
    def variants(self) -> Variants:
        return self._simulated(self._family.variants(self._rows))

    def todays_costs(self, subsidy: float, count: int, reach: float) -> Curve:
        """Return about `count` orders for today, and the cost of each with the later orders.

        The later orders earn the subsidy. One of today's orders alone has the size `reach`.
        """
        costs = self.variants.at(subsidy)
        variant = int(costs.argmin())
        if not self._system.orders_today:
            return Curve(np.zeros(1), costs[[variant]], self.variants.sizes[[variant]])
        rule = self._family.single(self._rows[variant])
        orders = self._candidates(rule, count, reach)
        found = self._simulated(rule.starting_with(orders))
        return Curve(orders, found.at(subsidy) + self._line.late_waste_cost(orders), found.sizes)

    def order_for_display(self) -> float:
        system = self._system
        return least_order(system, self._line.sample, 0.0) if system.problem.min_display else 0.0

    def _candidates(self, rule: Rules, count: int, reach: float) -> Floats:
        """They lie close together near the rule's own order, and further apart away from it."""
        system, line = self._system, self._line
        if system.problem.fixed_order is not None:
            return np.array([system.problem.fixed_order])
        terms, own = system.terms, first_order(system, rule, line.sampler)
        spread = float(self._family.units[system.lead_time])
        step = max(terms.step, 2.5 * spread / count, 1e-9)
        alone = reach / line.size if line.size else 0.0
        side = count // 2
        above = _spaced(step, max(3 * spread, own / 2, side * step), side)
        below = _spaced(step, max(own * (1 - 1 / side), side * step), side)
        far = own + above[-1] * np.array([2.0, 5.0])
        wanted = np.hstack([own, own + above, own - below, far[far < alone]])
        exact = terms.rounded_up(np.array([alone, self.order_for_display()]))
        orders = np.hstack([0.0, terms.nearest(wanted), exact, terms.tiers[1:, 0]])
        # A weight is ordered to three digits.
        return np.unique(orders if terms.step else _to_three_digits(orders, *terms.sizes[1:]))

    def _simulated(self, rules: Rules) -> Variants:
        sample = self._line.sample
        weights = sample.scenario.weights
        log = Log(ordered=np.zeros((rules.variants, len(weights))))
        cost = simulate(self._system, rules, sample, log).cost.mean(axis=1)
        sizes = log.ordered * (self._line.size / sample.paths)
        return Variants(cost, sizes[:, 1:] @ weights[1:], sizes)


def _spaced(step: float, furthest: float, count: int) -> Floats:
    """Return distances from one step to the furthest, whose gaps grow and are at least a step."""
    numbers = np.arange(count)
    return np.maximum(step * (furthest / step) ** (numbers / (count - 1)), step * (numbers + 1))


def _to_three_digits(orders: Floats, least: float, most: float) -> Floats:
    scales = 10 ** (2 - np.floor(np.log10(np.maximum(orders, 1e-9))))
    return np.where(orders > 0, np.clip(np.ceil(orders * scales - 1e-9) / scales, least, most), 0.0)


def _over(problem: Stochastic, periods: int) -> Stochastic:
    """Return the problem over at least so many periods. The last week of a forecast repeats."""
    if problem.is_long_run:
        return problem.changed({"periods": periods})
    known = len(problem.demands)
    if known >= periods:
        return problem

    def longer(values: Sequence[float]) -> list[float]:
        last = list(values[-RUN_OUT_PERIODS:])
        return [*values, *last * math.ceil(periods / len(last))][:periods]

    changes: dict[str, Any] = {"periods": periods}
    for name in ("forecast", "forecast_sd", "order_cost"):
        if isinstance(values := getattr(problem, name), tuple) and len(values) == known:
            changes[name] = tuple(longer(values))
    # A longer forecast is as valid as this one, and to validate it would take as long as a search.
    fields = {name: vars(problem)[name] for name in problem.model_fields_set}
    return problem.model_construct(**fields | changes)
