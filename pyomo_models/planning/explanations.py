"""Why a forecast is not that of an ordinary period: its drivers, its events and its holidays."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pyomo_models.drivers import DemandEvent, Effect
from pyomo_models.forecasting.interface import TodaysForecast
from pyomo_models.messages import Message
from pyomo_models.sales import Sales

if TYPE_CHECKING:
    from pyomo_models.forecasting.effects.explaining import LearntEffects


class ForecastExplanation(NamedTuple):
    sales: Sales
    forecast: TodaysForecast
    learnt: "LearntEffects | None"

    def effects(self, series: int) -> list[Effect]:
        return self.learnt.effects(series) if self.learnt else []

    def events(self, series: int, periods: range) -> list[DemandEvent]:
        found = self.learnt.events(series, periods) if self.learnt else []
        if self.sales.country:
            found += self.forecast.holidays(series, periods)
        return sorted(found, key=lambda event: event.first)

    def warnings(self, series: int, periods: int) -> Iterator[Message]:
        return self.learnt.warnings(series, periods) if self.learnt else iter(())
