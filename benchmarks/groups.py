"""Catalogue rows with no shortages, in 70% of the space that they would take alone."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.catalogue import catalogue, write_rows
from benchmarks.timing import judge, solve_file, use_one_core

SHARE = 0.7
_OF_SHORTAGES = ("backlog_cost", "lost_sale_cost", "impatience")


def trial(folder: Path, count: int) -> tuple[float, list[bool]]:
    """The whole command, on the rows apart and then together. Returns the latter's seconds."""
    items, plan = folder / "items.csv", folder / "plan.csv"
    rows = catalogue(count, 1)
    write_rows(items, [{k: v for k, v in row.items() if k not in _OF_SHORTAGES} for row in rows])
    apart = solve_file(items, plan)
    limit = SHARE * pd.read_csv(plan).max_stock.sum()
    together = solve_file(items, plan, "--together", "--set", f"space_limit={limit}")
    first = pd.read_csv(plan).iloc[0]
    print(
        f"{count:,} items: {apart.seconds:.1f} s apart, and {together.seconds:.1f} s in "
        f"{together.megabytes:.0f} MB together ({first.status})"
    )
    ratio = together.seconds / apart.seconds
    return together.seconds, [
        judge("  gap", first.gap, "<= 1e-4", first.gap <= 1e-4),
        judge("  times as long", ratio, "<= 15", ratio <= 15),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1000)
    count = parser.parse_args().items
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        (few, met), (many, more) = (trial(Path(folder), size) for size in (count, 10 * count))
    grows = judge("ten times the items, times as long", many / few, "<= 12", many / few <= 12)
    return int(not all([*met, *more, grows]))


if __name__ == "__main__":
    raise SystemExit(main())
