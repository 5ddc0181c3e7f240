"""The forecasts of past mornings, each with the effects that were known on it.

New effects change the lifts of all earlier periods, so each morning is forecast from the start. A
few mornings stand side by side in one table, as if they were further shops, which is much faster.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_models.drivers import Lifts
from pyomo_models.forecasting.effects.learning import learn_effects
from pyomo_models.forecasting.effects.lifts import lifts_of
from pyomo_models.forecasting.effects.opening import OpenPeriods
from pyomo_models.forecasting.interface import Forecast, Forecaster, SeriesForecast
from pyomo_models.sales import Sales

#: The mornings in one table have about this many series together.
_SERIES = 1500


class _Morning(NamedTuple):
    forecasts: Sequence[SeriesForecast]

    def of(self, series: int) -> SeriesForecast:
        return self.forecasts[series]


def mornings_with_drivers(forecaster: Forecaster, sales: Sales, first: int) -> Iterator[Forecast]:
    opening, size = OpenPeriods(sales), len(sales.shop_of)
    together = max(_SERIES // size, 1)
    for start in range(first, sales.count, together):
        periods = range(start, min(start + together, sales.count))
        pasts = (sales.until(period) for period in periods)
        lifts = [lifts_of(learn_effects(past, opening), past, opening) for past in pasts]
        table = _side_by_side(sales.until(periods.stop), lifts)
        for number, forecast in enumerate(forecaster.mornings(table, start)):
            own = range(number * size, (number + 1) * size)
            yield forecast if together == 1 else _Morning(list(map(forecast.of, own)))


def _side_by_side(sales: Sales, lifts: Sequence[Lifts]) -> Sales:
    copies, shops = len(lifts), sales.shop_of[-1] + 1
    return replace(
        sales,
        sold=np.tile(sales.sold, copies),
        is_listed=np.tile(sales.is_listed, copies),
        hours_out=np.tile(sales.hours_out, copies),
        shop_of=np.concatenate([sales.shop_of + copy * shops for copy in range(copies)]),
        drivers=None,
        lifts=Lifts(*map(np.hstack, zip(*lifts, strict=True))),
    )
