"""From the values read off a solved cycle to the policy and costs that a result reports."""

from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.lot import Lot
from pyomo_models.cycle.model import COST_NAMES
from pyomo_models.engine.subproblem import Point

_TIMES = ("cycle_length", "stockout_time", "rented_empty_time")
#: A solver meets a constraint to about this share, and the report should meet it exactly.
_SNAP = 2e-8


def cycle_policy(item: Lot, read: Point) -> dict[str, float]:
    policy = {name: read[name] for name in _TIMES}
    steps = [item.order_quantity, item.min_order, item.capacity]
    steps += [quantity for _, quantity, _ in item.price_breaks]
    if item.pack_size:
        steps.append(item.pack_size * round(read["order_quantity"] / item.pack_size))
    policy["order_quantity"] = _snap(read["order_quantity"], steps)
    policy["max_stock"] = _snap(read["max_stock"], [item.capacity, policy["order_quantity"]])
    times = [item.cycle_length, item.max_cycle_length, item.shelf_life]
    cycle = policy["cycle_length"] = _snap(read["cycle_length"], times)
    policy["stockout_time"] = _snap(read["stockout_time"], [cycle, item.shelf_life])
    if price := item.price or read.get("price"):
        policy["price"] = price
    capacity = policy["max_stock"] if item.capacity is None else item.capacity
    policy["rented_stock"] = max(policy["max_stock"] - capacity, 0.0)
    policy["spoiled"] = max(read["spoiled"], 0.0)
    policy["backlog"] = read["backlog"]
    policy["lost"] = max(read.get("lost", 0.0), 0.0)
    if item.write_off:
        thrown = read.get("written_off", 0.0)
        policy["written_off"] = thrown if thrown > _SNAP * read["order_quantity"] else 0.0
    if item.supply_rate:
        policy["supply_time"] = read.get("supply_time", 0.0)
    if item.pack_size:
        policy["packs"] = round(policy["order_quantity"] / item.pack_size)
    return policy


def cycle_costs(item: Lot, read: Point) -> dict[str, float]:
    """Every cost part of the item, whether or not the region's model has it."""
    parts = cost_parts(read)
    # Adding 0.0 turns -0.0 to 0.0.
    names = [
        *COST_NAMES,
        *(["written_off"] if item.write_off else []),
        *(["disposal"] if item.disposal_cost else []),
    ]
    return {name: parts.get(name, 0.0) + 0.0 for name in names}


def _snap(value: float, steps: list[float | None]) -> float:
    return next((step for step in steps if step and abs(value - step) <= _SNAP * step), value)
