"""What the orders placed say of this morning's stock. Today is Monday 28 July 2025."""

import io

import pandas as pd
import pytest

import pyomo_models as pm
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.planning.lots import given_lots
from pyomo_models.planning.morning import morning_of
from pyomo_models.registry import parse
from tests.shop import TERMS, planned, sales_of

SALES = sales_of({"A": [10.0] * 56})
#: With a lead time of a day, these arrive on the 25th to the 28th.
PLACED = (
    "item,order_date,quantity\nA,2025-07-24,20\nA,2025-07-25,12\nA,2025-07-26,9\nA,2025-07-27,7"
)
EARLIER = "".join(f"\nA,2025-07-{day},10" for day in range(10, 24))


def table(text):
    return pd.read_csv(io.StringIO(text))


def lots(placed, stock=None, **terms):
    """Return the units by their day of arrival in July, and the codes of the warnings."""
    files = [table(own) for own in ([placed] if isinstance(placed, str) else placed)]
    choices = {"history": SALES, "orders_placed": files, "stock": stock and table(stock)}
    defaults = TERMS | {"model": "stochastic", "shelf_life": 5} | terms
    reading = reading_from(choices | {"defaults": defaults}).with_values_read()
    (entry,) = morning_of(read_files([], reading).entries).entries
    problem, found = parse(entry.given), {}
    for lot in given_lots(problem):
        day = 28 + round(lot.last) - (problem.life - 1)
        found[day] = found.get(day, 0) + lot.quantity
    return found, [warning.code for warning in entry.warnings]


def test_a_total_is_the_latest_deliveries():
    assert lots(PLACED, "item,quantity\nA,15") == ({26: 6, 27: 9, 28: 7}, [])


def test_where_the_freshest_sells_first_the_sales_are_followed():
    # 20 − 10 are left of the 25th's. The 26th leaves 2 of its 12, and the 27th takes 9 and then 1.
    assert lots(PLACED, "item,quantity\nA,11", freshest_share=1)[0] == {25: 10, 26: 1, 28: 7}


def test_a_total_above_all_that_can_be_alive_gets_a_warning():
    found, codes = lots(PLACED + EARLIER, "item,quantity\nA,90")
    assert sum(found.values()) == 97 and codes == ["more-than-delivered"]


def test_with_no_count_the_stock_is_rolled_forward():
    assert lots(PLACED) == ({26: 2, 27: 9, 28: 7}, ["stock-rolled-forward"])


def test_rolling_forward_throws_away_what_expires():
    assert lots("item,order_date,quantity\nA,2025-07-21,200\nA,2025-07-26,15")[0] == {27: 5}


def test_an_old_count_is_rolled_forward_from_its_day():
    found, codes = lots(PLACED, "item,date,quantity\nA,2025-07-26,4")
    assert found == {27: 5, 28: 7} and codes == ["stock-rolled-forward"]


@pytest.mark.parametrize(
    "stock",
    [
        "item,quantity,on_order\nA,9,7",
        "item,quantity,arrives\nA,9,\nA,7,2025-07-28",
    ],
)
def test_an_order_that_the_stock_list_has_too_counts_once(stock):
    assert lots(PLACED, stock) == ({27: 9, 28: 7}, [])


def test_a_line_in_two_files_counts_once_and_two_lines_in_one_file_add_up():
    stock = "item,quantity\nA,0"
    by_arrival = "item,order_date,delivery_date,quantity\nA,2025-07-27,2025-07-28,7"
    assert lots([PLACED, PLACED, by_arrival], stock)[0] == {28: 7}
    assert lots(PLACED + "\nA,2025-07-27,7", stock)[0] == {28: 14}


def test_what_was_received_counts_before_what_was_ordered():
    came = "item,order_date,quantity,received\nA,2025-07-26,9,4"
    assert lots([PLACED, came], "item,quantity\nA,15")[0] == {26: 11, 27: 4, 28: 7}


def test_an_order_takes_the_way_of_its_calendar():
    friday = "item,order_date,quantity\nA,2025-07-25,30"
    assert lots(friday, "item,quantity\nA,0", lead_time="2 working days")[0] == {29: 30}


def test_a_cancelled_order_is_left_out():
    placed = "item,order_date,quantity,status\nA,2025-07-27,7,Cancelled\nA,2025-07-27,3,open"
    assert lots(placed, "item,quantity\nA,0")[0] == {28: 3}


@pytest.mark.parametrize(
    "row, words",
    [
        ("Quince,2025-07-27,5", "no item matches 'Quince'"),
        (",2025-07-27,5", "no item matches 'no name'"),
        ("A,2025-07-27,", "they have no quantity"),
    ],
)
def test_a_row_that_is_not_used_is_reported(row, words):
    plan = planned(SALES, orders_placed=table(f"{PLACED}\n{row}"))
    assert any(words in note for note in plan.attrs["notes"])


@pytest.mark.parametrize(
    "text, words",
    [
        ("item,quantity\nA,5", "row 2: the order has no date"),
        ("item,order_date,quantity\nA,2025-07-27,-5", "row 2, column 'quantity'"),
        ("item,order_date,quantity\nA,soon,5", "column 'order_date'"),
        ("item,order_date,delivery_date,quantity\nA,2025-07-27,2025-07-20,5", "arrives before"),
        ("item,order_date\nA,2025-07-27", "--column ordered="),
    ],
)
def test_a_faulty_order_is_refused_with_its_place(text, words, saved):
    with pytest.raises(pm.InputError, match=words):
        planned(SALES, orders_placed=saved(text))
