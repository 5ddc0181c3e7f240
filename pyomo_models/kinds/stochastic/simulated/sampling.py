"""How long to simulate, on how many paths, and from which stream of random numbers.

A forecast is simulated as it is. The long run is measured once its start is forgotten. The weights
of the measured periods rise and fall gradually, because orders that come in regular cycles would
otherwise bias the mean by where the measurement happens to end.
"""

import hashlib
import math

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.cycles import LONGEST_CYCLE, CyclePlan
from pyomo_models.kinds.stochastic.simulated.paths import Sample
from pyomo_models.kinds.stochastic.system import System

#: At most this many lots may be on the shelf at once. The model's page states the limit.
MOST_LOTS = 400
#: A lot has decayed away once less than this share of it is left.
_TRACE = 1e-3
_SLOWEST_RECOVERY = 500
_LONGEST_MEMORY = 5000
_FEWEST_PATHS = 8
#: A standard error is estimated from at least this many paths.
_FEWEST_FOR_AN_ERROR = 64


def generator(system: System, seed: int, purpose: str) -> np.random.Generator:
    """Return a stream that depends only on the seed, the item's name and the purpose."""
    text = f"{seed}/{purpose}/{system.problem.name}".encode(errors="backslashreplace")
    return np.random.default_rng(int.from_bytes(hashlib.sha256(text).digest()[:16]))


class Sampler:
    def __init__(self, system: System, plan: CyclePlan, seed: int) -> None:
        self.system, self.seed = system, seed
        #: The stream for all that the search draws.
        self.random = generator(system, seed, "search")

        #: The periods for which a delivery stays on the shelf.
        self.stay = _stay(system, plan)
        #: The periods for which an order affects the stock.
        self.memory = system.lead_time + self.stay + _catching_up(system, plan)

    def for_search(self, effort: int) -> Sample:
        """Return new paths that hold about `effort` measured periods in all."""
        sample = self._sample(self.random, effort, self.memory, _FEWEST_PATHS)
        # The given lots are left out if they would outlast the warm-up.
        is_brief = self.system.problem.periods_to_clear <= self.memory + 2
        return sample._replace(has_given_lots=is_brief or not self.system.is_long_run)

    def for_report(self, effort: int, stretch: int = 1) -> Sample:
        """Return paths that the search never sees. `stretch` lengthens those of the long run."""
        # Orders can fall into a rhythm of several weeks, which the window must smooth out.
        shortest = 42 if self.system.count == 7 else 14
        memory = max(min(2 * stretch * self.memory, _LONGEST_MEMORY), 2 * self.memory, shortest)
        # Every rule is reported on the same draws, which makes their figures comparable.
        random = generator(self.system, self.seed, "report")
        return self.from_today(self._sample(random, effort, memory, _FEWEST_FOR_AN_ERROR))

    def from_today(self, sample: Sample) -> Sample:
        """Start paths of the long run from the given lots, with a longer warm-up for them."""
        problem = self.system.problem
        if not (problem.is_long_run and problem.is_measured_from_today):
            return sample
        weights = np.append(np.zeros(problem.periods_to_clear), sample.weights)
        return sample._replace(weights=weights, has_given_lots=True)

    def for_rollout(self, effort: int, largest: float = 0.0) -> Sample:
        """Return new paths from today's stock, for as long as an order of `largest` matters."""
        weights = self._fading(self.memory + 2 * self.stay, largest)
        return Sample(self.random, max(effort // len(weights), 2 * _FEWEST_PATHS), weights)

    def for_short_rollout(self, paths: int, largest: float = 0.0) -> Sample:
        """Return new paths from today's stock, for as long as today's order matters most."""
        return Sample(self.random, paths, self._fading(self.stay, largest))

    def _fading(self, periods: int, largest: float) -> Floats:
        """Return weights of 1 while today's order is in stock, which then fall to 0."""
        system, in_stock = self.system, self.memory
        if system.terms.breaks:
            # A discount counts at once, so the paths must last until its stock is sold or expired.
            selling = (largest + system.given_stock) / max(system.mean_demand, 1e-9)
            lasts = min(selling, system.life, LONGEST_CYCLE)
            in_stock = max(in_stock, system.lead_time + math.ceil(lasts))
        weights = np.append(np.ones(in_stock + 1), np.linspace(1, 0, periods + 2)[1:-1])
        if not self.system.is_long_run and len(weights) >= self.system.count:
            return np.ones(self.system.count)
        return weights

    def _sample(self, random: np.random.Generator, effort: int, memory: int, fewest: int) -> Sample:
        system = self.system
        weights = _window(memory) if system.is_long_run else np.ones(system.count)
        measured = float(weights.sum() / weights.max())
        paths = max(round(effort / measured), fewest)
        return Sample(random, paths, weights, has_given_lots=not system.is_long_run)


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
    stock = float(np.max(plan.level + plan.spread))
    # The stock is a random walk with the spare supply as its drift.
    by_drift = (variance / spare**2 + stock / abs(spare) / 4) if spare else math.inf
    if not system.has_backlog:
        by_drift = min(by_drift, stock**2 / max(variance, 1e-9), system.life)
    return math.floor(min(by_drift, _SLOWEST_RECOVERY))


def _stay(system: System, plan: CyclePlan) -> int:
    mean = max(system.mean_demand, 1e-9)
    stock = float(np.max(np.maximum(plan.level, plan.smallest) + plan.spread))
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
