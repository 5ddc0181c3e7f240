"""The decay rate, from the share of today's orders that is wasted.

Today's policy is itself the best one at today's quantity or interval, so each trial rate takes a
search. The waste rises with the rate, and a secant on their logarithms closes in within a bracket.
"""

import math

from pyomo_models.errors import InputError
from pyomo_models.kinds.item.current_policy import readings_of_today, waste_share
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.item.search import search_item
from pyomo_models.nonlinear.coroutines import Search

_MOST_TRIALS = 60
#: The share is met to this many of its own size.
_MET = 1e-9
#: One trial moves the rate by no more than e to this power.
_LONGEST_STEP = 3.0


def with_decay_rate(item: General) -> Search[General]:
    """Raises InputError for a share that no rate explains."""
    wanted = item.current_waste_share or 0.0
    plain = item.varied({"current_waste_share": None})
    if not (item.current_order_quantity or item.current_cycle_length):
        return plain.with_found_decay(0.0)  # validation lets only a share of 0 through
    floor, lasts = yield from _waste(plain, 0.0)
    if abs(floor - wanted) <= _MET * max(wanted, 1e-3):
        return plain.with_found_decay(0.0)
    if floor > wanted:
        raise _unexplained(
            wanted,
            f"today's policy wastes {floor:.1%} even at a decay_rate of 0, as by expiry",
            "check shelf_life, demand and today's order",
        )
    # With steady demand and no shortage, this is right to first order.
    age = lasts * (1 - wanted if item.current_order_quantity else 1) - item.fresh_period
    if age <= 0:
        raise _unexplained(
            wanted, "what today's order sells is gone within the fresh_period", "shorten that"
        )
    x = math.log(-math.log1p(-wanted) * (item.decay_shape + 1)) - item.decay_shape * math.log(age)
    low, high, previous, share = -math.inf, math.inf, None, floor
    for _ in range(_MOST_TRIALS):
        share, _ = yield from _waste(plain, math.exp(x))
        miss = _odds(share) - _odds(wanted)
        if abs(miss) <= _MET:
            return plain.with_found_decay(math.exp(x))
        low, high = (x, high) if miss < 0 else (low, x)
        if high - low <= 1e-13 or abs(x) > 60:
            break
        slope = (miss - previous[1]) / (x - previous[0]) if previous else 1.0
        step = -miss / slope if slope > 1e-6 else -math.copysign(_LONGEST_STEP, miss)
        previous, x = (x, miss), x + min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        x = x if low < x < high else (low + high) / 2
    raise _unexplained(
        wanted,
        f"today's policy comes no nearer than {share:.1%}, as running short then costs less",
        "give decay_rate in its place",
    )


def _waste(item: General, rate: float) -> Search[tuple[float, float]]:
    """The share wasted at this rate, and how long the stock lasts."""
    for _, today in readings_of_today(item.varied({"decay_rate": rate})):
        if winner := (yield from search_item(today, 0)).winner:
            return waste_share(winner.solution), winner.solution["stockout_time"]
    raise InputError("current_waste_share cannot be used, as today's policy cannot be carried out")


def _odds(share: float) -> float:
    share = min(max(share, 1e-300), 1 - 1e-16)
    return math.log(share / (1 - share))


def _unexplained(share: float, why: str, cure: str) -> InputError:
    return InputError(
        f"current_waste_share is {share:.1%}, which no decay_rate explains: {why}; {cure}"
    )
