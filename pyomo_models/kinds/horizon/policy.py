"""From a solved season to the policy and costs that a result reports."""

from typing import Any, NamedTuple

from pyomo_models.checker.review import Claim
from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.model import COST_NAMES
from pyomo_models.kinds.horizon.orders import Orders, Plan


class Season(NamedTuple):
    orders: Orders
    plan: Plan
    #: The number and the minimised value of the best orders at equal intervals.
    equal: tuple[int, float] | None


def claim_of(season: Season) -> Claim:
    orders, plan, equal = season
    lot, sign = orders.lot, -1.0 if orders.lot.sense == "profit" else 1.0
    parts = [cost_parts(read) for read in plan.reads]
    names = [*COST_NAMES, *(["disposal"] if lot.disposal_cost else [])]
    costs = {name: sum(own.get(name, 0.0) for own in parts) + 0.0 for name in names}
    listed = [_order(orders, plan, k) for k in range(len(plan.reads))]
    policy: dict[str, Any] = {"deliveries": len(listed)}
    policy["total_quantity"] = sum(order["order_quantity"] for order in listed)
    if equal:
        policy["equal_intervals_deliveries"] = equal[0]
        policy["equal_intervals_objective"] = sign * equal[1]
    margin = sum(read["margin"] for read in plan.reads) if sign < 0 else None
    return Claim(sign * plan.value, policy | {"orders": listed}, costs, margin)


def _order(orders: Orders, plan: Plan, k: int) -> dict[str, Any]:
    read, (begins, ends) = plan.reads[k], plan.times[k : k + 2].tolist()
    capacity = orders.lot.capacity if orders.lot.can_rent else None
    return {
        "time": min(begins + read.get("shortage_time", 0.0), ends),
        "stockout_time": ends,
        "order_quantity": read["order_quantity"],
        "max_stock": read["max_stock"],
        "rented_stock": 0.0 if capacity is None else max(read["max_stock"] - capacity, 0.0),
        "backlog": read["backlog"],
        "lost": max(read.get("lost", 0.0), 0.0),
        "spoiled": max(read["spoiled"], 0.0),
        "region": orders.names[plan.regions[k]],
    }
