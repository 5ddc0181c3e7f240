"""Finds the decay rate α that explains the share w of today's orders that is wasted.

For a given α, the waste share w(α) comes from solving for the best policy with today's quantity or
interval. It rises with α, and logit w is nearly linear in log α. So the equation logit w(α) = logit
w is solved for log α by the secant method, with bisection as a safeguard.
"""

import math

from pyomo_models.errors import InputError
from pyomo_models.kinds.item.current_policy import interpretations, waste_share
from pyomo_models.kinds.item.problem import General
from pyomo_models.kinds.item.search import search_item
from pyomo_models.nonlinear.coroutines import Search

_MOST_TRIALS, _REFINEMENTS = 60, 8
#: The relative tolerance on the waste share.
_MET = 1e-9
#: One trial moves the rate by no more than e to this power.
_LONGEST_STEP = 3.0


def with_decay_rate(item: General) -> Search[General]:
    """Return the item with its decay rate. Raises InputError if no rate explains the share."""
    wanted = item.current_waste_share or 0.0
    plain = item.varied({"current_waste_share": None})
    if not (item.current_order_quantity or item.current_cycle_length):
        # Without a current policy, validation allows only a share of 0.
        return plain.with_found_decay(0.0)
    least_share, lasts = yield from _waste(plain, 0.0)
    if abs(least_share - wanted) <= _MET * max(wanted, 1e-3):
        return plain.with_found_decay(0.0)
    if least_share > wanted:
        raise _unexplained(
            wanted,
            f"today's policy wastes {least_share:.1%} even at a decay_rate of 0, as by expiry",
            "check shelf_life, demand and today's order",
        )
    # The first guess solves -log(1 - w) = α·age^β/(β + 1), which holds to first order for steady
    # demand and no shortage.
    age = lasts * (1 - wanted if item.current_order_quantity else 1) - item.fresh_period
    if age <= 0:
        raise _unexplained(
            wanted, "what today's order sells is gone within the fresh_period", "shorten that"
        )
    log_rate = math.log(
        -math.log1p(-wanted) * (item.decay_shape + 1)
    ) - item.decay_shape * math.log(age)
    low, high, previous, shares = -math.inf, math.inf, None, {}
    for _ in range(_MOST_TRIALS):
        share, _ = yield from _waste(plain, math.exp(log_rate))
        shares[log_rate] = share
        miss = _logit(share) - _logit(wanted)
        if abs(miss) <= _MET:
            return plain.with_found_decay(math.exp(log_rate))
        low, high = (log_rate, high) if miss < 0 else (low, log_rate)
        if high - low <= 1e-13 or abs(log_rate) > 60:
            break
        slope = 1.0
        if previous:
            previous_log_rate, previous_miss = previous
            slope = (miss - previous_miss) / (log_rate - previous_log_rate)
        step = -miss / slope if slope > 1e-6 else -math.copysign(_LONGEST_STEP, miss)
        previous = log_rate, miss
        log_rate += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
        log_rate = log_rate if low < log_rate < high else (low + high) / 2
    nearest = yield from _nearest_share(plain, shares, wanted)
    raise _unexplained(
        wanted,
        f"today's policy comes no nearer than {nearest:.2%}, as running short then costs less",
        "give decay_rate in its place",
    )


def _nearest_share(item: General, shares: dict[float, float], wanted: float) -> Search[float]:
    """Refine the trial that came nearest, by halving a step around it. The keys are log rates."""
    best = min(shares, key=lambda log_rate: abs(shares[log_rate] - wanted))
    nearest, step = shares[best], _LONGEST_STEP
    for _ in range(_REFINEMENTS):
        step /= 2
        for log_rate in (best - step, best + step):
            share, _ = yield from _waste(item, math.exp(log_rate))
            if abs(share - wanted) < abs(nearest - wanted):
                best, nearest = log_rate, share
    return nearest


def _waste(item: General, rate: float) -> Search[tuple[float, float]]:
    """Return the share wasted at this rate, and how long the stock lasts."""
    for today, _ in interpretations(item.varied({"decay_rate": rate})):
        finding = yield from search_item(today, 0)
        if winner := finding.plan:
            return waste_share(winner.solution), winner.solution["stockout_time"]
    raise InputError(
        "current_waste_share cannot be used, as today's policy cannot be carried out",
        about=["current_waste_share"],
    )


def _logit(share: float) -> float:
    share = min(max(share, 1e-300), 1 - 1e-16)
    return math.log(share / (1 - share))


def _unexplained(share: float, why: str, cure: str) -> InputError:
    return InputError(
        f"current_waste_share is {share:.1%}, which no decay_rate explains: {why}; {cure}"
    )
