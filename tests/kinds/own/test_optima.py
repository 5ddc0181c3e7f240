"""Model files against closed forms, published optima and plain computations with SciPy."""

import json
import math
from itertools import product

import pytest
from scipy.integrate import quad, solve_ivp

from benchmarks.own_models import MODELS
from tests.own_models import (
    BUYING,
    CYCLE,
    PARAMETERS,
    C,
    D,
    H,
    K,
    S,
    assert_optimum,
    least,
    lot,
    phases,
    solved,
)

OPTIMA = json.loads((MODELS / "optima.json").read_text(encoding="utf-8"))
EOQ = math.sqrt(2 * K * D * H)
WITH_BACKLOG = EOQ * math.sqrt(S / (H + S))
TIME, SIZE = {"min": 0, "max": 3}, {"min": 1, "max": 5000}


@pytest.mark.parametrize("name", OPTIMA)
def test_a_model_from_the_literature_has_its_known_optimum(name):
    assert_optimum(MODELS / f"{name}.toml", OPTIMA[name]["objective"])


CLOSED_FORMS = {
    "a backlog by min and max": (
        lot(goal="(K + integral(h*max(I, 0) - s*min(I, 0), 0, T))/T") | {"constraints": {}},
        WITH_BACKLOG,
    ),
    "a shortage before the delivery": (
        lot(
            goal="(K + h*integral(I, t1, T) - s*integral(I, 0, t1))/T",
            decisions={"t1": TIME, "size": SIZE},
            stocks=phases(("t1", "-D"), ("T", "-D", "size")),
            constraints={"starts": "I(0) == 0"},
        ),
        WITH_BACKLOG,
    ),
    "production with a backlog": (
        lot(
            goal="(K + h*integral(I, 0, t2) - s*integral(I, t2, T))/T",
            decisions={"t1": TIME, "t2": TIME, "t3": TIME},
            stocks=phases(("t1", "2*D"), ("t2", "-D"), ("t3", "-D"), ("T", "2*D")),
            constraints={"starts": "I(0) == 0", "runs_out": "I(t2) == 0"},
        ),
        WITH_BACKLOG * math.sqrt(2 / 3),
    ),
    "a jump at the start": (
        lot(
            decisions={"size": SIZE},
            stocks=phases(("T", "-D", "size")),
            constraints={"starts": "I(0) == 0"},
        ),
        EOQ,
    ),
    "screening out a tenth (Salameh and Jaber 2000)": (
        lot(stocks=phases(("I(0)/5000", "-D"), ("T", "-D", "-I(0)/10"))),
        2 * math.sqrt(K * D / 0.9 * H * (0.9 / 2 + 0.1 * D / 5000 / 0.9)),
    ),
    "an integral within an integral": (
        lot(goal="(K + h*integral(integral(D, t, T), 0, T))/T"),
        EOQ,
    ),
    "interest on revenue until the supplier is paid (Goyal 1985)": (
        lot(goal="(K + h*integral(I, 0, T) - integral(integral(D, 0, min(t, T)), 0, 0.5))/T"),
        math.sqrt(2 * K * D * (H + 1)) - D * 0.5,
    ),
    "a price break": (
        lot(
            goal="(K + u*(0.2*integral(I, 0, T) + Q))/T",
            formulas={"u": "10 if Q < 500 else 9.8 if Q < 1500 else 9.7"},
        ),
        9.8 * D + K * D / 500 + 0.2 * 9.8 * 500 / 2,
    ),
    "a huge demand": (lot(parameters={"D": 1e9}, decisions={"T": TIME}), EOQ * 1000),
    "names that Python and Pyomo have taken": (
        {
            "minimize": "index*lambda/θ + value*θ/2",
            "parameters": {"index": K, "lambda": D, "value": H},
            "decisions": {"θ": {"min": 0, "max": 1e9}},
        },
        EOQ,
    ),
    "negative decisions": (
        {
            "minimise": "(x + 3)^2 + (y - x)^2 + abs(y + 2) + 1",
            "decisions": {name: {"min": -10, "max": 10} for name in "xy"},
        },
        1.5,
    ),
    "no decision": (lot(goal="integral(I, 0, T)", parameters={"T": 2}) | {"decisions": {}}, 2 * D),
    "twelve items in one room": (
        {
            "minimise": " + ".join(f"{k}*K*D/Q{k} + h*Q{k}/2" for k in range(1, 13)),
            "parameters": PARAMETERS,
            "decisions": {f"Q{k}": SIZE for k in range(1, 13)},
            "constraints": {"room": " + ".join(f"Q{k}" for k in range(1, 13)) + " <= 5000"},
        },
        K * D * sum(map(math.sqrt, range(1, 13))) ** 2 / 5000 + H * 5000 / 2,
    ),
    "too many whole numbers to enumerate": (
        {
            "minimise": "1e5/Q + Q + (n - 7.3)^2 + (Q/100 - n)^2",
            "decisions": {name: SIZE | {"whole": True} for name in ("Q", "n")},
        },
        min(
            1e5 / q + q + (n - 7.3) ** 2 + (q / 100 - n) ** 2
            for q, n in product(range(1, 999), range(1, 20))
        ),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_closed_form_is_met(name):
    assert_optimum(*CLOSED_FORMS[name])


@pytest.mark.parametrize("beta", [0.1, 0.5, 0.9])
def test_a_stock_under_a_power_runs_out_no_sooner_than_it_is_told(beta):
    def cost(cycle):
        order = (20 * (1 - beta) * cycle) ** (1 / (1 - beta))
        return (K + H * order * cycle * (1 - beta) / (2 - beta) + C * order) / cycle

    assert_optimum(lot("-20*I^beta", BUYING, parameters={"beta": beta}), least(cost))


@pytest.mark.parametrize("shape", [0.1, 0.5, 2.5])
def test_weibull_decay_of_any_shape(shape):
    def cost(cycle):
        def order(start):
            return quad(lambda u: D * math.exp(0.1 * (u**shape - start**shape)), start, cycle)[0]

        return (K + H * quad(order, 0, cycle)[0] + C * order(0)) / cycle

    tables = lot("-D - theta*b*t^(b - 1)*I", BUYING, parameters={"b": shape})
    assert_optimum(tables, least(cost))


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("-D - I^2/1000", lambda t, x: -D - x**2 / 1000),
        ("-D - min(I, 150)", lambda t, x: -D - min(x, 150)),
        ("-30*max(I, 100)^0.6", lambda t, x: -30 * max(x, 100) ** 0.6),
        ("-D - I/(4 - t)", lambda t, x: -D - x / (4 - t)),
        ("-D*(1 + min(t, 0.1))", lambda t, x: -D * (1 + min(t, 0.1))),
        ("-D - (0 if t < 0.1 else I)", lambda t, x: -D - (t >= 0.1) * x),
        (
            "-D - D*max(0, 0.2 - 99*(t - 0.1)^2)",
            lambda t, x: -D - D * max(0, 0.2 - 99 * (t - 0.1) ** 2),
        ),
    ],
)
def test_any_rate_agrees_with_a_direct_integration(text, rate):
    def cost(cycle):
        options = {"rtol": 1e-11, "atol": 1e-11, "max_step": 0.02}
        path = solve_ivp(lambda t, y: [rate(t, y[0]), -y[0]], (cycle, 0), [0, 0], **options)
        return (K + H * path.y[1, -1]) / cycle

    assert_optimum(lot(text), least(cost, 0.2, 0.7))


def test_stocks_that_feed_each_other_add_up_to_one():
    def cost(cycle):
        return (K + H * D * (math.expm1(0.1 * cycle) - 0.1 * cycle) / 0.01) / cycle

    tables = lot(
        "-0.6*D - theta*I + (J - I)/2",
        "(K + h*integral(I + J, 0, T))/T",
        stocks={"J": [{"until": "T", "rate": "-0.4*D - theta*J + (I - J)/2"}]},
        constraints={"other": "J(T) == 0"},
    )
    assert_optimum(tables, least(cost))


@pytest.mark.parametrize(
    ("method", "middle"), [("signed-distance", 2), ("graded-mean", 4), ("centroid", 1)]
)
def test_fuzzy_costs_are_weighted_by_the_method(method, middle):
    fuzzy = {"K": {"fuzzy": [80, 100, 150]}, "D": {"fuzzy": [500, 1000, 1200]}}
    setup, demand = (80 + 100 * middle + 150), (500 + 1000 * middle + 1200)
    expected = math.sqrt(2 * setup * demand * H) / (2 + middle)
    policy = assert_optimum(lot(parameters=fuzzy, defuzzify=method), expected).policy
    assert policy["Q"] == pytest.approx(1000 * policy["T"])


def test_the_best_case_wins_and_each_lists_its_own_policy():
    cases = {
        "small": {"constraints": {"fits": "Q <= 200"}},
        "rented": {"parameters": {"rent": 50}},
    }
    tables = lot(goal="(K + h*integral(I, 0, T))/T + rent", parameters={"rent": 0}, cases=cases)
    result = assert_optimum(tables, EOQ + 50)
    listed = [(one.policy["case"], one.policy["Q"], one.objective) for one in result.regions]
    assert listed == [
        ("small", pytest.approx(200), pytest.approx(700)),
        ("rented", pytest.approx(EOQ / H), pytest.approx(EOQ + 50)),
    ]
    assert solved(tables, values={"case": "small"}).objective == pytest.approx(700)


@pytest.mark.parametrize(("condition", "is_reached"), [("Q >= 500", True), ("Q > 500", False)])
def test_at_a_step_the_formula_decides_which_side_holds(condition, is_reached):
    goal = f"(K + h*integral(I, 0, T))/T + (0 if {condition} else 200)"
    result = assert_optimum(lot(goal=goal), 700)
    assert any("only approached" in text for text in result.warnings) != is_reached


def test_an_impossible_ordering_is_dropped_unsolved():
    goal = "K/T + D*max(T, u) + D*min(T, 5)"
    tables = lot(goal=goal, decisions={"u": CYCLE}, constraints={"first": "u + 0.1 <= T"})
    assert [one.name for one in solved(tables).regions] == ["all"]


def test_the_sign_of_a_stock_follows_from_its_rate_where_it_runs_out():
    tables = lot(
        goal="(K + integral(h*max(I, 0) - s*min(I, 0), 0, T))/T",
        decisions={"t1": TIME},
        stocks=phases(("t1", "-D"), ("T", "-D")),
        constraints={"empty": "I(t1) == 0"},
    )
    assert assert_optimum(tables, WITH_BACKLOG).region == "all"


def test_a_stock_may_rise_above_a_level_and_fall_below_it_in_one_phase():
    """The stock is a parabola that peaks at 750, and Archimedes gives its area above 150."""
    goal = "(K - 4*integral(max(I - 150, 0), 0, T))/T + 500*T"
    tables = lot("D*(1 - 2*t/T)", goal, constraints={"empty": "I(0) == 0"})
    area = 2 / 3 * 600 * 3 * math.sqrt(600 / 750)
    assert_optimum(tables, (K - 4 * area) / 3 + 1500)


def test_a_limit_that_binds_and_a_name_that_is_unused_are_warned_of():
    warnings = " ".join(solved(lot(decisions={"T": {"min": 0, "max": 0.1}})).warnings)
    assert "T ends on its max of 0.1" in warnings and "theta is never used" in warnings
    assert "D is never" not in warnings


def test_constraints_that_conflict_are_infeasible():
    result = solved(lot(constraints={"large": "Q >= 1e5"}))
    assert result.status == "infeasible" and "large" in result.message


def test_a_model_that_is_wrongly_derived_is_not_called_optimal(monkeypatch):
    from pyomo_models.kinds.own import discretisation

    monkeypatch.setitem(discretisation._OPERATIONS, "exp", lambda x: 1 + x + x**2 / 2)
    result = solved(lot("-D*exp(t/7)"))
    assert result.status == "failed" and "checker" in result.message


@pytest.mark.parametrize("unit", [1 / 365, 52])
def test_the_unit_of_time_changes_no_policy(unit):
    def order(scale):
        values = {"D": D * scale, "h": H * scale, "theta": 0.1 * scale}
        cycle = {"min": 0.01 / scale, "max": 3 / scale}
        return solved(lot("-D - theta*I", BUYING, parameters=values, decisions={"T": cycle}))

    assert order(unit).policy["Q"] == pytest.approx(order(1).policy["Q"], rel=1e-6)


def test_a_step_that_a_constraint_just_rules_out_is_no_failure():
    goal = "(K + h*integral(I, 0, T))/T + (0 if Q > 200 else 50)"
    assert_optimum(lot(goal=goal, constraints={"shelf": "I(0) <= 200"}), 700 + 50)


def test_a_stock_keeps_its_side_of_a_level_from_one_piece_to_the_next():
    """It ends below 100, and either crosses that level or does not in each of three pieces."""
    rate = "-D*(1 if t < 0.1 else 1 if t < 0.2 else 1)"
    goal = "(K + h*integral(min(I, 100) + max(I - 100, 0), 0, T))/T"
    result = assert_optimum(lot(rate, goal, decisions={"T": {"min": 0.25, "max": 3}}), EOQ)
    assert len(result.regions) == 2**3


def test_a_formula_with_no_value_at_the_optimum_is_left_empty():
    formulas = {"late": "integral(I, 1, T)", "ratio": "Q/late", "size": "log(late)"}
    policy = assert_optimum(lot(formulas=formulas), EOQ).policy
    assert (policy["late"], policy["ratio"], policy["size"]) == (0, None, None)


def test_two_warehouses_whose_total_draws_demand_act_as_one():
    rate = "-300*(I + J)^0.2"
    tables = lot(
        goal="(K + h*integral(I + J, 0, T))/T",
        decisions={"tr": TIME, "T": {"min": 0.01, "max": 100}},
        stocks=phases(("tr", 0), ("T", rate)) | {"J": [{"until": "tr", "rate": rate}]},
        constraints={"full": "I(0) == 50", "other": "J(tr) == 0"},
    )
    assert_optimum(tables, least(lambda T: K / T + H * (240 * T) ** 1.25 * 0.8 / 1.8))
