"""Chooses some of an item's parameters too, by an outer search around its own solve.

A grid over their ranges is solved in one batch. Its lowest basins are then refined without
derivatives, as the optimum has a kink wherever its region changes: by Brent's method for one
parameter, and by that of Nelder and Mead for several.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import cast

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Finding, finding_of
from pyomo_models.engine.presentation import limit_warnings
from pyomo_models.engine.settings import Ranges
from pyomo_models.errors import InputError
from pyomo_models.kinds.item.problem import ItemJob, ItemPolicy, SingleItem
from pyomo_models.nonlinear.subproblem import Candidate
from pyomo_models.nonlinear.survey import local_minima
from pyomo_models.problems.validation import unknown_name, validate
from pyomo_models.result import Policy

#: The grid's points on each axis, for one, two, three and four parameters.
_GRID_POINTS = (33, 11, 6, 4)
_BASINS, _PRECISION = 3, 1e-7


class OuterSearch:
    """A point is a share of each parameter's range."""

    def __init__(
        self,
        problem: SingleItem,
        ranges: Ranges,
        solve: Callable[[list[SingleItem]], Sequence[ItemJob]],
    ) -> None:
        self._problem, self._ranges, self._solve = problem, ranges, solve
        self._least = math.inf
        #: The best values so far, with their problem.
        self.best: tuple[dict[str, float], SingleItem] | None = None
        #: Why the first point with no optimum had none, or else why one was unbounded.
        self.failure: Finding[Candidate] | None = None

    def run(self) -> None:
        """Raises InputError if a name is no numeric parameter."""
        self._check_names()
        size = len(self._ranges)
        count = _GRID_POINTS[size - 1]
        grid = np.array(list(product(np.linspace(0, 1, count), repeat=size)))
        values = self._values(grid)
        basins = np.flatnonzero(local_minima(values.reshape(1, *[count] * size)))
        for k in basins[np.argsort(values[basins], kind="stable")][:_BASINS]:
            self._refine(grid[k], 1 / (count - 1))

    def _check_names(self) -> None:
        problem = self._problem
        if len(self._ranges) > len(_GRID_POINTS):
            raise InputError(f"at most {len(_GRID_POINTS)} can be decided; write a model file")
        for name in self._ranges:
            declared = problem.declared(name)
            if declared is None:
                raise InputError(unknown_name(name, type(problem), {}), about=[name])
            if not declared.is_number:
                raise InputError(
                    f"{name} is not a number, so it cannot be decided; leave it out", about=[name]
                )

    def _refine(self, start: Floats, step: float) -> None:
        from scipy.optimize import minimize, minimize_scalar

        def value(point: Floats) -> float:
            # The methods compare differences, which an infinity would spoil.
            return min(float(self._values(np.reshape(point, (1, -1)))[0]), 1e100)

        if len(start) == 1:
            bounds = max(start[0] - step, 0), min(start[0] + step, 1)
            minimize_scalar(value, bounds=bounds, options={"xatol": _PRECISION})
            return
        simplex = [start, *(start + np.diag(np.where(start < 0.5, step, -step)))]
        options = {"initial_simplex": simplex, "xatol": 10 * _PRECISION, "fatol": math.inf}
        minimize(value, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)

    def _values(self, points: Floats) -> Floats:
        values, trials = np.full(len(points), math.inf), {}
        given = self._problem.to_mapping()
        for k, shares in enumerate(points.tolist()):
            pairs = zip(self._ranges.items(), shares, strict=True)
            levels = {name: (1 - s) * lower + s * upper for (name, (lower, upper)), s in pairs}
            try:
                problem = validate(given | levels, {self._problem.model: type(self._problem)})
            except InputError as error:
                self.failure = self.failure or finding_of(error)
            else:
                assert isinstance(problem, SingleItem)
                trials[k] = levels, problem
        jobs = self._solve([problem for _, problem in trials.values()])
        for (k, trial), job in zip(trials.items(), jobs, strict=True):
            if job.claim and job.finding.plan:
                values[k] = job.finding.plan.value
            elif job.finding.status == "unbounded" or not self.failure:
                self.failure = job.finding
            if values[k] < self._least:
                self._least, self.best = values[k], trial
        return values


def add_levels(job: ItemJob, levels: dict[str, float], ranges: Ranges) -> None:
    """Put the chosen values into each policy of a job. The key `decided` names them."""
    if not job.claim:
        return
    chosen = cast(ItemPolicy, {**levels, "decided": ", ".join(levels)})
    job.claim = job.claim._replace(policy={**job.claim.policy, **chosen})
    job.finding.regions = [
        one._replace(policy={**one.policy, **chosen}) if one.policy else one
        for one in job.finding.regions
    ]
    job.finding.warnings += limit_warnings(levels, ranges)


def decided_levels(policy: Policy) -> dict[str, object]:
    """Undo `add_levels`."""
    names = str(policy.get("decided", "")).split(", ")
    return {name: policy[name] for name in names if name in policy}
