"""Whole commands of this checkout and of the last release, one after the other on one core."""

import argparse
import csv
import json
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.catalogue import catalogue, write_rows
from benchmarks.draws import chain_problem
from benchmarks.release import CHECKOUT, released_tree
from benchmarks.shops import DAYS, write_files
from benchmarks.timing import Run, judge, python, solve_file, use_one_core

RELEASE = "3b830d8"
ROWS = 5000
EXAMPLES = (
    "pricing",
    "lead-time",
    "trade-credit",
    "cubic-demand",
    "vendor-buyers",
    "general",
    "horizon",
    "schedule",
    "group",
)


def side_by_side(release: Path, items: Path, plan: str, *words: object) -> tuple[Run, Run]:
    """Run this checkout and then the release. Each writes its plan beside the items."""
    ours, theirs = (
        solve_file(items, items.with_name(f"{whose}-{plan}"), *words, tree=tree)
        for whose, tree in (("our", CHECKOUT), ("their", release))
    )
    for whose, run in (("this checkout", ours), ("the other", theirs)):
        print(f"{items.name}, {whose}: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
    return ours, theirs


def no_slower(label: str, ratio: float) -> bool:
    return judge(f"{label}, times as fast", ratio, ">= 1", ratio >= 1)


def mixed_rows(release: Path, folder: Path) -> list[bool]:
    write_rows(folder / "catalogue.csv", catalogue(ROWS, 1))
    runs = [side_by_side(release, folder / "catalogue.csv", "plan.csv") for _ in range(3)]
    plans = (csv.DictReader((folder / f"{whose}-plan.csv").open()) for whose in ("our", "their"))
    pairs = list(zip(*plans, strict=True))
    changed = sum(new["status"] != old["status"] for new, old in pairs)
    worst = max(
        abs(float(new["objective"]) / float(old["objective"]) - 1)
        for new, old in pairs
        if new["objective"] and old["objective"]
    )
    return [
        no_slower("  catalogue", median(theirs.seconds / ours.seconds for ours, theirs in runs)),
        judge("  other statuses", changed, "0", not changed),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
    ]


def start_up(release: Path, folder: Path) -> list[bool]:
    """Both trees solve the release's examples. Noise only adds time, so the fastest runs count."""
    met = []
    for model in EXAMPLES:
        file = folder / f"{model}.toml"
        python("-m", "runners.solve", "--template", model, "--output", file, tree=release)
        words = ("-m", "runners.solve", file)
        runs = [[python(*words, tree=t).seconds for t in (CHECKOUT, release)] for _ in range(7)]
        ours, theirs = map(min, zip(*runs, strict=True))
        met.append(no_slower(f"one {model}: {theirs:.2f} s ÷ {ours:.2f} s", theirs / ours))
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
    large = solve_file(folder / "1000.json", folder / "large.json")
    is_proven = result("large")["deliveries_proven"]
    print(f"1,000 buyers: {large.seconds:.1f} s, proven: {is_proven}")
    ours, theirs = (sum(run.seconds for run in side) for side in zip(*runs, strict=True))
    growth, worst = large.seconds / runs[0][0].seconds, max(differences)
    return [
        no_slower("  100 buyers", theirs / ours),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
        judge("  1,000 buyers ÷ 100 of that seed", growth, "<= 12", growth <= 12 and is_proven),
    ]


def mornings(release: Path, folder: Path) -> list[bool]:
    """One made-up shop, from its sales and its stock. The backtest replays one week."""
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_files, folder, 1, DAYS).result()
    files = [folder / "items.csv", "--history", folder / "history.csv", "--by", "store"]
    files += ["--model", "stochastic", "--set", "price=2.2", "order_cost=", "lead_time=1 day"]
    stock = ["--stock", folder / "stock.csv"]
    commands = {
        "solve": [*stock, "--output", folder / "orders.xlsx"],
        "report": [*stock, "--output", folder / "page.html"],
        "backtest": ["--from", "2026-05-24", "--output", folder / "ledger.csv"],
    }
    met = []
    for name, flags in commands.items():
        words = ("-m", f"runners.{name}", *files, *flags)
        runs = [[python(*words, tree=t).seconds for t in (CHECKOUT, release)] for _ in range(3)]
        ours, theirs = map(min, zip(*runs, strict=True))
        met.append(no_slower(f"{name}: {theirs:.1f} s ÷ {ours:.1f} s", theirs / ours))
    return met


PARTS: dict[str, Callable[[Path, Path], list[bool]]] = {
    "catalogue": mixed_rows,
    "start-up": start_up,
    "chains": chains,
    "mornings": mornings,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--commit", default=RELEASE, help="another commit to compare with")
    args = parser.parse_args()
    use_one_core()
    with released_tree(args.commit) as release:
        met = [is_met for part in args.parts for is_met in PARTS[part](release, release.parent)]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
