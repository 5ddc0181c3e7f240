"""Terms for a whole delivery. suppliers.json has pairs of items that were solved exactly."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyomo_models as pm
from pyomo_models.kinds.stochastic.delivery.frontier import Frontier
from pyomo_models.kinds.stochastic.delivery.knapsack import cheapest_within

CASES = json.loads((Path(__file__).parents[2] / "suppliers.json").read_text(encoding="utf-8"))
ITEMS = pd.DataFrame(
    {
        "name": list("ABCDEFGH"),
        "supplier": "Farm",
        "demand": [3, 5, 8, 12, 20, 30, 2, 9],
        "unit_cost": [4, 2, 1.5, 1, 0.8, 0.5, 6, 2.5],
        "shelf_life": [3, 4, 5, 6, 3, 8, 12, 4],
        "pack_size": [1, 1, 4, 6, 6, 12, 1, 3],
        "kg": [1, 0.5, 0.2, 2, 1, 0.1, 3, 1],
    }
).assign(price=lambda own: 2 * own.unit_cost)
TERMS = {"model": "stochastic", "time_unit": "day", "lead_time": 1, "holding_cost": 0.01}
TERMS |= {"method": "quick", "periods": 14}


def planned(items=ITEMS, overrides=None, **terms):
    suppliers = pd.DataFrame([{"supplier": "Farm", **terms}]) if terms else None
    return pm.solve_many(items, defaults=TERMS, suppliers=suppliers, overrides=overrides)


@pytest.fixture(scope="module")
def alone():
    return planned()


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["terms"]))
def test_todays_orders_are_near_the_joint_optimum(case):
    regrets = []
    for state in case["states"]:
        rows = [
            own | {"lots": lots} for own, lots in zip(case["items"], state["lots"], strict=True)
        ]
        suppliers = pd.DataFrame([{"supplier": "s", **case["terms"]}])
        plan = pm.solve_many(pd.DataFrame(rows).assign(supplier="s"), suppliers=suppliers)
        one, other = plan.order_now.astype(int)
        regrets.append(state["regret"][one][other])
    assert np.mean(regrets) <= 0.03


@given(st.integers(0, 10_000))
def test_the_knapsack_finds_what_trying_every_choice_does(seed):
    random = np.random.default_rng(seed)
    sizes = np.sort(random.integers(0, 15, (4, 4)), axis=1) * random.uniform(0.5, 2, (4, 1))
    costs = random.uniform(0, 10, (4, 4))
    low = random.uniform(0, 60)
    high = low + random.choice([2, 10, 100])
    lines = np.arange(4)
    choices = itertools.product(range(4), repeat=4)
    fitting = [costs[lines, own].sum() for own in choices if low <= sizes[lines, own].sum() <= high]
    chosen = cheapest_within(costs, sizes, low, high)
    assert (chosen is None) == (not fitting)
    if fitting:
        assert low <= sizes[lines, chosen].sum() <= high
        assert costs[lines, chosen].sum() == pytest.approx(min(fitting))


def test_the_frontier_fills_with_the_cheapest_item_first():
    frontier = Frontier(np.array([[0.0, 2], [0, 12]]), np.array([[1.0, 3], [1, 5]]))
    assert frontier.cost(np.array([2, 3, 4, 6, 8, 9])).tolist() == [0, 1, 2, 8, 14, 17]
    assert [frontier.slope(size) for size in (2, 3, 5)] == [0, 1, 3]


@pytest.mark.parametrize("measure", ["value", "units", "packs", "kg"])
@pytest.mark.parametrize("low, high", [(1.5, 9), (0, 0.6), (1.2, 1.25)])
def test_no_order_breaks_a_limit(alone, measure, low, high):
    sizes = {"value": ITEMS.unit_cost, "units": 1, "packs": 1 / ITEMS.pack_size, "kg": ITEMS.kg}
    usual = (alone.order_now * sizes[measure]).sum()
    plan = planned(minimum=low * usual, maximum=high * usual, measure=measure)
    size = (plan.order_now * sizes[measure]).sum()
    assert low * usual - 1e-9 <= size <= high * usual + 1e-9
    assert not (plan.order_now % ITEMS.pack_size).any()
    assert plan.order_alone.tolist() == alone.order_now.tolist()
    assert plan.attrs["deliveries"][0]["size"] == pytest.approx(size)


@pytest.mark.parametrize(
    "terms", [{"minimum": 1}, {"maximum": 1e6}, {"delivery_cost": 50, "free_above": 1}]
)
def test_terms_that_never_bind_change_nothing(alone, terms):
    plan = planned(**terms)
    assert plan.order_now.tolist() == alone.order_now.tolist()
    assert [(own["fee"], own["terms_cost"]) for own in plan.attrs["deliveries"]] == [(0, 0)]


def test_a_fee_skips_a_delivery_that_can_wait():
    stocked = ITEMS.assign(opening_stock=(2.6 * ITEMS.demand).round())
    assert planned(stocked).order_now.any()
    assert not planned(stocked, delivery_cost=40).order_now.any()


def test_another_suppliers_row_and_the_order_of_rows_change_no_delivery():
    other = ITEMS.head(2).assign(name=["Y", "Z"], supplier="Mill")
    plans = planned(minimum=250), planned(pd.concat([other, ITEMS[::-1]]), minimum=250)
    one, two = (plan.set_index("name").order_now[ITEMS.name].tolist() for plan in plans)
    assert one == two


def test_a_slow_item_that_keeps_is_no_free_way_to_fill_a_minimum():
    slow = ITEMS.head(1).assign(name="Z", demand=0.1, unit_cost=30, price=60, shelf_life=25)
    plan = planned(pd.concat([ITEMS, slow], ignore_index=True), minimum=400)
    assert plan.order_now.iloc[-1] <= 3


def test_the_rest_of_a_delivery_adapts_to_an_override():
    overrides = pd.DataFrame({"item": ["E"], "order_quantity": [0]})
    plan = planned(overrides=overrides, minimum=250)
    assert plan.order_now[4] == 0 and plan.extra_lost_sales[4] > 0
    assert plan.order_now @ ITEMS.unit_cost >= 250


def test_an_override_that_breaks_the_terms_stands_with_a_warning():
    plan = planned(overrides=pd.DataFrame({"item": ["A"], "order_quantity": [40]}), maximum=100)
    assert plan.order_now.tolist() == [40] + [0] * 7
    assert "breaks the terms of 'Farm' (maximum 100)" in plan.warnings[0]


@pytest.mark.parametrize(
    "terms, words",
    [
        ({"minimum": 1e5}, "(minimum 100,000) cannot be met"),
        ({"maximum": 0.2}, "(maximum 0.20) cannot be met"),
    ],
)
def test_terms_that_cannot_be_met_are_named(terms, words):
    plan = planned(**terms)
    assert not plan.order_now.any()
    assert plan.warnings.str.contains(words, regex=False).all()


def test_a_minimum_above_the_maximum_is_refused():
    with pytest.raises(pm.InputError, match="minimum of 9 is above its maximum of 5"):
        planned(minimum=9, maximum=5)


def test_an_item_whose_target_is_out_of_reach_does_not_stop_its_delivery():
    hopeless = ITEMS.head(1).assign(name="Z", fill_rate=0.99, max_order=1)
    plan = planned(pd.concat([ITEMS, hopeless], ignore_index=True), minimum=250)
    assert plan.status.iloc[-1] == "infeasible"
    assert plan.order_now[:-1].tolist() == planned(minimum=250).order_now.tolist()


@pytest.mark.parametrize(
    "terms, measure",
    [
        ({"Min order (cases)": 20}, "packs"),
        ({"Minimum order quantity": 20}, "units"),
        ({"Minimum (kg)": 20}, "kg"),
        ({"Minimum order value (excl. VAT)": 20}, "value"),
        ({"minimum": "20 cases"}, "packs"),
        ({"minimum": "20 kg"}, "kg"),
        ({"minimum": "EUR 20"}, "value"),
    ],
)
def test_a_heading_or_a_cell_can_name_the_measure(terms, measure):
    (delivery,) = planned(**terms).attrs["deliveries"]
    assert (delivery["minimum"], delivery["measure"]) == (20, measure)


def test_sizes_in_two_measures_are_refused():
    with pytest.raises(pm.InputError, match="its sizes are in value and in packs"):
        planned(**{"Min (cases)": 20, "Free above (EUR)": 100})
