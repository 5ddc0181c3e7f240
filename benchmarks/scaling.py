"""The whole command on 10,000 and 100,000 catalogue rows, with one worker and with two."""

import argparse
import filecmp
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.catalogue import catalogue, write_rows
from benchmarks.timing import judge, solve_file


def write_items(path: Path, count: int) -> None:
    write_rows(path, catalogue(count, 2))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="also run with so many workers")
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = folder / "small.csv", folder / "large.csv"
        # Elsewhere, since a child's peak memory counts that of its parent too.
        with ProcessPoolExecutor(1) as pool:
            list(pool.map(write_items, (small, large), (10_000, 100_000)))
        few, many = solve_file(small, folder / "few.csv"), solve_file(large, folder / "one.csv")
        for label, run in (("10,000", few), ("100,000", many)):
            print(f"{label} rows: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
        growth = many.seconds / few.seconds
        met = [
            judge("time of 100,000 rows ÷ time of 10,000", growth, "<= 11", growth <= 11),
            judge("most memory, MB", many.megabytes, "< 1000", many.megabytes < 1000),
        ]
        if jobs > 1:
            gain = many.seconds / solve_file(large, folder / "more.csv", "--jobs", jobs).seconds
            is_same = filecmp.cmp(folder / "one.csv", folder / "more.csv", shallow=False)
            print(f"{jobs} jobs are {gain:.2f} times as fast, and write the same bytes: {is_same}")
            met.append(is_same)
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
