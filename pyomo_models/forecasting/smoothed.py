"""The smoother's forecast as it stands on one morning: of one series, and of all.

mean_k = max(level + deviation·FADING^k, 0) · factor_k · holiday_k · lift_k
variance_k = mean_k · dispersion · (1 + growth·k) · (1 − ρ + ρ·lift_k) + mean_k² · doubt_k

The lift is the drivers' factor, and the doubt is the variance of its logarithm.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, TypeVar

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.drivers import Lifts

Lift = TypeVar("Lift", float, Floats)

#: A departure from the level shrinks by this factor in each period.
FADING = 0.75
#: This is ρ. The rest of the variance is that of the customers' arrivals.
_PROPORTIONAL_SHARE = 0.5
#: A stated demand is taken to have this squared variation, beside that of the arrivals.
_NEW_VARIATION = 0.06
#: Forecasts are rounded to this many significant digits, so that what is written is what was used.
_DIGITS = 4
#: The powers of ten, and the scale that keeps those digits of a value below each one.
_DECADES = [float(f"1e{power}") for power in range(-9, _DIGITS)]
_SCALES = [10 ** (_DIGITS - power) for power in range(-9, _DIGITS)] + [1]


def is_like_poisson(mean: Floats | float, dispersion: Floats | float) -> Flags:
    """Whether counted demand is taken to vary at least as much as Poisson arrivals do.

    A smaller dispersion is believed only if it is far smaller, and the item sells in most periods.
    """
    return np.logical_or(dispersion > 0.6, mean < 0.8)


def lifted_dispersion(lift: Lift) -> Lift:
    """Return the factor by which a lift multiplies the dispersion."""
    return 1 - _PROPORTIONAL_SHARE + _PROPORTIONAL_SHARE * lift


class SmoothedSeries(NamedTuple):
    """One series' forecast. Period 0 is today."""

    level: float
    #: Today's departure from the level, which fades.
    deviation: float
    #: The seasonal factors from today on, which repeat. A closed day has 0.
    factors: tuple[float, ...]
    #: The further factors of the holidays to come, by period.
    holidays: Mapping[int, float]
    #: Today's variance over its mean, and the share by which that grows with each period.
    dispersion: float
    growth: float
    is_weighed: bool
    has_sold: bool
    #: This series' column of the drivers' tables, from today on.
    lifts: Lifts | None = None
    observed: float = math.inf
    idle: float = 0.0
    last_level: float = 0.0

    def closed_periods(self, count: int) -> list[int]:
        closed = {
            period for period, factor in self.holidays.items() if not factor and period < count
        }
        if self.lifts:
            closed.update(np.flatnonzero(self.lifts.factor[:count] == 0).tolist())
        return sorted(closed)

    def has_events(self, count: int) -> bool:
        if self.lifts and (self.lifts.factor[:count] != self.lifts.factor[-1]).any():
            return True
        return any(self.holidays.get(period, 1.0) != 1 for period in range(count))

    def without_sales(self) -> Self:
        lifts = self.lifts and Lifts(1.0 * (self.lifts.factor > 0), 0 * self.lifts.doubt)
        empty = self._replace(level=0.0, deviation=0.0, observed=0.0, idle=math.inf, last_level=0.0)
        return empty._replace(has_sold=False, is_weighed=False, lifts=lifts)

    def started_from(self, prior: Self | float, share: float, *, is_afresh: bool) -> Self:
        if isinstance(prior, SmoothedSeries):
            # Its level holds its own past promotions, which this item does not have.
            scale = prior._ordinary_lift / self._ordinary_lift
            level, deviation = scale * prior.level, scale * prior.deviation
            factors, dispersion = prior.factors, prior.dispersion
        else:
            level, deviation, factors = prior / self._ordinary_lift, 0.0, self.factors
            dispersion = 1 + _NEW_VARIATION * level
        own = self._replace(level=0.0, deviation=0.0) if is_afresh else self

        def mixed(theirs: float, ours: float) -> float:
            return share * theirs + (1 - share) * ours

        is_alone = is_afresh or not self.has_sold
        return self._replace(
            level=mixed(level, own.level),
            deviation=mixed(deviation, own.deviation),
            factors=tuple(map(mixed, factors, self.factors)),
            dispersion=dispersion if is_alone else mixed(dispersion, self.dispersion),
            is_weighed=self.is_weighed or (is_alone and getattr(prior, "is_weighed", False)),
        )

    @property
    def _ordinary_lift(self) -> float:
        return (float(self.lifts.factor[-1]) or 1.0) if self.lifts else 1.0

    def means(self, count: int) -> list[float]:
        means = map(self._mean, range(count))
        if self.lifts:
            means = map(operator.mul, means, _continued(self.lifts.factor, count))
        return [_rounded(mean, round) for mean in means]

    def deviations(self, means: list[float], *, is_weighed: bool) -> list[float]:
        """Return the standard deviations around these means, of which the first is today's."""
        dispersion = self.dispersion
        if not is_weighed and is_like_poisson(self.level, dispersion):
            dispersion = max(dispersion, 1.0)
        variances = [mean * dispersion * (1 + self.growth * k) for k, mean in enumerate(means)]
        if self.lifts:
            lifts, doubts = (_continued(table, len(means)) for table in self.lifts)
            # A small lift does not make counted demand vary less than Poisson arrivals do.
            least = min(dispersion, not is_weighed)
            variances = [
                max(variance * lifted_dispersion(lift) + mean**2 * doubt, least * mean)
                for variance, mean, lift, doubt in zip(variances, means, lifts, doubts, strict=True)
            ]
        # Rounding down could make a Poisson demand look narrower than one.
        return [_rounded(math.sqrt(variance), math.ceil) for variance in variances]

    def _mean(self, period: int) -> float:
        level = max(self.level + self.deviation * FADING**period, 0.0)
        return level * self.factors[period % len(self.factors)] * self.holidays.get(period, 1.0)


class SmoothedForecast(NamedTuple):
    """The fields of `SmoothedSeries` for all series, which are the last axis of each array."""

    level: Floats
    deviation: Floats
    factors: Floats
    holidays: Mapping[int, Floats]
    dispersion: Floats
    growth: Floats
    is_weighed: Flags
    has_sold: Flags
    observed: Floats
    idle: Floats
    last_level: Floats
    lifts: Lifts | None = None

    def of(self, series: int) -> SmoothedSeries:
        return SmoothedSeries(
            level=float(self.level[series]),
            deviation=float(self.deviation[series]),
            factors=tuple(self.factors[:, series].tolist()),
            holidays={period: float(own[series]) for period, own in self.holidays.items()},
            dispersion=float(self.dispersion[series]),
            growth=float(self.growth[series]),
            is_weighed=bool(self.is_weighed[series]),
            has_sold=bool(self.has_sold[series]),
            observed=float(self.observed[series]),
            idle=float(self.idle[series]),
            last_level=float(self.last_level[series]),
            lifts=self.lifts and Lifts(*(table[:, series] for table in self.lifts)),
        )


def _continued(values: Floats, count: int) -> list[float]:
    """Return so many values, with the last one repeated if there are fewer."""
    return values[:count].tolist() + [float(values[-1])] * (count - len(values))


def _rounded(value: float, to_whole: Callable[[float], int]) -> float:
    if value < 1e-9:
        return 0.0
    scale = _SCALES[bisect_right(_DECADES, value)]
    return to_whole(value * scale) / scale
