"""The run-out, the days before the first delivery, the safety stock, hooks and solvers."""

import pyomo.environ as pyo
import pytest

from benchmarks.draws import daily_schedule
from pyomo_models import build, evaluate, solve
from pyomo_models.kinds.schedule import search, solving
from tests.cases import FAULTS, require_program

WEEK = {"model": "schedule", "forecast": [10] * 7, "order_cost": 9, "unit_cost": 2}
SOLVERS = [{}, {"prove": True}, {"solver": "scip"}]


@pytest.mark.parametrize("keywords", SOLVERS)
@pytest.mark.parametrize(
    ("name", "objective", "ordered"),
    [
        ("overbuy", 12.4932, 140),
        ("despite-stock", 2.4932, 0),
        ("safety-and-loss", 120.9072, 14),
        ("in-millions", 110.2805e-6, None),
    ],
)
def test_plans_that_were_harmful(name, objective, ordered, keywords):
    result = solve(FAULTS[name], **keywords)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=2e-5))
    assert ordered is None or result.policy.total_quantity == pytest.approx(ordered)


def test_the_run_out_is_charged_and_shown_apart():
    check = evaluate(FAULTS["overbuy"], {"orders": [{"period": 1, "order_quantity": 1000}]})
    assert (check.balance.run_out_waste, check.costs.run_out) == pytest.approx((850, 850 * 3.6))
    result = solve(WEEK | {"min_order": 200, "shelf_life": 10})
    assert result.policy.run_out_waste + sum(p.waste for p in result.policy.periods) == 100
    assert result.objective == pytest.approx(9 + 2 * 100)


def test_the_run_out_repeats_the_last_seven_periods():
    forecast = [99, 1, 2, 3, 4, 5, 6, 7]
    lots = [{"quantity": 500, "expires": 8 + 9}]
    check = evaluate(WEEK | {"forecast": forecast, "lots": lots}, {"orders": []})
    assert check.balance.run_out_waste == 500 - sum(forecast) - (28 + 1 + 2)


def test_a_plan_that_ends_with_more_than_its_forecast_says_so():
    (warning,) = solve(WEEK | {"min_order": 200}).warnings
    assert "ends with 130 units in stock" in warning


@pytest.mark.parametrize("keywords", SOLVERS)
def test_a_shortfall_before_the_first_delivery_is_lost_with_a_warning(keywords):
    result = solve(FAULTS["short-at-first"] | {"start_date": "2027-01-04"}, **keywords)
    assert (result.status, result.policy.lost_sales) == ("optimal", pytest.approx(0.1))
    assert "short by 0.1 units, from period 2 (2027-01-05)" in " ".join(result.warnings)


def test_early_stock_is_sold_and_not_kept_for_later():
    cheap_losses = {"lead_time": 2, "opening_stock": 20, "lost_sale_cost": 0, "holding_cost": 5}
    result = solve(WEEK | cheap_losses)
    assert [period.sales for period in result.policy.periods[:2]] == [10, 10]
    lots = [{"period": 1, "quantity": 20, "is_ordered": False, "sold": [5, 10], "written_off": []}]
    check = evaluate(WEEK | cheap_losses, {"orders": [], "lots": lots})
    assert check.violations == ["in period 1, a demand of 5 is not met"]


def test_the_checker_allows_no_lost_sale_beside_a_safety_stock():
    problem = WEEK | {"safety_stock": 1, "lost_sale_cost": 0.1}
    check = evaluate(problem, {"orders": [{"period": 1, "order_quantity": 65}]})
    assert "in period 7, a demand of 5 is not met" in check.violations


@pytest.mark.parametrize(("least", "objective"), [(5, 54.5), (40, 65), (1e6, 100_101)])
def test_no_bound_of_ours_cuts_off_what_a_hook_asks_for(least, objective):
    def keep(model):
        model.kept = pyo.Constraint(expr=model.closing_stock[3] >= least)

    result = solve(FAULTS["hooked"], hook=keep)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective))
    model = build(FAULTS["hooked"], hook=keep)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(objective)


@pytest.mark.parametrize("keywords", [*SOLVERS, {"solver": "highs"}])
@pytest.mark.parametrize("shape", [1, 1.5])
def test_a_prohibitive_lost_sale_cost_loses_none(keywords, shape):
    problem = WEEK | {
        "pack_size": 12,
        "holding_cost": 0.1,
        "decay_rate": 0.02,
        "decay_shape": shape,
    }
    result = solve(problem | {"lost_sale_cost": 1e12}, **keywords)
    assert (result.status, result.objective) == ("optimal", pytest.approx(solve(problem).objective))


def test_a_bound_above_the_plan_is_an_error(monkeypatch):
    programme = search.solve_programme
    monkeypatch.setattr(search, "solve_programme", lambda *a: programme(*a)._replace(bound=99.0))
    result = solve(WEEK | {"pack_size": 12})
    assert (result.status, "the bound of 99 lies above" in result.message) == ("failed", True)


def test_a_plan_that_is_proven_without_a_solver_builds_no_model(monkeypatch):
    monkeypatch.setattr(solving, "schedule_model", None)
    result = solve(daily_schedule(2, 91, is_stocked=True))
    assert (result.status, result.solver, result.warnings) == ("optimal", "dynamic programme", [])


@pytest.mark.parametrize(
    ("changes", "ran"), [({}, "a dynamic programme"), ({"decay_linear": 0.01}, "highs")]
)
def test_a_solver_that_was_asked_for_and_did_not_run_is_named(changes, ran):
    result = solve(WEEK | {"pack_size": 12} | changes, "ipopt")
    assert result.warnings == [f"ipopt takes no whole numbers, so {ran} ran instead."]


@pytest.mark.parametrize("solver", ["cbc", "pyomo:appsi_highs"])
def test_a_solver_at_its_time_limit_leaves_a_plan(solver):
    require_program(solver)
    problem = daily_schedule(2, 60, is_stocked=True) | {"decay_shape": 1.2}
    assert solve(problem, solver, time_limit=1).status == "feasible"


def test_whole_units_are_offered():
    decaying = WEEK | {"decay_rate": 0.03}
    assert "give pack_size=1" in " ".join(solve(decaying).warnings)
    assert not solve(decaying | {"forecast": [10.5] * 7}).warnings + solve(WEEK).warnings
