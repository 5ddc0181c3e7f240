"""Integrates the stocks over one stretch of time, by DOP853 with adaptive steps.

If a rate vanishes like I^b with b < 1, the stock would rest at 0 after it runs out. So b is
measured from the rate, and w = I^(1-b) is integrated:

    dw/dt = (1-b)·I^(-b)·dI/dt.

That passes through 0, which shows an early run-out. If the rate has another branch for a backlog,
the stretch ends there instead. Where a rate has a power of time, such as t^(β-1), the clock s runs
by t = s^p/(s^p + (1-s)^p), which slows it near both ends.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from pyomo_models.common.arrays import Floats
from pyomo_models.equations.nodes import Node

#: Gives an amount from the time and the stocks' levels.
Timed = Callable[[float, Sequence[float]], float]
PRECISION = 1e-11
_MOST_CALLS = 100_000
#: The power p of the slowed clock.
_SLOWING = 5
#: This stands for a level or a time of 0 under a negative power.
NEARLY_ZERO = 1e-200
#: A measured power within this distance of 0 or 1 is taken as exactly 0 or 1.
_NEGLIGIBLE = 1e-6


class UndefinedError(ArithmeticError):
    """An expression has no value."""

    def __init__(self, tree: Node | None, why: str) -> None:
        super().__init__(f"{str(tree)[:80]} {why}" if tree else why)
        self.tree = tree


class StretchRun:
    """The stocks from `start` to `end`, between which no condition on time flips.

    Its own `end` is sooner if a stock under a fractional power runs into a backlog.
    """

    def __init__(
        self, rates: Sequence[Timed], has_power: bool, start: float, end: float, levels: list[float]
    ) -> None:
        """Raises UndefinedError."""
        self._rates, self._has_power = rates, has_power
        self._start, self._width, self.end = start, end - start, end
        self._inside = just_inside(start, end)
        self._slowing = _SLOWING if has_power else 1
        self._calls = 0
        #: The power 1 - b to which each level is raised.
        self._roots = [1.0] * len(rates)
        backlogging = self._choose_roots(levels) if has_power else []

        states = np.array(list(map(_signed_power, levels, self._roots)))
        if not np.isfinite([*states, start, end]).all():
            raise UndefinedError(None, "a stock grows without end")
        scale = np.maximum(np.abs(states), np.abs(self._slopes(0.5, states)))
        tolerance = 0.1 * PRECISION * np.where(scale > 0, scale, scale.max() or 1.0)
        options = {"rtol": PRECISION, "atol": tolerance, "first_step": 0.5, "dense_output": True}
        run_outs = [_RunOut(k) for k in backlogging] or None
        solved = solve_ivp(self._slopes, (0, 1), states, "DOP853", events=run_outs, **options)
        if not solved.success:
            raise UndefinedError(None, "a stock grows without end")

        self._states_at = solved.sol
        self.levels_at = cache(self._levels_at)
        last, largest = solved.y[:, -1], np.abs(solved.y).max(axis=1)
        self.closing, self.peaks = self._levels_of(last), self._levels_of(largest)
        #: The last w of each stock that has one, as a share of its largest.
        self.remainders = {
            k: float(last[k] / (largest[k] or 1.0)) for k, r in enumerate(self._roots) if r < 1
        }
        for k, clocks in zip(backlogging, solved.t_events or (), strict=True):
            if len(clocks):
                share, _ = _slowed(clocks[0], self._slowing)
                self.end = min(start + self._width * share, end)
                # The next stretch starts just below 0, so that it takes the backlog's branch.
                self.closing[k] = -NEARLY_ZERO

    def _choose_roots(self, levels: list[float]) -> list[int]:
        """Set each stock's 1 - b. Return the stocks under a power that may run into a backlog."""
        middle, backlogging = self._start + self._width / 2, []
        for k, rate in enumerate(self._rates):
            above, below = (_power_near_zero(rate, k, middle, levels, side) for side in (1, -1))
            is_fractional = _NEGLIGIBLE < above < 1 - _NEGLIGIBLE
            # A rate that does not vanish below 0 has a branch for a backlog.
            has_backlog = abs(below) < _NEGLIGIBLE
            if is_fractional and (levels[k] > 0 or not has_backlog):
                self._roots[k] = 1 - above
                if has_backlog:
                    backlogging.append(k)
        return backlogging

    def _levels_at(self, time: float) -> list[float]:
        share = min(max((time - self._start) / self._width, 0.0), 1.0)
        clock, _ = _slowed(share, 1 / self._slowing)
        return self._levels_of(self._states_at(clock))

    def _levels_of(self, states: Floats) -> list[float]:
        return list(map(_signed_power, states.tolist(), (1 / root for root in self._roots)))

    def _slopes(self, clock: float, states: Floats) -> list[float]:
        self._calls += 1
        if self._calls > _MOST_CALLS:
            raise UndefinedError(None, "the stocks change too abruptly to be integrated")
        width, (first, last) = self._width, self._inside
        share, speed = _slowed(clock, self._slowing) if self._has_power else (clock, 1.0)
        time = min(max(self._start + width * share, first), last)
        if not self._has_power:
            levels = states.tolist()
            return [width * rate(time, levels) for rate in self._rates]
        pairs = zip(self._levels_of(states), self._roots, strict=True)
        levels = [level if root == 1 else abs(level) or NEARLY_ZERO for level, root in pairs]
        return [
            width * speed * rate(time, levels) * root * level ** (root - 1)
            for rate, root, level in zip(self._rates, self._roots, levels, strict=True)
        ]


class _RunOut(NamedTuple):
    """An event for SciPy, which ends the integration as a state falls through 0."""

    stock: int
    terminal: bool = True
    direction: int = -1

    def __call__(self, clock: float, states: Floats) -> float:
        return float(states[self.stock])


def just_inside(start: float, end: float) -> tuple[float, float]:
    """Return two times at which the conditions are as they are between these two."""
    return start + 1e-14 * abs(start) + NEARLY_ZERO, end - 1e-14 * abs(end)


def _power_near_zero(rate: Timed, k: int, time: float, levels: list[float], side: int) -> float:
    """Return b if stock k's rate goes like |I|^b on one side of 0, or infinity if it has none."""
    try:
        near, nearer = (
            abs(rate(time, [*levels[:k], side * x, *levels[k + 1 :]])) for x in (1e-100, 1e-200)
        )
    except UndefinedError:
        return math.inf
    return math.log(near / nearer) / math.log(1e100) if near and nearer else math.inf


def _signed_power(base: float, exponent: float) -> float:
    return base if exponent == 1 else math.copysign(abs(base) ** exponent, base)


def _slowed(share: float, power: float) -> tuple[float, float]:
    """Return s^p/(s^p + (1-s)^p) and its derivative. The power 1/p gives the inverse."""
    rising, falling = share**power, max(1 - share, 0.0) ** power
    total = rising + falling
    speed = power * rising * falling / (share * (1 - share) * total**2) if 0 < share < 1 else 0.0
    return rising / total, speed
