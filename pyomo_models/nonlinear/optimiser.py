"""Answering many requests at once. Those that share a blueprint are solved together."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pyomo_models.nonlinear.batches import (
    DescentEnds,
    RequestBatch,
    batch_of,
    family_optima,
    named,
    optima_of,
)
from pyomo_models.nonlinear.descent import confirm, descend, is_default
from pyomo_models.nonlinear.instances import (
    Hook,
    customised,
    program_of,
    rows_of,
    rows_of_families,
    table,
)
from pyomo_models.nonlinear.subproblem import (
    Assembly,
    AssemblySolution,
    Candidate,
    Family,
    Request,
    Subproblem,
)
from pyomo_models.nonlinear.survey import survey
from pyomo_models.solvers.backends.interface import Solver, free_integers
from pyomo_models.solvers.backends.ipopt import Ipopt
from pyomo_models.solvers.backends.linked import solve_linked
from pyomo_models.solvers.numerics.projection import project
from pyomo_models.solvers.numerics.scaling import scaled
from pyomo_models.solvers.numerics.sqp import EXACT, ROUGH
from pyomo_models.solvers.translation.bundle import Bundle
from pyomo_models.solvers.translation.rows import Multipliers

_PROGRAMS_AT_ONCE = 32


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

    @np.errstate(all="ignore")  # trial points may overflow, and are then dropped
    def __call__(self, requests: Sequence[Request]) -> list[Any]:
        answers: list[Any] = [None] * len(requests)
        alike: dict[Any, list[tuple[int, Any]]] = defaultdict(list)
        for index, request in enumerate(requests):
            if isinstance(request, Subproblem):
                posed = self.posed(request)
                axes = tuple(posed.axes) if posed.surveyed is None else posed.surveyed
                alike[type(posed.blueprint), posed.blueprint, axes, posed.is_bound].append(
                    (index, posed)
                )
            elif isinstance(request, Family):
                key = type(request.blueprint), request.blueprint, tuple(request.axes), None
                alike[key].append((index, request))
            else:
                answers[index] = self._assembled(request)
        for batches in self._bundles(alike):
            for batch, found in zip(batches, self._descend(batches), strict=True):
                asked = [requests[index] for index in batch.indices]
                own = (
                    family_optima(batch, found)
                    if batch.is_family
                    else optima_of(batch, found, asked)
                )
                for index, answer in zip(batch.indices, own, strict=True):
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
        answers, batches = [True] * len(candidates), defaultdict(list)
        for index, found in enumerate(candidates):
            if found.unconfirmed:
                blueprint = found.unconfirmed[0].blueprint
                batches[type(blueprint), blueprint].append(index)
        for (_, blueprint), indices in batches.items():
            posed, *sides = zip(*(candidates[k].unconfirmed for k in indices), strict=True)
            program = program_of(blueprint)
            points = table([candidates[k].solution for k in indices], program.variable_names)
            multipliers = Multipliers(*(np.array(side) for side in sides))
            with np.errstate(all="ignore"):
                flags = confirm(program, self._ipopt, rows_of(program, posed), points, multipliers)
            for index, flag in zip(indices, flags.tolist(), strict=True):
                answers[index] = flag
        return answers

    @property
    def _ipopt(self) -> Ipopt:
        return Ipopt("ipopt", clock=self.solver.clock)

    def _bundles(self, alike: Mapping[Any, list[tuple[int, Any]]]) -> Iterator[list[RequestBatch]]:
        """Groups whose rows can take their steps together."""
        bundles: dict[Any, list[RequestBatch]] = defaultdict(list)
        for (_, blueprint, axes, is_bound), members in alike.items():
            self.solver.clock.require_time()
            batch = batch_of(program_of(blueprint), members, axes, is_bound)
            program, widths = (
                batch.program,
                [(k, values.shape[1]) for k, values in batch.axes.items()],
            )
            key = (program.signed.tobytes(), program.integers.tobytes(), is_bound, *widths)
            bundles[key].append(batch)
            if len(bundles[key]) == _PROGRAMS_AT_ONCE:
                yield bundles.pop(key)
        yield from bundles.values()

    def _descend(self, batches: list[RequestBatch]) -> Iterator[DescentEnds]:
        is_bound, bundle = batches[0].is_bound, Bundle([batch.program for batch in batches])
        rows = bundle.joined([batch.rows for batch in batches])
        solver = self._ipopt if is_bound else self.solver
        if self.integer_solver and free_integers(bundle, rows).any():
            solver = self.integer_solver
        for batch in batches:
            solver.refuse_free_integers(batch.program, batch.rows)
        axes = {k: np.vstack([batch.axes[k] for batch in batches]) for k in batches[0].axes}
        starts = survey(bundle, rows, axes)
        last_step = ROUGH if is_bound else EXACT if self.uses_newton else None
        descents = descend(bundle, solver, rows.take(starts.owners), starts.points, last_step)
        edges = np.cumsum([0, *(len(batch.rows.lower) for batch in batches)])
        for first, last in pairwise(edges.tolist()):
            own = slice(*np.searchsorted(starts.owners, [first, last]))
            owners, undefined = starts.owners[own] - first, starts.undefined[first:last]
            yield DescentEnds(owners, starts.feasible[own], undefined, descents.take(own))

    def _assembled(self, assembly: Assembly) -> AssemblySolution:
        programs = [program_of(family.blueprint) for family in assembly.parts]
        parts = []
        for program, family in zip(programs, assembly.parts, strict=True):
            rows = rows_of_families(program, [family])
            start, _ = project(program, rows, rows.nominal)
            parts.append(scaled(program, rows, start, np.maximum(start, np.abs(rows.nominal))))
        unit = np.median(np.concatenate([part.objective_scale for part in parts]))
        parts = [part._replace(objective_scale=np.full(len(part.start), unit)) for part in parts]
        points, termination, multipliers = solve_linked(
            programs, parts, assembly.links, self.solver.clock
        )
        solved = list(zip(programs, points, (part.rows.parameters for part in parts), strict=True))
        value = sum(float(program.objectives(x, p).sum()) for program, x, p in solved)
        return AssemblySolution(termination, value, [named(*part) for part in solved], multipliers)
