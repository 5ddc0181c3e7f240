"""What a person reads: a quiet terminal, a short help, and times in their own units."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

SHOP = ["items.csv", "--history", "sales.csv", "--stock", "stock.csv", "--by", "store"]
SHOP += ["--model", "stochastic"]
MILK = "name,demand,order_cost,unit_cost,holding_rate,shelf_life,lead_time\n"
MILK += "Milk,70/week,20,1,25%/year,4 days,36 hours\nCream,10/day,20,2,2%/month,2 weeks,\n"


@pytest.fixture
def shop(command):
    assert command("solve", "--template", "shop").status == 0
    return command


def test_the_answer_comes_first_and_the_routine_notes_make_one_line(shop):
    call = [sys.executable, "-m", "runners.solve", *SHOP]
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    lines = subprocess.check_output(
        call, stderr=subprocess.STDOUT, text=True, env=root
    ).splitlines()
    assert lines[0].startswith("Orders for Monday 1 June 2026: ")
    assert [line for line in lines if line.startswith("note")] == [lines[-1]]
    assert "'supplier'" in lines[-1] and "--inspect" in lines[-1]
    assert "sold is 'sold'" in shop("solve", *SHOP, "--verbose").err


def test_a_note_that_needs_action_is_never_hidden(shop):
    assert "no stock is given" in shop("solve", *SHOP[:3], *SHOP[5:]).err
    Path("items.csv").write_text(Path("items.csv").read_text().replace("Lemon tart", "Lime tart"))
    assert "no problem matches 'Lemon tart" in shop("solve", *SHOP).err


def test_the_shop_is_never_written_over_a_file(shop):
    Path("sales.csv").write_text("mine")
    assert shop("solve", "--template", "shop").status == 2
    assert Path("sales.csv").read_text() == "mine"


@pytest.mark.parametrize(
    "name", ["solve", "report", "backtest", "sensitivity", "export", "solvers", "reproduce"]
)
def test_the_help_opens_with_three_examples_and_names_every_flag(name, capsys):
    texts = []
    for flag in ("--help", "--help-all"):
        with pytest.raises(SystemExit):
            importlib.import_module(f"runners.{name}").main([flag])
        texts.append(capsys.readouterr().out)
    short, full = texts
    assert [f"python -m runners.{name}" in line for line in short.splitlines()[1:5]] == [1, 1, 1, 0]
    assert len(short.splitlines()) < 65
    assert set(re.findall(r"--[a-z-]+", full)) == set(re.findall(r"--[a-z-]+", short))


def test_pages_and_studies_show_times_as_they_were_typed(command, saved):
    items = saved(MILK)
    command("report", items)
    cells = re.findall("<td[^>]*>(.*?)</td>", Path("report.html").read_text())
    assert {"4 days", "36 hours", "2 weeks", "70 a week", "25% a year", "2% a month"} <= set(cells)
    command("report", items, "--name", "Milk")
    assert "<td>4 days</td>" in Path("report.html").read_text()
    study = command("sensitivity", items, "--name", "Milk", "--vary", "shelf_life", "--percent", 50)
    assert "6 days" in study.out and "0.01" not in study.out


def test_the_workbook_keeps_its_stored_values_and_has_them_in_words_too(command, saved):
    command(
        "solve",
        saved(MILK),
        "--model",
        "schedule",
        "--set",
        "periods=9",
        "period_length=1 day",
        "--output",
        "plan.xlsx",
    )
    book = openpyxl.load_workbook("plan.xlsx")
    stored, worded = (
        dict(zip(*list(book[name].values)[:2], strict=True))
        for name in ("Inputs", "Inputs in words")
    )
    assert stored["shelf_life"] == pytest.approx(4 / 365) and worded["shelf_life"] == "4 days"


def test_the_workbook_has_the_stock_by_day_and_what_is_under_way(command, saved):
    terms = {"name": "=Rye", "model": "schedule", "forecast": [10] * 4, "order_cost": 9}
    terms |= {"unit_cost": 1, "holding_cost": 0.1, "time_unit": "day", "start_date": "2026-03-02"}
    lots = [{"quantity": 14}, {"quantity": 8, "arrives": "2026-03-03", "expires": "2026-03-20"}]
    command("solve", saved([terms | {"lots": lots}]), "--output", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    days = {column[0]: column[1:] for column in zip(*book["Stock by day"].values, strict=True)}
    assert days["under_way"] == (0, 8, 0, 0) and days["delivery"] == (0, 0, 18, 0)
    assert days["closing_stock"] == (4, 2, 10, 0) and days["date"][3] == "2026-03-05"
    assert list(book["Under way"].values)[1:] == [("=Rye", "2026-03-03", 2, 8, "2026-03-20")]
    assert book["Under way"]["A2"].data_type == "s"
