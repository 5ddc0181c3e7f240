"""The choice of multiples at a given base cycle T, which is a multiple-choice knapsack problem.

    minimise Σ_i f_i(k_i·T)  subject to  Σ_i u_i(k_i·T) ≤ U

Its Lagrangian dual is maximised by bisection. A beam search then starts from the items' best
options under those multipliers, and changes first the items that it costs least to change.

Reference: Pisinger, "A minimal algorithm for the multiple-choice knapsack problem", European
Journal of Operational Research 83 (1995), for the order in which the items are changed.
"""

from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.kinds.group.curves import EDGE, Curves

#: Beside the multiples around a curve's best one, these shares of it are on the menu.
_SHARES = np.array([0.3, 0.55, 0.75])
#: The total price of the limits is sought between these multiples of the problem's scale.
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-5, 1e3
_PRICE_HALVINGS, _SPLIT_HALVINGS = 15, 5
_BEAM_WIDTH, _MOST_CHANGED, _MOST_ALTERNATIVES, _MOST_VECTORS = 150, 40, 8, 4


class Vector(NamedTuple):
    """A curve and a multiple for each item."""

    curves: Indices
    multiples: Floats


class Menus:
    """The items' options at some base cycles. The arrays go by base cycle, curve and multiple."""

    def __init__(
        self, curves: Curves, limits: Floats, cycles: Floats, multipliers: Floats, smallest: int
    ) -> None:
        """List the multiples that are best near these multipliers, and some of the `smallest`."""
        self.limits, base = limits, cycles[:, None, None]
        best = np.floor(curves.best_cycles(multipliers)[..., None] / base * (1 + EDGE))
        multiples = best + np.arange(2)
        if len(limits):
            least = np.ceil(curves.low[:, None] / base * (1 - EDGE)) + np.arange(smallest)
            others = [best - 1, best + 2, np.ceil(best * _SHARES), least]
            multiples = np.concatenate([multiples, *others], axis=2)
        self.multiples = np.maximum(multiples, 1)
        rows = curves.all[:, None]
        values = curves.at(rows, self.multiples * base)
        self.costs = np.where(curves.allows(rows, self.multiples * base), values[0], np.inf)
        self.uses = np.moveaxis(values[1:], 0, -1)
        # Each row lists an item's curves, and repeats the last to fill up.
        counts = np.diff(curves.firsts, append=len(curves.low))
        offsets = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        self._curves_of = curves.firsts[:, None] + offsets

    def cheapest(self, multipliers: Floats) -> tuple[Indices, Indices]:
        """Return the curve and the place on the menu of each item's best option."""
        relaxed = self.costs + (self.uses @ multipliers[:, None, :, None])[..., 0]
        best = relaxed.min(axis=2)[:, self._curves_of].argmin(axis=2)
        curves = self._curves_of[np.arange(len(self._curves_of)), best]
        return curves, relaxed[np.arange(len(relaxed))[:, None], curves].argmin(axis=2)

    def totals(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return the cost and the use of each limit, if each item takes its best option."""
        chosen = np.arange(len(self.costs))[:, None], *self.cheapest(multipliers)
        return self.costs[chosen].sum(axis=1), self.uses[chosen].sum(axis=1)

    def best_multipliers(self, scale: float) -> Floats:
        """Maximise the dual at each base cycle. With two limits, their shares are bisected too."""
        count = len(self.costs)
        best, highest = np.zeros((count, len(self.limits))), np.full(count, -np.inf)
        units = np.maximum(self.limits, 1e-300)

        def excess(multipliers: Floats) -> Floats:
            cost, use = self.totals(multipliers)
            dual = cost + (multipliers * (use - self.limits)).sum(axis=1)
            is_better = dual > highest
            best[is_better], highest[is_better] = multipliers[is_better], dual[is_better]
            return np.asarray((use - self.limits * (1 + 1e-9)) / units)

        def priced(shares: Floats) -> Floats:
            """Find the total price at which the limits just fit, and return their excesses."""
            low, high = np.full((2, count), [[_LOWEST_PRICE * scale], [_HIGHEST_PRICE * scale]])
            for _ in range(_PRICE_HALVINGS):
                price = np.sqrt(low * high)
                over = excess(price[:, None] * shares / units)
                is_too_low = (over * shares).sum(axis=1) > 0
                low, high = np.where(is_too_low, price, low), np.where(is_too_low, high, price)
            return over

        if np.all(excess(0 * best) <= 0):
            return best
        for shares in np.eye(len(self.limits)):
            priced(np.tile(shares, (count, 1)))
        low, high = np.zeros(count), np.ones(count)
        for _ in range(_SPLIT_HALVINGS if len(self.limits) == 2 else 0):
            first = (low + high) / 2
            over = priced(np.column_stack([first, 1 - first]))
            is_too_low = over[:, 0] > over[:, 1]
            low, high = np.where(is_too_low, first, low), np.where(is_too_low, high, first)
        return best

    def vector(self, row: int, curves: Indices, places: Indices) -> Vector:
        return Vector(curves, self.multiples[row, curves, places])

    def good_vectors(
        self, row: int, multipliers: Floats, regret: float, play: float
    ) -> list[Vector]:
        """Return the cheapest vectors that fit, or that would if T shrank by the share `play`.

        No vector is tried whose options cost more than `regret` beyond the best, with their use.
        """
        curves, places = (part[row] for part in self.cheapest(multipliers))
        prices, base = multipliers[row], self.vector(row, curves, places)
        totals = np.concatenate([self.costs[row][..., None], self.uses[row]], axis=2)
        states = totals[curves, places].sum(axis=0, keepdims=True)
        if not (np.isfinite(states[0, 0]) and prices.any()):
            return [base] if np.isfinite(states[0, 0]) else []

        weights, trail = np.append(1.0, prices), []
        ceiling = states[0] @ weights + regret
        for item, options in self._alternatives(row, totals @ weights, curves, places, regret):
            moves = totals[tuple(options.T)] - totals[curves[item], places[item]]
            states = (states[:, None] + moves).reshape(-1, len(weights))
            kept = self._beam(states, weights, ceiling)
            states = states[kept]
            trail.append((item, options[kept % len(options)], kept // len(options)))

        vectors, excess = [base], states[:, 1:] / np.maximum(self.limits, 1e-300) - 1
        for allowed in {1e-9, play}:
            fitting = np.flatnonzero((excess <= allowed).all(axis=1))
            for state in fitting[np.argsort(states[fitting, 0])[:_MOST_VECTORS]]:
                own = np.column_stack([curves, places])
                for item, choices, parents in reversed(trail):
                    own[item], state = choices[state], parents[state]
                vectors.append(self.vector(row, *own.T))
        return vectors

    def _alternatives(
        self, row: int, relaxed: Floats, curves: Indices, places: Indices, regret: float
    ) -> list[tuple[int, Indices]]:
        """List the items that it costs least to change, each with its options by rank."""
        multiples = self.multiples[row]
        is_repeat = np.triu(multiples[:, :, None] == multiples[:, None, :], 1).any(axis=1)
        extra = np.where(is_repeat, np.inf, relaxed)[self._curves_of]
        extra[:, 1:][np.diff(self._curves_of) == 0] = np.inf
        extra = extra.reshape(len(curves), -1) - relaxed[curves, places][:, None]
        ranks = np.argsort(extra, axis=1, kind="stable")[:, :_MOST_ALTERNATIVES]
        extra = np.take_along_axis(extra, ranks, axis=1)
        listed = []
        for item in np.argsort(extra[:, 1], kind="stable")[:_MOST_CHANGED].tolist():
            columns, own_places = np.divmod(ranks[item, extra[item] < regret], multiples.shape[1])
            if len(columns) > 1:
                listed.append((item, np.column_stack([self._curves_of[item, columns], own_places])))
        return listed

    def _beam(self, states: Floats, weights: Floats, ceiling: float) -> Indices:
        """Keep the states that are cheapest with their use, and those nearest to fitting."""
        relaxed = states @ weights
        hopeful = np.flatnonzero(relaxed <= ceiling)
        if len(hopeful) <= _BEAM_WIDTH:
            return hopeful
        units = np.maximum(self.limits, 1e-300)
        excess = np.maximum(states[hopeful, 1:] / units - 1, 0.0).sum(axis=1)
        penalised = states[hopeful, 0] + 2 * (weights[1:] @ units) * excess
        half = _BEAM_WIDTH // 2
        ranked = (np.argpartition(score, half)[:half] for score in (relaxed[hopeful], penalised))
        return hopeful[np.union1d(*ranked)]
