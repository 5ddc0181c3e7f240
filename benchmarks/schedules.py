"""Made-up daily schedules with a grocer's mix of terms. Some of them are infeasible.

The order of the draws is fixed, so that a seed always gives the same problem.
"""

import math
from collections.abc import Callable
from random import Random

from benchmarks.draws import Draw

_WEEKDAY_FACTORS = (0.8, 0.75, 0.85, 1.0, 1.35, 1.6, 0.65)
_MEAN_DEMANDS = {"slow": (0.4, 3), "mid": (4, 25), "fast": (40, 300)}
_PACKS = {"slow": [1, 4, 6, 12], "mid": [6, 8, 12, 24], "fast": [6, 12, 24, 48, 100]}
_PROMOTION_DAYS, _PROMOTION_LIFT = 3, 2.5


def grocers_schedule(seed: int) -> Draw:
    rng = Random(seed)
    days = rng.choice([14, 14, 21, 28, 28, 42])
    speed = rng.choice(list(_MEAN_DEMANDS))
    mean = {name: rng.uniform(*span) for name, span in _MEAN_DEMANDS.items()}[speed]
    problem: Draw = {
        "model": "schedule",
        "name": f"{speed}-{seed}",
        "time_unit": "day",
        "start_date": "2027-01-04",
        "forecast": _forecast(rng, days, mean),
        "shelf_life": rng.choice([2, 3, 4, 5, 7, 7, 10, 14, 21]),
        "unit_cost": round(rng.uniform(0.5, 8), 2),
        "order_cost": rng.choice([0, 0, 1, 3, 8, 25, 60]),
        "holding_rate": rng.choice([0.0005, 0.0007, 0.002, 0.01]),
    }
    if rng.random() < 0.85:
        problem["pack_size"] = rng.choice(_PACKS[speed])
    _add_terms(rng, problem, mean)
    problem["lots"] = _lots(rng, problem, mean)
    return problem


def _forecast(rng: Random, days: int, mean: float) -> list[float]:
    closes_on_sundays = rng.random() < 0.4
    promoted = range(0)
    if rng.random() < 0.25:
        first = rng.randrange(days)
        promoted = range(first, first + _PROMOTION_DAYS)
    forecast: list[float] = []
    for day in range(days):
        if closes_on_sundays and day % 7 == 6:
            forecast.append(0)
        else:
            demand = mean * _WEEKDAY_FACTORS[day % 7] * rng.uniform(0.85, 1.15)
            forecast.append(demand * _PROMOTION_LIFT if day in promoted else demand)
    digits = 1 if rng.random() < 0.5 else None
    return [round(demand, digits) for demand in forecast]


def _add_terms(rng: Random, problem: Draw, mean: float) -> None:
    pack, cost, life = problem.get("pack_size", 1), problem["unit_cost"], problem["shelf_life"]
    if rng.random() < 0.3:
        problem["min_order"] = pack * max(1, round(mean * rng.uniform(0.7, 3) / pack))
    if rng.random() < 0.4:
        problem["decay_rate"] = rng.choice([0.003, 0.01, 0.03])
    if rng.random() < 0.3:
        problem["disposal_cost"] = round(0.1 * cost, 2)
    problem["lead_time"] = rng.choice([0, 1, 1, 2, 2, 3])
    if rng.random() < 0.5:
        calendars = ["Mon Tue Wed Thu Fri Sat", "Mon Wed Fri", "Tue Thu Sat"]
        if life >= 5:
            calendars += ["Mon Thu", "Tue Fri"]
        if life >= 10:
            calendars.append("Wed")
        problem["delivery_days"] = rng.choice(calendars)
    if rng.random() < 0.5:
        problem["lost_sale_cost"] = round(cost * rng.uniform(0.3, 1.5), 2)
    if rng.random() < 0.35 and life >= 3:
        problem["safety_stock"] = max(1, round(mean * rng.uniform(0.2, 1)))
    if rng.random() < 0.25:
        peak = max(problem["forecast"]) * rng.uniform(3, 6)
        room = max(peak, 2 * pack, problem.get("min_order", 0))
        problem["capacity"] = math.ceil(room + problem.get("safety_stock", 0))
    if rng.random() < 0.2:
        problem["break_1_quantity"] = pack * max(2, round(mean * rng.uniform(2, 6) / pack))
        problem["break_1_unit_cost"] = round(cost * rng.uniform(0.9, 0.97), 2)


def _lots(rng: Random, problem: Draw, mean: float) -> list[Draw]:
    pack, life, lead = problem.get("pack_size", 1), problem["shelf_life"], problem["lead_time"]
    lots = []
    for _ in range(rng.choice([1, 1, 2, 3])):
        quantity = max(1, round(mean * rng.uniform(0.6, 3)))
        lots.append({"quantity": quantity, "expires": rng.randint(max(1, life // 3), life)})
    if lead and rng.random() < 0.6:
        quantity = pack * max(1, round(mean * rng.uniform(1, 4) / pack))
        lots.append({"quantity": quantity, "arrives": rng.randint(1, lead + 1)})
    return lots


def awkward_schedule(seed: int) -> Draw:
    """Draw a few periods with extreme terms, in which the programme's rare cases are common."""
    rng = Random(seed)
    count, cost, mean = rng.randint(3, 8), rng.choice([0, 1, 2, 5, 5]), rng.choice([3, 10, 10, 30])

    def sometimes(chance: float) -> bool:
        return rng.random() < chance

    forecast = [
        0 if sometimes(0.15) else round(rng.uniform(0.2, 1.8) * mean, rng.choice([0, 1]))
        for _ in range(count)
    ]
    varying = [rng.choice([0, 3, 30]) for _ in range(count)]
    problem: Draw = {"model": "schedule", "forecast": forecast, "unit_cost": cost}
    problem["order_cost"] = rng.choice([0, 0, 1, 5, 20, varying])
    problem["holding_cost"] = rng.choice([0, 0, 0.01, 0.2, 1.5])
    problem["holding_rate"] = rng.choice([0, 0.002, 0.03, 0.1])

    def some_periods() -> list[int]:
        return sorted(rng.sample(range(1, count + 1), rng.randint(max(1, count // 2), count)))

    terms: list[tuple[str, float, Callable[[], object]]] = [
        ("shelf_life", 0.8, lambda: rng.choice([1, 2, 3, 3, 4, 5, 7, 12])),
        ("pack_size", 0.75, lambda: rng.choice([0.3, 0.6, 1.2, 2.5]) * mean),
        ("min_order", 0.3, lambda: round(rng.uniform(0.5, 3) * mean)),
        ("decay_rate", 0.45, lambda: rng.choice([0.01, 0.05, 0.3])),
        ("disposal_cost", 0.3, lambda: rng.choice([0.5, -0.3 * cost])),
        ("lead_time", 0.3, lambda: rng.randint(1, 2)),
        ("delivery_periods", 0.4, some_periods),
        ("lost_sale_cost", 0.5, lambda: rng.choice([0, 0.3, 2, 10])),
        ("safety_stock", 0.4, lambda: round(rng.uniform(0.1, 1.8) * mean, 1)),
        ("capacity", 0.25, lambda: round(rng.uniform(1, 5) * mean)),
    ]
    problem |= {name: value() for name, chance, value in terms if sometimes(chance)}
    if sometimes(0.35) and cost:
        problem["break_1_quantity"] = round(rng.uniform(1, 5) * mean)
        problem["break_1_unit_cost"] = cost * rng.choice([0.97, 0.9, 0.6])
    if sometimes(0.15):
        problem |= {"objective": "profit", "price": cost + 1}

    problem["lots"] = []
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        quantity = round(rng.uniform(0.3, 3) * mean)
        dates = [{}, {"expires": rng.randint(0, count + 3)}, {"expires": rng.randint(1, 4)}]
        dates.append({"arrives": rng.randint(1, count)})
        arrives = rng.randint(1, count)
        dates.append({"arrives": arrives, "expires": arrives + rng.randint(0, 3)})
        problem["lots"].append({"quantity": quantity, **rng.choice(dates)})
    return problem


def tight_schedule(seed: int) -> Draw:
    """Draw a short plan with little room, a price break and opening stock, or for a slow mover."""
    rng = Random(seed)
    count, cost = rng.randint(3, 10), round(rng.uniform(0.5, 8), 1)
    is_slow = rng.random() < 0.2
    mean = rng.uniform(0.3, 2) if is_slow else rng.uniform(5, 30)
    forecast = [round(mean * rng.uniform(0.5, 1.5), 1 if is_slow else 0) for _ in range(count)]
    problem: Draw = {
        "model": "schedule",
        "forecast": forecast,
        "shelf_life": rng.choice([3, 5, 8, 8, 14, 21]),
        "unit_cost": cost,
        "order_cost": rng.choice([0, 3, 10, 10, 25]),
        "holding_rate": rng.choice([0.0005, 0.002, 0.01]),
        "capacity": math.ceil(max(forecast) * rng.uniform(1.1, 3.5)),
        "break_1_quantity": math.ceil(mean * rng.uniform(1, 3)),
        "break_1_unit_cost": round(cost * rng.choice([0.97, 0.9, 0.9, 0.75]), 2),
        "opening_stock": math.ceil(mean * rng.uniform(0.2, 2)),
    }
    if is_slow and rng.random() < 0.6:
        del problem["opening_stock"]
        problem |= {"objective": "profit", "price": round(1.6 * cost, 2), "lost_sale_cost": 0}
    terms: list[tuple[str, float, object]] = [
        ("pack_size", 0.35, max(round(mean * rng.uniform(0.1, 0.8)), 1)),
        ("decay_rate", 0.25, rng.choice([0.003, 0.03])),
        ("lost_sale_cost", 0.25, round(cost * rng.uniform(0.2, 1.5), 2)),
        ("lead_time", 0.25, 1),
        ("min_order", 0.15, math.ceil(mean * rng.uniform(0.5, 1.5))),
        ("safety_stock", 0.15, math.ceil(mean * rng.uniform(0.1, 0.5))),
        ("delivery_periods", 0.15, sorted(rng.sample(range(1, count + 1), count - count // 3))),
        ("lots", 0.2, [{"quantity": math.ceil(mean), "arrives": rng.randint(2, 3)}]),
    ]
    return {name: value for name, chance, value in terms if rng.random() < chance} | problem
