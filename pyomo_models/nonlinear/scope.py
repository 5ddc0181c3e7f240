"""What a global search covers, and how its outcome goes into a finding."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.engine.job import Details
from pyomo_models.nonlinear.subproblem import Candidate, Interval, Point, Subproblem, on_limits
from pyomo_models.solvers.translation.program import Program

#: The ranges reach this many times beyond the local optimum.
REACH = 10.0


class ProofScope(NamedTuple):
    #: The regions, cut down to the ranges. The incumbent's region comes last.
    regions: list[Subproblem]
    #: The ranges, as the result reports them.
    ranges: Mapping[str, object]
    #: Named expressions that are to be kept in a range too.
    confined: Mapping[str, Interval] = {}
    #: For a region with integer variables, this gives its name at a point.
    name_at: Callable[[Point], str] | None = None
    #: The result's fields that no longer hold once another answer replaces the search's.
    unproven: Details | None = None
    #: Whether a point shows an objective that improves without end, and so is no optimum.
    runs_away: Callable[[Candidate], object] = lambda found: found.on_limits

    def candidate(self, region: Subproblem, program: Program, x: Floats, p: Floats) -> Candidate:
        """Describe one feasible point of a region, which `program` translates with any hook."""
        value, readings = program.objective_and_readings(x[None], p[None])
        names = program.variable_names + program.reading_names
        solution = dict(zip(names, np.concatenate([x, readings[0]]).tolist(), strict=True))
        named = region._replace(region=self.name_at(solution)) if self.name_at else region
        return Candidate(named, float(value[0]), solution, {}, on_limits(region, solution))

    def details(self, gap: float, is_global: bool) -> Details:
        return {
            "proof": "global" if is_global else "local",
            "gap": gap if math.isfinite(gap) else None,
            "proof_ranges": self.ranges,
        }


def cut_down(region: Subproblem, ranges: Mapping[str, Interval]) -> Subproblem:
    """Return the region with its bounds narrowed to `ranges`."""
    bounds = dict(region.bounds)
    for name in ranges.keys() & bounds.keys():
        bounds[name] = max(bounds[name][0], ranges[name][0]), min(bounds[name][1], ranges[name][1])
    return region._replace(bounds=bounds)
