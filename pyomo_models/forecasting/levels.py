"""The level of demand, by a weighted combination of exponential smoothers.

The smoother with the rate α has the level ℓ = Σ(1 − α)ᵏ·y / Σ(1 − α)ᵏ·f, where k counts the
observed periods backwards and f is a period's seasonal factor. This needs no starting value, and a
young series gets its plain mean. The factors are today's, so a better estimate of them also mends
the level.

Each rate is used twice: as it is, and with a share of its last error carried forward, fading. Every
such candidate has a discounted loss Λ, the Poisson deviance of its errors over the dispersion, to
which the mean loss of its shop is added, within the limits of `borrowing.py`. The candidates are
combined with weights ∝ exp(−η·Λ).

Source: exponentially weighted averaging, in Cesa-Bianchi and Lugosi, Prediction, Learning, and
Games (2006), chapter 2.
"""

import numpy as np

from pyomo_models.common.arrays import Broadcast, Flags, Floats, Indices
from pyomo_models.forecasting.borrowing import limited_translation
from pyomo_models.forecasting.smoothed import FADING
from pyomo_models.sales import Sales

_RATES = np.array([0.01, 0.03, 0.1, 0.3])[:, None]
_CARRIED = np.array([0.0, 0.3])[:, None, None]
_ETA = 0.5
_LOSS_MEMORY = 0.97
#: No single period adds more than this to a loss.
_LARGEST_LOSS = 4.0
#: The shop's mean loss counts as that of its other series, but of no more than this many.
_POOLED_SERIES = 1.5
#: The share by which the shop may move an established series' level.
_BORROWED = 0.04
_TINY = 1e-9


class Levels:
    """The last axis of each array is the series, and the one before it the rate."""

    def __init__(self, sales: Sales) -> None:
        self.sales = sales
        shape = len(_RATES), len(sales.shop_of)
        #: The discounted sum of demand, and the discounted count of periods in each slot.
        self._demand, self._periods = np.zeros(shape), np.zeros((sales.cycle, *shape))
        self._last_error = np.zeros(shape)
        self._losses = np.zeros((len(_CARRIED), *shape))
        self._levels = np.zeros(shape)
        #: The combination's level, the deviation from it in the next period, and its rate.
        self.level: Floats = np.zeros(shape[1])
        self.deviation: Floats = np.zeros(shape[1])
        self.rate: Floats = np.zeros(shape[1])

    def estimate(self, factors: Floats, is_active: Flags, observed: Floats) -> None:
        exposure = np.einsum("krs,ks->rs", self._periods, factors)
        self._levels = self._demand / np.maximum(exposure, _TINY)
        active = np.maximum(self.sales.pooled(is_active), 1)
        shop_loss = self.sales.pooled(self._losses * is_active) / active
        losses = self._losses + np.minimum(active - 1, _POOLED_SERIES) * shop_loss
        weights, own_weights = _weights(losses), _weights(self._losses)

        def combined(candidates: Floats) -> Floats:
            pooled, alone = ((w * candidates).sum(axis=(0, 1)) for w in (weights, own_weights))
            return limited_translation(pooled, alone, _BORROWED, observed)

        self.level = combined(self._levels)
        self.deviation = combined(self._levels + self._carried()) - self.level
        self.rate = combined(_RATES)

    def score(self, demand: Floats, factor: Floats, dispersion: Floats, is_scored: Flags) -> None:
        """Add the loss of each candidate's forecast for this period."""
        forecasts = np.maximum((self._levels + self._carried()) * factor, _TINY)
        deviance = demand * np.log(np.maximum(demand, _TINY) / forecasts) - demand + forecasts
        loss = np.minimum(deviance / dispersion, _LARGEST_LOSS)
        self._losses = np.where(is_scored, _LOSS_MEMORY * self._losses + loss, self._losses)

    def observe(
        self,
        period: int,
        demand: Floats,
        factor: Floats,
        is_observed: Flags,
        weight: Broadcast = 1.0,
    ) -> None:
        """The period counts as `weight` ordinary ones."""
        # A period with a small factor says little about the level, so its error is not scaled up.
        error = (demand - self._levels * factor) / np.maximum(factor, 1.0) * np.minimum(weight, 1.0)
        has_error = is_observed & (self._levels > 0)
        self._last_error = np.where(has_error, error, FADING * self._last_error)
        kept = 1 - _RATES * is_observed
        self._demand = kept * self._demand + demand * is_observed * weight
        self._periods *= kept
        self._periods[period % self.sales.cycle] += is_observed * weight

    def refit(self, series: Indices, first: int, demand: Floats, is_used: Flags) -> None:
        """Estimate some series anew, from tables with a row for each period from `first` on."""
        self.restart(series)
        later_periods: Indices = np.cumsum(is_used[::-1], axis=0)[::-1] - is_used
        weights = (1 - _RATES) ** later_periods[:, None] * is_used[:, None]
        self._demand[:, series] = (weights * demand[:, None]).sum(axis=0)
        for period, own in enumerate(weights, start=first):
            self._periods[period % self.sales.cycle][:, series] += own

    def forget_losses(self, series: Flags) -> None:
        self._losses[..., series] = 0.0

    def restart(self, series: Flags | Indices) -> None:
        for table in (self._demand, self._periods, self._last_error, self._losses, self._levels):
            table[..., series] = 0.0

    def _carried(self) -> Floats:
        """Return each candidate's deviation from its level, which never makes demand negative."""
        return np.maximum(_CARRIED * self._last_error, -self._levels)


def _weights(losses: Floats) -> Floats:
    weights = np.exp(-_ETA * (losses - losses.min(axis=(0, 1))))
    return weights / weights.sum(axis=(0, 1))
