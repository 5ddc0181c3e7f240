"""Today's order from a few small simulations, for a forecast that errs by more than a search gains.

1. Take the age rule with its typical parameters. With price breaks no parameters are typical, so
   they are tuned briefly.
2. Scan its shift, and keep the cheapest variant. For a fill rate, interpolate the one that just
   reaches it. The slope of the cost there is the price of a shortage.
3. Try the orders near the rule's own, each followed by the rule, and keep the cheapest. This is one
   rollout (Bertsekas and Castañón 1999, Journal of Heuristics 5). If a fill rate binds, the rule's
   own order stands.

For a brisk item with no fill rate, step 2 hardly changes today's order. It then waits until the
figures are measured, so that a backtest can do without it.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import OrderRule, Performance
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.stochastic.cycles import plan_cycles
from pyomo_models.kinds.stochastic.fill_rate import Target, out_of_reach, rolling_target
from pyomo_models.kinds.stochastic.min_max import MinMax
from pyomo_models.kinds.stochastic.simulated.age_family import AgeFamily
from pyomo_models.kinds.stochastic.simulated.measuring import mean_and_error, measure
from pyomo_models.kinds.stochastic.simulated.min_max_family import MinMaxFamily, imitation_of
from pyomo_models.kinds.stochastic.simulated.paths import Sample, simulate
from pyomo_models.kinds.stochastic.simulated.rollout import after_today, first_order, race
from pyomo_models.kinds.stochastic.simulated.rules import Rules
from pyomo_models.kinds.stochastic.simulated.sampling import Sampler
from pyomo_models.kinds.stochastic.simulated.search import NEVER, RuleFamily
from pyomo_models.kinds.stochastic.simulated.tuning import QUICK, tune
from pyomo_models.kinds.stochastic.system import System

#: The simulated periods for each variant in a scan, and behind a reported figure.
_SCANNING, REPORTING = 900, 5600
#: The shifts of a scan, in deviations of demand. A fill rate needs the wider range.
_SHIFTS = np.array([NEVER, -1, -0.6, -0.3, 0, 0.3, 0.6, 1])
_SHIFTS_FOR_A_TARGET = np.array(
    [NEVER, -3, -2, -1.4, -1, -0.6, -0.3, 0, 0.3, 0.6, 1, 1.5, 2.2, 4, 8, 30]
)
#: Further shifts to try, if the measured figures fall short of the fill rate.
_RETRIES = np.array([0.05, 0.12, 0.25, 0.5, 1, 3, 10])
#: The paths in each round of a rollout, and of its first pass over the sizes.
_ROLLOUT_PATHS, _FIRST_PASS_PATHS = (48, 160, 320, 640), (32,)
#: A rollout ends once no other order could save this share of the cost of one order cycle.
_NEGLIGIBLE = 0.06
#: The rollout tries so many orders on each side, this share of the deviation of demand apart.
_NEIGHBOURS, _RESOLUTION = 6, 0.2
_SCANNED_SIZES = 12
#: Below this mean demand in a period, or if the smallest order cannot sell in time, it may be best
#: to order nothing at all.
_SLOW = 2.0
#: The first guess of a price spreads an order's cost over at most this many periods.
_USUAL_CYCLE = 14
#: A tie goes so many steps above the rule's order, if the stock lasts for at most so many periods.
_GUARD, _GUARDED_PERIODS = 3, 5


class _Choice(NamedTuple):
    """The outcome of a scan, as rows of a family's parameters."""

    row: Floats
    #: The best row if there were no fill rate, and the price of a shortage that makes up for it.
    cheapest: Floats
    price: float = 0.0
    reaches_target: bool = True

    @property
    def target_binds(self) -> bool:
        """Where the cheapest row reaches the target, the scan gives that one array for both."""
        return self.row is not self.cheapest


class QuickSearch:
    """Raises OutOfReach if no variant of the rule reaches the problem's fill rate."""

    def __init__(self, system: System, seed: int) -> None:
        self.system, self.seed = system, seed
        self.has_target = system.problem.fill_rate is not None and system.expected_demand > 0
        self._priced = system.priced(likely_price(system) if self.has_target else 0.0)
        self._plan = plan_cycles(self._priced)
        self.sampler = Sampler(system, self._plan, seed)
        self._family = AgeFamily(system, self._plan)
        self.target: Target | None = (
            rolling_target(system, self.sampler) if self.has_target else None
        )
        self.order_now = self._rounded(self._todays_order())

    @property
    def price(self) -> float:
        return self._choice.price

    def performance(self) -> Performance:
        """Measure today's order and the rule that follows it."""
        for row in _retries(self._choice.row):
            performance = self.measure_after_today(self._family.single(row))
            if self.keeps_to_target(performance):
                break
        return performance

    def performance_without_target(self) -> Performance | None:
        """Measure the cheapest variant, or return None if that is the one in use."""
        if not self._choice.target_binds:
            return None
        return self.measure(self._family.single(self._choice.cheapest))

    def min_max(self, rule: OrderRule) -> tuple[MinMax, Performance]:
        """Measure the best min-max rule near the one that imitates `rule`."""
        is_long_run = self.system.is_long_run
        sample = self.sampler.for_watching(_SCANNING) if is_long_run else self._for_scans
        family = MinMaxFamily(self.system, self._plan, imitation_of(self.system, rule, sample))
        for row in _retries(self._scan(family, family.start).row):
            min_max = family.single(row)
            performance = self.measure(min_max.rules)
            if self.keeps_to_target(performance):
                break
        return min_max, performance

    def measure_after_today(self, rule: Rules) -> Performance:
        return self.measure(after_today(self.system, self.order_now, rule))

    def measure(self, rule: Rules) -> Performance:
        return measure(self.system, rule, self.sampler.for_report(REPORTING))

    def keeps_to_target(self, performance: Performance) -> bool:
        return self.target is None or bool(performance.flows.unmet <= self.target.allowed)

    @cached_property
    def _for_scans(self) -> Sample:
        return self.sampler.for_search(_SCANNING)

    @cached_property
    def _choice(self) -> _Choice:
        family = self._family
        choice = self._scan(family, self._tuned() if self.system.terms.breaks else family.typical)
        if not choice.reaches_target:
            most = self.measure(family.single(choice.row))
            raise out_of_reach(self.system, float(most.flows.unmet), self.seed)
        return choice

    def _tuned(self) -> Floats:
        family, priced = self._family, self._priced

        def costs(rows: Floats, effort: int) -> Floats:
            sample = self.sampler.for_search(effort)
            return simulate(priced, family.variants(rows), sample).cost.mean(axis=1)

        return tune(costs, family.typical, family.deviations, self.sampler.random, QUICK)

    def _todays_order(self) -> float:
        system = self.system
        if not (system.orders_today and system.expected_demand):
            return 0.0
        is_slow = system.mean_demand < max(_SLOW, system.terms.smallest / system.life)
        is_plain = not (self.has_target or is_slow or system.terms.breaks)
        rule = self._family.single(self._family.typical if is_plain else self._choice.row)
        own = first_order(system, rule, self.sampler)
        if self.has_target and self._choice.target_binds:
            return own
        return self._rolled_out(rule, own)

    def _rounded(self, order: float) -> float:
        """Round a weight to three digits, unless the supplier's terms could rule that out."""
        terms, rounded = self.system.terms, float(f"{order:.3g}")
        is_free = not (terms.step or terms.breaks) and terms.smallest <= rounded <= terms.largest
        return rounded if is_free else order

    def _rolled_out(self, rule: Rules, own: float) -> float:
        system, terms = self.system, self.system.terms
        phase = system.lead_time % system.count
        unit = float(self._family.units[phase])
        breaks = [size for size, _ in terms.breaks]
        centre = own
        # Order costs and price breaks give several local optima, so the range is scanned first.
        if any(system.problem.order_costs) or breaks:
            largest = 2 * max(float(self._plan.level[phase]), own) + unit
            spaced = [largest * (k + 1) / _SCANNED_SIZES for k in range(_SCANNED_SIZES)]
            centre = self._cheapest(rule, self._allowed([*spaced, own]), _FIRST_PASS_PATHS, own)
        step = max(terms.step, _RESOLUTION * unit)
        # With steps of a whole deviation, the far neighbours would only cost time.
        count = min(_NEIGHBOURS, 2 + int(2 * unit / step))
        near = [centre + step * k for k in range(-count, count + 1)]
        orders = [0.0, *self._allowed([*near, own, *breaks])]
        # In a tie, more stock costs nothing and guards against demand that no path has shown.
        # It is of no use to a shelf that is full for longer than such an order would stay.
        stay = system.lead_time + min(system.life, _GUARDED_PERIODS)
        is_full = system.given_stock > stay * system.mean_demand
        return self._cheapest(rule, orders, _ROLLOUT_PATHS, own if is_full else own + _GUARD * step)

    def _allowed(self, wanted: list[float]) -> list[float]:
        """Return the nearest sizes that the supplier accepts, in order and each once."""
        return sorted(set(self.system.terms.nearest(np.array(wanted)).tolist()))

    def _cheapest(
        self, rule: Rules, orders: list[float], paths: Sequence[int], usual: float
    ) -> float:
        rounds = (self.sampler.for_short_rollout(count, orders[-1]) for count in paths)
        cycle = float(self._plan.length[self.system.lead_time % self.system.count])
        return race(self.system, rule, np.array(orders), rounds, _NEGLIGIBLE * cycle, usual)

    def _scan(self, family: RuleFamily, row: Floats) -> _Choice:
        shifts = _SHIFTS if self.target is None else _SHIFTS_FOR_A_TARGET
        if self.system.has_backlog:
            shifts = shifts[1:]
        rows = _shifted(row, shifts)
        sample = self._for_scans
        outcomes = simulate(self.system, family.variants(rows), sample)
        cost, unmet = (mean_and_error(by_path)[0] for by_path in outcomes)
        best = int(cost.argmin())
        cheapest = rows[best]
        allowed = np.inf if self.target is None else self.target.allowed
        if self.target and unmet.min() < allowed - self.target.reserve:
            allowed -= self.target.reserve
        if unmet[best] <= allowed:
            return _Choice(cheapest, cheapest)
        reaching = best + np.flatnonzero(unmet[best:] <= allowed)
        if not len(reaching):
            return _Choice(rows[-1], cheapest, reaches_target=False)
        high = int(reaching[0])
        served = unmet[high - 1] - unmet[high]
        price = max(float((cost[high] - cost[high - 1]) / served), 0.0)
        if shifts[high - 1] == NEVER:
            return _Choice(rows[high], cheapest, price)
        share = (unmet[high - 1] - allowed) / served
        return _Choice(rows[high - 1] + share * (rows[high] - rows[high - 1]), cheapest, price)


def _retries(row: Floats) -> Iterator[Floats]:
    yield row
    yield from _shifted(row, _RETRIES)


def _shifted(row: Floats, shifts: Floats) -> Floats:
    rows = row[None].repeat(len(shifts), axis=0)
    rows[:, 0] += shifts
    return rows


def likely_price(system: System) -> float:
    """Guess the price of a shortage for the fill rate, as a newsvendor's for its critical ratio."""
    share = min(system.problem.fill_rate or 0.0, 0.9999)
    # A period that runs short loses about a quarter of its demand, which lowers the odds needed.
    odds = max(share / (1 - share) / 4, 2.0)
    cycle_demand = system.mean_demand * min(system.life, _USUAL_CYCLE)
    order_cost = max(system.problem.order_costs) / cycle_demand
    wasted_share = 1 / system.life + 1 - system.survival(0)
    overage = system.holding_cost + system.waste_cost * wasted_share + order_cost
    return max(overage * odds - system.underage_cost, 0.0)
