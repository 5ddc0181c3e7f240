"""Gives a row whose model has a random demand its forecast and spread, from its past sales."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, cast

import numpy as np

from pyomo_models.errors import InputError
from pyomo_models.forecasting.doubts import Doubts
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
from pyomo_models.registry import parse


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
        self.sales, forecaster = sales, Forecaster(sales)
        forecaster.advance_to(sales.count)
        self.predictions, self._doubts = forecaster.predictions(), Doubts(forecaster)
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
        return entry.warned(*self._doubts.of(series, prediction, terms.notice))

    def _from_today(self, prediction: Prediction) -> Prediction:
        """Move the seasonal factors on, if today lies within a week or a month."""
        if not self._elapsed:
            return prediction
        factors = np.array(prediction.factors)
        moved = factors + self._elapsed * (np.roll(factors, -1) - factors)
        return prediction._replace(factors=tuple(moved.tolist()))

    def _with_spread(self, entry: Entry, prediction: Prediction) -> Entry:
        """Give the user's own forecast what the past sales show, and it does not."""
        given = entry.values
        if given.get("whole_units") is None and prediction.is_weighed:
            given["whole_units"] = False
        length = Stated(self.sales.period.times, self.sales.period._replace(times=1))
        spreads = ("forecast_sd", "demand_sd", "distribution")
        has_spread = any(given.get(name) is not None for name in spreads)
        if has_spread or given.get("period_length") != length or not prediction.level:
            return entry
        with suppress(ValueError):  # validation says what is wrong with the forecast
            means = list(numbers_in("forecast", given["forecast"]))
            given["forecast_sd"] = prediction.deviations(means)
        return entry
