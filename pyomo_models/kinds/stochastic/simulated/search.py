"""The search by simulation: tune a family of rules, choose today's order, and measure the result.

A fill rate allows U unmet units. A first price λ for them is the lowest at which the cycle plan
keeps to U. The rule is then tuned on cost + λ·(u/2 + 3·max(u − U, 0)), which is least at u = U even
if the true price is half or three times λ. A scan of the rule's shift finds the cheapest variant
that keeps to U beyond doubt. The slope of the cost there is the price that is reported.
"""

import math
from functools import partial
from itertools import takewhile
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_models.checker.ordering import OrderRule, Performance
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.min_max import MinMax
from pyomo_models.kinds.stochastic.simulated.age_family import AgeFamily
from pyomo_models.kinds.stochastic.simulated.measuring import mean_and_error, measure
from pyomo_models.kinds.stochastic.simulated.min_max_family import MinMaxFamily, imitation_of
from pyomo_models.kinds.stochastic.simulated.paths import Outcomes, Sample, simulate
from pyomo_models.kinds.stochastic.simulated.rollout import (
    after_today,
    best_first_order,
    first_order,
)
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.simulated.tuning import QUICK, THOROUGH, tune
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.solvers.time_limit import Clock

#: The simulated periods behind a comparison of a few rules, a reported figure, and a fill rate.
_CHOOSING, _REPORTING, _CALIBRATING = 16_000, 80_000, 160_000
#: The simulated periods for which a rule is watched, so that a min-max rule can imitate it.
_WATCHING = 4000
#: The shifts of the first scan for a fill rate, in deviations of demand.
_SHIFTS = np.array([-2, -1, -0.6, -0.3, -0.15, 0, 0.15, 0.3, 0.6, 1, 2, 4, 8, 30, 1000])
#: A simulated fill rate must clear its target by this many standard errors.
_MARGIN = 2.0
#: A shift that makes a rule order nothing.
NEVER = -1e15
#: If an order affects the stock for more periods than this, the tuning has half the generations.
_LONG_MEMORY = 100
#: The rollout multiplies the price of a shortage by this.
_ABOVE_THE_TIE = 1.2


class RuleFamily(Protocol):
    """Rules that differ in a row of parameters, of which the first raises the stock."""

    start: Floats
    #: How far each parameter may be off at the start. It is 0 for one that is not tuned.
    deviations: Floats

    def variants(self, rows: Floats) -> Rules: ...


class Simulated(NamedTuple):
    performance: Performance
    order_now: float
    shortage_price: float = 0.0


class SimulatedSearch:
    """`allowed` is the most unmet demand that a fill rate allows, or None if there is none."""

    def __init__(
        self,
        system: System,
        seed: int,
        allowed: float | None,
        price: float = 0.0,
        clock: Clock | None = None,
    ) -> None:
        self.system, self.allowed, self.price = system, allowed, price
        self.clock = clock or Clock()
        self.plan = plan_cycles(system.priced(price))
        self.sampler = Sampler(system, self.plan, seed)

    def find_price(self) -> None:
        """Set the first price for the fill rate, by bisection on its logarithm."""
        system = self.system
        order_cost = max(system.problem.order_costs) / max(system.mean_demand, 1e-9)
        scale = (system.holding_cost + system.waste_cost + order_cost) or 1.0
        low, high = 1e-4 * scale, 1e4 * scale
        for _ in range(7):
            price = math.sqrt(low * high)
            family = AgeFamily(system, plan_cycles(system.priced(price)))
            unmet = self._simulate(family, family.start[None], 4000).unmet.mean()
            if unmet > (self.allowed or 0.0):
                low = price
            else:
                high = price
        self.price, self.plan = high, plan_cycles(system.priced(high))
        self.sampler = Sampler(system, self.plan, self.sampler.seed)

    def best_rule(self, *, with_rollout: bool = True) -> Simulated:
        family = AgeFamily(self.system, self.plan)
        rows, self.price = self._candidates(family, THOROUGH)
        for row in rows:
            found = self.starting_today(family.single(row), with_rollout=with_rollout)
            if self.keeps_to_target(found.performance):
                break
        return found

    def starting_today(self, rule: Rules, *, with_rollout: bool = True) -> Simulated:
        """Choose today's order for a rule, and measure the two together."""
        system = self.system
        orders = [first_order(system, rule, self.sampler)]
        if with_rollout and system.orders_today and self.clock.seconds_left() > 0:
            orders.insert(0, self._rolled_out(rule, orders[0]))
        # The rule's own order is kept if the rollout's would miss the fill rate.
        for order in dict.fromkeys(orders):
            performance = self.measure(after_today(system, order, rule))
            if self.keeps_to_target(performance):
                break
        return Simulated(performance, order, self.price)

    def imitation_of(self, rule: OrderRule) -> MinMax:
        return imitation_of(self.system, rule, self.sampler.for_watching(_WATCHING))

    def min_max_rules(self, imitation: MinMax) -> list[MinMax]:
        """Return the best min-max rule, and then those to try if it misses the fill rate."""
        family = MinMaxFamily(self.system, self.plan, imitation)
        return [family.single(row) for row in self._candidates(family, QUICK)[0]]

    def first_on_target(self, rules: list[MinMax]) -> tuple[MinMax, Performance]:
        for rule in rules:
            performance = self.measure(rule.rules)
            if self.keeps_to_target(performance):
                break
        return rule, performance

    def measure(self, rule: Rules, stretch: int = 1) -> Performance:
        return measure(self.system, rule, self.for_report(stretch))

    def for_report(self, stretch: int = 1) -> Sample:
        return self.sampler.for_report(
            _REPORTING if self.allowed is None else _CALIBRATING, stretch
        )

    def keeps_to_target(self, performance: Performance) -> bool:
        return self.allowed is None or bool(performance.flows.unmet <= self.allowed)

    def _simulate(self, family: RuleFamily, rows: Floats, effort: int) -> Outcomes:
        return simulate(self.system, family.variants(rows), self.sampler.for_search(effort))

    def _scores(self, family: RuleFamily, rows: Floats, effort: int) -> Floats:
        outcomes = self._simulate(family, rows, effort)
        cost, unmet = outcomes.cost.mean(axis=1), outcomes.unmet.mean(axis=1)
        if self.allowed is None:
            return cost
        return cost + self.price * (unmet / 2 + 3 * np.maximum(unmet - self.allowed, 0.0))

    def _candidates(
        self, family: RuleFamily, efforts: tuple[int, ...]
    ) -> tuple[list[Floats], float]:
        """Return the best row, then those to try if it misses the fill rate; and the price."""
        scores = partial(self._scores, family)
        # A long path holds more periods than the early generations ask for, so half of them do.
        efforts = efforts[::2] if self.sampler.memory > _LONG_MEMORY else efforts
        in_time = takewhile(lambda _: self.clock.seconds_left() > 0, efforts)
        tuned = tune(scores, family.start, family.deviations, self.sampler.random, in_time)
        rows = np.array([family.start, tuned, tuned])
        # Ordering nothing can be best, and lies too far from the start for the tuning to find.
        if self.allowed is None and not self.system.has_backlog:
            rows[2, 0] = NEVER
        best = rows[scores(rows, _CHOOSING).argmin()]
        return (
            ([best], 0.0) if self.allowed is None else self._calibrated(family, best, self.allowed)
        )

    def _calibrated(
        self, family: RuleFamily, row: Floats, allowed: float
    ) -> tuple[list[Floats], float]:
        def shifted(shifts: Floats) -> Floats:
            rows = np.tile(row, (len(shifts), 1))
            rows[:, 0] += shifts
            return rows

        coarse = self._simulate(family, shifted(_SHIFTS), _CHOOSING)
        unmet, error = mean_and_error(coarse.unmet)
        missing = np.flatnonzero(unmet - _MARGIN * error > allowed).max(initial=0)
        reaching = np.flatnonzero(unmet + _MARGIN * error <= allowed).min(initial=len(_SHIFTS) - 1)
        cheapest = reaching + int(coarse.cost.mean(axis=1)[reaching:].argmin())
        if cheapest > reaching:
            # More stock than the target needs costs less, so the target does not bind.
            return list(shifted(_SHIFTS[cheapest:])), 0.0
        shifts = np.linspace(_SHIFTS[min(missing, reaching)], _SHIFTS[reaching], 8)
        fine = self._simulate(family, shifted(shifts), _CALIBRATING)
        fine_unmet, fine_error = mean_and_error(fine.unmet)
        safe = np.flatnonzero(fine_unmet + _MARGIN * fine_error <= allowed)
        by_cost = safe[np.argsort(fine.cost.mean(axis=1)[safe], kind="stable")]
        shifts = np.append(shifts[by_cost[:3]], _SHIFTS[reaching:])
        price = _slope(coarse.cost.mean(axis=1), unmet, allowed)
        return list(shifted(shifts)), self.price if price is None else price

    def _rolled_out(self, rule: Rules, own_order: float) -> float:
        phase = self.system.lead_time % self.system.count
        level, unit = float(self.plan.level[phase]), AgeFamily(self.system, self.plan).units[phase]
        # At the price itself two orders tie, and the smaller one would miss the fill rate.
        priced = self.system.priced(_ABOVE_THE_TIE * self.price)
        return best_first_order(priced, rule, self.sampler, own_order, level, unit)


def _slope(cost: Floats, unmet: Floats, allowed: float) -> float | None:
    """Return the lowest price at which the best of these rules keeps to what is allowed."""
    reaches = unmet <= allowed
    if reaches.all() or not reaches.any():
        return None
    # Each row holds the prices at which one rule that reaches overtakes each that does not.
    prices = (cost[reaches, None] - cost[~reaches]) / (unmet[~reaches] - unmet[reaches, None])
    return max(float(prices.max(axis=1).min()), 0.0)
