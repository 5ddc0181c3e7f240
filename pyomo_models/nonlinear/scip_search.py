"""Has SCIP solve each region globally, within the ranges that a local search has set."""

import math
from dataclasses import replace

import numpy as np

from pyomo_models.engine.job import Finding, RegionOutcome
from pyomo_models.messages import method_warnings
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.result import Status
from pyomo_models.solvers.backends.scip import Scip
from pyomo_models.solvers.numerics.projection import FEASIBLE, project, restore
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.termination import StopReason, Termination


def solve_globally(
    scope: ProofScope, finding: Finding[Candidate], optimiser: Optimiser, scip: Scip
) -> Finding[Candidate]:
    """Return SCIP's own answer in place of the finding's."""
    scip.clock.start()
    scip.clock.deadline = min(scip.clock.deadline, optimiser.solver.clock.deadline)
    result = replace(finding, plan=None, regions=[])
    bound = math.inf
    for region in scope.regions:
        found, region_bound, termination = _solve_region(optimiser, region, scip, scope)
        if termination.converged and not found:
            termination = Termination(StopReason.OUTSIDE)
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

    gap = max(result.plan.value - bound, 0.0) / max(abs(result.plan.value), 1e-300)
    is_global = gap <= scip.gap and not finding.is_only_local
    result.details = finding.details | (scope.unproven or {}) | scope.details(gap, is_global)
    if gap > scip.gap:
        reached = f"at a gap of {gap:.3g}" if math.isfinite(gap) else "before it had a bound"
        result.warnings.append(method_warnings.SCIP_NOT_CLOSED(reached=reached))
    return result


@np.errstate(all="ignore")
def _solve_region(
    optimiser: Optimiser, region: Subproblem, scip: Scip, scope: ProofScope
) -> tuple[Candidate | None, float, Termination]:
    """Return SCIP's best point in one region, its lower bound there, and how it stopped."""
    posed = optimiser.posed(region)
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    if np.any(rows.lower > rows.upper):
        return None, math.inf, Termination(StopReason.INFEASIBLE)
    start, _ = project(program, rows, rows.nominal)
    size = np.maximum(np.abs(start), 1e-2 * np.abs(rows.nominal))
    instance = scaled(program, rows, start, size)
    instance = instance._replace(scale=np.where(program.integers, 1.0, size))
    seconds = scip.clock.seconds_left()
    point, bound, termination = scip.bound(program, instance, seconds, scope.confined)
    if point is None:
        return None, bound, termination
    point = np.where(program.integers, point.round(), point)
    x, violation = restore(program, rows, np.clip(point[None], rows.lower, rows.upper))
    if violation[0] > FEASIBLE:
        return None, bound, termination
    return scope.candidate(region, program, x[0], rows.parameters[0]), bound, termination
