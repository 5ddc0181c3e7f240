"""The integrals of one warehouse's stock equation, in closed form or by quadrature.

Over a span [a, b] in which the warehouse meets the demand D, the stock obeys dI/dt = -Θ'(t)·I -
D(t). With the growth factor E(t) = exp(Θ(t) - Θ(a)), the solution is

    I(t) = ( I(b)·E(b) + ∫[t, b] D(u)·E(u) du ) / E(t).

A cycle needs the opening stock I(a), the units served ∫ D, and the areas ∫ I and ∫ h·I. The closed
forms are the papers' own, and `accuracy.py` decides where they are safe.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from pyomo.core import exp

from pyomo_models.common.modelling import named, named_table, param, weighted
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle import rates
from pyomo_models.cycle.shape import Demand, Shape, Warehouse
from pyomo_models.nonlinear.quadrature import Rule, points, tail_weights

#: The outflow as a function of the time and the age, or None if it is just D(t).
Outflow = Callable[[Expr, Expr], Expr] | None


class Span(NamedTuple):
    start: Expr
    length: Expr
    #: The time for which decay has been going on at the span's start.
    age: Expr


class Held(NamedTuple):
    #: ∫ stock.
    area: Expr
    #: ∫ holding cost × stock, before the cost of capital.
    cost: Expr
    #: ∫ t × stock, where a display effect needs it.
    moment: Expr = 0

    def times(self, factor: Expr) -> "Held":
        return Held(*(factor * total for total in self))


class Sale(NamedTuple):
    """A warehouse that meets all demand over a span."""

    #: The stock needed at the span's start, and the part for its own sales divided by its length.
    need: Expr
    need_rate: Expr
    served: Expr
    spoiled: Expr
    held: Held


NOTHING = Sale(0, 0, 0, 0, Held(0, 0)), Held(0, 0)


class Integrals(Protocol):
    def sell(
        self, label: str, span: Span, closing: Expr, outflow: Outflow, display_rate: Expr
    ) -> Sale:
        """Integrate a warehouse that meets the demand over a span, and leaves `closing`.

        Each unit of its stock draws `display_rate` further sales, unless that is None.
        """

    def wait(self, label: str, span: Span) -> Held:
        """Integrate one unit that was delivered at t = 0, and only decays over the span."""

    def banked(self, until: Expr, payment: Expr) -> Expr:
        """∫ D(t)·(payment - t) from 0 to `until`."""


def integrals_for(block: Block, shape: Shape, store: Warehouse) -> Integrals:
    if store.rule is None:
        return ClosedForms(block, shape.demand, store)
    return Quadrature(block, shape, store, store.rule)


class ClosedForms:
    """For constant decay and holding cost, and constant or exponential demand."""

    def __init__(self, block: Block, demand: Demand, store: Warehouse) -> None:
        self.block, self.demand, self.store = block, demand, store
        self.growth = param(block, "demand_growth") if demand.grows else 0

    def sell(
        self, label: str, span: Span, closing: Expr, outflow: Outflow, display_rate: Expr
    ) -> Sale:
        assert isinstance(closing, int) and outflow is None and display_rate is None
        block, length = self.block, span.length
        first = rates.demand_rate(block, self.demand, span.start)
        served = named(block, f"{label}_served", first * self._grown(length))
        if self.store.decays:
            theta = param(block, f"{self.store.prefix}decay_rate")
            both = theta + self.growth
            need = named(block, f"{label}_need", first * (exp(both * length) - 1) / both)
            spoiled, area, need_rate = need - served, (need - served) / theta, need / length
        else:
            need, spoiled, area, need_rate = served, 0, served * length / 2, first
        return Sale(need, need_rate, served, spoiled, self._held(label, area, "∫ stock"))

    def wait(self, label: str, span: Span) -> Held:
        area = span.length
        if self.store.decays:
            theta = param(self.block, f"{self.store.prefix}decay_rate")
            area = exp(-theta * span.age) * (1 - exp(-theta * span.length)) / theta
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

    def __init__(self, block: Block, shape: Shape, store: Warehouse, rule: Rule) -> None:
        self.block, self.demand, self.store, self.rule = block, shape.demand, store, rule
        self.needs_moment = shape.has_display
        self.nodes, self.weights = points(rule)

    def sell(
        self, label: str, span: Span, closing: Expr, outflow: Outflow, display_rate: Expr
    ) -> Sale:
        block, length = self.block, span.length
        times, ages = self._times(label, span)
        # Measured from the span's start, so that exp() sees only this span's losses.
        before = rates.decay(block, self.store, span.age)

        def growth_at(age: Expr, node: float) -> Expr:
            drawn = 0 if display_rate is None else display_rate * node * length
            return exp(rates.decay(block, self.store, age) - before + drawn)

        excess = list(map(growth_at, ages, self.nodes))
        need = excess = self._table(f"{label}_excess", excess, "units to stock for one left at t")
        level, demand = rates.demand_factors(block, self.demand, times)
        sold = 1
        if outflow or self.demand.varies:
            level, demand = (1, list(map(outflow, times, ages))) if outflow else (level, demand)
            demand = self._table(f"{label}_demand", demand, "D(t), less any constant factor")
            need = [d * e for d, e in zip(demand, excess, strict=True)]
            need = self._table(f"{label}_need", need, "D(t)·excess(t)")
            sold = weighted(self.weights, demand)
        stock = [
            weighted(tail, need) / e
            for tail, e in zip(tail_weights(self.rule), excess, strict=True)
        ]
        stock = self._table(f"{label}_stock", stock, "I(t), less that factor and the span's length")
        held = self._held(level * length**2, times, stock)
        needed = weighted(self.weights, need)
        need_rate = named(block, f"{label}_need_rate", level * needed)
        opening, lost = length * need_rate, level * (length * (needed - sold))
        if not isinstance(closing, int):
            # The closing stock is carried through the whole span, and decays on the way.
            kept = closing * growth_at(span.age + length, 1.0)
            carried = self._held(kept * length, times, [1 / e for e in excess])
            held = Held(*(own + more for own, more in zip(held, carried, strict=True)))
            opening, lost = opening + kept, lost + (kept - closing)
        drawn = 0 if display_rate is None else display_rate * held.area
        served = named(block, f"{label}_served", level * (length * sold) + drawn)
        return Sale(opening, need_rate, served, lost - drawn if self.store.decays else 0, held)

    def wait(self, label: str, span: Span) -> Held:
        times, ages = self._times(label, span)
        left = [exp(-rates.decay(self.block, self.store, age)) for age in ages]
        return self._held(span.length, times, self._table(f"{label}_survival", left, "exp(-Θ(t))"))

    def banked(self, until: Expr, payment: Expr) -> Expr:
        if not self.demand.varies:
            return ClosedForms(self.block, self.demand, self.store).banked(until, payment)
        times, _ = self._times("banked", Span(0, until, 0))
        waits = [rates.demand_rate(self.block, self.demand, t) * (payment - t) for t in times]
        return until * weighted(self.weights, waits)

    def _held(self, factor: Expr, times: list[Expr], stock: list[Expr]) -> Held:
        def integral(rate: Callable[[Expr], Expr]) -> Expr:
            return factor * weighted(
                self.weights, (rate(t) * i for t, i in zip(times, stock, strict=True))
            )

        def holding(t: Expr) -> Expr:
            return rates.holding_cost(self.block, self.store, t)

        area = integral(lambda _: 1)
        cost = integral(holding) if self.store.holding_degree else holding(0) * area
        return Held(area, cost, integral(lambda t: t) if self.needs_moment else 0)

    def _times(self, label: str, span: Span) -> tuple[list[Expr], list[Expr]]:
        """The nodes as times since the delivery, and as ages for the decay."""
        times = [span.start + node * span.length for node in self.nodes]
        times = self._table(f"{label}_t", times, "quadrature nodes")
        is_same = self.block.component("fresh_period") is None
        return times, times if is_same else [span.age + node * span.length for node in self.nodes]

    def _table(self, name: str, formulas: list[Expr], doc: str) -> list[Expr]:
        return named_table(self.block, name, dict(enumerate(formulas)), doc)
