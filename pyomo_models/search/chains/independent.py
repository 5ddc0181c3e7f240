"""The uncoordinated chain: the vendor picks its cycle, then each buyer its own deliveries."""

import math
from collections.abc import Iterable

from pyomo_models.search.chains.ledger import Ledger
from pyomo_models.search.chains.pieces import Counts, Pieces
from pyomo_models.search.finding import Search
from pyomo_models.search.optimise import Outcome
from pyomo_models.subproblem import Interval, Subproblem


def vendor_alone(pieces: Pieces) -> Subproblem:
    """The vendor's own choice of cycle, when it ships just the buyers' demand."""
    piece = pieces.vendor(pieces.cycle_range, pieces.chain.total_demand)
    start = {**piece.start, "cycle_length": pieces.chain.cycle_length or pieces.vendor_cycle}
    return piece._replace(start=start, limits=pieces.limits, is_bound=False)


def own_counts(pieces: Pieces, cycle: float) -> Search[list[list[Outcome]]]:
    """For each buyer, its outcomes at the whole counts next to its relaxed optima."""
    relaxed = yield [
        _buyer(pieces, k, cycle, counts)._replace(is_bound=True)
        for k, counts in enumerate(pieces.count_ranges)
    ]
    wanted = [
        {
            min(max(rounded(found.read["deliveries"]), fewest), most)
            for found in outcome.candidates
            for rounded in (math.floor, math.ceil)
        }
        for outcome, (fewest, most) in zip(relaxed, pieces.count_ranges, strict=True)
    ]
    asked = [[_buyer(pieces, k, cycle, (n, n)) for n in sorted(ns)] for k, ns in enumerate(wanted)]
    outcomes = iter((yield [subproblem for options in asked for subproblem in options]))
    return [
        [next(outcomes) for _ in options] or [outcome]
        for options, outcome in zip(asked, relaxed, strict=True)
    ]


def cost_vectors(ledger: Ledger, cycle: float, vectors: Iterable[Counts]) -> Search[None]:
    """Record what each vector of counts costs when every buyer picks its own stock-out time."""
    pieces, vectors = ledger.pieces, list(vectors)
    pairs = list({pair: None for counts in vectors for pair in enumerate(counts)})
    outcomes = yield [_buyer(pieces, k, cycle, (n, n)) for k, n in pairs]
    shares = {
        pair: outcome.candidates[0].read.get("stock_share", 1.0)
        for pair, outcome in zip(pairs, outcomes, strict=True)
        if outcome.candidates
    }
    vectors = [counts for counts in vectors if all(pair in shares for pair in enumerate(counts))]
    outcomes = yield [
        pieces.whole(counts, cycle, [shares[pair] for pair in enumerate(counts)], pinned=True)
        for counts in vectors
    ]
    for counts, outcome in zip(vectors, outcomes, strict=True):
        ledger.entries[counts] = outcome.candidates[0] if outcome.candidates else None


def _buyer(pieces: Pieces, index: int, cycle: float, counts: Interval) -> Subproblem:
    guess = pieces.buyer_cycles[index], pieces.shares[index]
    piece = pieces.buyer(index, (cycle, cycle), counts, guess)
    return piece._replace(is_bound=False)
