"""The seasonal factors: by weekday for daily sales, and otherwise by the time of year.

Each period's demand y is set against the level L of the cycle that ends with it. A slot of the
cycle then has the raw factor Σy/ΣL, whose variance is φ/ΣL if demand has the variance φ·L. The sums
are discounted, and φ is Pearson's statistic within the slots.

In a series' first two cycles, no forecast can tell a peak from a spike. When they are over, a peak
that only one of them has is cut back, and the sums are made again.

Raw factors are shrunk in two steps: the shop's towards 1, and each item's towards its shop's. A
step keeps the share τ²/(τ² + variance) of a difference, where τ² is the part of the squared
differences that their variances do not explain. An item counts in its shop's factors with the
weight 1/(τ² + variance), so one with a pattern of its own counts for little, however much it sells.
The result stays within the limits of `borrowing.py`.

Source: the empirical Bayes estimator of Efron and Morris (1975), Journal of the American
Statistical Association 70; for seasonal factors, Miller and Williams (2003), International Journal
of Forecasting 19(4).
"""

import numpy as np

from pyomo_models.common.arrays import Broadcast, Flags, Floats, Indices
from pyomo_models.forecasting.borrowing import limited_translation
from pyomo_models.sales import Sales

#: The weight that a cycle keeps when the next has passed.
_WEEK_MEMORY, _YEAR_MEMORY = 0.95, 0.85
#: The least τ of a shop's factors around 1, and of an item's around its shop's.
_SHOP_SPREAD, _ITEM_SPREAD = 0.05, 0.05
#: With so few slots, chance often makes the differences larger than their variances.
_NOISE_MARGIN = 2.0
#: The usual dispersion counts as this many degrees of freedom.
_PRIOR_PERIODS = 3.0
#: A spike is more than this multiple of the largest demand that both cycles reach in one slot.
_SPIKE = 2.0
#: The share by which the shop may move an established series' factors.
_BORROWED = 0.1
_SMALLEST_FACTOR = 0.01
_EARLIER, _LAST = 0, 1
_TINY = 1e-12


class Seasons:
    """The tables have a row for each slot, and a column for each series. Period t has the slot t
    mod the cycle.
    """

    def __init__(self, sales: Sales) -> None:
        self.sales, self.cycle = sales, sales.cycle
        shape = sales.cycle, len(sales.shop_of)
        self.factors: Floats = np.ones(shape)
        #: The factors of each series' shop.
        self._of_shop: Floats = np.ones(shape)
        #: Each series' φ.
        self.dispersion: Floats = np.ones(shape[1])
        self._memory = _WEEK_MEMORY if sales.is_daily else _YEAR_MEMORY
        #: The demands of the last cycle but one and of the last, and whether each was observed.
        self._recent, self._is_observed = np.zeros((2, *shape)), np.zeros((2, *shape), bool)
        #: The discounted sums of y, L, y²/L and 1.
        self._sums = np.zeros((4, *shape))
        self._demand, self._level, self._squares, self._count = self._sums

    def knows(self, period: int) -> Flags:
        """Flag the series that have seen this period's slot in more than one cycle."""
        return self._count[period % self.cycle] > 1

    def observe(self, period: int, demand: Floats, is_observed: Flags, ages: Floats) -> None:
        """`ages` are the periods since each series' first sale, this one included."""
        slot = period % self.cycle
        self._recent[:, slot] = self._recent[_LAST, slot], demand * is_observed
        self._is_observed[:, slot] = self._is_observed[_LAST, slot], is_observed
        self._add(_LAST, slice(slot, slot + 1), ages > self.cycle)
        # A series' first cycle is added at its end, as only then is its level known.
        if (is_first := ages == self.cycle).any():
            self._add(_LAST, slice(None), is_first)
        if (is_second := ages == 2 * self.cycle).any():
            self._cut_spikes(is_second)

    def estimate(self, usual_dispersion: Floats, is_ready: Flags, observed: Floats) -> None:
        """Update the factors of the series that are ready. The others keep factors of 1."""
        level = np.maximum(self._level, _TINY)
        pearson = np.maximum(self._squares - self._demand**2 / level, 0.0).sum(axis=0)
        freedom = np.maximum(self._count - 1, 0.0).sum(axis=0)
        self.dispersion = (pearson + _PRIOR_PERIODS * usual_dispersion) / (freedom + _PRIOR_PERIODS)

        raw, precision = self._demand / level, self._level / self.dispersion
        sales = self.sales
        weights = precision / (1 + precision * _between(raw, precision, self._of_shop))
        shop_precision = sales.shop_totals(weights)
        shop_raw = sales.shop_totals(raw * weights) / np.maximum(shop_precision, _TINY)
        self._of_shop = _shrunk(shop_raw, shop_precision, 1.0, _SHOP_SPREAD)[:, sales.shop_of]
        pooled = _normalised(_shrunk(raw, precision, self._of_shop, _ITEM_SPREAD))
        as_own_shop = _shrunk(raw, precision, 1.0, _SHOP_SPREAD)
        alone = _normalised(_shrunk(raw, precision, as_own_shop, _ITEM_SPREAD))
        # A yearly pattern has seen each of its slots as often as a weekly one after fewer periods.
        as_days = observed * 7 / self.cycle
        factors = limited_translation(pooled, alone, _BORROWED, as_days)
        self.factors = np.where(is_ready, _normalised(factors), 1.0)

    def refit(self, series: Indices, first: int, demand: Floats, is_used: Flags) -> None:
        """Estimate some series anew, from tables with a row for each period from `first` on."""
        totals, squares, count = sums = np.zeros((3, self.cycle, len(series)))
        for table in (self._recent, self._is_observed):
            table[..., series] = 0
        for period, (own, is_own) in enumerate(zip(demand * is_used, is_used, strict=True), first):
            slot = period % self.cycle
            sums[:, slot] += own, own**2, is_own
            for table, row in ((self._recent, own), (self._is_observed, is_own)):
                table[:, slot, series] = table[_LAST, slot, series], row
        exposure = (self.factors[:, series] * (count > 0)).sum(axis=0)
        level = (totals / np.maximum(count, 1)).sum(axis=0) / np.maximum(exposure, _TINY)
        refitted = np.array([totals, count * level, squares / np.maximum(level, _TINY), count])
        # A first cycle that is not over is still to be added.
        was_added = self._count[:, series].any(axis=0)
        self._sums[..., series] = refitted * was_added

    def _cut_spikes(self, is_due: Flags) -> None:
        confirmed = self._recent.min(axis=0).max(axis=0)
        # If all of one cycle is high, that is a change of level and no spike.
        usual = np.maximum(confirmed, np.median(self._recent, axis=1, keepdims=True))
        is_spike = (self._recent > _SPIKE * usual) & (usual > 0) & is_due
        self._recent = np.where(is_spike, usual, self._recent)
        has_spike = is_spike.any(axis=(0, 1))
        self._sums[..., has_spike] = 0.0
        for cycle in (_EARLIER, _LAST):
            self._add(cycle, slice(None), has_spike)

    def _add(self, cycle: int, slots: slice, is_due: Flags) -> None:
        """Add some slots of one of the recent cycles to the sums."""
        recent, is_observed = self._recent[cycle], self._is_observed[cycle]
        exposure = (self.factors * is_observed).sum(axis=0)
        level = recent.sum(axis=0) / np.maximum(exposure, _TINY)
        is_added = is_observed[slots] & is_due & (level > 0)
        kept, demand = np.where(is_added, self._memory, 1.0), recent[slots]
        terms = (demand, level, demand**2 / np.maximum(level, _TINY), np.ones_like(level))
        for table, term in zip(self._sums, terms, strict=True):
            table[slots] = kept * table[slots] + is_added * term


def _shrunk(raw: Floats, precision: Floats, prior: Broadcast, least_spread: float) -> Floats:
    """Move the raw factors towards the prior ones. A slot with no precision takes the prior."""
    weight = precision * np.maximum(_between(raw, precision, prior), least_spread**2)
    return prior + (raw - prior) * weight / (weight + 1)


def _between(raw: Floats, precision: Floats, prior: Broadcast) -> Floats:
    """Return τ², the variance of the true factors around the prior ones."""
    slots = (precision > 0).sum(axis=0)
    excess = (precision * (raw - prior) ** 2).sum(axis=0) - _NOISE_MARGIN * slots
    return np.maximum(excess, 0.0) / np.maximum(precision.sum(axis=0), _TINY)


def _normalised(factors: Floats) -> Floats:
    factors = np.maximum(factors, _SMALLEST_FACTOR)
    return factors / factors.mean(axis=0)
