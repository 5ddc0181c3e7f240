"""The prices that give the best bound, by column generation.

The options known so far say how much each item would use at any prices. Bisection finds the prices
at which that just fits, and the items are solved there, which adds options. The two values meet.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Candidate

#: For each party that chooses by itself, its options, each with a `value` and a `use`.
Menus = Sequence[Mapping[Any, Any]]

_MOST_ROUNDS, _HALVINGS = 40, 30
#: How much a ceiling on a price rises once it binds, and how far before nothing can be given up.
_RISE, _HIGHEST = 6.0, 1e9


def natural_prices(relaxation: Relaxation, alone: list[Candidate]) -> Floats:
    """For classical lots that are all alike, these would shrink their use by 30%."""
    ordering = sum(found.solution["costs[ordering]"] for found in alone)
    used = np.array(
        [sum(found.solution[f"{name}_use"] for found in alone) for name in relaxation.names]
    )
    size = ordering or sum(abs(found.value) for found in alone) or 1.0
    return size / np.maximum(used, 1e-6 * relaxation.limits + 1e-300)


def find_prices(
    relaxation: Relaxation,
    natural: Floats,
    tolerance: float,
    menus: Menus,
    ask: Callable[[Floats], Search[Any]],
) -> Search[bool]:
    """Raise the market's bound. False if no prices bring the items within the limits.

    `ask` solves at some prices, and adds to the `menus` of options.
    """
    ceilings = 2 * natural
    for _ in range(_MOST_ROUNDS):
        table = _Table(menus, relaxation.limits)
        multipliers = table.best_prices(ceilings)
        value, use = table.at(multipliers)
        is_capped = (multipliers >= ceilings) & (use > table.limits)
        if not is_capped.any() and value - relaxation.bound <= tolerance * abs(relaxation.bound):
            break
        if np.any(ceilings[is_capped] > _HIGHEST * natural[is_capped]):
            return False
        yield from ask(multipliers)
        ceilings = np.where(
            is_capped, ceilings * np.maximum(_RISE, ceilings / natural / 10), ceilings
        )
    return True


def fitting_prices(relaxation: Relaxation, natural: Floats) -> Floats:
    """Those at which the items' best known options just fit."""
    return _Table(relaxation.options, relaxation.limits).best_prices(
        4 * np.maximum(relaxation.multipliers, natural)
    )


class _Table:
    """All options as arrays, a row for each item."""

    def __init__(self, menus: Menus, limits: Floats) -> None:
        self.limits = limits * (1 + 1e-9)  # an exact fit must not look like an excess
        width = max(map(len, menus))
        self.values = np.full((len(menus), width), np.inf)
        self.uses = np.zeros((len(menus), width, len(self.limits)))
        for row, options in enumerate(menus):
            self.values[row, : len(options)] = [option.value for option in options.values()]
            self.uses[row, : len(options)] = [option.use for option in options.values()]

    def at(self, multipliers: Floats) -> tuple[float, Floats]:
        """The bound if these were all the options, and what the best of them use."""
        priced = self.values + self.uses @ multipliers
        best = np.arange(len(priced)), priced.argmin(axis=1)
        return float(priced[best].sum() - multipliers @ self.limits), self.uses[best].sum(axis=0)

    def best_prices(self, ceilings: Floats, fixed: tuple[float, ...] = ()) -> Floats:
        """One price is bisected, and for each of its values the next one."""
        limit = len(fixed)
        if limit == len(ceilings):
            return np.array(fixed)
        low, high = 0.0, float(ceilings[limit])
        best = self.best_prices(ceilings, (*fixed, low))
        if self.at(best)[1][limit] <= self.limits[limit]:
            return best
        best = self.best_prices(ceilings, (*fixed, high))
        for _ in range(_HALVINGS):
            trial = self.best_prices(ceilings, (*fixed, (low + high) / 2))
            if self._slope(trial, limit, ceilings, high - low) > 0:
                low = trial[limit]
            else:
                best, high = trial, trial[limit]
        return best

    def _slope(self, multipliers: Floats, limit: int, ceilings: Floats, width: float) -> float:
        """Where the later price sits on a kink, the use there is no guide to the earlier one."""
        if limit == len(multipliers) - 1:
            return float(self.at(multipliers)[1][limit] - self.limits[limit])
        further = self.best_prices(ceilings, (*multipliers[:limit], multipliers[limit] + width / 8))
        return self.at(further)[0] - self.at(multipliers)[0]
