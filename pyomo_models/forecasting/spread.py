"""The spread of demand, from the forecast's own past errors.

A period with the forecast μ has the variance φ·μ. The dispersion φ is a multiple of the usual one,
which is that of Poisson arrivals whose rate varies by a fixed share of the level. The multiple is
the discounted mean of error²/(usual φ·μ), over a long and a short memory. The shop's mean multiple
stands in for the errors that a young series lacks.

The errors are those of real forecasts, so they include the error of the level and of the factors.
"""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.forecasting.sales import Sales

#: The usual squared coefficient of variation of the rate.
_USUAL_VARIATION = 0.02
_MEMORIES = np.array([0.99, 0.9])[:, None]
_SHORT_SHARE = 0.3
#: The shop's multiple counts as this many periods.
_PRIOR_PERIODS = 20.0
_SMALLEST = 1e-9


def usual_dispersion(level: Floats, is_weighed: Flags) -> Floats:
    """Weighed goods have no natural unit, so for them it is all in proportion to the level."""
    variation = _USUAL_VARIATION * level
    return np.maximum(np.where(is_weighed, 3 * variation, 1 + variation), _SMALLEST)


class Spread:
    def __init__(self, sales: Sales) -> None:
        self.sales = sales
        #: The discounted sums of the squared errors, and of their number, for each memory.
        self._squares, self._count = np.zeros((2, len(_MEMORIES), len(sales.shop_of)))

    def multiple(self) -> Floats:
        squares, count, pooled = self._squares, self._count, self.sales.pooled
        shop = (pooled(squares[0]) + 1) / (pooled(count[0]) + 1)
        long = (squares[0] + _PRIOR_PERIODS * shop) / (count[0] + _PRIOR_PERIODS)
        short = (squares[1] + long) / (count[1] + 1)
        return long + _SHORT_SHARE * (short - long)

    def observe(self, multiple: Floats, is_scored: Flags) -> None:
        """Take in one period's squared errors, as multiples of the usual variance."""
        kept = np.where(is_scored, _MEMORIES, 1.0)
        self._squares = kept * self._squares + np.where(is_scored, multiple, 0.0)
        self._count = kept * self._count + is_scored

    def lower(self, series: Flags, multiple: Floats, periods: float) -> None:
        """Let some series' errors count as so many periods, and as at most this multiple."""
        self._squares[:, series] = periods * np.minimum(multiple, self.multiple())[series]
        self._count[:, series] = periods
