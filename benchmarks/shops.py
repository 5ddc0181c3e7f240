"""A chain's files, against pandas reading and grouping them. Both are whole processes."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.timing import judge, python, use_one_core

SHOPS, ITEMS, DAYS, REPEATS = 100, 500, 90, 5
PANDAS = """
import sys, pandas as pd
for path in sys.argv[1:]:
    rows = pd.read_csv(path, parse_dates=["date"], date_format="%Y-%m-%d")
    groups = rows.groupby(["store", "item"])
    groups.agg(units=("units", "sum"), first=("date", "min"), last=("date", "max"))
"""
#: This is all that `runners.solve` does before it validates and solves the problems.
OURS = """
import sys
import runners
from pyomo_models.common.memory import freed_memory_reused
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files
from pyomo_models.planning.morning import morning_of
items, *tables = sys.argv[1:]
files = {role: (path,) for role, path in zip(tables[::2], tables[1::2])}
with freed_memory_reused():
    entries = read_files([items], Reading(by=("store",), **files).with_values_read()).entries
entries = morning_of(entries).entries
assert len(entries) == {pairs} and not any(entry.fault for entry in entries)
"""


def write_files(folder: Path, shops: int, today: int = 0) -> None:
    """The stock is that of the morning of the day `today`, which is counted from 0."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    names = [f"item {k}" for k in range(ITEMS)]
    terms = {"order_cost": 10, "unit_cost": 1, "holding_rate": "25%/year", "shelf_life": "5 days"}
    pd.DataFrame({"item": names, **terms}).to_csv(folder / "items.csv", index=False)
    stores = [f"shop {k}" for k in range(shops)]
    days = pd.date_range("2026-03-02", periods=DAYS).strftime("%Y-%m-%d")
    keys = pd.MultiIndex.from_product([days, stores, names], names=["date", "store", "item"])
    rows = keys.to_frame(index=False)
    means = np.tile(rng.gamma(2, 8, shops * ITEMS), DAYS)
    rows.assign(units=rng.poisson(means)).to_csv(folder / "history.csv", index=False)
    forecasts = (means * rng.uniform(0.7, 1.3, len(means))).round(2)
    rows.assign(units=forecasts).to_csv(folder / "forecast.csv", index=False)
    counted, _, expires = pd.date_range(days[0], periods=today + 3)[today:].strftime("%Y-%m-%d")
    units = rng.integers(0, 60, shops * ITEMS)
    lots = rows[: shops * ITEMS].assign(date=counted, units=units, expires=expires)
    lots.to_csv(folder / "stock.csv", index=False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=SHOPS)
    shops = parser.parse_args().shops
    use_one_core()
    met = []
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder, script = Path(name), OURS.replace("{pairs}", str(shops * ITEMS))
        pool.submit(write_files, folder, shops).result()
        for roles in (["history"], ["forecast"], ["forecast", "stock"]):
            paths = [folder / f"{role}.csv" for role in roles]
            words = [word for pair in zip(roles, paths, strict=True) for word in pair]
            runs = [
                (python("-c", script, folder / "items.csv", *words), python("-c", PANDAS, *paths))
                for _ in range(REPEATS)
            ]
            ours, theirs = (median(run.seconds for run in side) for side in zip(*runs, strict=True))
            megabytes = max(run.megabytes for run, _ in runs)
            label = f"{' and '.join(roles)}: {ours:.1f} s ÷ {theirs:.1f} s"
            met.append(judge(label, ours / theirs, "<= 3", ours / theirs <= 3))
            met.append(judge("  MB", megabytes, "< 2,000", megabytes < 2000))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
