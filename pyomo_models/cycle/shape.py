"""The structure of one region's model: which terms and constraints it has, but no data."""

from typing import Literal, NamedTuple

from pyomo_models.cycle.quadrature import Rule

#: A "steep" decay is a Weibull decay of shape below 1, whose rate is infinite at t = 0.
DecayLaw = Literal["none", "constant", "weibull", "steep"]
Curve = Literal["constant", "exponential", "hyperbolic", "linear"]
CreditCase = Literal["pay-at-delivery", "pay-during-rented", "pay-during-own", "pay-after-stockout"]


class Demand(NamedTuple):
    degree: int = 0
    grows: bool = False
    has_slope: bool = False
    is_elastic: bool = False


class Warehouse(NamedTuple):
    #: What the names of its parameters begin with.
    prefix: str
    decay: DecayLaw
    decay_grows: bool = False
    holding_degree: int = 0

    @property
    def decays(self) -> bool:
        return self.decay != "none" or self.decay_grows


class Shortage(NamedTuple):
    curve: Curve
    rule: Rule


class Shape(NamedTuple):
    demand: Demand
    #: None stands for a phase that the region does not have.
    own: Warehouse | None
    rented: Warehouse | None
    shortage: Shortage | None
    #: The rule for the stock integrals, or None for their closed forms.
    rule: Rule | None
    credit: CreditCase | None = None
    #: Names from `terms.CONSTRAINTS`.
    terms: tuple[str, ...] = ()
    decides_price: bool = False
    has_discount: bool = False
