"""Prepares each item's trial, and runs it where a worker can."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.batch.run import Batch
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.kind import OrdersToday
from pyomo_models.engine.run import exclusive
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import TEXTBOOK_DAYS, Accounts, RuleName, Trial
from pyomo_models.errors import InputError
from pyomo_models.forecasting.effects.mornings import mornings_with_drivers
from pyomo_models.forecasting.interface import Forecaster, SeriesForecast
from pyomo_models.inputs.entries import Entry, Row
from pyomo_models.messages import Message, fault, fault_of
from pyomo_models.planning.demand import ItemDemand
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.orders import orders_for
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.registry import kind_of, parse
from pyomo_models.sales import Sales

#: A chunk holds about this many replayed periods, which take a second or two.
_PERIODS_IN_A_CHUNK = 250


class ItemHistory(NamedTuple):
    """What a worker needs in order to replay one item."""

    #: The row's parameters, and the demand that it gave itself.
    given: Mapping[str, object]
    own_demand: object
    period: Period
    #: The sales before the start, with NaN before the item was listed, and those from the start on.
    earlier_sales: Floats
    demand: Floats
    #: For each replayed period: the forecast on its morning, and its first day if it has one.
    forecasts: Sequence[SeriesForecast]
    days: Sequence[datetime.date]


class Replayed(NamedTuple):
    """An item's accounts, or else the reason why it has none."""

    accounts: Accounts
    warnings: Sequence[Message] = ()
    fault: Message | None = None


class HistoryChunks(Mapping[int, Sequence[ItemHistory]]):
    """Some rows' histories, by chunk. They are made on demand, as each holds many forecasts."""

    def __init__(
        self, entries: Sequence[Entry], sales: Sales, first: int, forecaster: Forecaster
    ) -> None:
        self.entries, self.sales, self.first = entries, sales, first
        self.size = max(_PERIODS_IN_A_CHUNK // (sales.count - first), 1)
        if sales.drivers:
            self._forecasts = list(mornings_with_drivers(forecaster, sales, first))
        else:
            self._forecasts = list(forecaster.mornings(sales, first))

    def __len__(self) -> int:
        return math.ceil(len(self.entries) / self.size)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __getitem__(self, number: int) -> Sequence[ItemHistory]:
        return list(map(self._history, self.entries[number * self.size : (number + 1) * self.size]))

    def _history(self, entry: Entry) -> ItemHistory:
        assert entry.past
        sales, series, first = self.sales, entry.past.series, self.first
        has_been_listed = np.logical_or.accumulate(sales.is_listed[:first, series])
        earlier = np.where(has_been_listed, sales.sold[:first, series], np.nan)
        return ItemHistory(
            given=entry.values,
            own_demand=entry.past.own_demand,
            period=sales.period,
            earlier_sales=earlier[-2 * TEXTBOOK_DAYS :],
            demand=sales.sold[first:, series],
            forecasts=[forecast.of(series) for forecast in self._forecasts],
            days=sales.days[first:],
        )


class _Mornings:
    """One item's past mornings, each planned as `solve` would have planned it."""

    def __init__(self, history: ItemHistory, settings: Settings) -> None:
        self._history, self._batch = history, Batch(settings)
        self.demand = ItemDemand(history.given, history.period, history.forecasts[-1].is_weighed)
        self._given = self.demand.base.to_mapping()
        #: The row's own demand, in the problem's unit of time. It holds until the first sale.
        self._own_demand = None
        if history.own_demand is not None and not history.forecasts[0].has_sold:
            own = parse({**history.given, "demand": history.own_demand, "lots": None})
            self._own_demand = own.value_of("demand")

    def order(self, period: int, lots: list[dict[str, float]]) -> float:
        days = self._history.days
        given = self._given | self._demand_in(period) | {"lots": lots}
        if days:
            given["start_date"] = days[period].isoformat()
        morning = Morning([Entry(given, (Row(0, {}),))])
        try:
            (quantity,) = orders_for(morning, self._batch).quantities()
        except ValueError as error:
            day = days[period] if days else f"period {period + 1}"
            raise InputError(f"there is no order for {day}: {error}") from None
        return quantity

    def _demand_in(self, period: int) -> dict[str, object]:
        forecast = self._history.forecasts[period]
        if forecast.has_sold or self._own_demand is None:
            return self.demand.parameters(forecast)
        return {
            "demand": self._own_demand,
            "periods": self.demand.periods,
            "forecast_sd": None,
            "whole_units": self.demand.is_counted(forecast),
        }


def replay_all(
    histories: Sequence[ItemHistory],
    rules: Sequence[RuleName],
    safety_factors: Sequence[float],
    settings: Settings,
) -> list[Replayed]:
    replayed = []
    for history in histories:
        try:
            replayed.append(_replayed(history, rules, safety_factors, settings))
        except InputError as error:
            replayed.append(Replayed({}, fault=fault_of(error)))
        # One item's fault must not cost the user all the others.
        except Exception as error:
            sentence = f"replaying it raised {type(error).__name__}: {error}"
            replayed.append(Replayed({}, fault=fault(fault_of(error).code, sentence)))
    return replayed


def not_replayed(_: ItemHistory, sentence: str) -> Replayed:
    return Replayed({}, fault=fault("worker-lost", sentence))


def _replayed(
    history: ItemHistory,
    rules: Sequence[RuleName],
    safety_factors: Sequence[float],
    settings: Settings,
) -> Replayed:
    mornings = _Mornings(history, settings)
    trial = Trial(
        rules=rules,
        safety_factors=safety_factors,
        earlier_sales=history.earlier_sales,
        demand=history.demand,
        is_counted=list(map(mornings.demand.is_counted, history.forecasts)),
        days=history.days,
        is_daily=history.period == DAY,
        our_order=mornings.order,
    )
    base = mornings.demand.base
    kind = kind_of(base)
    assert isinstance(kind, OrdersToday)
    with exclusive():
        return Replayed(
            kind.replay(base, trial, settings), [*base.unit_warnings(), *base.warnings()]
        )
