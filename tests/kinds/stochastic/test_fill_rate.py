import numpy as np
import pytest
from scipy import stats

import pyomo_models as pm

NEWSVENDOR = {"model": "stochastic", "demand": 6, "shelf_life": 1, "unit_cost": 1}
UNITS = np.arange(100)
CHANCES = stats.poisson(6).pmf(UNITS)


def short(order):
    return np.maximum(UNITS - order, 0) @ CHANCES


def wasted(order):
    return np.maximum(order - UNITS, 0) @ CHANCES


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_the_lowest_price_that_reaches_the_target(method):
    result = pm.solve(NEWSVENDOR | {"fill_rate": 0.96, "lost_sale_cost": 1, "method": method})
    order = next(q for q in UNITS if short(q) <= 0.04 * 6)
    price = (wasted(order) - wasted(order - 1)) / (short(order - 1) - short(order)) - 1
    cost, free = wasted(order) + short(order), min(wasted(q) + short(q) for q in UNITS)
    close = 1e-6 if method == "exact" else 0.02
    assert (result.status, result.policy.order_now) == ("feasible", order)
    assert result.objective == pytest.approx(cost, rel=close)
    assert result.policy.fill_rate_cost == pytest.approx(cost - free, rel=close)
    assert result.policy.fill_rate_price == pytest.approx(price, rel=5 * close)


def test_the_gap_is_the_distance_to_a_policy_that_mixes_two_orders():
    result = pm.solve(NEWSVENDOR | {"fill_rate": 0.96})
    mixed = np.interp(0.04 * 6, [short(9), short(8)], [wasted(9), wasted(8)])
    assert result.objective * (1 - result.gap) == pytest.approx(mixed, rel=1e-6)


def test_a_target_that_does_not_bind_changes_nothing():
    problem = NEWSVENDOR | {"lost_sale_cost": 9}
    result = pm.solve(problem | {"fill_rate": 0.5})
    assert (result.status, result.objective) == ("optimal", pm.solve(problem).objective)
    assert result.policy.fill_rate_price == result.policy.fill_rate_cost == 0


def test_a_large_item_reaches_its_target_without_much_to_spare():
    problem = NEWSVENDOR | {"demand": 200, "demand_sd": 60, "shelf_life": 2, "lead_time": 1}
    policy = pm.solve(problem | {"fill_rate": 0.98}).policy
    assert 0.98 <= policy.fill_rate < 0.984 and 0.98 <= policy.min_max_fill_rate < 0.984


@pytest.mark.parametrize("name", ["max_order", "capacity"])
def test_a_target_out_of_reach_names_its_limit_and_how_near_it_gets(name):
    result = pm.solve(NEWSVENDOR | {"fill_rate": 0.95, "max_order": 30, "capacity": 30, name: 5})
    assert result.status == "infeasible" and f"because of {name};" in result.message
    nearest = float(result.message.partition("about ")[2].partition("%")[0])
    assert nearest == pytest.approx(100 * (1 - short(5) / 6), abs=0.4)


def test_all_demand_can_be_served_only_if_it_has_a_limit():
    assert "no upper limit" in pm.solve(NEWSVENDOR | {"fill_rate": 1}).message
    listed = NEWSVENDOR | {"demand": None, "demand_probabilities": [0.5, 0.3, 0, 0.2]}
    assert pm.solve(listed | {"fill_rate": 1}).policy.order_now == 3


def test_an_empty_shelf_before_the_first_delivery_does_not_stop_todays_order():
    result = pm.solve(NEWSVENDOR | {"periods": 5, "lead_time": 1, "fill_rate": 0.95})
    assert "at most 80.0% of all demand" in result.warnings[0]
    later = result.policy.periods[1:]
    assert sum(period.lost_sales for period in later) <= 0.05 * 24 and result.policy.order_now == 9
