"""Files of events, columns of drivers, and a forecast for some items or days."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import WEEK, driven, planned, poisson, sales_of

#: The sales end on Sunday 27 July 2025.
SALES = pd.concat(
    sales_of({name: poisson(40, 56, 3 * s + k) for k, name in enumerate("ABC")}).assign(store=shop)
    for s, shop in enumerate(["North", "South"])
)
ITEMS = pd.DataFrame(
    {
        "name": list("ABC"),
        "sku": [11, 12, 13],
        "Vendor": ["Mill", "Mill", "Farm"],
        "aisle": list("xyy"),
    }
)
MORNING = ["items.csv", "--history", "sales.csv", "--stock", "stock.csv", "--by", "store"]
MORNING += ["--model", "stochastic"]


def plan_with(sales=SALES, terms=None, **choices):
    plan = planned(sales, terms, items=ITEMS, by="store", **choices)
    notes = " ".join(plan.attrs["notes"])
    return plan.set_index(plan.index + plan.store.str[0]), notes


@pytest.fixture(scope="module")
def plain():
    return plan_with()[0]


def factors(plan, plain):
    """Return the factor on each day of each series whose forecast has changed."""
    ratios = {key: (own / plain.forecast[key]).round(2) for key, own in plan.forecast.items()}
    changed = {key: {k: x for k, x in enumerate(own) if x != 1} for key, own in ratios.items()}
    return {key: own for key, own in changed.items() if own}


@pytest.mark.parametrize(
    "text, series",
    [
        ("from,to,uplift\n2025-07-29,2025-07-30,1.5", "AN BN CN AS BS CS"),
        ("from,to,item,store,uplift\n2025-07-29,2025-07-30,a ,,+50%", "AN AS"),
        ("Start date;End date;Shop;Uplift %\n29.07.2025;30.07.2025;NORTH;50", "AN BN CN"),
        ("von;bis;SKU;Filiale;Factor\n29.07.2025;30.07.2025;12;South;1,5", "BS"),
        ("from,to,supplier,uplift,Name,item\n2025-07-29,2025-07-30,mill,1.5x,Fair,", "AN BN AS BS"),
        ("from,to,aisle,store,uplift\n2025-07-29,2025-07-30,y,North,1.5", "BN CN"),
        ("date,item,uplift\n2025-07-29,C,1.5\n2025-07-30,C,1.5\n2025-07-30,C,1.5", "CN CS"),
    ],
)
def test_an_uplift_changes_only_its_items_and_days(text, series, plain, saved):
    plan, _ = plan_with(events=saved(text))
    assert factors(plan, plain) == {key: {1: 1.5, 2: 1.5} for key in series.split()}


def test_a_closed_shop_sells_nothing_and_a_closed_supplier_changes_no_demand(plain, saved):
    text = "from,store,supplier,closed\n2025-07-29,North,,yes\n2025-07-30,,Farm,x\n2025-07-31,,,no"
    plan, _ = plan_with(events=saved(text))
    assert factors(plan, plain) == {key: {1: 0} for key in ("AN", "BN", "CN")}
    # South's order of C must last over the day on which nothing comes.
    assert plan.order_now["CS"] > plain.order_now["CS"]
    assert plan.order_now["BS"] == plain.order_now["BS"]


def test_past_events_clean_the_history(plain, saved):
    is_fair = (SALES.date >= "2025-07-23") & (SALES["item"] == "A")
    is_away = SALES.date.between("2025-07-10", "2025-07-27") & (SALES["item"] == "B")
    sales = SALES.assign(sold=SALES.sold * np.where(is_fair, 3, 1) * ~is_away)
    text = "from,to,item,uplift,closed\n2025-07-23,2025-07-27,A,3,\n2025-07-10,2025-07-27,B,,yes"
    plan, _ = plan_with(sales, events=saved(text))
    for key in ("AN", "BN"):
        assert plan.forecast[key].mean() == pytest.approx(plain.forecast[key].mean(), rel=0.06)


@pytest.mark.parametrize("heading, cell", [("promotion", "yes"), ("event", "Market day")])
def test_the_effect_of_past_events_is_learnt_for_a_coming_one(heading, cell, plain, saved):
    days = ["2025-06-17", "2025-06-26", "2025-07-09", "2025-07-18", "2025-07-30"]
    sales = SALES.assign(sold=SALES.sold * np.where(SALES.date.isin(pd.to_datetime(days)), 2, 1))
    plan, _ = plan_with(sales, events=pd.DataFrame({"from": days, heading: cell}))
    expected = plain.forecast["AN"] * np.where(np.arange(14) == 2, 2, 1)
    assert plan.forecast["AN"] == pytest.approx(expected, rel=0.07)


def test_an_uplift_beside_a_promotion_stands_for_it(plain, saved):
    is_on = SALES.date.between("2025-07-01", "2025-07-07")
    sales = SALES.assign(promo=is_on, sold=SALES.sold * np.where(is_on, 4, 1))
    plan, _ = plan_with(sales, driver="promo", events=saved("from,promo,uplift\n2025-07-29,1,2"))
    assert plan.forecast["AN"][1] / plain.forecast["AN"][1] == pytest.approx(2, rel=0.06)


def test_an_event_counts_in_a_week_by_its_days(saved):
    sales = sales_of({"A": np.full(20, 70)}, step="7D")
    text = "from,to,uplift,closed\n2025-10-20,2025-10-21,4.5,\n2025-10-27,,3,\n2025-11-05,,,yes"
    plan = planned(sales, {"time_unit": "week"}, events=saved(text))
    assert plan.forecast["A"].tolist() == [140, 210, 60, 70, 70, 70]


@pytest.mark.parametrize(
    "text, said",
    [
        ("item,uplift\nA,2", "no column says on which day an event starts"),
        ("from,uplift\n2025-07-29,2\nsoon,2", "row 3, column 'from': 'soon' is no date"),
        ("from,to,uplift\n,2025-07-29,2", "row 2, column 'from': it is empty"),
        ("from,to,uplift\n2025-07-29,2025-07-28,2", "row 2, column 'to': the event ends before"),
        ("from,uplift\n2025-07-29,50%", "row 2, column 'uplift': 50% may be a factor or a rise"),
        ("from,uplift\n2025-07-29,50", "row 2, column 'uplift': 50 is no factor"),
        ("from,uplift\n2025-07-29,-2", "row 2, column 'uplift': -2 is no factor"),
        ("from,uplift\n2025-07-29,lots", "row 2, column 'uplift': 'lots' is no uplift"),
        ("from,closed\n2025-07-29,perhaps", "row 2, column 'closed': 'perhaps' is neither"),
        ("from,price\n2025-07-29,0", "row 2, column 'price': 0 cannot be the price"),
        ("from,store,region,uplift\n2025-07-29,,East,2\n2025-07-29,,West,2", "give --by region"),
    ],
)
def test_a_faulty_event_is_refused_with_its_place(text, said, saved):
    with pytest.raises(pm.InputError, match=f"events.csv.*{said}"):
        plan_with(events=saved(text, "events.csv"))


@pytest.mark.parametrize(
    "text, said",
    [
        ("from,item,uplift\n2025-07-29,Z,2", "no sales for 'Z' (row 2)"),
        ("from,shop,uplift\n2025-07-29,East,2", "no sales for 'East' (row 2)"),
        ("from,uplift\n2052-07-29,2", "row 2: that is later than any forecast reaches"),
        ("from,item,boost\n2025-07-29,A,2", "'boost' is not read"),
        ("from,to,item,uplift\n", "it holds no events"),
    ],
)
def test_an_event_that_changes_nothing_is_reported(text, said, plain, saved):
    plan, notes = plan_with(events=saved(text))
    assert said in notes and factors(plan, plain) == {}


def test_no_filter_changes_what_is_learnt(saved):
    is_on = SALES.date.between("2025-07-01", "2025-07-07") & (SALES["item"] != "C")
    sales = SALES.assign(sold=SALES.sold * np.where(is_on, 3, 1))
    text = "from,to,supplier,promotion\n2025-07-01,2025-07-07,Mill,1\n2025-07-29,,Farm,1"
    whole, _ = plan_with(sales, events=saved(text))
    assert whole.forecast["CS"][1] > 2 * whole.forecast["CS"][0]
    for where in ("Vendor=Farm", "store=South", ["store=South", "name=C"]):
        plan, _ = plan_with(sales, events=saved(text), where=where)
        assert plan.forecast["CS"].tolist() == whole.forecast["CS"].tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ("0", "1"),
        ("", "x"),
        ("no", "Yes"),
        ("FALSE", "TRUE"),
        ("-", "BOGOF"),
        ("0%", "20%"),
        ("", "0.2"),
    ],
)
def test_a_driver_may_be_written_in_many_ways(cells, saved):
    is_on = np.arange(100) % 10 == 3
    sales = driven({"A": 50 * 3.0**is_on}, 90, deal=np.where(is_on, cells[1], cells[0]))
    plan = planned(saved(sales.to_csv(index=False)), driver="Deal")
    assert plan.forecast["A"][:10] == pytest.approx(50 * 3.0 ** is_on[90:], rel=0.1)
    assert not any("empty" in note for note in plan.attrs["notes"] if "shelf" not in note)


def test_a_table_with_a_column_for_each_item_may_have_a_driver():
    is_on = np.arange(100) % 10 == 3
    long = driven(dict.fromkeys("AB", 50 * 3.0**is_on), 90)
    wide = long.pivot(index="date", columns="item", values="sold").assign(fair=is_on)
    plan = planned(wide.reset_index(), driver="fair")
    assert plan.index.tolist() == ["A", "B"]
    assert plan.forecast["B"][3] == pytest.approx(150, rel=0.1)


@pytest.mark.parametrize(
    "name, said",
    [
        ("promo", "no column of the history or the events is headed so; there are 'date'"),
        ("sold", "that is the column sold"),
        ("price", "row 9, column 'price': 'two' is not a finite number"),
    ],
)
def test_a_driver_that_cannot_be_read_is_refused(name, said, saved):
    sales = sales_of({"A": poisson(9, 56)}).assign(price="2.5")
    sales.loc[7, "price"] = "two"
    with pytest.raises(pm.InputError, match=said):
        planned(saved(sales.to_csv(index=False)), driver=name)


def test_the_rarest_words_of_a_category_share_one_effect():
    words = [f"fair {day}" if day % 5 == 0 else "" for day in range(150)]
    sales = driven({"A": np.where(np.arange(150) % 5 == 0, 150, 50)}, 144, occasion=words)
    plan = planned(sales, driver="occasion")
    assert plan.forecast["A"][:3] == pytest.approx([50, 150, 50], rel=0.1)
    assert any("share one effect" in note for note in plan.attrs["notes"])


def test_drivers_are_never_ignored_in_silence():
    with pytest.raises(pm.InputError, match="give those as --history"):
        pm.solve_many(ITEMS, country="DE")
    costs = {"order_cost": 5, "holding_cost": 1}
    plan = pm.solve_many(history=SALES.assign(promo=0), driver="promo", defaults=costs)
    assert any("give --model stochastic" in note for note in plan.attrs["notes"])


def test_a_column_of_promotions_is_offered_once_and_then_taken_out_of_the_level(command):
    folder = Path(__file__).with_name("mornings") / "promotion-column"
    call = [folder / "items.csv", "--history", folder / "sales.csv", "--model", "stochastic"]
    assert command("solve", *call).err.count("--driver onpromotion") == 1
    ran = command("solve", *call, "--driver", "onpromotion", "--format", "json")
    assert [own["demand"] for own in ran.json[0]["policy"]["periods"]] == pytest.approx(
        [10] * 14, rel=0.03
    )
    assert "it is taken to be off" in ran.err and "--driver" not in ran.err


def test_a_mapping_keeps_the_drivers_the_events_and_the_country(command):
    command("solve", "--template", "shop")
    flags = [*MORNING, "--events", "events.csv", "--driver", "promotion", "--country", "gb-eng"]
    assert "promotion" in command("solve", *flags, "--inspect", "--output", "shop.toml").out
    direct = command("solve", *flags, "--no-orders", "--format", "csv").rows
    assert (
        command(
            "solve", "items.csv", "--mapping", "shop.toml", "--no-orders", "--format", "csv"
        ).rows
        == direct
    )
    assert direct[1]["effects"].startswith("promotion: 2.")


def own_forecast(days, **cells):
    return pd.DataFrame({"date": days, "forecast": 200, **cells})


@pytest.mark.parametrize(
    "days",
    [["2025-07-28"], ["2025-08-01"], ["2025-07-30", "2025-08-02"], ["2025-07-26", "2025-07-29"]],
)
def test_a_forecast_for_some_days_replaces_only_those(days, plain):
    forecast = own_forecast(days, item="B", store="South")
    plan, notes = plan_with(forecast=forecast)
    coming = [(pd.Timestamp(day) - pd.Timestamp("2025-07-28")).days for day in days]
    is_own = np.isin(np.arange(14), coming)
    assert plan.forecast["BS"].tolist() == np.where(is_own, 200, plain.forecast["BS"]).tolist()
    columns = ["order_now", "order_date", "warnings"]
    assert plan.drop("BS")[columns].equals(plain.drop("BS")[columns])
    assert "forecast" not in plan.warnings["BS"] and "no row" not in notes
    for shop in ("North", "South"):
        alone, _ = plan_with(forecast=forecast, where=f"store={shop}")
        assert alone.order_now.equals(plan.order_now[alone.index])


def test_the_history_fills_what_a_whole_forecast_lacks(plain):
    days = pd.date_range("2025-07-29", periods=10)
    rows = [own_forecast(days, item=n, store=s, sd=30) for n in "AB" for s in ("North", "South")]
    plan, _ = plan_with(forecast=pd.concat(rows, ignore_index=True).drop([2, 9]))
    assert set(plan.order_date) == {"2025-07-29"}
    is_gap = np.isin(np.arange(10), [2, 9])
    assert (
        plan.forecast["AN"].tolist() == np.where(is_gap, plain.forecast["AN"][1:11], 200).tolist()
    )
    assert (
        plan.forecast_sd["AN"].tolist()
        == np.where(is_gap, plain.forecast_sd["AN"][1:11], 30).tolist()
    )
    assert plan.forecast["CS"][:13].tolist() == plain.forecast["CS"][1:].tolist()


def test_a_forecast_for_one_week_stands_beside_weekly_sales():
    sales = sales_of({"A": np.full(20, 70), "B": np.full(20, 7)}, step="7D")
    plan = planned(sales, {"time_unit": "week"}, forecast=own_forecast(["2025-10-27"], item="A"))
    assert plan.forecast["A"].tolist() == [70, 200, 70, 70, 70, 70]


def test_a_forecast_for_some_days_stands_beside_drivers():
    is_on = np.arange(100) % 10 == 3
    sales = driven(dict.fromkeys("AB", 50 * np.resize(WEEK, 100) * 3.0**is_on), 90, deal=is_on)
    forecast = own_forecast([sales.date[91]], item="A")
    plan = planned(sales, driver="deal", forecast=forecast)
    assert plan.forecast["A"][1] == 200
    assert plan.forecast["A"][3] == planned(sales, driver="deal").forecast["A"][3] > 100
