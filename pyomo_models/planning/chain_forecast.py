"""Today's forecast of a chain, made a few shops at a time so that workers can share the work."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import partial

from pyomo_models.batch.run import Batch
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.drivers import DemandEvent
from pyomo_models.forecasting.interface import Forecaster, SeriesForecast, TodaysForecast
from pyomo_models.messages import Message
from pyomo_models.sales import Sales

#: With fewer series in a part, NumPy's cost for each call begins to outweigh its arithmetic.
_LEAST_SERIES = 2000
#: A table with fewer cells is forecast in less time than workers take to start.
_LEAST_SHARED_CELLS = 2_000_000


class ChainForecast:
    """No shop learns from another here, so the parts give the same forecasts as the whole would.

    A finished part can be read while the workers forecast the rest. `close` stops the workers.
    """

    def __init__(self, sales: Sales, forecaster: Forecaster, batch: Batch) -> None:
        parts = {first: [part] for first, part in sales.in_parts(_LEAST_SERIES).items()}
        # A part that keeps killing its worker is forecast in this process.
        task = Task(partial(_forecasts, forecaster), lambda part, _: forecaster.today(part))
        is_shared = len(parts) > 1 and sales.sold.size >= _LEAST_SHARED_CELLS
        jobs, scheduler = (batch.jobs, batch.scheduler) if is_shared else (1, None)
        self._firsts = list(parts)
        self._coming = run_chunks(parts, task, jobs, scheduler)
        self._forecasts: dict[int, list[TodaysForecast]] = {}

    def close(self) -> None:
        if len(self._forecasts) == len(self._firsts):
            # Running the generator to its end shuts the workers down cleanly.
            next(self._coming, None)
        self._coming.close()

    def of(self, series: int) -> SeriesForecast:
        forecast, own = self._find(series)
        return forecast.of(own)

    def warnings(self, series: int, lead_periods: int) -> Sequence[Message]:
        forecast, own = self._find(series)
        return forecast.warnings(own, lead_periods)

    def holidays(self, series: int, periods: range) -> Sequence[DemandEvent]:
        forecast, own = self._find(series)
        return forecast.holidays(own, periods)

    def _find(self, series: int) -> tuple[TodaysForecast, int]:
        """Return the forecast of a series' part, and the series' number in that part."""
        first = self._firsts[bisect_right(self._firsts, series) - 1]
        while first not in self._forecasts:
            finished, forecasts = next(self._coming)
            self._forecasts[finished] = forecasts
        return self._forecasts[first][0], series - first


def _forecasts(forecaster: Forecaster, parts: Sequence[Sales]) -> list[TodaysForecast]:
    return [forecaster.today(part) for part in parts]
