"""Integrates dI/dt = -hazard·I - outflow by classical Runge-Kutta, on many spans of time at once.

The equation is linear, so its solution is I(t) = I(0)·U(t) - W(t). U is one unit that only decays,
and W is the deficit that the outflow builds up from nothing. Both are stepped, so that any opening
stock follows without stepping again. The step is halved until the totals settle, and Richardson
extrapolation removes most of the error that is left.

Reference: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, chapter II.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats, Indices

FIRST_STEPS, _MOST_STEPS = 8, 2**16
#: The estimated error before extrapolation, which then removes nearly all of it.
TOLERANCE = 1e-8
_BLOCK = 20_000


class Rates(NamedTuple):
    """The rates at evenly spaced points of a span's own clock, which runs from 0 to 1."""

    #: The time that passes for each unit of that clock.
    pace: Floats
    hazard: Floats
    outflow: Floats
    holding_cost: Floats


class Response(NamedTuple):
    """Each span's totals. The `unit` fields are per unit of opening stock."""

    unit_left: Floats
    unit_area: Floats
    unit_holding: Floats
    unit_decayed: Floats
    deficit: Floats
    deficit_area: Floats
    deficit_holding: Floats
    deficit_decayed: Floats
    outflow: Floats
    #: The integral over time of the outflow so far.
    outflow_area: Floats

    def left(self, opening: Floats) -> Floats:
        return opening * self.unit_left - self.deficit

    def needed(self, closing: Floats | float = 0.0) -> Floats:
        """The opening stock that leaves `closing` at the end."""
        return (closing + self.deficit) / np.maximum(self.unit_left, 1e-300)

    def then(self, later: "Response", its_length: Floats) -> "Response":
        """Combine this span and the next one into one."""
        per_unit = later.unit_totals
        totals = (
            self.unit_left * later.unit_left,
            *(self.unit_totals + self.unit_left * per_unit),
            self.deficit * later.unit_left + later.deficit,
            *(self.deficit_totals + self.deficit * per_unit + later.deficit_totals),
            self.outflow + later.outflow,
            self.outflow_area + self.outflow * its_length + later.outflow_area,
        )
        return Response._make(totals)

    def totals(self, opening: Floats) -> Floats:
        """∫ stock, ∫ holding cost and the units decayed, as three rows."""
        return opening * self.unit_totals - self.deficit_totals

    @property
    def unit_totals(self) -> Floats:
        return np.array([self.unit_area, self.unit_holding, self.unit_decayed])

    @property
    def deficit_totals(self) -> Floats:
        return np.array([self.deficit_area, self.deficit_holding, self.deficit_decayed])


def step_through(rates: Callable[[Indices, Floats], Rates], lengths: Floats) -> Response:
    """Step every span of nonzero length, halving the step until its totals settle."""
    totals = np.zeros((len(Response._fields), len(lengths)))
    totals[0] = 1.0
    todo, steps = np.flatnonzero(lengths > 0), FIRST_STEPS
    coarse = _run(rates, todo, steps)
    while len(todo):
        steps *= 2
        fine = _run(rates, todo, steps)
        # The method has order 4, so halving the step cuts the error by 2⁴.
        error = (fine - coarse) / 15
        totals[:, todo] = fine + error
        size = np.abs(fine)
        # Stock that only waits, and has nearly all decayed, needs no relative accuracy.
        size[0] += np.where(Response(*fine).deficit == 0, 1e-5, 0.0)
        settled = np.all(np.abs(error) <= TOLERANCE * size, axis=0) & np.isfinite(size.sum(axis=0))
        if steps >= _MOST_STEPS:
            totals[:, todo[~np.all(np.abs(error) <= 1e3 * TOLERANCE * size, axis=0)]] = np.nan
            break
        todo, coarse = todo[~settled], fine[:, ~settled]
    return Response(*totals)


def _run(rates: Callable[[Indices, Floats], Rates], spans: Indices, steps: int) -> Floats:
    clock = np.linspace(0.0, 1.0, 2 * steps + 1)[:, None]
    stride = max(1, _BLOCK // steps)
    blocks = [
        _runge_kutta(rates(spans[first : first + stride], clock), steps)
        for first in range(0, len(spans), stride)
    ]
    return np.hstack([np.empty((len(Response._fields), 0)), *blocks])


def _runge_kutta(rates: Rates, steps: int) -> Floats:
    dt = rates.pace / steps
    decay, drain = rates.hazard * dt, rates.outflow * dt
    k0, km, _ = _stages(decay)
    d0, dm, d1 = _stages(drain)
    # The stock at stage i of a step is a_i × (the stock at the step's start) - b_i.
    a2 = 1 - k0 / 2
    a3 = 1 - km * a2 / 2
    a4 = 1 - km * a3
    b2 = d0 / 2
    b3 = (dm - km * b2) / 2
    b4 = dm - km * b3
    a_middle, b_middle = 2 * (a2 + a3), 2 * (b2 + b3)

    def quadrature(weight: Floats) -> tuple[Floats, Floats]:
        """Return each step's integral of weight × stock, as the two coefficients of a and b."""
        w0, wm, w1 = _stages(weight)
        return (w0 + wm * a_middle + w1 * a4) / 6, (wm * b_middle + w1 * b4) / 6

    weights = [quadrature(weight) for weight in (dt, rates.holding_cost * dt, decay)]
    drained = (d0 + 4 * dm + d1) / 6
    unit_decayed, deficit_decayed = weights[-1]
    unit = np.cumprod(1 - unit_decayed, axis=0)
    deficit = unit * np.cumsum((drained - deficit_decayed) / np.maximum(unit, 1e-300), axis=0)
    outflow = np.cumsum(drained, axis=0)
    unit_before, deficit_before = _before(unit, 1.0), _before(deficit, 0.0)
    t0, tm, t1 = _stages(dt)
    outflow_area = _before(outflow, 0.0) * (t0 + 4 * tm + t1) + tm * (d0 + dm) + t1 * dm
    return np.array(
        [
            unit[-1],
            *(_total(unit_before * a) for a, _ in weights),
            deficit[-1],
            *(_total(deficit_before * a + b) for a, b in weights),
            outflow[-1],
            _total(outflow_area) / 6,
        ]
    )


def _stages(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the values at the start, the middle and the end of each step."""
    return values[:-1:2], values[1::2], values[2::2]


def _before(after: Floats, first: float) -> Floats:
    return np.vstack([np.full_like(after[:1], first), after[:-1]])


def _total(values: Floats) -> Floats:
    # sum() orders its additions by the array's shape, so its last digit would vary with the batch.
    return np.cumsum(values, axis=0)[-1]
