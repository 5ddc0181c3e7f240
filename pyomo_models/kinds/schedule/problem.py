"""One item with a forecast, its lots on hand and on order, and its calendar."""

from collections.abc import Mapping
from typing import ClassVar, Literal, NotRequired, TypedDict

from pyomo_models.errors import InputError
from pyomo_models.messages import Message, parameter_warnings
from pyomo_models.problems.lot import MARGIN_NOT_COUNTED
from pyomo_models.problems.shelf import Shelf

COST_NAMES = (
    "ordering",
    "holding_own",
    "spoilage",
    "written_off",
    "disposal",
    "lost_sales",
    "discount",
    "run_out",
)


class Schedule(Shelf):
    """Demand by period, and deliveries at the start of some of them.

    >>> import pyomo_models
    >>> weeks = Schedule(forecast=[90, 120, 80, 70], order_cost=500, holding_cost=2)
    >>> result = pyomo_models.solve(weeks)
    >>> [(order.period, order.order_quantity) for order in result.policy.orders], result.objective
    ([(1, 210.0), (3, 150.0)], 1380.0)
    """

    summary: ClassVar[str] = "dated orders for a forecast, from the stock on hand"
    counted_over: ClassVar[str] = "over all periods"

    model: Literal["schedule"] = "schedule"

    @classmethod
    def lacking(cls, given: Mapping[str, object]) -> list[str]:
        is_known = given.get("forecast") is not None or given.get("periods") is not None
        lacking = super().lacking(given)
        return lacking if is_known else ["forecast", *lacking]

    def _require_demand(self) -> None:
        if self.forecast is not None and self.demand is not None:
            raise InputError(
                "forecast and demand are both given; leave one out", about=["forecast", "demand"]
            )
        if not self.demands or (self.forecast is None and self.demand is None):
            raise InputError(
                "forecast is missing; list it, or give demand and periods",
                about=["forecast", "demand", "periods"],
            )

    def warnings(self) -> list[Message]:
        warnings = super().warnings()
        if self.lost_sale_cost is not None and self.safety_stock and self.open_periods:
            warnings.append(parameter_warnings.LOST_SALES_ONLY_BEFORE_DELIVERY())
        elif self.lost_sale_cost is not None and self.price and self.sense == "cost":
            warnings.append(MARGIN_NOT_COUNTED)
        may_waste = self.lot.decays or self.shelf_life or self.stocks
        if may_waste and not (self.unit_cost or self.disposal_cost):
            warnings.append(parameter_warnings.WASTE_COSTS_NOTHING())
        return warnings


class ScheduledOrder(TypedDict, total=False):
    period: int
    order_period: int
    delivery_date: str
    order_date: str
    order_quantity: float
    packs: int
    spoiled: float
    written_off: float
    run_out_waste: float


class PeriodRecord(TypedDict, total=False):
    period: int
    date: str
    demand: float
    delivery: float
    sales: float
    spoiled: float
    written_off: float
    closing_stock: float
    lost_sales: float
    waste: float


class LotRecord(TypedDict):
    """How one lot is used, in each period from its arrival."""

    period: int
    quantity: float
    is_ordered: bool
    sold: list[float]
    written_off: list[float]


class SchedulePolicy(TypedDict):
    order_now: float
    deliveries: int
    total_quantity: float
    orders: list[ScheduledOrder]
    periods: list[PeriodRecord]
    lots: list[LotRecord]
    lost_sales: float
    run_out_waste: float
    first_lost_period: NotRequired[int]
    first_lost_date: NotRequired[str]
