"""The uncoordinated chain: the vendor picks its cycle, then each buyer its own deliveries."""

import math
from collections.abc import Iterable

from pyomo_models.engine.finding import Search
from pyomo_models.engine.subproblem import Optima, Subproblem
from pyomo_models.kinds.chain.assembly import solve_wholes
from pyomo_models.kinds.chain.ledger import Ledger
from pyomo_models.kinds.chain.pieces import Counts, Pieces


def vendor_alone(pieces: Pieces) -> Subproblem:
    """The vendor's own choice of cycle, when it ships just the buyers' demand."""
    rate = pieces.chain.total_demand
    blueprint, _, values, bounds, _, axes = pieces.vendors(pieces.cycle_range, [rate])
    start = {
        "cycle_length": pieces.chain.cycle_length or pieces.vendor_cycle,
        "shipping_rate": rate,
        "production_share": rate / pieces.chain.production_rate,
    }
    bounds = {**bounds, "shipping_rate": (rate, rate)}
    return Subproblem(
        "the vendor", blueprint, values, bounds, start, pieces.limits, axes, is_part=True
    )


def own_counts(pieces: Pieces, cycle: float) -> Search[list[list[Optima]]]:
    """For each buyer, its outcomes at the whole counts next to its relaxed optima."""
    relaxed = yield [
        pieces.buyer(k, cycle, counts)._replace(is_bound=True)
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
    asked = [[pieces.buyer(k, cycle, (n, n)) for n in sorted(ns)] for k, ns in enumerate(wanted)]
    outcomes = iter((yield [subproblem for options in asked for subproblem in options]))
    return [
        [next(outcomes) for _ in options] or [outcome]
        for options, outcome in zip(asked, relaxed, strict=True)
    ]


def cost_vectors(ledger: Ledger, cycle: float, vectors: Iterable[Counts]) -> Search[None]:
    """Record what each vector of counts costs when every buyer picks its own stock-out time."""
    pieces, vectors = ledger.pieces, list(vectors)
    pairs = list({pair: None for counts in vectors for pair in enumerate(counts)})
    outcomes = yield [pieces.buyer(k, cycle, (n, n)) for k, n in pairs]
    shares = {
        pair: outcome.candidates[0].read.get("stock_share", 1.0)
        for pair, outcome in zip(pairs, outcomes, strict=True)
        if outcome.candidates
    }
    vectors = [counts for counts in vectors if all(pair in shares for pair in enumerate(counts))]
    wholes = [
        pieces.whole(counts, cycle, [shares[pair] for pair in enumerate(counts)], pinned=True)
        for counts in vectors
    ]
    outcomes = yield from solve_wholes(pieces, wholes)
    for counts, outcome in zip(vectors, outcomes, strict=True):
        ledger.entries[counts] = outcome.candidates[0] if outcome.candidates else None
