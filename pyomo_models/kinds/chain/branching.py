"""Branch and bound on T and R, which needs no enumeration of the buyers' counts."""

import itertools
import math
from dataclasses import replace

import numpy as np

from pyomo_models.engine.finding import Search
from pyomo_models.engine.subproblem import Interval
from pyomo_models.kinds.chain.boxes import Box, bound_boxes, bound_by_vendor
from pyomo_models.kinds.chain.ledger import Ledger
from pyomo_models.kinds.chain.pieces import Counts, Range

#: No other counts beat a proven answer by more than this share of its cost.
PROVEN_GAP = 1e-8
_MOST_BOXES, _BOXES_PER_ROUND = 1500, 20
#: A box with no more NLPs than this left in it is settled by solving them.
_FEW = 12
_CYCLE_CUTS = (0.5, 0.77, 1.0, 1.3, 2.0, 8.0)
_RATE_CUTS = (0.9, 0.995, 1.005, 1.1)
#: Past this many times the best cycle, the buyers' subproblems are hard and seldom needed.
_FAR = 4.0


def branch_and_bound(ledger: Ledger) -> Search[float]:
    """Improve on the ledger's best, and return a lower bound on every policy's cost."""
    pieces, boxes, visited = ledger.pieces, _first_boxes(ledger), 0
    assert ledger.best
    cheapest = min(buyer.unit_cost for buyer in pieces.chain.buyers)
    lowest_price = -max(cheapest / 2, 8 * ledger.best_value / pieces.chain.production_rate)
    while boxes and visited < _MOST_BOXES:
        boxes.sort(key=lambda box: box.bound)
        current, boxes = boxes[:_BOXES_PER_ROUND], boxes[_BOXES_PER_ROUND:]
        visited += len(current)
        far = _FAR * ledger.best.read["cycle_length"]
        idling = [box for box in current if box.rates[1] < pieces.chain.production_rate]
        yield from bound_by_vendor(pieces, [box for box in idling if box.cycles[0] > far])
        current = [box for box in current if box.bound < _cutoff(ledger)]
        yield from bound_boxes(pieces, current, _cutoff(ledger), lowest_price)
        current = sorted((b for b in current if b.bound < _cutoff(ledger)), key=lambda b: b.bound)
        yield from ledger.solve(
            (pieces.allowed(box.choices), box.cycle, box.shares.tolist())
            for box in current[:2]
            if box.choices is not None
        )
        current = [box for box in current if box.bound < _cutoff(ledger)]
        most = max(_FEW // len(ledger.share_patterns()), 1) if ledger.has_few_basins() else 0
        few = [
            box
            for box in current
            if np.exp(min(np.log1p(box.most - box.fewest).sum(), 50)) < most + 0.5
        ]
        vectors = dict.fromkeys(vector for box in few for vector in vectors_in(_ranges(box)))
        yield from ledger.settle(vectors, ledger.best.read["cycle_length"])
        settled = set(map(id, few))
        boxes += [part for box in current if id(box) not in settled for part in _split(box, ledger)]
        boxes = [box for box in boxes if box.bound < _cutoff(ledger)]
    return min((box.bound for box in boxes), default=ledger.best_value)


def count_vectors(ranges: list[Range]) -> int:
    return math.prod(most - fewest + 1 for fewest, most in ranges)


def vectors_in(ranges: list[Range]) -> list[Counts]:
    return list(itertools.product(*(range(fewest, most + 1) for fewest, most in ranges)))


def _ranges(box: Box) -> list[Range]:
    return list(zip(box.fewest.astype(int).tolist(), box.most.astype(int).tolist(), strict=True))


def _cutoff(ledger: Ledger) -> float:
    return ledger.best_value * (1 - PROVEN_GAP)


def _first_boxes(ledger: Ledger) -> list[Box]:
    pieces, chain, best = ledger.pieces, ledger.pieces.chain, ledger.best
    assert best
    # Where ordering alone costs more than the best policy, there is nothing to find.
    fixed_costs = chain.setup_cost + sum(buyer.order_cost for buyer in chain.buyers)
    shortest, longest = pieces.cycle_range
    shortest = min(max(shortest, fixed_costs / best.value), longest)
    order_cost, shares = pieces.columns["order_cost"], np.array(pieces.shares)
    growth = np.where(order_cost > 0, order_cost, 1.0) / np.array(pieces.buyer_cycles) ** 2
    fewest, most = np.array(pieces.count_ranges, dtype=float).T
    # With no stock and a demand that falls to zero, a buyer still draws a sixth of its demand.
    rates = (chain.total_demand / 6.01, chain.production_rate)
    boxes = []
    for cycles in _cut((shortest, longest), [best.read["cycle_length"] * f for f in _CYCLE_CUTS]):
        affordable = np.floor(cycles[1] * best.value / np.maximum(order_cost, 1e-100))
        boxes += [
            Box(cycles, part, fewest, np.clip(affordable, fewest, most), growth, shares)
            for part in _cut(rates, [best.read["shipping_rate"] * f for f in _RATE_CUTS])
        ]
    return boxes


def _split(box: Box, ledger: Ledger) -> list[Box]:
    """Cut the box along whichever of T and R accounts for more of its bound's error."""
    (shortest, longest), (slowest, fastest) = box.cycles, box.rates
    width = math.log(longest / shortest)
    cycles, rates = [box.cycles], [box.rates]
    if box.sag > ledger.best_value * width**2 / 8 or not width:
        margin = (fastest - slowest) / 10
        centre = min(max(box.drawn, slowest + margin / 2), fastest - margin / 2)
        rates = _cut(box.rates, [centre - margin, centre + margin])
    else:
        cycles = _cut(box.cycles, [shortest * math.exp(width * k / 3) for k in (1, 2)])
    return [replace(box, cycles=c, rates=r) for c in cycles for r in rates if r[0] < r[1]]


def _cut(interval: Interval, cuts: list[float]) -> list[Interval]:
    low, high = interval
    return list(itertools.pairwise([low, *(cut for cut in cuts if low < cut < high), high]))
