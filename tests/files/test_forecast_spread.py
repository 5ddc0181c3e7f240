"""The spread of a forecast that the user brings, as each tool writes it."""

import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import planned, poisson, sales_of

Z80, Z95 = 1.2815516, 1.959964
BASE = {"unique_id": "A", "ds": pd.date_range("2026-03-02", periods=3)}
QUICK = {"method": "quick"}


def around(z, low, high):
    return {low: 50 - 8 * z, high: 50 + 8 * z}


def spread_of(columns, /, **choices):
    plan = planned(None, QUICK, forecast=pd.DataFrame(BASE | columns), **choices)
    return plan.forecast_sd["A"], plan.warnings["A"]


@pytest.mark.parametrize(
    "columns",
    [
        {"forecast": 50, "forecast_sd": 8},
        {"Forecast": 50, "Std Dev": 8},
        {"forecast": 50, "variance": 64},
        {
            "trend_lower": 49,
            "trend_upper": 51,
            **around(Z80, "yhat_lower", "yhat_upper"),
            "yhat": 50,
        },
        {"AutoETS": 50, **around(Z95, "AutoETS-lo-95", "AutoETS-hi-95")},
        {"AutoETS": 50, "AutoETS-lo-99": 0, **around(Z80, "AutoETS-lo-80", "AutoETS-hi-80")},
        {"Point Forecast": 50, **around(Z95, "Lo 95", "Hi 95")},
        {"Point.Forecast": 50, **around(Z95, "Lo.95", "Hi.95")},
        {"p50": 50, **around(Z80, "p10", "p90")},
        {"mean": 50, "0.5": 50, **around(Z80, "0.1", "0.9")},
        {"forecast": 50, **around(Z95, "q0.025", "q0.975")},
        {"p50": 50, "p90": 50 + 8 * Z80},
        {"Forecast": 50, **around(Z95, "Lower Confidence Bound", "Upper Confidence Bound")},
        {"mean": 50, "mean_se": 1, **around(Z95, "pi_lower_95", "pi_upper_95")},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_each_tools_columns_give_the_deviation(columns):
    spread, warnings = spread_of(columns)
    assert spread == pytest.approx([8] * 3, rel=1e-6)
    # Only Prophet's headings leave it open how much their interval holds.
    assert ("interval" in warnings) == ("yhat_lower" in columns)


def test_an_interval_of_unknown_width_is_told_until_the_user_names_it():
    columns = {"forecast": 50, **around(Z95, "lower", "upper")}
    assert "give --interval" in spread_of(columns)[1]
    for interval in (95, 0.95, "95%"):
        spread, warnings = spread_of(columns, interval=interval)
        assert spread == pytest.approx([8] * 3) and "--interval" not in warnings
    with pytest.raises(pm.InputError, match="give its share"):
        spread_of(columns, interval=100)


def test_only_the_chosen_models_interval_counts():
    columns = {"Naive": 9, "Naive-lo-80": 0, "Naive-hi-80": 99, "ETS": 50}
    own = around(Z80, "ETS-lo-80", "ETS-hi-80")
    assert spread_of(columns | own, columns={"forecast": "ETS"})[0] == pytest.approx([8] * 3)
    assert spread_of(columns, columns={"forecast": "ETS"})[0] == pytest.approx([50**0.5] * 3)


def test_any_columns_can_be_named():
    columns = {"forecast": 50, **around(Z80, "unten", "oben"), "Streuung": 3}
    assert spread_of(columns, columns={"lower": "unten", "upper": "oben"})[0] == pytest.approx(
        [8] * 3
    )
    assert spread_of(columns, columns={"forecast_sd": "Streuung"})[0] == pytest.approx([3] * 3)


def test_an_interval_that_was_cut_at_zero_goes_by_its_upper_end():
    columns = {"yhat": 4, "yhat_lower": 0, "yhat_upper": 4 + 8 * Z80}
    assert spread_of(columns)[0] == pytest.approx([8] * 3)


def test_a_missing_spread_is_filled_in_proportion_and_told():
    spread, warnings = spread_of({"forecast": [50, 200, 50], "sd": [8, "n/a", 8]})
    assert spread == pytest.approx([8, 16, 8]) and "missing or negative for 2026-03-03" in warnings


def test_a_schedule_does_not_read_the_spread():
    forecast = pd.DataFrame(BASE | {"forecast": 50, "forecast_sd": "junk"})
    plan = pm.solve_many(forecast=forecast, defaults={"order_cost": 1, "holding_cost": "1/day"})
    assert plan.status.tolist() == ["optimal"] and plan.warnings.tolist() == [""]


def test_a_forecast_with_no_spread_takes_that_of_the_history():
    sales = sales_of({"A": 10 * poisson(5, 273)})
    plan = planned(sales, QUICK, forecast=pd.DataFrame(BASE | {"forecast": 50}))
    assert plan.forecast["A"].tolist() == [50] * 3
    assert plan.forecast_sd["A"] == pytest.approx([10 * 5**0.5] * 3, rel=0.2)
