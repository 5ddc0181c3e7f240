"""The pages as a buyer works with them: filters, the keyboard, a phone and the printer."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from pyomo_models.report import backtest, morning
from tests.report.browser import needs_browser
from tests.shop import poisson, sales_of

pytestmark = needs_browser

BROKEN = [f"Broken {letter}" for letter in "ABCDEFGHIJ"]
ITEMS = pd.DataFrame(
    [
        ("Apples", "Valley Farm", 1, 3),
        ("Pears", "valley farm ", 2, 5),
        ("Milk", "Hill Dairy", 1, 2),
        ("Cream", "Hill Dairy", 1, -1),
        *((name, "Valley Farm", 1, -1) for name in BROKEN),
    ],
    columns=["name", "Wholesaler", "unit_cost", "price"],
).assign(shelf_life="3 days", lead_time="1 day", pack_size=2)
FLAGS = ["items.csv", "--history", "sales.csv", "--by", "store"]
MORNING = [*FLAGS, "--stock", "stock.csv", "--model", "stochastic"]


@pytest.fixture
def shop(command):
    """The morning is Monday 28 July 2025. North's milk has expired, and was out on Saturday."""
    ITEMS.to_csv("items.csv", index=False)
    sales = sales_of({name: poisson(10 + 9 * k, 56, k) for k, name in enumerate(ITEMS.name)})
    is_out = (sales["item"] == "Milk") & (sales.date == "2025-07-26")
    sales = sales.assign(sold=np.where(is_out, 0, sales.sold), sold_out=is_out)
    pd.concat(sales.assign(store=own) for own in ("North", "South")).to_csv(
        "sales.csv", index=False
    )
    stock = {"item": "Milk", "store": "North", "quantity": [70, 4]}
    pd.DataFrame(stock | {"expires": ["2025-07-26", "2025-07-29"]}).to_csv("stock.csv", index=False)
    return command


@pytest.fixture(scope="module")
def written():
    """The morning's page is the same for every test, so it is written only for the first."""
    return {}


@pytest.fixture
def page(shop, opened, written, monkeypatch):
    if not written:
        monkeypatch.setattr(morning, "_ROWS_AT_A_TIME", 12)
        shop("report", *MORNING)
        written["path"] = Path("report.html").resolve()
    return opened(written["path"])


def sheets(page):
    pages = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    return [own.extract_text() for own in pages]


def focus(page):
    """The focused text, and whether it is on screen below the table's heading."""
    return page.evaluate(
        """() => {
          const {top, bottom} = document.activeElement.getBoundingClientRect();
          const heading = document.querySelector("#items th").getBoundingClientRect();
          return [document.activeElement.textContent, top >= heading.bottom - 1 && bottom <=
          innerHeight];
        }"""
    )


def test_each_supplier_and_shop_gets_a_sheet_with_its_total_in_the_chosen_order(page):
    page.get_by_role("button", name="Value", exact=True).click()
    printed = sheets(page)
    assert [own.split("\n")[0] for own in printed] == [
        f"Wholesaler: {supplier}, store: {store}"
        for supplier in ("Hill Dairy", "Valley Farm")
        for store in ("North", "South")
    ]
    lines = re.findall(r"(\w+) (\d+) \d+ Tue 29 Jul ([\d.]+)", printed[2])
    assert [name for name, *_ in lines] == ["Pears", "Apples"]
    assert f"Total {2 * int(lines[0][1]) + int(lines[1][1]):.2f}" in printed[2]


def test_a_suppliers_print_names_all_its_unsolved_items_and_no_others(page):
    page.get_by_label("Wholesaler").select_option(label="Valley Farm")
    printed = sheets(page)
    assert len(printed) == 2
    assert all(name in own and "Cream" not in own for name in BROKEN for own in printed)
    page.fill("#search", "pears")
    assert "A selection: 1 of these 2 orders" in sheets(page)[0]


def test_alerts_and_tiles_follow_the_filters_which_survive_a_click_and_a_reload(page):
    assert page.get_by_label("Wholesaler").locator("option").count() == 3
    page.get_by_label("Wholesaler").select_option(label="Hill Dairy")
    page.get_by_label("store").select_option(label="North")
    for step in (lambda: page.click("#alerts li:last-child button"), page.reload):
        step()
        assert page.locator(".tiles strong").first.inner_text() == "1 of 2"
        assert not re.search("South|Apples|Broken", page.inner_text("#headlines"))
        assert page.locator("#items tr[data-item]").count() == 2
    page.click(".tiles [data-show='to order']")
    assert page.locator("#items tr[data-item] button").all_inner_texts() == ["Milk"]


def test_the_keyboards_focus_follows_what_opens(page):
    page.set_viewport_size({"width": 1100, "height": 400})
    page.press("#more", "Enter")
    assert focus(page) == ["Broken I", True]
    page.locator("#alerts li", has_text="past their date").get_by_role("button").press("Enter")
    assert focus(page) == ["Milk", True]
    page.keyboard.press("Shift+Tab")
    assert page.evaluate("document.activeElement.ariaLabel").startswith("Order, Pears")
    page.keyboard.press("Shift+Tab")
    assert focus(page) == ["Pears", True]


def test_an_expired_lot_a_sold_out_day_and_today_are_marked(page, shop):
    milk = page.locator("#items tr[data-item]", has_text="Milk").first
    figures = dict(
        zip(
            page.locator("#items th").all_inner_texts(),
            milk.locator("td").all_inner_texts(),
            strict=True,
        )
    )
    assert (figures["In stock"], figures["Expired"]) == ("4", "70")
    assert "about to expire" not in figures["Needs a look"]
    milk.click()
    assert page.locator(".opened title", has_text="Sat 26 Jul, sold out").count() == 1
    assert page.locator(".opened .today").all_text_contents() == ["today, Mon 28 Jul"] * 2
    assert re.search(r"Milk +North .* 4 +70 ", shop("solve", *MORNING).out)


def test_a_small_phone_shows_the_packs_and_does_not_scroll_sideways(page):
    page.set_viewport_size({"width": 320, "height": 600})
    page.locator("#items tr[data-item]", has_text="Milk").first.click()
    assert page.get_by_role("button", name="Packs").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_with_no_row_solved_there_are_no_figures(shop, opened):
    shop("report", *MORNING, "--set", "price=-1")
    page = opened("report.html")
    assert "No item is solved" in page.inner_text("main") and "price" in page.inner_text("#alerts")
    assert not re.search(
        "expected fill|Nothing is to be", page.inner_text("main") + sheets(page)[0]
    )


def test_a_plan_that_loses_its_demand_or_money_is_an_alert(shop, opened):
    shop("report", *MORNING, "--where", "name=Milk", "--set", "max_order=2")
    kinds = opened("report.html").locator("#alerts .tag").all_inner_texts()
    assert {"doubtful plan", "loses money"} <= set(kinds)


def test_every_item_of_a_backtest_can_be_reached(shop, opened, monkeypatch):
    monkeypatch.setattr(backtest, "_FIRST_RANKED", 1)
    shop("backtest", *FLAGS, "--from", "2025-07-14", "--output", "backtest.html")
    page = opened("backtest.html")
    for summary in page.locator("summary").all():
        summary.click()
    assert page.locator(".ranking tbody tr:visible").count() == 6


def test_an_items_picture_marks_its_events_and_says_what_each_adds(shop, opened):
    Path("events.csv").write_text(
        "from,to,item,uplift,closed,event\n2025-07-29,2025-07-30,Apples,2,,\n"
        "2025-08-01,,,,yes,\n2025-07-15,2025-07-16,Apples,,,<b>Fair</b>\n"
    )
    flags = [*MORNING, "--events", "events.csv"]
    days = shop("solve", *flags, "--format", "json").json[0]["policy"]["periods"][1:3]
    added = round(sum(day["demand"] for day in days) / 2)
    shop("report", *flags)
    page = opened("report.html")
    page.click("tr[data-item] button")
    text = page.inner_text(".opened")
    assert (
        f"Coming: Tue 29 Jul to Wed 30 Jul: uplift, 2 times, about {added} more; Fri 1 Aug: closed."
        in text
    )
    assert "Lately: Tue 15 Jul to Wed 16 Jul: event <b>Fair</b>" in text
    assert "from 2 past days" in text
    today = page.locator(".opened .today").first.bounding_box()["x"]
    marks = [own.bounding_box()["x"] > today for own in page.locator("rect.event").all()]
    assert sorted(marks) == [False, True, True]
