"""The method quick, against the exact one."""

import json
from pathlib import Path
from statistics import fmean

import pytest

import pyomo_models as pm
from benchmarks.uncertain_draws import draw

REGRETS = json.loads((Path(__file__).parents[2] / "regrets.json").read_text())
WEEKS = {"model": "stochastic", "forecast": [8, 8, 9, 10, 12, 16, 7] * 2, "demand_sd": 4}
WEEKS |= {"shelf_life": 3, "lead_time": 1, "unit_cost": 1, "method": "quick"}


def test_todays_order_costs_little_more_than_the_best():
    regrets = []
    for case in REGRETS:
        for state in case["states"][:3]:
            stock = {name: value for name, value in state.items() if name != "regret"}
            order = pm.solve(case["problem"] | stock | {"method": "quick"}).policy.order_now
            regrets.append(state["regret"][int(order)])
    assert fmean(regrets) < 0.01


@pytest.mark.parametrize("seed", range(20))
def test_the_checker_accepts_any_terms(seed):
    assert pm.solve(draw(seed) | {"method": "quick"}).status == "feasible"


def test_a_fill_rate_is_kept_with_a_reserve():
    policy = pm.solve(WEEKS | {"fill_rate": 0.9, "opening_stock": 20}).policy
    assert 0.9 <= policy.fill_rate <= 0.95 and policy.fill_rate_cost > 0


def test_an_empty_shelf_does_not_inflate_todays_order():
    result = pm.solve(WEEKS | {"fill_rate": 0.94})
    assert result.policy.order_now < 16 and "kept from that delivery on" in result.warnings[0]


def test_a_fill_rate_out_of_reach_names_the_limit():
    result = pm.solve(WEEKS | {"fill_rate": 0.95, "max_order": 5})
    assert result.status == "infeasible" and "max_order" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_a_fill_rate_has_no_effect_if_no_order_can_arrive(seed):
    result = pm.solve(WEEKS | {"fill_rate": 0.95, "lead_time": 14, "demand_sd": 1}, seed=seed)
    assert result.status == "feasible" and "fill-rate-has-no-effect" in result.warning_codes


@pytest.mark.parametrize("seed", range(4))
def test_a_discount_never_tempts_a_rule_to_order_more_and_more(seed):
    slow = {"model": "stochastic", "method": "quick", "demand": 0.05, "whole_units": False}
    slow |= {"unit_cost": 1, "price": 2.2, "shelf_life": 20, "pack_size": 24, "backlog_cost": 0.5}
    offer = {"break_1_quantity": 2, "break_1_unit_cost": 0.85, "name": "450", "fill_rate": 0.8}
    assert pm.solve(slow | offer, seed=seed).policy.mean_stock < 48
