"""The parts, put together as one region's Pyomo model."""

from typing import NamedTuple

from pyomo.core import ConcreteModel, Objective, maximize, minimize

from pyomo_models.cycle.credit import add_credit
from pyomo_models.cycle.integrals import integrals_for
from pyomo_models.cycle.rates import add_price_response, demand_rate
from pyomo_models.cycle.shape import Shape
from pyomo_models.cycle.shortage import add_shortage
from pyomo_models.cycle.storage import add_stock_times, add_storage
from pyomo_models.cycle.terms import add_terms
from pyomo_models.modelling import Block, Expr, named, named_table, param, readings, variable

READINGS = (
    "cycle_length",
    "stockout_time",
    "rented_empty_time",
    "order_quantity",
    "max_stock",
    "price",
    "sold",
    "spoiled",
    "backlog",
    "lost",
    "base_demand",
    "margin",
)


def add_phases(block: Block, shape: Shape, delivery_time: Expr = 0) -> None:
    """A variable for the length of each phase. Non-negative lengths keep t_r ≤ t_s ≤ T."""
    add_stock_times(block, shape)
    t_r = block.rented_time if shape.rented else 0
    t_s = named(block, "stock_time", t_r + (block.own_time if shape.own else 0), "t_s")
    short = variable(block, "shortage_time", "how long the shortage lasts") if shape.shortage else 0
    named(block, "cycle_length", t_s + short, "T")
    named(block, "rented_empty_time", delivery_time + t_r, "when the rented stock runs out")
    named(block, "stockout_time", delivery_time + t_s, "when all stock runs out")


def add_cycle(block: Block, shape: Shape) -> dict[str, Expr]:
    """Add a cycle to a block that has its phases, and return the costs of one cycle by name."""
    if shape.decides_price:
        variable(block, "price", "p")
    add_price_response(block, shape.demand)
    integrals = integrals_for(block, shape)
    stock = add_storage(block, shape, integrals)
    costs = {"ordering": param(block, "order_cost"), **stock.costs}
    costs |= add_shortage(block, shape, block.cycle_length)
    costs |= add_credit(block, shape, integrals, stock)
    sold = named(block, "sold", block.served + block.backlog, "units sold in a cycle")
    named(block, "order_quantity", block.max_stock + block.backlog, "Q")
    if shape.has_discount:
        costs["discount"] = (block.paid_unit_cost - param(block, "unit_cost")) * sold
    add_terms(block, shape)
    return costs


def add_cost_rates(block: Block, costs: dict[str, Expr]) -> Expr:
    """Add the `costs` table, per unit time, and return its total."""
    rates = {name: cost / block.cycle_length for name, cost in costs.items()}
    return sum(named_table(block, "costs", rates, "costs per unit time"))


def _sales_rate(block: Block, shape: Shape) -> Expr:
    """sold/T. For steady demand T cancels, which a global solver would not see for itself."""
    if shape.demand.degree or shape.demand.grows:
        return block.sold / block.cycle_length
    rate = demand_rate(block, shape.demand, 0)
    return rate - block.lost / block.cycle_length if shape.shortage else rate


class CycleModel(NamedTuple):
    """The blueprint of one item's cycle, judged per unit time."""

    shape: Shape
    seeks_profit: bool

    def build(self) -> Block:
        model = ConcreteModel(name="cycle")
        add_phases(model, self.shape)
        cost = add_cost_rates(model, add_cycle(model, self.shape))
        if self.seeks_profit:
            markup = param(model, "price") - param(model, "unit_cost")
            margin = named(model, "margin", markup * _sales_rate(model, self.shape))
            model.objective = Objective(expr=margin - cost, sense=maximize)
        else:
            model.objective = Objective(expr=cost, sense=minimize)
        model.readings = readings(model, READINGS)
        return model
