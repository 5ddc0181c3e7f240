"""Solving many subproblems at once: the local optima of each, or why it has none."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyomo_models.search.descent import descend
from pyomo_models.search.instances import Hook, customised, program_of, rows_of
from pyomo_models.search.survey import layout, survey
from pyomo_models.solvers.interface import INFEASIBLE, SOLVED, Solver
from pyomo_models.solvers.ipopt import Ipopt
from pyomo_models.solvers.program import Program
from pyomo_models.subproblem import Subproblem

#: A value within this share of a search limit is on it.
_ON_LIMIT = 0.01


class Candidate(NamedTuple):
    subproblem: Subproblem
    #: The objective as minimised: a cost, or minus a profit.
    value: float
    #: The variables and the readings, by name.
    read: dict[str, float]
    #: The objective's slope in each variable, for a bound or a point on a limit.
    slopes: dict[str, float]
    #: The readings that lie on a search limit, each with +1 for its upper limit or -1.
    on_limits: dict[str, int]


class Outcome(NamedTuple):
    subproblem: Subproblem
    #: Where the descents ended, the best first. None at all, and no failure, means infeasible.
    candidates: list[Candidate]
    #: For each descent that failed: why, and the objective that it had reached.
    failures: list[tuple[str, float]]


@dataclass(frozen=True)
class Optimiser:
    solver: Solver
    hook: Hook | None = None

    def __call__(self, subproblems: Sequence[Subproblem]) -> list[Outcome]:
        outcomes = [Outcome(subproblem, [], []) for subproblem in subproblems]
        groups: dict[Any, list[tuple[Subproblem, Outcome]]] = defaultdict(list)
        for outcome in outcomes:
            posed = self.posed(outcome.subproblem)
            key = (type(posed.blueprint), posed.blueprint, posed.is_bound, layout(posed))
            groups[key].append((posed, outcome))
        with np.errstate(all="ignore"):  # trial points may overflow, and are then dropped
            for group in groups.values():
                self._solve_group(*map(list, zip(*group, strict=True)))
        return outcomes

    def posed(self, subproblem: Subproblem) -> Subproblem:
        """The subproblem as it goes to the solver, with the analyst's constraints."""
        if self.hook is None or subproblem.is_part:
            return subproblem
        return customised(subproblem, self.hook)

    def _solve_group(self, subproblems: list[Any], outcomes: list[Any]) -> None:
        is_bound = subproblems[0].is_bound
        program = program_of(subproblems[0].blueprint)
        rows = rows_of(program, subproblems)
        starts = survey(program, subproblems, rows)
        if not len(starts.owners):
            return
        solver = Ipopt("ipopt", crosses_over=False) if is_bound else self.solver
        rows = rows.take(starts.owners)
        points, verdicts = descend(program, solver, rows, starts.points, boxed=not is_bound)
        values, readings = program.read(points, rows.parameters)
        table = np.column_stack([points, readings]).tolist()
        names = program.variable_names + program.reading_names
        gradients = program.derivatives(points, rows.parameters)[2].tolist()
        for k, (owner, value) in enumerate(
            zip(starts.owners.tolist(), values.tolist(), strict=True)
        ):
            outcome, verdict = outcomes[owner], verdicts[k]
            if verdict == SOLVED and math.isfinite(value):
                read = dict(zip(names, table[k], strict=True))
                found = candidate(program, outcome.subproblem, value, read, gradients[k])
                outcome.candidates.append(found)
            elif verdict != INFEASIBLE or starts.feasible[k]:
                reason = verdict if math.isfinite(value) else "the objective overflows"
                outcome.failures.append((reason, value))
        for outcome in outcomes:
            outcome.candidates.sort(key=lambda found: found.value)


def candidate(
    program: Program,
    subproblem: Subproblem,
    value: float,
    read: dict[str, float],
    gradient: list[float],
) -> Candidate:
    on_limits = {}
    for name, (lower, upper) in subproblem.limits.items():
        if (level := read.get(name)) is not None:
            if level >= upper * (1 - _ON_LIMIT):
                on_limits[name] = 1
            elif lower and level <= lower * (1 + _ON_LIMIT):
                on_limits[name] = -1
    needs_slopes = on_limits or subproblem.is_bound
    slopes = dict(zip(program.variable_names, gradient, strict=True)) if needs_slopes else {}
    return Candidate(subproblem, value, read, slopes, on_limits)
