"""Optima that lie where a stock or a decision is 0, and models that strain the quadrature."""

import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import pyomo_models as pm
from tests.own_models import HOLDING, D, H, K, S, assert_optimum, least, lot, phases, solved

EOQ = math.sqrt(2 * K * D * H)
TIME = {"min": 0, "max": 3}
WITH_SHORTAGE = "(K + integral(h*max(I, 0) - s*min(I, 0), 0, T))/T"


def with_backlog(goal=WITH_SHORTAGE, **constraints):
    """The shortage lasts for t2, which may be 0."""
    return lot(goal=goal, stocks=phases(("t1", "-D"), ("T", "-D"))) | {
        "decisions": {"t1": {"min": 0.01, "max": 3}, "t2": TIME},
        "formulas": {"T": "t1 + t2"},
        "constraints": {"empty": "I(t1) == 0", **constraints},
    }


@pytest.mark.parametrize(
    "constraint", ["I(T) >= 0", "I(T) == 0", "D*t2/T <= 0", "t1*t2 == 0", "I(T) >= -1e-6"]
)
def test_a_constraint_may_hold_only_where_a_decision_is_zero(constraint):
    assert_optimum(with_backlog(no_shortage=constraint), EOQ)


@pytest.mark.parametrize("condition", ["I(T) < 0", "D*t2 > 0"])
def test_a_fixed_charge_is_avoided_by_doing_none_of_what_incurs_it(condition):
    assert_optimum(with_backlog(f"{WITH_SHORTAGE} + (200 if {condition} else 0)"), EOQ)


@pytest.mark.parametrize(
    ("term", "decision"),
    [
        ("30*sqrt(u)", {"max": 9}),
        ("30*u^0.3", {"max": 9}),
        ("sqrt(-u)", {"min": -2, "max": 9}),
        ("-u^0.4", {"max": 0}),
        ("5*u - 3*u^0.4", {"max": 5, "whole": True}),
    ],
)
def test_a_decision_under_a_root_may_be_zero(term, decision):
    tables = lot(goal=f"{HOLDING} + {term}", decisions={"u": {"min": 0} | decision})
    assert assert_optimum(tables, EOQ).policy["u"] == pytest.approx(0, abs=1e-12)


def on_display(cycle):
    """Return the area under dI/dt = -200·I^0.2, if the stock runs out after this time."""
    return (160 * cycle) ** 1.25 * cycle * 0.8 / 1.8


@pytest.mark.parametrize(
    "tables",
    [
        lot("-200*max(I, 0)^0.2"),
        lot("-200*I^0.2 if I > 0 else 0"),
        lot("-200*I^0.2", constraints={"empty": "I(T) <= 0"}),
    ],
)
def test_a_guarded_power_runs_out_no_sooner_than_a_plain_one(tables):
    assert_optimum(tables, least(lambda cycle: (K + H * on_display(cycle)) / cycle))


@pytest.mark.parametrize(
    ("ends", "constraints"),
    [
        (["t1", "T"], {"empty": "I(t1) == 0"}),
        (["T"], {"empty": "I(t1) == 0", "within": "t1 <= T"}),
        (["T"], {}),
    ],
)
def test_one_demand_may_serve_both_a_display_and_a_backlog(ends, constraints):
    def cost(selling):
        return least(
            lambda short: (K + H * on_display(selling) + S * 100 * short**2) / (selling + short)
        )

    tables = lot(
        goal=WITH_SHORTAGE,
        decisions={"t1": TIME} if constraints else {},
        formulas={"demand": "200*I^0.2 if I > 0 else 200"},
        stocks=phases(*((end, "-demand") for end in ends)),
    )
    assert_optimum(tables | {"constraints": constraints}, least(cost))


def test_a_power_may_give_way_to_a_plain_rate_within_a_phase():
    def cost(cycle):
        switch = 200 * (cycle - 0.2)
        left = switch**0.8 / 160
        return (K + H * (on_display(left + 0.2) - on_display(left) + switch**2 / 400)) / cycle

    tables = lot("-200*I^0.2 if t < 0.2 else -200", decisions={"T": {"min": 0.3, "max": 3}})
    assert_optimum(tables, least(cost, 0.3))


def test_a_demand_may_rise_above_a_cap_and_fall_below_it_in_one_phase():
    def hump(t):
        return 3000 * t * math.exp(-t)

    kinks = [brentq(lambda t: hump(t) - 900, *ends) for ends in ((0, 1), (1, 5))]

    def cost(cycle):
        return (5000 - 5 * quad(lambda t: min(hump(t), 900), 0, cycle, points=kinks)[0]) / cycle

    tables = lot("-min(3000*t*exp(-t), 900)", "(5000 - 5*I(0))/T", decisions={"T": TIME})
    assert_optimum(tables, least(cost, 2, 3))


def test_a_stock_that_forgets_its_start_is_still_held_to_seven_digits():
    """The order stands for the cycle, which is ∫ dI/rate."""

    def cost(order):
        def integral(power):
            return quad(lambda x: x**power / (2 + 20 * x**0.8), 0, order, epsrel=1e-11)[0]

        return (K + H * integral(1) + order) / integral(0)

    tables = lot("-2 - 20*I^0.8", "(K + h*integral(I, 0, T) + I(0))/T")
    assert solved(tables).objective == pytest.approx(least(cost, 1, 999), rel=2e-7)


def test_a_range_far_longer_than_the_stock_keeps_changes_no_optimum():
    def cost(making):
        selling = math.log(2 - math.exp(-3 * making)) / 3
        area = D * (making - selling) / 3
        return (K + H * area + 10 * D * making) / (making + selling)

    tables = lot(
        goal="(K + h*integral(I, 0, T) + c*D*t1)/T",
        decisions={"t1": {"min": 0, "max": 50}, "T": {"min": 0.001, "max": 50}},
        stocks=phases(("t1", "D - 3*I"), ("T", "-D - 3*I")),
        constraints={"starts": "I(0) == 0"},
    )
    assert_optimum(tables, least(cost))


def test_a_policy_is_evaluated_though_a_guess_at_its_start_has_no_value():
    problem = {"model": pm.load_model(lot("-200*log(2 + I)"))}
    account = pm.evaluate(problem, {"T": 0.5})
    lasts = quad(lambda x: 1 / (200 * math.log(2 + x)), 0, account.policy["Q"])[0]
    assert (account.violations, lasts) == ([], pytest.approx(0.5))


def test_each_fuzzy_model_is_evaluated_from_a_start_of_its_own():
    fuzzy = {"a": {"fuzzy": [100, 200, 400]}, "b": {"fuzzy": [0.05, 0.2, 0.3]}}
    tables = lot("-a*I^b", parameters=fuzzy, defuzzify="centroid")
    account = pm.evaluate({"model": pm.load_model(tables)}, {"T": 1, "I(0)": 160**1.25})
    scenarios = zip(*(own["fuzzy"] for own in fuzzy.values()), strict=True)
    areas = [(a * (1 - b)) ** (1 / (1 - b)) * (1 - b) / (2 - b) for a, b in scenarios]
    assert account.violations == []
    assert account.objective == pytest.approx(K + H * sum(areas) / 3)


def test_an_integral_that_runs_backwards_is_warned_of():
    warnings = solved(with_backlog("(K + h*integral(I, 0, t1) + s*integral(I, T, t1))/T")).warnings
    assert any(text.startswith("integral(I, T, t1) is always 0") for text in warnings)
