"""How an item's stock moves, as plain numbers and arrays that compiled code can read.

Periods are counted from 0. The long run repeats a cycle of periods, which is a week if the weekday
matters, and otherwise one period.
"""

import math
from typing import NamedTuple

from pyomo_models.common.arrays import Flags, Floats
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
    lead_time: int
    life: float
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
