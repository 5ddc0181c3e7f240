"""Wagner and Whitin's dynamic programme, with decay, a shelf life and lost sales.

With one price and no limit on quantities, each delivery serves an interval of periods. With A_t the
order cost, d_t the demand, s_a the cost of a sale at age a, and m_t the cost of leaving a unit of
demand to any other source, the least cost from period t on is

    F(t) = min( m_t·d_t + F(t + 1),
                min over n of  A_t + Σ_(a < n) d_(t+a)·min(s_a, m_(t+a)) + F(t + n) ).

That is exact for a plain schedule. For any other it is a lower bound, because the limits are
dropped, every order gets the lowest price, and each given lot may supply any quantity while it
keeps. A safety stock adds what the freshest stock would cost to hold.

Reference: Wagner and Whitin, "Dynamic version of the economic lot size model", Management Science 5
(1958).
"""

import math

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.schedule.period_data import Deliveries, PeriodData

#: Costs that differ by less than this share are equal, so that ties fall alike in any units.
_TIE = 1e-12


def is_plain(data: PeriodData) -> bool:
    problem = data.problem
    is_limited = problem.capacity is not None or problem.safety_stock or data.given
    return not (is_limited or data.tiers[-1].smallest)


def solve_wagner_whitin(data: PeriodData) -> tuple[float, Deliveries]:
    """Return the least objective as minimised, and the deliveries that reach it."""
    count, demand = data.count, np.array(data.demand)
    serving_cost = data.serving_cost(data.tiers[-1].unit_cost, data.survival)
    other_source, safety_cost = np.full(count, data.lost_sale_cost), _safety_cost(data)
    for lot in (lot for lot in data.given if lot.survival):
        own = slice(lot.first, lot.first + len(lot.survival))
        other_source[own] = np.minimum(
            other_source[own], data.serving_cost(lot.unit_cost, np.array(lot.survival))
        )
        if safety_cost:
            # The lot's carrying cost may already be counted as the safety stock's.
            other_source[own] = min(serving_cost[0], data.lost_sale_cost)
    order_cost = np.full(count, np.inf)
    order_cost[data.open] = np.array(data.problem.order_costs)[data.open]
    costs = _interval_costs(demand, serving_cost, other_source, order_cost)
    unserved = demand * np.where(demand > 0, other_source, 0.0)

    # `best` is F, and `length` is the best n, or 0 where nothing is delivered.
    best, length = np.zeros(count + 1), [0] * count
    for t in reversed(range(count)):
        onward = best[t + 1 : t + 1 + costs.shape[1]]
        totals = costs[t, : len(onward)] + onward
        best[t] = unserved[t] + best[t + 1]
        least = totals.min()
        if order_cost[t] + least == math.inf:
            continue
        tie = _TIE * abs(order_cost[t] + least)
        shortest = int(np.argmax(totals <= least + tie))
        if order_cost[t] + totals[shortest] < best[t] - tie:
            best[t], length[t] = order_cost[t] + totals[shortest], shortest + 1
    deliveries, t = {}, 0
    while t < count and best[0] < math.inf:
        own = slice(t, t + length[t])
        is_served = serving_cost[: length[t]] <= other_source[own]
        if quantity := float(
            np.sum(is_served * demand[own] / data.cumulative_survival[: length[t]])
        ):
            deliveries[t] = quantity
        t += max(length[t], 1)
    return float(best[0] + safety_cost + data.fixed_cost), deliveries


def _safety_cost(data: PeriodData) -> float:
    """Return a lower bound on the cost of the safety stock.

    The freshest stock is the cheapest to hold only if older stock decays no slower.
    """
    if data.problem.decay_rate and data.problem.decay_shape < 1:
        return 0.0
    each = data.carrying_cost(data.tiers[-1].unit_cost, data.survival[:1])[1]
    return data.problem.safety_stock * (data.count - data.first_open) * float(each)


def _interval_costs(
    demand: Floats, serving_cost: Floats, other_source: Floats, order_cost: Floats
) -> Floats:
    """Return the variable cost of each interval, by its first period and its length.

    Lengths are added until every interval would be cheaper if it were cut in two.
    """
    count, age = len(demand), 0
    total, is_cut = np.zeros(count), ~np.isfinite(order_cost)
    later = np.minimum.accumulate(np.where(is_cut, count, np.arange(count))[::-1])[::-1]
    table = np.empty((min(len(serving_cost), count), count))
    for age, unit_cost in enumerate(serving_cost[:count]):
        reach = count - age
        total[:reach] += demand[age:] * np.minimum(unit_cost, other_source[age:])
        table[age] = total
        first = np.arange(reach)
        middle = later[np.minimum(first + age // 2 + 1, count - 1)]
        can_be_cut = (first < middle) & (middle <= first + age)
        first, middle = first[can_be_cut], middle[can_be_cut]
        halves = table[middle - first - 1, first] + table[first + age - middle, middle]
        is_cut[first] |= halves + order_cost[middle] <= total[first]
        if is_cut[: reach - 1].all():
            break
    return table[: age + 1].T
