"""The integrals of one warehouse's stock equation, in closed form or by quadrature.

Both solve dI/dt = -Θ'(t)·I - D(t) over a span of time. The closed forms are the papers' own;
they divide by the rates, so `accuracy.stock_rule` picks them only where no digits cancel.
"""

from typing import NamedTuple, Protocol

from pyomo.core import exp

from pyomo_models.common.modelling import Block, Expr, named, named_table, param, weighted
from pyomo_models.cycle import rates
from pyomo_models.cycle.quadrature import Rule, points, tail_weights
from pyomo_models.cycle.shape import Demand, Warehouse


class Span(NamedTuple):
    start: Expr
    length: Expr


class Held(NamedTuple):
    #: ∫ stock.
    area: Expr
    #: ∫ holding cost × stock, before the cost of capital.
    cost: Expr


class Sale(NamedTuple):
    """A warehouse that meets all demand over a span, and is empty at its end."""

    #: The stock needed at the span's start, per unit of its length.
    need_rate: Expr
    served: Expr
    spoiled: Expr
    held: Held


class Integrals(Protocol):
    def sell(self, label: str, span: Span) -> Sale: ...

    def wait(self, label: str, span: Span) -> Held:
        """Of one unit, delivered at t = 0, that only decays."""

    def banked(self, until: Expr, payment: Expr) -> Expr:
        """∫ D(t)·(payment - t) from 0 to `until`."""


def integrals_for(block: Block, demand: Demand, store: Warehouse) -> Integrals:
    if store.rule is None:
        return ClosedForms(block, demand, store)
    return Quadrature(block, demand, store, store.rule)


class ClosedForms:
    """For constant decay and holding cost, and constant or exponential demand."""

    def __init__(self, block: Block, demand: Demand, store: Warehouse) -> None:
        self.block, self.demand, self.store = block, demand, store
        self.growth = param(block, "demand_growth") if demand.grows else 0

    def sell(self, label: str, span: Span) -> Sale:
        block, length = self.block, span.length
        first = rates.demand_rate(block, self.demand, span.start)
        served = named(block, f"{label}_served", first * self._grown(length))
        if self.store.decays:
            theta = param(block, f"{self.store.prefix}decay_rate")
            both = theta + self.growth
            need = named(block, f"{label}_need", first * (exp(both * length) - 1) / both)
            spoiled, area, need_rate = need - served, (need - served) / theta, need / length
        else:
            spoiled, area, need_rate = 0, served * length / 2, first
        return Sale(need_rate, served, spoiled, self._held(label, area, "∫ stock"))

    def wait(self, label: str, span: Span) -> Held:
        area = span.length
        if self.store.decays:
            theta = param(self.block, f"{self.store.prefix}decay_rate")
            area = exp(-theta * span.start) * (1 - exp(-theta * span.length)) / theta
        return self._held(label, area, "∫ the share that survives")

    def banked(self, until: Expr, payment: Expr) -> Expr:
        sold = self._grown(until)
        by_then = (sold - until) / self.growth if self.demand.grows else until**2 / 2
        return rates.demand_rate(self.block, self.demand, 0) * (by_then + (payment - until) * sold)

    def _held(self, label: str, area: Expr, doc: str) -> Held:
        area = named(self.block, f"{label}_area", area, doc)
        return Held(area, rates.holding_cost(self.block, self.store, 0) * area)

    def _grown(self, length: Expr) -> Expr:
        return (exp(self.growth * length) - 1) / self.growth if self.demand.grows else length


class Quadrature:
    """For any rates, zero included."""

    def __init__(self, block: Block, demand: Demand, store: Warehouse, rule: Rule) -> None:
        self.block, self.demand, self.store, self.rule = block, demand, store, rule
        self.nodes, self.weights = points(rule)

    def sell(self, label: str, span: Span) -> Sale:
        block, store, length = self.block, self.store, span.length
        times = self._times(label, span)
        level, demand = rates.demand_factors(block, self.demand, times)
        # Measured from the span's start, so that exp() sees only this span's decay.
        before = rates.decay(block, store, span.start)
        excess = [exp(rates.decay(block, store, t) - before) for t in times]
        need = excess = self._table(f"{label}_excess", excess, "units to stock for one sold at t")
        sold = 1
        if self.demand.degree or self.demand.grows:
            demand = self._table(f"{label}_demand", demand, "D(t), less any constant factor")
            need = [d * e for d, e in zip(demand, excess, strict=True)]
            need, sold = (
                self._table(f"{label}_need", need, "D(t)·excess(t)"),
                weighted(self.weights, demand),
            )
        stock = [
            weighted(tail, need) / e
            for tail, e in zip(tail_weights(self.rule), excess, strict=True)
        ]
        stock = self._table(f"{label}_stock", stock, "I(t), less that factor and the span's length")
        needed = weighted(self.weights, need)
        need_rate = named(block, f"{label}_need_rate", level * needed)
        served = named(block, f"{label}_served", level * (length * sold))
        spoiled = level * (length * (needed - sold)) if store.decays else 0
        return Sale(need_rate, served, spoiled, self._held(level * length**2, times, stock))

    def wait(self, label: str, span: Span) -> Held:
        times = self._times(label, span)
        left = [exp(-rates.decay(self.block, self.store, t)) for t in times]
        return self._held(span.length, times, self._table(f"{label}_survival", left, "exp(-Θ(t))"))

    def banked(self, until: Expr, payment: Expr) -> Expr:
        if not (self.demand.degree or self.demand.grows):
            return ClosedForms(self.block, self.demand, self.store).banked(until, payment)
        times = self._times("banked", Span(0, until))
        waits = [rates.demand_rate(self.block, self.demand, t) * (payment - t) for t in times]
        return until * weighted(self.weights, waits)

    def _held(self, factor: Expr, times: list[Expr], stock: list[Expr]) -> Held:
        area = factor * weighted(self.weights, stock)
        if not self.store.holding_degree:
            return Held(area, rates.holding_cost(self.block, self.store, 0) * area)
        costs = [
            rates.holding_cost(self.block, self.store, t) * level
            for t, level in zip(times, stock, strict=True)
        ]
        return Held(area, factor * weighted(self.weights, costs))

    def _times(self, label: str, span: Span) -> list[Expr]:
        times = [span.start + node * span.length for node in self.nodes]
        return self._table(f"{label}_t", times, "quadrature nodes")

    def _table(self, name: str, formulas: list[Expr], doc: str) -> list[Expr]:
        return named_table(self.block, name, dict(enumerate(formulas)), doc)
