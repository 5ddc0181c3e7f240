"""How a stock list becomes lots. Today is 2026-03-02, and milk keeps for 5 days."""

import pytest

from pyomo_models.errors import InputError
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.messages import in_words
from pyomo_models.registry import parse

ITEMS = "item,order_cost,unit_cost,holding_rate,shelf_life\nMilk,10,1,25%/year,{}\n"
FORECAST = "item,date,forecast\n" + "".join(f"Milk,2026-03-{day:02},10\n" for day in range(2, 12))


@pytest.fixture
def read(saved):
    def entry(stock, life="5 days", forecast=FORECAST, **choices):
        choices |= {"forecast": saved(forecast, "f.csv"), "stock": saved(stock, "s.csv")}
        items = saved(ITEMS.format(life))
        return read_files([items], reading_from(choices).with_values_read()).entries[0]

    return entry


def lots_of(entry):
    """Each lot's quantity, and its first and last period of sale."""
    assert entry.fault is None
    return [(lot.quantity, lot.arrives, lot.last) for lot in parse(entry.given).stocks]


@pytest.mark.parametrize(
    ("heading", "cell", "last_day"),
    [
        *(
            ("Expiry", cell, "2026-03-31")
            for cell in ("03/2026", "03/26", "Mar-26", "2026-03", "202603")
        ),
        *(
            ("Expiry", cell, "2026-03-31")
            for cell in ("260300", "032026", "EXP 03.2026", "2026-Q1")
        ),
        ("Expiry", "27-Jan", "2027-01-31"),
        ("Expiry", "02/28", "2028-02-29"),
        ("Expiry", "260310", "2026-03-10"),
        ("Expiry", "20260310", "2026-03-10"),
        ("Expiry", "46091", "2026-03-10"),
        ("Expiry", "2027", "2027-12-31"),
        ("Expiry", "8 days", "2026-03-10"),
        ("Verfallsdatum", "10.03.26", "2026-03-10"),
        ("MHD", "04.03.2026", "2026-03-04"),
        ("best_before_date", "2999-12-31", "9999-12-31"),
        ("Days to expiry", "0", "2026-03-02"),
        ("Days left", "-2", "2026-02-28"),
        ("Remaining shelf life (weeks)", "2", "2026-03-16"),
    ],
)
def test_an_expiry_as_it_is_written(read, heading, cell, last_day):
    entry = read(f"item,qty,{heading}\nMilk,5,{cell}\n", life="3 years")
    assert entry.values["lots"] == [{"quantity": 5, "expires": last_day}]


@pytest.mark.parametrize("cell", ["soon", "3-Mar", "991399", "1234", "31/02/2026"])
def test_an_expiry_that_cannot_be_read_is_blamed_on_its_own_row(read, cell):
    fault = str(read(f"item,qty,Expiry\nMilk,5,2026-03-04\nMilk,5,{cell}\n").fault)
    assert "s.csv, row 3, column 'Expiry'" in fault and "items.csv" not in fault


def test_a_small_number_is_a_period_unless_a_unit_says_otherwise(read):
    stock = "item,qty,Expiry\nMilk,5,3\n"
    assert lots_of(read(stock)) == [(5, 1, 3)] and "--unit expires=days" in str(
        read(stock).warnings[0]
    )
    assert lots_of(read(stock, units={"expires": "days"})) == [(5, 1, 4)]
    assert read(stock.replace("Expiry", "expires")).warnings == ()


def test_a_date_wins_over_the_days_left_beside_it(read):
    stock = "Item,Quantity,Expiry (In Days),Expires On\nMilk,5,9,2026-03-04\n"
    assert lots_of(read(stock)) == [(5, 1, 3)]


@pytest.mark.parametrize(
    "heading", ["Mfg date", "Production Date", "Received", "Goods receipt date"]
)
def test_a_lot_ages_from_its_making_or_receipt(read, heading):
    assert lots_of(read(f"item,qty,{heading}\nMilk,5,2026-02-28\n")) == [(5, 1, 3)]
    assert "--today" in str(read(f"item,qty,{heading}\nMilk,5,2026-03-08\n").warnings[0])


def test_the_stock_list_may_have_the_shelf_life(read):
    stock = "item,qty,Packed on,Shelf life (days)\nMilk,5,2026-02-28,6\n"
    assert lots_of(read(stock, life="")) == [(5, 1, 4)]


def test_lots_with_no_date_name_the_likely_column(read):
    (warning,) = map(str, read("item,qty,Good through\nMilk,5,2026-03-03\n").warnings)
    assert "count as fresh" in warning and "--column 'expires=Good through'" in warning
    assert read("item,qty\nMilk,5\n", life="").warnings == ()


def test_another_files_dates_settle_the_order_of_day_and_month(read):
    stock = "item,qty,expires\nMilk,5,03/04/2026\n"
    with pytest.raises(InputError, match=r"s.csv: .* --date-order"):
        read(stock)
    forecast = "item,date,forecast\n" + "".join(
        f"Milk,03/{day:02}/2026,10\n" for day in range(2, 15)
    )
    assert lots_of(read(stock, forecast=forecast)) == [(5, 1, 3)]


@pytest.mark.parametrize(
    ("stock", "lots", "words"),
    [
        # Counts: the latest holds, with the lots of that day alone.
        (
            "Date,item,On hand,Lot,expires\n2026-03-01,Milk,9,A,3\n"
            "2026-03-01,Milk,20,B,4\n2026-03-02,Milk,15,B,4\n",
            [(15, 1, 4)],
            "",
        ),
        (
            "As of,item,qty,expires\n2026-03-02 18:00,Milk,7,3\n2026-03-02 08:00,Milk,9,3\n",
            [(7, 1, 3)],
            "",
        ),
        (
            "Date,item,qty,expires\n2026-03-01,Milk,9,3\n2026-03-02,Milk,7,3\n",
            [(7, 1, 3)],
            "taken as counts",
        ),
        (
            "Count date,item,qty,expires\n2026-02-20,Milk,7,3\n",
            [(7, 1, 3)],
            "counted on 2026-02-20",
        ),
        ("Count date,item,qty,expires\n2026-03-09,Milk,7,3\n", [(7, 1, 3)], "--today sets the day"),
        (
            "Date,item,qty,Lot,expires\n2026-02-27,Milk,9,A,2\n2026-03-01,Milk,7,B,4\n",
            [(9, 1, 2), (7, 1, 4)],
            "",
        ),
        (
            "Date,item,qty,expires\n2026-03-01,Milk,9,3\n2026-03-02,Milk,-2,3\n",
            [(7, 1, 3)],
            "are added up",
        ),
        # What is reserved, blocked or on order.
        ("item,Available,Reserved,expires\nMilk,20,30,3\n", [(20, 1, 3)], ""),
        (
            "item,On hand,Available,Allocated,expires\nMilk,50,20,30,3\n",
            [(20, 1, 3)],
            "leaves out 30",
        ),
        (
            "item,On hand,On order,ETA,expires\nMilk,10,40,2026-03-05,3\n",
            [(10, 1, 3), (40, 4, 8)],
            "",
        ),
        (
            "item,On hand,On order,expires\nMilk,10,40,3\nMilk,5,40,4\n",
            [(10, 1, 3), (5, 1, 4), (40, 1, 5)],
            "no date",
        ),
        (
            "item,qty,Status,expires\nMilk,10,QC hold,3\nMilk,5,Not blocked,4\n",
            [(5, 1, 4)],
            "'QC hold'",
        ),
        (
            "item,qty,Location,expires\nMilk,10,WH/Scrap,3\nMilk,5,WH/Stock,4\n",
            [(5, 1, 4)],
            "'WH/Scrap'",
        ),
        ("item,qty,Blocked,expires\nMilk,10,yes,3\nMilk,5,no,4\n", [(5, 1, 4)], "leaves out 10"),
        ("item,qty,Note,expires\nMilk,10,box damaged,3\n", [(10, 1, 3)], "counts 10 units"),
        ("item,qty,Damaged,expires\nMilk,10,1,3\n", [(10, 1, 3)], "under 'Damaged'"),
        (
            "item,qty,Status,Due,PO\nMilk,10,Issued,2026-03-04,7\nMilk,5,Cancelled,2026-03-05,8\n",
            [(10, 3, 7)],
            "'Cancelled'",
        ),
        ("item,On hand,Available,expires\nMilk,50,20,3\n", [(20, 1, 3)], "leaves out 30"),
        ("item,qty,Status,expires\nMilk,10,Pending,3\n", [(10, 1, 3)], "counts 10 units"),
        ("item,qty,expires\nMilk,10,400\n", [(10, 1, 400)], "--unit expires=days"),
        ("item,qty,Bake date\nMilk,10,260228\n", [(10, 1, 3)], ""),
        # Negative rows, groups and totals.
        (
            "item,Lot,qty,expires\nMilk,A,9,2\nMilk,B,9,4\nMilk,B,-4,4\n",
            [(9, 1, 2), (5, 1, 4)],
            "negative",
        ),
        ("item,qty,expires\nMilk,-4,3\n", [], "leaves no stock"),
        ("item,qty,expires\nMilk,9,2\nMilk,7,4\n,16,\n", [(9, 1, 2), (7, 1, 4)], ""),
        ("item,qty,expires\nMilk,16,\n,9,2\n,7,4\nTotal,16,\n", [(9, 1, 2), (7, 1, 4)], "no name"),
        ("item,qty,expires\nMilk,,\n,9,2\n,7,4\n", [(9, 1, 2), (7, 1, 4)], "no name"),
        (
            "store,item,qty,expires\nNorth,Milk,9,2\nSouth,Milk,7,4\n",
            [(9, 1, 2), (7, 1, 4)],
            "--by store",
        ),
    ],
)
def test_stock_as_it_is_kept(read, stock, lots, words):
    entry = read(stock)
    warnings = in_words(entry.warnings)
    assert lots_of(entry) == lots
    assert words in warnings if words else warnings == ""


def test_today_picks_the_count_and_an_order_with_no_date_comes_within_the_lead_time(read):
    counts = "Date,item,On hand,On order\n" + "".join(
        f"2026-03-0{day},Milk,{day},6\n" for day in (3, 4, 5)
    )
    entry = read(counts, today="2026-03-04", defaults={"lead_time": "2 days"})
    assert lots_of(entry) == [(4, 1, 5), (3, 1, 5), (3, 2, 6)]


def test_a_status_that_is_read_is_not_noted_as_unread(saved):
    stock = saved("item,qty,Status,Note\nMilk,10,Blocked,a\nMilk,5,OK,b\n", "s.csv")
    choices = {"forecast": saved(FORECAST, "f.csv"), "stock": stock}
    source = read_files([saved(ITEMS.format("5 days"))], reading_from(choices).with_values_read())
    notes = " ".join(source.notes)
    assert "status is 'Status'" in notes
    assert "not read: 'Note';" in notes
