import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from pyomo_models import InputError, build, evaluate, plots, sensitivity, solve
from tests.cases import planning_cases

RAMP = {"model": "horizon", "horizon": 1, "demand_linear": 900, "order_cost": 9, "holding_cost": 2}
STEADY = {"demand": 5200, "order_cost": 150, "unit_cost": 4, "holding_cost": 1.2, "decay_rate": 0.9}


@pytest.mark.parametrize(("problem", "expected"), planning_cases("horizon"))
def test_reference_cases(problem, expected):
    result = solve(problem)
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6)
    assert len(result.policy.orders) == expected["orders"]
    check = evaluate(problem, result)
    assert (check.objective, check.violations) == (pytest.approx(expected["objective"]), [])
    assert check.balance.unaccounted == pytest.approx(0, abs=1e-6 * check.balance.ordered)
    assert plots.plot_stock(problem, result).axes[0].get_xlim()[1] >= problem["horizon"]


def equal_cost(n):
    """Of RAMP, by integrating 2·900·t·(t - start) over each interval."""
    return 9 * n + sum(1800 * (1 / 3 + k / 2) / n**3 for k in range(n))


def test_donaldsons_linear_trend():
    result = solve(RAMP)
    assert (result.policy.deliveries, round(result.objective, 2)) == (7, 125.26)
    assert result.policy.equal_intervals_objective == pytest.approx(
        min(map(equal_cost, range(1, 20)))
    )
    assert evaluate(RAMP, {"deliveries": 4}).objective == pytest.approx(equal_cost(4))


def test_a_fixed_count_with_a_fresh_period_against_quadrature():
    def lot(start, end):
        def loss(t):
            aged = max(t - start - 0.1, 0)
            grown = math.exp(2 * aged)
            return 900 * t * (2 * (min(t - start, 0.1) * grown + (grown - 1) / 2) + 4 * (grown - 1))

        return 9 + quad(loss, start, end, points=[min(start + 0.1, end)])[0]

    best = minimize(
        lambda s: lot(0, s[0]) + lot(*s) + lot(s[1], 1), [0.4, 0.7], method="Nelder-Mead", tol=1e-9
    )
    terms = {"deliveries": 3, "decay_rate": 2, "fresh_period": 0.1, "unit_cost": 3}
    assert solve(RAMP | terms | {"disposal_cost": 1}).objective == pytest.approx(best.fun)


@pytest.mark.parametrize("terms", [{}, {"backlog_cost": 9, "impatience": 2, "lost_sale_cost": 1}])
def test_a_long_steady_season_approaches_the_general_model(terms):
    cycle = solve(STEADY | terms).objective
    season = solve(STEADY | terms | {"model": "horizon", "horizon": 4}).objective / 4
    assert cycle * (1 - 1e-9) <= season <= cycle * (1 + 2e-4)


def test_a_shelf_life_that_binds_every_order():
    result = solve(STEADY | {"model": "horizon", "horizon": 1, "shelf_life": 0.05, "decay_rate": 0})
    assert result.objective == pytest.approx(20 * 150 + 1.2 * 5200 * 0.05 / 2)


def test_a_profit_is_the_margin_less_the_cost():
    result = solve(RAMP | {"price": 5, "unit_cost": 3, "objective": "profit"})
    assert result.objective == pytest.approx(2 * 450 - 125.26, abs=0.005)


def test_a_hook_holds_and_moves_the_count():
    def small_van(model):
        model.van = pyo.Constraint(
            list(model.order), rule=lambda m, i: m.order[i].order_quantity <= 41
        )

    def least(count):
        def cost(sizes):
            t = np.sqrt(np.append(0, np.cumsum(sizes)) / 450)
            return 9 * count + np.sum(600 * np.diff(t**3) - 900 * t[:-1] * np.diff(t**2))

        enough = {"type": "eq", "fun": lambda sizes: sizes.sum() - 450}
        start = np.full(count, 450 / count)
        return minimize(cost, start, bounds=[(1, 41)] * count, constraints=enough, tol=1e-12).fun

    result = solve(RAMP, hook=small_van)
    assert result.objective == pytest.approx(min(map(least, (11, 12, 13))))
    orders = result.policy.orders
    assert max(order.order_quantity for order in orders) <= 41 * (1 + 1e-7)


def test_another_solver_the_built_model_and_a_study_agree():
    assert solve(RAMP, "bonmin").objective == pytest.approx(125.26, abs=0.005)
    assert pyo.value(build(RAMP).objective) == pytest.approx(125.26, abs=0.005)
    assert len(build(RAMP, "deliveries 3").order) == 3
    doubled = sensitivity(RAMP | {"order_cost": 18}, {"holding_cost": [4]}).objective[1]
    assert doubled == pytest.approx(2 * 125.26, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"demand_quadratic": -1000}, "invalid", "turns negative at t = 0.9"),
        ({"pack_size": 6}, "invalid", "pack_size is not a parameter of horizon"),
        ({"order_cost": 0}, "invalid", "give deliveries"),
        ({"price_slope": 1, "demand": 9}, "invalid", "price is missing"),
        ({"shelf_life": 1e-5}, "invalid", "at most 5,000"),
        ({"deliveries": 3, "shelf_life": 0.2}, "infeasible", "deliveries = 3 together with shelf"),
    ],
)
def test_refusals(changes, status, words):
    result = solve(RAMP | changes)
    assert (result.status, words in result.message) == (status, True)


def test_the_checker_names_what_a_plan_breaks():
    check = evaluate(RAMP | {"shelf_life": 0.6}, {"orders": [{"time": 0}, {"time": 0.7}]})
    assert check.violations == ["in order 1, stock is held past its shelf_life"]
    with pytest.raises(InputError, match="must follow the one before"):
        evaluate(RAMP, {"orders": [{"time": 0.5}, {"time": 0.2}]})
