"""From entries to a morning, and from a morning to its orders."""

from typing import NamedTuple

import pandas as pd
import pytest

from pyomo_models.batch.run import Batch
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.planning.demand import periods_needed
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.readiness import readiness_of
from pyomo_models.registry import parse
from tests.shop import TERMS, poisson, sales_of


class Flat(NamedTuple):
    """A forecaster of its own: the same demand on every day, with no spread."""

    level: float
    has_sold: bool = True
    is_weighed: bool = False

    def today(self, sales):
        return self

    def of(self, series):
        return self

    def warnings(self, series, lead_periods):
        return []

    def closed_periods(self, count):
        return []

    def means(self, count):
        return [self.level] * count

    def deviations(self, means, *, is_weighed):
        return [0.0] * len(means)


def entries(items=(), **terms):
    sales = sales_of({"A": poisson(8, 30), "B": poisson(3, 30, 1)})
    reading = reading_from({"history": sales, "defaults": TERMS | {"model": "stochastic"} | terms})
    return read_files(items, reading.with_values_read()).entries


def test_reading_makes_no_forecast_and_a_morning_changes_no_entry():
    read = entries()
    morning = morning_of(read)
    assert [entry.values.get("forecast") for entry in read] == [None, None]
    assert [len(entry.values["forecast"]) for entry in morning.entries] == [14, 14]


def test_another_forecaster_decides_the_orders():
    morning = morning_of(entries(shelf_life=1), Flat(17.0))
    assert orders_for(morning, Batch()).quantities() == [17, 17]


def test_the_bare_quantities_are_those_of_the_checked_plans():
    orders = orders_for(morning_of(entries(pack_size=4)), Batch())
    assert orders.quantities() == [plan.order.quantity for plan in orders.plans()]


def test_an_invalid_row_keeps_its_place_and_spoils_no_other():
    items = pd.DataFrame({"name": ["A", "B"], "unit_cost": [-1, 1]})
    morning = morning_of(entries([items]))
    bad, good = orders_for(morning, Batch()).plans()
    assert (bad.order, bad.fault.place) == (None, "row 0, column 'unit_cost'")
    assert [alert.kind for alert in bad.alerts] == ["not solved"] and good.order.quantity > 0
    assert readiness_of(morning).faults == [(0, bad.fault)]


@pytest.mark.parametrize(
    ("terms", "periods"),
    [
        ({}, 14),
        ({"lead_time": 20}, 20 + 1 + 3),
        ({"shelf_life": 30, "min_order": 100}, 1 + 1 + 3 * 10),
        ({"shelf_life": 6, "min_order": 100}, 1 + 1 + 3 * 6),
    ],
)
def test_a_forecast_lasts_three_cycles_beyond_todays_delivery(terms, periods):
    problem = parse(TERMS | {"model": "stochastic", "demand": 10} | terms)
    assert periods_needed(problem, 10.0) == periods
