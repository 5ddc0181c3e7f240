"""The time and memory from a history to today's orders, to a backtest and to the page."""

import argparse
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, median

import pyomo_models as pm
from benchmarks.planning import sales_as_schedules, timed_in
from benchmarks.public_sales import TERMS, PublicSales, add_sales_flags, public_sales
from benchmarks.release import RELEASE, released_tree
from benchmarks.shops import DAYS, ITEMS, write_files
from benchmarks.timing import Run, judge, python, timed, use_one_core
from pyomo_models.batch.run import Batch
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.reading import read_files
from pyomo_models.planning.morning import morning_of
from pyomo_models.planning.orders import orders_for
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.report.morning import MOST_ITEMS, morning_page

PLAIN = TERMS | {"model": "stochastic", "shelf_life": 3}
#: The second has the terms of the schedules that the release is timed on.
CASES = {
    "the yardstick's terms": PLAIN,
    "packs and an order cost": PLAIN | {"pack_size": 6, "order_cost": 2},
}
_TURNS = 5


def processor_time(function: Callable[[], object]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def order_time(data: PublicSales, terms: dict[str, object]) -> float:
    """Return the seconds for each item, from the table of sales to the checked plan."""
    solve = partial(pm.solve_many, history=data.frame, by="store", defaults=terms)
    return processor_time(solve) / data.frame.groupby(["store", "item"]).ngroups


def against_the_release(data: PublicSales, file: Path) -> list[bool]:
    with released_tree() as release:
        theirs = fmean(one["seconds"] for one in timed_in(release, sales_as_schedules(file)))
    print(f"a schedule of 14 days with packs in {RELEASE}: {1e3 * theirs:.0f} ms")
    met = []
    for label, terms in CASES.items():
        ours = order_time(data, terms)
        label = f"  an order with {label}, {1e3 * ours:.0f} ms, as a share of that"
        met.append(judge(label, ours / theirs, "<= 0.2", ours / theirs <= 0.2))
    return met


def backtests(data: PublicSales, fresh: PublicSales) -> list[bool]:
    """The fresh sales are too short to replay 91 days, so those of the bakery are replayed."""
    met, items = [], data.frame.groupby(["store", "item"]).ngroups
    for label, terms in CASES.items():
        replay = partial(pm.backtest, None, data.frame, by="store", defaults=terms)
        # The machine's speed drifts, so the two are timed in turn.
        turns = [(processor_time(replay) / items, order_time(fresh, terms)) for _ in range(_TURNS)]
        seconds, order = map(median, zip(*turns, strict=True))
        label = f"a backtest of 91 days with {label}, {seconds:.2f} s, in such orders"
        met.append(judge(label, seconds / order, "<= 30", seconds / order <= 30))
    return met


def solve_chain(folder: Path, shops: int) -> Run:
    # Another process writes the files, as a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_files, folder, shops, DAYS).result()
    files = [
        folder / "items.csv",
        "--history",
        folder / "history.csv",
        "--stock",
        folder / "stock.csv",
    ]
    terms = ["--model", "stochastic", "--set", "price=2.2", "order_cost=", "lead_time=1 day"]
    flags = ["--by", "store", "--output", folder / "orders.csv"]
    return python("-m", "runners.solve", *files, *terms, *flags)


def scale(folder: Path, shops: int) -> list[bool]:
    small, large = (solve_chain(folder, count) for count in (shops // 10, shops))
    ratio = large.seconds / small.seconds
    label = (
        f"{shops * ITEMS:,} items ÷ a tenth of them: {large.seconds:.0f} s ÷ {small.seconds:.0f} s"
    )
    return [
        judge(label, ratio, "<= 11", ratio <= 11),
        judge("  MB", large.megabytes, "< 2,000", large.megabytes < 2000),
    ]


def pages(folder: Path) -> list[bool]:
    """The page is timed from the answers to its text."""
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
        solving, plans = timed(list[ItemPlan], orders_for(morning, Batch()).plans())
        writing, page = timed(morning_page, morning, plans, [])
        share, megabytes = writing / solving, len(page.html.encode()) / 1e6
        label = f"the page of {len(plans):,} items {label}: {writing:.1f} s ÷ {solving:.0f} s"
        met.append(judge(label, share, "<= 0.5", share <= 0.5))
        met.append(judge("  MB", megabytes, "< 20", megabytes < 20))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sales_flags(parser)
    parser.add_argument("--shops", type=int, default=0, help=f"of {ITEMS} items, to time the scale")
    parser.add_argument("--page", action="store_true", help="time the morning page")
    args = parser.parse_args()
    use_one_core()
    met = []
    with tempfile.TemporaryDirectory() as folder:
        if args.shops:
            met += scale(Path(folder), args.shops)
        if args.page:
            met += pages(Path(folder))
    data = {own.name: own for own in public_sales(args)}
    if "fresh" in data:
        # The first solve loads the libraries, and is not timed.
        pm.solve(PLAIN | {"demand": 5, "method": "quick"})
        met += against_the_release(data["fresh"], args.fresh)
        if "bakery" in data:
            met += backtests(data["bakery"], data["fresh"])
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
