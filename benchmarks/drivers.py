"""What drivers of demand save on public sales, and that useless or mistyped ones do no harm."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

import pyomo_models as pm
from benchmarks.public_sales import TERMS
from benchmarks.timing import judge
from benchmarks.yardstick import SETTINGS
from pyomo_models.common.untyped import DataFrame

#: The last periods of each set, which are replayed, and the unit of its periods.
SETS = {"juice": (40, "week"), "pasta": (182, "day"), "bakery": (182, "day"), "fresh": (28, "day")}


class DrivenSales(NamedTuple):
    """Every column after `sold` is a driver."""

    name: str
    frame: DataFrame
    start: str
    jobs: int

    @property
    def drivers(self) -> list[str]:
        return list(self.frame.columns[4:])

    def cost(self, drivers: Sequence[str], frame: DataFrame = None, **choices: str) -> float:
        """Return the geometric mean of our cost over the yardstick's settings.

        The textbook rule knows no drivers, so its cost drops out of a ratio of two yardsticks.
        """
        costs = []
        for life, share in SETTINGS:
            terms = {"shelf_life": life, "freshest_share": share, "time_unit": SETS[self.name][1]}
            ledger = pm.backtest(
                None,
                self.frame if frame is None else frame,
                start=self.start,
                rules="stochastic",
                by="store",
                defaults=TERMS | terms,
                jobs=self.jobs,
                driver=drivers,
                **choices,  # type: ignore[arg-type]
            )
            costs.append(ledger["cost"].sum())
        return geometric_mean(costs)


def read_set(folder: Path, name: str, jobs: int, *, is_early: bool) -> DrivenSales:
    import pandas as pd

    frame, periods = pd.read_csv(folder / f"{name}.csv"), SETS[name][0]
    dates = sorted(frame["date"].unique())
    if is_early:
        frame, dates = frame[frame["date"] < dates[-periods]], dates[:-periods]
    return DrivenSales(name, frame, dates[-periods], jobs)


def useless_drivers(data: DrivenSales) -> Iterator[tuple[str, DataFrame]]:
    """Yield the sales with one column, `extra`, that says nothing of them."""
    frame, rng = data.frame.iloc[:, :4], np.random.default_rng(0)
    days = frame["date"].factorize(sort=True)[0]
    yield "noise by row", frame.assign(extra=rng.normal(size=len(frame)))
    yield "noise by date", frame.assign(extra=rng.normal(size=days.max() + 1)[days])
    yield "a random flag by date", frame.assign(extra=(rng.random(days.max() + 1) < 0.2)[days])
    yield "a constant", frame.assign(extra=1)
    yield "a value seen once", frame.assign(extra=days == days.max() - 9)


def mistakes(data: DrivenSales) -> Iterator[tuple[str, DataFrame]]:
    """Yield the sales with all their drivers, and one mistake among those."""
    frame = data.frame
    yield "a column twice", frame.assign(copy=frame[data.drivers[0]])
    for label in (label for label in data.drivers if "price" in label):
        for when, is_due in (
            ("past", frame["date"] < data.start),
            ("coming", frame["date"] > data.start),
        ):
            row = frame["sold"].where(is_due).rank(pct=True).sub(0.9).abs().idxmin()
            for what, factor in (("of 0", 0), ("100 times too high", 100)):
                prices = frame[label].where(frame.index != row, factor * frame[label])
                yield f"a {when} price {what}", frame.assign(**{label: prices})


def harm(data: DrivenSales, without: float, with_all: float) -> Iterator[bool]:
    for label, frame in useless_drivers(data):
        change = 100 * (data.cost(["extra"], frame) / without - 1)
        yield judge(f"  {label}, %", change, "within 1", abs(change) <= 1)
    for label, frame in mistakes(data):
        change = 100 * (data.cost(list(frame.columns[4:]), frame) / with_all - 1)
        yield judge(f"  {label}, %", change, "within 1", abs(change) <= 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"it holds {'.csv, '.join(SETS)}.csv")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--early", action="store_true", help="replay the periods before the last")
    parser.add_argument("--harm", action="store_true", help="also try useless and mistyped drivers")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    met, ratios = [], []
    for name in args.sets:
        data = read_set(args.folder, name, args.jobs, is_early=args.early)
        without, with_all = data.cost([]), data.cost(data.drivers)
        ratios.append(with_all / without)
        met.append(
            judge(f"{name}: with drivers ÷ without", ratios[-1], "<= 1.01", ratios[-1] <= 1.01)
        )
        if name == "bakery":
            print(f"  with --country DE-BW alone: {data.cost([], country='DE-BW') / without:.3f}")
            print(f"  with both: {data.cost(data.drivers, country='DE-BW') / without:.3f}")
        met += harm(data, without, with_all) if args.harm else []
    mean = geometric_mean(ratios)
    met.append(judge("geometric mean", mean, "<= 0.87", mean <= 0.87))
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
