"""Learns what each of a country's holidays, and each day around one, does to a shop's sales.

An occasion has each series' ratio of sales to forecast. The years are averaged by their precision,
with more weight on the later ones. A series takes its share of its shop's ratio as in
`holidays.py`, and keeps its own difference from that if it is beyond 2.5 standard errors, or if
those of its shop's series are on average.

A date falls on another weekday each year, and a holiday often sells alike on any. So a ratio does
not take demand much further from the level than it was in the years that were seen.

A shop that closed on a holiday is expected to again. One that closed on every holiday so far is
expected to close on those that it has not yet been seen on.
"""

import datetime
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.drivers import DemandEvent
from pyomo_models.forecasting.caveats import NEAR_DAYS
from pyomo_models.forecasting.holiday_calendar import Occasion, occasions_in_week, occasions_on
from pyomo_models.forecasting.holidays import Ratios, rise_or_fall
from pyomo_models.messages import Message, driver_warnings
from pyomo_models.sales import LONGEST_FORECAST, Sales

#: The weight that a year keeps when the next has passed.
_MEMORY = 0.7
#: A series' own difference from its shop counts only if its z² is above this.
_LEAST_Z_SQUARED = 6.25
#: On another weekday, demand goes at most this factor beyond what the occasion has had.
_BEYOND_THE_PAST = 1.3
#: So many holidays, all of them closed, foretell that a new one will be.
_FEWEST_CLOSURES = 5
_SMALLEST_FACTOR = 0.02
_TINY = 1e-9


class _Record:
    """What the past years showed of one occasion."""

    def __init__(self, sales: Sales) -> None:
        #: For each shop: whether it was ever seen on it, and the years in a row that it closed.
        self.is_seen = np.zeros(sales.shop_of[-1] + 1, bool)
        self.closures = np.zeros(len(self.is_seen))
        #: For each series, the sums of the precision, and of that times the ratio and the weekday.
        self._sums: Floats | None = None
        #: Each series' factor, if any is not 1, and the seasonal factor of the days that showed it.
        self.factors: Floats | None = None
        self.weekday: Floats | float = 1.0

    def observe_sales(self, sales: Sales, is_open: Flags, own: Ratios, weekday: Floats) -> None:
        added = np.array([np.ones(len(weekday)), own.ratio, weekday]) / own.variance
        before = np.zeros_like(added) if self._sums is None else self._sums
        self._sums = np.where(is_open, _MEMORY * before + added, before)
        precision = self._sums[0] + _TINY
        ratio, self.weekday = (self._sums[1:] + _TINY) / precision
        of_shop = rise_or_fall(Ratios(ratio, 1 / precision), sales, power=2)
        # The variance of a series' sales grows with their mean.
        z_squared = (ratio - of_shop) ** 2 * precision / of_shop.clip(_SMALLEST_FACTOR)
        is_seen = precision > 2 * _TINY
        in_shop = sales.pooled(z_squared * is_seen) / np.maximum(sales.pooled(is_seen), 1)
        noise = _LEAST_Z_SQUARED / np.maximum(np.maximum(z_squared, in_shop), _TINY)
        factors = of_shop + (ratio - of_shop) * np.maximum(1 - noise**2, 0.0) * is_seen
        self.factors = np.maximum(factors, _SMALLEST_FACTOR) if (factors != 1).any() else None


class ComingHolidays(NamedTuple):
    """The occasions of the recent and the coming periods, which are counted from today."""

    occasions: Mapping[int, Occasion]
    dates: Mapping[int, str]
    #: For each coming public holiday, the series whose shop has never been seen on it.
    is_unseen: Mapping[int, Flags]

    def events(self, factors: Mapping[int, float], periods: range) -> list[DemandEvent]:
        """`factors` are those of one series."""
        return [
            DemandEvent(own.name or "closed", k, k, factors.get(k, 1.0) if k >= 0 else None)
            for k in periods
            if (own := self.occasions.get(k)) and (own.is_holiday or factors.get(k, 1.0) != 1)
        ]

    def caveats(self, series: int, near: Mapping[int, float], lead: int) -> Iterator[Message]:
        """`near` are the series' factors, and `lead` the periods until its order arrives."""
        if closed := [self._named(period) for period, factor in near.items() if not factor]:
            yield driver_warnings.CLOSED_ON_PUBLIC_HOLIDAY(days=" and ".join(closed))
        if unusual := [f"{f:.0%} of the usual on {self._named(k)}" for k, f in near.items() if f]:
            yield driver_warnings.UNUSUAL_PUBLIC_HOLIDAY(shares=" and ".join(unusual))
        soon = (k for k in range(lead + NEAR_DAYS + 1) if k in self.is_unseen and k not in near)
        if unseen := [self._named(period) for period in soon if self.is_unseen[period][series]]:
            yield driver_warnings.HOLIDAY_NOT_SEEN(days=" and ".join(unseen))

    def _named(self, period: int) -> str:
        name = self.occasions[period].name
        return f"{self.dates[period]} ({name})" if name else self.dates[period]


class PublicHolidays:
    """It takes the place of `Holidays` where the country is known. Periods are days or weeks."""

    def __init__(self, sales: Sales) -> None:
        self.sales, self._records = sales, dict[Hashable, _Record]()
        #: For each shop, the public holidays on which it was open, and on which it was closed.
        self._opened, self._closed = np.zeros((2, sales.shop_of[-1] + 1))

    def factors(self, period: int, seasonal: Floats) -> Floats | None:
        """Return what each series' demand is multiplied by, or None on an ordinary day."""
        sales, occasions = self.sales, self._occasions(period)
        records = [(own, self._records[own.key]) for own in occasions if own.key in self._records]
        is_closed = self._is_unseen(occasions) & self._closes_on_holidays
        for occasion, record in records:
            is_closed = is_closed | (record.closures >= occasion.years_to_close)
        known = next((record for _, record in records if record.is_seen.any()), None)
        if known is None or known.factors is None:
            return 1.0 * ~is_closed[sales.shop_of] if is_closed.any() else None
        factors = known.factors
        if sales.is_daily:
            as_before = factors * known.weekday / seasonal[period % sales.cycle]
            lowest = np.minimum(as_before / _BEYOND_THE_PAST, 1.0)
            factors = np.clip(factors, lowest, np.maximum(as_before * _BEYOND_THE_PAST, 1.0))
        return factors * ~is_closed[sales.shop_of]

    def observe(
        self, period: int, is_known: Flags, is_closed: Flags, ratios: Ratios, seasonal: Floats
    ) -> None:
        """Learn from the shops that `is_known` flags: those expected to open, with a forecast."""
        sales, occasions = self.sales, self._occasions(period)
        if any(occasion.is_holiday for occasion in occasions):
            self._opened += is_known & ~is_closed
            self._closed += is_known & is_closed
        for occasion in occasions:
            if not (occasion.name or occasion.key in self._records or (is_known & is_closed).any()):
                continue
            record = self._records.setdefault(occasion.key, _Record(sales))
            record.is_seen |= is_known
            record.closures = np.where(is_known, (record.closures + 1) * is_closed, record.closures)
            if occasion.name and occasion is occasions[0]:
                is_open = (is_known & ~is_closed)[sales.shop_of]
                record.observe_sales(sales, is_open, ratios, seasonal[period % sales.cycle])

    def coming(self) -> ComingHolidays:
        """Describe the periods after the sales, once all of those have been observed."""
        sales, occasions, dates, is_unseen = self.sales, {}, {}, {}
        for ahead in range(-min(sales.count, LONGEST_FORECAST), LONGEST_FORECAST):
            if own := self._occasions(sales.count + ahead):
                occasions[ahead], dates[ahead] = own[0], sales.period_name(sales.count + ahead)
                if ahead >= 0 and (flags := self._is_unseen(own)).any():
                    is_unseen[ahead] = flags[sales.shop_of]
        return ComingHolidays(occasions, dates, is_unseen)

    @property
    def _closes_on_holidays(self) -> Flags:
        return (self._closed >= _FEWEST_CLOSURES) & (self._opened == 0)

    def _is_unseen(self, occasions: tuple[Occasion, ...]) -> Flags:
        """Flag the shops for which a day is a public holiday that they have not been seen on."""
        if not (occasions and occasions[0].is_holiday):
            return np.zeros(len(self._opened), bool)
        record = self._records.get(occasions[0].key)
        return ~record.is_seen if record else np.ones(len(self._opened), bool)

    def _occasions(self, period: int) -> tuple[Occasion, ...]:
        sales = self.sales
        assert sales.country
        # The days around the last year of the calendar have no dates.
        if sales.days[-1].year > datetime.MAXYEAR - 10 or sales.days[0].year == datetime.MINYEAR:
            return ()
        occasions = occasions_on if sales.is_daily else occasions_in_week
        return occasions(sales.first_day(period), sales.country)
