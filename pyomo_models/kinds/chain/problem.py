"""The parameters of one vendor and its buyers, and the form of their policy."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Literal, Self, TypedDict

from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import Declared, Members, Problem

MAX_BUYERS = 5000


class Buyer(Declared):
    name: str = ""
    demand: float = replace(p.DEMAND, gt=0).field("a_i")
    demand_linear: float = p.DEMAND_LINEAR.field("b_i", default=0.0)
    order_cost: float = p.ORDER_COST.field("c_ob")
    unit_cost: float = p.UNIT_COST.field("p_b")
    holding_rate: float = p.HOLDING_RATE.field("h_b", default=0.0)
    backlog_cost: float | None = p.BACKLOG_COST.field("c_sh", default=None)
    lost_sale_cost: float = p.LOST_SALE_COST.field("c_r", default=0.0)
    deliveries: int | None = p.DELIVERIES.field("n_i", default=None)


#: The parameters that a chain may give once, as the default for all of its buyers.
BUYER_PARAMETERS = tuple(name for name in Buyer.model_fields if name != "name")


class Chain(Problem):
    members: ClassVar[Members] = Members(
        "buyers",
        "buyer",
        BUYER_PARAMETERS,
        ("production_rate", "setup_cost", "vendor_unit_cost"),
        MAX_BUYERS,
    )

    production_rate: float = p.PRODUCTION_RATE.field("P")
    setup_cost: float = p.SETUP_COST.field("c_sv")
    vendor_unit_cost: float = p.VENDOR_UNIT_COST.field("p_v")
    vendor_holding_rate: float = p.VENDOR_HOLDING_RATE.field("h_v", default=0.0)
    decay_rate: float = replace(p.DECAY_RATE, meaning="Weibull decay scale, everywhere").field(
        "α", default=0.0
    )
    decay_shape: float = p.DECAY_SHAPE.field("β", default=1.0)
    max_deliveries: int | None = p.DELIVERY_LIMIT.field(default=None)
    cycle_length: float | None = p.Parameter(
        "fixes the time between production runs", "time", 1, gt=0
    ).field("T", default=None)
    coordination: Literal["integrated", "independent"] = p.choice(
        "one joint decision, or the vendor first and then each buyer", "integrated"
    )
    buyers: tuple[Buyer, ...] = Field(min_length=1, max_length=MAX_BUYERS)

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        return super().parameter_fields() | {
            name: Buyer.model_fields[name] for name in BUYER_PARAMETERS
        }

    @cached_property
    def total_demand(self) -> float:
        return sum(buyer.demand for buyer in self.buyers)

    @model_validator(mode="before")
    @classmethod
    def _spread_defaults(cls, given: object) -> object:
        if not isinstance(given, Mapping):
            return given
        chain = {k: v for k, v in given.items() if k not in BUYER_PARAMETERS}
        defaults = {k: v for k, v in given.items() if k in BUYER_PARAMETERS}
        if isinstance(buyers := given.get("buyers"), list | tuple):
            buyers = [b.model_dump(exclude_unset=True) if type(b) is Buyer else b for b in buyers]
            chain["buyers"] = [
                {"name": f"buyer {number}", **defaults, **b} if isinstance(b, Mapping) else b
                for number, b in enumerate(buyers, start=1)
            ]
        return chain

    @model_validator(mode="after")
    def _check_buyers(self) -> Self:
        if self.production_rate <= self.total_demand:
            raise InputError(
                f"production_rate is {self.production_rate:g}, but the buyers' demand adds up to "
                f"{self.total_demand:g}; production must be faster than demand",
                about=["production_rate", "demand"],
            )
        name, count = Counter(buyer.name for buyer in self.buyers).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} buyers are called {name!r}; give each its own name")
        for buyer in self.buyers:
            if self.max_deliveries and (buyer.deliveries or 1) > self.max_deliveries:
                raise InputError(
                    f"deliveries of buyer {buyer.name!r} is {buyer.deliveries}, above "
                    f"max_deliveries ({self.max_deliveries}); change one of the two",
                    about=["deliveries", "max_deliveries"],
                )
        return self

    def warnings(self) -> list[Message]:
        return [
            parameter_warnings.BUYER_HAS_NO_BACKLOG_COST(buyer=buyer.name)
            for buyer in self.buyers
            if buyer.backlog_cost is None and buyer.lost_sale_cost
        ]


class BuyerPolicy(TypedDict):
    name: str
    deliveries: int
    cycle_length: float
    stockout_time: float
    order_quantity: float
    max_stock: float
    backlog: float
    cost: float


class ChainPolicy(TypedDict):
    cycle_length: float
    production_time: float
    shipping_rate: float
    vendor_cost: float
    buyers_cost: float
    deliveries: list[int]
    buyers: list[BuyerPolicy]
