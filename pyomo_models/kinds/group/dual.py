"""Maximises the Lagrangian dual function L(λ), by Kelley's cutting-plane method.

The options found so far give a piecewise linear function that lies above L,

    M(λ) = Σ_i min over the options o of item i of [value_o + λ·use_o] - λ·U.

Each round maximises M by bisection on its subgradient Σ_i use_i - U, and evaluates L there. That
adds options, and so lowers M. The rounds end when the maximum of M meets the best L. Each
multiplier has a ceiling, which is raised whenever it binds.

Reference: Kelley, "The cutting-plane method for solving convex programs", Journal of the SIAM 8
(1960).
"""

from collections.abc import Callable, Collection, Sequence
from typing import Protocol

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.kinds.group.relaxation import Relaxation
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Candidate


class Cut(Protocol):
    """An option, as the linear function value + λ·use of the multipliers."""

    @property
    def value(self) -> float: ...

    @property
    def use(self) -> Sequence[float]: ...


#: The options of each part that the relaxation separates into. It is read anew in each round.
Menus = Sequence[Collection[Cut]]

_MOST_ROUNDS, _HALVINGS = 40, 30
#: A ceiling that binds rises by at least the first factor. If it passes the second multiple of the
#: natural size, no multiplier can make the items fit.
_RISE, _HIGHEST = 6.0, 1e9


def natural_multipliers(relaxation: Relaxation, alone: list[Candidate]) -> Floats:
    """Estimate each multiplier's size.

    For identical classical lots, these would cut the use by 30%.
    """
    ordering = sum(found.solution["costs[ordering]"] for found in alone)
    used = np.array(
        [sum(found.solution[f"{name}_use"] for found in alone) for name in relaxation.names]
    )
    size = ordering or sum(abs(found.value) for found in alone) or 1.0
    return size / np.maximum(used, 1e-6 * relaxation.limits + 1e-300)


def maximise_dual(
    relaxation: Relaxation,
    natural: Floats,
    tolerance: float,
    menus: Menus,
    evaluate: Callable[[Floats], Search[object]],
) -> Search[bool]:
    """Raise the relaxation's bound.

    Return False if no multipliers make the items fit. `evaluate` solves the relaxation at some
    multipliers, and adds what it finds to the `menus`.
    """
    ceilings = 2 * natural
    for _ in range(_MOST_ROUNDS):
        planes = _CuttingPlanes(menus, relaxation.limits)
        multipliers = planes.maximiser(ceilings)
        value, use = planes.at(multipliers)
        is_capped = (multipliers >= ceilings) & (use > planes.limits)
        if not is_capped.any() and value - relaxation.bound <= tolerance * abs(relaxation.bound):
            break
        if np.any(ceilings[is_capped] > _HIGHEST * natural[is_capped]):
            return False
        yield from evaluate(multipliers)
        ceilings = np.where(
            is_capped, ceilings * np.maximum(_RISE, ceilings / natural / 10), ceilings
        )
    return True


def fitting_multipliers(relaxation: Relaxation, natural: Floats) -> Floats:
    """Return the multipliers at which the items' best known options just fit the limits."""
    planes = _CuttingPlanes(item_menus(relaxation), relaxation.limits)
    return planes.maximiser(4 * np.maximum(relaxation.multipliers, natural))


def item_menus(relaxation: Relaxation) -> Menus:
    return [own.values() for own in relaxation.options]


class _CuttingPlanes:
    """The function M, with the options as arrays that have a row for each item."""

    def __init__(self, menus: Menus, limits: Floats) -> None:
        # The slack keeps an exact fit from looking like an excess.
        self.limits = limits * (1 + 1e-9)
        width = max(map(len, menus))
        self.values = np.full((len(menus), width), np.inf)
        self.uses = np.zeros((len(menus), width, len(self.limits)))
        for row, options in enumerate(menus):
            self.values[row, : len(options)] = [option.value for option in options]
            self.uses[row, : len(options)] = [option.use for option in options]

    def at(self, multipliers: Floats) -> tuple[float, Floats]:
        """Return M(λ), and the total use of the options that attain it."""
        relaxed = self.values + self.uses @ multipliers
        best = np.arange(len(relaxed)), relaxed.argmin(axis=1)
        return float(relaxed[best].sum() - multipliers @ self.limits), self.uses[best].sum(axis=0)

    def maximiser(self, ceilings: Floats, fixed: tuple[float, ...] = ()) -> Floats:
        """Maximise M by nested bisection, with the first multipliers `fixed`."""
        limit = len(fixed)
        if limit == len(ceilings):
            return np.array(fixed)
        low, high = 0.0, float(ceilings[limit])
        best = self.maximiser(ceilings, (*fixed, low))
        if self.at(best)[1][limit] <= self.limits[limit]:
            return best
        best = self.maximiser(ceilings, (*fixed, high))
        for _ in range(_HALVINGS):
            trial = self.maximiser(ceilings, (*fixed, (low + high) / 2))
            if self._slope(trial, limit, ceilings, high - low) > 0:
                low = trial[limit]
            else:
                best, high = trial, trial[limit]
        return best

    def _slope(self, multipliers: Floats, limit: int, ceilings: Floats, width: float) -> float:
        """Return a number with the sign of M's slope in one multiplier, with the later ones at
        their best. The subgradient serves for the last multiplier. For an earlier one it is no
        guide, because the later one sits on a kink, so a difference is taken.
        """
        if limit == len(multipliers) - 1:
            return float(self.at(multipliers)[1][limit] - self.limits[limit])
        further = self.maximiser(ceilings, (*multipliers[:limit], multipliers[limit] + width / 8))
        return self.at(further)[0] - self.at(multipliers)[0]
