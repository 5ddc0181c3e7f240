"""Each period's demand as a table, from which it is drawn and its expected shortage is read.

A row holds P(D > x) at the stocks x = low, low + step, …. The expected shortage is its integral,

    E[max(D − x, 0)] = ∫ P(D > y) dy from x on.

Counted demand with a step of 1 is drawn from its row by inversion, which starts from a guide table.
The probabilities of a Poisson or negative binomial demand follow from their ratio

    P(k + 1) / P(k) = (μ·p + k·(1 − p)) / (k + 1),    with p = μ/σ².

Source: Devroye, Non-Uniform Random Variate Generation (1986), sections III.2.4 and X.4.
"""

import math
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.kinds.stochastic.compiling import compilable, compiled
from pyomo_models.kinds.stochastic.demand import COUNTING_FAMILIES, DemandDistribution
from pyomo_models.kinds.stochastic.system import System

#: A Poisson or negative binomial demand has an entry for each unit, if it needs at most this many.
_MOST_UNITS = 4096
#: Any other demand has at most this many entries, or the fewer for the method quick.
_ENTRIES, _QUICK_ENTRIES = 512, 128
_GUIDES = 128
_BELOW_ONE = 1 - 2.0**-53
#: A row runs from this many deviations below the mean to as many above it, and then on for so many
#: times σ²/μ, over which the tail of a skewed demand falls by a factor of e.
_DEVIATIONS, _TAIL_LENGTHS = 7, 20


class DemandTable(NamedTuple):
    low: Floats
    step: Floats
    #: The rows lie end to end. That of a period runs from its start to that of the next period.
    starts: Indices
    exceeds: Floats
    shortage: Floats
    #: Whether a period's demand can be drawn from its row, and where each such search starts.
    is_exact: Flags
    guides: Indices


def tabulate(system: System) -> DemandTable:
    problem, count = system.problem, system.count
    low, sizes = np.empty(count), np.zeros(count + 1, np.intp)
    means = np.array(problem.demands[:count])
    _set_ranges(means, system.variances, low, sizes[1:])
    step, is_exact = np.ones(count), np.ones(count, bool)
    # The periods that follow no ratio get their rows from their distributions.
    rows: dict[int, Floats] = {}
    most = _QUICK_ENTRIES if problem.method == "quick" else _ENTRIES
    for period, size in enumerate(sizes[1:].tolist()):
        is_counting = problem.families[period] in COUNTING_FAMILIES and not problem.chances
        if problem.demands[period] and not (is_counting and size <= _MOST_UNITS):
            demand = system.demand(period)
            low[period], step[period], rows[period] = _row_of(demand, most)
            is_exact[period] = demand.is_certain or (step[period] == 1 and _is_counted(demand))
            sizes[period + 1] = len(rows[period])
    starts = sizes.cumsum()
    exceeds, shortage = np.empty((2, starts[-1]))
    follows_ratio = np.ones(count, bool)
    for period, row in rows.items():
        exceeds[starts[period] : starts[period + 1]] = row
        follows_ratio[period] = False
    guides = np.empty((count, _GUIDES), np.intp)
    table = DemandTable(low, step, starts, exceeds, shortage, is_exact, guides)
    _complete(table, means, system.variances, follows_ratio)
    return table


def draw(
    system: System,
    table: DemandTable,
    random: np.random.Generator,
    shape: tuple[int, int],
    *,
    is_stratified: bool,
) -> Floats:
    """Return the demand of each period (rows) on each path (columns).

    Stratified draws are a Latin hypercube: each period has one path in each of as many equally
    likely ranges. That has the same mean as independent draws, and less variance.
    """
    drawn = random.random(shape)
    if is_stratified:
        _stratify(drawn)
    if _invert(table, drawn):
        return drawn
    for phase in np.flatnonzero(~table.is_exact[: len(drawn)]).tolist():
        alike = drawn[phase :: system.count]
        alike[:] = system.demand(phase).draw(random, alike.shape)
    return drawn


@compilable
def expected_shortages(
    table: DemandTable, phase: int, is_whole: bool, stock: Floats, shortages: Floats
) -> None:
    """Give each path's E[max(D − stock, 0)], by interpolation."""
    low, step = table.low[phase], table.step[phase]
    first, end = table.starts[phase], table.starts[phase + 1]
    shortage, exceeds = table.shortage[first:end], table.exceeds[first:end]
    highest, per_unit = (end - first - 1) * step, 1 / step
    if is_whole and step == 1:
        # Whole units need no interpolation. Only the loop that looks them up is not vectorised.
        for path in range(len(stock)):
            shortages[path] = min(max(stock[path] - low, 0.0), highest)
        for path in range(len(stock)):
            shortages[path] = shortage[np.uint32(shortages[path])]
        if low:
            for path in range(len(stock)):
                shortages[path] += max(low - stock[path], 0.0)
        return
    for path in range(len(stock)):
        above = min(max(stock[path] - low, 0.0), highest)
        # An unsigned index saves the test for a negative one.
        index = np.uint32(above * per_unit)
        within = shortage[index] - (above - index * step) * exceeds[index]
        shortages[path] = within + max(low - stock[path], 0.0)


def _is_counted(demand: DemandDistribution) -> bool:
    return demand.is_whole or bool(demand.chances) or demand.family in COUNTING_FAMILIES


def _row_of(demand: DemandDistribution, most: int) -> tuple[float, float, Floats]:
    """Return the low end, the step and P(D > x), which is taken at the middle of each step."""
    if demand.is_certain:
        return demand.expected, 1.0, np.zeros(1)
    if demand.chances:
        return 0.0, 1.0, demand.exceeds(np.arange(len(demand.chances), dtype=float))
    low, high = _range_of(demand.mean, demand.variance)
    if demand.family == "normal":
        high = demand.mean + _DEVIATIONS * demand.sd
    step = (high - low) / most
    if _is_counted(demand):
        low, step = math.floor(low), math.ceil(step)
    middles = np.arange(low + step / 2, high + 2 * step, step)
    return low, step, demand.exceeds(middles - 0.5)


@compilable
def _range_of(mean: float, variance: float) -> tuple[float, float]:
    if not mean:
        return 0.0, 0.0
    reach = _DEVIATIONS * math.sqrt(variance)
    return max(mean - reach, 0.0), mean + reach + _TAIL_LENGTHS * variance / mean


@compiled
def _set_ranges(means: Floats, variances: Floats, lows: Floats, sizes: Indices) -> None:
    """Give the first unit of each period's row, and the number of units in it."""
    for period in range(len(means)):
        low, high = _range_of(means[period], variances[period])
        lows[period] = math.floor(low)
        sizes[period] = min(high - lows[period], _MOST_UNITS) + 1


@compiled
def _complete(table: DemandTable, means: Floats, variances: Floats, follows_ratio: Flags) -> None:
    for period in range(len(means)):
        first, end = table.starts[period], table.starts[period + 1]
        exceeds, shortage = table.exceeds[first:end], table.shortage[first:end]
        if follows_ratio[period]:
            _fill_by_ratio(exceeds, table.low[period], means[period], variances[period])
        exceeds[-1] = total = 0.0
        for index in range(len(exceeds) - 1, -1, -1):
            total += table.step[period] * exceeds[index]
            shortage[index] = total
        index = 0
        for guide in range(_GUIDES - 1, -1, -1):
            while exceeds[index] > (guide + 1) / _GUIDES:
                index += 1
            table.guides[period, guide] = first + index


@compilable
def _fill_by_ratio(exceeds: Floats, low: float, mean: float, variance: float) -> None:
    success = mean / variance if variance > mean else 1.0
    # The row first holds the probabilities, up to a factor.
    weight, total = 1.0, 0.0
    for index in range(len(exceeds)):
        exceeds[index] = weight
        total += weight
        units = low + index
        weight *= (mean * success + units * (1 - success)) / (units + 1)
    above, scale = 0.0, 1 / total
    for index in range(len(exceeds) - 1, -1, -1):
        exceeds[index], above = above, above + exceeds[index] * scale


@compiled
def _stratify(uniform: Floats) -> None:
    """Shuffle the ranges by the leading digits of each number, and place it in one by the rest."""
    paths = uniform.shape[1]
    for row in uniform:
        for path in range(paths):
            scaled = row[path] * (path + 1)
            other = np.uint32(scaled)
            row[path] = row[other]
            row[other] = min((path + scaled - other) / paths, _BELOW_ONE)


@compiled
def _invert(table: DemandTable, drawn: Floats) -> bool:
    """Turn each uniform u into the least k with P(D > k) ≤ u. Return whether none is left over."""
    is_complete = True
    for period in range(len(drawn)):
        phase = period % len(table.low)
        if not table.is_exact[phase]:
            is_complete = False
            continue
        row, guides = drawn[period], table.guides[phase]
        offset = table.low[phase] - table.starts[phase]
        for path in range(len(row)):
            index = np.uint32(guides[np.uint32(row[path] * _GUIDES)])
            # The first step needs no branch, and after it most searches are at their end.
            index += np.uint32(table.exceeds[index] > row[path])
            while table.exceeds[index] > row[path]:
                index += np.uint32(1)
            row[path] = offset + index
    return is_complete
