"""The policy that a stochastic problem's result reports. The model's page describes each key."""

from typing import NotRequired, TypedDict


class ExpectedPeriod(TypedDict):
    period: int
    date: NotRequired[str]
    demand: float
    demand_sd: float
    delivery: float
    sales: float
    lost_sales: float
    waste: float
    closing_stock: float
    backlog: NotRequired[float]


class StochasticPolicy(TypedDict, total=False):
    order_now: float
    packs: int
    order_date: str
    delivery_date: str
    delivery_period: int
    fill_rate: float
    waste_share: float
    mean_stock: float
    reorder_point: float | list[float]
    order_up_to: float | list[float]
    min_max_objective: float
    min_max_fill_rate: float
    fill_rate_price: float
    fill_rate_cost: float
    min_display_cost: float
    order_alone: float
    extra_cost: float
    extra_waste: float
    extra_lost_sales: float
    standard_error: float
    method: str
    seed: int
    periods: list[ExpectedPeriod]
