"""From the values read off a solved cycle to the policy and costs that a result reports."""

from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.model import COST_NAMES
from pyomo_models.nonlinear.subproblem import Point
from pyomo_models.problems.lot import Lot

_TIMES = ("cycle_length", "stockout_time", "rented_empty_time")
#: A solver meets a constraint to about this share, and the report should meet it exactly.
_SNAP = 2e-8


def cycle_policy(item: Lot, solution: Point) -> dict[str, float]:
    policy = {name: solution[name] for name in _TIMES}
    steps = [item.order_quantity, item.min_order, item.capacity]
    steps += [quantity for _, quantity, _ in item.price_breaks]
    if item.pack_size:
        steps.append(item.pack_size * round(solution["order_quantity"] / item.pack_size))
    policy["order_quantity"] = _snap(solution["order_quantity"], steps)
    policy["max_stock"] = _snap(solution["max_stock"], [item.capacity, policy["order_quantity"]])
    times = [item.cycle_length, item.max_cycle_length, item.shelf_life]
    if item.cycle_step:
        times.append(item.cycle_step * round(solution["cycle_length"] / item.cycle_step))
    cycle = policy["cycle_length"] = _snap(solution["cycle_length"], times)
    policy["stockout_time"] = _snap(solution["stockout_time"], [cycle, item.shelf_life])
    if price := item.price or solution.get("price"):
        policy["price"] = price
    capacity = policy["max_stock"] if item.capacity is None else item.capacity
    policy["rented_stock"] = max(policy["max_stock"] - capacity, 0.0)
    policy["spoiled"] = max(solution["spoiled"], 0.0)
    policy["backlog"] = solution["backlog"]
    policy["lost"] = max(solution.get("lost", 0.0), 0.0)
    if item.write_off:
        thrown = solution.get("written_off", 0.0)
        policy["written_off"] = thrown if thrown > _SNAP * solution["order_quantity"] else 0.0
    if item.supply_rate:
        policy["supply_time"] = solution.get("supply_time", 0.0)
    if item.pack_size:
        policy["packs"] = round(policy["order_quantity"] / item.pack_size)
    if item.averaging:
        policy["packs"] = policy["order_quantity"] / item.averaging.pack_size
    return policy


def cycle_costs(item: Lot, solution: Point) -> dict[str, float]:
    """Return every part of the item's cost, including those that this region's model lacks."""
    parts = cost_parts(solution)
    names = list(COST_NAMES)
    if item.write_off:
        names.append("written_off")
    if item.disposal_cost:
        names.append("disposal")
    # Adding 0.0 turns -0.0 into 0.0.
    return {name: parts.get(name, 0.0) + 0.0 for name in names}


def _snap(value: float, steps: list[float | None]) -> float:
    """Return the step that the value meets to within the solver's tolerance, or else the value."""
    for step in steps:
        if step and abs(value - step) <= _SNAP * step:
            return step
    return value
