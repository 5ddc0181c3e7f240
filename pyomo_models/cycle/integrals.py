"""The integrals of the stock equations, in closed form or by quadrature.

Both solve dI/dt = -Θ'(t)·I - D(t) over a span of time. The closed forms are the papers' own;
they divide by the rates, so `accuracy.stock_rule` picks them only where no digits cancel.
"""

from typing import NamedTuple, Protocol

from pyomo.core import exp

from pyomo_models.cycle import rates
from pyomo_models.cycle.quadrature import Rule, points, tail_weights
from pyomo_models.cycle.shape import Demand, Shape, Warehouse
from pyomo_models.modelling import Block, Expr, named, named_table, param


class Span(NamedTuple):
    start: Expr
    length: Expr


class Sale(NamedTuple):
    """A warehouse that meets all demand over a span, and is empty at its end."""

    #: The stock needed at the span's start, per unit of its length.
    need_rate: Expr
    served: Expr
    spoiled: Expr
    area: Expr
    holding: Expr


class Wait(NamedTuple):
    """One unit, delivered at t = 0, that only decays over a span."""

    area: Expr
    holding: Expr


class Integrals(Protocol):
    def sell(self, label: str, store: Warehouse, span: Span) -> Sale: ...

    def wait(self, label: str, store: Warehouse, span: Span) -> Wait: ...

    def banked(self, until: Expr, payment: Expr) -> Expr:
        """∫ D(t)·(payment - t) from 0 to `until`."""


def integrals_for(block: Block, shape: Shape) -> Integrals:
    if shape.rule is None:
        return ClosedForms(block, shape.demand)
    return Quadrature(block, shape.demand, shape.rule)


class ClosedForms:
    """For constant decay and holding cost, and constant or exponential demand."""

    def __init__(self, block: Block, demand: Demand) -> None:
        self.block, self.demand = block, demand
        self.growth = param(block, "demand_growth") if demand.grows else 0

    def sell(self, label: str, store: Warehouse, span: Span) -> Sale:
        block, length = self.block, span.length
        first = rates.demand_rate(block, self.demand, span.start)
        served = named(block, f"{label}_served", first * self._grown(length))
        if store.decays:
            theta = param(block, f"{store.prefix}decay_rate")
            both = theta + self.growth
            need = named(block, f"{label}_need", first * (exp(both * length) - 1) / both)
            spoiled, area, need_rate = need - served, (need - served) / theta, need / length
        else:
            spoiled, area, need_rate = 0, served * length / 2, first
        area = named(block, f"{label}_area", area, "∫ stock")
        return Sale(need_rate, served, spoiled, area, rates.holding_cost(block, store, 0) * area)

    def wait(self, label: str, store: Warehouse, span: Span) -> Wait:
        area = span.length
        if store.decays:
            theta = param(self.block, f"{store.prefix}decay_rate")
            area = exp(-theta * span.start) * (1 - exp(-theta * span.length)) / theta
        area = named(self.block, f"{label}_area", area, "∫ the share that survives")
        return Wait(area, rates.holding_cost(self.block, store, 0) * area)

    def banked(self, until: Expr, payment: Expr) -> Expr:
        sold = self._grown(until)
        by_then = (sold - until) / self.growth if self.demand.grows else until**2 / 2
        return rates.demand_rate(self.block, self.demand, 0) * (by_then + (payment - until) * sold)

    def _grown(self, length: Expr) -> Expr:
        return (exp(self.growth * length) - 1) / self.growth if self.demand.grows else length


class Quadrature:
    """For any rates, zero included."""

    def __init__(self, block: Block, demand: Demand, rule: Rule) -> None:
        self.block, self.demand, self.rule = block, demand, rule
        self.nodes, self.weights = points(rule)

    def sell(self, label: str, store: Warehouse, span: Span) -> Sale:
        block, length = self.block, span.length
        times = self._times(label, span)
        level, demand = rates.demand_factors(block, self.demand, times)
        demand = self._table(f"{label}_demand", demand, "D(t), less any constant factor")
        # Measured from the span's start, so that exp() sees only this span's decay.
        before = rates.decay(block, store, span.start)
        excess = [exp(rates.decay(block, store, t) - before) for t in times]
        excess = self._table(f"{label}_excess", excess, "units to stock for one sold at t")
        need = [d * e for d, e in zip(demand, excess, strict=True)]
        need = self._table(f"{label}_need", need, "D(t)·excess(t)")
        stock = [
            length * weighted(tail, need) / e
            for tail, e in zip(tail_weights(self.rule), excess, strict=True)
        ]
        stock = self._table(f"{label}_stock", stock, "I(t), less that factor")
        needed, sold = weighted(self.weights, need), weighted(self.weights, demand)
        need_rate = named(block, f"{label}_need_rate", level * needed)
        served = named(block, f"{label}_served", level * (length * sold))
        spoiled = level * (length * (needed - sold)) if store.decays else 0
        area, holding = self._held(store, length, times, stock)
        return Sale(need_rate, served, spoiled, level * area, level * holding)

    def wait(self, label: str, store: Warehouse, span: Span) -> Wait:
        times = self._times(label, span)
        left = [exp(-rates.decay(self.block, store, t)) for t in times]
        left = self._table(f"{label}_survival", left, "exp(-Θ(t))")
        return self._held(store, span.length, times, left)

    def banked(self, until: Expr, payment: Expr) -> Expr:
        times = self._times("banked", Span(0, until))
        waits = [rates.demand_rate(self.block, self.demand, t) * (payment - t) for t in times]
        return until * weighted(self.weights, waits)

    def _held(self, store: Warehouse, length: Expr, times: list[Expr], stock: list[Expr]) -> Wait:
        area = length * weighted(self.weights, stock)
        if not store.holding_degree:
            return Wait(area, rates.holding_cost(self.block, store, 0) * area)
        costs = [
            rates.holding_cost(self.block, store, t) * level
            for t, level in zip(times, stock, strict=True)
        ]
        return Wait(area, length * weighted(self.weights, costs))

    def _times(self, label: str, span: Span) -> list[Expr]:
        times = [span.start + node * span.length for node in self.nodes]
        return self._table(f"{label}_t", times, "quadrature nodes")

    def _table(self, name: str, formulas: list[Expr], doc: str) -> list[Expr]:
        return named_table(self.block, name, dict(enumerate(formulas)), doc)


def weighted(weights: list[float], terms: list[Expr]) -> Expr:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
