"""A column that is headed like a new parameter is read only where the row's model has it."""

import math

import openpyxl
import pytest

from pyomo_models import solve
from tests.cases import CREDIT


def test_it_is_passed_through_for_another_model(command, saved):
    row = CREDIT | {"Disposal cost ($000)": "ask Finance", "supply_rate": "1,5"}
    text = ";".join(row) + "\n" + ";".join(map(str, row.values()))
    ran = command("solve", saved(text), "--format", "csv")
    (plan,) = ran.rows
    assert float(plan["objective"]) == pytest.approx(solve(CREDIT).objective)
    assert (plan["Disposal cost ($000)"], plan["supply_rate"]) == ("ask Finance", "1,5")
    assert "the model has no supply_rate; general and group would read it" in ran.err


def test_text_in_a_document_is_passed_through_too(command, saved):
    (plan,) = command("solve", saved(CREDIT | {"write_off": "monthly"}), "--format", "json").json
    assert (plan["status"], plan["extra"]) == ("optimal", {"write_off": "monthly"})


def test_it_is_read_and_checked_for_its_own_model(command, saved):
    text = "demand,order_cost,holding_cost,Supply rate\n1000,50,2,2000\n1000,50,2,fast\n"
    good, bad = command("solve", saved(text), "--format", "csv").rows
    assert float(good["objective"]) == pytest.approx(math.sqrt(1e5))
    assert "Supply rate" not in good
    assert "row 3, column D (Supply rate), cell D3" in bad["message"]


def test_a_historys_waste_gives_the_decay_rate(command, saved):
    share = 1 - 0.2 / math.expm1(0.2)  # of a rate of 0.05 a day over 4 days
    lines = [f"2025-01-{d:02},{n},50,{50 * share / (1 - share)}" for d in (1, 2, 3) for n in "ab"]
    history = saved("\n".join(["date,name,sold,wasted", *lines]), "sales.csv")
    items = saved("name,order_cost,unit_cost,current_cycle_length,decay_rate\na,9,2,4,\nb,9,2,4,.1")
    words = ("--history", history, "--time-unit", "day", "--format", "json")
    found, given = command("solve", items, *words).json
    assert found["policy"]["decay_rate"] == pytest.approx(0.05)
    assert "decay_rate" not in given["policy"]
    assert "is not used: decay_rate is given" in " ".join(given["warnings"])


def test_a_sheet_of_budgets_is_not_taken_for_problems(command):
    book = openpyxl.Workbook()
    for row in (["demand", "order_cost", "holding_cost"], [1000, 50, 2]):
        book.active.append(row)
    other = book.create_sheet("Finance")
    for row in (["Budget", "Forecast", "Horizon", "Periods"], [1, 2, 3, 4]):
        other.append(row)
    book.save("items.xlsx")
    (plan,) = command("solve", "items.xlsx", "--format", "json").json
    assert plan["objective"] == pytest.approx(math.sqrt(2e5))
