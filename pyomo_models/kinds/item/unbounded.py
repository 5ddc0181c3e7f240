"""Handles an objective that improves without end.

A runaway is a descent that has ended on a limit of the search. This module estimates what it tends
to, words it for the user, and finds which finite optima are still local optima.
"""

import numpy as np

from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem
from pyomo_models.problems.lot import Lot
from pyomo_models.problems.wording import money, per
from pyomo_models.solvers.numerics.projection import violations

#: By the name on a search limit and the side of that limit: what happens, and how to stop it.
_DIRECTIONS: dict[tuple[str, int] | None, str] = {
    ("base_demand", -1): "the price rises until nothing is sold, as no price there makes a profit",
    ("price", 1): "the price rises",
    ("price", -1): "the price falls to 0",
    ("cycle_length", -1): "the cycle shrinks to 0",
    ("shortage_time", 1): "the shortage, and with it the cycle, grows longer",
    ("order_quantity", 1): "more is ordered only to be written off",
}
_CURES: dict[tuple[str, int] | None, str] = {
    ("base_demand", -1): "check demand and the costs, or give a price",
    ("price", 1): "give a price, a price_slope or a price_elasticity above 1",
    ("price", -1): "give a price or a unit_cost",
    ("cycle_length", -1): "give an order_cost or a min_order",
    ("order_quantity", 1): "lower the salvage value in disposal_cost",
    ("shortage_time", 1): "raise lost_sale_cost or backlog_cost, or give max_cycle_length",
}


def limiting_value(runaway: Candidate) -> float:
    """Extrapolate the objective to infinity. If f(x) = a + b/x, then a = f + x·f'."""
    gain = sum(
        slope * runaway.solution[name]
        for name, slope in runaway.slopes.items()
        if runaway.on_limits.get(name) == 1 or _fills_the_cycle(runaway, name)
    )
    return runaway.value + min(gain, 0.0)


def describe_runaway(runaway: Candidate, item: Lot) -> tuple[str, str]:
    """Return the words for what keeps improving, and for what would stop it."""
    reached = runaway.on_limits.items()
    direction = next((known for known in _DIRECTIONS if known and known in reached), None)
    solution, sign = runaway.solution, 1 if item.sense == "cost" else -1
    trend = "cost keeps falling" if sign > 0 else "profit keeps rising"
    trend += f" as {_DIRECTIONS.get(direction, 'the cycle grows longer')}"
    cure = _CURES.get(direction, "check the holding costs and demand, or give max_cycle_length")
    if direction == ("shortage_time", 1):
        best = "cheapest" if sign > 0 else "best"
        figure = f"{money(sign * _unstocked(runaway, item) + 0.0)} {per(item.time_unit)}"
        return (
            f"{trend}: it is {best} not to stock this product, at a {item.sense} of {figure}",
            cure,
        )
    if item.supply_rate and item.decays and direction not in _DIRECTIONS:
        cure = "it is best never to stop the supply; or give a max_cycle_length below that"
    price = f" and price {solution['price']:.4g}" if "price" in runaway.slopes else ""
    where = f"cycle_length {solution['cycle_length']:.4g}{price}, where the search ends"
    return f"{trend} (it is {sign * runaway.value:.6g} at {where})", cure


def _unstocked(runaway: Candidate, item: Lot) -> float:
    """Return the minimised value of an endless shortage. It is exact if all customers leave."""
    if not item.has_steady_demand or item.impatience <= 0 or item.stock_share:
        return limiting_value(runaway)
    price = item.price or runaway.solution.get("price", 1.0)
    # Under the hyperbolic curve, x·B(x) tends to this constant and not to zero.
    is_hyperbolic = item.backlog_curve == "hyperbolic"
    lingering = item.backlog_share / item.impatience if is_hyperbolic else 0.0
    each = item.lost_sale_cost + (item.backlog_cost or 0.0) * lingering
    return runaway.solution["base_demand"] * price**-item.price_elasticity * each


def truly_local(candidates: list[Candidate], regions: list[Subproblem]) -> Search[list[Candidate]]:
    """Keep the candidates that are local optima of the whole problem, and not just of their region.

    One on the border of another region stands only if a descent in that region gains nothing. If it
    does gain, the point where it ends is tested in turn.
    """
    standing: list[Candidate] = []
    while candidates:
        entries = [
            (index, entry)
            for index, found in enumerate(candidates)
            for region in regions
            if region.region != found.subproblem.region
            if (entry := _entered_at(region, found)) is not None
        ]
        outcomes = yield from solve_subproblems([entry for _, entry in entries])
        beaten, onward = set(), []
        for (index, _), outcome in zip(entries, outcomes, strict=True):
            value = candidates[index].value
            for better in outcome.candidates:
                if better.value < value - 1e-9 * abs(value):
                    beaten.add(index)
                    if not better.on_limits:
                        onward.append(better)
        standing += [found for index, found in enumerate(candidates) if index not in beaten]
        candidates = list({f"{found.value:.9g}": found for found in onward}.values())
    return standing


def _fills_the_cycle(runaway: Candidate, name: str) -> bool:
    return runaway.on_limits.get("cycle_length") == 1 and name.endswith(("_time", "_cover"))


def _entered_at(region: Subproblem, found: Candidate) -> Subproblem | None:
    """Return the region started at the candidate's policy, if that lies in it at no more cost."""
    program = program_of(region.blueprint)
    point = _as_point(
        found.solution, program.variable_names, region.values.get("fresh_period", 0.0)
    )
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


def _as_point(solution: Point, names: list[str], fresh: float) -> dict[str, float] | None:
    """Express a policy in another region's variables, or return None if it cannot be.

    A policy that rents nothing lies on the border of a renting region, at t_r = 0.
    """
    t_r = solution.get("rented_empty_time", 0.0)
    own = solution.get("stockout_time", t_r) - t_r
    if not any(name.startswith("rented") for name in names) and t_r > 1e-6 * own:
        return None
    ends = {"rented": t_r, "own": t_r + own, "supply": solution.get("supply_time", 0.0)}
    known = {f"{label}_aged_time": end - fresh for label, end in ends.items()}
    known |= {"rented_time": t_r, "own_time": own, "own_cover": own, **solution}
    point = {name: known[name] for name in names}
    is_reached = min(point.values()) >= -1e-9 * fresh
    return {name: max(size, 0.0) for name, size in point.items()} if is_reached else None
