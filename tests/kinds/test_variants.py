"""The field's further variants of one item, and the cost of waste."""

import math

import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from benchmarks.draws import variant_problem
from pyomo_models import build, evaluate, plots, solve
from tests.cases import PROBLEMS, optimum, planning_cases

PLAIN = {"demand": 1000, "order_cost": 50, "unit_cost": 4, "holding_cost": 2}
MILK = PLAIN | {"decay_rate": 1.5}
NEUTRAL = {
    "fresh_period": 0,
    "display_effect": 0,
    "disposal_cost": 0,
    "write_off": False,
    "break_kind": "all-units",
}


@pytest.mark.parametrize(("problem", "expected"), planning_cases("general"))
def test_reference_cases_are_solved_evaluated_built_and_drawn(problem, expected):
    result = solve(problem)
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6)
    assert result.policy.cycle_length == pytest.approx(expected["cycle_length"], rel=1e-5)
    assert evaluate(problem, result).objective == pytest.approx(expected["objective"], rel=1e-6)
    (objective,) = build(problem).component_data_objects(pyo.Objective, active=True)
    assert math.isfinite(pyo.value(objective))
    tallest = max(result.policy.rented_stock, result.policy.max_stock - result.policy.rented_stock)
    assert plots.plot_stock(problem).axes[0].get_ylim()[1] >= tallest


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("general")])
def test_neutral_values_change_nothing(name):
    assert solve(PROBLEMS[name] | NEUTRAL).objective == optimum(name)


@pytest.mark.parametrize(
    "nearly",
    [{"fresh_period": 1e-10}, {"display_effect": 1e-9}, {"supply_rate": 1e13}, {"write_off": True}],
)
def test_each_feature_tends_to_the_plain_model(nearly):
    name = "general constant decay"
    assert solve(PROBLEMS[name] | nearly).objective == optimum(name)


@pytest.mark.parametrize("backlog", [None, 6])
def test_the_economic_production_quantity(backlog):
    share = (1 - 1000 / 2500) * (backlog / (backlog + 2) if backlog else 1)
    result = solve(PLAIN | {"supply_rate": 2500, "backlog_cost": backlog})
    assert result.objective == pytest.approx(math.sqrt(2 * 50 * 1000 * 2 * share))
    assert result.policy.order_quantity == pytest.approx(math.sqrt(2 * 50 * 1000 / (2 * share)))


def test_the_classical_incremental_discount():
    terms = {"break_1_quantity": 300, "break_1_unit_cost": 3.5, "break_kind": "incremental"}
    result = solve(PLAIN | terms | {"holding_cost": 0, "holding_rate": 0.25})
    fixed = 300 * 0.5
    quantity = math.sqrt(2 * 1000 * (50 + fixed) / (0.25 * 3.5))
    assert result.policy.order_quantity == pytest.approx(quantity)
    assert result.objective == pytest.approx(0.25 * 3.5 * quantity + 0.25 * fixed / 2 - 500)


def test_disposal_costs_as_much_as_a_dearer_unit():
    disposing, dearer = solve(MILK | {"disposal_cost": 1}), solve(MILK | {"unit_cost": 5})
    assert disposing.objective == pytest.approx(dearer.objective)
    assert disposing.costs.disposal == pytest.approx(dearer.costs.spoilage / 5)


def test_a_fresh_period_against_its_closed_form():
    def cost(cycle):
        aged = 1000 * math.expm1(1.5 * (cycle - 0.05)) / 1.5
        spoiled = aged - 1000 * (cycle - 0.05)
        return (50 + 2 * (aged * 0.05 + 500 * 0.05**2 + spoiled / 1.5) + 4 * spoiled) / cycle

    best = minimize_scalar(cost, bounds=(0.05, 1), options={"xatol": 1e-10})
    assert solve(MILK | {"fresh_period": 0.05}).objective == pytest.approx(best.fun)


def test_an_infeasible_minimum_offers_writing_off():
    problem = PLAIN | {"shelf_life": 0.1, "min_order": 150}
    assert "write_off" in solve(problem).message
    result = solve(problem | {"write_off": True})
    assert result.policy.written_off == pytest.approx(50)
    assert result.objective == pytest.approx((50 + 4 * 50) / 0.1 + 100)


def test_todays_order_is_costed_though_it_expires():
    result = solve(PLAIN | {"shelf_life": 0.1, "current_order_quantity": 400})
    assert result.current_objective == pytest.approx((50 + 4 * 300) / 0.1 + 100)
    assert (result.current_waste_share, result.waste_share) == pytest.approx((0.75, 0))


def test_todays_interval():
    result = solve(PLAIN | {"current_cycle_length": 0.5})
    assert result.current_objective == pytest.approx(50 / 0.5 + 1000 * 0.5)


@pytest.mark.parametrize("today", ["current_cycle_length", "current_order_quantity"])
def test_the_decay_rate_is_found_from_the_waste(today):
    ordered = 1000 * math.expm1(1.5 * 0.2) / 1.5
    given = {today: 0.2 if "cycle" in today else ordered, "current_waste_share": 1 - 200 / ordered}
    result = solve(PLAIN | given)
    assert result.policy.decay_rate == pytest.approx(1.5)
    assert result.objective == pytest.approx(solve(MILK).objective)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"current_waste_share": 0.1}, "needs the policy that caused it"),
        (
            {"current_waste_share": 0.1, "current_order_quantity": 400, "shelf_life": 0.1},
            "wastes 75.0% even at a decay_rate of 0",
        ),
        (
            {"current_waste_share": 0.1, "current_cycle_length": 0.1, "fresh_period": 0.2},
            "fresh_period",
        ),
        ({"current_waste_share": 0.1, "decay_rate": 1}, "both are given"),
        ({"disposal_cost": -5}, "salvage value above the unit cost"),
        ({"supply_rate": 900}, "faster than demand"),
        ({"supply_rate": 2e3, "display_effect": 1}, "combined with display_effect"),
        ({"supply_rate": 2e3, "credit_period": 0.1}, "combined with credit"),
        ({"supply_rate": 2e3, "capacity": 9, "rented_holding_cost": 3}, "combined with renting"),
        ({"supply_rate": 2e3, "backlog_cost": 9, "impatience": 3}, "a partial backlog"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes, words):
    result = solve(PLAIN | changes)
    assert result.status == "invalid"
    assert words in result.message


def test_a_product_that_is_not_worth_stocking():
    result = solve(
        MILK | {"backlog_cost": 1, "impatience": 200, "lost_sale_cost": 0.01, "price": 6}
    )
    said = " ".join([result.message, *result.warnings])
    assert "cheapest not to stock this product, at a cost of 10" in said
    assert 'objective = "profit"' in said


def test_a_supply_that_should_never_stop():
    result = solve(MILK | {"decay_rate": 20, "supply_rate": 1010, "order_cost": 500})
    assert result.status == "unbounded"
    assert "never to stop the supply" in result.message


def test_a_proof_covers_the_new_regions():
    terms = {"fresh_period": 0.05, "write_off": True, "min_order": 300, "shelf_life": 0.2}
    assert solve(MILK | terms, prove=True).proof == "global"


def test_a_narrow_basin_where_demand_fades_away():
    problem = variant_problem(103045)
    longest = {"cycle_length": problem["max_cycle_length"]}
    assert solve(problem).objective == pytest.approx(evaluate(problem, longest).objective)


def test_a_display_of_steeply_decaying_stock_beside_rented_space():
    problem = variant_problem(107476)
    result = solve(problem)
    assert result.objective == pytest.approx(evaluate(problem, result).objective)


@pytest.mark.parametrize("seed", [115452, 316864])
def test_a_fixed_order_whose_first_projection_goes_astray(seed):
    problem = variant_problem(seed)
    stepped = evaluate(problem, {"order_quantity": problem["order_quantity"]})
    assert solve(problem).objective == pytest.approx(stepped.objective)


def test_rising_demand_that_pays_best_in_a_long_cycle_at_a_far_higher_price():
    problem = variant_problem(318964)
    stepped = evaluate(problem, {"cycle_length": problem["max_cycle_length"], "price": 1480})
    assert solve(problem).objective >= stepped.objective > 82_000


def test_a_forced_order_that_would_lose_less_at_a_far_higher_price():
    problem = variant_problem(200372)
    result = solve(problem)
    assert evaluate(problem, {"order_quantity": 290.03, "price": 1}).objective > result.objective
    assert "only local, and not the best" in " ".join(result.warnings)
