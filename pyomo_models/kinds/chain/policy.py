"""Turns a solution of the chain's model into the policy and costs that a result reports."""

from pyomo_models.checker.review import Claim
from pyomo_models.common.modelling import cost_parts
from pyomo_models.kinds.chain.model import BUYER_COSTS
from pyomo_models.kinds.chain.problem import BuyerPolicy, Chain, ChainPolicy
from pyomo_models.nonlinear.subproblem import Candidate


def chain_claim(chain: Chain, winner: Candidate) -> Claim[ChainPolicy]:
    solution = winner.solution
    costs = cost_parts(solution) | dict.fromkeys(BUYER_COSTS, 0.0)
    buyers = []
    for number, buyer in enumerate(chain.buyers, start=1):
        block = f"buyer[{number}]."
        buyers.append(
            BuyerPolicy(
                name=buyer.name,
                deliveries=round(solution[block + "deliveries"]),
                cycle_length=solution[block + "cycle_length"],
                stockout_time=solution[block + "stockout_time"],
                order_quantity=solution[block + "order_quantity"],
                max_stock=solution[block + "max_stock"],
                backlog=solution[block + "backlog"],
                cost=solution[block + "cost"],
            )
        )
        for name in BUYER_COSTS:
            costs[name] += solution.get(f"{block}costs[{name}]", 0.0)
    policy = ChainPolicy(
        cycle_length=solution["cycle_length"],
        production_time=solution["production_time"],
        shipping_rate=solution["shipping_rate"],
        vendor_cost=solution["vendor_cost"],
        buyers_cost=solution["buyers_cost"],
        deliveries=[buyer["deliveries"] for buyer in buyers],
        buyers=buyers,
    )
    return Claim(winner.value, policy, costs, region=winner.subproblem.region)
