"""Finds the best policy of a model file: the best local optimum of all its regions."""

import math
from collections.abc import Iterator

from pyomo_models.engine.job import Finding, RegionOutcome, solver_failed
from pyomo_models.errors import InputError
from pyomo_models.kinds.own.check import case_of, objective_of, runs_of, undefined_part
from pyomo_models.kinds.own.model import reading_key
from pyomo_models.kinds.own.problem import OwnProblem
from pyomo_models.kinds.own.solutions import openings_in
from pyomo_models.kinds.own.subproblems import LARGEST_LEVEL, blueprint_of, subproblems
from pyomo_models.kinds.own.whole_numbers import search_region
from pyomo_models.messages import method_warnings
from pyomo_models.nonlinear.coroutines import Search, concurrently
from pyomo_models.nonlinear.subproblem import Candidate, Failure, Optima, Subproblem
from pyomo_models.solvers.termination import StopReason, Termination

#: Regions that share a border agree on it to about this share. The first one listed then wins.
_TIE = 1e-10
#: An optimum that is only approached must beat those that are reached by this share.
_WORTH_APPROACHING = 1e-8
#: A descent that failed this many times above the optimum had nothing to find.
_HOPELESS = 1e6
#: A descent that stops just outside the constraints can seem better than it is by this share.
_UNCONVERGED = 1e-5


def search_model(problem: OwnProblem, precision: int) -> Search[Finding[Candidate]]:
    regions = subproblems(problem, precision)
    outcomes = yield from concurrently([search_region(region) for region in regions])
    outcomes = [list(map(_empty_if_marginal, own)) for own in outcomes]
    summaries = [_summary(region, own) for region, own in zip(regions, outcomes, strict=True)]
    finding = _verdict(problem, [optima for own in outcomes for optima in own])
    finding.regions = summaries
    return finding


def _empty_if_marginal(optima: Optima) -> Optima:
    """Conditions such as Q >= W and Q < W miss each other so narrowly that a solver stalls."""
    requirements = blueprint_of(optima.subproblem).region.requirements
    is_open = any(requirement.sign == "<" for requirement in requirements)
    if not (is_open and optima.is_marginal):
        return optima
    timeouts = [one for one in optima.failures if one.termination.reason is StopReason.OUT_OF_TIME]
    return optima._replace(failures=timeouts)


def approached(found: Candidate) -> Iterator[str]:
    """Yield each strict inequality at whose edge a point lies."""
    for k, one in enumerate(blueprint_of(found.subproblem).region.requirements):
        if one.sign == "<" and found.solution.get(f"slack {k}", math.inf) < 2:
            yield f"{one.left} < {one.right}"


def _best(outcomes: list[Optima]) -> Candidate | None:
    winner, least = None, math.inf
    for found in (found for optima in outcomes for found in optima.candidates):
        value = found.value + any(approached(found)) * _WORTH_APPROACHING * abs(found.value)
        if value < least - _TIE * abs(value):
            winner, least = found, value
    return winner


def runaway_stock(found: Candidate) -> str:
    """Return the stock whose start has grown without end, or ""."""
    for unknown in blueprint_of(found.subproblem).region.unknowns:
        if unknown.stock and abs(found.solution[reading_key(unknown.name)]) > LARGEST_LEVEL / 10:
            return unknown.stock
    return ""


def _open_failures(
    problem: OwnProblem, outcomes: list[Optima], best: Candidate | None
) -> Iterator[tuple[str, Termination]]:
    """Yield the regions in which a descent failed that might have ended better than the best."""
    for optima in outcomes:
        for failure in optima.failures:
            termination, reached, _ = failure
            nearly = reached + _UNCONVERGED * abs(reached)
            is_settled = any(not found.value > nearly for found in optima.candidates)
            is_hopeless = best is not None and reached > _HOPELESS * abs(best.value)
            is_harmless = (
                is_settled
                or is_hopeless
                or _is_misvalued(problem, optima.subproblem, failure, best)
            )
            if termination.reason is StopReason.OUT_OF_TIME or not is_harmless:
                yield optima.subproblem.region, termination


def _is_misvalued(
    problem: OwnProblem, region: Subproblem, failure: Failure, best: Candidate | None
) -> bool:
    """Whether a point beats the best only by an error of quadrature, as in a very long phase."""
    if best is None or not failure.solution or not -math.inf < failure.value < best.value:
        return False
    statement = blueprint_of(region).statement
    case = case_of(problem, {"case": statement.case})
    decisions = {name: failure.solution[reading_key(name)] for name in statement.decisions}
    try:
        actual = objective_of(case, runs_of(case, decisions, openings_in(failure.solution, case)))
    except ArithmeticError:
        return False
    return (-actual if statement.is_maximised else actual) > best.value


def _summary(region: Subproblem, outcomes: list[Optima]) -> RegionOutcome:
    best = _best(outcomes)
    if best is None:
        has_failed = any(optima.failures for optima in outcomes)
        return RegionOutcome(region.region, "failed" if has_failed else "infeasible")
    if runaway_stock(best):
        return RegionOutcome(region.region, "unbounded")
    return RegionOutcome(region.region, "optimal", best.value, best)


def _verdict(problem: OwnProblem, outcomes: list[Optima]) -> Finding[Candidate]:
    best, label = _best(outcomes), problem.file.label
    failures = dict(_open_failures(problem, outcomes, best))
    if best and (stock := runaway_stock(best)):
        return Finding(
            "unbounded",
            f"{label}: stocks.{stock}: nothing bounds its start, and the objective improves "
            f'without end; add a constraint such as "{stock}(T) == 0"',
        )
    for region, termination in failures.items():
        if termination.reason is StopReason.OUT_OF_TIME:
            return solver_failed(f"in region {region}", termination)
    if best:
        warnings = [
            method_warnings.REGION_FAILED(region=region, termination=termination)
            for region, termination in failures.items()
        ]
        return Finding("feasible" if failures else "optimal", plan=best, warnings=warnings)
    if not failures:
        names = dict.fromkeys(n for case in problem.cases for n in case.statement.constraints)
        terms = f"the constraints ({', '.join(names)}) and " if names else ""
        return Finding(
            "infeasible",
            f"no policy keeps {terms}the order of the phases in {label}; "
            "loosen one, or widen the decisions' ranges",
        )
    if mistake := undefined_part(problem):
        raise InputError(f"{label}: {mistake}")
    region, termination = next(iter(failures.items()))
    return solver_failed(f"in region {region}", termination, "; narrow the decisions' ranges")
