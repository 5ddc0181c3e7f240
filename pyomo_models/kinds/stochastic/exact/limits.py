"""The limits that make the states finite, and the budgets that keep them few.

The limits on orders, stock and backlog are our own. They start generous, and `optimum.py` raises
any that the best policy comes up against, so none binds in an answer.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.kinds.stochastic.cycles import carrying_costs, longest_cycle
from pyomo_models.kinds.stochastic.system import System

_GROWTH = 1.35
#: No table has more units than this in one order or on the shelf.
_MOST_UNITS = 20_000
#: With a backlog, an order must clear even a demand this rare.
_RARE = 1e-8
#: A demand this many deviations below its mean is too rare to be in a table.
_LOWER_TAIL = 8.5


class NotExact(Exception):
    """The problem is beyond the exact method. The message says why."""


class Budget(NamedTuple):
    """The most that the tables of all periods may hold. The model's page states these."""

    #: Pairs of a shelf and an outcome of its demand or decay.
    transitions: float
    #: Pairs of a state and an order.
    choices: float
    #: The multiplications in one sweep.
    products: float


AUTO = Budget(transitions=1.5e6, choices=8e6, products=2e8)
LARGEST = Budget(transitions=2e7, choices=4e7, products=3e9)


class Limits(NamedTuple):
    #: The largest order, by its period of delivery.
    orders: Floats
    #: The most stock on the shelf after a delivery.
    stock: float
    backlog: int

    def raised(self, system: System, *, orders: bool, stock: bool, backlog: bool) -> "Limits":
        step = system.terms.step
        return Limits(
            np.ceil(_GROWTH * self.orders) + step if orders else self.orders,
            float(np.ceil(_GROWTH * self.stock)) + step if orders or stock else self.stock,
            2 * self.backlog if backlog else self.backlog,
        )


def first_limits(system: System) -> Limits:
    terms, safety = system.terms, _safety_factor(system)
    surviving, carrying = carrying_costs(system, longest_cycle(system))
    orders, before = np.zeros(system.count), 0.0
    for period in filter(system.is_open, range(system.count)):
        orders[period] = _largest_useful(system, period, safety, surviving, carrying)
        means, variances = system.moments(max(period - system.lead_time, 0), system.lead_time)
        before = max(before, means.sum() + safety * math.sqrt(variances.sum()))
    stock = math.ceil(max(orders.max() + before, system.given_stock) + terms.smallest)
    backlog = 0
    if system.has_backlog:
        demands = set(system.demands)
        spike = max(demand.upper_quantile(_RARE) - demand.mean for demand in demands)
        wait = system.lead_time + len(carrying) + 1
        backlog = math.ceil(wait * max(demand.mean for demand in demands) + 2 * spike) + 1
        orders += math.ceil(spike / 2)
    return Limits(orders, stock, backlog)


def own_limits(system: System) -> Limits | None:
    """Return the problem's own limits, if they alone make its states finite."""
    largest = system.terms.largest
    if system.has_backlog or math.inf in (largest, min(system.life, system.capacity)):
        return None
    stock = min(system.life * largest + system.given_stock, system.capacity)
    return Limits(np.full(system.count, largest), stock, 0)


def order_sizes(system: System, limits: Limits, delivery: int) -> Floats:
    """List the orders that can arrive in a period."""
    if delivery < system.lead_time or not system.is_open(delivery):
        return np.zeros(1)
    return system.terms.sizes_up_to(limits.orders[delivery % system.count])


def require_within(system: System, limits: Limits, budget: Budget) -> None:
    """Count the tables' entries without building them, and refuse those beyond the budget."""
    largest_order = min(limits.orders.max(), system.terms.largest)
    if max(largest_order, limits.stock, limits.backlog) > _MOST_UNITS:
        raise NotExact(f"it can hold more than {_MOST_UNITS:,} units")
    first = int(system.life if system.life < math.inf else 0) + system.lead_time
    periods = range(first, first + system.count) if system.is_long_run else range(system.count)
    transitions = choices = products = 0.0
    for period in periods:
        shelves = _shelves_by_total(system, limits, period)
        own = float(shelves @ _outcomes(system, limits, period, len(shelves)))
        later = range(period + 1, period + system.lead_time + 1)
        under_way = math.prod(float(len(order_sizes(system, limits, t))) for t in later)
        transitions += own
        choices += shelves.sum() * under_way
        products += own * under_way
        require_counts(Budget(transitions, choices, products), budget)


def require_counts(counts: Budget, budget: Budget) -> None:
    nouns = ("transitions", "pairs of a state and an order", "products in a sweep")
    for count, most, noun in zip(counts, budget, nouns, strict=True):
        if count > most:
            raise NotExact(f"it has more than {most:,.0f} {noun}")


def _safety_factor(system: System) -> float:
    """Return a number of deviations that lies above any sensible safety stock."""
    overage = system.holding_cost + system.waste_cost / (system.life + 1) ** 2
    underage = system.underage_cost
    fractile = underage / (underage + overage) if underage else 0.0
    return float(np.clip(scipy.special.ndtri(fractile), 1.0, 5.0)) + 0.75


def _largest_useful(
    system: System, period: int, safety: float, surviving: Floats, carrying: Floats
) -> float:
    """Return a size beyond which an order would better be split in two, or would expire.

    What is still unsold after j periods could have come then, at the cost of one more order. That
    pays once this remainder exceeds the order cost over the cost of carrying a unit for j periods.
    """
    terms = system.terms
    means, variances = system.moments(period, len(surviving) - 1)
    needed = np.cumsum(means / surviving[: len(means)]) + safety * np.sqrt(np.cumsum(variances))
    lot = terms.largest_threshold
    largest = max(needed[-1], lot)
    for age in range(1, len(means)):
        if system.is_open(period + age):
            remainder = system.order_cost(period + age) / max(carrying[age], 1e-12)
            largest = min(largest, max(needed[age - 1], lot) + max(remainder, lot))
    return math.ceil(largest) + terms.step


def _shelves_by_total(system: System, limits: Limits, period: int) -> Floats:
    """Count the shelves that can arise in a period, for each total of their stock."""
    if system.is_ageless:
        return np.ones(int(min(limits.stock, system.capacity)) + limits.backlog + 1)
    # If the oldest stock sells first and none decays, all lots but one are whole packs.
    is_in_packs = not (system.problem.freshest_share or system.decays)
    step = int(system.terms.step) if is_in_packs else 1
    most = min(limits.stock, system.capacity + min(limits.orders.max(), system.terms.largest))
    counts = np.zeros(int(most) // step + 1)
    counts[0] = 1.0
    for age in range(int(system.life)):
        largest = order_sizes(system, limits, period - age)[-1]
        largest = int(min(largest, system.capacity) if age else largest) // step
        running = np.cumsum(counts)
        counts = running.copy()
        counts[largest + 1 :] -= running[: -largest - 1]
    return np.repeat(counts, step)


def _outcomes(system: System, limits: Limits, period: int, totals: int) -> Floats:
    """Count the outcomes of a period's demand, for each total of the stock."""
    demand = system.demand(period)
    lowest = max(math.floor(demand.mean - _LOWER_TAIL * demand.sd), 0)
    most = np.minimum(np.arange(totals), system.capacity) + limits.backlog
    sold = np.maximum(np.minimum(most, demand.largest) - lowest, 0) + 1
    is_mixed = 0 < system.problem.freshest_share < 1 and not system.is_ageless
    return sold * (sold + 1) / 2 if is_mixed else sold
