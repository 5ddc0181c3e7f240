"""Forecasts from seeded sales, against the demand that drew them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pyomo_models.forecasting.censoring import demand_beyond
from tests.shop import WEEK, planned, poisson, sales_of


def test_the_level_the_weekdays_and_the_spread_are_found():
    plan = planned(sales_of({f"item {k}": poisson(50, 140, k) for k in range(6)}))
    forecast, spread = (
        np.mean(plan[name].tolist(), axis=0) for name in ("forecast", "forecast_sd")
    )
    assert forecast[:7] == pytest.approx(50 * WEEK, rel=0.04)
    assert spread[:7] == pytest.approx(np.sqrt(50 * WEEK), rel=0.12)
    assert set(plan.order_date) == {"2025-10-20"}


def test_the_forecast_follows_a_lasting_change_but_not_a_spike():
    steady = poisson(40, 98)
    spiked, moved = steady.copy(), steady.copy()
    spiked[[5, -3]], moved[-14:] = 1500, 2 * steady[-14:]
    means = planned(sales_of({"spiked": spiked, "moved": moved})).forecast.map(np.mean)
    assert means["spiked"] == pytest.approx(40, rel=0.12)
    assert means["moved"] == pytest.approx(80, rel=0.15)


@pytest.mark.parametrize("day", [0, 5, 10, 16])
def test_an_opening_sale_does_not_become_a_weekly_peak(day):
    opening, market = np.full(70, 40.0), np.full(70, 3.0)
    opening[day], market[5::7] = 1500, 100
    forecast = planned(sales_of({"opening": opening, "market": market})).forecast
    assert forecast["opening"][:7] == pytest.approx([40] * 7, rel=0.12)
    assert forecast["market"][:7] == pytest.approx([3, 3, 3, 3, 3, 100, 3], rel=0.12)


@pytest.mark.parametrize("has_rows", [True, False])
@pytest.mark.parametrize("items", [1, 5])
def test_closed_days_are_not_low_demand(items, has_rows):
    open_days = np.full(83, 20.0)
    open_days[6::7] = open_days[65:69] = 0 if has_rows else np.nan
    plan = planned(sales_of(dict.fromkeys("ABCDE"[:items], open_days)))
    # The sales end on a Saturday.
    assert plan.forecast["A"][:7] == pytest.approx([0] + [20] * 6, rel=0.04)


@pytest.mark.parametrize("has_zeros", [True, False])
@pytest.mark.parametrize("mean", [0.1, 0.4])
def test_a_shop_of_one_slow_mover_keeps_its_days_of_no_demand(mean, has_zeros):
    demand = 1.0 * np.random.default_rng(1).poisson(mean, (300, 30))
    sales = sales_of(demand if has_zeros else np.where(demand, demand, np.nan))
    plan = planned(sales.assign(store=sales["item"], item="saffron"), by="store")
    assert plan.forecast.map(np.mean).mean() == pytest.approx(mean, rel=0.2)


def test_a_new_item_borrows_the_weekdays_and_its_earlier_zeros_do_not_count():
    series = {f"old {k}": poisson(60, 84, k) for k in range(5)}
    series["new"] = np.append(np.zeros(81), np.rint(30 * WEEK[-3:]))
    new = planned(sales_of(series)).loc["new"]
    assert new.forecast[:7] == pytest.approx(30 * WEEK, rel=0.1)
    assert "only 3 days" in new.warnings


def test_an_item_that_has_stopped_or_never_sold_gets_no_order():
    stopped = np.append(poisson(20, 60), np.zeros(24))
    plan = planned(sales_of({"live": poisson(20, 84), "stopped": stopped, "never": np.zeros(84)}))
    assert plan.order_now.astype(bool).to_dict() == {"live": True, "stopped": False, "never": False}
    assert set(plan.status) == {"feasible"}
    assert "nothing since 2025-07-31" in plan.warnings["stopped"]
    assert "never sold" in plan.warnings["never"]


def test_an_item_that_has_not_sold_yet_takes_its_own_demand():
    items = pd.DataFrame({"name": ["live", "launch", "unlisted"], "demand": 500})
    plan = planned(sales_of({"live": poisson(20, 28), "launch": np.zeros(28)}), items=items)
    assert plan.order_now["live"] < 60 and plan.order_now[["launch", "unlisted"]].min() > 500


def test_fractions_mean_weighed_goods_unless_they_are_rare():
    loaves = poisson(20, 84)
    loaves[40] += 0.5
    plan = planned(sales_of({"cheese": poisson(20, 84) * 0.0371, "loaves": loaves}))
    assert plan.order_now["cheese"] % 1 and not plan.order_now["loaves"] % 1
    assert plan.forecast["cheese"].mean() == pytest.approx(0.742, rel=0.08)


@pytest.mark.parametrize(
    ("column", "marks"),
    [("sold_out", (1, 0)), ("Hours out of stock", (4, 0)), ("closing stock", (0, 3))],
)
def test_the_mean_is_recovered_with_a_third_of_days_sold_out(column, marks):
    demand = np.random.default_rng(2).poisson(5, (120, 30))
    sales = sales_of({f"item {k}": np.minimum(demand[:, k], 6) for k in range(30)})
    assert 0.33 < (demand >= 6).mean() < 0.4 and sales.sold.mean() < 4.6
    plan = planned(sales.assign(**{column: np.where(demand.ravel() >= 6, *marks)}))
    assert plan.forecast.map(np.mean).mean() == pytest.approx(5, rel=0.05)


def test_an_item_that_always_sells_out_gets_a_bounded_guess_and_a_warning():
    plan = planned(sales_of({"pies": np.full(400, 10.0)}).assign(sold_out="yes"))
    assert 10 < plan.forecast["pies"].mean() <= 21 and "is a guess" in plan.warnings["pies"]


@pytest.mark.parametrize(("sold", "mean", "dispersion"), [(6, 5, 2), (1, 0.4, 1.5), (30, 20, 4)])
def test_the_demand_beyond_the_sales_is_the_tails_mean_and_variance(sold, mean, dispersion):
    given = [np.array([1.0 * value]) for value in (sold, mean, dispersion)]
    counted = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    for is_count, demand in (
        (True, counted),
        (False, stats.gamma(mean / dispersion, 0, dispersion)),
    ):
        first, second = (
            demand.expect(lambda x, n=n: x**n, lb=sold, conditional=True) for n in (1, 2)
        )
        found = np.ravel(demand_beyond(*given, np.array([is_count])))
        assert found == pytest.approx([first, second - first**2], rel=1e-5)


@pytest.mark.parametrize(("step", "cycle"), [("W-MON", 52), ("MS", 12)])
def test_two_years_of_longer_periods_give_a_yearly_pattern(step, cycle):
    pattern = 400 * (1 + 0.5 * np.sin(2 * np.pi * np.arange(3 * cycle) / cycle))
    sold = 1.0 * np.random.default_rng(3).poisson(pattern[: 2 * cycle])
    terms = {"shelf_life": "100 days", "lead_time": 0, "periods": cycle, "holding_cost": 0.001}
    plan = planned(sales_of({"A": sold}, "2023-05-01", step), terms)
    assert plan.forecast["A"] == pytest.approx(pattern[2 * cycle :], rel=0.2)
    assert plan.forecast_sd["A"].mean() < 40
    shorter = planned(sales_of({"A": sold[cycle // 2 :]}, "2023-05-01", step), terms)
    assert np.ptp(shorter.forecast["A"][5:]) < 40


def test_last_years_holidays_are_expected_again():
    sales = sales_of(dict.fromkeys("ABC", np.full(470, 100.0)), "2024-01-01")
    # Good Friday fell on 29 March in 2024 and on 18 April in 2025.
    sales.loc[sales.date.isin(pd.to_datetime(["2024-03-29", "2024-04-20"])), "sold"] = 0
    sales.loc[sales.date == "2024-03-30", "sold"] = 200
    plan = planned(sales, today="2025-04-15")
    assert plan.forecast["A"][:7] == pytest.approx([100, 100, 100, 0, 200, 100, 100], rel=0.03)
    assert "to be closed on 2025-04-18" in plan.warnings["A"]


def test_a_gap_before_today_is_no_evidence_and_is_told():
    plan = planned(sales_of({"A": np.full(56, 20.0)}), today="2025-08-20")
    assert plan.forecast["A"] == pytest.approx(20) and plan.order_date["A"] == "2025-08-20"
    assert "sales end with 2025-07-27" in plan.warnings["A"]


def test_half_a_last_day_is_told():
    sold = np.append(poisson(200, 56), 30)
    assert "--today 2025-07-28 leaves it out" in planned(sales_of({"A": sold})).warnings["A"]


def test_a_shop_is_forecast_as_from_a_file_of_its_own_in_any_order():
    shops = {
        name: sales_of({item: poisson(mean, 70, mean + k) for k, item in enumerate("AB")})
        for name, mean in (("North", 5), ("South", 40))
    }
    both = pd.concat(own.assign(store=name) for name, own in shops.items())
    plan = planned(both.sample(frac=1, random_state=0), by="store")
    for name, own in shops.items():
        alone, together = planned(own), plan[plan.store == name].sort_index()
        assert alone.objective.tolist() == together.objective.tolist()


@pytest.mark.parametrize("terms", [{}, {"order_cost": 30, "shelf_life": 30}, {"lead_time": 12}])
def test_a_longer_forecast_does_not_change_todays_order(terms):
    sales = sales_of({"A": poisson(20, 84)})
    usual, longer = (planned(sales, terms | more).order_now["A"] for more in ({}, {"periods": 150}))
    assert usual == pytest.approx(longer, rel=0.15)


def test_another_period_length_is_refused():
    plan = planned(
        sales_of({"A": poisson(20, 28)}), items=pd.DataFrame({"item": ["A"], "period_length": 2})
    )
    assert plan.status["A"] == "invalid" and "period_length is not the day" in plan.message["A"]


def test_the_forecast_is_written_for_a_schedule_and_gives_the_same_order_again(command, saved):
    demands = {"+Milk": poisson(20, 56), "Brie": poisson(20, 56) / 37, "Slow": poisson(0.2, 56)}
    sales = sales_of(demands).assign(store="North")
    terms = ["--set", "unit_cost=1", "price=3", "shelf_life=9 days", "order_cost=0"]
    items = saved("name,min_order\n+Milk,\nBrie,\nSlow,2\n")
    flags = [items, *terms, "--by", "store", "--format", "json"]
    sold = saved(sales.to_csv(index=False), "sales.csv")
    history = ["--history", sold, "--write-forecast", "fc.csv"]
    first = command("solve", *history, "--model", "stochastic", *flags).json
    schedules = command("solve", "--forecast", "fc.csv", *flags).json
    again = command(
        "solve", "--forecast", "fc.csv", "--model", "stochastic", *flags, "--set", "method=quick"
    )
    for ours, schedule, same in zip(first, schedules, again.json, strict=True):
        demands = [[p["demand"] for p in own["policy"]["periods"]] for own in (ours, schedule)]
        assert schedule["model"] == "schedule" and demands[0] == demands[1]
        assert same["policy"] == ours["policy"] and same["warnings"] == ours["warnings"]
    assert len(first[0]["policy"]["periods"]) < len(first[2]["policy"]["periods"])
    assert first[1]["policy"]["order_now"] % 1


def test_a_history_beside_a_forecast_shows_that_the_goods_are_weighed():
    days = pd.date_range("2025-07-28", periods=14)
    forecast = pd.DataFrame({"item": "A", "date": days, "forecast": 0.6, "forecast_sd": 0.1})
    plan = planned(sales_of({"A": poisson(20, 56) / 37}), forecast=forecast)
    assert 0.6 < plan.order_now["A"] < 1


def test_a_mistyped_year_is_told_and_teaches_no_holidays():
    stray = sales_of({"A": [3.0]}, "2022-06-01")
    plan = planned(pd.concat([stray, sales_of({"A": poisson(20, 90)})]))
    assert plan.forecast["A"].mean() == pytest.approx(20, rel=0.08)
    assert any("no sales between 2022-06-01 and 2025-06-02" in n for n in plan.attrs["notes"])


def test_a_start_before_the_history_is_refused(command, saved):
    sales = saved(sales_of({"A": poisson(20, 9)}).to_csv(index=False))
    ran = command(
        "solve", "--history", sales, "--model", "stochastic", "--set", "start_date=2020-01-01"
    )
    assert ran.status == 2 and "none of its periods is over" in ran.err


def test_an_item_that_is_long_out_of_stock_keeps_its_forecast_and_is_told():
    sales = sales_of({"A": poisson(20, 90), "B": np.append(np.full(60, 9.0), np.zeros(30))})
    plan = planned(sales.assign(closing_stock=np.where(sales.sold, 5, 0)))
    assert plan.forecast["B"].mean() == pytest.approx(9, rel=0.02)
    assert "out of stock since 2025-07-31" in plan.warnings["B"]
