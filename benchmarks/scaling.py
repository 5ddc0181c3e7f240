"""The whole command on 10,000 and 100,000 `trade-credit` rows, with one worker and with two."""

import filecmp
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.draws import trade_credit_problem
from benchmarks.timing import judge, solve_file


def write_items(path: Path, count: int) -> None:
    import pandas as pd

    frame = pd.DataFrame(map(trade_credit_problem, range(count)))
    (frame.to_csv if path.suffix == ".csv" else frame.to_excel)(path, index=False)


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large, book = (folder / file for file in ("small.csv", "large.csv", "large.xlsx"))
        # Elsewhere, since a child's peak memory counts that of its parent too.
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(write_items, (small, large, book), (10_000, 100_000, 100_000)))
        runs = {
            "10,000 rows": solve_file(small, folder / "few.csv"),
            "10,000 rows, two jobs": solve_file(small, folder / "few.csv", "--jobs", 2),
            "100,000 rows": solve_file(large, folder / "one.csv"),
            "100,000 rows, two jobs": solve_file(large, folder / "two.csv", "--jobs", 2),
            "100,000 rows, XLSX in and out": solve_file(book, folder / "plan.xlsx"),
        }
        is_same = filecmp.cmp(folder / "one.csv", folder / "two.csv", shallow=False)
    for label, run in runs.items():
        print(f"{label}: {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    print(f"one job and two write the same bytes: {is_same}")
    few, _, many, shared, _ = (run.seconds for run in runs.values())
    memory = max(run.megabytes for run in runs.values())
    met = [
        judge(
            "speed-up of two jobs on 100,000 rows", many / shared, ">= 1.7", many / shared >= 1.7
        ),
        judge("time of 100,000 rows ÷ time of 10,000", many / few, "<= 11", many / few <= 11),
        judge("most memory, MB", memory, "< 1000", memory < 1000),
    ]
    return int(not (all(met) and is_same))


if __name__ == "__main__":
    raise SystemExit(main())
