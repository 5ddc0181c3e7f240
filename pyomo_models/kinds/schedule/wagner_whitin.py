"""Wagner and Whitin's dynamic programme, with decay, a shelf life and lost sales.

With one price and no limit on quantities, the newest delivery is always the cheapest to sell from,
so each serves an interval of periods. That is exact for a plain schedule. For any other it is a
lower bound: the limits are dropped, every order gets the lowest price, and each given lot may
supply any quantity for as long as it keeps. Safety stock adds what the freshest would cost to keep.
"""

import math

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.schedule.terms import Deliveries, PeriodData


def is_plain(terms: PeriodData) -> bool:
    problem = terms.problem
    is_limited = problem.capacity is not None or problem.safety_stock or terms.given
    return not (is_limited or terms.tiers[-1].smallest)


def best_intervals(terms: PeriodData) -> tuple[float, Deliveries]:
    """The least value, as minimised, and the deliveries that reach it."""
    count, demand = terms.count, np.array(terms.demand)
    serving = terms.serving(terms.tiers[-1].unit_cost, terms.kept)
    otherwise, guarding = np.full(count, terms.loss), _safety_cost(terms)
    for lot in (lot for lot in terms.given if lot.kept):
        own = slice(lot.first, lot.first + len(lot.kept))
        otherwise[own] = np.minimum(
            otherwise[own], terms.serving(lot.unit_cost, np.array(lot.kept))
        )
        if guarding:
            otherwise[own] = min(serving[0], terms.loss)  # its carrying may be the safety stock's
    fixed = np.full(count, np.inf)
    fixed[terms.open] = np.array(terms.problem.order_costs)[terms.open]
    costs = _interval_costs(demand, serving, otherwise, fixed)
    unserved = demand * np.where(demand > 0, otherwise, 0.0)

    # From the end: the least cost of the periods from t on, and how many the first delivery serves.
    best, length = np.zeros(count + 1), [0] * count
    for t in reversed(range(count)):
        onward = best[t + 1 : t + 1 + costs.shape[1]]
        totals = costs[t, : len(onward)] + onward
        best[t], shortest = unserved[t] + best[t + 1], int(totals.argmin())
        if fixed[t] + totals[shortest] < best[t]:
            best[t], length[t] = fixed[t] + totals[shortest], shortest + 1
    deliveries, t = {}, 0
    while t < count and best[0] < math.inf:
        own = slice(t, t + length[t])
        is_served = serving[: length[t]] <= otherwise[own]
        if quantity := float(np.sum(is_served * demand[own] / terms.alive[: length[t]])):
            deliveries[t] = quantity
        t += max(length[t], 1)
    return float(best[0] + guarding - terms.margin * demand.sum()), deliveries


def _safety_cost(terms: PeriodData) -> float:
    """It adds to the intervals' costs only where older stock decays no slower than newer."""
    if terms.problem.decay_rate and terms.problem.decay_shape < 1:
        return 0.0
    each = terms.carrying(terms.tiers[-1].unit_cost, terms.kept[:1])[1]
    return terms.problem.safety_stock * (terms.count - terms.guarded_from) * float(each)


def _interval_costs(demand: Floats, serving: Floats, otherwise: Floats, fixed: Floats) -> Floats:
    """By first period and length. No interval goes on once it would be cheaper cut in two."""
    count, age = len(demand), 0
    total, is_cut = np.zeros(count), ~np.isfinite(fixed)
    later = np.minimum.accumulate(np.where(is_cut, count, np.arange(count))[::-1])[::-1]
    table = np.empty((min(len(serving), count), count))
    for age, unit_cost in enumerate(serving[:count]):
        reach = count - age
        total[:reach] += demand[age:] * np.minimum(unit_cost, otherwise[age:])
        table[age] = total
        first = np.arange(reach)
        middle = later[np.minimum(first + age // 2 + 1, count - 1)]
        first, middle = (
            part[(first < middle) & (middle <= first + age)] for part in (first, middle)
        )
        halves = table[middle - first - 1, first] + table[first + age - middle, middle]
        is_cut[first] |= halves + fixed[middle] <= total[first]
        if is_cut[: reach - 1].all():
            break
    return table[: age + 1].T
