"""From a solved season to the policy and costs that a result reports."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from pyomo_models.checker.review import Claim
from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.model import COST_NAMES
from pyomo_models.kinds.horizon.orders import SeasonOrders, SeasonPlan, region_name
from pyomo_models.kinds.horizon.problem import SeasonOrder, SeasonPolicy
from pyomo_models.messages import Message, plan_warnings
from pyomo_models.problems.wording import counted, duration

#: An order of less than this share of the largest serves a demand that has ended.
_IDLE = 1e-3


class EqualIntervals(NamedTuple):
    """The best plan whose orders all cover the same length of time."""

    deliveries: int
    value: float


class SeasonSolution(NamedTuple):
    orders: SeasonOrders
    plan: SeasonPlan
    equal: EqualIntervals | None

    @property
    def region(self) -> str:
        return region_name(len(self.plan.regions))


def season_claim(season: SeasonSolution) -> Claim[SeasonPolicy]:
    orders, plan, equal = season
    seeks_profit = orders.lot.sense == "profit"
    sign = -1.0 if seeks_profit else 1.0
    parts = [cost_parts(solution) for solution in plan.solutions]
    names = [*COST_NAMES, "disposal"] if orders.lot.disposal_cost else COST_NAMES
    costs = {name: sum(own.get(name, 0.0) for own in parts) + 0.0 for name in names}
    listed = [_order(orders, plan, k) for k in range(len(plan.solutions))]
    total = sum(order["order_quantity"] for order in listed)
    policy = SeasonPolicy(deliveries=len(listed), total_quantity=total)
    if equal:
        policy["equal_intervals_deliveries"] = equal.deliveries
        policy["equal_intervals_objective"] = sign * equal.value
    policy["orders"] = listed
    margin = sum(solution["margin"] for solution in plan.solutions) if seeks_profit else None
    warnings = list(_idle_tail(listed, orders.lot.time_unit))
    return Claim(sign * plan.value, policy, costs, margin, season.region, warnings)


def _idle_tail(orders: list[SeasonOrder], time_unit: str | None) -> Iterator[Message]:
    """Warn of last orders that are paid for though demand has faded to next to nothing."""
    largest = max(order["order_quantity"] for order in orders)
    idle = list(takewhile(lambda o: o["order_quantity"] < _IDLE * largest, reversed(orders)))
    if idle:
        end, units = idle[-1]["time"], sum(order["order_quantity"] for order in idle)
        when = f"{end:.6g} ({duration(end, time_unit)})" if time_unit else f"{end:.6g}"
        yield plan_warnings.ORDERS_AFTER_DEMAND_ENDS(
            when=when, orders=counted(len(idle), "more order"), units=counted(units)
        )


def _order(orders: SeasonOrders, plan: SeasonPlan, k: int) -> SeasonOrder:
    solution = plan.solutions[k]
    begins, ends = plan.times[k : k + 2].tolist()
    capacity = orders.lot.capacity if orders.lot.can_rent else None
    return SeasonOrder(
        time=min(begins + solution.get("shortage_time", 0.0), ends),
        stockout_time=ends,
        order_quantity=solution["order_quantity"],
        max_stock=solution["max_stock"],
        rented_stock=0.0 if capacity is None else max(solution["max_stock"] - capacity, 0.0),
        backlog=solution["backlog"],
        lost=max(solution.get("lost", 0.0), 0.0),
        spoiled=max(solution["spoiled"], 0.0),
        region=orders.names[plan.regions[k]],
    )
