"""Tells the days on which a shop was closed from those on which it happened to sell nothing.

If item i sells on a share p_i of the open days, an open day has no sale at all with the chance

    Π (1 − p_i).

Such an idle day is closed if that chance is small. So is a run of idle days, or of idle days on one
weekday, if the product of their chances is. A lone slow mover thus keeps its days of no demand.
"""

import math

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.sales import Sales

#: The logarithms of the chances below which one day, or a run of them, is no accident.
_UNLIKELY_DAY, _UNLIKELY_RUN = math.log(0.02), math.log(0.003)
#: At this rate a weekday counts as closed after three closures in a row. Two are not enough, as
#: Christmas and New Year are a week apart.
_LEARNING_RATE = 0.25
#: At this rate a closed weekday counts as open again after two weeks of sales.
_REOPENING_RATE = 0.3
#: The weight that a day keeps in each p_i when the next has passed.
_MEMORY = 0.99


class Closures:
    """The arrays have a column for each shop, or for each series."""

    def __init__(self, sales: Sales) -> None:
        self.sales = sales
        shops, series = sales.shop_of[-1] + 1, len(sales.shop_of)
        #: Only days have weekdays. Longer periods are all alike.
        self._slots = 7 if sales.is_daily else 1
        self._has_sold = np.zeros((self._slots, shops), bool)
        self._log_chance_of_run = np.zeros((self._slots, shops))
        self._closed_share = np.zeros((self._slots, shops))
        self._periods_since_sale = np.full(shops, math.inf)
        self._was_closed, self._is_listed = np.zeros((2, shops), bool)
        self._rows_of_zero, self._periods_with_no_row = np.zeros((2, shops))
        self._log_chance_of_gap = np.zeros(shops)
        self._selling_days, self._open_days = np.zeros((2, series))
        self._is_launched = np.zeros(series, bool)

    @property
    def is_usually_closed(self) -> Flags:
        """Flag each weekday of each shop. Period t has the row t mod 7."""
        return (self._closed_share > 0.5) & self.sales.is_daily

    @property
    def sold_lately(self) -> Flags:
        """Flag the shops whose last sale was within a week, so that a closure is a short one."""
        return self._periods_since_sale < 6

    def observe(self, period: int) -> Flags:
        """Take in the next period, and flag the shops that were closed in it."""
        sales, slot = self.sales, period % self._slots
        is_selling = sales.sold[period] > 0
        is_idle = sales.shop_totals(is_selling) == 0
        idle_share = 1 - (self._selling_days + 0.5) / (self._open_days + 1)
        log_chance = sales.shop_totals(np.log(idle_share) * self._is_launched)
        is_usual = self.is_usually_closed[slot]
        is_closed = is_idle & (is_usual | (log_chance < _UNLIKELY_DAY))
        self._log_chance_of_gap = np.where(is_idle, self._log_chance_of_gap + log_chance, 0.0)
        is_closed |= (self._log_chance_of_gap < _UNLIKELY_RUN) | self._is_missing(period)
        if sales.is_daily:
            is_closed |= self._learn_weekday(slot, is_idle, is_closed, log_chance)

        # The first day of a closure counts as an open day with no sale. Otherwise an item whose
        # idle days were once taken for closures could never show that they are not.
        counts = self._has_sold[slot] & ~is_usual & ~(is_closed & self._was_closed)
        counts = counts[sales.shop_of] & self._is_launched
        kept = np.where(counts, _MEMORY, 1.0)
        self._selling_days = kept * self._selling_days + (counts & is_selling)
        self._open_days = kept * self._open_days + counts
        self._is_launched |= is_selling
        self._has_sold[slot] |= ~is_idle
        self._periods_since_sale = np.where(is_idle, self._periods_since_sale + 1, 0)
        self._was_closed = is_closed
        return is_closed

    def _is_missing(self, period: int) -> Flags:
        """Flag the shops that have no row in a period, though they mostly list a sale of 0."""
        sales = self.sales
        is_zero = sales.is_listed[period] & (sales.sold[period] == 0)
        has_no_row = sales.shop_totals(sales.is_listed[period]) == 0
        self._rows_of_zero += sales.shop_totals(is_zero)
        # The time before a shop's first row belongs to the other shops of the file.
        self._is_listed |= ~has_no_row
        self._periods_with_no_row += has_no_row & self._is_listed
        return has_no_row & (self._rows_of_zero > self._periods_with_no_row)

    def _learn_weekday(
        self, slot: int, is_idle: Flags, is_closed: Flags, log_chance: Floats
    ) -> Flags:
        """Update one weekday, and flag the shops whose run of idle days on it is no accident."""
        # A week with no sale is a holiday or a gap in the files, and says nothing of weekdays.
        is_informative = ~is_idle | self.sold_lately
        run = np.where(is_idle, self._log_chance_of_run[slot] + log_chance * is_informative, 0.0)
        is_long_run = run < _UNLIKELY_RUN
        share = self._closed_share[slot]
        rate = np.where(is_idle, _LEARNING_RATE, _REOPENING_RATE)
        share += rate * is_informative * ((is_closed | is_long_run) - share)
        share[is_long_run & ~self._has_sold[slot]] = 1.0
        self._log_chance_of_run[slot] = run
        return is_long_run
