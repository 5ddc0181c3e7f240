"""Turns an item's forecast into parameters of its problem, for as many periods as that needs."""

import datetime
import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import cast

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.forecasting.interface import SeriesForecast
from pyomo_models.inputs.entries import OwnForecast
from pyomo_models.messages import Message
from pyomo_models.planning.new_items import Start, is_young, started
from pyomo_models.problems.lists import date_in
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.shelf import Shelf
from pyomo_models.registry import parse
from pyomo_models.sales import LONGEST_FORECAST

#: A forecast has at least this many days, or this many longer periods.
_FEWEST_DAYS, _FEWEST_PERIODS = 14, 6
#: It holds so many order cycles after today's delivery, so that its end does not steer that order.
_CYCLES = 3
_AFTER_A_CLOSURE = 5
_BY_DATE = ("listed_from", "listed_until", "closed_dates", "supplier_closed_dates")


class ItemDemand:
    """One row's way from the forecast of any morning to its parameters."""

    def __init__(self, given: Mapping[str, object], period: Period, is_weighed: bool) -> None:
        """`period` is that of the history, and `is_weighed` what it shows. Raises InputError."""
        no_demand = {"demand": 0.0, "periods": given.get("periods") or 1, "forecast_sd": [0.0]}
        bare = {"whole_units": not is_weighed, **given, **no_demand, "forecast": None, "lots": None}
        self._bare, self._period = bare | {"fixed_order": None}, period
        #: The row's problem with no demand and no lots, whose values are all in one unit of time.
        self.base = base = cast(Shelf, parse(self._bare))
        #: The periods to plan, if the row gives them.
        self.periods = base.periods if given.get("periods") else None
        self._is_stated = given.get("whole_units") is not None
        own = Period(base.time_unit or period.unit, base.period_length)
        if not math.isclose(own.over(period), 1):
            raise InputError(
                f"period_length is not the {period} by which the history goes; leave it out, or "
                "add the sales up with --unit date=week",
                about=["period_length"],
            )

    def parameters(
        self,
        forecast: SeriesForecast,
        today: datetime.date | None,
        own: OwnForecast | None = None,
        elapsed: float = 0.0,
    ) -> dict[str, object]:
        """`elapsed` is the share of the first period of `own` that lies before today."""
        count, is_weighed = self.periods, self._is_weighed(forecast)
        needed = self._periods_needed(forecast, today)
        if own is None:
            means = forecast.means(count or needed)
            deviations = forecast.deviations(means, is_weighed=is_weighed)
        else:
            count = count or own.periods
            count = count or max(needed, len(own.means))
            means, deviations = _replaced(forecast, own, count, elapsed, is_weighed=is_weighed)
        return {
            "demand": None,
            "periods": None,
            "forecast": means,
            "forecast_sd": deviations,
            "whole_units": self.is_counted(forecast),
            **self._closures(
                [k for k in forecast.closed_periods(len(means)) if not means[k]], today
            ),
            **({"like": None} if self.base.value_of("like") else {}),
        }

    def started(
        self,
        own: SeriesForecast,
        like: SeriesForecast | None,
        own_demand: object,
        today: datetime.date | None,
    ) -> tuple[SeriesForecast, list[Message]]:
        """Return a forecast with what a new item starts from, and a warning if that is anything."""
        listed_from = self._listed("listed_from")
        has_prior = like is not None or own_demand is not None
        if not (listed_from or (has_prior and is_young(own, self._period))):
            return own, []
        return started(
            own, Start(like, self._per_period(own_demand), listed_from, today, self._period)
        )

    def _per_period(self, demand: object) -> float | None:
        if demand is None:
            return None
        # An item that has sold was planned without its demand, which therefore must not stop it.
        with suppress(InputError):
            problem = cast(Shelf, parse(self._bare | {"demand": demand}))
            return (problem.demand or 0.0) * problem.period_length
        return None

    def _periods_needed(self, forecast: SeriesForecast, today: datetime.date | None) -> int:
        """A plan that would end just after a closure or a launch goes on beyond that."""
        base, needed = self.base, periods_needed(self.base, forecast.level)
        if today is None:
            return needed
        closed = set(forecast.closed_periods(needed) and forecast.closed_periods(LONGEST_FORECAST))
        for day in base.value_of("supplier_closed_dates") or ():
            closed.add((date_in("", day) - today).days)
        reopening = next(k for k in itertools.count(base.lead_periods + 1) if k not in closed)
        if reopening > base.lead_periods + 1:
            needed = max(needed, reopening + _AFTER_A_CLOSURE)
        launch = ((self._listed("listed_from") or today) - today).days / self._period.over(DAY)
        return min(needed + math.ceil(launch if 0 < launch < needed else 0), LONGEST_FORECAST)

    def _closures(self, periods: list[int], today: datetime.date | None) -> dict[str, object]:
        if not (periods and today and self._period == DAY):
            return {}
        dates = ((today + datetime.timedelta(period)).isoformat() for period in periods)
        return {"closed_dates": sorted({*dates, *self.base.value_of("closed_dates")})}

    def _listed(self, name: str) -> datetime.date | None:
        return date_in(name, day) if (day := self.base.value_of(name)) else None

    def is_counted(self, forecast: SeriesForecast) -> bool:
        """Goods in packs of a fractional size are weighed, even before their sales show it."""
        return not (self._is_weighed(forecast) or (self.base.pack_size or 0.0) % 1)

    def _is_weighed(self, forecast: SeriesForecast) -> bool:
        """The user's own `whole_units` stands, whatever the sales look like."""
        return not self.base.value_of("whole_units") if self._is_stated else forecast.is_weighed


def _replaced(
    forecast: SeriesForecast, own: OwnForecast, count: int, elapsed: float, *, is_weighed: bool
) -> tuple[list[float], list[float]]:
    """Return the means and the deviations of so many periods, with the user's own in place."""
    earlier, means = np.split(np.array(forecast.means(own.lag + count)), [own.lag])
    given, variances = (
        np.append(values, np.full(count + 1, np.nan))[: count + 1] for values in own[:2]
    )
    # If today lies within a period, each period of the plan has a part of the next one.
    this, following = (np.where(np.isnan(part), means, part) for part in (given[:-1], given[1:]))
    means = (this + elapsed * (following - this)).round(9)
    deviations = forecast.deviations([*earlier, *means], is_weighed=is_weighed)[own.lag :]
    if not forecast.has_sold:
        deviations = np.sqrt(means).tolist()
    has_spread = ~np.isnan(variances[:-1] + given[:-1])
    return means.tolist(), np.where(has_spread, np.sqrt(variances[:-1]), deviations).tolist()


def needs_periods(
    given: Mapping[str, object], own: SeriesForecast, like: SeriesForecast | None
) -> bool:
    """Whether an item needs a forecast by period, as a stated demand alone would not do."""
    if own.has_sold or like is not None or any(given.get(name) for name in _BY_DATE):
        return True
    return own.has_events(_FEWEST_DAYS)


def demand_of_terms(given: Mapping[str, object], period: Period, is_weighed: bool) -> ItemDemand:
    """As `ItemDemand`, with no name. Rows with the same terms share one, as in a chain's shops."""
    terms = tuple(
        pair for pair in given.items() if pair[0] not in ("name", "lots", "demand", "fixed_order")
    )
    try:
        return _shared_demand(terms, period, is_weighed)
    except TypeError:
        # A term that is a list cannot be looked up.
        return ItemDemand(dict(terms), period, is_weighed)


@lru_cache(maxsize=4096)
def _shared_demand(
    terms: tuple[tuple[str, object], ...], period: Period, is_weighed: bool
) -> ItemDemand:
    return ItemDemand(dict(terms), period, is_weighed)


def periods_needed(problem: Shelf, level: float) -> int:
    is_daily = (
        problem.time_unit and Period(problem.time_unit, problem.period_length).over(DAY) < 1.5
    )
    fewest = _FEWEST_DAYS if is_daily else _FEWEST_PERIODS
    has_days = problem.delivery_days or problem.value_of("order_days")
    wait = 7 if has_days or problem.value_of("lead_working_days") else 1
    needed = problem.lead_periods + wait + _CYCLES * _cycle(problem, level)
    return min(max(math.ceil(needed), fewest), LONGEST_FORECAST)


def _cycle(problem: Shelf, level: float) -> float:
    """Estimate the periods for which one delivery lasts."""
    if not level:
        return 1.0
    breaks = [entry.quantity for entry in problem.lot.price_breaks]
    lot = max(problem.min_order, problem.pack_size or 0.0, min(breaks, default=0.0), 1.0)
    holding = problem.holding_cost + problem.holding_rate * problem.unit_cost
    carrying = (holding + problem.decay_rate * problem.unit_cost) * problem.period_length
    economic = math.sqrt(2 * max(problem.order_costs) / max(carrying * level, 1e-12))
    return min(max(lot / level, economic, 1.0), problem.life, LONGEST_FORECAST)
