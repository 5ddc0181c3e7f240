"""Writes the files of a made-up chain whose items differ as a grocer's do.

Shelf lives run from 2 to 14 days, and sales from under 1 to over 100 a day. Lead times, packs,
delivery days and order costs are mixed. Sales follow the weekday, and vary more than a Poisson's.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pyomo_models.common.untyped import DataFrame

ITEMS_IN_A_SHOP, DAYS = 500, 90
_FIRST_DAY = "2026-03-02"
_DELIVERY_DAYS = ("", "", "Mon-Sat", "Mon-Fri", "Mon Wed Fri", "Tue Thu Sat")
_WEEK = np.array([0.85, 0.8, 0.9, 1.0, 1.2, 1.4, 0.85])


def write_chain(folder: Path, count: int, *, goods_keep: bool = False, days: int = DAYS) -> None:
    """Write items.csv, history.csv and stock.csv for `count` pairs of a shop and an item.

    Goods that keep have a shelf life of 180 days, a lead time of 14 and an order cost.
    """
    random = np.random.default_rng(0)
    items = _items(random, min(count, ITEMS_IN_A_SHOP), goods_keep)
    shops = [f"shop {number}" for number in range(count // len(items))]
    pairs = pd.DataFrame({"store": shops}).merge(items, how="cross")
    pairs["mean"] *= random.lognormal(0, 0.3, len(pairs))
    dates = pd.date_range(_FIRST_DAY, periods=days + 1)
    _history(random, pairs, dates[:-1]).to_csv(folder / "history.csv", index=False)
    _stock(random, pairs, dates[-1]).to_csv(folder / "stock.csv", index=False)
    items["shelf_life"] = items["shelf_life"].astype(str) + " days"
    items["lead_time"] = items["lead_time"].astype(str) + " days"
    items.drop(columns="mean").to_csv(folder / "items.csv", index=False)


def write_drivers(folder: Path) -> None:
    """Write driven.csv: the history with five drivers, which have values for a week to come.

    history.csv gets the same sales. An item is on promotion in one week of eight, at 20% off.
    """
    random, sales = np.random.default_rng(0), pd.read_csv(folder / "history.csv")
    last = sales[sales["date"] == sales["date"].iloc[-1]]
    coming = pd.date_range(last["date"].iloc[0], periods=8)[1:].strftime("%Y-%m-%d")
    rows = pd.concat([sales, *(last.assign(date=date, units=np.nan) for date in coming)])
    day, item = rows["date"].factorize()[0], rows["item"].factorize()[0]
    days = day.max() + 1
    is_on = (random.random((days // 7 + 1, item.max() + 1)) < 1 / 8)[day // 7, item]
    rows = rows.assign(
        units=(rows["units"] * np.where(is_on, 2, 1)).astype("Int64"),
        promotion=is_on.astype(int),
        shelf_price=((1 + item % 40 / 10) * np.where(is_on, 0.8, 1)).round(2),
        holiday=(random.random(days) < 0.03).astype(int)[day],
        rain=random.exponential(2, days).round(1)[day],
        temperature=random.normal(14, 5, days).round(1)[day],
    )
    rows.to_csv(folder / "driven.csv", index=False)
    rows[sales.columns].dropna().to_csv(folder / "history.csv", index=False)


def write_suppliers(folder: Path, suppliers: int) -> None:
    """Write what runs the chain from morning to morning, beside the files of `write_chain`.

    Every supplier has terms that bind. The stock is only totals, there are four weeks of orders in
    a file a day, a tenth of the items have a display, and 20 orders are overridden.
    """
    items, sales = (pd.read_csv(folder / f"{name}.csv") for name in ("items", "history"))
    items["supplier"] = [f"supplier {number % suppliers}" for number in items.index]
    items["min_display"] = np.where(items.index % 10 == 3, 2, 0)
    items["lead_time"] = (1 + items.index % suppliers % 3).astype(str) + " days"
    items.to_csv(folder / "items.csv", index=False)
    sold = sales.groupby("item")["units"].mean()[items["item"]].to_numpy()
    flows = (sold * items["unit_cost"]).groupby(items["supplier"]).sum()
    number = np.arange(len(flows))
    terms = {"minimum": (1.5 * flows).round() * (number % 2 == 0)}
    terms |= {"delivery_cost": (0.1 * flows).round() * (number % 2)}
    terms |= {"order_days": np.where(number % 3, "", "Sun-Thu")}
    pd.DataFrame(terms).to_csv(folder / "suppliers.csv")
    stock = pd.read_csv(folder / "stock.csv").groupby(["store", "item"])["units"].sum()
    stock.to_csv(folder / "totals.csv")
    stock.iloc[::100].rename("order_quantity").to_csv(folder / "overrides.csv")
    (folder / "placed").mkdir(exist_ok=True)
    for date, orders in list(sales.groupby("date"))[-28:]:
        orders.rename(columns={"date": "order_date"}).to_csv(
            folder / "placed" / f"{date}.csv", index=False
        )


def _items(random: np.random.Generator, count: int, goods_keep: bool) -> DataFrame:
    unit_cost = random.lognormal(0.3, 0.6, count).round(2)
    items = pd.DataFrame(
        {
            "item": [f"item {number}" for number in range(count)],
            "mean": np.exp(random.uniform(np.log(0.5), np.log(150), count)),
            "unit_cost": unit_cost,
            "price": (unit_cost * random.uniform(1.4, 2.6, count)).round(2),
            "holding_rate": "25%/year",
            "order_cost": random.choice([0, 0, 0, 2], count),
            "shelf_life": random.integers(2, 15, count),
            "lead_time": random.choice([1, 1, 2, 3], count),
            "pack_size": random.choice([1, 1, 4, 6, 12], count),
            "delivery_days": random.choice(_DELIVERY_DAYS, count),
        }
    )
    return items.assign(shelf_life=180, lead_time=14, order_cost=10) if goods_keep else items


def _history(random: np.random.Generator, pairs: DataFrame, days: pd.DatetimeIndex) -> DataFrame:
    means = np.outer(_WEEK[days.day_of_week], pairs["mean"])
    sold = random.poisson(means * random.gamma(16, 1 / 16, means.shape))
    dates = pd.DataFrame({"date": days.strftime("%Y-%m-%d")})
    return dates.merge(pairs[["store", "item"]], how="cross").assign(units=sold.ravel())


def _stock(random: np.random.Generator, pairs: DataFrame, today: pd.Timestamp) -> DataFrame:
    """Each item has an older and a fresher lot, which together last about until its delivery."""
    lots = []
    for share_of_life in (0.4, 0.9):
        days_left = pd.to_timedelta((share_of_life * pairs["shelf_life"]).astype(int), unit="D")
        cover = (pairs["lead_time"] + 1) * random.uniform(0.2, 0.8, len(pairs))
        lots.append(
            pairs[["store", "item"]].assign(
                date=f"{today:%Y-%m-%d}",
                units=random.poisson(cover * pairs["mean"]),
                expires=(today + days_left).dt.strftime("%Y-%m-%d"),
            )
        )
    return pd.concat(lots)
