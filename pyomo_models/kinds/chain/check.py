"""Checks a chain's policy, by stepping one cycle of the vendor and one of each buyer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.checker.account import Account, run_cycle
from pyomo_models.checker.flows import DEFAULTS, Columns, StockSpan, columns, step_stock, take
from pyomo_models.checker.review import (
    QUANTITIES,
    Claim,
    Review,
    by_row,
    compare_costs,
    differs,
    first_objection,
)
from pyomo_models.checker.stepper import Response
from pyomo_models.checker.terms import TOLERANCE, broken_terms, term_violations
from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.chain.problem import Chain, ChainPolicy


class ChainAccount(NamedTuple):
    buyers: Columns
    account: Account
    #: The vendor's times and quantities in one cycle.
    vendor: dict[str, float]
    costs: dict[str, float]
    broken: list[str]


def run_chain(
    chain: Chain, cycle: float, deliveries: Sequence[int], stockouts: Sequence[float]
) -> ChainAccount:
    tau = cycle / np.array(deliveries, dtype=float)
    buyers = columns([_with_decay(chain) | b.__dict__ for b in chain.buyers])
    buyers |= {"impatience": 1 / tau}
    account = run_cycle(buyers, (), tau, np.minimum(stockouts, tau))
    rate = float(np.sum(account.flows["order_quantity"] / tau))

    production_time = _production_time(chain, cycle, rate)
    making, resting = _step_vendor(chain, np.array([production_time]), np.array([cycle]))
    # The stock equation is linear, so the response to a unit flow is scaled by each net rate.
    totals = -(chain.production_rate - rate) * making.totals(np.zeros(1))
    area, _, spoiled = (totals + rate * resting.totals(resting.needed()))[:, 0].tolist()
    vendor = {
        "cycle_length": cycle,
        "production_time": production_time,
        "shipping_rate": rate,
        "spoiled": spoiled,
    }
    costs = {
        "vendor_setup": chain.setup_cost / cycle,
        "vendor_holding": chain.vendor_unit_cost * chain.vendor_holding_rate * area / cycle,
        "vendor_spoilage": chain.vendor_unit_cost * spoiled / cycle,
    }
    for name in ("ordering", "holding_own", "spoilage", "backlog", "lost_sales"):
        costs[name] = float(account.costs[name].sum())

    by_buyer = broken_terms(term_violations(buyers, account.flows, 0 * tau))
    broken = []
    for buyer, count, terms in zip(chain.buyers, deliveries, by_buyer, strict=True):
        if count != (buyer.deliveries or count) or count > (chain.max_deliveries or count):
            terms.append("the deliveries are not the given number, or exceed max_deliveries")
        broken += [f"for {buyer.name}, {term}" for term in terms]
    if rate > chain.production_rate * (1 + TOLERANCE):
        broken.append("the buyers take more than the production_rate")
    if abs(cycle / (chain.cycle_length or cycle) - 1) > TOLERANCE:
        broken.append("the cycle is not the given cycle_length")
    return ChainAccount(buyers, account, vendor, costs, broken)


def check_chain(chain: Chain, claim: Claim[ChainPolicy], tolerance: float) -> Review:
    policy = claim.policy
    stockouts = [buyer["stockout_time"] for buyer in policy["buyers"]]
    with np.errstate(all="ignore"):
        run = run_chain(chain, policy["cycle_length"], policy["deliveries"], stockouts)
    objections = [*run.broken, compare_costs(claim, run.costs, None, tolerance)]
    objections.append(
        differs(policy, run.vendor, ["production_time"], tolerance * policy["cycle_length"])
    )
    for buyer, flows in zip(policy["buyers"], by_row(run.account.flows), strict=True):
        objections.append(differs(buyer, flows, QUANTITIES, tolerance * flows["order_quantity"]))
    return Review(first_objection(objections))


def vendor_levels(chain: Chain, vendor: dict[str, float], t: Floats) -> Floats:
    stop, rate = np.minimum(t, vendor["production_time"]), vendor["shipping_rate"]
    making, resting = _step_vendor(chain, stop, t)
    peak = (chain.production_rate - rate) * making.deficit
    return np.maximum(peak * resting.unit_left - rate * resting.deficit, 0.0)


def _with_decay(chain: Chain) -> dict[str, object]:
    decay = {"decay_rate": chain.decay_rate, "decay_shape": chain.decay_shape}
    return DEFAULTS | decay | {"backlog_curve": "linear"}


def _step_vendor(chain: Chain, stop: Floats, end: Floats) -> list[Response]:
    """Step the vendor's stock under a unit flow, before production stops and after it."""
    unit_flow = take(columns([_with_decay(chain) | {"demand": 1.0}]), np.zeros(len(stop), np.intp))
    return step_stock(
        unit_flow, [StockSpan("", True, 0 * stop, stop), StockSpan("", True, stop, end)]
    )


def _production_time(chain: Chain, cycle: float, rate: float) -> float:
    """Find when production can stop, by Newton's method from the end of the cycle."""
    stop = cycle
    for _ in range(100):
        making, resting = _step_vendor(chain, np.array([stop]), np.array([cycle]))
        surplus = (chain.production_rate - rate) * making.deficit - rate * resting.needed()
        earlier = min(max(stop - float(surplus[0]) / chain.production_rate, stop / 100), cycle)
        if abs(earlier - stop) <= 1e-11 * stop:
            return earlier
        stop = earlier
    return stop
