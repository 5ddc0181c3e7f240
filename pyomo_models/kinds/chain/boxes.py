"""A Lagrangian lower bound on a chain's cost, over a box of cycles T and shipping rates R.

`decomposition.py` states the relaxation. For any multipliers λ and μ_i, the sum of each buyer's and
the vendor's least relaxed cost within the box is a lower bound. The vendor's cost is concave in R,
so its minimum lies at an end of the range of R.

The multipliers are chosen so that the bound's error shrinks with the square of the box's width. λ
is the slope of the secant of the vendor's cost in R. μ_i cancels the slope of buyer i's cost in log
T, which is estimated from the approximation

    B_i(τ) ≈ order_cost_i/τ + carrying_i·τ,    τ = T/n_i.

Each buyer is solved for a few ranges of n_i. A range whose cost alone lifts the bound above the
incumbent's is removed from the box.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.kinds.chain.decomposition import Decomposition, RelaxedBuyers, geometric_mean
from pyomo_models.nonlinear.coroutines import Search, concurrently, solve_families
from pyomo_models.nonlinear.subproblem import FamilyOptima, Interval

#: If the ends of the range of T differ by more than this factor, every n_i is left continuous.
_WIDE = 1.35
#: The most counts of one buyer that are solved one by one.
_MOST_SINGLES = 4
_BUYERS_AT_ONCE = 20_000


@dataclass
class Box:
    """A node of the branch and bound. Its arrays have an entry for each buyer.

    Children share their parent's arrays, so an array is replaced and never changed in place.
    """

    cycles: Interval
    rates: Interval
    #: The range of counts that each buyer may still take.
    fewest: Floats
    most: Floats
    #: Each buyer's carrying_i and stock share, as estimated at its last solution.
    carrying: Floats
    shares: Floats
    bound: float = 0.0
    #: How far the vendor's cost lies above its secant, in the middle of the range of R.
    secant_error: float = 0.0
    #: The counts that the relaxed buyers chose, and the total rate that they would draw.
    choices: Floats | None = None
    drawn: float = 0.0

    @property
    def cycle(self) -> float:
        return geometric_mean(self.cycles)

    @property
    def is_wide(self) -> bool:
        shortest, longest = self.cycles
        return longest > _WIDE * shortest


class _CountRanges(NamedTuple):
    """Each buyer's counts, cut into a few ranges. There is a row for each buyer."""

    low: Floats
    high: Floats
    #: The ranges that are not empty.
    exist: Flags


def bound_by_vendor(decomposition: Decomposition, boxes: list[Box]) -> Search[None]:
    """Raise each box's bound to the vendor's own least cost, which rules out long cycles."""
    families = [decomposition.vendors(box.cycles, box.rates) for box in boxes]
    for box, vendor in zip(boxes, (yield from solve_families(families)), strict=True):
        box.bound = max(box.bound, float(_vendors_least(vendor).min()))


def bound_boxes(
    decomposition: Decomposition, boxes: list[Box], cutoff: float, lowest_multiplier: float
) -> Search[None]:
    """Raise each box's bound, and narrow its counts to those that could beat `cutoff`."""
    stride = max(1, _BUYERS_AT_ONCE // len(decomposition.shapes))
    for first in range(0, len(boxes), stride):
        some = boxes[first : first + stride]
        yield from concurrently(
            [_bound(decomposition, box, cutoff, lowest_multiplier) for box in some]
        )


def _bound(
    decomposition: Decomposition, box: Box, cutoff: float, lowest_multiplier: float
) -> Search[None]:
    secant = yield from _vendors_secant(decomposition, box)
    # A very negative λ would pay the buyers to let goods spoil, and so ruin the bound.
    rate_multiplier = secant if secant > lowest_multiplier else lowest_multiplier
    order_cost = decomposition.columns["order_cost"]
    best_cycles = _economic_cycles(order_cost, box.carrying)
    ranges = _count_ranges(box, best_cycles)
    cycle_multipliers = _cycle_multipliers(box, ranges, best_cycles, order_cost)

    owners, slots = np.nonzero(ranges.exist)
    wanted = RelaxedBuyers(
        buyers=owners,
        fewest=ranges.low[owners, slots],
        most=ranges.high[owners, slots],
        delivery_cycles=best_cycles[owners],
        shares=box.shares[owners],
        cycle_multipliers=cycle_multipliers[owners],
    )
    families = decomposition.buyers(wanted, box.cycles, rate_multiplier)
    vendors = decomposition.vendors(
        box.cycles, box.rates, rate_multiplier, float(cycle_multipliers.sum())
    )
    vendor, *answers = yield from solve_families([vendors, *(family for _, family in families)])

    def by_range(name: str, fill: float) -> Floats:
        """Gather one figure of the answers, by buyer and by range."""
        table = np.full(ranges.exist.shape, fill)
        for (members, _), optima in zip(families, answers, strict=True):
            figures = {
                "value": _least(optima),
                "slope": optima.slopes["vendor_cycle"],
                **optima.solution,
            }
            table[owners[members], slots[members]] = figures.get(name, fill)
        return table

    values = by_range("value", np.inf)
    least = values.min(axis=1)
    bound = math.inf if np.inf in least else float(least.sum() + _vendors_least(vendor).min())
    box.bound = max(box.bound, bound)
    if not -math.inf < bound < cutoff:
        return
    may_win = bound + (values - least[:, None]) < cutoff
    box.fewest = np.where(may_win, ranges.low, np.inf).min(axis=1)
    box.most = np.where(may_win, ranges.high, 0).max(axis=1)

    chosen = np.arange(len(least)), values.argmin(axis=1)
    box.choices = by_range("deliveries", 1.0)[chosen]
    box.shares = by_range("stock_share", 1.0)[chosen]
    box.drawn = float(by_range("supply_rate", 1.0)[chosen].sum())
    # The relaxed cost's slope in log T is -order_cost/τ + carrying·τ + μ, which gives `carrying`.
    tau = by_range("cycle_length", 1.0)[chosen]
    slope = by_range("slope", 1.0)[chosen] * by_range("vendor_cycle", 1.0)[chosen]
    box.carrying = (slope - cycle_multipliers + order_cost / tau) / tau


def _vendors_secant(decomposition: Decomposition, box: Box) -> Search[float]:
    """Return the slope of the vendor's cost across the box's rates, and set its `secant_error`."""
    slowest, fastest = box.rates
    family = decomposition.vendors(
        (box.cycle, box.cycle), (slowest, (slowest + fastest) / 2, fastest)
    )
    (probes,) = yield from solve_families([family._replace(axes={})])
    low, middle, high = _vendors_least(probes).tolist()
    box.secant_error = middle - (low + high) / 2
    return (high - low) / (fastest - slowest)


def _economic_cycles(order_cost: Floats, carrying: Floats) -> Floats:
    """Return the τ that minimises order_cost/τ + carrying·τ, kept positive and finite."""
    cycles = np.sqrt(order_cost / np.maximum(carrying, 1e-200)) + 1e-100
    return np.where(carrying > 0, cycles, 1e100)


def _count_ranges(box: Box, best_cycles: Floats) -> _CountRanges:
    """Give each likely count a range of its own, and the counts below and above them one each."""
    shortest, longest = box.cycles
    first = np.clip(np.floor(shortest / best_cycles), box.fewest, box.most)
    last = np.clip(np.ceil(longest / best_cycles), box.fewest, box.most)
    # Where too many counts are likely, the lower range takes them all.
    is_one_range = box.is_wide | (last - first >= _MOST_SINGLES)
    first = np.where(is_one_range, box.most + 1, first)
    last = np.where(is_one_range, box.most, last)
    singles = first[:, None] + np.arange(_MOST_SINGLES)
    low = np.column_stack([box.fewest, singles, last + 1])
    high = np.column_stack([first - 1, np.minimum(singles, last[:, None]), box.most])
    return _CountRanges(low, high, low <= high)


def _cycle_multipliers(
    box: Box, ranges: _CountRanges, best_cycles: Floats, order_cost: Floats
) -> Floats:
    """Return each μ_i.

    It is 0 if the buyer's likeliest count is continuous, as T then has no effect.
    """
    wanted = (box.cycle / best_cycles)[:, None]
    low, high = np.maximum(ranges.low, 1), np.maximum(ranges.high, 1)
    distance = np.where(ranges.exist, np.maximum(low / wanted, wanted / high), np.inf)
    nearest = np.arange(len(wanted)), distance.argmin(axis=1)
    tau = box.cycle / low[nearest]
    is_single = (low == high)[nearest] & (not box.is_wide)
    return np.where(is_single, order_cost / tau - box.carrying * tau, 0.0)


def _least(optima: FamilyOptima) -> Floats:
    """Return the values as lower bounds. A subproblem on which the solver failed bounds nothing."""
    return np.where(optima.failed, -np.inf, optima.value)


def _vendors_least(optima: FamilyOptima) -> Floats:
    """Do the same for the vendor, which can ship any rate, so that "infeasible" is a failure
    too.
    """
    return np.where(np.isinf(optima.value), -np.inf, _least(optima))
