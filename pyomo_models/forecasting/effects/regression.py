"""What each series' own sales say of its coefficients β, by quasi-likelihood.

    mean = level · weekday factor · the planner's uplift · exp(βᵀx)
    variance = φ · mean

The level is a local mean of the weeks around a period, so an effect is measured against the weeks
just before and after it, and a trend is not taken for one. Given β, the level and the weekday
factors are ratios of sales to exposure. Each term x then loses what they could explain too, which
leaves x̃. With the weights w = 1/φ, the likelihood of β has

    A = Σ w·mean·x̃·x̃ᵀ,    b = A·β + Σ w·x̃·(sales − mean).

That is one step of Fisher scoring. A sold-out period counts with the demand that its sales imply,
and with only the share of the information that it has left. An outlier has Huber's weight.

Source: Severini and Staniswalis (1994), Journal of the American Statistical Association 89.
"""

from functools import lru_cache

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.forecasting.censoring import demand_beyond
from pyomo_models.forecasting.effects.pooling import Likelihood

#: A week's weight falls by these factors with each week of distance: in the level of another week,
#: and in today's likelihood.
_LEVEL_MEMORY, _MEMORY = 0.92, 0.985
#: Beyond this many deviations, a period loses weight.
_OUTLIER = 3.0
#: In the dispersion, no sale counts as more than this many times the series' second largest, and no
#: squared error as more than this many variances.
_HIGHEST_SALE, _LARGEST_ERROR = 3.0, 25.0
#: A weekday factor of 1 counts as this many weeks of sales.
_PRIOR_WEEKS = 2.0
#: A sold-out period keeps at least this share of its information.
_LEAST_INFORMATION = 0.05
#: The level and the weekdays use up about this share of the periods, and this many more.
_USED_SHARE, _USED_PERIODS = 0.05, 3.0
#: No factor's logarithm is beyond this, so that nothing overflows.
LARGEST_LOG_LIFT = 8.0
_TINY = 1e-9


class Regression:
    """Some series' tables, whose axes are the week, the weekday and the series.

    If the periods are longer than a day, a week is one period. Single precision halves the time.
    """

    def __init__(self, sold: Floats, share_out: Floats, exposure: Floats) -> None:
        """`share_out` is the share of a period without stock, which is infinite if it is unknown.

        `exposure` is the planner's uplift, or 0 in a period that is not observed.
        """
        self._is_observed = is_observed = exposure > 0
        self._count = np.maximum(is_observed.sum(axis=(0, 1), dtype=np.float32), 1)
        sold = sold * is_observed
        by_period = sold.reshape(-1, sold.shape[-1])
        second_largest = np.partition(by_period, -2, axis=0)[-2]
        highest = np.where(
            second_largest > 0, _HIGHEST_SALE * second_largest, by_period.max(axis=0)
        )
        # Each series is counted in its own mean sales, so that its unit does not matter.
        self._unit = np.maximum(np.minimum(by_period, highest).sum(axis=0) / self._count, _TINY)
        self._sold, self._highest = sold / self._unit, highest / self._unit
        self._exposure = exposure
        self._sold_out = np.nonzero((share_out > 0) & is_observed)
        self._share_out = share_out[self._sold_out]
        self._is_counted = (by_period % 1 == 0).all(axis=0)

        self._demand = self._sold
        self._weights = is_observed * np.minimum(1, self._highest / (self._sold + _TINY))
        self._weekdays = np.ones(sold.shape[1:], np.float32)
        self._dispersion: Floats | None = None
        weeks = np.arange(len(sold))
        self._kernel = _kernel(len(sold))
        self._recency = (_MEMORY ** weeks[::-1, None, None]).astype(np.float32)

    def refit(self, terms: Floats, coefficients: Floats) -> None:
        """Update the means and the weights. The first axis of `terms` is the term."""
        log_lift = np.einsum("kwds,sk->wds", terms, coefficients.astype(np.float32))
        lift = np.exp(np.clip(log_lift, -LARGEST_LOG_LIFT, LARGEST_LOG_LIFT))
        mean = self._mean(self._exposure * lift)
        is_first = self._dispersion is None
        squares = (np.minimum(self._sold, self._highest) - mean) ** 2
        demand, information = self._sold, np.ones_like(mean)
        if self._dispersion is not None and len(self._share_out):
            demand, variance = self._uncensored(mean, self._dispersion)
            cells = self._sold_out
            squares[cells] = (demand[cells] - mean[cells]) ** 2 + variance
            lost = variance / (self._dispersion * mean)[cells]
            information[cells] = np.maximum(1 - lost, _LEAST_INFORMATION)
        dispersion = self._dispersions(squares / mean)

        error = demand - mean
        # The second term allows for the skew of a slow mover's sales.
        reach = _OUTLIER * np.sqrt(dispersion * mean) + 2 * dispersion
        huber = np.minimum(1, reach / (np.abs(error) + _TINY))
        self._weights = self._is_observed * huber * information / dispersion
        self._errors = error / information
        self._demand = np.maximum(mean + self._errors, 0) if len(self._share_out) else demand
        self._precision = self._weights * mean
        if is_first:
            # From β = 0, a linear step would far overshoot a large effect.
            self._errors = (mean + dispersion) * np.log1p(error / (mean + dispersion))

    def likelihood(self, terms: Floats, coefficients: Floats) -> Likelihood:
        """Return the likelihood around the coefficients of the last refit."""
        terms = self._unexplained(terms)
        score = np.einsum("kwds,wds->sk", terms, self._weights * self._errors * self._recency)
        terms *= np.sqrt(self._precision * self._recency)
        by_series = terms.reshape(len(terms), -1, len(score)).transpose(2, 0, 1).copy()
        information = (by_series @ by_series.swapaxes(1, 2)).astype(float)
        return Likelihood(information, score + np.einsum("skj,sj->sk", information, coefficients))

    def scores_by_period(self, terms: Floats) -> Floats:
        """Return how far the errors go with each of some further terms, over all the series."""
        scores = np.einsum("kwds,wds->kwd", self._unexplained(terms), self._weights * self._errors)
        return scores.reshape(len(terms), -1)

    def weekly_errors(self) -> tuple[Floats, float]:
        """Return each week's total of the standardised errors, and the sum of all their squares."""
        errors = self._errors * self._weights / np.sqrt(self._precision + _TINY)
        return errors.sum(axis=1), float((errors**2).sum())

    def _mean(self, lift: Floats) -> Floats:
        demand, exposure = self._weights * self._demand, self._weights * lift
        for _ in range(2):
            level = self._local(demand.sum(axis=1), (exposure * self._weekdays).sum(axis=1))
            if len(self._weekdays) > 1:
                expected = (exposure * level[:, None]).sum(axis=0)
                prior = self._prior(expected)
                self._weekdays = (demand.sum(axis=0) + prior) / (expected + prior)
        return np.maximum(lift * level[:, None] * self._weekdays, 1e-4)

    def _uncensored(self, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """Return the expected demand of all periods, and its variance in the sold-out ones."""
        cells = self._sold_out
        unit, is_counted = self._unit[cells[-1]].astype(float), self._is_counted[cells[-1]]
        sold, means = self._sold[cells] * unit, mean[cells] * unit
        dispersions = dispersion[cells[-1]] * unit
        # Counted sales need a continuity correction, as a gamma distribution stands for them.
        floor = np.maximum(sold - 0.5 * is_counted, 0)
        expected, variance = demand_beyond(floor, means, dispersions, np.zeros(len(sold), bool))
        most = self._share_out * means
        demand = self._sold.copy()
        demand[cells] = np.clip(expected, sold, sold + most) / unit
        return demand, np.minimum(variance, most**2) / unit**2

    def _dispersions(self, pearson: Floats) -> Floats:
        if self._dispersion is not None:
            pearson = np.minimum(pearson, _LARGEST_ERROR * self._dispersion)
        freedom = np.maximum((1 - _USED_SHARE) * self._count - _USED_PERIODS, 1)
        # One more period, with an error of a tenth, keeps a few alike sales from looking exact.
        self._dispersion = ((pearson * self._is_observed).sum(axis=(0, 1)) + 0.01) / freedom
        return self._dispersion

    def _local(self, totals: Floats, weights: Floats) -> Floats:
        """Return each week's ratio of the totals to the weights in the weeks around it."""
        return (self._kernel @ totals) / (self._kernel @ weights + _TINY)

    def _prior(self, by_weekday: Floats) -> Floats:
        return _PRIOR_WEEKS * by_weekday.sum(axis=0) / self._count + _TINY

    def _unexplained(self, terms: Floats) -> Floats:
        precision = self._precision
        totals = np.einsum("kwds,wds->kws", terms, precision)
        terms = terms - self._local(totals, precision.sum(axis=1))[:, :, None]
        if len(self._weekdays) > 1:
            weights = precision.sum(axis=0)
            totals = np.einsum("kwds,wds->kds", terms, precision)
            terms -= (totals / (weights + self._prior(weights)))[:, None]
        return terms


@lru_cache(maxsize=1)
def _kernel(weeks: int) -> Floats:
    """Return the weight of each week in the level of each other."""
    numbers = np.arange(weeks)
    return (_LEVEL_MEMORY ** np.abs(numbers - numbers[:, None])).astype(np.float32)
