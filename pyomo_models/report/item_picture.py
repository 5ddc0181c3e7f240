"""The figures behind an item's picture on the morning page, which its script draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.lazy_scipy import scipy
from pyomo_models.drivers import DemandEvent
from pyomo_models.inputs.entries import PastSales
from pyomo_models.planning.item_orders import day_name, short_date
from pyomo_models.planning.lots import Flows, PlanLot, closing_stocks, planned_lots
from pyomo_models.planning.plans import ItemPlan
from pyomo_models.problems.shelf import Shelf

_PAST_PERIODS, _COMING_PERIODS = 42, 28
#: The band holds the demand of 8 periods in 10.
_BAND = np.array([0.1, 0.9])[:, None]


class Calendar(NamedTuple):
    """The names of a picture's periods. Many items share one."""

    past: tuple[str, ...]
    coming: tuple[str, ...]


class Pictures:
    def __init__(self) -> None:
        #: The distinct calendars, each with its number.
        self.calendars: dict[Calendar, int] = {}
        self._numbers: dict[tuple[object, ...], int] = {}

    def of(self, plan: ItemPlan) -> dict[str, object]:
        problem, past = plan.shelf, plan.entry.past
        past = None if past and past.is_borrowed else past
        assert problem
        periods: Sequence[Flows] = plan.answer["policy"].get("periods", ())[:_COMING_PERIODS]
        lots = [*plan.lots, *planned_lots(problem, periods)]
        lots.sort(key=lambda lot: (lot.last, lot.first))
        stocks = closing_stocks(lots, periods, getattr(problem, "freshest_share", 0.0))
        picture: dict[str, object] = {
            "calendar": self._calendar(problem, len(periods), past),
            "lots": [_lot(problem, lot, stock) for lot, stock in zip(lots, stocks, strict=True)],
        }
        for name in ("demand", "lost_sales", "waste"):
            picture[name] = _short([own[name] for own in periods])
        if periods and "demand_sd" in periods[0]:
            picture["low"], picture["high"] = _band(periods)
        if past:
            recent = slice(-_PAST_PERIODS, None), past.series
            picture["sales"] = _short(past.sales.sold[recent].tolist())
            picture["sold_out"] = np.flatnonzero(past.sales.ran_out[recent]).tolist()
        if past and past.explanation:
            shown = range(-min(past.sales.count, _PAST_PERIODS), len(periods))
            picture["events"] = [_event(event) for event in plan.events(shown)]
            picture["effects"] = [effect.text for effect in plan.effects]
        return picture

    def _calendar(self, problem: Shelf, count: int, past: PastSales | None) -> int:
        key = problem.start_date, problem.time_unit, problem.period_length, count, bool(past)
        if key not in self._numbers:
            earlier: Sequence[str] = ()
            if past:
                sales = past.sales
                periods = range(sales.count)[-_PAST_PERIODS:]
                earlier = [
                    short_date(sales.days[t]) if sales.days else f"{sales.count - t} back"
                    for t in periods
                ]
            calendar = Calendar(tuple(earlier), tuple(day_name(problem, t) for t in range(count)))
            self._numbers[key] = self.calendars.setdefault(calendar, len(self.calendars))
        return self._numbers[key]


def _event(event: DemandEvent) -> dict[str, object]:
    factor = None if event.factor is None else round(event.factor, 2)
    return event._replace(factor=factor)._asdict()


def _lot(problem: Shelf, lot: PlanLot, stocks: list[float]) -> dict[str, object]:
    while stocks and stocks[-1] <= 0:
        stocks.pop()
    # An order is shown as it is to be placed. Only the expected ones are rounded.
    quantity = _short([lot.quantity])[0] if lot.origin == "later" else lot.quantity
    figures: dict[str, object] = {
        "origin": lot.origin,
        "quantity": quantity,
        "first": lot.first,
        "stocks": _short(stocks),
    }
    if lot.origin != "later":
        figures["arrives"] = day_name(problem, lot.first)
        figures["expires"] = day_name(problem, lot.last) if lot.last < math.inf else ""
    return figures


def _band(periods: Sequence[Flows]) -> list[list[float]]:
    """Return the quantiles of a gamma distribution with each period's mean and variance."""
    mean, sd = np.array([(own["demand"], own["demand_sd"]) for own in periods]).T
    varies = (mean > 0) & (sd > 1e-6 * mean)
    scale = np.where(varies, sd**2 / np.maximum(mean, 1e-12), 1.0)
    quantiles = scipy.special.gammaincinv(np.where(varies, mean / scale, 1.0), _BAND) * scale
    return [_short(row) for row in np.where(varies, quantiles, mean).tolist()]


def _short(values: Sequence[float]) -> list[float]:
    """Round to what a picture can show, which keeps the page small."""
    return [
        round(value) if value >= 100 or value % 1 == 0 else round(value, 1 if value >= 3 else 2)
        for value in values
    ]
