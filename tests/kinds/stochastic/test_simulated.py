import json
import math
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

import pyomo_models as pm
from benchmarks.uncertain_draws import draw
from pyomo_models.kinds.stochastic.system import System

REGRETS = json.loads((Path(__file__).parents[2] / "regrets.json").read_text())
SIMULATED = {"model": "stochastic", "method": "simulation"}
NEWSVENDOR = SIMULATED | {"demand": 6, "shelf_life": 1, "unit_cost": 1, "lost_sale_cost": 3}
SALAD = SIMULATED | {"demand": 40, "demand_sd": 12, "shelf_life": 3, "lead_time": 1}
SALAD |= {"unit_cost": 1, "price": 2.2, "holding_cost": 0.01}


def newsvendor_cost(order):
    demand = np.arange(100)
    costs = np.maximum(order - demand, 0) + 3 * np.maximum(demand - order, 0)
    return costs @ stats.poisson(6).pmf(demand)


def test_todays_orders_are_near_the_best():
    regrets = []
    for case in REGRETS:
        for state in case["states"][:3]:
            stock = {name: value for name, value in state.items() if name != "regret"}
            result = pm.solve(case["problem"] | stock | SIMULATED)
            assert (result.status, result.proof, result.gap) == ("feasible", None, None)
            regrets.append(state["regret"][int(result.policy.order_now)])
    assert fmean(regrets) <= 0.005


def test_the_standard_error_covers_the_exact_value_as_often_as_it_should():
    exact = min(map(newsvendor_cost, range(20)))
    results = [pm.solve(NEWSVENDOR, seed=seed) for seed in range(60)]
    scores = np.array([(r.objective - exact) / r.policy.standard_error for r in results])
    # Each range holds 99% of the counts that 60 standard normal scores give.
    assert 31 <= (abs(scores) < 1).sum() <= 50 and (abs(scores) < 2).sum() >= 52
    assert abs(scores.mean()) < 2.6 / math.sqrt(60)


def test_the_standard_error_holds_for_periods_that_depend_on_each_other():
    problem = SIMULATED | {"demand": 21, "holding_cost": 1, "backlog_cost": 9, "order_cost": 64}
    rules = [{"reorder_point": 15, "order_up_to": 65, "seed": seed} for seed in range(40)]
    runs = [pm.evaluate(problem, rule) for rule in rules]
    scores = np.array([(run.objective - 50.406) / run.policy.standard_error for run in runs])
    assert 0.7 < math.sqrt(np.mean(scores**2)) < 1.3


def test_weighed_goods_get_the_newsvendors_quantile():
    result = pm.solve(NEWSVENDOR | {"demand_sd": 2, "whole_units": False})
    assert result.policy.order_now == pytest.approx(stats.gamma(9, scale=2 / 3).ppf(0.75), abs=0.15)


@pytest.mark.parametrize(
    ("forecast", "more"),
    [
        ([4, 6, 2, 5, 7, 4], {"order_cost": 6, "pack_size": 2}),
        ([40, 65, 20, 52, 71, 33, 48, 90], {"order_cost": 60, "lead_time": 1, "opening_stock": 45}),
        ([400, 650, 200, 520, 710, 330, 480], {"order_cost": 300}),
    ],
)
def test_as_the_spread_vanishes_the_cost_approaches_a_schedules(forecast, more):
    problem = {"forecast": forecast, "shelf_life": 3, "unit_cost": 2, "lost_sale_cost": 6} | more
    problem["holding_cost"] = 0.3
    certain = pm.solve(problem | {"model": "schedule"}).objective
    uncertain = problem | {"model": "stochastic", "distribution": "normal"}
    spreads = [share * fmean(forecast) for share in (0.4, 0.15, 1e-4)]
    wide, narrow, none = (pm.solve(uncertain | {"demand_sd": sd}).objective for sd in spreads)
    assert wide > narrow > none == pytest.approx(certain, rel=2e-3)


def test_a_large_demand_with_few_likely_values_is_solved_exactly():
    problem = {"forecast": [40, 64, 23, 52, 61, 33, 48] * 2, "shelf_life": 3, "pack_size": 12}
    problem |= {"unit_cost": 1, "holding_cost": 0.05, "order_cost": 4, "lost_sale_cost": 2}
    assert pm.solve(problem | {"model": "stochastic", "demand_sd": 0.01}).status == "optimal"


@pytest.mark.parametrize("seed", range(16))
def test_both_methods_pass_the_check_and_the_optimum_is_never_beaten(seed):
    problem = draw(seed)
    best, simulated = pm.solve(problem), pm.solve(problem | SIMULATED)
    assert (best.status, simulated.status) == ("optimal", "feasible")
    sign = 1 if best.sense == "cost" else -1
    slack = 1e-4 * abs(best.objective) + 1e-9
    noise = 4 * simulated.policy.standard_error
    assert sign * (simulated.objective - best.objective) >= -slack - noise
    assert sign * (best.policy.min_max_objective - best.objective) >= -slack


@pytest.mark.parametrize("method", ["exact", "simulation"])
@pytest.mark.parametrize("more", [{"decay_rate": 0.2, "capacity": 7}, {"backlog_cost": 2}])
def test_the_expected_stock_balances(method, more):
    problem = NEWSVENDOR | {"demand": None, "forecast": [3, 1, 4, 2, 0, 3], "shelf_life": 3} | more
    problem |= {"method": method, "lead_time": 1, "opening_stock": 5, "opening_age": 1}
    periods = pm.solve(problem).policy.periods
    # The last period's decay comes out of its closing stock, which a constant rate gives.
    left = periods[-1].closing_stock * math.exp(-more.get("decay_rate", 0))
    supply = 5 + sum(period.delivery for period in periods)
    gone = sum(period.sales + period.waste for period in periods)
    is_sampled = method == "simulation"
    assert supply == pytest.approx(
        gone + left, rel=2e-3 if is_sampled and "capacity" in more else 1e-9
    )
    handled = sum(period.sales + period.lost_sales for period in periods)
    assert handled == pytest.approx(13, rel=0.01 if is_sampled else 1e-9)


def test_the_seed_and_the_item_alone_decide_the_draws():
    first, again, other = (pm.solve(SALAD, seed=seed) for seed in (3, 3, 4))
    assert first == again and first.objective != other.objective
    with pytest.raises(pm.InputError, match="the seed is -1"):
        pm.solve(SALAD, seed=-1)


@pytest.mark.parametrize("method", ["simulation", "quick"])
@pytest.mark.parametrize(
    "fault", [{"freshest_share": 1.0}, {"life": 4.0}, {"capacity": 45.0}, {"lead_time": 2}], ids=str
)
def test_the_checker_rejects_a_simulation_of_another_shelf(monkeypatch, method, fault):
    dynamics = System._dynamics
    monkeypatch.setattr(System, "_dynamics", lambda self: dynamics(self)._replace(**fault))
    result = pm.solve(SALAD | {"method": method, "demand_sd": 25})
    assert result.status == "failed" and "the checker rejects" in result.message


def test_lots_that_do_not_fit_the_shelf_life_keep_their_own_dates():
    problem = SALAD | {"method": "auto", "demand": 2, "demand_sd": None, "shelf_life": None}
    lasting, expiring = (
        pm.solve(problem | {"lots": [{"quantity": 30, "expires": last}]}) for last in (60, 1)
    )
    assert lasting.policy.order_now == 0 < expiring.policy.order_now


def test_thousands_a_day_with_months_of_shelf_life():
    problem = SALAD | {"method": "auto", "demand": 5000, "demand_sd": 500, "shelf_life": 120}
    result = pm.solve(problem | {"lead_time": 0, "distribution": "normal"})
    # Nothing expires, so this is a newsvendor whose only cost of too much is the holding.
    z = stats.norm.ppf(1.2 / 1.21)
    assert result.policy.order_now == pytest.approx(5000 + 500 * z, abs=100)
    assert 6000 - result.objective == pytest.approx(1.21 * 500 * stats.norm.pdf(z), rel=0.03)
