"""One item over a season of given length."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, TypedDict

from pydantic import model_validator

from pyomo_models.cycle.durations import demand_end
from pyomo_models.errors import InputError
from pyomo_models.messages import Message
from pyomo_models.problems import parameters as p
from pyomo_models.problems.base import IDENTITY, Problem
from pyomo_models.problems.lot import BacklogCurve, Lot
from pyomo_models.result import Sense

MAX_ORDERS = 5000
#: Demand may grow by at most e to this power over the season, or the formulas overflow.
_MOST_GROWTH = 50


def _of_lot(name: str) -> Any:
    """Return the general model's field of this name. It stands where pydantic expects a default."""
    return Lot.model_fields[name]


class Horizon(Problem):
    """Demand goes by the calendar, and all else by the age of each delivery.

    >>> import pyomo_models
    >>> season = Horizon(horizon=1, demand_linear=900, order_cost=9, holding_cost=2)
    >>> result = pyomo_models.solve(season)
    >>> result.policy.deliveries, round(result.objective, 2)
    (7, 125.26)
    """

    summary: ClassVar[str] = "one item over a season, with demand that goes by the calendar"
    unpublished_because: ClassVar[str] = "it does not come from a paper"
    counted_over: ClassVar[str] = "over the season"

    model: Literal["horizon"] = "horizon"
    objective: Sense = p.choice("least cost or most profit, over the season", "cost")
    horizon: float = p.HORIZON.field("H")
    deliveries: int | None = replace(
        p.DELIVERIES, meaning="fixes the number of orders", le=MAX_ORDERS
    ).field("n", default=None)
    demand: float = replace(p.DEMAND, meaning="demand rate as the season starts").field(default=0.0)
    demand_linear: float = _of_lot("demand_linear")
    demand_quadratic: float = _of_lot("demand_quadratic")
    demand_cubic: float = _of_lot("demand_cubic")
    demand_growth: float = replace(p.DEMAND_GROWTH, meaning="exponential growth of demand").field(
        default=0.0
    )
    price: float | None = _of_lot("price")
    price_slope: float = _of_lot("price_slope")
    price_elasticity: float = _of_lot("price_elasticity")
    order_cost: float = p.ORDER_COST.field()
    unit_cost: float = _of_lot("unit_cost")
    holding_cost: float = _of_lot("holding_cost")
    holding_cost_linear: float = _of_lot("holding_cost_linear")
    holding_cost_quadratic: float = _of_lot("holding_cost_quadratic")
    holding_rate: float = _of_lot("holding_rate")
    decay_rate: float = _of_lot("decay_rate")
    decay_shape: float = _of_lot("decay_shape")
    decay_linear: float = _of_lot("decay_linear")
    fresh_period: float = _of_lot("fresh_period")
    shelf_life: float | None = _of_lot("shelf_life")
    disposal_cost: float = _of_lot("disposal_cost")
    capacity: float | None = _of_lot("capacity")
    rented_holding_cost: float | None = _of_lot("rented_holding_cost")
    rented_holding_cost_linear: float = _of_lot("rented_holding_cost_linear")
    rented_holding_cost_quadratic: float = _of_lot("rented_holding_cost_quadratic")
    rented_decay_rate: float = _of_lot("rented_decay_rate")
    rented_decay_shape: float = _of_lot("rented_decay_shape")
    rented_decay_linear: float = _of_lot("rented_decay_linear")
    backlog_cost: float | None = _of_lot("backlog_cost")
    lost_sale_cost: float = _of_lot("lost_sale_cost")
    backlog_curve: BacklogCurve = _of_lot("backlog_curve")
    backlog_share: float = _of_lot("backlog_share")
    impatience: float = _of_lot("impatience")
    credit_period: float = _of_lot("credit_period")
    interest_charged: float = _of_lot("interest_charged")
    interest_earned: float = _of_lot("interest_earned")

    @classmethod
    def lacking(cls, given: Mapping[str, object]) -> list[str]:
        return list(dict.fromkeys([*super().lacking(given), *Lot.lacking(given)]))

    @cached_property
    def lot(self) -> Lot:
        """The parameters that each order shares with a cycle of the general model."""
        given = {
            name: self.__dict__[name]
            for name in self.model_fields_set - set(IDENTITY)
            if name in Lot.__pydantic_fields__
        }
        return Lot.model_validate(given | {"max_cycle_length": self.horizon})

    @property
    def sense(self) -> Sense:
        return self.objective

    @model_validator(mode="after")
    def _check_season(self) -> Self:
        if self.price is None and (self.price_slope or self.price_elasticity):
            raise InputError(
                "price is missing; a season's price is given, and is not decided", about=["price"]
            )
        end = demand_end(self.demand - self.price_slope * (self.price or 0.0), self.lot.trend)
        if end < self.horizon * (1 - 1e-9):
            raise InputError(
                f"horizon is {self.horizon:g}, but demand turns negative at t = {end:.6g}; "
                "shorten the horizon, or check the demand curve",
                about=["horizon", "demand"],
            )
        if self.demand_growth * self.horizon > _MOST_GROWTH:
            raise InputError(
                f"demand_growth multiplies demand by e^{self.demand_growth * self.horizon:.3g} "
                "over the horizon; check that both are in one unit of time",
                about=["demand_growth", "demand", "horizon"],
            )
        if not (self.order_cost or self.deliveries):
            raise InputError(
                "order_cost is 0, so more orders are always better; give it, or give deliveries",
                about=["order_cost", "deliveries"],
            )
        return self

    def warnings(self) -> list[Message]:
        return self.lot.warnings()


class SeasonOrder(TypedDict):
    time: float
    stockout_time: float
    order_quantity: float
    max_stock: float
    rented_stock: float
    backlog: float
    lost: float
    spoiled: float
    region: str


class SeasonPolicy(TypedDict, total=False):
    deliveries: int
    total_quantity: float
    equal_intervals_deliveries: int
    equal_intervals_objective: float
    orders: list[SeasonOrder]
