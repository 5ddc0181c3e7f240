"""How an item's stock moves, as plain numbers and arrays that compiled code can read.

Periods are counted from 0. The long run repeats a cycle of periods, which is a week if the weekday
matters, and otherwise one period.
"""

import math
from typing import NamedTuple

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.kinds.stochastic.compiling import compilable
from pyomo_models.kinds.stochastic.terms import OrderSizes


class Decay(NamedTuple):
    """By the time t since its fresh period, stock has decayed by Θ = rate·t^shape + linear·t²/2."""

    rate: float
    shape: float
    linear: float
    fresh_period: float
    period_length: float


class Dynamics(NamedTuple):
    #: The periods of the forecast, or of the cycle that the long run repeats.
    periods: int
    is_long_run: bool
    #: The longest lead time. Where they differ, `leads` has that of each period's order, or −1.
    lead_time: int
    leads: Indices
    life: float
    #: The last period in which anything can be sold.
    last_listed: float
    capacity: float
    has_backlog: bool
    is_whole: bool
    freshest_share: float
    decays: bool
    #: Whether a delivery's age makes no difference to what becomes of it.
    is_ageless: bool
    decay: Decay
    sizes: OrderSizes
    #: The mean demand before each period, and before each of those that repeat after a forecast.
    cumulative: Floats
    cumulative_run_out: Floats
    #: Whether a delivery can arrive in each period.
    has_delivery: Flags


@compilable
def demand_before(dynamics: Dynamics, period: float) -> float:
    """Add up the mean demand of the periods before this one, counting any run-out."""
    count, cumulative = dynamics.periods, dynamics.cumulative
    if period == math.inf:
        return math.inf
    if dynamics.is_long_run:
        cycles, rest = divmod(int(period), count)
        return cycles * cumulative[count] + cumulative[rest]
    if period <= count:
        return cumulative[max(int(period), 0)]
    repeated = dynamics.cumulative_run_out
    rounds, rest = divmod(int(period) - count, len(repeated) - 1)
    return cumulative[count] + rounds * repeated[-1] + repeated[rest]


@compilable
def is_open(dynamics: Dynamics, period: int) -> bool:
    """Whether an order can arrive in a period, if it is placed early enough."""
    if period < dynamics.periods:
        return dynamics.has_delivery[period]
    return dynamics.is_long_run and dynamics.has_delivery[period % dynamics.periods]


@compilable
def delivery_of(dynamics: Dynamics, period: int) -> int:
    """Return the period in which this period's order arrives, or −1 if none can be placed."""
    if not len(dynamics.leads):
        due = period + dynamics.lead_time
        return due if is_open(dynamics, due) else -1
    if period >= dynamics.periods and not dynamics.is_long_run:
        return -1
    lead = dynamics.leads[period % dynamics.periods]
    return period + lead if lead >= 0 else -1


@compilable
def lead_time_of(dynamics: Dynamics, delivery: int) -> int:
    """Return how long before an open period its delivery is ordered."""
    for lead in range(dynamics.lead_time if len(dynamics.leads) else 0):
        if dynamics.leads[(delivery - lead) % dynamics.periods] == lead:
            return lead
    return dynamics.lead_time


@compilable
def last_sale_of(dynamics: Dynamics, delivery: int) -> float:
    """Return the last period in which a delivery can be sold."""
    return min(delivery + dynamics.life - 1, dynamics.last_listed)


@compilable
def gap_after(dynamics: Dynamics, period: int) -> int:
    """Count the periods from this one to the next that is open, or to a forecast's end."""
    end = period + dynamics.periods + 1 if dynamics.is_long_run else dynamics.periods
    for later in range(period + 1, end):
        if is_open(dynamics, later):
            return later - period
    return end - period


@compilable
def survival(decay: Decay, age: float, periods: float) -> float:
    """Return the chance exp(Θ(a) − Θ(a + n)) that a unit of age a survives n periods."""
    return math.exp(_decayed_by(decay, age) - _decayed_by(decay, age + periods))


@compilable
def _decayed_by(decay: Decay, age: float) -> float:
    exposed = max(age * decay.period_length - decay.fresh_period, 0.0)
    return decay.rate * exposed**decay.shape + decay.linear * exposed * exposed / 2
