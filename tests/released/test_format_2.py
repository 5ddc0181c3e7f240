"""The files in format_2/ were written by commit 19edaae."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models import Result, evaluate, plots
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files

HERE = Path(__file__).with_name("format_2")
RESULTS = json.loads((HERE / "results.json").read_text())


def test_a_workbook_of_dated_plans_solves_again(command):
    then = pd.read_excel(HERE / "dated.xlsx")
    now = command("solve", f"{HERE / 'dated.xlsx'}#Inputs", "--format", "json").json
    assert [answer["name"] for answer in now] == then.name.tolist()
    assert [answer["objective"] for answer in now] == pytest.approx(then.objective.tolist())


def test_a_mapping_gives_the_same_plan(command):
    with (HERE / "mapped.csv").open(encoding="utf-8-sig") as stream:
        then = list(csv.DictReader(stream))
    ran = command(
        "solve", HERE / "export.csv", "--mapping", HERE / "mapping.toml", "--format", "csv"
    )
    assert list(ran.rows[0]) == list(then[0])
    assert [row["order_quantity"] for row in ran.rows] == [row["order_quantity"] for row in then]


@pytest.mark.parametrize(
    ("file", "stored"), list(zip(["group.toml", "schedule.yaml"], RESULTS, strict=True))
)
def test_a_stored_result_opens_whole(file, stored):
    (entry,) = read_files([HERE / file], Reading()).entries
    fields = {name: value for name, value in stored.items() if name != "extra"}
    result = Result(**fields)
    assert result.to_dict() == fields
    assert evaluate(entry.given, result).objective == pytest.approx(stored["objective"])
    assert plots.plot_stock(entry.given, result).axes
