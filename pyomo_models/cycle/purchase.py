"""What is ordered and paid: writing off, incremental breaks' average price, and disposal."""

from pyomo_models.common.modelling import constrain, named, param, variable
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.shape import Shape


def add_order(block: Block, shape: Shape) -> None:
    needed = block.stocked + block.backlog
    if shape.purchase.writes_off:
        quantity = variable(block, "order_quantity", "Q")
        constrain(block, "order_suffices", needed <= quantity, "only a surplus is written off")
        named(block, "written_off", quantity - needed, "units thrown away on delivery")
    else:
        named(block, "order_quantity", needed, "Q")
    if shape.purchase.is_incremental:
        premium = param(
            block, "tier_premium", "what the units below this break cost beyond its price"
        )
        average = param(block, "tier_unit_cost") + premium / block.order_quantity
        named(block, "paid_unit_cost", average, "c: the order's average price")


def waste_costs(block: Block, shape: Shape) -> dict[str, Expr]:
    paid, wasted = param(block, "paid_unit_cost"), block.spoiled
    costs = {"spoilage": paid * block.spoiled}
    if shape.purchase.writes_off:
        costs["written_off"], wasted = paid * block.written_off, wasted + block.written_off
    if shape.purchase.disposes:
        costs["disposal"] = param(block, "disposal_cost") * wasted
    return costs
