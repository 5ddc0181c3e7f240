"""Starts the forecast of an item that has little or no sales of its own.

It starts from the item that it is `like`, from its stated demand or, if it is listed anew, from
what it sold before. That counts as a week of sales, and fades. After n periods of its own, with
N = 7 days or 1 longer period, its share is

    N/(N + n) · (1 − (n/4N)²).
"""

import datetime
from typing import NamedTuple

from pyomo_models.forecasting.interface import SeriesForecast
from pyomo_models.messages import Message, supply_warnings
from pyomo_models.problems.periods import DAY, Period

_WEEK, _FADED_AFTER = 7, 4
_FEW, _REMOTE = 3, 20


class Start(NamedTuple):
    """What is known of an item apart from its own recent sales."""

    like: SeriesForecast | None
    #: Its stated demand in one period.
    demand: float | None
    listed_from: datetime.date | None
    today: datetime.date | None
    period: Period


def is_young(own: SeriesForecast, period: Period) -> bool:
    return own.observed < _FADED_AFTER * _counts_as(period)


def started(own: SeriesForecast, start: Start) -> tuple[SeriesForecast, list[Message]]:
    """Return the forecast with what the item starts from, and a warning that says so."""
    observed, is_listed_anew = own.observed, False
    if start.listed_from and start.today:
        listed = (start.today - start.listed_from).days / start.period.over(DAY)
        # An item that has not sold since it was listed has shown that much.
        is_listed_anew = listed <= own.idle
        observed = max(listed, 0.0) if is_listed_anew else observed
    counts_as = _counts_as(start.period)
    share = counts_as / (counts_as + observed) * (1 - (observed / _FADED_AFTER / counts_as) ** 2)
    prior: SeriesForecast | float
    if start.like is not None:
        prior, source = start.like, "the item that it is like"
    elif start.demand is not None:
        prior, source = start.demand, "its own demand"
    elif is_listed_anew and own.has_sold:
        prior, source = own.last_level, "what it sold before"
    else:
        return own, []
    has_stopped = own.has_sold and not own.level and not is_listed_anew
    # A demand that is far from some days of sales is more likely one for another unit of time.
    is_remote = isinstance(prior, float) and observed >= _FEW and prior > _REMOTE * own.level > 0
    if share <= 0 or has_stopped or is_remote:
        return own, []
    forecast = own.started_from(prior, share, is_afresh=is_listed_anew)
    return forecast, [supply_warnings.NEW_ITEM(share=share, source=source)]


def _counts_as(period: Period) -> float:
    return max(_WEEK / period.over(DAY), 1.0)
