"""The stock phases: what the delivery must bring, and how much is held for how long.

The phases are worked through from the last to the first, as each must leave what the next needs.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pyomo.core import exp

from pyomo_models.common.modelling import constrain, named, param, variable
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle import rates
from pyomo_models.cycle.integrals import NOTHING, Held, Outflow, Sale, Span, integrals_for
from pyomo_models.cycle.shape import Phase, Shape, Warehouse


class Stretch(NamedTuple):
    """One phase, or its end from some time on."""

    phase: Phase
    span: Span
    #: What it leaves for the warehouse's next phase.
    closing: Expr
    sale: Sale
    #: The integrals of the own stock that waits while rented stock sells.
    waiting: Held


def add_stock_times(block: Block, shape: Shape) -> None:
    """Add a variable for how long each warehouse sells. As they are not negative, t_r ≤ t_s."""
    rented = [phase for phase in shape.phases if phase.label == "rented"]
    own = [phase for phase in shape.phases if phase.label == "own"]
    t_r = add_duration(block, rented, 0, "how long rented stock sells")
    if rented and own and not rented[-1].is_fresh and own[0].seller.decays and own[0].seller.rule:
        # Own stock may nearly vanish while it waits, and its selling time with it. So the variable
        # is the time that it would have lasted without that decay, which stays well scaled.
        cover = variable(block, "own_cover", "own_time, had nothing spoiled while waiting")
        lasts = cover * exp(-_waiting_decay(block, own[0].seller))
        own_time = named(block, "own_time", lasts, "how long own stock sells")
    else:
        own_time = add_duration(block, own, t_r, "how long own stock sells")
    t_s = named(block, "stock_time", t_r + own_time, "t_s")
    if shape.phases and shape.phases[-1].is_fresh:
        constrain(block, "sold_fresh", t_s <= param(block, "fresh_period"), "t_s ≤ t_d")


def add_duration(block: Block, phases: Sequence[Phase], start: Expr, doc: str) -> Expr:
    """Add the duration of one warehouse's phases.

    If decay starts between two of them, the variable is the time since then.
    """
    if len(phases) < 2:
        return variable(block, f"{phases[0].label}_time", doc) if phases else 0
    label, fresh = phases[0].label, param(block, "fresh_period")
    aged = variable(block, f"{label}_aged_time", f"{doc} once decay has started")
    if not isinstance(start, int):
        constrain(block, "rented_sold_fresh", start <= fresh, "t_r ≤ t_d")
    return named(block, f"{label}_time", fresh - start + aged, doc)


def add_storage(block: Block, shape: Shape) -> list[Stretch]:
    """Add `served`, `spoiled` and `stocked`, and return the phases' integrals."""
    stretches = add_stretches(block, shape, shape.phases)
    spoiled = sum(stretch.sale.spoiled for stretch in stretches)
    if shape.phases and shape.phases[0].waiting:
        spoiled += _tie_warehouses(block, [s for s in stretches if s.phase.label == "own"])
    served = named(block, "served", sum(s.sale.served for s in stretches), "units sold from stock")
    if not shape.supply:
        spoiled = named(block, "spoiled", spoiled, "units lost to decay")
        named(block, "stocked", named(block, "max_stock", served + spoiled, "S, after a delivery"))
    return stretches


def add_stretches(
    block: Block, shape: Shape, phases: Sequence[Phase], outflow: Outflow = None, prefix: str = ""
) -> list[Stretch]:
    """Add the integrals of phases that follow each other from t = 0."""
    spans, start, age = [], 0, 0
    for phase in phases:
        aged, whole = (block.component(f"{phase.label}{name}_time") for name in ("_aged", ""))
        length = whole
        if aged is not None:
            length = block.fresh_period - start if phase.is_fresh else aged
        spans.append(Span(start, length, age))
        start = block.fresh_period if aged is not None and phase.is_fresh else start + length
        age = 0 if phase.is_fresh else age + length
    stretches: list[Stretch] = []
    for phase, span in reversed(list(zip(phases, spans, strict=True))):
        follows = stretches and stretches[0].phase.label == phase.label
        closing = stretches[0].sale.need if follows else 0
        label = prefix + phase.label + ("_fresh" if phase.is_fresh else "")
        stretches.insert(
            0, add_stretch(block, shape, label, Stretch(phase, span, closing, *NOTHING), outflow)
        )
    return stretches


def add_stretch(
    block: Block, shape: Shape, label: str, stretch: Stretch, outflow: Outflow = None
) -> Stretch:
    """Return `stretch` with its integrals filled in."""
    phase, span, closing = stretch.phase, stretch.span, stretch.closing
    waiting = Held(0, 0)
    display = param(block, "display_effect") if shape.has_display else None
    own = phase.waiting
    if own:
        each = integrals_for(block, shape, own).wait(f"{label}_waiting", span)
        waiting = each.times(param(block, "capacity"))
    if own and display is not None:

        def outflow(t: Expr, age: Expr) -> Expr:
            on_display = block.capacity * exp(-rates.decay(block, own, age))
            return rates.demand_rate(block, shape.demand, t) + display * on_display

    display_rate = None if phase.seller.prefix else display
    sale = integrals_for(block, shape, phase.seller).sell(
        label, span, closing, outflow, display_rate
    )
    return Stretch(phase, span, closing, sale, waiting)


def holding_costs(block: Block, stretches: list[Stretch]) -> dict[str, Expr]:
    capital = param(block, "holding_rate") * param(block, "paid_unit_cost")
    costs = {"holding_own": 0, "holding_rented": 0}
    for phase, _, _, sale, waiting in stretches:
        name = "holding_rented" if phase.seller.prefix else "holding_own"
        costs[name] += sale.held.cost + capital * sale.held.area
        costs["holding_own"] += waiting.cost + capital * waiting.area
    return costs


def _tie_warehouses(block: Block, selling: list[Stretch]) -> Expr:
    """Require that the full own warehouse lasts until t_s. Return what spoils while it waits."""
    phase, span, _, sale, _ = selling[0]
    capacity, decayed = param(block, "capacity"), rates.decay(block, phase.seller, span.age)
    if block.component("own_cover") is None:
        filled = sale.need * exp(decayed)
    else:
        rest = decayed - _waiting_decay(block, phase.seller) if phase.seller.decay == "steep" else 0
        filled = block.own_cover * sale.need_rate * exp(rest)
    constrain(block, "continuity", filled == capacity, "own stock does not jump at t_r")
    return capacity * (1 - exp(-decayed))


def _waiting_decay(block: Block, own: Warehouse) -> Expr:
    """Return Θ at t_r. A steep decay is shifted in time, so that its slope at 0 is finite."""
    aged = block.component("rented_aged_time")
    age = block.rented_time if aged is None else aged
    shift = param(block, "time_scale") if own.decay == "steep" else 0
    return rates.decay(block, own, age + shift) - rates.decay(block, own, shift)
