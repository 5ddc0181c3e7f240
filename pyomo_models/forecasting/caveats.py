"""What a planner should know before trusting a series' forecast."""

import datetime
from collections.abc import Iterator, Mapping

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.forecasting.activity import Activity
from pyomo_models.forecasting.holidays import Ratios
from pyomo_models.messages import Message, sales_warnings
from pyomo_models.problems.periods import DAY
from pyomo_models.problems.wording import counted, quantity
from pyomo_models.sales import Sales

#: A forecast from fewer days, or fewer longer periods, than these is little more than a guess.
_FEW_DAYS, _FEW_PERIODS = 7, 3
#: If an item sold out in this share of its recent periods, its demand is hardly bounded.
_NEARLY_ALWAYS = 0.8
#: An item that has had no stock for this many days may have been dropped from the range.
_LONG_OUT_DAYS = 14
#: A shop's sales may end this many days before today without a warning.
_LATE_DAYS = 3
#: A holiday is mentioned up to this many days after today's order arrives.
NEAR_DAYS = 3
#: The last period looks incomplete below this share of its forecast, and so many standard errors.
_INCOMPLETE, _SURE = 0.5, 4.0
#: A sale of the last so many periods is named if it is this many times what the item sells on a
#: good day, which is this quantile of its periods with a sale.
_RECENT_PERIODS, _SPIKE, _GOOD_DAY = 91, 10.0, 0.9
#: A lift above this explains a large sale.
_EXPLAINED = 2.0


class Caveats:
    def __init__(self, sales: Sales, activity: Activity, observed: Floats, last: Ratios) -> None:
        """The arguments are the smoother's, once it has taken in all the sales."""
        self.sales, self._activity, self._observed = sales, activity, observed
        self._noun = self.sales.period.noun
        self._period_days = self.sales.period.over(DAY)
        is_listed = self.sales.shop_totals(self.sales.is_listed) > 0
        #: For each shop, the periods at the end for which the files have no amount.
        self._lags = np.argmax(is_listed[::-1], axis=0)
        self._last = last.by_shop(self.sales)

    def of(self, series: int) -> list[Message]:
        activity = self._activity
        last_sale = int(activity.last_sale[series])
        if last_sale < 0:
            return [sales_warnings.NEVER_SOLD()]
        if activity.has_stopped[series]:
            since = self.sales.period_name(last_sale)
            return [sales_warnings.STOPPED_SELLING(since=since)]
        return [
            *self._of_item(series, last_sale),
            *self._of_spikes(series),
            *self._of_shop(int(self.sales.shop_of[series])),
        ]

    def _of_item(self, series: int, last_sale: int) -> Iterator[Message]:
        sales, observed = self.sales, self._observed[series]
        if observed < (_FEW_DAYS if sales.is_daily else _FEW_PERIODS):
            yield sales_warnings.FEW_SALES(observed=counted(observed, self._noun))
        days_out = sales.ran_out[last_sale + 1 :, series].sum() * self._period_days
        if days_out >= _LONG_OUT_DAYS:
            yield sales_warnings.LONG_OUT_OF_STOCK(last_sale=sales.period_name(last_sale))
        elif (share := self._activity.sold_out_share(series)) >= _NEARLY_ALWAYS:
            yield sales_warnings.NEARLY_ALWAYS_SOLD_OUT(share=share, noun=self._noun)

    def _of_spikes(self, series: int) -> Iterator[Message]:
        sales = self.sales
        sold = sales.sold[-_RECENT_PERIODS:, series]
        if sales.lifts:
            # A sale that the drivers explain is no spike.
            lifts = sales.lifts.factor[: sales.count, series][-_RECENT_PERIODS:]
            sold = np.where(lifts > _EXPLAINED, 0.0, sold)
        *others, largest = np.sort(sold[sold > 0]).tolist() or [0.0]
        if len(others) >= _FEW_PERIODS and largest > _SPIKE * others[int(_GOOD_DAY * len(others))]:
            day = self.sales.period_name(self.sales.count - len(sold) + int(sold.argmax()))
            yield sales_warnings.SPIKE_IN_SALES(largest=quantity(largest), day=day)

    def _of_shop(self, shop: int) -> Iterator[Message]:
        sales, lag = self.sales, int(self._lags[shop])
        if lag * self._period_days > _LATE_DAYS:
            yield sales_warnings.SALES_END_EARLY(
                last=sales.period_name(sales.count - 1 - lag),
                lag=counted(lag + 1, self._noun, exact=True),
            )
        ratio, error = self._last.ratio[shop], np.sqrt(self._last.variance[shop])
        if 0 < ratio < min(_INCOMPLETE, 1 - _SURE * error):
            last = sales.period_name(sales.count - 1)
            cure = f"--today {last} leaves it out" if sales.days else "leave it out"
            yield sales_warnings.LAST_PERIOD_INCOMPLETE(
                ratio=ratio, last=last, noun=self._noun, cure=cure
            )


def near_holidays(holidays: Mapping[int, float], lead_periods: int) -> dict[int, float]:
    """Return the factors of the holidays that steer today's order."""
    last = lead_periods + NEAR_DAYS
    return {period: factor for period, factor in holidays.items() if factor != 1 and period <= last}


def holiday_caveats(today: datetime.date, near: Mapping[int, float]) -> Iterator[Message]:
    """Tell of those holidays, as this year may be different."""
    factors = {today + datetime.timedelta(period): factor for period, factor in near.items()}
    if closed := [str(day) for day, factor in factors.items() if not factor]:
        yield sales_warnings.CLOSED_ON_HOLIDAY(days=" and ".join(closed))
    if unusual := [f"{f:.0%} of the usual on {day}" for day, f in factors.items() if f]:
        yield sales_warnings.UNUSUAL_HOLIDAY(shares=" and ".join(unusual))
