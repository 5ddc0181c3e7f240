"""Random problems with uncertain demand, small enough for the exact method."""

import random
from typing import Any

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def draw(seed: int) -> dict[str, Any]:
    """Return a problem in which each feature is present with some chance."""
    rng = random.Random(seed)

    def between(low: float, high: float) -> float:
        return round(rng.uniform(low, high), 2)

    def has(chance: float) -> bool:
        return rng.random() < chance

    mean, unit_cost = between(0.5, 4), between(1, 5)
    problem: dict[str, Any] = {
        "name": f"draw {seed}",
        "model": "stochastic",
        "demand": mean,
        "lead_time": rng.randint(0, 2),
        "unit_cost": unit_cost,
        "holding_cost": round(unit_cost * between(0.01, 0.08), 3),
        "price" if has(0.2) else "lost_sale_cost": round(unit_cost * between(1.2, 4), 2),
    }
    optional = {
        "shelf_life": (0.85, rng.randint(1, 4)),
        "max_order": (0.5, rng.randint(6, 12)),
        "demand_sd": (0.5, round(mean**0.5 * between(0.6, 1.5), 2)),
        "freshest_share": (0.35, rng.choice([1, between(0.1, 0.9)])),
        "pack_size": (0.25, rng.randint(2, 4)),
        "min_order": (0.15, rng.randint(2, 4)),
        "order_cost": (0.3, round(unit_cost * between(0.3, 2), 2)),
        "decay_rate": (0.15, between(0.03, 0.3)),
        "disposal_cost": (0.2, round(unit_cost * between(-0.4, 0.4), 2)),
        "capacity": (0.12, rng.randint(4, 9)),
    }
    problem |= {name: value for name, (chance, value) in optional.items() if has(chance)}
    if has(0.15) and "lost_sale_cost" in problem:
        problem["backlog_cost"] = round(problem.pop("lost_sale_cost") / 2, 2)
    if has(0.1):
        problem |= {"break_1_quantity": 6, "break_1_unit_cost": round(0.85 * unit_cost, 2)}
    if has(0.3):
        problem |= {"time_unit": "day", "start_date": f"2027-01-{rng.randint(4, 10):02}"}
        problem["weekday_pattern"] = [0 if has(0.08) else between(0.6, 1.5) for _ in _DAYS]
        if has(0.4):
            problem["delivery_days"] = " ".join(rng.sample(_DAYS, rng.randint(3, 6)))
    elif has(0.3):
        problem["forecast"] = [between(0.3 * mean, 1.7 * mean) for _ in range(rng.randint(5, 14))]
        del problem["demand"]
    if has(0.5):
        age = rng.randint(0, problem.get("shelf_life", 3) - 1)
        problem["lots"] = [{"quantity": rng.randint(1, 6), "age": age}]
        if has(0.4):
            problem["lots"].append({"quantity": rng.randint(1, 6), "arrives": rng.randint(1, 4)})
    return problem
