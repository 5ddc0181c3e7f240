"""Order files, and the next morning that reads them. The sales end on Sunday 27 July 2025."""

import csv
import os
import signal
from pathlib import Path

import pandas as pd
import pytest

import pyomo_models as pm
from pyomo_models.outputs.order_files import file_name
from tests.shop import TERMS, poisson, sales_of

NAMES = ["=Rye, dark", 'Öl "extra"', "007", "Milk"]
ITEMS = pd.DataFrame({"name": NAMES, "sku": ["01", "02", "03", "04"], "pack_size": 2})
ITEMS = ITEMS.assign(supplier=["../../Mill", "../../Mill", "Farm", "Farm"], **TERMS)
FLAGS = ["items.csv", "--history", "sales.csv", "--by", "store", "--model", "stochastic"]
FLAGS += ["--stock", "stock.csv", "--orders-to", "orders"]


@pytest.fixture
def shop(command):
    ITEMS.to_csv("items.csv", index=False)
    sales = sales_of({name: poisson(10 + 5 * k, 56, k) for k, name in enumerate(NAMES)})
    pd.concat(sales.assign(store=own) for own in "NS").to_csv("sales.csv", index=False)
    Path("stock.csv").write_text("sku,store,quantity\n01,N,0\n")
    Path("suppliers.csv").write_text("supplier,minimum\nFarm,90\nNobody,5\n")
    return command


def files():
    return {path.name: path.read_text(encoding="utf-8") for path in Path("orders").iterdir()}


def orders(ran):
    assert ran.status == 0, ran.err
    return {(own["name"], own["extra"]["store"]): own["policy"] for own in ran.json}


def test_each_supplier_and_shop_gets_its_lines_and_a_total(shop):
    plans = orders(shop("solve", *FLAGS, "--format", "json"))
    assert len(files()) == 4
    assert {path.parent for path in Path().rglob("2025*")} == {Path("orders")}
    (text,) = (text for name, text in files().items() if "_mill_n_" in name)
    header, *rows = csv.reader(text.splitlines())
    assert header == [
        "name",
        "sku",
        "store",
        "packs",
        "units",
        "value",
        "order_date",
        "delivery_date",
    ]
    units = [int(plans[name, "N"]["order_now"]) for name in NAMES[:2]]
    assert [row[:2] for row in rows] == [["'=Rye, dark", "01"], [NAMES[1], "02"], ["Total", ""]]
    assert [int(row[4]) for row in rows] == [*units, sum(units)]
    assert rows[0][6:] == ["2025-07-28", "2025-07-29"]


@pytest.mark.parametrize(
    "written", ["orders", "plan.csv", "plan.xlsx", "plan.parquet", "plan.json"]
)
def test_the_next_morning_has_our_orders_under_way_once(shop, written):
    saturday = [*FLAGS, "--today", "2025-07-26"]
    shop("solve", *saturday, *(["--output", written] if written != "orders" else []))
    first = orders(shop("solve", *saturday, "--format", "json"))
    for placed in ([written], [written, "orders"]):
        sunday = ["--today", "2025-07-27", "--orders-placed", *placed, "--format", "json"]
        ran = shop("solve", *FLAGS, *sunday)
        assert "no item matches" not in ran.err
        arriving = {key: own["periods"][0] for key, own in orders(ran).items()}
        for key, period in arriving.items():
            had = period["sales"] + period["closing_stock"] + period["waste"]
            assert had == pytest.approx(first[key]["order_now"]), key


def test_a_repeated_run_changes_nothing(shop):
    call = [*FLAGS, "--orders-placed", "orders", "--suppliers", "suppliers.csv"]
    first, before = shop("solve", *call), files()
    again = shop("solve", *call)
    assert (again.out, files()) == (first.out, before)
    assert "in place of 4 of the same day" in again.err
    assert "no item has the supplier 'Nobody'" in again.err


def test_a_later_run_takes_back_only_its_own_suppliers_files(shop):
    shop("solve", *FLAGS)
    Path("no.csv").write_text("item,store,order_quantity\n007,N,0\nMilk,N,0\n")
    shop("solve", *FLAGS, "--where", "store=N", "--overrides", "no.csv")
    assert len(files()) == 3 and "2025-07-28_farm_n.csv" not in files()


@pytest.mark.parametrize("choice", [["--name", "Milk"], ["--where", "sku=04"]])
def test_a_look_at_one_item_leaves_its_suppliers_file_whole(shop, choice):
    shop("solve", *FLAGS)
    before = files()
    assert "has items that this run leaves out" in shop("solve", *FLAGS, *choice).err
    assert files() == before


@pytest.mark.parametrize("failure", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("move", [1, 3, 4, 5])
def test_a_failure_on_the_way_leaves_the_earlier_set(shop, monkeypatch, failure, move):
    shop("solve", *FLAGS)
    before, moves, replace = files(), iter(range(99)), Path.replace

    def failing(source, target):
        if next(moves) == move:
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    assert shop("solve", *FLAGS, "--set", "min_order=90").status in (2, 130)
    assert files() == before


def test_ctrl_c_waits_until_the_set_is_whole(shop, monkeypatch, usual_ctrl_c):
    replace = Path.replace

    def interrupted(source, target):
        os.kill(os.getpid(), signal.SIGINT)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    assert shop("solve", *FLAGS).status == 130
    assert len(files()) == 4


def test_names_that_differ_get_different_files_of_a_safe_length():
    names = ["a b", "a-b", "a_b", "a/b", "..", "", "any", "é" * 300, "é" * 301, "C:\\con", "a\0"]
    made = [file_name("2025-07-28", (name, "N")) for name in names]
    assert len(set(made)) == len(names)
    assert all(len(own.encode()) < 255 and not set(own[:-4]) & set("/\\.:\0") for own in made)


def test_every_output_has_the_deliveries(shop):
    call = [*FLAGS, "--suppliers", "suppliers.csv"]
    results = shop("solve", *call, "--format", "json").json
    farm = [own for own in results if own["extra"]["supplier"] == "Farm"][::2]
    assert [own["delivery"]["minimum"] for own in farm] == [90, 90]
    shop("solve", *call, "--output", "plan.xlsx")
    sheets = pd.read_excel("plan.xlsx", sheet_name=None)
    assert sheets["Deliveries"]["size"].min() >= 90 and "order_alone" in sheets["Orders"]
    assert "terms_cost" in shop("solve", *call).out
    assert "terms_cost" in shop("solve", *call, "--format", "csv").err


def test_a_mapping_the_page_and_python_write_the_same_files(shop):
    call = [*FLAGS, "--suppliers", "suppliers.csv", "--orders-placed", "orders"]
    shop("solve", *call, "--inspect", "--output", "shop.toml")
    assert not Path("orders").exists()
    shop("solve", *call)
    expected = files()
    for run in (
        lambda: shop("report", "items.csv", "--mapping", "shop.toml"),
        lambda: pm.solve_many(pd.read_csv("items.csv", dtype=str), mapping="shop.toml"),
    ):
        for name in expected:
            Path("orders", name).unlink()
        run()
        assert files() == expected


def test_a_folder_that_cannot_be_and_a_catalogue_are_refused(shop):
    assert "not a folder" in shop("solve", *FLAGS, "--orders-to", "items.csv/orders").err
    ran = shop("solve", "--model", "general", "--example", "--orders-to", "orders")
    assert ran.status == 2 and "--model stochastic" in ran.err
