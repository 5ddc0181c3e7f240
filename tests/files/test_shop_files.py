"""Made-up files in the shapes that real tools write. Each folder in shops/ is a kind of fault.

Unless a case says otherwise, today is 2026-03-02, 10 units sell a day, and they keep for 5 days.
"""

import shlex
from pathlib import Path

import pytest

FOLDERS = Path(__file__).with_name("shops")
COSTS = "--default order_cost=10 unit_cost=1 holding_rate=25%/year shelf_life=5days"
MILK = "items.csv --forecast fc.csv --stock"
#: The arguments; the day and size of the first order; the waste; and words of a warning.
DATED = {
    "actual-beside-pred": (f"--forecast fc.csv {COSTS}", "03-02", 50, 0, ""),
    "actuals-as-forecast": ("items.csv --forecast nixcv.csv", "03-02", 50, 0, ""),
    "due-date-as-arrival": (f"{MILK} grocy2.csv", "03-04", 40, 30, "taken for the expiry"),
    "excel-forecast-sheet": (f"--forecast ets.csv {COSTS}", "03-02", 50, 0, ""),
    "expiry-column-unread": (f"{MILK} bbd.csv", "03-04", 40, 30, ""),
    "expiry-days-off-by-one": (f"{MILK} erp4.csv", "03-04", 40, 30, ""),
    "expiry-in-days": ("med.csv --forecast fcmon.csv --stock s_days.csv", "04-01", None, 800, ""),
    "expiry-month-year": ("med.csv --forecast fcm.csv --stock s_my.csv", "04-01", 100, 100, ""),
    "expiry-yymmdd": ("med.csv --forecast fcm.csv --stock s_gs1.csv", "03-11", 310, 310, ""),
    "m5-submission": (
        "items.csv --forecast m5s.csv --unit date=day --today 2026-03-02",
        "03-02",
        None,
        0,
        "",
    ),
    "negative-forecast": ("items.csv --forecast neg.csv", "03-02", 50, 0, "neg.csv is negative"),
    "negative-stock": (f"{MILK} negst.csv", "03-04", 34, 0, "Row 3 of negst.csv is negative"),
    "prophet-fitted-past": (
        "items.csv --forecast pro.csv --stock s_pro.csv",
        "02-02",
        None,
        0,
        "give --today",
    ),
    "start-mid-period": (
        "med.csv --forecast fcw.csv --set start_date=2026-03-05",
        "03-05",
        530,
        0,
        "",
    ),
    "stock-grouped-rows": (
        "items3.csv --forecast fc3.csv --stock s_grp.csv",
        "03-07",
        50,
        0,
        "has no name",
    ),
    "stock-in-item-list": (
        "itemsoh.csv --forecast fc.csv",
        "03-02",
        50,
        0,
        "give --stock itemsoh.csv",
    ),
    "stock-on-order-column": (
        f"{MILK} onord.csv",
        "03-07",
        50,
        0,
        "40 units on order with no date",
    ),
    "stock-quarantined": (f"{MILK} stat.csv", "03-02", 50, 0, "leaves out 50 units"),
    "stock-reserved": (f"{MILK} odoo3.csv", "03-04", 40, 0, "leaves out 30 units"),
    "stock-snapshots-added": (f"{MILK} snap.csv", "03-04", 40, 0, "count as fresh"),
    "store-item-no-flag": (
        "items2.csv --forecast fc2.csv --stock st2.csv --on store --on item",
        "03-02",
        50,
        0,
        "no row for it",
    ),
    "store-item-stock": (
        "itemsN.csv --forecast fc.csv --stock st2.csv",
        "03-02",
        50,
        0,
        "no row for it",
    ),
    "unit-per-row-stock": (f"{MILK} blood.csv --default quantity=1", "03-02", 47, 0, ""),
}
#: The arguments; the first item's demand a day; and words of a warning.
STEADY = {
    "history-dead-item": (f"--history dead.csv {COSTS}", None, "nothing since 2025-05-30"),
    "history-stockout-days": ("med.csv --history hso.csv", 50, "leaves out 60 days"),
    "hourly-wide-history": (f"--history hourly.csv {COSTS}", 2 * 24, ""),
    "m5-1913-columns": (f"--history m5wide.csv {COSTS}", 3, ""),
    "store-item-history": ("itemsN.csv --history h2.csv", 10, ""),
    "store-item-pooled": (f"--history fav.csv {COSTS}", 110, "give --by store_nbr"),
}


@pytest.fixture
def solved(command, monkeypatch):
    def run(folder, words):
        monkeypatch.chdir(FOLDERS / folder)
        return command("solve", *shlex.split(words), "--format", "json").json

    return run


def first_order(result):
    order = result["policy"]["orders"][0]
    return order["order_date"].removeprefix("2026-"), order["order_quantity"]


def assert_warns(result, words):
    warnings = " ".join(result["warnings"])
    assert words in warnings if words else warnings == ""


def test_every_folder_is_a_case():
    assert {folder.name for folder in FOLDERS.iterdir()} == DATED.keys() | STEADY.keys()


@pytest.mark.parametrize("folder", DATED)
def test_a_dated_plan(solved, folder):
    words, day, size, waste, warning = DATED[folder]
    result = solved(folder, words)[0]
    found = first_order(result)
    assert found == (day, pytest.approx(size or found[1]))
    assert sum(period["waste"] for period in result["policy"]["periods"]) == pytest.approx(waste)
    assert_warns(result, warning)


@pytest.mark.parametrize("folder", STEADY)
def test_a_demand_from_a_history(solved, folder):
    words, demand, warning = STEADY[folder]
    result = solved(folder, f"{words} --time-unit day")[0]
    policy = result["policy"]
    assert (policy["order_quantity"] / policy["cycle_length"] if policy else None) == pytest.approx(
        demand
    )
    assert_warns(result, warning)


@pytest.mark.parametrize(
    ("folder", "words", "order"),
    [
        (
            "prophet-fitted-past",
            "items.csv --forecast pro.csv --stock s_pro.csv --today 2.3.2026",
            ("03-04", 40),
        ),
        ("stock-in-item-list", "itemsoh.csv --forecast fc.csv --stock itemsoh.csv", ("03-07", 50)),
        ("stock-quarantined", f"{MILK} stat.csv --where Status=Quarantine", ("03-07", 50)),
        ("store-item-no-flag", "items2.csv --forecast fc2.csv --stock st2.csv", ("03-02", 50)),
        ("unit-per-row-stock", f"{MILK} blood.csv", ("03-02", 47)),
    ],
)
def test_the_flag_that_a_warning_offers_gives_the_right_plan(solved, folder, words, order):
    assert first_order(solved(folder, words)[0]) == order
