"""The parameters of one lot's cycle, with every feature."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import Problem
from pyomo_models.problems.spelling import closest_name
from pyomo_models.result import Sense

BacklogCurve = Literal["exponential", "hyperbolic", "linear"]

#: With one of these parameters an order has a size, so the problem needs no order_cost.
SIZING = (
    "cycle_length",
    "order_quantity",
    "min_order",
    "pack_size",
    "break_1_quantity",
    "cycle_step",
)
#: The two ways to state the policy that the user follows today.
CURRENT_POLICY = ("current_order_quantity", "current_cycle_length")
MARGIN_NOT_COUNTED = parameter_warnings.LOST_MARGIN_NOT_COUNTED()
_RENTED_DETAILS = (
    "rented_decay_rate",
    "rented_decay_linear",
    "rented_holding_cost_linear",
    "rented_holding_cost_quadratic",
)


class PriceBreak(NamedTuple):
    #: The N of break_N_quantity.
    number: int
    quantity: float
    unit_cost: float


class Averaging(NamedTuple):
    """How an item in packs is planned when its order is only an average."""

    pack_size: float
    #: Whether writing off is allowed only so that the order can be one whole pack.
    writes_off_one_pack: bool


class Lot(Problem):
    model_config = ConfigDict(extra="allow")
    #: The price breaks, whose names are numbered and so cannot be fields.
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0)]] = Field(init=False)

    model: Literal["general"] = "general"
    objective: Sense = p.choice("least cost or most profit, per unit time", "cost")
    demand: float = p.DEMAND.field(default=0.0)
    demand_linear: float = p.DEMAND_LINEAR.field(default=0.0)
    demand_quadratic: float = p.DEMAND_QUADRATIC.field(default=0.0)
    demand_cubic: float = p.DEMAND_CUBIC.field(default=0.0)
    demand_growth: float = p.DEMAND_GROWTH.field(default=0.0)
    price: float | None = p.PRICE.field("p", default=None)
    price_slope: float = p.PRICE_SLOPE.field(default=0.0)
    price_elasticity: float = p.PRICE_ELASTICITY.field(default=0.0)
    order_cost: float = p.ORDER_COST.field(default=0.0)
    unit_cost: float = p.UNIT_COST.field(default=0.0)
    holding_cost: float = p.HOLDING_COST.field(default=0.0)
    holding_cost_linear: float = p.HOLDING_COST_LINEAR.field(default=0.0)
    holding_cost_quadratic: float = p.HOLDING_COST_QUADRATIC.field(default=0.0)
    holding_rate: float = p.HOLDING_RATE.field(default=0.0)
    decay_rate: float = p.DECAY_RATE.field(default=0.0)
    decay_shape: float = p.DECAY_SHAPE.field(default=1.0)
    decay_linear: float = p.DECAY_LINEAR.field(default=0.0)
    capacity: float | None = p.CAPACITY.field(default=None)
    rented_holding_cost: float | None = p.RENTED_HOLDING_COST.field(default=None)
    rented_holding_cost_linear: float = p.RENTED_HOLDING_COST_LINEAR.field(default=0.0)
    rented_holding_cost_quadratic: float = p.RENTED_HOLDING_COST_QUADRATIC.field(default=0.0)
    rented_decay_rate: float = p.RENTED_DECAY_RATE.field(default=0.0)
    rented_decay_shape: float = p.RENTED_DECAY_SHAPE.field(default=1.0)
    rented_decay_linear: float = p.RENTED_DECAY_LINEAR.field(default=0.0)
    backlog_cost: float | None = p.BACKLOG_COST.field(default=None)
    lost_sale_cost: float = p.LOST_SALE_COST.field(default=0.0)
    backlog_curve: BacklogCurve = p.choice("how the share who wait falls", "exponential")
    backlog_share: float = p.BACKLOG_SHARE.field("s", default=1.0)
    impatience: float = p.IMPATIENCE.field("k", default=0.0)
    credit_period: float = p.CREDIT_PERIOD.field("M", default=0.0)
    interest_charged: float = p.INTEREST_CHARGED.field(default=0.0)
    interest_earned: float = p.INTEREST_EARNED.field(default=0.0)
    cycle_length: float | None = p.CYCLE_LENGTH.field("T", default=None)
    max_cycle_length: float | None = p.MAX_CYCLE_LENGTH.field(default=None)
    cycle_step: float | None = p.CYCLE_STEP.field(default=None)
    stock_share: float | None = p.STOCK_SHARE.field(default=None)
    order_quantity: float | None = p.ORDER_QUANTITY.field("Q", default=None)
    shelf_life: float | None = p.SHELF_LIFE.field(default=None)
    min_order: float = p.MIN_ORDER.field(default=0.0)
    pack_size: float | None = p.PACK_SIZE.field(default=None)
    lead_time: float | None = p.LEAD_TIME.field(default=None)
    current_order_quantity: float | None = p.CURRENT_ORDER_QUANTITY.field(default=None)
    current_cycle_length: float | None = p.CURRENT_CYCLE_LENGTH.field(default=None)
    current_waste_share: float | None = p.CURRENT_WASTE_SHARE.field(default=None)
    fresh_period: float = p.FRESH_PERIOD.field(default=0.0)
    display_effect: float = p.DISPLAY_EFFECT.field(default=0.0)
    supply_rate: float | None = p.SUPPLY_RATE.field(default=None)
    disposal_cost: float = p.DISPOSAL_COST.field(default=0.0)
    write_off: bool = p.choice(
        "whether part of an order may be thrown away on delivery", False, exact_only=True
    )
    break_kind: Literal["all-units", "incremental"] = p.choice(
        "whether a break's price holds for all units, or only those beyond it",
        "all-units",
        exact_only=True,
    )
    _averaging: Averaging | None = None

    @classmethod
    def parameter_fields(cls) -> dict[str, FieldInfo]:
        return super().parameter_fields() | {
            "break_1_quantity": p.BREAK_QUANTITY.field(default=None),
            "break_1_unit_cost": p.BREAK_UNIT_COST.field(default=None),
        }

    @classmethod
    def lacking(cls, given: Mapping[str, object]) -> list[str]:
        def has(*names: str) -> bool:
            return any(given.get(name) is not None for name in names)

        needs = {
            "demand": not has("demand", "demand_linear", "demand_quadratic", "demand_cubic"),
            "order_cost": not has("order_cost", *SIZING),
            "holding_cost": not has(
                "holding_cost", "holding_rate", "decay_rate", "shelf_life", "current_waste_share"
            ),
            "unit_cost": has("holding_rate", "decay_rate") and not has("unit_cost"),
        }
        return [name for name, is_lacking in needs.items() if is_lacking]

    @cached_property
    def features(self) -> set[str]:
        """The parameters that differ from their defaults.

        A shortcut applies only if it knows them all.
        """
        given = self.__dict__
        own = {
            n for n in self.__pydantic_fields_set__ if n in _DEFAULTS and given[n] != _DEFAULTS[n]
        }
        if self.writes_off_one_pack:
            own.discard("write_off")
        return own | {"breaks"} if self.__pydantic_extra__ else own

    def varied(self, changes: Mapping[str, object]) -> Self:
        """Return a copy with the changes, without validating it. None restores a default."""
        return self.model_copy(
            update={n: _DEFAULTS[n] if v is None else v for n, v in changes.items()}
        )

    def averaged(self) -> Self:
        """Return the item with an order that need not be whole packs, but is at least one.

        What that pack holds beyond a cycle's needs may be written off.
        """
        if not self.pack_size:
            return self
        for_pack = self.pack_size >= self.min_order and not self.write_off
        changes = {"pack_size": None, "min_order": max(self.min_order, self.pack_size)}
        item = self.varied(changes | {"write_off": self.write_off or for_pack})
        item._averaging = Averaging(self.pack_size, for_pack)
        return item

    @property
    def averaging(self) -> Averaging | None:
        return (self.__pydantic_private__ or {}).get("_averaging")

    @property
    def writes_off_one_pack(self) -> bool:
        return self.write_off and self.averaging is not None and self.averaging.writes_off_one_pack

    @property
    def decides_price(self) -> bool:
        return self.price is None and bool(self.price_slope or self.price_elasticity)

    @property
    def decays(self) -> bool:
        rented = self.can_rent and (self.rented_decay_rate or self.rented_decay_linear)
        return bool(self.decay_rate or self.decay_linear or rented or self.current_waste_share)

    @property
    def can_rent(self) -> bool:
        return self.capacity is not None and self.rented_holding_cost is not None

    @property
    def sense(self) -> Sense:
        return "profit" if self.decides_price else self.objective

    @property
    def trend(self) -> tuple[float, float, float]:
        """The coefficients of t, t² and t³ in the demand rate."""
        return self.demand_linear, self.demand_quadratic, self.demand_cubic

    @property
    def has_steady_demand(self) -> bool:
        return not (self.demand_growth or any(self.trend))

    @property
    def price_breaks(self) -> list[PriceBreak]:
        """Each break's number, quantity and unit cost, by rising quantity."""
        given = self.__pydantic_extra__
        return list(_price_breaks(tuple(given.items()))) if given else []

    @model_validator(mode="after")
    def _check_demand(self) -> Self:
        self._require_demand()
        return self

    def _require_demand(self) -> None:
        opening = self.demand - self.price_slope * (self.price or 0.0)
        if opening < 0:
            raise InputError(
                f"demand is negative at this price: demand - price_slope × price = {opening:g}; "
                "lower the price or the price_slope",
                about=["demand", "price", "price_slope"],
            )
        if "demand" in self.model_fields_set and not (self.demand or any(self.trend)):
            raise InputError(
                "demand is 0, so this product needs no order; leave it out, or give its demand",
                about=["demand"],
            )
        if next((c for c in (opening, *self.trend) if c), 0.0) <= 0:
            raise InputError(
                "demand is missing or leaves nothing to sell; give a demand above 0",
                about=["demand"],
            )
        if self.decides_price and self.price_slope and not self.demand:
            raise InputError(
                "demand is 0, so any price makes it negative; give a demand above 0",
                about=["demand", "price"],
            )

    @model_validator(mode="after")
    def _check_needed_companions(self) -> Self:
        if self.sense == "profit" and self.price is None and not self.decides_price:
            raise InputError(
                "a profit needs a price; give price, or price_slope or price_elasticity "
                "to have it decided",
                about=["price", "price_slope", "price_elasticity"],
            )
        if self.backlog_cost is None and self.stock_share not in (None, 1.0):
            raise InputError(
                f"stock_share is {self.stock_share:g}, which means a shortage; give backlog_cost "
                "to allow one, or leave stock_share out",
                about=["stock_share", "backlog_cost"],
            )
        sized = any(getattr(self, name, None) for name in SIZING)
        if "order_cost" not in self.model_fields_set and not (sized or self.model_extra):
            raise InputError(
                "order_cost is missing; give the fixed cost of one order", about=["order_cost"]
            )
        return self

    @model_validator(mode="after")
    def _check_price_breaks(self) -> Self:
        given = self.model_extra or {}
        for name in given:
            if not (match := p.BREAK_NAME.fullmatch(name)):
                meant = closest_name(name, type(self).model_fields)
                cure = f"did you mean {meant}?" if meant else "`--describe general` lists them"
                raise InputError(f"{name} is not a parameter; {cure}", about=[name])
            for partner in (f"break_{match[1]}_quantity", f"break_{match[1]}_unit_cost"):
                if partner not in given:
                    raise InputError(
                        f"{partner} is missing; {name} needs it", about=[partner, name]
                    )
        tiers = [(0, 0.0, self.unit_cost), *self.price_breaks]
        for (_, smaller, dearer), (number, quantity, cost) in pairwise(tiers):
            if quantity == smaller:
                raise InputError(
                    f"break_{number}_quantity is {quantity:g}; give each break its own "
                    "quantity, above 0",
                    about=[f"break_{number}_quantity"],
                )
            if cost > dearer:
                raise InputError(
                    f"break_{number}_unit_cost is {cost:g}, above the {dearer:g} that smaller "
                    "orders pay; a price break must not raise the unit_cost",
                    about=["price", "unit_cost"],
                )
        return self

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.disposal_cost < 0:
            cheapest = min([self.unit_cost, *(cost for _, _, cost in self.price_breaks)])
            if cheapest + self.disposal_cost < 0:
                raise InputError(
                    f"disposal_cost is {self.disposal_cost:g}, a salvage value above the unit cost "
                    f"of {cheapest:g}, so waste would pay; give at least {-cheapest:g}",
                    about=["disposal_cost"],
                )
        if self.current_cycle_length and self.current_order_quantity:
            raise InputError(
                "current_cycle_length and current_order_quantity both give today's policy; "
                "leave one out",
                about=["current_cycle_length", "current_order_quantity"],
            )
        if self.current_waste_share is not None and self.decay_rate:
            raise InputError(
                "current_waste_share stands for decay_rate, and both are given; leave one out",
                about=["current_waste_share", "decay_rate"],
            )
        if self.current_waste_share and not (
            self.current_order_quantity or self.current_cycle_length
        ):
            raise InputError(
                "current_waste_share needs the policy that caused it; give current_order_quantity "
                "or current_cycle_length",
                about=["current_waste_share", "current_order_quantity", "current_cycle_length"],
            )
        return self

    @model_validator(mode="after")
    def _check_supply(self) -> Self:
        if self.supply_rate is None:
            return self
        is_short = self.backlog_cost is not None
        others = {
            "renting (rented_holding_cost)": self.can_rent,
            "credit (credit_period)": self.credit_period,
            "a partial backlog (impatience)": is_short and self.impatience,
            "a partial backlog (backlog_share)": is_short and self.backlog_share < 1,
            "display_effect": self.display_effect,
        }
        if clashing := [name for name, is_given in others.items() if is_given]:
            raise InputError(
                f"supply_rate cannot be combined with {' or '.join(clashing)}; leave one out",
                about=["supply_rate"],
            )
        price = self.price or 1.0
        demand = (self.demand - self.price_slope * price) * price**-self.price_elasticity
        if not self.decides_price and self.supply_rate <= demand:
            raise InputError(
                f"supply_rate is {self.supply_rate:g}, but demand is {demand:g}; "
                "the supply must be faster than demand",
                about=["supply_rate", "demand"],
            )
        return self

    def warnings(self) -> list[Message]:
        """Return warnings of inputs that have no effect, or probably not the one that was meant."""
        warnings = []
        if self.decides_price and self.objective == "cost" and "objective" in self.model_fields_set:
            warnings.append(parameter_warnings.OBJECTIVE_IS_PROFIT())
        if self.capacity is None and self.rented_holding_cost is not None:
            warnings.append(parameter_warnings.NO_CAPACITY())
        elif not self.can_rent and any(getattr(self, name) for name in _RENTED_DETAILS):
            warnings.append(parameter_warnings.NOTHING_RENTED())
        elif self.can_rent and (self.rented_holding_cost or 0.0) < self.holding_cost:
            warnings.append(parameter_warnings.RENTED_IS_CHEAPER())
        if self.backlog_cost is None and (
            self.lost_sale_cost or self.impatience or self.backlog_share < 1
        ):
            warnings.append(parameter_warnings.NO_BACKLOG_COST())
        if self.interest_earned and not self.credit_period:
            warnings.append(parameter_warnings.NO_CREDIT_PERIOD())
        elif self.interest_earned and self.price is None and not self.decides_price:
            warnings.append(parameter_warnings.NO_PRICE_FOR_INTEREST())
        if (self.holding_rate or self.interest_charged) and not self.unit_cost:
            warnings.append(parameter_warnings.NO_UNIT_COST_FOR_INTEREST())
        if self.price is not None and self.price < self.unit_cost:
            warnings.append(parameter_warnings.PRICE_BELOW_COST())
        loses_sales = self.backlog_cost is not None and (
            self.impatience > 0 or self.backlog_share < 1
        )
        if loses_sales and self.price and self.sense == "cost":
            warnings.append(MARGIN_NOT_COUNTED)
        if self.display_effect and self.sense == "cost":
            warnings.append(parameter_warnings.DISPLAY_MARGIN_NOT_COUNTED())
        if self.fresh_period and not self.decays:
            warnings.append(parameter_warnings.FRESH_PERIOD_HAS_NO_EFFECT())
        if self.break_kind == "incremental" and not self.price_breaks:
            warnings.append(parameter_warnings.BREAK_KIND_HAS_NO_EFFECT())
        return warnings


_DEFAULTS = {
    name: Lot.model_fields[name].default
    for name in Lot.model_fields.keys() - Problem.model_fields.keys()
}


# One solve asks for its item's breaks many times.
@lru_cache(maxsize=4096)
def _price_breaks(values: tuple[tuple[str, float], ...]) -> list[PriceBreak]:
    given = dict(values)
    numbers = {int(name.split("_")[1]) for name in given}
    breaks = [
        PriceBreak(n, given[f"break_{n}_quantity"], given[f"break_{n}_unit_cost"]) for n in numbers
    ]
    return sorted(breaks, key=lambda entry: entry.quantity)
