"""A planner changes orders on the morning page, and saves them for the next run."""

import csv
from pathlib import Path

import pandas as pd
import pytest

from tests.report.browser import MARKUP, needs_browser
from tests.shop import TERMS, poisson, sales_of

pytestmark = needs_browser

NAMES = ["Apples", "=Pears, &lt; ripe", MARKUP, "Milk"]
ITEMS = pd.DataFrame({"name": NAMES, "supplier": ["Farm"] * 3 + ["Dairy"], "pack_size": 6, **TERMS})
FLAGS = ["items.csv", "--history", "sales.csv", "--by", "store", "--model", "stochastic"]
FLAGS += ["--stock", "stock.csv", "--suppliers", "suppliers.csv"]


@pytest.fixture
def page(command, opened):
    """Every unit costs 1, and there is so much milk that none is ordered."""
    ITEMS.to_csv("items.csv", index=False)
    sales = sales_of({name: poisson(20, 56, k) for k, name in enumerate(NAMES)})
    sales.assign(store="North").to_csv("sales.csv", index=False)
    Path("stock.csv").write_text("item,store,quantity\nMilk,North,90\n")
    Path("suppliers.csv").write_text("supplier,minimum,delivery_cost,free_above\nFarm,90,5,300\n")
    assert command("report", *FLAGS).status == 0
    return opened("report.html")


def field(page, number):
    return page.locator(f'tr[data-item="{number}"] input')


def quantities(page):
    return [int(field(page, number).input_value()) for number in range(4)]


def saved(page, press):
    with page.expect_download() as download:
        press()
    download.value.save_as("changed.csv")
    with Path("changed.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_total_and_the_terms_follow_at_once(page):
    others = sum(quantities(page)[1:3])
    field(page, 0).fill("300")
    assert f"value {300 + others}.00, minimum 90.00, no fee" in page.inner_text("#delivery")
    for number, units in enumerate([12, 0, 0]):
        field(page, number).fill(str(units))
    for place in ("#delivery", "#deliveries"):
        assert "78.00 short of the minimum of 90.00, fee 5.00" in page.inner_text(place)
    assert page.inner_text(".tiles > :first-child").split() == [
        "1",
        "of",
        "4",
        "items",
        "to",
        "order,",
        "worth",
        "12.00",
    ]
    assert page.inner_text('tr[data-item="0"] .packs') == "2"


@pytest.mark.parametrize("typed, kept", [("25", 24), ("1", 6), ("-6", None), ("", None)])
def test_an_order_stays_in_whole_packs(page, typed, kept):
    before = quantities(page)[0]
    field(page, 0).fill(typed)
    page.keyboard.press("Tab")
    assert quantities(page)[0] == (before if kept is None else kept)


def test_changes_survive_a_reload_until_they_are_undone(page):
    before = quantities(page)
    field(page, 3).fill("18")
    page.reload()
    assert quantities(page) == [*before[:3], 18]
    assert page.inner_text('tr[data-item="3"] .was') == "was 0"
    page.click("#undo")
    page.reload()
    assert quantities(page) == before


def test_another_plan_starts_with_no_changes(page, command):
    field(page, 3).fill("18")
    command("report", *FLAGS, "--today", "2025-07-27")
    page.reload()
    assert quantities(page)[3] == 0


def test_the_print_follows_the_changes(page):
    field(page, 3).fill("18")
    field(page, 0).fill("0")
    page.emulate_media(media="print")
    text = " ".join(page.inner_text("#order-list").split())
    assert "supplier: Dairy, store: North" in text and "Milk 18 3 Tue 29 Jul 18.00" in text
    assert "Apples" not in text


def test_by_keyboard_on_a_phone_a_change_reaches_the_next_runs(page, command):
    page.set_viewport_size({"width": 360, "height": 640})
    before = quantities(page)
    page.focus('tr[data-item="0"] button')
    for key in ("Tab", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    changed = [before[0] + 12, *before[1:]]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    status, own = page.locator("#delivery").bounding_box(), field(page, 0).bounding_box()
    assert own["y"] + own["height"] <= status["y"] <= 640 - status["height"]
    assert f"value {sum(changed)}.00" in page.inner_text("#delivery")
    while page.evaluate("document.activeElement.id") != "save":
        page.keyboard.press("Tab")
    rows = saved(page, lambda: page.keyboard.press("Enter"))
    assert [row["name"] for row in rows] == ["Apples", "'=Pears, &lt; ripe", MARKUP, "Milk"]

    results = command("solve", *FLAGS, "--overrides", "changed.csv", "--format", "json").json
    assert [own["policy"]["order_now"] for own in results] == changed
    command("solve", *FLAGS, "--orders-to", "orders")
    placed = ["--orders-placed", "orders", "changed.csv", "--today", "2025-07-29"]
    results = command("solve", *FLAGS, *placed, "--format", "json").json
    first = results[0]["policy"]["periods"][0]
    assert first["sales"] + first["closing_stock"] == pytest.approx(changed[0])


def test_a_warning_does_not_cover_the_field_that_caused_it(page):
    page.set_viewport_size({"width": 320, "height": 420})
    for number in range(3):
        field(page, number).fill("1")
        bar, own = page.locator("#changes").bounding_box(), field(page, number).bounding_box()
        assert own["y"] + own["height"] <= bar["y"]


def test_a_filter_does_not_narrow_the_saved_file(page):
    page.select_option("select[data-group='0']", "=Dairy")
    assert len(saved(page, lambda: page.click("#save"))) == 4
