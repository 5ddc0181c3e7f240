"""Answers many requests at once. Those that share a blueprint are surveyed and solved together."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_models.common.arrays import Floats, Indices
from pyomo_models.common.modelling import Hook
from pyomo_models.nonlinear.batches import (
    DescentEnds,
    FamilyBatch,
    Posed,
    RequestBatch,
    SubproblemBatch,
    consecutive,
    solution_columns,
)
from pyomo_models.nonlinear.coroutines import run, solve_subproblems
from pyomo_models.nonlinear.descent import confirm, descend, is_default
from pyomo_models.nonlinear.instances import (
    customised,
    program_of,
    rows_of,
    rows_of_families,
    table,
)
from pyomo_models.nonlinear.subproblem import (
    Assembly,
    AssemblySolution,
    Blueprint,
    Candidate,
    Family,
    Optima,
    Reply,
    Request,
    Subproblem,
    Unconfirmed,
)
from pyomo_models.nonlinear.survey import survey, with_more_starts
from pyomo_models.solvers.backends.interface import Backend, free_integers
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.backends.linked import solve_linked
from pyomo_models.solvers.numerics.projection import project
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.numerics.sqp import EXACT, ROUGH, solve_sqp
from pyomo_models.solvers.translation.bundle import Bundle
from pyomo_models.solvers.translation.rows import Multipliers, Rows

#: A bundle holds at most this many programs, so that their translations all stay in the cache.
_PROGRAMS_AT_ONCE = 32


@dataclass(frozen=True)
class Optimiser:
    solver: Backend
    hook: Hook | None = None
    #: The solver for models with free integer variables, if `solver` cannot take them.
    integer_solver: Backend | None = None
    #: This is turned off to search again after IPOPT has failed to confirm an optimum of SQP's.
    uses_sqp: bool = True

    @property
    def is_plain(self) -> bool:
        """Whether the analyst has chosen neither a solver nor constraints of their own."""
        return is_default(self.solver) and self.hook is None

    # Trial points may overflow. Those that do are dropped.
    @np.errstate(all="ignore")
    def __call__(self, requests: Sequence[Request]) -> list[Reply]:
        replies: dict[int, Reply] = {}
        for position, request in enumerate(requests):
            if isinstance(request, Assembly):
                replies[position] = self._solve_assembly(request)
        for batches in _bundles(self._batches(requests)):
            for batch, ends in zip(batches, self._descend(batches), strict=True):
                replies.update(zip(batch.positions, batch.replies(ends), strict=True))
        return [replies[position] for position in range(len(requests))]

    def solve(self, subproblems: Sequence[Subproblem]) -> list[Optima]:
        """Solve subproblems at once, outside any search."""
        return run(solve_subproblems(subproblems), self)

    def posed(self, subproblem: Subproblem) -> Subproblem:
        """Return the subproblem as it goes to the solver, with the analyst's constraints."""
        if self.hook is None or subproblem.is_part:
            return subproblem
        self.solver.clock.require_time()
        return customised(subproblem, self.hook)

    def confirmed(self, candidates: Sequence[Candidate]) -> list[bool]:
        """Flag the candidates at which IPOPT converges. It is run on those that it has not seen."""
        pending: dict[Hashable, dict[int, Unconfirmed]] = defaultdict(dict)
        for index, candidate in enumerate(candidates):
            if candidate.unconfirmed:
                pending[_key(candidate.unconfirmed.posed.blueprint)][index] = candidate.unconfirmed
        flags = [True] * len(candidates)
        for own in pending.values():
            posed = [one.posed for one in own.values()]
            program = program_of(posed[0].blueprint)
            points = table([candidates[index].solution for index in own], program.variable_names)
            multipliers = Multipliers(
                np.array([one.variable_multipliers for one in own.values()]),
                np.array([one.constraint_multipliers for one in own.values()]),
            )
            with np.errstate(all="ignore"):
                found = confirm(program, self._ipopt, rows_of(program, posed), points, multipliers)
            for index, flag in zip(own, found.tolist(), strict=True):
                flags[index] = flag
        return flags

    @property
    def _ipopt(self) -> Ipopt:
        return Ipopt("ipopt", clock=self.solver.clock)

    def _batches(self, requests: Sequence[Request]) -> Iterator[RequestBatch]:
        """Yield the batches one at a time, so that a model is translated only when needed."""
        subproblems: dict[tuple[Hashable, tuple[str, ...], str], list[Posed]] = defaultdict(list)
        families: dict[Hashable, list[tuple[int, Family]]] = defaultdict(list)
        for position, request in enumerate(requests):
            if isinstance(request, Subproblem):
                posed = self.posed(request)
                surveyed = tuple(posed.axes) if posed.surveyed is None else posed.surveyed
                widths = tuple(len(posed.axes.get(name, ())) for name in surveyed)
                structure = _key(posed.blueprint), posed.is_bound, widths
                member = Posed(position, request, posed)
                subproblems[structure, surveyed, posed.boundary].append(member)
            elif isinstance(request, Family):
                families[_key(request.blueprint), tuple(request.axes)].append((position, request))
        for (_, surveyed, boundary), members in subproblems.items():
            self.solver.clock.require_time()
            yield SubproblemBatch(members, surveyed, boundary)
        for numbered in families.values():
            self.solver.clock.require_time()
            yield FamilyBatch(numbered)

    def _descend(self, batches: list[RequestBatch]) -> Iterator[DescentEnds]:
        """Survey and descend all the rows of a bundle, and yield each batch's share."""
        is_bound = batches[0].is_bound
        bundle = Bundle([batch.program for batch in batches])
        rows = bundle.joined([batch.rows for batch in batches])
        solver = self._ipopt if is_bound else self.solver
        if self.integer_solver and free_integers(bundle, rows).any():
            solver = self.integer_solver
        for batch in batches:
            solver.refuse_free_integers(batch.program, batch.rows)

        axes = {k: np.vstack([batch.axes[k] for batch in batches]) for k in batches[0].axes}
        starts = survey(bundle, rows, axes)
        boundaries = [batch.boundary_rows for batch in batches if batch.boundary_rows]
        if boundaries and not free_integers(bundle, rows).any():
            on_boundary = self._best_on_boundary(bundle, bundle.joined(boundaries), axes)
            starts = with_more_starts(starts, *on_boundary)

        tolerance = EXACT if self.uses_sqp else None
        data = rows.take(starts.owners)
        descents = descend(bundle, solver, data, starts.points, ROUGH if is_bound else tolerance)
        for own_rows in consecutive(len(batch.rows.lower) for batch in batches):
            own = slice(*np.searchsorted(starts.owners, [own_rows.start, own_rows.stop]))
            owners = starts.owners[own] - own_rows.start
            undefined = starts.undefined[own_rows]
            yield DescentEnds(owners, starts.feasible[own], undefined, descents.take(own))

    def _best_on_boundary(
        self, bundle: Bundle, rows: Rows, axes: Mapping[int, Floats]
    ) -> tuple[Indices, Floats]:
        """Return the rows whose boundary is feasible, and the lowest point on each."""
        starts = survey(bundle, rows, axes)
        if not len(starts.owners):
            return starts.owners, starts.points
        data = rows.take(starts.owners)
        points, converged, _ = solve_sqp(bundle, data, starts.points, self.solver.clock)
        values = bundle.objectives(points, data.parameters)
        usable = np.flatnonzero((converged | starts.feasible) & np.isfinite(values))
        usable = usable[np.lexsort((values[usable], starts.owners[usable]))]
        owners, lowest = np.unique(starts.owners[usable], return_index=True)
        return owners, points[usable[lowest]]

    def _solve_assembly(self, assembly: Assembly) -> AssemblySolution:
        programs = [program_of(family.blueprint) for family in assembly.parts]
        parts = []
        for program, family in zip(programs, assembly.parts, strict=True):
            rows = rows_of_families(program, [family])
            start, _ = project(program, rows, rows.nominal)
            parts.append(scaled(program, rows, start, np.maximum(start, np.abs(rows.nominal))))
        # The parts' objectives are added up, so they must share one scale.
        unit = np.median(np.concatenate([part.objective_scale for part in parts]))
        parts = [part._replace(objective_scale=np.full(len(part.start), unit)) for part in parts]
        clock = self.solver.clock
        points, termination, multipliers = solve_linked(programs, parts, assembly.links, clock)
        value, solutions = 0.0, list[Mapping[str, Floats]]()
        for program, x, part in zip(programs, points, parts, strict=True):
            value += float(program.objectives(x, part.rows.parameters).sum())
            solutions.append(solution_columns(program, x, part.rows.parameters))
        return AssemblySolution(termination, value, solutions, multipliers)


def _key(blueprint: Blueprint) -> Hashable:
    """Blueprints are tuples, and tuples of different classes can be equal, so add the class."""
    return type(blueprint), blueprint


def _bundles(batches: Iterable[RequestBatch]) -> Iterator[list[RequestBatch]]:
    """Gather the batches whose variables and grids are alike, so that they can share iterations."""
    bundles: dict[Hashable, list[RequestBatch]] = defaultdict(list)
    for batch in batches:
        variables = batch.program.signed.tobytes(), batch.program.integers.tobytes()
        grid = tuple((k, values.shape[1]) for k, values in batch.axes.items())
        key = variables, grid, batch.is_bound, batch.boundary_rows is None
        bundles[key].append(batch)
        if len(bundles[key]) == _PROGRAMS_AT_ONCE:
            yield bundles.pop(key)
    yield from bundles.values()
