"""Our rule against the textbook's on public sales, and whether the forecast's promises hold."""

import argparse
import json
from statistics import geometric_mean

import numpy as np
from scipy import stats

import pyomo_models as pm
from benchmarks.public_sales import TERMS, PublicSales, add_sales_flags, public_sales
from benchmarks.timing import judge
from pyomo_models.common.untyped import DataFrame
from pyomo_models.forecasting.smoothing import ExponentialSmoothing
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files

#: The shelf life in days, and the share of demand that takes the freshest stock.
SETTINGS = ((2, 0), (3, 0), (5, 0), (3, 1))


def ledger_of(data: PublicSales, sales: DataFrame, jobs: int, **terms: object) -> DataFrame:
    defaults = TERMS | terms
    return pm.backtest(None, sales, start=data.start, by="store", defaults=defaults, jobs=jobs)


def yardstick(data: PublicSales, sales: DataFrame, label: str, jobs: int) -> float:
    """Return the geometric mean of our cost over the textbook's, and print it for each shop."""
    costs = []
    for life, share in SETTINGS:
        ledger = ledger_of(data, sales, jobs, shelf_life=life, freshest_share=share)
        costs.append(ledger.pivot_table("cost", "store", "rule", aggfunc="sum"))
    ratios = [own["stochastic"].sum() / own["textbook"].sum() for own in costs]
    by_shop = np.exp(sum(np.log(own["stochastic"] / own["textbook"]) for own in costs) / len(costs))
    print(
        f"{label}: by setting {np.round(ratios, 3).tolist()}, by shop {by_shop.round(2).to_dict()}"
    )
    return geometric_mean(ratios)


def coverage(data: PublicSales, frame: DataFrame) -> float:
    """Return the share of open days whose sales lie in that morning's central 80% interval."""
    reading = Reading({"model": "stochastic"}, history=(frame,), by=("store",), is_backtest=True)
    past = read_files([], reading).entries[0].past
    assert past
    sales, first, inside = past.sales, past.sales.count - data.days, []
    for sold, morning in zip(
        sales.sold[first:], ExponentialSmoothing().mornings(sales, first), strict=False
    ):
        predictions = list(map(morning.of, range(len(sold))))
        mean = np.array([own.means(1)[0] for own in predictions])
        sd = np.array(
            [own.deviations(own.means(1), is_weighed=own.is_weighed)[0] for own in predictions]
        )
        inside += list((np.abs(sold - mean) <= stats.norm.ppf(0.9) * sd)[mean > 0])
    return float(np.mean(inside))


def fill_rates(data: PublicSales, jobs: int) -> list[bool]:
    met = []
    for label, terms in (("beside the price", {}), ("with no price", {"price": None})):
        ledger = ledger_of(data, data.plain, jobs, shelf_life=3, fill_rate=0.95, **terms)
        ours = ledger[ledger["rule"] == "stochastic"]
        later = ours[ours["date"] > data.start]
        served = ours["sales"].sum() / ours["demand"].sum()
        print(f"  from the first delivery on: {later['sales'].sum() / later['demand'].sum():.3f}")
        is_met = 0.93 <= served <= 0.98
        met.append(judge(f"  a fill_rate of 0.95 {label}", served, "0.93 to 0.98", is_met))
    return met


def sold_out_days() -> list[bool]:
    """Poisson demand with a mean of 5 meets a stock of 6, so 38% of the days sell out."""
    import pandas as pd

    demand = np.random.default_rng(0).poisson(5, (120, 100))
    days = pd.date_range("2026-01-01", periods=len(demand))
    sales = pd.DataFrame(np.minimum(demand, 6), days).rename_axis(index="date", columns="item")
    sales = sales.stack().rename("sold").reset_index().assign(sold_out=demand.ravel() >= 6)
    defaults = TERMS | {"model": "stochastic", "shelf_life": 3}
    plan = pm.solve_many(history=sales, defaults=defaults)
    errors = np.array([np.mean(json.loads(forecast)) for forecast in plan["forecast"]]) / 5 - 1
    print(f"sold-out days: the raw sales are {sales['sold'].mean() / 5 - 1:+.1%} off")
    print(f"  mean absolute error of one item: {np.abs(errors).mean():.1%}")
    return [judge("  mean error, %", 100 * errors.mean(), "within 5", abs(errors.mean()) <= 0.05)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sales_flags(parser)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    met = sold_out_days()
    for data in public_sales(args):
        figure = yardstick(data, data.plain, data.name, args.jobs)
        met.append(judge("  yardstick", figure, "<= 0.85", figure <= 0.85))
        share = coverage(data, data.plain)
        met.append(judge("  within the 80% interval", share, "0.72 to 0.9", 0.72 <= share <= 0.9))
        met += fill_rates(data, args.jobs)
        if "stockout_hours" in data.frame:
            figure = yardstick(data, data.frame, f"{data.name}, with its sold-out days", args.jobs)
            met.append(judge("  yardstick", figure, "<= 0.85", figure <= 0.85))
            print(f"  within the 80% interval: {coverage(data, data.frame):.3f}")
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
