"""Whole commands of this checkout and of the last release, in processor time.

Both run at once on one core, so that a change in the machine's speed hits them alike.
"""

import argparse
import csv
import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.catalogue import catalogue, write_rows
from benchmarks.draws import chain_problem
from benchmarks.release import CHECKOUT, released_tree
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
    "stochastic",
)


def at_once(run: Callable[[str, Path], Run], release: Path) -> tuple[Run, Run]:
    with ThreadPoolExecutor(2) as pool:
        ours, theirs = pool.map(run, ("our", "their"), (CHECKOUT, release))
    return ours, theirs


def median_times(release: Path, turns: int, *words: object) -> tuple[float, float]:
    """In the words, {whose} stands for the tree, which keeps their files apart."""

    def run(whose: str, tree: Path) -> Run:
        return python(*(str(word).replace("{whose}", whose) for word in words), tree=tree)

    runs = [at_once(run, release) for _ in range(turns)]
    ours, theirs = (median(run.processor for run in side) for side in zip(*runs, strict=True))
    return ours, theirs


def side_by_side(release: Path, items: Path, plan: str, *words: object) -> tuple[Run, Run]:
    """Each tree writes its plan beside the items."""

    def solve(whose: str, tree: Path) -> Run:
        return solve_file(items, items.with_name(f"{whose}-{plan}"), *words, tree=tree)

    ours, theirs = at_once(solve, release)
    for whose, run in (("this checkout", ours), ("the other", theirs)):
        print(f"{items.name}, {whose}: {run.processor:.1f} s, {run.megabytes:.0f} MB", flush=True)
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
        no_slower(
            "  catalogue", median(theirs.processor / ours.processor for ours, theirs in runs)
        ),
        judge("  other statuses", changed, "0", not changed),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
    ]


def start_up(release: Path, folder: Path) -> list[bool]:
    """Both trees solve the release's examples."""
    met = []
    for model in EXAMPLES:
        file = folder / f"{model}.toml"
        python("-m", "runners.solve", "--template", model, "--output", file, tree=release)
        ours, theirs = median_times(release, 7, "-m", "runners.solve", file)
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
    print(f"1,000 buyers: {large.processor:.1f} s, proven: {is_proven}")
    ours, theirs = (sum(run.processor for run in side) for side in zip(*runs, strict=True))
    growth, worst = large.processor / runs[0][0].processor, max(differences)
    return [
        no_slower("  100 buyers", theirs / ours),
        judge("  largest relative difference", worst, "<= 1e-6", worst <= 1e-6),
        judge("  1,000 buyers ÷ 100 of that seed", growth, "<= 12", growth <= 12 and is_proven),
    ]


PARTS: dict[str, Callable[[Path, Path], list[bool]]] = {
    "catalogue": mixed_rows,
    "start-up": start_up,
    "chains": chains,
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
