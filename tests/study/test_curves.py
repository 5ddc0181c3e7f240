import numpy as np
import pytest

from pyomo_models import solve
from pyomo_models.bundled import example_problem
from pyomo_models.kinds.item.trajectory import trajectory
from pyomo_models.registry import kind_of, parse
from pyomo_models.study.profile import profile
from tests.cases import EOQ


@pytest.mark.parametrize(
    ("model", "jump"), [("lead-time", (740.8, 29.9)), ("trade-credit", (113.0, 867.9))]
)
def test_published_stock_jumps(model, jump):
    problem = parse(example_problem(model) | {"form": "published"})
    result = solve(problem)
    levels = trajectory(problem, result)
    at_switch = np.isclose(levels["time"], result.policy.rented_empty_time)
    assert levels["own"][at_switch] == pytest.approx(jump, abs=0.05)
    assert levels["own"][0] + levels["rented"][0] == pytest.approx(result.policy.max_stock)


@pytest.mark.parametrize(("terms", "per_level"), [({}, 1300), ({"pack_size": 50}, 1)])
def test_the_profile_of_the_classical_model(terms, per_level):
    problem = parse(EOQ | terms)
    curve = kind_of(problem).sweep(problem, solve(problem))
    orders = per_level * np.array(curve.levels)
    assert [r.objective for r in profile(curve)] == pytest.approx(
        8 * 1300 / orders + 0.225 * orders / 2
    )
