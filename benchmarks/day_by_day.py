"""Runs a chain for 28 mornings through the commands alone, with dated lots and with only totals.

A shop of this file's own stands between the mornings. It receives what the order files say, sells
the real day's demand, throws away what expires, and writes the next morning's sales and count.
"""

import argparse
import datetime
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.public_sales import add_sales_flags, public_sales
from benchmarks.timing import judge, python
from pyomo_models.common.untyped import DataFrame

MORNINGS = 28
UNIT_COST, PRICE, HOLDING_COST = 1.0, 2.2, 0.01
SUPPLIERS = pd.DataFrame(
    {
        "supplier": ["Daily", "Weekdays", "Thrice"],
        "order_days": ["", "Mon-Fri", "Mon Wed Fri"],
        "lead_time": ["1 day", "2 working days", "2 days"],
        "delivery_cost": [0, 10, 20],
    }
)
#: What each run is told of its stock. The last has only a total, and no orders placed.
KNOWLEDGE = ("dated lots", "totals", "no count", "totals without the orders")


def item_list(names: list[object]) -> DataFrame:
    number = np.arange(len(names))
    items = {"name": names, "supplier": SUPPLIERS["supplier"].to_numpy()[number % 3]}
    items |= {"shelf_life": 3 + number % 3 + number % 4, "freshest_share": 0.4 * (number % 5 == 0)}
    return pd.DataFrame(items).assign(unit_cost=UNIT_COST, price=PRICE, holding_cost=HOLDING_COST)


class Shop:
    """The stock of each pair of a shop and an item, as units by their day of arrival."""

    def __init__(self, items: DataFrame) -> None:
        self._items = {str(row.name): row for row in items.itertuples()}
        self._lots: dict[tuple[str, str], dict[datetime.date, float]] = defaultdict(dict)
        self.cost = 0.0

    def count(self, pairs: list[tuple[str, str]], today: datetime.date, knows: str) -> DataFrame:
        """The count is made before today's delivery."""
        rows: list[tuple[object, ...]] = []
        for pair in pairs:
            life = datetime.timedelta(int(self._items[pair[1]].shelf_life) - 1)
            lots = self._lots[pair]
            on_hand = {day: units for day, units in lots.items() if day < today}
            if knows == "dated lots":
                rows += [(*pair, units, day + life, None) for day, units in on_hand.items()]
            if knows != "dated lots" or not on_hand:
                rows.append((*pair, sum(on_hand.values()), None, None))
            if knows != "totals":
                rows += [(*pair, units, None, day) for day, units in lots.items() if day >= today]
        columns = ["store", "item", "quantity", "expires", "arrives"]
        return pd.DataFrame(rows, columns=columns).dropna(axis=1, how="all")

    def order(self, file: Path) -> None:
        lines = pd.read_csv(file, dtype={"name": str, "store": str}).iloc[:-1]
        fees = SUPPLIERS.set_index("supplier")["delivery_cost"]
        self.cost += fees[self._items[lines["name"].iloc[0]].supplier]
        for line in lines.itertuples():
            lots, day = self._lots[line.store, line.name], _date(line.delivery_date)
            lots[day] = lots.get(day, 0.0) + line.units

    def sell(self, pair: tuple[str, str], today: datetime.date, demand: float) -> float:
        item, lots = self._items[pair[1]], self._lots[pair]
        days, sold = sorted(day for day in lots if day <= today), 0.0
        choosy = round(demand * item.freshest_share)
        for wanted, order in ((choosy, days[::-1]), (demand - choosy, days)):
            for day in order:
                taken = min(lots[day], wanted)
                lots[day], wanted, sold = lots[day] - taken, wanted - taken, sold + taken
        for day in days:
            if (today - day).days >= item.shelf_life - 1 or not lots[day]:
                self.cost += UNIT_COST * lots.pop(day)
        held = sum(units for day, units in lots.items() if day <= today)
        self.cost += (PRICE - UNIT_COST) * (demand - sold) + HOLDING_COST * held
        return sold


def _date(text: str) -> datetime.date:
    return datetime.date.fromisoformat(text)


def cost_of_mornings(real: DataFrame, knows: str, folder: Path) -> float:
    real = real.astype({"store": str, "item": str}).assign(sold_out=0)
    items = item_list(sorted(real["item"].unique()))
    items.assign(shelf_life=items["shelf_life"].astype(str) + " days", time_unit="day").to_csv(
        folder / "items.csv", index=False
    )
    SUPPLIERS.to_csv(folder / "suppliers.csv", index=False)
    days, shop = sorted(real["date"].unique())[-MORNINGS:], Shop(items)
    sales = real[real["date"] < days[0]]
    pairs = list(dict.fromkeys(zip(sales["store"], sales["item"], strict=True)))
    command = ["-m", "runners.solve", folder / "items.csv", "--history", folder / "sales.csv"]
    command += ["--by", "store", "--model", "stochastic", "--suppliers", folder / "suppliers.csv"]
    command += ["--orders-to", folder / "orders"]
    command += ["--orders-placed", folder / "orders"] if knows in KNOWLEDGE[:3] else []
    command += ["--stock", folder / "stock.csv"] if knows != "no count" else []
    for day in days:
        sales.to_csv(folder / "sales.csv", index=False)
        shop.count(pairs, _date(day), knows).to_csv(folder / "stock.csv", index=False)
        python(*command, "--today", day)
        for file in sorted((folder / "orders").glob(f"{day}_*.csv")):
            shop.order(file)
        wanted = real[real["date"] == day]
        sold = [
            shop.sell((own.store, own.item), _date(day), own.sold) for own in wanted.itertuples()
        ]
        sales = pd.concat([sales, wanted.assign(sold=sold, sold_out=1 * (wanted["sold"] > sold))])
    return shop.cost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sales_flags(parser)
    met = []
    for data in public_sales(parser.parse_args()):
        costs = {}
        for knows in KNOWLEDGE:
            with tempfile.TemporaryDirectory() as folder:
                costs[knows] = cost_of_mornings(data.plain, knows, Path(folder))
            print(f"{data.name}, {knows}: {costs[knows]:,.0f}", flush=True)
        ratio = costs["totals"] / costs["dated lots"]
        met.append(judge(f"{data.name}: totals ÷ dated lots", ratio, "<= 1.02", ratio <= 1.02))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
