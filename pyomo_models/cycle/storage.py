"""The stock phases: what the delivery must bring, and what holding it costs."""

from typing import NamedTuple

from pyomo.core import exp

from pyomo_models.cycle import rates
from pyomo_models.cycle.integrals import Integrals, Sale, Span
from pyomo_models.cycle.shape import Shape, Warehouse
from pyomo_models.modelling import Block, Expr, constrain, named, param, variable

_NO_SALE = Sale(0, 0, 0, 0, 0)


class Stock(NamedTuple):
    rented: Sale
    own: Sale
    #: ∫ stock in both warehouses until the rented one is empty.
    early_area: Expr
    costs: dict[str, Expr]


def add_stock_times(block: Block, shape: Shape) -> None:
    """The variables for how long each warehouse sells."""
    if shape.rented:
        variable(block, "rented_time", "how long rented stock sells")
    if shape.own and shape.rented and shape.own.decays and shape.rule:
        # Own stock may nearly vanish while it waits, and its selling time with it. The time
        # that it would have covered keeps its size, which a solver needs.
        cover = variable(block, "own_cover", "own_time, had nothing spoiled while waiting")
        own_time = cover * exp(-_waiting_decay(block, shape.own))
        named(block, "own_time", own_time, "how long own stock sells")
    elif shape.own:
        variable(block, "own_time", "how long own stock sells")


def add_storage(block: Block, shape: Shape, integrals: Integrals) -> Stock:
    t_r = block.rented_time if shape.rented else 0
    own_time = block.own_time if shape.own else 0
    rented = integrals.sell("rented", shape.rented, Span(0, t_r)) if shape.rented else _NO_SALE
    own = integrals.sell("own", shape.own, Span(t_r, own_time)) if shape.own else _NO_SALE
    early_area, holding_own = rented.area, own.holding
    spoiled = rented.spoiled + own.spoiled
    if shape.own and shape.rented:
        capacity = param(block, "capacity")
        waiting = integrals.wait("own_waiting", shape.own, Span(0, t_r))
        early_area = early_area + capacity * waiting.area
        holding_own = holding_own + capacity * waiting.holding
        decayed = rates.decay(block, shape.own, t_r)
        spoiled = spoiled + capacity * (1 - exp(-decayed))
        if block.component("own_cover") is None:
            filled = own_time * own.need_rate * exp(decayed)
        else:
            rest = decayed - _waiting_decay(block, shape.own) if shape.own.decay == "steep" else 0
            filled = block.own_cover * own.need_rate * exp(rest)
        constrain(block, "continuity", filled == capacity, "own stock does not jump at t_r")
    served = named(block, "served", rented.served + own.served, "units sold from stock")
    spoiled = named(block, "spoiled", spoiled, "units lost to decay")
    named(block, "max_stock", served + spoiled, "S: the stock just after a delivery")
    costs = {
        "holding_own": holding_own,
        "holding_rented": rented.holding,
        "spoilage": param(block, "paid_unit_cost") * spoiled,
    }
    return Stock(rented, own, early_area, costs)


def _waiting_decay(block: Block, own: Warehouse) -> Expr:
    """Θ(t_r), or for a steep decay a shifted copy that has a finite slope at t_r = 0."""
    shift = param(block, "time_scale") if own.decay == "steep" else 0
    return rates.decay(block, own, block.rented_time + shift) - rates.decay(block, own, shift)
