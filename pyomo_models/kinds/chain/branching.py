"""Spatial branch and bound on the vendor's cycle T and shipping rate R.

Branching on these two, and not on the delivery counts, keeps the tree small for any number of
buyers. Each round does this:

1. Bound the boxes with the lowest bounds (`boxes.py`), and drop those that cannot beat the
   incumbent.
2. Solve the whole chain at the counts that the best boxes suggest, to improve the incumbent.
3. Close each box that has few vectors of counts left, by solving them all.
4. Split the others.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from pyomo_models.kinds.chain.boxes import Box, bound_boxes, bound_by_vendor
from pyomo_models.kinds.chain.decomposition import CountRange, Counts, Decisions
from pyomo_models.kinds.chain.incumbent import Incumbent
from pyomo_models.nonlinear.coroutines import Search
from pyomo_models.nonlinear.subproblem import Interval

#: The counts are proven best if no others can save more than this share of the cost.
PROVEN_GAP = 1e-8
_MOST_BOXES, _BOXES_PER_ROUND = 1500, 20
#: A box with at most this many NLPs left in it is closed by solving them.
_FEW = 12
#: The first boxes are cut at these multiples of the incumbent's T and R.
_CYCLE_CUTS = (0.5, 0.77, 1.0, 1.3, 2.0, 8.0)
_RATE_CUTS = (0.9, 0.995, 1.005, 1.1)
#: Past this many times the best cycle, the buyers' subproblems are hard and seldom needed.
_FAR = 4.0


def branch_and_bound(incumbent: Incumbent) -> Search[float]:
    """Improve the incumbent, and return a lower bound on every policy's cost."""
    decomposition, boxes, visited = incumbent.decomposition, _first_boxes(incumbent), 0
    assert incumbent.best
    cheapest = min(buyer.unit_cost for buyer in decomposition.chain.buyers)
    lowest_multiplier = -max(
        cheapest / 2, 8 * incumbent.best_value / decomposition.chain.production_rate
    )
    while boxes and visited < _MOST_BOXES:
        boxes.sort(key=lambda box: box.bound)
        current, boxes = boxes[:_BOXES_PER_ROUND], boxes[_BOXES_PER_ROUND:]
        visited += len(current)
        far = _FAR * incumbent.best.solution["cycle_length"]
        below_capacity = [
            box for box in current if box.rates[1] < decomposition.chain.production_rate
        ]
        yield from bound_by_vendor(
            decomposition, [box for box in below_capacity if box.cycles[0] > far]
        )
        current = [box for box in current if box.bound < _cutoff(incumbent)]
        yield from bound_boxes(decomposition, current, _cutoff(incumbent), lowest_multiplier)
        current = sorted(
            (b for b in current if b.bound < _cutoff(incumbent)), key=lambda b: b.bound
        )
        yield from incumbent.solve(
            Decisions(decomposition.allowed(box.choices), box.cycle, box.shares.tolist())
            for box in current[:2]
            if box.choices is not None
        )
        current = [box for box in current if box.bound < _cutoff(incumbent)]
        most = max(_FEW // len(incumbent.share_patterns()), 1) if incumbent.has_few_basins() else 0
        few = [box for box in current if _vectors_left(box) < most + 0.5]
        vectors = dict.fromkeys(vector for box in few for vector in vectors_in(_ranges(box)))
        yield from incumbent.solve_all_basins(vectors, incumbent.best.solution["cycle_length"])
        settled = set(map(id, few))
        boxes += [
            part for box in current if id(box) not in settled for part in _split(box, incumbent)
        ]
        boxes = [box for box in boxes if box.bound < _cutoff(incumbent)]
    return min((box.bound for box in boxes), default=incumbent.best_value)


def count_vectors(ranges: list[CountRange]) -> int:
    return math.prod(most - fewest + 1 for fewest, most in ranges)


def vectors_in(ranges: list[CountRange]) -> list[Counts]:
    return list(itertools.product(*(range(fewest, most + 1) for fewest, most in ranges)))


def _vectors_left(box: Box) -> float:
    """Count a box's vectors of counts by logarithms, as the product can overflow."""
    return float(np.exp(min(np.log1p(box.most - box.fewest).sum(), 50)))


def _ranges(box: Box) -> list[CountRange]:
    return list(zip(box.fewest.astype(int).tolist(), box.most.astype(int).tolist(), strict=True))


def _cutoff(incumbent: Incumbent) -> float:
    return incumbent.best_value * (1 - PROVEN_GAP)


def _first_boxes(incumbent: Incumbent) -> list[Box]:
    decomposition, chain, best = (
        incumbent.decomposition,
        incumbent.decomposition.chain,
        incumbent.best,
    )
    assert best
    # A cycle so short that ordering alone costs more than the incumbent cannot be better.
    fixed_costs = chain.setup_cost + sum(buyer.order_cost for buyer in chain.buyers)
    shortest, longest = decomposition.cycle_range
    shortest = min(max(shortest, fixed_costs / best.value), longest)
    order_cost, shares = decomposition.columns["order_cost"], np.array(decomposition.shares)
    carrying = np.where(order_cost > 0, order_cost, 1.0) / np.array(decomposition.buyer_cycles) ** 2
    fewest, most = np.array(decomposition.count_ranges, dtype=float).T
    # With no stock and a demand that falls to zero, a buyer still draws a sixth of its demand.
    rates = (chain.total_demand / 6.01, chain.production_rate)
    boxes = []
    for cycles in _cut(
        (shortest, longest), [best.solution["cycle_length"] * f for f in _CYCLE_CUTS]
    ):
        affordable = np.floor(cycles[1] * best.value / np.maximum(order_cost, 1e-100))
        boxes += [
            Box(cycles, part, fewest, np.clip(affordable, fewest, most), carrying, shares)
            for part in _cut(rates, [best.solution["shipping_rate"] * f for f in _RATE_CUTS])
        ]
    return boxes


def _split(box: Box, incumbent: Incumbent) -> list[Box]:
    """Cut the box along whichever of T and R accounts for more of its bound's error."""
    (shortest, longest), (slowest, fastest) = box.cycles, box.rates
    width = math.log(longest / shortest)
    cycles, rates = [box.cycles], [box.rates]
    if box.secant_error > incumbent.best_value * width**2 / 8 or not width:
        margin = (fastest - slowest) / 10
        centre = min(max(box.drawn, slowest + margin / 2), fastest - margin / 2)
        rates = _cut(box.rates, [centre - margin, centre + margin])
    else:
        cycles = _cut(box.cycles, [shortest * math.exp(width * k / 3) for k in (1, 2)])
    return [replace(box, cycles=c, rates=r) for c in cycles for r in rates if r[0] < r[1]]


def _cut(interval: Interval, cuts: list[float]) -> list[Interval]:
    low, high = interval
    return list(itertools.pairwise([low, *(cut for cut in cuts if low < cut < high), high]))
