"""Long histories, against pandas reading them. Both sides are whole processes."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.timing import judge, python, use_one_core

ITEMS, DAYS, REPEATS = 1000, 1000, 5
TILL_LINES = 5_000_000
COSTS = ("--time-unit", "year", "--set", "order_cost=80", "holding_cost=0.5")
SOLVING = ("-m", "runners.solve", *COSTS, "--format", "csv", "--history")
PANDAS_LOADING = "import sys, pandas as pd; pd.read_csv(sys.argv[1])"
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


def write_till_lines(path: Path) -> None:
    """A year of 300 items: tickets with stamps in UTC, takings beside a count, and 2% of voids."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    tickets = np.cumsum(rng.random(TILL_LINES) < 0.4)
    count = tickets[-1] + 1
    seconds = rng.integers(365, size=count) * 86_400 + rng.integers(15 * 3600, 32 * 3600, count)
    stamps = np.datetime64("2025-01-01") + np.sort(seconds).astype("timedelta64[s]")
    items, units = rng.integers(300, size=TILL_LINES), rng.geometric(0.7, TILL_LINES)
    lines = {
        "Created at": np.datetime_as_string(stamps, timezone="UTC")[tickets],
        "Receipt number": 100_000 + tickets,
        "Item": pd.Categorical.from_codes(items, [f"item {k}" for k in range(300)]),
        "Count": units,
        "Net sales ($)": units * (1.05 + items % 40 / 10),
        "Void?": rng.random(TILL_LINES) < 0.02,
    }
    pd.DataFrame(lines).to_csv(path, index=False, float_format="%.2f")


def till_lines() -> list[bool]:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        sales = Path(folder, "sales.csv")
        pool.submit(write_till_lines, sales).result()
        clock = ("--time-zone", "America/Phoenix", "--day-starts", "04:00")
        runs = [
            (python(*SOLVING, sales, *clock), python("-c", PANDAS_LOADING, sales)) for _ in range(3)
        ]
    ours, theirs = (median(run.seconds for run in side) for side in zip(*runs, strict=True))
    label = f"{TILL_LINES:,} till lines: {ours:.1f} s, solving included, ÷ {theirs:.1f} s"
    megabytes = max(run.megabytes for run, _ in runs)
    return [
        judge(label, ours / theirs, "<= 4", ours / theirs <= 4),
        judge("  MB", megabytes, "< 1,500", megabytes < 1500),
    ]


def main() -> int:
    use_one_core()
    met = till_lines()
    for layout, (date_format, is_weighed) in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
            sales = Path(folder, "sales.csv")
            pool.submit(write_sales, sales, date_format, is_weighed).result()
            runs = [
                (
                    python(*SOLVING, sales),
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
