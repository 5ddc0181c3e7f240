"""The Pyomo models of a group.

    minimise    Σ_i f_i(x_i) + K/T
    subject to  Σ_i u_il(x_i) ≤ U_l    for each limit l,
                T_i = k_i·T            for each item i, if deliveries are joint

f_i is item i's cost per unit time, or minus its profit. u_il is its peak space or the cost of its
order, K is the joint order cost, and k_i is a whole number. `GroupModel` is this model.
`RelaxedItem` is one item of its Lagrangian relaxation, and `CoupledItem` and `SharedResources` are
its parts in an assembly.
"""

from typing import NamedTuple

from pyomo.core import Block as PyomoBlock
from pyomo.core import ConcreteModel, Constraint, Objective, RangeSet, maximize, minimize

from pyomo_models.common.modelling import constrain, named, param, readings, variable
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle.model import READINGS
from pyomo_models.cycle.shape import Shape
from pyomo_models.kinds.item.model import CycleModel

_READINGS = (*READINGS, "space_limit_use", "budget_use")


def _add_item(block: Block, shape: Shape, seeks_profit: bool) -> Expr:
    """Add one item to a block, and return its objective as minimised."""
    objective = CycleModel(shape, seeks_profit).add_to(block)
    named(block, "space_limit_use", param(block, "unit_space") * block.max_stock)
    named(block, "budget_use", block.paid_unit_cost * block.order_quantity)
    return -objective if seeks_profit else objective


class RelaxedItem(NamedTuple):
    """An item that pays a multiplier for each unit that it uses of each limit.

    A large `cycle_cost` of either sign finds the shortest or the longest cycle that it allows.
    """

    shape: Shape
    seeks_profit: bool

    def build(self) -> Block:
        model = ConcreteModel(name="item")
        value = _add_item(model, self.shape, self.seeks_profit)
        value += param(model, "space_limit_multiplier") * model.space_limit_use
        value += param(model, "budget_multiplier") * model.budget_use
        model.objective = Objective(expr=value + param(model, "cycle_cost") * model.cycle_length)
        model.readings = readings(model, _READINGS)
        return model


class CoupledItem(NamedTuple):
    """An item with a variable for each quantity that an assembly links to the rest of the group."""

    item: RelaxedItem
    limits: tuple[str, ...]
    is_joint: bool

    def build(self) -> Block:
        model = ConcreteModel(name="item")
        model.objective = Objective(expr=_add_item(model, *self.item))
        for name in self.limits:
            taken = variable(model, f"{name}_taken", "its part of the limit")
            constrain(model, f"{name}_counted", taken == model.component(f"{name}_use"), "")
        if self.is_joint:
            cycle = param(model, "multiple") * variable(model, "base_cycle", "T")
            constrain(model, "in_step", model.cycle_length == cycle, "")
        model.readings = readings(model, _READINGS)
        return model


class SharedResources(NamedTuple):
    """The total use of each limit, and the base cycle with the joint order cost.

    The totals have the cost 0, because a variable is translated only if an expression holds it.
    """

    limits: tuple[str, ...]
    is_joint: bool

    def build(self) -> Block:
        model, cost = ConcreteModel(name="shared"), 0
        for name in self.limits:
            cost += param(model, "zero") * variable(model, f"{name}_taken", "by all items")
        if self.is_joint:
            cost += param(model, "joint_order_cost") / variable(model, "base_cycle", "T")
        model.objective, model.readings = Objective(expr=cost), {}
        return model


class GroupModel(NamedTuple):
    items: tuple[RelaxedItem, ...]
    limits: tuple[str, ...]
    is_joint: bool

    def build(self) -> Block:
        model, numbers = ConcreteModel(name="group"), range(1, len(self.items) + 1)
        model.item = PyomoBlock(RangeSet(len(self.items)))
        cost = sum(_add_item(model.item[i], *self.items[i - 1]) for i in numbers)
        for name in self.limits:
            used = sum(block.component(f"{name}_use") for block in model.item.values())
            constrain(model, f"{name}_holds", used <= param(model, name), "if all arrive at once")
        if self.is_joint:
            cycle = variable(model, "base_cycle", "T")
            cost += param(model, "joint_order_cost") / cycle
            model.in_step = Constraint(
                numbers,
                rule=lambda m, i: m.item[i].cycle_length == param(m.item[i], "multiple") * cycle,
            )
        is_profit = self.items[0].seeks_profit
        model.objective = Objective(
            expr=-cost if is_profit else cost, sense=maximize if is_profit else minimize
        )
        model.readings = {
            name: reading
            for block in model.item.values()
            for name, reading in readings(block, _READINGS).items()
        }
        return model
