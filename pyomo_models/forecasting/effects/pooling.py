"""Lets each series borrow its coefficients from the same item elsewhere, and from its shop.

The coefficients of item i in shop h are a sum of independent parts with a mean of 0,

    β = g + a_i + c_h + e,

which belong to the whole file, the item, the shop and the series. A series' own sales give β the
log-likelihood bᵀβ − βᵀAβ/2. A part with the prior variance D is integrated out by

    C = (A + D⁻¹)⁻¹,    A ← D⁻¹·C·A,    b ← D⁻¹·C·b,

and what is left is added up over the series of an item, and then over the items. The shops cut
across the items, so their parts are found in turn with the others.

Each term's variances are estimated from the file, as D = Σu²/Σγ, where u is an estimated part and γ
the share of it that the data determine. So a term that explains nothing shrinks to nothing. The
parts have Student's t distribution, so that one odd item neither loses its effect nor lends it.

Sources: Lindley and Smith (1972), Journal of the Royal Statistical Society B 34(1); for the
variances, MacKay (1992), Neural Computation 4(3).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices

#: The degrees of freedom of the t distribution.
_FREEDOM = 4.0
#: Before the data say otherwise, the parts of an item, a shop and a series are expected to be these
#: shares of the typical effect. That counts as so many observed parts.
_ITEM_SHARE, _SHOP_SHARE, _SERIES_SHARE, _PRIOR_PARTS = 0.35, 0.1, 0.1, 1.0
#: All shops step at once, and each would otherwise make up for the others' errors too.
_DAMPING = 0.7
_SMALLEST_VARIANCE = 1e-8


class Likelihood(NamedTuple):
    """A and b, for each of some series, items or shops."""

    information: Floats
    score: Floats

    def given(self, known: Floats) -> "Likelihood":
        """Return the likelihood of what is left of β once a part of it is known."""
        return Likelihood(self.information, self.score - _times(self.information, known))

    def added_up(self, group_of: Indices) -> "Likelihood":
        order = np.argsort(group_of, kind="stable")
        starts = np.flatnonzero(np.diff(group_of[order], prepend=-1))
        return Likelihood(*(np.add.reduceat(table[order], starts) for table in self))


class _Part:
    """One of g, a, c and e. The arrays have a row for each unit, such as an item."""

    def __init__(self, units: int, share: float) -> None:
        self.share = share
        self.mean: Floats = np.zeros((units, 0))
        self.variances: Floats = np.zeros((units, 0))

    def add_terms(self, spreads: Floats) -> None:
        added = np.zeros((len(self.mean), len(spreads)))
        self.mean = np.hstack([self.mean, added])
        self.variances = np.hstack([self.variances, added + (self.share * spreads) ** 2])

    def integrated_out(self, likelihood: Likelihood) -> Likelihood:
        identity = np.eye(self.mean.shape[1])
        #: This is C, the covariance of the part if all the others are known.
        self.covariance = np.linalg.inv(
            likelihood.information + identity / self.variances[:, None, :]
        )
        #: This is D⁻¹·C, the share of the evidence that passes on to the other parts.
        self.passed = self.covariance / self.variances[:, :, None]
        self.left = Likelihood(
            self.passed @ likelihood.information, _times(self.passed, likelihood.score)
        )
        return self.left

    def estimate(self, score: Floats) -> None:
        self.mean = _times(self.covariance, score)

    def covariance_with(self, of_others: Floats) -> Floats:
        """Return the covariance of this part plus the others, given that of the others."""
        return self.covariance + self.passed.swapaxes(1, 2) @ of_others @ self.passed

    def update_variances(self, of_others: Floats, typical: Floats) -> None:
        """`of_others` is the covariance of the sum of the parts above this one."""
        left = self.left.information
        determined = self.variances * (_diagonal(left) - ((left @ of_others) * left).sum(axis=-1))
        determined, squares = np.clip(determined, 0.0, 1.0), self.mean**2
        relative = self.variances / np.median(self.variances, axis=0)
        total = (squares / relative).sum(axis=0) + _PRIOR_PARTS * self.share**2 * typical
        common = np.maximum(total / (determined.sum(axis=0) + _PRIOR_PARTS), _SMALLEST_VARIANCE)
        self.variances = (squares + _FREEDOM * common) / (determined + _FREEDOM)


class Pool:
    def __init__(self, item_of: Indices, shop_of: Indices) -> None:
        self.item_of, self._shop_of = item_of, shop_of
        self._file = _Part(1, 1.0)
        self._items = _Part(int(item_of.max()) + 1, _ITEM_SHARE)
        self._shops = _Part(int(shop_of.max()) + 1, _SHOP_SHARE)
        self._series = _Part(len(item_of), _SERIES_SHARE)
        self.coefficients: Floats = self._series.mean
        self._covariance_of_borrowed: Floats | None = None

    def add_terms(self, spreads: Sequence[float]) -> None:
        """`spreads` are the sizes that their coefficients may be expected to have."""
        for part in (self._file, self._items, self._shops, self._series):
            part.add_terms(np.array(spreads))
        self.coefficients = np.pad(self.coefficients, ((0, 0), (0, len(spreads))))

    def update(self, own: Likelihood) -> None:
        """Take one step towards the coefficients and the variances that fit the likelihood."""
        file, items, series = self._file, self._items, self._series
        shared = series.integrated_out(own)
        of_items = items.integrated_out(shared.added_up(self.item_of))
        file.integrated_out(of_items.added_up(np.zeros(len(items.mean), np.intp)))
        self._move_shops(shared, self._borrowed(shared))
        borrowed = self._borrowed(shared)
        series.estimate(own.given(borrowed).score)
        self.coefficients = borrowed + series.mean
        self._update_variances()

    def covariances(self) -> Floats:
        """Return the covariance of each series' coefficients."""
        if self._covariance_of_borrowed is None:
            return np.zeros((*self.coefficients.shape, self.coefficients.shape[1]))
        return self._series.covariance_with(self._covariance_of_borrowed)

    def _borrowed(self, shared: Likelihood) -> Floats:
        """Estimate g and a for the shops' present parts, and return g + a + c."""
        file, items, of_shops = self._file, self._items, self._shops.mean[self._shop_of]
        of_items = shared.given(of_shops).added_up(self.item_of)
        file.estimate(_times(items.passed, of_items.score).sum(axis=0, keepdims=True))
        items.estimate(of_items.given(file.mean).score)
        return file.mean + items.mean[self.item_of] + of_shops

    def _move_shops(self, shared: Likelihood, borrowed: Floats) -> None:
        """Take a damped Newton step for each shop, allowing for how its items will follow."""
        shops, information = self._shops, shared.information
        followed = information @ self._items.covariance[self.item_of] @ information
        of_shops = Likelihood(information - followed, shared.given(borrowed).score)
        of_shops = of_shops.added_up(self._shop_of)
        shops.integrated_out(of_shops)
        gradient = of_shops.score - shops.mean / shops.variances
        shops.mean = shops.mean + _DAMPING * _times(shops.covariance, gradient)

    def _update_variances(self) -> None:
        file, items, shops, series = self._file, self._items, self._shops, self._series
        of_items = items.covariance_with(file.covariance)[self.item_of]
        self._covariance_of_borrowed = of_items + shops.covariance[self._shop_of]
        # The typical effect is that of the series whose sales can show it.
        weights = _diagonal(series.left.information) + 1e-12
        typical = (weights * self.coefficients**2).sum(axis=0) / weights.sum(axis=0)
        series.update_variances(of_items, typical)
        items.update_variances(file.covariance, typical)
        shops.update_variances(file.covariance, typical)
        determined = np.maximum(file.variances * _diagonal(file.left.information), 1e-9)
        file.variances = np.maximum(file.mean**2 / determined, _SMALLEST_VARIANCE)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)
