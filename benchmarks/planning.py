"""Dated plans and joint orders of this checkout and of the last release, on one core."""

import argparse
import csv
import json
import math
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.draws import Draw, joint_order
from benchmarks.release import CHECKOUT, RELEASE, released_tree
from benchmarks.schedules import grocers_schedule
from benchmarks.timing import judge, python, use_one_core

#: By seed, the best plan and the bound that HiGHS reached on a model that was written apart.
OPTIMA = json.loads(Path(__file__).with_name("schedule_optima.json").read_text())
#: Both trees run this. The first solve loads the libraries, and is not timed. The release does not
#: finish some joint orders, so a solve is stopped after 30 s of processor time, and counts as that.
_SOLVE_EACH = """
import json, pathlib, signal, sys, time
import pyomo_models
problems, timed = json.loads(pathlib.Path(sys.argv[1]).read_text()), []
pyomo_models.solve(problems[0])
signal.signal(signal.SIGPROF, signal.default_int_handler)
for problem in problems:
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, 30)
    try:
        result = pyomo_models.solve(problem)
        figures = {name: getattr(result, name) for name in ("status", "objective", "gap")}
    except KeyboardInterrupt:
        figures = {"status": "stopped", "objective": None, "gap": None}
    signal.setitimer(signal.ITIMER_PROF, 0)
    timed.append(figures | {"seconds": time.process_time() - start})
pathlib.Path(sys.argv[2]).write_text(json.dumps(timed))
"""
#: The two trees take turns on blocks of problems, so that a change in the machine's speed hits
#: both.
_TURNS = 3

Timed = list[dict[str, Any]]


def timed_in(tree: Path, problems: list[Draw]) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "problems.json"), Path(folder, "timed.json")
        given.write_text(json.dumps(problems))
        python("-c", _SOLVE_EACH, given, found, tree=tree)
        return json.loads(found.read_text())


def side_by_side(problems: list[Draw], release: Path, target: int) -> tuple[Timed, bool]:
    """Return our results, and whether we are `target` times as fast in all."""
    ours: Timed = []
    theirs: Timed = []
    size = math.ceil(len(problems) / _TURNS)
    for first in range(0, len(problems), size):
        for tree, timed in ((CHECKOUT, ours), (release, theirs)):
            timed += timed_in(tree, problems[first : first + size])
    totals = []
    for whose, timed in (("this checkout", ours), (RELEASE, theirs)):
        times = [1e3 * one["seconds"] for one in timed]
        totals.append(sum(times))
        statuses = dict(Counter(one["status"] for one in timed))
        mean = totals[-1] / len(times)
        print(f"  {whose}: mean {mean:.1f} ms, median {median(times):.1f} ms, {statuses}")
    ratio = totals[1] / totals[0]
    return ours, judge("  times as fast", ratio, f">= {target}", ratio >= target)


def grocers_terms(release: Path, count: int) -> list[bool]:
    print(f"{count} schedules on a grocer's terms")
    ours, is_fast = side_by_side([grocers_schedule(seed) for seed in range(count)], release, 5)
    solved = [one for one in ours if one["objective"] is not None]
    proven = 100 * sum(one["status"] == "optimal" for one in solved) / len(solved)
    gaps = [one["gap"] for one in solved if one["status"] == "feasible"]
    print(f"  the others' median gap: {median(gaps or [0]):.3g}")
    pairs = [(ours[int(seed)], best) for seed, (best, _) in OPTIMA.items() if int(seed) < count]
    excess = max((one["objective"] - best) / abs(best) for one, best in pairs)
    above = sum(
        one["objective"] - one["gap"] * abs(one["objective"]) > best + 1e-6 * (1 + abs(best))
        for one, best in pairs
    )
    return [
        is_fast,
        judge("  proven, %", proven, ">= 85", proven >= 85),
        judge("  largest excess over HiGHS's best", excess, "<= 0.005", excess <= 0.005),
        judge("  bounds above it", above, "0", not above),
    ]


def sales_as_schedules(file: Path) -> list[Draw]:
    """The last 14 days of each store's and product's sales serve as its forecast."""
    sales = defaultdict(list)
    with file.open(newline="", encoding="utf-8") as stream:
        for row in sorted(csv.DictReader(stream), key=lambda row: row["dt"]):
            sales[row["store_id"], row["product_id"]].append(round(10 * float(row["sale_amount"])))
    terms = {"model": "schedule", "order_cost": 2, "unit_cost": 1, "holding_cost": 0.01}
    terms |= {"shelf_life": 3, "pack_size": 6, "lost_sale_cost": 1.2}
    return [terms | {"forecast": own[-14:]} for own in sales.values()]


def real_sales(release: Path, file: Path) -> list[bool]:
    problems = sales_as_schedules(file)
    print(f"{len(problems)} real items")
    return [side_by_side(problems, release, 10)[1]]


def joint_orders(release: Path, count: int) -> list[bool]:
    print(f"{count} joint orders under limits")
    return [side_by_side([joint_order(seed) for seed in range(count)], release, 5)[1]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=300)
    parser.add_argument("--groups", type=int, default=24)
    parser.add_argument("--sales", type=Path, help="FreshRetailNet-50K's daily sales, as CSV")
    args = parser.parse_args()
    use_one_core()
    with released_tree() as release:
        met = grocers_terms(release, args.schedules) if args.schedules else []
        met += real_sales(release, args.sales) if args.sales else []
        met += joint_orders(release, args.groups) if args.groups else []
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
