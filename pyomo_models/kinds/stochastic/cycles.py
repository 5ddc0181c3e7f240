"""A quick approximate plan of replenishment cycles, from which both methods start.

A delivery in period t that is to last n periods raises the stock to S = μ + z·σ, where μ and σ are
those of the demand D_n over the cycle, taken as normal. With D_m the demand over its shelf life,
the cycle costs about

    G(t, n) = min over S of  K + carrying + p·E[D_n − S]⁺ + w·E[S − D_m]⁺ − discount,

and the best chain of cycles follows from the recursion of Wagner and Whitin,

    F(t) = min( p·μ_t + F(t + 1),  min over n of G(t, n) + F(t + n) ).

The reorder point is the stock at which waiting for the next delivery costs as much as ordering.
Source: Bollapragada and Morton (1999), Operations Research 47(4); the waste term is that of
Nahmias (1976), Operations Research 24(5).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.demand import normal_loss
from pyomo_models.kinds.stochastic.system import System

#: One order may last for at most this many periods. The model's page states the limit.
LONGEST_CYCLE = 2000
_SAFETY_FACTORS = np.linspace(-2.5, 4.5, 29)
_LOSSES = normal_loss(_SAFETY_FACTORS)
#: No spread is taken to be smaller than this, so that a certain demand needs no case of its own.
_TINY = 1e-9


class CyclePlan(NamedTuple):
    """Each array has an entry for each period of delivery, which is 0 if that is not open."""

    level: Floats
    reorder_point: Floats
    #: The smallest order worth placing, which is a price break if the cycle relies on one.
    smallest: Floats
    #: The mean demand of the cycle.
    demand: Floats
    #: The deviation of the demand until the next delivery. It is the unit in which to tune.
    spread: Floats
    #: The length of the cycle, in periods.
    length: Floats


class _Cycles(NamedTuple):
    """The best cycle from one period, for each length n = 1, 2, …."""

    cost: Floats
    level: Floats
    smallest: Floats
    demand: Floats
    spread: Floats


def plan_cycles(system: System) -> CyclePlan:
    longest = longest_cycle(system)
    surviving, carrying = carrying_costs(system, longest)
    cycles = {
        period: _cycles_from(system, period, surviving, carrying)
        for period in range(system.count)
        if system.is_open(period)
    }
    # The long run is unrolled far enough for its end not to matter to the first cycles.
    end = 7 * (longest + 4) if system.is_long_run else system.count
    to_go = np.zeros(end + longest + 1)
    plan = CyclePlan(*np.zeros((len(CyclePlan._fields), system.count)))
    for period in reversed(range(end)):
        to_go[period] = _cost_of_no_stock(system, period) + to_go[period + 1]
        if (own := cycles.get(period % system.count)) is None:
            continue
        totals = own.cost + to_go[period + 1 : period + 1 + len(own.cost)]
        best = int(totals.argmin())
        to_go[period] = min(to_go[period], totals[best])
        if period < system.count:
            gap = min(system.gap_after(period), len(own.cost))
            regret = totals[best] - to_go[period + gap]
            plan.level[period], plan.smallest[period] = own.level[best], own.smallest[best]
            plan.demand[period], plan.spread[period] = own.demand[best], own.spread[gap - 1]
            plan.length[period] = best + 1
            point = _reorder_point(system, own.demand[gap - 1], own.spread[gap - 1], regret)
            plan.reorder_point[period] = min(point, own.level[best] - system.terms.step / 2)
    return plan


def has_lot_sizes(system: System) -> bool:
    """Whether it can pay to order for more than the time until the next delivery."""
    terms = system.terms
    is_coarse = terms.smallest > (1 if system.problem.whole_units else 0)
    return bool(is_coarse or terms.breaks or any(system.problem.order_costs))


def carrying_costs(system: System, periods: int) -> tuple[Floats, Floats]:
    """Return the share of a delivery that reaches each age, and the cost of a sale at that age.

    Both run from the age 0 to the age `periods`.
    """
    surviving = np.ones(periods + 1)
    if system.decays:
        surviving[:] = [max(system.survival(0, age), 1e-12) for age in range(periods + 1)]
    spent = system.holding_cost * surviving[:-1] - system.waste_cost * np.diff(surviving)
    return surviving, np.append(0.0, np.cumsum(spent)) / surviving


def longest_cycle(system: System) -> int:
    """Return the most periods for which one order could be meant."""
    terms, mean = system.terms, max(system.mean_demand, _TINY)
    gaps = (system.gap_after(t) for t in range(system.count) if system.is_open(t))
    length = float(max(gaps, default=1))
    if has_lot_sizes(system):
        carrying = system.holding_cost + system.waste_cost * (1 - system.survival(0))
        order_cost = max(system.problem.order_costs)
        # Beyond this length it pays to split an order in two, whatever else the terms say.
        economic = 2 * math.sqrt(order_cost / max(carrying * mean, _TINY))
        lot = terms.largest_threshold
        length += min(economic + 1.5 * lot / mean, min(system.capacity, terms.largest) / mean + 1)
    length = min(length, system.life, math.inf if system.is_long_run else system.count)
    if system.is_long_run and length > LONGEST_CYCLE:
        raise InputError(
            f"one order could last {length:,.0f} periods, and the limit is {LONGEST_CYCLE:,}; "
            'give longer periods, such as period_length = "1 week"',
            about=["periods", "period_length"],
        )
    return math.ceil(min(length, LONGEST_CYCLE))


def _cost_of_no_stock(system: System, period: int) -> float:
    """Return what the demand of a period costs if the shelf is empty."""
    demand = system.demand(period).expected
    # Demand that waits must still be ordered, so an open period is never skipped to save that.
    if system.has_backlog and system.is_open(period):
        return 1e12 * demand
    return system.underage_cost * demand


def _cycles_from(system: System, period: int, surviving: Floats, carrying: Floats) -> _Cycles:
    """Find the best level for each length of a cycle. Rows are lengths, and columns are levels."""
    means, variances = system.moments(period, len(surviving) - 1)
    count = len(means)
    need = np.cumsum(means / surviving[:count])[:, None]
    lead_variance = system.moments(max(period - system.lead_time, 0), system.lead_time)[1].sum()
    # Where sales are lost, a shelf that empties during the lead time forgets part of its demand.
    lead_variance *= 1.0 if system.has_backlog else 0.5
    spread = np.sqrt(np.cumsum(variances) + lead_variance + _TINY)[:, None]
    life_mean = system.demand_before(period + system.life) - system.demand_before(period)
    life_mean = max(life_mean, need[-1, 0]) if system.decays else life_mean
    life_variance = system.moments(period, int(min(system.life, LONGEST_CYCLE)))[1].sum()
    life_spread = math.sqrt(life_variance + _TINY)

    smallest, discount, factors = _levels_to_try(
        ((system.terms.smallest, 0.0), *system.terms.breaks)
    )
    safety = spread * factors
    level = np.minimum(need + safety, system.terms.largest + np.maximum(safety, 0.0))
    level = np.maximum(level, smallest)
    on_shelf = np.minimum(level, system.capacity)

    short = spread * normal_loss((on_shelf - need) / spread)
    expiring = np.zeros_like(level)
    if system.life < math.inf:
        expiring = life_spread * normal_loss((life_mean - on_shelf) / life_spread)
    wasted = expiring + level - on_shelf
    left = on_shelf - need + short
    cost = system.order_cost(period) + np.cumsum(means * carrying[:count])[:, None]
    cost = cost + left * (carrying[1 : count + 1] * surviving[1 : count + 1])[:, None]
    # What a minimum order brings beyond the cycle's needs is carried until it is sold.
    surplus = np.maximum(np.minimum(smallest, on_shelf) - wasted - need - spread, 0.0)
    cost += carrying[1] * surplus**2 / (2 * max(system.mean_demand, _TINY))
    cost += system.underage_cost * short + system.waste_cost * wasted
    cost -= discount * (need - short + wasted)

    rows, best = np.arange(count), cost.argmin(axis=1)
    return _Cycles(cost[rows, best], level[rows, best], smallest[best], need[:, 0], spread[:, 0])


@lru_cache(maxsize=64)
def _levels_to_try(tiers: tuple[tuple[float, float], ...]) -> tuple[Floats, Floats, Floats]:
    """Return each level's smallest order, discount and safety factor, for every price tier."""
    smallest = np.repeat([size for size, _ in tiers], len(_SAFETY_FACTORS))
    discount = np.repeat([discount for _, discount in tiers], len(_SAFETY_FACTORS))
    return smallest, discount, np.tile(_SAFETY_FACTORS, len(tiers))


def _reorder_point(system: System, demand: float, spread: float, regret: float) -> float:
    """Return the stock whose shortage until the next delivery costs as much as `regret`."""
    if not has_lot_sizes(system):
        return math.inf
    affordable = regret / max(system.underage_cost, _TINY)
    if affordable > spread * _LOSSES[0]:
        return max(demand - affordable, -1e12)
    return demand + spread * float(np.interp(-affordable / spread, -_LOSSES, _SAFETY_FACTORS))
