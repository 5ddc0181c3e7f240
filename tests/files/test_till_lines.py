"""Till lines in the layouts of some tools, and columns that only look like the units sold."""

import numpy as np
import pandas as pd
import pytest

import pyomo_models as pm
from tests.files.till_shapes import DAYS, PRICES, ZONE, known_lines
from tests.shop import planned

LINES = known_lines().assign(
    time=lambda own: own.day + pd.to_timedelta((3600 * (9 + own.hours)).round(), "s"),
    money=lambda own: own.units * own["name"].map(PRICES),
    ticket=lambda own: 1000 + own.index // 2,
)
ITEMS = pd.DataFrame({"name": list(PRICES), "price": list(PRICES.values())})
TOTALS = LINES.groupby(["day", "name"], as_index=False).units.sum()
CLEAN = TOTALS.set_axis(["date", "name", "sold"], axis=1)
BARE = pd.DataFrame({"Date": LINES.time, "Item": LINES["name"]})


def forecasts(history, **choices):
    return planned(history, items=ITEMS, **choices).forecast.map(list).to_dict()


def ledger():
    columns = {"In Qty": 0, "Out Qty": -LINES.units, "Balance Qty": 90, "Valuation Rate": 0.5}
    sales = BARE.assign(**columns, **{"Voucher Type": "Sales Invoice"})
    bought = {"In Qty": 40, "Out Qty": 0, "Voucher Type": "Purchase Receipt"}
    return pd.concat([sales, sales[::20].assign(**bought)])


def shopify():
    orders = pd.DataFrame({"Name": "#" + LINES.ticket.astype(str), "Created at": LINES.time})
    orders["Financial Status"] = np.where(LINES.index % 2, "", "paid")
    orders = orders.assign(**{"Lineitem quantity": LINES.units, "Lineitem name": LINES["name"]})
    voided = orders[:40].replace("paid", "voided").assign(Name=lambda own: own.Name + "9")
    return pd.concat([orders, voided])


LAYOUTS = {
    "erpnext": ledger,
    "shopify": shopify,
    "autogluon": lambda: TOTALS.set_axis(["timestamp", "item_id", "target"], axis=1).assign(
        scaled_price=0.9, promotion_email=0
    ),
    "takings and a count": lambda: BARE.assign(Sales=LINES.money, Anz=LINES.units),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tools_layout_gives_the_forecast_of_the_clean_totals(layout):
    plan = planned(LAYOUTS[layout](), items=ITEMS)
    assert plan.forecast.map(list).to_dict() == forecasts(CLEAN)
    assert "added up" not in " ".join(plan.warnings.fillna(""))


def test_a_ledgers_transfers_are_questioned():
    moved = ledger()[:300:30].assign(**{"Out Qty": -30, "Voucher Type": "Stock Entry"})
    warnings = " ".join(planned(pd.concat([ledger(), moved]), items=ITEMS).warnings)
    assert "'Stock Entry'" in warnings and "--where 'Voucher Type!=" in warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"Member_number": np.random.default_rng(0).integers(1000, 5000, len(LINES))},
        {"Tisch": np.random.default_rng(0).integers(1, 20, len(LINES))},
        {"Lfd": LINES.ticket},
        {"Sales": LINES["name"].map(PRICES), "is_deleted": 1 * (LINES.index % 7 == 0)},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_a_number_that_counts_nothing_is_not_taken_for_units(columns):
    with pytest.raises(pm.InputError, match="--default sold=1"):
        forecasts(BARE.assign(**columns))


def test_a_row_of_units_under_the_header_does_not_hide_the_count():
    sales = BARE.assign(Count=LINES.units, Sales=LINES.money)
    units = pd.DataFrame({"Count": ["pcs"], "Sales": "EUR"})
    assert forecasts(pd.concat([units, sales])[sales.columns]) == forecasts(CLEAN)


def test_the_only_number_is_taken_with_a_question():
    plan = planned(BARE.assign(Abverkauf=LINES.units), items=ITEMS)
    assert plan.forecast.map(list).to_dict() == forecasts(CLEAN)
    assert "--column sold=Abverkauf" in " ".join(plan.attrs["notes"])


def test_a_flag_beside_single_sales_is_no_file_of_stock_flags():
    sales = BARE.loc[LINES.index.repeat(LINES.units)].assign(Takeaway="yes")
    halves = [sales[sales.Date < DAYS[9]], sales[sales.Date >= DAYS[9]]]
    assert forecasts(halves, terms={"sold": 1}) == forecasts(CLEAN)


@pytest.mark.parametrize(
    ("label", "inside", "outside"),
    [("In stock", True, False), ("available", 1, 0), ("sold_out", "no", "yes")],
)
def test_a_file_of_flags_is_as_good_as_their_column(label, inside, outside):
    is_out = (CLEAN["name"] == "Rye") & (CLEAN.date >= DAYS[14])
    sales = CLEAN.assign(sold=CLEAN.sold.mask(is_out, 0))
    flags = CLEAN[["date", "name"]].assign(**{label: np.where(is_out, outside, inside)})
    assert forecasts([sales, flags]) == forecasts(sales.assign(sold_out=is_out)) != forecasts(sales)


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%dT%H:%M:%S.%fZ", "%d.%m.%Y, %H:%M UTC", "%b %d, %Y %I:%M %p +0000"]
)
def test_a_long_files_stamps_are_read_as_a_short_ones(tmp_path, layout):
    nights = (LINES.time + pd.Timedelta(hours=8)).dt.tz_localize(ZONE).dt.tz_convert("UTC")
    BARE.assign(Date=nights.dt.strftime(layout), Qty=LINES.units).to_csv(
        path := tmp_path / "sales.csv", index=False
    )
    assert forecasts(path, time_zone=ZONE, day_starts="04:00") == forecasts(CLEAN)


def test_a_mapping_keeps_the_clock_and_the_units_of_a_row(command):
    nights = (LINES.time + pd.Timedelta(hours=8)).dt.tz_localize(ZONE).dt.tz_convert("UTC")
    BARE.assign(Date=nights).loc[LINES.index.repeat(LINES.units)].to_csv("sales.csv", index=False)
    CLEAN.to_csv("clean.csv", index=False)
    terms = ["--time-unit", "day", "--set", "order_cost=5", "holding_cost=1"]
    flags = ["--time-zone", ZONE, "--day-starts", "4", "--default", "sold=1", *terms]
    command("solve", "--history", "sales.csv", *flags, "--inspect", "--output", "till.toml")
    mapped, clean = (
        {own["name"]: own["objective"] for own in command("solve", *words, "--format", "json").json}
        for words in (["--mapping", "till.toml"], ["--history", "clean.csv", *terms])
    )
    assert mapped == pytest.approx(clean)


def test_neuralprophets_quantiles_give_the_spread():
    # A normal distribution has 90% within 1.645 deviations.
    ends = {"yhat1 5.0%": 100 - 32.9, "yhat1 95.0%": 100 + 32.9}
    forecast = pd.DataFrame({"ds": DAYS, "y": None, "yhat1": 100, **ends, "trend": 90})
    plan = planned(None, items=ITEMS[:1], forecast=forecast)
    assert plan.forecast_sd["Rye"] == pytest.approx(20, rel=0.001)


@pytest.mark.parametrize(("pack", "warns"), [(24, True), (12, False)])
def test_a_pack_that_is_larger_than_the_capacity_gets_a_warning(pack, warns):
    warnings = planned(CLEAN, {"pack_size": pack, "capacity": 12}, items=ITEMS).warnings["Rye"]
    assert ("larger than its capacity" in warnings) is warns
