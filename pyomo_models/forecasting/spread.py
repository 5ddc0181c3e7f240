"""The spread of demand, from the forecast's own past errors.

A period with the forecast μ has the variance φ·μ. The dispersion φ is a multiple of the usual one
for an item that sells as this one does. If it sells in a share p of the periods, and then the
amount z on average, at the level ℓ,

    usual φ = max(1, z·(1 − p)) + c·ℓ       for counted goods,
    usual φ = z·(1 − p) + 3c·max(ℓ, z)      for weighed goods, which have no natural unit.

The term in p is the variance of intermittent demand (Croston 1972, Operational Research Quarterly
23), and c is the squared variation of the rate. This makes the multiples of rare and of steady
items comparable. The multiple is the discounted mean of error²/(usual φ·μ), over a long and a short
memory. The shop's typical multiple stands in for the errors that a young series lacks.

The errors are those of real forecasts, so they include the error of the level and of the factors.
"""

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.forecasting.borrowing import limited_translation
from pyomo_models.sales import Sales

#: This is c.
_USUAL_VARIATION = 0.02
_MEMORIES = np.array([0.99, 0.9])[:, None]
_SHORT_SHARE = 0.3
#: The weight that a sale keeps in z when the next is made, and a period in p when the next is over.
_SIZE_MEMORY, _SHARE_MEMORY = 0.85, 0.93
#: The shop's multiple counts as this many periods, and the multiple 1 as this many.
_PRIOR_PERIODS, _USUAL_PERIODS = 20.0, 1 / 3
#: No series counts in the shop's multiple with more than this many times the geometric mean.
_WILDEST = 4.0
#: The share by which the shop may move an established series' variance.
_BORROWED = 0.1
_SMALLEST = 1e-9


class Spread:
    """The last axis of each array is the series."""

    def __init__(self, sales: Sales) -> None:
        self.sales, size = sales, len(sales.shop_of)
        #: The discounted sums of the squared errors, and of their number, for each memory.
        self._squares, self._count = np.zeros((2, len(_MEMORIES), size))
        #: The discounted sums of the sales and of their number, which give z.
        self._amounts, self._sales = np.zeros((2, size))
        #: The discounted seasonal factors of the periods with no sale and of all, which give p.
        self._idle, self._exposure = np.zeros((2, size))

    def usual(self, level: Floats, is_weighed: Flags) -> Floats:
        """Return the usual φ."""
        size = self._amounts / np.maximum(self._sales, _SMALLEST)
        intermittent = size * self._idle / np.maximum(self._exposure, _SMALLEST)
        counted = np.maximum(intermittent, 1.0) + _USUAL_VARIATION * level
        weighed = intermittent + 3 * _USUAL_VARIATION * np.maximum(level, size)
        return np.maximum(np.where(is_weighed, weighed, counted), _SMALLEST)

    def multiple(self, is_on_sale: Flags, observed: Floats) -> Floats:
        own = (self._squares[0] + _USUAL_PERIODS) / (self._count[0] + _USUAL_PERIODS)
        pooled = self._with_prior(self._of_shop(own, is_on_sale))
        return limited_translation(pooled, self._with_prior(own), _BORROWED, observed)

    def observe_errors(self, multiple: Floats, is_scored: Flags) -> None:
        """Take in one period's squared errors, as multiples of the usual variance."""
        kept = np.where(is_scored, _MEMORIES, 1.0)
        self._squares = kept * self._squares + np.where(is_scored, multiple, 0.0)
        self._count = kept * self._count + is_scored

    def observe_demand(self, demand: Floats, factor: Floats, is_observed: Flags) -> None:
        """`demand` is 0 in a period with no sale."""
        has_sale = is_observed & (demand > 0)
        kept = np.where(has_sale, _SIZE_MEMORY, 1.0)
        self._amounts = kept * self._amounts + has_sale * demand
        self._sales = kept * self._sales + has_sale
        kept = np.where(is_observed, _SHARE_MEMORY, 1.0)
        self._idle = kept * self._idle + (is_observed & ~has_sale) * factor
        self._exposure = kept * self._exposure + is_observed * factor

    def set_errors(self, series: Indices, multiple: Floats, periods: Floats | float) -> None:
        """Replace some series' errors by so many periods with this multiple."""
        self._squares[:, series] = periods * multiple
        self._count[:, series] = periods

    def set_demands(self, series: Indices, demand: Floats, factor: Floats, is_used: Flags) -> None:
        """Estimate some series' z and p anew, from tables with a row for each period."""
        has_sale = is_used & (demand > 0)
        self._amounts[series] = (demand * has_sale).sum(axis=0)
        self._sales[series] = has_sale.sum(axis=0)
        self._idle[series] = (factor * (is_used & ~has_sale)).sum(axis=0)
        self._exposure[series] = (factor * is_used).sum(axis=0)

    def restart(self, series: Flags) -> None:
        for table in (self._amounts, self._sales, self._idle, self._exposure):
            table[series] = 0.0

    def _of_shop(self, own: Floats, is_on_sale: Flags) -> Floats:
        """Return the shop's mean multiple, in which no series counts for far more than the rest."""
        weights, pooled = self._count[0] * is_on_sale, self.sales.pooled
        total = pooled(weights) + 1
        geometric_mean = np.exp(pooled(weights * np.log(own)) / total)
        return (pooled(weights * np.minimum(own, _WILDEST * geometric_mean)) + 1) / total

    def _with_prior(self, prior: Floats) -> Floats:
        squares, count = self._squares, self._count
        long = (squares[0] + _PRIOR_PERIODS * prior) / (count[0] + _PRIOR_PERIODS)
        short = (squares[1] + long) / (count[1] + 1)
        return long + _SHORT_SHARE * (short - long)
