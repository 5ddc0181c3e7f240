"""Order days, closures, listing dates and a display, alone and together."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyomo_models as pm

FRIDAY = datetime.date(2026, 3, 6)
ITEM = {"model": "stochastic", "time_unit": "day", "start_date": str(FRIDAY), "unit_cost": 1}
ITEM |= {"price": 3, "holding_cost": 0.01, "shelf_life": 6, "lead_time": 1, "method": "quick"}
#: Demand is certain, so the right order is the demand of the days that it must cover.
CERTAIN = ITEM | {"forecast": [10] * 21, "forecast_sd": [0] * 21}


def day(number):
    return str(FRIDAY + datetime.timedelta(number))


def policy_of(problem):
    result = pm.solve(problem)
    assert result.status in ("optimal", "feasible"), result.message
    return result.policy


@pytest.mark.parametrize("method", ["quick", "simulation"])
@pytest.mark.parametrize(
    "changes, arrives, order",
    [
        ({}, 1, 10),
        ({"order_days": "Mon-Fri"}, 1, 30),
        ({"lead_time": "2 working days"}, 4, 10),
        ({"lead_time": "1 working day", "order_days": "Tue Fri"}, 4, 30),
        ({"supplier_closed_dates": [day(2), day(3)]}, 1, 30),
        ({"order_days": "Mon-Fri", "closed_dates": [day(2)]}, 1, 20),
        ({"order_days": "Mon-Fri", "supplier_closed_dates": [day(4)]}, 1, 40),
        ({"order_days": "Mon-Fri", "listed_until": day(2)}, 1, 20),
        ({"order_days": "Mon-Fri", "listed_from": day(3)}, 1, 10),
        ({"order_days": "Mon-Fri", "min_display": 4}, 1, 34),
        ({"order_days": "Mon-Fri", "min_display": 4, "closed_dates": [day(2)]}, 1, 24),
    ],
)
def test_todays_order_covers_the_days_until_the_next_delivery(method, changes, arrives, order):
    policy = policy_of(CERTAIN | changes | {"method": method})
    assert (policy["delivery_date"], policy["order_now"]) == (day(arrives), order)


@pytest.mark.parametrize(
    "changes",
    [
        {"order_days": "Mon-Thu"},
        {"closed_dates": [day(1)]},
        {"listed_from": day(5)},
        {"listed_until": day(0)},
    ],
)
def test_nothing_is_ordered_that_cannot_be_or_need_not_be_yet(changes):
    assert policy_of(CERTAIN | changes)["order_now"] == 0


@given(
    order_days=st.sampled_from([None, "Mon-Fri", "Mon Wed Fri", "Fri"]),
    delivery_days=st.sampled_from([None, "Mon-Sat", "Tue Sat"]),
    lead_time=st.sampled_from([0, 1, 3, "2 working days"]),
    closed=st.sets(st.integers(0, 12), max_size=3),
    unsupplied=st.sets(st.integers(0, 12), max_size=3),
    listed=st.tuples(st.integers(-3, 6), st.integers(8, 30)),
    min_display=st.sampled_from([0, 3]),
    fixed_order=st.sampled_from([None, None, 0]),
)
def test_any_calendar_passes_the_check_and_is_kept(closed, unsupplied, listed, **changes):
    changes = {name: value for name, value in changes.items() if value is not None}
    changes |= {"closed_dates": [*map(day, closed)], "listed_from": day(listed[0])}
    changes |= {"supplier_closed_dates": [*map(day, unsupplied)], "listed_until": day(listed[1])}
    periods = policy_of(ITEM | {"forecast": [8] * 21} | changes)["periods"]
    for number, period in enumerate(periods):
        is_on_sale = listed[0] <= number <= listed[1] and number not in closed
        assert period["demand"] == (8 if is_on_sale else 0)
        is_sunday = (FRIDAY.weekday() + number) % 7 == 6
        is_shut = is_sunday and "delivery_days" in changes
        if number in closed | unsupplied or number > listed[1] or is_shut:
            assert period["delivery"] == 0


def test_a_display_is_kept_and_has_its_cost():
    problem = ITEM | {"forecast": [2] * 14, "shelf_life": 3}
    free, kept = policy_of(problem), policy_of(problem | {"min_display": 6})
    assert min(period["closing_stock"] for period in kept["periods"][1:]) >= 6 - 1e-9
    assert max(period["closing_stock"] for period in free["periods"]) < 6
    objectives = [pm.solve(own).objective for own in (problem, problem | {"min_display": 6})]
    assert kept["min_display_cost"] == pytest.approx(objectives[0] - objectives[1], rel=0.1)


@pytest.mark.parametrize("order, waste, lost", [(70, 10, 0), (4, 0, 6)])
def test_a_fixed_order_shows_what_it_changes(order, waste, lost):
    policy = policy_of(CERTAIN | {"fixed_order": order})
    assert (policy["order_now"], policy["order_alone"]) == (order, 10)
    assert (policy["extra_waste"], policy["extra_lost_sales"]) == pytest.approx((waste, lost))
    assert policy["extra_cost"] >= waste * 1 + lost * 2 - 0.5


def test_a_fixed_order_that_breaks_a_pack_stands_with_a_warning():
    result = pm.solve(CERTAIN | {"fixed_order": 7, "pack_size": 6})
    assert result.policy["order_now"] == 7
    assert any("pack_size" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"order_days": "Funday"}, "order_days"),
        ({"listed_from": day(5), "listed_until": day(2)}, "before listed_from"),
        ({"order_days": "Mon", "start_date": None}, "give start_date"),
        ({"lead_time": "2 working days", "time_unit": "week"}, "periods of a day"),
    ],
)
def test_a_calendar_that_makes_no_sense_is_refused(changes, words):
    problem = {name: value for name, value in (CERTAIN | changes).items() if value is not None}
    result = pm.solve(problem)
    assert result.status == "invalid" and words in result.message
