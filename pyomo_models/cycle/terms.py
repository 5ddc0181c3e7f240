"""The constraints that a problem's terms put on the cycle."""

from collections.abc import Callable

from pyomo.core import PositiveIntegers

from pyomo_models.cycle import rates
from pyomo_models.cycle.shape import Shape
from pyomo_models.modelling import Block, Expr, constrain, param, variable

#: By the name of the Param that holds the term: its meaning, and its constraint.
CONSTRAINTS: dict[str, tuple[str, Callable[[Block, Expr], Expr]]] = {
    "capacity": ("the stock fits the own warehouse", lambda b, x: b.max_stock <= x),
    "shelf_life": ("stock is sold within its life", lambda b, x: b.stock_time <= x),
    "fixed_cycle": ("the cycle is given", lambda b, x: b.cycle_length == x),
    "longest_cycle": ("the user's limit, or where demand ends", lambda b, x: b.cycle_length <= x),
    "shortest_cycle": ("a floor under the cycle", lambda b, x: x <= b.cycle_length),
    "stock_share": (
        "t_s/T is given",
        lambda b, x: x * b.shortage_time == (1 - x) * b.stock_time,
    ),
    "longest_shortage": ("B stays within [0, 1]", lambda b, x: b.shortage_time <= x),
    "shortest_shortage": ("nothing arrives in the lead time", lambda b, x: x <= b.shortage_time),
    "fixed_order": ("the order is given", lambda b, x: b.order_quantity == x),
    "smallest_order": ("the minimum order or price break", lambda b, x: x <= b.order_quantity),
    "largest_order": ("the next price break", lambda b, x: b.order_quantity <= x),
    "pack_size": ("whole packs", lambda b, x: b.order_quantity == x * b.packs),
}
#: With the price decided, where demand ends is not known beforehand.
DEMAND_LASTS = "demand_lasts"


def add_terms(block: Block, shape: Shape) -> None:
    if "pack_size" in shape.terms:
        variable(block, "packs", "packs in an order", PositiveIntegers)
    for name in shape.terms:
        if name == DEMAND_LASTS:
            closing = rates.demand_polynomial(block, shape.demand, block.cycle_length)
            constrain(block, name, closing >= 0, "demand is not negative at the cycle's end")
        else:
            doc, relation = CONSTRAINTS[name]
            constrain(block, f"{name}_holds", relation(block, param(block, name)), doc)
