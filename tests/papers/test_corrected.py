"""The corrected papers against their differential equations, integrated and optimised by SciPy."""

import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize, minimize_scalar

from benchmarks.baselines import scipy_script
from benchmarks.draws import varied
from pyomo_models import solve
from tests.cases import PROBLEMS

SEEDS = pytest.mark.parametrize("seed", range(3))


def stock(demand, decay, end):
    """I(t) in a warehouse that sells until it is empty at `end`."""
    return lambda t: quad(lambda u: demand(u) * math.exp(decay(u) - decay(t)), t, end)[0]


def integral(function, start, end):
    return quad(function, start, end)[0]


def least(function, *start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return minimize(lambda x: function(*x), start, method="Nelder-Mead", options=options).fun


@SEEDS
def test_trade_credit(seed):
    problem = varied(PROBLEMS["trade-credit example 1"], seed)
    assert solve(problem).objective == pytest.approx(scipy_script(problem), rel=1e-6)


@SEEDS
def test_pricing(seed):
    q = varied(PROBLEMS["pricing example 2"], seed)

    def loss(cycle, price):
        rate = q["demand"] - price
        level = stock(lambda t: rate, lambda t: q["decay_linear"] * t**2 / 2, cycle)
        held = integral(
            lambda t: (q["holding_cost"] + q["holding_cost_linear"] * t) * level(t), 0, cycle
        )
        return (q["order_cost"] + held + q["unit_cost"] * level(0)) / cycle - price * rate

    assert solve(q).objective == pytest.approx(-least(loss, 3, 60), rel=1e-8)


@SEEDS
def test_cubic_demand_in_one_warehouse(seed):
    q = varied(PROBLEMS["cubic-demand shortage"], seed) | {"capacity": None}

    def demand(t):
        return sum(
            q[f"demand{n}"] * t**k for k, n in enumerate(("", "_linear", "_quadratic", "_cubic"))
        )

    def holding(t):
        return sum(
            q[f"holding_cost{n}"] * t**k for k, n in enumerate(("", "_linear", "_quadratic"))
        )

    result = solve(q)
    cycle, stockout = result.policy.cycle_length, result.policy.stockout_time

    def waiting(t):
        return demand(t) * (q["backlog_share"] - q["impatience"] * (cycle - t))

    level, backlog = (
        stock(demand, lambda t: q["decay_rate"] * t, stockout),
        integral(waiting, stockout, cycle),
    )
    cost = q["order_cost"] + q["unit_cost"] * (level(0) + backlog)
    cost += integral(lambda t: holding(t) * level(t), 0, stockout)
    cost += q["backlog_cost"] * integral(lambda t: waiting(t) * (cycle - t), stockout, cycle)
    cost += q["lost_sale_cost"] * (integral(demand, stockout, cycle) - backlog)
    revenue = q["price"] * (integral(demand, 0, stockout) + backlog)
    assert result.objective == pytest.approx((revenue - cost) / cycle, rel=1e-8)


@SEEDS
def test_lead_time(seed):
    q = varied(PROBLEMS["lead-time rents"], seed)
    rate, cycle, room = (
        q["demand"] * q["price"] ** -q["price_elasticity"],
        q["cycle_length"],
        q["capacity"],
    )
    alpha, beta = q["decay_rate"], q["rented_decay_rate"]

    def cost(lasts):
        own = stock(lambda t: rate, lambda t: alpha * t, lasts)
        switch = (
            brentq(lambda t: own(t) - room * math.exp(-alpha * t), 0, lasts) if own(0) > room else 0
        )
        rented = stock(lambda t: rate, lambda t: beta * t, switch)
        own_area = integral(lambda t: room * math.exp(-alpha * t), 0, switch) + integral(
            own, switch, lasts
        )
        held = q["holding_cost"] * own_area + q["rented_holding_cost"] * integral(rented, 0, switch)
        bought = min(own(0), room) + rented(0) + rate * (cycle - lasts)
        waited = q["backlog_cost"] * rate * (cycle - lasts) ** 2 / 2
        return q["order_cost"] + held + q["unit_cost"] * bought + waited

    longest = cycle - q["lead_time"]
    best = minimize_scalar(cost, bounds=(0, longest), method="bounded", options={"xatol": 1e-9}).fun
    assert solve(q).objective == pytest.approx(min(best, cost(longest)), rel=1e-8)


def test_each_buyer_of_an_independent_chain_has_its_least_cost():
    chain = PROBLEMS["vendor-buyers independent"]
    for buyer, found in zip(chain["buyers"], solve(chain).policy.buyers, strict=True):
        q, tau = chain | buyer, found.cycle_length

        def cost(stockout, q=q, tau=tau):
            def demand(t):
                return q["demand"] + q["demand_linear"] * t

            level = stock(demand, lambda t: q["decay_rate"] * t ** q["decay_shape"], stockout)
            kept = (
                q["holding_rate"] * integral(level, 0, stockout)
                + level(0)
                - integral(demand, 0, stockout)
            )
            waited = integral(lambda t: demand(t) * t / tau * (tau - t), stockout, tau)
            lost = integral(lambda t: demand(t) * (1 - t / tau), stockout, tau)
            short = q["backlog_cost"] * waited + q["lost_sale_cost"] * lost
            return (q["order_cost"] + q["unit_cost"] * kept + short) / tau

        best = minimize_scalar(
            cost, bounds=(0, tau), method="bounded", options={"xatol": 1e-10}
        ).fun
        assert found.cost == pytest.approx(best, rel=1e-7)
