"""Finds the series whose past must be read again, now that later periods have shown its meaning.

A forecast limits each new demand by what it expects. That fails in two cases:

- In a series' first periods nothing is expected yet. So these are judged again in each period, by
  the median of its sales so far. A spike is left out, unless its weekday has had two. So is an
  opening run that lies far below the latest periods.
- A weekday that has begun to sell, or has ceased to, would be cut back week after week. Once it has
  done so often enough, the series starts anew from the first of those days.

The rule for a spike is Hampel's identifier on the logarithm of the sales (Davies and Gather 1993,
Journal of the American Statistical Association 88).
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices, lower_median
from pyomo_models.sales import Sales

#: A series is young for this many days, or this many longer periods. As many are remembered.
_YOUNG_DAYS, _YOUNG_PERIODS = 28, 12
#: An outlier is this many robust deviations off, and at least this factor and these counted units.
_DEVIATIONS, _FACTOR, _UNITS = 4.0, 4.0, 10.0
#: Of only two sales, the larger is a spike if it is this many times the other.
_FACTOR_FOR_TWO = 100.0
#: The median deviation of a normal distribution, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
#: An opening run is compared with so many latest periods, of which this many must follow it.
_LATEST, _FOLLOWING = 7, 4
#: A weekday with a smaller factor hardly sells. It is believed after this many weeks of sales.
_QUIET_FACTOR, _WEEKS_TO_BEGIN = 0.25, 2
#: Two weeks without a sale may be Christmas and New Year, so ceasing takes three.
_WEEKS_TO_CEASE = 3
#: Each of those weeks must be at least this many deviations from its forecast.
_SURPRISE = 2.0


class Revision(NamedTuple):
    """The periods from which some series are to be estimated anew.

    The tables have a row for each recent period, the oldest first, and a column for each series.
    """

    series: Indices
    #: The number of the period in the first row, which may be below 0.
    first: int
    demand: Floats
    #: The periods that were observed, and those of them that are no outliers.
    is_observed: Flags
    is_used: Flags
    #: The median of each series' sales.
    typical: Floats


class Reviser:
    """The last axis of each array is the series."""

    def __init__(self, sales: Sales) -> None:
        self.sales, size = sales, len(sales.shop_of)
        self._span = _YOUNG_DAYS if sales.is_daily else _YOUNG_PERIODS
        #: Period t has the row t mod the span.
        self._demand = np.zeros((self._span, size))
        self._is_observed, self._is_outlier = np.zeros((2, self._span, size), bool)
        #: For each weekday, the weeks in a row in which it has begun to sell, or has ceased to.
        self._weeks_begun, self._weeks_ceased = np.zeros((2, 7, size), np.intp)

    def observe(self, period: int, demand: Floats, is_observed: Flags, starts: Flags) -> None:
        for table in (self._is_observed, self._is_outlier, self._weeks_begun, self._weeks_ceased):
            table[:, starts] = 0
        row = period % self._span
        self._demand[row], self._is_observed[row] = demand * is_observed, is_observed
        self._is_outlier[row] = False

    def of_young_series(self, period: int, ages: Floats, is_weighed: Flags) -> Revision | None:
        """Return the young series whose outliers are no longer those that were last left out."""
        series = np.flatnonzero((ages > 1) & (ages <= self._span))
        series = series[self._may_have_outliers(series, is_weighed[series])]
        if not len(series):
            return None
        recent = self._recent(period, series)
        units = _UNITS * ~is_weighed[series]
        is_outlier = _opening_run(recent.demand, recent.is_observed, units)
        is_outlier |= self._spikes(recent.demand * ~is_outlier, units)
        cells = np.ix_(self._rows(period), series)
        has_changed = (is_outlier != self._is_outlier[cells]).any(axis=0)
        self._is_outlier[cells] = is_outlier
        if not has_changed.any():
            return None
        revised = self._recent(period, series[has_changed])
        return revised._replace(is_used=revised.is_observed & ~is_outlier[:, has_changed])

    def of_changed_weekdays(
        self, period: int, mean: Floats, factor: Floats, dispersion: Floats
    ) -> Revision | None:
        """The arguments are the period's forecast, its seasonal factor and the usual dispersion."""
        if not self.sales.is_daily:
            return None
        row, weekday = period % self._span, period % 7
        demand, is_observed = self._demand[row], self._is_observed[row]
        begun, ceased = self._weeks_begun[weekday], self._weeks_ceased[weekday]
        is_far_above = demand > _SURPRISE * (mean + np.sqrt(dispersion * mean))
        begins = is_far_above & (factor < _QUIET_FACTOR)
        # A gap in an item's supply also empties the other weekdays, and is no change of pattern.
        last_week = self._demand[self._rows(period)[-7:]]
        others_sell = (last_week > 0).sum(axis=0) >= 2
        ceases = (demand == 0) & (mean > _SURPRISE**2 * dispersion) & others_sell
        begun[:] = (begun + 1) * (begins & is_observed)
        ceased[:] = (ceased + 1) * (ceases & is_observed)

        series = np.flatnonzero((begun >= _WEEKS_TO_BEGIN) | (ceased >= _WEEKS_TO_CEASE))
        if not len(series):
            return None
        weeks = np.maximum(begun, ceased)[series]
        self._weeks_begun[:, series] = self._weeks_ceased[:, series] = 0
        revised = self._recent(period, series)
        periods_ago = np.arange(self._span)[::-1, None]
        is_since = revised.is_observed & (periods_ago <= 7 * (weeks - 1))
        is_spike = self._spikes(revised.demand * is_since, np.zeros(len(series)))
        return revised._replace(is_used=is_since & ~is_spike)

    def _may_have_outliers(self, series: Indices, is_weighed: Flags) -> Flags:
        """Most series vary too little to have any, and this spares them the sorting."""
        demand, is_observed = self._demand[:, series], self._is_observed[:, series]
        lowest = demand.min(axis=0, where=is_observed, initial=np.inf)
        highest = demand.max(axis=0, where=is_observed, initial=0.0)
        is_wide = (highest >= _FACTOR * lowest) & (highest >= lowest + _UNITS * ~is_weighed)
        return is_wide | self._is_outlier[:, series].any(axis=0)

    def _rows(self, period: int) -> Indices:
        return np.arange(period + 1, period + 1 + self._span) % self._span

    def _recent(self, period: int, series: Indices) -> Revision:
        cells = np.ix_(self._rows(period), series)
        is_observed = self._is_observed[cells]
        demand = self._demand[cells] * is_observed
        typical = lower_median(demand, demand > 0)
        return Revision(series, period + 1 - self._span, demand, is_observed, is_observed, typical)

    def _spikes(self, demand: Floats, units: Floats) -> Flags:
        has_sale = demand > 0
        logarithms = np.log(np.where(has_sale, demand, 1.0))
        middle = lower_median(logarithms, has_sale)
        deviation = lower_median(np.abs(logarithms - middle), has_sale) / _MEDIAN_DEVIATION
        least = np.where(has_sale.sum(axis=0) > 2, _FACTOR, _FACTOR_FOR_TWO)
        is_spike = has_sale & (
            logarithms - middle > np.maximum(_DEVIATIONS * deviation, np.log(least))
        )
        is_spike &= demand > np.exp(middle) + units
        # High sales that go on until today may be a change of level, which the forecast follows.
        goes_on = np.logical_and.accumulate(is_spike[::-1])[::-1]
        is_spike &= ~(goes_on & goes_on[-2])
        if self.sales.is_daily:
            by_weekday = demand.reshape(self._span // 7, 7, demand.shape[1])
            second_highest = np.sort(by_weekday, axis=0)[-2]
            is_spike &= (by_weekday > 2 * second_highest).reshape(demand.shape)
        return is_spike


def _opening_run(demand: Floats, is_observed: Flags, units: Floats) -> Flags:
    """Flag a series' first periods, for as long as they lie far below its latest ones."""
    later_periods: Indices = np.cumsum(is_observed[::-1], axis=0)[::-1] - is_observed
    latest = lower_median(demand, is_observed & (later_periods < _LATEST))
    is_low = (demand < latest / _FACTOR) & (demand < latest - units)
    is_in_run = np.logical_and.accumulate(is_low | ~is_observed) & is_observed
    return is_in_run & ((is_observed & ~is_in_run).sum(axis=0) >= _FOLLOWING)
