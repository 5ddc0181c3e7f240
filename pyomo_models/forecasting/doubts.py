"""What a planner should know before trusting a series' forecast."""

import datetime
from collections.abc import Iterator

import numpy as np

from pyomo_models.forecasting.forecaster import Forecaster
from pyomo_models.forecasting.prediction import Prediction
from pyomo_models.problems.periods import DAY
from pyomo_models.problems.wording import counted, quantity

#: A forecast from fewer days, or fewer longer periods, than these is little more than a guess.
_FEW_DAYS, _FEW_PERIODS = 7, 3
#: If an item sold out in this share of its recent periods, its demand is hardly bounded.
_NEARLY_ALWAYS = 0.8
#: An item that has had no stock for this many days may have been dropped from the range.
_LONG_OUT_DAYS = 14
#: A shop's sales may end this many days before today without a warning.
_LATE_DAYS = 3
#: A holiday is mentioned up to this many days after today's order arrives.
_NEAR_DAYS = 3
#: The last period looks incomplete below this share of its forecast, and so many standard errors.
_INCOMPLETE, _SURE = 0.5, 4.0
#: A sale of the last so many periods is named if it is this many times what the item sells on a
#: good day, which is this quantile of its periods with a sale.
_RECENT_PERIODS, _SPIKE, _GOOD_DAY = 91, 10.0, 0.9


class Doubts:
    """The forecaster has taken in all the sales."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster, self.sales = forecaster, forecaster.sales
        self._noun = self.sales.period.noun
        self._period_days = self.sales.period.over(DAY)
        is_listed = self.sales.shop_totals(self.sales.is_listed) > 0
        #: For each shop, the periods at the end for which the files have no amount.
        self._lags = np.argmax(is_listed[::-1], axis=0)
        self._last = forecaster.last_ratios.by_shop(self.sales)

    def of(self, series: int, prediction: Prediction, lead_time: int) -> list[str]:
        activity = self.forecaster.activity
        last_sale = int(activity.last_sale[series])
        if last_sale < 0:
            return ["It has never sold, so it gets no order. To launch it, give its demand."]
        if activity.has_stopped[series]:
            since = self.sales.period_name(last_sale)
            return [f"It has sold nothing since {since}, so it is taken to have stopped selling."]
        return [
            *self._of_item(series, last_sale),
            *self._of_spikes(series),
            *self._of_shop(int(self.sales.shop_of[series])),
            *self._of_holidays(prediction, lead_time),
        ]

    def _of_item(self, series: int, last_sale: int) -> Iterator[str]:
        sales, observed = self.sales, self.forecaster.observed[series]
        if observed < (_FEW_DAYS if sales.is_daily else _FEW_PERIODS):
            yield f"Its forecast rests on only {counted(observed, self._noun)} of sales."
        days_out = sales.ran_out[last_sale + 1 :, series].sum() * self._period_days
        if days_out >= _LONG_OUT_DAYS:
            yield (
                f"It has been out of stock since {sales.period_name(last_sale)}, and is ordered "
                "for the demand that it had then. If it is no longer sold, take it off the list."
            )
        elif (share := self.forecaster.activity.sold_out_share(series)) >= _NEARLY_ALWAYS:
            yield (
                f"It sold out in {share:.0%} of its recent {self._noun}s, so its forecast is a "
                "guess, and its demand may be far higher."
            )

    def _of_spikes(self, series: int) -> Iterator[str]:
        sold = self.sales.sold[-_RECENT_PERIODS:, series]
        *others, largest = np.sort(sold[sold > 0]).tolist() or [0.0]
        if len(others) >= _FEW_PERIODS and largest > _SPIKE * others[int(_GOOD_DAY * len(others))]:
            day = self.sales.period_name(self.sales.count - len(sold) + int(sold.argmax()))
            yield (
                f"Its sale of {quantity(largest)} on {day} is far above its others, and hardly "
                "counts in its forecast. If it is a mistake, correct it."
            )

    def _of_shop(self, shop: int) -> Iterator[str]:
        sales, lag = self.sales, int(self._lags[shop])
        if lag * self._period_days > _LATE_DAYS:
            yield (
                f"Its shop's sales end with {sales.period_name(sales.count - 1 - lag)}, which is "
                f"{counted(lag + 1, self._noun, exact=True)} ago. Give the sales since then."
            )
        ratio, error = self._last.ratio[shop], np.sqrt(self._last.variance[shop])
        if 0 < ratio < min(_INCOMPLETE, 1 - _SURE * error):
            last = sales.period_name(sales.count - 1)
            cure = f"--today {last} leaves it out" if sales.days else "leave it out"
            yield (
                f"Its shop sold only {ratio:.0%} of the forecast for {last}. If that {self._noun} "
                f"is not over, {cure}."
            )

    def _of_holidays(self, prediction: Prediction, lead_time: int) -> Iterator[str]:
        """Tell of the holidays that steer today's order, as this year may be different."""
        factors = {
            self.sales.days[-1] + datetime.timedelta(period): factor
            for period, factor in prediction.holidays.items()
            if factor != 1 and period <= lead_time + _NEAR_DAYS
        }
        if closed := [str(day) for day, factor in factors.items() if not factor]:
            yield f"Its shop is expected to be closed on {' and '.join(closed)}, as last year."
        if unusual := [f"{f:.0%} of the usual on {day}" for day, f in factors.items() if f]:
            yield f"It is expected to sell {' and '.join(unusual)}, as on that holiday last year."
