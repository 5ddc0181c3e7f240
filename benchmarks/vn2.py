"""Plays the VN2 inventory planning competition (Vandeput 2025), after the event.

Each week the deliveries arrive, the sales are made, and then each unit left and each lost sale is
paid for. Order k is placed before week k, and arrives at the start of week k + 2. The score is the
cost of the weeks that the six orders can reach. Tune nothing on it, or it stops being blind.
"""

import argparse
from pathlib import Path

import numpy as np

import pyomo_models as pm
from benchmarks.timing import judge
from pyomo_models.common.arrays import Floats
from pyomo_models.common.untyped import DataFrame

FIRST_WEEK, ORDERS, LEAD_WEEKS = "2024-04-15", 6, 2
HOLDING_COST, LOST_SALE_COST = 0.2, 1.0
TERMS = {
    "model": "stochastic",
    "time_unit": "week",
    "holding_cost": HOLDING_COST,
    "lost_sale_cost": LOST_SALE_COST,
    "lead_time": LEAD_WEEKS,
}


def orders(sales: DataFrame, keys: DataFrame, on_hand: Floats, due: dict[str, Floats]) -> Floats:
    """Plan one week from the earlier sales, and from what arrives on each date of `due`."""
    import pandas as pd

    lots = [keys.assign(quantity=on_hand)]
    lots += [keys.assign(quantity=units, arrives=date) for date, units in due.items()]
    stock = pd.concat(lots, ignore_index=True)
    stock = stock[(stock["quantity"] > 0) | stock["arrives"].isna()]
    plan = pm.solve_many(keys, history=sales, stock=stock, by="store", defaults=TERMS)
    return plan["order_now"].to_numpy(float)


def score(folder: Path) -> float:
    import pandas as pd

    sales, opening = (pd.read_csv(folder / f"{name}.csv") for name in ("sales", "stock"))
    keys = opening[["store", "item"]]
    weeks = list(pd.date_range(FIRST_WEEK, periods=ORDERS + LEAD_WEEKS, freq="7D").strftime("%F"))
    demands = sales.pivot(index=["store", "item"], columns="date", values="sold")
    demands = demands.reindex(pd.MultiIndex.from_frame(keys))[weeks].fillna(0).to_numpy(float)
    on_hand = opening["on_hand"].to_numpy(float)
    due = {weeks[k]: opening[f"arrives_week_{k + 1}"].to_numpy(float) for k in range(LEAD_WEEKS)}
    costs = []
    for k, week in enumerate(weeks):
        if k < ORDERS:
            due[weeks[k + LEAD_WEEKS]] = orders(sales[sales["date"] < week], keys, on_hand, due)
        available = on_hand + due.pop(week)
        on_hand = np.maximum(available - demands[:, k], 0)
        lost = np.maximum(demands[:, k] - available, 0)
        costs.append(HOLDING_COST * on_hand.sum() + LOST_SALE_COST * lost.sum())
    print("the cost of each week:", ", ".join(f"{cost:,.1f}" for cost in costs))
    return float(sum(costs[LEAD_WEEKS:]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="it holds sales.csv and stock.csv")
    total = score(parser.parse_args().folder)
    return int(not judge(f"the score of {total:,.1f}", total, "<= 3,830", total <= 3830))


if __name__ == "__main__":
    raise SystemExit(main())
