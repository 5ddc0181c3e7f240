"""Searches one region over its whole decisions.

Up to a limit, every vector of them is solved. Beyond it, branch and bound (Land and Doig 1960)
relaxes them. Its bounds are local optima, as good as the survey that found them.
"""

import math
from itertools import product

from pyomo_models.kinds.own.subproblems import GRID_POINTS, blueprint_of, with_grid
from pyomo_models.nonlinear.coroutines import Search, solve_subproblems
from pyomo_models.nonlinear.subproblem import Candidate, Failure, Optima, Subproblem
from pyomo_models.solvers.termination import StopReason, Termination

MOST_ENUMERATED, _MOST_NODES = 500, 2000
#: The vectors of an enumeration share this many points of survey, and each gets at least so many.
_ALL_POINTS, _FEWEST_POINTS = 4096, 32
_WHOLE, _NO_GAIN = 1e-9, 1e-9


def search_region(region: Subproblem) -> Search[list[Optima]]:
    blueprint = blueprint_of(region)
    decisions = blueprint.statement.decisions
    whole = [blueprint.names[name] for name, decision in decisions.items() if decision.is_whole]
    if not whole:
        return (yield from solve_subproblems([region]))
    bounds = [region.bounds[name] for name in whole]
    count = int(math.prod(min(upper - lower + 1, MOST_ENUMERATED + 1) for lower, upper in bounds))
    if count > MOST_ENUMERATED:
        return (yield from _branch_and_bound(region, whole))
    points = min(max(_ALL_POINTS // count, _FEWEST_POINTS), GRID_POINTS)
    vectors = product(*(range(int(lower), int(upper) + 1) for lower, upper in bounds))
    fixed = [{name: (n, n) for name, n in zip(whole, one, strict=True)} for one in vectors]
    return (yield from solve_subproblems([_narrowed(region, one, points) for one in fixed]))


def _narrowed(region: Subproblem, bounds: dict[str, tuple[int, int]], points: int) -> Subproblem:
    start = {name: min(max(region.start[name], a), b) or 1.0 for name, (a, b) in bounds.items()}
    narrowed = region._replace(bounds={**region.bounds, **bounds}, start={**region.start, **start})
    return with_grid(narrowed, points)


def _branch_and_bound(region: Subproblem, whole: list[str]) -> Search[list[Optima]]:
    """Return the outcomes of the leaves, and of the nodes that failed."""
    outcomes: list[Optima] = []
    best, solved = math.inf, 0
    # Each open node comes with its parent's bound.
    nodes = [(-math.inf, region)]
    while nodes:
        if solved > _MOST_NODES:
            lowest = min(bound for bound, _ in nodes)
            unsettled = Failure(Termination(StopReason.UNSETTLED), lowest)
            return [*outcomes, Optima(region, [], [unsettled])]
        nodes.sort(key=lambda node: node[0])
        batch, nodes = [node for _, node in nodes[:8]], nodes[8:]
        solved += len(batch)
        for optima in (yield from solve_subproblems(batch)):
            bounds = optima.subproblem.bounds
            if not optima.candidates or all(bounds[n][0] == bounds[n][1] for n in whole):
                outcomes.append(optima)
                best = min([best, *(found.value for found in optima.candidates)])
            else:
                relaxed = optima.candidates[0]
                nodes += [(relaxed.value, child) for child in _children(relaxed, whole)]
        nodes = [(bound, node) for bound, node in nodes if bound + _NO_GAIN * abs(bound) < best]
    return outcomes


def _children(relaxed: Candidate, whole: list[str]) -> list[Subproblem]:
    """Split the decision that is furthest from whole. One that is whole is fixed in one child."""
    parent, solution = relaxed.subproblem, relaxed.solution
    free = [name for name in whole if parent.bounds[name][0] < parent.bounds[name][1]]
    name = max(free, key=lambda one: abs(solution[one] - round(solution[one])))
    level, (lower, upper) = solution[name], map(int, parent.bounds[name])
    if abs(level - round(level)) > _WHOLE:
        parts = [(lower, math.floor(level)), (math.ceil(level), upper)]
    else:
        parts = [(round(level),) * 2, (lower, round(level) - 1), (round(level) + 1, upper)]
    return [_narrowed(parent, {name: (a, b)}, GRID_POINTS) for a, b in parts if a <= b]
