"""A made-up greengrocer with untidy sales, backtested whole against the textbook rule.

It has 250 items over three years, nearly all sold by the kilogram. A few are best sellers. Most are
seasonal, rare or dead, and any of them can be missing from the market for some days.
"""

import argparse
from statistics import geometric_mean

import numpy as np

import pyomo_models as pm
from benchmarks.public_sales import TERMS
from benchmarks.timing import judge
from benchmarks.yardstick import SETTINGS
from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.common.untyped import DataFrame

DAYS, REPLAYED = 1095, 28
#: The number of items of each sort, and the range of their customers on a day.
SORTS = {
    "best seller": (8, 25, 70),
    "steady": (22, 3, 20),
    "seasonal": (80, 2, 30),
    "rare": (70, 0.02, 0.4),
    "dead": (70, 1, 25),
}
WEEK = np.array([0.9, 0.85, 0.88, 0.85, 1.0, 1.3, 1.22])


def untidy_sales(seed: int) -> DataFrame:
    """Return the columns date, item and sold, with rows only for the days with a sale."""
    import pandas as pd

    random = np.random.default_rng(seed)
    footfall = np.resize(WEEK, DAYS) * _drift(random, 0.15, 0.8)
    # The shop closes for two days in each winter.
    footfall[200::365] = footfall[201::365] = 0.0
    sales = {}
    for sort, (count, fewest, most) in SORTS.items():
        for number in range(1, count + 1):
            usual = np.exp(random.uniform(np.log(fewest), np.log(most)))
            rate = usual * footfall * _drift(random, 0.45, 0.96) * _drift(random, 0.2, 0.0)
            customers = random.poisson(rate * _on_offer(random, sort))
            sales[f"{sort} {number}"] = _amounts(random, customers)
    table = pd.DataFrame(sales, pd.date_range("2023-07-03", periods=DAYS))
    rows = table.rename_axis(index="date", columns="item").stack().rename("sold").reset_index()
    return rows[rows["sold"] > 0]


def _drift(random: np.random.Generator, deviation: float, persistence: float) -> Floats:
    """Return a factor for each day, whose logarithm is an autoregressive process."""
    from scipy import signal

    shocks = random.normal(0, deviation * np.sqrt(1 - persistence**2), DAYS)
    return np.exp(signal.lfilter([1], [1, -persistence], shocks))


def _on_offer(random: np.random.Generator, sort: str) -> Flags:
    days = np.arange(DAYS)
    is_offered = np.ones(DAYS, bool)
    if sort == "seasonal":
        is_offered = (days - random.integers(365)) % 365 < random.integers(20, 180)
    elif sort == "dead":
        first = random.integers(DAYS - 200)
        is_offered = (first <= days) & (days < first + random.integers(1, 150))
    for first in np.flatnonzero(random.random(DAYS) < (0.004 if sort == "best seller" else 0.03)):
        is_offered[first : first + random.geometric(0.25)] = False
    return is_offered


def _amounts(random: np.random.Generator, customers: Floats) -> Floats:
    """One item in ten is sold in bags. Now and then a restaurant buys in bulk."""
    is_bulk = (random.random(DAYS) < 0.004) & (customers > 0)
    portions = customers + is_bulk * random.integers(10, 120, DAYS)
    if random.random() < 0.1:
        return 1.0 * portions
    return random.gamma(4.0 * portions, random.uniform(0.15, 0.9) / 4).round(3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    sales = untidy_sales(args.seed)
    start = str(np.sort(sales["date"].unique())[-REPLAYED])[:10]
    ratios = []
    for life, share in SETTINGS:
        defaults = TERMS | {"shelf_life": life, "freshest_share": share}
        ledger = pm.backtest(None, sales, start=start, defaults=defaults, jobs=args.jobs)
        totals = ledger.groupby("rule")[["cost", "sales", "demand"]].sum()
        ours = totals.loc["stochastic"]
        ratios.append(ours["cost"] / totals.loc["textbook", "cost"])
        served = ours["sales"] / ours["demand"]
        print(f"life {life}, freshest share {share}: {ratios[-1]:.3f}, serving {served:.1%}")
    figure = geometric_mean(ratios)
    return int(not judge("yardstick", figure, "<= 0.9", figure <= 0.9))


if __name__ == "__main__":
    raise SystemExit(main())
