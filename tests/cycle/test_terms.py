"""The supplier and product terms, against the classical closed forms."""

import math

import pytest

from pyomo_models import solve
from tests.cases import EOQ


def cost_of(order, holding=0.225):
    return 8 * 1300 / order + holding * order / 2


@pytest.mark.parametrize(
    ("terms", "order"),
    [
        ({"min_order": 500}, 500),
        ({"shelf_life": 0.1}, 130),
        ({"capacity": 200}, 200),
        ({"max_cycle_length": 0.2}, 260),
        ({"cycle_length": 1}, 1300),
        ({"order_quantity": 77}, 77),
        ({"pack_size": 210}, 420),  # the nearer multiple, 210, costs more
        ({"pack_size": 1000}, 1000),
        ({"pack_size": 60, "min_order": 400, "shelf_life": 0.33}, 420),
        ({"min_order": 130, "shelf_life": 0.1}, 130),
    ],
)
def test_a_term_moves_the_order(terms, order):
    result = solve(EOQ | terms)
    assert result.policy.order_quantity == pytest.approx(order)
    assert result.objective == pytest.approx(cost_of(order))


def test_a_price_break_is_reached_in_whole_packs_and_cheapens_the_holding():
    terms = {
        "unit_cost": 1,
        "holding_rate": 0.2,
        "break_1_quantity": 1000,
        "break_1_unit_cost": 0.8,
    }
    result = solve(EOQ | terms | {"pack_size": 144})
    assert (result.region, result.policy.order_quantity) == ("own-only / break-1", 1008)
    assert result.objective == pytest.approx(cost_of(1008, 0.225 + 0.2 * 0.8) - 0.2 * 1300)


@pytest.mark.parametrize("lead_time", [0.05, 0.6])
def test_the_reorder_point_is_the_demand_over_the_lead_time(lead_time):
    policy = solve(EOQ | {"lead_time": lead_time}).policy
    assert policy.reorder_point == pytest.approx(1300 * lead_time)
    assert policy.reorder_time == pytest.approx(-lead_time % policy.cycle_length)


@pytest.mark.parametrize(
    "terms",
    [
        {"min_order": 1000, "shelf_life": 0.05},
        {"pack_size": 500, "capacity": 300},
        {"order_quantity": 100, "min_order": 200},
        {"cycle_length": 0.5, "max_cycle_length": 0.2},
    ],
)
def test_infeasible_names_the_terms_that_conflict_and_no_others(terms):
    result = solve(EOQ | {"lead_time": 0.1, "max_cycle_length": 9} | terms)
    assert result.status == "infeasible"
    assert all(name in result.message for name in terms)
    assert ("max_cycle_length" in result.message) == ("max_cycle_length" in terms)


@pytest.mark.parametrize("shape", [0.3, 0.7, 1.6, 4])
def test_weibull_decay_is_integrated_accurately(shape):
    series = sum(2**k / (math.factorial(k) * (k * shape + 1)) for k in range(40))
    result = solve(EOQ | {"decay_rate": 2, "decay_shape": shape, "cycle_length": 1})
    assert result.policy.order_quantity == pytest.approx(1300 * series, rel=1e-7)
