import datetime

import pandas as pd
import pytest

from pyomo_models import InputError, solve_many

COSTS = {"order_cost": 1, "holding_cost": 1}


@pytest.fixture
def demands(saved):
    """Each item's demand, found from its plan; or else its message."""

    def read(history, items=None, time_unit="day", **choices):
        history = saved(history, "sales.csv") if isinstance(history, str) else history
        plan = solve_many(items, history=history, defaults=COSTS, time_unit=time_unit, **choices)
        return {
            row.name: row.message or round(row.order_quantity / row.cycle_length, 6)
            for row in plan.itertuples()
        }

    return read


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%y",
        '"%B %d, %Y"', "%d %B %Y", "%Y-%m-%dT10:30:00Z", "%m/%d/%Y 8:26 PM", '"%a, %d %b %Y"',
        "%Y年%m月%d日", "%G-W%V-%u",
    ],
)  # fmt: skip
@pytest.mark.parametrize("copies", [1, 50], ids=["short", "long"])
def test_rows_add_up_from_an_items_first_date_to_the_files_last(demands, spelling, copies):
    sales = [(11, "a", 3), (11, "a", 2), (12, "b", 9), (12, " A", 5), (15, "b", -1)] * copies
    lines = [f"{datetime.date(2025, 3, d).strftime(spelling)},{n},{q}\n" for d, n, q in sales]
    assert demands("date,name,sold\n" + "".join(lines)) == {"a": 2 * copies, "b": 2 * copies}


@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        ("2024-W52 2025-W01 2025-W02", "week"), ("2020W53 2021W01 2021W02", "week"),
        ("2025-01-06 2025-01-13 2025-01-20", "week"), ("W1 W2 W3", "week"),
        ("2024-12 2025-01 2025-02", "month"), ("Dec-24 Jan-25 Feb-25", "month"),
        ("2025-01-01 2025-02-01 2025-03-01", "month"),
        ("2025-01-31 2025-02-28 2025-03-31", "month"),
        ("12/2024 01/2025 02/2025", "month"), ("Jan Feb Mär", "month"), ("2022 2023 2024", "year"),
        ("d_1 d_2 d_3", "day"), ("45658 45659 45660", "day"),
    ],
)  # fmt: skip
def test_the_last_period_counts_whole_in_every_shape(demands, dates, unit):
    a, b, c = dates.split()
    shapes = [
        f"Item,Date,Units Sold\nx,{a},10\nx,{b},20\nx,{c},30\ny,{b},5\ny,{c},7\n",
        f"Sales by period\nSKU;{a};{b};{c};Total\nx;10;20;30;60\ny;;5;7;12\nTotal;10;25;37;72\n",
        f"date,x,y,Total\n{a},10,,10\n{b},20,5,25\n{c},30,7,37\n",
    ]
    assert [demands(shape, time_unit=unit) for shape in shapes] == [{"x": 20, "y": 6}] * 3


@pytest.mark.parametrize(
    ("text", "unit", "demand"),
    [
        ("sku,year,month,qty\nx,2024,12,4\nx,2025,1,8\n", "month", 6),
        ("sku,year,week,qty\nx,2024,52,4\nx,2025,1,8\n", "week", 6),
        ("sku,week,orders\nx,1,4\nx,3,8\n", "week", 4),
        ("sku,Nov,Dec,Jan\nx,1,2,3\n", "month", 2),
        ("sku,2024-Q4,2025-Q1\nx,6,12\n", "month", 3),
        ("sku,date,Sales,Quantity\nx,2025-01-01,99.5,4\nx,2025-01-02,99.5,\n", "day", 2),
        ("sku;date;sold\nx;2025-01-01;1,5\nx;2025-01-02;2,5\n", "day", 2),
    ],
)
def test_other_layouts(demands, text, unit, demand):
    assert demands(text, time_unit=unit) == {"x": demand}


def test_day_month_order_is_never_guessed(demands):
    text = "date,name,sold\n01/02/2025,a,6\n01/03/2025,a,6\n"
    with pytest.raises(InputError, match=r"sales.csv.*'01/02/2025'.*--date-order dmy"):
        demands(text)
    assert demands(text, date_order="mdy") == {"a": 6}
    assert demands(text, date_order="dmy", time_unit="month") == {"a": 6}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,name,sold\n13/01/2025,a,1\n01/13/2025,a,1\n", "write all dates one way"),
        ("date,name,sold\n25-01-13,a,1\n25-01-14,a,1\n", "--date-order ymd"),
        ("date,name,sold\n2025-01,a,1\n2025-01-13,a,1\n", "different kinds"),
        ("date,name,sold\nJan 12,a,1\nJan 13,a,1\n", "year"),
        ("date,name,sold\nsoon,a,1\n", "'soon' is no date"),
        ("name,sold\na,1\n", "--column date=HEADING. The header has 'name', 'sold'"),
        ("date,name,one,other\n2025-01-01,a,1,2\n", "--column sold=HEADING"),
        ("date,Ware,Ort,sold\n" + "2025-01-01,a,b,1\n" * 3, "--column name=HEADING"),
        ("date,name,sold\n2025-01-01,a,1,500\n", "row 2 has 4 cells"),
        ("date,name,sold\n" + "2025-01-01,a,1\n" * 200 + '2025-01-01,"a,1\n' * 2, "row 202"),
        ("date,name,sold\n", "no rows"),
    ],
)
def test_a_history_that_would_be_misread_is_refused(demands, text, words):
    with pytest.raises(InputError, match=words):
        demands(text)


@pytest.mark.parametrize("copies", [1, 200])
def test_a_bad_cell_spoils_only_its_item(demands, copies):
    good = "2025-01-01,a,1\n" * copies
    found = demands(
        f"date,name,sold\n{good}2025-01-02,a,{copies}\n2025-01-01,b,n/a\n2025-02-30,c,1\n"
    )
    assert found["a"] == copies
    assert f"row {copies + 3}, column 'sold': 'n/a'" in found["b"]
    assert f"row {copies + 4}: '2025-02-30' is no date" in found["c"]


def test_a_list_takes_its_demand_by_the_column_that_it_shares(saved):
    items = pd.DataFrame({"name": ["Milk", "Tea"], "SKU": ["007", "008"], "demand": [None, 50]})
    sales = saved("Tag,SKU,Menge\n2025-01-01,007,4\n2025-01-04,007,4\n2025-01-04,009,1\n")
    plan = solve_many(
        items, history=sales, defaults=COSTS, time_unit="day", columns={"date": "Tag"}
    )
    assert (plan.order_quantity / plan.cycle_length).tolist() == pytest.approx([2, 50])
    assert "no row for it" in plan.warnings[1]
    assert "no problem matches '009'" in " ".join(plan.attrs["notes"])


def test_one_products_sales_need_no_name(demands):
    assert demands("ds,y\n2025-01-01,4\n2025-01-02,2\n", pd.DataFrame({"name": ["Tea"]})) == {
        "Tea": 3
    }


def test_with_no_list_the_latest_terms_come_from_the_history(saved):
    text = "date,sku,sold,unit_cost,Order Quantity,lead_time_days,Shelf\n"
    text += "2025-01-03,a,4,2,0,1,top\n2025-01-01,a,2,9,50,1,top\n"
    defaults = {"order_cost": 8, "holding_rate": "10%/day"}
    (row,) = solve_many(history=saved(text), defaults=defaults).itertuples()
    assert (row.order_quantity, row.reorder_point) == pytest.approx(((2 * 2 * 8 / 0.2) ** 0.5, 2))
    assert row.Shelf == "top" and "'unit_cost' varies" in row.warnings


@pytest.mark.parametrize("kind", ["frame", "index", "parquet", "xlsx", "json", "two files"])
def test_every_format_gives_the_same_demand(demands, tmp_path, kind):
    times = pd.to_datetime(["2025-01-01 09:00", "2025-01-01 17:00", "2025-01-04 12:00"])
    frame = pd.DataFrame({"date": times, "name": [7, 7, 7], "sold": [1, 2.5, 4.5]})
    history = {
        "frame": frame,
        "index": frame.set_index("date"),
        "two files": [frame[:2], frame[2:]],
    }
    path = tmp_path / f"sales.{kind}"
    if kind == "json":
        frame.to_json(path, orient="records", date_format="iso")
    elif kind not in history:
        (frame.to_parquet if kind == "parquet" else frame.to_excel)(path, index=False)
    assert demands(history.get(kind, path)) == {"7": 2}
