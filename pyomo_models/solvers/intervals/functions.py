"""The functions of one variable, each with its range over an interval.

A range covers the part of the interval on which the function is defined.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.solvers.intervals.arithmetic import ROUNDING, TINY, Intervals, outward


class Function(ABC):
    @property
    def domain_start(self) -> float:
        """The least argument at which the function is defined, or has a pole."""
        return -math.inf

    @abstractmethod
    def value(self, x: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, x: Floats) -> Floats: ...

    @abstractmethod
    def range_over(self, x: Intervals) -> Intervals:
        """Enclose the values on intervals that lie in the domain."""

    def bends_one_way(self, x: Intervals) -> Flags | bool:
        """Flag the intervals on which the function is convex throughout, or concave throughout."""
        return True


@dataclass(frozen=True)
class Exponential(Function):
    def value(self, x: Floats) -> Floats:
        return np.exp(x)

    def slope(self, x: Floats) -> Floats:
        return np.exp(x)

    def range_over(self, x: Intervals) -> Intervals:
        found = outward(np.exp(x.lower), np.maximum(np.exp(x.upper), TINY))
        # Rounding must not carry an end past 1, or a divisor such as 1 - exp(-r·T) loses its sign.
        return found.intersected(np.where(x.lower >= 0, 1, 0), np.where(x.upper <= 0, 1, np.inf))


@dataclass(frozen=True)
class Logarithm(Function):
    @property
    def domain_start(self) -> float:
        return 0.0

    def value(self, x: Floats) -> Floats:
        return np.log(x)

    def slope(self, x: Floats) -> Floats:
        return 1 / x

    def range_over(self, x: Intervals) -> Intervals:
        return outward(np.log(x.lower), np.log(x.upper))


@dataclass(frozen=True)
class Power(Function):
    """A constant power other than 0. Division is the power -1."""

    exponent: float

    @property
    def domain_start(self) -> float:
        return -math.inf if self.exponent.is_integer() else 0.0

    def value(self, x: Floats) -> Floats:
        return x**self.exponent

    def slope(self, x: Floats) -> Floats:
        # Only an even power bends one way on both sides of 0, and it is level there.
        return np.where(x == 0, 0.0, self.exponent * self.value(x) / x)

    def range_over(self, x: Intervals) -> Intervals:
        """Take the hull of the ranges over the positive part and over the negative part."""
        least, most = self._over_sizes(np.maximum(x.lower, 0.0), np.maximum(x.upper, 0.0))
        has_negative = x.lower < 0
        if has_negative.any():
            low, high = self._over_sizes(np.maximum(-x.upper, 0.0), np.maximum(-x.lower, 0.0))
            if self.exponent % 2:
                low, high = -high, -low
            has_positive = x.upper > 0
            low = np.where(has_positive, np.minimum(low, least), low)
            high = np.where(has_positive, np.maximum(high, most), high)
            least, most = np.where(has_negative, low, least), np.where(has_negative, high, most)
        return outward(least, most)

    def _over_sizes(self, smallest: Floats, largest: Floats) -> tuple[Floats, Floats]:
        if self.exponent < 0:
            smallest, largest = largest, smallest
        # The absolute value turns -0 into 0, whose reciprocal is positive.
        return self.value(np.abs(smallest)), np.maximum(self.value(np.abs(largest)), TINY)

    def bends_one_way(self, x: Intervals) -> Flags | bool:
        is_convex = self.exponent > 0 and self.exponent % 2 == 0
        return is_convex or (x.lower >= 0) | (x.upper <= 0)


@dataclass(frozen=True)
class Sine(Function):
    """sin x, or cos x if it is shifted by a quarter of a turn."""

    is_shifted: bool = False

    def value(self, x: Floats) -> Floats:
        return np.cos(x) if self.is_shifted else np.sin(x)

    def slope(self, x: Floats) -> Floats:
        return -np.sin(x) if self.is_shifted else np.cos(x)

    def range_over(self, x: Intervals) -> Intervals:
        first, last = self.value(x.lower), self.value(x.upper)
        lower = np.where(self._may_pass(x, 0.75), -1.0, np.minimum(first, last))
        upper = np.where(self._may_pass(x, 0.25), 1.0, np.maximum(first, last))
        return outward(lower, upper)

    def bends_one_way(self, x: Intervals) -> Flags:
        return ~(self._may_pass(x, 0.0) | self._may_pass(x, 0.5))

    def _may_pass(self, x: Intervals, phase: float) -> Flags:
        """Flag the intervals that may hold this share of a turn, plus any whole number of turns."""
        offset = 0.25 * self.is_shifted - phase
        doubt = ROUNDING * (1 + np.abs(x.lower) + np.abs(x.upper))
        first, last = x.lower / math.tau + offset - doubt, x.upper / math.tau + offset + doubt
        return np.floor(last) >= np.ceil(first)


@dataclass(frozen=True)
class SignOfPower(Function):
    """The sign of x^y for an unknown y. It is 1 unless x is negative."""

    def value(self, x: Floats) -> Floats:
        return np.ones_like(x)

    def slope(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def range_over(self, x: Intervals) -> Intervals:
        return Intervals(np.where(x.lower < 0, -1.0, 1.0), np.ones_like(x.upper))

    def bends_one_way(self, x: Intervals) -> Flags:
        return x.lower >= 0
