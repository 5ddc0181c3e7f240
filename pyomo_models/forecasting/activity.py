"""Whether each item is on sale: since when, whether it has stopped, and whether it is weighed."""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.problems.periods import DAY
from pyomo_models.sales import Sales, has_stopped

#: An item is weighed if more than this share of its sales have a fraction. Half a cake, sold once,
#: does not make it so.
_FRACTIONAL_SHARE = 0.05
#: The weight that a period keeps in the recent shares when the next has passed.
_MEMORY = 0.97


class Activity:
    """Each array has an entry for each series."""

    def __init__(self, sales: Sales) -> None:
        self.sales, size = sales, len(sales.shop_of)
        #: The period of the last sale, or -1.
        self.last_sale = np.full(size, -1)
        #: The periods since the first sale, that one included. A relaunch counts as a first sale.
        self.age: Floats = np.zeros(size)
        self.has_stopped: Flags = np.zeros(size, bool)
        self._selling, self._active, self._silent, self._fractional = np.zeros((4, size))
        self._recent_periods, self._recently_sold_out = np.zeros((2, size))

    @property
    def is_on_sale(self) -> Flags:
        return (self.age > 0) & ~self.has_stopped

    @property
    def is_weighed(self) -> Flags:
        return self._fractional > _FRACTIONAL_SHARE * self._selling

    def sold_out_share(self, series: int) -> float:
        """Return the share of the recent open periods in which the stock ran out."""
        return float(self._recently_sold_out[series] / max(self._recent_periods[series], 1))

    def observe(self, period: int, is_open: Flags, could_sell: Flags) -> Flags:
        """Take in the next period, and flag the series that start or start again in it."""
        sold = self.sales.sold[period]
        has_sale = sold > 0
        starts = has_sale & ~self.is_on_sale
        for counts in (self.age, self._selling, self._active, self._silent, self._fractional):
            counts[starts] = 0.0
        self.age += starts | (self.age > 0)
        self.last_sale[has_sale] = period
        self._selling += has_sale
        self._fractional += np.abs(sold - np.rint(sold)) > 1e-9 * sold
        self._active += has_sale * (self._silent + 1)
        self._silent = np.where(has_sale, 0.0, self._silent + (could_sell & (self.age > 0)))
        days = self.sales.period.over(DAY)
        # The first sale only starts the clock, and would overstate a slow mover's rate.
        selling, active = np.maximum(self._selling - 1, 0), np.maximum(self._active - 1, 0)
        self.has_stopped = has_stopped(selling, active, self._silent, days)

        counts_now = is_open & (self.age > 0)
        kept = np.where(counts_now, _MEMORY, 1.0)
        self._recent_periods = kept * self._recent_periods + counts_now
        is_sold_out = counts_now & self.sales.ran_out[period]
        self._recently_sold_out = kept * self._recently_sold_out + is_sold_out
        return starts
