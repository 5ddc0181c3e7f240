"""Dates that a format has typed are taken as they are."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models import solve_many

TERMS = {"order_cost": 1, "holding_cost": "9/day"}
DATES = {
    "days": (
        pd.period_range("2026-03-02", periods=3, freq="D"),
        ["2026-03-02", "2026-03-03", "2026-03-04"],
    ),
    "weeks": (
        pd.period_range("2026-03-02", periods=3, freq="W"),
        ["2026-03-02", "2026-03-09", "2026-03-16"],
    ),
    "weeks from Sunday": (
        pd.period_range("2026-03-02", periods=3, freq="W-SAT"),
        ["2026-03-01", "2026-03-08", "2026-03-15"],
    ),
    "months": (
        pd.period_range("2026-11", periods=3, freq="M"),
        ["2026-11-01", "2026-12-01", "2027-01-01"],
    ),
    "fiscal quarters": (
        pd.period_range("2027Q1", periods=3, freq="Q-MAR"),
        ["2026-04-01", "2026-07-01", "2026-10-01"],
    ),
    "a clock change": (
        pd.date_range("2026-03-28", periods=3, tz="Europe/Berlin"),
        ["2026-03-28", "2026-03-29", "2026-03-30"],
    ),
    "a day with no midnight": (
        pd.date_range("2026-09-05 12:00", periods=3, tz="America/Santiago"),
        ["2026-09-05", "2026-09-06", "2026-09-07"],
    ),
}


def forecast(dates):
    return pd.DataFrame({"item": "milk", "date": dates, "forecast": [5, 6, 7]})


@pytest.mark.parametrize("name", DATES)
@pytest.mark.parametrize("is_saved", [False, True])
def test_periods_keep_their_true_dates(name, is_saved, tmp_path):
    dates, expected = DATES[name]
    forecast(dates).to_parquet(tmp_path / "f.parquet")
    plan = solve_many(
        forecast=tmp_path / "f.parquet" if is_saved else forecast(dates), defaults=TERMS
    )
    assert [order["delivery_date"] for order in json.loads(plan.orders[0])] == expected


def test_periods_in_parquet_are_read_before_pandas_is_imported(tmp_path):
    dates, expected = DATES["days"]
    forecast(dates).to_parquet(tmp_path / "f.parquet")
    words = ["--forecast", tmp_path / "f.parquet", "--format", "json", "--default"]
    words += [f"{name}={value}" for name, value in TERMS.items()]
    command = [sys.executable, "-m", "runners.solve", *words]
    (answer,) = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[2]))
    assert [period["date"] for period in answer["policy"]["periods"]] == expected
