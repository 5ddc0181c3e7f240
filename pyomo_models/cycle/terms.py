"""The constraints that a problem's terms put on the cycle.

Most keep one quantity between two Params. An infinite Param leaves its side open, so that one
translation serves the rows that have a term and those that do not.
"""

import math
from typing import NamedTuple

from pyomo.core import PositiveIntegers

from pyomo_models.common.modelling import constrain, param, variable
from pyomo_models.common.untyped import Block
from pyomo_models.cycle import rates
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.supply import limit_demand


class Range(NamedTuple):
    quantity: str
    #: The names of the Params.
    least: str | None
    most: str
    doc: str


RANGES = {
    "order": Range(
        "order_quantity", "smallest_order", "largest_order", "a minimum, breaks or a given order"
    ),
    "shelf_life": Range("stock_time", None, "shelf_life", "stock is sold within its life"),
    "capacity": Range("max_stock", None, "capacity", "the stock fits the own warehouse"),
    "cycle": Range(
        "cycle_length", "shortest_cycle", "longest_cycle", "the user's limits, or where demand ends"
    ),
    "shortage": Range(
        "shortage_time", "shortest_shortage", "longest_shortage", "a lead time, and B within [0, 1]"
    ),
}


class WholeNumber(NamedTuple):
    #: The key in RANGES of the quantity that it counts the steps of.
    range: str
    variable: str
    doc: str


#: By the parameter that gives the size of one step.
WHOLE_NUMBERS = {
    "pack_size": WholeNumber("order", "packs", "packs in an order"),
    "cycle_step": WholeNumber("cycle", "steps", "steps in a cycle"),
}
#: The data of a lot that has none of these terms.
OPEN = {r.least: -math.inf for r in RANGES.values() if r.least}
OPEN |= dict.fromkeys(
    ("largest_order", "longest_cycle", "longest_shortage", "shelf_life"), math.inf
)


def add_terms(block: Block, shape: Shape) -> None:
    for name in shape.terms:
        if name == "supply":
            limit_demand(block, shape)
            continue
        if name in RANGES:
            quantity, least, most, doc = RANGES[name]
            relation = (
                param(block, least) if least else None,
                block.component(quantity),
                param(block, most),
            )
        elif name == "stock_share":
            share, doc = param(block, name), "t_s/T is given"
            relation = share * block.shortage_time == (1 - share) * block.stock_time
        elif name in WHOLE_NUMBERS:
            whole = WHOLE_NUMBERS[name]
            count = variable(block, whole.variable, whole.doc, PositiveIntegers)
            doc = f"whole {whole.variable}"
            relation = block.component(RANGES[whole.range].quantity) == param(block, name) * count
        else:
            # Where demand ends depends on the price, so with a decided price it is a constraint.
            assert name == "demand"
            doc = "demand is not negative at the cycle's end"
            relation = rates.demand_polynomial(block, shape.demand, block.cycle_length) >= 0
        constrain(block, f"{name}_holds", relation, doc)
