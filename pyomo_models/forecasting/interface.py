"""What a forecaster gives: means and spreads, by series and period."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from pyomo_models.drivers import DemandEvent
from pyomo_models.messages import Message
from pyomo_models.sales import Sales


class SeriesForecast(Protocol):
    """One series' forecast on one morning. Period 0 is today. It may be sent to a worker."""

    @property
    def level(self) -> float:
        """The demand of an ordinary period."""

    @property
    def has_sold(self) -> bool: ...

    @property
    def is_weighed(self) -> bool:
        """Whether its sales are fractional, as those of goods sold by weight are."""

    def means(self, count: int) -> list[float]: ...

    def deviations(self, means: list[float], *, is_weighed: bool) -> list[float]:
        """Return the standard deviations around some means, which may be the user's own."""


class Forecast(Protocol):
    """The forecasts of all series on one morning."""

    def of(self, series: int) -> SeriesForecast: ...


class TodaysForecast(Forecast, Protocol):
    """The forecasts on the morning after the sales, which a planner will act on."""

    def warnings(self, series: int, lead_periods: int) -> Sequence[Message]:
        """Return what should be known of a series whose order takes this long to arrive."""

    def holidays(self, series: int, periods: range) -> Sequence[DemandEvent]:
        """Return the holidays within some periods from today. It is asked only with a country."""


class Forecaster(Protocol):
    def today(self, sales: Sales) -> TodaysForecast:
        """A shop's forecasts must not depend on another shop, which may be on another worker.

        What the shops learn from each other comes in `sales.lifts`, which multiply the means.
        """

    def mornings(self, sales: Sales, first: int) -> Iterator[Forecast]:
        """Yield the forecast on the morning of each period from `first`.

        Each must use only earlier sales, and so be what `today` gives for sales that end there.
        """
