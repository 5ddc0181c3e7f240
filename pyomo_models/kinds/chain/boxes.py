"""A lower bound on a chain's cost over a box of cycles T and shipping rates R.

Only T and R tie the buyers to each other. Let every buyer choose its own T in the box, and
charge it λ for each unit of rate and μ_i for each unit of log T; credit the vendor with the
same charges. For any prices, the sum of everyone's least cost is a lower bound, as the charges
cancel when all agree. The vendor's cost is concave in R, so its least is at an end of the box.
With λ the vendor's secant slope and μ_i minus the buyer's own slope, the bound's error shrinks
with the square of the box.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Flags, Floats
from pyomo_models.kinds.chain.decomposition import Decomposition
from pyomo_models.nonlinear.coroutines import Search, concurrently
from pyomo_models.nonlinear.subproblem import FamilyOptima, Interval

#: In a box whose ends differ by more than this factor, whole counts would gain little.
_WIDE = 1.35
_MOST_SINGLES = 4
_BUYERS_AT_ONCE = 20_000


@dataclass
class Box:
    """Its arrays have an entry for each buyer. They are replaced, and never changed."""

    cycles: Interval
    rates: Interval
    #: The counts that each buyer may still take here.
    fewest: Floats
    most: Floats
    #: Near its last answer a buyer costs about order_cost/τ + growth·τ, at this stock share.
    growth: Floats
    shares: Floats
    bound: float = 0.0
    #: How far the vendor's cost rises above its secant in R.
    sag: float = 0.0
    #: What the buyers chose, and the rate that they would then draw.
    choices: Floats | None = None
    drawn: float = 0.0

    @property
    def cycle(self) -> float:
        return math.sqrt(self.cycles[0] * self.cycles[1])

    @property
    def is_wide(self) -> bool:
        return self.cycles[1] > _WIDE * self.cycles[0]


class _Options(NamedTuple):
    """Each buyer's range of counts, cut into a few parts of which some are empty."""

    low: Floats
    high: Floats
    exist: Flags


def bound_by_vendor(decomposition: Decomposition, boxes: list[Box]) -> Search[None]:
    """Raise each box's bound to the vendor's own least cost. That alone rules long cycles out."""
    ends = yield [decomposition.vendors(box.cycles, box.rates) for box in boxes]
    for box, vendor in zip(boxes, ends, strict=True):
        box.bound = max(box.bound, float(_vendors_least(vendor).min()))


def bound_boxes(
    decomposition: Decomposition, boxes: list[Box], cutoff: float, lowest_price: float
) -> Search[None]:
    """Raise each box's bound, and narrow its counts to those that could beat `cutoff`."""
    stride = max(1, _BUYERS_AT_ONCE // len(decomposition.shapes))
    for first in range(0, len(boxes), stride):
        some = boxes[first : first + stride]
        yield from concurrently([_bound(decomposition, box, cutoff, lowest_price) for box in some])


def _bound(
    decomposition: Decomposition, box: Box, cutoff: float, lowest_price: float
) -> Search[None]:
    rates = (box.rates[0], sum(box.rates) / 2, box.rates[1])
    (probes,) = yield [decomposition.vendors((box.cycle, box.cycle), rates)._replace(axes={})]
    low, middle, high = _vendors_least(probes).tolist()
    secant, box.sag = (high - low) / (box.rates[1] - box.rates[0]), middle - (low + high) / 2
    # A steeply negative price would pay the buyers to spoil goods, and ruin the bound.
    rate_price = secant if secant > lowest_price else lowest_price

    order_cost = decomposition.columns["order_cost"]
    best_cycles = np.where(
        box.growth > 0, np.sqrt(order_cost / np.maximum(box.growth, 1e-200)) + 1e-100, 1e100
    )
    options = _options(box, best_cycles)
    cycle_prices = _cycle_prices(box, options, best_cycles, order_cost)
    owners, slots = np.nonzero(options.exist)
    counts = options.low[owners, slots], options.high[owners, slots]
    guesses = best_cycles[owners], box.shares[owners]
    groups = decomposition.buyers(
        owners, box.cycles, counts, guesses, (rate_price, cycle_prices[owners])
    )
    vendors = decomposition.vendors(box.cycles, box.rates, (rate_price, float(cycle_prices.sum())))
    vendor, *answers = yield [vendors, *(family for _, family in groups)]

    def gathered(of: str, fill: float) -> Floats:
        table = np.full(options.exist.shape, fill)
        for (members, _), bests in zip(groups, answers, strict=True):
            figures = {
                "value": _least(bests),
                "slope": bests.slopes["vendor_cycle"],
                **bests.solution,
            }
            table[owners[members], slots[members]] = figures.get(of, fill)
        return table

    values = gathered("value", np.inf)
    least = values.min(axis=1)
    bound = math.inf if np.inf in least else float(least.sum() + _vendors_least(vendor).min())
    box.bound = max(box.bound, bound)
    if not -math.inf < bound < cutoff:
        return
    is_alive = bound + (values - least[:, None]) < cutoff
    box.fewest = np.where(is_alive, options.low, np.inf).min(axis=1)
    box.most = np.where(is_alive, options.high, 0).max(axis=1)
    chosen = np.arange(len(least)), values.argmin(axis=1)
    names = ("deliveries", "stock_share", "cycle_length", "vendor_cycle", "slope", "supply_rate")
    box.choices, box.shares, tau, cycle, slope, drawn = (gathered(n, 1.0)[chosen] for n in names)
    box.growth = (slope * cycle - cycle_prices + order_cost / tau) / tau
    box.drawn = float(drawn.sum())


def _options(box: Box, best_cycles: Floats) -> _Options:
    """The likely counts singly, and the rest as two relaxed tails."""
    first = np.clip(np.floor(box.cycles[0] / best_cycles), box.fewest, box.most)
    last = np.clip(np.ceil(box.cycles[1] / best_cycles), box.fewest, box.most)
    is_one = box.is_wide | (last - first >= _MOST_SINGLES)
    first, last = np.where(is_one, box.most + 1, first), np.where(is_one, box.most, last)
    singles = first[:, None] + np.arange(_MOST_SINGLES)
    low = np.column_stack([box.fewest, singles, last + 1])
    high = np.column_stack([first - 1, np.minimum(singles, last[:, None]), box.most])
    return _Options(low, high, low <= high)


def _cycle_prices(box: Box, options: _Options, best_cycles: Floats, order_cost: Floats) -> Floats:
    """A buyer that is held to one count has a slope in T, which its price takes away."""
    wanted = (box.cycle / best_cycles)[:, None]
    low, high = np.maximum(options.low, 1), np.maximum(options.high, 1)
    distance = np.where(options.exist, np.maximum(low / wanted, wanted / high), np.inf)
    nearest = np.arange(len(wanted)), distance.argmin(axis=1)
    tau, is_held = box.cycle / low[nearest], (low == high)[nearest] & (not box.is_wide)
    return np.where(is_held, order_cost / tau - box.growth * tau, 0.0)


def _least(bests: FamilyOptima) -> Floats:
    """What the solver failed on bounds nothing."""
    return np.where(bests.failed, -np.inf, bests.value)


def _vendors_least(bests: FamilyOptima) -> Floats:
    """The vendor can ship any rate in a box, so to find no way to do so is a failure too."""
    return np.where(np.isinf(bests.value), -np.inf, _least(bests))
