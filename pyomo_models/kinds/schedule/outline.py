"""Traces the best label of `programme.py` back to the decisions that led to it."""

from typing import NamedTuple

from pyomo_models.kinds.schedule.labels import Label, Step
from pyomo_models.kinds.schedule.period_data import PeriodData


class Outline(NamedTuple):
    """The decisions of a plan, by period. Selling the oldest stock first gives the rest."""

    deliveries: dict[int, float]
    #: The stock that is kept after a delivery or a given lot has arrived.
    kept: dict[int, float]
    #: The objective by the programme's account, which the plan's own cannot be below.
    value: float


def outline_of(data: PeriodData, label: Label, stock: float, value: float) -> Outline:
    """Return the decisions by which a label ends the plan with this stock."""
    deliveries, kept = dict[int, float](), dict[int, float]()
    t, survival = data.count, float(data.survival[0])
    while event := label.event:
        source = event.source
        if event.step is Step.SELL_OUT:
            stock = source.high
        else:
            for earlier in reversed(range(event.period, t)):
                stock = stock / survival + data.demand[earlier]
            kept.setdefault(event.period, stock)
        if event.step is Step.ORDER:
            deliveries[event.period] = event.quantity
        elif event.step is Step.ORDER_LESS:
            deliveries[event.period] -= source.high - stock
        stock = min(max(stock - event.quantity, source.low), source.high)
        label, t = source, event.period
    return Outline({t: size for t, size in deliveries.items() if size > data.tiny}, kept, value)
