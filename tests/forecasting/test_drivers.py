"""Made-up sales with known effects, through the public interface."""

import numpy as np
import pandas as pd
import pytest

import pyomo_models as pm
from tests.shop import TERMS, WEEK, driven, explained, planned

DAYS = 364
#: One week in five has a promotion, and so does the third coming day.
PROMOTION = np.append(np.arange(DAYS) // 7 % 5 == 2, np.arange(14) == 2)
ORDINARY = 30 * np.resize(WEEK, DAYS + 14)
RNG = np.random.default_rng(0)
PRICES = RNG.choice([2.0, 2.0, 2.0, 1.8, 1.5, 2.2], DAYS + 14)
HEAT = RNG.normal(15, 5, DAYS + 14).round(1)


def effects_of(result):
    return {own["driver"]: own for own in result["effects"]}


def test_known_effects_are_recovered_and_applied(command):
    means = ORDINARY * 3.0**PROMOTION * (PRICES / 2) ** -2 * np.exp(0.02 * HEAT)
    sales = driven({"A": means}, DAYS, promo=PROMOTION, shelf_price=PRICES, temperature=HEAT)
    (result,) = explained(command, sales, "promo", "shelf_price", "temperature").values()
    effects = effects_of(result)
    assert effects["promo"]["factor"] == pytest.approx(3, rel=0.04)
    assert effects["promo"]["text"].endswith(f"times, from {PROMOTION[:DAYS].sum()} past days")
    assert effects["shelf_price"]["factor"] == pytest.approx(0.9**-2, rel=0.03)
    assert effects["temperature"]["change"] == "for each 5 more"
    assert effects["temperature"]["factor"] == pytest.approx(np.exp(0.1), rel=0.02)
    forecast = [own["demand"] for own in result["policy"]["periods"]]
    assert forecast == pytest.approx(means[DAYS:], rel=0.12)


@pytest.mark.parametrize("stock", [1.15, 0.9])
def test_an_effect_is_recovered_behind_sold_out_days(command, stock):
    """With the smaller stock, four promoted days in five sell out."""
    means = ORDINARY * 3.0**PROMOTION
    sales = driven(dict.fromkeys("ABC", means), DAYS, promo=PROMOTION)
    on_the_shelf = np.tile(np.where(PROMOTION, stock * means, np.inf).round(), 3)
    sales["sold_out"] = sales.sold >= on_the_shelf
    sales["sold"] = np.minimum(sales.sold, on_the_shelf)
    for result in explained(command, sales, "promo").values():
        assert effects_of(result)["promo"]["factor"] == pytest.approx(3, rel=0.05)
        assert result["policy"]["periods"][2]["demand"] == pytest.approx(means[DAYS + 2], rel=0.1)


def test_the_level_is_back_at_once_after_a_first_promotion():
    promotion = (np.arange(70) >= 49) & (np.arange(70) < 56)
    sales = driven({"A": ORDINARY[:70] * 4.0**promotion}, 56, promo=promotion)
    assert planned(sales, driver="promo").forecast["A"].mean() == pytest.approx(30, rel=0.08)


def chain(factors, new_in):
    """Each (shop, item) has promotions with its factor, and `new_in` has only the coming one."""
    frames = []
    for seed, ((shop, item), factor) in enumerate(factors.items()):
        flags = np.roll(PROMOTION, 7 * (seed % 5))
        flags[DAYS:] = False
        if (shop, item) == new_in:
            flags = PROMOTION & (np.arange(DAYS + 14) >= DAYS)
        own = driven({item: ORDINARY * factor**flags}, DAYS, seed, promo=flags)
        frames.append(own.assign(store=shop))
    return pd.concat(frames)


def test_a_first_promotion_borrows_from_the_same_item_elsewhere(command):
    factors = {(shop, item): 1.5 for shop in "NS" for item in "BCDE"}
    sales = chain(factors | {("N", "A"): 4.0, ("S", "A"): 4.0}, ("N", "A"))
    results = explained(command, sales, "promo", flags=["--by", "store"])
    new, known = (effects_of(results[key])["promo"] for key in (("A", "N"), ("A", "S")))
    assert (new["factor"], new["learnt_from"]) == (pytest.approx(4, rel=0.15), "other shops")
    assert new["high"] / new["low"] > known["high"] / known["low"]
    alone = explained(command, sales, "promo", flags=["--by", "store", "--where", "store=N"])
    assert len(alone) == 5
    assert all(result == results[key] for key, result in alone.items())


def test_an_item_never_promoted_borrows_from_its_shop_with_a_wider_spread(command):
    factors = {("N", item): own for item, own in zip("ABCDEF", [1, 2, 3, 2.5, 3.5, 4], strict=True)}
    factors |= {("S", item): 1.3 for item in "GHIJK"}
    result = explained(command, chain(factors, ("N", "A")), "promo", flags=["--by", "store"])
    effect = effects_of(result["A", "N"])["promo"]
    assert 2.3 < effect["factor"] < 3.5 and effect["learnt_from"] == "other items"
    ordinary, promoted = result["A", "N"]["policy"]["periods"][1:3]
    assert promoted["demand_sd"] / promoted["demand"] > ordinary["demand_sd"] / ordinary["demand"]


@pytest.mark.parametrize(
    "useless",
    [
        np.random.default_rng(5).normal(size=DAYS + 14),
        np.random.default_rng(6).random(DAYS + 14) < 0.3,
        np.full(DAYS + 14, 7.0),
        np.ones(DAYS + 14, bool),
        np.arange(DAYS + 14) == 100,
        np.where(np.arange(DAYS + 14) == 100, "fair", ""),
        np.full(DAYS + 14, np.nan),
    ],
)
def test_a_useless_driver_hardly_changes_a_forecast(useless):
    sales = driven(dict.fromkeys("ABC", ORDINARY), DAYS, extra=useless)
    ours, plain = planned(sales, driver="extra"), planned(sales.dropna(subset="sold"))
    for column in ("forecast", "forecast_sd"):
        assert np.stack(ours[column]) == pytest.approx(np.stack(plain[column]), rel=0.02)


def test_two_copies_of_a_column_count_once():
    sales = driven({"A": ORDINARY * 3.0**PROMOTION}, DAYS, promo=PROMOTION, copy=PROMOTION)
    once, twice = (planned(sales, driver=own).forecast["A"] for own in ("promo", ["promo", "copy"]))
    assert twice == pytest.approx(once, rel=0.01)


@pytest.mark.parametrize("factor", [0, 100, 0.01])
@pytest.mark.parametrize("day", [DAYS - 3, DAYS + 1])
def test_a_mistyped_price_is_named_and_not_believed(factor, day):
    prices = PRICES.copy()
    prices[day] = prices[day - 1]
    sales = driven({"A": ORDINARY * (prices / 2) ** -2}, DAYS, shelf_price=prices)
    right = planned(sales, driver="shelf_price")
    sales.loc[day, "shelf_price"] *= factor
    wrong = planned(sales, driver="shelf_price")
    assert wrong.forecast["A"].tolist() == right.forecast["A"].tolist()
    assert f"row {day}, column 'shelf_price'" in wrong.warnings["A"]


@pytest.mark.parametrize(
    "name, past, coming, most", [("price", PRICES, 0.4, 2.4), ("heat", HEAT, 90, 1.8)]
)
def test_an_effect_is_not_carried_far_beyond_the_past(name, past, coming, most):
    """Carried all the way, these would give 25 times and 9 times the ordinary demand."""
    lifts = (PRICES / 2) ** -2 if name == "price" else np.exp(0.03 * (HEAT - 15))
    values = np.where(np.arange(DAYS + 14) == DAYS + 3, coming, past)
    plan = planned(driven({"A": ORDINARY * lifts}, DAYS, **{name: values}), driver=name)
    assert 1.3 < plan.forecast["A"][3] / ORDINARY[DAYS + 3] < most
    assert "far beyond its past values" in plan.warnings["A"]


def test_a_promotion_that_no_item_ever_had_gets_a_warning():
    sales = driven({"A": ORDINARY}, DAYS, promo=np.arange(DAYS + 14) == DAYS + 1)
    assert "no past sales show its effect" in planned(sales, driver="promo").warnings["A"]


def test_each_word_of_a_category_has_its_own_effect(command):
    words = np.random.default_rng(1).choice(["", "", "", "Flyer", "flyer ", "TV"], DAYS + 14)
    means = ORDINARY * np.select([words == "TV", words != ""], [3.0, 1.5], 1.0)
    effects = effects_of(explained(command, driven({"A": means}, DAYS, how=words), "how")["A"])
    factors = {name.casefold(): own["factor"] for name, own in effects.items()}
    assert factors == pytest.approx({"how flyer": 1.5, "how tv": 3.0}, rel=0.06)


def test_the_day_before_a_flag_and_a_closure_with_it_are_learnt():
    is_holiday = np.arange(DAYS + 14) % 23 == 1
    means = ORDINARY * ~is_holiday * 1.6 ** np.roll(is_holiday, -1)
    plan = planned(driven(dict.fromkeys("ABC", means), DAYS, holiday=is_holiday), driver="holiday")
    assert is_holiday[DAYS + 5]
    assert plan.forecast["A"] == pytest.approx(means[DAYS:], rel=0.12)


def test_days_with_no_row_do_not_make_a_driver_cause_the_sales(command):
    """A slow mover's file has no row, and so no flag, for a day on which nothing sold."""
    means = {
        name: ORDINARY / 30 * 2.0 ** np.roll(PROMOTION, 7 * k) for k, name in enumerate("ABCDE")
    }
    flags = np.concatenate([np.roll(PROMOTION, 7 * k) for k in range(5)])
    sales = driven(means, DAYS).assign(promo=flags)
    results = explained(command, sales[sales.sold > 0], "promo")
    assert effects_of(results["A"])["promo"]["factor"] == pytest.approx(2, rel=0.15)


def test_the_unit_of_one_item_changes_no_forecast():
    sales = driven(dict.fromkeys("ABC", ORDINARY * 2.0**PROMOTION), DAYS, promo=PROMOTION)
    in_kilograms = sales.assign(sold=sales.sold * 0.3712)
    in_grams = in_kilograms.assign(sold=in_kilograms.sold * np.where(sales["item"] == "A", 1000, 1))
    before, after = (planned(own, driver="promo").forecast for own in (in_kilograms, in_grams))
    assert after["A"] == pytest.approx(1000 * before["A"], rel=2e-3)
    assert after["B"] == pytest.approx(before["B"], rel=2e-3)


def test_a_backtest_orders_what_each_morning_would_have_and_sees_no_later_sale():
    means = ORDINARY * 3.0**PROMOTION * (PRICES / 2) ** -2
    sales = driven(dict.fromkeys("AB", means), 133, promo=PROMOTION, price=PRICES).dropna()
    start, later = sales.date[118], sales.date[124]
    choices = {"defaults": TERMS, "driver": ["promo", "price"], "country": "DE"}

    def orders(frame):
        items = pd.DataFrame({"name": ["A", "B"]})
        ledger = pm.backtest(items, frame, start=start, rules="stochastic", **choices)
        assert any("flatters the weather" in note for note in ledger.attrs["notes"])
        return ledger.pivot_table("order_quantity", "date", "name").to_numpy()

    ours = orders(sales)
    changed = orders(sales.assign(sold=sales.sold * np.where(sales.date >= later, 3, 1)))
    assert (changed[:7] == ours[:7]).all() and (changed[7:] != ours[7:]).any()
    choices.pop("defaults")
    plan = planned(sales, items=pd.DataFrame({"name": ["A", "B"]}), today=start, **choices)
    assert plan.order_now.tolist() == ours[0].tolist()
