"""The table of roles, its matcher, and the dialects.

`dialects/prophet.csv` was written by Prophet 1.5.0, and `statsforecast.csv` by statsforecast 2.1.1,
each fitted to 35 days of made-up sales.
"""

import ast
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models import InputError
from pyomo_models.inputs import dialects
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.inputs.schema import matcher
from pyomo_models.inputs.schema.matcher import fits, fitting, surest, vocabulary

SAMPLES = Path(__file__).with_name("dialects")
SECTIONS = ("headings", "phrases", "mentions", "cells", "spreads")
NAMES = [name for section in SECTIONS for name in vocabulary()[section]]
#: These are the standard normal's quantiles at 90% and 97.5%.
Z_80, Z_95 = 1.281552, 1.959964


def entry_of(role, table, model="stochastic", **choices):
    reading = reading_from({role: table, "defaults": {"model": model}, **choices})
    (entry,) = read_files([], reading.with_values_read()).entries
    return entry


@pytest.mark.parametrize("role", NAMES)
def test_every_role_compiles_and_fits_no_nonsense(role):
    assert not fits("zzz", role) and not fits("", role)


def test_every_role_that_the_code_names_is_in_the_table():
    paths = Path(matcher.__file__).parents[2].rglob("*.py")
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    calls = (node for node in nodes if isinstance(node, ast.Call))
    matching = (c for c in calls if getattr(c.func, "id", "") in ("fits", "fitting", "surest"))
    named = {c.args[1].value for c in matching if isinstance(c.args[1], ast.Constant)}
    named |= {role for dialect in dialects.dialects() for role in dialect.words}
    assert len(named) > 40 and named <= set(NAMES)


def test_the_surest_heading_wins_and_a_tie_is_refused():
    labels = ["Sales", "Note", "Qty", "UnitsSold (kg)"]
    assert fitting(labels, "sold") == [3, 2, 0]
    assert surest(labels, "sold", among=[0, 1, 2]) == [2]
    with pytest.raises(InputError, match="'Qty' and 'Menge' could each be the column sold"):
        surest(["Qty", "Menge"], "sold")


@pytest.mark.parametrize("yes", ["yes", "X", "ja", "oui"])
def test_one_word_for_yes_holds_in_every_file(yes):
    forecast = pd.DataFrame({"item": "A", "date": ["2026-03-02", "2026-03-03"], "forecast": 5})
    stock = pd.DataFrame({"item": "A", "qty": [7, 9], "Blocked": [yes, "non"]})
    assert entry_of("forecast", forecast, stock=stock).values["lots"] == [{"quantity": 9}]
    history = forecast.drop(columns="forecast").assign(sold=[6, 0], sold_out=["non", yes])
    assert entry_of("history", history, "general").values["demand"].value == 6


@pytest.mark.parametrize("heading", ["Closing stock", "Closing stock (units)"])
def test_a_unit_in_brackets_does_not_turn_a_stock_into_a_flag(heading):
    days = pd.date_range("2026-03-02", periods=3)
    history = pd.DataFrame({"item": "A", "date": days, "sold": [6, 0, 6], heading: 20})
    entry = entry_of("history", history, "general")
    assert (entry.values["demand"].value, entry.warnings) == (4, ())


def test_prophets_own_output():
    last = pd.read_csv(SAMPLES / "prophet.csv").tail(3)
    entry = entry_of("forecast", SAMPLES / "prophet.csv", today="2026-02-09")
    assert entry.values["forecast"] == last.yhat.tolist()
    assert "is taken to hold 80% of demand" in str(*entry.warnings)
    deviations = (last.yhat_upper - last.yhat_lower) / (2 * Z_80)
    assert entry.values["forecast_sd"] == pytest.approx(deviations.tolist(), rel=1e-6)
    (warning,) = entry_of("forecast", SAMPLES / "prophet.csv", interval="80%").warnings
    assert warning.code == "forecast-may-start-in-past"


def test_statsforecasts_own_output():
    entry = entry_of("forecast", SAMPLES / "statsforecast.csv")
    assert (entry.values["name"], entry.values["forecast"]) == ("Milk", [40.89] * 3)
    assert entry.values["forecast_sd"] == pytest.approx([(53.34 - 28.45) / (2 * Z_95)] * 3)


@pytest.mark.parametrize(
    ("lower", "upper", "z"),
    [
        ("Lower Confidence Bound(Units)", "Upper Confidence Bound(Units)", Z_95),
        ("0.1", "0.9", Z_80),
        ("p10", "p90", Z_80),
    ],
)
def test_excels_bounds_and_columns_of_quantiles(lower, upper, z):
    table = pd.DataFrame({"date": ["2026-03-02"], "forecast": 50, lower: 40, upper: 60})
    entry = entry_of("forecast", table)
    assert entry.values["forecast_sd"] == pytest.approx([10 / z]) and entry.warnings == ()


def test_a_new_tool_needs_only_its_dialect(monkeypatch):
    export = pd.DataFrame({"F1": ["2026-03-02", "2026-03-03"], "F2": "A", "F3": 99, "F4": [4, 6]})
    export["F5"] = "till 1"
    till, known = dialects.Dialect(), dialects.dialects()
    roles = {"name": 1, "date": 0, "sold": 3}
    till.history_columns = lambda labels: roles if labels[0] == "F1" else {}
    monkeypatch.setattr(matcher, "dialects", lambda: [*known, till])
    entry = entry_of("history", export, "general")
    assert (entry.values["name"], entry.values["demand"].value) == ("A", 5)
