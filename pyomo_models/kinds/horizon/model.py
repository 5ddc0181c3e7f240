"""The Pyomo models of one order in one region, and of a whole season.

Order i arrives at t_i, serves the backlog that has built up since s_(i-1), and lasts until s_i:

    0 = s_0 ≤ t_1 ≤ s_1 ≤ … ≤ t_n ≤ s_n = H

Each order is one cycle of the general model, with demand on the calendar. The objective is the sum
over the orders.
"""

from typing import NamedTuple

from pyomo.core import Block as PyomoBlock
from pyomo.core import ConcreteModel, Constraint, Objective, RangeSet, maximize, minimize

from pyomo_models.common.modelling import constrain, named, named_table, param, readings, variable
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.model import add_cycle, add_times
from pyomo_models.cycle.shape import Shape

_READINGS = (
    *("delivery_time", "stock_time", "rented_empty_time", "order_quantity", "max_stock"),
    *("spoiled", "backlog", "lost", "margin"),
)


class OrderModel(NamedTuple):
    """One order, from the previous stock-out to its own, with all that it costs."""

    shape: Shape
    seeks_profit: bool

    def build(self) -> Block:
        model = ConcreteModel(name="order")
        model.objective = Objective(expr=self.add_to(model), sense=_sense(self.seeks_profit))
        model.readings = readings(model, _READINGS)
        return model

    def add_to(self, block: Block) -> Expr:
        begins = variable(block, "begins", "s_(i-1): when the previous order runs out")
        ends = variable(block, "ends", "s_i: when this one does")
        add_times(block, self.shape)
        waited = block.shortage_time if self.shape.shortage else 0
        named(block, "delivery_time", begins + waited, "t_i")
        constrain(block, "span", begins + block.cycle_length == ends, "a shortage, then stock")
        cost = sum(named_table(block, "costs", add_cycle(block, self.shape), "this order's costs"))
        if not self.seeks_profit:
            return cost
        markup = param(block, "price") - param(block, "unit_cost")
        return named(block, "margin", markup * block.sold) - cost


class SeasonModel(NamedTuple):
    """A chain of orders.

    The subproblem's bounds fix the first `begins` at 0 and the last `ends` at H.
    """

    orders: tuple[OrderModel, ...]

    def build(self) -> Block:
        model, count = ConcreteModel(name="season"), len(self.orders)
        model.order = PyomoBlock(RangeSet(count))
        total = sum(one.add_to(model.order[i]) for i, one in enumerate(self.orders, start=1))
        model.follows = Constraint(
            range(2, count + 1), rule=lambda m, i: m.order[i].begins == m.order[i - 1].ends
        )
        model.objective = Objective(expr=total, sense=_sense(self.orders[0].seeks_profit))
        model.readings = {
            name: reading
            for block in model.order.values()
            for name, reading in readings(block, _READINGS).items()
        }
        return model


def _sense(seeks_profit: bool) -> Expr:
    return maximize if seeks_profit else minimize
