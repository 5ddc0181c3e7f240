"""The search of one item: every region is solved, and the best local optimum wins."""

import math

from pyomo_models.cycle.packs import in_packs, pack_range
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.result import Status
from pyomo_models.search.finding import Finding, Search
from pyomo_models.search.optimise import Candidate, Outcome
from pyomo_models.search.runaway import describe, promise, truly_local
from pyomo_models.solvers.interface import OUT_OF_TIME
from pyomo_models.subproblem import Subproblem

#: Regions that share a border agree on it to about this; the first one listed then wins.
_TIE = 1e-10


def search_item(problem: SingleItem, precision: int) -> Search[Finding]:
    regions = problem.subproblems(precision)
    outcomes = yield regions
    finite = [found for o in outcomes for found in o.candidates if not found.on_limits]
    runaways = [found for o in outcomes for found in o.candidates if found.on_limits]
    runaway = min(runaways, key=promise, default=None)
    outrun = runaway is not None and all(_beats(promise(runaway), f.value) for f in finite)
    if outrun:
        finite = yield from truly_local(finite, regions)
    listed = outcomes
    if pack_size := problem.item.pack_size:
        packed = yield _whole_packs(finite, regions, pack_size, everywhere=outrun)
        finite = [found for o in packed for found in o.candidates if not found.on_limits]
        listed = [_packed_outcome(outcome, packed) for outcome in outcomes]
        outcomes = outcomes + packed

    winner = best_of(finite)
    finding = Finding("optimal", winner=winner, regions=[_summary(o) for o in listed])
    if failure := _telling_failure(outcomes, winner or runaway):
        finding.status, finding.message, finding.winner = "failed", failure, None
    elif runaway and (winner is None or _beats(promise(runaway), winner.value)):
        trend, cure = describe(runaway, problem.sense)
        if winner is None:
            finding.status = "unbounded"
            finding.message = f"there is no finite optimum: {trend}; {cure}"
        else:
            finding.is_outdone = True
            finding.warnings.append(f"This optimum is only local, and not the best: {trend}.")
    elif winner is None:
        finding.status = "infeasible"
    return finding


def best_of(candidates: list[Candidate]) -> Candidate | None:
    winner = None
    for found in candidates:
        same_region = winner and winner.subproblem.region == found.subproblem.region
        tie = _TIE if not same_region or "packs" not in found.read else 0.0
        if winner is None or found.value < winner.value - tie * abs(winner.value):
            winner = found
    return winner


def _beats(value: float, other: float) -> bool:
    return value < other - 1e-7 * abs(other)


def _whole_packs(
    relaxed: list[Candidate], regions: list[Subproblem], pack_size: float, *, everywhere: bool
) -> list[Subproblem]:
    """The best whole number of packs lies next to a local optimum of the relaxed problem."""
    wanted = []
    for region in regions:
        fewest, most = pack_range(region, pack_size)
        counts = {
            min(max(rounded(found.read["order_quantity"] / pack_size), fewest), most)
            for found in relaxed
            if everywhere or found.subproblem.region == region.region
            for rounded in (math.floor, math.ceil)
        }
        wanted += [in_packs(region, pack_size, count) for count in sorted(counts)]
    return wanted


def _packed_outcome(relaxed: Outcome, packed: list[Outcome]) -> Outcome:
    parts = [o for o in packed if o.subproblem.region == relaxed.subproblem.region]
    candidates = [found for o in parts for found in o.candidates]
    candidates += [found for found in relaxed.candidates if found.on_limits]
    failures = [failure for o in (relaxed, *parts) for failure in o.failures]
    return Outcome(relaxed.subproblem, sorted(candidates, key=lambda f: f.value), failures)


def _summary(outcome: Outcome) -> tuple[str, Status, float | None]:
    name = outcome.subproblem.region
    for found in outcome.candidates:
        if not found.on_limits:
            return name, "optimal", found.value
    if outcome.candidates:
        return name, "unbounded", None
    return name, "failed" if outcome.failures else "infeasible", None


def _telling_failure(outcomes: list[Outcome], best: Candidate | None) -> str:
    """Why a descent failed, if it might have ended better than the best one that did not."""
    for outcome in outcomes:
        for reason, reached in outcome.failures:
            # A second start in a region, or one that is astronomically bad, tells nothing.
            settled = any(found.value <= reached for found in outcome.candidates)
            hopeless = best is not None and reached > 1e6 * abs(best.value)
            if reason == OUT_OF_TIME or not (settled or hopeless):
                return f"the solver failed in region {outcome.subproblem.region}: {reason}"
    return ""
