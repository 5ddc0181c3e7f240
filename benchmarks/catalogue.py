"""A made-up grocer's catalogue, with the mix of terms that real rows have. Time is in years.

The order of the draws is fixed: it makes a seed give the same rows as it did for past figures.
"""

import csv
import math
from pathlib import Path
from random import Random

from benchmarks.draws import Draw, spread

_PACKS = (1, 4, 6, 8, 12, 24, 48, 144)


def catalogue(count: int, seed: int) -> list[Draw]:
    rng = Random(seed)
    return [_product(rng, f"sku{number}") for number in range(count)]


def write_rows(path: Path, rows: list[Draw]) -> None:
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)


def _product(rng: Random, name: str) -> Draw:
    demand, cost = spread(rng, 2e3, 3e5), spread(rng, 0.4, 20)
    order_cost, decay = spread(rng, 20, 300), spread(rng, 0.1, 15)
    row: Draw = {"name": name, "demand": demand, "unit_cost": cost, "order_cost": order_cost}
    row |= {"holding_rate": rng.uniform(0.15, 0.35), "decay_rate": decay}
    row["price"] = cost * rng.uniform(1.2, 2)
    # Terms are drawn around the classical lot, so that they bind about as often as in a shop.
    lot = math.sqrt(2 * order_cost * demand / (cost * (0.25 + decay)))
    cycle = lot / demand
    if rng.random() < 0.8:
        row["pack_size"] = rng.choice([size for size in _PACKS if size < lot / 2])
    if rng.random() < 0.6:
        row["shelf_life"] = cycle * rng.uniform(0.8, 4)
    if rng.random() < 0.3:
        row["min_order"] = round(lot * rng.uniform(0.2, 0.6))
    if rng.random() < 0.3:
        row["break_1_quantity"] = round(lot * rng.uniform(1, 3))
        row["break_1_unit_cost"] = cost * rng.uniform(0.93, 0.99)
    if rng.random() < 0.3:
        row["decay_shape"] = rng.uniform(1.2, 2.5)
    if rng.random() < 0.3:
        row["backlog_cost"] = cost * rng.uniform(2, 20)
        row["lost_sale_cost"] = cost * rng.uniform(0.2, 1)
        row["impatience"] = rng.uniform(0.2, 3) / cycle
    if rng.random() < 0.25:
        row["capacity"] = round(lot * rng.uniform(0.4, 1.3))
        row["rented_holding_cost"] = cost * rng.uniform(0.1, 0.5)
        row["rented_decay_rate"] = decay * rng.uniform(0.5, 1)
    if rng.random() < 0.4:
        row["credit_period"] = rng.choice([14, 30, 60]) / 365
        row |= {"interest_charged": 0.1, "interest_earned": 0.04}
    row["lead_time"] = rng.choice([1, 2, 5]) / 365
    if rng.random() < 0.7:
        row["current_order_quantity"] = round(lot * rng.uniform(0.5, 2))
    return row
