"""From a solved season to the policy and costs that a result reports."""

from typing import Any, NamedTuple

from pyomo_models.checker.review import Claim
from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.model import COST_NAMES
from pyomo_models.kinds.horizon.orders import SeasonOrders, SeasonPlan


class SeasonSolution(NamedTuple):
    orders: SeasonOrders
    plan: SeasonPlan
    #: The number and the minimised value of the best orders at equal intervals.
    equal: tuple[int, float] | None


def claim_of(season: SeasonSolution) -> Claim:
    orders, plan, equal = season
    lot, sign = orders.lot, -1.0 if orders.lot.sense == "profit" else 1.0
    parts = [cost_parts(solution) for solution in plan.solutions]
    names = [*COST_NAMES, *(["disposal"] if lot.disposal_cost else [])]
    costs = {name: sum(own.get(name, 0.0) for own in parts) + 0.0 for name in names}
    listed = [_order(orders, plan, k) for k in range(len(plan.solutions))]
    policy: dict[str, Any] = {"deliveries": len(listed)}
    policy["total_quantity"] = sum(order["order_quantity"] for order in listed)
    if equal:
        policy["equal_intervals_deliveries"] = equal[0]
        policy["equal_intervals_objective"] = sign * equal[1]
    margin = sum(solution["margin"] for solution in plan.solutions) if sign < 0 else None
    return Claim(sign * plan.value, policy | {"orders": listed}, costs, margin)


def _order(orders: SeasonOrders, plan: SeasonPlan, k: int) -> dict[str, Any]:
    solution, (begins, ends) = plan.solutions[k], plan.times[k : k + 2].tolist()
    capacity = orders.lot.capacity if orders.lot.can_rent else None
    return {
        "time": min(begins + solution.get("shortage_time", 0.0), ends),
        "stockout_time": ends,
        "order_quantity": solution["order_quantity"],
        "max_stock": solution["max_stock"],
        "rented_stock": 0.0 if capacity is None else max(solution["max_stock"] - capacity, 0.0),
        "backlog": solution["backlog"],
        "lost": max(solution.get("lost", 0.0), 0.0),
        "spoiled": max(solution["spoiled"], 0.0),
        "region": orders.names[plan.regions[k]],
    }
