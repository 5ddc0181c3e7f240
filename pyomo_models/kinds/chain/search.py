"""From a chain to its best delivery counts, by the method asked for."""

from pyomo_models.engine.finding import Finding, Search, solver_failed
from pyomo_models.engine.settings import Method
from pyomo_models.engine.subproblem import Optima
from pyomo_models.errors import InputError
from pyomo_models.kinds.chain import independent, tables
from pyomo_models.kinds.chain.branching import (
    PROVEN_GAP,
    branch_and_bound,
    count_vectors,
    vectors_in,
)
from pyomo_models.kinds.chain.ledger import Ledger
from pyomo_models.kinds.chain.pieces import Counts, Pieces, region_name
from pyomo_models.kinds.chain.problem import Chain

_MOST_ENUMERATED = 250_000
#: Trying each count one up and down takes time that grows with the square of the buyers.
_MOST_STEPPED = 100
_ENDLESS = "the cost keeps falling as the cycle grows longer"
_ENDLESS_CURE = "give max_deliveries or cycle_length, or check the holding rates"


def search_chain(pieces: Pieces, method: Method, tabulate: bool) -> Search[Finding]:
    chain = pieces.chain
    if reason := _plainly_unbounded(chain):
        return Finding("unbounded", f"there is no finite optimum: {reason}")
    ledger = Ledger(pieces)
    if chain.coordination == "independent":
        finding = yield from _search_independent(ledger)
    else:
        finding = yield from _search_integrated(ledger, method)
    if finding.winner and tabulate:
        finding.details["enumeration"] = yield from tables.tabulate(ledger, finding)
    finding.regions = tables.listed_regions(ledger)
    if finding.winner and ledger.never_stops(finding.winner):
        finding.warnings.append("The buyers take all that the vendor can make: it never stops.")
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


def _search_integrated(ledger: Ledger, method: Method) -> Search[Finding]:
    pieces = ledger.pieces
    natural = pieces.natural_counts()
    if method == "whole":
        failure = yield from _widening(ledger, natural, whole=True)
        return failure or _conclude(ledger, None)
    yield from ledger.solve([(natural, pieces.cycle, pieces.shares)])
    if not ledger.best:
        others = [pieces.allowed([factor * n for n in natural]) for factor in (0, 4, 64)]
        yield from ledger.settle(others, pieces.cycle)
    bound = 0.0
    if ledger.best and method == "fast":
        bound = yield from branch_and_bound(ledger)
    if bound < ledger.best_value * (1 - PROVEN_GAP):
        ranges = pieces.open_ranges(natural)
        is_complete = ranges == pieces.count_ranges
        is_small = count_vectors(ranges) <= tables.SMALL_TABLE and (is_complete or not ledger.best)
        if method == "exhaustive" or is_small:
            yield from _widening(ledger, natural, whole=False)
            if not (is_complete and ledger.has_few_basins()):
                return _conclude(ledger, None)
            bound = ledger.best_value
        elif len(natural) <= _MOST_STEPPED:
            yield from ledger.descend_by_neighbours()
    return _conclude(ledger, bound)


def _widening(ledger: Ledger, near: Counts, *, whole: bool) -> Search[Finding | None]:
    """Search a box of counts, and widen it while the best lies on a side the user did not set.

    Returns the failure, if the solver failed on the whole chain.
    """
    pieces = ledger.pieces
    ranges = pieces.open_ranges(near)
    while True:
        if whole:
            piece = pieces.whole(near, pieces.cycle, pieces.shares, count_ranges=ranges)
            (outcome,) = yield [piece]
            if outcome.failures:
                reason, reached = outcome.failures[0]
                return solver_failed(
                    "on the whole chain", reason, f"; it had reached {reached:.9g}"
                )
            for found in outcome.candidates:
                ledger.record(pieces.decisions(found.read)[0], [found])
        elif (size := count_vectors(ranges)) > _MOST_ENUMERATED:
            raise InputError(
                f"exhaustive enumeration would solve {min(size, 1e300):.3g} NLPs, and the limit is "
                f"{_MOST_ENUMERATED}; lower max_deliveries, or use the fast search"
            )
        else:
            yield from ledger.settle(vectors_in(ranges), pieces.cycle)
        if not ledger.best:
            return None
        near = pieces.decisions(ledger.best.read)[0]
        sides = list(zip(near, ranges, pieces.count_ranges, pieces.open_ranges(near), strict=True))
        if not any(count == now[1] < allowed[1] for count, now, allowed, _ in sides):
            return None
        ranges = [max(now, wider) for _, now, _, wider in sides]


def _conclude(ledger: Ledger, bound: float | None) -> Finding:
    best, runaway = ledger.best, ledger.runaway
    for counts, reason in ledger.failures.items():
        if ledger.entries.get(counts) is None:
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
    finding = Finding("optimal", winner=best)
    gap = (
        None if bound is None else max(1 - max(bound, 0.0) / best.value, 0.0) if best.value else 0.0
    )
    proven = gap is not None and gap <= PROVEN_GAP
    if runaway and runaway.value < best.value:
        finding.warnings.append(
            f"This optimum is only local, and not the best: {endless} (it is {runaway.value:.6g} "
            f"at cycle_length {runaway.read['cycle_length']:.4g})."
        )
        finding.is_only_local, proven, gap = True, False, None
    elif gap and not proven:
        finding.warnings.append(
            f"The delivery counts are not proven best; others may cost up to {gap:.3%} less."
        )
    finding.details = {"deliveries_proven": proven, "deliveries_gap": gap}
    return finding


def _infeasible() -> Finding:
    return Finding(
        "infeasible",
        "no allowed deliveries keep the shipments within production_rate and every buyer's "
        "demand above zero; raise production_rate or max_deliveries, or shorten cycle_length",
    )


def _search_independent(ledger: Ledger) -> Search[Finding]:
    (vendor,) = yield [independent.vendor_alone(ledger.pieces)]
    if failed := _failure([vendor]):
        return failed
    optima = [found for found in vendor.candidates if not found.on_limits]
    if not optima:
        return Finding(
            "unbounded",
            "there is no finite optimum: the vendor's own cost has no least value at any cycle; "
            "give cycle_length, or check setup_cost and vendor_holding_rate",
        )
    cycle = optima[0].read["cycle_length"]
    counts = []
    for options in (yield from independent.own_counts(ledger.pieces, cycle)):
        if failed := _failure(options):
            return failed
        choices = [found for outcome in options for found in outcome.candidates]
        if not choices:
            return _infeasible()
        counts.append(round(min(choices, key=lambda found: found.value).read["deliveries"]))
    yield from independent.cost_vectors(ledger, cycle, [tuple(counts)])
    if not (winner := ledger.entries.get(tuple(counts))):
        return _infeasible()
    finding = Finding("optimal", winner=winner)
    if vendor.candidates[0].on_limits:
        finding.warnings.append(f"The vendor's cycle is only a local optimum: {_ENDLESS}.")
    finding.details = {"deliveries_proven": True, "deliveries_gap": 0.0}
    return finding


def _failure(outcomes: list[Optima]) -> Finding | None:
    for outcome in outcomes:
        if outcome.failures and not outcome.candidates:
            who, reason = outcome.subproblem.region, outcome.failures[0][0]
            return solver_failed(f"for {who}", reason)
    return None
