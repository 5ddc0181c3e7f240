"""Gives a row whose model has a random demand its forecast and spread, from its past sales."""

import datetime
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, cast

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.forecasting.forecaster import Forecaster
from pyomo_models.forecasting.parameters import forecast_parameters
from pyomo_models.forecasting.prediction import Prediction
from pyomo_models.forecasting.sales import Sales
from pyomo_models.inputs.choices import Reading
from pyomo_models.inputs.entries import Entry
from pyomo_models.problems.lists import numbers_in
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.shelf import Shelf
from pyomo_models.problems.units import Stated
from pyomo_models.problems.wording import counted
from pyomo_models.registry import parse

#: A forecast from fewer days, or fewer longer periods, than these is little more than a guess.
_FEW_DAYS, _FEW_PERIODS = 7, 3
#: If an item sold out in this share of its recent periods, its demand is hardly bounded.
_NEARLY_ALWAYS = 0.8
#: An item that has had no stock for this many days may have been dropped from the range.
_LONG_OUT_DAYS = 14
#: A shop's sales may end this many days before today without a warning.
_LATE_DAYS = 3
#: A holiday is mentioned up to this many days after today's order arrives.
_NEAR_DAYS = 3
#: The last period looks incomplete below this share of its forecast, and so many standard errors.
_INCOMPLETE, _SURE = 0.5, 4.0


def terms_of(given: Mapping[str, Any], prediction: Prediction, period: Period) -> Shelf:
    """Validate a row without its lots, and with no demand. Raises InputError."""
    no_demand = {"demand": 0.0, "periods": given.get("periods") or 1, "forecast_sd": [0.0]}
    found = {"whole_units": not prediction.is_weighed}
    terms = cast(Shelf, parse({**found, **given, **no_demand, "forecast": None, "lots": None}))
    own = Period(terms.time_unit or period.unit, terms.period_length)
    if not math.isclose(own.over(period), 1):
        raise InputError(
            f"period_length is not the {period} by which the history goes; leave it out, or add "
            "the sales up with --unit date=week"
        )
    return terms


def as_chosen(prediction: Prediction, given: Mapping[str, Any], terms: Shelf) -> Prediction:
    """Let the user's own `whole_units` stand, whatever the sales look like."""
    if given.get("whole_units") is None:
        return prediction
    return prediction._replace(is_weighed=not dict(terms)["whole_units"])


class HistoryForecast:
    """The forecast of all series on the morning after the sales."""

    def __init__(self, sales: Sales, reading: Reading) -> None:
        today, self._is_beside_a_forecast = reading.start_date, bool(reading.forecast)
        self.sales, self.forecaster = sales, Forecaster(sales)
        self.forecaster.advance_to(sales.count)
        self.predictions = self.forecaster.predictions()
        is_listed = sales.shop_totals(sales.is_listed) > 0
        #: For each shop, the periods at the end for which the files have no amount.
        self._lags = np.argmax(is_listed[::-1], axis=0)
        #: The share of today's period that lies before today.
        self._elapsed = 0.0
        if today and sales.days:
            self._elapsed = min((today - sales.days[-1]).days / sales.period.over(DAY), 1.0)

    def onto(self, entry: Entry) -> Entry:
        """Complete a row that has its past sales and all its other values."""
        assert entry.past
        series, given = entry.past.series, entry.values
        prediction = self._from_today(self.predictions.of(series))
        if given.get("forecast") is not None:
            given["demand"] = None
            return self._with_spread(entry, prediction)
        if self._is_beside_a_forecast:
            return entry
        if not prediction.has_sold and entry.past.own_demand is not None:
            given["demand"] = entry.past.own_demand
            return entry.warned("It has not sold yet, so its own demand is taken.")
        try:
            terms = terms_of(given, prediction, self.sales.period)
        except InputError as error:
            return entry.faulted(entry.located(str(error)))
        count = terms.periods if given.get("periods") else None
        if given.get("forecast_sd") is not None:
            entry = entry.warned("forecast_sd is left out, as the history gives the spread.")
        given |= forecast_parameters(terms, as_chosen(prediction, given, terms), count)
        return entry.warned(*self._doubts(series), *self._holidays(prediction, terms.notice))

    def _from_today(self, prediction: Prediction) -> Prediction:
        """Move the seasonal factors on, if today lies within a week or a month."""
        if not self._elapsed:
            return prediction
        factors = np.array(prediction.factors)
        moved = factors + self._elapsed * (np.roll(factors, -1) - factors)
        return prediction._replace(factors=tuple(moved.tolist()))

    def _with_spread(self, entry: Entry, prediction: Prediction) -> Entry:
        """Give the user's own forecast the spread of the past sales, if it has none."""
        given = entry.values
        length = Stated(self.sales.period.times, self.sales.period._replace(times=1))
        has_spread = any(
            given.get(n) is not None for n in ("forecast_sd", "demand_sd", "distribution")
        )
        if has_spread or given.get("period_length") != length or not prediction.level:
            return entry
        with suppress(ValueError):  # validation says what is wrong with the forecast
            means = list(numbers_in("forecast", given["forecast"]))
            given["forecast_sd"] = prediction.deviations(means)
            if given.get("whole_units") is None:
                given["whole_units"] = not prediction.is_weighed
        return entry

    def _holidays(self, prediction: Prediction, lead_time: int) -> Iterator[str]:
        """Tell of the holidays that steer today's order, as this year may be different."""
        for period, factor in prediction.holidays.items():
            if factor != 1 and prediction.level and period <= lead_time + _NEAR_DAYS:
                day = self.sales.days[-1] + datetime.timedelta(period)
                effect = f"sell {factor:.0%} of the usual" if factor else "be closed"
                yield f"Its shop is expected to {effect} on {day}, as on that holiday last year."

    def _doubts(self, series: int) -> Iterator[str]:
        sales, forecaster, activity = self.sales, self.forecaster, self.forecaster.activity
        shop, noun = sales.shop_of[series], sales.period.time_unit or "period"
        if activity.last_sale[series] < 0:
            yield "It has never sold, so it gets no order. To launch it, give its demand."
            return
        if activity.has_stopped[series]:
            since = sales.period_name(int(activity.last_sale[series]))
            yield f"It has sold nothing since {since}, so it is taken to have stopped selling."
            return
        observed = forecaster.observed[series]
        if observed < (_FEW_DAYS if sales.is_daily else _FEW_PERIODS):
            yield f"Its forecast rests on only {counted(observed, noun)} of sales."
        last_sale = int(activity.last_sale[series])
        is_out = sales.ran_out[last_sale + 1 :, series]
        if is_out.sum() * sales.period.over(DAY) >= _LONG_OUT_DAYS:
            yield (
                f"It has been out of stock since {sales.period_name(last_sale)}, and is ordered "
                "for the demand that it had then. If it is no longer sold, take it off the list."
            )
        elif activity.sold_out_share[series] >= _NEARLY_ALWAYS:
            yield (
                f"It sold out in {activity.sold_out_share[series]:.0%} of its recent {noun}s, so "
                "its forecast is a guess, and its demand may be far higher."
            )
        lag = int(self._lags[shop])
        if lag * sales.period.over(DAY) > _LATE_DAYS:
            yield (
                f"Its shop's sales end with {sales.period_name(sales.count - 1 - lag)}, which is "
                f"{counted(lag + 1, noun, exact=True)} ago. Give the sales since then."
            )
        ratio, error = forecaster.last_ratio[shop], np.sqrt(forecaster.last_variance[shop])
        if 0 < ratio < min(_INCOMPLETE, 1 - _SURE * error):
            last = sales.period_name(sales.count - 1)
            flag = f"--today {last} leaves it out" if sales.days else "leave it out"
            yield (
                f"Its shop sold only {ratio:.0%} of the forecast for {last}. If that {noun} is not "
                f"over, {flag}."
            )
