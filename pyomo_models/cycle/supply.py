"""An order that arrives at the finite rate P.

The stock equation is linear. So the stock is that of a lot which arrives at once, less the part of
it that is still to come, and that part behaves like a warehouse which sells at the rate P.
"""

from pyomo.core import exp

from pyomo_models.common.modelling import constrain, named, param
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle import rates
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.storage import Stretch, add_duration, add_stretches


def add_supply(block: Block, shape: Shape, selling: list[Stretch]) -> list[Stretch]:
    """Add `spoiled`, `stocked` and `max_stock`, and return the stock to take off the lot's."""
    rate, last = param(block, "supply_rate"), shape.supply[-1]
    t_p = add_duration(block, shape.supply, 0, "how long the supply builds stock")
    if last.is_fresh:
        constrain(block, "supplied_fresh", t_p <= block.fresh_period, "t_p ≤ t_d")
    to_come = add_stretches(block, shape, shape.supply, lambda *_: rate)
    supplied = to_come[0].sale.need
    constrain(block, "supply_lasts", supplied == selling[0].sale.need, "I(0) = I(t_s) = 0")
    stocked = named(block, "stocked", rate * t_p, "units that go into stock")
    decays = any(phase.seller.decays for phase in shape.phases)
    named(block, "spoiled", stocked - block.served if decays else 0, "units lost to decay")
    sold = add_stretches(block, shape, shape.supply, prefix="sold_in_")[0].sale.need
    span = to_come[-1].span
    survival = exp(-rates.decay(block, last.seller, span.age + span.length))
    named(block, "max_stock", (supplied - sold) * survival, "the stock when the supply stops")
    return [s._replace(sale=s.sale._replace(held=s.sale.held.times(-1))) for s in to_come]


def limit_demand(block: Block, shape: Shape) -> None:
    """Demand that varies, or goes by a price that is decided, must not outrun the supply."""
    ends = {"start": 0} if shape.decides_price else {}
    for name, t in (ends | ({"end": block.cycle_length} if shape.demand.varies else {})).items():
        demand = rates.demand_rate(block, shape.demand, t)
        constrain(
            block, f"supply_keeps_up_at_{name}", demand <= param(block, "supply_rate"), "D ≤ P"
        )


def waiting_saved(block: Block) -> Expr:
    """The supply restarts u = backlog/P before the cycle ends, which takes P·u²/2 off the wait."""
    return block.backlog**2 / (2 * param(block, "supply_rate"))
