"""The public sales that forecasts and rules are measured on. The user supplies the files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NamedTuple

from pyomo_models.common.untyped import DataFrame

#: The terms of the yardstick, apart from the shelf life and who takes the freshest stock.
TERMS = {"unit_cost": 1, "price": 2.2, "holding_cost": 0.01, "lead_time": 1, "time_unit": "day"}


class PublicSales(NamedTuple):
    name: str
    #: The columns are store, item, date and sold, and perhaps stockout_hours.
    frame: DataFrame
    #: The last days, which are replayed.
    days: int

    @property
    def start(self) -> str:
        return str(sorted(self.frame["date"].unique())[-self.days])

    @property
    def plain(self) -> DataFrame:
        """The sales alone, with no word of sold-out days."""
        return self.frame[["store", "item", "date", "sold"]]


def add_sales_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--bakery", type=Path, help="ddop's bakery data, as CSV")
    parser.add_argument("--fresh", type=Path, help="FreshRetailNet-50K's daily sales, as CSV")


def public_sales(args: Namespace) -> list[PublicSales]:
    import pandas as pd

    found = []
    if args.bakery:
        frame = pd.read_csv(args.bakery).rename(columns={"product": "item", "demand": "sold"})
        found.append(PublicSales("bakery", frame, 91))
    if args.fresh:
        names = {"store_id": "store", "product_id": "item", "dt": "date", "sale_amount": "sold"}
        frame = pd.read_csv(args.fresh).rename(columns=names)
        frame = frame.rename(columns={"stockout_hours_6_22": "stockout_hours"})
        found.append(PublicSales("fresh", frame.assign(sold=(10 * frame["sold"]).round()), 28))
    return found
