"""How long to simulate, on how many paths, and from which stream of random numbers.

A forecast is simulated as it is. The long run is measured once its start is forgotten. The weights
of the measured periods rise and fall gradually, because orders that come in regular cycles would
otherwise bias the mean by where the measurement happens to end.
"""

import math
from collections.abc import Sequence

import numpy as np

from pyomo_models.checker.ordering import LOT, Inventory
from pyomo_models.common.arrays import Floats, Records
from pyomo_models.common.streams import stream
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.cycles import LONGEST_CYCLE, CyclePlan
from pyomo_models.kinds.stochastic.simulated.demand_table import draw, tabulate
from pyomo_models.kinds.stochastic.simulated.paths import Sample
from pyomo_models.kinds.stochastic.simulated.periods import Scenario, empty_shelves
from pyomo_models.kinds.stochastic.system import System
from pyomo_models.problems.shelf import GivenLot

#: At most this many lots may be on the shelf at once. The model's page states the limit.
MOST_LOTS = 400
#: A lot has decayed away once less than this share of it is left.
_TRACE = 1e-3
_SLOWEST_RECOVERY = 500
_LONGEST_MEMORY = 5000
_FEWEST_PATHS = 8
#: The number of paths is a multiple of this, as the processor takes so many in one step.
_LANES = 16
#: A standard error is estimated from at least this many paths.
_FEWEST_FOR_AN_ERROR = 64


class Sampler:
    def __init__(self, system: System, plan: CyclePlan, seed: int) -> None:
        self.system, self.seed = system, seed
        #: The periods for which a delivery stays on the shelf.
        self.stay = _stay(system, plan)
        #: The periods for which an order affects the stock.
        self.memory = system.dynamics.lead_time + self.stay + _catching_up(system, plan)
        #: The stream for all that the search draws.
        self.random = stream(seed, "search", system.problem.name)
        self._table = tabulate(system)
        self._start = _given_lots(system.problem.given_lots)
        self._reports: dict[tuple[int, int], Sample] = {}

    def for_search(self, effort: int) -> Sample:
        """Return new paths that hold about `effort` measured periods in all."""
        weights, paths = self._size(effort, self.memory, _FEWEST_PATHS)
        # The given lots are left out if they would outlast the warm-up.
        outlast = self.system.is_long_run and self.system.problem.periods_to_clear > self.memory + 2
        return self._drawn(self.random, weights, paths, starts_empty=outlast)

    def for_watching(self, effort: int) -> Sample:
        """As `for_search`, but the paths start as those of a report do."""
        return self._from_today(self.random, *self._size(effort, self.memory, _FEWEST_PATHS))

    def for_report(self, effort: int, stretch: int = 1) -> Sample:
        """Return paths that the search never sees. `stretch` lengthens those of the long run."""
        # Every rule is reported on the same draws, which makes their figures comparable.
        if (effort, stretch) not in self._reports:
            # Orders can fall into a rhythm of several weeks, which the window must smooth out.
            shortest = 42 if self.system.count == 7 else 14
            memory = max(min(2 * stretch * self.memory, _LONGEST_MEMORY), 2 * self.memory, shortest)
            random = stream(self.seed, "report", self.system.problem.name)
            weights, paths = self._size(effort, memory, _FEWEST_FOR_AN_ERROR)
            self._reports[effort, stretch] = self._from_today(
                random, weights, paths, is_report=True
            )
        return self._reports[effort, stretch]

    def for_rollout(self, effort: int, largest: float = 0.0) -> Sample:
        """Return new paths from today's stock, for as long as an order of `largest` matters."""
        weights = self._fading(self.memory + 2 * self.stay, largest)
        return self._drawn(self.random, weights, max(effort // len(weights), 2 * _FEWEST_PATHS))

    def for_short_rollout(self, paths: int, largest: float = 0.0) -> Sample:
        """Return new paths from today's stock, for as long as today's order matters most."""
        return self._drawn(self.random, self._fading(self.stay, largest), paths)

    def for_first_periods(self, periods: int, paths: int) -> Sample:
        return self.with_weights(np.ones(periods), paths)

    def with_weights(self, weights: Floats, paths: int) -> Sample:
        return self._drawn(self.random, weights, paths)

    @property
    def today(self) -> Inventory:
        """The given lots, on one path."""
        lots, quantities = self._start
        return Inventory(0, lots, quantities.reshape(-1, 1), np.zeros(1))

    def _fading(self, periods: int, largest: float) -> Floats:
        """Return weights of 1 while today's order is in stock, which then fall to 0."""
        system, in_stock = self.system, self.memory
        if system.terms.breaks:
            # A discount counts at once, so the paths must last until its stock is sold or expired.
            selling = (largest + system.given_stock) / max(system.mean_demand, 1e-9)
            lasts = min(selling, system.life, LONGEST_CYCLE)
            in_stock = max(in_stock, system.lead_time + math.ceil(lasts))
        if not system.is_long_run and in_stock + 1 + periods >= system.count:
            return np.ones(system.count)
        falling = [1 - period / (periods + 1) for period in range(1, periods + 1)]
        return np.array([1.0] * (in_stock + 1) + falling)

    def _size(self, effort: int, memory: int, fewest: int) -> tuple[Floats, int]:
        """Return the weights of the periods, and the number of paths."""
        if not self.system.is_long_run:
            return np.ones(self.system.count), max(round(effort / self.system.count), fewest)
        weights = _window(memory)
        return weights, max(round(effort * float(weights.max())), fewest)

    def _from_today(
        self, random: np.random.Generator, weights: Floats, paths: int, *, is_report: bool = False
    ) -> Sample:
        """Start paths of the long run from the given lots, with a longer warm-up for them."""
        problem = self.system.problem
        if problem.is_long_run and problem.is_measured_from_today:
            weights = np.append(np.zeros(problem.periods_to_clear), weights)
        starts_empty = not problem.is_measured_from_today
        return self._drawn(random, weights, paths, is_report=is_report, starts_empty=starts_empty)

    def _drawn(
        self,
        random: np.random.Generator,
        weights: Floats,
        paths: int,
        *,
        is_report: bool = False,
        starts_empty: bool = False,
    ) -> Sample:
        """The paths of a report are independent, so that their spread gives a standard error."""
        system, share = self.system, self.system.problem.freshest_share
        shape = len(weights), _LANES * math.ceil(paths / _LANES)
        demand = freshest = draw(system, self._table, random, shape, is_stratified=not is_report)
        if 0 < share < 1 and system.problem.whole_units:
            freshest = random.binomial(demand.astype(np.int64), share).astype(float)
        elif 0 < share < 1:
            freshest = share * demand
        scenario = Scenario(
            order_costs=system.order_costs,
            tiers=system.terms.tiers,
            table=self._table,
            demand=demand,
            freshest=freshest,
            spoilage_seed=int(random.integers(2**62)) if system.decays else 0,
            weights=weights,
            is_search=not is_report,
        )
        lots, quantities = _given_lots([]) if starts_empty else self._start
        shelves = empty_shelves(system.dynamics, len(lots), *shape)
        return Sample(scenario, lots, quantities, shelves)


def _given_lots(given: Sequence[GivenLot]) -> tuple[Records, Floats]:
    """Return the lots in the order of their expiry and their age, and the units in each."""
    ordered = sorted(given, key=lambda lot: (lot.last, lot.arrives - lot.age))
    lots = [
        (lot.arrives - 1, lot.last - 1, lot.arrives - 1 - lot.age, False, row)
        for row, lot in enumerate(ordered)
    ]
    return np.array(lots, LOT), np.array([lot.quantity for lot in ordered], dtype=float)


def _window(memory: int) -> Floats:
    """Return weights that are 0 during the warm-up, then rise and fall, and add up to 1.

    They are a Hann window averaged over whole weeks, so every weekday has the same weight.
    """
    weeks = np.ones(7 * math.ceil(max(3 * memory, 21) / 7))
    smoothed = np.convolve(weeks, np.hanning(2 * memory + 2)[1:-1])
    weights = np.append(np.zeros(memory + 2), smoothed)
    return weights / weights.sum()


def _catching_up(system: System, plan: CyclePlan) -> int:
    """Return the periods that the stock needs to recover, if the largest order is barely enough."""
    spare = system.largest_supply - system.mean_demand
    if not system.is_long_run or spare > system.mean_demand:
        return 0
    variance = float(system.moments(0, system.count)[1].mean())
    stock = float((plan.level + plan.spread).max())
    # The stock is a random walk with the spare supply as its drift.
    by_drift = (variance / spare**2 + stock / abs(spare) / 4) if spare else math.inf
    if not system.has_backlog:
        by_drift = min(by_drift, stock**2 / max(variance, 1e-9), system.life)
    return math.floor(min(by_drift, _SLOWEST_RECOVERY))


def _stay(system: System, plan: CyclePlan) -> int:
    mean = max(system.mean_demand, 1e-9)
    stock = float((np.maximum(plan.level, plan.smallest) + plan.spread).max())
    turnover = max(stock / mean, float(plan.length.max()), 1.0)
    # The stock that the freshest-first customers pass over waits for the other customers.
    oldest_share = 1 - system.problem.freshest_share
    stay = turnover
    if not system.is_ageless:
        lasts = system.life
        if system.decays:
            ages = range(1, MOST_LOTS + 2)
            lasts = min(lasts, next((a for a in ages if system.survival(0, a) < _TRACE), math.inf))
        stay = min(lasts, turnover / oldest_share if oldest_share else math.inf)
        lots = min(stay, math.inf if system.is_long_run else system.count)
        if lots > MOST_LOTS:
            raise InputError(
                f"stock would stay on the shelf for more than {MOST_LOTS} periods, which is the "
                "limit",
                cure='give longer periods, such as period_length = "1 week", or a shelf_life',
                about=["periods", "period_length", "shelf_life"],
            )
    return math.ceil(min(stay, 2 * LONGEST_CYCLE if system.is_long_run else system.count))
