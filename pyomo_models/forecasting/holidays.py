"""Learns from a shop's past years what its holidays do to its sales.

A shop that was closed on a holiday is expected to close on it again. The days that go by Easter
always fall on the same weekday, so their sales are also expected to differ from an ordinary day's
by last year's ratio r. With z the size of that difference in standard errors, r is shrunk to
1 + (r − 1)·max(1 − 4/z², 0). An item takes only as much of that as lies within two standard errors
of its own ratio, so that another item's spike is not expected of it.
"""

import datetime
from collections.abc import Hashable
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from dateutil.easter import easter

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.sales import Sales

#: Maundy Thursday to Easter Monday, Ascension, Whitsun and Corpus Christi, in days after Easter.
BY_EASTER = (-3, -2, -1, 0, 1, 39, 49, 50, 60)
#: On these months and days one closure foretells the next. Any other date needs two years in a row.
WIDELY_KEPT = ((1, 1), (5, 1), (12, 25), (12, 26))
#: A difference counts only if its z² is above this.
_LEAST_Z_SQUARED = 4.0
#: In its shop's ratio, no item counts as more precise than this, or as selling more times the
#: usual.
_HIGHEST_PRECISION, _HIGHEST_RATIO = 200.0, 5.0
_TINY = 1e-9


class Ratios(NamedTuple):
    """A period's sales over their forecast, and the variance that chance gives that ratio."""

    ratio: Floats
    variance: Floats

    @classmethod
    def of_series(cls, sold: Floats, mean: Floats, dispersion: Floats) -> Self:
        mean = np.maximum(mean, _TINY**2)
        ratio = np.minimum(sold / mean, _HIGHEST_RATIO)
        return cls(ratio, np.maximum(dispersion / mean, 1 / _HIGHEST_PRECISION))

    def by_shop(self, sales: Sales) -> "Ratios":
        """Each item counts by its precision, so that the units in which it sells do not matter."""
        variance = 1 / sales.shop_totals(1 / self.variance)
        return Ratios(sales.shop_totals(self.ratio / self.variance) * variance, variance)


@cache
def _occasion(day: datetime.date) -> int | tuple[int, int]:
    """Return a day's distance from Easter if it goes by that, or else its month and day."""
    distance = (day - easter(day.year)).days
    return distance if distance in BY_EASTER else (day.month, day.day)


class Holidays:
    def __init__(self, sales: Sales) -> None:
        self.sales, self._has_dates = sales, sales.is_daily and bool(sales.days)
        #: For each occasion, the years in a row that a shop was closed on it.
        self._closures: dict[Hashable, Floats] = {}
        #: Each series' factor, for the occasions that are unusual for some of them.
        self._factors: dict[Hashable, Floats] = {}

    def factors(self, period: int, _: Floats) -> Floats | None:
        """Return what each series' demand is multiplied by, or None on an ordinary day."""
        if not (self._has_dates and self._factors):
            return None
        ordinal = self.sales.days[0].toordinal() + period
        if ordinal > datetime.date.max.toordinal():
            return None
        return self._factors.get(_occasion(datetime.date.fromordinal(ordinal)))

    def observe(
        self, period: int, is_known: Flags, is_closed: Flags, ratios: Ratios, _: Floats
    ) -> None:
        """Learn from the shops that `is_known` flags: those expected to open, with a forecast."""
        if not self._has_dates:
            return
        occasion = _occasion(self.sales.days[period])
        is_movable = isinstance(occasion, int)
        if not (is_movable or occasion in self._closures or (is_known & is_closed).any()):
            return
        before = self._closures.get(occasion, np.zeros(len(is_known)))
        closures = self._closures[occasion] = np.where(is_known, (before + 1) * is_closed, before)
        shop_of = self.sales.shop_of
        factors = rise_or_fall(ratios, self.sales) if is_movable else np.ones(len(shop_of))
        years_needed = 1 if is_movable or occasion in WIDELY_KEPT else 2
        factors[closures[shop_of] >= years_needed] = 0.0
        factors = np.where(is_known[shop_of], factors, self._factors.pop(occasion, 1.0))
        if (factors != 1).any():
            self._factors[occasion] = factors


def rise_or_fall(own: Ratios, sales: Sales, power: int = 1) -> Floats:
    """Return what each series takes of its shop's ratio. A higher power shrinks that less."""
    ratio, variance = own.by_shop(sales)
    # The errors of one shop's items go together, which about doubles their sum's variance.
    noise = _LEAST_Z_SQUARED * 2 * variance / np.maximum((ratio - 1) ** 2, _TINY)
    of_shop = 1 + (ratio - 1) * np.maximum(1 - noise**power, 0.0)
    reach = np.sqrt(_LEAST_Z_SQUARED * own.variance)
    lowest, highest = np.minimum(own.ratio - reach, 1.0), np.maximum(own.ratio + reach, 1.0)
    return np.clip(of_shop[sales.shop_of], lowest, highest)
