"""A decision that comes in whole steps: an order in packs, or a cycle in multiples of a step.

An item has at most one. With a `cycle_step`, its order is an average and is not in whole packs.
"""

import math
from typing import NamedTuple

from pyomo_models.cycle.terms import OPEN, RANGES, WHOLE_NUMBERS
from pyomo_models.kinds.item.model import with_term
from pyomo_models.kinds.item.search_space import surveyed_at_fixed_order
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem
from pyomo_models.problems.lot import Lot

_MOST_STEPS = 1e15
_ROUNDING = 1e-11


class Grain(NamedTuple):
    item: Lot
    #: The parameter that gives the size of one step.
    term: str
    size: float

    @property
    def variable(self) -> str:
        """The name of the integer variable that counts the steps."""
        return WHOLE_NUMBERS[self.term].variable

    def steps_in(self, solution: Point) -> float:
        return solution.get(RANGES[WHOLE_NUMBERS[self.term].range].quantity, 0.0) / self.size

    def counts(self, region: Subproblem) -> tuple[int, int]:
        """Return the fewest and the most steps that the region allows."""
        least, most = (region.values[name] / self.size for name in self._limits)
        fewest = math.ceil(max(least, 1) * (1 - _ROUNDING))
        return fewest, math.floor(min(most, _MOST_STEPS) * (1 + _ROUNDING))

    def as_variable(self, region: Subproblem) -> Subproblem:
        """Return the region with the count as an integer variable, unless only one is allowed."""
        fewest, most = self.counts(region)
        if fewest == most:
            return self.fixed(region, fewest)
        return region._replace(
            blueprint=with_term(region.blueprint, self.term),
            values={**region.values, **{name: OPEN[name] for name in self._limits}},
            bounds={**region.bounds, self.variable: (fewest, min(most, _MOST_STEPS))},
            start={**region.start, self.variable: fewest},
        )

    def fixed(self, region: Subproblem, count: int) -> Subproblem:
        limits = dict.fromkeys(self._limits, count * self.size)
        return region._replace(values={**region.values, **limits})

    def near(self, region: Subproblem, count: int, known: Candidate) -> Subproblem:
        """Return the region with the count fixed, started near a known policy."""
        surveyed = surveyed_at_fixed_order(self.item) if self.term == "pack_size" else None
        start = {
            n: max(known.solution.get(n, 0.0), 0.02 * size) for n, size in region.start.items()
        }
        return self.fixed(region, count)._replace(
            start=start,
            surveyed=region.surveyed if surveyed is None or region.surveyed == () else surveyed,
            boundary="",
        )

    @property
    def _limits(self) -> tuple[str, str]:
        """The names of the Params between which a region keeps the decision."""
        limits = RANGES[WHOLE_NUMBERS[self.term].range]
        assert limits.least
        return limits.least, limits.most


def grain_of(item: Lot) -> Grain | None:
    if item.cycle_step:
        return Grain(item, "cycle_step", item.cycle_step)
    return Grain(item, "pack_size", item.pack_size) if item.pack_size else None
