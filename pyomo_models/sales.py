"""Sales as a table of periods and series. A series is one item in one shop."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.drivers import Drivers, Lifts
from pyomo_models.problems.periods import DAY, YEAR, Period

#: A forecast reaches at most this many periods ahead.
LONGEST_FORECAST = 366
#: A silence is no chance if more than this many sales were to be expected in it.
_MISSED_SALES = 9
#: An item that sold in nearly every period must have sold, and then not, for this many.
_FEW_PERIODS, _NEARLY_ALL = 3, 0.75
#: These are in days.
_SHORTEST_STOP, _HALF_A_YEAR = 14, 180


@dataclass(frozen=True)
class Sales:
    """Each table has a row for each period, and a column for each series."""

    #: The units sold, which are 0 where the files have no amount.
    sold: Floats
    #: Whether the files have an amount.
    is_listed: Flags
    #: The hours out of stock. They are infinite if it is known only that the stock ran out.
    hours_out: Floats
    #: The shop of each series, numbered from 0. The series of a shop are neighbours.
    shop_of: Indices
    period: Period
    #: The first day of each period and of the one after the last, if the periods have dates.
    days: tuple[datetime.date, ...] = ()
    #: The share of the period after the last that has passed by today, as in the middle of a week.
    elapsed: float = 0.0
    #: The code of the country whose public holidays the shops keep, such as "DE-SH".
    country: str | None = None
    #: What else moves demand. A forecaster sees only the `lifts` that are learnt from that.
    drivers: Drivers | None = None
    lifts: Lifts | None = None

    @property
    def count(self) -> int:
        """The number of periods."""
        return len(self.sold)

    @cached_property
    def ran_out(self) -> Flags:
        """Whether the stock ran out, which makes the sales only a floor on demand."""
        return self.hours_out > 0

    @property
    def is_daily(self) -> bool:
        return self.period == DAY

    @cached_property
    def cycle(self) -> int:
        """The periods after which the pattern repeats: a week of days, or else a year."""
        return 7 if self.is_daily else max(round(YEAR.over(self.period)), 1)

    def period_name(self, period: int) -> str:
        return str(self.first_day(period)) if self.days else f"period {period + 1}"

    def first_day(self, period: int) -> datetime.date:
        """The period may be a coming one."""
        if period < len(self.days):
            return self.days[period]
        ahead = period - self.count
        if self.period.unit in ("day", "week"):
            return self.days[-1] + datetime.timedelta(round(ahead * self.period.over(DAY)))
        month = self.days[-1].month - 1 + round(ahead * self.period.over(Period("month")))
        return datetime.date(self.days[-1].year + month // 12, month % 12 + 1, 1)

    def until(self, period: int) -> "Sales":
        """Return the sales before a period. The drivers' later values are then coming ones."""
        past = slice(period)
        return replace(
            self,
            sold=self.sold[past],
            is_listed=self.is_listed[past],
            hours_out=self.hours_out[past],
            days=self.days[: period + 1],
            elapsed=0.0,
        )

    def shop_totals(self, values: Floats | Flags) -> Floats:
        """Add up values, whose last axis is the series, for each shop."""
        return np.add.reduceat(values, self._shop_starts, axis=-1, dtype=float)

    def pooled(self, values: Floats | Flags) -> Floats:
        """Give each series the total of its shop."""
        return self.shop_totals(values)[..., self.shop_of]

    def in_parts(self, least: int) -> dict[int, "Sales"]:
        """Cut the table between shops, into parts of at least so many series if it has them.

        The key of a part is the number of its first series in the whole.
        """
        firsts, size = [0], len(self.shop_of)
        for start in self._shop_starts.tolist():
            if firsts[-1] + least <= start <= size - least:
                firsts.append(start)
        return {
            first: replace(
                self,
                sold=self.sold[:, first:end],
                is_listed=self.is_listed[:, first:end],
                hours_out=self.hours_out[:, first:end],
                shop_of=self.shop_of[first:end] - self.shop_of[first],
                drivers=None,
                lifts=self.lifts and Lifts(*(table[:, first:end] for table in self.lifts)),
            )
            for first, end in pairwise([*firsts, size])
        }

    @cached_property
    def _shop_starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.shop_of, prepend=-1))


def has_stopped(
    selling: Floats | Indices, active: Floats, silent: Floats, period_days: float
) -> Flags:
    """Flag the series whose last silence is too long to be chance.

    Each has sales in `selling` of its `active` periods, and then none for `silent` periods. Had it
    gone on at that rate, the silence would have the chance exp(−rate·silent).
    """
    rate, days = np.minimum(selling / np.maximum(active, 1), 1), silent * period_days
    is_unlikely = rate * silent > _MISSED_SALES
    # By the week or month that takes too long, for an item that sold in nearly every period.
    is_unlike_its_past = (rate >= _NEARLY_ALL) & (np.minimum(selling, silent) >= _FEW_PERIODS)
    is_mostly_silent = (days >= _HALF_A_YEAR) & (silent > active)
    return (days >= _SHORTEST_STOP) & (is_unlikely | is_unlike_its_past | is_mostly_silent)
