"""An item's order, lots and alerts, on schedules that can be worked out by hand."""

import pytest

from pyomo_models.batch.run import Batch
from pyomo_models.inputs.entries import Entry, Row
from pyomo_models.planning.item_orders import MorningTotals
from pyomo_models.planning.lots import PlanLot, closing_stocks
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.orders import orders_for

#: Holding costs far more than an order, so each day gets its own delivery.
MILK = {"model": "schedule", "forecast": [10] * 5, "order_cost": 0.1, "holding_cost": 1}
MILK |= {"unit_cost": 2, "shelf_life": 3, "time_unit": "day", "start_date": "2026-03-02"}


def planned(**changes):
    (plan,) = orders_for(Morning([Entry(MILK | changes, (Row(0, {}),))]), Batch()).plans()
    return plan


def stakes(plan):
    return {alert.kind: alert.stake for alert in plan.alerts if not alert.message}


def test_lots_are_told_apart_by_where_they_are():
    lots = [{"quantity": 3, "expires": "2026-03-01"}, {"quantity": 10}]
    plan = planned(lots=[*lots, {"quantity": 4, "arrives": "2026-03-03"}], lead_time=1)
    order = plan.order
    assert (order.expired, order.on_hand, order.under_way) == (3, 10, 4)
    assert (order.quantity, order.value, order.arrives) == pytest.approx((6, 12, 1))
    assert stakes(plan) == {"expired": 3 * 2}


def test_a_shortage_before_the_first_delivery_puts_its_margin_at_stake():
    plan = planned(lead_time=2, price=5, lots=[{"quantity": 4}])
    assert stakes(plan)["running out"] == pytest.approx(16 * 3)
    assert plan.order.fill_rate == pytest.approx(1 - 16 / 50)


@pytest.mark.parametrize(("quantity", "alerts"), [(12, {}), (30, {"about to expire": 20 * 2})])
def test_waste_is_an_alert_from_a_quarter_of_its_lot(quantity, alerts):
    plan = planned(lots=[{"quantity": quantity, "expires": "2026-03-02"}])
    assert stakes(plan) == pytest.approx(alerts)


def test_the_totals_weigh_each_item_by_its_demand():
    totals = MorningTotals()
    for order in (planned(lead_time=2).order, planned(forecast=[30] * 5).order, None):
        totals.add(order)
    assert (totals.items, totals.orders, totals.unsolved) == (3, 2, 1)
    assert (totals.value, totals.fill_rate) == pytest.approx((2 * (10 + 30), 180 / 200))


@pytest.mark.parametrize(("freshest_share", "left"), [(0, [[2], [10]]), (0.5, [[6], [6]])])
def test_sales_are_taken_from_the_lots_in_their_order(freshest_share, left):
    lots = [PlanLot("on hand", 10, 0, 1), PlanLot("today", 10, 0, 2)]
    assert closing_stocks(lots, [{"sales": 8, "closing_stock": 12}], freshest_share) == left
