"""From the values read off a solved chain to the policy and costs that a result reports."""

from typing import Any

from pyomo_models.common.modelling import cost_parts
from pyomo_models.kinds.chain.model import BUYER_COSTS
from pyomo_models.kinds.chain.problem import Chain
from pyomo_models.nonlinear.subproblem import Point

_VENDOR = ("cycle_length", "production_time", "shipping_rate", "vendor_cost", "buyers_cost")
_BUYER = ("cycle_length", "stockout_time", "order_quantity", "max_stock", "backlog", "cost")


def chain_policy(chain: Chain, solution: Point) -> tuple[dict[str, Any], dict[str, float]]:
    costs = cost_parts(solution) | dict.fromkeys(BUYER_COSTS, 0.0)
    buyers: list[dict[str, Any]] = []
    for number, buyer in enumerate(chain.buyers, start=1):
        block = f"buyer[{number}]."
        entry = {"name": buyer.name, "deliveries": round(solution[f"{block}deliveries"])}
        buyers.append(entry | {name: solution[block + name] for name in _BUYER})
        for name in BUYER_COSTS:
            costs[name] += solution.get(f"{block}costs[{name}]", 0.0)
    policy: dict[str, Any] = {name: solution[name] for name in _VENDOR}
    return policy | {"deliveries": [b["deliveries"] for b in buyers], "buyers": buyers}, costs
