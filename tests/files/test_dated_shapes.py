"""Forecasts and histories as tools write them."""

import datetime

import pytest

from pyomo_models.errors import InputError
from pyomo_models.inputs.mapping import reading_from
from pyomo_models.inputs.reading import read_files
from pyomo_models.messages import in_words


@pytest.fixture
def read(saved):
    def entry(text, role="forecast", **choices):
        reading = reading_from({role: saved(text, "f.csv"), **choices})
        return read_files([], reading.with_values_read()).entries[0]

    return entry


def rows(header, *cells, first=datetime.date(2026, 3, 1)):
    days = (first + datetime.timedelta(k) for k in range(len(cells)))
    return f"item,ds,{header}\n" + "".join(
        f"Milk,{d},{c}\n" for d, c in zip(days, cells, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        rows("y,yhat,yhat_lower", "7,6,1", ",10,1", ",12,1"),
        rows("demand,forecast", "7,6", ",10", ",12"),
        rows("Sales,Estimate", "7,", ",10", ",12"),
        rows("actual,pred", "7,NA", "NA,10", "NA,12"),
        rows("Actual,Mine", "7,6", ",10", ",12"),
        rows("value,.key", "7,actual", "10,prediction", "12,prediction"),
        rows("units,is_forecast", "7,False", "10,True", "12,True"),
        rows(
            "AutoARIMA,AutoARIMA-lo-80,AutoARIMA-hi-80",
            "10,1,20",
            "12,1,20",
            first=datetime.date(2026, 3, 2),
        ),
        rows("p10,p50,p90", "1,10,20", "1,12,20", first=datetime.date(2026, 3, 2)),
        rows("cutoff,y,Mine", "2026-02-28,7,6", "2026-03-01,7,10", "2026-03-01,7,12"),
        "item,type,2026-03-01,2026-03-02,2026-03-03\nMilk,Actual,7,,\nMilk,Forecast,6,10,12\n",
        "ds,yhat\n2026-03-02 08:00,4\n2026-03-02 09:00,6\n2026-03-03 08:00,12\n",
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_the_forecast_is_found_and_its_past_is_left_out(read, text):
    entry = read(text)
    assert (entry.values["start_date"], entry.values["forecast"]) == ("2026-03-02", [10, 12])
    assert entry.warnings == ()


def test_a_doubt_about_the_forecasts_column_or_its_past_is_said(read):
    assert "--column forecast=Mine" in str(read(rows("Sales,Mine", "7,10", "7,12")).warnings[0])
    assert "--today sets it" in str(read(rows("y,yhat", "7,10", "7,12")).warnings[0])
    assert read(rows("y,price", "7,10", "7,12")).warnings == ()
    with pytest.raises(InputError, match="'AutoETS' and 'Naive' could each be"):
        read(rows("y,AutoETS,Naive", "7,10,9"))
    with pytest.raises(InputError, match="--unit date=day"):
        read("id,F1,F2\nMilk,1,2\n")


def test_a_past_whose_end_is_not_shown_is_not_planned_for_in_silence(read, saved):
    prophet = rows("yhat,trend_lower,trend_upper", *["10,9,9"] * 40, "10,8,11")
    assert "Prophet's fitted past" in str(read(prophet).warnings[0])
    assert read(prophet, today="2026-04-10").warnings == ()
    history = saved(rows("y", 7, 7, 7), "h.csv")
    assert "sales until 2026-03-03" in str(
        read(rows("yhat", *[10] * 6), history=history).warnings[-1]
    )


@pytest.mark.parametrize(
    ("periods", "today", "forecast"),
    [
        (("2026-W10", "2026-W11"), "2026-03-05", [4 * 10 + 3 * 20, 4 * 20]),
        (("2026-04", "2026-05"), "2026-04-16", [35 + 70, 70]),
        (("2026-03-02", "2026-03-03"), "2026-03-01", [0, 70, 140]),
    ],
)
def test_today_may_lie_within_a_period_or_before_the_first(read, periods, today, forecast):
    entry = read("item,date,forecast\nMilk,{},70\nMilk,{},140\n".format(*periods), today=today)
    assert entry.values["start_date"] == today
    assert entry.values["forecast"] == pytest.approx(forecast)


def test_a_forecasts_fault_names_its_own_row(read):
    assert "f.csv, row 3, column 'yhat'" in str(read(rows("yhat", 1, "x", 3)).fault)
    assert "f.csv, row 3, column 'yhat'" in str(
        read(rows("yhat", 1, "9000000000000000000", 3)).fault
    )


def test_today_leaves_later_sales_out_of_a_history(read):
    assert read(rows("sold", 4, 6, 90), "history", today="2026-03-03").values["demand"].value == 5


@pytest.mark.parametrize(
    ("heading", "cells", "demand", "words"),
    [
        ("sold out", ("6,no", "0,yes", "4,yes", "0,no"), 10 / 3, "Its real demand is higher"),
        ("status", ("6,ok", "0,Out of stock", "4,ok", "2,"), 4, "leaves out 1 day"),
        ("in_stock", ("6,1", "0,0", "4,1", "2,1"), 4, "leaves out 1 day"),
        ("stockout_hours", ("6,0", "0,16", "4,0", "0,1"), 10 / 3, "leaves out 1 day"),
        ("closing stock", ("6,3", "0,0", "4,0", "2,9"), 3, "sold out in 2 days"),
    ],
)
def test_days_that_are_sold_out_are_not_averaged_in_silence(read, heading, cells, demand, words):
    entry = read(rows(f"sold,{heading}", *cells), "history")
    assert entry.values["demand"].value == pytest.approx(demand) and words in in_words(
        entry.warnings
    )


def test_a_row_of_totals_does_not_turn_flags_into_hours(read):
    text = rows("sold,stockout", "6,0", "0,1", "0,1", "4,0") + "Total,,10,2\n"
    assert read(text, "history").values["demand"].value == 5


@pytest.mark.parametrize(
    ("sales", "demand", "words"),
    [
        ([5] * 30 + [0] * 120, 0, "taken to have no demand"),
        ([5] * 60 + [0] * 40, 3, "nothing since 2026-04-29"),
        (([1] + [0] * 19) * 5, 0.05, ""),
    ],
)
def test_an_item_that_has_stopped_selling_says_so_and_a_slow_one_does_not(
    read, sales, demand, words
):
    entry = read(rows("sold", *sales), "history")
    assert entry.values["demand"].value == pytest.approx(demand)
    assert words in str(entry.warnings[0]) if words else entry.warnings == ()


def test_hours_in_a_column_of_their_own_add_up(read):
    hours = "".join(f"2026-03-0{day},{hour},2,1\n" for day in (1, 2, 3) for hour in range(8, 13))
    assert read("date,hour,Milk,Cream\n" + hours, "history").values["demand"].value == 10
