"""What must hold for every method, and the warnings for a plan that looks wrong."""

from random import Random

import numpy as np
import pytest

import pyomo_models as pm
from tests.shop import planned, poisson, sales_of

MODEL = {"model": "stochastic", "unit_cost": 1}
WEEKS = MODEL | {"demand": 10, "periods": 14, "price": 2.2, "shelf_life": 3, "method": "quick"}


@pytest.mark.parametrize("method", ["exact", "simulation", "quick"])
@pytest.mark.parametrize("seed", range(4))
def test_a_discount_that_may_be_declined_never_makes_a_plan_worse(method, seed):
    rng = Random(seed)
    mean = rng.choice([2, 3, 4])
    problem = MODEL | {"demand": mean, "price": rng.choice([1.2, 2.5]), "shelf_life": 2}
    problem |= {"method": method, "periods": 7 if seed else None, "holding_cost": 0.01}
    offer = {"break_1_quantity": (2 + seed) * mean, "break_1_unit_cost": rng.uniform(0.6, 0.95)}
    without, offered = pm.solve(problem), pm.solve(problem | offer)
    assert offered.objective >= without.objective - 1e-4 * abs(without.objective)
    assert (
        offered.objective >= offered.policy.min_max_objective - offered.policy.standard_error - 1e-9
    )


@pytest.mark.parametrize("method", ["auto", "quick"])
def test_no_break_is_taken_for_more_than_can_sell(method):
    problem = MODEL | {"demand": 20, "price": 1.1, "shelf_life": 10, "method": method}
    result = pm.solve(problem | {"break_1_quantity": 400, "break_1_unit_cost": 0.6})
    # All demand is served with no waste, at a margin of 0.1.
    assert result.policy.order_now < 200 and result.objective == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_pipeline_of_decaying_lots_passes_its_check(seed):
    problem = WEEKS | {"demand": 20, "periods": 35, "lead_time": 7, "shelf_life": 10, "price": 20}
    assert (
        pm.solve(problem | {"demand_sd": 4.899, "decay_rate": 0.2}, seed=seed).status == "feasible"
    )


@pytest.mark.parametrize("expires", ["2099-12-31", "9999-12-31"])
def test_a_far_expiry_plans_as_any_date_after_the_plan(expires):
    dated = WEEKS | {"time_unit": "day", "start_date": "2026-08-10"}
    near, far = (
        pm.solve(dated | {"lots": [{"quantity": 5, "expires": day}]})
        for day in ("2026-12-31", expires)
    )
    assert far.objective == pytest.approx(near.objective, rel=0.01)
    assert "but the shelf life is 3 days" in far.warnings[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"demand_sd": 200, "shelf_life": 1}, "deviation of 200"),
        ({"max_order": 3}, "max_order"),
        ({"min_order": 500}, "smallest order is 500"),
        ({"order_cost": 90}, "order_cost"),
        ({"price": 0.9}, "earns no more"),
        ({"delivery_periods": [1, 14]}, "does not keep"),
    ],
)
def test_a_plan_that_loses_most_of_its_demand_says_why(changes, cause):
    (warning,) = (text for text in pm.solve(WEEKS | changes).warnings if "expects to lose" in text)
    assert cause in warning


def test_a_sound_plan_has_no_such_warning():
    assert planned(sales_of({"A": poisson(20, 56)}), {"lead_time": 0}).warnings["A"] == ""


def test_an_order_far_beyond_all_its_sales_says_why():
    terms = {"min_order": 500, "unit_cost": 0.001}
    warnings = planned(sales_of({"A": np.full(56, 10.0)}), terms).warnings["A"]
    assert "more than the 30 that it has ever sold in 3 periods, as the smallest order" in warnings


def test_no_order_for_a_day_that_sold_last_week_says_why():
    sold = np.resize([0, 0, 0, 0, 20.0, 20, 20], 140)
    sold[-7] = 12
    plan = planned(sales_of({"A": sold, "B": np.full(140, 9.0)}), {"lead_time": 0, "shelf_life": 1})
    assert plan.order_now["A"] == 0 and "Yet it sold 12 on 2025-10-13" in plan.warnings["A"]
