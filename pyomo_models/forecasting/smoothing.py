"""The forecast of a period: a smoothed level, times a seasonal factor, a holiday's and a lift.

All series are updated together, one period at a time, by these steps:

1. A series is not observed before its first sale, while its shop is closed, on a holiday that is
   known to be unusual, or if it was sold out and sold nothing.
2. Other sold-out sales are raised to the demand that they imply. The demand is then divided by the
   drivers' lift, and the period counts by how much that leaves it to say about the level.
3. A demand far from its forecast is cut back to a limit. For the level, that limit doubles with
   each period in a row that is beyond it on the same side. So a spike hardly moves the level, and a
   lasting change does. Source: Gelper, Fried and Croux (2010), Journal of Forecasting 29(3).
4. The spread, the level and the seasonal factors are updated.
5. A series whose past now looks different is estimated anew from it; see `revision.py`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Broadcast, Flags, Floats
from pyomo_models.drivers import DemandEvent, Lifts
from pyomo_models.forecasting.activity import Activity
from pyomo_models.forecasting.caveats import Caveats, holiday_caveats, near_holidays
from pyomo_models.forecasting.censoring import OPEN_HOURS, demand_beyond
from pyomo_models.forecasting.closures import Closures
from pyomo_models.forecasting.holidays import Holidays, Ratios
from pyomo_models.forecasting.levels import Levels
from pyomo_models.forecasting.public_holidays import PublicHolidays
from pyomo_models.forecasting.revision import Reviser, Revision
from pyomo_models.forecasting.seasons import Seasons
from pyomo_models.forecasting.smoothed import (
    SmoothedForecast,
    SmoothedSeries,
    is_like_poisson,
    lifted_dispersion,
)
from pyomo_models.forecasting.spread import Spread
from pyomo_models.messages import Message
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import LONGEST_FORECAST, Sales

#: The limit of step 3, as a quantile of the standard normal distribution.
_LIMIT = 2.5
_LONGEST_STREAK = 30
#: No squared error counts as more than this many variances, though its forecast was nearly 0.
_LARGEST_ERROR = 25.0
#: A shop has a seasonal pattern once it has sold for this many cycles.
_CYCLES = 2
#: A shop's holidays are learnt once it has sold for this many periods.
_BEFORE_HOLIDAYS = 14
#: The spread within the pattern's slots then counts as a cycle of errors, up to this many.
_MOST_TRUSTED = 12
#: A series' errors count once it has been observed in this many periods.
_FIRST_PERIODS = 3
#: The smoothed sales that bound a sold-out period's demand have this rate.
_SALES_RATE = 0.05
#: About this share of the variance of the errors is demand's own, and the rest is the forecast's.
_OWN_SHARE = 0.93
#: A seasonal peak that is seen for the first time counts as at most this many times the usual.
_HIGHEST_PEAK = 20
#: A period with a smaller lift is expected to be idle, and does not show that an item has stopped.
_QUIET_LIFT = 0.2
_TINY = 1e-9


class ExponentialSmoothing:
    """The package's `Forecaster`."""

    def today(self, sales: Sales) -> "_Today":
        state = SmoothingState(sales)
        state.advance_to(sales.count)
        return _Today(state)

    def mornings(self, sales: Sales, first: int) -> Iterator[SmoothedForecast]:
        state = SmoothingState(sales)
        for period in range(first, sales.count):
            state.advance_to(period)
            yield state.forecast()


class _Today:
    """It keeps none of the sales, so that a worker has little to send back."""

    def __init__(self, state: "SmoothingState") -> None:
        self._forecast, self._days = state.forecast(), state.sales.days
        caveats = Caveats(state.sales, state.activity, state.observed, state.last_ratios)
        self._caveats = [caveats.of(series) for series in range(len(state.observed))]
        self._still_sells = self._forecast.has_sold & ~state.activity.has_stopped
        holidays = state.holidays
        self._public = holidays.coming() if isinstance(holidays, PublicHolidays) else None
        if elapsed := state.sales.elapsed:
            # Today lies within a week or a month, so the seasonal factors move on by that share.
            factors = self._forecast.factors
            factors = factors + elapsed * (np.roll(factors, -1, axis=0) - factors)
            self._forecast = self._forecast._replace(factors=factors)
            if lifts := self._forecast.lifts:
                moved = (own + elapsed * np.diff(own, axis=0, append=own[-1:]) for own in lifts)
                self._forecast = self._forecast._replace(lifts=Lifts(*moved))

    def of(self, series: int) -> SmoothedSeries:
        return self._forecast.of(series)

    def warnings(self, series: int, lead_periods: int) -> Sequence[Message]:
        if not (self._still_sells[series] and (self._forecast.holidays or self._public)):
            return self._caveats[series]
        near = near_holidays(self.of(series).holidays, lead_periods)
        if self._public is None:
            return [*self._caveats[series], *holiday_caveats(self._days[-1], near)]
        return [*self._caveats[series], *self._public.caveats(series, near, lead_periods)]

    def holidays(self, series: int, periods: range) -> Sequence[DemandEvent]:
        return self._public.events(self.of(series).holidays, periods) if self._public else ()


class SmoothingState:
    """Each array has an entry for each series, unless it says otherwise."""

    def __init__(self, sales: Sales) -> None:
        self.sales, size = sales, len(sales.shop_of)
        #: The period whose morning it is.
        self.today = 0
        self.closures = Closures(sales)
        self.holidays = PublicHolidays(sales) if sales.country else Holidays(sales)
        self.activity, self.seasons = Activity(sales), Seasons(sales)
        self.levels, self.spread = Levels(sales), Spread(sales)
        self._reviser = Reviser(sales)
        #: The periods that were observed since the first sale.
        self.observed: Floats = np.zeros(size)
        #: The last period's sales over their forecast.
        self.last_ratios = Ratios(np.ones(size), np.ones(size))
        #: The periods since the shop's first sale.
        self._shop_age = np.zeros(size)
        self._usual_dispersion: Floats = np.ones(size)
        self._dispersion: Floats = np.ones(size)
        #: The periods in a row that were above the limit or, if negative, below it.
        self._streak = np.zeros(size)
        self._smoothed_sales = np.zeros(size)
        self._last_level: Floats = np.zeros(size)

    def advance_to(self, period: int) -> None:
        while self.today < period:
            revisions = self._observe()
            self.today += 1
            self._estimate(revisions)
            has_sale = self.activity.last_sale == self.today - 1
            self._last_level = np.where(has_sale, self.levels.level, self._last_level)

    def forecast(self) -> SmoothedForecast:
        sales, levels, is_on_sale = self.sales, self.levels, self.activity.is_on_sale
        factors, last_sale = self.seasons.factors, self.activity.last_sale
        if sales.is_daily:
            factors = factors * ~self.closures.is_usually_closed[:, sales.shop_of]
        periods = range(self.today, self.today + LONGEST_FORECAST)
        coming = enumerate(self.holidays.factors(own, self.seasons.factors) for own in periods)
        return SmoothedForecast(
            level=levels.level * is_on_sale,
            deviation=levels.deviation * is_on_sale,
            factors=np.roll(factors, -self.today, axis=0),
            holidays={period: own for period, own in coming if own is not None},
            dispersion=self._dispersion,
            # Exponential smoothing at the rate α adds α² of the variance with each period ahead.
            growth=levels.rate**2,
            is_weighed=self.activity.is_weighed,
            has_sold=last_sale >= 0,
            observed=self.observed.copy(),
            idle=np.where(last_sale >= 0, self.today - 1 - last_sale, np.inf),
            last_level=self._last_level,
            lifts=self._coming_lifts(),
        )

    def _observe(self) -> list[Revision]:
        """Take in today's sales, and return the revisions that they call for."""
        sales, period, shop_of = self.sales, self.today, self.sales.shop_of
        sold, factor = sales.sold[period], self.seasons.factors[period % sales.cycle]
        mean = np.maximum((self.levels.level + self.levels.deviation) * factor, _TINY)
        has_forecast = self.activity.is_on_sale
        lift, widening, may_sell = self._lift(mean)
        weight = lift / widening
        is_closed, is_ordinary = self._observe_shops(mean * lift * has_forecast)

        is_open = ~is_closed[shop_of] & may_sell
        had_stock = ~sales.ran_out[period] | (sold > 0)
        # A closure that the files spell out in rows of 0 counts towards an item's having stopped.
        could_sell = had_stock & (is_open | sales.is_listed[period])
        could_sell &= may_sell & (lift > _QUIET_LIFT)
        starts = self.activity.observe(period, is_open, could_sell)
        self.levels.restart(starts)
        self.spread.restart(starts)
        self.observed[starts] = 0.0
        is_observed = starts | (has_forecast & is_open & had_stock & is_ordinary)
        is_scored = is_observed & (self.observed >= _FIRST_PERIODS)

        demand, hidden_variance = self._uncensored(
            mean * lift, factor * lift, widening, is_observed & ~starts
        )
        sold, demand, hidden_variance = sold / lift, demand / lift, hidden_variance / lift**2
        limited = np.where(is_scored, self._limited(demand, mean, weight), demand)
        cleaned = self._with_streak(demand, limited, mean, is_observed)

        variance = self._usual_dispersion * self._inflation() * mean / weight
        squares = (limited - mean) ** 2 + hidden_variance
        most = _LARGEST_ERROR * self._dispersion / self._usual_dispersion
        self.spread.observe_errors(np.minimum(squares / variance, most), is_scored)
        self.spread.observe_demand(np.minimum(cleaned, demand), factor, is_observed)
        self.levels.score(cleaned, factor, self._dispersion / weight, is_scored)
        self.levels.observe(period, cleaned, factor, is_observed, weight)
        # Until a slot has been seen twice, its peak cannot be told from a spike.
        peak = np.minimum(demand, _HIGHEST_PEAK * cleaned)
        seasonal = np.where(self.seasons.knows(period), cleaned, peak)
        if sales.lifts:
            # The factors give each period the same weight, so a noisier one is moved to its mean.
            moved = mean + np.sqrt(np.minimum(weight, 1)) * (seasonal - mean)
            seasonal = np.where(is_scored, moved, seasonal)
        self.seasons.observe(period, seasonal, is_observed, self.activity.age)
        self.observed += is_observed
        rate = np.maximum(1 / np.maximum(self.observed, 1), _SALES_RATE) * is_observed
        self._smoothed_sales += rate * (np.minimum(sold, peak) - self._smoothed_sales)

        self._reviser.observe(period, demand, is_observed, starts)
        young = self._reviser.of_young_series(period, self.activity.age, self.activity.is_weighed)
        changed = self._reviser.of_changed_weekdays(period, mean, factor, self._usual_dispersion)
        return [revision for revision in (young, changed) if revision]

    def _lift(self, mean: Floats) -> tuple[Broadcast, Broadcast, Flags | bool]:
        """Return today's lift, its factor on the dispersion, and whether anything can be sold."""
        if not self.sales.lifts:
            return 1.0, 1.0, True
        factor, doubt = (table[self.today].astype(float) for table in self.sales.lifts)
        lift = np.where(factor > 0, factor, 1.0)
        return lift, lifted_dispersion(lift) + mean * lift * doubt / self._dispersion, factor > 0

    def _coming_lifts(self) -> Lifts | None:
        coming = slice(self.today, self.today + LONGEST_FORECAST)
        return self.sales.lifts and Lifts(*(table[coming] for table in self.sales.lifts))

    def _refit(self, revision: Revision) -> None:
        """Replace some series' level and seasonal factors by what the revision's periods say."""
        series, first, demand, is_observed, is_used, typical = revision
        self.levels.refit(series, first, demand, is_used)
        if self.sales.is_daily:
            self.seasons.refit(series, first, demand, is_used)
        else:
            # The peak of a yearly pattern cannot be confirmed so soon, and is only limited.
            peaks = np.minimum(demand, _HIGHEST_PEAK * typical)
            self.seasons.refit(series, first, peaks, is_observed)
        self.observed[series], self._streak[series] = is_used.sum(axis=0), 0.0
        self._smoothed_sales[series] = typical
        self.spread.set_demands(series, demand, self._factors_in(revision), is_used)

    def _refit_spread(self, revision: Revision) -> None:
        """Replace some series' errors by the residuals around their mean in those periods."""
        series, demand, is_used = revision.series, revision.demand, revision.is_used
        factors = self._factors_in(revision)
        level = (demand * is_used).sum(axis=0) / np.maximum((factors * is_used).sum(axis=0), _TINY)
        variances = np.maximum(self._usual_dispersion[series] * level * factors, _TINY)
        squares = ((demand - level * factors) ** 2 / variances * is_used).sum(axis=0)
        freedom = np.maximum(is_used.sum(axis=0) - 1, 0)
        self.spread.set_errors(series, squares / np.maximum(freedom, 1), freedom)

    def _factors_in(self, revision: Revision) -> Floats:
        periods = revision.first + np.arange(len(revision.demand))
        return self.seasons.factors[np.ix_(periods % self.sales.cycle, revision.series)]

    def _observe_shops(self, mean: Floats) -> tuple[Flags, Flags]:
        """Flag the shops that were closed, and the series for which it is no unusual holiday."""
        sales, period = self.sales, self.today
        weekdays = self.closures.is_usually_closed
        # A long closure, or a gap in the files, says nothing of the holidays within it.
        is_due = ~weekdays[period % len(weekdays)] & self.closures.sold_lately
        is_closed = self.closures.observe(period)
        self.last_ratios = Ratios.of_series(sales.sold[period] * (mean > 0), mean, self._dispersion)
        is_known = is_due & (sales.shop_totals(self._shop_age > _BEFORE_HOLIDAYS) > 0)
        is_known &= sales.shop_totals(mean) > 0
        self.holidays.observe(period, is_known, is_closed, self.last_ratios, self.seasons.factors)
        factors = self.holidays.factors(period, self.seasons.factors)
        return is_closed, np.ones(len(mean), bool) if factors is None else factors == 1

    def _uncensored(
        self, mean: Floats, factor: Floats, widening: Broadcast, has_forecast: Flags
    ) -> tuple[Floats, Floats]:
        """Return the expected demand behind the sales, and its variance."""
        sold = self.sales.sold[self.today]
        demand, variance = sold.copy(), np.zeros(len(sold))
        short = np.flatnonzero(self.sales.ran_out[self.today] & has_forecast)
        if len(short):
            dispersion = (_OWN_SHARE * widening * self._dispersion / self._inflation())[short]
            is_counted = ~self.activity.is_weighed[short]
            is_count = is_counted & is_like_poisson(mean[short], dispersion)
            # Counted sales need a continuity correction where a gamma distribution stands for them.
            floor = np.maximum(sold[short] - 0.5 * (is_counted & ~is_count), 0)
            expected, tail_variance = demand_beyond(floor, mean[short], dispersion, is_count)
            # If an item always sells out, nothing bounds its demand, and the level would run away.
            most = self._smoothed_sales[short] * factor[short] + is_counted
            # Nor was more lost than the demand of the time for which the item was out.
            open_hours = OPEN_HOURS * self.sales.period.over(DAY)
            share = self.sales.hours_out[self.today, short] / open_hours
            most = np.minimum(most, share * mean[short])
            demand[short] = np.clip(expected, sold[short], sold[short] + most)
            variance[short] = np.minimum(tail_variance, most**2)
        return demand, variance

    def _limited(self, demand: Floats, mean: Floats, weight: Broadcast) -> Floats:
        """The upper limit allows for the skew of demand, by the Cornish-Fisher expansion."""
        is_counted = ~self.activity.is_weighed
        # Between a slow mover's sales its errors are small, and no single sale may become a spike.
        dispersion = np.maximum(self._dispersion, is_counted) / weight
        reach = _LIMIT * np.sqrt(dispersion * mean)
        # The third cumulant over the variance is 2φ − 1 for counts, and 2φ for a gamma.
        lopsidedness = np.where(is_counted, 2 * dispersion - 1, 2 * dispersion)
        skew = (_LIMIT**2 - 1) / 6 * lopsidedness
        return np.clip(demand, mean - reach, mean + reach + skew)

    def _with_streak(
        self, demand: Floats, limited: Floats, mean: Floats, is_observed: Flags
    ) -> Floats:
        """Return the demand within the wider limit of a series that was beyond it before."""
        side = np.sign(demand - limited)
        before = np.maximum(self._streak * side, 0.0)
        self._streak = np.where(is_observed, side * (before + 1), self._streak)
        reach = np.abs(limited - mean) * 2 ** np.minimum(before, _LONGEST_STREAK)
        return np.clip(demand, mean - reach, mean + reach)

    def _inflation(self) -> Floats:
        """Return the factor by which the error of a mean of few periods raises the variance."""
        return 1 + 1 / np.maximum(self.observed, 1)

    def _estimate(self, revisions: list[Revision]) -> None:
        sales, activity, spread = self.sales, self.activity, self.spread
        self._shop_age += sales.pooled(activity.age) > 0
        is_ready = (self._shop_age >= _CYCLES * sales.cycle) & (sales.cycle > 1)
        for revision in revisions:
            self._refit(revision)
        usual = spread.usual(self.levels.level, activity.is_weighed)
        self.seasons.estimate(usual, is_ready, self.observed)
        # The errors so far hold the pattern that is now known, and would overstate the spread.
        is_new = is_ready & (self._shop_age == _CYCLES * sales.cycle)
        self.levels.forget_losses(is_new)
        self.levels.estimate(self.seasons.factors, activity.is_on_sale, self.observed)
        self._usual_dispersion = spread.usual(self.levels.level, activity.is_weighed)
        for revision in revisions:
            self._refit_spread(revision)
        if len(series := np.flatnonzero(is_new & activity.is_on_sale)):
            within = self.seasons.dispersion * (1 + 1 / _CYCLES) / self._usual_dispersion
            lowered = np.minimum(within, spread.multiple(activity.is_on_sale, self.observed))
            spread.set_errors(series, lowered[series], min(sales.cycle, _MOST_TRUSTED))
        multiple = spread.multiple(activity.is_on_sale, self.observed)
        self._dispersion = multiple * self._usual_dispersion * self._inflation()
