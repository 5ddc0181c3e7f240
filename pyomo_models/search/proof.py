"""Global proofs: SCIP bounds every region from below, within stated ranges."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_models.cycle.packs import in_packs
from pyomo_models.cycle.scales import decay_time
from pyomo_models.papers.single_item import SingleItem
from pyomo_models.problems.base import Problem
from pyomo_models.problems.chain import Chain
from pyomo_models.search.chains.ledger import Ledger
from pyomo_models.search.chains.pieces import Pieces, region_name
from pyomo_models.search.descent import scaled_batch
from pyomo_models.search.feasibility import FEASIBLE, project, restore
from pyomo_models.search.finding import Finding
from pyomo_models.search.instances import program_of, rows_of
from pyomo_models.search.optimise import Candidate, Optimiser, candidate
from pyomo_models.solvers.interface import INFEASIBLE, SOLVED
from pyomo_models.solvers.scip import Scip
from pyomo_models.subproblem import Interval, Subproblem

#: The ranges reach this many times beyond the local optimum.
_REACH = 10.0
#: Nor do they reach far past this much decay, where SCIP's tolerances would lose their meaning.
_DECAY_LIMIT = 8.0
_TIMES = ("rented_time", "own_time", "own_cover", "shortage_time", "rented_empty_time")


def prove(
    problem: Problem, finding: Finding, precision: int, optimise: Optimiser, scip: Scip
) -> Finding:
    """The finding with SCIP's bound on it, and with SCIP's policy if that is better."""
    winner = finding.winner
    assert winner
    regions, ranges = _regions(problem, winner, precision)
    cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
    scip.start_clock()
    bound, finding = math.inf, replace(finding, warnings=list(finding.warnings))
    for k, region in enumerate(regions):
        seconds = scip.seconds_left() / min(len(regions) - k, 2)
        found, least, _ = _bound(optimise.posed(region), region, scip, ranges, seconds, cutoff)
        bound = min(bound, least)
        if found and found.value < cutoff:
            winner = _polished(found, optimise)
            cutoff = winner.value - 0.5 * scip.gap * abs(winner.value)
            _adopt(finding, winner)
    return _with_gap(finding, bound, scip.gap, ranges)


def solve_globally(
    problem: Problem, finding: Finding, precision: int, optimise: Optimiser, scip: Scip
) -> Finding:
    """SCIP's own answer. The local search only sets the ranges that it is given."""
    assert finding.winner
    regions, ranges = _regions(problem, finding.winner, precision)
    scip.start_clock()
    result = replace(finding, winner=None, regions=[], details=dict(finding.details))
    bound = math.inf
    for region in regions:
        found, least, verdict = _bound(
            optimise.posed(region), region, scip, ranges, scip.seconds_left()
        )
        if verdict not in (SOLVED, INFEASIBLE) or (verdict == SOLVED and not found):
            reached = f"; its best was {abs(found.value):.7g}" if found else ""
            return Finding(
                "failed",
                f"scip did not close region {region.region}: {verdict or 'its point is infeasible'}"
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
    if "deliveries_gap" in result.details:
        result.details |= {"deliveries_proven": False, "deliveries_gap": None}
    return _with_gap(result, bound, scip.gap, ranges)


def _with_gap(finding: Finding, bound: float, wanted: float, ranges: dict[str, Any]) -> Finding:
    assert finding.winner
    value = finding.winner.value
    gap = max(value - bound, 0.0) / max(abs(value), 1e-300)
    finding.details = finding.details | {
        "proof": "global" if gap <= wanted and not finding.is_outdone else "local",
        "gap": gap if math.isfinite(gap) else None,
        "proof_ranges": ranges,
    }
    if gap > wanted:
        reached = f"at a gap of {gap:.3g}" if math.isfinite(gap) else "before it had a bound"
        finding.warnings.append(f"Not proven global: SCIP stopped {reached}.")
    return finding


def _regions(
    problem: Problem, winner: Candidate, precision: int
) -> tuple[list[Subproblem], dict[str, Any]]:
    """The regions to bound, the winner's last, and the ranges that they are cut down to."""
    cycle = winner.read.get("cycle_length") or winner.subproblem.values["cycle_length"]
    ranges: dict[str, Interval] = {"cycle_length": (cycle / _REACH, cycle * _REACH)}
    if isinstance(problem, Chain):
        pieces = Pieces(problem, precision)
        counts, _, shares = Ledger(pieces).decisions(winner)
        counts_ranges = pieces.open_ranges(counts)
        regions = [pieces.whole(counts, cycle, shares, count_ranges=counts_ranges)]
        regions = [_cut(regions[0], ranges)]
        cycles = regions[0].bounds["cycle_length"]
        return regions, {"cycle_length": cycles, "deliveries": counts_ranges}
    assert isinstance(problem, SingleItem)
    item, regions = problem.item, problem.subproblems(precision)
    if item.pack_size:
        regions = [in_packs(region, item.pack_size) for region in regions]
    ranges |= dict.fromkeys(_TIMES, (0.0, cycle * _REACH))
    if problem.form == "corrected":
        for name, prefix in (("own_time", ""), ("rented_time", "rented_")):
            longest = max(decay_time(item, prefix, _DECAY_LIMIT), 2 * winner.read.get(name, 0.0))
            ranges[name] = (0.0, min(cycle * _REACH, longest))
    if item.decides_price:
        ranges["price"] = (winner.read["price"] / _REACH, winner.read["price"] * _REACH)
    regions = [_cut(region, ranges) for region in regions]
    regions.sort(key=lambda region: region.region == winner.subproblem.region)
    covered: dict[str, Any] = {}
    for region in regions:
        for name in program_of(region.blueprint).variable_names:
            (low, high), known = region.bounds[name], covered.get(name, region.bounds[name])
            covered[name] = min(low, known[0]), max(high, known[1])
    return regions, {"cycle_length": ranges["cycle_length"]} | covered


def _cut(region: Subproblem, ranges: Mapping[str, Interval]) -> Subproblem:
    bounds = dict(region.bounds)
    for name in ranges.keys() & bounds.keys():
        bounds[name] = max(bounds[name][0], ranges[name][0]), min(bounds[name][1], ranges[name][1])
    return region._replace(bounds=bounds)


def _bound(
    posed: Subproblem,
    region: Subproblem,
    scip: Scip,
    ranges: dict[str, Any],
    seconds: float,
    cutoff: float = math.inf,
) -> tuple[Candidate | None, float, str]:
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    # Where T is a variable, its bounds hold it, and any other cycle_length is a buyer's.
    confined = {} if "cycle_length" in posed.bounds else {"cycle_length": ranges["cycle_length"]}
    with np.errstate(all="ignore"):
        start, _ = project(program, rows, rows.nominal)
        size = np.maximum(np.abs(start), 1e-2 * np.abs(rows.nominal))
        batch = scaled_batch(program, rows, start, size)
        batch = batch._replace(scale=np.where(program.integers, 1.0, size))
        point, bound, verdict = scip.bound(program, batch, seconds, cutoff, confined)
        if point is None:
            return None, bound, verdict
        point = np.where(program.integers, point.round(), point)
        x, missed = restore(program, rows, np.clip(point[None], rows.lower, rows.upper))
        value, readings = program.read(x, rows.parameters)
    if missed[0] > FEASIBLE:
        return None, bound, verdict
    names = program.variable_names + program.reading_names
    read = dict(zip(names, [*x[0].tolist(), *readings[0].tolist()], strict=True))
    if counts := [round(level) for name, level in read.items() if name.endswith(".deliveries")]:
        region = region._replace(region=region_name(counts))
    return candidate(program, region, float(value[0]), read, [0.0] * program.size), bound, verdict


def _polished(found: Candidate, optimise: Optimiser) -> Candidate:
    """SCIP's point, taken down to its local optimum with its whole numbers kept."""
    region, program = found.subproblem, program_of(found.subproblem.blueprint)
    bounds, start = dict(region.bounds), {}
    for name, is_integer in zip(program.variable_names, program.integers, strict=True):
        start[name] = found.read[name] or region.start[name] / 100
        if is_integer:
            bounds[name] = (found.read[name], found.read[name])
    (outcome,) = optimise([region._replace(bounds=bounds, start=start, axes={})])
    return min([found, *outcome.candidates], key=lambda entry: entry.value)


def _adopt(finding: Finding, winner: Candidate) -> None:
    name = winner.subproblem.region
    finding.winner = winner
    finding.regions = [r for r in finding.regions if r[0] != name]
    finding.regions.append((name, "optimal", winner.value))
    finding.warnings.append("SCIP found a better policy than the local search had.")
