import dataclasses
import io
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

import pyomo_models
from pyomo_models import General, InputError, build, solve
from tests.cases import CHAIN, CREDIT, DECAYING, EOQ, PROBLEMS, assert_matches, eoq_cost, optimum


@pytest.mark.parametrize("name", PROBLEMS)
def test_reference_case(name):
    result = solve(PROBLEMS[name])
    assert_matches(result, name)
    cost = result.objective if result.sense == "cost" else result.margin - result.objective
    assert sum(result.costs.values()) == pytest.approx(cost, rel=1e-9)
    assert result.region in [region.name for region in result.regions]


def test_yang_et_al_2020_table_5():
    """The base row of doi:10.1016/j.dss.2020.113308."""
    result = solve(
        {
            "demand": 81.175,
            "decay_rate": 0.753,
            "holding_cost": 8.793117,
            "unit_cost": 10,
            "order_cost": 50,
        }
    )
    assert (round(result.policy.cycle_length, 3), round(result.objective, 1)) == (0.257, 376.4)


def test_every_region_is_listed():
    statuses = {region.name: region.status for region in solve(CREDIT).regions}
    assert len(statuses) == 5
    # 120 units last about 0.06, so own stock alone is gone before the payment at 0.25.
    assert statuses["own-only / pay-during-own"] == "infeasible"


def test_a_typed_problem_solves_and_its_result_is_frozen():
    result = solve(General(**EOQ))
    assert result.objective == pytest.approx(eoq_cost(**EOQ))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0
    with pytest.raises(TypeError):
        result.policy["price"] = 1


@pytest.mark.parametrize(
    "problem", [CREDIT, PROBLEMS["pricing example 1"], PROBLEMS["lead-time rents"]]
)
def test_a_built_model_prints_and_solves_to_the_optimum(problem):
    model, printed = build(problem), io.StringIO()
    model.pprint(ostream=printed)
    assert "order_cost" in printed.getvalue()
    assert pyo.check_optimal_termination(pyo.SolverFactory("ipopt_casadi").solve(model))
    assert pyo.value(model.objective) == optimum(problem["name"])


def test_build_takes_a_region_and_lists_them_when_it_is_unknown():
    assert pyo.value(build(CHAIN, "deliveries 2, 3").buyer[2].deliveries) == 3
    with pytest.raises(InputError, match="both-warehouses / pay-during-rented"):
        build(CREDIT, region="attic")


def test_a_hook_constrains_every_region():
    def small_van(model):
        model.van = pyo.Constraint(expr=model.order_quantity <= 300)

    assert solve(DECAYING, hook=small_van).objective == optimum("general hard capacity")
    assert solve(DECAYING).objective == optimum("general constant decay")
    assert solve(DECAYING | {"min_order": 400}, hook=small_van).status == "infeasible"


def test_a_hook_constrains_a_chain():
    def few_trips(model):
        model.trips = pyo.Constraint(expr=sum(b.deliveries for b in model.buyer.values()) <= 2)

    small = CHAIN | {"max_deliveries": 3}
    assert solve(small, hook=few_trips).policy.deliveries == [1, 1]


def test_threads_do_not_disturb_each_other():
    problems = [EOQ | {"demand": demand} for demand in range(100, 1700, 100)]
    with ThreadPoolExecutor(4) as pool:
        costs = [result.objective for result in pool.map(solve, problems)]
    assert costs == pytest.approx([eoq_cost(**problem) for problem in problems])


def test_todays_order_is_costed():
    result = solve(EOQ | {"current_order_quantity": 100, "min_order": 200})
    today = 8 * 1300 / 100 + 0.225 * 100 / 2
    assert result.current_objective == pytest.approx(today)
    assert result.saving == pytest.approx(today - eoq_cost(**EOQ))
    assert "without min_order" in result.warnings[0]


def test_the_public_names_exist():
    assert all(hasattr(pyomo_models, name) for name in pyomo_models.__all__)
