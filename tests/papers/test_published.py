import pytest

from pyomo_models import solve
from pyomo_models.bundled import example_problem


def published(model, key=None, **changes):
    return solve(example_problem(model, key) | {"form": "published"} | changes)


def test_lead_time_gives_the_printed_figures_and_warns():
    result = published("lead-time")
    assert round(result.objective, 1) == 652460.2
    assert round(result.policy.stockout_time, 3) == 96.161
    assert round(result.policy.max_stock, 2) == 34907.04
    assert "740.8" in result.warnings[0] and "29.9" in result.warnings[0]


def test_trade_credit_gives_the_printed_figures_and_warns():
    result = published("trade-credit")
    assert [round(region.objective, 2) for region in result.regions] == [4271.69, 4294.90, 6505.69]
    assert round(result.policy.rented_empty_time, 6) == 0.300324
    assert round(result.policy.cycle_length, 6) == 0.646559
    assert "113.0" in result.warnings[0] and "867.9" in result.warnings[0]


@pytest.mark.parametrize(
    ("key", "figures"),
    [("one", (1497.5922, 3.3453, 60.5364)), ("two", (1492.4268, 3.1830, 60.5632))],
)
def test_pricing_gives_the_optimum_of_equation_7(key, figures):
    result = published("pricing", key)
    found = (result.objective, result.policy.cycle_length, result.policy.price)
    assert found == pytest.approx(figures, abs=6e-5)


@pytest.mark.parametrize("model", ["cubic-demand", "vendor-buyers", "general"])
def test_a_model_without_a_published_form_says_why(model):
    result = published(model, current_order_quantity=None)
    assert result.status == "invalid"
    assert "no published form, because" in result.message


@pytest.mark.parametrize("model", ["lead-time", "trade-credit"])
def test_zero_decay_is_ordinary_when_corrected_and_refused_when_published(model):
    still = {"decay_rate": 0, "rented_decay_rate": 0}
    assert "divide" in published(model, **still).message
    assert solve(example_problem(model) | still).status == "optimal"
