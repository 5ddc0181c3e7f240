import json
from pathlib import Path

import pyomo.environ as pyo
import pytest

import pyomo_models as pm
from pyomo_models.kinds.stochastic.exact import optimum
from pyomo_models.kinds.stochastic.exact.limits import first_limits
from tests.cases import require_program
from tests.kinds.stochastic.reference import Reference

CASES = json.loads((Path(__file__).parents[2] / "stochastic.json").read_text())
SMALL = {"model": "stochastic", "demand": 1.4, "shelf_life": 2, "lead_time": 1, "max_order": 4}
SMALL |= {"unit_cost": 2, "lost_sale_cost": 5, "holding_cost": 0.1}
WAITING = {"lost_sale_cost": None, "backlog_cost": 3}
BREAK = {"break_1_quantity": 3, "break_1_unit_cost": 1.4}
FORECAST = {"demand": None, "forecast": [1.0, 2.5, 0.5, 2.0, 1.2]}
DE_MOOR = {"demand": 4, "demand_sd": 2, "max_order": 10, "unit_cost": 3, "lost_sale_cost": 2}
DE_MOOR |= {"disposal_cost": 7, "holding_cost": 1}
TEMIZOZ = {"demand": 4, "lead_time": 1, "shelf_life": 3, "unit_cost": 100, "lost_sale_cost": 100}
ZIPKIN = {"demand": 5, "holding_cost": 1, "lost_sale_cost": 4}
ZHENG = {"demand": 21, "holding_cost": 1, "backlog_cost": 9, "order_cost": 64}


def small(changes):
    return {name: value for name, value in (SMALL | changes).items() if value is not None}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["problem"]["name"])
def test_the_reference_optima(case):
    result = pm.solve(case["problem"], gap=1e-8)
    assert (result.status, result.proof, result.policy.standard_error) == ("optimal", "global", 0)
    assert result.objective == pytest.approx(case["objective"], rel=1e-6)
    assert result.policy.order_now == case.get("order_now", result.policy.order_now)


@pytest.mark.parametrize(
    ("problem", "printed"),
    [
        ({"demand": 5, "lead_time": 1, "price": 1, "unit_cost": 0.5, "shelf_life": 2}, "2.22"),
        ({"demand": 5, "lead_time": 1, "price": 1, "unit_cost": 0.5, "shelf_life": 3}, "2.40"),
        (TEMIZOZ, "23.258"),
        (TEMIZOZ | {"freshest_share": 0.5}, "50.061"),
        (TEMIZOZ | {"freshest_share": 1}, "75.847"),
        (ZIPKIN | {"lead_time": 1}, "4.04"),
        (ZIPKIN | {"lead_time": 2}, "4.40"),
        (ZIPKIN | {"lead_time": 3}, "4.60"),
        (ZHENG, "50.406"),
        (DE_MOOR | {"lead_time": 1, "shelf_life": 2}, "2.9541"),
        (DE_MOOR | {"lead_time": 2, "shelf_life": 5}, "2.6986"),
    ],
)
def test_the_published_values(problem, printed):
    result = pm.solve(problem | {"model": "stochastic"})
    digits = len(printed.partition(".")[2])
    assert (result.status, f"{result.objective:.{digits}f}") == ("optimal", printed)


def test_the_best_min_max_rule_is_that_of_zheng_and_federgruen():
    policy = pm.solve(ZHENG | {"model": "stochastic"}).policy
    assert (policy.reorder_point, policy.order_up_to) == (15, 65)
    assert policy.min_max_objective == pytest.approx(50.406, abs=5e-4)


@pytest.mark.parametrize(
    "changes",
    [
        WAITING,
        WAITING | {"shelf_life": None, "capacity": 5, "order_cost": 2},
        WAITING | {"freshest_share": 0.4, "shelf_life": 3, "lead_time": 0, "pack_size": 2},
        {"shelf_life": None, "capacity": 7, "decay_rate": 0.2},
        {"shelf_life": 3, "decay_rate": 0.15, "freshest_share": 1, "disposal_cost": -0.5},
        {"shelf_life": 3, "capacity": 3, "min_order": 2, "order_cost": 1} | BREAK,
    ],
    ids=str,
)
def test_the_long_run_agrees_with_plain_value_iteration(changes):
    problem = small(changes)
    result, reference = pm.solve(problem, gap=1e-9), Reference(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(reference.long_run(), rel=1e-7)
    policy = result.policy
    by_rule = reference.min_max(policy.reorder_point, policy.order_up_to)
    assert policy.min_max_objective == pytest.approx(by_rule, rel=1e-7)


@pytest.mark.parametrize(
    "changes",
    [
        BREAK | {"shelf_life": 3},
        WAITING | {"order_cost": 2},
        {"shelf_life": None, "lead_time": 2, "lots": [{"quantity": 3, "age": 0}]},
        {"shelf_life": 3, "decay_rate": 0.3, "capacity": 4, "lots": [{"quantity": 9, "age": 2}]},
    ],
    ids=str,
)
def test_a_forecast_agrees_with_plain_backward_induction(changes):
    problem = small(FORECAST | changes)
    result, (cost, order) = pm.solve(problem, gap=1e-9), Reference(problem).forecast()
    assert (result.status, result.policy.order_now) == ("optimal", order)
    assert result.objective == pytest.approx(cost, rel=1e-7)


def test_no_min_max_rule_beats_the_one_reported():
    problem = small({"order_cost": 1.5, "shelf_life": 3})
    reference = Reference(problem)
    best = min(reference.min_max(s, level) for level in range(1, 8) for s in range(level))
    assert pm.solve(problem).policy.min_max_objective == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("problem", "printed"), [(ZHENG, 50.406), (TEMIZOZ, 23.258), (ZIPKIN | {"lead_time": 1}, 4.041)]
)
def test_limits_that_bind_are_raised(monkeypatch, problem, printed):
    def cramped(system):
        limits = first_limits(system)
        return limits._replace(
            orders=limits.orders // 3, stock=limits.stock // 3, backlog=limits.backlog // 20
        )

    monkeypatch.setattr(optimum, "first_limits", cramped)
    result = pm.solve(problem | {"model": "stochastic"})
    assert (result.status, round(result.objective, 3)) == ("optimal", printed)


def test_a_search_that_is_cut_short_gives_a_usable_policy_and_says_so():
    result = pm.solve(TEMIZOZ | {"model": "stochastic"}, time_limit=1e-9)
    assert (result.status, result.solver, result.proof) == ("feasible", "simulation", None)
    assert result.objective < 1.25 * 23.258
    assert result.warnings == ["The time limit cut the search short."]


@pytest.mark.parametrize("changes", [{}, WAITING, FORECAST, {"lost_sale_cost": None, "price": 5}])
def test_the_linear_programme_has_the_same_value(changes):
    problem = small(changes)
    model = pm.build(problem)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(pm.solve(problem).objective, rel=1e-6)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpk"])
def test_a_named_solver_solves_the_linear_programme(solver):
    require_program(solver)
    result = pm.solve(SMALL, solver)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.objective == pytest.approx(Reference(SMALL).long_run(), rel=1e-6)


def test_what_is_too_large_is_refused_or_simulated():
    large = SMALL | {"demand": 300, "demand_sd": 60, "shelf_life": 6, "max_order": None}
    result = pm.solve(large | {"method": "exact"})
    assert result.status == "invalid" and "simulated" in result.message
    with pytest.raises(pm.InputError, match="only a small problem"):
        pm.build(large)
    result = pm.solve(large, "highs")
    assert (result.status, result.solver) == ("feasible", "simulation")
    assert result.warnings == ["highs did not run, as the problem is simulated."]
