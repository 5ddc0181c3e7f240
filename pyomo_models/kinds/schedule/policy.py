"""The form of a schedule's policy. docs/models/schedule.md describes the keys."""

from typing import TypedDict


class ScheduledOrder(TypedDict, total=False):
    period: int
    order_period: int
    delivery_date: str
    order_date: str
    order_quantity: float
    packs: int
    spoiled: float
    written_off: float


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
