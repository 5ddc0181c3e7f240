import numpy as np
import pytest

from pyomo_models import evaluate, solve
from tests.cases import DECAYING, EOQ, PROBLEMS


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (EOQ | {"holding_cost": 0}, "cycle grows longer"),
        (DECAYING | {"price_elasticity": 0.8}, "price rises"),
        (DECAYING | {"demand_growth": -20}, "cycle grows longer"),
        (DECAYING | {"price_slope": 2000}, "nothing is sold"),
        (EOQ | {"order_cost": 0}, "shrinks to 0"),
        (PROBLEMS["pricing example 1"] | {"order_cost": 0, "holding_cost": 0}, "shrinks to 0"),
    ],
)
def test_no_finite_optimum_is_unbounded(problem, words):
    result = solve(problem)
    assert (result.status, result.objective) == ("unbounded", None)
    assert words in result.message


def test_a_finite_local_optimum_comes_with_what_is_better():
    fading = DECAYING | {"demand_growth": -2}
    result = solve(fading)
    assert result.status == "optimal"
    assert "only local" in result.warnings[0] and "longer" in result.warnings[0]
    assert evaluate(fading, {"cycle_length": 20}).objective < result.objective
    assert solve(fading, prove=True, time_limit=20).proof == "local"


def test_the_better_of_two_basins_wins():
    # Profit peaks at a short cycle, and again, higher, once the cubic growth takes over.
    problem = {
        "objective": "profit",
        "price": 12,
        "unit_cost": 10,
        "order_cost": 5,
        "holding_cost": 0.2,
    }
    problem |= {"demand": 100, "demand_linear": -60, "demand_quadratic": 14}
    cycles = np.geomspace(0.05, 12, 120)
    profits = np.array([evaluate(problem, {"cycle_length": t}).objective for t in cycles])
    peaks = (profits[1:-1] > profits[:-2]) & (profits[1:-1] > profits[2:])
    result = solve(problem)
    assert peaks.sum() == 2
    assert result.objective >= profits.max()
    assert result.policy.cycle_length == pytest.approx(cycles[profits.argmax()], rel=0.05)
