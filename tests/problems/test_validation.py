import math

import pytest

from pyomo_models import solve
from tests.cases import CHAIN, CREDIT, EOQ


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (EOQ | {"order_cost": None}, ["order_cost is missing"]),
        (CREDIT | {"demand": None}, ["demand is missing"]),
        (EOQ | {"holding_cots": 1}, ["holding_cots", "did you mean holding_cost"]),
        (CREDIT | {"h_r": 4}, ["symbol", "rented_holding_cost"]),
        (CREDIT | {"lambda": 4}, ["symbol", "demand_growth"]),
        (EOQ | {"order_cost": -8}, ["order_cost is -8", ">= 0"]),
        (EOQ | {"demand": math.nan}, ["demand is nan", "finite"]),
        (EOQ | {"demand": math.inf}, ["finite"]),
        (EOQ | {"demand": True}, ["demand is 'true'"]),
        (EOQ | {"demand": 1e300}, ["other units"]),
        (EOQ | {"backlog_share": 95}, ["<= 1", "0.95"]),
        (EOQ | {"model": "pricng"}, ["did you mean pricing"]),
        (EOQ | {"break_1_quantity": 500}, ["break_1_unit_cost is missing"]),
        (EOQ | {"objective": "profit"}, ["needs a price"]),
        (CREDIT | {"pack_size": 5}, ["use the model general"]),
        (CHAIN | {"production_rate": 11000}, ["faster than demand", "12000"]),
        (CHAIN | {"buyers": [{"demand": 1}] * 5001}, ["1 to 5000 buyers"]),
        (CHAIN | {"buyers": [{"name": "east", "demand": -1}]}, ["demand of buyer 'east'"]),
        ([1, 2], ["named parameters"]),
    ],
)
def test_bad_input_is_invalid_with_cause_and_cure(problem, words):
    result = solve(problem)
    assert (result.status, result.objective) == ("invalid", None)
    assert all(word in result.message for word in words), result.message


def test_a_broken_side_assumption_is_solved_with_a_note():
    result = solve(CREDIT | {"rented_holding_cost": 0.5})
    assert result.status == "optimal"
    assert "cheaper than own" in result.warnings[0]
