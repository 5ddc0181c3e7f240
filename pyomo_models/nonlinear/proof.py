"""Global proofs: SCIP bounds every region from below, within stated ranges of the variables.

With z the incumbent's value and g the wanted gap, each region is searched for a point below the
cutoff z - g·|z|/2. If SCIP finds none, the cutoff is a lower bound for that region. If it finds
one, that point becomes the incumbent. The least bound over all regions gives the gap.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_models.engine.job import Details, Finding, RegionOutcome
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Candidate, Interval, Point, Subproblem, on_limits
from pyomo_models.result import Status
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.numerics.projection import FEASIBLE, project, restore
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.termination import StopReason, Termination

#: The ranges reach this many times beyond the local optimum.
REACH = 10.0


class ProofScope(NamedTuple):
    """What SCIP is asked to bound."""

    #: The regions, cut down to the ranges. The incumbent's region comes last.
    regions: list[Subproblem]
    #: The ranges, as the result reports them.
    ranges: Mapping[str, object]
    #: Named expressions that are to be kept in a range too.
    confined: Mapping[str, Interval] = {}
    #: For a region with integer variables, this gives its name at a point.
    name_at: Callable[[Point], str] | None = None
    #: The result's fields that no longer hold once SCIP's own answer replaces the search's.
    unproven: Details | None = None


def prove(
    scope: ProofScope, finding: Finding[Candidate], optimiser: Optimiser, scip: Scip
) -> Finding[Candidate]:
    """Add SCIP's bound to the finding, and take SCIP's point if that is better."""
    winner = finding.plan
    assert winner
    regions = scope.regions
    cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
    scip.clock.start()
    bound, finding = math.inf, replace(finding, warnings=list(finding.warnings))
    for k, region in enumerate(regions):
        # Each region but the last may use half of the time that is left.
        seconds = scip.clock.seconds_left() / min(len(regions) - k, 2)
        found, region_bound, _ = _bound_region(
            optimiser.posed(region), region, scip, scope, seconds, cutoff
        )
        bound = min(bound, region_bound)
        if found and found.value < cutoff:
            winner = _polished(found, optimiser)
            cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
            _adopt(finding, winner)
    return _with_gap(finding, bound, scip.gap, scope.ranges)


def solve_globally(
    scope: ProofScope, finding: Finding[Candidate], optimiser: Optimiser, scip: Scip
) -> Finding[Candidate]:
    """Return SCIP's own answer. The local search has only set the ranges."""
    assert finding.plan
    regions = scope.regions
    scip.clock.start()
    scip.clock.deadline = min(scip.clock.deadline, optimiser.solver.clock.deadline)
    result = replace(finding, plan=None, regions=[], details=finding.details.copy())
    bound = math.inf
    for region in regions:
        found, region_bound, termination = _bound_region(
            optimiser.posed(region), region, scip, scope, scip.clock.seconds_left()
        )
        termination = (
            Termination(StopReason.OUTSIDE) if termination.converged and not found else termination
        )
        if termination.reason not in (StopReason.CONVERGED, StopReason.INFEASIBLE):
            reached = f"; its best was {abs(found.value):.7g}" if found else ""
            return Finding(
                "failed",
                f"scip did not close region {region.region}: {termination}"
                f"{reached}. Raise the time limit or the gap, or use ipopt with --prove",
            )
        bound = min(bound, region_bound)
        status: Status = "optimal" if found else "infeasible"
        name = found.subproblem.region if found else region.region
        result.regions.append(RegionOutcome(name, status, found.value if found else None, found))
        if found and (result.plan is None or found.value < result.plan.value):
            result.plan = found
    if result.plan is None:
        return Finding("failed", "scip found no feasible point, though there is one")
    result.details.update(scope.unproven or {})
    return _with_gap(result, bound, scip.gap, scope.ranges)


def _with_gap(
    finding: Finding[Candidate], bound: float, wanted: float, ranges: Mapping[str, object]
) -> Finding[Candidate]:
    assert finding.plan
    value = finding.plan.value
    gap = max(value - bound, 0.0) / max(abs(value), 1e-300)
    finding.details = finding.details | {
        "proof": "global" if gap <= wanted and not finding.is_only_local else "local",
        "gap": gap if math.isfinite(gap) else None,
        "proof_ranges": ranges,
    }
    if gap > wanted:
        reached = f"at a gap of {gap:.3g}" if math.isfinite(gap) else "before it had a bound"
        finding.warnings.append(f"Not proven global: SCIP stopped {reached}.")
    return finding


def cut_down(region: Subproblem, ranges: Mapping[str, Interval]) -> Subproblem:
    """Return the region with its bounds narrowed to `ranges`."""
    bounds = dict(region.bounds)
    for name in ranges.keys() & bounds.keys():
        bounds[name] = max(bounds[name][0], ranges[name][0]), min(bounds[name][1], ranges[name][1])
    return region._replace(bounds=bounds)


def _bound_region(
    posed: Subproblem,
    region: Subproblem,
    scip: Scip,
    scope: ProofScope,
    seconds: float,
    cutoff: float = math.inf,
) -> tuple[Candidate | None, float, Termination]:
    """Return SCIP's best point in one region, its lower bound there, and how it stopped."""
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    with np.errstate(all="ignore"):
        if np.any(rows.lower > rows.upper):
            return None, cutoff, Termination(StopReason.INFEASIBLE)
        start, _ = project(program, rows, rows.nominal)
        size = np.maximum(np.abs(start), 1e-2 * np.abs(rows.nominal))
        instance = scaled(program, rows, start, size)
        instance = instance._replace(scale=np.where(program.integers, 1.0, size))
        point, bound, termination = scip.bound(program, instance, seconds, cutoff, scope.confined)
        if point is None:
            return None, bound, termination
        point = np.where(program.integers, point.round(), point)
        x, violation = restore(program, rows, np.clip(point[None], rows.lower, rows.upper))
        value, readings = program.objective_and_readings(x, rows.parameters)
    if violation[0] > FEASIBLE:
        return None, bound, termination
    names = program.variable_names + program.reading_names
    solution = dict(zip(names, [*x[0].tolist(), *readings[0].tolist()], strict=True))
    region = region._replace(region=scope.name_at(solution)) if scope.name_at else region
    return (
        Candidate(region, float(value[0]), solution, {}, on_limits(region, solution)),
        bound,
        termination,
    )


def _polished(found: Candidate, optimiser: Optimiser) -> Candidate:
    """Descend from SCIP's point to its local optimum, with the integer variables fixed."""
    region, program = found.subproblem, program_of(found.subproblem.blueprint)
    bounds, start = dict(region.bounds), {}
    for name, is_integer in zip(program.variable_names, program.integers, strict=True):
        start[name] = found.solution[name] or region.start[name] / 100
        if is_integer:
            bounds[name] = (found.solution[name], found.solution[name])
    from_point = region._replace(bounds=bounds, start=start, axes={}, surveyed=None)
    (outcome,) = replace(optimiser, uses_sqp=False).solve([from_point])
    return min([found, *outcome.candidates], key=lambda entry: entry.value)


def _adopt(finding: Finding[Candidate], winner: Candidate) -> None:
    name = winner.subproblem.region
    finding.plan = winner
    finding.regions = [region for region in finding.regions if region.name != name]
    finding.regions.append(RegionOutcome(name, "optimal", winner.value, winner))
    finding.warnings.append("SCIP found a better policy than the local search had.")
