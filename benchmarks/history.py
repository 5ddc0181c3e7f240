"""A million rows of sales, against pandas reading and grouping them. Both are whole processes."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.timing import judge, python, use_one_core

ITEMS, DAYS, REPEATS = 1000, 1000, 5
PANDAS = """
import sys, pandas as pd
sales = pd.read_csv(sys.argv[1], parse_dates=["date"], date_format=sys.argv[2])
sales.groupby("name").agg(sold=("sold", "sum"), first=("date", "min"), last=("date", "max"))
"""
#: Each layout's date format, and whether its rows have times of day and weighed amounts.
LAYOUTS = {
    "daily totals": ("%Y-%m-%d", False),
    "daily totals, day first": ("%d/%m/%Y", False),
    "till receipts": ("%Y-%m-%d %H:%M:%S", True),
}


def write_sales(path: Path, date_format: str, is_weighed: bool) -> None:
    import numpy as np
    import pandas as pd

    rng, count = np.random.default_rng(0), ITEMS * DAYS
    seconds = np.repeat(np.arange(DAYS), ITEMS) * 86_400 + rng.integers(86_400, size=count)
    dates = pd.Timestamp("2023-01-01") + pd.to_timedelta(seconds, "s")
    sold = rng.gamma(4, 5, count).round(3) if is_weighed else rng.poisson(20, count)
    names = np.tile([f"item {k}" for k in range(ITEMS)], DAYS)
    sales = pd.DataFrame({"date": dates.strftime(date_format), "name": names, "sold": sold})
    sales.to_csv(path, index=False)


def main() -> int:
    use_one_core()
    met = []
    for layout, (date_format, is_weighed) in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
            sales = Path(folder, "sales.csv")
            pool.submit(write_sales, sales, date_format, is_weighed).result()
            costs = ("--time-unit", "year", "--set", "order_cost=80", "holding_cost=0.5")
            runs = [
                (
                    python("-m", "runners.solve", "--history", sales, *costs, "--format", "csv"),
                    python("-c", PANDAS, sales, date_format),
                )
                for _ in range(REPEATS)
            ]
        ours, theirs = (median(run.seconds for run in side) for side in zip(*runs, strict=True))
        label = f"{layout}: {ours:.2f} s, solving included, ÷ {theirs:.2f} s"
        met.append(judge(label, ours / theirs, "<= 3", ours / theirs <= 3))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
