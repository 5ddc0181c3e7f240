import datetime
import re
from random import Random

import pandas as pd
import pytest

from benchmarks.draws import chain_problem, general_problem
from pyomo_models import General, sensitivity, solve, solve_many
from pyomo_models.bundled import example_problem
from pyomo_models.inputs.schema.names import declaration
from tests.cases import EOQ, OPTIMA, eoq_cost

PER_YEAR = {"hour": 8760, "day": 365, "week": 365 / 7, "month": 12, "year": 1}
_POWERS = {"": 1, "²": 2, "³": 3, "⁴": 4}
PUBLISHED = [
    example_problem(model) | {"form": form} | ({"price_slope": 1} if model == "pricing" else {})
    for model in ("lead-time", "trade-credit", "pricing")
    for form in ("published", "corrected")
]


def power_of_time(name, problem):
    """From the unit as the manual prints it, and not from the power that is declared."""
    unit = declaration(name).unit
    if unit.endswith("^shape"):
        return -problem.get(name.replace("rate", "shape"), 1)
    return -_POWERS[per[1]] if (per := re.search("/time([²³⁴]?)", unit)) else int(unit == "time")


def restated(problem, rng, clock, whole=None):
    """A problem in years, with each value in a unit of its own or plain in that of `clock`."""
    new = dict(problem)
    for name, value in problem.items():
        if name == "buyers":
            new[name] = [restated(buyer, rng, clock, problem) for buyer in value]
        elif type(value) in (int, float) and (power := power_of_time(name, whole or problem)):
            unit = rng.choice([*PER_YEAR, None])
            number = value * PER_YEAR[unit or clock] ** power
            form = "{} {}s" if power > 0 else rng.choice(["{}/{}", "{} per {}"])
            new[name] = form.format(f"{number:.16e}", unit) if unit else number
    return new


@pytest.mark.parametrize("seed", range(48))
def test_any_problem_in_any_mix_of_units_gives_the_same_plan(seed):
    rng = Random(seed)
    others = [*PUBLISHED, chain_problem(1, 2, 5), chain_problem(2, 2, 5)]
    problem = others[seed] if seed < len(others) else general_problem(seed)
    clock = rng.choice(list(PER_YEAR))
    old, new = solve(problem), solve(restated(problem, rng, clock) | {"time_unit": clock})
    per = 1 if problem.get("model") == "lead-time" else PER_YEAR[clock]
    assert (new.status, new.time_unit) == ("optimal", clock)
    assert new.objective * per == pytest.approx(old.objective, rel=1e-6, abs=0)
    assert new.policy.cycle_length / PER_YEAR[clock] == pytest.approx(old.policy.cycle_length, 1e-4)
    for name in old.policy.keys() & {"order_quantity", "price", "deliveries"}:
        assert new.policy[name] == pytest.approx(old.policy[name], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("shelf_life", "9 days", 9 / 365), ("shelf_life", "9d", 9 / 365),
        ("shelf_life", "1,5 Monate", 1 / 8), ("shelf_life", "48h", 2 / 365),
        ("lead_time", "2 wks", 14 / 365), ("lead_time", datetime.timedelta(hours=36), 1.5 / 365),
        ("demand", "400/day", 146_000), ("demand", "1e3 units per month", 12_000),
        ("demand", "90 per 30 days", 1095), ("demand", "50 a quarter", 200),
        ("holding_rate", "20% a year", 0.2), ("holding_rate", "2 %/month", 0.24),
        ("holding_rate", "20% p.a.", 0.2), ("holding_rate", "20%", 0.2),
        ("holding_cost", "$0.10/unit/month", 1.2), ("demand_linear", "2/month²", 288),
        ("decay_rate", "1%/day", 3.65),
    ],
)  # fmt: skip
def test_a_value_may_state_its_unit(name, text, value):
    assert getattr(General(**EOQ | {name: text}, time_unit="year"), name) == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("demand", "9 days"), ("shelf_life", "400/day"), ("order_cost", "80/day"),
        ("shelf_life", "5 m"), ("shelf_life", "3-4 days"), ("shelf_life", "2 weeks 3 days"),
        ("demand", "5k/day"), ("demand", "4/day²"), ("holding_cost", "20% a year"),
        ("lead_time", "3 working days"), ("demand", "1,200/day"), ("demand", "4/0 days"),
    ],
)  # fmt: skip
def test_a_unit_that_does_not_fit_is_refused(name, text):
    result = solve(EOQ | {name: text, "time_unit": "year"})
    assert result.status == "invalid"
    assert result.message.startswith(f"{name} is {text!r}")


def test_with_no_time_unit_the_stated_units_settle_it():
    assert solve(EOQ).time_unit is None
    one = solve(EOQ | {"demand": "1300/week"})
    assert (one.time_unit, one.objective) == ("week", pytest.approx(eoq_cost(**EOQ)))
    assert "holding_cost, so the week is assumed" in one.warnings[0]
    several = solve(EOQ | {"demand": "10/day", "holding_cost": "0.1/month", "decay_rate": 0})
    assert (several.time_unit, several.warnings) == ("year", [])
    assert several.objective == pytest.approx(eoq_cost(3650, 8, 1.2))
    mixed = solve(EOQ | {"demand": "10/day", "lead_time": "1 week"})
    assert "stated for holding_cost" in mixed.message and "--time-unit" in mixed.message


def test_an_assumed_unit_may_not_make_capital_absurdly_dear():
    milk = {"demand": "10/day", "order_cost": 8, "unit_cost": 2}
    assert "9,125% a year" in solve(milk | {"holding_rate": 0.25}).message
    assert solve(milk | {"holding_rate": 0.001}).status == "optimal"
    assert "% sign" in solve(EOQ | {"unit_cost": 2, "holding_rate": 25}).warnings[0]


def test_a_cell_comes_before_the_flag_and_the_flag_before_the_heading():
    frame = pd.DataFrame([EOQ, EOQ]).assign(lead_time_months=["7 days", 2])
    for units, days in (({}, [7, 365 / 6]), ({"lead_time": "weeks"}, [7, 14])):
        plan = solve_many(frame, time_unit="year", units=units)
        assert plan.reorder_point.tolist() == pytest.approx([1300 * d / 365 for d in days])


def test_a_rows_own_time_unit_still_says_what_its_plain_values_mean():
    plan = solve_many(pd.DataFrame([EOQ | {"time_unit": "Months"}, EOQ]), time_unit="year")
    assert plan.objective.tolist() == pytest.approx([12 * eoq_cost(**EOQ), eoq_cost(**EOQ)])


def test_a_default_that_depends_on_time_counts_as_a_plain_value():
    paper = example_problem("pricing")
    assert "price_slope" in solve(paper | {"demand": "100/year", "time_unit": "year"}).warnings[0]
    plan = solve_many(pd.DataFrame([paper | {"time_unit": "year"}]), time_unit="day")
    assert plan.price[0] == pytest.approx(OPTIMA["pricing example 1"]["price"], rel=1e-5)


def test_values_to_vary_may_state_their_unit():
    table = sensitivity(EOQ | {"time_unit": "year"}, {"shelf_life": ["1 month"]})
    assert table.order_quantity[1] == pytest.approx(1300 / 12)
