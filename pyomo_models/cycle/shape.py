"""The structure of one region's model: which phases and constraints it has, but no data."""

from typing import Literal, NamedTuple

from pyomo_models.nonlinear.quadrature import Rule

#: A "steep" decay is a Weibull decay of shape below 1, whose rate is infinite at t = 0.
DecayLaw = Literal["none", "constant", "weibull", "steep"]
Curve = Literal["constant", "exponential", "hyperbolic", "linear"]
#: Where a phase stands to the day on which the supplier is paid.
Credit = Literal["before", "across", "after"]


class Demand(NamedTuple):
    degree: int = 0
    grows: bool = False
    has_slope: bool = False
    is_elastic: bool = False
    #: It goes by the calendar, on which the lot arrives at its `delivery_time`.
    is_dated: bool = False

    @property
    def varies(self) -> bool:
        return bool(self.degree or self.grows)


class Warehouse(NamedTuple):
    #: What the names of its parameters begin with.
    prefix: str
    decay: DecayLaw
    decay_grows: bool = False
    holding_degree: int = 0
    #: The rule for its integrals, or None for their closed forms.
    rule: Rule | None = None

    @property
    def decays(self) -> bool:
        return self.decay != "none" or self.decay_grows


class Phase(NamedTuple):
    """A stretch of the cycle in which one warehouse meets all demand, and any other waits."""

    #: A phase that is cut in two keeps its label in both parts.
    label: str
    seller: Warehouse
    waiting: Warehouse | None = None
    credit: Credit = "after"
    is_fresh: bool = False

    def fresh(self) -> "Phase":
        """The phase before decay has started."""
        seller = self.seller._replace(decay="none", decay_grows=False)
        waiting = self.waiting and self.waiting._replace(decay="none", decay_grows=False)
        return self._replace(seller=seller, waiting=waiting, is_fresh=True)


class Purchase(NamedTuple):
    writes_off: bool = False
    is_incremental: bool = False
    disposes: bool = False


class Shortage(NamedTuple):
    curve: Curve
    #: None for the closed forms.
    rule: Rule | None = None


class Shape(NamedTuple):
    demand: Demand
    #: In the order of time. A shortage, if there is one, follows them.
    phases: tuple[Phase, ...]
    shortage: Shortage | None
    #: Whether the supplier is paid later than the delivery.
    has_credit: bool = False
    #: Names from `terms.add_terms`.
    terms: tuple[str, ...] = ()
    decides_price: bool = False
    has_display: bool = False
    purchase: Purchase = Purchase()
    #: The phases of a gradual supply.
    supply: tuple[Phase, ...] = ()

    def store(self, prefix: str) -> Warehouse | None:
        """The own warehouse for "", or the rented one for "rented_", if it sells."""
        return next((p.seller for p in reversed(self.phases) if p.seller.prefix == prefix), None)
