"""The Pyomo models of a chain, with the equation numbers of Singh & Chandramouli.

A buyer is the shared cycle, which solves the paper's (3) and (4); its cost parts are (12),
(14), (16), (18) and (19). The vendor follows (1) and (2) on one clock.
"""

from typing import NamedTuple

from pyomo.core import Block as PyomoBlock
from pyomo.core import ConcreteModel, NonNegativeReals, Objective, PositiveIntegers, exp, log

from pyomo_models.common.modelling import (
    constrain,
    named,
    named_table,
    param,
    readings,
    variable,
    weighted,
)
from pyomo_models.common.untyped import Block, Expr
from pyomo_models.cycle import rates
from pyomo_models.cycle.model import READINGS, add_cost_rates, add_cycle
from pyomo_models.cycle.shape import Shape, Warehouse
from pyomo_models.nonlinear.quadrature import points, tail_weights

BUYER_COSTS = ("ordering", "holding_own", "spoilage", "backlog", "lost_sales")


class ChainModel(NamedTuple):
    """The whole chain, with the delivery counts as integer variables."""

    vendor: Warehouse
    buyers: tuple[Shape, ...]

    def build(self) -> Block:
        m = ConcreteModel(name="vendor-buyers")
        vendor_cost = _add_vendor(m, self.vendor)
        m.buyer = PyomoBlock(range(1, len(self.buyers) + 1))
        buyers = list(m.buyer.values())
        for block, shape in zip(buyers, self.buyers, strict=True):
            _add_buyer(block, shape, m.cycle_length, PositiveIntegers)
        supply = sum(block.supply_rate for block in buyers)
        constrain(m, "shipments", m.shipping_rate == supply, "R = Σ Q_i/τ_i")
        buyers_cost = named(m, "buyers_cost", sum(block.cost for block in buyers), "(20)")
        m.objective = Objective(expr=buyers_cost + vendor_cost, doc="(22)")
        m.readings = readings(m, ("production_time", "vendor_cost", "buyers_cost"))
        for block in buyers:
            m.readings |= readings(block, (*READINGS, "cost"))
        return m


class BuyerAlone(NamedTuple):
    """One buyer in the Lagrangian relaxation. Its delivery count may be a real number."""

    shape: Shape

    def build(self) -> Block:
        m = ConcreteModel(name="one buyer")
        cycle = variable(m, "vendor_cycle", "T")
        _add_buyer(m, self.shape, cycle, NonNegativeReals)
        m.objective = Objective(expr=m.cost + _lagrangian_terms(m, m.supply_rate, cycle))
        m.readings = readings(m, ("cycle_length", "supply_rate", "cost"))
        return m


class LinkedBuyer(NamedTuple):
    """One buyer with its own copies of T and of its share of R, for an assembly to link."""

    shape: Shape

    def build(self) -> Block:
        m = ConcreteModel(name="one buyer")
        _add_buyer(m, self.shape, variable(m, "vendor_cycle", "T"), NonNegativeReals)
        constrain(m, "draws", variable(m, "drawn", "its share of R") == m.supply_rate, "Q_i/τ_i")
        m.objective = Objective(expr=m.cost)
        m.readings = readings(m, (*READINGS, "cost"))
        return m


class VendorAlone(NamedTuple):
    """The vendor in the Lagrangian relaxation."""

    vendor: Warehouse

    def build(self) -> Block:
        m = ConcreteModel(name="the vendor")
        cost = _add_vendor(m, self.vendor)
        m.objective = Objective(expr=cost - _lagrangian_terms(m, m.shipping_rate, m.cycle_length))
        m.readings = readings(m, ("vendor_cost", "production_time"))
        return m


def _lagrangian_terms(m: Block, rate: Expr, cycle: Expr) -> Expr:
    """Return λ·R + μ·log T. The reference cycle cancels in the sum, and keeps the terms small."""
    stretch = log(cycle / param(m, "reference_cycle"))
    return param(m, "rate_multiplier") * rate + param(m, "cycle_multiplier") * stretch


def _add_buyer(block: Block, shape: Shape, vendor_cycle: Expr, counts: Expr) -> None:
    deliveries = variable(block, "deliveries", "n_i", counts)
    tau = named(block, "cycle_length", vendor_cycle / deliveries, "τ_i = T/n_i")
    share = variable(block, "stock_share", "v_i/τ_i") if shape.shortage else 1
    own_time = named(block, "own_time", share * tau)
    named(block, "stockout_time", named(block, "stock_time", own_time), "v_i")
    if shape.shortage:
        named(block, "shortage_time", (1 - share) * tau)
        named(block, "impatience", 1 / tau, "(9) and (19) imply B(x) = 1 - x/τ_i")
    named(block, "cost", add_cost_rates(block, add_cycle(block, shape, is_traded=False)))
    named(block, "supply_rate", block.order_quantity / tau, "Q_i/τ_i")


def _add_vendor(m: Block, store: Warehouse) -> Expr:
    """Add the vendor's stock equations, and return its cost per unit time.

    Stock builds at the rate P - R until T_1, and then falls at the rate R until T.
    """
    P, R = param(m, "production_rate"), variable(m, "shipping_rate", "R")
    T = variable(m, "cycle_length", "T")
    T_1 = named(m, "production_time", variable(m, "production_share", "T_1/T") * T, "T_1")
    assert store.rule
    nodes, weights = points(store.rule)
    tails = tail_weights(store.rule)

    def growth_factors(label: str, start: Expr, length: Expr) -> list[Expr]:
        grown = [exp(rates.decay(m, store, start + node * length)) for node in nodes]
        return named_table(m, label, dict(enumerate(grown)), "exp(Θ) at the quadrature nodes")

    making, resting = growth_factors("making", 0, T_1), growth_factors("resting", T_1, T - T_1)
    made = named(m, "making_total", T_1 * weighted(weights, making))
    rested = (T - T_1) * weighted(weights, resting)
    constrain(m, "empty_at_the_end", P * made == R * (made + rested), "I(0) = I(T) = 0")
    rising = [
        (P - R) * (made - T_1 * weighted(tail, making)) / e
        for tail, e in zip(tails, making, strict=True)
    ]
    falling = [
        R * (T - T_1) * weighted(tail, resting) / e for tail, e in zip(tails, resting, strict=True)
    ]
    rising = named_table(m, "rising_stock", dict(enumerate(rising)), "I(t) of (1)")
    falling = named_table(m, "falling_stock", dict(enumerate(falling)), "I(t) of (2)")
    area = T_1 * weighted(weights, rising) + (T - T_1) * weighted(weights, falling)
    unit_cost = param(m, "vendor_unit_cost")
    costs = {
        "vendor_setup": param(m, "setup_cost"),  # (17)
        "vendor_holding": unit_cost * param(m, "vendor_holding_rate") * area,
        "vendor_spoilage": unit_cost * (P * T_1 - R * T) if store.decays else 0,  # (15)
    }
    return named(m, "vendor_cost", add_cost_rates(m, costs), "(21)")
