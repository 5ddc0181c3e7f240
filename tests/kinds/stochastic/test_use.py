import pandas as pd
import pytest
from distributed import LocalCluster

import pyomo_models as pm
from pyomo_models import plots
from pyomo_models.batch import chunks
from pyomo_models.registry import parse
from tests.kinds.stochastic.reference import Reference

BUNS = {"model": "stochastic", "demand": 1.4, "shelf_life": 2, "lead_time": 1, "max_order": 4}
BUNS |= {"unit_cost": 2, "lost_sale_cost": 5, "holding_cost": 0.1}
DATED = {"time_unit": "day", "start_date": "2027-01-06"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lost_sale_cost": None}, "nothing says what a shortage costs"),
        ({"forecast": [1, 2]}, "forecast and demand are both given"),
        ({"demand": 0}, "needs no order"),
        ({"demand": 2e9}, "above the limit"),
        ({"lead_time": 400}, "the limit is 365"),
        ({"demand": None, "demand_probabilities": [0.5, 0.3]}, "add up to 0.8"),
        ({"weekday_pattern": [1] * 7}, "give start_date"),
        ({"weekday_pattern": [1] * 5} | DATED, "give seven"),
        ({"distribution": "gamma"}, "needs a spread"),
        ({"distribution": "negative binomial", "demand_sd": 0.5}, "cannot be below its mean"),
        ({"periods": 3, "forecast_sd": [1, 2]}, "forecast_sd counts 2 periods"),
        ({"pack_size": 1.5}, "whole_units = false"),
        ({"pack_size": 6}, "need at least 6"),
        ({"shelf_life": None, "holding_cost": 0}, "no order is too large"),
        ({"demand": 0.1, "demand_sd": 0.001}, "rounds to 0"),
        ({"shelf_life": None, "demand": 1e-4, "order_cost": 50}, "the limit is 2,000"),
        ({"shelf_life": 3000, "freshest_share": 1}, "more than 400 periods"),
        ({"fill_rate": 95}, "write 95% as 0.95"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, words):
    result = pm.solve(BUNS | changes)
    assert result.status == "invalid" and words in result.message


def test_a_backlog_that_outgrows_the_supply_is_infeasible():
    result = pm.solve(BUNS | {"backlog_cost": 1, "max_order": 1})
    assert result.status == "infeasible" and "grow without end" in result.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"safety_stock": 3}, "safety_stock is left out"),
        ({"distribution": "poisson", "demand_sd": 3}, "The spread is left out"),
        ({"opening_stock": 2.5}, "rounded down"),
        ({"demand": 0.3, "demand_sd": 0.3}, "makes the mean demand 0.196"),
        ({"order_cost": 500}, "No order pays"),
    ],
)
def test_what_is_left_out_or_doubtful_is_said(changes, words):
    assert words in " ".join(pm.solve(BUNS | changes).warnings)


def test_a_spread_for_another_length_of_time_is_scaled_by_the_root():
    daily = BUNS | {"time_unit": "day"}
    assert parse(daily | {"demand_sd": "14/week"}).demand_sd == pytest.approx(14 / 7**0.5)
    assert parse(daily | {"demand_sd": "3/day", "period_length": 2}).demand_sd == pytest.approx(
        18**0.5
    )
    assert parse(daily | {"demand_sd": 3, "period_length": 2}).demand_sd == 3


def test_the_objective_is_for_each_unit_of_time():
    yearly = {"time_unit": "year", "period_length": "1 day", "demand": "1.4/day"}
    yearly |= {"shelf_life": "2 days", "lead_time": "1 day", "holding_cost": "0.1/day"}
    assert pm.solve(BUNS | yearly).objective == pytest.approx(365 * Reference(BUNS).long_run())


def test_seven_levels_run_from_monday_and_go_by_the_day_of_the_order():
    result = pm.solve(BUNS | DATED | {"delivery_days": "Mon Fri"})
    assert [level > 0 for level in result.policy.order_up_to] == [0, 0, 0, 1, 0, 0, 1]
    assert result.policy.order_now == 0
    assert pm.evaluate(
        BUNS | DATED | {"delivery_days": "Mon Fri"}, result
    ).objective == pytest.approx(result.policy.min_max_objective)


def test_evaluate_costs_a_min_max_rule_and_a_function_of_the_stock():
    expected = Reference(BUNS).min_max(2, 4)
    exact = pm.evaluate(BUNS, {"reorder_point": 2, "order_up_to": 4})
    assert exact.objective == pytest.approx(expected, rel=1e-7)
    simulated = pm.evaluate(BUNS, lambda stock: 4 - stock.position if stock.position <= 2 else 0)
    assert abs(simulated.objective - expected) < 3 * simulated.policy.standard_error < 0.05
    for found in (exact, simulated):
        assert found.feasible and found.balance.unaccounted == pytest.approx(0, abs=1e-9)
    band = exact.trajectory
    assert (band.low <= band.closing_stock).all() and (band.closing_stock <= band.high).all()


def test_a_function_sees_the_stock_by_age_and_is_held_to_the_terms():
    seen = []
    lots = [{"quantity": 3, "age": 1}, {"quantity": 2, "arrives": 2}]
    found = pm.evaluate(BUNS | DATED | {"lots": lots}, lambda stock: seen.append(stock) or 5)
    assert tuple(seen[0]) == (1, 2, (0, 3), (0, 2), 0)
    assert found.violations == ["an order is above max_order"]
    with pytest.raises(pm.InputError, match="returned None"):
        pm.evaluate(BUNS, lambda stock: None)
    with pytest.raises(pm.InputError, match="order_up_to is None"):
        pm.evaluate(BUNS, {"reorder_point": 1})


def test_row_order_and_workers_change_nothing(monkeypatch):
    # Each chunk then has two rows.
    monkeypatch.setattr(chunks, "_BUDGET", 200)
    rows = [BUNS | {"name": f"item {k}", "method": "simulation"} for k in range(5)]
    frame = pd.DataFrame(rows)
    plain = pm.solve_many(frame, seed=5)
    pd.testing.assert_frame_equal(plain, pm.solve_many(frame[::-1], seed=5, jobs=2).sort_index())
    assert plain.objective.nunique() == 5


def test_sensitivity_and_pictures():
    table = pm.sensitivity(BUNS, {"lost_sale_cost": [20]})
    assert table.objective[1] == pytest.approx(Reference(BUNS | {"lost_sale_cost": 20}).long_run())
    curve, _, chosen = plots.plot_trade_off(BUNS).axes[0].lines
    assert list(curve.get_ydata()) == sorted(curve.get_ydata())
    assert chosen.get_xydata().tolist() == [
        pytest.approx([table.fill_rate[0], table.waste_share[0]])
    ]
    assert plots.plot_stock(BUNS).axes[0].collections


def test_a_hook_is_refused_and_not_ignored():
    assert "give the hook to build" in pm.solve(BUNS, hook=lambda model: None).message


def test_the_command_takes_a_forecast_and_stock_and_words_its_advice(command, saved):
    items = saved("name,shelf_life,lead_time,unit_cost,price,pack_size\nmilk,3,1,1,2.5,6\n")
    days = "".join(f"milk,2027-01-{day:02},20\n" for day in range(4, 14))
    words = [
        "--forecast",
        saved("name,date,forecast\n" + days, "forecast.csv"),
        "--model",
        "stochastic",
    ]
    words += ["--stock", saved("name,quantity,expires\nmilk,25,2027-01-05\n", "stock.csv")]
    words += ["--time-unit", "day"]
    (row,) = command("solve", items, *words, "--format", "csv").rows
    assert (row["order_date"], row["delivery_date"]) == ("2027-01-04", "2027-01-05")
    fill, waste = float(row["fill_rate"]), float(row["waste_share"])
    assert " ".join(command("solve", items, *words).out.split()).count(
        f"Order {row['packs']} packs ({6 * int(row['packs'])} units) today, to arrive on "
        f"2027-01-05. Expect to serve {fill:.1%} of demand and waste {waste:.1%}."
    )


def test_the_new_columns_count_only_for_this_model(command, saved):
    header = "demand,order_cost,holding_cost,lost_sale_cost,Fill rate,Method,Demand (std dev)\n"
    items = saved(header + "2,8,1,4,0.9,auto,3\n")
    (general,) = command("solve", items, "--format", "json").json
    assert general["objective"] == pytest.approx(32**0.5) and "Method" in general["extra"]
    (stochastic,) = command("solve", items, "--model", "stochastic", "--format", "json").json
    assert stochastic["policy"]["fill_rate"] >= 0.9
    assert "--column 'demand_sd=Demand (std dev)'" in stochastic["warnings"][0]


def test_the_example_is_reported_and_exported(command, tmp_path):
    assert command("report", "--model", "stochastic").status == 0
    assert "What more service would cost" in (tmp_path / "report.html").read_text()
    assert command("export", "--model", "stochastic", "--format", "lp").status == 0
    assert "frequency(" in next((tmp_path / "models").glob("*.lp")).read_text()


def test_a_catalogue_mixes_with_other_kinds_in_a_report_and_a_workbook(command, saved, tmp_path):
    schedule = {"model": "schedule", "forecast": [3, 4], "order_cost": 5, "holding_cost": 1}
    items = saved([BUNS | {"name": "buns"}, schedule])
    assert command("report", items).status == 0
    assert f"{pm.solve(BUNS).policy.fill_rate:.1%}" in (tmp_path / "report.html").read_text()
    assert command("solve", items, "--output", "plan.xlsx").status == 0
    again = command("solve", "plan.xlsx#Inputs", "--format", "json").json
    assert again[0]["objective"] == pytest.approx(Reference(BUNS).long_run())


def test_a_dask_cluster_changes_nothing():
    frame = pd.DataFrame([BUNS | {"name": name, "method": "simulation"} for name in "ab"])
    with LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
        remote = pm.solve_many(frame, scheduler=cluster.scheduler_address, seed=2)
    pd.testing.assert_frame_equal(remote, pm.solve_many(frame, seed=2))
