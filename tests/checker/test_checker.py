import math

import pytest

from pyomo_models import InputError, evaluate, solve
from pyomo_models.cycle import rates
from pyomo_models.nonlinear import instances
from tests.cases import CHAIN, DECAYING, EOQ, OPTIMA, PROBLEMS, optimum


@pytest.fixture
def fresh_translations():
    instances._translate.cache_clear()
    yield
    instances._translate.cache_clear()


@pytest.mark.parametrize("problem", [PROBLEMS["general Weibull shape below 1"], CHAIN])
@pytest.mark.parametrize("part", ["demand_polynomial", "decay"])
def test_a_model_broken_on_purpose_is_caught(problem, part, monkeypatch, fresh_translations):
    sound = getattr(rates, part)
    monkeypatch.setattr(rates, part, lambda *arguments: 1.01 * sound(*arguments))
    result = solve(problem)
    assert (result.status, result.objective) == ("failed", None)
    assert "the checker rejects" in result.message


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "buyers" not in PROBLEMS[name]])
def test_the_checker_alone_costs_the_reference_policies(name):
    policy = {key: OPTIMA[name].get(key) for key in ("cycle_length", "stockout_time", "price")}
    if name in ("terms price breaks", "terms pack size"):
        policy = {"order_quantity": OPTIMA[name]["order_quantity"]}
    assert evaluate(PROBLEMS[name], policy).objective == optimum(name)


def test_the_trajectory_solves_the_stock_equation():
    stepped = evaluate(DECAYING, {"cycle_length": 0.5})
    expected = [5200 / 0.9 * math.expm1(0.9 * (0.5 - t)) for t in stepped.trajectory.time]
    assert stepped.trajectory.own.tolist() == pytest.approx(expected, rel=1e-7, abs=1e-4)
    assert stepped.balance.spoiled == pytest.approx(expected[0] - 2600)


def test_a_chain_is_stepped_and_balances():
    stepped = evaluate(CHAIN, solve(CHAIN))
    assert stepped.objective == optimum(CHAIN["name"])
    assert abs(stepped.balance.unaccounted) < 1e-6 * stepped.balance.ordered
    assert list(stepped.trajectory) == ["time", "vendor", "buyer north", "buyer south"]


def test_a_policy_that_breaks_a_term_is_costed_and_flagged():
    stepped = evaluate(EOQ | {"shelf_life": 0.1}, {"cycle_length": 1})
    assert stepped.objective == pytest.approx(8 + 0.225 * 650)
    assert not stepped.feasible
    assert "shelf_life" in stepped.violations[0]


@pytest.mark.parametrize(
    "policy",
    [{}, {"cycle_lenght": 1}, {"cycle_length": -1}, {"cycle_length": 1, "stockout_time": 2}],
)
def test_a_bad_policy_is_refused(policy):
    with pytest.raises(InputError):
        evaluate(EOQ, policy)
