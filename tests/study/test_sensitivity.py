import pytest

from pyomo_models import InputError, sensitivity, solve
from pyomo_models.bundled import example_problem
from tests.cases import CHAIN, CREDIT, EOQ, eoq_cost, optimum


def test_by_default_every_parameter_moves_by_four_percentages():
    table = sensitivity(EOQ)
    assert table.parameter.tolist() == [
        "base",
        *(name for name in EOQ for _ in range(4)),
    ]
    moved = table.iloc[1:]
    expected = [100 * ((1 + percent / 100) ** 0.5 - 1) for percent in moved.change_percent]
    assert moved.objective_change_percent.tolist() == pytest.approx(expected)


def test_a_grid_crosses_two_parameters():
    table = sensitivity(EOQ, {"demand": [100, 400], "order_cost": [1, 9, 25]}, grid=True).iloc[1:]
    expected = [eoq_cost(d, a, 0.225) for d in (100, 400) for a in (1, 9, 25)]
    assert table.objective.tolist() == pytest.approx(expected)
    assert table.value_2.tolist() == [1, 9, 25] * 2


def test_a_switch_of_region_is_marked():
    table = sensitivity(CREDIT, {"capacity": [130, 5000]})
    assert table.switched.tolist() == [False, False, True]
    assert table.objective[2] == optimum("trade-credit roomy store")


def test_an_invalid_variation_is_a_marked_row():
    table = sensitivity(example_problem("pricing"), "stock_share")
    assert table.status.tolist() == ["optimal"] * 3 + ["invalid"] * 2
    assert "stock_share is 1.14" in table.message[3]


def test_one_buyer_or_all_can_be_varied():
    table = sensitivity(CHAIN, {"north.order_cost": [900], "order_cost": [900]})
    north, south = CHAIN["buyers"]
    one = solve(CHAIN | {"buyers": [north | {"order_cost": 900}, south]})
    assert table.objective[1:].tolist() == pytest.approx(
        [one.objective, solve(CHAIN | {"order_cost": 900}).objective]
    )
    assert table.switched.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"vary": "demnd"}, "did you mean demand"),
        ({"vary": "decay_rate"}, "list values"),
        ({"vary": {"demand": ["many"]}}, "finite numbers"),
        ({"vary": "demand", "grid": True}, "two"),
    ],
)
def test_a_wrong_request_is_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        sensitivity(EOQ, **keywords)
