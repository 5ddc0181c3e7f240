"""Finds the best policy of one item.

1. Solve every region as an NLP, with whole packs or steps relaxed. Each may have several local
   optima.
2. If the objective improves without end somewhere, keep only the optima that are still local optima
   across their region's borders.
3. For packs or a cycle step, solve again at the whole numbers on either side of each optimum.
4. The best finite optimum wins, unless a failed solve might have beaten it.
"""

import math

from pyomo_models.engine.job import Finding, RegionOutcome, solver_failed
from pyomo_models.kinds.item.grain import Grain, grain_of
from pyomo_models.kinds.item.problem import SingleItem
from pyomo_models.kinds.item.regions import WRITING_OFF
from pyomo_models.kinds.item.unbounded import describe_runaway, limiting_value, truly_local
from pyomo_models.messages import plan_warnings
from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.subproblem import Candidate, Optima, Subproblem, by_value
from pyomo_models.solvers.termination import StopReason

#: Regions that share a border agree on it to about this; the first one listed then wins.
_TIE = 1e-10
#: A relaxed count this close to a whole number is one.
_WHOLE = 1e-11


def search_item(problem: SingleItem, precision: int) -> Search[Finding[Candidate]]:
    regions = problem.subproblems(precision)
    finding = yield from search_regions(problem, regions)
    if finding.status == "infeasible" and any(region.surveyed is not None for region in regions):
        # A projection from one start can miss a feasible region, so the full grids get a try too.
        surveyed = [region._replace(surveyed=None) for region in regions]
        finding = yield from search_regions(problem, surveyed)
    return finding


def search_regions(problem: SingleItem, regions: list[Subproblem]) -> Search[Finding[Candidate]]:
    relaxed = yield from solve_subproblems(regions)
    finite = _finite_optima(relaxed)
    runaways = [found for optima in relaxed for found in optima.candidates if found.on_limits]
    runaway = min(runaways, key=limiting_value, default=None)
    is_outrun = runaway is not None and all(
        _beats(limiting_value(runaway), f.value) for f in finite
    )
    if is_outrun:
        finite = yield from truly_local(finite, regions)

    packed, by_region = [], relaxed
    if grain := grain_of(problem.planned):
        packed = yield from _in_whole_steps(grain, finite, regions, everywhere=is_outrun)
        finite = _finite_optima(packed)
        by_region = [_packed_outcome(optima, packed) for optima in relaxed]

    winner = best_of(finite)
    finding = _decisive_failure(relaxed + packed, winner or runaway)
    if finding is None:
        finding = _verdict(problem, winner, runaway)
    finding.regions = [_summary(optima) for optima in by_region]
    finding.alternatives = finite + runaways
    return finding


def _verdict(
    problem: SingleItem, winner: Candidate | None, runaway: Candidate | None
) -> Finding[Candidate]:
    if runaway is None or (winner and not _beats(limiting_value(runaway), winner.value)):
        return Finding("optimal" if winner else "infeasible", plan=winner)
    trend, cure = describe_runaway(runaway, problem.item)
    if winner is None:
        return Finding("unbounded", f"there is no finite optimum: {trend}; {cure}")
    warning = plan_warnings.ONLY_LOCAL(trend=trend)
    return Finding("optimal", plan=winner, warnings=[warning], is_only_local=True)


def _finite_optima(outcomes: list[Optima]) -> list[Candidate]:
    return [found for optima in outcomes for found in optima.candidates if not found.on_limits]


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


def started_at(region: Subproblem, found: Candidate) -> Subproblem:
    """Return the region with one start, at a known point, and no survey."""
    start = {name: found.solution.get(name) or 1e-3 * size for name, size in region.start.items()}
    return region._replace(start=start, surveyed=())


def _in_whole_steps(
    grain: Grain, relaxed: list[Candidate], regions: list[Subproblem], *, everywhere: bool
) -> Search[list[Optima]]:
    """Solve at the whole numbers next to each optimum of the relaxed problem.

    A region is tried near its own optima, and a write-off region near those of its twin as well.
    With `everywhere`, each region is tried near all of them.
    """
    known, wanted = [], []
    for region in regions:
        fewest, most = grain.counts(region)
        nearest: dict[int, Candidate] = {}
        for found in relaxed:
            is_own = found.subproblem.region == region.region
            is_twin = found.subproblem.region + WRITING_OFF == region.region
            steps = grain.steps_in(found.solution)
            if is_own and abs(steps - round(steps)) <= _WHOLE * steps:
                known.append(Optima(region, [found], []))
            elif fewest <= most and (is_own or is_twin or everywhere):
                for count in (math.floor(steps), math.ceil(steps)):
                    nearest.setdefault(min(max(count, fewest), most), found)
        wanted += [grain.near(region, *pair) for pair in sorted(nearest.items())]
    packed = known + (yield from solve_subproblems(wanted))
    order = {region.region: k for k, region in enumerate(regions)}
    return sorted(packed, key=lambda outcome: order[outcome.subproblem.region])


def _packed_outcome(relaxed: Optima, packed: list[Optima]) -> Optima:
    """Merge what one region gave at each whole number."""
    parts = [optima for optima in packed if optima.subproblem.region == relaxed.subproblem.region]
    candidates = [found for optima in parts for found in optima.candidates]
    candidates += [found for found in relaxed.candidates if found.on_limits]
    failures = [failure for optima in (relaxed, *parts) for failure in optima.failures]
    return Optima(relaxed.subproblem, by_value(candidates), failures)


def _summary(outcome: Optima) -> RegionOutcome:
    name = outcome.subproblem.region
    for found in outcome.candidates:
        if not found.on_limits:
            return RegionOutcome(name, "optimal", found.value, found)
    if outcome.candidates:
        return RegionOutcome(name, "unbounded")
    return RegionOutcome(name, "failed" if outcome.failures else "infeasible")


def _decisive_failure(outcomes: list[Optima], best: Candidate | None) -> Finding[Candidate] | None:
    """Fail the search if a failed descent might have ended better than the best one."""
    for outcome in outcomes:
        for termination, reached, _ in outcome.failures:
            # A failure does not matter if its region has a better point, or if it is astronomically
            # bad.
            settled = any(found.value <= reached for found in outcome.candidates)
            hopeless = best is not None and reached > 1e6 * abs(best.value)
            if termination.reason is StopReason.OUT_OF_TIME or not (settled or hopeless):
                return solver_failed(f"in region {outcome.subproblem.region}", termination)
    return None
