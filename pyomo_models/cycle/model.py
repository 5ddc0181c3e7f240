"""The parts, put together as one lot's cycle on a Pyomo block."""

from pyomo_models.common.modelling import named, named_table, param, variable
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.credit import add_credit
from pyomo_models.cycle.purchase import add_order, waste_costs
from pyomo_models.cycle.rates import add_price_response
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.shortage import add_shortage
from pyomo_models.cycle.storage import add_stock_times, add_storage, holding_costs
from pyomo_models.cycle.supply import add_supply
from pyomo_models.cycle.terms import add_terms

COST_NAMES = (
    "ordering",
    "holding_own",
    "holding_rented",
    "spoilage",
    "backlog",
    "lost_sales",
    "interest_charged",
    "interest_earned",
    "discount",
)
READINGS = (
    "cycle_length",
    "stockout_time",
    "rented_empty_time",
    "order_quantity",
    "max_stock",
    "price",
    "spoiled",
    "backlog",
    "written_off",
    "supply_time",
    "lost",
    "base_demand",
    "margin",
)


def add_times(block: Block, shape: Shape, delivery_time: Expr = 0) -> None:
    add_stock_times(block, shape)
    t_r = block.rented_time if shape.store("rented_") else 0
    short = variable(block, "shortage_time", "how long the shortage lasts") if shape.shortage else 0
    named(block, "cycle_length", block.stock_time + short, "T")
    named(block, "rented_empty_time", delivery_time + t_r, "when the rented stock runs out")
    named(block, "stockout_time", delivery_time + block.stock_time, "when all stock runs out")


def add_cycle(block: Block, shape: Shape, *, is_traded: bool = True) -> dict[str, Expr]:
    """Add a cycle to a block that has its times, and return the costs of one cycle by name.

    Only a lot that `is_traded` has interest and discounts.
    """
    if shape.decides_price:
        variable(block, "price", "p")
    add_price_response(block, shape.demand)
    stretches = add_storage(block, shape)
    if shape.supply:
        stretches += add_supply(block, shape, stretches)
    # On a calendar, a lot serves the shortage that comes before it.
    shortage_costs = add_shortage(block, shape, 0 if shape.demand.is_dated else block.cycle_length)
    sold = named(block, "sold", block.served + block.backlog, "units sold in a cycle")
    add_order(block, shape)
    add_terms(block, shape)
    costs = {"ordering": param(block, "order_cost"), **holding_costs(block, stretches)}
    costs |= waste_costs(block, shape) | shortage_costs
    if is_traded:
        costs |= add_credit(block, shape, stretches)
        costs["discount"] = (block.paid_unit_cost - param(block, "unit_cost")) * sold
    return costs


def add_cost_rates(block: Block, costs: dict[str, Expr]) -> Expr:
    """Add the `costs` table, per unit time, and return its total."""
    rates = {name: cost / block.cycle_length for name, cost in costs.items()}
    return sum(named_table(block, "costs", rates, "costs per unit time"))
