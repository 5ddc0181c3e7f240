"""Global proofs: SCIP bounds every region from below, within stated ranges."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.nonlinear.batches import on_limits
from pyomo_models.nonlinear.coroutines import Finding
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.subproblem import Candidate, Interval, Point, Subproblem
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.numerics.projection import FEASIBLE, project, restore
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.termination import StopReason, Termination

#: The ranges reach this many times beyond the local optimum.
REACH = 10.0


class ProofPlan(NamedTuple):
    #: Cut down to the ranges, the winner's last.
    regions: list[Subproblem]
    #: As the result reports them.
    ranges: dict[str, Any]
    #: Named expressions that are to be kept in a range too.
    confined: Mapping[str, Interval] = {}
    #: For a region with integer variables: its name at a point.
    name_at: Callable[[Point], str] | None = None
    #: The result's fields that no longer hold once SCIP's own answer replaces the search's.
    unproven: Mapping[str, Any] = {}


def prove(plan: ProofPlan, finding: Finding, optimise: Optimiser, scip: Scip) -> Finding:
    """The finding with SCIP's bound on it, and with SCIP's policy if that is better."""
    winner = finding.winner
    assert winner
    regions = plan.regions
    cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
    scip.clock.start()
    bound, finding = math.inf, replace(finding, warnings=list(finding.warnings))
    for k, region in enumerate(regions):
        seconds = scip.clock.seconds_left() / min(len(regions) - k, 2)
        found, least, _ = _bound(optimise.posed(region), region, scip, plan, seconds, cutoff)
        bound = min(bound, least)
        if found and found.value < cutoff:
            winner = _polished(found, optimise)
            cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
            _adopt(finding, winner)
    return _with_gap(finding, bound, scip.gap, plan.ranges)


def solve_globally(plan: ProofPlan, finding: Finding, optimise: Optimiser, scip: Scip) -> Finding:
    """SCIP's own answer. The local search only sets the ranges that it is given."""
    assert finding.winner
    regions = plan.regions
    scip.clock.start()
    scip.clock.deadline = min(scip.clock.deadline, optimise.solver.clock.deadline)
    result = replace(finding, winner=None, regions=[], details=dict(finding.details))
    bound = math.inf
    for region in regions:
        found, least, termination = _bound(
            optimise.posed(region), region, scip, plan, scip.clock.seconds_left()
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
        bound = min(bound, least)
        status: Any = "optimal" if found else "infeasible"
        name = found.subproblem.region if found else region.region
        result.regions.append((name, status, found.value if found else None))
        if found and (result.winner is None or found.value < result.winner.value):
            result.winner = found
    if result.winner is None:
        return Finding("failed", "scip found no feasible point, though there is one")
    result.details |= plan.unproven
    return _with_gap(result, bound, scip.gap, plan.ranges)


def _with_gap(finding: Finding, bound: float, wanted: float, ranges: dict[str, Any]) -> Finding:
    assert finding.winner
    value = finding.winner.value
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
    bounds = dict(region.bounds)
    for name in ranges.keys() & bounds.keys():
        bounds[name] = max(bounds[name][0], ranges[name][0]), min(bounds[name][1], ranges[name][1])
    return region._replace(bounds=bounds)


def _bound(
    posed: Subproblem,
    region: Subproblem,
    scip: Scip,
    plan: ProofPlan,
    seconds: float,
    cutoff: float = math.inf,
) -> tuple[Candidate | None, float, Termination]:
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    with np.errstate(all="ignore"):
        if np.any(rows.lower > rows.upper):
            return None, cutoff, Termination(StopReason.INFEASIBLE)
        start, _ = project(program, rows, rows.nominal)
        size = np.maximum(np.abs(start), 1e-2 * np.abs(rows.nominal))
        instance = scaled(program, rows, start, size)
        instance = instance._replace(scale=np.where(program.integers, 1.0, size))
        point, bound, termination = scip.bound(program, instance, seconds, cutoff, plan.confined)
        if point is None:
            return None, bound, termination
        point = np.where(program.integers, point.round(), point)
        x, missed = restore(program, rows, np.clip(point[None], rows.lower, rows.upper))
        value, readings = program.objective_and_readings(x, rows.parameters)
    if missed[0] > FEASIBLE:
        return None, bound, termination
    names = program.variable_names + program.reading_names
    solution = dict(zip(names, [*x[0].tolist(), *readings[0].tolist()], strict=True))
    region = region._replace(region=plan.name_at(solution)) if plan.name_at else region
    return (
        Candidate(region, float(value[0]), solution, {}, on_limits(region, solution)),
        bound,
        termination,
    )


def _polished(found: Candidate, optimise: Optimiser) -> Candidate:
    """SCIP's point, taken down to its local optimum with its whole numbers kept."""
    region, program = found.subproblem, program_of(found.subproblem.blueprint)
    bounds, start = dict(region.bounds), {}
    for name, is_integer in zip(program.variable_names, program.integers, strict=True):
        start[name] = found.solution[name] or region.start[name] / 100
        if is_integer:
            bounds[name] = (found.solution[name], found.solution[name])
    (outcome,) = replace(optimise, uses_newton=False)(
        [region._replace(bounds=bounds, start=start, axes={}, surveyed=None)]
    )
    return min([found, *outcome.candidates], key=lambda entry: entry.value)


def _adopt(finding: Finding, winner: Candidate) -> None:
    name = winner.subproblem.region
    finding.winner = winner
    finding.regions = [r for r in finding.regions if r[0] != name]
    finding.regions.append((name, "optimal", winner.value))
    finding.warnings.append("SCIP found a better policy than the local search had.")
