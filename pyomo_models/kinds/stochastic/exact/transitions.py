"""What one period does to a shelf: every outcome of its demand and its decay, with the chances.

A shelf is a row of whole numbers, the stock at each age from 0. A key packs it into one integer,
with a digit for each age. A backlog of b units comes with an empty shelf, and has the key −b. If
ages make no difference, there is only one digit.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.ordering import PeriodFlows
from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.kinds.stochastic.exact.limits import Limits, NotExact
from pyomo_models.kinds.stochastic.system import System

#: An outcome with less probability than this is left out.
_NEGLIGIBLE = 1e-19
_MOST_AGES = 62


class Branches(NamedTuple):
    """The outcomes of some shelves. Each has the shelf's row, the key it leads to, and a chance."""

    rows: Indices
    keys: Indices
    chances: Floats


class ShelfModel:
    def __init__(self, system: System, limits: Limits) -> None:
        self.system, self.limits = system, limits
        if system.life == math.inf and not system.is_ageless:
            raise NotExact("its decay depends on an age that no shelf_life limits")
        if not system.problem.is_measured_from_today:
            raise NotExact("its stock lasts for too many periods")
        self.ages = 1 if system.is_ageless else int(system.life)
        if self.ages > _MOST_AGES:
            raise NotExact(f"its shelf life is more than {_MOST_AGES} periods")
        #: The given lots by their period of arrival: the stock at each age, and what has expired.
        self.given: dict[int, Indices] = {}
        self.expired: dict[int, float] = {}
        self._place_given_lots()
        in_one_digit = min(limits.orders.max(), system.terms.largest) + self._largest_given()
        self.radix = 2**62 if self.ages == 1 else int(in_one_digit) + 1
        if self.radix**self.ages > 2**62:
            raise NotExact("its stock can be spread over its ages in too many ways")
        self.places = self.radix ** np.arange(self.ages, dtype=np.int64)

    def decode(self, keys: Indices) -> tuple[Indices, Indices]:
        """Return the stock by age, and the backlog."""
        return np.maximum(keys, 0)[:, None] // self.places % self.radix, np.maximum(-keys, 0)

    def encode(self, stock: Indices, backlog: Indices) -> Indices:
        return sum((stock[:, age] * place for age, place in enumerate(self.places)), -backlog)

    def net_stock(self, keys: Indices) -> Indices:
        stock, backlog = self.decode(keys)
        return stock.sum(axis=1) - backlog

    def receive(self, period: int, keys: Indices, sizes: Floats) -> tuple[Indices, Flags]:
        """Return each state's shelf after each delivery, and whether it is within the limit."""
        stock, backlog = self.decode(np.repeat(keys, len(sizes)))
        stock += self.given.get(period, 0)
        stock[:, 0] += np.tile(sizes.astype(np.int64), len(keys))
        total = stock.sum(axis=1)
        if self.system.has_backlog:
            stock, backlog = _less_oldest(stock, backlog), np.maximum(backlog - total, 0)
            total = stock.sum(axis=1)
        fits = np.minimum(total, self.system.capacity) <= self.limits.stock
        shape = len(keys), len(sizes)
        return self.encode(stock, backlog).reshape(shape), fits.reshape(shape)

    def outcome_counts(self, period: int, keys: Indices) -> Indices:
        """Count the outcomes of each shelf's demand, or a little more."""
        _, counts, _ = self._demand_range(period, np.minimum(self.net_stock(keys), self._room))
        return counts * (counts + 1) // 2 if self._is_mixed else counts

    def sell(self, period: int, keys: Indices) -> tuple[Branches, PeriodFlows, Floats]:
        """Write off what does not fit, meet the demand, and write off what expires.

        Return the outcomes, with the keys of the next period's ages; each shelf's expected flows;
        and the chance that its backlog passes the limit.
        """
        demand = self.system.demand(period)
        stock, backlog = self.decode(keys)
        excess = np.maximum(stock.sum(axis=1) - self._room, 0)
        stock = _less_oldest(stock, excess)
        total = stock.sum(axis=1)

        lowest, counts, most = self._demand_range(period, total - backlog)
        rows, steps = _branch(counts)
        units = lowest[rows] + steps
        at_least = np.append(np.cumsum(demand.probabilities[::-1])[::-1], 0.0)
        # Any demand beyond the last outcome leaves the same shelf.
        chances = np.where(steps == counts[rows] - 1, at_least[units], demand.probabilities[units])
        rows, units, chances, freshest = self._split_by_end(rows, units, chances, total)

        left = stock.T[:, rows].T
        if self.system.problem.freshest_share:
            left = _less_oldest(left[:, ::-1], freshest)[:, ::-1]
        left = _less_oldest(left, units - freshest)
        waiting = np.zeros_like(units)
        if self.system.has_backlog:
            waiting = backlog[rows] + np.maximum(units - total[rows], 0)
        expired = np.zeros_like(units)
        if not self.system.is_ageless:
            expired = left[:, -1]
            left = np.vstack([np.zeros_like(units), left.T[:-1]]).T

        closing_stock = np.maximum(total[rows] - units, 0) - expired
        beyond = np.append(np.cumsum(at_least[:0:-1])[::-1], 0.0)
        unmet = beyond[np.minimum(total, len(beyond) - 1)]
        flows = PeriodFlows(
            demand=demand.expected,
            unmet=unmet,
            backlog=backlog + unmet if self.system.has_backlog else 0.0,
            written_off=np.bincount(rows, chances * expired, len(keys))
            + (excess + self.expired.get(period, 0.0)),
            closing_stock=1.0 * np.bincount(rows, chances * closing_stock, len(keys)),
        )
        overflow = at_least[np.minimum(most + 1, len(at_least) - 1)] * self.system.has_backlog
        return Branches(rows, self.encode(left, waiting), chances), flows, overflow

    def decay_counts(self, keys: Indices) -> Floats:
        return np.prod(self.decode(keys)[0] + 1.0, axis=1)

    def decay(self, keys: Indices) -> Branches:
        """Let each unit survive with the chance of the age that it had in the closing period."""
        branches = Branches(np.arange(len(keys)), keys, np.ones(len(keys)))
        stock = self.decode(keys)[0]
        for digit, survival in self._survivals():
            held = stock[branches.rows, digit]
            parents, lost = _branch(held + 1)
            chances = branches.chances[parents] * _binomial(lost, held[parents], 1 - survival)
            is_kept = chances > _NEGLIGIBLE
            keys = branches.keys[parents] - lost * self.places[digit]
            branches = Branches(branches.rows[parents][is_kept], keys[is_kept], chances[is_kept])
        return branches

    def spoiling(self, keys: Indices) -> Floats:
        """Return the units that are expected to decay."""
        stock, spoiled = self.decode(keys)[0], np.zeros(len(keys))
        for digit, survival in self._survivals():
            spoiled += (1 - survival) * stock[:, digit]
        return spoiled

    def run_out(self, keys: Indices) -> PeriodFlows:
        """Sell what is left after a forecast at the mean demand, oldest first."""
        system, end = self.system, self.system.count
        stock, backlog = self.decode(keys)
        sold = np.zeros(len(keys))
        for age in reversed(range(self.ages)):
            demand = system.demand_before(end + system.life - age) - system.demand_before(end)
            sold = np.minimum(sold + stock[:, age], demand)
        return PeriodFlows(
            run_out_waste=stock.sum(axis=1) - sold, left_over=sold, abandoned=1.0 * backlog
        )

    @property
    def _room(self) -> int:
        return int(min(self.system.capacity, 2**62))

    @property
    def _is_mixed(self) -> bool:
        return 0 < self.system.problem.freshest_share < 1 and self.ages > 1

    def _survivals(self) -> Iterator[tuple[int, float]]:
        if self.system.is_ageless:
            yield 0, self.system.survival(0)
        for digit in range(1, self.ages):
            yield digit, self.system.survival(digit - 1)

    def _demand_range(self, period: int, net_stock: Indices) -> tuple[Indices, Indices, Indices]:
        """Return the lowest demand, the number of outcomes, and the most that a shelf can take."""
        probabilities = self.system.demand(period).probabilities
        most = net_stock + self.limits.backlog
        lowest = np.minimum(np.argmax(probabilities > _NEGLIGIBLE), most)
        return lowest, np.minimum(most, len(probabilities) - 1) - lowest + 1, most

    def _split_by_end(
        self, rows: Indices, units: Indices, chances: Floats, total: Indices
    ) -> tuple[Indices, Indices, Floats, Indices]:
        """Branch on how many units take the freshest stock, and drop the negligible outcomes."""
        share = self.system.problem.freshest_share
        freshest = units * (share == 1)
        if self._is_mixed:
            # A demand that empties the shelf does so from either end.
            in_doubt = np.where(units < total[rows], units, 0)
            parents, freshest = _branch(in_doubt + 1)
            chances = chances[parents] * _binomial(freshest, in_doubt[parents], share)
            rows, units = rows[parents], units[parents]
        counts = chances > _NEGLIGIBLE
        return rows[counts], units[counts], chances[counts], freshest[counts]

    def _place_given_lots(self) -> None:
        system = self.system
        for quantity, arrives, age, last in system.problem.given_lots:
            if last < arrives:
                self.expired[arrives - 1] = self.expired.get(arrives - 1, 0.0) + quantity
                continue
            if system.is_ageless and last < math.inf:
                raise NotExact("a lot expires, but no shelf_life says when a delivery does")
            digit = 0 if system.is_ageless else int(system.life - 1 - (last - arrives))
            if digit < 0:
                raise NotExact("a lot lasts longer than the shelf_life")
            if not math.isclose(system.survival(age), system.survival(digit)):
                raise NotExact("a lot's age does not follow from its expiry")
            self.given.setdefault(arrives - 1, np.zeros(self.ages, np.int64))[digit] += int(
                quantity
            )

    def _largest_given(self) -> float:
        """Return the most given stock that expires in one period, and so shares a digit."""
        by_expiry: dict[float, float] = {}
        for lot in self.system.problem.given_lots:
            by_expiry[lot.last] = by_expiry.get(lot.last, 0.0) + lot.quantity
        return max(by_expiry.values(), default=0.0)


def _branch(counts: Indices) -> tuple[Indices, Indices]:
    """Give each entry so many children. Return each child's parent, and its number from 0."""
    parents = np.repeat(np.arange(len(counts)), counts)
    return parents, np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]


def _less_oldest(stock: Indices, wanted: Indices) -> Indices:
    """Return the stock that is left when these units are taken, from the last column on."""
    left = np.empty_like(stock, order="F")
    for age in reversed(range(stock.shape[1])):
        taken = np.minimum(stock[:, age], wanted)
        left[:, age] = stock[:, age] - taken
        wanted = wanted - taken
    return left


def _binomial(successes: Indices, trials: Indices, chance: float) -> Floats:
    failures = trials - successes
    factorials = scipy.special.gammaln(np.arange(trials.max(initial=0) + 1) + 1)
    ways = factorials[trials] - factorials[successes] - factorials[failures]
    return np.exp(
        ways + scipy.special.xlogy(successes, chance) + scipy.special.xlog1py(failures, -chance)
    )
