"""Turns a prediction into the parameters of a problem, for as many periods as that needs."""

import math

from pyomo_models.forecasting.prediction import LONGEST_FORECAST, Prediction
from pyomo_models.problems.periods import DAY, Period
from pyomo_models.problems.shelf import Shelf

#: A forecast has at least this many days, or this many longer periods.
_FEWEST_DAYS, _FEWEST_PERIODS = 14, 6
#: It holds so many order cycles after today's delivery, so that its end does not steer that order.
_CYCLES = 3


def forecast_parameters(
    terms: Shelf, prediction: Prediction, count: int | None
) -> dict[str, object]:
    """`terms` is the problem with any demand, and `count` the periods that the user asks for."""
    means = prediction.means(count or periods_needed(terms, prediction.level))
    return {
        "demand": None,
        "periods": None,
        "forecast": means,
        "forecast_sd": prediction.deviations(means),
        "whole_units": is_counted(terms, prediction),
    }


def is_counted(terms: Shelf, prediction: Prediction) -> bool:
    """Goods in packs of a fractional size are weighed, even before their sales show it."""
    return not (prediction.is_weighed or (terms.pack_size or 0.0) % 1)


def periods_needed(terms: Shelf, level: float) -> int:
    is_daily = terms.time_unit and Period(terms.time_unit, terms.period_length).over(DAY) < 1.5
    fewest = _FEWEST_DAYS if is_daily else _FEWEST_PERIODS
    wait = 7 if terms.delivery_days is not None else 1
    needed = terms.notice + wait + _CYCLES * _cycle(terms, level)
    return min(max(math.ceil(needed), fewest), LONGEST_FORECAST)


def _cycle(terms: Shelf, level: float) -> float:
    """Estimate the periods for which one delivery lasts."""
    if not level:
        return 1.0
    breaks = [entry.quantity for entry in terms.lot.price_breaks]
    lot = max(terms.min_order, terms.pack_size or 0.0, min(breaks, default=0.0), 1.0)
    holding = terms.holding_cost + terms.holding_rate * terms.unit_cost
    carrying = (holding + terms.decay_rate * terms.unit_cost) * terms.period_length
    economic = math.sqrt(2 * max(terms.order_costs) / max(carrying * level, 1e-12))
    return min(max(lot / level, economic, 1.0), terms.life, LONGEST_FORECAST)
