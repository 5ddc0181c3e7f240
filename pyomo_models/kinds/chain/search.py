"""Finds a chain's best delivery counts, by the method that the user asks for.

`fast` is the branch and bound of `branching.py`. `exhaustive` solves the NLP of every vector of
counts in a box, as the paper does. `whole` gives the MINLP to the solver. An independent chain
needs none of these, because each party decides alone.
"""

from pyomo_models.engine.job import Finding, solver_failed
from pyomo_models.engine.settings import Method
from pyomo_models.errors import InputError
from pyomo_models.kinds.chain import enumeration, independent
from pyomo_models.kinds.chain.branching import (
    PROVEN_GAP,
    branch_and_bound,
    count_vectors,
    vectors_in,
)
from pyomo_models.kinds.chain.decomposition import Counts, Decisions, Decomposition, region_name
from pyomo_models.kinds.chain.incumbent import Incumbent
from pyomo_models.kinds.chain.problem import Chain
from pyomo_models.messages import plan_warnings
from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.subproblem import Candidate, Optima

_MOST_ENUMERATED = 250_000
#: Trying each count one up and down takes time that grows with the square of the buyers.
_MOST_STEPPED = 100
_ENDLESS = "the cost keeps falling as the cycle grows longer"
_ENDLESS_CURE = "give max_deliveries or cycle_length, or check the holding rates"


def search_chain(
    decomposition: Decomposition, method: Method, tabulate: bool
) -> Search[Finding[Candidate]]:
    chain = decomposition.chain
    if reason := _plainly_unbounded(chain):
        return Finding("unbounded", f"there is no finite optimum: {reason}")
    incumbent = Incumbent(decomposition)
    if chain.coordination == "independent":
        finding = yield from _search_independent(incumbent)
    else:
        finding = yield from _search_integrated(incumbent, method)
    if finding.plan and tabulate:
        finding.details["enumeration"] = yield from enumeration.tabulate(incumbent, finding)
    finding.regions = enumeration.listed_regions(incumbent)
    if finding.plan and incumbent.never_stops(finding.plan):
        finding.warnings.append(plan_warnings.VENDOR_NEVER_STOPS())
    return finding


def _plainly_unbounded(chain: Chain) -> str:
    if chain.max_deliveries:
        return ""
    for buyer in chain.buyers:
        if not (buyer.order_cost or buyer.deliveries):
            return (
                f"buyer {buyer.name!r} orders for free, so more deliveries are always cheaper; "
                "give it an order_cost, or give max_deliveries"
            )
    stock_is_free = not chain.vendor_unit_cost * (chain.vendor_holding_rate + chain.decay_rate)
    anchored = chain.cycle_length or any(buyer.deliveries for buyer in chain.buyers)
    if stock_is_free and chain.setup_cost and not anchored:
        return f"the vendor holds stock for free, so {_ENDLESS}; {_ENDLESS_CURE}"
    return ""


def _search_integrated(incumbent: Incumbent, method: Method) -> Search[Finding[Candidate]]:
    decomposition = incumbent.decomposition
    guess = decomposition.first_guess()
    natural = guess.counts
    if method == "whole":
        failure = yield from _search_widening_box(incumbent, natural, whole=True)
        return failure or _conclude(incumbent, None)
    yield from incumbent.solve([guess])
    if not incumbent.best:
        others = [decomposition.allowed([factor * n for n in natural]) for factor in (0, 4, 64)]
        yield from incumbent.solve_all_basins(others, decomposition.cycle)
    bound = 0.0
    if incumbent.best and method == "fast":
        bound = yield from branch_and_bound(incumbent)
    if bound < incumbent.best_value * (1 - PROVEN_GAP):
        ranges = decomposition.open_ranges(natural)
        is_complete = ranges == decomposition.count_ranges
        is_small = count_vectors(ranges) <= enumeration.SMALL_TABLE and (
            is_complete or not incumbent.best
        )
        if method == "exhaustive" or is_small:
            yield from _search_widening_box(incumbent, natural, whole=False)
            if not (is_complete and incumbent.has_few_basins()):
                return _conclude(incumbent, None)
            bound = incumbent.best_value
        elif len(natural) <= _MOST_STEPPED:
            yield from incumbent.descend_by_neighbours()
    return _conclude(incumbent, bound)


def _search_widening_box(
    incumbent: Incumbent, near: Counts, *, whole: bool
) -> Search[Finding[Candidate] | None]:
    """Search a box of counts, and widen it while the best lies on a side the user did not set.

    Returns the failure, if the solver failed on the whole chain.
    """
    decomposition = incumbent.decomposition
    ranges = decomposition.open_ranges(near)
    while True:
        if whole:
            chain_model = decomposition.whole(
                Decisions(near, decomposition.cycle, decomposition.shares), count_ranges=ranges
            )
            (outcome,) = yield from solve_subproblems([chain_model])
            if outcome.failures:
                reason, reached, _ = outcome.failures[0]
                return solver_failed(
                    "on the whole chain", reason, f"; it had reached {reached:.9g}"
                )
            for found in outcome.candidates:
                incumbent.record(decomposition.decisions(found.solution).counts, [found])
        elif (size := count_vectors(ranges)) > _MOST_ENUMERATED:
            raise InputError(
                f"exhaustive enumeration would solve {min(size, 1e300):.3g} NLPs, and the limit is "
                f"{_MOST_ENUMERATED}; lower max_deliveries, or use the fast search",
                about=["max_deliveries"],
            )
        else:
            yield from incumbent.solve_all_basins(vectors_in(ranges), decomposition.cycle)
        if not incumbent.best:
            return None
        near = decomposition.decisions(incumbent.best.solution).counts
        sides = zip(near, ranges, decomposition.count_ranges, strict=True)
        if not any(count == searched < allowed for count, (_, searched), (_, allowed) in sides):
            return None
        ranges = list(map(max, ranges, decomposition.open_ranges(near)))


def _conclude(incumbent: Incumbent, bound: float | None) -> Finding[Candidate]:
    """Turn the incumbent into a finding. `bound` is a lower bound on the cost, if there is one."""
    best, runaway = incumbent.best, incumbent.runaway
    for counts, reason in incumbent.failures.items():
        if incumbent.entries.get(counts) is None:
            return solver_failed(f"at {region_name(counts)}", reason)
    endless = _ENDLESS
    if runaway and runaway.on_limits.get("cycle_length") == -1:
        endless = "the cost keeps falling as the cycle shrinks to 0"
    elif runaway and not runaway.on_limits:
        endless += ", with the vendor producing without a stop"
    if best is None:
        if runaway:
            return Finding("unbounded", f"there is no finite optimum: {endless}; {_ENDLESS_CURE}")
        return _infeasible()
    finding = Finding("optimal", plan=best)
    gap = None
    if bound is not None:
        gap = max(1 - max(bound, 0.0) / best.value, 0.0) if best.value else 0.0
    proven = gap is not None and gap <= PROVEN_GAP
    if runaway and runaway.value < best.value:
        finding.warnings.append(
            plan_warnings.CHAIN_ONLY_LOCAL(
                trend=endless, cost=runaway.value, cycle=runaway.solution["cycle_length"]
            )
        )
        finding.is_only_local, proven, gap = True, False, None
    elif gap and not proven:
        finding.warnings.append(plan_warnings.COUNTS_NOT_PROVEN(gap=gap))
    finding.details = {"deliveries_proven": proven, "deliveries_gap": gap}
    return finding


def _infeasible() -> Finding[Candidate]:
    return Finding(
        "infeasible",
        "no allowed deliveries keep the shipments within production_rate and every buyer's "
        "demand above zero; raise production_rate or max_deliveries, or shorten cycle_length",
    )


def _search_independent(incumbent: Incumbent) -> Search[Finding[Candidate]]:
    (vendor,) = yield from solve_subproblems([incumbent.decomposition.independent_vendor()])
    if failed := _failure([vendor]):
        return failed
    optima = [found for found in vendor.candidates if not found.on_limits]
    if not optima:
        return Finding(
            "unbounded",
            "there is no finite optimum: the vendor's own cost has no least value at any cycle; "
            "give cycle_length, or check setup_cost and vendor_holding_rate",
        )
    cycle = optima[0].solution["cycle_length"]
    counts = []
    for options in (yield from independent.own_counts(incumbent.decomposition, cycle)):
        if failed := _failure(options):
            return failed
        choices = [found for outcome in options for found in outcome.candidates]
        if not choices:
            return _infeasible()
        counts.append(round(min(choices, key=lambda found: found.value).solution["deliveries"]))
    yield from independent.cost_vectors(incumbent, cycle, [tuple(counts)])
    if not (winner := incumbent.entries.get(tuple(counts))):
        return _infeasible()
    finding = Finding("optimal", plan=winner)
    if vendor.candidates[0].on_limits:
        finding.warnings.append(plan_warnings.VENDOR_ONLY_LOCAL(trend=_ENDLESS))
    finding.details = {"deliveries_proven": True, "deliveries_gap": 0.0}
    return finding


def _failure(outcomes: list[Optima]) -> Finding[Candidate] | None:
    for outcome in outcomes:
        if outcome.failures and not outcome.candidates:
            reason = outcome.failures[0].termination
            return solver_failed(f"for {outcome.subproblem.region}", reason)
    return None
