"""What the public plots share."""

from pyomo_models.api import calibrated, solve
from pyomo_models.engine.kind import SimplifiesStudies, Sweeps
from pyomo_models.engine.presentation import Sweep
from pyomo_models.errors import InputError
from pyomo_models.outputs.advice import measure
from pyomo_models.problems.base import Given, Problem
from pyomo_models.registry import kind_of, parse
from pyomo_models.result import SOLVED, Result


def solved(problem: Given, result: Result | None) -> tuple[Problem, Result]:
    """Return the validated problem and its result, solving it if need be."""
    result = result or solve(parse(problem))
    if result.status not in SOLVED:
        raise InputError(f"there is no optimum to plot: {result.message}")
    return calibrated(problem), result


def simplified(problem: Problem, result: Result) -> tuple[Problem, str]:
    """Return the problem that a plot solves many times, and the words for what is simpler in it."""
    kind = kind_of(problem)
    return (
        kind.simplified(problem, result) if isinstance(kind, SimplifiesStudies) else (problem, "")
    )


def sweep_of(problem: Problem, result: Result) -> Sweep | None:
    kind = kind_of(problem)
    return kind.sweep(problem, result) if isinstance(kind, Sweeps) else None


def objective_label(result: Result) -> str:
    return measure(vars(result))
