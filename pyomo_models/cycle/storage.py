"""The stock phases: what the delivery must bring, and how much is held for how long."""

from typing import NamedTuple

from pyomo.core import exp

from pyomo_models.common.modelling import Block, Expr, constrain, named, param, variable
from pyomo_models.cycle import rates
from pyomo_models.cycle.integrals import Held, Sale, Span, integrals_for
from pyomo_models.cycle.shape import Phase, Shape, Warehouse


class Stretch(NamedTuple):
    """One phase, or its end from some time on."""

    phase: Phase
    span: Span
    sale: Sale
    #: Of the stock that waits meanwhile.
    waiting: Held


def add_stock_times(block: Block, shape: Shape) -> None:
    """A variable for how long each warehouse sells. Their being non-negative keeps t_r ≤ t_s."""
    own, rented = shape.store(""), shape.store("rented_")
    t_r = variable(block, "rented_time", "how long rented stock sells") if rented else 0
    if own and rented and own.decays and own.rule:
        # Own stock may nearly vanish while it waits, and its selling time with it. The time
        # that it would have covered keeps its size, which a solver needs.
        cover = variable(block, "own_cover", "own_time, had nothing spoiled while waiting")
        named(
            block, "own_time", cover * exp(-_waiting_decay(block, own)), "how long own stock sells"
        )
    elif own:
        variable(block, "own_time", "how long own stock sells")
    named(block, "stock_time", t_r + (block.own_time if own else 0), "t_s")


def add_storage(block: Block, shape: Shape) -> list[Stretch]:
    """Add `served`, `spoiled` and `max_stock`, and return the phases' integrals."""
    stretches, start = [], 0
    for phase in shape.phases:
        length = block.component(f"{phase.label}_time")
        stretches.append(add_stretch(block, shape, phase, phase.label, Span(start, length)))
        start = block.component(phase.until)
    spoiled = sum(stretch.sale.spoiled for stretch in stretches)
    if shape.phases and (own := shape.phases[0].waiting):
        spoiled += _tie_warehouses(block, own, stretches[-1].sale)
    served = named(block, "served", sum(s.sale.served for s in stretches), "units sold from stock")
    spoiled = named(block, "spoiled", spoiled, "units lost to decay")
    named(block, "max_stock", served + spoiled, "S: the stock just after a delivery")
    return stretches


def add_stretch(block: Block, shape: Shape, phase: Phase, label: str, span: Span) -> Stretch:
    waiting = Held(0, 0)
    if phase.waiting:
        each = integrals_for(block, shape.demand, phase.waiting).wait(f"{label}_waiting", span)
        waiting = Held(*(param(block, "capacity") * total for total in each))
    sale = integrals_for(block, shape.demand, phase.seller).sell(label, span)
    return Stretch(phase, span, sale, waiting)


def holding_costs(block: Block, stretches: list[Stretch]) -> dict[str, Expr]:
    capital = param(block, "holding_rate") * param(block, "paid_unit_cost")
    costs = {"holding_own": 0, "holding_rented": 0}
    for phase, _, sale, waiting in stretches:
        name = "holding_rented" if phase.seller.prefix else "holding_own"
        costs[name] += sale.held.cost + capital * sale.held.area
        costs["holding_own"] += waiting.cost + capital * waiting.area
    return costs


def _tie_warehouses(block: Block, own: Warehouse, last: Sale) -> Expr:
    """The own warehouse is filled, and lasts until t_s. Returns what spoils as it waits."""
    capacity, decayed = param(block, "capacity"), rates.decay(block, own, block.rented_time)
    if block.component("own_cover") is None:
        filled = block.own_time * last.need_rate * exp(decayed)
    else:
        rest = decayed - _waiting_decay(block, own) if own.decay == "steep" else 0
        filled = block.own_cover * last.need_rate * exp(rest)
    constrain(block, "continuity", filled == capacity, "own stock does not jump at t_r")
    return capacity * (1 - exp(-decayed))


def _waiting_decay(block: Block, own: Warehouse) -> Expr:
    """Θ(t_r), or for a steep decay a shifted copy that has a finite slope at t_r = 0."""
    shift = param(block, "time_scale") if own.decay == "steep" else 0
    return rates.decay(block, own, block.rented_time + shift) - rates.decay(block, own, shift)
