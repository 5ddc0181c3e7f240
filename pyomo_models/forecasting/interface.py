"""What a forecaster gives: means and spreads, by series and period."""

from collections.abc import Iterator, Sequence
from typing import Protocol, Self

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

    @property
    def observed(self) -> float:
        """The periods that it has learnt from, since the item was launched."""

    @property
    def idle(self) -> float:
        """The periods since the last sale, which are infinite if there was none."""

    @property
    def last_level(self) -> float:
        """The level as it stood after the last sale."""

    def closed_periods(self, count: int) -> list[int]:
        """Return those of so many periods in which the shop is closed, but not every week."""

    def has_events(self, count: int) -> bool:
        """Whether a driver or a holiday moves demand within so many periods."""

    def without_sales(self) -> Self:
        """Return the forecast of an item in the same shop that has never sold."""

    def started_from(self, prior: Self | float, share: float, *, is_afresh: bool) -> Self:
        """Take a share from another item's forecast, or from a demand in each period.

        If `is_afresh`, the rest is not this forecast, but that of an item which has not sold.
        """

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
