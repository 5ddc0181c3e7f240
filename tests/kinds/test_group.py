import itertools
import math
from random import Random

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from benchmarks.catalogue import catalogue
from pyomo_models import build, evaluate, plots, sensitivity, solve, solve_many
from tests.cases import planning_cases

TWINS = {
    "model": "group",
    "order_cost": 50,
    "holding_cost": 2,
    "unit_cost": 4,
    "items": [{"name": "a", "demand": 900}, {"name": "b", "demand": 900}],
}
TABLE = "name,supplier,demand,order_cost,holding_cost,Space limit\n" + "".join(
    f"{name},{supplier},900,50,2,{limit}\n"
    for name, supplier, limit in (("a", "X", 300), ("c", "Y", 100), ("b", "X", ""))
)


@pytest.mark.parametrize(("problem", "expected"), planning_cases("group"))
def test_reference_cases(problem, expected):
    result = solve(problem)
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6)
    assert result.status == ("optimal" if result.gap <= 1e-4 else "feasible")
    check = evaluate(problem, result)
    assert (check.objective, check.violations) == (pytest.approx(expected["objective"]), [])
    assert pyo.value(build(problem).objective) == pytest.approx(expected["objective"], rel=1e-5)
    assert len(plots.plot_stock(problem, result).axes) >= 2


def test_silvers_joint_replenishment_example():
    pairs = zip((1.87, 5.27, 7.94, 8.19, 8.87), (1736, 656, 558, 170, 142), strict=True)
    items = [{"order_cost": cost, "demand": demand} for cost, demand in pairs]
    result = solve({"model": "group", "joint_order_cost": 10, "holding_cost": 0.2, "items": items})
    assert (result.status, round(result.objective, 4)) == ("optimal", 218.2516)
    assert [own.multiple for own in result.policy.products] == [1, 1, 2, 3, 3]


@pytest.mark.parametrize(("limit", "per_unit"), [("space_limit", 1), ("budget", 4)])
@pytest.mark.parametrize("solver", ["ipopt", "bonmin"])
def test_a_limit_and_its_shadow_price_in_closed_form(limit, per_unit, solver):
    result = solve(TWINS | {limit: 300 * per_unit}, solver)
    assert result.objective == pytest.approx(2 * (45000 / 150 + 150))
    price = (45000 / 150**2 - 1) / per_unit
    assert result.policy.shadow_prices[limit] == pytest.approx(price, rel=1e-3)
    assert result.policy.alone_objective == pytest.approx(2 * math.sqrt(2 * 45000 * 2))


def random_items(rng, count):
    return [
        {
            "demand": rng.uniform(300, 3000),
            "order_cost": rng.uniform(5, 80),
            "unit_cost": rng.uniform(2, 9),
            "holding_rate": 0.3,
            "unit_space": rng.uniform(0.5, 2),
        }
        for _ in range(count)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_packs_and_breaks_equal_brute_force(seed):
    rng = Random(seed)
    items, costs, spaces, outlays = random_items(rng, 3), 0, 0, 0
    for axis, item in enumerate(items):
        item |= {"pack_size": rng.choice([24, 50, 100]), "break_1_quantity": rng.uniform(200, 600)}
        item["break_1_unit_cost"] = 0.98 * item["unit_cost"]
        q = (item["pack_size"] * np.arange(1, 60)).reshape(
            [-1 if k == axis else 1 for k in range(3)]
        )
        paid = item["unit_cost"] * np.where(q >= item["break_1_quantity"], 0.98, 1)
        costs = costs + item["demand"] * (item["order_cost"] / q + paid - item["unit_cost"])
        costs = costs + 0.3 * paid * q / 2
        spaces, outlays = spaces + item["unit_space"] * q, outlays + paid * q
    limits = {"space_limit": spaces.flat[costs.argmin()] * rng.uniform(0.5, 0.9)}
    limits |= {"budget": outlays.flat[costs.argmin()] * rng.uniform(0.5, 0.9)} if seed % 2 else {}
    fits = (spaces <= limits["space_limit"]) & (outlays <= limits.get("budget", np.inf))
    result = solve({"model": "group", "items": items} | limits)
    assert result.objective == pytest.approx(costs[fits].min())


@pytest.mark.parametrize("seed", range(8))
def test_multiples_equal_brute_force(seed):
    rng = Random(seed)
    items, joint = random_items(rng, 4), rng.uniform(2, 40)
    demand, minor, cost, space = (
        np.array([item[name] for item in items])
        for name in ("demand", "order_cost", "unit_cost", "unit_space")
    )
    limit = rng.uniform(500, 1200) if seed % 2 else math.inf
    multiples = np.array(list(itertools.product(range(1, 13), repeat=4)))
    ordering, holding = joint + (minor / multiples).sum(axis=1), multiples @ (0.15 * cost * demand)
    cycle = np.minimum(np.sqrt(ordering / holding), limit / (multiples @ (space * demand)))
    problem = {"model": "group", "joint_order_cost": joint, "items": items}
    result = solve(problem | ({"space_limit": limit} if seed % 2 else {}))
    assert result.objective == pytest.approx((ordering / cycle + holding * cycle).min())


def test_items_with_no_order_cost_of_their_own_and_packs_that_do_not_bind():
    items = [{"demand": 900, "pack_size": 7}, {"demand": 400}]
    result = solve({"model": "group", "joint_order_cost": 50, "holding_cost": 2, "items": items})
    assert result.objective == pytest.approx(math.sqrt(2 * 50 * 2 * 1300))
    assert "pack_size does not bind" in " ".join(result.warnings)


@pytest.mark.parametrize("joint", [0, 200])
def test_items_keep_all_their_features(joint):
    items = [case.values[0] for case in planning_cases("general")]
    items = [item for item in items if "objective" not in item] + catalogue(4, 1)
    items = items[2:7] if joint else items
    problem = {"model": "group", "joint_order_cost": joint, "items": items}
    limit = 0.85 * solve(problem).policy.space
    result = solve(problem | {"space_limit": limit})
    assert result.gap < 5e-3
    assert sum(own.max_stock for own in result.policy.products) <= limit * (1 + 1e-7)


def test_infeasible_gives_the_least_that_would_do():
    result = solve(TWINS | {"min_order": 100, "pack_size": 30, "space_limit": 200})
    assert (result.status, "need at least 240;" in result.message) == ("infeasible", True)
    assert (
        solve(TWINS | {"min_order": 100, "pack_size": 30, "space_limit": 240}).status == "optimal"
    )


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"demand": 9, "objective": "profit", "price": 9}, "must all seek the same"),
        ({"demand": -1}, "demand of item 2 is -1"),
        ({"demand": 9, "shelf_lif": 3}, "did you mean shelf_life?"),
        (
            {"demand": 9, "shelf_life": 1, "min_order": 99},
            "shelf_life = 1 together with min_order",
        ),
    ],
)
def test_what_is_wrong_with_an_item_is_named(second, words):
    assert words in solve(TWINS | {"items": [{"demand": 900}, second]}).message


def test_the_checker_adds_up_what_is_shared():
    check = evaluate(TWINS | {"space_limit": 300}, {"products": [{"order_quantity": 200}] * 2})
    assert check.violations == ["the items take 400, and the space_limit is 300"]


def test_a_hook_and_a_study():
    def small_van(model):
        model.van = pyo.Constraint(expr=model.item[1].order_quantity <= 100)

    result = solve(TWINS | {"space_limit": 300}, hook=small_van)
    assert [own.order_quantity for own in result.policy.products] == pytest.approx([100, 200])
    table = sensitivity(TWINS | {"space_limit": 300}, percent=[-50])
    assert table.parameter.tolist() == ["base", "space_limit"]
    assert table.objective[1] == pytest.approx(2 * (45000 / 75 + 75))


def test_rows_are_grouped_by_a_column_and_keep_their_places(command, saved):
    rows = command("solve", saved(TABLE), "--group-by", "supplier", "--format", "csv").rows
    assert [(row["name"], row["group"]) for row in rows] == [("a", "X"), ("c", "Y"), ("b", "X")]
    assert [float(row["order_quantity"]) for row in rows] == pytest.approx([150, 100, 150])
    figures = [float(rows[0][name]) for name in ("objective", "group_objective")]
    assert figures == pytest.approx([450, 900])


def test_values_must_agree_unless_they_are_set(command, saved):
    ran = command("solve", saved(TABLE), "--together", "--format", "csv")
    assert [row["status"] for row in ran.rows] == ["invalid"] * 3
    assert "row 3, column F (Space limit): space_limit is 100" in ran.rows[0]["message"]
    ran = command("solve", saved(TABLE), "--together", "--set", "space_limit=450")
    assert (ran.status, "would be 1,273, against the group's 1,350" in ran.out) == (0, True)


def test_a_group_is_not_solved_without_an_invalid_row(command, saved):
    text = TABLE.replace("b,X,900", "b,X,lots")
    rows = command("solve", saved(text), "--group-by", "supplier", "--format", "csv").rows
    assert [row["status"] for row in rows] == ["invalid", "optimal", "invalid"]
    assert "row 4" in rows[0]["message"]


def test_in_python_with_todays_orders():
    frame = pd.DataFrame([{"demand": 900, "current_order_quantity": 50}] * 2, index=[7, 9])
    defaults = {"order_cost": 50, "holding_cost": 2, "space_limit": 300}
    plan = solve_many(frame, together=True, defaults=defaults)
    assert plan.saving.to_dict() == pytest.approx({7: 500, 9: 500})


@pytest.mark.parametrize("ending", ["csv", "toml", "yaml"])
def test_the_template_the_workbook_the_report_and_the_export(command, tmp_path, ending):
    command("solve", "--template", "group", "--output", f"g.{ending}")
    assert command("solve", f"g.{ending}", "--output", "plan.xlsx").status == 0
    first, again = (
        command("solve", f, "--format", "json") for f in (f"g.{ending}", "plan.xlsx#Inputs")
    )
    assert again.json[0]["objective"] == pytest.approx(first.json[0]["objective"])
    if ending == "csv":
        assert command("report", "g.csv").status == command("export", "g.csv").status == 0
        assert "one more unit of space is worth" in (tmp_path / "report.html").read_text()


def test_a_catalogues_report_shows_each_group(command, saved, tmp_path):
    assert command("report", saved(TABLE), "--group-by", "supplier").status == 0
    assert (tmp_path / "report.html").read_text().count("Who uses what is shared") == 2


def test_a_data_frame_may_hold_whole_groups():
    plan = solve_many(pd.DataFrame([TWINS | {"space_limit": 300}]))
    assert plan.objective.tolist() == pytest.approx([900])


def test_many_joint_items_whose_terms_leave_narrow_windows():
    shortages = ("backlog_cost", "lost_sale_cost", "impatience")
    items = [{k: v for k, v in row.items() if k not in shortages} for row in catalogue(60, 1)]
    result = solve({"model": "group", "joint_order_cost": 300, "items": items})
    assert (result.status, result.gap <= 1e-4) == ("optimal", True)
