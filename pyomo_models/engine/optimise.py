"""Answering many requests at once. Those that share a blueprint are solved together."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.descent import Descents, confirm, descend, is_default
from pyomo_models.engine.instances import (
    Hook,
    customised,
    program_of,
    rows_of,
    rows_of_families,
    table,
)
from pyomo_models.engine.subproblem import (
    Assembled,
    Assembly,
    Bests,
    Candidate,
    Family,
    Optima,
    Point,
    Request,
    Subproblem,
)
from pyomo_models.engine.survey import Starts, survey
from pyomo_models.solvers.ending import Ending, Stop
from pyomo_models.solvers.feasibility import project
from pyomo_models.solvers.interface import Solver, free_integer
from pyomo_models.solvers.ipopt import Ipopt
from pyomo_models.solvers.linked import solve_linked
from pyomo_models.solvers.newton import EXACT, ROUGH
from pyomo_models.solvers.program import Program
from pyomo_models.solvers.rows import Multipliers, Rows
from pyomo_models.solvers.scaling import scaled

#: A value within this share of a search limit is on it.
_ON_LIMIT = 0.01
#: Two descents that end within this share of each other have found the same optimum.
_SAME = 1e-7
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class Optimiser:
    solver: Solver
    hook: Hook | None = None
    #: Takes what has integer variables, if `solver` only prepares the way for another.
    integer_solver: Solver | None = None
    #: Off for a problem whose optimum IPOPT did not confirm.
    uses_newton: bool = True

    @property
    def is_plain(self) -> bool:
        """Whether the analyst has chosen neither a solver nor constraints of their own."""
        return is_default(self.solver) and self.hook is None

    def __call__(self, requests: Sequence[Request]) -> list[Any]:
        answers: list[Any] = [None] * len(requests)
        groups: dict[Any, list[tuple[int, Any]]] = defaultdict(list)
        with np.errstate(all="ignore"):  # trial points may overflow, and are then dropped
            for index, request in enumerate(requests):
                if type(request) is Subproblem:
                    posed = self.posed(request)
                    axes = tuple(posed.axes) if posed.surveyed is None else posed.surveyed
                    layout = (axes, *[len(posed.axes[name]) for name in axes], posed.is_bound)
                    groups[type(posed.blueprint), posed.blueprint, layout].append((index, posed))
                elif isinstance(request, Family):
                    widths = [np.shape(values)[-1] for values in request.axes.values()]
                    layout = (tuple(request.axes), *widths, Family)
                    groups[type(request.blueprint), request.blueprint, layout].append(
                        (index, request)
                    )
                elif isinstance(request, Assembly):
                    answers[index] = self._assembled(request)
            for (_, blueprint, layout), group in groups.items():
                self.solver.clock.require_time()
                program, members = program_of(blueprint), [member for _, member in group]
                names = [name for name in layout[0] if name in program.variable_names]
                if layout[-1] is Family:
                    found: Sequence[Any] = self._bests(program, members, names)
                else:
                    found = self._optima(program, members, [requests[k] for k, _ in group], names)
                for (index, _), answer in zip(group, found, strict=True):
                    answers[index] = answer
        return answers

    def posed(self, subproblem: Subproblem) -> Subproblem:
        """The subproblem as it goes to the solver, with the analyst's constraints."""
        if self.hook is None or subproblem.is_part:
            return subproblem
        self.solver.clock.require_time()
        return customised(subproblem, self.hook)

    def confirmed(self, candidates: Sequence[Candidate]) -> list[bool]:
        """Whether IPOPT converges at each. It is run at those where it has not yet."""
        answers, groups = [True] * len(candidates), defaultdict(list)
        for index, found in enumerate(candidates):
            if found.unconfirmed:
                groups[found.unconfirmed[0]].append(index)
        for program, indices in groups.items():
            _, posed, *sides = zip(*(candidates[k].unconfirmed for k in indices), strict=True)
            points = table([candidates[k].read for k in indices], program.variable_names)
            multipliers = Multipliers(*(np.array(side) for side in sides))
            with np.errstate(all="ignore"):
                flags = confirm(program, self._ipopt, rows_of(program, posed), points, multipliers)
            for index, flag in zip(indices, flags.tolist(), strict=True):
                answers[index] = flag
        return answers

    @property
    def _ipopt(self) -> Ipopt:
        return Ipopt("ipopt", clock=self.solver.clock)

    def _descend(
        self, program: Program, rows: Rows, axes: Mapping[str, Floats], is_bound: bool
    ) -> tuple[Starts, Descents, Floats]:
        """Also gives the parameters of each descent."""
        solver = self._ipopt if is_bound else self.solver
        if self.integer_solver and free_integer(program, rows):
            solver = self.integer_solver
        solver.refuse_free_integers(program, rows)
        starts = survey(program, rows, axes)
        rows = rows.take(starts.owners)
        last_step = ROUGH if is_bound else EXACT if self.uses_newton else None
        return starts, descend(program, solver, rows, starts.points, last_step), rows.parameters

    def _optima(
        self, program: Program, posed: list[Subproblem], asked: list[Any], names: list[str]
    ) -> list[Optima]:
        axes = {name: np.array([one.axes[name] for one in posed]) for name in names}
        is_bound = posed[0].is_bound
        starts, ends, parameters = self._descend(program, rows_of(program, posed), axes, is_bound)
        values, readings = program.read(ends.points, parameters)
        answers = [Optima(subproblem, [], []) for subproblem in asked]
        for row in np.flatnonzero(starts.undefined):
            answers[row].failures.append((Ending(Stop.UNDEFINED), math.nan))
        is_sound = ends.converged & np.isfinite(values)
        for k in np.flatnonzero(~is_sound):
            ending = ends.endings[k] if np.isfinite(values[k]) else Ending(Stop.OVERFLOW)
            if ending.stop is not Stop.INFEASIBLE or starts.feasible[k]:
                answers[starts.owners[k]].failures.append((ending, float(values[k])))
        kept = _distinct(starts.owners, values, ends.points, is_sound)
        labels = program.variable_names + program.reading_names
        read = np.hstack([ends.points, readings])[kept].tolist()
        for k, owner, value, levels, is_unconfirmed in zip(
            kept.tolist(),
            starts.owners[kept].tolist(),
            values[kept].tolist(),
            read,
            ends.unconfirmed[kept].tolist(),
            strict=True,
        ):
            subproblem, named = asked[owner], dict(zip(labels, levels, strict=False))
            limits, slopes, pending = on_limits(subproblem, named), {}, None
            if limits or is_bound:
                gradient = program.first_order(ends.points[k : k + 1], parameters[k : k + 1])[2][0]
                slopes = dict(zip(program.variable_names, gradient.tolist(), strict=True))
            if is_unconfirmed:
                pending = (program, posed[owner], ends.multipliers[0][k], ends.multipliers[1][k])
            answers[owner].candidates.append(
                Candidate(subproblem, value, named, slopes, limits, pending)
            )
        return answers

    def _bests(self, program: Program, families: list[Family], names: list[str]) -> list[Bests]:
        rows = rows_of_families(program, families)
        axes = {
            name: np.vstack(
                [
                    np.broadcast_to(f.axes[name], (f.size, np.shape(f.axes[name])[-1]))
                    for f in families
                ]
            )
            for name in names
        }
        points, value = rows.nominal.copy(), np.full(len(rows.nominal), np.inf)
        failed = np.zeros(len(value), dtype=bool)
        for first in range(0, len(value), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            some = {name: values[part] for name, values in axes.items()}
            starts, ends, parameters = self._descend(program, rows.take(part), some, True)
            reached, owners = program.objectives(ends.points, parameters), first + starts.owners
            is_sound = ends.converged & np.isfinite(reached)
            failed[part] = starts.undefined
            failed[owners[~is_sound & starts.feasible]] = True
            # The lowest is written last.
            order = np.flatnonzero(is_sound)[np.argsort(-reached[is_sound], kind="stable")]
            points[owners[order]], value[owners[order]] = ends.points[order], reached[order]
        read = _named(program, points, rows.parameters)
        gradient = program.first_order(points, rows.parameters)[2]
        slopes = dict(zip(program.variable_names, gradient.T, strict=True))
        edges = np.cumsum([0, *(family.size for family in families)]).tolist()
        return [
            Bests(value[own], _cut(read, own), _cut(slopes, own), failed[own])
            for own in map(slice, edges, edges[1:])
        ]

    def _assembled(self, assembly: Assembly) -> Assembled:
        programs = [program_of(family.blueprint) for family in assembly.parts]
        parts = []
        for program, family in zip(programs, assembly.parts, strict=True):
            rows = rows_of_families(program, [family])
            start, _ = project(program, rows, rows.nominal)
            parts.append(scaled(program, rows, start, np.maximum(start, np.abs(rows.nominal))))
        unit = np.median(np.concatenate([part.objective_scale for part in parts]))
        parts = [part._replace(objective_scale=np.full(len(part.start), unit)) for part in parts]
        points, ending = solve_linked(programs, parts, assembly.links, self.solver.clock)
        solved = list(zip(programs, points, (part.rows.parameters for part in parts), strict=True))
        value = sum(float(program.objectives(x, p).sum()) for program, x, p in solved)
        return Assembled(ending, value, [_named(*part) for part in solved])


def on_limits(subproblem: Subproblem, read: Point) -> dict[str, int]:
    found = {}
    for name, (lower, upper) in subproblem.limits.items():
        if (level := read.get(name)) is not None:
            if level >= upper * (1 - _ON_LIMIT):
                found[name] = 1
            elif lower and level <= lower * (1 + _ON_LIMIT):
                found[name] = -1
    return found


def _named(program: Program, points: Floats, parameters: Floats) -> dict[str, Floats]:
    levels = np.hstack([points, program.read(points, parameters)[1]]).T
    return dict(zip(program.variable_names + program.reading_names, levels, strict=True))


def _cut(columns: Mapping[str, Floats], rows: slice) -> dict[str, Floats]:
    return {name: column[rows] for name, column in columns.items()}


def _distinct(owners: Any, values: Floats, points: Floats, is_sound: Any) -> Any:
    """The sound descents by owner and rising value, less those that repeat the one before."""
    order = np.flatnonzero(is_sound)
    order = order[np.lexsort((values[order], owners[order]))]
    later, earlier = order[1:], order[:-1]
    is_near = np.abs(points[later] - points[earlier]) <= _SAME * np.abs(points[later])
    return np.append(order[:1], later[(owners[later] != owners[earlier]) | ~is_near.all(axis=1)])
