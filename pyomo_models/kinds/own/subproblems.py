"""Poses each region of a problem as an NLP, with its bounds and the grid of its survey."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from pyomo_models.equations.linking import at_key
from pyomo_models.kinds.own.model import OwnBlueprint
from pyomo_models.kinds.own.problem import CaseData, OwnProblem, Range
from pyomo_models.kinds.own.region import Region
from pyomo_models.kinds.own.regions import parameter_values, regions_of
from pyomo_models.nonlinear.subproblem import Subproblem

#: A stock's level is searched up to this size. One that ends near it is not bounded by anything.
LARGEST_LEVEL = 1e13
_DOMAINS = {
    "fixed": (1.0, 1.0),
    "share": (0.0, 1.0),
    "positive": (0.0, LARGEST_LEVEL),
    "signed": (-LARGEST_LEVEL, LARGEST_LEVEL),
}
#: The survey lays its grid over these ranges of the variables that the file does not declare.
_SURVEYED = _DOMAINS | {"positive": (0.01, 1e4), "signed": (1.0, 1e5)}
GRID_POINTS, _MOST_ON_AN_AXIS = 256, 96
#: A range whose ends differ by more than this factor is surveyed on a logarithmic scale.
_WIDE = 20
#: A range from 0 is surveyed from this share of its width.
_NEAR_ZERO = 1e-3


def subproblems(problem: OwnProblem, precision: int) -> list[Subproblem]:
    """Raises InputError if a case has too many regions."""
    source = problem.regions_from or problem
    source_cases = {case.statement.case: case for case in source.cases}
    posed = []
    with at_key(problem.file.label):
        for case in problem.cases:
            regions = regions_of(source_cases[case.statement.case])
            posed += _of_case(case, regions, precision)
    return posed


def _of_case(case: CaseData, regions: list[Region], precision: int) -> list[Subproblem]:
    values, statement = parameter_values(case), case.statement
    signed = frozenset(name for name, (lower, _) in case.ranges.items() if lower < 0)
    posed = []
    for region in regions:
        blueprint = OwnBlueprint(statement, region, tuple(values), signed, precision)
        names = blueprint.names
        bounds = {**case.ranges, **{one.name: _DOMAINS[one.domain] for one in region.unknowns}}
        start = {name: _axis(*own, 1)[0] for name, own in _surveyed(blueprint, bounds).items()}
        for name, decision in statement.decisions.items():
            start[name] = decision.start or start[name]
        subproblem = Subproblem(
            region.name, blueprint, names.keyed(values), names.keyed(bounds), names.keyed(start)
        )
        posed.append(with_grid(subproblem, GRID_POINTS))
    return posed


def blueprint_of(subproblem: Subproblem) -> OwnBlueprint:
    assert isinstance(subproblem.blueprint, OwnBlueprint)
    return subproblem.blueprint


def with_integer_variables(subproblem: Subproblem) -> Subproblem:
    """A region with no whole decision keeps its blueprint, and so is not translated again."""
    blueprint = blueprint_of(subproblem)
    has_whole = any(decision.is_whole for decision in blueprint.statement.decisions.values())
    return subproblem._replace(blueprint=blueprint._replace(is_integer=has_whole))


def _surveyed(blueprint: OwnBlueprint, bounds: Mapping[str, Range]) -> dict[str, Range]:
    return {**bounds, **{one.name: _SURVEYED[one.domain] for one in blueprint.region.unknowns}}


def with_grid(subproblem: Subproblem, points: int) -> Subproblem:
    """Lay a grid of at most so many points over the variables that are not fixed."""
    blueprint = blueprint_of(subproblem)
    names = blueprint.names
    bounds = {name: subproblem.bounds[names[name]] for name in blueprint.statement.decisions}
    ranges = _surveyed(blueprint, bounds)
    free = [name for name, (lower, upper) in ranges.items() if lower < upper]
    free = free[: int(math.log2(points))]
    count = min(int(points ** (1 / max(len(free), 1)) + 1e-9), _MOST_ON_AN_AXIS)
    return subproblem._replace(axes={names[name]: _axis(*ranges[name], count) for name in free})


@lru_cache(maxsize=1024)
def _axis(lower: float, upper: float, count: int) -> tuple[float, ...]:
    """Spread values over a range. None is 0, as a start also sets its variable's scale."""
    shares = (np.arange(count) + 0.5) / count
    if lower == 0:
        # The grid is geometric near 0, and nearly even towards the other end.
        values = upper * shares * _NEAR_ZERO ** ((1 - shares) ** 3)
    elif lower > 0 and upper > _WIDE * lower:
        values = lower * (upper / lower) ** shares
    else:
        values = lower + (upper - lower) * shares
    return tuple(np.where(values == 0, (upper - lower) / 100 or 1.0, values).tolist())
