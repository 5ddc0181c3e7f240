import datetime
import random

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_models import InputError, solve_many

TERMS = {"order_cost": 10, "unit_cost": 1, "holding_rate": "25%/year", "shelf_life": "5 days"}
ITEMS = "item,order_cost,unit_cost,holding_rate,shelf_life\nMilk,10,1,25%/year,5 days\n"
SALES = "store,item,date,units\n" + "".join(
    f"{store},Milk,2026-03-{day:02},{units}\n"
    for store, units in (("North", 10), ("South", 100))
    for day in range(2, 7)
)


def chain(seed):
    """Shops with their own ranges of items and of dates, in shuffled rows."""
    rng, days, lots = random.Random(seed), [], []
    for store in rng.sample(["North", "south", "7", "Süd 2"], rng.randint(2, 3)):
        first = datetime.date(2026, 3, 2) + datetime.timedelta(rng.randint(0, 3))
        dates = [first + datetime.timedelta(k) for k in range(rng.randint(4, 9))]
        for item in rng.sample(["Milk", "Cream", "Eggs"], rng.randint(1, 3)):
            days += [(store, item, date, rng.randint(1, 30)) for date in dates]
            lots += [
                (store, item, rng.randint(1, 40), rng.choice(dates))
                for _ in range(rng.randint(1, 2))
            ]
    return (
        pd.DataFrame(rng.sample(days, len(days)), columns=["store", "item", "date", "units"]),
        pd.DataFrame(rng.sample(lots, len(lots)), columns=["store", "item", "quantity", "expires"]),
    )


@pytest.mark.parametrize("role", ["history", "forecast"])
@given(seed=st.integers(0, 10**6), is_listed=st.booleans())
@settings(max_examples=12)
def test_shops_in_one_set_of_files_get_the_plans_of_files_of_their_own(role, seed, is_listed):
    days, lots = chain(seed)
    tables = {role: days} | ({"stock": lots} if role == "forecast" else {})
    pairs = days[["store", "item"]].drop_duplicates()
    items = pd.DataFrame({"item": ["Milk", "Cream", "Eggs"], **TERMS})
    if is_listed:
        together = solve_many(pairs.assign(**TERMS), **tables)
    else:
        together = solve_many(items, by="store", **tables).dropna(subset="store")
    assert len(together) == len(pairs) and together.objective.notna().all()
    figure = "orders" if role == "forecast" else "status"
    for store, plans in together.groupby("store"):
        own = {
            name: table[table.store == store].drop(columns="store")
            for name, table in tables.items()
        }
        alone = solve_many(items[items.item.isin(plans.item)], **own).set_index("item")
        plans = plans.set_index("item").loc[alone.index]
        assert plans.objective.tolist() == pytest.approx(alone.objective.tolist(), rel=1e-7)
        assert plans[figure].tolist() == alone[figure].tolist()


@pytest.fixture
def planned(command, saved):
    def plan(*words, items=ITEMS, sales=SALES, role="--forecast"):
        return command("solve", saved(items), role, saved(sales, "f.csv"), *words)

    return plan


def orders(ran):
    return {row.get("store", row["name"]): float(row["order_quantity"]) for row in ran.rows}


def test_the_place_stays_a_column_in_every_output(planned, command, tmp_path):
    by = ("--by", "Store")
    assert orders(planned(*by, "--format", "csv")) == {"North": 50, "South": 500}
    assert [result["extra"]["store"] for result in planned(*by, "--format", "json").json] == [
        "North",
        "South",
    ]
    assert planned(*by).out.count("South") == 2
    planned(*by, "--output", "plan.xlsx", sales=SALES + "West,Milk,2026-03-02,x\n")
    book = openpyxl.load_workbook("plan.xlsx")
    for sheet in ("Sheet1", "Orders", "Problems", "Inputs"):
        header, *rows = book[sheet].values
        assert "West" in [row[header.index("store")] for row in rows]
    words = ("items.csv", "--forecast", "f.csv", *by)
    command("report", *words)
    assert "store: South" in (tmp_path / "report.html").read_text()
    assert "milk-south" in command("export", *words, "--format", "lp").out
    study = command("sensitivity", *words, "--vary", "order_cost", "--format", "csv").rows
    assert {row["store"] for row in study} == {"North", "South", "West"}


def test_a_mapping_keeps_the_choices(planned, command):
    words = ("--by", "store", "--where", "store!=North", "--today", "4.3.2026")
    planned(*words, "--inspect", "--output", "chain.toml")
    assert orders(command("solve", "items.csv", "--mapping", "chain.toml", "--format", "csv")) == {
        "South": 300
    }


@pytest.mark.parametrize(
    ("heading", "listed", "words", "expected", "warning"),
    [
        ("store", "Store", (), 50, ""),
        ("Filiale", "store", (), 50, ""),
        ("Haus", "store", ("--on", "store=Haus"), 50, ""),
        ("store", "store", ("--on", "store"), 50, ""),
        ("store", "store", ("--on", "item"), 50, ""),
        ("store", "store", ("--keep", "store"), 550, "give --by store"),
        ("Haus", "Note", (), 550, "give --by Haus"),
        ("location", "location", (), 50, "give --keep location"),
    ],
)
def test_a_list_is_matched_on_its_place(planned, heading, listed, words, expected, warning):
    items = f"{listed},{ITEMS}".replace("\nMilk", "\nNorth,Milk")
    sales = SALES.replace("store", heading)
    (row,) = planned(*words, "--format", "csv", items=items, sales=sales, role="--history").rows
    assert float(row["order_quantity"]) == pytest.approx(expected)
    assert warning in row["warnings"] if warning else row["warnings"] == ""


def test_a_shelf_in_the_list_does_not_hide_stock_that_is_kept_elsewhere(planned, saved):
    items = f"Location,{ITEMS}".replace("\nMilk", "\nAisle 3,Milk")
    stock = saved("item,Location,quantity,expires\nMilk,Fridge,50,2026-03-06\n", "s.csv")
    ran = planned("--stock", stock, "--where", "store=North", "--format", "csv", items=items)
    assert orders(ran) == {"Milk": 0}


def test_stock_at_another_location_is_not_counted_in_silence(planned, saved):
    items = f"Location,{ITEMS}".replace("\nMilk", "\nNorth,Milk")
    stock = saved("item,Location,quantity,expires\nMilk,South,50,2026-03-06\n", "s.csv")
    words = ("--stock", stock, "--format", "csv")
    assert "give --on Location" in planned(*words, items=items).rows[0]["warnings"]
    assert orders(planned(*words, "--on", "Location", items=items)) == {"Milk": 50}


def test_a_joined_table_and_a_group_go_by_place_too(planned, saved):
    terms = saved("store,item,min_order\nNorth,Milk,45\nSouth,Milk,1\n", "terms.csv")
    words = ("--by", "store", "--join", terms, "--together", "--set", "space_limit=400")
    ran = planned(*words, "--format", "csv", role="--history")
    assert orders(ran) == pytest.approx({"North": 50, "South": 400})


def test_a_column_for_each_item_or_day_and_names_only_on_a_groups_first_row(planned):
    by_item = "date,store,Milk,Cream\n" + "".join(
        f"2026-03-0{day},{store},{units},1\n"
        for day in (2, 3)
        for store, units in ((1, 10), (2, 30))
    )
    by_day = "store,item,2026-03-02,2026-03-03\n1,Milk,10,10\n2,Milk,30,30\n"
    grouped = "store,item,date,units\n1,Milk,2026-03-02,10\n,,2026-03-03,10\n,,2026-03-04,0\n"
    grouped += "2,Milk,2026-03-02,30\n,,2026-03-03,30\n,,2026-03-04,0\n"
    for sales in (by_item, by_day, grouped):
        assert orders(planned("--by", "store", "--format", "csv", sales=sales)) == {
            "1": 20,
            "2": 60,
        }


def test_where_keeps_rows_in_each_file_that_has_the_heading():
    items = pd.DataFrame(
        {"item": ["Milk", "Cream"], "active": [True, False], **TERMS}, index=["m", "c"]
    )
    sales = pd.DataFrame(
        {"store": [1, 2, 3], "item": "Milk", "date": "2026-03-02", "sold": [1, 2, 4]}
    )
    plan = solve_many(items, history=sales, where=["store=1", "store=03", "active!=false"])
    assert plan.index.tolist() == ["m"] and plan.order_quantity.tolist() == pytest.approx([25])
    plan = solve_many(items, history=sales, by="store", where={"store": [2, 3], "item": "milk"})
    assert plan.index.tolist() == ["m", "m"] and plan.store.tolist() == [2, 3]
    notes = solve_many(items, history=sales, where="store!=9").attrs["notes"]
    assert any("no row has '9' under 'store'" in note for note in notes)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--by", "shop"), "--by shop: no column"),
        (("--where", "shop=North"), "no column is headed 'shop'"),
        (("--where", "store=Nord"), "f.csv: --where keeps none of its rows. 'store' holds 'North'"),
        (("--where", "units>=5"), "write HEADING=VALUE"),
        (("--today", "soon"), "write a day"),
        (("--today", "2026-04-01"), "it runs from 2026-03-02 to 2026-03-06"),
        (("--today", "2026-03-03", "--set", "start_date=2026-03-04"), "give one"),
    ],
)
def test_a_choice_that_fits_nothing_stops_the_run(planned, words, message):
    ran = planned(*words)
    assert ran.status == 2 and message in ran.err


def test_python_raises_for_such_a_choice():
    with pytest.raises(InputError, match="--by store"):
        solve_many(pd.DataFrame({"demand": [1], **TERMS}), by="store")
