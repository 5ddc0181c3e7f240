"""What the first release wrote and did. The files here were written by commit 30e3407."""

import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models import Result, evaluate, solve_many
from tests.cases import DECAYING, optimum

HERE = Path(__file__).parent
PROBLEMS = [
    "catalogue.xlsx",
    "trade-credit.toml",
    "vendor-buyers.yaml",
    "general.csv",
    "pricing.json",
]
RESULTS = json.loads((HERE / "results.json").read_text())


def test_stored_problems_give_their_stored_results(command):
    ran = command("solve", *(HERE / name for name in PROBLEMS), "--format", "json")
    assert ran.status == 0
    for now, then in zip(ran.json, RESULTS, strict=True):
        assert now.keys() >= then.keys()
        assert now["policy"].keys() >= then["policy"].keys()
        assert (now["region"], now["extra"]) == (then["region"], then["extra"])
        for key in filter(then.get, ("objective", "costs", "saving")):
            assert now[key] == pytest.approx(then[key], rel=1e-6)


def test_a_plan_keeps_its_columns_in_order(command):
    with (HERE / "plan.csv").open() as stream:
        then = next(csv.reader(stream))
    now = command("solve", HERE / "catalogue.xlsx", "--format", "csv").rows[0]
    assert [name for name in now if name in then] == then


def test_a_stored_result_opens_whole():
    stored = dict(RESULTS[-1])
    del stored["extra"]
    result = Result(**stored)
    assert result.to_dict().items() >= stored.items()
    problem = json.loads((HERE / "pricing.json").read_text())
    assert evaluate(problem, result).objective == pytest.approx(stored["objective"])


@pytest.mark.parametrize(
    "heading",
    [
        "Budget", "Forecast", "Case pack", "Horizon", "Items", "Lots", "Periods", "Safety stock",
        "Opening stock", "Expiry days", "price_usd", "Annual carrying cost", "Daily demand",
        "Time units", "Supply date", "Supply rates", "Write offs", "Disposal", "Cost per order",
        "Unit space", "Space limit", "Waste share", "Delivery days", "Wasted", "Date", "Sold",
    ],
)  # fmt: skip
def test_a_column_that_was_passed_through_still_is(heading):
    plan = solve_many(pd.DataFrame([DECAYING | {heading: 3}]))
    assert (plan.objective[0], plan[heading][0]) == (optimum(DECAYING["name"]), 3)


def test_varied_problems_keep_their_status_and_objective(command, saved):
    then = [json.loads(line) for line in (HERE / "optima.jsonl").read_text().splitlines()]
    now = command("solve", saved([case["problem"] for case in then]), "--format", "json").json
    assert [answer["status"] for answer in now] == [case["status"] for case in then]
    for key in ("objective", "current_objective"):
        known = [k for k, case in enumerate(then) if case[key] is not None]
        assert [now[k][key] for k in known] == [
            pytest.approx(then[k][key], rel=1e-6) for k in known
        ]
