"""The Pyomo model of one region of one item."""

from typing import NamedTuple, cast

from pyomo.core import ConcreteModel, Objective, maximize, minimize

from pyomo_models.common.modelling import named, param, readings
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.model import READINGS, add_cost_rates, add_cycle, add_times
from pyomo_models.cycle.rates import demand_rate
from pyomo_models.cycle.shape import Shape
from pyomo_models.nonlinear.subproblem import Blueprint


class CycleModel(NamedTuple):
    """The blueprint of one item's cycle, judged per unit time."""

    shape: Shape
    seeks_profit: bool

    def build(self) -> Block:
        model = ConcreteModel(name="cycle")
        model.objective = Objective(
            expr=self.add_to(model), sense=maximize if self.seeks_profit else minimize
        )
        model.readings = readings(model, READINGS)
        return model

    def add_to(self, block: Block) -> Expr:
        """Add the cycle to a block, and return its cost or profit per unit time."""
        add_times(block, self.shape)
        cost = add_cost_rates(block, add_cycle(block, self.shape))
        if not self.seeks_profit:
            return cost
        markup = param(block, "price") - param(block, "unit_cost")
        return named(block, "margin", markup * _sales_rate(block, self.shape)) - cost


def with_term(blueprint: Blueprint, term: str) -> Blueprint:
    """Return the blueprint of a cycle with one more of the constraints in `cycle.terms`."""
    # Every blueprint of a cycle is a named tuple with a `shape`, as CycleModel is.
    model = cast(CycleModel, blueprint)
    return model._replace(shape=model.shape._replace(terms=(*model.shape.terms, term)))


def _sales_rate(block: Block, shape: Shape) -> Expr:
    """Return the units sold per unit time.

    With steady demand T cancels out. It is cancelled here, because SCIP would not see that and its
    bounds would be weak.
    """
    if shape.demand.varies or shape.has_display:
        return block.sold / block.cycle_length
    rate = demand_rate(block, shape.demand, 0)
    return rate - block.lost / block.cycle_length if shape.shortage else rate
