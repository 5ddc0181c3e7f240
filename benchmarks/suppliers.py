"""Terms for a whole delivery: against the joint optimum, and in a backtest on real sales."""

import argparse
import json
from pathlib import Path
from statistics import fmean

import pandas as pd

import pyomo_models as pm
from benchmarks.public_sales import TERMS, PublicSales, add_sales_flags, public_sales
from benchmarks.timing import judge

#: Each term is a multiple of the value that the supplier's items sell in a day.
SETTINGS = {
    "a fee": {"delivery_cost": 0.3},
    "a minimum": {"minimum": 1.8},
    "a fee below a size": {"delivery_cost": 0.15, "free_above": 2.2},
    "a maximum": {"maximum": 1.0},
}


def regrets(cases: Path, jobs: int) -> list[bool]:
    """Each case has two items, their terms, and the exact regret of any orders in some states."""
    means = []
    for case in json.loads(cases.read_text(encoding="utf-8")):
        rows = [
            item | {"lots": lots, "supplier": str(number)}
            for number, state in enumerate(case["states"])
            for item, lots in zip(case["items"], state["lots"], strict=True)
        ]
        items = pd.DataFrame(rows).assign(name=lambda own: own["name"] + own["supplier"])
        suppliers = items[["supplier"]].drop_duplicates().assign(**case["terms"])
        orders = pm.solve_many(items, suppliers=suppliers, jobs=jobs)["order_now"].astype(int)
        pairs = zip(case["states"], orders.to_numpy().reshape(-1, 2), strict=True)
        means.append(100 * fmean(state["regret"][one][other] for state, (one, other) in pairs))
    return [
        judge("mean regret, %", fmean(means), "<= 1", fmean(means) <= 1),
        judge("worst case's regret, %", max(means), "<= 3", max(means) <= 3),
    ]


def backtests(data: PublicSales, count: int, jobs: int) -> list[bool]:
    """One supplier brings the first `count` items of the shop that has the most."""
    sales = data.plain[data.plain["store"] == data.plain["store"].mode()[0]].drop(columns="store")
    names = sales["item"].unique()[:count]
    sales = sales[sales["item"].isin(names)]
    items = pd.DataFrame({"name": names, "supplier": "one"})
    items["shelf_life"] = 3 + items.index % 5
    flow = sales[sales["date"] < data.start].groupby("date")["sold"].sum().tail(28).mean()
    met = []
    for label, shares in SETTINGS.items():
        terms = {name: round(share * flow) for name, share in shares.items()}
        suppliers = pd.DataFrame([{"supplier": "one", **terms}])
        ledger = pm.backtest(
            items, sales, start=data.start, defaults=TERMS, suppliers=suppliers, jobs=jobs
        )
        costs = ledger.groupby("rule")["cost"].sum()
        sizes = ledger.groupby(["rule", "date"])["order_quantity"].sum()
        is_kept = sizes[sizes > 0].between(terms.get("minimum", 0), terms.get("maximum", 1e18))
        print(f"{len(names)} items, {label}: {(~is_kept).sum()} orders break a term")
        met.append(is_kept.all())
        for rule in ("textbook", "alone"):
            ratio = costs["stochastic"] / costs[rule]
            if "maximum" in terms:
                print(f"  ours ÷ {rule}: {ratio:.3g}")
            else:
                met.append(judge(f"  ours ÷ {rule}", ratio, "< 1", ratio < 1))
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_sales_flags(parser)
    parser.add_argument("--cases", type=Path, help="pairs of items that were solved exactly")
    parser.add_argument("--items", type=int, nargs="+", default=[30, 200])
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    met = regrets(args.cases, args.jobs) if args.cases else []
    for data in public_sales(args):
        met += [own for count in args.items for own in backtests(data, count, args.jobs)]
    return int(not all(met))


if __name__ == "__main__":
    raise SystemExit(main())
