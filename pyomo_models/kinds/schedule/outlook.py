"""How stock runs down from one period on, if all of it decays at one constant rate.

Let σ be the share that survives a period, and d_j the demand j periods from now. Then

    need_n = Σ_(j < n) d_j / σ^j

is the stock that lasts for n periods, and a stock of y becomes σ^n·(y - need_n) by their end.
"""

import math
from bisect import bisect_left

from pyomo_models.kinds.schedule.period_data import PeriodData

#: Stock is not followed beyond the point at which less than this share of it survives.
_VANISHED = 1e-100


class Outlook:
    """Each list has an entry for each number n of periods from t, as far as it is extended."""

    def __init__(self, data: PeriodData, t: int) -> None:
        self.data, self.t, self._survival = data, t, float(data.survival[0])
        self.surviving, self.need, self.demand = [1.0], [0.0], [0.0]
        #: The stock that lasts for n periods with the safety stock intact.
        self.required = [0.0]
        #: A stock of y has closing stocks that add up to y·held[n] - not_held[n].
        self.held, self.not_held = [0.0], [0.0]

    @property
    def periods(self) -> int:
        return len(self.need) - 1

    def extend(self) -> bool:
        """Look one period further, and return False if that is not possible."""
        period, surviving = self.t + len(self.need) - 1, self.surviving[-1]
        if period == self.data.count or surviving < _VANISHED:
            return False
        demand = self.data.demand[period]
        need = self.need[-1] + demand / surviving
        self.surviving.append(surviving * self._survival)
        self.need.append(need)
        self.demand.append(self.demand[-1] + demand)
        self.required.append(need + self.data.safety_stock(period) / surviving)
        self.held.append(self.held[-1] + surviving)
        self.not_held.append(self.not_held[-1] + surviving * need)
        return True

    def extend_beyond(self, level: float, last: float) -> None:
        """Look as far as a stock of this level lasts, or until the period `last` is over."""
        while self.need[-1] <= level and self.t + self.periods <= last and self.extend():
            pass

    def sellable(self, last: float) -> float:
        """Return the most stock that is sold by the period `last`, counting the run-out.

        If the outlook does not reach that far, it is more than any stock in question.
        """
        if last - self.t < self.periods:
            return self.need[max(int(last) - self.t + 1, 0)]
        if self.t + self.periods < self.data.count:
            return math.inf
        return self.need[-1] + self.data.run_out_demand(last) / self.surviving[-1]

    def useful(self, last: float, sellable: float) -> float:
        """Return the most stock that is sold, or serves as safety stock, before `last` is over."""
        return max(sellable, self.required[int(min(last - self.t, self.periods))])

    def for_run_out(self, last: float) -> float:
        """Return the stock that the run-out sells by the period `last`."""
        surviving = max(self._survival ** (self.data.count - self.t), _VANISHED)
        return self.data.run_out_demand(last) / surviving

    def closing_stocks(self, level: float, periods: int) -> tuple[float, float]:
        """Add up the closing stocks over some periods, and give that sum's slope in `level`."""
        stocked = max(bisect_left(self.need, level, hi=periods + 1) - 1, 0)
        return level * self.held[stocked] - self.not_held[stocked], self.held[stocked]
