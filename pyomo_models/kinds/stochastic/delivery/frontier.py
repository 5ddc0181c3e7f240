"""The least cost H(x) at which some items' later orders have the total size x.

Each item chooses among variants of its rule. Under a subsidy λ for each unit of size, each takes
the variant with the least cost − λ·size. As λ grows, the totals trace the convex function H, and λ
is its slope.
"""

import numpy as np

from pyomo_models.common.arrays import Floats, Indices

_TINY = 1e-12


class Frontier:
    """The tables have a row for each item, and a column for each variant."""

    def __init__(self, costs: Floats, sizes: Floats) -> None:
        self._costs, self._sizes = costs, sizes
        steps = sizes[:, :, None] - sizes[:, None, :]
        rises = costs[:, :, None] - costs[:, None, :]
        ties = np.unique(np.append(0.0, rises[steps > _TINY] / steps[steps > _TINY]))
        between = np.hstack([ties[0] - 1, (ties[1:] + ties[:-1]) / 2, ties[-1] + 1])
        chosen, items = self.variants_at(between[:, None, None]), np.arange(len(costs))
        self._x, corners = np.unique(sizes[items, chosen].sum(axis=1), return_index=True)
        self._h = costs[items, chosen].sum(axis=1)[corners]
        self._slopes = np.diff(self._h) / np.diff(self._x) if len(corners) > 1 else np.zeros(1)
        #: The size at which the cost is least.
        self.best = float(self._x[self._h.argmin()])

    def variants_at(self, subsidy: Floats | float) -> Indices:
        return (self._costs - subsidy * self._sizes).argmin(axis=-1)

    def cost(self, size: Floats) -> Floats:
        """Beyond the variants, the cost goes on at the last slope if that is upward."""
        above = max(self._slopes[-1], 0.0) * np.maximum(size - self._x[-1], 0.0)
        below = max(-self._slopes[0], 0.0) * np.maximum(self._x[0] - size, 0.0)
        return np.interp(size, self._x, self._h) + above + below

    def slope(self, size: float) -> float:
        if size == self.best:
            return 0.0
        piece = np.clip(np.searchsorted(self._x, size) - 1, 0, len(self._slopes) - 1)
        return float(self._slopes[piece])
