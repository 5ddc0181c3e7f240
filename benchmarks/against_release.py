"""Whole commands of this checkout and of the first release, one after the other on one core."""

import argparse
import csv
import io
import json
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.catalogue import catalogue, write_rows
from benchmarks.draws import chain_problem, trade_credit_problem
from benchmarks.timing import Run, judge, python, solve_file, use_one_core

RELEASE = "30e3407"
CHECKOUT = Path(__file__).parents[1]
ROWS = 5000
RELEASED_MODELS = (
    "pricing",
    "lead-time",
    "trade-credit",
    "cubic-demand",
    "vendor-buyers",
    "general",
)


def side_by_side(release: Path, items: Path, plan: str) -> tuple[Run, Run]:
    """Ours and the release's. Each writes its plan beside the items."""
    ours, theirs = (
        solve_file(items, items.with_name(f"{whose}-{plan}"), tree=tree)
        for whose, tree in (("our", CHECKOUT), ("their", release))
    )
    for whose, run in (("this checkout", ours), (RELEASE, theirs)):
        print(f"{items.name}, {whose}: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
    return ours, theirs


def mixed_rows(release: Path, folder: Path) -> list[bool]:
    write_rows(folder / "catalogue.csv", catalogue(ROWS, 1))
    ours, theirs = side_by_side(release, folder / "catalogue.csv", "plan.csv")
    plans = (csv.DictReader((folder / f"{whose}-plan.csv").open()) for whose in ("our", "their"))
    pairs = list(zip(*plans, strict=True))
    changed = sum(new["status"] != old["status"] for new, old in pairs)
    worst = max(
        abs(float(new["objective"]) / float(old["objective"]) - 1)
        for new, old in pairs
        if new["objective"] and old["objective"]
    )
    ratio = theirs.seconds / ours.seconds
    return [
        judge("  times as fast", ratio, ">= 20", ratio >= 20),
        judge("  memory, MB", ours.megabytes, "< 600", ours.megabytes < 600),
        judge("  other statuses", changed, "0", not changed),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
    ]


def uniform_rows(release: Path, folder: Path) -> list[bool]:
    write_rows(folder / "credit.csv", list(map(trade_credit_problem, range(ROWS))))
    runs = [side_by_side(release, folder / "credit.csv", "plan.csv") for _ in range(3)]
    ratio = median(theirs.seconds / ours.seconds for ours, theirs in runs)
    return [judge("  times as fast", ratio, ">= 1", ratio >= 1)]


def start_up(release: Path, folder: Path) -> list[bool]:
    met = []
    for model in RELEASED_MODELS:
        words = ("-m", "runners.solve", "--model", model)
        runs = [[python(*words, tree=t).seconds for t in (CHECKOUT, release)] for _ in range(5)]
        ours, theirs = map(median, zip(*runs, strict=True))
        label = f"one {model}: {theirs:.2f} s ÷ {ours:.2f} s"
        met.append(judge(label, theirs / ours, ">= 1", theirs >= ours))
    return met


def chains(release: Path, folder: Path) -> list[bool]:
    def result(name: str) -> dict[str, Any]:
        return json.loads((folder / f"{name}.json").read_text())[0]

    runs, differences = [], []
    for seed in (1, 2, 3):
        (folder / "100.json").write_text(json.dumps(chain_problem(seed, 100)))
        runs.append(side_by_side(release, folder / "100.json", "chain.json"))
        new, old = (result(f"{whose}-chain")["objective"] for whose in ("our", "their"))
        differences.append(abs(new / old - 1))
    (folder / "1000.json").write_text(json.dumps(chain_problem(1, 1000)))
    large, is_proven = (
        solve_file(folder / "1000.json", folder / "large.json"),
        result("large")["deliveries_proven"],
    )
    print(f"1,000 buyers: {large.seconds:.1f} s, proven: {is_proven}")
    ours, theirs = (sum(run.seconds for run in side) for side in zip(*runs, strict=True))
    growth, worst = large.seconds / runs[0][0].seconds, max(differences)
    return [
        judge("  100 buyers, times as fast", theirs / ours, ">= 5", theirs / ours >= 5),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
        judge("  1,000 buyers ÷ 100 of that seed", growth, "<= 12", growth <= 12 and is_proven),
    ]


PARTS: dict[str, Callable[[Path, Path], list[bool]]] = {
    "catalogue": mixed_rows,
    "uniform": uniform_rows,
    "start-up": start_up,
    "chains": chains,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    args = parser.parse_args()
    use_one_core()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        folder = Path(name)
        tar.extractall(folder / "release", filter="data")
        # As pip does on installing. Without bytecode, a checkout is compiled anew on each run.
        for tree in (CHECKOUT, folder / "release"):
            python("-m", "compileall", "pyomo_models", "runners", tree=tree)
        met = [is_met for part in args.parts for is_met in PARTS[part](folder / "release", folder)]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
