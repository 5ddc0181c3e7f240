"""The Lagrangian relaxation of a group's shared limits.

Item i has the minimised objective f_i(x_i), and uses u_i(x_i) of the limits U. For any multipliers
λ ≥ 0, the dual function

    L(λ) = Σ_i min over x_i of [f_i(x_i) + λ·u_i(x_i)] - λ·U

is a lower bound on the group's objective, and each item's minimum is an ordinary single-item
search. `dual.py` maximises L. Every local optimum found on the way is kept as an option of its
item, and `knapsack.py` builds a feasible plan from those.

References: Hadley and Whitin, Analysis of Inventory Systems (1963), chapter 2; Fisher, "The
Lagrangian relaxation method for solving integer programming problems", Management Science 27
(1981).
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.common.modelling import cost_parts
from pyomo_models.cycle.shape import Shape
from pyomo_models.engine.job import Finding
from pyomo_models.kinds.group.model import RelaxedItem
from pyomo_models.kinds.group.problem import LIMITS, Group, Product
from pyomo_models.kinds.item.grain import grain_of
from pyomo_models.kinds.item.regions import WRITING_OFF, at_smallest_order, cycle_regions
from pyomo_models.kinds.item.search import search_regions
from pyomo_models.nonlinear.coroutines import Search, concurrently, guarded, solve_subproblems
from pyomo_models.nonlinear.subproblem import Candidate, Point, Subproblem, by_value

#: If the multipliers' terms are this many times an item's own objective, subtracting them would
#: leave too few digits.
_SWAMPED = 1e4


class Choice(NamedTuple):
    """An item's discrete decisions. Its policy can move continuously within one choice."""

    region: str
    #: The packs in an order, or the steps in a cycle. It is 0 for an item that has neither.
    steps: int


class ItemOption(NamedTuple):
    """One policy of one item."""

    #: The objective f_i, without the multipliers' terms.
    value: float
    #: The use u_i of each of the group's limits.
    use: tuple[float, ...]
    choice: Choice
    found: Candidate


class UnsolvedItem(Exception):
    """An item has no answer, and so the group has none."""

    def __init__(self, item: Product, finding: Finding[Candidate]) -> None:
        self.item, self.finding = item, finding


class Relaxation:
    def __init__(self, group: Group, precision: int) -> None:
        self.group, self.items, self.precision = group, group.planned, precision
        self.names = tuple(group.limits)
        self.limits = np.array(list(group.limits.values()))
        self.regions = [self.regions_of(item) for item in self.items]
        #: Each item's options so far, keyed so that one which is found twice is kept once.
        self.options: list[dict[Hashable, ItemOption]] = [{} for _ in self.items]
        #: The best lower bound so far, and the multipliers that gave it.
        self.bound = -math.inf
        self.multipliers: Floats = np.zeros(len(self.limits))

    def regions_of(self, item: Product) -> list[Subproblem]:
        modeller = _with_cycle_range if self.group.joint_order_cost else RelaxedItem
        regions = cycle_regions(item, self.precision, blueprint=modeller)
        if self.group.joint_order_cost:
            # At a given cycle, writing off serves only to reach the least order of a price.
            writing_off = [one for one in regions if one.region.endswith(WRITING_OFF)]
            regions = [one for one in regions if not one.region.endswith(WRITING_OFF)]
            regions += [at_smallest_order(r) for r in writing_off if r.values["smallest_order"] > 0]
        # A multiplier on the stock can give a cycle with a shortage a second basin.
        if self.names and item.backlog_cost is not None:
            regions = [region._replace(surveyed=None) for region in regions]
        return [region._replace(is_part=True) for region in regions]

    def at(self, regions: Iterable[Subproblem], multipliers: Floats) -> list[Subproblem]:
        """Return the regions with these multipliers among their data."""
        given = dict(zip(self.names, multipliers.tolist(), strict=True))
        values = {f"{name}_multiplier": given.get(name, 0.0) for name in LIMITS}
        values["cycle_cost"] = 0.0
        return [region._replace(values={**region.values, **values}) for region in regions]

    def solve(self, multipliers: Floats) -> Search[list[list[ItemOption]]]:
        """Evaluate L(λ), and return each item's local optima with the best first."""
        searches = [
            guarded(search_regions(item, self.at(regions, multipliers)))
            for item, regions in zip(self.items, self.regions, strict=True)
        ]
        findings = yield from concurrently(searches)
        return self.record(findings, multipliers)

    def record(
        self, findings: Sequence[Finding[Candidate]], multipliers: Floats
    ) -> list[list[ItemOption]]:
        """Keep the optima of each item's search as its options, and raise the bound."""
        options = []
        for index, finding in enumerate(findings):
            if finding.status not in ("optimal", "unbounded"):
                raise UnsolvedItem(self.items[index], finding)
            usable = by_value(_usable(finding.alternatives))
            options.append([self._add_option(index, found, multipliers) for found in usable])
        # With joint deliveries, `joint.py` has a tighter bound.
        if not self.group.joint_order_cost:
            least = sum(own[0].found.value for own in options)
            self.raise_bound(least - multipliers @ self.limits, multipliers)
        return options

    def raise_bound(self, bound: float, multipliers: Floats) -> None:
        if bound > self.bound:
            self.bound, self.multipliers = float(bound), multipliers

    def add_counts_near(self, centres: Sequence[ItemOption], reach: int) -> Search[None]:
        """Add options within `reach` packs or steps of each item's option in `centres`.

        No multiplier makes these options optimal, but one of them may fill a limit exactly.
        """
        wanted = [
            (index, subproblem)
            for index, centre in enumerate(centres)
            for subproblem in self._nearby_counts(index, centre, reach)
        ]
        answers = yield from solve_subproblems([subproblem for _, subproblem in wanted])
        for (index, _), optima in zip(wanted, answers, strict=True):
            if optima.candidates and not optima.candidates[0].on_limits:
                self._add_option(index, optima.candidates[0], self.multipliers)

    def _nearby_counts(self, index: int, centre: ItemOption, reach: int) -> Iterator[Subproblem]:
        if not (grain := grain_of(self.items[index])):
            return
        known = {option.choice for option in self.options[index].values()}
        for region in self.at(self.regions[index], self.multipliers):
            fewest, most = grain.counts(region)
            for count in range(centre.choice.steps - reach, centre.choice.steps + reach + 1):
                if fewest <= count <= most and Choice(region.region, count) not in known:
                    yield grain.near(region, count, centre.found)

    def _add_option(self, index: int, found: Candidate, multipliers: Floats) -> ItemOption:
        use = tuple(found.solution[f"{name}_use"] for name in self.names)
        value = found.value - sum(m * u for m, u in zip(multipliers.tolist(), use, strict=True))
        if found.value > _SWAMPED * abs(value):
            value = own_value(found.solution)
        grain = grain_of(self.items[index])
        count = round(grain.steps_in(found.solution)) if grain else 0
        option = ItemOption(value, use, Choice(found.subproblem.region, count), found)
        key = option.choice, tuple(f"{amount:.7g}" for amount in use)
        self.options[index].setdefault(key, option)
        return option


def own_value(solution: Point) -> float:
    """Return an item's cost, or minus its profit."""
    return sum(cost_parts(solution).values()) - solution.get("margin", 0.0)


def _usable(candidates: list[Candidate]) -> list[Candidate]:
    """Drop the points on a search limit, unless there are no others.

    A cycle that shrinks to 0 is kept. It is the true minimum of an item with no order cost of its
    own.
    """
    finite = [found for found in candidates if not found.on_limits]
    shrinking = [found for found in candidates if found.on_limits.get("cycle_length") == -1]
    return (finite + shrinking) or candidates


def _with_cycle_range(shape: Shape, seeks_profit: bool) -> RelaxedItem:
    """Return an item's blueprint with a range for its cycle, which the joint search narrows."""
    terms = shape.terms if "cycle" in shape.terms else (*shape.terms, "cycle")
    return RelaxedItem(shape._replace(terms=terms), seeks_profit)
