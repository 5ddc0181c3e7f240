"""The search of one item: every region is solved, and the best local optimum wins."""

import math

from pyomo_models.kinds.item.packs import at_packs, pack_range
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.kinds.item.regions import WRITING_OFF
from pyomo_models.kinds.item.unbounded import describe, promise, truly_local
from pyomo_models.nonlinear.coroutines import Finding, Search, solver_failed
from pyomo_models.nonlinear.subproblem import Candidate, Optima, Subproblem
from pyomo_models.result import Status
from pyomo_models.solvers.termination import StopReason

#: Regions that share a border agree on it to about this; the first one listed then wins.
_TIE = 1e-10
#: A relaxed order this close to a whole number of packs is one.
_WHOLE = 1e-11
#: Multiples of the natural price.
_FAR = (4.0, 8.0, 30.0, 200.0, 3000.0)


def search_item(problem: SingleItem, precision: int) -> Search[Finding]:
    return (yield from search_regions(problem, problem.subproblems(precision)))


def search_regions(problem: SingleItem, regions: list[Subproblem]) -> Search[Finding]:
    outcomes: list[Optima] = yield regions
    if min(problem.item.demand_growth, *problem.item.trend) < 0 and problem.form == "corrected":
        outcomes = yield from _with_longest_cycles(outcomes)
    if problem.item.decides_price and problem.form == "corrected":
        outcomes = yield from _with_higher_prices(outcomes)
    finite = [found for o in outcomes for found in o.candidates if not found.on_limits]
    runaways = [found for o in outcomes for found in o.candidates if found.on_limits]
    runaway = min(runaways, key=promise, default=None)
    outrun = runaway is not None and all(_beats(promise(runaway), f.value) for f in finite)
    if outrun:
        finite = yield from truly_local(finite, regions)
    listed = outcomes
    if problem.item.pack_size:
        packed = yield from _in_whole_packs(problem, finite, regions, everywhere=outrun)
        finite = [found for o in packed for found in o.candidates if not found.on_limits]
        listed = [_packed_outcome(outcome, packed) for outcome in outcomes]
        outcomes = outcomes + packed

    winner = best_of(finite)
    finding = _telling_failure(outcomes, winner or runaway) or Finding("optimal", winner=winner)
    finding.regions, finding.rivals = [_summary(outcome) for outcome in listed], finite + runaways
    if finding.status == "failed":
        return finding
    if runaway and (winner is None or _beats(promise(runaway), winner.value)):
        trend, cure = describe(runaway, problem.item)
        if winner is None:
            finding.status = "unbounded"
            finding.message = f"there is no finite optimum: {trend}; {cure}"
        else:
            finding.is_only_local = True
            finding.warnings.append(f"This optimum is only local, and not the best: {trend}.")
    elif winner is None:
        finding.status = "infeasible"
    return finding


def best_of(candidates: list[Candidate]) -> Candidate | None:
    winner = None
    for found in candidates:
        same_region = winner and winner.subproblem.region == found.subproblem.region
        tie = 0.0 if same_region else _TIE
        if winner is None or found.value < winner.value - tie * abs(winner.value):
            winner = found
    return winner


def _beats(value: float, other: float) -> bool:
    return value < other - 1e-7 * abs(other)


def _with_longest_cycles(outcomes: list[Optima]) -> Search[list[Optima]]:
    """As demand fades, the last stock lasts ever longer. That can make a basin at the longest
    cycle which is too narrow for the survey, so each region is also entered there.
    """
    capped = {
        k: started_at(outcome.subproblem, outcome.candidates[0])
        for k, outcome in enumerate(outcomes)
        if outcome.candidates
        if outcome.subproblem.values["shortest_cycle"]
        < outcome.subproblem.values["longest_cycle"]
        < math.inf
    }
    pinned = [
        region._replace(values={**region.values, "shortest_cycle": region.values["longest_cycle"]})
        for region in capped.values()
    ]
    lower = {
        k: started_at(outcomes[k].subproblem, end.candidates[0])
        for k, end in zip(capped, (yield pinned) if pinned else [], strict=True)
        if end.candidates and _beats(end.candidates[0].value, outcomes[k].candidates[0].value)
    }
    outcomes = list(outcomes)
    for k, more in zip(lower, (yield list(lower.values())) if lower else [], strict=True):
        candidates = sorted(outcomes[k].candidates + more.candidates, key=lambda f: f.value)
        outcomes[k] = Optima(
            outcomes[k].subproblem, candidates, outcomes[k].failures + more.failures
        )
    return outcomes


def _with_higher_prices(outcomes: list[Optima]) -> Search[list[Optima]]:
    """Where a forced order loses money, a far higher price may lose less, by ordering seldom."""
    values = [found.value for outcome in outcomes for found in outcome.candidates]
    regions = [outcome.subproblem for outcome in outcomes]
    if min(values, default=0.0) <= 0 or not any(r.values["smallest_order"] > 0 for r in regions):
        return outcomes
    prices = [tuple(min(r.start["price"] * f, r.bounds["price"][1]) for f in _FAR) for r in regions]
    more = yield [
        region._replace(axes={**region.axes, "price": far}, surveyed=None)
        for region, far in zip(regions, prices, strict=True)
    ]
    return [
        own._replace(candidates=sorted(own.candidates + far.candidates, key=lambda f: f.value))
        for own, far in zip(outcomes, more, strict=True)
    ]


def started_at(region: Subproblem, found: Candidate) -> Subproblem:
    start = {name: found.solution.get(name) or 1e-3 * size for name, size in region.start.items()}
    return region._replace(start=start, surveyed=())


def _in_whole_packs(
    problem: SingleItem, relaxed: list[Candidate], regions: list[Subproblem], *, everywhere: bool
) -> Search[list[Optima]]:
    """The best whole number of packs lies next to a local optimum of the relaxed problem."""
    size = problem.item.pack_size or 1.0
    known, wanted = [], []
    for region in regions:
        fewest, most = pack_range(region, size)
        nearest: dict[int, Candidate] = {}
        for found in relaxed:
            is_own = found.subproblem.region == region.region
            is_twin = found.subproblem.region + WRITING_OFF == region.region
            packs = found.solution["order_quantity"] / size
            if is_own and abs(packs - round(packs)) <= _WHOLE * packs:
                known.append(Optima(region, [found], []))
            elif is_own or is_twin or everywhere:
                for count in (math.floor(packs), math.ceil(packs)):
                    nearest.setdefault(min(max(count, fewest), most), found)
        wanted += [at_packs(region, problem.item, *pair) for pair in sorted(nearest.items())]
    packed = known + ((yield wanted) if wanted else [])
    order = {region.region: k for k, region in enumerate(regions)}
    return sorted(packed, key=lambda outcome: order[outcome.subproblem.region])


def _packed_outcome(relaxed: Optima, packed: list[Optima]) -> Optima:
    parts = [o for o in packed if o.subproblem.region == relaxed.subproblem.region]
    candidates = [found for o in parts for found in o.candidates]
    candidates += [found for found in relaxed.candidates if found.on_limits]
    failures = [failure for o in (relaxed, *parts) for failure in o.failures]
    return Optima(relaxed.subproblem, sorted(candidates, key=lambda f: f.value), failures)


def _summary(outcome: Optima) -> tuple[str, Status, float | None]:
    name = outcome.subproblem.region
    for found in outcome.candidates:
        if not found.on_limits:
            return name, "optimal", found.value
    if outcome.candidates:
        return name, "unbounded", None
    return name, "failed" if outcome.failures else "infeasible", None


def _telling_failure(outcomes: list[Optima], best: Candidate | None) -> Finding | None:
    """A descent that failed, if it might have ended better than the best one that did not."""
    for outcome in outcomes:
        for termination, reached in outcome.failures:
            # A second start in a region, or one that is astronomically bad, tells nothing.
            settled = any(found.value <= reached for found in outcome.candidates)
            hopeless = best is not None and reached > 1e6 * abs(best.value)
            if termination.reason is StopReason.OUT_OF_TIME or not (settled or hopeless):
                return solver_failed(f"in region {outcome.subproblem.region}", termination)
    return None
