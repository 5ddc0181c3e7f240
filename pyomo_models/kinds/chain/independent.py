"""The uncoordinated chain: the vendor picks its cycle, then each buyer its own deliveries."""

import math
from collections.abc import Iterable

from pyomo_models.kinds.chain.assembly import solve_wholes
from pyomo_models.kinds.chain.decomposition import Counts, Decisions, Decomposition
from pyomo_models.kinds.chain.incumbent import Incumbent
from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.subproblem import Optima


def own_counts(decomposition: Decomposition, cycle: float) -> Search[list[list[Optima]]]:
    """Return each buyer's optima at the whole counts on either side of its continuous optima."""
    continuous = [
        decomposition.independent_buyer(k, cycle, counts)._replace(is_bound=True)
        for k, counts in enumerate(decomposition.count_ranges)
    ]
    relaxed = yield from solve_subproblems(continuous)
    wanted = [
        {
            min(max(rounded(found.solution["deliveries"]), fewest), most)
            for found in outcome.candidates
            for rounded in (math.floor, math.ceil)
        }
        for outcome, (fewest, most) in zip(relaxed, decomposition.count_ranges, strict=True)
    ]
    asked = [
        [decomposition.independent_buyer(k, cycle, (n, n)) for n in sorted(ns)]
        for k, ns in enumerate(wanted)
    ]
    flattened = [subproblem for options in asked for subproblem in options]
    outcomes = iter((yield from solve_subproblems(flattened)))
    return [
        [next(outcomes) for _ in options] or [outcome]
        for options, outcome in zip(asked, relaxed, strict=True)
    ]


def cost_vectors(incumbent: Incumbent, cycle: float, vectors: Iterable[Counts]) -> Search[None]:
    """Record what each vector of counts costs when every buyer picks its own stock-out time."""
    decomposition, vectors = incumbent.decomposition, list(vectors)
    pairs = list({pair: None for counts in vectors for pair in enumerate(counts)})
    alone = [decomposition.independent_buyer(k, cycle, (n, n)) for k, n in pairs]
    outcomes = yield from solve_subproblems(alone)
    shares = {
        pair: outcome.candidates[0].solution.get("stock_share", 1.0)
        for pair, outcome in zip(pairs, outcomes, strict=True)
        if outcome.candidates
    }
    vectors = [counts for counts in vectors if all(pair in shares for pair in enumerate(counts))]
    wholes = [
        decomposition.whole(
            Decisions(counts, cycle, [shares[pair] for pair in enumerate(counts)]), is_fixed=True
        )
        for counts in vectors
    ]
    outcomes = yield from solve_wholes(decomposition, wholes)
    for counts, outcome in zip(vectors, outcomes, strict=True):
        incumbent.entries[counts] = outcome.candidates[0] if outcome.candidates else None
