"""Proves an optimum global by interval branch and bound, within stated ranges of the variables.

With z the incumbent's value and g the wanted gap, every region is searched for a point below the
cutoff z - g·|z|/2. If there is none, the cutoff is a lower bound. If the search meets one:

1. A descent takes it to its local optimum.
2. If the checker confirms that, it becomes the incumbent, and the ranges are laid around it.
3. If not, the point was better only by an error of quadrature, and the proof starts again with a
   finer one.

The regions take turns, so that one which is hard to close cannot hide a better point in another.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding, RegionOutcome
from pyomo_models.messages import method_warnings
from pyomo_models.nonlinear.instances import program_of, rows_of
from pyomo_models.nonlinear.optimiser import Optimiser
from pyomo_models.nonlinear.scope import ProofScope
from pyomo_models.nonlinear.subproblem import Candidate, Subproblem
from pyomo_models.solvers.intervals.branching import BoxSearch
from pyomo_models.solvers.intervals.enclosed import EnclosedProgram
from pyomo_models.solvers.intervals.graph import NoEnclosure
from pyomo_models.solvers.numerics.projection import FEASIBLE, project
from pyomo_models.solvers.time_limit import Clock, OutOfTime

#: A proof tells this logger how far it is, and marks its last record with `is_final`.
PROGRESS = logging.getLogger("pyomo_models.proof")
#: The open boxes of all regions may take this many numbers, which is 160 MB.
_ROOM = 20_000_000
#: An objective is 0 to within rounding if a move of 1% changes it by this many times its value.
_MOVE, _VANISHING = 0.01, 1e6


class ProofTask(NamedTuple):
    """What a proof needs from the kind of its problem."""

    #: This lays the ranges around an incumbent, if there is one, at a precision of quadrature.
    scope_at: Callable[[Candidate | None, int], ProofScope]
    precisions: range
    #: Whether the checker confirms a point.
    is_confirmed: Callable[[Candidate], bool]


class _Unprovable(Exception):
    """The proof cannot go on. The message says why, and what would help."""


class _Region:
    """The search of one region."""

    def __init__(self, region: Subproblem, posed: Subproblem, scope: ProofScope, clock: Clock):
        self._region, self._scope = region, scope
        self._program = program = program_of(posed.blueprint)
        self._rows = rows = rows_of(program, [posed])
        self.boxes: BoxSearch | None = None
        is_empty = (rows.lower > rows.upper).any() or (rows.floor > rows.ceiling).any()
        #: A region with no free variable has only this point, until that has been tried.
        self._only_point = None if is_empty or (rows.lower < rows.upper).any() else rows.lower
        if not is_empty and self._only_point is None:
            enclosed = EnclosedProgram(program, rows, scope.confined, clock)
            self.boxes = BoxSearch(enclosed, rows, program.integers, _ROOM // len(scope.regions))

    @property
    def is_open(self) -> bool:
        return self.boxes.open_boxes > 0 if self.boxes else self._only_point is not None

    @property
    def bound(self) -> float:
        if self.boxes:
            return self.boxes.bound
        return -math.inf if self.is_open else math.inf

    def step(self, cutoff: float) -> Candidate | None:
        """Work on the region for a moment, and return any feasible point below the cutoff."""
        points = self.boxes.step(cutoff) if self.boxes else self._only_point
        self._only_point = None
        if points is None or not len(points):
            return None
        program, rows = self._program, self._rows.take(np.zeros(len(points), dtype=np.intp))
        points, violations = project(program, rows.holding(program.integers, points), points)
        values = program.objectives(points, rows.parameters)
        values[~((violations <= FEASIBLE) & np.isfinite(values))] = np.inf
        best = values.argmin()
        if values[best] >= cutoff:
            return None
        return self._scope.candidate(self._region, program, points[best], rows.parameters[best])


class Proof:
    def __init__(self, task: ProofTask, optimiser: Optimiser, clock: Clock, gap: float) -> None:
        self._task, self._optimiser, self._clock, self._wanted = task, optimiser, clock, gap
        self._precision = task.precisions.start
        self._incumbent: Candidate | None = None
        #: What the gap is a share of.
        self._size = 1.0
        self._regions: list[_Region] = []

    # Boxes and trial points may overflow. Their enclosures allow for that.
    @np.errstate(all="ignore")
    def run(self, finding: Finding[Candidate]) -> Finding[Candidate]:
        """Return the finding with its proof, and with any better plan that the proof has met."""
        self._clock.start()
        self._scope = self._task.scope_at(finding.plan, self._precision)
        if finding.plan:
            self._adopt(finding.plan)
        obstacle = ""
        try:
            with suppress(OutOfTime):
                self._search()
        except NoEnclosure as error:
            obstacle = f"interval arithmetic does not apply, as {error}"
        except _Unprovable as error:
            obstacle = str(error)
        finally:
            PROGRESS.info("The proof has ended.", extra={"is_final": True})
        return self._concluded(finding, obstacle)

    @property
    def _cutoff(self) -> float:
        if self._incumbent is None:
            return math.inf
        return self._incumbent.value - self._wanted / 2 * self._size

    @property
    def _bound(self) -> float:
        if len(self._regions) < len(self._scope.regions):
            return -math.inf
        return min([self._cutoff, *(region.bound for region in self._regions)])

    @property
    def _gap(self) -> float:
        return (self._incumbent.value - self._bound) / self._size if self._incumbent else math.inf

    def _search(self) -> None:
        while True:
            for region in self._scope.regions[len(self._regions) :]:
                self._clock.require_time()
                posed = self._optimiser.posed(region)
                self._regions.append(_Region(region, posed, self._scope, self._clock))
            if not (open_regions := [region for region in self._regions if region.is_open]):
                return
            for search in open_regions:
                self._clock.require_time()
                found = search.step(self._cutoff)
                self._report()
                if found:
                    self._consider(_polished(found, self._optimiser))
                    break

    def _consider(self, found: Candidate) -> None:
        """Take a better point as the incumbent, or else refine the quadrature."""
        if self._task.is_confirmed(found):
            if self._scope.runs_away(found):
                raise _Unprovable("the objective improves without end elsewhere")
            self._adopt(found)
            scope = self._task.scope_at(found, self._precision)
            if scope.ranges != self._scope.ranges:
                self._scope, self._regions = scope, []
        elif self._precision + 1 in self._task.precisions:
            self._precision += 1
            self._scope, self._regions = self._task.scope_at(self._incumbent, self._precision), []
        else:
            raise _Unprovable(
                f"in part of region {found.subproblem.region} the checker disagrees with even the "
                "finest quadrature; narrow the decisions' ranges"
            )

    def _adopt(self, found: Candidate) -> None:
        self._incumbent, self._size = found, abs(found.value)
        change = _change_nearby(found, self._optimiser)
        if self._size * _VANISHING <= change or not self._size:
            self._size = change or 1.0

    def _report(self) -> None:
        if PROGRESS.isEnabledFor(logging.INFO):
            boxes = sum(region.boxes.examined for region in self._regions if region.boxes)
            PROGRESS.info("Proving: %s boxes, %s", f"{boxes:,}", _in_words(self._gap))

    def _concluded(self, finding: Finding[Candidate], obstacle: str) -> Finding[Candidate]:
        if self._incumbent is None:
            if not obstacle and self._bound == math.inf:
                finding.warnings.append(method_warnings.PROVEN_INFEASIBLE())
            return finding
        gap = math.inf if obstacle else self._gap
        is_global = gap <= self._wanted
        if is_global and finding.status == "feasible":
            # The search has warned of regions in which it failed, and the proof has covered those.
            finding.status, finding.warnings = "optimal", []
        if self._incumbent is not finding.plan:
            finding = _with_better_plan(finding, self._incumbent, self._scope, is_global)
        finding.details |= self._scope.details(gap, is_global)
        if not is_global:
            finding.warnings.append(method_warnings.NOT_PROVEN(reason=obstacle or self._why_open()))
        return finding

    def _why_open(self) -> str:
        if self._clock.seconds_left() <= 0:
            cure = "raise --time-limit or --gap, or narrow the ranges"
            return f"the time limit came, with {_in_words(self._gap)}; {cure}"
        return (
            f"the proof ended with {_in_words(self._gap)}, at a point where the model divides by 0 "
            "or loses its digits; keep the ranges away from such a point"
        )


def _in_words(gap: float) -> str:
    return "no useful bound" if gap > 1 else f"a gap of {100 * gap:.3g}%"


def _polished(found: Candidate, optimiser: Optimiser) -> Candidate:
    """Descend from a point to its local optimum, with the integer variables fixed."""
    region, program = found.subproblem, program_of(found.subproblem.blueprint)
    bounds, start = dict(region.bounds), {}
    for name, is_integer in zip(program.variable_names, program.integers, strict=True):
        start[name] = found.solution[name] or region.start[name] / 100
        if is_integer:
            bounds[name] = (found.solution[name], found.solution[name])
    from_point = region._replace(bounds=bounds, start=start, axes={}, surveyed=None, boundary="")
    (optima,) = optimiser.solve([from_point])
    return min([*optima.candidates, found], key=lambda entry: entry.value)


def _change_nearby(found: Candidate, optimiser: Optimiser) -> float:
    """Return the most that the objective changes when one variable moves a little."""
    posed = optimiser.posed(found.subproblem)
    program = program_of(posed.blueprint)
    rows = rows_of(program, [posed])
    x: Floats = np.array([found.solution[name] for name in program.variable_names])
    moves = np.diag(_MOVE * np.maximum(np.abs(x), _MOVE * np.abs(rows.nominal[0])))
    points = np.clip(x + np.vstack([moves, -moves]), rows.lower, rows.upper)
    values = program.objectives(points, rows.parameters.repeat(len(points), axis=0))
    changes = np.abs(values - found.value)
    return float(changes[np.isfinite(changes)].max(initial=0.0))


def _with_better_plan(
    finding: Finding[Candidate], winner: Candidate, scope: ProofScope, is_global: bool
) -> Finding[Candidate]:
    name = winner.subproblem.region
    outcome = RegionOutcome(name, "optimal", winner.value, winner)
    regions = [outcome if region.name == name else region for region in finding.regions]
    return replace(
        finding,
        status="optimal" if is_global else "feasible",
        message="",
        termination=None,
        plan=winner,
        regions=regions if any(region is outcome for region in regions) else [outcome, *regions],
        warnings=[method_warnings.PROOF_FOUND_BETTER()],
        details=finding.details | (scope.unproven or {}),
    )
