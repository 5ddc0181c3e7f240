"""Seeded random problems, for the benchmarks and the property tests."""

import math
from random import Random
from typing import Any

Draw = dict[str, Any]


def spread(rng: Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def general_problem(seed: int) -> Draw:
    """A well-posed problem: its terms admit a policy, and its objective has a finite best value.

    Features that can make long cycles ever better come with a max_cycle_length, and a price is
    decided only where a profit can be made.
    """
    rng = Random(seed)
    demand, cost = spread(rng, 1, 1e7), spread(rng, 0.01, 1e4)
    problem: Draw = {"name": f"draw {seed}", "demand": demand, "unit_cost": cost}
    problem |= _store(rng, "", cost)
    decides_price = rng.random() < 0.25
    cycle = spread(rng, 0.01, 3)
    while _decay(problem, cycle) > (0.1 if decides_price else 2) or (decides_price and cycle > 0.3):
        cycle /= 2
    problem["order_cost"] = (
        demand * cycle * (problem["holding_cost"] * cycle + cost * _decay(problem, cycle)) / 2
    )
    if rng.random() < 0.25:
        problem["holding_rate"] = rng.uniform(0.02, 0.3)
    _add_price(rng, problem, decides_price)
    needs_cap = _add_trend(rng, problem, demand, cycle)
    needs_cap |= _add_shortage(rng, problem, cycle)
    if needs_cap:
        problem["max_cycle_length"] = cycle * spread(rng, 1.5, 30 if cycle < 0.1 else 5)
    if rng.random() < 0.35:
        problem["credit_period"] = cycle * spread(rng, 0.1, 3)
        problem["interest_charged"] = rng.uniform(0, 0.25)
        problem["interest_earned"] = rng.uniform(0, 0.15)
    _add_terms(rng, problem, demand * cycle, cycle)
    return problem


def variant_problem(seed: int) -> Draw:
    """`general_problem`, where one draw in three has a mix of the field's further variants."""
    problem, rng = general_problem(seed), Random(f"variants {seed}")
    if rng.random() < 2 / 3:
        return problem
    cost, demand = problem["unit_cost"], _natural_demand(problem)
    keeping = problem["holding_cost"] + cost * problem.get("decay_rate", 0)
    cycle = min(
        math.sqrt(2 * problem["order_cost"] / (demand * keeping)),
        *(problem.get(name, math.inf) for name in ("max_cycle_length", "cycle_length")),
    )
    if rng.random() < 0.4:
        problem["fresh_period"] = cycle * spread(rng, 0.05, 2)
    if rng.random() < 0.3:
        problem["disposal_cost"] = cost * rng.uniform(-0.5, 1)
    if "break_1_quantity" in problem and rng.random() < 0.5:
        problem["break_kind"] = "incremental"
    if rng.random() < 0.3:
        problem["write_off"] = True
        if not {"order_quantity", "pack_size"} & problem.keys() and rng.random() < 0.5:
            problem["min_order"] = demand * cycle * spread(rng, 0.5, 4)
    is_steady = not any(name.startswith("demand_") for name in problem)
    clashes = {"rented_holding_cost", "credit_period", "impatience"} & problem.keys()
    # Where much decays, it can be best never to stop the supply.
    is_durable = _decay(problem, 4 * cycle) < 1
    if "price" in problem and is_steady and is_durable and not clashes:
        problem["supply_rate"] = demand * spread(rng, 1.5, 20)
    elif not {"cycle_length", "shelf_life", "max_cycle_length"} & problem.keys():
        # A display adds to the order, so it comes only where nothing else holds the cycle.
        if rng.random() < 0.5 and not {"order_quantity", "min_order", "capacity"} & problem.keys():
            problem["max_cycle_length"] = 5 * cycle
            problem["display_effect"] = spread(rng, 0.01, 0.5) / cycle
            problem.pop("pack_size", None)
    elif "rented_holding_cost" in problem and "max_cycle_length" in problem and rng.random() < 0.5:
        problem["display_effect"] = spread(rng, 0.01, 0.3) / problem["max_cycle_length"]
    return problem


def _natural_demand(problem: Draw) -> float:
    price = problem.get("price", 2.5 * problem["unit_cost"])
    slope = problem.get("price_slope", 0) * problem.get("price", problem["unit_cost"])
    return (problem["demand"] - slope) * price ** -problem.get("price_elasticity", 0)


def _store(rng: Random, prefix: str, cost: float) -> Draw:
    store = {"holding_cost": cost * spread(rng, 0.03, 1)}
    if rng.random() < 0.85:
        store["decay_rate"] = rng.choice([rng.uniform(0, 5), spread(rng, 1e-4, 5)])
    if rng.random() < 0.5:
        store["decay_shape"] = spread(rng, 0.3, 4)
    if rng.random() < 0.15:
        store["decay_linear"] = spread(rng, 0.01, 2)
    for power in ("linear", "quadratic"):
        if rng.random() < 0.15:
            store[f"holding_cost_{power}"] = cost * spread(rng, 0.01, 1)
    return {prefix + name: value for name, value in store.items()}


def _decay(problem: Draw, t: float) -> float:
    weibull = problem.get("decay_rate", 0) * t ** problem.get("decay_shape", 1)
    return weibull + problem.get("decay_linear", 0) * t**2 / 2


def _add_price(rng: Random, problem: Draw, decided: bool) -> None:
    """Keeps the demand at the natural price as it was drawn."""
    cost, demand = problem["unit_cost"], problem["demand"]
    price = cost * rng.uniform(1.5, 4)
    if not decided:
        problem["price"] = price
        if rng.random() < 0.3:
            problem["objective"] = "profit"
        if rng.random() < 0.8:
            return
    if rng.random() < 0.5:
        problem["price_slope"] = demand / (price - cost)
        problem["demand"] = demand + problem["price_slope"] * price
    else:
        problem["price_elasticity"] = price / (price - cost)
        problem["demand"] = demand * price ** problem["price_elasticity"]


def _add_trend(rng: Random, problem: Draw, demand: float, cycle: float) -> bool:
    kind = rng.choice(["none", "none", "exponential", "polynomial", "both"])
    level = problem["demand"] if "price_elasticity" in problem else demand
    if kind in ("exponential", "both"):
        problem["demand_growth"] = rng.uniform(-0.3, 0.5) / cycle
    if kind in ("polynomial", "both"):
        for power, name in enumerate(("linear", "quadratic", "cubic"), start=1):
            if rng.random() < 0.6:
                problem[f"demand_{name}"] = level * rng.uniform(-0.1, 0.4) / power / cycle**power
    return kind != "none"


def _add_shortage(rng: Random, problem: Draw, cycle: float) -> bool:
    if rng.random() < 0.5:
        return False
    problem["backlog_cost"] = problem["holding_cost"] * spread(rng, 0.3, 30)
    if rng.random() < 0.3:
        return False
    problem["backlog_curve"] = rng.choice(["exponential", "hyperbolic", "linear"])
    problem["backlog_share"] = rng.choice([1, rng.uniform(0.5, 1)])
    problem["impatience"] = spread(rng, 0.05, 5) / cycle
    problem["lost_sale_cost"] = problem["unit_cost"] * spread(rng, 0.01, 2)
    return True


def _add_terms(rng: Random, problem: Draw, lot: float, cycle: float) -> None:
    """Each lower limit stays under 0.7 natural lots, or comes without an upper limit."""
    capped = "max_cycle_length" in problem
    if rng.random() < 0.4:
        problem["capacity"] = lot * spread(rng, 0.05, 2)
        problem |= _store(rng, "rented_", 1.5 * problem["unit_cost"])
    elif rng.random() < 0.15:
        problem["capacity"], capped = lot * rng.uniform(0.8, 2), True
    if rng.random() < 0.2:
        problem["shelf_life"], capped = cycle * rng.uniform(0.9, 2), True
    largest = 0.7 if capped else 3
    if rng.random() < 0.2:
        for number in range(1, rng.randint(2, 4)):
            problem[f"break_{number}_quantity"] = lot * number * rng.uniform(0.7, 1)
            problem[f"break_{number}_unit_cost"] = problem["unit_cost"] * (1 - 0.01 * number)
    if rng.random() < 0.2:
        problem["lead_time"] = cycle * spread(rng, 0.1, 3)
    fixed = rng.choice([*["none"] * 12, "cycle_length", "stock_share", "order_quantity"])
    if fixed == "cycle_length":
        problem[fixed] = cycle * rng.uniform(0.3, 0.55)
    elif fixed == "order_quantity":
        problem[fixed] = lot * rng.uniform(0.3, largest)
    else:
        if fixed == "stock_share" and "backlog_cost" in problem:
            problem[fixed] = rng.uniform(0.85, 1)
        if rng.random() < 0.2:
            problem["min_order"] = lot * rng.uniform(0.1, 0.6) * largest
        if rng.random() < 0.2:
            problem["pack_size"] = lot * spread(rng, 0.002, 0.4) * largest


def trade_credit_problem(seed: int) -> Draw:
    """Every input varied around the paper's first example, so that each region wins somewhere."""
    rng = Random(seed)
    demand, cost, holding = spread(rng, 300, 20000), rng.uniform(4, 30), rng.uniform(0.5, 3)
    return {
        "name": f"item {seed}",
        "model": "trade-credit",
        "demand": demand,
        "demand_growth": rng.uniform(0.05, 0.8),
        "order_cost": spread(rng, 300, 4000),
        "unit_cost": cost,
        "price": cost * rng.uniform(1.2, 2),
        "holding_cost": holding,
        "rented_holding_cost": holding * rng.uniform(1.3, 4),
        "decay_rate": rng.uniform(0.05, 0.4),
        "rented_decay_rate": rng.uniform(0.02, 0.15),
        "capacity": demand * spread(rng, 0.02, 0.6),
        "credit_period": rng.uniform(0.05, 0.6),
        "interest_charged": rng.uniform(0.1, 0.2),
        "interest_earned": rng.uniform(0.04, 0.12),
    }


def chain_problem(seed: int, buyers: int, max_deliveries: int | None = None) -> Draw:
    rng = Random(seed)
    listed = [
        {
            "demand": (demand := spread(rng, 500, 10000)),
            "demand_linear": demand * rng.uniform(-0.05, 0.2),
            "order_cost": spread(rng, 40, 300),
            "unit_cost": rng.uniform(11, 16),
            "holding_rate": rng.uniform(0.1, 0.3),
            "backlog_cost": rng.choice([None, *[spread(rng, 2, 20)] * 5]),
            "lost_sale_cost": rng.choice([0, *[rng.uniform(0.5, 6)] * 5]),
        }
        for _ in range(buyers)
    ]
    return {
        "name": f"chain {seed}",
        "model": "vendor-buyers",
        "production_rate": sum(buyer["demand"] or 0 for buyer in listed) * rng.uniform(1.3, 4),
        "setup_cost": buyers * spread(rng, 200, 1500),
        "vendor_unit_cost": rng.uniform(6, 10),
        "vendor_holding_rate": rng.uniform(0.08, 0.25),
        "decay_rate": rng.choice([0, *[spread(rng, 0.01, 0.5)] * 5]),
        "decay_shape": rng.choice([1, 2, 2, rng.uniform(0.6, 3)]),
        "max_deliveries": max_deliveries,
        "buyers": listed,
    }


def varied(example: Draw, seed: int) -> Draw:
    """An example with each amount moved by up to a fifth."""
    rng = Random(seed)
    exact = ("stock_share", "backlog_share", "max_deliveries", "decay_shape")
    return {
        name: value * rng.uniform(0.8, 1.2)
        if isinstance(value, int | float) and name not in exact
        else value
        for name, value in example.items()
    }


def daily_schedule(seed: int, days: int, *, is_stocked: bool = False) -> Draw:
    """A fresh product with a weekly pattern, packs and a shelf life.

    One that `is_stocked` also has a lot on hand, a lead time and a safety stock.
    """
    rng = Random(seed)
    level, cost = spread(rng, 30, 300), rng.uniform(1, 8)
    week = [rng.uniform(0.5, 1.6) for _ in range(7)]
    decay = rng.uniform(0.01, 0.06)
    problem: Draw = {"name": f"schedule {seed}", "model": "schedule", "unit_cost": cost}
    problem |= {"holding_cost": 0.004 * cost, "decay_rate": decay, "shelf_life": rng.randint(4, 8)}
    problem["order_cost"] = level * cost * decay * rng.uniform(2, 5) ** 2 / 2
    problem["pack_size"] = rng.choice([6, 12, 24, 48])
    forecast = [round(level * week[day % 7] * rng.uniform(0.8, 1.2)) for day in range(days)]
    if is_stocked:
        problem |= {"opening_stock": 1.4 * sum(forecast[:2]), "opening_age": 1, "lead_time": 2}
        problem["safety_stock"] = round(0.3 * level)
    return problem | {"forecast": forecast}


def joint_order(seed: int) -> Draw:
    """Draw 3 to 60 of a grocer's items that share a truck, and too little space or money."""
    rng = Random(seed)
    items: list[Draw] = []
    for number in range(rng.choice([3, 5, 8, 12, 20, 35, 60])):
        demand, cost = round(math.exp(rng.uniform(0, 4.8)), 1), round(rng.uniform(0.5, 9), 2)
        life = rng.choice([5, 7, 10, 14, 21, 30, 60, 180])
        pack = rng.choice([p for p in (1, 4, 6, 12, 24, 48) if p <= max(demand * life / 2, 1)])
        item: Draw = {"name": f"p{number}", "demand": demand, "unit_cost": cost, "shelf_life": life}
        item |= {"pack_size": pack, "order_cost": rng.choice([0, 0.5, 2, 5])}
        item["unit_space"] = rng.choice([0.5, 1, 2])
        if rng.random() < 0.7:
            item["decay_rate"] = rng.choice([0.001, 0.005, 0.02])
        if rng.random() < 0.2:
            item["min_order"] = pack * max(1, round(demand * rng.uniform(0.5, 2) / pack))
        if rng.random() < 0.2:
            item["break_1_quantity"] = pack * max(2, round(demand * rng.uniform(3, 14) / pack))
            item["break_1_unit_cost"] = round(0.96 * cost, 2)
        items.append(item)
    group: Draw = {"model": "group", "name": f"joint-{seed}", "time_unit": "day", "items": items}
    group |= {"holding_rate": 0.0007, "joint_order_cost": rng.choice([20, 60, 150])}
    # The limits hold a few days' demand, or else two packs, of each item.
    days = rng.uniform(2.5, 4.5)
    orders = [max(days * item["demand"], 2 * item["pack_size"]) for item in items]
    limits = {"space_limit": "unit_space", "budget": "unit_cost"}
    for name in rng.choice([["space_limit"], ["budget"], list(limits)]):
        group[name] = round(
            sum(q * item[limits[name]] for q, item in zip(orders, items, strict=True))
        )
    return group
