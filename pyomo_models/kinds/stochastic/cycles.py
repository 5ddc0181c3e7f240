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
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Records
from pyomo_models.errors import InputError
from pyomo_models.kinds.stochastic.compiling import compilable, compiled
from pyomo_models.kinds.stochastic.demand import normal_loss
from pyomo_models.kinds.stochastic.dynamics import (
    Dynamics,
    demand_before,
    gap_after,
    is_open,
    last_sale_of,
    lead_time_of,
)
from pyomo_models.kinds.stochastic.system import System

#: One order may last for at most this many periods. The model's page states the limit.
LONGEST_CYCLE = 2000
#: The safety factors z that are tried.
_FACTORS = np.linspace(-2.5, 4.5, 29)
#: The normal loss function is tabulated up to this z, with so many entries to a deviation.
_REACH, _DENSITY = 8, 64
_LOSSES = np.array([normal_loss(step / _DENSITY) for step in range(_REACH * _DENSITY + 2)])
#: No spread is taken to be smaller than this, so that a certain demand needs no case of its own.
_TINY = 1e-9


class CyclePlan(NamedTuple):
    """Each array has an entry for each period of delivery, which is 0 if that is not open."""

    level: Floats
    #: It is used only where there are lot sizes.
    reorder_point: Floats
    #: The smallest order worth placing, which is a price break if the cycle relies on one.
    smallest: Floats
    #: The mean demand of the cycle.
    demand: Floats
    #: The deviation of the demand until the next delivery. It is the unit in which to tune.
    spread: Floats
    #: The length of the cycle, in periods.
    length: Floats


class _Economics(NamedTuple):
    """What the cost of a cycle depends on, beside the dynamics."""

    means: Floats
    variances: Floats
    order_costs: Floats
    tiers: Floats
    #: By age: the share of a delivery that reaches it, and the cost of a sale at that age.
    surviving: Floats
    carrying: Floats
    underage_cost: float
    waste_cost: float


class _Exposure(NamedTuple):
    """The demand that one cycle meets: over its own length, and over the shelf life."""

    length: int
    need: float
    spread: float
    life_mean: float
    life_spread: float


#: The best cycle of each length from one period is a row with these fields.
_FIELDS = ("cost", "fixed_cost", "level", "smallest", "demand", "spread")
_CYCLE = np.dtype([(name, float) for name in _FIELDS])


def plan_cycles(system: System) -> CyclePlan:
    longest = longest_cycle(system)
    economics = _Economics(
        system.means,
        system.variances,
        system.order_costs,
        system.terms.tiers,
        *carrying_costs(system, longest),
        float(system.underage_cost),
        float(system.waste_cost),
    )
    # The long run is unrolled far enough for its end not to matter to the first cycles.
    end = 7 * (longest + 4) if system.is_long_run else system.count
    cycles = np.empty((system.count if system.is_long_run else 1, longest), _CYCLE)
    plan = CyclePlan(*np.zeros((len(CyclePlan._fields), system.count)))
    _chain_cycles(system.dynamics, economics, np.zeros(end + longest + 1), cycles, plan)
    return plan


def carrying_costs(system: System, periods: int) -> tuple[Floats, Floats]:
    """Return the share of a delivery that reaches each age, and the cost of a sale at that age.

    Both run from the age 0 to the age `periods`.
    """
    if not system.decays:
        return np.ones(periods + 1), system.holding_cost * np.arange(periods + 1.0)
    surviving = np.array([max(system.survival(0, age), 1e-12) for age in range(periods + 1)])
    spent = system.holding_cost * surviving[:-1] - system.waste_cost * np.diff(surviving)
    return surviving, np.append(0.0, np.cumsum(spent)) / surviving


def longest_cycle(system: System) -> int:
    """Return the most periods for which one order could be meant."""
    terms, mean = system.terms, max(system.mean_demand, _TINY)
    length = float(system.longest_gap)
    if system.has_lot_sizes:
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


@compiled
def _chain_cycles(
    dynamics: Dynamics, economics: _Economics, to_go: Floats, cycles: Records, plan: CyclePlan
) -> None:
    """Fill in F, which is `to_go`, from the end backwards, and the plan with it."""
    longest = cycles.shape[1]
    end = len(to_go) - longest - 1
    for period in range(end - 1, -1, -1):
        phase = period % dynamics.periods
        to_go[period] = _cost_of_no_stock(dynamics, economics, phase) + to_go[period + 1]
        if not is_open(dynamics, phase):
            continue
        lengths = longest if dynamics.is_long_run else min(longest, end - period)
        own = cycles[phase % len(cycles)][:lengths]
        # The long run meets the same cycles again in each earlier week.
        if period >= end - dynamics.periods:
            _cycles_from(dynamics, economics, phase, own)
        best, least = 0, math.inf
        for index in range(lengths):
            total = own[index]["cost"] + to_go[period + 1 + index]
            if total < least:
                best, least = index, total
        to_go[period] = min(to_go[period], least)
        if period == phase:
            gap = min(gap_after(dynamics, period), lengths)
            chosen, shortest = own[best], own[gap - 1]
            plan.level[period], plan.smallest[period] = chosen["level"], chosen["smallest"]
            plan.demand[period], plan.spread[period] = chosen["demand"], shortest["spread"]
            plan.length[period] = best + 1
            affordable = (least - to_go[period + gap]) / max(economics.underage_cost, _TINY)
            point = _stock_short_by(affordable, shortest["demand"], shortest["spread"])
            plan.reorder_point[period] = min(point, chosen["level"] - dynamics.sizes.step / 2)


@compilable
def _cost_of_no_stock(dynamics: Dynamics, economics: _Economics, phase: int) -> float:
    """Return what the demand of a period costs if the shelf is empty."""
    # Demand that waits must still be ordered, so an open period is never skipped to save that.
    if dynamics.has_backlog and is_open(dynamics, phase):
        return 1e12 * economics.means[phase]
    return economics.underage_cost * economics.means[phase]


@compilable
def _cycles_from(dynamics: Dynamics, economics: _Economics, period: int, cycles: Records) -> None:
    """Find the best level for each length of a cycle that starts in this period."""
    lead_time = lead_time_of(dynamics, period)
    variance = _variance_over(dynamics, economics, max(period - lead_time, 0), lead_time)
    # Where sales are lost, a shelf that empties during the lead time forgets part of its demand.
    variance *= 1.0 if dynamics.has_backlog else 0.5
    need, fixed_cost = 0.0, economics.order_costs[period]
    for age in range(len(cycles)):
        phase = (period + age) % dynamics.periods
        need += economics.means[phase] / economics.surviving[age]
        variance += economics.variances[phase]
        fixed_cost += economics.means[phase] * economics.carrying[age]
        cycles[age]["demand"], cycles[age]["spread"] = need, math.sqrt(variance + _TINY)
        cycles[age]["fixed_cost"] = fixed_cost

    by_delivery = demand_before(dynamics, float(period))
    life_mean = demand_before(dynamics, last_sale_of(dynamics, period) + 1) - by_delivery
    life_mean = max(life_mean, need) if dynamics.decays else life_mean
    life = int(min(dynamics.life, LONGEST_CYCLE))
    life_spread = math.sqrt(_variance_over(dynamics, economics, period, life) + _TINY)
    for tier in range(len(economics.tiers)):
        # The best safety factor changes little with the length, so each search starts at the last.
        factor = len(_FACTORS) // 2
        for age in range(len(cycles)):
            cycle = cycles[age]
            exposure = _Exposure(age + 1, cycle["demand"], cycle["spread"], life_mean, life_spread)
            factor, cost, level = _best_level(dynamics, economics, exposure, tier, factor)
            if tier == 0 or cycle["fixed_cost"] + cost < cycle["cost"]:
                cycle["cost"], cycle["level"] = cycle["fixed_cost"] + cost, level
                cycle["smallest"] = economics.tiers[tier, 0]


@compilable
def _best_level(
    dynamics: Dynamics, economics: _Economics, exposure: _Exposure, tier: int, start: int
) -> tuple[int, float, float]:
    """Return the index of the best safety factor, with its cost and its level.

    The cost is all but convex in the level, so the search walks down and then up until it rises.
    """
    best, least, best_level = start, math.inf, 0.0
    for first, end, direction in ((start, -1, -1), (start + 1, len(_FACTORS), 1)):
        for index in range(first, end, direction):
            cost, level = _cost_at(dynamics, economics, exposure, tier, _FACTORS[index])
            if cost > least:
                break
            if cost < least:
                best, least, best_level = index, cost, level
    return best, least, best_level


@compilable
def _cost_at(
    dynamics: Dynamics, economics: _Economics, exposure: _Exposure, tier: int, factor: float
) -> tuple[float, float]:
    """Return the part of a cycle's cost that depends on its level, and that level."""
    length, need, spread, life_mean, life_spread = exposure
    smallest, discount = economics.tiers[tier, 0], economics.tiers[tier, 1]
    safety = spread * factor
    level = max(min(need + safety, dynamics.sizes.largest + max(safety, 0.0)), smallest)
    on_shelf = min(level, dynamics.capacity)
    short = _expected_excess(on_shelf - need, spread)
    wasted = _expected_excess(life_mean - on_shelf, life_spread) + level - on_shelf
    cost = economics.carrying[length] * economics.surviving[length] * (on_shelf - need + short)
    # What a minimum order brings beyond the cycle's needs is carried until it is sold.
    surplus = min(smallest, on_shelf) - wasted - need - spread
    if surplus > 0:
        mean_demand = max(dynamics.cumulative[dynamics.periods] / dynamics.periods, _TINY)
        cost += economics.carrying[1] * surplus * surplus / (2 * mean_demand)
    cost += economics.underage_cost * short + economics.waste_cost * wasted
    return cost - discount * (need - short + wasted), level


@compilable
def _variance_over(dynamics: Dynamics, economics: _Economics, first: int, count: int) -> float:
    """Add up the variances of some periods. They stop at a forecast's end."""
    total = 0.0
    if dynamics.is_long_run:
        for period in range(first, first + count):
            total += economics.variances[period % dynamics.periods]
    else:
        for period in range(first, min(first + count, dynamics.periods)):
            total += economics.variances[period]
    return total


@compilable
def _expected_excess(margin: float, spread: float) -> float:
    """Return E[max(X − margin, 0)] for a normal X with the mean 0 and this deviation."""
    certain = max(-margin, 0.0)
    if abs(margin) >= _REACH * spread:
        return certain
    position = abs(margin) / spread * _DENSITY
    index = int(position)
    loss = _LOSSES[index] + (position - index) * (_LOSSES[index + 1] - _LOSSES[index])
    return certain + spread * loss


@compilable
def _stock_short_by(shortage: float, demand: float, spread: float) -> float:
    """Return the stock with this expected shortage, within the range of the safety factors."""
    above = _expected_excess(_FACTORS[0] * spread, spread)
    if shortage > above:
        return max(demand - shortage, -1e12)
    for index in range(1, len(_FACTORS)):
        below = _expected_excess(_FACTORS[index] * spread, spread)
        if shortage > below:
            share = (shortage - below) / (above - below)
            return demand + spread * (_FACTORS[index] - share * (_FACTORS[1] - _FACTORS[0]))
        above = below
    return demand + spread * _FACTORS[-1]
