"""Objectives that improve without end: what to say of them, and which optima are still local."""

import numpy as np

from pyomo_models.engine.finding import Search
from pyomo_models.engine.instances import program_of, rows_of
from pyomo_models.engine.subproblem import Candidate, Point, Subproblem
from pyomo_models.result import Sense
from pyomo_models.solvers.feasibility import violations

_DIRECTIONS = {
    ("base_demand", -1): "the price rises until nothing is sold, as no price there makes a profit",
    ("price", 1): "the price rises",
    ("price", -1): "the price falls to 0",
    ("cycle_length", -1): "the cycle shrinks to 0",
    ("shortage_time", 1): "the shortage, and with it the cycle, grows longer",
}
_CURES = {
    ("base_demand", -1): "check demand and the costs, or give a price",
    ("price", 1): "give a price, a price_slope or a price_elasticity above 1",
    ("price", -1): "give a price or a unit_cost",
    ("cycle_length", -1): "give an order_cost or a min_order",
    ("shortage_time", 1): "raise lost_sale_cost or backlog_cost, or give max_cycle_length",
}


def promise(runaway: Candidate) -> float:
    """The value that the objective is heading for, if it goes on like a + b/x."""
    gain = sum(
        slope * runaway.read[name]
        for name, slope in runaway.slopes.items()
        if runaway.on_limits.get(name) == 1 or _fills_the_cycle(runaway, name)
    )
    return runaway.value + min(gain, 0.0)


def describe(runaway: Candidate, sense: Sense) -> tuple[str, str]:
    """What keeps improving, and what would stop it."""
    way = next((way for way in _DIRECTIONS if runaway.on_limits.get(way[0]) == way[1]), ("", 0))
    read = runaway.read
    trend = "cost keeps falling" if sense == "cost" else "profit keeps rising"
    value = runaway.value if sense == "cost" else -runaway.value
    price = f" and price {read['price']:.4g}" if "price" in runaway.slopes else ""
    text = (
        f"{trend} as {_DIRECTIONS.get(way, 'the cycle grows longer')} (it is {value:.6g} at "
        f"cycle_length {read['cycle_length']:.4g}{price}, where the search ends)"
    )
    return text, _CURES.get(way, "check the holding costs and demand, or give max_cycle_length")


def truly_local(candidates: list[Candidate], regions: list[Subproblem]) -> Search[list[Candidate]]:
    """The candidates that are optima of the whole problem, and not just of their region.

    One on the border of another region stands only if a descent there gains nothing.
    """
    standing: list[Candidate] = []
    while candidates:
        trials = [
            (index, entry)
            for index, found in enumerate(candidates)
            for region in regions
            if region.region != found.subproblem.region
            if (entry := _entered_at(region, found)) is not None
        ]
        outcomes = yield [entry for _, entry in trials]
        beaten, onward = set(), []
        for (index, _), outcome in zip(trials, outcomes, strict=True):
            value = candidates[index].value
            for better in outcome.candidates:
                if better.value < value - 1e-9 * abs(value):
                    beaten.add(index)
                    onward += [] if better.on_limits else [better]
        standing += [found for index, found in enumerate(candidates) if index not in beaten]
        candidates = list({f"{found.value:.9g}": found for found in onward}.values())
    return standing


def _fills_the_cycle(runaway: Candidate, name: str) -> bool:
    return runaway.on_limits.get("cycle_length") == 1 and name.endswith(("_time", "_cover"))


def _entered_at(region: Subproblem, found: Candidate) -> Subproblem | None:
    """The region started from the candidate's policy, if it holds that policy at no more cost."""
    program = program_of(region.blueprint)
    point = _as_point(found.read, program.variable_names)
    if point is None:
        return None
    rows = rows_of(program, [region])
    x = np.array([[point[name] for name in program.variable_names]])
    with np.errstate(all="ignore"):
        inside = violations(program, rows, x)[0] <= 1e-6 and np.all(
            (rows.lower * (1 - 1e-6) <= x) & (x <= rows.upper * (1 + 1e-6))
        )
        value = program.objectives(x, rows.parameters)[0]
    if not (inside and value <= found.value + 1e-6 * abs(found.value)):
        return None
    start = {name: size or 1e-3 * region.start[name] for name, size in point.items()}
    return region._replace(start=start, axes={}, surveyed=None)


def _as_point(read: Point, names: list[str]) -> dict[str, float] | None:
    """The same policy in another region's variables. Own-only borders on renting at t_r = 0."""
    own = read.get("own_time", read.get("own_cover", 0.0))
    if "rented_time" not in names and read.get("rented_time", 0.0) > 1e-6 * own:
        return None
    known = {"rented_time": 0.0, "own_time": own, "own_cover": own, **read}
    return {name: known[name] for name in names}
