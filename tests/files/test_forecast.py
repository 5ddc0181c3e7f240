import openpyxl
import pandas as pd
import pytest

from pyomo_models import solve, solve_many

ITEMS = "SKU,order_cost,unit_cost,holding_cost\na,30,2,1\nb,30,2,1\n"
LONG = "SKU,date,forecast\n" + "".join(
    f"{name},2026-03-0{day},{size * day}\n"
    for name, size in (("a", 4), ("b", 9))
    for day in (2, 3, 4)
)
SHAPES = {
    "long": LONG,
    "by period": "SKU,2026-03-02,2026-03-03,2026-03-04\na,8,12,16\nb,18,27,36\n",
    "by item": "date,a,b\n2026-03-02,8,18\n2026-03-03,12,27\n2026-03-04,16,36\n",
}


@pytest.fixture
def planned(command, saved):
    def plan(forecast, *words, items=ITEMS, stock=None):
        words += ("--stock", saved(stock, "stock.csv")) if stock else ()
        words += ("--format", "json") * ("--format" not in words and "--output" not in words)
        return command("solve", saved(items), "--forecast", saved(forecast, "f.csv"), *words)

    return plan


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_plan(planned, shape):
    a, b = planned(SHAPES[shape]).json
    assert (a["model"], a["objective"], b["objective"]) == ("schedule", 72, 87)
    assert [order["delivery_date"] for order in b["policy"]["orders"]] == [
        "2026-03-02",
        "2026-03-04",
    ]


def test_one_line_for_each_order_with_todays_first(planned):
    rows = planned(LONG, "--format", "csv").rows
    lines = [(row["name"], row["order_date"], float(row["order_quantity"])) for row in rows]
    assert lines[:2] == [("a", "2026-03-02", 20), ("b", "2026-03-02", 45)]
    assert len(lines) == 4
    assert len(planned(LONG, "--format", "csv", "--no-orders").rows) == 2
    planned(LONG, "--output", "plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx")["Orders"].max_row == 5


def test_gaps_missing_items_and_unknown_names_are_reported(planned):
    ran = planned(LONG.replace("a,2026-03-03,12\n", "").replace("b,", "c,"))
    a, b = ran.json
    assert "gap, taken as 0: 2026-03-03" in " ".join(a["warnings"])
    assert (b["status"], "has no forecast for it" in b["message"]) == ("invalid", True)
    assert "no problem matches 'c'" in ran.err


def test_lots_are_joined_by_name(planned):
    stock = "Item;On hand;Best before;ETA\na;30;03.03.2026;\na;16;;04.03.2026\nb;x;;\nz;1;;\n"
    ran = planned(LONG, "--date-order", "dmy", stock=stock)
    a, b = ran.json
    assert (a["objective"], a["policy"]["orders"]) == (pytest.approx(2 * 10 + 12), [])
    assert "stock.csv, row 4, column 'On hand'" in b["message"]
    assert "no problem matches 'z'" in ran.err


def test_months_keep_to_the_calendar_and_rates_are_converted(planned):
    items = "name,order_cost,holding_cost\na,30,12\n"
    forecast = "name,month,forecast\na,2026-01,50\na,2026-02,20\na,2026-03,50\n"
    (a,) = planned(forecast, "--time-unit", "year", items=items).json
    assert a["objective"] == pytest.approx(30 + 20 + 30)
    assert a["policy"]["orders"][1]["delivery_date"] == "2026-03-01"


def test_a_start_date_leaves_the_past_out(planned):
    a, _ = planned(LONG, "--set", "start_date=2026-03-03").json
    assert [row["demand"] for row in a["policy"]["periods"]] == [12, 16]


def test_data_frames_and_lists_in_cells():
    items = pd.DataFrame({"name": ["a"], "order_cost": 30, "holding_cost": 1})
    dates = pd.date_range("2026-03-02", periods=3)
    forecast = pd.DataFrame({"name": "a", "date": dates, "forecast": [8, 12, 16]})
    assert solve_many(items, forecast=forecast).objective[0] == 72
    assert solve_many(items.assign(model="schedule", forecast="8 12 16")).objective[0] == 72


@pytest.mark.parametrize("model", ["schedule", "horizon"])
@pytest.mark.parametrize("ending", ["csv", "toml", "yaml", "xlsx"])
def test_templates_solve_and_their_inputs_sheet_does_too(command, model, ending):
    command("solve", "--template", model, "--output", f"t.{ending}")
    assert command("solve", f"t.{ending}", "--output", "plan.xlsx").status == 0
    first, again = (
        command("solve", f, "--format", "json") for f in (f"t.{ending}", "plan.xlsx#Inputs")
    )
    assert again.json[0]["objective"] == pytest.approx(first.json[0]["objective"])


@pytest.mark.parametrize("model", ["schedule", "horizon"])
def test_reports_and_exports(command, tmp_path, model):
    assert command("report", "--model", model).status == 0
    assert "<h2>Orders</h2>" in (tmp_path / "report.html").read_text()
    assert command("export", "--model", model).status == 0
    assert len(list((tmp_path / "models").glob("*.nl"))) == 1
    assert solve({"model": model}).status == "invalid"


def test_a_lots_age_stays_in_its_rows_own_unit(command, saved):
    problem = {"model": "schedule", "time_unit": "day", "forecast": [5, 5, 5], "order_cost": 9}
    problem |= {"unit_cost": 1, "shelf_life": 3, "lots": [{"quantity": 15, "age": 1}]}
    (plan,) = command("solve", saved(problem), "--time-unit", "year", "--format", "json").json
    assert plan["objective"] == pytest.approx(9 + 5)
