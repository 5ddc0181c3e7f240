"""The morning page and the backtest's, driven in a browser as a planner would."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from pyomo_models.report import morning
from tests.report.browser import MARKUP, needs_browser
from tests.shop import poisson, sales_of

NAMES = ["Éclair", MARKUP, "Brie", "Gone"]
ITEMS = pd.DataFrame({"name": NAMES, "Supplier": ["Ng & Sons", "</select>", "Ng & Sons", None]})
ITEMS = ITEMS.assign(
    unit_cost=[2, 1, 5, 1], price=[5, 2, 9, -1], shelf_life="3 days", lead_time="1 day"
)
#: The morning is 25 August 2025. Brie is about to expire in one shop, and the other has none.
STOCK = [[name, store, 20, "2025-08-27"] for name in NAMES[:2] for store in ("North", "South")]
STOCK += [["Brie", "North", 100, "2025-08-25"], ["Brie", "South", 0, None]]
FLAGS = ["items.csv", "--history", "sales.csv", "--by", "store"]
MORNING = [*FLAGS, "--stock", "stock.csv", "--model", "stochastic"]


@pytest.fixture
def shop(command):
    ITEMS.to_csv("items.csv", index=False)
    sales = sales_of({name: poisson(10, 84, k) for k, name in enumerate(NAMES)})
    pd.concat(sales.assign(store=own) for own in ("North", "South")).to_csv(
        "sales.csv", index=False
    )
    pd.DataFrame(STOCK, columns=["item", "store", "quantity", "expires"]).to_csv(
        "stock.csv", index=False
    )
    return command


def column(page, index):
    return page.locator(f"#items tr[data-item] > td:nth-child({index})").all_inner_texts()


def names(page):
    return page.locator("#items tr[data-item] button").all_text_contents()


@needs_browser
@pytest.mark.parametrize("has_policy", [True, False])
def test_the_table_sorts_searches_filters_and_opens(shop, opened, has_policy):
    assert shop("report", *MORNING).status == 1
    orders = [
        own["policy"].get("order_now") for own in shop("solve", *MORNING, "--format", "json").json
    ]
    if not has_policy:
        # Without the page's own policy, the escaping alone is put to the test.
        Path("report.html").write_text(
            re.sub("<meta http-equiv.*", "", Path("report.html").read_text())
        )
    page = opened("report.html")
    assert page.title() == "Orders for Monday 25 August 2025" and names(page) == NAMES * 2
    assert column(page, 4) == [{None: "?", 0: "–"}.get(own, f"{own or 0:.0f}") for own in orders]

    page.get_by_role("button", name="Order", exact=True).click()
    assert list(map(int, column(page, 4)[:3])) == sorted(filter(None, orders), reverse=True)[:3]
    page.get_by_role("button", name="Item", exact=True).click()
    assert names(page)[2:] == ["Brie", "Brie", "Éclair", "Éclair", "Gone", "Gone"]

    page.fill("#search", "ECLAIR sou")
    assert (names(page), column(page, 3)) == (["Éclair"], ["South"])
    page.fill("#search", "")
    page.get_by_label("store").select_option(label="North")
    page.get_by_label("Supplier").select_option(label="</select>")
    assert names(page) == [MARKUP]

    page.locator("#items tr[data-item]").click()
    picture = page.locator(".opened")
    assert picture.locator("svg").count() == 2 and picture.locator("circle").count() == 14
    assert picture.locator("title", has_text=", sales: ").count() == 42
    assert "On hand: 20 (good until Wed 27 Aug)" in picture.inner_text()
    assert "shelf life 3 days" in picture.inner_text()
    page.set_viewport_size({"width": 360, "height": 700})
    picture.get_by_text("Fill rate").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[document.images.length, document.scripts.length]") == [0, 2]


@needs_browser
def test_what_needs_a_look_goes_by_money_and_leads_to_its_item(shop, opened):
    shop("report", *MORNING)
    page = opened("report.html")
    kinds = page.locator("#alerts .tag").all_inner_texts()
    assert kinds == ["not solved", "about to expire", "running out"]
    # Monday's demand is 8. So 92 units at a cost of 5 expire, and 8 with a margin of 4 are lost.
    stakes = [float(text.split()[0]) for text in page.locator(".stake").all_inner_texts()[1:]]
    assert stakes == [pytest.approx(460, abs=10), pytest.approx(32, abs=8)]
    page.fill("#search", "nothing like it")
    page.get_by_role("button", name="Brie (South):").click()
    assert "short, before a new order can arrive (Tue 26 Aug)" in page.inner_text(".opened")


@needs_browser
def test_it_prints_as_an_order_list_of_what_is_chosen(shop, opened, monkeypatch):
    monkeypatch.setattr(morning, "_ROWS_AT_A_TIME", 3)
    shop("report", *MORNING)
    page = opened("report.html")
    assert len(names(page)) == 3
    page.click("#more")
    assert len(names(page)) == 6
    page.get_by_label("Supplier").select_option(label="Ng & Sons")
    page.emulate_media(media="print")
    printed = page.inner_text("body")
    assert "Supplier: Ng & Sons, store: South" in printed
    assert "Brie" in printed and "onerror" not in printed and "Needs a look" not in printed
    assert "Gone" not in printed


@needs_browser
def test_the_backtests_page_has_the_rules_its_pictures_and_its_items(shop, opened):
    flags = [
        *FLAGS,
        "--from",
        "2025-08-11",
        "--where",
        "store=North",
        "--set",
        "current_cover=3 days",
    ]
    costs = (
        pd.DataFrame(shop("backtest", *flags, "--format", "json").json).groupby("rule").cost.sum()
    )
    shop("backtest", *flags, "--output", "backtest.html")
    page = opened("backtest.html")
    shown = page.locator(".rules tbody td:nth-child(3)").all_inner_texts()
    assert list(map(float, shown)) == pytest.approx(
        costs[["stochastic", "textbook", "current"]].tolist(), abs=0.5
    )
    assert page.evaluate("[...document.images].map(own => own.naturalWidth > 0)") == [True, True]
    assert MARKUP in page.inner_text("body") and "Not replayed. Gone" in page.inner_text("body")


def test_too_many_items_are_cut_with_a_word_on_how_to_narrow_them(shop, monkeypatch):
    monkeypatch.setattr(morning, "MOST_ITEMS", 4)
    shop("report", *MORNING)
    page = Path("report.html").read_text()
    assert "only the 4 of 8 items" in page and "--where &#39;Supplier=Ng &amp; Sons&#39;" in page
    assert re.findall(r'data-item="(\d)"', page) == ["2", "3", "6", "7"]


def test_a_schedules_picture_has_its_stock_by_lot(command, saved):
    terms = {
        "model": "schedule",
        "forecast": [10, 10, 10, 10],
        "order_cost": 9,
        "holding_cost": 0.1,
    }
    terms["unit_cost"] = 1
    lots = [{"quantity": 14, "expires": 2}, {"quantity": 8, "arrives": 2, "expires": 4}]
    command("report", saved([terms | {"lots": lots}, terms]))
    data = re.search('id="data">(.*?)</script>', Path("report.html").read_text())[1]
    drawn = [
        (lot["origin"], lot["first"], lot["stocks"])
        for lot in json.loads(data)["items"]["0"]["lots"]
    ]
    assert drawn == [("on hand", 0, [4]), ("under way", 1, [2]), ("later", 2, [10])]
