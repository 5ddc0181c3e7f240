import itertools
import math
from random import Random

import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from benchmarks.draws import daily_schedule
from pyomo_models import SolverError, build, evaluate, plots, sensitivity, solve
from tests.cases import EOQ, planning_cases, require_program

WAGNER_WHITIN = {
    "model": "schedule",
    "forecast": [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56],
    "order_cost": [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114],
    "holding_cost": 1,
}
MILP_SOLVERS = ["highs", "scip", "glpk", "cbc"]
WEEK = {"model": "schedule", "forecast": [10] * 7, "order_cost": 9, "unit_cost": 2}
DATED = WEEK | {"time_unit": "day", "start_date": "2026-03-02"}


def assert_balances(problem, result):
    """Yesterday's closing stock, less its decay, and what came, against what went."""
    left = problem.get("opening_stock", 0)
    for row in result.policy.periods:
        gone = row.sales + row.written_off + row.closing_stock
        assert left + row.delivery == pytest.approx(gone, abs=1e-5)
        assert row.sales + row.lost_sales == pytest.approx(row.demand, abs=1e-5)
        left = row.closing_stock - row.spoiled


@pytest.mark.parametrize(("problem", "expected"), planning_cases("schedule"))
def test_reference_cases(problem, expected):
    result, proven = solve(problem), solve(problem, prove=True)
    assert result.objective == pytest.approx(expected["objective"], rel=1e-3)
    assert result.status == ("optimal" if result.gap <= 1e-4 else "feasible")
    assert (proven.status, proven.proof) == ("optimal", "global")
    assert proven.objective == pytest.approx(expected["objective"], rel=1e-4)
    assert evaluate(problem, result).objective == pytest.approx(result.objective)
    assert_balances(problem, result)
    assert len(plots.plot_stock(problem, result).axes) == 2


@pytest.mark.parametrize(
    ("solver", "named"), [("ipopt", "dynamic programme"), *((name, name) for name in MILP_SOLVERS)]
)
def test_wagner_and_whitins_twelve_months(solver, named):
    require_program(solver)
    result = solve(WAGNER_WHITIN, solver)
    assert (result.status, result.objective, result.solver) == (
        "optimal",
        pytest.approx(864),
        named,
    )
    assert [order.period for order in result.policy.orders] == [1, 3, 5, 8, 10, 11]


def test_solvers_keep_to_what_they_can_do():
    assert solve(WAGNER_WHITIN, "pyomo:appsi_highs").objective == pytest.approx(864)
    assert "no MILP solver" in solve(WAGNER_WHITIN, "pounce").message
    with pytest.raises(SolverError, match="only linear"):
        solve(EOQ, "highs")
    with pytest.raises(SolverError, match="does not accept"):
        solve(WAGNER_WHITIN, "highs", solver_options={"no_such": 1})


def small_schedule(seed):
    rng = Random(seed)
    problem = {"model": "schedule", "forecast": [rng.randint(0, 11) for _ in range(4)]}
    problem |= {"order_cost": rng.uniform(1, 25), "unit_cost": 2, "holding_cost": rng.random()}
    problem |= {"pack_size": 12, "decay_rate": rng.uniform(0, 0.2)}
    options = [
        {"shelf_life": rng.randint(2, 3)},
        {"decay_shape": rng.uniform(0.5, 2), "disposal_cost": rng.uniform(-1, 1)},
        {"lost_sale_cost": rng.uniform(0.5, 4)},
        {"capacity": rng.randint(14, 25)},
        {"safety_stock": 3},
        {"opening_stock": rng.randint(1, 15)},
        {"break_1_quantity": 20, "break_1_unit_cost": 1.7, "holding_rate": 0.1},
        {"min_order": 13},
    ]
    return problem | {k: v for one in options if rng.random() < 0.4 for k, v in one.items()}


def least_cost(problem, orders):
    """An LP over what becomes of each unit as delivered: sold, thrown away, or left at the end.

    What is left at the end is sold in a period of the run-out, or else thrown away.
    """
    get, count = problem.get, len(orders)
    lots = [
        (t, q, 1.7 if q >= get("break_1_quantity", 99) else 2) for t, q in enumerate(orders) if q
    ]
    lots += [(0, get("opening_stock", 0), 2)]
    life = get("shelf_life", 99)
    costs, columns, run_out = [], [], []
    for number, (first, _, paid) in enumerate(lots):
        waste, spent, closing = paid + get("disposal_cost", 0), 0, [0] * count
        for age in range(min(get("shelf_life", 9), count - first + 1)):
            t = first + age
            alive, after = (
                math.exp(-get("decay_rate") * a ** get("decay_shape", 1)) for a in (age, age + 1)
            )
            for is_sold in (False, True)[: 1 + (t < count)]:
                sold = [alive * (is_sold and k == t) for k in range(count)]
                costs.append(spent + alive * (paid - 2 if is_sold else waste))
                columns.append(([k == number for k in range(len(lots))] + sold, sold, closing[:]))
                run_out.append([0] * 3)
            for later in range(min(first + life - count, 3)) if t == count else ():
                costs.append(spent)
                columns.append(columns[-1])
                run_out.append([alive * (k == later) for k in range(3)])
            if t < count:
                spent += alive * (get("holding_cost") + get("holding_rate", 0) * paid)
                spent, closing[t] = spent + waste * (alive - after), alive
    for t in range(count) if "lost_sale_cost" in problem and "safety_stock" not in problem else ():
        costs.append(problem["lost_sale_cost"])
        run_out.append([0] * 3)
        columns.append(([0] * len(lots) + [k == t for k in range(count)], *[[0] * count] * 2))
    limits = [
        [*map(sum, zip(s, c, strict=True)), *(-x for x in c), *later]
        for (_, s, c), later in zip(columns, run_out, strict=True)
    ]
    later_demand = problem["forecast"][:3] if "shelf_life" in problem else [999] * 3
    found = linprog(
        costs,
        list(zip(*limits, strict=True)),
        [get("capacity", 999)] * count + [-get("safety_stock", 0)] * count + later_demand,
        list(zip(*(column[0] for column in columns), strict=True)),
        [lot[1] for lot in lots] + problem["forecast"],
    )
    return found.fun + get("order_cost") * (len(lots) - 1) if found.success else math.inf


@pytest.mark.parametrize("seed", range(12))
def test_small_schedules_equal_brute_force(seed):
    problem = small_schedule(seed)
    sizes = [q for q in (0, 12, 24, 36, 48) if not 0 < q < problem.get("min_order", 0)]
    plans = (plan for plan in itertools.product(sizes, repeat=4) if sum(plan) <= 48 + 2 * sizes[1])
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(least_cost(problem, plan) for plan in plans))
    assert_balances(problem, result)


def test_an_unproven_plan_is_feasible_and_the_same_each_time(command, saved):
    problem = daily_schedule(2, 91, is_stocked=True) | {"decay_shape": 1.2}
    result, ran = solve(problem), command("solve", saved(problem), "--format", "json")
    assert (result.status, result.proof, ran.status) == ("feasible", None, 0)
    assert result.gap > 1e-4
    assert ran.json[0]["policy"] == result.policy
    assert_balances(problem, result)


def test_dates_lead_time_and_delivery_days():
    terms = {"lead_time": "36 hours", "delivery_days": "Mon Thu", "opening_stock": 30}
    (order,) = solve(DATED | terms).policy.orders
    assert (order.order_date, order.delivery_date) == ("2026-03-03", "2026-03-05")
    assert (order.order_period, order.period, order.order_quantity) == (2, 4, pytest.approx(40))


def test_lots_expire_arrive_and_are_written_off():
    lots = [
        {"quantity": 5, "expires": "2026-03-01"},
        {"quantity": 25, "expires": "2026-03-03"},
        {"quantity": 50, "arrives": "2026-03-04"},
    ]
    result = solve(DATED | {"lots": lots})
    assert (result.objective, result.policy.orders) == (pytest.approx(2 * 10), [])
    assert "A lot of 5 has expired" in " ".join(result.warnings)


def test_a_period_of_its_own_length():
    daily = WEEK | {"holding_cost": 0.2, "decay_rate": 0.05, "shelf_life": 3}
    yearly = WEEK | {"holding_cost": 73, "decay_rate": "5%/day", "shelf_life": "3.5 days"}
    yearly |= {"time_unit": "year", "period_length": "1 day"}
    assert solve(yearly).objective == pytest.approx(solve(daily).objective)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"delivery_periods": [1, 6], "shelf_life": 3}, "period 4 (2026-03-05) cannot be served"),
        ({"delivery_periods": [1, 6], "capacity": 25}, "a capacity of 25 cannot hold"),
        ({"shelf_life": 1, "safety_stock": 2}, "safety_stock of 2"),
    ],
)
def test_a_period_that_cannot_be_served_is_named(changes, words):
    result = solve(DATED | changes)
    assert (result.status, words in result.message) == ("infeasible", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forecast": [1, -2]}, "forecast has -2 in place 2"),
        ({"forecast": "1,200"}, "with a decimal point"),
        ({"order_cost": [1, 2]}, "order_cost counts 2 periods"),
        ({"demand": 4}, "both given"),
        ({"delivery_days": "Mon"}, "give start_date"),
        ({"lots": [{"quantity": 3, "expiry": 2}]}, "lots, entry 1, expiry"),
        ({"shelf_life": 0.5}, "less than one period"),
        ({"credit_period": 3}, "not a parameter of schedule"),
        ({"shelf_life": "4 days", "holding_rate": "20%/year"}, "--time-unit"),
    ],
)
def test_refusals(changes, words):
    result = solve(WEEK | changes)
    assert (result.status, words in result.message) == ("invalid", True)


def test_a_hook_and_the_built_model():
    def closed_in_march(model):
        model.closed = pyo.Constraint(expr=model.order_quantity[3] == 0)

    dear = [1e4 if k == 2 else cost for k, cost in enumerate(WAGNER_WHITIN["order_cost"])]
    expected = solve(WAGNER_WHITIN | {"order_cost": dear}).objective
    assert solve(WAGNER_WHITIN, hook=closed_in_march).objective == pytest.approx(expected)
    model = build(WAGNER_WHITIN)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(864)
    with pytest.raises(SolverError, match="not linear"):
        solve(WEEK, hook=lambda m: m.add_component("c", pyo.Constraint(expr=m.sales[1] ** 2 >= 1)))


def test_any_plan_is_evaluated_and_a_forecast_is_varied():
    plan = {"orders": [{"period": 1, "order_quantity": 60}]}
    check = evaluate(WEEK | {"holding_cost": 1}, plan)
    assert check.objective == 9 + 50 + 40 + 30 + 20 + 10
    assert check.violations == ["in period 7, a demand of 10 is not met"]
    assert sensitivity(WEEK, "forecast", percent=[50]).total_quantity.tolist() == [70, 105]
