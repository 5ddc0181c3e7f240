"""Prepares the trial of each item, or of a supplier's items in a shop, and runs it on a worker."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.backtesting.starting import STOCK, StartingStock, starting_stock
from pyomo_models.batch.run import Batch
from pyomo_models.common.arrays import Floats
from pyomo_models.engine.kind import OrdersToday
from pyomo_models.engine.run import exclusive
from pyomo_models.engine.settings import Settings
from pyomo_models.engine.trial import TEXTBOOK_DAYS, Accounts, Lots, RuleName, Trial, Trials
from pyomo_models.errors import InputError
from pyomo_models.forecasting.effects.mornings import mornings_with_drivers
from pyomo_models.forecasting.interface import Forecaster, SeriesForecast
from pyomo_models.inputs.entries import Entry, Row, SupplyTerms
from pyomo_models.messages import Message, fault, fault_of
from pyomo_models.planning.deliveries import supply_key, unit_size
from pyomo_models.planning.demand import ItemDemand, needs_periods
from pyomo_models.planning.morning import Morning
from pyomo_models.planning.orders import orders_for
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.registry import kind_of, parse
from pyomo_models.sales import Sales

#: A chunk holds about this many replayed periods, which take a second or two.
_PERIODS_IN_A_CHUNK = 250
#: The shelf takes no delivery on a day that was expected to be closed this many days before.
_NOTICE = 7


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
    #: The same forecasts of the item that it is like, if there is one.
    likes: Sequence[SeriesForecast]
    terms: SupplyTerms | None
    start: StartingStock
    #: Whether the user gave events, drivers or a country. Otherwise only ours expects a closure.
    has_calendar: bool


class Replayed(NamedTuple):
    """An item's accounts, or else the reason why it has none."""

    accounts: Accounts
    warnings: Sequence[Message] = ()
    fault: Message | None = None


#: The items that are replayed together, as they share a supplier's terms.
Together = Sequence[ItemHistory]


class HistoryChunks(Mapping[int, Sequence[Together]]):
    """Some rows' histories, by chunk. They are made on demand, as each holds many forecasts."""

    def __init__(
        self, entries: Sequence[Entry], sales: Sales, first: int, forecaster: Forecaster
    ) -> None:
        self.entries, self.sales, self.first = entries, sales, first
        groups: dict[object, list[int]] = {}
        for number, entry in enumerate(entries):
            groups.setdefault(supply_key(entry) if entry.terms else number, []).append(number)
        #: For each chunk, the numbers of the entries in each of its groups.
        self.members: list[list[list[int]]] = []
        size = math.inf
        for group in groups.values():
            if size >= _PERIODS_IN_A_CHUNK:
                self.members.append([])
                size = 0
            self.members[-1].append(group)
            size += len(group) * (sales.count - first)
        if sales.drivers:
            self._forecasts = list(mornings_with_drivers(forecaster, sales, first))
        else:
            self._forecasts = list(forecaster.mornings(sales, first))

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self)))

    def __getitem__(self, number: int) -> Sequence[Together]:
        return [[self._history(self.entries[k]) for k in group] for group in self.members[number]]

    def _history(self, entry: Entry) -> ItemHistory:
        assert entry.past
        sales, series, first, like = self.sales, entry.past.series, self.first, entry.past.like
        has_been_listed = np.logical_or.accumulate(sales.is_listed[:first, series])
        earlier = np.where(has_been_listed, sales.sold[:first, series], np.nan)
        start = starting_stock(entry, first)
        return ItemHistory(
            given={
                name: own
                for name, own in entry.values.items()
                if name not in (*STOCK, "forecast", "fixed_order")
            },
            own_demand=entry.past.own_demand,
            period=sales.period,
            earlier_sales=earlier[-2 * TEXTBOOK_DAYS :],
            demand=sales.sold[first:, series],
            forecasts=[forecast.of(series) for forecast in self._forecasts],
            days=sales.days[first:],
            likes=[] if like is None else [forecast.of(like) for forecast in self._forecasts],
            terms=entry.terms,
            start=start,
            has_calendar=bool(sales.drivers or sales.country),
        )


class _Mornings:
    """One item's past mornings, each stated as `solve` would have had it."""

    def __init__(self, history: ItemHistory) -> None:
        self._history = history
        self.demand = ItemDemand(history.given, history.period, history.forecasts[-1].is_weighed)
        self._given = self.demand.base.to_mapping()
        #: The row's own demand, in the problem's unit of time. It holds until the first sale.
        self._own_demand = None
        if history.own_demand is not None and not history.forecasts[0].has_sold:
            own = parse({**history.given, "demand": history.own_demand, "lots": None, "periods": 1})
            self._own_demand = own.value_of("demand")

    def entry(self, period: int, lots: Lots, *, keeps_terms: bool) -> Entry:
        history = self._history
        given = self._given | self._demand_in(period) | {"lots": lots}
        if history.days:
            given["start_date"] = history.days[period].isoformat()
        return Entry(given, (Row(0, {}),), terms=history.terms if keeps_terms else None)

    def trial(self) -> Trial:
        history, base = self._history, self.demand.base
        closed = []
        is_told = history.has_calendar and history.period == DAY
        for period, day in enumerate(history.days[:-1] if is_told else ()):
            morning = max(period - _NOTICE, 0)
            if period - morning in history.forecasts[morning].closed_periods(_NOTICE + 1):
                closed.append(day.isoformat())
        return Trial(
            earlier_sales=history.earlier_sales,
            demand=history.demand,
            is_counted=list(map(self.demand.is_counted, history.forecasts)),
            lots=history.start.lots,
            closed_dates=closed,
            actual=history.start.actual,
            size=unit_size(history.terms, base) if history.terms else 0.0,
        )

    def warnings(self) -> list[Message]:
        base = self.demand.base.model_copy(update={"like": None})
        return [*self._history.start.warnings, *base.unit_warnings(), *base.warnings()]

    def _demand_in(self, period: int) -> dict[str, object]:
        history = self._history
        forecast, today = history.forecasts[period], history.days[period] if history.days else None
        like = history.likes[period] if history.likes else None
        if self._own_demand is None or needs_periods(history.given, forecast, like):
            started, _ = self.demand.started(forecast, like, history.own_demand, today)
            return self.demand.parameters(started, today)
        return {
            "demand": self._own_demand,
            "periods": self.demand.periods,
            "forecast_sd": None,
            "whole_units": self.demand.is_counted(forecast),
        }


def replay_all(
    groups: Sequence[Together],
    rules: Sequence[RuleName],
    safety_factors: Sequence[float],
    settings: Settings,
) -> list[list[Replayed]]:
    return [_replayed(group, rules, safety_factors, settings) for group in groups]


def not_replayed(group: Together, sentence: str) -> list[Replayed]:
    return [Replayed({}, fault=fault("worker-lost", sentence))] * len(group)


def _replayed(
    group: Together, rules: Sequence[RuleName], safety_factors: Sequence[float], settings: Settings
) -> list[Replayed]:
    """An item that fails alone is left out, and the others of its supplier go on without it."""
    found = _attempt(group, rules, safety_factors, settings)
    if len(group) == 1 or not any(own.fault for own in found):
        return found
    alone = [_attempt([own._replace(terms=None)], ["stochastic"], (), settings)[0] for own in group]
    sound = [own for own, single in zip(group, alone, strict=True) if not single.fault]
    if not 0 < len(sound) < len(group):
        return found if sound else alone
    others = iter(_attempt(sound, rules, safety_factors, settings))
    return [single if single.fault else next(others) for single in alone]


def _attempt(
    group: Together, rules: Sequence[RuleName], safety_factors: Sequence[float], settings: Settings
) -> list[Replayed]:
    try:
        return _run(list(map(_Mornings, group)), group[0], rules, safety_factors, settings)
    except InputError as error:
        reason = fault_of(error)
    # One item's fault must not cost the user all the others.
    except Exception as error:
        reason = fault(fault_of(error).code, f"replaying it raised {type(error).__name__}: {error}")
    return [Replayed({}, fault=reason)] * len(group)


def _run(
    mornings: Sequence[_Mornings],
    first: ItemHistory,
    rules: Sequence[RuleName],
    safety_factors: Sequence[float],
    settings: Settings,
) -> list[Replayed]:
    batch, days = Batch(settings), first.days

    def our_orders(period: int, lots: Mapping[int, Lots], keeps_terms: bool) -> list[float]:
        entries = [
            mornings[k].entry(period, own, keeps_terms=keeps_terms) for k, own in lots.items()
        ]
        try:
            return orders_for(Morning(entries), batch).quantities()
        except ValueError as error:
            day = days[period] if days else f"period {period + 1}"
            raise InputError(f"there is no order for {day}: {error}") from None

    terms = first.terms.terms if first.terms else None
    items, bases = [own.trial() for own in mornings], [own.demand.base for own in mornings]
    trials = Trials(items, terms, rules, safety_factors, days, first.period == DAY, our_orders)
    kind = kind_of(bases[0])
    assert isinstance(kind, OrdersToday)
    with exclusive():
        accounts = kind.replay(bases, trials, settings)
    return [
        Replayed(own, morning.warnings()) for own, morning in zip(accounts, mornings, strict=True)
    ]
