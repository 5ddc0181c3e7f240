"""A chain's morning, as whole commands: against release 3b830d8, at scale, and on its page."""

import argparse
import os
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from unittest.mock import patch

from benchmarks.mixed_chain import write_chain, write_drivers, write_suppliers
from benchmarks.release import CHECKOUT, released_tree
from benchmarks.shops import DAYS, ITEMS, write_files
from benchmarks.timing import Run, judge, one_core, python, timed
from pyomo_models.batch.run import Batch
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.report.morning import MOST_ITEMS, morning_page

RELEASE = "3b830d8"
#: With `times` as many paths, the release's arrays are those of so many alike items side by side.
#: The time for each is then the least that NumPy could take with an axis of items.
_SIDE_BY_SIDE = """
import sys
from pyomo_models.kinds.stochastic import check
from pyomo_models.kinds.stochastic.simulated import quick
from runners.solve import main
times, *words = sys.argv[1:]
for name in ("_SCANNING", "_REPORTING", "_ROLLOUT_PATHS", "_FIRST_PASS_PATHS"):
    setattr(quick, name, int(times) * getattr(quick, name))
check._QUICK_PERIODS *= int(times)
main(words)
"""


def chain_files(folder: Path, count: int, *, goods_keep: bool = False) -> list[object]:
    """Write a chain's files, and return a solve's or a backtest's arguments, the output last."""
    # Another process writes the files, as a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_chain, folder, count, goods_keep=goods_keep).result()
    files = [folder / "items.csv", "--history", folder / "history.csv", "--by", "store"]
    return [*files, "--model", "stochastic", "--output", folder / "out.csv"]


def solving(folder: Path, count: int, *, goods_keep: bool = False) -> list[object]:
    files = chain_files(folder, count, goods_keep=goods_keep)
    return ["-m", "runners.solve", "--stock", folder / "stock.csv", *files]


def against_the_release(label: str, command: list[object], target: int) -> list[bool]:
    """Ours runs again and again for as long as the release does, on the same core.

    The machine's speed drifts by a third within a minute, and so it hits both alike.
    """
    *words, output = command
    ours = []
    with released_tree(RELEASE) as release, one_core(), ThreadPoolExecutor(1) as pool:
        # The release's checker rejects a few of its own plans, which gives the status 1.
        running = pool.submit(python, *words, release / "out.csv", tree=release, allowed=(0, 1))
        while not running.done():
            ours.append(python(*words, output, tree=CHECKOUT).processor)
    theirs = running.result().processor
    label, ratio = f"{label}: {theirs:.0f} s ÷ {fmean(ours):.1f} s", theirs / fmean(ours)
    return [judge(label, ratio, f">= {target}", ratio >= target)]


def mixed(folder: Path) -> list[bool]:
    return against_the_release("2,000 mixed items", solving(folder, 2000), 10)


def goods_that_keep(folder: Path) -> list[bool]:
    return against_the_release("300 goods that keep", solving(folder, 300, goods_keep=True), 30)


def backtest(folder: Path) -> list[bool]:
    command = ["-m", "runners.backtest", *chain_files(folder, 200)]
    return against_the_release("a backtest of 200 items", command, 5)


def numpy_alone(folder: Path) -> list[bool]:
    count = 50
    _, _, *words = solving(folder, count)
    with released_tree(RELEASE) as release, one_core():
        seconds = {
            n: python("-c", _SIDE_BY_SIDE, n, *words, tree=release).seconds for n in (1, 9, 33)
        }
    for times in (9, 33):
        each = (seconds[times] - seconds[1]) / (times - 1) / count
        print(f"NumPy's arrays alone, for {times} items side by side: {1e3 * each:.1f} ms an item")
    return []


def scale(folder: Path) -> list[bool]:
    """The runs take turns, and a ratio is the median of three turns, as the machine drifts."""
    (folder / "small").mkdir()
    small, large = solving(folder / "small", 5000), solving(folder, 50_000)
    turns, orders = [], set()
    for _ in range(3):
        turn = [_on_one_core(small)]
        for run in (_on_one_core, _on_two_workers, _on_a_cluster):
            turn.append(run(large))
            orders.add((folder / "out.csv").read_bytes())
        print("seconds:", *(f"{own.seconds:.1f}" for own in turn), flush=True)
        turns.append(turn)
    small_on_one_core, on_one_core, on_workers, on_cluster = zip(*turns, strict=True)
    growth = _median_ratio(on_one_core, small_on_one_core)
    megabytes = max(run.megabytes for run in on_one_core)
    met = [
        judge("50,000 items ÷ 5,000", growth, "<= 11", growth <= 11),
        judge("  MB", megabytes, "< 1,000", megabytes < 1000),
        judge("  distinct output files", len(orders), "1", len(orders) == 1),
    ]
    for label, shared in (("two workers", on_workers), ("a Dask cluster", on_cluster)):
        ratio = _median_ratio(on_one_core, shared)
        met.append(judge(f"  {label}, times as fast", ratio, ">= 1.5", ratio >= 1.5))
    return met


def _median_ratio(slow: Sequence[Run], fast: Sequence[Run]) -> float:
    return median(one.seconds / other.seconds for one, other in zip(slow, fast, strict=True))


def _on_one_core(command: list[object]) -> Run:
    with one_core():
        return python(*command)


def _on_two_workers(command: list[object]) -> Run:
    return python(*command, "--jobs", 2)


def _on_a_cluster(command: list[object]) -> Run:
    from distributed import LocalCluster

    # Dask puts its workers' settings in our environment, and a user's command has none of them.
    with patch.dict(os.environ):
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster:
        return python(*command, "--scheduler", cluster.scheduler_address)


def pages(folder: Path) -> list[bool]:
    """The page is timed from the answers to its text."""
    # This gives the garbage collector the commands' setting.
    import runners  # noqa: F401

    write_files(folder, MOST_ITEMS // ITEMS, DAYS - 14)
    files = {role: (folder / f"{role}.csv",) for role in ("history", "forecast", "stock")}
    uncertain = {"model": "stochastic", "price": 2.2, "order_cost": None, "lead_time": "1 day"}
    readings = {
        "from a history": Reading(uncertain, history=files["history"], stock=files["stock"]),
        "as schedules of 14 days": Reading(
            {"pack_size": 6}, forecast=files["forecast"], stock=files["stock"]
        ),
    }
    met = []
    for label, reading in readings.items():
        reading = replace(reading, by=("store",), today="2026-05-17").with_values_read()
        morning = morning_of(read_files([folder / "items.csv"], reading).entries)
        planning, plans = timed(list[ItemPlan], orders_for(morning, Batch()).plans())
        writing, page = timed(morning_page, morning, plans, [])
        share, megabytes = writing / planning, len(page.html.encode()) / 1e6
        label = f"the page of {len(plans):,} items {label}: {writing:.1f} s ÷ {planning:.0f} s"
        met.append(judge(label, share, "<= 0.5", share <= 0.5))
        met.append(judge("  MB", megabytes, "< 20", megabytes < 20))
    return met


def drivers(folder: Path) -> list[bool]:
    """The history without drivers has neither their columns nor the rows of coming days."""
    names = ["promotion", "shelf_price", "holiday", "rain", "temperature"]
    flags = [word for name in names for word in ("--driver", name)]
    plain = solving(folder, 20)
    driven = [folder / "driven.csv" if word == folder / "history.csv" else word for word in plain]
    met = []
    for count, days in ((2000, 90), (2000, 730), (20, 730)):
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_chain, folder, count, days=days).result()
            pool.submit(write_drivers, folder).result()
        with one_core():
            runs = [(python(*driven, *flags), python(*plain)) for _ in range(5)]
        ours, without = (median(run.processor for run in side) for side in zip(*runs, strict=True))
        label = f"five drivers, {count:,} items, {days} days: {ours:.1f} s ÷ {without:.1f} s"
        met.append(judge(label, ours / without, "<= 1.5", ours / without <= 1.5))
    return met


def suppliers(folder: Path) -> list[bool]:
    """Both runs have the same items. Only the second has their displays."""
    plain, met = solving(folder, 2000), []
    flags = ["--suppliers", folder / "suppliers.csv", "--overrides", folder / "overrides.csv"]
    flags += ["--orders-placed", folder / "placed", "--orders-to", folder / "orders"]
    whole = [folder / "totals.csv" if word == folder / "stock.csv" else word for word in plain]
    for count in (5, 25):
        write_suppliers(folder, count)
        with one_core():
            runs = [
                (python(*whole, *flags), python(*plain, "--set", "min_display=")) for _ in range(5)
            ]
        ours, without = (median(run.processor for run in side) for side in zip(*runs, strict=True))
        label = f"2,000 items, {count} suppliers: {ours:.1f} s ÷ {without:.1f} s"
        met.append(judge(label, ours / without, "<= 2", ours / without <= 2))
    return met


PARTS: dict[str, Callable[[Path], list[bool]]] = {
    "mixed": mixed,
    "keep": goods_that_keep,
    "backtest": backtest,
    "numpy": numpy_alone,
    "scale": scale,
    "page": pages,
    "drivers": drivers,
    "suppliers": suppliers,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().parts
    with tempfile.TemporaryDirectory() as name:
        # The first run after an installation compiles the simulation, and is not timed.
        python(*solving(Path(name), 20))
        met = [own for part in parts for own in PARTS[part](Path(name))]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
